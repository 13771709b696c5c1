"""Runs the main loop of SISR: ruin, recreate and accept. driver/ calls it in slices, and switches its modes.

A *group* is one visit, or several that links or a shipment join, and is *out* if it is unassigned. The *batch* holds
the groups that a recreate is to place. A *trial* is a transaction on the routes, which is kept or undone. *Importance*
is the integer that ranks what is left out. It comes before any cost, except while the search is *relaxed* or the fleet
is *too small*, when what is out has a price (see absent.pxd). While *squeezing*, groups that are often out may get in
at any cost (see accept.pxi). *Doubtful* groups and their *recalls* are described in retries.pxi. Costs are in ticks.

The search is relaxed while `absent.price_unit` is not 0, and the fleet counts as too small while
`absent.importance_price` is not 0. A *displacement* trades one group for many of lower rank; see displace.pxi. A
*pause* is a break or a rest, and a ruin's *cuts* are the gaps that it leaves.
"""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, int64_t, uint64_t

from sdtn cimport native
from sdtn._platform cimport now
from sdtn.native cimport NONE, Index

from sdtn_vrp._builder.compiled cimport is_past_deadline
from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.instance.instance cimport Data, Reward, group_size
from sdtn_vrp._search.placing.placer cimport ALL_WHOLE, NOTHING, Extent, Placer
from sdtn_vrp._search.routes.routes cimport Routes, Totals, Trial, cost_of
from sdtn_vrp._search.rules.evaluator cimport AS_GIVEN, QUICK, THOROUGH
from sdtn_vrp._search.sisr.absent cimport Absence, Absent, Batch

cdef double EXCHANGE_SHARE = 0.6  # This share of the ruins also tries to exchange the tails or vehicles of two routes.
# Where kinds of vehicle differ in cost, this share of the ruins empties whole routes for a vehicle of a random kind.
cdef double REFIT_SHARE = 0.03
# Of the iterations that retry groups that are out, this share ruins the routes around a visit of one of them.
cdef double ABSENT_SEED_SHARE = 0.5
cdef double UNBOUNDED_SHARE = 0.15  # In a fleet that is too small, this share of retries may serve more at any cost.

cdef double SERIES_SHARE = 0.3  # Where there are series, this share of the ruins removes whole ones.
cdef double GUIDE_WIDTH = 1  # The guide's widths are this share of what a visit adds, times the heat in mean legs.
cdef double PUSH_WIDTH = 0.2  # They have at most this share while the search pushes.
cdef double FIRST_GUIDE_WIDTH = 0.5  # They have this share while the first routes are built.

cdef enum:
    # No estimate sees what linked visits on other routes gain. With up to so many visits, exact costs are cheap enough.
    FEW_LINKED_VISITS = 50
    REFIT_PERIOD = 16  # The guide is refitted after this many iterations, and one more for every four vehicles.
    PUSH_PERIOD = 6  # After one refit in so many, the search pushes; see routes/workloads.pxd.
    EXACT_RETRY_PERIOD = 8  # One retry in so many does without estimates.
    # Among more visits than this whose times all depend on each other, a search doesn't branch over their windows.
    MOST_WITH_EXACT_COSTS = 100
    MOST_WITH_EXACT_RETRIES = 100  # With more visits, all retries of a fleet's minimization use estimates.
    SWEPT_FROM = 2000  # From this many seeds on, the data outgrow the cache, and `next_seed` takes the seeds in turn.
    RETRIED = 10  # An iteration without branch and bound retries at most this many groups that are out.
    # This is the limit while no further route may be used or the search is relaxed, when nearly all tries fail.
    RETRIED_IF_TIGHT = 2
    RETRIED_IF_TOO_SMALL = 4  # This is the limit in a fleet that is too small.


cdef inline bint rejoin(Placer* placer) noexcept nogil:
    """Tries to reconnect the routes at the cuts of a ruin, by exchanging tails and by reversing a stretch.

    Returns False if that broke a rule, so that the trial must be undone.
    """
    return (uniform(&placer.random) >= EXCHANGE_SHARE or exchange_tails(placer)) and reverse_between_cuts(placer)


