"""Finding places for breaks and rests, by backtracking over those of the open routes while all others stay."""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport FEASIBLE, INEXACT, NONE, OVERFLOW, TOO_LARGE, Difference, Handle, Index

cdef enum:
    MOST_OPEN = 24  # routes, which also bounds the depth of the recursion


cdef bint price_times(Timing* timing) noexcept nogil:
    """False if there is no schedule."""
    cdef int64_t cost
    cdef int status = native.least_cost(timing.net, timing.is_exact, &cost)
    if status == TOO_LARGE or status == INEXACT:
        timing.is_exact, status = False, native.least_cost(timing.net, False, &cost)
    timing.cost = native.rounded_cost(timing.net) if status == OVERFLOW else cost
    return status == OVERFLOW or record_error(timing, status) == FEASIBLE


cdef bint let_move(Timing* timing, Index start) noexcept nogil:
    """False if it is open already."""
    cdef Index other
    for other in timing.movable_routes[:timing.movable_count]:
        if other == start:
            return False
    if reserve(timing, &timing.movable_routes, &timing.movable_capacity, timing.movable_count + 1, sizeof(Index)):
        timing.movable_routes[timing.movable_count], timing.movable_count = start, timing.movable_count + 1
    return not timing.error


cdef bint is_of_pause(const Timing* timing, Index origin, Handle handle) noexcept nogil:
    """Of a constraint that leaves this point."""
    cdef Index start = timing.stops[origin].departure if origin < timing.stop_capacity else NONE, point
    cdef int k
    if start == NONE:
        return False
    if timing.stops[origin].rests and timing.stops[origin].break_rule == NULL and timing.stops[origin].rest_tie == handle:
        return True
    for point in range(start + 2, start + 2 + timing.stops[start].break_count):
        for k in range(<int>TIES * (timing.stops[point].origin != LIFTED)):
            if timing.stops[point].ties[k] == handle:
                return True
    return False


cdef void blame(Timing* timing) noexcept nogil:
    """Opens the routes whose pauses are in the conflict."""
    cdef native.Conflict conflict
    cdef Difference row = Difference(0, 0, 0)
    cdef Handle handle
    if record_error(timing, native.conflict(timing.net, False, &conflict)) != native.INFEASIBLE:
        return
    for handle in conflict.constraints[:conflict.constraint_count]:
        native.constraint(timing.net, handle, &row)
        if is_of_pause(timing, row.a, handle):
            let_move(timing, timing.stops[row.a].departure)


cdef bint may_go_on(Timing* timing) noexcept nogil:
    """Further breaks can only add to the cost."""
    if timing.goal == CHEAPEST:
        return price_times(timing) and timing.cost < timing.best_cost
    if record_error(timing, native.solve(timing.net)) == FEASIBLE:
        return True
    if timing.blames:
        blame(timing)
    return False


cdef bint is_last_way(Timing* timing) noexcept nogil:
    """With all pauses attached."""
    cdef Py_ssize_t k
    if timing.goal != CHEAPEST:
        timing.is_skipping = timing.goal == EVERY_BREAK
        return timing.goal == FIRST or timing.on_places(timing.context)
    timing.best_cost, timing.kept_count = timing.cost, 0
    for k in range(timing.turn_count):
        timing.turns[k].best = timing.stops[timing.turns[k].point].next
        if not is_break(timing, timing.turns[k].point):
            keep_rests(timing, timing.turns[k].point)
    return timing.best_cost <= timing.good_enough_cost


cdef inline bint take_steps(Timing* timing, int64_t count) noexcept nogil:
    timing.steps_left -= count
    timing.steps_taken += count
    timing.is_exhaustive &= timing.steps_left >= 0
    return timing.steps_left >= 0 and not timing.error


cdef bint extend(Timing* timing, Py_ssize_t depth) noexcept nogil:
    """True once the search is over. If its goal is the first way, that stays attached."""
    if depth == timing.turn_count:
        return is_last_way(timing)
    cdef Index point = timing.turns[depth].point
    cdef Py_ssize_t first = timing.place_count, k, frame
    cdef bint is_over = False, are_own_bounds = timing.bounds == timing.net
    if not is_break(timing, point):
        return extend_rests(timing, depth, 0, 0)
    if timing.may_pay != NULL and not timing.may_pay(timing.context):
        return False
    if are_own_bounds and not timing.blames:  # they would hide what is due to other routes' breaks
        record_error(timing, native.solve_latest(timing.net))
    list_places(timing, point, not (are_own_bounds and timing.blames))
    for k in range(first, timing.place_count):
        if not take_steps(timing, 1):
            break
        frame, timing.is_skipping = open_frame(timing), False
        attach_break(timing, point, timing.places[k].place)
        is_over = may_go_on(timing) and extend(timing, depth + 1)
        close_frame(timing, frame, is_over and timing.goal == FIRST)
        if is_over:
            break
    timing.place_count = first
    return is_over


