# This file reads the times of a solved network. Nothing here checks its arguments or solves, so the caller must have
# brought the times that it reads up to date.

from sdtn._core.net cimport Net, is_priced
from sdtn._core.types cimport Index, Time


cdef inline Time earliest(const Net* net, Index point) noexcept nogil:
    return net.sides[0].labels[point].time


cdef inline Time latest(const Net* net, Index point) noexcept nogil:
    """Returns the point's latest time. The latest side stores its times negated."""
    return -net.sides[1].labels[point].time


cdef inline Time cheapest(const Net* net, Index point) noexcept nogil:
    """Returns the point's time in the schedule that the last `least_cost` or `cheapest_schedule` found. In a network
    without penalties, that is its earliest time.
    """
    return net.pricing.nodes[point].time if is_priced(net) else earliest(net, point)


cdef inline bint may_insert(const Net* net, Index x, Index p, Index q, Time before, Time after) noexcept nogil:
    """Returns whether the earliest and latest times leave room for x at least `before` ticks after p and at least
    `after` ticks before q. False rules such a detour out if it only tightens the network, but True doesn't prove it
    feasible.
    """
    return max(earliest(net, p) + before, earliest(net, x)) <= min(latest(net, q) - after, latest(net, x))
