# This file declares the state of Dijkstra's algorithm with slack as the length of an arc; dijkstra.pxi has the code.
# In a schedule that breaks no constraint every arc has slack >= 0, and the distance from a to b is how far a can be
# delayed before b must move.

from libc.stdint cimport int64_t

from sdtn._core.heap cimport Heap
from sdtn._core.types cimport Index, Time

cdef struct Reach:  # A `Reach` is a point that a search has reached, with its distance from the source.
    Time slack
    Index point

cdef struct Dijkstra:
    Heap heap  # Its keys are negated distances, so the nearest point is on top.
    Time* slack  # This gives each point's distance from the source, and is valid only where `seen` equals `run`.
    int64_t* seen  # This gives, for each point, the last run that reached it.
    int64_t run  # This is the number of the current search, so that starting one clears no array.
