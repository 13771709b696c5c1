"""BFDC from scratch: sweeps over the layout if there is one, and the queue for whatever they leave."""

from libc.string cimport memset

from sdtn._holder cimport Holder
from sdtn._layout cimport FEWEST_POINTS, Layout, prepare
from sdtn._method cimport run_method
from sdtn._scratch cimport EXACT, bfdc, copy_times, run, start
from sdtn._sweep cimport UNDECIDED, sweep
from sdtn._types cimport EARLIEST, FEASIBLE, INFEASIBLE, OK, Counters, Index, Watch


cdef bint give_up(void* _) noexcept nogil:
    return True


cdef bint fails_at_once(Net* net, Bounds bounds, Counters* counters) noexcept nogil:
    """Runs the queue only until it first asks the watch, which takes far less than building a layout."""
    cdef Watch impatient = Watch(give_up, NULL)
    return bfdc(&net.scratch, &net.graph, EARLIEST, bounds, counters, &impatient) == INFEASIBLE


cdef int earliest_times(Net* net, Bounds bounds, Time* times) noexcept nogil:
    cdef Layout* layout = &net.layout
    cdef Counters counters
    cdef Index point, place, count = net.graph.points
    memset(&counters, 0, sizeof(Counters))
    if layout.revision == 0 and count >= FEWEST_POINTS and fails_at_once(net, bounds, &counters):
        layout.revision = net.graph.revision  # so the layout waits until the network is asked again
        return INFEASIBLE
    cdef int status = prepare(layout, &net.graph, &net.scratch, &net.watch)
    if status != OK:
        return status
    status = sweep(layout, count, bounds == EXACT) if layout.usable else UNDECIDED
    for point in range(count if status == FEASIBLE else 0):
        times[point] = layout.times[layout.places[point]]
    if status != UNDECIDED:
        return status
    status = start(&net.scratch, &net.graph, EARLIEST, bounds)
    if status != OK:
        return min(status, 0)
    for point in range(count if layout.usable else 0):
        place = layout.places[point]
        net.scratch.cells[point].time = layout.times[place]
        net.scratch.cells[point].listed = layout.times[place] != layout.sent[place]
    status = run(&net.scratch, &net.graph, EARLIEST, &counters, &net.watch)
    if status == FEASIBLE:
        copy_times(&net.scratch, &net.graph, times)
    return status


cdef int bellman_ford(Net* net, Time* times, const Time* _) noexcept nogil:
    return earliest_times(net, EXACT, times)


def solve(Holder network not None, double seconds):
    return run_method(network, bellman_ford, seconds, NULL)
