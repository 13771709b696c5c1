# Reading the times of a solved network.

from sdtn._core.net cimport Net, is_priced
from sdtn._core.types cimport Index, Time


cdef inline Time earliest(const Net* net, Index point) noexcept nogil:
    return net.sides[0].labels[point].time


cdef inline Time latest(const Net* net, Index point) noexcept nogil:
    return -net.sides[1].labels[point].time


cdef inline Time cheapest(const Net* net, Index point) noexcept nogil:
    return net.pricing.nodes[point].time if is_priced(net) else earliest(net, point)


cdef inline bint may_insert(const Net* net, Index x, Index p, Index q, Time before, Time after) noexcept nogil:
    return max(earliest(net, p) + before, earliest(net, x)) <= min(latest(net, q) - after, latest(net, x))
