"""Routes and their legs, and the frames that undo them together with the network."""

from cpython.mem cimport PyMem_RawRealloc
from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn cimport native
from sdtn.native cimport NO_MEMORY, NONE, Handle, Index, Time, horizon

from sdtn_vrp._builder.model cimport Kind


cdef int64_t record_error(Timing* timing, int64_t result) noexcept nogil:
    if result < 0 and not timing.error:
        timing.error = result
    return result


cdef inline bint reserve(Timing* timing, void* items, Py_ssize_t* capacity, Py_ssize_t count, size_t width) noexcept nogil:
    """`items` is the address of an array, whose new items are zero."""
    if count <= capacity[0]:
        return True
    cdef char* longer = <char*>PyMem_RawRealloc((<void**>items)[0], 2 * count * width)
    if longer == NULL:
        return record_error(timing, NO_MEMORY) >= 0
    memset(longer + capacity[0] * width, 0, (2 * count - capacity[0]) * width)
    (<void**>items)[0], capacity[0] = longer, 2 * count
    return True


cdef bint reserve_stops(Timing* timing) noexcept nogil:
    """For all points of the network."""
    cdef Py_ssize_t point, old = timing.stop_capacity
    if not reserve(timing, &timing.stops, &timing.stop_capacity, native.point_limit(timing.net), sizeof(Stop)):
        return False
    for point in range(old, timing.stop_capacity):
        timing.stops[point].departure = timing.stops[point].next = NONE
        timing.stops[point].time = -horizon()
        timing.stops[point].visit = point  # which holds in the search, and a timetable sets it
    return True


cdef Stop* change_stop(Timing* timing, Index point) noexcept nogil:
    if timing.depth and reserve(timing, &timing.journal, &timing.journal_capacity, timing.journal_length + 1, sizeof(SavedStop)):
        timing.journal[timing.journal_length].stop, timing.journal[timing.journal_length].point = timing.stops[point], point
        timing.journal_length += 1
    return &timing.stops[point]


cdef Py_ssize_t open_frame(Timing* timing) noexcept nogil:
    record_error(timing, native.push(timing.net))
    timing.depth += 1
    return timing.journal_length


cdef void close_frame(Timing* timing, Py_ssize_t frame, bint keeps) noexcept nogil:
    timing.depth -= 1
    if keeps:
        native.commit(timing.net)
        timing.journal_length *= timing.depth > 0
        return
    native.rollback(timing.net)
    while timing.journal_length > frame:
        timing.journal_length -= 1
        timing.stops[timing.journal[timing.journal_length].point] = timing.journal[timing.journal_length].stop


cdef void add_route(Timing* timing, Index start, const Kind* kind) noexcept nogil:
    """Takes up a route whose points the network has. It has no leg yet, and its breaks are lifted."""
    cdef Stop* stop
    cdef Index k
    if not reserve_stops(timing):
        return
    for k in range(2 + kind.break_count):
        stop = change_stop(timing, start + k)
        stop.departure, stop.next, stop.origin, stop.visit = start, NONE if k < 2 else LIFTED, LIFTED, NONE
        stop.time, stop.cost = -horizon(), 0
        stop.break_count, stop.break_rule, stop.rest_rule, stop.kind = kind.break_count, NULL, kind.rest, kind
        if k >= 2:
            stop.break_rule = &kind.breaks[k - 2]


cdef inline void note_leg(Timing* timing, Index start, Index origin, Index target, Time stay, Time delay,
                          Handle handle) noexcept nogil:
    cdef Stop* stop = change_stop(timing, origin)
    stop.departure, stop.next, stop.stay, stop.delay, stop.leg, stop.takes_no_pause = start, target, stay, delay, handle, False
    stop.setup, stop.barred_breaks = 0, 0


cdef void add_leg(Timing* timing, Index start, Index origin, Index target, Time stay, Time delay,
                  const native.Curve* curve) noexcept nogil:
    """The curve is NULL without traffic."""
    cdef Handle handle = (native.add_constraint(timing.net, origin, target, -delay) if curve == NULL
                          else native.add_delay(timing.net, origin, target, curve))
    note_leg(timing, start, origin, target, stay, delay, record_error(timing, handle))


cdef void split_leg(Timing* timing, Index origin, Index point, Time stay, Time before, Time after) noexcept nogil:
    """The leg must have no break attached, as for `remove_leg`."""
    cdef const Stop* old = &timing.stops[origin]
    cdef Handle handles[2]
    if record_error(timing, native.insert(timing.net, point, old.leg, before, after, handles)) >= 0:
        note_leg(timing, old.departure, point, old.next, stay, after, handles[1])
        note_leg(timing, old.departure, origin, point, old.stay, before, handles[0])


cdef void remove_leg(Timing* timing, Index origin) noexcept nogil:
    cdef Stop* stop = change_stop(timing, origin)
    record_error(timing, native.remove_constraint(timing.net, stop.leg))
    stop.departure, stop.next = origin if stop.departure == origin else NONE, NONE
