"""Finding places for breaks and rests, by backtracking over those of the open routes while all others stay."""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport FEASIBLE, INEXACT, NONE, OVERFLOW, TOO_LARGE, Difference, Handle, Index

cdef enum:
    MOST_OPEN = 24  # routes, which also bounds the depth of the recursion


cdef bint price_times(Timing* own) noexcept nogil:
    """False if there is no schedule."""
    cdef int64_t cost
    cdef int status = native.least_cost(own.net, own.is_exact, &cost)
    if status == TOO_LARGE or status == INEXACT:
        own.is_exact, status = False, native.least_cost(own.net, False, &cost)
    own.cost = native.rounded_cost(own.net) if status == OVERFLOW else cost
    return status == OVERFLOW or noted(own, status) == FEASIBLE


cdef bint let_move(Timing* own, Index start) noexcept nogil:
    """False if it is open already."""
    cdef Index other
    for other in own.open[:own.open_count]:
        if other == start:
            return False
    if reserve(own, &own.open, &own.open_capacity, own.open_count + 1, sizeof(Index)):
        own.open[own.open_count], own.open_count = start, own.open_count + 1
    return not own.error


cdef bint is_of_pause(const Timing* own, Index origin, Handle handle) noexcept nogil:
    """Of a constraint that leaves this point."""
    cdef Index start = own.stops[origin].start if origin < own.stop_capacity else NONE, point
    cdef int k
    if start == NONE:
        return False
    if own.stops[origin].rests and own.stops[origin].rule == NULL and own.stops[origin].rest_tie == handle:
        return True
    for point in range(start + 2, start + 2 + own.stops[start].break_count):
        for k in range(<int>TIES * (own.stops[point].origin != LIFTED)):
            if own.stops[point].ties[k] == handle:
                return True
    return False


cdef void blame(Timing* own) noexcept nogil:
    """Opens the routes whose pauses are in the conflict."""
    cdef native.Conflict conflict
    cdef Difference row = Difference(0, 0, 0)
    cdef Handle handle
    if noted(own, native.conflict(own.net, False, &conflict)) != native.INFEASIBLE:
        return
    for handle in conflict.constraints[:conflict.constraint_count]:
        native.constraint(own.net, handle, &row)
        if is_of_pause(own, row.a, handle):
            let_move(own, own.stops[row.a].start)


cdef bint may_go_on(Timing* own) noexcept nogil:
    """Further breaks can only add to the cost."""
    if own.goal == CHEAPEST:
        return price_times(own) and own.cost < own.least
    if noted(own, native.solve(own.net)) == FEASIBLE:
        return True
    if own.blames:
        blame(own)
    return False


cdef bint is_last_way(Timing* own) noexcept nogil:
    """With all pauses attached."""
    cdef Py_ssize_t k
    if own.goal != CHEAPEST:
        own.is_skipping = own.goal == EVERY_BREAK
        return own.goal == FIRST or own.on_places(own.context)
    own.least, own.kept_count = own.cost, 0
    for k in range(own.turn_count):
        own.turns[k].best = own.stops[own.turns[k].point].next
        if not is_break(own, own.turns[k].point):
            keep_rests(own, own.turns[k].point)
    return own.least <= own.enough


cdef inline bint take_steps(Timing* own, int64_t count) noexcept nogil:
    own.steps -= count
    own.steps_taken += count
    own.is_sure &= own.steps >= 0
    return own.steps >= 0 and not own.error


cdef bint extend(Timing* own, Py_ssize_t depth) noexcept nogil:
    """True once the search is over. If its goal is the first way, that stays attached."""
    if depth == own.turn_count:
        return is_last_way(own)
    cdef Index point = own.turns[depth].point
    cdef Py_ssize_t first = own.place_count, k, frame
    cdef bint is_over = False, are_own_bounds = own.bounds == own.net
    if not is_break(own, point):
        return extend_rests(own, depth, 0, 0)
    if own.may_pay != NULL and not own.may_pay(own.context):
        return False
    if are_own_bounds and not own.blames:  # they would hide what is due to other routes' breaks
        noted(own, native.solve_latest(own.net))
    list_places(own, point, not (are_own_bounds and own.blames))
    for k in range(first, own.place_count):
        if not take_steps(own, 1):
            break
        frame, own.is_skipping = open_frame(own), False
        attach_break(own, point, own.places[k].place)
        is_over = may_go_on(own) and extend(own, depth + 1)
        close_frame(own, frame, is_over and own.goal == FIRST)
        if is_over:
            break
    own.place_count = first
    return is_over


