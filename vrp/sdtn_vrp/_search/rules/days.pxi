"""Days: the rules and costs that need a whole route. These are limits, locks, rates that differ, and what timing.pxi
adds.

A route that has changed is evaluated again.
"""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn.native cimport Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._rules.prices.data cimport MOST_PENALTIES
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.routes.routes cimport Routes, Summary, departure, is_driven, kind_of
from sdtn_vrp._search.rules.days cimport QUICK, Days, Kink, Sketched


cdef int allocate_days(Days* own, const Data* data, Memory memory, Py_ssize_t routes, Py_ssize_t nodes) except -1:
    own.sketch = <Sketched*>memory.scratch(nodes, sizeof(Sketched))
    own.kinks = <Kink*>memory.scratch((<int>MOST_PENALTIES + 1) * nodes * data.has_prices, sizeof(Kink))
    own.curves = <native.Curve*>memory.scratch(nodes * data.has_traffic, sizeof(native.Curve))
    if data.has_traffic and data.has_prices:
        own.departures, own.departure_key = new_route_cache(memory, nodes), <int64_t*>memory.scratch(nodes, 8)
    own.changed = <Index*>memory.allocate(routes, sizeof(Index))
    own.cheapened, own.evaluation = <int64_t*>memory.allocate(routes, sizeof(int64_t)), 0
    return 0


cdef inline bint is_timely(Routes* state, Days* own, Index count) noexcept nogil:
    cdef bint fits = time_routes(state, own, count)
    return checked(state, state.timing.error) == 0 and fits


cdef bint evaluate_days(Routes* state, Days* own) noexcept nogil:
    cdef const Summary* sums
    cdef Index route, count = 0
    cdef Py_ssize_t k
    cdef double cost
    for k in range(state.totals.evaluated, state.saved_route_count):
        route, cost = state.saved_routes[k].index, 0
        if state.routes[route].is_evaluated:
            continue
        if is_driven(state, route):
            sums = summary_of(state, route)
            if not is_within_limits(kind_of(state, route), sums) or (state.data.has_trips
                                                                     and not holds_load(state, route)):
                return False
            cost = running_cost(kind_of(state, route), sums) - state.data.distance_weight * sums.length
        set_day_cost(state, route, cost)
        own.changed[count], count = departure(state, route), count + 1
    state.totals.evaluated = state.saved_route_count
    if state.timing != NULL and count and not (guess_routes(state, own, count) if own.is_guessing
                                               else is_timely(state, own, count)):
        return False
    for route in own.changed[:count * state.data.has_rule]:
        if not obeys_own_rule(state, &own.asking, state.nodes[route].route):
            return False
    return True


cdef bint evaluate_rule(Routes* state, Days* own) noexcept nogil:
    """Where there are no days."""
    cdef Index route
    cdef Py_ssize_t k
    for k in range(state.totals.evaluated, state.saved_route_count):
        route = state.saved_routes[k].index
        if not (state.routes[route].is_evaluated or obeys_own_rule(state, &own.asking, route)):
            return False
    state.totals.evaluated = state.saved_route_count
    return True


cdef inline void start_guessing(const Routes* state, Days* own) noexcept nogil:
    """In an outermost trial, whose routes are evaluated."""
    own.is_guessing = state.data.may_guess and own.care == QUICK and state.timing != NULL and not own.is_scheduled


cdef bint stop_guessing(Routes* state, Days* own, bint goes_on) noexcept nogil:
    """Times the routes, if the trial goes on. Returns whether it still can."""
    cdef Index route, count = 0
    cdef Py_ssize_t k
    for k in range(state.saved_route_count if own.is_guessing and goes_on else 0):
        route = state.saved_routes[k].index
        if state.routes[route].is_guessed:
            state.routes[route].is_guessed = False
            own.changed[count], count = departure(state, route), count + 1
    own.is_guessing = False
    return goes_on and (count == 0 or is_timely(state, own, count))


cdef inline bint evaluate(Routes* state, Days* own) noexcept nogil:
    """Brings the cost up to date, once the network is solved. If False, the trial must be undone."""
    if state.data.has_days:
        return evaluate_days(state, own)
    count_lateness(state)
    return not state.data.has_rule or evaluate_rule(state, own)
