"""This is the search for places, which decides by backtracking where on their routes the breaks and rests are taken.

A *pause* is a break or a rest. It is *attached* while its constraints are in the network, and otherwise *lifted*. A
route is identified by the point of its departure.

The search moves the pauses of the *movable* routes, which `timing.movable_routes` lists, while those of all other
routes stay. Each level of the search is a *turn*, which places one break, or all rests of one route (see
rests/arranging.pxi). An *arrangement* is the result of all turns, and `timing.goal` says which arrangements are wanted:

- FIRST stops at the first feasible arrangement, and leaves it attached.
- CHEAPEST records the arrangement whose penalties cost least, if it costs less than `timing.best_cost`.
- EVERY calls `timing.on_arrangement` with each feasible arrangement.
- EVERY_BREAK does that only once for each placing of the breaks, with the first rests that fit it.

A search has a budget of *steps*, each of which is about the work of trying one break in one place. A search that is cut
short clears `timing.is_exhaustive`, so its failure proves nothing.
"""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport FEASIBLE, INEXACT, NONE, OVERFLOW, TOO_LARGE, Difference, Handle, Index

cdef enum:
    MOST_MOVABLE_ROUTES = 24  # `fit_route` searches this many together, which also bounds the depth of the recursion.


cdef bint price_times(Timing* timing) noexcept nogil:
    """Writes the least cost of the network's penalties to `timing.cost`. Returns False if there is no schedule.

    Once the engine can't give the exact cost, this clears `timing.is_exact`. This call and all later ones then settle
    for the cost of a feasible schedule that may not be the cheapest.
    """
    cdef int64_t cost
    cdef int status = native.least_cost(timing.net, timing.is_exact, &cost)
    if status == TOO_LARGE or status == INEXACT:
        timing.is_exact, status = False, native.least_cost(timing.net, exact=False, cost=&cost)
    timing.cost = native.rounded_cost(timing.net) if status == OVERFLOW else cost
    return status == OVERFLOW or record_error(timing, status) == FEASIBLE


cdef bint make_movable(Timing* timing, Index departure_point) noexcept nogil:
    """Adds a route to `timing.movable_routes`. Returns False if it is there already, or if there has been an error."""
    cdef Index other
    for other in timing.movable_routes[:timing.movable_count]:
        if other == departure_point:
            return False
    if reserve(timing, &timing.movable_routes, &timing.movable_capacity, timing.movable_count + 1, sizeof(Index)):
        timing.movable_routes[timing.movable_count] = departure_point
        timing.movable_count += 1
    return not timing.error


cdef bint is_of_pause(const Timing* timing, Index source, Handle handle) noexcept nogil:
    """Returns whether a constraint belongs to a break or a rest. `source` is the constraint's first point."""
    cdef Index departure_point = timing.stops[source].departure if source < timing.stop_capacity else NONE
    cdef int k
    if departure_point == NONE:
        return False
    cdef const Stop* stop = &timing.stops[source]
    if stop.rests and stop.break_rule == NULL and stop.rest_tie == handle:
        return True
    cdef Index point, first_break = first_break_point(departure_point)
    for point in range(first_break, first_break + timing.stops[departure_point].break_count):
        if timing.stops[point].origin != LIFTED:
            for k in range(<int>TIES):
                if timing.stops[point].ties[k] == handle:
                    return True
    return False


cdef void let_conflicting_routes_move(Timing* timing) noexcept nogil:
    """Makes each route movable that has a pause in the conflict of the infeasible network."""
    cdef native.Conflict conflict
    cdef Difference constraint = Difference(0, 0, 0)
    cdef Handle handle
    if record_error(timing, native.conflict(timing.net, minimal=False, found=&conflict)) != native.INFEASIBLE:
        return
    for handle in conflict.constraints[:conflict.constraint_count]:
        native.constraint(timing.net, handle, &constraint)
        if is_of_pause(timing, constraint.a, handle):
            make_movable(timing, timing.stops[constraint.a].departure)


cdef bint may_reach_goal(Timing* timing) noexcept nogil:
    """Returns whether the network is feasible with the pauses that are attached so far.

    For CHEAPEST it writes the network's cost to `timing.cost`, which must also be less than that of the best
    arrangement, since further pauses can only add to it. For other goals, an infeasible network makes the routes in its
    conflict movable if `timing.collects_conflicts` is set.
    """
    if timing.goal == CHEAPEST:
        return price_times(timing) and timing.cost < timing.best_cost
    if record_error(timing, native.solve(timing.net)) == FEASIBLE:
        return True
    if timing.collects_conflicts:
        let_conflicting_routes_move(timing)
    return False