cdef inline void add_turn(Timing* timing, Index point) noexcept nogil:
    if reserve(timing, &timing.turns, &timing.turn_capacity, timing.turn_count + 1, sizeof(Turn)):
        timing.turns[timing.turn_count], timing.turn_count = Turn(point, LIFTED), timing.turn_count + 1


cdef bint search_places(Timing* timing, Goal goal) noexcept nogil:
    cdef Py_ssize_t frame = open_frame(timing)
    cdef Index start, point
    timing.goal, timing.turn_count, timing.is_skipping = goal, 0, False
    for start in timing.movable_routes[:timing.movable_count]:
        lift_breaks(timing, start)
        for point in range(start + 2, start + 2 + timing.stops[start].break_count):
            add_turn(timing, point)
        if timing.stops[start].rest_rule != NULL:
            add_turn(timing, start)
    timing.steps_left = timing.most_steps + 2 * timing.turn_count
    cdef bint is_over = may_go_on(timing)
    for start in timing.movable_routes[:timing.movable_count * (goal == CHEAPEST)]:
        is_over = is_over and (timing.stops[start].rest_rule == NULL or may_rest(timing, start, 0))
    timing.good_enough_cost = timing.cost
    is_over = is_over and extend(timing, 0)
    close_frame(timing, frame, is_over and goal == FIRST)
    return is_over


cdef bint fit_route(Timing* timing, Index start, bint widely) noexcept nogil:
    """If no dead end is due to a route that is not open, there is no way at all."""
    cdef Py_ssize_t known = 0
    timing.movable_count, timing.blames = 0, False
    let_move(timing, start)
    cdef bint is_found = search_places(timing, FIRST)
    timing.blames = True
    while widely and not is_found and known < timing.movable_count <= MOST_OPEN:
        known, is_found = timing.movable_count, search_places(timing, FIRST)
    timing.is_exhaustive &= is_found or timing.movable_count <= MOST_OPEN
    timing.blames = False
    return is_found


cdef bint fit_breaks(Timing* timing, const Index* starts, Index count, bint widely) noexcept nogil:
    """Leaves the network feasible with the breaks of these routes attached, where they are if they can be. If that
    takes it, and `widely`, the breaks of other routes move too.
    """
    cdef bint is_feasible = record_error(timing, native.solve(timing.net)) == FEASIBLE
    cdef Index start
    for start in starts[:0 if is_feasible else count]:
        lift_breaks(timing, start)
    for start in starts[:count]:
        if not is_feasible or is_lifted(timing, start) or lacks_rests(timing, start):
            is_feasible = fit_route(timing, start, widely)
            if not is_feasible:
                break
    return is_feasible


cdef void cheapen_breaks(Timing* timing) noexcept nogil:
    """Those of the open routes, together. `own.cost` is up to date before and after."""
    cdef double before = timing.cost
    cdef Index start
    cdef Py_ssize_t k
    timing.best_cost = before
    search_places(timing, CHEAPEST)
    timing.cost = before
    if timing.best_cost < before:
        for start in timing.movable_routes[:timing.movable_count]:
            lift_breaks(timing, start)
        for k in range(timing.kept_count):
            change_stop(timing, timing.kept[k].point).wanted_rests = timing.kept[k].best
        for k in range(timing.turn_count):
            if is_break(timing, timing.turns[k].point):
                attach_break(timing, timing.turns[k].point, timing.turns[k].best)
            else:
                attach_rests(timing, timing.turns[k].point)
        price_times(timing)


cdef void show_places(Timing* timing, Goal goal, bint (*on_places)(void*) noexcept nogil, void* context) noexcept nogil:
    """Every way for the open routes, until it answers true."""
    timing.on_places, timing.context = on_places, context
    search_places(timing, goal)
