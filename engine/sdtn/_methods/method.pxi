"""Declares the signature that all compiled methods share, and runs such a method for a caller in Python."""

import numpy as np

from sdtn._core.arrays cimport ints
from sdtn._core.compiled cimport Holder, enter_for, leave_or_raise
from sdtn._core.net cimport Net
from sdtn._core.types cimport FEASIBLE, OK, Time

from sdtn._errors import TooLargeError

cdef enum:
    TOO_LARGE = -100  # Kumar's flow network would exceed its limit. This is not the core's Status of the same name.

# A `Method` solves a network of at least one point from scratch. It returns FEASIBLE with a schedule in `times`,
# INFEASIBLE, a negative error of the core's Status, or TOO_LARGE. During long work it must ask `net.watch`, which
# checks the time limit and signals, whether to stop, and return INTERRUPTED if so. `weights` has one number for each
# domain of the network, and is NULL for all but Kumar's variant with preferences.
ctypedef int (*Method)(Net* net, Time* times, const Time* weights) noexcept nogil


# These are looked up once, and not in every solve.
cdef object empty = np.empty, int64 = np.dtype(np.int64)


cdef object run_method(Holder network, Method method, double seconds, const Time* weights):
    """Runs the method for at most `seconds`, and returns an array with a time for each point, or None if infeasible.

    Raises the Python exception for any error, such as TimeoutError or TooLargeError.
    """
    cdef Net* net = enter_for(network, seconds)
    cdef Time* times
    try:
        schedule = empty(net.graph.points, int64)
        times = ints(schedule)
    except BaseException:
        leave_or_raise(network, OK)
        raise
    cdef int status = method(net, times, weights) if net.graph.points else FEASIBLE
    leave_or_raise(network, OK if status == TOO_LARGE else status)
    if status == TOO_LARGE:
        raise TooLargeError("too many pairs of domains conflict for Kumar's algorithm; bfdc has no such limit")
    return schedule if status == FEASIBLE else None