cdef bint accept_arrangement(Timing* timing) noexcept nogil:
    """Does what the goal asks with a complete arrangement, which is attached. Returns whether the search is to stop.

    For CHEAPEST it saves the arrangement as the best so far, since `may_reach_goal` has let it pass. The cost goes to
    `timing.best_cost`, each break's place to the `choice` of its turn, and the rests to `timing.saved_rests`.
    """
    cdef Py_ssize_t k
    if timing.goal != CHEAPEST:
        # This flag ends the loops of rests/arranging.pxi, until `search_from_turn` gives a break its next place.
        timing.skips_other_rests = timing.goal == EVERY_BREAK
        return timing.goal == FIRST or timing.on_arrangement(timing.context)
    timing.best_cost, timing.saved_rest_count = timing.cost, 0
    for k in range(timing.turn_count):
        timing.turns[k].choice = timing.stops[timing.turns[k].point].next
        if not is_break(timing, timing.turns[k].point):
            save_route_rests(timing, timing.turns[k].point)
    return timing.best_cost <= timing.good_enough_cost


cdef inline bint take_steps(Timing* timing, int64_t count) noexcept nogil:
    """Charges `count` steps to the search's budget. Returns False if that overdraws it, or there has been an error."""
    timing.steps_left -= count
    timing.steps_taken += count
    if timing.goal == CHEAPEST and is_past_deadline(timing):
        timing.steps_left = -1
    timing.is_exhaustive &= timing.steps_left >= 0
    return timing.steps_left >= 0 and not timing.error


cdef bint search_from_turn(Timing* timing, Py_ssize_t depth) noexcept nogil:
    """Tries every choice for the turn at `depth` and for the turns after it. The earlier turns' pauses are attached.

    Returns True if an arrangement has ended the search, and False if the choices or the steps have run out. Every
    choice is undone again, except that the arrangement which is found for FIRST stays attached.

    Before a break's places are tried, the optional callback `timing.may_improve` can prune them all by returning False.
    The scheduler for traffic uses it to apply its own lower bound.
    """
    if depth == timing.turn_count:
        return accept_arrangement(timing)
    cdef Index point = timing.turns[depth].point
    cdef Py_ssize_t first_place = timing.place_count, k, frame
    cdef bint is_over = False, bounds_include_pauses = timing.bounds == timing.net
    if not is_break(timing, point):
        return search_rests(timing, depth, decided_legs=0, legs_with_rests=0)
    if timing.may_improve != NULL and not timing.may_improve(timing.context):
        return False
    # `list_places` can rule places out by the earliest and latest times in `timing.bounds`. That is either a second
    # network without pauses, or `timing.net` itself. Times that include pauses are not used while conflicts are
    # collected, since they would rule out a place without showing that the breaks of another route are the cause.
    if bounds_include_pauses and not timing.collects_conflicts:
        record_error(timing, native.solve_latest(timing.net))
    list_places(timing, point, uses_bounds=not (bounds_include_pauses and timing.collects_conflicts))
    for k in range(first_place, timing.place_count):
        if not take_steps(timing, 1):
            break
        frame, timing.skips_other_rests = open_frame(timing), False
        attach_break(timing, point, timing.places[k].place)
        is_over = may_reach_goal(timing) and search_from_turn(timing, depth + 1)
        close_frame(timing, frame, keeps=is_over and timing.goal == FIRST)
        if is_over:
            break
    timing.place_count = first_place
    return is_over


cdef inline void add_turn(Timing* timing, Index point) noexcept nogil:
    """Appends a turn for the break at this point, or for a route's rests if the point is its departure."""
    if reserve(timing, &timing.turns, &timing.turn_capacity, timing.turn_count + 1, sizeof(Turn)):
        timing.turns[timing.turn_count] = Turn(point=point, choice=LIFTED)
        timing.turn_count += 1


