# Dijkstra's algorithm on slack. Against a schedule that breaks no constraint, every arc has slack >= 0, and the
# distance from a to b is how far a can be delayed before b must move.

from libc.stdint cimport int64_t

from sdtn._graph cimport Graph
from sdtn._heap cimport Heap
from sdtn._types cimport Index, Time

cdef struct Reach:
    Time slack
    Index point

cdef struct Dijkstra:
    Heap heap
    Time* slack  # by point; holds only where `seen` is this run
    int64_t* seen
    int64_t run

cdef bint open_dijkstra(Dijkstra* search, Index points) noexcept nogil
cdef void close_dijkstra(Dijkstra* search) noexcept nogil

# Writes the points with less slack than `radius` from the source, nearest first, and returns their number.
cdef Index reach(Dijkstra* search, const Graph* graph, const Time* schedule, Index source, Time radius,
                 Reach* row) noexcept nogil
