# Questions to a network. Each returns a Status.

from libc.stdint cimport int64_t

from sdtn._net cimport Net
from sdtn._types cimport Difference, Handle, Index, Time

cdef int solve(Net* net) noexcept nogil
cdef int solve_latest(Net* net) noexcept nogil
cdef int push(Net* net) noexcept nogil
cdef int probe(Net* net, const Difference* added, Py_ssize_t add_count, const Handle* removed,
               Py_ssize_t remove_count) noexcept nogil
cdef int can_insert(Net* net, int64_t x, Handle gap, Time before, Time after) noexcept nogil
cdef int try_insert(Net* net, int64_t x, Handle gap, Time before, Time after, Handle* handles) noexcept nogil


cdef inline Time earliest(const Net* net, Index point) noexcept nogil:
    return net.sides[0].labels[point].time


cdef inline Time latest(const Net* net, Index point) noexcept nogil:
    return -net.sides[1].labels[point].time


cdef inline bint may_insert(const Net* net, Index x, Index p, Index q, Time before, Time after) noexcept nogil:
    return max(earliest(net, p) + before, earliest(net, x)) <= min(latest(net, q) - after, latest(net, x))
