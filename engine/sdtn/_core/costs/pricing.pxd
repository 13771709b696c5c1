# A network's *pricing* is what it keeps to know its least cost: a time for each point, and a flow that proves those
# times cheapest. A *penalty* (a, b, w, rate) costs `rate` for each tick by which t[a] - t[b] exceeds w. *Time zero* is
# an extra point with the index NONE, whose time is always 0.
#
# A constraint or a penalty (a, b, w) is an arc from a to b, whose slack is w - (t[a] - t[b]). Its flow is the *force*
# with which it pushes b later and a earlier. Each point is held to one of its domains, whose ends are its *bounds* and
# can push too. Edits record their unfinished work in the *log*, and flow.pxi does that work when a cost is asked for.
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
from sdtn._core.side cimport Label
from sdtn._core.types cimport NONE, Handle, Index, Time

cdef enum:
    PENALTY_BIT = 31  # This bit is set in a penalty's handle, so that it is never taken for a constraint's.

cdef enum:  # These are the directions of a search. Each is also the index of the graph's arcs in that direction.
    LATER = 0
    EARLIER = 1

cdef struct Node:  # A `Node` holds the time of one point, its bounds, and the forces on it.
    Time time
    Time low  # `low` and `high` are the bounds.
    Time high
    # This is the force of the bounds. It is positive if `low` pushes the point later, and negative if `high` pushes it
    # earlier.
    int64_t bound_force
    int64_t balance  # This is the sum of all forces on the point. A positive sum pushes it later.

# A `Way` says how a force gets from one point to the next. Going along an arc adds to the arc's flow, and going against
# it takes flow back.
cdef enum Way:
    BY_BOUND  # The force passes through a bound of the point to time zero.
    ALONG_CONSTRAINT
    AGAINST_CONSTRAINT
    ALONG_PENALTY
    AGAINST_PENALTY

cdef struct Hop:  # A `Hop` is one step of a path that a search has found.
    Index source  # The step leaves this point.
    Index slot  # The step uses the constraint or penalty in this slot. It is NONE for a bound.
    Way way

# A `Seen` holds what the searches know of one point. Its first three fields are stamps: each counts as set only while
# it equals the field of the same name in `Pricing`, so one increment there clears it for all points.
cdef struct Seen:
    int64_t reached  # The current search has reached the point.
    int64_t goal  # The point is a goal, so a search ends when it gets there.
    int64_t touched  # The point is listed in `Pricing.changed`.
    Time distance  # The source of the search can move by this many ticks before the point must follow.
    Hop step  # The search got to the point by this step.

cdef struct OldCell:  # An `OldCell` is an entry of the trail: the address of a cell, and the value to restore there.
    int64_t* cell
    int64_t value

cdef struct PricingState:  # A `PricingState` holds all that a frame must remember of the pricing, apart from the cells.
    bint is_built  # While this is false the cells mean nothing, and edits leave them alone.
    # The times come from descent.pxi, as curves require. No flow is kept, and the log has the points that edits touch.
    bint by_descent
    bint is_exact  # Proofs that no other domains are cheaper are being kept; see branching.pxi.
    Wide cost  # This is the cost of all penalties at the times in `Pricing.nodes`.
    Py_ssize_t trail_size  # The trail has this many entries.
    Py_ssize_t proved  # The proofs are up to date with the log's entries below this index.
    Py_ssize_t head  # The flow has been mended for the log's entries below this index.
    Py_ssize_t tail  # The log's next entry goes at this index.

# A *proof* is a search which found that no other domains are cheaper, and its *cluster* is the points that it depends
# on. These are the values of `Member.link` for a point that is in no cluster.
cdef enum:
    UNCLUSTERED = 0  # The point needs no proof.
    UNPROVED = -1  # The point is pushed against a bound with another domain beyond it, and still needs a proof.

cdef struct Member:  # A `Member` holds the state of one point in the branch and bound of branching.pxi.
    int64_t link  # If positive, this is the next point of the same cluster, plus one. A cluster's points form a ring.
    int64_t is_wide  # The point's bounds span several domains, or are those of a branch.
    Time old_high  # This was the point's upper bound before it became wide.
    # This is a running mean of how much the branches on this point have raised the cost, or 0 if it has had none. It
    # only guides the search, so no undo restores it.
    double gain

cdef struct Pricing:
    PricingState now
    const Graph* graph  # This is the network's graph of constraints.
    Graph penalties  # The penalties are this graph's constraints. Its lists of arcs include time zero's, at index NONE.
    int64_t* rates  # The rates are indexed by the slot of a penalty.
    int64_t total_rate  # This is the sum of the rates of all live penalties.
    # While a probe with `below` runs, it may stop as soon as the least cost is proved to be `ceiling` or more.
    bint has_ceiling
    Wide ceiling
    # While a probe runs, these may be labels whose times bound each point from below, and negated from above. Otherwise
    # they are NULL. A proof that uses them depends on the whole network, so it must not outlast the probe.
    const Label* earliest
    const Label* latest
    bint is_wanted  # A cost was asked for since the last push, so the next push brings it up to date.

    # The *cells* are the 64-bit values in the next four arrays. While `depth` is not 0, the *trail* records their old
    # values, so that changes can be undone.
    Node* nodes  # These are indexed by point, and `nodes[NONE]` is time zero.
    Member* members  # These are indexed by point.
    int64_t* flows  # These are indexed by the slot of a constraint. A vacant slot has 0.
    int64_t* penalty_flows  # These are indexed by the slot of a penalty.
    OldCell* trail
    Py_ssize_t trail_capacity
    Py_ssize_t depth  # This counts the network's open frames, plus the open savepoints of a question.
    bint is_lost  # The trail could not grow, so no frame that is open can be restored.

    uint32_t* log  # An entry is a constraint's slot times two plus one, or a point times two.
    Py_ssize_t log_capacity
    Py_ssize_t floor  # The log's entries below this index belong to outer frames.

    # These fields are scratch space. Each array has room for all points.
    Seen* seen  # These are indexed by point, and `seen[NONE]` is time zero.
    int64_t reached, goal, touched  # These are the current values of the stamps in `Seen`.
    Heap heap
    Index* visited  # This lists the points that the last search visited, nearest first.
    Hop* path  # This holds the steps of the path or cycle along which flow is being sent.
    Index* changed  # This lists the *touched* points, which are those whose forces or bounds have changed.
    Index changed_count
    Py_ssize_t work  # This many points were scanned since the network's watch was last asked whether to stop.

    Py_ssize_t point_capacity
    Py_ssize_t slot_capacity
    Py_ssize_t penalty_capacity


cdef inline int64_t most_rates() noexcept nogil:
    """Returns the limit on the sum of all rates. No flow of a solve from scratch is more than twice that sum."""
    return (<int64_t>1) << 59


cdef inline int64_t most_force() noexcept nogil:
    """Returns the limit on any one force. Incremental updates may send more and more flow round cycles. Once a force
    passes this limit, the flow is found again from scratch.
    """
    return (<int64_t>1) << 61


cdef inline Index penalty_slot(const Pricing* pricing, Handle handle) noexcept nogil:
    """Returns the slot of the live penalty with this handle, or NONE if there is none. `pricing` may be NULL."""
    cdef Index slot = handle & 0x7FFFFFFF
    if (pricing != NULL and handle >= 0 and slot < pricing.penalties.slots
            and pricing.penalties.constraints[slot].handle == handle):
        return slot
    return NONE
