# The problem as the search reads it. Nothing here changes during a search.

from libc.math cimport sqrt
from libc.stdint cimport int16_t, int64_t, uint8_t

from sdtn.native cimport Index, Time

cdef enum:  # Tie.rule
    ANY = 0
    SAME = 1
    DIFFERENT = 2

cdef struct Visit:
    Time service
    Time due
    Time opens  # the outer bounds of its windows
    Time closes
    int64_t demand  # in the first dimension
    Index location
    Index skill
    Index group
    Index mate  # the other end of its shipment, or NONE
    Index boards  # 1 at a shipment's pickup, -1 at its delivery, and else 0
    Index crew_size  # of the visits that must share its vehicle, which follow each other in `members`
    Index first_tie  # its ties end where the next visit's begin

cdef struct Tie:  # a link, seen from one of its visits: low <= start[mate] - start[visit] <= high
    Time low
    Time high
    Index mate
    int16_t rule
    int16_t order  # 1 if the mate must be listed after the visit, -1 if before, and else 0

cdef struct Kind:  # of vehicle
    Time opens
    Time closes  # so early that a leg without a road never fits
    Time max_duration
    const int64_t* capacity  # by dimension
    double fixed_cost
    const uint8_t* able  # by skill
    Index start
    Index end
    Index count

cdef struct Travel:
    const Time* distances  # by location and location, or NULL to compute them
    const Time* durations  # NULL if they are the distances
    const Time* distances_to  # the same, transposed, so that the legs into one location share cache lines
    const Time* durations_to
    const double* coordinates
    Py_ssize_t locations
    double scale
    double bias

cdef struct Loads:  # by visit, and then by dimension
    Py_ssize_t size  # dimensions; 0 if the sum of a route's demands says all
    const int64_t* demand
    const int64_t* pickup
    const int64_t* cargo  # a shipment's load, which is negative at its delivery
    bint only_cargo

cdef struct Data:
    Index visit_count
    Index kind_count
    Index group_count
    Index skill_count
    const Visit* visits
    const Tie* ties
    const Kind* kinds
    const Index* members  # the visits of group g, which links join, are members[first_member[g]:first_member[g + 1]]
    const Index* first_member
    Travel travel
    Loads loads
    double distance_weight  # costs are in ticks
    double lateness_weight
    double worst_weight
    double route_price  # more than any cost, where the fewest routes are wanted
    bint prices_lateness
    bint has_shipments
    bint has_shortcuts  # travel breaks the triangle inequality, so visits may be feasible only together
    bint has_fleet_choice  # kinds of vehicle differ in their fixed cost


cdef inline Time distance(const Travel* travel, Index origin, Index target) noexcept nogil:
    if travel.distances != NULL:
        return travel.distances[origin * travel.locations + target]
    cdef double dx = travel.coordinates[2 * origin] - travel.coordinates[2 * target]
    cdef double dy = travel.coordinates[2 * origin + 1] - travel.coordinates[2 * target + 1]
    return <Time>(sqrt(dx * dx + dy * dy) * travel.scale + travel.bias)


cdef inline Time duration(const Travel* travel, Index origin, Index target, Time length) noexcept nogil:
    return length if travel.durations == NULL else travel.durations[origin * travel.locations + target]


cdef inline Time distance_to(const Travel* travel, Index origin, Index target) noexcept nogil:
    """For a loop over origins."""
    if travel.distances_to != NULL:
        return travel.distances_to[target * travel.locations + origin]
    return distance(travel, origin, target)


cdef inline Time duration_to(const Travel* travel, Index origin, Index target, Time length) noexcept nogil:
    if travel.durations_to != NULL:
        return travel.durations_to[target * travel.locations + origin]
    return duration(travel, origin, target, length)


cdef inline Index group_size(const Data* data, Index group) noexcept nogil:
    return data.first_member[group + 1] - data.first_member[group]


cdef inline Time lateness(const Data* data, Index visit, Time start) noexcept nogil:
    return max(start - data.visits[visit].due, 0)
