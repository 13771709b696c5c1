"""A loop of calls from Cython, as a user's module would make them."""

import numpy as np

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._core.arrays cimport ints
from sdtn.native cimport NONE, Curve, Net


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


cdef class CurvedPositions:
    """Rows of a point, a constraint and two sdtn.Curve. Equal speeds share their arrays, as in a search."""

    cdef object rows, numbers, curves

    def __init__(self, rows):
        self.rows, self.numbers = list(rows), np.array([row[:2] for row in rows], np.int64).ravel()
        self.curves = np.zeros(2 * len(rows) * sizeof(Curve) // sizeof(int64_t), np.int64)
        cdef Curve* curves = <Curve*>ints(self.curves)
        firsts = {}
        for k, curve in enumerate([curve for row in rows for curve in row[2:]]):
            curves[k] = native.borrow_curve(curve)[0]
            first = firsts.setdefault((curve.__reduce__()[1][0], curves[k].length == NONE), k)
            curves[k].times, curves[k].values = curves[<Py_ssize_t>first].times, curves[<Py_ssize_t>first].values

    def count_fitting(self, network):
        cdef const int64_t* numbers = ints(self.numbers)
        cdef const Curve* curves = <const Curve*>ints(self.curves)
        cdef Py_ssize_t k, count = len(self.numbers), fitting = 0
        cdef Net* net = native.borrow(network)
        with nogil:
            for k in range(0, count, 2):
                fitting += native.can_insert_curved(net, numbers[k], numbers[k + 1], &curves[k],
                                                    &curves[k + 1]) == native.FEASIBLE
        native.give_back(network)
        return fitting
