"""Every placement of a group, with no blink and no trust in the triangle inequality.

Its members go in one by one, and a partial placement is dropped if it is infeasible. That is right only while an
insertion tightens. So a leg that some member could shorten takes no time until the placement is complete.
"""

import heapq

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.compiled cimport EVERY, Memory, first_from, show_places
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.instance.instance cimport Data, Visit
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport Position, Positions, ranked
from sdtn_vrp._search.routes.routes cimport (
    Routes, Trial, departure, first_gap, is_placed, is_visit, kind_of, plain_cost,
)

from sdtn import Network

cdef enum:
    MOST_MEMBERS = 64  # which bounds the depth of the recursion
    STEPS_OF_A_TIMING = 5  # Timing a whole placement in the second network counts as so many steps,
    TIMING_STEPS_IN_ONE = 4  # and as one more for each so many steps of its search for the places of breaks.


cdef inline double leg_cost(const Routes* state, Index route, Index node, Index next, Time* delay) noexcept nogil:
    """When it is driven."""
    cdef const Kind* kind = kind_of(state, route)
    cdef Time length
    if not (is_visit(state, node) or is_visit(state, next) or kind.always_drives):
        delay[0] = 0
        return 0
    delay[0] = delay_on(state, route, node, next, &length)
    return kind.rates.distance * length + kind.rates.travel * (delay[0] - state.nodes[node].service)


cdef bint beats_traffic(const Routes* state, Index gap, Index before, Index via, Index after) noexcept nogil:
    """Whether the way round is quicker at the gap's earliest time or at its latest."""
    cdef Index route = state.nodes[gap].route
    cdef native.Curve direct = curve_on(state, route, before, after), into = curve_on(state, route, before, via)
    cdef native.Curve onward = curve_on(state, route, via, after)
    cdef Time first = native.earliest(state.net, gap), last = native.latest(state.net, state.nodes[gap].next)
    return (native.arrival(&onward, native.arrival(&into, first)) < native.arrival(&direct, first)
            or native.departure(&into, native.departure(&onward, last)) > native.departure(&direct, last))


cdef bint find_shortcut(const Routes* state, Index gap, const Index* members, Index size,
                        double* saving) noexcept nogil:
    """Whether a member could save time in this gap, beside any of the others. Raises `saving` to the most cost."""
    cdef Index route = state.nodes[gap].route, i, j, k, before, after
    cdef Time direct, into, onward
    cdef bint found = False
    cdef double cost
    for i in range(size + 1):
        for j in range(size + 1 if size > 1 or i == size else 0):
            before, after = members[i] if i < size else gap, members[j] if j < size else state.nodes[gap].next
            for k in range(size if before != after else 0):
                if k != i and k != j and can_carry(state, route, members[k]):
                    cost = (leg_cost(state, route, before, after, &direct)
                            - leg_cost(state, route, before, members[k], &into)
                            - leg_cost(state, route, members[k], after, &onward))
                    saving[0], found = max(saving[0], cost), found or into + onward < direct
                    found = found or (state.data.has_traffic and beats_traffic(state, gap, before, members[k], after))
    return found


cdef bint is_never_shortcut(const Data* data, const Index* members, Index size) noexcept nogil:
    """Without a matrix only rounding can make one, and the service outweighs that."""
    cdef const Travel* travel
    cdef Index kind, k
    for kind in range(data.kind_count):
        travel = data.kinds[kind].travel
        for k in range(size):
            if (data.model.has_setups or data.has_traffic or travel.places == NULL or travel.durations != NULL
                    or data.visits[members[k]].service < 2 + 2 / travel.speed):
                return False
    return True


