"""What a stop's place on a route decides: its service, its set-up, and its windows."""

from libc.string cimport memcmp

from sdtn cimport native
from sdtn.native cimport Index, Interval, Time, horizon

from sdtn_vrp._search.instance.instance cimport Data, Windows
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_placed, is_reload, is_visit, kind_of


cdef inline Time service_on(const Routes* state, Index route, Index node) noexcept nogil:
    """A visit that is out has the least of any vehicle in its node, so that what is listed by that is a bound."""
    if state.data.has_setups and node < state.data.own_count and not is_placed(state, node):
        return kind_of(state, route).services[node]
    return state.nodes[node].service


cdef inline Time setup_on(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    """Of `next`, after that node."""
    if not state.data.has_setups or next >= state.data.own_count:
        return 0
    cdef Index here = state.nodes[node].location
    if state.data.first_relay <= node < state.data.visit_count:
        here = state.data.transfer_places[(here - state.data.travel.first_point) >> 1]
    return 0 if here == state.nodes[next].location else kind_of(state, route).setups[next]


cdef inline Time delay_on(const Routes* state, Index route, Index node, Index next, Time* length) noexcept nogil:
    """`delay_from`, with what the route's vehicle and the set-up add."""
    cdef Time delay = delay_from(state, state.routes[route].travel, node, next, length)
    if state.data.has_setups:
        delay += service_on(state, route, node) - state.nodes[node].service + setup_on(state, route, node, next)
    return delay


cdef inline native.Curve road_on(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    return road_of(state.routes[route].travel, state.nodes[node].location, state.nodes[next].location)


cdef inline native.Curve curve_on(const Routes* state, Index route, Index node, Index next) noexcept nogil:
    """The true delay in traffic, of which `delay_on` is a bound."""
    cdef native.Curve curve = road_on(state, route, node, next)
    curve.before, curve.after = service_on(state, route, node), curve.after + setup_on(state, route, node, next)
    return curve


cdef void set_windows(Routes* state, Index node, Windows windows, Time shift, Time first) noexcept nogil:
    """In both networks: these, so much later, and from `first` on."""
    cdef Interval* own = state.windows
    cdef Interval window
    cdef Py_ssize_t count = 0, old_count
    for window in windows.items[:windows.count]:
        own[count].low = max(window.low + shift * (window.low > -horizon()), first)
        own[count].high = min(window.high + shift, horizon())
        count += own[count].low <= own[count].high
    cdef const Interval* old = native.domains(state.net, node, &old_count)
    if count == old_count and memcmp(own, old, count * sizeof(Interval)) == 0:
        return
    checked(state, native.set_domains(state.net, node, own, count))
    if state.timing != NULL:
        checked(state, native.set_domains(state.timing.net, node, own, count))


cdef inline void release_trip(Routes* state, Index head, Time release) noexcept nogil:
    """It leaves from this departure or reload no sooner."""
    cdef Windows windows = Windows(&kind_of(state, state.nodes[head].route).departure, 1)
    if is_visit(state, head):
        windows, release = state.data.windows[head], release - state.data.visits[head].service
    set_windows(state, head, windows, 0, release)


cdef void settle_route(Routes* state, Index route) noexcept nogil:
    cdef const Data* data = state.data
    cdef Index head = departure(state, route), node = state.nodes[head].next
    cdef Time release = -horizon()
    while True:
        if not is_visit(state, node) or is_reload(state, node):
            if data.releases != NULL:
                release_trip(state, head, release)
            if not is_visit(state, node):
                return
            head, release = node, -horizon()
        elif node < data.own_count:
            release = release if data.releases == NULL else max(release, data.releases[node])
            if data.unshifted[node].count:
                set_windows(state, node, data.unshifted[node], setup_on(state, route, state.nodes[node].previous, node),
                            -horizon())
        node = state.nodes[node].next


cdef inline void settle_windows(Routes* state) noexcept nogil:
    """Of the routes that have changed, before the network is solved."""
    cdef Py_ssize_t k
    if state.data.windows != NULL:
        for k in range(state.totals.evaluated, state.saved_route_count):
            if not state.routes[state.saved_routes[k].index].is_evaluated:
                settle_route(state, state.saved_routes[k].index)
