# BFDC from scratch on the graph's own lists: no trail, no supports, and nothing kept between solves but the buffers.

from sdtn._graph cimport Graph
from sdtn._types cimport OK, Counters, Index, Time, Watch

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

cdef void free_scratch(Scratch* scratch) noexcept nogil

# Puts every point at its first time, and lists it. Returns OK, NO_MEMORY, or NO_DOMAIN.
cdef int start(Scratch* scratch, const Graph* graph, int side, Bounds bounds) noexcept nogil

# Scans the listed points until nothing moves, and returns a Status. Before it, the caller may raise times.
cdef int run(Scratch* scratch, const Graph* graph, int side, Counters* counters, const Watch* watch) noexcept nogil


cdef inline int bfdc(Scratch* scratch, const Graph* graph, int side, Bounds bounds, Counters* counters,
                     const Watch* watch) noexcept nogil:
    cdef int status = start(scratch, graph, side, bounds)
    return run(scratch, graph, side, counters, watch) if status == OK else min(status, 0)


cdef inline void copy_times(const Scratch* scratch, const Graph* graph, Time* times) noexcept nogil:
    cdef Index point
    for point in range(graph.points):
        times[point] = scratch.cells[point].time
