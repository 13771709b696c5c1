"""The `Workspace`, which is the base class of the search and of the plan editor.

It owns the routes, their networks, and all the memory that placing visits needs. There are up to two networks: that of
the routes, and the *timing network*, which also has breaks and the costs of time. Python sees routes as a list of (kind
of vehicle, stops). Times and costs are in ticks, the integer unit of time and distance. A *kind* is a set of vehicles
that the search treats alike, and a *group* is a set of visits that links or a shipment join. A *snapshot* is a copy of
the order of all routes.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t, uint8_t
from libc.string cimport memcpy, memset

from sdtn cimport native
from sdtn._platform cimport now, mark_cold
from sdtn.native cimport NONE, Index

from sdtn_vrp._builder.compiled cimport (
    THOROUGH_STEPS, Memory, Timekeeper, first_break_point, price_max_lateness, price_times, return_point,
)
from sdtn_vrp._builder.model cimport Rates
from sdtn_vrp._search.basics.marks cimport Marks
from sdtn_vrp._search.basics.sorting cimport Keyed
from sdtn_vrp._search.instance.instance cimport Data, Visit
from sdtn_vrp._search.instance.neighbours cimport AS_PREDECESSOR, AS_SUCCESSOR, BY_DISTANCE, Neighbours, SpatialIndex
from sdtn_vrp._search.instance.people cimport DISTANCE, DURATION, END, IDLE
from sdtn_vrp._search.placing.placer cimport NOTHING, PARTIAL, REJECTED, DeliveryGap, Placer, Removal
from sdtn_vrp._search.placing.positions cimport Position
from sdtn_vrp._search.routes.holds cimport HoldTime
from sdtn_vrp._search.routes.routes cimport (
    Fleet, Node, Route, Routes, Snapshot, Totals, Trial, as_timed, cost_without_route_price, departure, is_visit,
    kind_of, return_of, take_snapshot,
)
from sdtn_vrp._search.rules.evaluator cimport QUICK, THOROUGH, Estimate, EvaluationMode

from sdtn_vrp._base.choices import NO_CHOICES, HoldTime as ChosenHoldTime, RouteChoices, loading_key
from sdtn_vrp._builder.places import places_of

cdef enum:
    ADJACENT = 100  # A ruin may go through this many neighbours of a visit.
    # A problem of up to this many visits is evaluated in the THOROUGH mode. In traffic the limit is half of this,
    # since each cost then takes a sweep over departure times.
    THOROUGH_UP_TO = 20
    SEARCH_STEPS = 400  # Within a search in that mode, one search for the places of pauses may take this many steps.


cdef class Workspace:
    """Holds a `Placer`, and the Python objects that own its memory. It starts with only the routes that drive even
    if empty.

    The given `network` must have a point for each visit, and the links of all groups but the hopeless ones. `hopeless`
    has a byte for each group, which is not 0 if the group is never to be placed.
    """

    cdef Instance instance
    cdef Memory memory
    cdef object network, tables
    cdef Timekeeper timekeeper  # It owns the timing network, and is None if the problem needs none.
    cdef const uint8_t* hopeless
    cdef Placer placer
    cdef Py_ssize_t node_limit  # This is one more than the most nodes that there can be.

    def __init__(self, tables, network, hopeless, uint64_t seed):
        mark_cold()
        self.instance, self.tables = Instance(tables), tables
        self.hopeless = <const uint8_t*>self.instance.share(hopeless)
        self.placer.random, self.placer.deadline, self.placer.listing.blink = seed, INFINITY, BLINK
        cdef Index thorough_up_to = THOROUGH_UP_TO // 2 if tables.ticks.traffic.exists else THOROUGH_UP_TO
        is_small = tables.ticks.first_reload <= thorough_up_to
        self.placer.evaluator.mode = THOROUGH if is_small else QUICK
        self.placer.evaluator.schedules_briefly = tables.is_for_search
        self.placer.evaluator.thorough_steps = <int>SEARCH_STEPS if tables.is_for_search else <int>THOROUGH_STEPS
        # The scheduler finds the cheapest times in traffic. A search of a larger problem does without it, unless
        # driving time has a cost or a limit.
        self.placer.evaluator.uses_scheduler = self.instance.data.needs_scheduler and (
            is_small or self.instance.data.counts_driving_time or not tables.is_for_search)
        self.placer.transfers.favoured_location = NONE
        self.allocate()
        set_ordering_due(&self.placer, True)
        self.placer.ordering.queues_all = self.placer.ordering.seeks_cheapest = not tables.is_for_search
        self.placer.ordering.most_failures = THOROUGH_FAILURES if is_small else SEARCH_FAILURES
        if not tables.is_for_search:
            self.placer.ordering.most_failures = PLAN_FAILURES
        self.list_neighbours()
        link_rivals(self.instance, tables.ticks.rivals, self.hopeless)
        add_conditional_constraints(self.instance, network, tables.ticks)
        self.network = self.split_off_timing(network) if tables.has_timing else network
        self.borrow_networks()
        # Each kind keeps one more empty route open than the most subgroups in a group. A subgroup is those visits of a
        # group that must share a vehicle.
        self.placer.state.spares_per_kind = 1 + max(map(len, tables.groups), default=1)
        self.lay([], {}, THOROUGH, True)  # This first call opens the routes that drive even if empty.
        self.narrow_windows()

    cdef object split_off_timing(self, network):
        """Makes two networks of the given one. It hands the timing network to a new `timekeeper`, and returns the
        network for the routes.

        The timing network always runs the engine's solver BFDC, since the search follows its marginal costs, which
        another solver might choose differently. If the given network runs BFDC, it becomes the timing network itself,
        so that a trace records that one.
        """
        if self.instance.data.max_lateness_point != NONE:
            network.add_point()
        if self.instance.data.zero_point != NONE:
            network.add_point([(0, 0)])
        runs_bfdc = network.solver == "bfdc"
        bfdc_copy = network.copy("bfdc")
        self.timekeeper = Timekeeper(network if runs_bfdc else bfdc_copy, self.instance.builder)
        if self.instance.data.max_lateness_point != NONE:
            price_max_lateness(&self.timekeeper.timing, self.instance.data.max_lateness_point)
        return bfdc_copy if runs_bfdc else network

    cdef int borrow_networks(self) except -1:
        """Points the routes at the native networks. The routes' network stays borrowed until `close`. It also becomes
        `timing.bounds`, the network whose earliest and latest times hold wherever the breaks go.
        """
        self.placer.state.net = native.borrow(self.network)
        if self.timekeeper is not None:
            self.placer.state.timing = &self.timekeeper.timing
            self.timekeeper.timing.bounds = self.placer.state.net
        return 0

    cdef int copy_from(self, Workspace other) except -1:
        """Initializes this workspace as a copy of `other`, in place of `__init__`. The two share only what never
        changes.
        """
        cdef Routes* state = &self.placer.state
        cdef const Routes* source = &other.placer.state
        cdef Index k
        self.instance, self.tables, self.hopeless = other.instance, other.tables, other.hopeless
        self.network, self.timekeeper = other.network.copy(), other.timekeeper and other.timekeeper.copy()
        # Take the other's settings, and then replace its arrays by new ones.
        self.placer = other.placer
        memset(state, 0, sizeof(Routes))
        self.allocate()
        self.borrow_networks()
        # Copy the routes. Their load profiles and summaries are worked out again on demand.
        state.route_count, state.spares_per_kind = source.route_count, source.spares_per_kind
        state.totals, state.trial_count = source.totals, source.trial_count
        memcpy(state.nodes, source.nodes, departure(state, state.route_count) * sizeof(Node))
        memcpy(state.routes, source.routes, state.route_count * sizeof(Route))
        for k in range(state.route_count):
            state.routes[k].cached = 0
        for k in range(state.data.kind_count):
            memcpy(state.fleets[k].routes, source.fleets[k].routes, source.fleets[k].opened_count * sizeof(Index))
            state.fleets[k] = Fleet(state.fleets[k].routes, source.fleets[k].opened_count, source.fleets[k].used_count,
                                    source.fleets[k].most_routes, source.fleets[k].spare_hint)
        if state.data.has_resources:
            copy_holds(state, source)
        if state.data.has_workloads:
            copy_workloads(state, source)
        # Solve the copied networks.
        if solve_routes_network(state) and state.timing != NULL:
            solve_latest_for_rests(state)
            price_times(state.timing)
        return native.check(state.error)

    def close(self):
        """Gives the borrowed network back to its Python object. No other method may be called afterwards."""
        native.give_back(self.network)

    cdef int allocate(self) except -1:
        """Allocates the placer's arrays, with room for the routes of all vehicles."""
        mark_cold()
        cdef const Data* data = &self.instance.data
        cdef Memory memory = Memory()
        cdef Placer* placer = &self.placer
        cdef Py_ssize_t nodes = allocate_routes(&placer.state, data, memory) + 1
        cdef int k
        self.memory, self.node_limit = memory, nodes
        if data.has_route_rules:
            # The two sizes are the most routes, and the most nodes on one route.
            allocate_evaluator(&placer.evaluator, data, memory, (nodes - data.visit_count) // data.route_width,
                               data.visit_count + 3)
        else:
            allocate_evaluator(&placer.evaluator, data, memory, 0, 0)
        allocate_ordering(placer, memory)
        allocate_pools(&placer.state, memory, self.tables.ticks)
        prepare_user_rule(&placer.evaluator.user_rule, self.instance, memory)
        placer.listing.reload_candidates = <Position*>memory.scratch(nodes if data.has_trips else 0, sizeof(Position))
        placer.listing.only_route = NONE
        placer.listing.rivals = <Keyed*>memory.scratch(data.group_count, sizeof(Keyed))
        placer.marks = Marks(stamps=<int64_t*>memory.allocate(nodes, sizeof(int64_t)), stamp=0)
        # The cuts have two spare entries, for those that `exchange_tails` appends.
        placer.removal = Removal(barred=self.hopeless, extent=ALL_WHOLE, whole_group=NONE,
                                 groups=<Index*>memory.scratch(nodes, sizeof(Index)), group_count=0,
                                 visits=<Index*>memory.scratch(nodes, sizeof(Index)), count=0,
                                 cuts=<Index*>memory.scratch(nodes + 2, sizeof(Index)), cut_count=0)
        placer.listing.gaps = <Index*>memory.scratch(2 * nodes, sizeof(Index))
        # With trips, a gap has up to three positions: without a reload, and with one before or after the visit.
        cdef Py_ssize_t most_positions = 3 * nodes if data.has_trips else nodes
        cdef Py_ssize_t most_estimates = nodes if data.has_route_rules else 0
        for k in range(2):
            placer.listing.estimates[k] = <Estimate*>memory.scratch(most_estimates, sizeof(Estimate))
            placer.listing.positions[k].items = <Position*>memory.scratch(most_positions + 1, sizeof(Position))
        placer.checks.snapshot = new_snapshot(&placer.state, memory, nodes)
        placer.shipments.gaps = <DeliveryGap*>memory.scratch(nodes if data.has_shipments else 0, sizeof(DeliveryGap))
        placer.shipments.routes = <Index*>memory.scratch(nodes if data.has_shipments else 0, sizeof(Index))
        placer.transfers.last_drops = <Index*>memory.allocate(data.group_count, sizeof(Index))
        return prepare_backtracking(&placer.backtracking, data, memory)

    cdef int list_neighbours(self) except -1:
        """Sets up the neighbour lists: those for ruins, and in larger problems those that limit where a visit is tried.
        """
        mark_cold()
        cdef Placer* placer = &self.placer
        cdef SpatialIndex* index = &self.instance.index
        cdef Index count = self.instance.data.first_reload
        # Most alternatives are unassigned at any time, so the lists grow by the ratio of all visits to those that can
        # be served together.
        cdef Index width = min(NEAR_VISITS * count // max(self.tables.needed_visit_count, 1), ADJACENT)
        prepare_index(index, self.instance, ADJACENT)
        placer.adjacent = new_neighbours(self.instance, index, BY_DISTANCE, max(min(ADJACENT, count - 1), 1))
        if self.instance.data.kind_count > MANY_KINDS:
            placer.listing.near_kinds = <Keyed*>self.instance.allocate(self.instance.data.visit_count,
                                                                       NEAR_KINDS * sizeof(Keyed))
        if self.tables.needed_visit_count >= NARROW_FROM:
            placer.listing.predecessors = new_neighbours(self.instance, index, AS_PREDECESSOR, width)
            placer.listing.successors = new_neighbours(self.instance, index, AS_SUCCESSOR, width)
        return 0

    cdef void narrow_windows(self) noexcept:
        """Narrows each visit's `opens` and `closes` to the times that links and ride limits leave it, since the
        nearness of two visits should go by those.
        """
        cdef Visit* visits = <Visit*>self.instance.data.visits
        cdef Index visit
        for visit in range(self.instance.data.visit_count):
            visits[visit].opens = native.earliest(self.placer.state.net, visit)
            visits[visit].closes = native.latest(self.placer.state.net, visit)

    cdef int lay(self, list routes, dict choices, EvaluationMode mode, bint is_first) except -1:
        """Makes these routes the current ones, without the visits that don't fit; see `adopt`. They are evaluated in
        this `mode`. `is_first` must be set in the first call only, which opens the routes that drive even if empty.
        """
        mark_cold()
        cdef EvaluationMode usual_mode = self.placer.evaluator.mode
        cdef int64_t usual_failures = self.placer.ordering.most_failures
        cdef int64_t usual_steps = self.placer.evaluator.thorough_steps
        cdef Trial trial = begin_trial(&self.placer.state)
        if is_first:
            open_committed(&self.placer, self.tables.ticks, self.tables)
        self.placer.evaluator.mode, self.placer.ordering.most_failures = mode, PLAN_FAILURES
        self.placer.evaluator.thorough_steps = THOROUGH_STEPS
        adopt(&self.placer, routes, choices, self.tables, self.hopeless)
        self.placer.ordering.most_failures, self.placer.evaluator.thorough_steps = usual_failures, usual_steps
        if self.placer.state.data.has_resources and self.tables.is_for_search:
            loosen_idle_holds(&self.placer)
        self.placer.evaluator.mode = usual_mode
        keep_trial(&self.placer.state, &trial)
        return raise_rule_error(&self.placer)

    cdef list plan_of(self, const Snapshot* snapshot):
        """Returns a sorted list of (kind of vehicle, stops) for the snapshot's routes that have stops or drive even
        if empty.
        """
        cdef const Routes* state = &self.placer.state
        cdef Index route
        routes = [(route, self.visits_of(snapshot, route)) for route in range(snapshot.route_count)]
        return sorted([(state.routes[route].kind, visits) for route, visits in routes
                       if visits or kind_of(state, route).always_drives])

    cdef list visits_of(self, const Snapshot* snapshot, Index route):
        """Returns the stops of one route of the snapshot, in order."""
        cdef Index node = snapshot.next[departure(&self.placer.state, route)]
        visits = []
        while is_visit(&self.placer.state, node):
            visits.append(node)
            node = snapshot.next[node]
        return visits

    cdef dict choices_of(self, const Snapshot* snapshot):
        """Returns the breaks, rests, times, measures and turns on resources that were chosen for the snapshot's routes,
        as a `RouteChoices` for the first stop of each route. The result is empty if the problem has no such choices.
        """
        choices = self.pauses_and_times_of(snapshot)
        if self.placer.state.data.has_resources:
            self.add_hold_times(snapshot, choices)
        if snapshot.measures != NULL:
            self.add_measures(snapshot, choices)
        return choices

    cdef int add_measures(self, const Snapshot* snapshot, dict choices) except -1:
        """Adds to `choices` the duration and the return that each route has in the snapshot."""
        mark_cold()
        cdef const Routes* state = &self.placer.state
        cdef Index route
        for route in range(snapshot.route_count):
            visits = self.visits_of(snapshot, route)
            longest = snapshot.measures[route].values[<int>DURATION], snapshot.measures[route].values[<int>END]
            if visits:
                keys = [visits[0]]
            elif kind_of(state, route).always_drives:
                keys = list(map(loading_key, self.tables.kinds[state.routes[route].kind]))
            else:
                continue
            for key in keys:  # The routes without stops share a key, which gets the largest values of any.
                known = choices.get(key, NO_CHOICES)
                choices[key] = known._replace(longest=tuple(map(max, known.longest or longest, longest)))
        return 0

    cdef int add_hold_times(self, const Snapshot* snapshot, dict choices) except -1:
        """Adds to `choices` the start and the unit that each hold of a resource has in the snapshot."""
        mark_cold()
        cdef const Routes* state = &self.placer.state
        cdef const HoldTime* hold
        cdef Index route, index, resource
        times_by_holder = {}
        for index in range(state.holds.count):
            hold, resource = &snapshot.holds[index], state.holds.items[index].resource
            if hold.node != NONE:
                unit = None if hold.unit == NONE else hold.unit - state.data.resources.first_unit[resource]
                stop = hold.node if is_visit(state, hold.node) else None
                times_by_holder.setdefault(hold.node, []).append(ChosenHoldTime(stop, resource, hold.start, unit))
        for route in range(snapshot.route_count):
            visits = self.visits_of(snapshot, route)
            key = visits[0] if visits else loading_key(self.tables.kinds[state.routes[route].kind][0])
            times = [time for holder in [departure(state, route), *visits] for time in times_by_holder.get(holder, ())]
            if times:
                route_choices = choices.get(key, NO_CHOICES)
                choices[key] = route_choices._replace(holds=(*route_choices.holds, *times))
        return 0

    cdef dict pauses_and_times_of(self, const Snapshot* snapshot):
        """Returns what `choices_of` does, without the measures and the turns on resources."""
        mark_cold()
        cdef const Routes* state = &self.placer.state
        cdef Index route, start_node, k
        choices = {}
        if not (state.data.has_pauses or state.data.needs_scheduler):
            return choices
        for route in range(snapshot.route_count):
            start_node, visits = departure(state, route), self.visits_of(snapshot, route)
            if not visits:
                continue
            points = [start_node, *visits]
            breaks = range(first_break_point(start_node),
                           first_break_point(start_node) + kind_of(state, route).break_count)
            rests = breaks_in_rests = times = ()
            if kind_of(state, route).rest_rule != NULL:
                rests = tuple([snapshot.rests[k] for k in points])
                breaks_in_rests = tuple([snapshot.rests[k] for k in breaks])
            points.append(return_point(start_node))
            if state.data.needs_scheduler and snapshot.times[start_node] != as_timed():
                times = tuple([snapshot.times[k] for k in [*points, *breaks]])
            places = places_of([snapshot.next[k] for k in breaks], points)
            choices[visits[0]] = RouteChoices(places, rests, breaks_in_rests, times)
        return choices

    def current_routes(self):
        """Returns the current routes, as `plan_of` does. It overwrites the snapshot that `caught` reads."""
        take_snapshot(&self.placer.state, &self.placer.checks.snapshot)
        return self.plan_of(&self.placer.checks.snapshot)

    def current_choices(self):
        """Returns the current routes' choices, as `choices_of` does. It overwrites the snapshot that `caught` reads."""
        take_snapshot(&self.placer.state, &self.placer.checks.snapshot)
        return self.choices_of(&self.placer.checks.snapshot)

    def current_figures(self):
        """Returns the number of visits that are served, their total importance, the number of routes in use other than
        those that drive even if empty, and the cost minus the prizes of the served visits.
        """
        cdef const Totals* totals = &self.placer.state.totals
        return (totals.placed_visits, totals.served.importance, totals.used_routes,
                cost_without_route_price(&self.placer.state) - totals.served.prize)

    def savings(self, list visits, Index width):
        """Returns two arrays with a row for each of these visits: up to `width` of its nearest neighbours, and the
        distance saved by going to each of those directly, and not by way of the first kind of vehicle's start.
        """
        cdef Placer* placer = &self.placer
        cdef const Data* data = placer.state.data
        cdef Neighbours* lists = &placer.listing.successors
        if width > lists.width:
            lists = &placer.adjacent
        neighbours = np.empty((len(visits), min(width, lists.width)), np.int32)
        savings = np.empty(neighbours.shape, np.int64)
        cdef Index* neighbour = <Index*><size_t>neighbours.ctypes.data
        cdef Time* saving = <Time*><size_t>savings.ctypes.data
        cdef Index depot = data.kinds[0].start_location, visit, other, here, there
        for visit in visits:
            for other in neighbours_of(lists, visit)[:min(width, lists.width)]:
                here, there, neighbour[0] = data.visits[visit].location, data.visits[other].location, other
                saving[0] = distance(&data.travel, here, depot) + distance(&data.travel, depot, there)
                saving[0] = 0 if other == visit else saving[0] - distance(&data.travel, here, there)
                neighbour, saving = neighbour + 1, saving + 1
        return neighbours, savings

    def leg_costs(self):
        """Returns the cost of each leg of the current routes, without service and waiting. That is its distance at the
        vehicle's rate, plus its travel time at the rates for travel and for duration. A leg that would cost nothing
        gets its travel time at the larger of the two weights of lateness. With resources that includes the service
        before it, since one who must wait is delayed by that.

        The fewer routes there are, the more often a move changes a maximum over routes. So a leg also gets the weights
        of those, divided by the square of the number of routes.
        """
        mark_cold()
        cdef const Routes* state = &self.placer.state
        cdef const Rates* rates
        cdef Index node, route
        cdef native.Curve road
        cdef const double* weights = state.data.work_rules.weights
        cdef double share = 1.0 / max(state.totals.used_routes, 1) ** 2
        cdef double distance_rate = share * weights[<int>DISTANCE]
        cdef double time_rate = share * (weights[<int>END] + weights[<int>DURATION] + weights[<int>IDLE])
        costs = []
        for route in range(state.route_count):
            node, rates = departure(state, route), &kind_of(state, route).rates
            while node != return_of(state, route):
                travel = travel_after(state, node)
                if state.data.has_traffic and travel > 0:
                    road = road_on(state, route, node, state.nodes[node].next)
                    travel = native.arrival(&road, native.earliest(state.net, node)) - native.earliest(state.net, node)
                delay = state.nodes[node].delay if state.data.has_resources else travel
                costs.append((rates.distance + distance_rate) * state.nodes[node].leg_distance
                             + (rates.travel + rates.duration + time_rate) * travel
                             or max(state.data.lateness_weight, state.data.max_lateness_weight) * delay)
                node = state.nodes[node].next
        return costs

    def give_up_in(self, double seconds):
        """Sets a deadline this many seconds from now, at which a long step gives up even halfway. Without this call
        every step runs to its end, so a search repeats exactly.
        """
        self.placer.deadline = now() + seconds

    def watch_for(self, bint rejected):
        """Asks for a snapshot, which `caught` returns. With `rejected` it shows the next move that an exact check
        rejects, and otherwise the routes in the middle of a recreate.
        """
        self.placer.checks.wanted_snapshot = REJECTED if rejected else PARTIAL

    def caught(self):
        """Returns the routes of the snapshot that `watch_for` asked for, or None if none was taken. It ends the watch,
        and has no meaning unless `watch_for` was called before.
        """
        if self.placer.checks.wanted_snapshot != NOTHING:
            self.placer.checks.wanted_snapshot = NOTHING
            return None
        return self.plan_of(&self.placer.checks.snapshot)

    def caught_choices(self):
        """Returns the turns on resources of the routes that `caught` has just returned, as `choices_of` does. It has
        only the holds that were queued, which are those that the network had.
        """
        cdef Index index
        choices = {}
        for index in range(self.placer.state.holds.count):
            if self.placer.checks.snapshot.holds[index].unit == NONE:
                self.placer.checks.snapshot.holds[index].node = NONE
        self.add_hold_times(&self.placer.checks.snapshot, choices)
        return choices

    def time_checks(self):
        """Resets the figures of `check_times`, and from then on reads the clock around every exact check."""
        self.placer.checks.is_timed = True
        self.placer.checks.count = 0
        self.placer.checks.seconds = 0

    def check_times(self):
        """Returns the number of exact checks, and the seconds that they took without the time for reading the clock."""
        cdef double started, clock_seconds = 0
        cdef int _
        # Measure what reading the clock adds to one check, as the mean of many readings.
        for _ in range(100000):
            started = now()
            clock_seconds += now() - started
        return self.placer.checks.count, self.placer.checks.seconds - self.placer.checks.count * clock_seconds / 100000
