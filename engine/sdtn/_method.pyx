"""Running a compiled method for Python."""

import numpy as np

from sdtn._holder cimport enter, leave, now, raise_status
from sdtn._types cimport FEASIBLE, NO_MEMORY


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
