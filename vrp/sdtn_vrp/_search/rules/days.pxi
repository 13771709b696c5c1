"""Days: the rules and costs that need a whole route. These are breaks, paid time, limits, locks, and rates that differ.

A route that has changed is evaluated again: its breaks get their cheapest legs, and its duration is the engine's least
gap under the lateness of the earliest schedule. Routes with links are looked at together. Among those, a changed route
is priced as if no other had to be short, until `price_linked` shortens one after another.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcmp, memcpy

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._search.basics.sorting cimport Keyed, sort_few
from sdtn_vrp._search.instance.instance cimport Data, Kind, lateness
from sdtn_vrp._search.routes.routes cimport Day, Routes, Summary, departure, is_driven, is_visit, kind_of
from sdtn_vrp._search.rules.days cimport AT_HINT, BreakChoice, Days

cdef enum:
    ROUTE_STEPS = 2000  # choices and dead ends, in the search for the legs of one route's breaks
    LINKED_STEPS = 48  # the same among linked routes
    FEW_LINKED = 4  # routes, of which all breaks may move and each may be the first to be shortened

cdef struct Scope:  # routes, which are the first of `own.scope`
    Index count
    Index open  # the first so many may move their breaks
    Index priced  # and so many get their duration anew
    bint are_linked


cdef int allocate_days(Days* own, const Data* data, Memory memory, Py_ssize_t routes) except -1:
    cdef int k
    own.scope = <Index*>memory.allocate(routes, sizeof(Index))
    own.linked = <Index*>memory.allocate(routes, sizeof(Index))
    own.listed, own.evaluation = <int64_t*>memory.allocate(routes, sizeof(int64_t)), 0
    own.durations = <Time*>memory.allocate(routes, sizeof(Time))
    own.turns = <Keyed*>memory.allocate(routes, sizeof(Keyed))
    own.choices = <BreakChoice*>memory.allocate(routes * (data.route_width - 2) + 1, sizeof(BreakChoice))
    for k in range(2):
        own.results[k] = <Day*>memory.allocate(routes, sizeof(Day))
    return 0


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


cdef double shorten(Routes* state, Days* own, Index count, Index first, Time* paid) noexcept nogil:
    """Makes the routes as short as they can be, in turn from this one. Returns what their durations cost."""
    cdef Index turn, k, start
    cdef double cost = 0, rate
    cdef bint is_framed = count > 1 or state.data.has_dues
    if is_framed and checked(state, native.push(state.net)) < 0:
        return INFINITY
    for k in range(count if state.data.has_dues else 0):
        keep_lateness(state, own.scope[k])
    for turn in range(count):
        k = (first + turn) % count
        start, rate, paid[k] = departure(state, own.scope[k]), kind_of(state, own.scope[k]).rates.duration, 0
        if rate and is_feasible(state, native.least_gap(state.net, start, start + 1, &paid[k])) and turn + 1 < count:
            add_delay(state, start + 1, start, -paid[k])
        cost += rate * paid[k]
    if is_framed:
        native.rollback(state.net)
    return cost


cdef double price_days(Routes* state, Days* own, const Scope* scope, Day* days) noexcept nogil:
    """Of a network that is solved with all their breaks."""
    cdef const Kind* kind
    cdef const Summary* sums
    cdef Index k, route, first = 0
    cdef Time worst = 0
    cdef double total = 0, least = INFINITY, cost
    for k in range(scope.count):
        route = own.scope[k]
        kind, sums = kind_of(state, route), summary_of(state, route)
        cost = running_cost(kind, sums) - state.data.distance_weight * sums.length
        days[k] = Day(cost, state.routes[route].day.paid, 0)
        if state.data.prices_lateness:
            count_late(state, route, &days[k])
        total, worst = total + days[k].cost, max(worst, days[k].worst)
    for first in range((scope.priced if scope.priced <= FEW_LINKED else 1) if state.data.has_pay else 0):
        cost = shorten(state, own, scope.priced, first, own.durations)
        for k in range(scope.priced if cost < least else 0):
            days[k].paid = own.durations[k]
        least = min(least, cost)
    for k in range(scope.count):
        days[k].cost += kind_of(state, own.scope[k]).rates.duration * days[k].paid
    return total + state.data.worst_weight * worst + (least if least < INFINITY else 0)


cdef Time returns_of(const Routes* state, const Days* own, const Scope* scope) noexcept nogil:
    cdef Time latest = -horizon()
    cdef Index k
    for k in range(scope.open):
        latest = max(latest, native.earliest(state.net, departure(state, own.scope[k]) + 1))
    return latest


cdef double least_cost(Routes* state, Days* own, const Scope* scope) noexcept nogil:
    """A lower bound on the route's cost, wherever its breaks go. A route without links lasts at least as long as
    without breaks, and as its work and the breaks that it can't skip. With due times and pay there is no bound.
    """
    cdef Index route = own.scope[0], end = departure(state, route) + 1, k, node
    cdef const Kind* kind = kind_of(state, route)
    cdef Time busy = state.summaries.paths[end]
    if not (state.data.prices_lateness or (state.data.has_pay if scope.are_linked else kind.rates.duration > 0)):
        return INFINITY
    if scope.are_linked or (state.data.has_dues and kind.rates.duration):
        return -INFINITY
    for k in range(kind.break_count):
        node = break_node(state, route, k)
        busy += kind.breaks[k].duration * (not (may_take_break(state, node, NONE) or may_take_break(state, node, end)))
    cdef double cost = price_days(state, own, scope, own.results[1])
    return cost + kind.rates.duration * max(busy - own.results[1][0].paid, 0)


cdef bint find_legs(Routes* state, Days* own, const Scope* scope, Index count) noexcept nogil:
    """For the first `count` of `own.choices`, by backtracking. Leaves the best days in `own.results[0]`."""
    cdef BreakChoice* choices = own.choices
    cdef Index depth = 0, k
    cdef int64_t steps = own.thoroughness * (LINKED_STEPS if scope.are_linked else ROUTE_STEPS) + count
    cdef double least = INFINITY, enough = least_cost(state, own, scope) + 1e-6 if count else INFINITY, cost
    cdef Time soonest = horizon(), back
    if own.thoroughness == 0:
        steps, enough = ROUTE_STEPS + count, INFINITY
    begin_legs(choices)
    while depth >= 0 and steps > 0 and not state.error:
        if depth == count and own.on_legs != NULL:
            steps *= not own.on_legs(own.context)
        elif depth == count:
            cost, back = price_days(state, own, scope, own.results[1]), returns_of(state, own, scope)
            if cost < least - 1e-6 or (cost < least + 1e-6 and back < soonest):
                least, soonest, own.results[0], own.results[1] = cost, back, own.results[1], own.results[0]
                for k in range(count):
                    choices[k].best = state.nodes[choices[k].node].next
                steps *= cost > enough
        elif next_leg(state, &choices[depth]) and checked(state, native.push(state.net)) >= 0:
            attach_break(state, choices[depth].node)
            depth += 1
            begin_legs(&choices[depth])
            if is_solved(state, depth < count):
                continue
        depth, steps = depth - 1, steps - 1
        if depth >= 0:
            native.rollback(state.net)
    for k in range(depth):
        native.rollback(state.net)
    for k in range(count):
        change_node(state, choices[k].node).next = choices[k].best if least < INFINITY else choices[k].hint
    return least < INFINITY


cdef bint arrange_days(Routes* state, Days* own, const Scope* scope) noexcept nogil:
    cdef Index k, node, first, count = 0
    cdef bint is_framed = scope.count > scope.open and state.data.route_width > 2
    if is_framed and checked(state, native.push(state.net)) < 0:
        return False
    for k in range(scope.count):
        first = break_node(state, own.scope[k], 0)
        for node in range(first, first + kind_of(state, own.scope[k]).break_count):
            if k < scope.open:
                own.choices[count] = BreakChoice(node, state.nodes[node].next, AT_HINT, NONE)
                count += 1
            else:
                attach_break(state, node)
    cdef bint found = (not is_framed or is_solved(state, count > 0)) and find_legs(state, own, scope, count)
    if is_framed:
        native.rollback(state.net)
    for k in range(scope.count if found else 0):
        if k < scope.open or memcmp(&own.results[0][k], &state.routes[own.scope[k]].day, sizeof(Day)):
            set_day(state, own.scope[k], own.results[0][k])
    return found


cdef Index gather_linked(Routes* state, Days* own, Index count) noexcept nogil:
    """Adds its evaluated routes to the scope."""
    cdef Index route
    for route in range(state.route_count):
        if state.routes[route].is_evaluated and state.routes[route].size and summary_of(state, route).is_linked:
            own.scope[count] = route
            count += 1
    return count


cdef bint evaluate_linked(Routes* state, Days* own, Index changed) noexcept nogil:
    """If the other routes' breaks are in the way, and the linked routes are few, those breaks may move too."""
    cdef const Data* data = state.data
    cdef Index count = gather_linked(state, own, changed) if data.route_width > 2 or data.has_dues else changed
    cdef Scope scope = Scope(count, changed, changed, True)
    if arrange_days(state, own, &scope):
        return True
    scope.open = scope.priced = count
    return changed < count <= FEW_LINKED * own.thoroughness and arrange_days(state, own, &scope)


