"""Solves from scratch by BFDC, which is Bellman-Ford in which a time in a gap jumps to the point's next domain.

The algorithm itself is in _core/scratch.pxi. Run on the outer bounds alone, from the start of each point's first domain
to the end of its last, it is also the first phase of CRA and RULT. method.pxi says what a `Method` takes and returns.
"""

from libc.string cimport memset

from sdtn._core.compiled cimport Holder, bfdc, solve_anew
from sdtn._core.net cimport Net
from sdtn._core.scratch cimport EXACT, Bounds, copy_times
from sdtn._core.types cimport EARLIEST, FEASIBLE, Counters, Time


cdef int earliest_times(Net* net, Bounds bounds, Time* times) noexcept nogil:
    """Runs BFDC and returns a Status. If that is FEASIBLE, `times` holds the earliest times.

    With the bounds EXACT, each time lies in a domain. With OUTER, the gaps between a point's domains are ignored.
    """
    cdef Counters counters
    memset(&counters, 0, sizeof(Counters))
    cdef int status = bfdc(&net.scratch, &net.graph, EARLIEST, bounds, &counters, &net.watch)
    if status == FEASIBLE:
        copy_times(&net.scratch, &net.graph, times)
    return status


cdef int bellman_ford(Net* net, Time* times, const Time* _) noexcept nogil:
    """Solves by BFDC, as a `Method`. A network with curves goes to the incremental propagator, which handles them."""
    return solve_anew(net, times) if net.graph.live_curves else earliest_times(net, EXACT, times)


def solve_bfdc(Holder network not None, double seconds):
    """Returns the earliest schedule by BFDC, or None if there is none. `seconds` is the time limit."""
    return run_method(network, bellman_ford, seconds, NULL)
