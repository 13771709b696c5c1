"""Gives routes in traffic their cheapest times before they are compared with the best.

The search itself goes by quicker times, which may cost more. So its initial routes are retimed, and in a small problem
so are all that come near the best, each once.
"""

from libc.stdint cimport int64_t

from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.basics.route_cache cimport RouteCache
from sdtn_vrp._search.placing.placer cimport Placer
from sdtn_vrp._search.routes.routes cimport Routes, Trial, is_placed, is_visit, plain_cost
from sdtn_vrp._search.rules.evaluator cimport THOROUGH, EvaluationMode

cdef double NEAR_BEST = 3  # Routes are retimed if they cost no more than so many mean legs above the best.
cdef int64_t LABELS_PER_ITERATION = 30000  # The scheduler may make so many for each iteration of the search.

cdef struct Retiming:
    RouteCache* seen  # It holds the routes that have been retimed. It is NULL unless the problem is small.
    int64_t* key
    int64_t work  # The scheduler has made so many labels for retiming.

cdef struct Retimed:  # This is what `end_retiming` restores.
    Trial trial
    EvaluationMode care
    bint is_scheduled
    bint is_brief


cdef int prepare_retiming(Retiming* retiming, const Placer* placer, Memory memory) except -1:
    cdef Index count = placer.state.data.visit_count
    if placer.state.data.needs_scheduler and placer.evaluator.mode == THOROUGH:
        retiming.seen, retiming.key = new_route_cache(memory, count), <int64_t*>memory.scratch(count, sizeof(int64_t))
    return 0


cdef Retimed begin_retiming(Placer* placer) noexcept nogil:
    """Opens a trial in which all routes need an evaluation, which gives them their cheapest times."""
    cdef Routes* state = &placer.state
    cdef Retimed before = Retimed(begin_trial(state), placer.evaluator.mode, placer.evaluator.uses_scheduler, placer.evaluator.schedules_briefly)
    cdef Index route
    placer.evaluator.mode, placer.evaluator.uses_scheduler, placer.evaluator.schedules_briefly = THOROUGH, True, False
    state.totals.last_timing_cost = 0
    for route in range(state.route_count):
        change_route(state, route).timing_cost = 0
    return before


cdef void end_retiming(Placer* placer, Best* best, const Retimed* before, bint is_feasible) noexcept nogil:
    """Keeps the retimed routes if they are the best, and then undoes the trial."""
    if is_feasible:
        note_changes(best, &placer.state)
        keep_if_best(best, &placer.state)
        note_changes(best, &placer.state)  # The current routes are about to differ from the best in all this again.
    undo_trial(&placer.state, &before.trial)
    placer.evaluator.mode, placer.evaluator.uses_scheduler, placer.evaluator.schedules_briefly = before.care, before.is_scheduled, before.is_brief


cdef bint is_new(Retiming* retiming, const Routes* state) noexcept nogil:
    """Returns whether the current routes have not been seen before, and notes that they now have."""
    cdef Index visit, next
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
    cdef Routes* state = &placer.state
    if state.totals.served.importance < best.totals.served.importance or retiming.work > LABELS_PER_ITERATION * iterations:
        return
    if plain_cost(state) - state.totals.served.prize > best.cost + NEAR_BEST * mean_leg or not is_new(retiming, state):
        return
    cdef int64_t work = state.timing.scheduler.work
    cdef Retimed before = begin_retiming(placer)
    end_retiming(placer, best, &before, reevaluate(placer))
    retiming.work += state.timing.scheduler.work - work
