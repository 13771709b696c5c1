# BFDC from scratch: no trail and no supports, and nothing kept from one solve to the next but the buffers.

from sdtn._graph cimport Graph
from sdtn._types cimport Counters, Index, Time, Watch

cdef struct Cell:
    Time time
    Time end  # of the current domain
    Index rank  # of the current domain
    Index raiser  # the point that set the time, or NONE if a domain did
    Index listed
    Index scans

cdef struct Scratch:
    Cell* cells  # by point
    Py_ssize_t capacity
    Index* ring
    Py_ssize_t ring_capacity

cdef void free_scratch(Scratch* scratch) noexcept nogil

# Returns a Status, and leaves the side's times in the cells. With `outer`, the gaps between domains are ignored.
cdef int bfdc(Scratch* scratch, const Graph* graph, int side, bint outer, Counters* counters,
              const Watch* watch) noexcept nogil
