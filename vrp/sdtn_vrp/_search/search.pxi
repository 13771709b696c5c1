"""The loop of ruin, recreate and accept, and the best routes that it has seen."""

from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, INT64_MAX, int64_t, uint64_t, uint8_t

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport NONE, Index

from sdtn_vrp._search.accept cimport accepts, temperature, tolerance
from sdtn_vrp._search.barter cimport lower_claims, price_of_batch
from sdtn_vrp._search.instance cimport Data, Visit, group_size
from sdtn_vrp._search.neighbours cimport AS_PREDECESSOR, AS_SUCCESSOR, BY_DISTANCE
from sdtn_vrp._search.random cimport below, uniform
from sdtn_vrp._search.routes cimport Routes, Trial, cost_of, departure, is_placed, is_visit, plain_cost
from sdtn_vrp._search.work cimport (
    NOTHING, PARTIAL, REJECTED, Absence, Batch, Drop, Level, Position, Snapshot, Waiting, Work, take_snapshot,
)

cdef enum:
    ADJACENT = 100  # neighbours that a ruin may walk
    RETRIED = 10  # groups that are out and get a try in one iteration
    RETRIED_IF_TIGHT = 2  # while shedding or bartering, when nearly all tries fail
    LOWER_EVERY = 16  # iterations


