"""These functions open and close frames, and keep the trail of edits that lets a frame be undone.

A push opens a frame, and a commit or a rollback closes it. While no frame is open, edits are not recorded. A rollback
undoes edits in reverse order, without allocating.

Each of the network's two sides, for earliest and latest times, has trails of its own for its labels and marks, and two
logs of unfinished work (see side.pxd). The pricing, which holds the penalties and their cost, opens a level of its own
trail for each frame (see costs/storage.pxi).
"""

from libc.stdint cimport int64_t

from sdtn._core.domains cimport Splice
from sdtn._core.graph cimport Graph, attach, detach, join, occupy_point, set_delay, vacate_point
from sdtn._core.net cimport (
    APPENDED, ATTACHED, CURVED, DELAYED, DETACHED, OCCUPIED, SPLICED, SPLIT, VACATED, Change, Edit, Frame, Net,
)
from sdtn._core.side cimport rewind
from sdtn._core.types cimport NO_MEMORY, NOT_PUSHED, OK, Index, Interval


cdef inline bint room_for_edits(Net* net, Py_ssize_t count) noexcept nogil:
    """Makes room to record `count` edits, if a frame is open. Returns False if memory runs out.

    Each edit may flip a mark on both sides, so their trails of marks get room too.
    """
    return net.trail.depth == 0 or (
        reserve(&net.trail.edits, &net.trail.capacity, net.trail.size + count, sizeof(Edit))
        and room_for_marks(&net.sides[0], count) and room_for_marks(&net.sides[1], count)
    )


cdef inline bint room_for_intervals(Net* net, Py_ssize_t count) noexcept nogil:
    """Makes room to save `count` replaced domains, if a frame is open. Returns False if memory runs out."""
    return net.trail.depth == 0 or reserve(
        &net.trail.intervals, &net.trail.interval_capacity, net.trail.interval_count + count, sizeof(Interval)
    )


cdef inline void remember(Net* net, Change change, Index a, Index b, int64_t x, int64_t y) noexcept nogil:
    """Records an edit on the trail, if a frame is open. `room_for_edits` must have made room for it. `Change` in
    net.pxd says what a, b, x and y mean.
    """
    if net.trail.depth:
        net.trail.edits[net.trail.size] = Edit(change, a, b, x, y)
        net.trail.size += 1


cdef inline void forget_unless_pushed(Net* net) noexcept nogil:
    """Empties the trails of edits, labels and marks if no frame is open, since nothing can then be undone."""
    cdef int direction
    if net.trail.depth == 0:
        net.trail.size = net.trail.interval_count = net.trail.curve_count = 0
        for direction in range(2):
            net.sides[direction].now.saved = net.sides[direction].now.flipped = 0


cdef inline void set_floors(Net* net) noexcept nogil:
    """Protects the entries that the sides' logs had when the innermost frame was opened from being overwritten."""
    cdef const Frame* frame = &net.trail.frames[net.trail.depth - 1] if net.trail.depth else NULL
    cdef int direction
    for direction in range(2):
        net.sides[direction].loosened.floor = frame.sides[direction].loosened.tail if frame else 0
        net.sides[direction].pending.floor = frame.sides[direction].pending.tail if frame else 0


cdef inline int open_frame(Net* net) noexcept nogil:
    """Opens a frame that remembers the present state, without updating any times. Returns OK or NO_MEMORY."""
    if not reserve(&net.trail.frames, &net.trail.frame_capacity, net.trail.depth + 1, sizeof(Frame)):
        return NO_MEMORY
    cdef Frame* frame = &net.trail.frames[net.trail.depth]
    frame.edits, frame.live_curves = net.trail.size, net.graph.live_curves
    frame.sides[0] = net.sides[0].now
    frame.sides[1] = net.sides[1].now
    if net.pricing != NULL:
        frame.standing = net.pricing.now
        enter_level(net.pricing)
    net.trail.depth += 1
    set_floors(net)
    return OK


cdef int commit(Net* net) noexcept nogil:
    """Closes the innermost frame and keeps its edits. Returns OK, or NOT_PUSHED if no frame is open.

    A rollback of an outer frame still undoes those edits.
    """
    if net.trail.depth == 0:
        return NOT_PUSHED
    net.trail.depth -= 1
    if net.pricing != NULL:
        leave_level(net.pricing, net.trail.frames[net.trail.depth - 1].standing.tail if net.trail.depth else 0)
    set_floors(net)
    forget_unless_pushed(net)
    return OK


cdef inline void undo(Net* net, const Edit* edit) noexcept nogil:
    """Reverses one edit of the graph or of the penalties. All later edits must have been undone already."""
    cdef Graph* graph = &net.graph
    if edit.change == ATTACHED:
        detach(graph, edit.a)
    elif edit.change == DETACHED:
        attach(graph, edit.a, edit.b, edit.x, edit.y)
    elif edit.change == SPLIT:
        join(graph, edit.a, edit.b, edit.x, edit.y)
    elif edit.change == DELAYED:
        set_delay(graph, edit.a, edit.x)
    elif edit.change == SPLICED:
        net.trail.interval_count -= edit.y
        apply_splice(&graph.domains[edit.a], Splice(start=edit.b, dropped=edit.x, added=edit.y),
                     net.trail.intervals + net.trail.interval_count)
    elif edit.change == APPENDED:
        graph.points -= 1
        graph.live_points -= 1
    elif edit.change == OCCUPIED:
        vacate_point(graph, edit.a)
    elif edit.change == VACATED:
        occupy_point(graph)
    elif edit.change == CURVED:
        net.trail.curve_count -= 1
        graph.curves[edit.a] = net.trail.curves[net.trail.curve_count]
    else:
        undo_penalty(net.pricing, edit)


cdef int rollback(Net* net) noexcept nogil:
    """Undoes all changes since the innermost frame was opened, and closes it. Returns OK or NOT_PUSHED."""
    if net.trail.depth == 0:
        return NOT_PUSHED
    cdef const Frame* frame = &net.trail.frames[net.trail.depth - 1]
    cdef int direction
    while net.trail.size > frame.edits:
        net.trail.size -= 1
        undo(net, &net.trail.edits[net.trail.size])
    net.graph.live_curves = frame.live_curves
    net.version += 1
    for direction in range(2):
        rewind(&net.sides[direction], frame.sides[direction].saved, frame.sides[direction].flipped)
        net.sides[direction].now = frame.sides[direction]
    if net.pricing != NULL:
        restore(net.pricing, &frame.standing)
    return commit(net)  # Nothing is left in the frame to keep, so this only closes it.