cdef void count_worst(Routes* state) noexcept nogil:
    cdef Index route
    if state.data.prices_lateness:
        state.totals.worst = 0
        for route in range(state.route_count):
            state.totals.worst = max(state.totals.worst, state.routes[route].day.worst)


cdef bint evaluate_days(Routes* state, Days* own) noexcept nogil:
    cdef Scope alone = Scope(1, 1, 1, False)
    cdef Index route, linked = 0
    cdef Py_ssize_t k
    cdef bint links_matter = state.data.route_width > 2 or is_priced(state.data)
    own.evaluation += 1
    for k in range(state.totals.evaluated, state.saved_route_count):
        route = state.saved_routes[k].index
        if state.routes[route].is_evaluated or own.listed[route] == own.evaluation:
            continue
        if not is_driven(state, route):
            set_day(state, route, Day(0, 0, 0))
        elif not is_within_limits(kind_of(state, route), summary_of(state, route)):
            return False
        elif links_matter and summary_of(state, route).is_linked:
            own.listed[route], own.linked[linked] = own.evaluation, route
            linked += 1
        else:
            own.scope[0] = route
            if not arrange_days(state, own, &alone):
                return False
    memcpy(own.scope, own.linked, linked * sizeof(Index))
    if linked and not evaluate_linked(state, own, linked):
        return False
    state.totals.evaluated = state.saved_route_count
    count_worst(state)
    return True


