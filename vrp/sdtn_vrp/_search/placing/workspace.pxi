"""Routes with their network and all the memory that steps on them need."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t, uint8_t
from libc.string cimport memcpy, memset

from sdtn cimport native
from sdtn._platform cimport now, mark_cold
from sdtn.native cimport NONE, Index

from sdtn_vrp._builder.compiled cimport Memory, Timekeeper, price_max_lateness, price_times
from sdtn_vrp._builder.model cimport Rates
from sdtn_vrp._search.basics.marks cimport Marks
from sdtn_vrp._search.basics.sorting cimport Keyed
from sdtn_vrp._search.instance.instance cimport Data, Visit
from sdtn_vrp._search.instance.neighbours cimport AS_PREDECESSOR, AS_SUCCESSOR, BY_DISTANCE, SpatialIndex
from sdtn_vrp._search.placing.placer cimport NOTHING, PARTIAL, REJECTED, DeliveryGap, Placer, Removal
from sdtn_vrp._search.placing.positions cimport Position
from sdtn_vrp._search.routes.routes cimport (
    Fleet, Node, Route, Routes, Snapshot, Totals, Trial, as_timed, departure, is_visit, kind_of, plain_cost,
    take_snapshot,
)
from sdtn_vrp._search.rules.evaluator cimport QUICK, THOROUGH, Estimate, EvaluationMode

from sdtn_vrp._base.choices import RouteChoices
from sdtn_vrp._builder.places import places_of

cdef enum:
    ADJACENT = 100  # neighbours that a ruin may walk
    THOROUGH_UP_TO = 20  # visits. In traffic, where each price is a sweep, half as many


cdef class Workspace:
    """`network` holds a point for each visit and the links of all groups but the `hopeless` ones."""

    cdef Instance instance
    cdef Memory memory
    cdef object network, tables
    cdef Timekeeper timekeeper
    cdef const uint8_t* hopeless
    cdef Placer placer
    cdef Py_ssize_t node_limit

    def __init__(self, tables, network, hopeless, uint64_t seed):
        mark_cold()
        self.instance, self.tables = Instance(tables), tables
        self.hopeless = <const uint8_t*>self.instance.share(hopeless)
        self.placer.random, self.placer.deadline, self.placer.listing.blink = seed, INFINITY, BLINK
        is_small = tables.ticks.first_reload <= THOROUGH_UP_TO >> tables.ticks.traffic.exists
        self.placer.evaluator.mode = THOROUGH if is_small else QUICK
        self.placer.evaluator.schedules_briefly = tables.is_for_search
        self.placer.evaluator.uses_scheduler = self.instance.data.needs_scheduler and (
            is_small or self.instance.data.counts_driving_time or not tables.is_for_search)
        self.placer.transfers.favoured = NONE
        self.allocate()
        self.list_neighbours()
        link_rivals(self.instance, tables.ticks.rivals, self.hopeless)
        add_conditional_constraints(self.instance, network, tables.ticks)
        self.network = self.split_off_timing(network) if tables.has_timing else network
        self.borrow_networks()
        self.placer.state.spares = 1 + max(map(len, tables.groups), default=1)
        self.lay([], {}, THOROUGH, True)
        self.narrow_windows()

    cdef object split_off_timing(self, network):
        """Returns the network for the routes. That for their timing always runs BFDC, since the search follows its
        marginal costs, which another solver might choose otherwise. If it can, it is the given one, for a trace.
        """
        if self.instance.data.max_lateness_point != NONE:
            network.add_point()
        is_usual = network.solver == "bfdc"
        other = network.copy("bfdc")
        self.timekeeper = Timekeeper(network if is_usual else other, self.instance.builder)
        if self.instance.data.max_lateness_point != NONE:
            price_max_lateness(&self.timekeeper.timing, self.instance.data.max_lateness_point)
        return other if is_usual else network

    cdef int borrow_networks(self) except -1:
        self.placer.state.net = native.borrow(self.network)
        if self.timekeeper is not None:
            self.placer.state.timing = &self.timekeeper.timing
            self.timekeeper.timing.bounds = self.placer.state.net
        return 0

    cdef int copy_from(self, Workspace other) except -1:
        """In place of `__init__`. They share only what never changes."""
        cdef Routes* state = &self.placer.state
        cdef const Routes* theirs = &other.placer.state
        cdef Index k
        self.instance, self.tables, self.hopeless = other.instance, other.tables, other.hopeless
        self.network, self.timekeeper = other.network.copy(), other.timekeeper and other.timekeeper.copy()
        self.placer = other.placer
        memset(state, 0, sizeof(Routes))
        self.allocate()
        self.borrow_networks()
        state.route_count, state.spares = theirs.route_count, theirs.spares
        state.totals, state.trial_count = theirs.totals, theirs.trial_count
        memcpy(state.nodes, theirs.nodes, departure(state, state.route_count) * sizeof(Node))
        memcpy(state.routes, theirs.routes, state.route_count * sizeof(Route))
        for k in range(state.route_count):
            state.routes[k].cached = 0
        for k in range(state.data.kind_count):
            memcpy(state.fleets[k].routes, theirs.fleets[k].routes, theirs.fleets[k].opened * sizeof(Index))
            state.fleets[k] = Fleet(state.fleets[k].routes, theirs.fleets[k].opened, theirs.fleets[k].used,
                                    theirs.fleets[k].most_routes, theirs.fleets[k].spare)
        if reschedule(state) and state.timing != NULL:
            keep_latest(state)
            price_times(state.timing)
        return native.check(state.error)

    def close(self):
        """Gives the network back. Nothing else may be called afterwards."""
        native.give_back(self.network)

    cdef int allocate(self) except -1:
        mark_cold()
        cdef const Data* data = &self.instance.data
        cdef Memory memory = Memory()
        cdef Placer* placer = &self.placer
        cdef Py_ssize_t nodes = allocate_routes(&placer.state, data, memory) + 1
        cdef int k
        self.memory, self.node_limit = memory, nodes
        allocate_evaluator(&placer.evaluator, data, memory, (nodes - data.visit_count) // data.route_width * data.has_route_rules,
                      (data.visit_count + 3) * data.has_route_rules)
        allocate_pools(&placer.state, memory, self.tables.ticks)
        prepare_user_rule(&placer.evaluator.user_rule, self.instance, memory)
        placer.listing.plain = <Position*>memory.scratch(nodes * data.has_trips, sizeof(Position))
        placer.listing.rivals = <Keyed*>memory.scratch(data.group_count, sizeof(Keyed))
        placer.marks = Marks(<int64_t*>memory.allocate(nodes, sizeof(int64_t)), 0)
        placer.removal = Removal(self.hopeless, <Index*>memory.scratch(nodes, sizeof(Index)), 0,
                                 <Index*>memory.scratch(nodes + 2, sizeof(Index)), 0)
        placer.listing.gaps = <Index*>memory.scratch(2 * nodes, sizeof(Index))
        for k in range(2):
            placer.listing.estimates[k] = <Estimate*>memory.scratch(nodes * data.has_route_rules, sizeof(Estimate))
            placer.listing.found[k].items = <Position*>memory.scratch((1 + 2 * data.has_trips) * nodes + 1,
                                                                      sizeof(Position))
        placer.checks.snapshot = new_snapshot(data, memory, nodes)
        placer.shipments.gaps = <DeliveryGap*>memory.scratch(nodes * data.has_shipments, sizeof(DeliveryGap))
        placer.transfers.last_drops = <Index*>memory.allocate(data.group_count, sizeof(Index))
        return prepare_backtracking(&placer.backtracking, data, memory)

    cdef int list_neighbours(self) except -1:
        mark_cold()
        cdef Placer* placer = &self.placer
        cdef SpatialIndex* index = &self.instance.index
        cdef Index count = self.instance.data.first_reload
        cdef Index near = min(NEAR_VISITS * count // max(self.tables.needed, 1), ADJACENT)  # rivals are mostly out
        prepare_index(index, self.instance, ADJACENT)
        placer.adjacent = new_neighbours(self.instance, index, BY_DISTANCE, max(min(ADJACENT, count - 1), 1))
        if self.instance.data.kind_count > MANY_KINDS:
            placer.listing.near_kinds = <Keyed*>self.instance.allocate(self.instance.data.visit_count,
                                                                       NEAR_KINDS * sizeof(Keyed))
        if self.tables.needed >= NARROW_FROM:
            placer.listing.predecessors = new_neighbours(self.instance, index, AS_PREDECESSOR, near)
            placer.listing.successors = new_neighbours(self.instance, index, AS_SUCCESSOR, near)
        return 0

    cdef void narrow_windows(self) noexcept:
        """To what links and rides leave of them, which is what nearness should go by."""
        cdef Visit* visits = <Visit*>self.instance.data.visits
        cdef Index visit
        for visit in range(self.instance.data.visit_count):
            visits[visit].opens = native.earliest(self.placer.state.net, visit)
            visits[visit].closes = native.latest(self.placer.state.net, visit)

    cdef int lay(self, list plan, dict choices, EvaluationMode care, bint is_first) except -1:
        """Makes these routes the current ones, less what is wrong with them."""
        mark_cold()
        cdef EvaluationMode usual = self.placer.evaluator.mode
        cdef Trial trial = begin_trial(&self.placer.state)
        if is_first:
            open_committed(&self.placer, self.tables.ticks, self.tables)
        self.placer.evaluator.mode = care
        adopt(&self.placer, plan, choices, self.tables, self.hopeless)
        self.placer.evaluator.mode = usual
        keep_trial(&self.placer.state, &trial)
        return check_rule(&self.placer)

    cdef list plan_of(self, const Snapshot* snapshot):
        cdef const Routes* state = &self.placer.state
        cdef Index route
        routes = [(route, self.visits_of(snapshot, route)) for route in range(snapshot.route_count)]
        return sorted([(state.routes[route].kind, visits) for route, visits in routes
                       if visits or kind_of(state, route).always_drives])

    cdef list visits_of(self, const Snapshot* snapshot, Index route):
        cdef Index node = snapshot.next[departure(&self.placer.state, route)]
        visits = []
        while is_visit(&self.placer.state, node):
            visits.append(node)
            node = snapshot.next[node]
        return visits

    cdef dict choices_of(self, const Snapshot* snapshot):
        mark_cold()
        cdef const Routes* state = &self.placer.state
        cdef Index route, start, k
        choices = {}
        if not (state.data.has_pauses or state.data.needs_scheduler):
            return choices
        for route in range(snapshot.route_count):
            start, visits = departure(state, route), self.visits_of(snapshot, route)
            if not visits:
                continue
            points, breaks = [start, *visits], range(start + 2, start + 2 + kind_of(state, route).break_count)
            rests = breaks_in_rests = times = ()
            if kind_of(state, route).rest != NULL:
                rests = tuple([snapshot.rests[k] for k in points])
                breaks_in_rests = tuple([snapshot.rests[k] for k in breaks])
            points.append(start + 1)
            if state.data.needs_scheduler and snapshot.times[start] != as_timed():
                times = tuple([snapshot.times[k] for k in [*points, *breaks]])
            places = places_of([snapshot.next[k] for k in breaks], points)
            choices[visits[0]] = RouteChoices(places, rests, breaks_in_rests, times)
        return choices

    def current_plan(self):
        take_snapshot(&self.placer.state, &self.placer.checks.snapshot)
        return self.plan_of(&self.placer.checks.snapshot)

    def current_choices(self):
        take_snapshot(&self.placer.state, &self.placer.checks.snapshot)
        return self.choices_of(&self.placer.checks.snapshot)

    def current_figures(self):
        """The visits that are served, their worth, the routes that need not be, and the cost less those prizes."""
        cdef const Totals* totals = &self.placer.state.totals
        return totals.placed_visits, totals.served.importance, totals.used_routes, plain_cost(&self.placer.state) - totals.served.prize

    def leg_costs(self):
        """Of the current routes, without service and waiting."""
        mark_cold()
        cdef const Routes* state = &self.placer.state
        cdef const Rates* rates
        cdef Index node, route
        cdef native.Curve road
        costs = []
        for route in range(state.route_count):
            node, rates = departure(state, route), &kind_of(state, route).rates
            while node != departure(state, route) + 1:
                travel = travel_after(state, node)
                if state.data.has_traffic and travel > 0:
                    road = road_on(state, route, node, state.nodes[node].next)
                    travel = native.arrival(&road, native.earliest(state.net, node)) - native.earliest(state.net, node)
                costs.append(rates.distance * state.nodes[node].length + (rates.travel + rates.duration) * travel
                             or max(state.data.lateness_weight, state.data.max_lateness_weight) * travel)
                node = state.nodes[node].next
        return costs

    def give_up_in(self, double seconds):
        """Even in the middle of a step. Without this call every step runs to its end, so a search repeats exactly."""
        self.placer.deadline = now() + seconds

    def watch_for(self, bint rejected):
        """Asks for a snapshot of the next move that an exact check rejects, or else of half-rebuilt routes."""
        self.placer.checks.wanted = REJECTED if rejected else PARTIAL

    def caught(self):
        """The plan that `watch_for` asked for, or None if none came. Ends the watch."""
        if self.placer.checks.wanted != NOTHING:
            self.placer.checks.wanted = NOTHING
            return None
        return self.plan_of(&self.placer.checks.snapshot)

    def time_checks(self):
        """From now on, reads the clock around every exact check."""
        self.placer.checks.is_timed = True
        self.placer.checks.count = 0
        self.placer.checks.seconds = 0

    def check_times(self):
        """The number of exact checks, and the seconds that they took, less what reading the clock took."""
        cdef double started, idle = 0
        cdef int _
        for _ in range(100000):
            started = now()
            idle += now() - started
        return self.placer.checks.count, self.placer.checks.seconds - self.placer.checks.count * idle / 100000
