# This file implements a four-way heap of points, with the largest key on top. It keeps each point's place, so that a
# key can be raised. The caller allocates both arrays, with room for all points.

from sdtn._core.types cimport Index, Time

cdef struct Entry:
    Time key
    Index point

cdef struct Heap:
    Entry* entries
    Index* places  # This gives each point's index in `entries`, and is valid only while the point is in the heap.
    Index size


cdef inline void promote(Heap* heap, Index place, Index point, Time key) noexcept nogil:
    """Gives the point at `place` a new key, which must be no smaller than its old one, and moves it up the heap."""
    cdef Index parent
    while place > 0:
        parent = (place - 1) >> 2
        if heap.entries[parent].key >= key:
            break
        heap.entries[place] = heap.entries[parent]
        heap.places[heap.entries[place].point] = place
        place = parent
    heap.entries[place] = Entry(key, point)
    heap.places[point] = place


cdef inline void heap_push(Heap* heap, Index point, Time key) noexcept nogil:
    """Adds a point, which must not be in the heap already."""
    heap.size += 1
    promote(heap, heap.size - 1, point, key)


cdef inline Index heap_pop(Heap* heap) noexcept nogil:
    """Removes and returns the point with the largest key. The heap must not be empty."""
    cdef Index top = heap.entries[0].point
    cdef Py_ssize_t place = 0, first, best, child
    heap.size -= 1
    cdef Entry last = heap.entries[heap.size]
    while 4 * place + 1 < heap.size:
        first = best = 4 * place + 1
        for child in range(first + 1, min(first + 4, heap.size)):
            best = child if heap.entries[child].key > heap.entries[best].key else best
        if heap.entries[best].key <= last.key:
            break
        heap.entries[place] = heap.entries[best]
        heap.places[heap.entries[place].point] = place
        place = best
    heap.entries[place] = last
    heap.places[last.point] = place
    return top