cdef inline bint evaluate(Routes* state, Days* own) noexcept nogil:
    """Brings the cost up to date, once the network is solved. If False, the trial must be undone."""
    if state.data.has_days:
        return evaluate_days(state, own)
    count_lateness(state)
    return True


cdef bint price_linked(Routes* state, Days* own) noexcept nogil:
    """After `evaluate`: makes the cost of the linked routes that of one schedule. Those that pay most go first."""
    cdef Index count, k
    if not (state.data.has_days and state.data.has_links and is_priced(state.data)):
        return True
    count = gather_linked(state, own, 0)
    for k in range(count):
        own.turns[k] = Keyed(-kind_of(state, own.scope[k]).rates.duration, own.scope[k])
    sort_few(own.turns, count)
    for k in range(count):
        own.scope[k] = own.turns[k].index
    cdef Scope scope = Scope(count, count if count <= FEW_LINKED else 0, count, True)
    if not arrange_days(state, own, &scope):
        return False
    state.totals.evaluated = state.saved_route_count
    count_worst(state)
    return True


cdef void show_legs(Routes* state, Days* own, Index route) noexcept nogil:
    """Shows `own.on_legs` each choice of legs for an evaluated route's breaks, or for all of a few linked routes."""
    cdef Scope scope = Scope(1, 1, 0, summary_of(state, route).is_linked)
    cdef Index k
    own.scope[0] = route
    if scope.are_linked:
        scope.count = gather_linked(state, own, 0)
        scope.open = scope.count if scope.count <= FEW_LINKED else 1
        for k in range(scope.count):
            if own.scope[k] == route:
                own.scope[0], own.scope[k] = route, own.scope[0]
    arrange_days(state, own, &scope)