cdef inline void add_turn(Timing* own, Index point) noexcept nogil:
    if reserve(own, &own.turns, &own.turn_capacity, own.turn_count + 1, sizeof(Turn)):
        own.turns[own.turn_count], own.turn_count = Turn(point, LIFTED), own.turn_count + 1


cdef bint search_places(Timing* own, Goal goal) noexcept nogil:
    cdef Py_ssize_t frame = open_frame(own)
    cdef Index start, point
    own.goal, own.turn_count, own.is_skipping = goal, 0, False
    for start in own.open[:own.open_count]:
        lift_breaks(own, start)
        for point in range(start + 2, start + 2 + own.stops[start].break_count):
            add_turn(own, point)
        if own.stops[start].rest != NULL:
            add_turn(own, start)
    own.steps = own.most_steps + 2 * own.turn_count
    cdef bint is_over = may_go_on(own)
    for start in own.open[:own.open_count * (goal == CHEAPEST)]:
        is_over = is_over and (own.stops[start].rest == NULL or may_rest(own, start, 0))
    own.enough = own.cost
    is_over = is_over and extend(own, 0)
    close_frame(own, frame, is_over and goal == FIRST)
    return is_over


cdef bint fit_route(Timing* own, Index start, bint widely) noexcept nogil:
    """If no dead end is due to a route that is not open, there is no way at all."""
    cdef Py_ssize_t known = 0
    own.open_count, own.blames = 0, False
    let_move(own, start)
    cdef bint is_found = search_places(own, FIRST)
    own.blames = True
    while widely and not is_found and known < own.open_count <= MOST_OPEN:
        known, is_found = own.open_count, search_places(own, FIRST)
    own.is_sure &= is_found or own.open_count <= MOST_OPEN
    own.blames = False
    return is_found


cdef bint fit_breaks(Timing* own, const Index* starts, Index count, bint widely) noexcept nogil:
    """Leaves the network feasible with the breaks of these routes attached, where they are if they can be. If that
    takes it, and `widely`, the breaks of other routes move too.
    """
    cdef bint is_feasible = noted(own, native.solve(own.net)) == FEASIBLE
    cdef Index start
    for start in starts[:0 if is_feasible else count]:
        lift_breaks(own, start)
    for start in starts[:count]:
        if not is_feasible or is_lifted(own, start) or lacks_rests(own, start):
            is_feasible = fit_route(own, start, widely)
            if not is_feasible:
                break
    return is_feasible


cdef void cheapen_breaks(Timing* own) noexcept nogil:
    """Those of the open routes, together. `own.cost` is up to date before and after."""
    cdef double before = own.cost
    cdef Index start
    cdef Py_ssize_t k
    own.least = before
    search_places(own, CHEAPEST)
    own.cost = before
    if own.least < before:
        for start in own.open[:own.open_count]:
            lift_breaks(own, start)
        for k in range(own.kept_count):
            change_stop(own, own.kept[k].point).wanted = own.kept[k].best
        for k in range(own.turn_count):
            if is_break(own, own.turns[k].point):
                attach_break(own, own.turns[k].point, own.turns[k].best)
            else:
                attach_rests(own, own.turns[k].point)
        price_times(own)


cdef void show_places(Timing* own, Goal goal, bint (*on_places)(void*) noexcept nogil, void* context) noexcept nogil:
    """Every way for the open routes, until it answers true."""
    own.on_places, own.context = on_places, context
    search_places(own, goal)
