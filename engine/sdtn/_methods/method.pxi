"""Running a compiled method for Python."""

import numpy as np

from sdtn._core.arrays cimport ints
from sdtn._core.compiled cimport Holder, enter_for, leave_or_raise
from sdtn._core.net cimport Net
from sdtn._core.types cimport FEASIBLE, OK, Time

from sdtn._errors import TooLargeError

cdef enum:
    TOO_LARGE = -100

# Solves from scratch, and returns a Status or TOO_LARGE. If FEASIBLE, `times` holds a schedule. It must heed
# `net.watch`. `weights`, by domain, are NULL for all but Kumar's variant with preferences.
ctypedef int (*Method)(Net* net, Time* times, const Time* weights) noexcept nogil


cdef object empty = np.empty, int64 = np.dtype(np.int64)


cdef object run_method(Holder network, Method method, double seconds, const Time* weights):
    """The schedule, or None."""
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
