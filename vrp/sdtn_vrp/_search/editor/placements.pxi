"""Enumerates every placement of a group, for a plan's options and times. Unlike the search, it overlooks none.

A *group* is a set of visits that links or a shipment join. A *placement* gives each of its members a *gap*, which is a
place between two nodes of a route, named by the node that it follows. A *position* is a gap to try for one member, with
its cost, and perhaps with a reload that comes along. A shipment that changes vehicles has two more members, its *drop*
and its *collection* at a transfer point.

The members go in one by one, and a partial placement is dropped if it is infeasible. That is right only while an
insertion can only tighten the times, but without the triangle inequality a member may be a *shortcut*. So a leg that
some member could shorten is *undriven*: it takes no travel time until the placement is complete.
"""

import heapq

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport NONE, Index, Interval, Net, Time, horizon

from sdtn_vrp._builder.compiled cimport EVERY, Memory, first_time_from, for_each_arrangement
from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.placing.positions cimport Position, Positions, ranked
from sdtn_vrp._search.routes.routes cimport (
    Routes, Trial, cost_without_route_price, departure, first_gap, is_placed, is_visit, kind_of, return_of,
)

from sdtn import Network

cdef enum:
    MOST_MEMBERS = 64  # A larger group is not enumerated. This bounds the depth of the recursion.
    STEPS_OF_A_TIMING = 5  # Evaluating a whole placement in the timing network counts as this many steps.
    TIMING_STEPS_IN_ONE = 4  # This many steps of that network's search for the places of breaks count as one more.


cdef inline double leg_cost(const Routes* state, Index route, Index node, Index next, Time* delay) noexcept nogil:
    """Returns what the distance and the travel time from `node` to `next` cost on this route.

    Any set-up counts as travel time. It stores the time between their starts in `delay`. Both are 0 for the only leg of
    an empty route that is not in use.
    """
    cdef const Kind* kind = kind_of(state, route)
    cdef Time length
    if not (is_visit(state, node) or is_visit(state, next) or kind.always_drives):
        delay[0] = 0
        return 0
    delay[0] = delay_on(state, route, node, next, &length)
    return kind.rates.distance * length + kind.rates.travel * (delay[0] - state.nodes[node].service)


cdef bint beats_traffic(const Routes* state, Index gap, Index before, Index via, Index after) noexcept nogil:
    """Returns whether going from `before` to `after` by way of `via` beats the direct leg in traffic.

    It compares them only when leaving at the gap's earliest time, and when arriving at its latest.
    """
    cdef Index route = state.nodes[gap].route
    cdef native.Curve direct = curve_on(state, route, before, after), into = curve_on(state, route, before, via)
    cdef native.Curve onward = curve_on(state, route, via, after)
    cdef Time first = native.earliest(state.net, gap), last = native.latest(state.net, state.nodes[gap].next)
    return (native.arrival(&onward, native.arrival(&into, first)) < native.arrival(&direct, first)
            or native.departure(&into, native.departure(&onward, last)) > native.departure(&direct, last))


cdef bint find_shortcut(const Routes* state, Index gap, const Index* members, Index size,
                        double* saving) noexcept nogil:
    """Returns whether one of the `size` members could save time in this gap, alone or beside other members.

    It also raises `saving` to the most cost that inserting one member there could save.
    """
    cdef Index route = state.nodes[gap].route, i, j, k, before, after
    cdef Time direct, into, onward
    cdef bint saves_time = False
    cdef double cost
    # Member k goes between members i and j. An i or a j of `size` stands for the node at that end of the gap.
    for i in range(size + 1):
        if size <= 1 and i != size:
            continue
        for j in range(size + 1):
            before = members[i] if i < size else gap
            after = members[j] if j < size else state.nodes[gap].next
            if before == after:
                continue
            for k in range(size):
                if k != i and k != j and can_carry(state, route, members[k]):
                    cost = (leg_cost(state, route, before, after, &direct)
                            - leg_cost(state, route, before, members[k], &into)
                            - leg_cost(state, route, members[k], after, &onward))
                    saving[0] = max(saving[0], cost)
                    saves_time = saves_time or into + onward < direct
                    if not saves_time and state.data.has_traffic:
                        saves_time = beats_traffic(state, gap, before, members[k], after)
    return saves_time


