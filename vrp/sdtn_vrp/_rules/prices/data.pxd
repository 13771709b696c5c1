# These structs say what times cost. They are copies of `StartPenalty`, `SoftGap` and `PayStep` in __init__.py. Times
# are in ticks. A *rate* is the cost of one tick times the model's `price_unit`, as the whole number that the engine
# needs.

from libc.stdint cimport int64_t

from sdtn.native cimport Index, Time

cdef enum:
    MOST_PENALTIES = 7  # The start of one visit can have this many penalties.

# A `StartPenalty` charges for each tick by which a visit starts after `time`, or before it if `is_early`.
cdef struct StartPenalty:
    Time time
    int64_t rate
    double cost  # This is the cost of one tick, neither scaled nor rounded.
    bint is_early

# A `SoftGap` is a soft link as seen from one of its visits. It charges for each tick by which the other visit starts
# less than `low` or more than `high` after that one. Either bound may be the horizon.
cdef struct SoftGap:
    Time low
    Time high
    int64_t rate
    double cost  # This is the cost of one tick, neither scaled nor rounded.
    Index mate  # This is the other visit.
    Index number  # This is the link's index among the soft links, which is the same from both ends.

# A `PayStep` charges `rate` for each tick by which a route lasts longer than `length`. A vehicle's steps add up.
cdef struct PayStep:
    Time length
    int64_t rate


cdef inline Time ticks_beyond(const StartPenalty* penalty, Time start) noexcept nogil:
    """Returns for how many ticks a visit with this start pays the penalty."""
    return max(penalty.time - start if penalty.is_early else start - penalty.time, 0)
