"""BFDC from scratch, which is also the first phase of CRA and RULT."""

from libc.string cimport memset

from sdtn._core.compiled cimport Holder, bfdc, solve_anew
from sdtn._core.net cimport Net
from sdtn._core.scratch cimport EXACT, Bounds, copy_times
from sdtn._core.types cimport EARLIEST, FEASIBLE, Counters, Time


cdef int earliest_times(Net* net, Bounds bounds, Time* times) noexcept nogil:
    """If FEASIBLE, the earliest times within these bounds are in `times`."""
    cdef Counters counters
    memset(&counters, 0, sizeof(Counters))
    cdef int status = bfdc(&net.scratch, &net.graph, EARLIEST, bounds, &counters, &net.watch)
    if status == FEASIBLE:
        copy_times(&net.scratch, &net.graph, times)
    return status


cdef int bellman_ford(Net* net, Time* times, const Time* _) noexcept nogil:
    return solve_anew(net, times) if net.graph.live_curves else earliest_times(net, EXACT, times)


def solve_bfdc(Holder network not None, double seconds):
    return run_method(network, bellman_ford, seconds, NULL)
