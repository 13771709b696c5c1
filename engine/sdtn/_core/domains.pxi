"""Set operations on a point's domains. Each edit is one splice, so its undo is another."""

from libc.stdlib cimport qsort
from libc.string cimport memcpy, memmove

from sdtn._core.domains cimport Domains, Splice, high_of, low_of, seek
from sdtn._core.types cimport (
    EARLIEST, MAX_COUNT, NO_MEMORY, OK, OUT_OF_RANGE, REVERSED, Index, Interval, Time, horizon, in_range,
)


cdef int check_intervals(const Interval* items, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    if not 0 <= count < MAX_COUNT:
        return NO_MEMORY
    for i in range(count):
        if not (in_range(items[i].low) and in_range(items[i].high)):
            return OUT_OF_RANGE
        if items[i].low > items[i].high:
            return REVERSED
    return OK


cdef int by_low(const void* first, const void* second) noexcept nogil:
    cdef Time a = (<const Interval*>first).low, b = (<const Interval*>second).low
    return (a > b) - (a < b)


cdef Index merge_intervals(Interval* items, Index count) noexcept nogil:
    """Sorts and merges in place, and returns the new count."""
    cdef Index i, last = 0
    for i in range(1, count):
        if items[i].low < items[i - 1].low:
            qsort(items, count, sizeof(Interval), by_low)
            break
    for i in range(1, count):
        if items[i].low <= items[last].high + 1:
            items[last].high = max(items[last].high, items[i].high)
        else:
            last += 1
            items[last] = items[i]
    return min(count, last + 1)


cdef Splice overlap(const Domains* domains, Time low, Time high) noexcept nogil:
    cdef Index start = seek(domains, EARLIEST, 0, low), stop = start
    while stop < domains.count and domains.items[stop].low <= high:
        stop += 1
    return Splice(start, stop - start, 0)


cdef Splice plan_union(const Domains* domains, Interval interval, Interval* pieces) noexcept nogil:
    cdef Splice splice = overlap(domains, interval.low - 1, interval.high + 1)
    if splice.dropped:
        interval.low = min(interval.low, domains.items[splice.start].low)
        interval.high = max(interval.high, domains.items[splice.start + splice.dropped - 1].high)
    pieces[0] = interval
    splice.added = 1
    return splice


cdef Splice plan_difference(const Domains* domains, Interval interval, Interval* pieces) noexcept nogil:
    """Writes up to two pieces."""
    cdef Splice splice = overlap(domains, interval.low, interval.high)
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
    """The first time, as the side sees it, that `new` allows and `old` does not. Past the horizon if none."""
    cdef Index rank, cover = 0
    cdef Time low
    for rank in range(new.count):
        low = low_of(new, side, rank)
        cover = seek(old, side, cover, low)
        if cover == old.count or low_of(old, side, cover) > low:
            return low
        if high_of(old, side, cover) < high_of(new, side, rank):
            return high_of(old, side, cover) + 1
    return horizon() + 1


cdef void apply_splice(Domains* domains, Splice splice, const Interval* pieces) noexcept nogil:
    cdef Index after = domains.count - splice.start - splice.dropped
    cdef Interval* place = domains.items + splice.start
    if after and splice.added != splice.dropped:
        memmove(place + splice.added, place + splice.dropped, after * sizeof(Interval))
    if splice.added:
        memcpy(place, pieces, splice.added * sizeof(Interval))
    domains.count += splice.added - splice.dropped
