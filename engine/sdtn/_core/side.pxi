"""Growing and freeing the storage of a side."""

from libc.stdint cimport int64_t, uint32_t

from sdtn._core.agenda cimport Agenda
from sdtn._core.heap cimport Entry
from sdtn._core.side cimport CURRENT, STALE, UNBUILT, Label, Log, Saved, Side, Span, Task
from sdtn._core.types cimport Index, Time


cdef inline bint room_for_labels(Side* side, Py_ssize_t count) noexcept nogil:
    return reserve(&side.saved, &side.saved_capacity, side.now.saved + count, sizeof(Saved))


cdef inline bint room_for_marks(Side* side, Py_ssize_t count) noexcept nogil:
    return reserve(&side.flipped, &side.flipped_capacity, side.now.flipped + count, sizeof(Index))


cdef inline bint is_backlog(const Side* side, const Span* span) noexcept nogil:
    """A side that nobody asks for must not hoard tasks. Past this many, building it anew is the cheaper way."""
    return span.tail - span.head > 4 * (<Py_ssize_t>side.graph.points + side.graph.slots) + 64


cdef inline void note(Side* side, Log* log, Span* span, uint32_t entry, bint counts) noexcept nogil:
    """Leaves work for the next update if it `counts`, on which no branch could be foreseen. It cannot fail: a side
    whose log may not grow is built anew instead.
    """
    if side.now.state == UNBUILT:
        return
    if span.tail == log.capacity and not extend_log(side, log, span):
        side.now.state = UNBUILT
        return
    log.items[span.tail] = entry
    span.tail += counts
    if side.now.state == CURRENT and counts:
        side.now.state = STALE


cdef inline uint32_t task_entry(Task task, Index subject) noexcept nogil:
    return (<uint32_t>subject << 2) | task


cdef inline void append_task(Side* side, uint32_t entry) noexcept nogil:
    side.pending.items[side.now.pending.tail] = entry
    side.now.pending.tail += 1


cdef inline void note_task(Side* side, Task task, Index subject) noexcept nogil:
    note(side, &side.pending, &side.now.pending, task_entry(task, subject), True)


cdef inline void note_loosened(Side* side, Index point, bint counts) noexcept nogil:
    note(side, &side.loosened, &side.now.loosened, point, counts)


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
    return not is_backlog(side, span) and grow(&log.items, &log.capacity, span.tail + 1, sizeof(uint32_t))