cdef class Placements:
    """Lives within one trial of its caller."""

    cdef Placer* placer
    cdef Memory memory
    cdef Index members[MOST_MEMBERS]
    cdef Index gaps[MOST_MEMBERS]
    cdef Index stops[MOST_MEMBERS][2]  # each member with any reload that it brings, or NONE
    cdef Positions levels[MOST_MEMBERS]
    cdef Index size
    cdef Index visit  # that was asked about
    cdef bint is_relayed  # the members are a pickup, its drop, its collection and its delivery
    cdef set undriven  # nodes
    cdef double saving  # the most that one insertion may save
    cdef int64_t steps  # that are left

    cdef int explore(self, Placer* placer, Index visit, int64_t steps) except -1:
        """The placements of its group, and for a shipment those with one change of vehicles."""
        cdef const Data* data = placer.state.data
        cdef const Visit* own = &data.visits[visit]
        cdef Index k, drop
        self.placer, self.memory, self.steps, self.visit = placer, Memory(), steps, visit
        self.members[0], self.size = visit, 1
        for k in range(data.first_member[own.group], data.first_member[own.group + 1]):
            if data.members[k] != visit:
                self.members[self.size] = data.members[k]
                self.size += 1
        self.run()
        for drop in range(data.relays[own.group].first, data.relays[own.group].first + data.relays[own.group].count, 2):
            self.members[0] = data.visits[drop].mate
            self.members[1], self.members[2], self.members[3] = drop, drop + 1, data.visits[self.members[0]].mate
            self.size, self.is_relayed = 4, True
            self.run()
        return native.check(placer.state.error)

    cdef bint needs_shortcuts(self) noexcept:
        return True

    cdef int run(self) except -1:
        cdef Routes* state = &self.placer.state
        cdef Index route, gap
        self.undriven, self.saving = set(), 0
        for route in range(state.route_count if self.needs_shortcuts() else 0):
            gap = first_gap(state, route)
            while gap != departure(state, route) + 1:
                if find_shortcut(state, gap, self.members, self.size, &self.saving):
                    self.undriven.add(gap)
                gap = state.nodes[gap].next
        cdef Trial trial = begin_trial(state)
        try:
            for gap in sorted(self.undriven):
                set_leg(state, gap, False)
            return self.descend(0, 0) if reschedule(state) else 0
        finally:
            undo_trial(state, &trial)

    cdef void weigh(self, Positions* found, Index visit, Index gap) noexcept:
        cdef const Routes* state = &self.placer.state
        cdef Index route = state.nodes[gap].route, next = state.nodes[gap].next
        cdef const Kind* kind = kind_of(state, route)
        cdef Time there, back, direct
        cdef Time before = delay_into(state, kind.travel, gap, visit, &there)
        cdef Time after = delay_from(state, kind.travel, visit, next, &back)
        cdef double cost = kind.rates.distance * (there + back) + kind.rates.travel * (
            before + after - state.nodes[gap].service - state.nodes[visit].service
        )
        if self.undriven or state.data.has_route_rules:
            cost -= leg_cost(state, route, gap, next, &direct)
        else:
            cost -= kind.rates.distance * state.nodes[gap].length
        if self.undriven and gap in self.undriven:
            before, after = min(before, state.nodes[gap].service), min(after, state.nodes[visit].service)
        cdef Time first = max(native.earliest(state.net, gap) + before, native.earliest(state.net, visit))
        cdef Time last = min(native.latest(state.net, next) - after, native.latest(state.net, visit))
        cost += kind.rates.service * state.nodes[visit].service + (0 if state.routes[route].size else kind.fixed_cost)
        if first_from(state.net, visit, first) <= last and (
            not is_within_run(state, gap, visit) if self.is_relayed else suits_gap(&self.placer.state, gap, visit)
        ):
            found.items[found.count] = Position(cost, cost, before, after, first, last, gap, False, 0)
            found.count += 1

    cdef void add_trips(self, Positions* found, Index visit, Index gap) noexcept:
        """Whatever the times say, since a reload may free the stops before it from a release."""
        cdef Routes* state = &self.placer.state
        cdef Index trip
        for trip in range(-state.data.site_count, state.data.site_count + 1):
            if trip and may_reload(state, gap, trip) and may_hold(state, visit, gap, trip) and suits_links(state, gap,
                                                                                                           visit):
                found.items[found.count] = Position(0, 0, 0, 0, -horizon(), horizon(), gap, False, trip)
                found.count += 1

    cdef inline bint suits_route(self, Index route, Index depth) noexcept:
        if not self.is_relayed:
            return suits_mates(&self.placer.state, route, self.members[depth])
        return depth == 0 or (route == self.placer.state.nodes[self.members[depth - 1]].route) == depth & 1

    cdef Positions* list_gaps(self, Index depth) except NULL:
        """On every route with visits, and on one empty route of each kind."""
        cdef Routes* state = &self.placer.state
        cdef Positions* found = &self.levels[depth]
        cdef Index visit = self.members[depth], route, gap
        if found.items == NULL:
            found.items = <Position*>self.memory.scratch((departure(state, state.route_count) + 2 * <Index>MOST_MEMBERS)
                                                         * (1 + 2 * state.data.site_count), sizeof(Position))
        found.count = found.ranked = 0
        for route in range(state.route_count):
            if (can_carry(state, route, visit) and self.suits_route(route, depth)
                    and (state.routes[route].size or route == spare_route(state, state.routes[route].kind, NONE))):
                gap = self.members[depth - 1] if self.is_relayed and depth & 1 else first_gap(state, route)
                while gap != departure(state, route) + 1:
                    if native.may_insert(state.net, visit, gap, state.nodes[gap].next, state.nodes[gap].service,
                                         state.nodes[visit].service):
                        self.weigh(found, visit, gap)
                    if may_need_trip(state.data, visit) or (state.data.has_extra_reloads and not self.is_relayed):
                        self.add_trips(found, visit, gap)
                    gap = state.nodes[gap].next
        return found

    cdef int descend(self, Index depth, double spent) except -1:
        cdef Routes* state = &self.placer.state
        cdef Positions* found = self.list_gaps(depth)
        cdef const Position* position = self.next_position(found, depth, spent)
        cdef Index visit = self.members[depth]
        cdef Index gaps[2]
        cdef Trial trial
        while position != NULL and self.steps > 0 and not state.error:
            self.steps -= 1
            PyErr_CheckSignals()
            trial, self.gaps[depth], self.stops[depth][1] = begin_trial(state), position.gap, NONE
            stops_at(state, visit, position.gap, position.trip, self.stops[depth], gaps)
            try:
                self.take(depth, spent + position.detour)
            finally:
                self.undriven.difference_update((self.stops[depth][0], self.stops[depth][1]))
                undo_trial(state, &trial)
            position = self.next_position(found, depth, spent)
        return 0

    cdef int take(self, Index depth, double spent) except -1:
        cdef Routes* state = &self.placer.state
        cdef Index visit = self.members[depth], gap = self.gaps[depth], node
        for node in (self.stops[depth][1], self.stops[depth][0]):
            if node != NONE:
                insert_after(state, node, gap)
                if self.undriven and gap in self.undriven:
                    self.undriven.add(node)
                    set_leg(state, gap, False)
                    set_leg(state, node, False)
        if depth + 1 < self.size:
            return self.descend(depth + 1, spent) if reschedule(state) else 0
        if self.is_relayed and not (holds_load(state, state.nodes[self.members[0]].route)
                                    and holds_load(state, state.nodes[visit].route)):
            return 0
        for node in sorted(self.undriven) if self.undriven else ():
            set_leg(state, node, True)
        cdef int64_t before = state.timing.steps_taken if state.timing != NULL else 0
        if reevaluate(self.placer):
            self.judge()
        if state.timing != NULL:
            self.steps -= STEPS_OF_A_TIMING + (state.timing.steps_taken - before) // <int64_t>TIMING_STEPS_IN_ONE
        return 0

    cdef const Position* next_position(self, Positions* found, Index depth, double spent) noexcept:
        """NULL once no other is worth a try."""
        return ranked(found, found.ranked)

    cdef int judge(self) except -1:
        """Sees the routes with a whole placement, evaluated."""
        return 0


