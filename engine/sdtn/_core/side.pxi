"""These functions grow and free the storage of a side, and log the work that edits leave for its next update.

A side (see side.pxd) has two logs: `pending` holds tasks, and `loosened` holds points whose times may have to fall. A
log's `span` is its unread part. A side is CURRENT if its times are up to date, STALE if it has work to do, and UNBUILT
if its next update starts from scratch. The functions that allocate return False if memory runs out.
"""

from libc.stdint cimport int64_t, uint32_t

from sdtn._core.agenda cimport Agenda
from sdtn._core.heap cimport Entry
from sdtn._core.side cimport CURRENT, STALE, UNBUILT, Label, Log, Saved, Side, Span, Task
from sdtn._core.types cimport Index, Time


cdef inline bint room_for_labels(Side* side, Py_ssize_t count) noexcept nogil:
    """Makes room for `count` more entries on the side's trail of labels."""
    return reserve(&side.saved, &side.saved_capacity, side.now.saved + count, sizeof(Saved))


cdef inline bint room_for_marks(Side* side, Py_ssize_t count) noexcept nogil:
    """Makes room for `count` more entries on the side's trail of marks."""
    return reserve(&side.flipped, &side.flipped_capacity, side.now.flipped + count, sizeof(Index))


cdef inline bint is_backlog(const Side* side, const Span* span) noexcept nogil:
    """Returns whether a log has so many unread entries that building the side anew is cheaper than working them off.

    This limits the logs of a side that is edited but never asked for its times.
    """
    return span.tail - span.head > 4 * (<Py_ssize_t>side.graph.points + side.graph.slots) + 64


cdef inline void log_work(Side* side, Log* log, Span* span, uint32_t entry, bint is_needed) noexcept nogil:
    """Appends an entry to one of the side's logs if `is_needed`, which makes a CURRENT side STALE.

    The entry is written either way and only counted if needed, because a branch on `is_needed` would be hard to
    predict. The call cannot fail: a side whose log may not grow becomes UNBUILT instead, and an UNBUILT side logs
    nothing.
    """
    if side.now.state == UNBUILT:
        return
    if span.tail == log.capacity and not extend_log(side, log, span):
        side.now.state = UNBUILT
        return
    log.items[span.tail] = entry
    span.tail += is_needed
    if side.now.state == CURRENT and is_needed:
        side.now.state = STALE


cdef inline uint32_t task_entry(Task task, Index subject) noexcept nogil:
    """Packs a task and its subject, which is a slot or a point, into an entry for the `pending` log."""
    return (<uint32_t>subject << 2) | task


cdef inline void append_task(Side* side, uint32_t entry) noexcept nogil:
    """Appends an entry to the `pending` log, which must have room. The side's state stays as it is."""
    side.pending.items[side.now.pending.tail] = entry
    side.now.pending.tail += 1


cdef inline void note_task(Side* side, Task task, Index subject) noexcept nogil:
    """Logs a task on a slot or a point for the side's next update."""
    log_work(side, &side.pending, &side.now.pending, task_entry(task, subject), True)


cdef inline void note_loosened(Side* side, Index point, bint is_needed) noexcept nogil:
    """Logs that the side's next update must reset the point, if `is_needed`."""
    log_work(side, &side.loosened, &side.now.loosened, point, is_needed)


cdef void free_side(Side* side) noexcept nogil:
    release(side.labels)
    release(side.marks)
    release(side.saved)
    release(side.flipped)
    release(side.loosened.items)
    release(side.pending.items)
    release(side.agenda.ring)
    release(side.agenda.heap.entries)
    release(side.agenda.heap.places)
    release(side.agenda.potential)
    release(side.agenda.scanned_in)


cdef bint resize_labels(Side* side, Py_ssize_t count, bint by_delay) noexcept nogil:
    """Resizes the side's labels and its agenda to `count` points, and empties the agenda's ring.

    With `by_delay`, it also resizes the arrays that only the solver CRA uses, to take the most delayed point first.
    """
    cdef Agenda* agenda = &side.agenda
    if not (resize(&side.labels, count, sizeof(Label)) and resize(&agenda.ring, count + 1, sizeof(Index))):
        return False
    agenda.length = count + 1
    agenda.head = agenda.tail = 0
    return not by_delay or (
        resize(&agenda.heap.entries, count, sizeof(Entry)) and resize(&agenda.heap.places, count, sizeof(Index))
        and resize(&agenda.potential, count, sizeof(Time)) and resize(&agenda.scanned_in, count, sizeof(int64_t))
    )


cdef bint extend_log(Side* side, Log* log, Span* span) noexcept nogil:
    """Grows a full log. Returns False if memory runs out, or if the log is already too long to be of use."""
    return not is_backlog(side, span) and grow(&log.items, &log.capacity, span.tail + 1, sizeof(uint32_t))
