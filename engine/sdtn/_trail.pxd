# Frames: what push, rollback and commit do to the trails. Edits are undone in reverse order, and without allocating.

from libc.stdint cimport int64_t

from sdtn._memory cimport reserve
from sdtn._net cimport Change, Edit, Frame, Net
from sdtn._types cimport NO_MEMORY, NOT_PUSHED, OK, Index, Interval

cdef int rollback(Net* net) noexcept nogil


cdef inline bint room_for_edits(Net* net, Py_ssize_t count) noexcept nogil:
    return net.trail.depth == 0 or reserve(&net.trail.edits, &net.trail.capacity, net.trail.size + count, sizeof(Edit))


cdef inline bint room_for_intervals(Net* net, Py_ssize_t count) noexcept nogil:
    return net.trail.depth == 0 or reserve(
        &net.trail.intervals, &net.trail.interval_capacity, net.trail.interval_count + count, sizeof(Interval)
    )


cdef inline void remember(Net* net, Change change, Index a, Index b, int64_t x, int64_t y) noexcept nogil:
    if net.trail.depth:
        net.trail.edits[net.trail.size] = Edit(change, a, b, x, y)
        net.trail.size += 1


cdef inline void forget_unless_pushed(Net* net) noexcept nogil:
    cdef int direction
    if net.trail.depth == 0:
        net.trail.size = net.trail.interval_count = 0
        for direction in range(2):
            net.sides[direction].now.saved = net.sides[direction].now.flipped = 0


cdef inline void set_floors(Net* net) noexcept nogil:
    cdef const Frame* frame = &net.trail.frames[net.trail.depth - 1] if net.trail.depth else NULL
    cdef int direction
    for direction in range(2):
        net.sides[direction].loosened.floor = frame.sides[direction].loosened.tail if frame else 0
        net.sides[direction].pending.floor = frame.sides[direction].pending.tail if frame else 0


cdef inline int open_frame(Net* net) noexcept nogil:
    if not reserve(&net.trail.frames, &net.trail.frame_capacity, net.trail.depth + 1, sizeof(Frame)):
        return NO_MEMORY
    cdef Frame* frame = &net.trail.frames[net.trail.depth]
    frame.edits = net.trail.size
    frame.sides[0] = net.sides[0].now
    frame.sides[1] = net.sides[1].now
    net.trail.depth += 1
    set_floors(net)
    return OK


cdef inline int commit(Net* net) noexcept nogil:
    if net.trail.depth == 0:
        return NOT_PUSHED
    net.trail.depth -= 1
    set_floors(net)
    forget_unless_pushed(net)
    return OK
