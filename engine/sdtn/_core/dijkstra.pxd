# Dijkstra's algorithm on slack. Against a schedule that breaks no constraint, every arc has slack >= 0, and the
# distance from a to b is how far a can be delayed before b must move.

from libc.stdint cimport int64_t

from sdtn._core.heap cimport Heap
from sdtn._core.types cimport Index, Time

cdef struct Reach:
    Time slack
    Index point

cdef struct Dijkstra:
    Heap heap
    Time* slack  # by point; holds only where `seen` is this run
    int64_t* seen
    int64_t run
