"""Defines `Editor`, the compiled state behind a `Plan`: its routes, its frames, and caches of the routes' ids.

A *trial* is a nested transaction on the routes. Each edit or question runs in one, and a user's *frame* is a trial that
stays open between calls. The *journal* lists what the open trials have changed, which tells what to drop from the
caches. A visit is *out* if it is on no route, and a *group* is a set of visits that links or a shipment join. A
*hopeless* group can never be served. A *kind* of vehicle is an entry of the problem's `vehicles`.

A `route` is a number in the search's arrays. An `index` is a position among the *shown* routes, which are those that
the user sees: the routes with visits, and then an empty one for each kind of vehicle that has one left.
"""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from sdtn cimport native
from sdtn.native cimport NONE, Index

from sdtn_vrp._builder.compiled cimport close_frame
from sdtn_vrp._search.basics.random cimport Random
from sdtn_vrp._search.instance.instance cimport Data, Visit, group_size
from sdtn_vrp._search.placing.positions cimport WIDE
from sdtn_vrp._search.routes.routes cimport (
    Fleet, Routes, Trial, cost_without_route_price, departure, is_placed, is_visit,
)
from sdtn_vrp._search.rules.evaluator cimport AS_GIVEN, THOROUGH

import itertools

cdef enum:
    MOST_PLACEMENT_STEPS = 1000000  # An enumeration of a group's placements gives up after this many steps.


