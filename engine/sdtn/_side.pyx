"""Growing and freeing the storage of a side."""

from sdtn._heap cimport Entry
from sdtn._memory cimport grow, release, reserve, resize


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


cdef bint extend_trails(Side* side, Py_ssize_t labels, Py_ssize_t marks) noexcept nogil:
    return (reserve(&side.saved, &side.saved_capacity, side.now.saved + labels, sizeof(Saved))
            and reserve(&side.flipped, &side.flipped_capacity, side.now.flipped + marks, sizeof(Index)))
