"""These functions price who serves a visit: its cost with that driver, and the drivers of its series.

A *series* is a set of visits that should see few drivers. The *others* of a visit in a series are the rest of its
visits that are on routes. A *person* is a number that is the same for two routes only if one driver has both. Costs are
in ticks.
"""
from sdtn.native cimport Index

from sdtn_vrp._builder.model cimport Kind
from sdtn_vrp._search.instance.people cimport DriverCost, DriverRules, Series
from sdtn_vrp._search.routes.routes cimport Routes, is_placed, kind_of


cdef struct DriverChange:  # This is what a visit adds on one route.
    double cost
    Index excess  # It brings one driver too many to this many series.


cdef inline Index person_of(const Routes* state, Index route) noexcept nogil:
    cdef const Kind* kind = kind_of(state, route)
    return kind.driver if kind.shares_driver else -1 - route


cdef inline double cost_with_driver(const Routes* state, Index route, Index visit) noexcept nogil:
    """Returns the visit's own cost with the route's driver."""
    cdef const DriverRules* rules = &state.data.drivers.visits[visit]
    cdef DriverCost entry
    for entry in rules.costs[:rules.cost_count]:
        if entry.driver == kind_of(state, route).driver:
            return entry.cost
    return rules.other_cost


cdef bint has_all_its_drivers(const Routes* state, const Series* series, Index visit) noexcept nogil:
    """Returns whether the visit's others in the series have as many drivers as the series allows, or more."""
    cdef Index count = 0, k, other, earlier
    for k in range(series.size):
        other = series.visits[k]
        if other == visit or not is_placed(state, other):
            continue
        for earlier in series.visits[:k]:
            if (earlier != visit and is_placed(state, earlier)
                    and person_of(state, state.nodes[earlier].route) == person_of(state, state.nodes[other].route)):
                break
        else:
            count += 1
            if count == series.max_drivers:
                return True
    return False


cdef DriverChange driver_change(const Routes* state, Index route, Index visit) noexcept nogil:
    """Returns what the visit adds on this route, compared with being on none. It ignores where the visit is now."""
    cdef const DriverRules* rules = &state.data.drivers.visits[visit]
    cdef DriverChange change = DriverChange(cost=cost_with_driver(state, route, visit), excess=0)
    cdef Index person = person_of(state, route), index, other
    cdef const Series* series
    cdef bint is_new_face
    for index in rules.series[:rules.series_count]:
        series, is_new_face = &state.data.drivers.series[index], False
        for other in series.visits[:series.size]:
            if other != visit and is_placed(state, other):
                is_new_face = person_of(state, state.nodes[other].route) != person
                if not is_new_face:
                    break
        if is_new_face:
            change.cost += series.driver_cost
            change.excess += series.max_drivers < series.size and has_all_its_drivers(state, series, visit)
    return change


cdef void count_driver(Routes* state, Index route, Index visit, int sign) noexcept nogil:
    """Updates the totals for a visit that joins the route (`sign` 1) or leaves it (-1)."""
    cdef DriverChange change = driver_change(state, route, visit)
    state.totals.people_cost += sign * change.cost
    state.totals.excess_drivers += sign * change.excess
