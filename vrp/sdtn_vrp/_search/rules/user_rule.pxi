"""These functions call the user's own rule, which refuses a route or adds to its cost. See _model/rule.py.

A compiled rule is called directly. A rule in Python needs the GIL, so its answers are cached. A cost of INFINITY stands
for a refusal. The *asker* is the Python object that wraps the rule; see driver/asker.py. A visit is *out* while it is
on no route.
"""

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
    """Sets up the caller for the problem's rule, if there is one. A cache of answers that it already has is kept."""
    cdef Index most_stops = instance.data.visit_count if instance.data.has_user_rule else 0
    caller.arguments = <int64_t*>memory.scratch(1 + most_stops, sizeof(int64_t))
    caller.asker, caller.is_lenient = <void*>instance.asker, False
    if instance.data.has_user_rule and caller.answers == NULL:
        caller.compiled = <CompiledRule><size_t>instance.asker.address
        if caller.compiled == NULL:
            caller.answers = new_route_cache(instance, 1 + instance.data.visit_count)
    return 0


cdef double ask_python(UserRuleCaller* caller, Index vehicle, Index count) noexcept with gil:
    """Calls the rule from Python for the `count` stops in `caller.arguments`, and returns its cost in the user's units.

    An exception is stored in the asker, and sets `caller.has_failed`. From then on this function returns INFINITY
    without calling the rule, until `raise_rule_error` has raised the exception.
    """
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
        # Either `cost` or `read` checks the rule's answer. True accepts the route at no cost, and False refuses it.
        if asker.rule.takes_indices:
            return asker.rule.cost(asker.vehicles[vehicle], stops)
        answer = asker.function(asker.vehicles[vehicle], stops)
        return 0 if answer is True else INFINITY if answer is False else asker.read(answer, vehicle, stops)
    except BaseException as error:
        caller.has_failed, asker.error = True, error
    return INFINITY


cdef double ask(UserRuleCaller* caller, Index vehicle, Index count) noexcept nogil:
    """Returns the rule's cost, in the user's units, for this vehicle and the `count` stops in `caller.arguments`.

    A compiled rule that fails is called again from Python, so that its exception is recorded.
    """
    cdef double cost
    if caller.compiled != NULL:
        cost = caller.compiled(vehicle, caller.arguments + 1, count)
        return cost if cost >= 0 else ask_python(caller, vehicle, count)
    caller.arguments[0] = vehicle
    cdef const double* cached_cost = find_cached(caller.answers, caller.arguments, 1 + count)
    if cached_cost != NULL:
        return cached_cost[0]
    cost = ask_python(caller, vehicle, count)
    if not caller.has_failed:
        store_cached(caller.answers, caller.arguments, 1 + count, cost)
    return cost


cdef double rule_cost(const Routes* state, UserRuleCaller* caller, Index route, const Index* visits, const Index* gaps,
                      Index count) noexcept nogil:
    """Returns the rule's cost in ticks for the route as it would be with each `visits[k]` after the node `gaps[k]`.

    The gaps must be in the route's order, and `count` may be 0. The cost is 0, and the rule is not asked, while the
    route has no visit, or has one end of a shipment whose other end is out. That other end counts as out even if it is
    among `visits`.
    """
    cdef const Data* data = state.data
    cdef Index node = departure(state, route), size = 0, k = 0
    cdef int64_t* stops = caller.arguments + 1
    cdef bint has_whole_shipments = True, has_visit = count > 0
    while True:
        while k < count and gaps[k] == node:
            stops[size], size, k = data.user_rule_index[visits[k]], size + 1, k + 1
        node = state.nodes[node].next
        if not is_visit(state, node):
            break
        stops[size], size = data.user_rule_index[node], size + 1
        # A search drops a route that only reloads, so there a reload counts as a visit only if it is locked.
        has_visit |= node < data.first_reload or data.visits[node].is_locked or not data.is_for_search
        if data.visits[node].mate != NONE:
            has_whole_shipments &= is_placed(state, data.visits[node].mate)
    if not (has_visit and has_whole_shipments):
        return 0
    return ask(caller, kind_of(state, route).rule_index, size) * data.scale


cdef inline double rule_change(const Routes* state, UserRuleCaller* caller, const Index* visits, const Index* gaps,
                               Index count) noexcept nogil:
    """Returns how much the rule's cost of one route changes if each `visits[k]` is inserted after the node `gaps[k]`.

    The problem must not have `has_route_rules`, so that a route's `extra_cost` is the rule's cost alone.
    """
    cdef Index route = state.nodes[gaps[0]].route
    return rule_cost(state, caller, route, visits, gaps, count) - state.routes[route].extra_cost


cdef bint obeys_user_rule(Routes* state, UserRuleCaller* caller, Index route) noexcept nogil:
    """Adds the rule's cost to the route's `extra_cost`, and marks the route as evaluated. Call it after all other
    rules.

    Returns False if the rule refuses the route. A caller that `is_lenient` only marks the route as refused and returns
    True, since the search may mend by its insertions what its removals have broken.
    """
    cdef double cost = rule_cost(state, caller, route, NULL, NULL, 0)
    if cost == INFINITY and not caller.is_lenient:
        return False
    set_extra_cost(state, route, state.routes[route].extra_cost + (0 if cost == INFINITY else cost))
    state.routes[route].is_refused = cost == INFINITY
    state.totals.refused_routes += cost == INFINITY
    return True
