"""Routes for a user to edit: frames, and the routes by their ids, which are kept up to date from the journal."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from sdtn cimport native
from sdtn.native cimport NONE, Index

from sdtn_vrp._builder.compiled cimport close_frame
from sdtn_vrp._search.instance.instance cimport Data, group_size
from sdtn_vrp._search.placing.positions cimport WIDE
from sdtn_vrp._search.routes.routes cimport Fleet, Routes, Trial, departure, is_placed, is_visit
from sdtn_vrp._search.rules.evaluator cimport AS_GIVEN, THOROUGH

import itertools

cdef enum:
    MOST_PLACEMENT_STEPS = 1000000


cdef class Editor(Workspace):
    """Takes indices that its caller has checked. A call that raises, or answers None or False, has changed nothing."""

    cdef tuple ids
    cdef dict near  # by visit: the ids of its neighbours
    cdef list stops  # by route: its ids, or None
    cdef tuple shown  # the routes with visits, and then an empty one of each kind; or None
    cdef Py_ssize_t empty_count  # of those
    cdef dict indexes  # among those, by route; an empty one goes by -1 - its kind
    cdef tuple listing  # their stops, or None
    cdef readonly set out
    cdef readonly object version  # stands for the routes as they are
    cdef list frames
    cdef Trial trial  # of the call that is under way
    cdef bint is_busy

    def __init__(self, tables, network, hopeless):
        Workspace.__init__(self, tables, network, hopeless, 0)
        self.placer.listing.blink = 0
        self.placer.shipments.saving, self.placer.evaluator.mode = INFINITY, THOROUGH
        keep_spares(&self.placer.state)
        self.close()
        cdef Index visit
        self.ids = tuple([stop.id for stop in tables.ticks.visits])
        self.stops, self.frames, self.version = [], [], object()
        self.near = {}
        self.out = {visit for visit in range(self.instance.data.first_reload) if not is_placed(&self.placer.state, visit)}

    def copy(self):
        cdef Editor twin = Editor.__new__(Editor)
        self.enter()
        try:
            twin.copy_from(self)
        finally:
            self.is_busy = False
        twin.close()
        twin.ids, twin.near, twin.stops = self.ids, self.near, list(self.stops)
        twin.out, twin.version, twin.frames = set(self.out), self.version, []
        return twin

    def record(self, path):
        return (self.timekeeper.network if self.timekeeper else self.network).record(path)

    # Calls and frames

    cdef int enter(self) except -1:
        """Making a Python object can let another thread in."""
        if self.is_busy:
            raise RuntimeError("the plan is in use by another thread; give each its own copy")
        native.check(self.placer.state.error)
        self.is_busy = True
        return 0

    cdef int begin(self) except -1:
        self.enter()
        self.trial = begin_trial(&self.placer.state)
        return 0

    cdef int end(self, bint keeps) except -1:
        cdef Routes* state = &self.placer.state
        try:
            if keeps and not (state.error or self.placer.evaluator.user_rule.has_failed) and keep_spares(state):
                keep_trial(state, &self.trial)
                self.version = object()
                self.note(&self.trial, state.saved_node_count, state.saved_route_count)
            else:
                undo_trial(state, &self.trial)
        finally:
            self.is_busy = False
        check_rule(&self.placer)
        return native.check(state.error)

    cdef int note(self, const Trial* trial, Py_ssize_t nodes, Py_ssize_t routes) except -1:
        """What the journal has from this trial up to these lengths, even if it was undone."""
        cdef const Routes* state = &self.placer.state
        cdef Py_ssize_t k
        cdef Index node
        for k in range(trial.routes, routes):
            if state.saved_routes[k].index < len(self.stops):
                self.stops[state.saved_routes[k].index] = None
        for k in range(trial.nodes, nodes):
            node = state.saved_nodes[k].index
            if node < state.data.first_reload and is_placed(state, node):
                self.out.discard(node)
            elif node < state.data.first_reload:
                self.out.add(node)
        self.shown = self.listing = None
        return 0

    @property
    def depth(self):
        return len(self.frames)

    def push(self):
        self.begin()
        try:
            self.frames.append((<bytes>(<char*>&self.trial)[:sizeof(Trial)], self.version))
        finally:
            self.is_busy = False

    def close_frame(self, bint keeps):
        cdef Routes* state = &self.placer.state
        cdef Py_ssize_t nodes = state.saved_node_count, routes = state.saved_route_count
        self.enter()
        try:
            saved, version = self.frames.pop()
            memcpy(&self.trial, <char*>saved, sizeof(Trial))
            if keeps:
                keep_trial(state, &self.trial)
            else:
                undo_trial(state, &self.trial)
                self.version = version
                self.note(&self.trial, nodes, routes)
        finally:
            self.is_busy = False

    # Reading

    cdef list visits_on(self, Index route):
        cdef Index node = self.placer.state.nodes[departure(&self.placer.state, route)].next
        visits = []
        while is_visit(&self.placer.state, node):
            visits.append(node)
            node = self.placer.state.nodes[node].next
        return visits

    cdef tuple named(self, list visits):
        """Relays in a row at one point are one stop."""
        names = [self.ids[visit] for visit in visits]
        return tuple([name for name, _ in itertools.groupby(names)] if self.instance.data.has_transfers else names)

    cdef tuple stops_of(self, Index route):
        if route >= len(self.stops):
            self.stops += [None] * (route + 1 - len(self.stops))
        if self.stops[route] is None:
            self.stops[route] = self.named(self.visits_on(route))
        return self.stops[route]

    cdef inline Index key_of(self, Index route) noexcept:
        return route if self.placer.state.routes[route].size else -1 - self.placer.state.routes[route].kind

    cdef tuple shown_routes(self):
        cdef Routes* state = &self.placer.state
        cdef Index route, kind
        if self.shown is None:
            spares = [spare_route(state, kind, NONE) for kind in range(state.data.kind_count)]
            spares = [route for route in spares if route != NONE]
            self.shown = tuple([route for route in range(state.route_count) if state.routes[route].size] + spares)
            self.empty_count = len(spares)
            self.indexes = {self.key_of(route): index for index, route in enumerate(self.shown)}
        return self.shown

    def routes(self):
        self.enter()
        try:
            if self.listing is None:
                self.listing = tuple([self.stops_of(route) for route in self.shown_routes()])
            return self.listing
        finally:
            self.is_busy = False

    cdef tuple shown_as(self, index):
        """The shown route, and how many vehicles of its kind the index lies beyond it. Past the last, indices go
        through the empty routes again and again.
        """
        shown = self.shown_routes()
        if index < len(shown) or not self.empty_count:
            return shown[index], 0
        turns, place = divmod(index - len(shown), self.empty_count)
        return shown[len(shown) - self.empty_count + place], turns + 1

    def has_route(self, index):
        cdef const Fleet* fleet
        if index >= len(self.shown_routes()) and not self.empty_count:
            return False
        route, beyond = self.shown_as(index)
        fleet = &self.placer.state.fleets[self.placer.state.routes[<Index>route].kind]
        return beyond == 0 or beyond < fleet.most_routes - fleet.used

    cdef Index route_at(self, index) except -1:
        """Needs an open trial, since it may open routes."""
        cdef Routes* state = &self.placer.state
        cdef Index route, beyond, k
        route, beyond = self.shown_as(index)
        if beyond == 0:
            return route
        cdef const Fleet* fleet = &state.fleets[state.routes[route].kind]
        while fleet.opened - fleet.used <= beyond:
            open_route(state, state.routes[route].kind)
            native.check(state.error)
        others = [fleet.routes[k] for k in range(fleet.opened) if not state.routes[fleet.routes[k]].size]
        others.remove(route)
        return others[beyond - 1]

    def kind(self, index):
        return self.placer.state.routes[<Index>self.shown_as(index)[0]].kind

    def visits(self, index):
        return self.visits_on(self.shown_as(index)[0])

    def route_index(self, Index visit):
        self.shown_routes()
        return self.indexes.get(self.placer.state.nodes[visit].route) if is_placed(&self.placer.state, visit) else None

    def route_of(self, Index visit):
        cdef Index route = self.placer.state.nodes[visit].route
        self.enter()
        try:
            return () if route == NONE else self.stops_of(route)
        finally:
            self.is_busy = False

    def unassigned(self):
        visits = sorted(self.out)
        self.out = set(visits)  # a set that was large stays slow to walk
        return tuple([self.ids[visit] for visit in visits])

    def spare_reloads(self, visits):
        """Those of this pool that are out."""
        return [visit for visit in visits if not is_placed(&self.placer.state, visit)]

    cdef inline bint is_barred(self, Index group) noexcept:
        return self.hopeless[group] or has_served_rival(&self.placer.state, group)

    def neighbours(self, Index visit):
        cdef const Index* near = neighbours_of(&self.placer.adjacent, visit)
        if visit not in self.near:
            self.near[visit] = tuple([self.ids[near[k]] for k in range(self.placer.adjacent.width) if near[k] != visit])
        return self.near[visit]

    # Edits

    def remove(self, list visits):
        gone = None
        self.begin()
        try:
            gone = remove_visits(&self.placer, visits, self.tables.ticks.underway.committed_stops)
            if gone and self.instance.data.has_extra_reloads:
                drop_needless_reloads(&self.placer, &self.trial)
        finally:
            self.end(bool(gone))
        return gone and [self.ids[visit] for visit in gone]

    def change(self, list routes, bint keeps):
        """Each as (index, visits). Returns the change in the cost less the prizes, or None."""
        cdef double before = self.current_figures()[3]
        change = None
        self.begin()
        try:
            routes = [(self.route_at(index), visits) for index, visits in routes]
            if set_routes(&self.placer, routes, self.hopeless):
                change = self.current_figures()[3] - before
        finally:
            self.end(keeps and change is not None)
        return change

    def adopt(self, list plan, dict choices, bint as_given):
        """Less what is wrong with them. `as_given`, their breaks keep their places."""
        cdef bint is_done = False
        self.begin()
        try:
            self.placer.evaluator.mode = AS_GIVEN if as_given else THOROUGH
            adopt(&self.placer, plan, choices, self.tables, self.hopeless)
            is_done = True
        finally:
            self.placer.evaluator.mode = THOROUGH
            self.end(is_done)

    def take(self, list placement):
        cdef bint is_done = False
        self.begin()
        try:
            is_done = take_placement(&self.placer, placement)
        finally:
            self.end(is_done)
        return is_done

    def insert(self, Index visit):
        """A group that has too many placements gets the cheapest that the search finds, unless one was found before."""
        cdef Index group = self.instance.data.visits[visit].group
        cdef bint is_done = False
        if self.is_barred(group):
            return False
        if group_size(&self.instance.data, group) <= MOST_MEMBERS and not is_search_exact(&self.placer.state, group):
            placements, are_all = self.placements(visit, 1)
            if placements or are_all:
                return bool(placements) and self.take(placements[0][1])
        self.begin()
        try:
            is_done = place_group(&self.placer, group, WIDE, INFINITY) and reevaluate(&self.placer)
        finally:
            self.end(is_done)
        return is_done

    # Questions

    def placements(self, Index visit, double limit):
        """As (cost less the prizes, [(visit, gap), ...]), cheapest first, and whether no other was left untried."""
        cdef const Data* data = &self.instance.data
        cdef Index group = data.visits[visit].group
        cdef Cheapest search = Cheapest()
        if self.is_barred(group) or group_size(data, group) > MOST_MEMBERS:
            return [], bool(self.is_barred(group))
        self.begin()
        try:
            found = search.find(&self.placer, visit, limit, MOST_PLACEMENT_STEPS)
        finally:
            self.end(False)
        return [(-cost - data.rewards[group].prize, placement) for cost, _, placement in found], search.steps > 0

    def slots(self, Index visit):
        """The same for its times."""
        cdef Index group = self.instance.data.visits[visit].group
        cdef Slots search = Slots()
        if not is_placed(&self.placer.state, visit) and (self.is_barred(group)
                                                         or group_size(&self.instance.data, group) > MOST_MEMBERS):
            return [], bool(self.is_barred(group))
        self.begin()
        try:
            self.placer.evaluator.schedules_briefly = True  # No cost is asked for.
            found = search.find(&self.placer, visit, MOST_PLACEMENT_STEPS)
        finally:
            self.placer.evaluator.schedules_briefly = False
            self.end(False)
        return found, search.steps > 0

    def routes_after(self, list placement):
        """Those that it changes, by index. A second new route of one kind gets an index past the last."""
        cdef Index visit, gap, route
        self.shown_routes()
        changed, route_of, routes = {}, {}, {}
        for visit, gap in placement:
            route = route_of[visit] = route_of[gap] if gap in route_of else self.placer.state.nodes[gap].route
            visits = changed[route] = changed.get(route) or self.visits_on(route)
            visits.insert(visits.index(gap) + 1 if is_visit(&self.placer.state, gap) else 0, visit)
        for route, visits in changed.items():
            index = self.indexes[self.key_of(route)]
            while index in routes:
                index += self.empty_count
            routes[index] = self.named(visits)
        return routes
