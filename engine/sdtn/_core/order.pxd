# The cure for a queue that takes points in a bad order, as on a chain that is numbered backwards.
#
# A queue that scans the same points again and gets no shorter gives way for a while to an order in which every arc
# leads forward unless it lies on a cycle. Always taking the first waiting point then scans an acyclic network once.
# On cycles that rule has no good bound, so the queue and the order take turns with budgets that double. Together they
# do at most a constant times the work of the better one.

from libc.stdint cimport int64_t

from sdtn._core.heap cimport Heap, heap_push
from sdtn._core.types cimport NONE, Index

cdef enum:
    PATIENCE = 24  # scans for each point that has moved, even if the queue is getting shorter
    LEAST_TURN = 4  # the same, for a turn of the order
    FEWEST_SCANS = 512  # a shorter propagation never pays for an order

cdef struct Judge:  # of one run of a queue
    int64_t scans  # at the last look
    int64_t waiting  # then
    int64_t last_turn  # the scans up to the end of the order's last turn

cdef struct Step:  # of a depth-first search
    Index point
    Index tried  # arcs

cdef struct Order:
    Index* places  # by point; NONE outside the region, and everywhere between two turns
    Index* region  # the points to be ordered
    Index size
    Index* sorted  # workspace, as are the next two
    Index* blocks
    Step* path
    Heap waiting  # the first place on top
    Index outside  # so many waiting points lie outside the region; they are at the end of `sorted`
    Py_ssize_t capacity  # of every array


cdef inline bint is_shrinking(int64_t before, int64_t after) noexcept nogil:
    """So fast that the rest costs a few times the queue's length."""
    return 8 * after < 7 * before


cdef inline int64_t turn_budget(Judge* judge, int64_t scans, int64_t moved, int64_t waiting) noexcept nogil:
    """The scans that the order may have, or 0 while the queue does well. Looks once in every `moved` scans."""
    cdef int64_t before = judge.waiting
    if scans < judge.scans + moved or waiting == 0:
        return 0
    judge.scans, judge.waiting = scans, waiting
    if scans < max(FEWEST_SCANS, 2 * judge.last_turn, moved + moved // 2):
        return 0
    return 0 if is_shrinking(before, waiting) and scans < PATIENCE * moved else max(scans, LEAST_TURN * moved)


cdef inline void include_point(Order* order, Index point) noexcept nogil:
    order.places[point] = order.size
    order.region[order.size] = point
    order.size += 1


cdef inline void wait_in_order(Order* order, Index point) noexcept nogil:
    if order.places[point] != NONE:
        heap_push(&order.waiting, point, -order.places[point])
    else:
        order.outside += 1
        order.sorted[order.capacity - order.outside] = point
