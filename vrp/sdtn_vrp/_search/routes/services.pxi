"""What a stop's place on a route decides: its service, its set-up, and its windows."""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._builder.windows cimport Settling, WindowWriter, begin_settling, end_settling, settle_stop, write_windows
from sdtn_vrp._rules.setups.route cimport service_by, setup_between
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_placed, is_visit, kind_of


cdef inline Index stop_of(const Routes* state, Index node) noexcept nogil:
    """Returns what the builder calls this node: the same for a visit, and NONE for either end of a route."""
    return node if is_visit(state, node) else NONE


cdef inline Time service_on(const Routes* state, Index route, Index node) noexcept nogil:
    """A visit that is out has the least of any vehicle in its node, so that what is listed by that is a bound."""
    if state.data.model.has_setups and node < state.data.first_reload and not is_placed(state, node):
        return service_by(&state.data.model, kind_of(state, route), node)
    return state.nodes[node].service


cdef inline Time setup_on(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    """Of `next`, after that node."""
    if not state.data.model.has_setups:
        return 0
    return setup_between(&state.data.model, kind_of(state, route), stop_of(state, node), next)


cdef inline Time delay_on(const Routes* state, Index route, Index node, Index next, Time* length) noexcept nogil:
    """`delay_from`, with what the route's vehicle and the set-up add."""
    cdef Time delay = delay_from(state, state.routes[route].travel, node, next, length)
    if state.data.model.has_setups:
        delay += service_on(state, route, node) - state.nodes[node].service + setup_on(state, route, node, next)
    return delay


cdef inline native.Curve road_on(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    return road_of(state.routes[route].travel, state.nodes[node].location, state.nodes[next].location)


cdef inline native.Curve curve_on(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    """The true delay in traffic, of which `delay_on` is a bound."""
    return around_road(road_on(state, route, node, next), service_on(state, route, node),
                       setup_on(state, route, node, next))


cdef inline WindowWriter window_writer(Routes* state) noexcept nogil:
    cdef WindowWriter writer = WindowWriter(state.net, NULL, state.windows, &state.error)
    if state.timing != NULL:
        writer.twin = state.timing.net
    return writer


cdef void free_windows(Routes* state, Index visit) noexcept nogil:
    """Gives a visit that leaves its route the windows that it could have on any."""
    cdef WindowWriter writer = window_writer(state)
    if state.data.model.stops[visit].windows.count:
        write_windows(&writer, visit, state.data.model.stops[visit].windows, 0, -horizon())


cdef void settle_route(Routes* state, Index route) noexcept nogil:
    cdef WindowWriter writer = window_writer(state)
    cdef Settling settling = begin_settling(&writer, &state.data.model, kind_of(state, route), departure(state, route))
    cdef Index node = state.nodes[departure(state, route)].next
    while is_visit(state, node):
        settle_stop(&settling, node, node)
        node = state.nodes[node].next
    end_settling(&settling)


cdef inline void settle_windows(Routes* state) noexcept nogil:
    """Of the routes that have changed, before the network is solved."""
    cdef Py_ssize_t k
    if state.data.model.has_route_windows:
        for k in range(state.totals.evaluated_entries, state.saved_route_count):
            if not state.routes[state.saved_routes[k].index].is_evaluated:
                settle_route(state, state.saved_routes[k].index)