cdef class Editor(Workspace):
    """An `Editor` holds feasible routes, and edits them by the indices of visits and routes.

    Its caller must have checked those indices. A call that raises, or answers None or False, has changed nothing. Costs
    and times are in ticks, the search's integer unit.
    """

    cdef tuple ids  # This has the id of each stop.
    cdef dict neighbour_ids  # This caches the ids of a visit's neighbours, by visit.
    cdef list ids_by_route  # This caches the ids of each route's stops. An entry is None if it is out of date.
    cdef tuple shown  # These are the shown routes, or None if this and the next two fields are out of date.
    cdef Py_ssize_t empty_count  # This many of the shown routes are empty.
    cdef dict indexes  # This maps the `key_of` each shown route to its index.
    cdef tuple shown_ids  # This caches the result of `routes`, or is None.
    cdef readonly set out  # These are the visits that are on no route.
    cdef readonly object version  # Each edit puts a new object here, by which a stale `Option` is recognised.
    cdef list frames  # Each open frame is the bytes of its `Trial`, and the `version` when it was opened.
    cdef Trial trial  # This is the trial of the call that is under way.
    cdef bint is_busy  # A call is under way.

    def __init__(self, tables, network, hopeless):
        Workspace.__init__(self, tables, network, hopeless, 0)  # The seed is 0.
        # A plan's answers are exact. So it skips no position at random (`blink`), assumes no limit on what inserting a
        # delivery can save, and searches thoroughly for the places of breaks.
        self.placer.listing.blink = 0
        self.placer.shipments.most_saving, self.placer.evaluator.mode = INFINITY, THOROUGH
        open_spare_routes(&self.placer.state)
        self.close()  # This frees the network for Python calls such as `record`. The editor goes on using it.
        cdef Index visit
        self.ids = tuple([stop.id for stop in tables.ticks.visits])
        self.ids_by_route, self.frames, self.version = [], [], object()
        self.neighbour_ids = {}
        self.out = {visit for visit in range(self.instance.data.first_reload)
                    if not is_placed(&self.placer.state, visit)}

    def copy(self):
        """Returns an independent editor with the same routes and the same `version`, and no open frames."""
        cdef Editor twin = Editor.__new__(Editor)
        self.enter()
        try:
            twin.copy_from(self)
        finally:
            self.is_busy = False
        twin.close()
        twin.ids, twin.neighbour_ids, twin.ids_by_route = self.ids, self.neighbour_ids, list(self.ids_by_route)
        twin.out, twin.version, twin.frames = set(self.out), self.version, []
        return twin

    def record(self, path):
        """Starts a trace of the calls to the engine, and returns its `Recording`.

        It traces the timing network, which has the breaks and the costs of time, or the routes' network if that is the
        only one.
        """
        return (self.timekeeper.network if self.timekeeper else self.network).record(path)

    # Calls and frames

    cdef int enter(self) except -1:
        """Marks the editor as busy, or raises if it is so already. The caller must clear `is_busy` again.

        The GIL is not enough, since making a Python object can let another thread in. An earlier error of the engine is
        raised here too.
        """
        if self.is_busy:
            raise RuntimeError("the plan is in use by another thread; give each its own copy")
        native.check(self.placer.state.error)
        self.is_busy = True
        return 0

    cdef int begin_call(self) except -1:
        """Marks the editor as busy and opens a trial, which `end_call` must close."""
        self.enter()
        self.trial = begin_trial(&self.placer.state)
        return 0

    cdef int end_call(self, bint keeps) except -1:
        """Closes the trial of `begin_call`, and keeps its changes if `keeps` is true and nothing has failed.

        Keeping them also opens spare routes, renews `version` and updates the caches. It then raises any error of the
        user's rule or of the engine.
        """
        cdef Routes* state = &self.placer.state
        try:
            if keeps and not (state.error or self.placer.evaluator.user_rule.has_failed) and open_spare_routes(state):
                keep_trial(state, &self.trial)
                self.version = object()
                self.update_caches(&self.trial, state.saved_node_count, state.saved_route_count)
            else:
                undo_trial(state, &self.trial)
        finally:
            self.is_busy = False
        raise_rule_error(&self.placer)
        return native.check(state.error)

    cdef int update_caches(self, const Trial* trial, Py_ssize_t saved_node_count,
                           Py_ssize_t saved_route_count) except -1:
        """Updates `out`, and drops the cached ids of the routes that this trial has changed.

        It reads the journal from the trial's start up to `saved_node_count` and `saved_route_count`, which works even
        after the trial is undone.
        """
        cdef const Routes* state = &self.placer.state
        cdef Py_ssize_t k
        cdef Index node
        for k in range(trial.saved_route_count, saved_route_count):
            if state.saved_routes[k].index < len(self.ids_by_route):
                self.ids_by_route[state.saved_routes[k].index] = None
        for k in range(trial.saved_node_count, saved_node_count):
            node = state.saved_nodes[k].index
            if node < state.data.first_reload and is_placed(state, node):
                self.out.discard(node)
            elif node < state.data.first_reload:
                self.out.add(node)
        self.shown = self.shown_ids = None
        return 0

    @property
    def depth(self):
        """Returns the number of open frames."""
        return len(self.frames)

    def push(self):
        """Opens a frame."""
        self.begin_call()
        try:
            self.frames.append((<bytes>(<char*>&self.trial)[:sizeof(Trial)], self.version))
        finally:
            self.is_busy = False

    def close_frame(self, bint keeps):
        """Closes the innermost frame, and keeps its edits or else undoes them."""
        cdef Routes* state = &self.placer.state
        cdef Py_ssize_t saved_node_count = state.saved_node_count, saved_route_count = state.saved_route_count
        self.enter()
        try:
            trial_bytes, version = self.frames.pop()
            memcpy(&self.trial, <char*>trial_bytes, sizeof(Trial))
            if keeps:
                keep_trial(state, &self.trial)
            else:
                undo_trial(state, &self.trial)
                self.version = version
                self.update_caches(&self.trial, saved_node_count, saved_route_count)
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

    cdef tuple ids_of(self, list visits):
        """Returns the ids of these stops.

        In a problem with transfers, equal ids in a row are given once. So the drops and collections of shipments at one
        stop at a transfer point give one id.
        """
        names = [self.ids[visit] for visit in visits]
        return tuple([name for name, _ in itertools.groupby(names)] if self.instance.data.has_transfers else names)

    cdef tuple stops_of(self, Index route):
        """Returns the ids of the route's stops, from the cache if it has them."""
        if route >= len(self.ids_by_route):
            self.ids_by_route += [None] * (route + 1 - len(self.ids_by_route))
        if self.ids_by_route[route] is None:
            self.ids_by_route[route] = self.ids_of(self.visits_on(route))
        return self.ids_by_route[route]

    cdef inline Index key_of(self, Index route) noexcept:
        """Returns the route's key in `indexes`: the route itself, or -1 - its kind if it is empty."""
        return route if self.placer.state.routes[route].size else -1 - self.placer.state.routes[route].kind

    cdef tuple shown_routes(self):
        """Returns the shown routes, and brings `shown`, `empty_count` and `indexes` up to date."""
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
        """Returns the shown routes, each as a tuple of ids."""
        self.enter()
        try:
            if self.shown_ids is None:
                self.shown_ids = tuple([self.stops_of(route) for route in self.shown_routes()])
            return self.shown_ids
        finally:
            self.is_busy = False

    cdef tuple shown_as(self, index):
        """Returns the shown route for an index, and how many vehicles of its kind the index lies beyond that route.

        The second is 0 for the index of a shown route. Past the last one, indices go through the empty routes again and
        again, and each pass stands for one more vehicle of each kind.
        """
        shown = self.shown_routes()
        if index < len(shown) or not self.empty_count:
            return shown[index], 0
        passes, place = divmod(index - len(shown), self.empty_count)
        return shown[len(shown) - self.empty_count + place], passes + 1

    def has_route(self, index):
        """Returns whether the index names a shown route, or a further vehicle that the fleet has left."""
        cdef const Fleet* fleet
        if index >= len(self.shown_routes()) and not self.empty_count:
            return False
        route, beyond = self.shown_as(index)
        fleet = &self.placer.state.fleets[self.placer.state.routes[<Index>route].kind]
        return beyond == 0 or beyond < fleet.most_routes - fleet.used_count

    cdef Index route_at(self, index) except -1:
        """Returns the route that an index stands for. It needs an open trial, since it may open routes."""
        cdef Routes* state = &self.placer.state
        cdef Index route, beyond, k
        route, beyond = self.shown_as(index)
        if beyond == 0:
            return route
        cdef const Fleet* fleet = &state.fleets[state.routes[route].kind]
        while fleet.opened_count - fleet.used_count <= beyond:
            open_route(state, state.routes[route].kind)
            native.check(state.error)
        empty_routes = [fleet.routes[k] for k in range(fleet.opened_count) if not state.routes[fleet.routes[k]].size]
        empty_routes.remove(route)
        return empty_routes[beyond - 1]

    def kind(self, index):
        """Returns the kind of vehicle of the route with this index."""
        return self.placer.state.routes[<Index>self.shown_as(index)[0]].kind

    def visits(self, index):
        """Returns the stops of the route with this index, as indices."""
        return self.visits_on(self.shown_as(index)[0])

    def route_index(self, Index visit):
        """Returns the index of the visit's route, or None if the visit is out."""
        self.shown_routes()
        return self.indexes.get(self.placer.state.nodes[visit].route) if is_placed(&self.placer.state, visit) else None

    def route_of(self, Index visit):
        """Returns the ids of the stops on the visit's route, or `()` if the visit is out."""
        cdef Index route = self.placer.state.nodes[visit].route
        self.enter()
        try:
            return () if route == NONE else self.stops_of(route)
        finally:
            self.is_busy = False

    def unassigned(self):
        """Returns the ids of the visits that are out, in the problem's order."""
        visits = sorted(self.out)
        self.out = set(visits)  # A set that was once large stays slow to iterate over, so it is made anew.
        return tuple([self.ids[visit] for visit in visits])

    def spare_reloads(self, visits):
        """Returns those of `visits` that are on no route. They are the interchangeable stops of one place to reload."""
        return [visit for visit in visits if not is_placed(&self.placer.state, visit)]

    cdef inline bint is_barred(self, Index group) noexcept:
        """Returns whether the group can't be inserted, since it is hopeless or an alternative to it is served."""
        return self.hopeless[group] or has_served_rival(&self.placer.state, group)

    def neighbours(self, Index visit):
        """Returns the ids of the visit's neighbours, nearest first."""
        cdef const Index* near = neighbours_of(&self.placer.adjacent, visit)
        if visit not in self.neighbour_ids:
            self.neighbour_ids[visit] = tuple([self.ids[near[k]] for k in range(self.placer.adjacent.width)
                                               if near[k] != visit])
        return self.neighbour_ids[visit]

    # Edits

    def remove(self, list visits):
        """Removes these visits with their groups and any that can't stay without them, and returns the ids of all.

        Returns None if only removing a committed stop (one that a vehicle under way must still serve) could make the
        routes feasible again.
        """
        removed = None
        self.begin_call()
        try:
            removed = remove_visits(&self.placer, visits, self.tables.ticks.underway.committed_stops)
            if removed and self.instance.data.has_extra_reloads:
                drop_needless_reloads(&self.placer, &self.trial)
        finally:
            self.end_call(bool(removed))
        return removed and [self.ids[visit] for visit in removed]

    def change(self, list routes, bint keeps):
        """Replaces some routes, each given as (index, visits), and undoes that again unless `keeps` is true.

        Returns the change in cost, in which a prize that is won counts as a saving, or None if the routes are
        infeasible.
        """
        cdef double old_cost = self.current_figures()[3]  # This is the cost less the prizes that are won.
        change = None
        self.begin_call()
        try:
            routes = [(self.route_at(index), visits) for index, visits in routes]
            if set_routes(&self.placer, routes, self.hopeless):
                change = self.current_figures()[3] - old_cost
        finally:
            self.end_call(keeps and change is not None)
        return change

    def adopt(self, list routes, dict choices, bint as_given):
        """Replaces all routes with these, each given as (kind, visits), and leaves out what is infeasible in them.

        `choices` has the places of their breaks and rests. If `as_given` is true, breaks move from there only to fit.
        Otherwise they also move to cheaper places.
        """
        cdef bint is_done = False
        self.begin_call()
        try:
            self.placer.evaluator.mode = AS_GIVEN if as_given else THOROUGH
            adopt(&self.placer, routes, choices, self.tables, self.hopeless)
            is_done = True
        finally:
            self.placer.evaluator.mode = THOROUGH
            self.end_call(is_done)

    def take(self, list placement):
        """Makes one of the placements that `placements` returned, and returns whether it is feasible."""
        cdef bint is_done = False
        self.begin_call()
        try:
            is_done = take_placement(&self.placer, placement)
        finally:
            self.end_call(is_done)
        return is_done

    def insert(self, Index visit, bint exact=True):
        """Inserts the visit's group at its cheapest placement, and returns False if it finds none.

        It uses the search's `place_group` where that is exact, and otherwise enumerates the placements. An enumeration
        that runs out of steps gives the cheapest that it has seen. If it has seen none, or the group is too large to
        enumerate, `place_group` is used after all. Without `exact`, it is used at once.
        """
        cdef Index group = self.instance.data.visits[visit].group
        cdef bint is_done = False
        if self.is_barred(group):
            return False
        if (exact and group_size(&self.instance.data, group) <= MOST_MEMBERS
                and not is_search_exact(&self.placer.state, group)):
            placements, is_complete = self.placements(visit, 1)
            if placements or is_complete:
                return bool(placements) and self.take(placements[0][1])
        self.begin_call()
        try:
            # WIDE tries every gap, and INFINITY sets no limit on the cost.
            is_done = place_group(&self.placer, group, WIDE, INFINITY) and reevaluate(&self.placer)
        finally:
            self.end_call(is_done)
        return is_done

    # Questions

    def placements(self, Index visit, double limit):
        """Returns up to `limit` placements of the visit's group, cheapest first, and whether the enumeration was
        complete.

        The group must be out. Each placement is (cost, [(stop, gap), ...]). The cost is the change in the plan's cost,
        less the group's prize. The stops are to be inserted in turn, each right after the node `gap`. The second result
        is False if the group is too large or the steps ran out.
        """
        cdef const Data* data = &self.instance.data
        cdef Index group = data.visits[visit].group
        cdef Cheapest search = Cheapest()
        if self.is_barred(group) or group_size(data, group) > MOST_MEMBERS:
            return [], bool(self.is_barred(group))
        self.begin_call()
        try:
            entries = search.find(&self.placer, visit, limit, MOST_PLACEMENT_STEPS)
        finally:
            self.end_call(False)
        options = [(-negated_cost - data.rewards[group].prize, placement) for negated_cost, _, placement in entries]
        return options, search.steps_left > 0

    def relocations(self, Index visit, double limit):
        """Returns what `placements` does, for a visit that is on a route and moves while all others stay. The other end
        of a shipment moves with it. Each placement begins with the stops to take out, whose gap is NONE. One of them
        may put the visit back where it is.
        """
        cdef Routes* state = &self.placer.state
        cdef const Visit* record = &state.data.visits[visit]
        cdef double old_cost = cost_without_route_price(state)
        cdef Cheapest search = Cheapest()
        removals = [(stop, NONE) for stop in ([visit, record.mate] if record.boarding_sign else [visit])]
        search.moves_alone = True
        self.begin_call()
        try:
            for stop, _ in removals:
                self.placer.removal.visits[0] = stop
                take_out(state, self.placer.removal.visits, 1)
            # If the routes are infeasible without the visit, their cost is no lower bound, and nothing may be pruned.
            entries = search.find(&self.placer, visit, limit if try_reevaluate(&self.placer) else INFINITY,
                                  MOST_PLACEMENT_STEPS)
        finally:
            self.end_call(False)
        options = [(search.old_cost - negated_cost - old_cost, removals + way) for negated_cost, _, way in entries]
        return options, search.steps_left > 0

    def draw_placements(self, Index visit, Py_ssize_t count):
        """Places the visit's group `count` times by the search's heuristic, and undoes that each time. Returns for each
        success a dict from the index of each route that has changed to its ids.
        """
        cdef Routes* state = &self.placer.state
        cdef Index group = state.data.visits[visit].group, route
        cdef Random random = self.placer.random
        cdef Py_ssize_t k
        results = []
        for _ in range(0 if self.is_barred(group) else count):
            changed = {}
            self.shown_routes()
            self.begin_call()
            try:
                if place_group(&self.placer, group, WIDE, INFINITY) and reevaluate(&self.placer):
                    for k in range(self.trial.saved_route_count, state.saved_route_count):
                        route = state.saved_routes[k].index
                        if state.routes[route].size:
                            changed[route] = (route if route in self.indexes else -1 - state.routes[route].kind,
                                              self.visits_on(route))
            finally:
                self.end_call(False)
            if changed:
                results.append(self.by_index(changed.values()))
        self.placer.random = random  # A question must not change what later edits do.
        return results

    def slots(self, Index visit):
        """Returns the intervals in which the visit could start, and whether the enumeration was complete, as in
        `placements`.

        Each interval is (low, high). For a visit that is out, they are the union over all placements of its group.
        """
        cdef Index group = self.instance.data.visits[visit].group
        cdef Slots search = Slots()
        if not is_placed(&self.placer.state, visit):
            if self.is_barred(group) or group_size(&self.instance.data, group) > MOST_MEMBERS:
                return [], bool(self.is_barred(group))
        self.begin_call()
        try:
            self.placer.evaluator.schedules_briefly = True  # No cost is asked for.
            intervals = search.find(&self.placer, visit, MOST_PLACEMENT_STEPS)
        finally:
            self.placer.evaluator.schedules_briefly = False
            self.end_call(False)
        return intervals, search.steps_left > 0

    def routes_after(self, list placement):
        """Returns a dict from the index of each route that a placement would change to that route's new ids.

        It changes nothing. A second new route of one kind gets an index past the last shown route; see `shown_as`.
        """
        cdef Index visit, gap, route
        self.shown_routes()
        visits_by_route, route_of = {}, {}
        for visit, gap in placement:
            # A gap may be named by a stop that the placement itself has just inserted.
            route = route_of[gap] if gap in route_of else self.placer.state.nodes[visit if gap == NONE else gap].route
            if route not in visits_by_route:
                visits_by_route[route] = self.visits_on(route)
            visits, route_of[visit] = visits_by_route[route], route
            if gap == NONE:
                visits.remove(visit)
            else:
                visits.insert(visits.index(gap) + 1 if is_visit(&self.placer.state, gap) else 0, visit)
        return self.by_index([(self.key_of(route), visits) for route, visits in visits_by_route.items()])

    cdef dict by_index(self, routes):
        """Returns a dict from index to ids, for routes that are each given as their `key_of` and their stops.
        `indexes` must be up to date.
        """
        ids_by_index = {}
        for key, visits in routes:
            index = self.indexes[key]
            while index in ids_by_index:
                index += self.empty_count
            ids_by_index[index] = self.ids_of(visits)
        return ids_by_index
