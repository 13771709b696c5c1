"""These functions give the distance and the travel time between two locations, in ticks. travel.pxd has their data.

The search includes this file too, so that its calls are inlined. The functions for rare cases are not inline, which
leaves more of the compiler's inlining budget to the usual ones.

The problem's own locations come first. From `travel.first_transfer_location` on, each transfer point has two locations
in a row: the first to drop shipments at, and the second to collect them at. `travel.nowhere` is the number of all these
locations. It is also the index of one more, at which an *open* route (one without a start or an end location) begins or
ends.

A travel time of half the horizon means that there is no road. `travel.bias` is added to a value before it is rounded
down to a whole tick.
"""

from libc.math cimport asin, sqrt

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time, horizon

from sdtn_vrp._builder.travel cimport Travel
from sdtn_vrp._rules.traffic.data cimport add_travel_in_traffic


cdef inline Time distance_on_plane(const Travel* travel, Index origin, Index target) noexcept nogil:
    cdef double dx = travel.coordinates[2 * origin] - travel.coordinates[2 * target]
    cdef double dy = travel.coordinates[2 * origin + 1] - travel.coordinates[2 * target + 1]
    return <Time>(sqrt(dx * dx + dy * dy) * travel.scale + travel.bias)


cdef inline Time distance(const Travel* travel, Index origin, Index target) noexcept nogil:
    """Returns the distance between two locations, from the matrix if there is one and otherwise from coordinates."""
    if travel.distances != NULL:
        return travel.distances[origin * travel.location_count + target]
    return (distance_on_plane(travel, origin, target) if travel.is_plane
            else distance_by_coordinates(travel, origin, target))


cdef Time distance_by_coordinates(const Travel* travel, Index origin, Index target) noexcept nogil:
    """Returns the distance on the plane or along a great circle, or 0 if either location is the end of an open route.
    """
    cdef double chord_squared = 0, difference
    cdef int axis
    if origin == travel.nowhere or target == travel.nowhere:
        return 0
    if travel.diameter == 0:
        return distance_on_plane(travel, origin, target)
    for axis in range(3):
        difference = travel.coordinates[3 * origin + axis] - travel.coordinates[3 * target + axis]
        chord_squared += difference * difference
    return <Time>(travel.diameter * asin(min(sqrt(chord_squared) / 2, 1.0)) * travel.scale + travel.bias)


cdef inline bint is_one_transfer_point(const Travel* travel, Index origin, Index target) noexcept nogil:
    """Returns whether both locations belong to the same transfer point. They may be the same location."""
    # Counted from the first, transfer point k has the locations 2k and 2k + 1. The range ends at `nowhere`.
    origin, target = origin - travel.first_transfer_location, target - travel.first_transfer_location
    return (0 <= min(origin, target) and origin < travel.nowhere - travel.first_transfer_location
            and origin >> 1 == target >> 1)


cdef inline Time duration_without_traffic(const Travel* travel, Index origin, Index target, Time time) noexcept nogil:
    """Returns the travel time at the vehicle's speed, given the `time` that the leg takes at a speed of 1.

    Within one transfer point, the result is 0 from a drop to a collection, which are separate stops. Two drops, two
    collections, or a collection and then a drop share one stop and its service. The result is then minus that service
    time, so that the service counts only once.
    """
    if time == horizon() // 2:
        return time
    if is_one_transfer_point(travel, origin, target):
        return 0 if origin < target else -travel.transfer_services[(origin - travel.first_transfer_location) >> 1]
    return time if travel.speed == 1 else <Time>(time / travel.speed + travel.bias)


cdef Time adjusted_duration(const Travel* travel, Index origin, Index target, Time time) noexcept nogil:
    """Returns what `duration_without_traffic` does, but in traffic a lower bound: the time at the fastest speed."""
    time = duration_without_traffic(travel, origin, target, time)
    return <Time>(time / travel.traffic.fastest) if travel.traffic != NULL and 0 < time < horizon() // 2 else time


cdef inline native.Curve road_curve(const Travel* travel, Index origin, Index target) noexcept nogil:
    """Returns the true time on the road, as a curve over the time at which the drive begins."""
    cdef native.Curve road = native.Curve(times=NULL, values=NULL, count=0, length=NONE, before=0, after=0)
    cdef Time time = (distance(travel, origin, target) if travel.durations == NULL
                      else travel.durations[origin * travel.location_count + target])
    time = duration_without_traffic(travel, origin, target, time)
    # Traffic has no effect on a closed road, on a leg to or from `nowhere`, or within a transfer point. A curve without
    # times has the constant delay `before + after`.
    if (travel.traffic == NULL or time == horizon() // 2 or max(origin, target) == travel.nowhere
            or is_one_transfer_point(travel, origin, target)):
        road.after = time
    else:
        add_travel_in_traffic(travel.traffic, origin, target, time, &road)
    return road


cdef inline native.Curve with_stay_and_setup(native.Curve road, Time stay, Time setup) noexcept nogil:
    """Returns the curve of a leg's whole delay: the `stay` at its origin, the time on the `road`, and then the `setup`
    at its target.
    """
    road.before, road.after = stay, road.after + setup
    return road


cdef inline native.Curve fixed_curve(Time delay) noexcept nogil:
    """Returns a curve whose delay is the same at all times."""
    return native.Curve(times=NULL, values=NULL, count=0, length=NONE, before=delay, after=0)


cdef inline Time duration(const Travel* travel, Index origin, Index target, Time length) noexcept nogil:
    """Returns the travel time between two locations whose distance is `length`. In traffic it is a lower bound."""
    if travel.duration_is_distance:
        return length
    cdef Time time = length if travel.durations == NULL else travel.durations[origin * travel.location_count + target]
    return adjusted_duration(travel, origin, target, time) if travel.is_adjusted else time


cdef inline Time distance_to(const Travel* travel, Index origin, Index target) noexcept nogil:
    """Returns the same as `distance`, but is quicker in a loop over many origins with one target."""
    if travel.distances_to != NULL:
        return travel.distances_to[target * travel.location_count + origin]
    return distance(travel, origin, target)


cdef inline Time duration_to(const Travel* travel, Index origin, Index target, Time length) noexcept nogil:
    """Returns the same as `duration`, but is quicker in a loop over many origins with one target."""
    if travel.duration_is_distance or travel.durations_to == NULL:
        return duration(travel, origin, target, length)
    cdef Time time = travel.durations_to[target * travel.location_count + origin]
    return adjusted_duration(travel, origin, target, time) if travel.is_adjusted else time
