# BFDC from scratch on the graph's own lists: no trail, no supports, and nothing kept between solves but the buffers.

from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from sdtn._core.graph cimport Graph
from sdtn._core.order cimport Order
from sdtn._core.types cimport NONE, Index, Time

cdef enum Bounds:  # what a solve heeds of the domains
    EXACT
    OUTER  # not the gaps

cdef enum:
    NO_DOMAIN = 2
    UNSETTLED = 3

cdef struct Cell:
    Time end  # of the current domain
    Index rank  # of the current domain
    Index raiser  # the point that set the time, or NONE if a domain did

cdef struct Scratch:  # by point; the times lie alone, since most arcs read nothing else of their target
    Time* times
    Cell* cells
    uint8_t* listed
    Index* rounds[2]  # the points of this round, and of the next
    Py_ssize_t capacity
    Order order


cdef inline void restart(Scratch* scratch, Index point, Time time) noexcept nogil:
    """Gives a point a time that no constraint set, for the next `run_scratch`."""
    scratch.times[point] = time
    scratch.cells[point].raiser = NONE
    scratch.listed[point] = True


cdef inline void copy_times(const Scratch* scratch, const Graph* graph, Time* times) noexcept nogil:
    memcpy(times, scratch.times, graph.points * sizeof(Time))
