# One break of a vehicle, as `TickBreak` in __init__.py has it.

from sdtn.native cimport Index, Interval, Time

cdef struct Break:
    Time duration
    Time not_before  # on the road
    Interval after  # bounds on its start less the departure
    const Interval* windows
    Index window_count
    bint may_skip
    bint at_stops
