"""Routes and their legs, and the frames that undo them together with the network."""

from cpython.mem cimport PyMem_RawRealloc
from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn cimport native
from sdtn.native cimport NO_MEMORY, NONE, Handle, Index, Time, horizon

from sdtn_vrp._builder.model cimport Kind


cdef int64_t noted(Timing* own, int64_t result) noexcept nogil:
    if result < 0 and not own.error:
        own.error = result
    return result


cdef inline bint reserve(Timing* own, void* items, Py_ssize_t* capacity, Py_ssize_t count, size_t width) noexcept nogil:
    """`items` is the address of an array, whose new items are zero."""
    if count <= capacity[0]:
        return True
    cdef char* longer = <char*>PyMem_RawRealloc((<void**>items)[0], 2 * count * width)
    if longer == NULL:
        return noted(own, NO_MEMORY) >= 0
    memset(longer + capacity[0] * width, 0, (2 * count - capacity[0]) * width)
    (<void**>items)[0], capacity[0] = longer, 2 * count
    return True


cdef bint reserve_stops(Timing* own) noexcept nogil:
    """For all points of the network."""
    cdef Py_ssize_t point, old = own.stop_capacity
    if not reserve(own, &own.stops, &own.stop_capacity, native.point_limit(own.net), sizeof(Stop)):
        return False
    for point in range(old, own.stop_capacity):
        own.stops[point].start = own.stops[point].next = NONE
        own.stops[point].time = -horizon()
        own.stops[point].visit = point  # which holds in the search, and a timetable sets it
    return True


cdef Stop* change_stop(Timing* own, Index point) noexcept nogil:
    if own.depth and reserve(own, &own.journal, &own.journal_capacity, own.saved + 1, sizeof(SavedStop)):
        own.journal[own.saved].stop, own.journal[own.saved].point = own.stops[point], point
        own.saved += 1
    return &own.stops[point]


cdef Py_ssize_t open_frame(Timing* own) noexcept nogil:
    noted(own, native.push(own.net))
    own.depth += 1
    return own.saved


cdef void close_frame(Timing* own, Py_ssize_t frame, bint keeps) noexcept nogil:
    own.depth -= 1
    if keeps:
        native.commit(own.net)
        own.saved *= own.depth > 0
        return
    native.rollback(own.net)
    while own.saved > frame:
        own.saved -= 1
        own.stops[own.journal[own.saved].point] = own.journal[own.saved].stop


cdef void add_route(Timing* own, Index start, const Kind* kind) noexcept nogil:
    """Takes up a route whose points the network has. It has no leg yet, and its breaks are lifted."""
    cdef Stop* stop
    cdef Index k
    if not reserve_stops(own):
        return
    for k in range(2 + kind.break_count):
        stop = change_stop(own, start + k)
        stop.start, stop.next, stop.origin, stop.visit = start, NONE if k < 2 else LIFTED, LIFTED, NONE
        stop.time, stop.cost = -horizon(), 0
        stop.break_count, stop.rule, stop.rest, stop.kind = kind.break_count, NULL, kind.rest, kind
        if k >= 2:
            stop.rule = &kind.breaks[k - 2]


cdef inline void note_leg(Timing* own, Index start, Index origin, Index target, Time stay, Time delay,
                          Handle handle) noexcept nogil:
    cdef Stop* stop = change_stop(own, origin)
    stop.start, stop.next, stop.stay, stop.delay, stop.leg, stop.is_closed = start, target, stay, delay, handle, False
    stop.setup, stop.barred = 0, 0


cdef void add_leg(Timing* own, Index start, Index origin, Index target, Time stay, Time delay,
                  const native.Curve* curve) noexcept nogil:
    """The curve is NULL without traffic."""
    cdef Handle handle = (native.add_constraint(own.net, origin, target, -delay) if curve == NULL
                          else native.add_delay(own.net, origin, target, curve))
    note_leg(own, start, origin, target, stay, delay, noted(own, handle))


cdef void split_leg(Timing* own, Index origin, Index point, Time stay, Time before, Time after) noexcept nogil:
    """The leg must have no break attached, as for `remove_leg`."""
    cdef const Stop* old = &own.stops[origin]
    cdef Handle handles[2]
    if noted(own, native.insert(own.net, point, old.leg, before, after, handles)) >= 0:
        note_leg(own, old.start, point, old.next, stay, after, handles[1])
        note_leg(own, old.start, origin, point, old.stay, before, handles[0])


cdef void remove_leg(Timing* own, Index origin) noexcept nogil:
    cdef Stop* stop = change_stop(own, origin)
    noted(own, native.remove_constraint(own.net, stop.leg))
    stop.start, stop.next = origin if stop.start == origin else NONE, NONE
