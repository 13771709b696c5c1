# Propagation falls back on a topological order when its queue takes points in a bad order, as on a chain that is
# numbered backwards. This file decides when that happens, and order.pxi computes the order.
#
# If the queue scans the same points again and gets no shorter, it is replaced for a while by an order in which every
# arc leads forward unless it lies on a cycle. Always taking the first waiting point then scans an acyclic network once.
# On cycles that rule has no good bound, so the queue and the order take turns, with budgets of scans that double.
# Together they do at most a constant times the work of the better one.

from libc.stdint cimport int64_t

from sdtn._core.heap cimport Heap, heap_push
from sdtn._core.types cimport NONE, Index

cdef enum:
    PATIENCE = 24  # After this many scans per moved point, the order gets a turn even if the queue is getting shorter.
    LEAST_TURN = 4  # A turn of the order may make at least this many scans per moved point.
    FEWEST_SCANS = 512  # A propagation with fewer scans than this never computes an order.

# A `QueueMonitor` tracks the progress of the queue during one propagation.
cdef struct QueueMonitor:
    int64_t scans  # This is the number of scans at the last check.
    int64_t waiting  # This is the number of points that were waiting at the last check.
    int64_t last_turn  # This is the number of scans at the end of the order's last turn.

# A `Step` is an entry on the stack of a depth-first search.
cdef struct Step:
    Index point
    Index tried  # This many of the point's arcs have been tried.

# An `Order` holds a region, which is the set of points being ordered, and the points that wait during a turn.
cdef struct Order:
    # This holds each point's position in the order. It is NONE outside the region, and for all points between two
    # turns.
    Index* places
    Index* region  # This lists the `size` points to be ordered.
    Index size
    Index* sorted  # This is workspace for sorting.
    Index* component_starts  # This holds, by point, the first position of the point's strongly connected component.
    Step* path  # This is the stack of the depth-first search.
    Heap waiting  # This holds the waiting points of the region, with the first in the order on top.
    Index outside  # This many waiting points lie outside the region. They are stored at the end of `sorted`.
    Py_ssize_t capacity  # This is the capacity of every array above.


cdef inline bint is_shrinking(int64_t before, int64_t after) noexcept nogil:
    """Returns whether a queue's length fell by more than an eighth between two checks.

    At that rate, the remaining work is a few times the queue's length.
    """
    return 8 * after < 7 * before


cdef inline int64_t turn_budget(QueueMonitor* monitor, int64_t scans, int64_t moved,
                                int64_t queue_length) noexcept nogil:
    """Returns how many scans a turn of the order may make now, or 0 if the queue should go on.

    `scans` counts the propagation's scans so far, and `moved` the points that it has moved. The queue is checked at
    most once in every `moved` scans, and each check is recorded in `monitor`.
    """
    cdef int64_t previous_length = monitor.waiting
    if scans < monitor.scans + moved or queue_length == 0:
        return 0
    monitor.scans, monitor.waiting = scans, queue_length
    # A turn needs a propagation that is long, that has doubled its scans since the last turn ended, and that has made
    # at least one and a half scans for each moved point.
    if scans < max(FEWEST_SCANS, 2 * monitor.last_turn, moved + moved // 2):
        return 0
    if is_shrinking(previous_length, queue_length) and scans < PATIENCE * moved:
        return 0
    return max(scans, LEAST_TURN * moved)


cdef inline void include_point(Order* order, Index point) noexcept nogil:
    """Adds a point to the region. It must not be in the region yet."""
    order.places[point] = order.size
    order.region[order.size] = point
    order.size += 1


cdef inline void wait_in_order(Order* order, Index point) noexcept nogil:
    """Adds a point to those that wait during the order's turn. A point outside the region is set aside until the turn
    ends.
    """
    if order.places[point] != NONE:
        heap_push(&order.waiting, point, -order.places[point])
    else:
        order.outside += 1
        order.sorted[order.capacity - order.outside] = point