cdef class Cheapest(Placements):
    """The placements in a heap, dearest first, as (-cost, -number, [(visit, gap), ...])."""

    cdef list found
    cdef double limit  # on their number
    cdef double before  # the cost
    cdef double bound

    cdef list find(self, Placer* placer, Index visit, double limit, int64_t steps):
        self.found, self.limit, self.before, self.bound = [], limit, plain_cost(&placer.state), INFINITY
        self.explore(placer, visit, steps)
        return sorted(self.found, reverse=True)

    cdef inline bint may_prune(self) noexcept:
        """Whether the cost of the legs is a lower bound: no other cost can fall, and no service is shared."""
        cdef const Data* data = self.placer.state.data
        if data.has_traffic and data.has_prices:
            return False
        if data.has_trips or data.model.has_setups or data.has_user_rule:
            return False
        if self.is_relayed and data.has_route_rules and data.travel.is_adjusted:
            return False
        if not data.has_prices and not data.prices_lateness:
            return True
        return not (self.undriven or (data.has_pauses and (data.has_links or data.model.couples_all)))

    cdef const Position* next_position(self, Positions* found, Index depth, double spent) noexcept:
        cdef const Position* position = ranked(found, found.ranked)
        if position == NULL or not self.may_prune() or self.bound == INFINITY:
            return position
        return position if spent + position.cost - (self.size - 1 - depth) * self.saving < self.bound else NULL

    cdef int judge(self) except -1:
        cdef Routes* state = &self.placer.state
        cdef double cost = plain_cost(state) - self.before
        cdef Index k
        if cost < self.bound:
            stops = [(self.stops[k][j], self.gaps[k]) for k in range(self.size) for j in (1, 0)]
            placement = -cost, self.steps, [stop for stop in stops if stop[0] != NONE]
            (heapq.heappush if len(self.found) < self.limit else heapq.heapreplace)(self.found, placement)
            self.bound = -self.found[0][0] if len(self.found) == self.limit else INFINITY
        return 0


