"""Running a compiled method for Python."""

import numpy as np

from libc.math cimport INFINITY

from sdtn._arrays cimport ints
from sdtn._holder cimport enter, leave, now, raise_status
from sdtn._types cimport FEASIBLE, NO_MEMORY

from sdtn._errors import TooLargeError

cdef object empty = np.empty, int64 = np.dtype(np.int64)


cdef object run_method(Holder network, Method method, double seconds, const Time* weights):
    """The schedule, or None."""
    cdef Net* net = enter(network)
    cdef Time* times
    try:
        schedule = empty(net.graph.points, int64)
        times = ints(schedule)
    except BaseException:
        leave(network, NO_MEMORY)
        raise
    network.gate.deadline = now() + seconds if seconds < INFINITY else 0
    cdef int status = method(net, times, weights) if net.graph.points else FEASIBLE
    network.gate.deadline = 0
    status = leave(network, status)
    if status == TOO_LARGE:
        raise TooLargeError("too many pairs of domains conflict for Kumar's algorithm; bfdc has no such limit")
    if status < 0:
        raise_status(status)
    return schedule if status == FEASIBLE else None
