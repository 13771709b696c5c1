"""These functions give what depends on a stop's route and on its place there: its service, its set-up and its windows.

A service can differ by vehicle. A *set-up* is extra time before a visit, which it doesn't need after a stop at the same
place. To *settle* a route is to write the windows that its order decides: those that bound a set-up, and those of a
departure or a reload that must wait for the releases of its trip. See _builder/windows.pxd. A visit is *out* while it
is on no route.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._builder.windows cimport Settling, WindowWriter, begin_settling, end_settling, settle_stop, write_windows
from sdtn_vrp._rules.setups.route cimport service_by, setup_between
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_placed, is_visit, kind_of


cdef inline Index stop_of(const Routes* state, Index node) noexcept nogil:
    """Returns what the builder calls this node: the same for a visit, and NONE for either end of a route."""
    return node if is_visit(state, node) else NONE


cdef inline Time service_on(const Routes* state, Index route, Index node) noexcept nogil:
    """Returns the node's service time with this route's vehicle. A node that is placed must be on that route.

    The `Node.service` of a visit that is out is the least of any vehicle, so that delays listed from it are lower
    bounds.
    """
    if state.data.model.has_setups and node < state.data.first_reload and not is_placed(state, node):
        return service_by(&state.data.model, kind_of(state, route), node)
    return state.nodes[node].service


cdef inline Time setup_on(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    """Returns the set-up time that `next` needs if it follows `node` on this route."""
    if not state.data.model.has_setups:
        return 0
    return setup_between(&state.data.model, kind_of(state, route), stop_of(state, node), next)


cdef inline Time delay_on(const Routes* state, Index route, Index node, Index next, Time* length) noexcept nogil:
    """Returns the least time from the start of `node` to that of `next` on this route, and writes the distance to
    `length`.

    That is the service with the route's vehicle, the travel and the set-up. In traffic it is a lower bound.
    """
    cdef Time delay = delay_from(state, state.routes[route].travel, node, next, length)
    if state.data.model.has_setups:
        delay += service_on(state, route, node) - state.nodes[node].service + setup_on(state, route, node, next)
    return delay


cdef inline native.Curve road_on(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    """Returns the curve of the time on the road alone, for this route's vehicle from `node` to `next`."""
    return road_curve(state.routes[route].travel, state.nodes[node].location, state.nodes[next].location)


cdef inline native.Curve curve_on(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    """Returns the curve of the true delay in traffic from `node` to `next`, of which `delay_on` is a lower bound."""
    return with_stay_and_setup(road_on(state, route, node, next), service_on(state, route, node),
                               setup_on(state, route, node, next))


cdef inline WindowWriter window_writer(Routes* state) noexcept nogil:
    """Returns a writer that sets windows in the routes' network, and in the timing network if there is one."""
    cdef WindowWriter writer = WindowWriter(net=state.net, twin=NULL, scratch=state.window_scratch, error=&state.error)
    if state.timing != NULL:
        writer.twin = state.timing.net
    return writer


cdef void reset_windows(Routes* state, Index visit) noexcept nogil:
    """Gives a visit that leaves its route the windows that it could have on any route."""
    cdef WindowWriter writer = window_writer(state)
    # The model has the windows only of those stops whose route can change them.
    if state.data.model.stops[visit].windows.count:
        # The last two arguments say that the windows are neither shifted nor cut off.
        write_windows(&writer, visit, state.data.model.stops[visit].windows, 0, -horizon())


cdef void settle_route(Routes* state, Index route) noexcept nogil:
    """Writes the windows that the present order of this route decides."""
    cdef WindowWriter writer = window_writer(state)
    cdef Settling settling = begin_settling(&writer, &state.data.model, kind_of(state, route), departure(state, route))
    cdef Index node = state.nodes[departure(state, route)].next
    while is_visit(state, node):
        # A stop's number is also that of its point.
        settle_stop(&settling, node, node)
        node = state.nodes[node].next
    end_settling(&settling)


cdef inline void settle_windows(Routes* state) noexcept nogil:
    """Settles each route that has changed since its last evaluation. Call it before the network is solved."""
    cdef Py_ssize_t k
    if state.data.model.has_route_windows:
        for k in range(state.totals.evaluated_entries, state.saved_route_count):
            if not state.routes[state.saved_routes[k].index].is_evaluated:
                settle_route(state, state.saved_routes[k].index)
