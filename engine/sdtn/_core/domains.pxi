"""Set operations on the domains of a point, which are disjoint intervals in ascending order.

Each edit is one splice, which replaces a run of neighbouring intervals by new ones. So its undo is another splice. The
`plan_` functions only describe an edit, and `apply_splice` makes it.
"""

from libc.stdlib cimport qsort
from libc.string cimport memcpy, memmove

from sdtn._core.domains cimport Domains, Splice, high_of, low_of, seek
from sdtn._core.types cimport (
    EARLIEST, MAX_COUNT, NO_MEMORY, OK, OUT_OF_RANGE, REVERSED, Index, Interval, Time, horizon, in_range,
)


cdef int check_intervals(const Interval* items, Py_ssize_t count) noexcept nogil:
    """Returns OK if the intervals are valid, and otherwise an error.

    The error is OUT_OF_RANGE for an end beyond the horizon, REVERSED if an interval ends before it starts, and
    NO_MEMORY if `count` is negative or too large.
    """
    cdef Py_ssize_t i
    if not 0 <= count < MAX_COUNT:
        return NO_MEMORY
    for i in range(count):
        if not (in_range(items[i].low) and in_range(items[i].high)):
            return OUT_OF_RANGE
        if items[i].low > items[i].high:
            return REVERSED
    return OK


cdef int compare_starts(const void* first, const void* second) noexcept nogil:
    """Compares two intervals by their starts, for `qsort`."""
    cdef Time a = (<const Interval*>first).low, b = (<const Interval*>second).low
    return (a > b) - (a < b)


cdef Index merge_intervals(Interval* items, Index count) noexcept nogil:
    """Sorts the intervals and merges those that overlap or are adjacent, in place. Returns their new number."""
    cdef Index i, last = 0
    for i in range(1, count):
        if items[i].low < items[i - 1].low:
            qsort(items, count, sizeof(Interval), compare_starts)
            break
    for i in range(1, count):
        if items[i].low <= items[last].high + 1:
            items[last].high = max(items[last].high, items[i].high)
        else:
            last += 1
            items[last] = items[i]
    return min(count, last + 1)


cdef Splice plan_drop(const Domains* domains, Time low, Time high) noexcept nogil:
    """Returns the splice that drops every domain that overlaps [low, high], and adds nothing."""
    cdef Index start = seek(domains, EARLIEST, 0, low), stop = start
    while stop < domains.count and domains.items[stop].low <= high:
        stop += 1
    return Splice(start=start, dropped=stop - start, added=0)


cdef Splice plan_union(const Domains* domains, Interval interval, Interval* pieces) noexcept nogil:
    """Returns the splice that adds the interval to the domains, and writes its one new interval to `pieces`."""
    cdef Splice splice = plan_drop(domains, interval.low - 1, interval.high + 1)
    if splice.dropped:
        interval.low = min(interval.low, domains.items[splice.start].low)
        interval.high = max(interval.high, domains.items[splice.start + splice.dropped - 1].high)
    pieces[0] = interval
    splice.added = 1
    return splice


cdef Splice plan_difference(const Domains* domains, Interval interval, Interval* pieces) noexcept nogil:
    """Returns the splice that removes the interval from the domains.

    What remains of the domains that it overlaps is written to `pieces`, as up to two intervals.
    """
    cdef Splice splice = plan_drop(domains, interval.low, interval.high)
    cdef Time low, high
    if splice.dropped:
        low = domains.items[splice.start].low
        high = domains.items[splice.start + splice.dropped - 1].high
        if low < interval.low:
            pieces[0] = Interval(low, interval.low - 1)
            splice.added = 1
        if high > interval.high:
            pieces[splice.added] = Interval(interval.high + 1, high)
            splice.added += 1
    return splice


cdef Time first_gain(const Domains* old, const Domains* new, int side) noexcept nogil:
    """Returns the first time, as the side sees it, that the `new` domains allow and the `old` ones do not.

    If there is no such time, the result is past the horizon. The latest side sees times negated, so its first time is
    the greatest.
    """
    cdef Index rank, old_rank = 0
    cdef Time low
    for rank in range(new.count):
        low = low_of(new, side, rank)
        old_rank = seek(old, side, old_rank, low)
        if old_rank == old.count or low_of(old, side, old_rank) > low:
            return low
        if high_of(old, side, old_rank) < high_of(new, side, rank):
            return high_of(old, side, old_rank) + 1
    return horizon() + 1


cdef void apply_splice(Domains* domains, Splice splice, const Interval* pieces) noexcept nogil:
    """Replaces the domains that the splice drops by `pieces`. The list must have room for the result."""
    cdef Index tail_count = domains.count - splice.start - splice.dropped
    cdef Interval* place = domains.items + splice.start
    if tail_count and splice.added != splice.dropped:
        memmove(place + splice.added, place + splice.dropped, tail_count * sizeof(Interval))
    if splice.added:
        memcpy(place, pieces, splice.added * sizeof(Interval))
    domains.count += splice.added - splice.dropped
