# What times cost, as `StartPenalty` and `PayStep` in __init__.py have it.

from libc.stdint cimport int64_t

from sdtn.native cimport Time

cdef enum:
    MOST_PENALTIES = 7  # The start of one visit can have this many.

cdef struct StartPenalty:
    Time time
    int64_t rate
    double cost
    bint is_early

cdef struct PayStep:
    Time length
    int64_t rate


cdef inline Time ticks_beyond(const StartPenalty* penalty, Time start) noexcept nogil:
    """Returns for how many ticks a visit with this start pays the penalty."""
    return max(penalty.time - start if penalty.is_early else start - penalty.time, 0)
