"""The distance and the travel time of one leg. The search includes this file too, so that its calls are inlined.

The rare ways are not inline, which leaves more of the compiler's inlining budget to the usual ones.
"""

from libc.math cimport asin, sqrt

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._rules.traffic.data cimport bend_leg


cdef inline Time across_plane(const Travel* travel, Index origin, Index target) noexcept nogil:
    cdef double dx = travel.places[2 * origin] - travel.places[2 * target]
    cdef double dy = travel.places[2 * origin + 1] - travel.places[2 * target + 1]
    return <Time>(sqrt(dx * dx + dy * dy) * travel.scale + travel.bias)


cdef inline Time distance(const Travel* travel, Index origin, Index target) noexcept nogil:
    if travel.distances != NULL:
        return travel.distances[origin * travel.locations + target]
    return across_plane(travel, origin, target) if travel.is_plane else across_any(travel, origin, target)


cdef Time across_any(const Travel* travel, Index origin, Index target) noexcept nogil:
    cdef double chord = 0, side
    cdef int axis
    if origin == travel.nowhere or target == travel.nowhere:
        return 0
    if travel.diameter == 0:
        return across_plane(travel, origin, target)
    for axis in range(3):
        side = travel.places[3 * origin + axis] - travel.places[3 * target + axis]
        chord += side * side
    return <Time>(travel.diameter * asin(min(sqrt(chord) / 2, 1.0)) * travel.scale + travel.bias)


cdef inline bint is_one_point(const Travel* travel, Index origin, Index target) noexcept nogil:
    """Whether both belong to one transfer point."""
    origin, target = origin - travel.first_point, target - travel.first_point
    return 0 <= min(origin, target) and origin < travel.nowhere - travel.first_point and origin >> 1 == target >> 1


cdef inline Time without_traffic(const Travel* travel, Index origin, Index target, Time time) noexcept nogil:
    """Negative where two changes at a transfer point share one stop and its service."""
    if time == horizon() // 2:
        return time
    if is_one_point(travel, origin, target):
        return 0 if origin < target else -travel.waived[(origin - travel.first_point) >> 1]
    return time if travel.speed == 1 else <Time>(time / travel.speed + travel.bias)


cdef Time adjusted(const Travel* travel, Index origin, Index target, Time time) noexcept nogil:
    time = without_traffic(travel, origin, target, time)
    return <Time>(time / travel.traffic.fastest) if travel.traffic != NULL and 0 < time < horizon() // 2 else time


cdef inline native.Curve road_of(const Travel* travel, Index origin, Index target) noexcept nogil:
    """The true time on the road."""
    cdef native.Curve road = native.Curve(NULL, NULL, 0, NONE, 0, 0)
    cdef Time time = (distance(travel, origin, target) if travel.durations == NULL
                      else travel.durations[origin * travel.locations + target])
    time = without_traffic(travel, origin, target, time)
    if (travel.traffic == NULL or time == horizon() // 2 or max(origin, target) == travel.nowhere
            or is_one_point(travel, origin, target)):
        road.after = time
    else:
        bend_leg(travel.traffic, origin, target, time, &road)
    return road


cdef inline native.Curve around_road(native.Curve road, Time stay, Time setup) noexcept nogil:
    """Returns the delay of a leg that has a stay before this time on the road, and a set-up after it."""
    road.before, road.after = stay, road.after + setup
    return road


cdef inline native.Curve fixed_curve(Time delay) noexcept nogil:
    return native.Curve(NULL, NULL, 0, NONE, delay, 0)


cdef inline Time duration(const Travel* travel, Index origin, Index target, Time length) noexcept nogil:
    if travel.is_distance:
        return length
    cdef Time time = length if travel.durations == NULL else travel.durations[origin * travel.locations + target]
    return adjusted(travel, origin, target, time) if travel.is_adjusted else time


cdef inline Time distance_to(const Travel* travel, Index origin, Index target) noexcept nogil:
    """For a loop over origins."""
    if travel.distances_to != NULL:
        return travel.distances_to[target * travel.locations + origin]
    return distance(travel, origin, target)


cdef inline Time duration_to(const Travel* travel, Index origin, Index target, Time length) noexcept nogil:
    if travel.is_distance or travel.durations_to == NULL:
        return duration(travel, origin, target, length)
    cdef Time time = travel.durations_to[target * travel.locations + origin]
    return adjusted(travel, origin, target, time) if travel.is_adjusted else time
