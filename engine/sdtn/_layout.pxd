# A compact copy of a graph for repeated solves from scratch: 32-bit values, contiguous lists, and an order in which
# most constraints that can be tight lead forward. It holds no times and no verdict.

from libc.stdint cimport int32_t, int64_t

from sdtn._graph cimport Graph
from sdtn._scratch cimport Scratch
from sdtn._types cimport Index, Watch

ctypedef int32_t Small

cdef enum:
    FEWEST_POINTS = 4096  # a smaller graph lies in the cache as it is, and the queue solves it faster
    SMALL_LIMIT = (1 << 30) - 1  # so that a time and a delay add up without overflow
    STRIDE = 4  # lists of arcs are padded to a multiple of this, which makes their loops predictable
    SINKS = 16  # places past the last, which the padding points at in turn

cdef struct SmallArc:
    Small delay
    Index target

cdef struct SmallInterval:
    Small low
    Small high

cdef struct Head:  # the lists of a place end where those of the next begin
    Index first_arc
    Index first_domain

cdef struct Layout:
    int64_t revision  # of the graph at the last solve from scratch
    bint tried  # for that revision
    bint usable
    bint clipped  # some domain really ends after SMALL_LIMIT
    Index* places  # by point
    Index* block_ends  # by block: the places of one strongly connected component; arcs never lead to an earlier one
    Index blocks
    Head* heads  # by place, and one more
    SmallArc* arcs
    SmallInterval* domains
    Small* times  # by place: the workspace of a solve
    Small* sent  # the time that a place had at its last scan

cdef void free_layout(Layout* layout) noexcept nogil

# Builds the layout if that is likely to pay and the graph fits. Returns OK or INTERRUPTED.
cdef int prepare(Layout* layout, const Graph* graph, Scratch* scratch, const Watch* watch) noexcept nogil
