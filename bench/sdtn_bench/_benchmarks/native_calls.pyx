# These loops call `can_insert` through `sdtn.native`, as a user's Cython module would, so that benchmarks can time it.
# A position is a constraint (a gap) into which a point might be inserted, with the delays before and after the point.

import numpy as np

from libc.stdint cimport int64_t

from sdtn cimport native
from sdtn._core.arrays cimport ints
from sdtn.native cimport NONE, Curve, Net


def count_fitting(network, int64_t x, gaps, before, after):
    """Returns the number of gaps at which the point `x` can be inserted.

    The last three arguments are int64 arrays with an entry for each gap: its handle, and the delays before and after
    `x`.
    """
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
    """Holds positions whose delays depend on the time, in a form that a loop can read without the GIL.

    Each row is a point, a constraint, and an sdtn.Curve each for the delays before and after the point. Curves with
    equal breakpoints share their arrays, as they do in a routing search.
    """

    cdef object rows  # These keep the sdtn.Curve objects alive, whose arrays the structs in `curves` point to.
    cdef object numbers  # This int64 array has the point and then the constraint of each row.
    cdef object curves  # This int64 array is the memory for two Curve structs for each row.

    def __init__(self, rows):
        self.rows, self.numbers = list(rows), np.array([row[:2] for row in rows], np.int64).ravel()
        self.curves = np.zeros(2 * len(rows) * sizeof(Curve) // sizeof(int64_t), np.int64)
        cdef Curve* curves = <Curve*>ints(self.curves)
        firsts = {}  # This maps a curve's breakpoints, and whether they are delays, to the first such curve.
        for k, curve in enumerate([curve for row in rows for curve in row[2:]]):
            curves[k] = native.borrow_curve(curve)[0]
            breakpoints = curve.__reduce__()[1][0]
            first = firsts.setdefault((breakpoints, curves[k].length == NONE), k)
            curves[k].times, curves[k].values = curves[<Py_ssize_t>first].times, curves[<Py_ssize_t>first].values

    def count_fitting(self, network):
        """Returns the number of rows whose point can be inserted into its constraint in this network."""
        cdef const int64_t* numbers = ints(self.numbers)
        cdef const Curve* curves = <const Curve*>ints(self.curves)
        cdef Py_ssize_t k, count = len(self.numbers), fitting = 0
        cdef Net* net = native.borrow(network)
        with nogil:
            # Both arrays have two entries for each row, so one index serves them both.
            for k in range(0, count, 2):
                fitting += native.can_insert_curved(net, numbers[k], numbers[k + 1], &curves[k],
                                                    &curves[k + 1]) == native.FEASIBLE
        native.give_back(network)
        return fitting
