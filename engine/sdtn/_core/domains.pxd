# The domains of one point are the disjoint intervals in which its time may lie. This file stores and reads them.
#
# A side is a direction of time. The latest side sees the domains negated and in reverse order. The rank of a domain is
# its index in the order in which the side sees them.

from sdtn._core.types cimport EARLIEST, Index, Interval, Time

cdef struct Domains:
    Interval* items  # These are ascending, with at least one integer between neighbours.
    Index count
    Index capacity  # This never shrinks, so that undo never allocates.

# A `Splice` describes an edit of the domains: from index `start` on, `added` new intervals replace `dropped` old ones.
cdef struct Splice:
    Index start
    Index dropped
    Index added


cdef inline Time low_of(const Domains* domains, int side, Index rank) noexcept nogil:
    """Returns the start of the domain with this rank, as the side sees it."""
    return domains.items[rank].low if side == EARLIEST else -domains.items[domains.count - 1 - rank].high


cdef inline Time high_of(const Domains* domains, int side, Index rank) noexcept nogil:
    """Returns the end of the domain with this rank, as the side sees it."""
    return domains.items[rank].high if side == EARLIEST else -domains.items[domains.count - 1 - rank].low


cdef inline Index seek(const Domains* domains, int side, Index start, Time time) noexcept nogil:
    """Returns the first rank from `start` on whose domain ends at or after `time`, or `domains.count` if there is none.

    It searches with steps that double, and then bisects.
    """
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
