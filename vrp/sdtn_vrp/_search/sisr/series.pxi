"""Makes the moves that a *series* needs, which is a set of visits that should see few drivers.

Moving one visit of a series to another driver costs a driver more, so a ruin of short strings seldom pays. One move
here removes whole series, so that the recreate can give all their visits to other drivers. The other exchanges the
routes of two drivers on one day, or their *tails*, which are all stops after a *cut*.
"""
from sdtn cimport native
from sdtn.native cimport NONE, Index

from sdtn_vrp._search.basics.random cimport below, uniform
from sdtn_vrp._search.instance.instance cimport Data
from sdtn_vrp._search.instance.people cimport DriverRules, Series
from sdtn_vrp._search.placing.placer cimport Extent, Placer
from sdtn_vrp._search.routes.routes cimport Routes, departure, is_frozen, is_placed, is_visit, kind_of

cdef double SERIES_REMOVED = 16  # A ruin of series stops once it has a random number of visits, of up to this many.
cdef double WHOLE_ROUTE_SHARE = 0.5  # This share of the exchanges between two drivers takes their whole routes.


cdef inline const Series* draw_series(Placer* placer, Index visit) noexcept nogil:
    """Returns one of the visit's series at random, or NULL if it is in none."""
    cdef const DriverRules* rules = &placer.state.data.drivers.visits[visit]
    if rules.series_count == 0:
        return NULL
    return &placer.state.data.drivers.series[rules.series[below(&placer.random, rules.series_count)]]


cdef void ruin_series(Placer* placer, Index seed, Extent extent) noexcept nogil:
    """Removes the whole series of `seed` and of its nearest neighbours. It leaves the results as `ruin` does.

    Of a series that is longer than the ruin, it takes a random stretch.
    """
    cdef const Index* adjacent = neighbours_of(&placer.adjacent, seed)
    cdef double enough = uniform(&placer.random) * SERIES_REMOVED
    cdef const Series* series
    cdef Index k = 0, visit, first, count
    begin_removal(placer)
    placer.removal.extent = extent
    while placer.removal.count <= enough and k <= placer.adjacent.width:
        visit = adjacent[k - 1] if k else seed
        series, k = draw_series(placer, visit), k + 1
        if is_placed(&placer.state, visit):
            remove_group(placer, visit)
        if series != NULL:
            count = min(series.size, <Index>SERIES_REMOVED)
            first = below(&placer.random, series.size - count + 1)
            for visit in series.visits[first:first + count]:
                if is_placed(&placer.state, visit):
                    remove_group(placer, visit)
    end_removal(placer)


cdef Index route_of_other_face(Placer* placer, Index visit) noexcept nogil:
    """Draws another visit from a series of this placed one, and returns the route on which its driver could take this
    one over.

    It returns NONE if the two have the same driver, or the other driver has no shift at that time.
    """
    cdef const Routes* state = &placer.state
    cdef const Data* data = state.data
    cdef const Series* series = draw_series(placer, visit)
    if series == NULL:
        return NONE
    cdef Index route = state.nodes[series.visits[below(&placer.random, series.size)]].route, kind
    if route == NONE or person_of(state, route) == person_of(state, state.nodes[visit].route):
        return NONE
    if not kind_of(state, route).shares_driver:
        return route
    cdef Index driver = kind_of(state, route).driver
    for kind in data.drivers.kinds[data.drivers.first_kind[driver]:data.drivers.first_kind[driver + 1]]:
        if (state.fleets[kind].opened_count
                and data.kinds[kind].shift.low <= native.earliest(state.net, visit) <= data.kinds[kind].shift.high):
            return state.fleets[kind].routes[0]
    return NONE


cdef bint draw_shift_exchange(Placer* placer, Index visit, Tail* tails) noexcept nogil:
    """Draws an exchange that gives the visit to another driver of its series, and writes its two tails to `tails`.

    Returns False if it finds none that passes the quick checks. The network must be solved.
    """
    cdef Routes* state = &placer.state
    cdef Index route = state.nodes[visit].route, other = NONE if route == NONE else route_of_other_face(placer, visit)
    cdef Index cuts[2]
    if other == NONE or is_frozen(state, route) or is_frozen(state, other):
        return False
    cuts[0], cuts[1] = departure(state, route), departure(state, other)
    if uniform(&placer.random) >= WHOLE_ROUTE_SHARE and not (state.data.has_shipments or state.data.has_trips):
        # Cut just before the visit, and at the same time of day on the other route.
        cuts[0] = state.nodes[visit].previous
        while (is_visit(state, state.nodes[cuts[1]].next)
               and native.earliest(state.net, state.nodes[cuts[1]].next) < native.earliest(state.net, visit)):
            cuts[1] = state.nodes[cuts[1]].next
    return read_tails(state, cuts, tails)
