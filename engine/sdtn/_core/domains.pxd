# The domains of one point, and how a side of time reads them.

from sdtn._core.types cimport EARLIEST, Index, Interval, Time

cdef struct Domains:
    Interval* items  # ascending, with at least one integer between neighbours
    Index count
    Index capacity  # never shrinks, so that undo never allocates

cdef struct Splice:  # `added` intervals take the place of `dropped` ones, from `start` on
    Index start
    Index dropped
    Index added


cdef inline Time low_of(const Domains* domains, int side, Index rank) noexcept nogil:
    return domains.items[rank].low if side == EARLIEST else -domains.items[domains.count - 1 - rank].high


cdef inline Time high_of(const Domains* domains, int side, Index rank) noexcept nogil:
    return domains.items[rank].high if side == EARLIEST else -domains.items[domains.count - 1 - rank].low


cdef inline Index seek(const Domains* domains, int side, Index start, Time time) noexcept nogil:
    """The first rank from `start` whose domain ends at or after `time`, or the count. Gallops, then bisects."""
    cdef Py_ssize_t low = start, high = start, step = 1, middle
    while high < domains.count and high_of(domains, side, high) < time:
        low = high + 1
        high += step
        step += step
    high = min(high, domains.count)
    while low < high:
        middle = (low + high) >> 1
        if high_of(domains, side, middle) < time:
            low = middle + 1
        else:
            high = middle
    return low
