"""The loop of ruin, recreate and accept."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, int64_t, uint64_t

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport NONE, Index

from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.instance.instance cimport Data, Reward, group_size
from sdtn_vrp._search.placing.placer cimport NOTHING, Placer
from sdtn_vrp._search.routes.routes cimport Routes, Totals, Trial, cost_of
from sdtn_vrp._search.rules.evaluator cimport AS_GIVEN, THOROUGH
from sdtn_vrp._search.sisr.absent cimport Absence, Absent, Batch

cdef double EXCHANGE_SHARE = 0.6  # of ruins also try to exchange tails or vehicles
cdef double REFIT_SHARE = 0.03  # of ruins empty whole routes for another kind of vehicle, where costs differ
cdef double ABSENT_SEED_SHARE = 0.5  # of ruins are around a visit that is out, while there is one
cdef double UNBOUNDED_SHARE = 0.15  # In a fleet that is too small, this share of retries may serve more at any cost.

cdef enum:
    RETRIED = 10  # groups that are out and get a try in one iteration
    RETRIED_IF_TIGHT = 2  # while the fleet is minimized or the search relaxed, when nearly all tries fail
    RETRIED_IF_TOO_SMALL = 4


cdef inline bint rejoin(Placer* placer) noexcept nogil:
    """May join the cuts of a ruin in another way. False if the trial must be undone."""
    return (uniform(&placer.random) >= EXCHANGE_SHARE or exchange_tails(placer)) and reverse_between_cuts(placer)


cdef class Search(Workspace):
    cdef Index* seeds  # the visits that a ruin may start from
    cdef Index seed_count
    cdef Batch batch
    cdef Absent absent
    cdef Retries retries
    cdef Displacement displacement
    cdef Best best
    cdef Retiming retiming
    cdef double branching_share
    cdef Index fewest_routes  # 0 unless the fleet is being minimized
    cdef readonly Index closest  # the fewest groups that have been out since the last one was
    cdef public double mean_leg  # the cost of a mean leg, which is the unit of temperature
    cdef public int64_t iterations

    def __init__(self, tables, network, hopeless, uint64_t seed):
        Workspace.__init__(self, tables, network, hopeless, seed)
        self.prepare()
        self.start_from_here(True)

    cdef int prepare(self) except -1:
        self.seed_count = self.instance.data.first_reload
        self.seeds = <Index*>self.memory.share(np.arange(self.seed_count + 1, dtype=np.int32))
        allocate_absent(&self.absent, &self.batch, self.instance.data.group_count, self.memory)
        prepare_retries(&self.retries, &self.placer, self.memory)
        self.branching_share = branching_share(&self.placer)
        prepare_displacement(&self.displacement, &self.instance.data, self.memory, self.node_limit)
        prepare_retiming(&self.retiming, &self.placer, self.memory)
        allocate_best(&self.best, &self.instance.data, self.memory, self.node_limit)
        return 0

    cdef void start_from_here(self, bint is_first) noexcept:
        update_doubtful(&self.placer, &self.retries)
        list_absent(&self.placer, &self.absent, is_first)
        if is_first and (self.instance.data.has_priorities or self.instance.data.has_prizes):
            rank_absent(&self.instance.data, &self.absent, &self.batch)
        note_changes(&self.best, &self.placer.state)
        keep_if_best(&self.best, &self.placer.state)

    def adopt(self, list plan, dict choices):
        """Makes these routes the current ones, less what is wrong with them. Those left out await `construct`."""
        cdef Retimed before
        self.lay(plan, choices, THOROUGH, False)
        self.start_from_here(True)
        if self.instance.data.needs_scheduler:
            before = begin_retiming(&self.placer)
            self.lay(plan, choices, THOROUGH, False)
            end_retiming(&self.placer, &self.best, &before, True)

    def resume(self, list plan, dict choices):
        """As `adopt`, for routes that a search has left so."""
        self.lay(plan, choices, AS_GIVEN, False)
        self.start_from_here(False)

    def return_to_best(self):
        self.resume(self.best_plan(), self.best_choices())

    def polish(self):
        """Gives the pauses of the best routes the places that a plan would give them, until none gains by moving."""
        cdef Routes* state = &self.placer.state
        cdef double cost = INFINITY
        if not state.data.has_prices or not state.data.has_pauses or self.placer.evaluator.mode == THOROUGH:
            return
        if state.data.needs_scheduler:  # the final schedule then does this
            return
        while self.best.cost < cost:
            cost = self.best.cost
            self.lay(self.best_plan(), self.best_choices(), THOROUGH, False)
            self.start_from_here(False)

    def construct(self, double seconds):
        """Gives the groups that are out a first try, for about this long. True once all have had it."""
        cdef Routes* state = &self.placer.state
        cdef double deadline = min(now() + seconds, self.placer.deadline)
        cdef Trial trial
        with nogil:
            self.placer.removal.cut_count = 0
            while self.absent.untried and not (state.error or self.placer.evaluator.user_rule.has_failed) and now() < deadline:
                self.try_next_group()
            trial = begin_trial(state)
            if reschedule(state):
                self.keep(&trial)
            else:
                undo_trial(state, &trial)
            if self.absent.untried == 0 and not (state.error or self.placer.evaluator.user_rule.has_failed):
                find_doubtful(&self.placer, &self.retries)
                dismiss_doubtful(&self.retries, &self.absent)
        native.check(state.error)
        check_rule(&self.placer)
        return self.absent.untried == 0

    cdef void try_next_group(self) noexcept nogil:
        cdef Absent* absent = &self.absent
        cdef Index group = absent.groups[absent.untried - 1]
        self.batch.items[0].index, self.batch.count, self.batch.before = group, 1, Absence(0, 0, 0)
        cdef Trial trial = self.open_trial()
        cdef bint is_served = (not self.placer.state.error
                               and recreate(&self.placer, absent, &self.batch, INFINITY, NONE)
                               and self.batch.count == 0)
        if is_served:
            keep_trial(&self.placer.state, &trial)
            note_changes(&self.best, &self.placer.state)
        else:
            undo_trial(&self.placer.state, &trial)
        if is_served or now() < self.placer.deadline:
            absent.untried -= 1
            if is_served or self.placer.state.data.rewards[group].importance == 0:
                absent.count -= 1
                absent.groups[absent.untried] = absent.groups[absent.count]

    def minimize_fleet(self, Index fewest):
        """From now on, empties a route each time that all are served again, down to so many. 0 ends that."""
        self.fewest_routes = fewest
        self.placer.state.most_routes = INT32_MAX

    cdef void remove_one_route(self) noexcept nogil:
        cdef Placer* placer = &self.placer
        cdef Index most = placer.state.totals.used_routes - 1
        cdef Trial trial = self.open_trial()
        ruin_easiest_route(placer, &self.absent)
        if not reevaluate(placer):
            undo_trial(&placer.state, &trial)
            return
        self.batch.count = 0
        add_removed(placer, &self.batch)
        leave_out(placer.state.data, &self.absent, &self.batch)
        placer.state.most_routes, self.closest = most, self.absent.count
        self.keep(&trial)

    def relax(self, bint wanted):
        """Whether groups may stay out at a price, from now on."""
        self.absent.price_unit = self.mean_leg * wanted

    def price_worth(self, bint wanted):
        """Sets whether the fleet counts as too small from now on, so that the worth that is out has a price."""
        self.absent.importance_price = ABSENCE_PRICE * self.mean_leg if wanted else 0

    def anneal(self, int64_t until, double seconds, double progress, double per_iteration, double per_second,
               bint squeezing):
        """Iterates until `iterations` reaches `until`, or for about this long, or until a snapshot is taken.

        The share of the cooling that is done is progress + per_iteration * iterations + per_second * the time spent.
        """
        cdef double started = now(), spent = 0, heat
        cdef bint waiting = self.placer.checks.wanted != NOTHING
        if self.seed_count == 0 or self.instance.data.kind_count == 0:
            self.iterations = until
        with nogil:
            while self.iterations < until and not (self.placer.state.error or self.placer.evaluator.user_rule.has_failed):
                spent = now() - started
                if spent >= seconds:
                    break
                heat = temperature(self.mean_leg,
                                   min(progress + per_iteration * self.iterations + per_second * spent, 1))
                if 0 < self.fewest_routes < self.placer.state.totals.used_routes and self.serves_most():
                    self.remove_one_route()
                if self.absent.count or self.retries.doubtful_count:
                    self.step_on_credit(heat, squeezing)
                else:
                    self.step(heat, squeezing, True)
                self.iterations += 1
                if self.retiming.seen != NULL:
                    retime_if_near_best(&self.retiming, &self.placer, &self.best, self.mean_leg, self.iterations)
                if waiting and self.placer.checks.wanted == NOTHING:
                    break
        native.check(self.placer.state.error)
        check_rule(&self.placer)

    cdef void step(self, double heat, bint squeezing, bint may_retry) noexcept nogil:
        """Makes one iteration, and a displacement before it if one is due."""
        if self.may_displace():
            self.try_displacement(heat)
        self.iterate(heat, squeezing, may_retry)

    cdef void step_on_credit(self, double heat, bint squeezing) noexcept nogil:
        """Makes a step while some groups are out, and retries them only if their share of the work allows it."""
        cdef Retries* retries = &self.retries
        cdef int64_t before = work_done(&self.placer), worth = self.best.totals.served.importance, work
        cdef bint recalls = retries.doubtful_count > 0 and retries.recall_credit > 0
        cdef bint is_by_choice = self.fewest_routes or self.absent.price_unit != 0  # the search itself took them out
        cdef bint may_retry = recalls or is_by_choice or retries.credit > 0
        if recalls:
            recall_doubtful(&self.placer, retries, &self.absent)
        self.step(heat, squeezing, may_retry)
        work = work_done(&self.placer) - before + 1
        if recalls:
            retries.recall_credit -= work + (retries.doubtful_count + self.absent.count) // GAPS_IN_A_CHECK
            if update_doubtful(&self.placer, retries):
                retries.recall_credit = FIRST_CREDIT
            dismiss_doubtful(retries, &self.absent)
            return
        retries.recall_credit += RECALL_SHARE * work
        if self.best.totals.served.importance > worth:
            retries.credit = FIRST_CREDIT
        elif not is_by_choice and self.absent.count:
            retries.credit = min(retries.credit, FIRST_CREDIT)
            retries.credit += (retry_share(&self.placer, &self.absent, squeezing) - may_retry) * work

    cdef inline Trial open_trial(self) noexcept nogil:
        keep_spares(&self.placer.state)
        return begin_trial(&self.placer.state)

    cdef inline Index any_seed(self) noexcept nogil:
        return self.seeds[below(&self.placer.random, self.seed_count)]

    cdef inline Index draw_seed(self) noexcept nogil:
        """In a large problem, a ruin anywhere else seldom makes room for a visit that is out."""
        cdef const Data* data = self.placer.state.data
        cdef Index group
        if self.batch.count == 0 or uniform(&self.placer.random) >= ABSENT_SEED_SHARE:
            return self.any_seed()
        group = self.batch.items[0].index
        return data.members[data.first_member[group] + below(&self.placer.random, group_size(data, group))]

    cdef bint rebuild(self, const Trial* trial, Index seed, bint branching, double ceiling) noexcept nogil:
        """Ruin and recreate. False if the trial must be undone."""
        cdef Placer* placer = &self.placer
        cdef Routes* state = &placer.state
        cdef Index kind = draw_opening(placer)
        cdef bint refitting = state.data.has_fleet_choice and uniform(&placer.random) < REFIT_SHARE
        if refitting:
            kind = below(&placer.random, state.data.kind_count)
            ruin_for_kind(placer, kind, self.any_seed())
        else:
            ruin(placer, seed)
        add_removed(placer, &self.batch)
        if branching:
            branch_and_bound(placer, &self.batch)
        elif not (refitting or rejoin(placer)):
            return False
        self.batch.greed = draw_greed(placer)
        if state.data.has_transfers:
            draw_favoured(placer, self.batch.items, self.batch.count)
        # Even taking visits out can make routes infeasible, where travel breaks the triangle inequality.
        placer.evaluator.user_rule.is_lenient = True
        cdef bint is_whole = reevaluate(placer)
        placer.evaluator.user_rule.is_lenient = False
        if is_whole and state.data.has_extra_reloads:
            vary_reloads(placer)
        return (is_whole and recreate(placer, &self.absent, &self.batch, ceiling, kind)
                and evaluate(state, &placer.evaluator) and state.totals.used_routes <= state.most_routes
                and state.totals.refused_routes == 0 and self.tidy_reloads(trial))

    cdef inline bint tidy_reloads(self, const Trial* trial) noexcept nogil:
        """Drops the extra reloads that the routes of this trial can do without. Returns False after an error."""
        if self.placer.state.data.has_extra_reloads:
            drop_needless_reloads(&self.placer, trial)
        return not self.placer.state.error

    cdef void iterate(self, double heat, bint squeezing, bint may_retry) noexcept nogil:
        cdef Placer* placer = &self.placer
        cdef Routes* state = &placer.state
        cdef double ceiling = cost_of(state) + draw_tolerance(&placer.random, heat) + 1e-6
        cdef bint branching = self.branching_share > 0 and uniform(&placer.random) < self.branching_share
        cdef Index most = RETRIED if may_open(state) and not self.absent.price_unit else RETRIED_IF_TIGHT
        if self.absent.importance_price:
            most = RETRIED_IF_TOO_SMALL
            adjust_importance_price(&self.absent, self.serves_most(), self.mean_leg)
        cdef Index retried = min(self.absent.count, <Index>MOST_BRANCHED if branching else most) if may_retry else 0
        draw_absent(placer, &self.absent, &self.batch, retried)
        cdef Index seed = self.draw_seed()
        if self.absent.importance_price and retried < self.absent.count:
            draw_absent_near(placer, &self.absent, &self.batch, retried, seed)
        if state.data.has_prizes:
            add_prize_groups(placer, &self.batch, seed)
        ceiling += price_of_batch(state.data, &self.absent, &self.batch)
        if state.data.has_alternatives:
            self.batch.before.prize = absence_of_batch(state.data, &self.absent, &self.batch).prize
        cdef Trial trial = self.open_trial()
        cdef double limit = INFINITY if retried and not self.absent.price_unit else ceiling  # rank comes before cost
        if self.absent.importance_price and uniform(&placer.random) >= UNBOUNDED_SHARE:
            limit = ceiling
        if limit < INFINITY and not branching:
            start_estimating(state, &placer.evaluator)
            if placer.evaluator.is_estimating and state.data.has_linked_costs:  # no estimate sees what mates gain
                limit += self.mean_leg
        if (stop_estimating(state, &placer.evaluator, not state.error and self.rebuild(&trial, seed, branching, limit))
                and self.is_accepted(&trial, ceiling, squeezing)):
            self.absent.count -= retried
            retried = leave_out(placer.state.data, &self.absent, &self.batch)
            self.closest = min(self.closest, self.absent.count)
            self.keep(&trial)
        else:
            undo_trial(state, &trial)
        count_absences(state.data, &self.absent, retried, self.iterations)

    cdef inline bint may_displace(self) noexcept nogil:
        """Not for the groups that are out only because the fleet is being made smaller."""
        cdef Displacement* displacement = &self.displacement
        if not (displacement.is_needed and (self.absent.count or self.placer.state.data.has_prizes)):
            return False
        if self.absent.price_unit or (self.fewest_routes and not self.serves_most()):
            return False
        displacement.credit += displacement.allowance
        return displacement.credit > 0

    cdef void try_displacement(self, double heat) noexcept nogil:
        cdef Placer* placer = &self.placer
        cdef const Reward* served = &placer.state.totals.served
        cdef double ceiling = cost_of(&placer.state) - served.prize + draw_tolerance(&placer.random, heat)
        cdef Trial trial = self.open_trial()
        if (not placer.state.error and displace(placer, &self.displacement, &self.batch) and self.tidy_reloads(&trial)
                and (served.importance > trial.totals.served.importance or cost_of(&placer.state) - served.prize < ceiling)):
            if beats_best(&placer.state, &self.best):
                self.displacement.allowance = MOST_ALLOWANCE
            self.keep(&trial)
            list_absent(placer, &self.absent, False)
        else:
            undo_trial(&placer.state, &trial)

    cdef inline bint is_accepted(self, const Trial* trial, double ceiling, bint squeezing) noexcept nogil:
        """A relaxed search never saves a vehicle by leaving its visits out: no price could then buy it back."""
        cdef const Routes* state = &self.placer.state
        cdef Absence after = absence_of_batch(state.data, &self.absent, &self.batch)
        cdef double cost = cost_of(state) + price_of_batch(state.data, &self.absent, &self.batch)
        if state.data.has_alternatives:  # a rival may bring less than its leader, which stands for it in the batch
            after.importance = self.batch.before.importance + trial.totals.served.importance - state.totals.served.importance
            cost += trial.totals.served.prize - state.totals.served.prize - after.prize + self.batch.before.prize
        cdef bint is_cheap = cost < ceiling
        if self.absent.importance_price:
            return is_cheap or state.totals.served.importance > self.best.totals.served.importance
        if not self.absent.price_unit:
            return accepts(self.batch.before, after, is_cheap, squeezing)
        return is_cheap and (state.totals.used_routes >= trial.totals.used_routes or self.serves_most())

    cdef inline void keep(self, const Trial* trial) noexcept nogil:
        keep_trial(&self.placer.state, trial)
        note_changes(&self.best, &self.placer.state)
        keep_if_best(&self.best, &self.placer.state)

    cdef inline bint serves_most(self) noexcept nogil:
        return self.placer.state.totals.served.importance >= self.best.totals.served.importance

    def best_plan(self):
        return self.plan_of(&self.best.routes)

    def best_choices(self):
        return self.choices_of(&self.best.routes)

    def best_figures(self):
        """As `current_figures`."""
        cdef const Totals* totals = &self.best.totals
        return totals.placed_visits, totals.served.importance, totals.used_routes, self.best.cost

    def untried_groups(self):
        return [self.absent.groups[k] for k in range(self.absent.untried)]

    def work_done(self):
        """Returns the steps of all its work so far, by which it shares out its time among groups that are out."""
        return work_done(&self.placer)

    def groups_that_were_out(self):
        """Returns the number of groups that have stayed out after some retry."""
        cdef Index group
        return sum([self.absent.absences[group] > 0 for group in range(self.instance.data.group_count)])

    @property
    def absent_count(self):
        return self.absent.count

    @property
    def is_short(self):
        """Whether the current routes are worth less than the best."""
        return not self.serves_most()
