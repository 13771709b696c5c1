"""Running a compiled method for Python, and the plainest of them."""

import numpy as np

from libc.string cimport memset

from sdtn._holder cimport enter, leave, now, raise_status
from sdtn._scratch cimport bfdc
from sdtn._types cimport EARLIEST, FEASIBLE, NO_MEMORY, Counters, Index


cdef object run_method(Holder network, Method method, double seconds):
    """The schedule, or None."""
    cdef Net* net = enter(network)
    cdef Time[::1] times
    try:
        schedule = np.empty(net.graph.points, np.int64)
        times = schedule
    except BaseException:
        leave(network, NO_MEMORY)
        raise
    network.gate.deadline = now() + seconds
    cdef int status = method(net, &times[0]) if net.graph.points else FEASIBLE
    network.gate.deadline = 0
    status = leave(network, status)
    if status < 0:
        raise_status(status)
    return schedule if status == FEASIBLE else None


cdef int bellman_ford(Net* net, Time* times) noexcept nogil:
    cdef Counters counters
    cdef Index point
    memset(&counters, 0, sizeof(Counters))
    cdef int status = bfdc(&net.scratch, &net.graph, EARLIEST, False, &counters, &net.watch)
    if status == FEASIBLE:
        for point in range(net.graph.points):
            times[point] = net.scratch.cells[point].time
    return status


def solve_bfdc(Holder network not None, double seconds):
    return run_method(network, bellman_ford, seconds)
