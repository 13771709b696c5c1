"""Routes with their network and all the memory that steps on them need."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t, uint8_t
from libc.string cimport memcpy, memset

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._search.instance cimport Data, Rates, Visit
from sdtn_vrp._search.neighbours cimport AS_PREDECESSOR, AS_SUCCESSOR, BY_DISTANCE, Atlas
from sdtn_vrp._search.routes cimport (
    Day, Fleet, Node, Route, Routes, Totals, Trial, departure, is_visit, kind_of, plain_cost,
)
from sdtn_vrp._search.work cimport (
    NOTHING, PARTIAL, REJECTED, Drop, Level, Position, Rest, Snapshot, Waiting, Work, take_snapshot,
)

from sdtn_vrp._ticks import Day as Decided

cdef enum:
    ADJACENT = 100  # neighbours that a ruin may walk


cdef class Board:
    """`network` holds a point for each visit and the links of all groups but the `hopeless` ones."""

    cdef Instance instance
    cdef Memory memory
    cdef object network, tables
    cdef const uint8_t* hopeless
    cdef Work work
    cdef Py_ssize_t node_limit

    def __init__(self, tables, network, hopeless, uint64_t seed, settings):
        self.instance, self.tables = Instance(tables), tables
        self.hopeless = <const uint8_t*>self.instance.share(hopeless)
        self.work.settings, self.work.random, self.work.deadline = settings, seed, INFINITY
        self.work.greed, self.work.thoroughness, self.work.favoured = 1, 1, NONE
        self.allocate()
        self.list_neighbours()
        self.work.state.net = native.borrow(network)
        self.network = network
        self.work.state.spares = 1 + max(map(len, tables.groups), default=1)
        self.lay([], {}, True)
        self.narrow_windows()

    cdef int copy_from(self, Board other, network) except -1:
        """In place of `__init__`, with a copy of the other's network. They share only what never changes."""
        cdef Routes* state = &self.work.state
        cdef const Routes* theirs = &other.work.state
        cdef Index k
        self.instance, self.tables, self.hopeless, self.network = other.instance, other.tables, other.hopeless, network
        self.work = other.work
        memset(state, 0, sizeof(Routes))
        self.allocate()
        self.work.stamp = self.work.settling = 0
        state.net, state.route_count, state.spares = native.borrow(network), theirs.route_count, theirs.spares
        state.totals, state.trial_count = theirs.totals, theirs.trial_count
        memcpy(state.nodes, theirs.nodes, departure(state, state.route_count) * sizeof(Node))
        memcpy(state.routes, theirs.routes, state.route_count * sizeof(Route))
        for k in range(state.route_count):
            state.routes[k].known = 0
        for k in range(state.data.kind_count):
            memcpy(state.fleets[k].routes, theirs.fleets[k].routes, theirs.fleets[k].opened * sizeof(Index))
            state.fleets[k] = Fleet(state.fleets[k].routes, theirs.fleets[k].opened, theirs.fleets[k].used,
                                    theirs.fleets[k].most, theirs.fleets[k].spare)
        reschedule(state)
        return native.check(state.error)

    def close(self):
        """Gives the network back. Nothing else may be called afterwards."""
        native.give_back(self.network)

    cdef int allocate(self) except -1:
        cdef const Data* data = &self.instance.data
        cdef Memory memory = Memory()
        cdef Work* work = &self.work
        cdef Py_ssize_t nodes = allocate_routes(&work.state, data, memory) + 1, groups = data.group_count
        cdef Py_ssize_t routes = (nodes - data.visit_count) // data.route_width * data.has_days
        cdef int k
        self.memory, self.node_limit = memory, nodes
        work.barred, work.seeds = self.hopeless, <Index*>memory.allocate(data.own_count, sizeof(Index))
        work.seed_count = data.own_count
        for k in range(data.own_count):
            work.seeds[k] = k
        work.stamps = <int64_t*>memory.allocate(nodes, sizeof(int64_t))
        work.removed = <Index*>memory.scratch(nodes, sizeof(Index))
        work.cuts = <Index*>memory.scratch(nodes, sizeof(Index))
        work.nodes = <Index*>memory.scratch(nodes, sizeof(Index))
        work.gaps = <Index*>memory.scratch(2 * nodes, sizeof(Index))
        work.drops = <Drop*>memory.scratch(nodes * data.has_shipments, sizeof(Drop))
        work.levels = <Level*>memory.scratch(data.visit_count + 1, sizeof(Level))
        work.crews = <Waiting*>memory.scratch(data.visit_count, sizeof(Waiting))
        rate_crews(work, memory)
        work.snapshot.next = <Index*>memory.scratch(nodes, sizeof(Index))
        work.claims = <double*>memory.allocate(groups, sizeof(double))
        work.absences = <int64_t*>memory.allocate(groups, sizeof(int64_t))
        work.last_drops = <Index*>memory.allocate(groups, sizeof(Index))
        work.scope = <Index*>memory.allocate(routes, sizeof(Index))
        work.web = <Index*>memory.allocate(routes, sizeof(Index))
        work.listed = <int64_t*>memory.allocate(routes, sizeof(int64_t))
        work.durations = <Time*>memory.allocate(routes, sizeof(Time))
        work.turns = <Waiting*>memory.allocate(routes, sizeof(Waiting))
        work.rests = <Rest*>memory.allocate(routes * (data.route_width - 2) + 1, sizeof(Rest))
        for k in range(2):
            work.positions[k].items = <Position*>memory.scratch(nodes, sizeof(Position))
            work.days[k] = <Day*>memory.allocate(routes, sizeof(Day))
        return 0

    cdef int list_neighbours(self) except -1:
        cdef Work* work = &self.work
        cdef Atlas* atlas = &self.instance.atlas
        cdef Index count = self.instance.data.own_count, near = work.settings.near
        prepare_atlas(atlas, self.instance, work.settings.wait_weight, max(ADJACENT, near))
        atlas.time_weight = work.settings.time_weight * self.instance.data.has_shipments
        work.adjacent = new_neighbours(self.instance, atlas, BY_DISTANCE, max(min(ADJACENT, count - 1), 1))
        if count >= work.settings.narrow_from:
            work.predecessors = new_neighbours(self.instance, atlas, AS_PREDECESSOR, near)
            work.successors = new_neighbours(self.instance, atlas, AS_SUCCESSOR, near)
        return 0

    cdef void narrow_windows(self) noexcept:
        """To what links and rides leave of them, which is what nearness should go by."""
        cdef Visit* visits = <Visit*>self.instance.data.visits
        cdef Index visit
        for visit in range(self.instance.data.visit_count):
            visits[visit].opens = native.earliest(self.work.state.net, visit)
            visits[visit].closes = native.latest(self.work.state.net, visit)

    cdef int lay(self, list plan, dict days, bint is_first) except -1:
        """Makes these routes the current ones, less what is wrong with them."""
        ticks = self.tables.ticks
        cdef Trial trial = begin_trial(&self.work.state)
        if is_first:
            open_standing(&self.work, ticks, self.tables)
        adopt(&self.work, plan, days, self.tables.by_kind(ticks.committed), ticks.committed_days, self.hopeless)
        keep_trial(&self.work.state, &trial)
        return 0

    cdef list plan_of(self, const Snapshot* snapshot):
        cdef const Routes* state = &self.work.state
        cdef Index route
        routes = [(route, self.visits_of(snapshot, route)) for route in range(snapshot.route_count)]
        return sorted([(state.routes[route].kind, visits) for route, visits in routes
                       if visits or kind_of(state, route).stands])

    cdef list visits_of(self, const Snapshot* snapshot, Index route):
        cdef Index node = snapshot.next[departure(&self.work.state, route)]
        visits = []
        while is_visit(&self.work.state, node):
            visits.append(node)
            node = snapshot.next[node]
        return visits

    cdef dict days_of(self, const Snapshot* snapshot, const Time* paid):
        """By first visit: the legs of a route's breaks, and its duration if that is paid."""
        cdef const Routes* state = &self.work.state
        cdef Index route, start, k
        days = {}
        for route in range(snapshot.route_count if state.data.has_days else 0):
            start, visits = departure(state, route), self.visits_of(snapshot, route)
            if visits:
                nodes = [NONE, start, *visits, start + 1]
                legs = [nodes.index(snapshot.next[start + 2 + k]) - 1 for k in range(kind_of(state, route).break_count)]
                days[visits[0]] = Decided(legs, paid[route] if kind_of(state, route).rates.duration else None)
        return days

    def current_plan(self):
        take_snapshot(&self.work.state, &self.work.snapshot)
        return self.plan_of(&self.work.snapshot)

    def current_days(self):
        cdef Index route
        take_snapshot(&self.work.state, &self.work.snapshot)
        for route in range(self.work.state.route_count if self.instance.data.has_pay else 0):
            self.work.durations[route] = self.work.state.routes[route].day.paid
        return self.days_of(&self.work.snapshot, self.work.durations)

    def current_figures(self):
        """The visits that are served, their worth, the routes that need not be, and the cost less those prizes."""
        cdef const Totals* totals = &self.work.state.totals
        return totals.placed, totals.served.worth, totals.used, plain_cost(&self.work.state) - totals.served.prize

    def leg_costs(self):
        """Of the current routes, without service and waiting."""
        cdef const Routes* state = &self.work.state
        cdef const Rates* rates
        cdef Index node, route
        costs = []
        for route in range(state.route_count):
            node, rates = departure(state, route), &kind_of(state, route).rates
            while node != departure(state, route) + 1:
                costs.append(rates.distance * state.nodes[node].length
                             + (rates.travel + rates.duration) * travel_after(state, node)
                             or max(state.data.lateness_weight, state.data.worst_weight) * travel_after(state, node))
                node = state.nodes[node].next
        return costs

    def give_up_in(self, double seconds):
        """Even in the middle of a step. Without this call every step runs to its end, so a search repeats exactly."""
        self.work.deadline = now() + seconds

    def watch_for(self, bint rejected):
        """Asks for a snapshot of the next move that an exact check rejects, or else of half-rebuilt routes."""
        self.work.wanted = REJECTED if rejected else PARTIAL

    def caught(self):
        """The plan that `watch_for` asked for, or None if none came. Ends the watch."""
        if self.work.wanted != NOTHING:
            self.work.wanted = NOTHING
            return None
        return self.plan_of(&self.work.snapshot)

    def time_checks(self):
        """From now on, reads the clock around every exact check."""
        self.work.timed = True
        self.work.checks = 0
        self.work.check_seconds = 0

    def check_times(self):
        """The number of exact checks, and the seconds that they took, less what reading the clock took."""
        cdef double started, idle = 0
        cdef int _
        for _ in range(100000):
            started = now()
            idle += now() - started
        return self.work.checks, self.work.check_seconds - self.work.checks * idle / 100000
