# A `Break` is the rule for one break of a vehicle, in ticks. It is a copy of `TickBreak` in __init__.py.

from libc.stdint cimport int64_t

from sdtn.native cimport Index, Interval, Time

cdef struct Break:
    Time duration
    # If the plan is already being driven, the break starts no sooner than this unless it is skipped. Otherwise this is
    # the negative horizon.
    Time not_before
    Interval after  # These are bounds on the time from the departure to the break's start.
    const Interval* windows  # The break starts within one of these.
    Index window_count
    bint may_skip  # The break may be skipped, which means that it falls before the departure or after the return.
    bint at_stops  # The break is taken before a leg's drive or after it, and not during it. That is so in traffic.
    bint avoids_depots  # Unless the route has no stops, the break is not taken at the vehicle's start or end.
    bint may_miss  # The break may fall after the return at any time, whatever the other fields say.
    int64_t rate_before  # This is the break's penalty if it falls before the departure; see _rules/prices.
    int64_t rate_after  # This is its penalty if it falls after the return.