cdef bint is_never_shortcut(const Data* data, const Index* members, Index size) noexcept nogil:
    """Returns True if no member can be a shortcut in any gap, and False if that is not certain.

    Where travel comes from coordinates, without set-ups or traffic, only rounding can make a shortcut. A service that
    is long enough outweighs that.
    """
    cdef const Travel* travel
    cdef Index kind, k
    for kind in range(data.kind_count):
        travel = data.kinds[kind].travel
        for k in range(size):
            # Rounding can make the two distances of a detour up to 2 ticks shorter than the direct one, which saves 2 /
            # speed ticks. Rounding their travel times can save up to 2 more.
            if (data.model.has_setups or data.has_traffic or travel.coordinates == NULL or travel.durations != NULL
                    or data.visits[members[k]].service < 2 + 2 / travel.speed):
                return False
    return True


cdef class Placements:
    """Enumerates the placements of one group by backtracking. It must live within one trial (a transaction on the
    routes) of its caller.

    A subclass sees each feasible placement in `on_placement`, and may skip positions in `next_position`.
    """

    cdef Placer* placer
    cdef Memory memory
    # These four arrays go by the depth of the recursion, which inserts one member at each depth.
    cdef Index members[MOST_MEMBERS]
    cdef Index gaps[MOST_MEMBERS]  # This is the gap that the member is being tried in.
    cdef Index stops[MOST_MEMBERS][2]  # These are the member and its reload in driving order, or the member and NONE.
    cdef Positions levels[MOST_MEMBERS]  # These are the positions to try for the member.
    cdef Index size  # This is the number of members.
    cdef Index visit  # This is the visit that was asked about.
    cdef bint is_relayed  # The members are a pickup, its drop and its collection at a transfer point, and its delivery.
    cdef set undriven  # These are the nodes whose outgoing legs are undriven.
    cdef double saving  # This is the most that one insertion may lower the cost of the legs.
    cdef bint moves_alone  # The rest of the group is on the routes. Only the visit is placed, or its whole shipment.
    cdef int64_t steps_left  # The enumeration gives up once this is no longer positive.

    cdef int explore(self, Placer* placer, Index visit, int64_t steps) except -1:
        """Enumerates the placements of the visit's group, in at most about this many `steps`.

        The members must be on no route, and be at most MOST_MEMBERS. Afterwards `steps_left` is positive only if
        the enumeration was complete. For a shipment, that includes those with one change of vehicles, at each of its
        transfer points.
        """
        cdef const Data* data = placer.state.data
        cdef Index group = data.visits[visit].group, k, drop
        self.placer, self.memory, self.steps_left, self.visit = placer, Memory(), steps, visit
        self.members[0], self.size = visit, 1
        if self.moves_alone:
            if data.visits[visit].boarding_sign:
                self.members[1], self.size = data.visits[visit].mate, 2
            self.run()
            return native.check(placer.state.error)
        for k in range(data.first_member[group], data.first_member[group + 1]):
            if data.members[k] != visit:
                self.members[self.size] = data.members[k]
                self.size += 1
        self.run()
        # Each drop is followed by its collection. A drop's `mate` is the pickup, and the pickup's is the delivery.
        for drop in range(data.relays[group].first, data.relays[group].first + data.relays[group].count, 2):
            self.members[0] = data.visits[drop].mate
            self.members[1], self.members[2], self.members[3] = drop, drop + 1, data.visits[self.members[0]].mate
            self.size, self.is_relayed = 4, True
            self.run()
        return native.check(placer.state.error)

    cdef bint needs_shortcuts(self) noexcept:
        """Returns whether `run` must look for gaps in which a member is a shortcut."""
        return True

    cdef int run(self) except -1:
        """Enumerates the placements of the present `members`, and leaves the routes as they were."""
        cdef Routes* state = &self.placer.state
        cdef Index route, gap
        self.undriven, self.saving = set(), 0
        if self.needs_shortcuts():
            for route in range(state.route_count):
                gap = first_gap(state, route)
                while gap != return_of(state, route):
                    if find_shortcut(state, gap, self.members, self.size, &self.saving):
                        self.undriven.add(gap)
                    gap = state.nodes[gap].next
        cdef Trial trial = begin_trial(state)
        try:
            for gap in sorted(self.undriven):
                set_leg_driven(state, gap, False)
            return self.descend(0, 0) if solve_routes_network(state) else 0
        finally:
            undo_trial(state, &trial)

    cdef void add_position(self, Positions* positions, Index visit, Index gap) noexcept:
        """Adds the gap to `positions`, with the cost of its detour, unless a quick check rules the visit out there.

        The check looks at the visit's windows, and for a group that does not change vehicles also at its links and
        loads.
        """
        cdef const Routes* state = &self.placer.state
        cdef Index route = state.nodes[gap].route, next = state.nodes[gap].next
        cdef const Kind* kind = kind_of(state, route)
        cdef Time length_in, length_out, direct
        cdef Time before = delay_into(state, kind.travel, gap, visit, &length_in)
        cdef Time after = delay_from(state, kind.travel, visit, next, &length_out)
        cdef double cost = kind.rates.distance * (length_in + length_out) + kind.rates.travel * (
            before + after - state.nodes[gap].service - state.nodes[visit].service
        )
        if self.undriven or state.data.has_route_rules:
            cost -= leg_cost(state, route, gap, next, &direct)
        else:
            cost -= kind.rates.distance * state.nodes[gap].leg_distance
        if self.undriven and gap in self.undriven:
            before, after = min(before, state.nodes[gap].service), min(after, state.nodes[visit].service)
        cdef Time first = max(native.earliest(state.net, gap) + before, native.earliest(state.net, visit))
        cdef Time last = min(native.latest(state.net, next) - after, native.latest(state.net, visit))
        cost += kind.rates.service * state.nodes[visit].service + (0 if state.routes[route].size else kind.fixed_cost)
        if first_time_from(state.net, visit, first) <= last and (
            not precedes_like_relay(state, gap, visit) if self.is_relayed else suits_gap(&self.placer.state, gap, visit)
        ):
            positions.items[positions.count] = Position(cost=cost, detour=cost, delay_in=before, delay_out=after,
                                                        earliest=first, latest=last, gap=gap, is_priced=False, trip=0)
            positions.count += 1

    cdef void add_reload_positions(self, Positions* positions, Index visit, Index gap) noexcept:
        """Adds a position for each reload that the visit could bring into this gap, just before or after itself.

        Times are not checked, since a reload may free the stops before it from a release time.
        """
        cdef Routes* state = &self.placer.state
        cdef Index trip
        # `trip` is site + 1 for a reload at that site before the visit, and -(site + 1) for one after it.
        for trip in range(-state.data.reload_site_count, state.data.reload_site_count + 1):
            if (trip and may_reload(state, gap, trip) and fits_beside_reload(state, visit, gap, trip)
                    and suits_links(state, gap, visit)):
                positions.items[positions.count] = Position(cost=0, detour=0, delay_in=0, delay_out=0,
                                                            earliest=-horizon(), latest=horizon(), gap=gap,
                                                            is_priced=False, trip=trip)
                positions.count += 1

    cdef inline bint suits_route(self, Index route, Index depth) noexcept:
        """Returns whether the members that are placed allow the one at this depth on this route."""
        if not self.is_relayed:
            return suits_mates(&self.placer.state, route, self.members[depth])
        # The drop and the delivery, at odd depths, share the previous member's route. The collection must not.
        return depth == 0 or (route == self.placer.state.nodes[self.members[depth - 1]].route) == depth & 1

    cdef Positions* list_gaps(self, Index depth) except NULL:
        """Lists and returns the positions to try for the member at this depth.

        It looks at every route with visits, and at one empty route of each kind of vehicle.
        """
        cdef Routes* state = &self.placer.state
        cdef Positions* positions = &self.levels[depth]
        cdef Index visit = self.members[depth], route, gap, most_gaps
        if positions.items == NULL:
            # A gap gives one plain position, and two for each place to reload.
            most_gaps = departure(state, state.route_count) + 2 * <Index>MOST_MEMBERS
            positions.items = <Position*>self.memory.scratch(most_gaps * (1 + 2 * state.data.reload_site_count),
                                                             sizeof(Position))
        positions.count = positions.sorted_count = 0
        for route in range(state.route_count):
            if (can_carry(state, route, visit) and self.suits_route(route, depth)
                    and (state.routes[route].size or route == spare_route(state, state.routes[route].kind, NONE))):
                # A drop comes after its pickup, and a delivery after its collection.
                gap = self.members[depth - 1] if self.is_relayed and depth & 1 else first_gap(state, route)
                while gap != return_of(state, route):
                    if native.may_insert(state.net, visit, gap, state.nodes[gap].next, state.nodes[gap].service,
                                         state.nodes[visit].service):
                        self.add_position(positions, visit, gap)
                    if may_need_trip(state.data, visit) or (state.data.has_extra_reloads and not self.is_relayed):
                        self.add_reload_positions(positions, visit, gap)
                    gap = state.nodes[gap].next
        return positions

    cdef int descend(self, Index depth, double spent) except -1:
        """Tries the member at this depth in each of its positions, and the later members after it.

        `spent` is the cost of the detours of the members that are placed.
        """
        cdef Routes* state = &self.placer.state
        cdef Positions* positions = self.list_gaps(depth)
        cdef const Position* position = self.next_position(positions, depth, spent)
        cdef Index visit = self.members[depth]
        cdef Index gaps[2]
        cdef Trial trial
        while position != NULL and self.steps_left > 0 and not state.error:
            self.steps_left -= 1
            PyErr_CheckSignals()
            trial, self.gaps[depth], self.stops[depth][1] = begin_trial(state), position.gap, NONE
            stops_at(state, visit, position.gap, position.trip, self.stops[depth], gaps)
            try:
                self.insert_member(depth, spent + position.detour)
            finally:
                self.undriven.difference_update((self.stops[depth][0], self.stops[depth][1]))
                undo_trial(state, &trial)
            position = self.next_position(positions, depth, spent)
        return 0

    cdef int insert_member(self, Index depth, double spent) except -1:
        """Inserts the stops of this depth in their gap, and goes on to the next member if that is feasible.

        After the last member it restores the undriven legs, and calls `on_placement` if the routes are feasible. The
        caller undoes all this.
        """
        cdef Routes* state = &self.placer.state
        cdef Index visit = self.members[depth], gap = self.gaps[depth], node
        # The later stop goes in first, since both are inserted right after the same node.
        for node in (self.stops[depth][1], self.stops[depth][0]):
            if node != NONE:
                insert_after(state, node, gap)
                if self.undriven and gap in self.undriven:
                    self.undriven.add(node)
                    set_leg_driven(state, gap, False)
                    set_leg_driven(state, node, False)
        if depth + 1 < self.size:
            return self.descend(depth + 1, spent) if solve_routes_network(state) else 0
        if self.is_relayed and not (is_within_capacity(state, state.nodes[self.members[0]].route)
                                    and is_within_capacity(state, state.nodes[visit].route)):
            return 0
        if self.undriven:
            for node in sorted(self.undriven):
                set_leg_driven(state, node, True)
        cdef int64_t timing_steps_before = state.timing.steps_taken if state.timing != NULL else 0
        if reevaluate(self.placer):
            self.on_placement()
        if state.timing != NULL:
            self.steps_left -= (STEPS_OF_A_TIMING
                                + (state.timing.steps_taken - timing_steps_before) // <int64_t>TIMING_STEPS_IN_ONE)
        return 0

    cdef const Position* next_position(self, Positions* positions, Index depth, double spent) noexcept:
        """Returns the next position to try at this depth, or NULL if no other needs to be tried."""
        return ranked(positions, positions.sorted_count)

    cdef int on_placement(self) except -1:
        """Handles one feasible placement, while it is on the routes and they are evaluated."""
        return 0


cdef class Cheapest(Placements):
    """Finds the cheapest placements of a group, by branch and bound where there is a lower bound on the cost."""

    # Each entry is (-cost, steps left when it was found, [(stop, gap), ...]), so the dearest is at the top.
    cdef list heap
    cdef double limit  # The heap holds at most this many placements. It may be INFINITY.
    cdef double old_cost  # This is the cost of the routes without the group.
    cdef double bound  # A placement must cost less than this to enter the heap. It is INFINITY until the heap is full.

    cdef list find(self, Placer* placer, Index visit, double limit, int64_t steps):
        """Returns up to `limit` placements of the visit's group, cheapest first, as entries of `heap`.

        Each cost is the rise in the cost of the routes, without prizes. A placement's stops are listed in the order of
        their insertion, each to go right after its `gap`.
        """
        self.heap, self.limit = [], limit
        self.old_cost, self.bound = cost_without_route_price(&placer.state), INFINITY
        self.explore(placer, visit, steps)
        return sorted(self.heap, reverse=True)

    cdef inline bint may_prune(self) noexcept:
        """Returns whether the cost of the detours is a lower bound on that of a placement.

        That holds only if inserting a visit can lower no other cost, and no service is shared. Each test below looks
        for a rule that could break this.
        """
        cdef const Data* data = self.placer.state.data
        if data.has_traffic and data.has_time_penalties:
            return False
        if data.has_trips or data.model.has_setups or data.has_user_rule or data.has_workloads:
            return False
        if self.is_relayed and data.has_route_rules and data.travel.is_adjusted:
            return False
        if not data.has_time_penalties and not data.prices_lateness:
            return True
        return not (self.undriven or (data.has_pauses and (data.couples_routes or data.model.couples_all)))

    cdef const Position* next_position(self, Positions* positions, Index depth, double spent) noexcept:
        """Returns the cheapest untried position, or NULL if there is none or it can't get below `bound`."""
        cdef const Position* position = ranked(positions, positions.sorted_count)
        if position == NULL or not self.may_prune() or self.bound == INFINITY:
            return position
        # Each member that is still to come can lower the cost by at most `saving`.
        return position if spent + position.cost - (self.size - 1 - depth) * self.saving < self.bound else NULL

    cdef int on_placement(self) except -1:
        """Puts the placement in the heap if it costs less than `bound`, in place of the dearest if it is full."""
        cdef Routes* state = &self.placer.state
        cdef double cost = cost_without_route_price(state) - self.old_cost
        cdef Index k
        if cost < self.bound:
            stops = [(self.stops[k][j], self.gaps[k]) for k in range(self.size) for j in (1, 0)]
            placement = -cost, self.steps_left, [stop for stop in stops if stop[0] != NONE]
            if len(self.heap) < self.limit:
                heapq.heappush(self.heap, placement)
            else:
                heapq.heapreplace(self.heap, placement)
            self.bound = -self.heap[0][0] if len(self.heap) == self.limit else INFINITY
        return 0


cdef class Slots(Placements):
    """Finds a visit's *slots*, which are the intervals in which it can start in some placement of its group."""

    cdef object network  # This has one point, whose domains are the slots. The engine merges those that overlap.
    cdef Net* net  # This is the same network, for calls without the GIL.
    cdef Interval span  # These are the visit's earliest and latest start in the placement at hand, ignoring breaks.

    cdef list find(self, Placer* placer, Index visit, int64_t steps):
        """Returns the visit's slots as (low, high) pairs. For a visit on a route, only its present place counts."""
        cdef Py_ssize_t count, k
        self.placer, self.visit, self.steps_left, self.network = placer, visit, steps, Network()
        self.network.add_point([])
        self.net = native.borrow(self.network)
        if is_placed(&placer.state, visit):
            self.on_placement()
        else:
            # Each place that the group could take in the queue of a resource gives the visit other times.
            placer.ordering.on_order, placer.ordering.context = add_slots_of_order, <void*>self
            try:
                self.explore(placer, visit, steps)
            finally:
                placer.ordering.on_order = NULL
        cdef const Interval* slots = native.domains(self.net, 0, &count)
        return [(slots[k].low, slots[k].high) for k in range(count)]

    cdef bint needs_shortcuts(self) noexcept:
        return not is_never_shortcut(self.placer.state.data, self.members, self.size)

    cdef bint are_known(self, Time first, Time last) noexcept nogil:
        """Returns whether the slots so far cover all of the visit's windows between these two times."""
        cdef Py_ssize_t count, k
        cdef const Interval* slots = native.domains(self.net, 0, &count)
        first = first_time_from(self.placer.state.net, self.visit, first)
        for k in range(count):
            if slots[k].low <= first <= slots[k].high:
                first = first_time_from(self.placer.state.net, self.visit, slots[k].high + 1)
        return first > last

    cdef bint is_known(self) noexcept nogil:
        """Returns whether the slots so far cover every start that the partial placement leaves the visit."""
        cdef const Net* net = self.placer.state.net
        return self.are_known(native.earliest(net, self.visit), native.latest(net, self.visit))

    cdef const Position* next_position(self, Positions* positions, Index depth, double spent) noexcept:
        """Returns the next position that may add to the slots, or NULL if none can.

        Where the visit itself is the first to be inserted, its positions are tried in the order of their width in time,
        widest first.
        """
        cdef Index k, count = positions.sorted_count
        if depth or self.members[0] != self.visit:
            return NULL if self.is_known() else ranked(positions, positions.sorted_count)
        # Drop the untried positions whose times are covered already. The negated width serves as the others' cost.
        for k in range(positions.sorted_count, positions.count):
            positions.items[count] = positions.items[k]
            positions.items[count].cost = positions.items[k].earliest - positions.items[k].latest
            if not self.are_known(positions.items[k].earliest, positions.items[k].latest):
                count += 1
        positions.count = count
        return ranked(positions, positions.sorted_count)

    cdef int on_placement(self) except -1:
        self.add_times()
        return native.check(self.placer.state.error)

    cdef void add_times(self) noexcept nogil:
        """Adds the visit's feasible times to the slots. With breaks or rests, it tries their possible places."""
        cdef Placer* placer = self.placer
        self.span = Interval(native.earliest(placer.state.net, self.visit),
                             native.latest(placer.state.net, self.visit))
        if not placer.state.data.has_pauses:
            add_slots(<void*>self)
        else:
            choose_movable_routes(&placer.state, departure(&placer.state, placer.state.nodes[self.visit].route))
            for_each_arrangement(placer.state.timing, EVERY, add_slots, <void*>self)


cdef bint add_slots_of_order(void* context) noexcept nogil:
    """Adds the visit's feasible times under the present order on the resources to the `Slots` that `context` points to.
    It returns False, so that the other orders are tried too.
    """
    (<Slots>context).add_times()
    return False


cdef bint add_slots(void* context) noexcept nogil:
    """Adds the visit's feasible times, with the breaks where they are, to the `Slots` that `context` points to.

    Returns True if the slots now cover the whole `span`, so that no other places for the breaks can add times. That
    ends `for_each_arrangement`.
    """
    cdef Routes* state = &(<Slots>context).placer.state
    cdef const Interval* times
    cdef Py_ssize_t count, k
    cdef Net* net = state.timing.net if state.data.has_pauses else state.net
    is_feasible(state, native.feasible_times(net, (<Slots>context).visit, &times, &count))
    for k in range(count):
        checked(state, native.add_domain((<Slots>context).net, 0, times[k].low, times[k].high))
    return (<Slots>context).are_known((<Slots>context).span.low, (<Slots>context).span.high)
