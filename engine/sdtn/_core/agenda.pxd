# The points that wait to be scanned. Their order is all that tells warm BFDC from warm CRA.
#
# BFDC (Sartori, Smet and Vanden Berghe, Algorithm 5) takes them first in, first out.
# CRA (Comin and Rizzi) takes the most delayed first, which is Dijkstra's algorithm on costs reduced by the previous
# schedule. New arcs and jumps can raise a point after its scan; it then waits in the ring for the next round, which
# keeps Bellman-Ford's bound on the number of scans.

from libc.stdint cimport int64_t

from sdtn._core.heap cimport Heap, heap_pop, heap_push, promote
from sdtn._core.types cimport Index, Time, invariant

cdef struct Agenda:
    Index* ring  # a point is on the agenda at most once
    Index head
    Index tail
    Index length  # of the ring: more than there are points
    bint by_delay
    Heap heap
    Time* potential  # by point: its time before this propagation
    int64_t* scanned_in  # by point: the round of its last scan
    int64_t round


cdef inline bint is_empty(const Agenda* agenda) noexcept nogil:
    return agenda.head == agenda.tail and agenda.heap.size == 0


cdef inline Index ring_size(const Agenda* agenda) noexcept nogil:
    return agenda.tail - agenda.head + (agenda.length if agenda.tail < agenda.head else 0)


cdef inline Index ring_peek(const Agenda* agenda, Index ahead) noexcept nogil:
    return agenda.ring[agenda.head + ahead - (agenda.length if agenda.head + ahead >= agenda.length else 0)]


cdef inline void ring_push(Agenda* agenda, Index point) noexcept nogil:
    agenda.ring[agenda.tail] = point
    agenda.tail = agenda.tail + 1 if agenda.tail + 1 < agenda.length else 0
    invariant(agenda.tail != agenda.head)


cdef inline Index ring_pop(Agenda* agenda) noexcept nogil:
    cdef Index point = agenda.ring[agenda.head]
    agenda.head = agenda.head + 1 if agenda.head + 1 < agenda.length else 0
    return point


cdef inline void enlist(Agenda* agenda, Index point, Time time, bint listed) noexcept nogil:
    """Notes that the point now has this time. `listed` says whether it is waiting already."""
    if not agenda.by_delay or agenda.scanned_in[point] == agenda.round:
        if not listed:
            ring_push(agenda, point)
    elif listed:
        promote(&agenda.heap, agenda.heap.places[point], point, time - agenda.potential[point])
    else:
        heap_push(&agenda.heap, point, time - agenda.potential[point])


cdef inline Index most_delayed(Agenda* agenda) noexcept nogil:
    cdef Index point = heap_pop(&agenda.heap)
    agenda.scanned_in[point] = agenda.round
    return point
