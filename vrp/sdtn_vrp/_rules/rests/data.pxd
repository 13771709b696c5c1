# A `Rest` is a vehicle's rule on rests, together with whatever else the choice of their legs depends on. Times are in
# ticks. All fields but `max_route_duration` and `is_paid` are a copy of `TickRest` in __init__.py.

from sdtn.native cimport Index, Time

cdef struct Rest:
    Time max_driving  # The vehicle may drive for this long from its departure, or from one rest to the next.
    Time duration  # One rest lasts this long.
    Time max_route_duration  # The route may last this long. It is the horizon if there is no limit.
    bint is_paid  # The route's duration costs something.
    # The fields below describe a day under way. The *present leg* is the first that the vehicle has not completed.
    Index past_legs  # The vehicle has completed this many legs.
    Time driven_before_leg  # This is its driving since the last rest, at the beginning of the present leg.
    # This is its driving since the last rest, after the pauses that have begun on the present leg.
    Time driven_after_pauses
    # This much of that leg's travel is left after those pauses. If it is -1, `driven_before_leg` applies.
    Time travel_left
    # The present leg led to the return when the last two fields were worked out. They then hold only while it still
    # does, and otherwise `driven_before_leg` applies.
    bint is_homeward
