"""The user's own rule, which refuses a route or adds to its cost. See _model/rule.py."""

from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sdtn.native cimport NONE, Index

from sdtn_vrp._builder.compiled cimport Memory
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_placed, is_visit, kind_of
from sdtn_vrp._search.rules.evaluator cimport CompiledRule, UserRuleCaller


cdef int prepare_user_rule(UserRuleCaller* caller, Instance instance, Memory memory) except -1:
    caller.arguments = <int64_t*>memory.scratch(1 + instance.data.visit_count * instance.data.has_user_rule, sizeof(int64_t))
    caller.asker, caller.is_lenient = <void*>instance.asker, False
    if instance.data.has_user_rule and caller.answers == NULL:
        caller.compiled = <CompiledRule><size_t>instance.asker.address
        if caller.compiled == NULL:
            caller.answers = new_route_cache(instance, 1 + instance.data.visit_count)
    return 0


cdef double ask_python(UserRuleCaller* caller, Index vehicle, Index count) noexcept with gil:
    """After a failure it refuses all, until the caller has seen that."""
    cdef Index k
    asker = <object>caller.asker
    if caller.has_failed:
        return INFINITY
    try:
        names = <tuple>asker.names
        stops = PyTuple_New(count)
        for k in range(count):
            name = names[caller.arguments[1 + k]]
            Py_INCREF(name)
            PyTuple_SET_ITEM(stops, k, name)
        if asker.rule.takes_indices:
            return asker.rule.cost(asker.vehicles[vehicle], stops)
        answer = asker.function(asker.vehicles[vehicle], stops)
        return 0 if answer is True else INFINITY if answer is False else asker.read(answer, vehicle, stops)
    except BaseException as error:
        caller.has_failed, asker.error = True, error
    return INFINITY


cdef double ask(UserRuleCaller* caller, Index vehicle, Index count) noexcept nogil:
    """Asks the rule about this many stops in `own.arguments`. A compiled rule that fails is asked again from Python,
    which raises its error.
    """
    cdef double cost
    if caller.compiled != NULL:
        cost = caller.compiled(vehicle, caller.arguments + 1, count)
        return cost if cost >= 0 else ask_python(caller, vehicle, count)
    caller.arguments[0] = vehicle
    cdef const double* known = find_cached(caller.answers, caller.arguments, 1 + count)
    if known != NULL:
        return known[0]
    cost = ask_python(caller, vehicle, count)
    if not caller.has_failed:
        store_cached(caller.answers, caller.arguments, 1 + count, cost)
    return cost


cdef double rule_cost(const Routes* state, UserRuleCaller* caller, Index route, const Index* visits, const Index* gaps,
                      Index count) noexcept nogil:
    """Of the route with these visits, in the order of their gaps. 0 while it has no visit, or half a shipment."""
    cdef const Data* data = state.data
    cdef Index node = departure(state, route), size = 0, k = 0
    cdef int64_t* stops = caller.arguments + 1
    cdef bint is_whole = True, has_visit = count > 0
    while True:
        while k < count and gaps[k] == node:
            stops[size], size, k = data.rule_index[visits[k]], size + 1, k + 1
        node = state.nodes[node].next
        if not is_visit(state, node):
            break
        stops[size], size = data.rule_index[node], size + 1
        has_visit |= node < data.first_reload or data.visits[node].is_locked or not data.is_for_search
        if data.visits[node].mate != NONE:
            is_whole &= is_placed(state, data.visits[node].mate)
    if not (has_visit and is_whole):
        return 0
    return ask(caller, kind_of(state, route).rule_index, size) * data.scale


cdef inline double rule_change(const Routes* state, UserRuleCaller* caller, const Index* visits, const Index* gaps,
                               Index count) noexcept nogil:
    """For visits on one route, in a problem without days, where a route's day costs only what the rule says."""
    cdef Index route = state.nodes[gaps[0]].route
    return rule_cost(state, caller, route, visits, gaps, count) - state.routes[route].extra_cost


cdef bint obeys_user_rule(Routes* state, UserRuleCaller* caller, Index route) noexcept nogil:
    """Adds to the cost of a route that is evaluated in all else. What a ruin has broken, its recreate may mend."""
    cdef double cost = rule_cost(state, caller, route, NULL, NULL, 0)
    if cost == INFINITY and not caller.is_lenient:
        return False
    set_extra_cost(state, route, state.routes[route].extra_cost + (0 if cost == INFINITY else cost))
    state.routes[route].is_refused = cost == INFINITY
    state.totals.refused_routes += cost == INFINITY
    return True