cdef class Search:
    """`network` holds a point for each visit and the links of all groups but the `hopeless` ones."""

    cdef Instance instance
    cdef object network
    cdef const uint8_t* hopeless
    cdef Work work
    cdef Batch batch
    cdef Index* absent  # the groups that are out
    cdef readonly Index absent_count
    cdef Index untried  # the first so many of them have had no try yet
    cdef double weave_share
    cdef Index fewest_routes  # 0 unless routes are being shed
    cdef readonly Index closest  # the fewest groups that have been out since the last one was
    cdef public double leg  # the cost of a mean leg, which is the unit of temperature
    cdef Snapshot best
    cdef Index* changed  # the nodes in which the current routes differ from the best
    cdef Index changed_count
    cdef bint* is_changed
    cdef readonly Index best_placed
    cdef readonly Index best_used
    cdef readonly double best_cost
    cdef readonly int64_t iterations

    def __init__(self, tables, network, hopeless, uint64_t seed, settings):
        self.instance = Instance(tables)
        self.hopeless = <const uint8_t*>self.instance.share(hopeless)
        self.work.settings = settings
        self.work.random = seed
        self.allocate()
        self.list_neighbours()
        self.work.state.net = native.borrow(network)
        self.network = network
        self.work.state.spares = 1 + max(map(len, tables.groups), default=1)
        self.work.deadline = INFINITY
        self.weave_share = weave_share(&self.work)
        self.adopt([])
        self.narrow_windows()

    def close(self):
        """Gives the network back. Nothing else may be called afterwards."""
        native.give_back(self.network)

    cdef int allocate(self) except -1:
        cdef Instance memory = self.instance
        cdef Py_ssize_t nodes = allocate_routes(&self.work.state, memory) + 1, groups = memory.data.group_count
        cdef int k
        self.work.stamps = <int64_t*>memory.allocate(nodes, sizeof(int64_t))
        self.work.removed = <Index*>memory.allocate(nodes, sizeof(Index))
        self.work.cuts = <Index*>memory.allocate(nodes, sizeof(Index))
        self.work.nodes = <Index*>memory.allocate(nodes, sizeof(Index))
        self.work.drops = <Drop*>memory.allocate(nodes * memory.data.has_shipments, sizeof(Drop))
        self.work.levels = <Level*>memory.allocate(memory.data.visit_count + 1, sizeof(Level))
        self.work.crews = <Waiting*>memory.allocate(memory.data.visit_count, sizeof(Waiting))
        rate_crews(&self.work, memory)
        self.work.snapshot.next = <Index*>memory.allocate(nodes, sizeof(Index))
        for k in range(2):
            self.work.positions[k].items = <Position*>memory.allocate(nodes, sizeof(Position))
        self.best.next = <Index*>memory.allocate(nodes, sizeof(Index))
        self.changed = <Index*>memory.allocate(nodes, sizeof(Index))
        self.is_changed = <bint*>memory.allocate(nodes, sizeof(bint))
        self.batch.items = <Waiting*>memory.allocate(groups, sizeof(Waiting))
        self.absent = <Index*>memory.allocate(groups, sizeof(Index))
        self.work.claims = <double*>memory.allocate(groups, sizeof(double))
        self.work.absences = <int64_t*>memory.allocate(groups, sizeof(int64_t))
        return 0

    cdef int list_neighbours(self) except -1:
        cdef Work* work = &self.work
        cdef Index count = self.instance.data.visit_count, near = work.settings.near
        prepare_atlas(&work.atlas, self.instance, work.settings.wait_weight, max(ADJACENT, near))
        work.atlas.time_weight = work.settings.time_weight * self.instance.data.has_shipments
        work.adjacent = new_neighbours(self.instance, &work.atlas, BY_DISTANCE, max(min(ADJACENT, count - 1), 1))
        if count >= work.settings.narrow_from:
            work.predecessors = new_neighbours(self.instance, &work.atlas, AS_PREDECESSOR, near)
            work.successors = new_neighbours(self.instance, &work.atlas, AS_SUCCESSOR, near)
        return 0

    cdef void narrow_windows(self) noexcept:
        """To what links and rides leave of them, which is what nearness should go by."""
        cdef Visit* visits = <Visit*>self.instance.data.visits
        cdef Index visit
        for visit in range(self.instance.data.visit_count):
            visits[visit].opens = native.earliest(self.work.state.net, visit)
            visits[visit].closes = native.latest(self.work.state.net, visit)

    def give_up_in(self, double seconds):
        """Even in the middle of a step. Without this call every step runs to its end, so a search repeats exactly."""
        self.work.deadline = now() + seconds

    def adopt(self, list plan):
        """Makes these routes the current ones, less what is wrong with them. Those left out await `construct`."""
        cdef const Data* data = &self.instance.data
        cdef Index group, place
        adopt(&self.work, plan, self.hopeless)
        self.absent_count = 0
        for group in range(data.group_count):
            if not (self.hopeless[group] or is_placed(&self.work.state, data.members[data.first_member[group]])):
                place = below(&self.work.random, self.absent_count + 1)
                self.absent[self.absent_count] = self.absent[place]
                self.absent[place] = group
                self.absent_count += 1
        self.untried = self.absent_count
        self.note_changes()

    def construct(self, double seconds):
        """Gives the groups that are out a first try, for about this long. True once all have had it."""
        cdef Routes* state = &self.work.state
        cdef double deadline = min(now() + seconds, self.work.deadline)
        cdef Trial trial
        with nogil:
            self.work.cut_count = 0
            while self.untried and not state.error and now() < deadline:
                self.batch.items[0].group = self.absent[self.untried - 1]
                self.batch.count, self.batch.before = 1, Absence(0, 0)
                trial = self.open_trial()
                if not state.error and recreate(&self.work, &self.batch, INFINITY, NONE) and self.batch.count == 0:
                    self.untried, self.absent_count = self.untried - 1, self.absent_count - 1
                    self.absent[self.untried] = self.absent[self.absent_count]
                    self.keep(&trial)
                else:
                    self.untried -= now() < self.work.deadline
                    undo_trial(state, &trial)
        native.check(state.error)
        return self.untried == 0

    def shed_routes(self, Index fewest):
        """From now on, empties a route each time that all are served again, down to so many. 0 ends that."""
        self.fewest_routes = fewest
        self.work.state.most_routes = INT32_MAX

    cdef void shed_route(self) noexcept nogil:
        """The route whose visits have been out least, and among those the shortest."""
        cdef Work* work = &self.work
        cdef Routes* state = &work.state
        cdef Index route, node, chosen = NONE, k, most = state.totals.used - 1
        cdef int64_t weight, least = INT64_MAX
        for route in range(state.route_count):
            weight, node = 0, state.nodes[departure(state, route)].next
            while is_visit(state, node):
                weight, node = weight + 1 + self.work.absences[state.data.visits[node].group], state.nodes[node].next
            if 0 < weight < least:
                chosen, least = route, weight
        cdef Trial trial = self.open_trial()
        begin_ruin(work)
        remove_route(work, chosen)
        end_ruin(work)
        if not reschedule(state):
            undo_trial(state, &trial)
            return
        count_lateness(state)
        self.batch.count = 0
        self.add_removed()
        for k in range(self.batch.count):
            self.absent[self.absent_count + k] = self.batch.items[k].group
        self.absent_count += self.batch.count
        state.most_routes, self.closest = most, self.absent_count
        self.keep(&trial)

    def barter(self, bint wanted):
        """Whether groups may stay out at a price, from now on."""
        self.work.price_unit = self.leg * wanted

    def untried_groups(self):
        return [self.absent[k] for k in range(self.untried)]

    def leg_lengths(self):
        """Of the current routes."""
        cdef const Routes* state = &self.work.state
        cdef Index node
        return [state.nodes[node].length for node in range(departure(state, state.route_count))]

    def anneal(self, int64_t until, double seconds, double progress, double per_iteration, double per_second,
               bint squeezing):
        """Iterates until `iterations` reaches `until`, or for about this long, or until a snapshot is taken.

        The share of the cooling that is done is progress + per_iteration * iterations + per_second * the time spent.
        """
        cdef double started = now(), spent = 0, heat
        cdef bint waiting = self.work.wanted != NOTHING
        if self.instance.data.visit_count == 0 or self.instance.data.kind_count == 0:
            self.iterations = until
        with nogil:
            while self.iterations < until and not self.work.state.error:
                spent = now() - started
                if spent >= seconds:
                    break
                heat = temperature(&self.work.settings, self.leg,
                                   min(progress + per_iteration * self.iterations + per_second * spent, 1))
                if 0 < self.fewest_routes < self.work.state.totals.used and self.serves_most():
                    self.shed_route()
                self.iterate(heat, squeezing)
                self.iterations += 1
                if waiting and self.work.wanted == NOTHING:
                    break
        native.check(self.work.state.error)

    cdef inline Trial open_trial(self) noexcept nogil:
        keep_spares(&self.work.state)
        return begin_trial(&self.work.state)

    cdef inline Index draw_seed(self) noexcept nogil:
        """In a large problem, a ruin anywhere else seldom makes room for a visit that is out."""
        cdef const Data* data = self.work.state.data
        cdef Index group
        if self.batch.count == 0 or uniform(&self.work.random) >= self.work.settings.absent_seed_share:
            return below(&self.work.random, data.visit_count)
        group = self.batch.items[0].group
        return data.members[data.first_member[group] + below(&self.work.random, group_size(data, group))]

    cdef bint rebuild(self, bint weaving, double ceiling) noexcept nogil:
        """Ruin and recreate. False if the trial must be undone."""
        cdef Work* work = &self.work
        cdef Routes* state = &work.state
        cdef Index kind = draw_opening(work)
        cdef bint refitting = state.data.has_fleet_choice and uniform(&work.random) < work.settings.refit_share
        if refitting:
            kind = below(&work.random, state.data.kind_count)
            ruin_for(work, kind)
        else:
            ruin(work, self.draw_seed())
        self.add_removed()
        if weaving:
            weave_batch(work, &self.batch)
        elif not refitting and uniform(&work.random) < work.settings.exchange_share and not exchange(work):
            return False
        # Even taking visits out can make routes infeasible, where travel breaks the triangle inequality.
        if not reschedule(state):
            return False
        count_lateness(state)
        if not recreate(work, &self.batch, ceiling, kind):
            return False
        count_lateness(state)
        return state.totals.used <= state.most_routes

    cdef void iterate(self, double heat, bint squeezing) noexcept nogil:
        cdef Work* work = &self.work
        cdef Routes* state = &work.state
        cdef double ceiling = cost_of(state) + tolerance(&work.random, heat) + 1e-6
        cdef bint weaving = self.weave_share > 0 and uniform(&work.random) < self.weave_share
        cdef Index most = RETRIED if may_open(state) and not work.price_unit else RETRIED_IF_TIGHT
        cdef Index retried = min(self.absent_count, <Index>MOST_WOVEN if weaving else most), k
        self.batch.before = self.draw_absent(retried)
        ceiling += price_of_batch(work, &self.batch)
        cdef Trial trial = self.open_trial()
        if (not state.error and self.rebuild(weaving, INFINITY if retried and not work.price_unit else ceiling)
                and self.is_accepted(&trial, ceiling, squeezing)):
            self.absent_count -= retried
            for k in range(self.batch.count):
                self.absent[self.absent_count] = self.batch.items[k].group
                self.absent_count += 1
            retried, self.closest = self.batch.count, min(self.closest, self.absent_count)
            self.keep(&trial)
        else:
            undo_trial(state, &trial)
        self.count_absences(retried)

    cdef inline bint is_accepted(self, const Trial* trial, double ceiling, bint squeezing) noexcept nogil:
        """A barter never saves a vehicle by leaving its visits out: no price could then buy it back."""
        cdef const Routes* state = &self.work.state
        if not self.work.price_unit:
            return accepts(self.batch.before, self.weigh_batch(), cost_of(state) < ceiling, squeezing)
        if state.totals.used < trial.totals.used and state.totals.placed < self.best_placed:
            return False
        return cost_of(state) + price_of_batch(&self.work, &self.batch) < ceiling

    cdef inline void count_absences(self, Index tried) noexcept nogil:
        """Of the groups that had a try and are out, which are the last in their list."""
        cdef Work* work = &self.work
        cdef Index k
        for k in range(self.absent_count - tried, self.absent_count):
            work.absences[self.absent[k]] += 1
            if work.price_unit:
                work.claims[self.absent[k]] += work.settings.claim_step
        if work.price_unit and self.absent_count == 0 and self.iterations % LOWER_EVERY == 0:
            lower_claims(work, LOWER_EVERY)

    cdef Absence draw_absent(self, Index count) noexcept nogil:
        """Starts the batch with some of the groups that are out, which go to the end of their list."""
        cdef Index k, place, last
        for k in range(count):
            last = self.absent_count - 1 - k
            place = below(&self.work.random, last + 1)
            self.absent[place], self.absent[last] = self.absent[last], self.absent[place]
            self.batch.items[k].group = self.absent[last]
        self.batch.count = count
        return self.weigh_batch()

    cdef void add_removed(self) noexcept nogil:
        cdef const Data* data = self.work.state.data
        cdef Index k = 0, group
        while k < self.work.removed_count:
            group = data.visits[self.work.removed[k]].group
            self.batch.items[self.batch.count].group = group
            self.batch.count += 1
            k += group_size(data, group)

    cdef Absence weigh_batch(self) noexcept nogil:
        cdef Absence absence = Absence(0, 0)
        cdef Index k
        for k in range(self.batch.count):
            absence.visits += group_size(self.work.state.data, self.batch.items[k].group)
            absence.weight += self.work.absences[self.batch.items[k].group]
        return absence

    cdef inline void keep(self, const Trial* trial) noexcept nogil:
        keep_trial(&self.work.state, trial)
        self.note_changes()

    cdef inline bint serves_most(self) noexcept nogil:
        return self.work.state.totals.placed == self.best_placed

    cdef inline bint beats_best(self) noexcept nogil:
        cdef const Routes* state = &self.work.state
        if state.totals.placed != self.best_placed:
            return state.totals.placed > self.best_placed
        if state.data.route_price and state.totals.used != self.best_used:
            return state.totals.used < self.best_used
        return plain_cost(state) < self.best_cost - 1e-6

    cdef void note_changes(self) noexcept nogil:
        """After a trial is kept. The best routes follow in time proportional to what has changed."""
        cdef const Routes* state = &self.work.state
        cdef Py_ssize_t k
        cdef Index node
        for k in range(state.saved_node_count):
            node = state.saved_nodes[k].index
            self.changed[self.changed_count] = node
            self.changed_count += not self.is_changed[node]
            self.is_changed[node] = True
        if self.beats_best():
            self.best_placed, self.best_used, self.best_cost = state.totals.placed, state.totals.used, plain_cost(state)
            for k in range(self.best.route_count, state.route_count):
                self.best.next[departure(state, k)] = state.nodes[departure(state, k)].next
            self.best.route_count = state.route_count
            for k in range(self.changed_count):
                self.best.next[self.changed[k]] = state.nodes[self.changed[k]].next
                self.is_changed[self.changed[k]] = False
            self.changed_count = 0

    cdef list plan_of(self, const Snapshot* snapshot):
        cdef const Routes* state = &self.work.state
        cdef Index route, node
        plan = []
        for route in range(snapshot.route_count):
            visits = []
            node = snapshot.next[departure(state, route)]
            while is_visit(state, node):
                visits.append(node)
                node = snapshot.next[node]
            if visits:
                plan.append((state.routes[route].kind, visits))
        return sorted(plan)

    def best_plan(self):
        return self.plan_of(&self.best)

    def current_plan(self):
        take_snapshot(&self.work.state, &self.work.snapshot)
        return self.plan_of(&self.work.snapshot)

    def watch_for(self, bint rejected):
        """Asks for a snapshot of the next move that an exact check rejects, or else of half-rebuilt routes."""
        self.work.wanted = REJECTED if rejected else PARTIAL

    def caught(self):
        """The plan that `watch_for` asked for, or None if none came. Ends the watch."""
        if self.work.wanted != NOTHING:
            self.work.wanted = NOTHING
            return None
        return self.plan_of(&self.work.snapshot)

    @property
    def placed(self):
        return self.work.state.totals.placed

    @property
    def cost(self):
        return plain_cost(&self.work.state)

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
