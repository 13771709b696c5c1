"""Undoing a frame."""

from sdtn._domains cimport Splice, apply_splice
from sdtn._graph cimport Graph, attach, detach, occupy_point, set_delay, vacate_point
from sdtn._net cimport APPENDED, ATTACHED, DELAYED, DETACHED, OCCUPIED, SPLICED
from sdtn._side cimport rewind


cdef inline void undo(Net* net, const Edit* edit) noexcept nogil:
    cdef Graph* graph = &net.graph
    if edit.change == ATTACHED:
        detach(graph, edit.a)
    elif edit.change == DETACHED:
        attach(graph, edit.a, edit.b, edit.x, edit.y)
    elif edit.change == DELAYED:
        set_delay(graph, edit.a, edit.x)
    elif edit.change == SPLICED:
        net.trail.interval_count -= edit.y
        apply_splice(&graph.domains[edit.a], Splice(edit.b, edit.x, edit.y),
                     net.trail.intervals + net.trail.interval_count)
        graph.revision += 1
    elif edit.change == APPENDED:
        graph.points -= 1
        graph.live_points -= 1
        graph.revision += 1
    elif edit.change == OCCUPIED:
        vacate_point(graph, edit.a)
    else:
        occupy_point(graph)


cdef int rollback(Net* net) noexcept nogil:
    if net.trail.depth == 0:
        return NOT_PUSHED
    cdef const Frame* frame = &net.trail.frames[net.trail.depth - 1]
    cdef int direction
    while net.trail.size > frame.edits:
        net.trail.size -= 1
        undo(net, &net.trail.edits[net.trail.size])
    for direction in range(2):
        rewind(&net.sides[direction], frame.sides[direction].saved, frame.sides[direction].flipped)
        net.sides[direction].now = frame.sides[direction]
    return commit(net)