cdef class Slots(Placements):
    """The times that a visit has in any placement. The domains of a point in a network of their own are their union."""

    cdef object network
    cdef Net* net
    cdef Interval span  # of the visit in the placement at hand, before its breaks

    cdef list find(self, Placer* placer, Index visit, int64_t steps):
        cdef Py_ssize_t count, k
        self.placer, self.visit, self.steps, self.network = placer, visit, steps, Network()
        self.network.add_point([])
        self.net = native.borrow(self.network)
        if is_placed(&placer.state, visit):
            self.judge()
        else:
            self.explore(placer, visit, steps)
        cdef const Interval* slots = native.domains(self.net, 0, &count)
        return [(slots[k].low, slots[k].high) for k in range(count)]

    cdef bint needs_shortcuts(self) noexcept:
        return not is_never_shortcut(self.placer.state.data, self.members, self.size)

    cdef bint are_known(self, Time first, Time last) noexcept nogil:
        """Whether all of the visit's windows between these times are among the slots."""
        cdef Py_ssize_t count, k
        cdef const Interval* slots = native.domains(self.net, 0, &count)
        first = first_from(self.placer.state.net, self.visit, first)
        for k in range(count):
            if slots[k].low <= first <= slots[k].high:
                first = first_from(self.placer.state.net, self.visit, slots[k].high + 1)
        return first > last

    cdef bint is_known(self) noexcept nogil:
        cdef const Net* net = self.placer.state.net
        return self.are_known(native.earliest(net, self.visit), native.latest(net, self.visit))

    cdef const Position* next_position(self, Positions* found, Index depth, double spent) noexcept:
        """The widest of those that may show a new time."""
        cdef Index k, count = found.ranked
        if depth or self.members[0] != self.visit:
            return NULL if self.is_known() else ranked(found, found.ranked)
        for k in range(found.ranked, found.count):
            found.items[count] = found.items[k]
            found.items[count].cost = found.items[k].first - found.items[k].last
            count += not self.are_known(found.items[k].first, found.items[k].last)
        found.count = count
        return ranked(found, found.ranked)

    cdef int judge(self) except -1:
        cdef Placer* placer = self.placer
        self.span = Interval(native.earliest(placer.state.net, self.visit),
                             native.latest(placer.state.net, self.visit))
        if not placer.state.data.has_pauses:
            add_slots(<void*>self)
        else:
            let_few_move(&placer.state, departure(&placer.state, placer.state.nodes[self.visit].route))
            show_places(placer.state.timing, EVERY, add_slots, <void*>self)
        return native.check(placer.state.error)


cdef bint add_slots(void* context) noexcept nogil:
    """True if no other places for the breaks can add any."""
    cdef Routes* state = &(<Slots>context).placer.state
    cdef const Interval* times
    cdef Py_ssize_t count, k
    cdef Net* net = state.timing.net if state.data.has_pauses else state.net
    is_feasible(state, native.feasible_times(net, (<Slots>context).visit, &times, &count))
    for k in range(count):
        checked(state, native.add_domain((<Slots>context).net, 0, times[k].low, times[k].high))
    return (<Slots>context).are_known((<Slots>context).span.low, (<Slots>context).span.high)
