"""Gives routes in traffic their cheapest times (*retimes* them) before they are compared with the best.

The search itself uses times that are quicker to find, and may cost more. So routes that it is given to start from are
retimed, and in a small problem so are all routes that come near the best, each once. The cheapest times come from the
*scheduler*, a labelling algorithm whose work is counted in labels. A *mean leg* is the mean cost of a leg.
"""

from libc.stdint cimport int64_t

from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.basics.route_cache cimport RouteCache
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Routes, Trial, cost_without_route_price, is_placed, is_visit
from sdtn_vrp._search.rules.evaluator cimport THOROUGH, EvaluationMode

cdef double NEAR_BEST = 3  # Routes are retimed if they cost no more than this many mean legs above the best.
cdef int64_t LABELS_PER_ITERATION = 30000  # Retiming may make this many labels for each iteration of the search.

cdef struct Retiming:
    RouteCache* seen  # This holds the solutions that have been retimed. It is NULL unless a small problem needs that.
    int64_t* key  # `is_new` writes the key of the current routes here, with one entry for each stop.
    int64_t labels_made  # The scheduler has made this many labels for retiming.

cdef struct BeforeRetiming:  # Holds what `end_retiming` restores.
    Trial trial
    EvaluationMode mode  # These three are the evaluator's `mode`, `uses_scheduler` and `schedules_briefly`.
    bint uses_scheduler
    bint schedules_briefly


cdef int prepare_retiming(Retiming* retiming, const Placer* placer, Memory memory) except -1:
    """Allocates `seen` and `key` if the problem needs the scheduler and is small, which the THOROUGH mode shows."""
    cdef Index count = placer.state.data.visit_count
    if placer.state.data.needs_scheduler and placer.evaluator.mode == THOROUGH:
        retiming.seen, retiming.key = new_route_cache(memory, count), <int64_t*>memory.scratch(count, sizeof(int64_t))
    return 0


cdef BeforeRetiming begin_retiming(Placer* placer) noexcept nogil:
    """Opens a trial in which the next evaluation gives all routes their cheapest times.

    Returns what `end_retiming` needs to restore the routes and the evaluator.
    """
    cdef Routes* state = &placer.state
    cdef BeforeRetiming saved = BeforeRetiming(begin_trial(state), placer.evaluator.mode,
                                               placer.evaluator.uses_scheduler, placer.evaluator.schedules_briefly)
    cdef Index route
    placer.evaluator.mode, placer.evaluator.uses_scheduler, placer.evaluator.schedules_briefly = THOROUGH, True, False
    # Forget what the times cost, and mark every route as changed, so that the next evaluation takes them all.
    state.totals.last_timing_cost = 0
    for route in range(state.route_count):
        change_route(state, route).timing_cost = 0
    return saved


cdef void end_retiming(Placer* placer, Best* best, const BeforeRetiming* saved, bint is_feasible) noexcept nogil:
    """Records the retimed routes as the best if they are feasible and beat it. Then undoes `begin_retiming`."""
    if is_feasible:
        note_changes(best, &placer.state)
        keep_if_best(best, &placer.state)
        note_changes(best, &placer.state)  # The current routes are about to differ from the best in all this again.
    undo_trial(&placer.state, &saved.trial)
    placer.evaluator.mode = saved.mode
    placer.evaluator.uses_scheduler, placer.evaluator.schedules_briefly = saved.uses_scheduler, saved.schedules_briefly


cdef bint is_new(Retiming* retiming, const Routes* state) noexcept nogil:
    """Returns whether the current routes are missing from `retiming.seen`, and adds them to it."""
    cdef Index visit, next
    # The key of a stop is its successor, or -1 - the kind of its vehicle if it is last, or itself if it is unassigned.
    for visit in range(state.data.visit_count):
        next = state.nodes[visit].next
        if not is_placed(state, visit):
            retiming.key[visit] = visit
        else:
            retiming.key[visit] = next if is_visit(state, next) else -1 - state.routes[state.nodes[visit].route].kind
    if find_cached(retiming.seen, retiming.key, state.data.visit_count) != NULL:
        return False
    store_cached(retiming.seen, retiming.key, state.data.visit_count, 0)
    return True


cdef void retime_if_near_best(Retiming* retiming, Placer* placer, Best* best, double mean_leg,
                              int64_t iterations) noexcept nogil:
    """Retimes the current routes if they are new and near the best, and records them if they then beat it.

    `retiming.seen` must not be NULL. It does nothing while retiming has made more than LABELS_PER_ITERATION labels for
    each of the search's `iterations` so far. The current routes keep their times.
    """
    cdef Routes* state = &placer.state
    if (state.totals.served.importance < best.totals.served.importance
            or retiming.labels_made > LABELS_PER_ITERATION * iterations):
        return
    if (cost_without_route_price(state) - state.totals.served.prize > best.cost + NEAR_BEST * mean_leg
            or not is_new(retiming, state)):
        return
    cdef int64_t work_before = state.timing.scheduler.work
    cdef BeforeRetiming saved = begin_retiming(placer)
    end_retiming(placer, best, &saved, reevaluate(placer))
    retiming.labels_made += state.timing.scheduler.work - work_before
