"""These functions work out what one leg of a route takes: the stay at its origin, the drive, and its target's set-up.

`origin` and `target` are stops of the model, where NONE stands for the vehicle's departure or its return. A leg's
*delay* is the time from the start of its origin to that of its target, without pauses or waiting.

A *day under way* is a plan that is being replanned while it is driven. `kind.progress` then has what has really
happened, which overrides the planned times.
"""

from sdtn cimport native
from sdtn.native cimport NONE, Index, Time

from sdtn_vrp._builder.model cimport FixedDelay, Kind, Leg, Model, Progress
from sdtn_vrp._rules.setups.route cimport service_at_origin, setup_between


cdef inline Index location_of(const Model* model, Index stop, Index depot) noexcept nogil:
    """Returns the stop's location, or `depot` if the stop is NONE."""
    return depot if stop == NONE else model.stops[stop].location


cdef Time stay_at(const Model* model, const Kind* kind, Index stop) noexcept nogil:
    """Returns the time from the start of a stop until the vehicle may drive on.

    That is the stop's service, or for the departure the loading, unless the day is under way and the vehicle has waited
    there.
    """
    if kind.progress.has_hold and kind.progress.held_stop == stop:
        return kind.progress.hold
    return service_at_origin(model, kind, stop)


cdef Leg leg_between(const Model* model, const Kind* kind, Index origin, Index target) noexcept nogil:
    """Returns the distance and the times of the vehicle's leg between two stops, allowing for a day under way."""
    cdef const Progress* progress = &kind.progress
    cdef Index here = location_of(model, origin, kind.start_location)
    cdef Index there = location_of(model, target, kind.end_location)
    cdef FixedDelay fixed
    cdef Leg leg
    leg.distance = distance(kind.travel, here, there)
    leg.travel, leg.setup = duration(kind.travel, here, there, leg.distance), setup_between(model, kind, origin, target)
    leg.stay = stay_at(model, kind, origin)
    # If breaks are taken at stops, the stay before the leg that the vehicle is on lasts until that leg's drive began.
    if progress.has_ready and progress.present_origin == origin and progress.present_target == target:
        leg.stay = progress.ready
    # A route without stops takes no time, unless its vehicle drives from its start to its end anyway.
    leg.is_fixed = origin == NONE and target == NONE and not kind.drives_empty
    leg.delay = 0 if leg.is_fixed else leg.stay + leg.travel + leg.setup
    for fixed in progress.fixed_delays[:progress.fixed_count]:
        if fixed.origin == origin and fixed.target == target:
            leg.delay, leg.is_fixed = fixed.delay, True
    return leg


cdef inline native.Curve road_between(const Model* model, const Kind* kind, Index origin, Index target) noexcept nogil:
    """Returns the leg's true time on the road, as a curve over the time at which the drive begins."""
    return road_curve(kind.travel, location_of(model, origin, kind.start_location),
                      location_of(model, target, kind.end_location))


cdef native.Curve curve_between(const Model* model, const Kind* kind, Index origin, Index target) noexcept nogil:
    """Returns the leg's true delay, as a curve over the start of its origin. Without traffic it is constant."""
    cdef Leg leg = leg_between(model, kind, origin, target)
    cdef native.Curve road = road_between(model, kind, origin, target)
    return fixed_curve(leg.delay) if leg.is_fixed else with_stay_and_setup(road, leg.stay, leg.setup)
