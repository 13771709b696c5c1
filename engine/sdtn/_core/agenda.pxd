# The agenda holds the points that wait to be scanned, which means to have their outgoing arcs enforced. The order in
# which it yields them is the only difference between the two incremental solvers, BFDC and CRA.
#
# BFDC (Sartori, Smet and Vanden Berghe, Algorithm 5) takes the points first in, first out, from a ring buffer.
#
# CRA (Comin and Rizzi) takes the most delayed point first, from a heap. That is Dijkstra's algorithm on costs reduced
# by the previous schedule. New arcs, and jumps to a later domain, can raise a point after its scan. The point then
# waits in the ring for the next round, which keeps Bellman-Ford's bound on the number of scans.

from libc.stdint cimport int64_t

from sdtn._core.heap cimport Heap, heap_pop, heap_push, promote
from sdtn._core.types cimport Index, Time, invariant

# An `Agenda` holds each waiting point once, either in the ring or in the heap.
cdef struct Agenda:
    Index* ring  # This circular queue is read at `head` and written at `tail`.
    Index head
    Index tail
    Index length  # This is the ring's capacity, which exceeds the number of points.
    bint by_delay  # This is true for CRA's order. Only that order uses the fields below.
    Heap heap  # The key of a point is its delay: its time less its `potential`.
    Time* potential  # This holds each point's time before the current propagation.
    int64_t* scanned_in  # This holds the round of each point's last scan.
    int64_t round  # This is the current round, counted from 1 in each propagation.


cdef inline bint is_empty(const Agenda* agenda) noexcept nogil:
    return agenda.head == agenda.tail and agenda.heap.size == 0


cdef inline Index ring_size(const Agenda* agenda) noexcept nogil:
    return agenda.tail - agenda.head + (agenda.length if agenda.tail < agenda.head else 0)


cdef inline Index ring_peek(const Agenda* agenda, Index ahead) noexcept nogil:
    """Returns the point that is `ahead` places behind the first in the ring, without removing it."""
    return agenda.ring[agenda.head + ahead - (agenda.length if agenda.head + ahead >= agenda.length else 0)]


cdef inline void ring_push(Agenda* agenda, Index point) noexcept nogil:
    agenda.ring[agenda.tail] = point
    agenda.tail = agenda.tail + 1 if agenda.tail + 1 < agenda.length else 0
    invariant(agenda.tail != agenda.head)


cdef inline Index ring_pop(Agenda* agenda) noexcept nogil:
    cdef Index point = agenda.ring[agenda.head]
    agenda.head = agenda.head + 1 if agenda.head + 1 < agenda.length else 0
    return point


cdef inline void enlist(Agenda* agenda, Index point, Time time, bint is_waiting) noexcept nogil:
    """Puts a point that now has this time on the agenda, or updates its priority if it is already there.

    `is_waiting` says whether the point is already on the agenda. It waits in the ring under BFDC, or if CRA has scanned
    it in this round, and otherwise in the heap.
    """
    if not agenda.by_delay or agenda.scanned_in[point] == agenda.round:
        if not is_waiting:
            ring_push(agenda, point)
    elif is_waiting:
        promote(&agenda.heap, agenda.heap.places[point], point, time - agenda.potential[point])
    else:
        heap_push(&agenda.heap, point, time - agenda.potential[point])


cdef inline Index most_delayed(Agenda* agenda) noexcept nogil:
    """Removes and returns the most delayed point of the heap, and records that it is scanned in this round."""
    cdef Index point = heap_pop(&agenda.heap)
    agenda.scanned_in[point] = agenda.round
    return point
