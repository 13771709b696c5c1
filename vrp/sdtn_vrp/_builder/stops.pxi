"""These functions add routes and legs to a `Timing` and its network, and undo changes to both together.

A `Timing` has a `Stop` for each point, which compiled.pxd describes. A *frame* groups changes so that they can be
undone. The engine undoes those to the network, and the *journal* those to the stops. An error from the engine is not
returned but kept in `timing.error`, for the caller to check later.

A leg's *delay* is the time from the start of its origin to that of its target. It begins with the *stay*, after which
the vehicle may drive on. A break is *attached* while its constraints are in the network, and otherwise *lifted*.
"""

from cpython.mem cimport PyMem_RawRealloc
from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn cimport native
from sdtn.native cimport NO_MEMORY, NONE, Handle, Index, Time, horizon

from sdtn_vrp._builder.model cimport Kind


cdef int64_t record_error(Timing* timing, int64_t result) noexcept nogil:
    """Returns the result of a call to the engine unchanged, and keeps it in `timing.error` if it is the first error."""
    if result < 0 and not timing.error:
        timing.error = result
    return result


cdef inline bint reserve(Timing* timing, void* items, Py_ssize_t* capacity, Py_ssize_t count,
                         size_t width) noexcept nogil:
    """Grows an array, if need be, so that it has room for `count` items of `width` bytes. New items are zero.

    `items` is the address of the pointer to the array, which may move. Returns False, and records the error, if there
    is no memory.
    """
    if count <= capacity[0]:
        return True
    cdef char* grown = <char*>PyMem_RawRealloc((<void**>items)[0], 2 * count * width)
    if grown == NULL:
        record_error(timing, NO_MEMORY)
        return False
    memset(grown + capacity[0] * width, 0, (2 * count - capacity[0]) * width)
    (<void**>items)[0], capacity[0] = grown, 2 * count
    return True


cdef bint reserve_stops(Timing* timing) noexcept nogil:
    """Makes sure that every point of the network has a `Stop`. Returns False if there is no memory."""
    cdef Py_ssize_t point, old_capacity = timing.stop_capacity
    if not reserve(timing, &timing.stops, &timing.stop_capacity, native.point_limit(timing.net), sizeof(Stop)):
        return False
    for point in range(old_capacity, timing.stop_capacity):
        timing.stops[point].departure = timing.stops[point].next = NONE
        timing.stops[point].time = -horizon()
        timing.stops[point].visit = point  # In the search stop k has point k. `Timekeeper.set_legs` overwrites this.
    return True


cdef Stop* change_stop(Timing* timing, Index point) noexcept nogil:
    """Returns the point's `Stop` for the caller to change, after saving it in the journal if a frame is open."""
    if timing.open_frames and reserve(timing, &timing.journal, &timing.journal_capacity, timing.journal_length + 1,
                                      sizeof(SavedStop)):
        timing.journal[timing.journal_length].stop = timing.stops[point]
        timing.journal[timing.journal_length].point = point
        timing.journal_length += 1
    return &timing.stops[point]


cdef void set_gap_penalty(Timing* timing, Index index, Handle handle) noexcept nogil:
    """Sets an entry of `timing.gap_penalties`, after saving it in the journal if a frame is open."""
    if timing.open_frames and reserve(timing, &timing.journal, &timing.journal_capacity, timing.journal_length + 1,
                                      sizeof(SavedStop)):
        timing.journal[timing.journal_length].stop.leg_handle = timing.gap_penalties[index]
        timing.journal[timing.journal_length].point = -1 - index
        timing.journal_length += 1
    timing.gap_penalties[index] = handle


cdef Py_ssize_t open_frame(Timing* timing) noexcept nogil:
    """Opens a frame on the network and the stops. Returns the journal's length, which `close_frame` needs."""
    record_error(timing, native.push(timing.net))
    timing.open_frames += 1
    return timing.journal_length


