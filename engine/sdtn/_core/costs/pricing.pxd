# What a network keeps to know its least cost: a time for each point, and a flow that proves those times cheapest.
#
# A constraint or a penalty (a, b, w) is an arc from a to b, whose slack is w - (t[a] - t[b]). Its flow is the force
# with which it pushes b later and a earlier. Each point is held to one of its domains, whose bounds can push too.
#
# Invariants while `now.is_built`, unless the network has curves:
# - A point's time lies within its bounds, and a bound pushes only while the time is on it.
# - An arc with positive slack has no flow, and a penalty with negative slack has its rate as its flow.
# - Every constraint with negative slack, and every point whose forces don't cancel, is in the log from `now.head` on.
# With an empty log these are the optimality conditions of a minimum-cost flow, so `now.cost` is the least within the
# bounds.

from libc.stdint cimport int64_t, uint32_t

from sdtn._core.costs.wide cimport Wide
from sdtn._core.graph cimport Graph
from sdtn._core.heap cimport Heap
from sdtn._core.types cimport NONE, Handle, Index, Time

cdef enum:
    PENALTY_BIT = 31  # set in a penalty's handle, so that it is never taken for a constraint's

cdef enum:  # the directions of a search, which are those of the graph's two lists of arcs
    LATER = 0
    EARLIER = 1

cdef struct Node:
    Time time
    Time low  # the bounds
    Time high
    int64_t support  # the force of the bounds: positive at `low`, and negative at `high`
    int64_t balance  # the sum of all forces, later being positive

cdef enum Way:  # how flow gets from one point to the next
    BY_BOUND  # to time zero
    ALONG_CONSTRAINT
    AGAINST_CONSTRAINT
    ALONG_PENALTY
    AGAINST_PENALTY

cdef struct Hop:
    Index source
    Index slot
    Way way

cdef struct Seen:  # what the searches know of a point. Each stamp holds only while it equals that of Pricing
    int64_t reached
    int64_t goal  # a search ends when it gets here
    int64_t touched
    Time distance
    Hop step  # that led here

cdef struct OldCell:
    int64_t* cell
    int64_t value

cdef struct Standing:  # all that a frame must remember, beside the cells
    bint is_built  # else the cells mean nothing, and edits leave them alone
    bint by_descent  # for curves; see descent.pxi. Only the times are kept, and the log has the points that edits touch
    bint is_exact  # proofs are kept; see branching.pxi
    Wide cost
    Py_ssize_t cells  # on the trail
    Py_ssize_t proved  # places in the log
    Py_ssize_t head
    Py_ssize_t tail

cdef enum:  # links of a point that is in no cluster
    UNCLUSTERED = 0
    UNPROVED = -1

cdef struct Member:  # see branching.pxi
    int64_t link  # to the next point of its cluster, plus one. They form a ring
    int64_t is_wide  # its bounds span several domains, or are those of a branch
    Time old_high  # before that

cdef struct Pricing:
    Standing now
    const Graph* graph
    Graph penalties  # its lists of arcs have one for time zero, at index NONE
    int64_t* rates  # by the slot of a penalty
    int64_t total_rate
    bint is_wanted  # a cost was asked for since the last push, so the next push brings it up to date

    # The cells. Each change goes on the trail while `depth` is not 0
    Node* nodes  # nodes[NONE] is time zero
    Member* members
    int64_t* flows  # by slot; 0 for a vacant one
    int64_t* penalty_flows
    OldCell* trail
    Py_ssize_t trail_capacity
    Py_ssize_t depth  # the network's frames, and the savepoints of a question
    bint is_lost  # the trail could not grow, so no frame that is open can be restored

    uint32_t* log  # a constraint's slot times two plus one, or a point times two
    Py_ssize_t log_capacity
    Py_ssize_t floor  # entries below it belong to outer frames

    # Scratch, by point
    Seen* seen  # seen[NONE] is time zero
    int64_t reached, goal, touched
    Heap heap
    Index* visited  # by the last search, nearest first
    Hop* path
    Index* changed  # the touched points: those whose forces or bounds have changed
    Index changed_count
    Py_ssize_t work  # since the last look at the watch

    Py_ssize_t point_capacity
    Py_ssize_t slot_capacity
    Py_ssize_t penalty_capacity


cdef inline int64_t most_rates() noexcept nogil:
    """The sum of all rates. No flow of a solve from scratch is more than twice that."""
    return (<int64_t>1) << 59


cdef inline int64_t most_force() noexcept nogil:
    """Warm flows may circle until one passes this, and are then found from scratch."""
    return (<int64_t>1) << 61


cdef inline Index penalty_slot(const Pricing* own, Handle handle) noexcept nogil:
    """NONE unless the handle is that of a live penalty. The network may have no pricing."""
    cdef Index slot = handle & 0x7FFFFFFF
    if own != NULL and handle >= 0 and slot < own.penalties.slots and own.penalties.constraints[slot].handle == handle:
        return slot
    return NONE
