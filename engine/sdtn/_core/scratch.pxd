# BFDC from scratch on the graph's own lists: no trail, no supports, and nothing kept between solves but the buffers.

from sdtn._core.graph cimport Graph
from sdtn._core.types cimport Index, Time

cdef enum Bounds:  # what a solve heeds of the domains
    EXACT
    OUTER  # not the gaps
    UNBOUNDED  # nothing: every point starts at 0

cdef enum:
    NO_DOMAIN = 2

cdef struct Cell:
    Time time
    Time end  # of the current domain
    Index rank  # of the current domain
    Index raiser  # the point that set the time, or NONE if a domain did
    bint listed

cdef struct Scratch:
    Cell* cells  # by point
    Py_ssize_t capacity
    Index* ring
    Py_ssize_t ring_capacity


cdef inline void copy_times(const Scratch* scratch, const Graph* graph, Time* times) noexcept nogil:
    cdef Index point
    for point in range(graph.points):
        times[point] = scratch.cells[point].time
