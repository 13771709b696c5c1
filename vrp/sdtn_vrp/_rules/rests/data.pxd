# A `Rest` is a vehicle's rule on rests, together with whatever else the choice of their legs depends on. Times are in
# ticks. All fields but `max_route_duration` and `is_paid` are a copy of `TickRest` in __init__.py.

from sdtn.native cimport Index, Time

cdef struct Rest:
    Time max_driving  # The vehicle may drive for this long from its departure, or from one rest to the next.
    Time duration  # One rest lasts this long.
    Time max_route_duration  # The route may last this long. It is the horizon if there is no limit.
    bint is_paid  # The route's duration costs something.
    # The fields below describe a plan that is already being driven. The *present leg* is the first that the vehicle has
    # not completed, and a *pause* is a break or a rest.
    Index past_legs  # The vehicle has completed this many legs.
    Time driven_before_leg  # This is its driving since the last rest, at the beginning of the present leg.
    # This is its driving since the last rest, after the pauses that have begun on the present leg.
    Time driven_after_pauses
    # This much of that leg's travel is left after those pauses. It is -1 if that has not been worked out, and then
    # `driven_before_leg` and the leg's whole travel apply.
    Time travel_left
    # The present leg led to the return when the last two fields were worked out. They then hold only while it still
    # does, and otherwise `driven_before_leg` applies.
    bint is_homeward
