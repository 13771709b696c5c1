# The workspace for solving from scratch with BFDC, which is Bellman-Ford with jumps over the gaps between domains.
#
# Such a solve reads the graph's own lists of arcs. It keeps no undo trail and no reasons for its times, and only the
# buffers are reused by the next solve. The algorithm is in scratch.pxi.

from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from sdtn._core.graph cimport Graph
from sdtn._core.order cimport Order
from sdtn._core.types cimport NONE, Index, Time

# `Bounds` says how much of the domains a solve respects.
cdef enum Bounds:
    EXACT  # Each time must lie in one of its point's domains.
    OUTER  # Each time need only lie between its point's first and last allowed time, so gaps are ignored.

# The functions of scratch.pxi can return these besides a `Status`.
cdef enum:
    NO_DOMAIN = 2  # Some point has no domain at all.
    UNSETTLED = 3  # The quick rounds stopped while points were still waiting to be scanned.

# A `Cell` holds the state of one point, apart from its time.
cdef struct Cell:
    Time end  # This is the end of the point's current domain.
    Index rank  # This is the index of that domain, in the order in which the side sees them.
    Index raiser  # This is the point whose arc set the time, or NONE if a domain set it or no raiser was recorded.

# A `Scratch` holds the buffers of a solve. `times`, `cells` and `listed` are indexed by point.
cdef struct Scratch:
    Time* times  # These are apart from the cells, since most arcs read nothing else of their target.
    Cell* cells
    uint8_t* listed  # This says whether each point waits to be scanned.
    Index* rounds[2]  # These list the points of the current round and of the next.
    Py_ssize_t capacity
    Order order


cdef inline void restart(Scratch* scratch, Index point, Time time) noexcept nogil:
    """Gives a point a time that no constraint set, and lists it to be scanned by the next `run_scratch`."""
    scratch.times[point] = time
    scratch.cells[point].raiser = NONE
    scratch.listed[point] = True


cdef inline void copy_times(const Scratch* scratch, const Graph* graph, Time* times) noexcept nogil:
    """Copies the time of every point, as the last solve left it, into `times`."""
    memcpy(times, scratch.times, graph.points * sizeof(Time))