cdef void close_frame(Timing* timing, Py_ssize_t frame, bint keeps) noexcept nogil:
    """Closes the innermost frame, for which `open_frame` returned `frame`. Its changes are undone unless `keeps`."""
    cdef const SavedStop* saved
    timing.open_frames -= 1
    if keeps:
        native.commit(timing.net)
        if timing.open_frames == 0:
            timing.journal_length = 0
        return
    native.rollback(timing.net)
    while timing.journal_length > frame:
        timing.journal_length -= 1
        saved = &timing.journal[timing.journal_length]
        if saved.point >= 0:
            timing.stops[saved.point] = saved.stop
        else:
            timing.gap_penalties[-1 - saved.point] = saved.stop.leg_handle


cdef void add_route(Timing* timing, Index departure_point, const Kind* kind) noexcept nogil:
    """Fills the `Stop`s of a route's departure, return and breaks, whose points the network must have already.

    The route then has no leg yet, and its breaks are lifted.
    """
    cdef Stop* stop
    cdef Index point, first_break = first_break_point(departure_point)
    if not reserve_stops(timing):
        return
    for point in range(departure_point, first_break + kind.break_count):
        stop = change_stop(timing, point)
        stop.departure, stop.next, stop.origin, stop.visit = departure_point, NONE, LIFTED, NONE
        stop.time, stop.cost = -horizon(), 0
        stop.break_count, stop.break_rule, stop.rest_rule, stop.kind = kind.break_count, NULL, kind.rest_rule, kind
        if point >= first_break:
            stop.next, stop.break_rule = LIFTED, &kind.breaks[point - first_break]


cdef inline void record_leg(Timing* timing, Index departure_point, Index origin, Index target, Time stay, Time delay,
                            Handle handle) noexcept nogil:
    """Records in the origin's `Stop` a leg that the network has already, as the constraint `handle`.

    The leg gets no set-up and allows every pause, until the caller says otherwise.
    """
    cdef Stop* stop = change_stop(timing, origin)
    stop.departure, stop.next, stop.stay, stop.delay, stop.leg_handle = departure_point, target, stay, delay, handle
    stop.takes_no_pause, stop.setup, stop.barred_breaks = False, 0, 0


cdef void add_leg(Timing* timing, Index departure_point, Index origin, Index target, Time stay, Time delay,
                  const native.Curve* curve) noexcept nogil:
    """Adds a leg between two points to the network and to the route.

    Without traffic `curve` is NULL, and the leg takes `delay`. In traffic it takes the curve, and `delay` is a lower
    bound. Both include the `stay` at the origin.
    """
    cdef Handle handle = (native.add_constraint(timing.net, origin, target, -delay) if curve == NULL
                          else native.add_delay(timing.net, origin, target, curve))
    record_leg(timing, departure_point, origin, target, stay, delay, record_error(timing, handle))


cdef void split_leg(Timing* timing, Index origin, Index point, Time stay, Time before, Time after) noexcept nogil:
    """Inserts `point` into the leg from `origin`, which must have no break attached.

    The two new legs have the constant delays `before` and `after`, and `stay` is the stay at the new point.
    """
    cdef const Stop* old_leg = &timing.stops[origin]
    cdef Handle handles[2]
    if record_error(timing, native.insert(timing.net, point, old_leg.leg_handle, before, after, handles)) >= 0:
        record_leg(timing, old_leg.departure, point, old_leg.next, stay, after, handles[1])
        record_leg(timing, old_leg.departure, origin, point, old_leg.stay, before, handles[0])


cdef void remove_leg(Timing* timing, Index origin) noexcept nogil:
    """Removes the leg from `origin`, which must have no break attached.

    The origin is then on no route, unless it is a departure.
    """
    cdef Stop* stop = change_stop(timing, origin)
    record_error(timing, native.remove_constraint(timing.net, stop.leg_handle))
    if stop.departure != origin:
        stop.departure = NONE
    stop.next = NONE