cdef class Search(Workspace):
    """A `Search` holds the current routes and the best so far, and improves them by simulated annealing.

    Call `adopt` if there are routes to start from, and `construct` until it returns True. Then set `mean_leg`, and call
    `anneal` as often as the budget allows. Routes go in and out as pairs of a kind of vehicle and a list of stops.
    """

    cdef Index* seeds  # A ruin may start from any of these visits.
    cdef Index seed_count
    cdef Index sweep_position  # `next_seed` has last returned the seed with this index.
    cdef Batch batch
    cdef Absent absent
    cdef Retries retries
    cdef Displacement displacement
    cdef Shares extents  # These divide the work among the values of `Extent`.
    cdef Shares resource_ways  # These divide it among the values of `ResourceWay`.
    cdef Best best
    cdef Retiming retiming
    cdef Index steps_to_refit  # The guide of routes/workloads.pxd is refitted once this has fallen to 0.
    cdef int64_t refit_count
    cdef bint alternates  # Every other iteration does without estimates.
    # The last iteration's estimates passed routes that were infeasible. The second entry is for those that retry.
    cdef bint was_misled[2]
    cdef double branching_share  # This share of the recreates begins with branch and bound.
    cdef Index fewest_routes  # Fleet minimization stops at this many routes. It is 0 in other phases.
    cdef readonly Index fewest_out  # This is the fewest groups that have been out since a route was last emptied.
    cdef public double mean_leg  # This is the mean cost of a leg, which is the unit of temperature.
    cdef public int64_t iterations  # This counts the iterations so far.

    def __init__(self, tables, network, hopeless, uint64_t seed):
        Workspace.__init__(self, tables, network, hopeless, seed)
        self.prepare()
        self.start_from_here(True)  # This makes the list of groups ready for `construct`.

    cdef int prepare(self) except -1:
        """Allocates and initialises what the search needs beyond its workspace."""
        self.seed_count = self.instance.data.first_reload
        self.seeds = <Index*>self.memory.share(np.array([*self.seed_order(), 0], np.int32))
        allocate_absent(&self.absent, &self.batch, self.instance.data.group_count + self.instance.data.piece_count,
                        self.memory)
        prepare_retries(&self.retries, &self.placer, self.memory)
        self.branching_share = branching_share(&self.placer)
        self.alternates = self.instance.data.has_linked_costs and self.tables.needed_visit_count <= FEW_LINKED_VISITS
        prepare_displacement(&self.displacement, &self.instance.data, self.memory, self.node_limit)
        prepare_retiming(&self.retiming, &self.placer, self.memory)
        allocate_best(&self.best, &self.placer.state, self.memory, self.node_limit)
        return 0

    cdef list seed_order(self):
        """Returns all visits in the order in which `next_seed` would take them."""
        cdef const Data* data = &self.instance.data
        return along_curve(data).tolist() if data.first_reload >= SWEPT_FROM else list(range(data.first_reload))

    cdef void start_from_here(self, bint is_first) noexcept:
        """Rebuilds the list of the groups that are out after the routes were replaced, and updates the best routes.

        With `is_first`, the list is made ready for `construct`: it includes groups with only a prize, and is sorted by
        importance.
        """
        update_doubtful(&self.placer, &self.retries)
        list_absent(&self.placer, &self.absent, is_first)
        if is_first and (self.instance.data.has_priorities or self.instance.data.has_prizes):
            rank_absent(&self.instance.data, &self.absent, &self.batch)
        note_changes(&self.best, &self.placer.state)
        keep_if_best(&self.best, &self.placer.state)

    def adopt(self, list routes, dict choices):
        """Makes these routes the current ones, without the visits that break a rule.

        `choices` gives the places of their pauses and, in traffic, their times. `construct` then tries what is out.
        """
        cdef BeforeRetiming saved
        self.lay(routes, choices, THOROUGH, False)
        self.start_from_here(True)
        if self.instance.data.needs_scheduler:  # The best routes get their cheapest times in traffic.
            saved = begin_retiming(&self.placer)
            self.lay(routes, choices, THOROUGH, False)
            end_retiming(&self.placer, &self.best, &saved, True)
        # The scheduler can't see the costs that several routes share, so the given times may be cheaper than its own.
        if self.instance.data.needs_scheduler and self.instance.data.work_rules.has_tie_breakers:
            saved = begin_retiming(&self.placer)
            self.lay(routes, choices, AS_GIVEN, False)
            end_retiming(&self.placer, &self.best, &saved, True)

    def resume(self, list routes, dict choices):
        """Makes routes that come from a search the current ones. Unlike `adopt`, it moves pauses only to fit."""
        self.lay(routes, choices, AS_GIVEN, False)
        self.start_from_here(False)

    def return_to_best(self):
        """Makes the best routes the current ones."""
        self.resume(self.best_routes(), self.best_choices())

    def polish(self, double seconds):
        """Gives the best routes' pauses the places that a `Plan` would give them, until the cost stops falling or these
        seconds are over.

        It does nothing if times cost nothing, or if the search has always placed pauses that thoroughly.
        """
        cdef Routes* state = &self.placer.state
        cdef double cost = INFINITY
        if not (state.data.has_time_penalties and state.data.has_pauses):
            return
        if self.placer.evaluator.mode == THOROUGH and state.timing.is_exhaustive:
            return
        if state.data.needs_scheduler:  # The final schedule then moves the pauses.
            return
        state.timing.deadline = now() + seconds
        try:
            while self.best.cost < cost and not is_past_deadline(state.timing):
                cost = self.best.cost
                self.lay(self.best_routes(), self.best_choices(), THOROUGH, False)
                self.start_from_here(False)
        finally:
            state.timing.deadline = 0

    def construct(self, double seconds):
        """Builds the first routes, by giving each group that is out one try, for about this many seconds.

        Returns True once all groups have had their try, and otherwise it may be called again. After the last try, it
        marks as doubtful the groups that find no place even on emptied routes.
        """
        cdef Routes* state = &self.placer.state
        cdef double deadline = min(now() + seconds, self.placer.deadline)
        cdef Trial trial
        if state.timing != NULL and state.data.first_reload > MOST_WITH_EXACT_COSTS:
            state.timing.is_exact &= not (state.data.model.couples_all or state.data.has_resources)
        with nogil:
            self.placer.removal.cut_count = 0
            while self.absent.untried_count and not self.has_failed() and now() < deadline:
                self.try_next_group()
            # Keeping an empty trial records the routes so far as the best, if they beat it.
            trial = begin_trial(state)
            if solve_routes_network(state):
                self.keep(&trial)
            else:
                undo_trial(state, &trial)
            if self.absent.untried_count == 0 and not self.has_failed():
                find_doubtful(&self.placer, &self.retries)
                dismiss_doubtful(&self.retries, &self.absent)
        native.check(state.error)
        raise_rule_error(&self.placer)
        return self.absent.untried_count == 0

    cdef inline bint has_failed(self) noexcept nogil:
        """Returns whether the engine or the user's rule has reported an error that is still to be raised."""
        return self.placer.state.error != 0 or self.placer.evaluator.user_rule.has_failed

    cdef void try_next_group(self) noexcept nogil:
        """Tries to insert the last untried group at any cost, or at a cost below its prize if that is all that it has.

        The group leaves the list of those that are out if it is served, or has only a prize.
        """
        cdef Absent* absent = &self.absent
        cdef Index group = absent.groups[absent.untried_count - 1]
        # The batch is this one group, and all sums of `out_before` are 0.
        self.batch.items[0].index, self.batch.count, self.batch.out_before = group, 1, Absence(0, 0, 0)
        self.refit_guide_if_due(FIRST_GUIDE_WIDTH)
        cdef Trial trial = self.open_trial()
        if not self.was_misled[True]:
            start_estimating(&self.placer.state, &self.placer.evaluator)
        # The recreate has no ceiling on the cost, and no kind of vehicle for which it must open a route.
        cdef bint is_inserted = (not self.placer.state.error
                                 and recreate(&self.placer, absent, &self.batch, INFINITY, NONE)
                                 and self.batch.count == 0)
        is_inserted = self.get_exact_costs(is_inserted)
        if is_inserted:
            keep_trial(&self.placer.state, &trial)
            note_changes(&self.best, &self.placer.state)
        else:
            undo_trial(&self.placer.state, &trial)
        # A try doesn't count if the deadline may have cut it short, or if its estimates were misleading.
        if is_inserted or (now() < self.placer.deadline and not self.was_misled[True]):
            absent.untried_count -= 1
            if is_inserted or self.placer.state.data.rewards[group].importance == 0:
                absent.count -= 1
                absent.groups[absent.untried_count] = absent.groups[absent.count]

    def minimize_fleet(self, Index fewest):
        """Starts fleet minimization, or ends it if `fewest` is 0.

        While it lasts, `anneal` empties a route whenever the routes serve as much as the best do, down to `fewest`
        routes. Each call lifts any limit on the number of routes that an earlier minimization has set.
        """
        self.fewest_routes = fewest
        self.placer.state.most_routes = INT32_MAX

    cdef void remove_one_route(self) noexcept nogil:
        """Empties the easiest route, leaves its groups out, and allows one route fewer from then on. It also restarts
        `fewest_out`.

        It changes nothing if the removal breaks a rule.
        """
        cdef Placer* placer = &self.placer
        cdef Index most_routes = placer.state.totals.used_routes - 1
        cdef Trial trial = self.open_trial()
        ruin_easiest_route(placer, &self.absent)
        if not reevaluate(placer):
            undo_trial(&placer.state, &trial)
            return
        self.batch.count = 0
        add_removed(placer, &self.batch)
        leave_out(placer.state.data, &self.absent, &self.batch)
        placer.state.most_routes, self.fewest_out = most_routes, self.absent.count
        self.keep(&trial)

    def relax(self, bint is_relaxed):
        """Sets whether the search is relaxed, so that a group may stay out at a price that rises until it is back."""
        self.absent.price_unit = self.mean_leg if is_relaxed else 0

    def price_importance(self, bint is_too_small):
        """Sets whether the fleet counts as too small, so that each unit of importance that is out has a price."""
        self.absent.importance_price = ABSENCE_PRICE * self.mean_leg if is_too_small else 0

    def anneal(self, int64_t until, double seconds, double progress, double per_iteration, double per_second,
               bint squeezing):
        """Iterates until `self.iterations` reaches `until`, or for about `seconds` at most.

        It also stops once it has the snapshot that `watch_for` has asked for. The share of the cooling that is done is
        `progress + per_iteration * self.iterations + per_second * elapsed`, where `elapsed` is the seconds since this
        call began.
        """
        cdef double started = now(), elapsed = 0, heat
        cdef bint awaits_snapshot = self.placer.checks.wanted_snapshot != NOTHING
        if self.seed_count == 0 or self.instance.data.kind_count == 0:
            self.iterations = until
        with nogil:
            while self.iterations < until and not self.has_failed():
                elapsed = now() - started
                if elapsed >= seconds:
                    break
                heat = temperature(self.mean_leg,
                                   min(progress + per_iteration * self.iterations + per_second * elapsed, 1))
                if 0 < self.fewest_routes < self.placer.state.totals.used_routes and self.serves_most():
                    self.remove_one_route()
                if self.absent.count or self.retries.doubtful_count:
                    self.step_on_credit(heat, squeezing)
                else:
                    self.step(heat, squeezing, True)  # No group is out, so retrying needs no credit.
                self.iterations += 1
                if self.retiming.seen != NULL:
                    retime_if_near_best(&self.retiming, &self.placer, &self.best, self.mean_leg, self.iterations)
                if awaits_snapshot and self.placer.checks.wanted_snapshot == NOTHING:
                    break
        native.check(self.placer.state.error)
        raise_rule_error(&self.placer)

    cdef void step(self, double heat, bint squeezing, bint may_retry) noexcept nogil:
        """Makes one iteration at the temperature `heat`, and a displacement before it if one is due. With `may_retry`,
        some groups that are out join the iteration's recreate.
        """
        self.refit_guide_if_due(GUIDE_WIDTH * heat / self.mean_leg)
        if self.placer.state.data.has_series:
            self.try_shift_exchange(heat)
        if self.may_displace():
            self.try_displacement(heat)
        if self.placer.state.data.has_resources:
            self.iterate_with_resources(heat, squeezing, may_retry)
        else:
            self.iterate(heat, squeezing, may_retry)

    cdef inline void refit_guide_if_due(self, double width_share) noexcept nogil:
        """Counts one step, and refits the guide for the maxima over routes if there is one and that is due."""
        if self.placer.state.data.work_rules.has_maxima:
            self.steps_to_refit -= 1
            if self.steps_to_refit < 0:
                self.refit_count += 1
                if self.iterations and self.refit_count % PUSH_PERIOD == 0:
                    refit_guide(&self.placer.state, min(width_share, PUSH_WIDTH), 1 - uniform(&self.placer.random))
                else:
                    refit_guide(&self.placer.state, width_share, 0)
                self.steps_to_refit = REFIT_PERIOD + self.placer.state.data.work_rules.slot_count // 4

    cdef void try_shift_exchange(self, double heat) noexcept nogil:
        """Tries to exchange the routes of two drivers of a series, and keeps that if it is accepted at this
        temperature.
        """
        cdef Placer* placer = &self.placer
        cdef Routes* state = &placer.state
        cdef Tail tails[2]
        if not draw_shift_exchange(placer, self.any_seed(), tails):
            return
        cdef double tolerance = draw_tolerance(&placer.random, heat), ceiling = cost_of(state) + tolerance
        cdef Trial trial = begin_trial(state)
        placer.removal.cut_count = 0
        # Most exchanges fail on the drivers and the distance alone, which are known before an evaluation.
        if (swap_tails(placer, tails)
                and (state.totals.people_cost - trial.totals.people_cost
                     + state.data.distance_weight * (state.totals.distance - trial.totals.distance) < tolerance)
                and reevaluate(placer) and cost_of(state) < ceiling and state.totals.used_routes <= state.most_routes):
            self.keep(&trial)
        else:
            undo_trial(state, &trial)

    cdef void iterate_with_resources(self, double heat, bint squeezing, bint may_retry) noexcept nogil:
        """Makes the changes of order that are due, and then one iteration in the `ResourceWay` that is due."""
        cdef Placer* placer = &self.placer
        cdef int way = REQUEUE
        cdef int64_t work_before
        cdef double old_cost
        cdef Reward old_served
        while way == REQUEUE and not placer.state.error:
            way, work_before, old_cost = next_way(&self.resource_ways), work_done(placer), cost_of(&placer.state)
            old_served = placer.state.totals.served
            if way == REQUEUE:
                self.try_requeue(heat)
            else:
                set_ordering_due(placer, way == ORDER_EACH)
                self.iterate(heat, squeezing, may_retry)
                set_ordering_due(placer, True)
            record_way(&self.resource_ways, way, work_done(placer) - work_before + 1,
                       self.gain_since(old_served, old_cost))

    cdef void try_requeue(self, double heat) noexcept nogil:
        """Gives one hold another turn on its resource, and keeps that if its cost is accepted at this temperature."""
        cdef Routes* state = &self.placer.state
        cdef double ceiling = cost_of(state) + draw_tolerance(&self.placer.random, heat) + 1e-6
        cdef Trial trial = begin_trial(state)
        self.placer.work += state.holds.count // HOLDS_IN_A_CHECK
        if requeue(&self.placer, ceiling):
            self.keep(&trial)
        else:
            undo_trial(state, &trial)

    cdef void step_on_credit(self, double heat, bint squeezing) noexcept nogil:
        """Makes a step while some groups are out, and retries them only if their share of the work allows it.

        It then charges the step's work to the credit that paid for it, or adds to the credits what the step has earned.
        """
        cdef Retries* retries = &self.retries
        cdef int64_t work_before = work_done(&self.placer), old_importance = self.best.totals.served.importance, work
        cdef bint is_recall = retries.doubtful_count > 0 and retries.recall_credit > 0
        # Where the search itself has taken the groups out, retrying them needs no credit.
        cdef bint are_out_by_choice = self.fewest_routes or self.absent.price_unit != 0
        cdef bint may_retry = is_recall or are_out_by_choice or retries.credit > 0
        if is_recall:
            recall_doubtful(&self.placer, retries, &self.absent)
        self.step(heat, squeezing, may_retry)
        work = work_done(&self.placer) - work_before + 1

        # A recall is charged to the recall credit, which is restored if a doubtful group has been served.
        if is_recall:
            retries.recall_credit -= work + (retries.doubtful_count + self.absent.count) // GAPS_IN_A_CHECK
            if update_doubtful(&self.placer, retries):
                retries.recall_credit = FIRST_CREDIT
            dismiss_doubtful(retries, &self.absent)
            return

        # Any other step earns both credits their share of its work, and a retry is charged all of its work.
        retries.recall_credit += RECALL_SHARE * work
        if self.best.totals.served.importance > old_importance:
            retries.credit = FIRST_CREDIT
        elif not are_out_by_choice and self.absent.count:
            retries.credit = min(retries.credit, FIRST_CREDIT)
            # The credit gains the retries' share of this work, and loses all of the work if this step was a retry.
            retries.credit += (retry_share(&self.placer, &self.absent, squeezing) - (1 if may_retry else 0)) * work

    cdef inline Trial open_trial(self) noexcept nogil:
        """Begins a trial, after making sure that each kind of vehicle has empty routes ready."""
        open_spare_routes(&self.placer.state)
        self.placer.refillable_before = self.placer.state.totals.refillable_cost
        return begin_trial(&self.placer.state)

    cdef inline Index any_seed(self) noexcept nogil:
        return self.seeds[below(&self.placer.random, self.seed_count)]

    cdef inline Index next_seed(self) noexcept nogil:
        """Returns the seed for an ordinary ruin.

        In a large problem the seeds come in turn, along a curve through the plane. A ruin then finds most of what it
        reads in the processor's cache, where the last ones have left it.
        """
        if self.instance.data.first_reload < SWEPT_FROM:
            return self.any_seed()
        self.sweep_position = self.sweep_position + 1 if self.sweep_position + 1 < self.seed_count else 0
        return self.seeds[self.sweep_position]

    cdef inline Index draw_seed(self) noexcept nogil:
        """Draws the visit that the next ruin starts from, which is often one of the batch's first group.

        That group is out, and in a large problem a ruin anywhere else seldom makes room for it.
        """
        cdef const Data* data = self.placer.state.data
        cdef Index group
        if self.batch.count == 0 or uniform(&self.placer.random) >= ABSENT_SEED_SHARE:
            return self.next_seed()
        group = self.batch.items[0].index
        return data.members[data.first_member[group] + below(&self.placer.random, group_size(data, group))]

    cdef bint rebuild(self, const Trial* trial, Index seed, Extent extent, bint branching,
                      double ceiling) noexcept nogil:
        """Ruins the routes around `seed`, and recreates them below the cost `ceiling`, within the open trial.

        With `branching`, the recreate begins with branch and bound. The batch ends with the groups that found no place.
        Returns False if the trial must be undone.
        """
        cdef Placer* placer = &self.placer
        cdef Routes* state = &placer.state
        cdef Index opened_kind = draw_opening(placer)
        cdef bint refitting = state.data.has_fleet_choice and uniform(&placer.random) < REFIT_SHARE

        # Ruin, and add the removed groups to the batch.
        native.mark(state.net, "ruin")
        if refitting:
            opened_kind = below(&placer.random, state.data.kind_count)
            ruin_for_kind(placer, opened_kind, self.any_seed())
        elif state.data.has_series and uniform(&placer.random) < SERIES_SHARE:
            ruin_series(placer, seed, extent)
        else:
            ruin(placer, seed, extent)
        add_removed(placer, &self.batch)
        if state.data.has_resources:
            loosen_after_ruin(placer)

        # Fill the gaps by branch and bound, or else try to reconnect the routes.
        if branching:
            branch_and_bound(placer, &self.batch)
        elif not (refitting or rejoin(placer)):
            return False

        # Draw the settings of the recreate.
        self.batch.greed = draw_greed(placer)
        if state.data.has_transfers:
            draw_favoured(placer, self.batch.items, self.batch.count)

        # Evaluate the ruined routes. Even taking visits out can make them infeasible, where travel breaks the triangle
        # inequality. A route that the user's rule refuses is only marked, since the recreate may repair it.
        placer.evaluator.user_rule.is_lenient = True
        cdef bint is_evaluated = reevaluate(placer)
        placer.evaluator.user_rule.is_lenient = False
        native.mark(state.net, "recreate")
        if is_evaluated and state.data.has_extra_reloads:
            vary_reloads(placer)

        # Recreate, and check the result.
        return (is_evaluated and recreate(placer, &self.absent, &self.batch, ceiling, opened_kind)
                and evaluate(state, &placer.evaluator) and state.totals.used_routes <= state.most_routes
                and state.totals.refused_routes == 0 and self.tidy_reloads(trial))

    cdef inline bint tidy_reloads(self, const Trial* trial) noexcept nogil:
        """Drops the extra reloads that the routes of this trial can do without. Returns False after an error."""
        if self.placer.state.data.has_extra_reloads:
            drop_needless_reloads(&self.placer, trial)
        return not self.placer.state.error

    cdef void iterate(self, double heat, bint squeezing, bint may_retry) noexcept nogil:
        """Makes one ruin and recreate at the temperature `heat`, and keeps the result or undoes it.

        With `may_retry`, some groups that are out join the recreate.
        """
        cdef Placer* placer = &self.placer
        cdef Routes* state = &placer.state
        # The result is cheap enough if its cost, with the prices of what it leaves out of the batch, is below this. The
        # 1e-6 lets an equal cost pass in spite of rounding.
        cdef double ceiling = cost_of(state) + draw_tolerance(&placer.random, heat) + 1e-6
        cdef bint branching = self.branching_share > 0 and uniform(&placer.random) < self.branching_share
        cdef bint chooses_extent = (state.data.piece_count and not branching
                                    and not is_too_hot(state.data, heat, self.mean_leg))
        cdef Extent extent = <Extent>next_way(&self.extents) if chooses_extent else ALL_WHOLE
        cdef int64_t work_before = work_done(placer)
        cdef double old_cost = cost_of(state)

        # Start the batch with groups that are out, and choose the seed of the ruin.
        cdef Index most_retried = (RETRIED if may_use_another_route(state) and not self.absent.price_unit
                                   else RETRIED_IF_TIGHT)
        if self.absent.importance_price:
            most_retried = RETRIED_IF_TOO_SMALL
            adjust_importance_price(&self.absent, self.serves_most(), self.mean_leg)
        if branching:
            most_retried = MOST_BRANCHED
        cdef Index retried_count = min(self.absent.count, most_retried) if may_retry else 0
        draw_absent(placer, &self.absent, &self.batch, retried_count)
        cdef Index seed = self.draw_seed()
        if self.absent.importance_price and retried_count < self.absent.count:
            draw_absent_near(placer, &self.absent, &self.batch, retried_count, seed)
        if state.data.has_prizes:
            add_prize_groups(placer, &self.batch, seed)
        ceiling += price_of_batch(state.data, &self.absent, &self.batch)
        if state.data.has_alternatives:
            # `is_accepted` then needs the prizes of the whole batch, with the groups that have only a prize.
            self.batch.out_before.prize = absence_of_batch(state.data, &self.absent, &self.batch).prize

        # Choose the cost at which the recreate gives up. A retry has none, since importance comes before cost, unless
        # what is out has a price.
        cdef Trial trial = self.open_trial()
        cdef double recreate_ceiling = INFINITY if retried_count and not self.absent.price_unit else ceiling
        if self.absent.importance_price and uniform(&placer.random) >= UNBOUNDED_SHARE:
            recreate_ceiling = ceiling
        if not (branching or self.needs_exact_costs(retried_count > 0)):
            start_estimating(state, &placer.evaluator)
            # No estimate sees what linked visits on other routes gain, or all that the scheduler can save in traffic.
            if placer.evaluator.is_estimating and (state.data.has_linked_costs or placer.evaluator.uses_scheduler):
                recreate_ceiling += self.mean_leg

        # Ruin and recreate, get the exact cost, and accept or undo.
        cdef bint is_rebuilt = not state.error and self.rebuild(&trial, seed, extent, branching, recreate_ceiling)
        cdef Index left_out_count = retried_count
        native.mark(state.net, "accept or undo")
        cdef bint has_times = stop_estimating(state, &placer.evaluator, is_rebuilt)
        self.was_misled[retried_count > 0] = is_rebuilt and not has_times
        is_rebuilt = has_times and self.is_accepted(&trial, ceiling, squeezing)
        if is_rebuilt and state.data.has_resources:  # An order can only raise the cost, so it comes last.
            is_rebuilt = (self.order_rebuilt_routes(INFINITY if retried_count else ceiling)
                          and self.is_accepted(&trial, ceiling, squeezing))
        if is_rebuilt:
            self.absent.count -= retried_count  # The retried groups are at the end of the list.
            left_out_count = leave_out(placer.state.data, &self.absent, &self.batch)
            self.fewest_out = min(self.fewest_out, self.absent.count)
            self.keep(&trial)
        else:
            undo_trial(state, &trial)
        native.mark(state.net, NULL)
        if chooses_extent:
            record_way(&self.extents, extent, work_done(placer) - work_before + 1,
                       self.gain_since(trial.totals.served, old_cost))
        count_absences(state.data, &self.absent, left_out_count, self.iterations)

    cdef inline bint needs_exact_costs(self, bint is_retry) noexcept nogil:
        """Returns whether the next iteration, which may retry groups that are out, must do without estimates.

        An estimate doesn't see all that pauses do. It may pass routes that then prove infeasible, and would propose the
        same again. It may also miss the only place for a group that is out. Neither matters to the retries of a large
        fleet's minimization, which are many and go well enough by estimates alone.
        """
        if self.placer.state.timing == NULL or self.placer.evaluator.mode != QUICK:
            return True
        if is_retry and self.fewest_routes and self.seed_count > MOST_WITH_EXACT_RETRIES:
            return False
        if self.was_misled[is_retry]:
            return True
        if is_retry:
            return below(&self.placer.random, EXACT_RETRY_PERIOD) == 0
        return self.alternates and self.iterations % 2

    cdef bint get_exact_costs(self, bint may_keep) noexcept nogil:
        """Ends the use of estimates in a trial of `try_next_group`, and mends any overuse of a
        resource that the exact times show. Returns whether the trial may still be kept.
        """
        cdef bint was_estimating = self.placer.evaluator.is_estimating
        cdef bint is_exact = (stop_estimating(&self.placer.state, &self.placer.evaluator, may_keep)
                              and (not was_estimating or order_if_due(&self.placer)))
        self.was_misled[True] = may_keep and not is_exact
        return is_exact

    cdef bint order_rebuilt_routes(self, double ceiling) noexcept nogil:
        """Calls `order_holds`. In a problem of few visits, that looks for the cheapest order."""
        self.placer.ordering.seeks_cheapest = self.placer.evaluator.mode == THOROUGH
        cdef bint is_ordered = order_holds(&self.placer, ceiling)
        self.placer.ordering.seeks_cheapest = False
        return is_ordered

    cdef inline double gain_since(self, Reward old_served, double old_cost) noexcept nogil:
        """Returns how much better the routes are than when they served `old_served` at `old_cost`, or else 0. Serving
        more importance counts as a few legs.
        """
        cdef const Reward* served = &self.placer.state.totals.served
        if served.importance > old_served.importance:
            return ABSENCE_PRICE * self.mean_leg
        return max(old_cost - cost_of(&self.placer.state) + served.prize - old_served.prize, 0)

    cdef inline bint may_displace(self) noexcept nogil:
        """Returns whether a displacement is due. Where one could help, it first adds an iteration's allowance to the
        credit.

        None is made in a relaxed search, or for groups that are out only because the fleet is being minimized.
        """
        cdef Displacement* displacement = &self.displacement
        if not (displacement.is_needed and (self.absent.count or self.placer.state.data.has_prizes)):
            return False
        if self.absent.price_unit or (self.fewest_routes and not self.serves_most()):
            return False
        displacement.credit += displacement.allowance
        return displacement.credit > 0

    cdef void try_displacement(self, double heat) noexcept nogil:
        """Makes one displacement, and keeps it if it serves more importance or its cost is accepted at the temperature
        `heat`.
        """
        cdef Placer* placer = &self.placer
        cdef const Reward* served = &placer.state.totals.served
        cdef double ceiling = cost_of(&placer.state) - served.prize + draw_tolerance(&placer.random, heat)
        cdef Trial trial = self.open_trial()
        if (not placer.state.error and displace(placer, &self.displacement, &self.batch) and self.tidy_reloads(&trial)
                and (served.importance > trial.totals.served.importance
                     or cost_of(&placer.state) - served.prize < ceiling)):
            if beats_best(&placer.state, &self.best):
                self.displacement.allowance = MOST_ALLOWANCE
            self.keep(&trial)
            list_absent(placer, &self.absent, False)  # Groups that have only a prize are not listed.
        else:
            undo_trial(&placer.state, &trial)

    cdef inline bint is_accepted(self, const Trial* trial, double ceiling, bint squeezing) noexcept nogil:
        """Returns whether to keep the routes that this trial has rebuilt. The batch must hold the groups that they
        leave out.

        In a fleet that is too small, they are kept if they are cheap enough or serve more importance than the best. A
        relaxed search goes by cost, and otherwise `accepts` decides. A relaxed search never saves a vehicle by leaving
        its visits out, since no price could then bring the vehicle back.
        """
        cdef const Routes* state = &self.placer.state
        cdef Absence after = absence_of_batch(state.data, &self.absent, &self.batch)
        cdef double cost = cost_of(state) + price_of_batch(state.data, &self.absent, &self.batch)
        if state.data.has_alternatives:
            # The batch lists alternatives by their leader, but the one that is served may bring less. So what is lost
            # is taken from the totals of the routes.
            after.importance = (self.batch.out_before.importance + trial.totals.served.importance
                                - state.totals.served.importance)
            cost += trial.totals.served.prize - state.totals.served.prize - after.prize + self.batch.out_before.prize
        if state.workloads.is_pushing:
            cost -= state.totals.guide_cost - trial.totals.guide_cost
        cdef bint is_cheap = cost < ceiling
        if self.absent.importance_price:
            return is_cheap or state.totals.served.importance > self.best.totals.served.importance
        if not self.absent.price_unit:
            return accepts(self.batch.out_before, after, is_cheap, squeezing)
        return is_cheap and (state.totals.used_routes >= trial.totals.used_routes or self.serves_most())

    cdef inline void keep(self, const Trial* trial) noexcept nogil:
        """Keeps an outermost trial, and records the routes as the best if they beat it."""
        keep_trial(&self.placer.state, trial)
        note_changes(&self.best, &self.placer.state)
        keep_if_best(&self.best, &self.placer.state)

    cdef inline bint serves_most(self) noexcept nogil:
        """Returns whether the current routes serve at least as much importance as the best."""
        return self.placer.state.totals.served.importance >= self.best.totals.served.importance

    def best_routes(self):
        """Returns the best routes, each as its kind of vehicle and its stops."""
        return self.plan_of(&self.best.routes)

    def best_choices(self):
        """Returns the places of the best routes' pauses and, in traffic, their times, by each route's first stop."""
        return self.choices_of(&self.best.routes)

    def best_figures(self):
        """Returns the best routes' number of visits, their importance, their number of routes, and their cost.

        Vehicles that drive in any case don't count as routes. The cost is in ticks, less the prizes that are collected.
        """
        cdef const Totals* totals = &self.best.totals
        return totals.placed_visits, totals.served.importance, totals.used_routes, self.best.cost

    def untried_groups(self):
        """Returns the groups that `construct` has not tried yet. The result has no meaning once `anneal` has run."""
        return [self.absent.groups[k] for k in range(self.absent.untried_count)]

    def work_done(self):
        """Returns the work so far, in the units by which retries get their share. One unit is about one cheap check."""
        return work_done(&self.placer)

    def groups_that_were_out(self):
        """Returns the number of groups that some iteration has tried and left out."""
        cdef Index group
        return sum([self.absent.absences[group] > 0 for group in range(self.instance.data.group_count)])

    @property
    def absent_count(self):
        """Returns the number of groups that are out and are being retried."""
        return self.absent.count

    @property
    def serves_less_than_best(self):
        """Returns whether the current routes serve less importance than the best."""
        return not self.serves_most()
