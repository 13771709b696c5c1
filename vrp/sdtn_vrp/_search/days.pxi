"""Days: the rules and costs that need a whole route. These are breaks, paid time, limits, locks, and rates that differ.

A route that has changed is settled again: its breaks get their cheapest legs, and its duration is the engine's least
gap under the lateness of the earliest schedule. Routes that links may join are a web, and are looked at together. There
a changed route is priced as if it had its way, until `conclude` shortens one route of the web after another.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._search.instance cimport Data, Kind, lateness
from sdtn_vrp._search.routes cimport Day, Outline, Routes, departure, is_driven, is_visit, kind_of
from sdtn_vrp._search.work cimport AT_HINT, Rest, Waiting, Work, sort_waiting

cdef enum:
    ROUTE_STEPS = 2000  # ways and dead ends, in the search for the legs of one route's breaks
    WEB_STEPS = 48  # the same in a web
    SMALL_WEB = 4  # routes, of which all breaks may move and each may be the first to be shortened

cdef struct Scope:  # routes, which are the first of `work.scope`
    Index count
    Index open  # the first so many may move their breaks
    Index priced  # and so many get their duration anew
    bint is_web


cdef inline bint is_priced(const Data* data) noexcept nogil:
    return data.has_pay or data.prices_lateness


cdef inline bint is_solved(Routes* state, bint with_latest) noexcept nogil:
    return reschedule(state) if with_latest else is_feasible(state, native.solve(state.net))


cdef void count_late(const Routes* state, Index route, Day* day) noexcept nogil:
    cdef Index node = state.nodes[departure(state, route)].next
    cdef Time late
    while is_visit(state, node):
        late = lateness(state.data, node, native.earliest(state.net, node))
        day.cost, day.worst = day.cost + state.data.lateness_weight * late, max(day.worst, late)
        node = state.nodes[node].next


cdef void keep_lateness(Routes* state, Index route) noexcept nogil:
    cdef Index node = state.nodes[departure(state, route)].next
    cdef Time limit
    while is_visit(state, node):
        limit = max(state.data.visits[node].due, native.earliest(state.net, node))
        if limit < horizon():
            checked(state, native.remove_domain(state.net, node, limit + 1, horizon()))
        node = state.nodes[node].next


cdef double shorten(Work* work, Index count, Index first, Time* paid) noexcept nogil:
    """Makes the routes as short as they can be, in turn from this one. Returns what their durations cost."""
    cdef Routes* state = &work.state
    cdef Index turn, k, start
    cdef double cost = 0, rate
    cdef bint is_framed = count > 1 or state.data.has_dues
    if is_framed and checked(state, native.push(state.net)) < 0:
        return INFINITY
    for k in range(count if state.data.has_dues else 0):
        keep_lateness(state, work.scope[k])
    for turn in range(count):
        k = (first + turn) % count
        start, rate, paid[k] = departure(state, work.scope[k]), kind_of(state, work.scope[k]).rates.duration, 0
        if rate and is_feasible(state, native.least_gap(state.net, start, start + 1, &paid[k])) and turn + 1 < count:
            tie(state, start + 1, start, -paid[k])
        cost += rate * paid[k]
    if is_framed:
        native.rollback(state.net)
    return cost


cdef double price_days(Work* work, const Scope* scope, Day* days) noexcept nogil:
    """Of a network that is solved with all their breaks."""
    cdef Routes* state = &work.state
    cdef const Kind* kind
    cdef const Outline* sums
    cdef Index k, route, first = 0
    cdef Time worst = 0
    cdef double total = 0, least = INFINITY, cost
    for k in range(scope.count):
        route = work.scope[k]
        kind, sums = kind_of(state, route), outline_of(state, route)
        cost = running_cost(kind, sums) - state.data.distance_weight * sums.length
        days[k] = Day(cost, state.routes[route].day.paid, 0)
        if state.data.prices_lateness:
            count_late(state, route, &days[k])
        total, worst = total + days[k].cost, max(worst, days[k].worst)
    for first in range((scope.priced if scope.priced <= SMALL_WEB else 1) if state.data.has_pay else 0):
        cost = shorten(work, scope.priced, first, work.durations)
        for k in range(scope.priced if cost < least else 0):
            days[k].paid = work.durations[k]
        least = min(least, cost)
    for k in range(scope.count):
        days[k].cost += kind_of(state, work.scope[k]).rates.duration * days[k].paid
    return total + state.data.worst_weight * worst + (least if least < INFINITY else 0)


cdef Time returns_of(const Work* work, const Scope* scope) noexcept nogil:
    cdef Time latest = -horizon()
    cdef Index k
    for k in range(scope.open):
        latest = max(latest, native.earliest(work.state.net, departure(&work.state, work.scope[k]) + 1))
    return latest


cdef double least_cost(Work* work, const Scope* scope) noexcept nogil:
    """No legs can do better than this. A lone route lasts as long as without breaks, and as its work and those that it
    can't skip. But breaks may loosen the lateness that its duration must keep.
    """
    cdef Routes* state = &work.state
    cdef Index route = work.scope[0], end = departure(state, route) + 1, k, node
    cdef const Kind* kind = kind_of(state, route)
    cdef Time busy = state.outlines.paths[end]
    if not (state.data.prices_lateness or (state.data.has_pay if scope.is_web else kind.rates.duration > 0)):
        return INFINITY
    if scope.is_web or (state.data.has_dues and kind.rates.duration):
        return -INFINITY
    for k in range(kind.break_count):
        node = break_node(state, route, k)
        busy += kind.breaks[k].duration * (not (may_rest(state, node, NONE) or may_rest(state, node, end)))
    cdef double cost = price_days(work, scope, work.days[1])
    return cost + kind.rates.duration * max(busy - work.days[1][0].paid, 0)


cdef bint find_legs(Work* work, const Scope* scope, Index count) noexcept nogil:
    """For the first `count` of `work.rests`, by backtracking. Leaves the best days in `work.days[0]`."""
    cdef Routes* state = &work.state
    cdef Rest* rests = work.rests
    cdef Index depth = 0, k
    cdef int64_t steps = work.thoroughness * (WEB_STEPS if scope.is_web else ROUTE_STEPS) + count
    cdef double least = INFINITY, enough = least_cost(work, scope) + 1e-6 if count else INFINITY, cost
    cdef Time soonest = horizon(), back
    if work.thoroughness == 0:
        steps, enough = ROUTE_STEPS + count, INFINITY
    begin_legs(rests)
    while depth >= 0 and steps > 0 and not state.error:
        if depth == count and work.on_legs != NULL:
            steps *= not work.on_legs(work.context)
        elif depth == count:
            cost, back = price_days(work, scope, work.days[1]), returns_of(work, scope)
            if cost < least - 1e-6 or (cost < least + 1e-6 and back < soonest):
                least, soonest, work.days[0], work.days[1] = cost, back, work.days[1], work.days[0]
                for k in range(count):
                    rests[k].best = state.nodes[rests[k].node].next
                steps *= cost > enough
        elif next_leg(state, &rests[depth]) and checked(state, native.push(state.net)) >= 0:
            tie_break(state, rests[depth].node)
            depth += 1
            begin_legs(&rests[depth])
            if is_solved(state, depth < count):
                continue
        depth, steps = depth - 1, steps - 1
        if depth >= 0:
            native.rollback(state.net)
    for k in range(depth):
        native.rollback(state.net)
    for k in range(count):
        change_node(state, rests[k].node).next = rests[k].best if least < INFINITY else rests[k].hint
    return least < INFINITY


cdef bint arrange_days(Work* work, const Scope* scope) noexcept nogil:
    cdef Routes* state = &work.state
    cdef Index k, node, first, count = 0
    cdef bint is_framed = scope.count > scope.open and state.data.route_width > 2
    if is_framed and checked(state, native.push(state.net)) < 0:
        return False
    for k in range(scope.count):
        first = break_node(state, work.scope[k], 0)
        for node in range(first, first + kind_of(state, work.scope[k]).break_count):
            if k < scope.open:
                work.rests[count] = Rest(node, state.nodes[node].next, AT_HINT, NONE)
                count += 1
            else:
                tie_break(state, node)
    cdef bint found = (not is_framed or is_solved(state, count > 0)) and find_legs(work, scope, count)
    if is_framed:
        native.rollback(state.net)
    for k in range(scope.count if found else 0):
        if k < scope.open or memcmp(&work.days[0][k], &state.routes[work.scope[k]].day, sizeof(Day)):
            set_day(state, work.scope[k], work.days[0][k])
    return found


cdef Index gather_web(Work* work, Index count) noexcept nogil:
    """Adds its settled routes to the scope."""
    cdef Routes* state = &work.state
    cdef Index route
    for route in range(state.route_count):
        if state.routes[route].is_settled and state.routes[route].size and outline_of(state, route).is_tied:
            work.scope[count] = route
            count += 1
    return count


cdef bint settle_web(Work* work, Index changed) noexcept nogil:
    """If the breaks of the other routes leave no way where they are, those of a small web may move too."""
    cdef const Data* data = work.state.data
    cdef Index count = gather_web(work, changed) if data.route_width > 2 or data.has_dues else changed
    cdef Scope scope = Scope(count, changed, changed, True)
    if arrange_days(work, &scope):
        return True
    scope.open = scope.priced = count
    return changed < count <= SMALL_WEB * work.thoroughness and arrange_days(work, &scope)


cdef void count_worst(Routes* state) noexcept nogil:
    cdef Index route
    if state.data.prices_lateness:
        state.totals.worst = 0
        for route in range(state.route_count):
            state.totals.worst = max(state.totals.worst, state.routes[route].day.worst)


cdef bint settle_days(Work* work) noexcept nogil:
    cdef Routes* state = &work.state
    cdef Scope alone = Scope(1, 1, 1, False)
    cdef Index route, tied = 0
    cdef Py_ssize_t k
    cdef bint has_web = state.data.route_width > 2 or is_priced(state.data)
    work.settling += 1
    for k in range(state.totals.settled, state.saved_route_count):
        route = state.saved_routes[k].index
        if state.routes[route].is_settled or work.listed[route] == work.settling:
            continue
        if not is_driven(state, route):
            set_day(state, route, Day(0, 0, 0))
        elif not is_within_limits(kind_of(state, route), outline_of(state, route)):
            return False
        elif has_web and outline_of(state, route).is_tied:
            work.listed[route], work.web[tied] = work.settling, route
            tied += 1
        else:
            work.scope[0] = route
            if not arrange_days(work, &alone):
                return False
    memcpy(work.scope, work.web, tied * sizeof(Index))
    if tied and not settle_web(work, tied):
        return False
    state.totals.settled = state.saved_route_count
    count_worst(state)
    return True


cdef inline bint settle(Work* work) noexcept nogil:
    """Brings the cost up to date, once the network is solved. If False, the trial must be undone."""
    if work.state.data.has_days:
        return settle_days(work)
    count_lateness(&work.state)
    return True


cdef bint conclude(Work* work) noexcept nogil:
    """After `settle`: makes the cost of the web that of one schedule. The routes that pay most go first."""
    cdef Routes* state = &work.state
    cdef Index count, k
    if not (state.data.has_days and state.data.has_ties and is_priced(state.data)):
        return True
    count = gather_web(work, 0)
    for k in range(count):
        work.turns[k] = Waiting(-kind_of(state, work.scope[k]).rates.duration, work.scope[k])
    sort_waiting(work.turns, count)
    for k in range(count):
        work.scope[k] = work.turns[k].group
    cdef Scope scope = Scope(count, count if count <= SMALL_WEB else 0, count, True)
    if not arrange_days(work, &scope):
        return False
    state.totals.settled = state.saved_route_count
    count_worst(state)
    return True


cdef void show_legs(Work* work, Index route) noexcept nogil:
    """Shows `work.on_legs` each way of the breaks that bear on a settled route: its own, or all of a small web's."""
    cdef Scope scope = Scope(1, 1, 0, outline_of(&work.state, route).is_tied)
    cdef Index k
    work.scope[0] = route
    if scope.is_web:
        scope.count = gather_web(work, 0)
        scope.open = scope.count if scope.count <= SMALL_WEB else 1
        for k in range(scope.count):
            if work.scope[k] == route:
                work.scope[0], work.scope[k] = route, work.scope[0]
    arrange_days(work, &scope)
