"""The loop of ruin, recreate and accept."""

from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, int64_t, uint64_t

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport NONE, Index

from sdtn_vrp._search.accept cimport accepts, temperature, tolerance
from sdtn_vrp._search.barter cimport price_of_batch
from sdtn_vrp._search.instance cimport Data, Stake, group_size
from sdtn_vrp._search.random cimport below, uniform
from sdtn_vrp._search.routes cimport Routes, Totals, Trial, cost_of
from sdtn_vrp._search.work cimport NOTHING, Absence, Batch, Waiting, Work

cdef enum:
    RETRIED = 10  # groups that are out and get a try in one iteration
    RETRIED_IF_TIGHT = 2  # while shedding or bartering, when nearly all tries fail


cdef class Search(Board):
    cdef Batch batch
    cdef Absent absent
    cdef Displacement displacement
    cdef Best best
    cdef double weave_share
    cdef Index fewest_routes  # 0 unless routes are being shed
    cdef readonly Index closest  # the fewest groups that have been out since the last one was
    cdef public double leg  # the cost of a mean leg, which is the unit of temperature
    cdef public int64_t iterations

    def __init__(self, tables, network, hopeless, uint64_t seed, settings):
        Board.__init__(self, tables, network, hopeless, seed, settings)
        self.prepare()
        self.start_from_here(True)

    cdef int prepare(self) except -1:
        cdef Py_ssize_t groups = self.instance.data.group_count
        self.batch.items = <Waiting*>self.memory.allocate(groups, sizeof(Waiting))
        self.absent.groups = <Index*>self.memory.allocate(groups, sizeof(Index))
        self.weave_share = weave_share(&self.work)
        prepare_displacement(&self.displacement, &self.instance.data, self.memory, self.node_limit)
        allocate_best(&self.best, &self.instance.data, self.memory, self.node_limit)
        return 0

    cdef void start_from_here(self, bint is_first) noexcept:
        list_absent(&self.work, &self.absent, is_first)
        if is_first and (self.instance.data.has_priorities or self.instance.data.has_prizes):
            rank_absent(&self.instance.data, &self.absent, &self.batch)
        note_changes(&self.best, &self.work.state)
        keep_if_best(&self.best, &self.work.state)

    def adopt(self, list plan, dict days):
        """Makes these routes the current ones, less what is wrong with them. Those left out await `construct`."""
        self.lay(plan, days, False)
        self.start_from_here(True)

    def resume(self, list plan, dict days):
        """As `adopt`, for routes that a search has left so."""
        self.lay(plan, days, False)
        self.start_from_here(False)

    def return_to_best(self):
        self.resume(self.best_plan(), self.best_days())

    def construct(self, double seconds):
        """Gives the groups that are out a first try, for about this long. True once all have had it."""
        cdef Routes* state = &self.work.state
        cdef double deadline = min(now() + seconds, self.work.deadline)
        cdef Trial trial
        with nogil:
            self.work.cut_count = 0
            while self.absent.untried and not state.error and now() < deadline:
                self.try_first()
            trial = begin_trial(state)
            if reschedule(state) and conclude(&self.work):
                self.keep(&trial)
            else:
                undo_trial(state, &trial)
        native.check(state.error)
        return self.absent.untried == 0

    cdef void try_first(self) noexcept nogil:
        cdef Absent* absent = &self.absent
        cdef Index group = absent.groups[absent.untried - 1]
        self.batch.items[0].group, self.batch.count, self.batch.before = group, 1, Absence(0, 0)
        cdef Trial trial = self.open_trial()
        cdef bint is_served = (not self.work.state.error and recreate(&self.work, &self.batch, INFINITY, NONE)
                               and self.batch.count == 0)
        if is_served:
            keep_trial(&self.work.state, &trial)
            note_changes(&self.best, &self.work.state)
        else:
            undo_trial(&self.work.state, &trial)
        if is_served or now() < self.work.deadline:
            absent.untried -= 1
            if is_served or self.work.state.data.stakes[group].worth == 0:
                absent.count -= 1
                absent.groups[absent.untried] = absent.groups[absent.count]

    def shed_routes(self, Index fewest):
        """From now on, empties a route each time that all are served again, down to so many. 0 ends that."""
        self.fewest_routes = fewest
        self.work.state.most_routes = INT32_MAX

    cdef void shed_route(self) noexcept nogil:
        cdef Work* work = &self.work
        cdef Index most = work.state.totals.used - 1
        cdef Trial trial = self.open_trial()
        ruin_easiest_route(work)
        if not (reschedule(&work.state) and settle(work) and conclude(work)):
            undo_trial(&work.state, &trial)
            return
        self.batch.count = 0
        add_removed(work, &self.batch)
        leave_out(work, &self.absent, &self.batch)
        work.state.most_routes, self.closest = most, self.absent.count
        self.keep(&trial)

    def barter(self, bint wanted):
        """Whether groups may stay out at a price, from now on."""
        self.work.price_unit = self.leg * wanted

    def anneal(self, int64_t until, double seconds, double progress, double per_iteration, double per_second,
               bint squeezing):
        """Iterates until `iterations` reaches `until`, or for about this long, or until a snapshot is taken.

        The share of the cooling that is done is progress + per_iteration * iterations + per_second * the time spent.
        """
        cdef double started = now(), spent = 0, heat
        cdef bint waiting = self.work.wanted != NOTHING
        if self.work.seed_count == 0 or self.instance.data.kind_count == 0:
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
                if self.may_displace():
                    self.try_displacement(heat)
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
            return self.work.seeds[below(&self.work.random, self.work.seed_count)]
        group = self.batch.items[0].group
        return data.members[data.first_member[group] + below(&self.work.random, group_size(data, group))]

    cdef bint rebuild(self, Index seed, bint weaving, double ceiling) noexcept nogil:
        """Ruin and recreate. False if the trial must be undone."""
        cdef Work* work = &self.work
        cdef Routes* state = &work.state
        cdef Index kind = draw_opening(work)
        cdef bint refitting = state.data.has_fleet_choice and uniform(&work.random) < work.settings.refit_share
        if refitting:
            kind = below(&work.random, state.data.kind_count)
            ruin_for(work, kind)
        else:
            ruin(work, seed)
        add_removed(work, &self.batch)
        if weaving:
            weave_batch(work, &self.batch)
        elif not refitting and uniform(&work.random) < work.settings.exchange_share and not exchange(work):
            return False
        work.greed = draw_greed(work)
        if state.data.has_transfers:
            draw_favoured(work, &self.batch)
        # Even taking visits out can make routes infeasible, where travel breaks the triangle inequality.
        return (reschedule(state) and settle(work) and recreate(work, &self.batch, ceiling, kind) and settle(work)
                and state.totals.used <= state.most_routes)

    cdef void iterate(self, double heat, bint squeezing) noexcept nogil:
        cdef Work* work = &self.work
        cdef Routes* state = &work.state
        cdef double ceiling = cost_of(state) + tolerance(&work.random, heat) + 1e-6
        cdef bint weaving = self.weave_share > 0 and uniform(&work.random) < self.weave_share
        cdef Index most = RETRIED if may_open(state) and not work.price_unit else RETRIED_IF_TIGHT
        cdef Index retried = min(self.absent.count, <Index>MOST_WOVEN if weaving else most)
        draw_absent(work, &self.absent, &self.batch, retried)
        cdef Index seed = self.draw_seed()
        if state.data.has_prizes:
            offer_prizes(work, &self.batch, seed)
        ceiling += price_of_batch(work, &self.batch)
        cdef Trial trial = self.open_trial()
        if (not state.error and self.rebuild(seed, weaving, INFINITY if retried and not work.price_unit else ceiling)
                and self.is_accepted(&trial, ceiling, squeezing)
                and (not state.data.has_days or (conclude(work) and self.is_accepted(&trial, ceiling, squeezing)))):
            self.absent.count -= retried
            retried = leave_out(work, &self.absent, &self.batch)
            self.closest = min(self.closest, self.absent.count)
            self.keep(&trial)
        else:
            undo_trial(state, &trial)
        count_absences(work, &self.absent, retried, self.iterations)

    cdef inline bint may_displace(self) noexcept nogil:
        """Not for the groups that are out only because the fleet is being made smaller."""
        cdef Displacement* own = &self.displacement
        if not (own.is_needed and (self.absent.count or self.work.state.data.has_prizes)):
            return False
        if self.work.price_unit or (self.fewest_routes and not self.serves_most()):
            return False
        own.credit += own.allowance
        return own.credit > 0

    cdef void try_displacement(self, double heat) noexcept nogil:
        cdef Work* work = &self.work
        cdef const Stake* served = &work.state.totals.served
        cdef double ceiling = cost_of(&work.state) - served.prize + tolerance(&work.random, heat)
        cdef Trial trial = self.open_trial()
        if (not work.state.error and displace(work, &self.displacement, &self.batch)
                and (served.worth > trial.totals.served.worth or cost_of(&work.state) - served.prize < ceiling)):
            if beats(&work.state, &self.best):
                self.displacement.allowance = MOST_ALLOWANCE
            self.keep(&trial)
            list_absent(work, &self.absent, False)
        else:
            undo_trial(&work.state, &trial)

    cdef inline bint is_accepted(self, const Trial* trial, double ceiling, bint squeezing) noexcept nogil:
        """A barter never saves a vehicle by leaving its visits out: no price could then buy it back."""
        cdef const Routes* state = &self.work.state
        cdef bint is_cheap = cost_of(state) + price_of_batch(&self.work, &self.batch) < ceiling
        if not self.work.price_unit:
            return accepts(self.batch.before, weigh_batch(&self.work, &self.batch), is_cheap, squeezing)
        return is_cheap and (state.totals.used >= trial.totals.used or self.serves_most())

    cdef inline void keep(self, const Trial* trial) noexcept nogil:
        keep_trial(&self.work.state, trial)
        note_changes(&self.best, &self.work.state)
        keep_if_best(&self.best, &self.work.state)

    cdef inline bint serves_most(self) noexcept nogil:
        return self.work.state.totals.served.worth >= self.best.totals.served.worth

    def best_plan(self):
        return self.plan_of(&self.best.routes)

    def best_days(self):
        return self.days_of(&self.best.routes, self.best.paid)

    def best_figures(self):
        """As `current_figures`."""
        cdef const Totals* totals = &self.best.totals
        return totals.placed, totals.served.worth, totals.used, self.best.cost

    def untried_groups(self):
        return [self.absent.groups[k] for k in range(self.absent.untried)]

    @property
    def absent_count(self):
        return self.absent.count

    @property
    def is_short(self):
        """Whether the current routes are worth less than the best."""
        return not self.serves_most()
