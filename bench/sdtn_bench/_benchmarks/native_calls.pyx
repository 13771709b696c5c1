"""A loop of calls from Cython, as a user's module would make them."""

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._core.arrays cimport ints
from sdtn.native cimport Net


def count_fitting(network, int64_t x, gaps, before, after):
    cdef const int64_t* handles = ints(gaps)
    cdef const int64_t* leads = ints(before)
    cdef const int64_t* lags = ints(after)
    cdef Py_ssize_t k, count = min(len(gaps), len(before), len(after)), fitting = 0
    cdef Net* net = native.borrow(network)
    with nogil:
        for k in range(count):
            fitting += native.can_insert(net, x, handles[k], leads[k], lags[k]) == native.FEASIBLE
    native.give_back(network)
    return fitting