cdef bint search_places(Timing* timing, Goal goal) noexcept nogil:
    """Lifts the pauses of the movable routes and searches their arrangements. Returns whether one ended the search.

    The pauses are left as they were before the call, unless the goal is FIRST and an arrangement was found.
    """
    cdef Py_ssize_t frame = open_frame(timing)
    cdef Index departure_point, first_break, point
    timing.goal, timing.turn_count, timing.skips_other_rests = goal, 0, False
    for departure_point in timing.movable_routes[:timing.movable_count]:
        lift_pauses(timing, departure_point)
        first_break = first_break_point(departure_point)
        for point in range(first_break, first_break + timing.stops[departure_point].break_count):
            add_turn(timing, point)
        if timing.stops[departure_point].rest_rule != NULL:
            add_turn(timing, departure_point)
    timing.steps_left = timing.most_steps + 2 * timing.turn_count
    cdef bint is_promising = may_reach_goal(timing)
    # `may_reach_goal` has left in `timing.cost` the cost without these pauses, which no arrangement can beat.
    # `rests_may_fit` can raise that bound: it constrains a route to the least duration that its rests allow, and prices
    # the network again. An arrangement that reaches the bound ends the search.
    if goal == CHEAPEST:
        for departure_point in timing.movable_routes[:timing.movable_count]:
            if is_promising and timing.stops[departure_point].rest_rule != NULL:
                is_promising = rests_may_fit(timing, departure_point, decided_legs=0)
    timing.good_enough_cost = timing.cost
    cdef bint is_over = is_promising and search_from_turn(timing, 0)
    close_frame(timing, frame, keeps=is_over and goal == FIRST)
    return is_over


cdef bint fit_route(Timing* timing, Index departure_point, bint may_move_others) noexcept nogil:
    """Attaches a route's pauses so that the network is feasible, and returns whether it found places for them.

    It first moves only this route's pauses. If that fails and `may_move_others`, it searches again and again, each time
    also moving the routes whose pauses were in a conflict. If no conflict involves a route that is not movable yet,
    moving further routes can't help.
    """
    cdef Py_ssize_t searched_routes = 0
    timing.movable_count, timing.collects_conflicts = 0, False
    make_movable(timing, departure_point)
    cdef bint is_found = search_places(timing, FIRST)
    timing.collects_conflicts = True
    while may_move_others and not is_found and searched_routes < timing.movable_count <= MOST_MOVABLE_ROUTES:
        searched_routes = timing.movable_count
        is_found = search_places(timing, FIRST)
    timing.is_exhaustive &= is_found or timing.movable_count <= MOST_MOVABLE_ROUTES
    timing.collects_conflicts = False
    return is_found


cdef bint fit_pauses(Timing* timing, const Index* departure_points, Index count, bint may_move_others) noexcept nogil:
    """Attaches the breaks and rests of these routes so that the network is feasible. Returns whether it succeeded.

    If the network is feasible already, only the routes with lifted pauses are searched. Otherwise the pauses of all
    these routes are lifted and searched anew, one route after another. Each break tries its last place first. If
    `may_move_others`, the pauses of any other route move too where they are in a conflict. After a failure, some pauses
    may be left lifted.
    """
    cdef bint is_feasible = record_error(timing, native.solve(timing.net)) == FEASIBLE
    cdef Index departure_point
    if not is_feasible:
        for departure_point in departure_points[:count]:
            lift_pauses(timing, departure_point)
    for departure_point in departure_points[:count]:
        if not is_feasible or has_lifted_breaks(timing, departure_point) or lacks_rests(timing, departure_point):
            is_feasible = fit_route(timing, departure_point, may_move_others)
            if not is_feasible:
                break
    return is_feasible


cdef void cheapen_pauses(Timing* timing) noexcept nogil:
    """Moves the breaks and rests of all movable routes to the cheapest arrangement found, if that lowers the cost.

    The pauses must be attached. `timing.cost` must be up to date before the call, and is so afterwards.
    """
    cdef double old_cost = timing.cost
    cdef Index departure_point
    cdef Py_ssize_t k
    timing.best_cost = old_cost
    search_places(timing, CHEAPEST)
    timing.cost = old_cost
    if timing.best_cost < old_cost:
        for departure_point in timing.movable_routes[:timing.movable_count]:
            lift_pauses(timing, departure_point)
        for k in range(timing.saved_rest_count):
            change_stop(timing, timing.saved_rests[k].point).wanted_rests = timing.saved_rests[k].choice
        for k in range(timing.turn_count):
            if is_break(timing, timing.turns[k].point):
                attach_break(timing, timing.turns[k].point, timing.turns[k].choice)
            else:
                attach_rests(timing, timing.turns[k].point)
        price_times(timing)


cdef void for_each_arrangement(Timing* timing, Goal goal, bint (*on_arrangement)(void*) noexcept nogil,
                               void* context) noexcept nogil:
    """Calls `on_arrangement(context)` with each feasible arrangement of the movable routes attached in turn.

    It stops once that returns True or the steps run out, and leaves the pauses as they were. `goal` is EVERY or
    EVERY_BREAK.
    """
    timing.on_arrangement, timing.context = on_arrangement, context
    search_places(timing, goal)
