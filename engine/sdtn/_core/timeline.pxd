# A *timeline* is a copy of a network without cycles, with the points in an order in which every constraint leads
# forward. A point's index in that order is its *place*. One pass from any place to the end then computes the earliest
# times, with no queue and no trail. timeline.pxi uses that for probes which move a large share of the points.

from libc.stdint cimport int64_t

from sdtn._core.order cimport Step
from sdtn._core.types cimport Index, Time

# An `Event` holds one point of a timeline.
cdef struct Event:
    Time least  # This is the point's first allowed time. During a probe, the added constraints may raise it.
    Time low  # The domain that holds the earliest time reaches from `low` to `high`.
    Time high
    Index point
    Index first_arc  # The point's incoming arcs reach from this index of `Timeline.arcs` up to the next event's.

# An `Incoming` is a constraint into an event. It requires the event to be `delay` later than the one at `source`.
cdef struct Incoming:
    Time delay
    Index source

cdef struct Timeline:
    Event* events  # These are indexed by place. One more event follows the last, to end its arcs.
    # Each event has an even number of arcs, and at least two, so that a pass mostly needs no branch for their number.
    # Those that only make up that number have a delay that never binds.
    Incoming* arcs
    Time* earliest  # These are the network's earliest times, by place.
    Time* times  # These are the same, except while a probe runs.
    # These are indexed by place. If a place's time plus its tail reaches a bound, so does the time of `tail_point`.
    Time* tails
    Index tail_point  # This is NONE while `tails` has not been computed.
    # This is `no_limit()` if the tails hold for every bound. Otherwise they allow for gaps, and hold only for this
    # bound.
    Time tail_bound
    int64_t wasted_places  # Since the tails were computed, probes that were too late have passed this many places.
    Index* places  # These are indexed by point.
    Index* last_order  # This lists the `ordered_count` points in the order that they had in the last timeline.
    Index ordered_count
    Step* path  # This is the stack of the depth-first search that orders the points.
    Py_ssize_t point_capacity
    Py_ssize_t arc_capacity
    int64_t version  # The timeline was made when `Net.version` had this value.
    bint is_acyclic  # If this is false, the network had a cycle, and the timeline is of no use.
    int64_t credit  # Passes over this many more places may be made before propagation gets another turn.
