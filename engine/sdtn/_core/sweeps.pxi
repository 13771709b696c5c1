"""Questions about all schedules, which sweep one point through its times.

From an earliest schedule, the point can be delayed until some point leaves its current domain, and every time on the
way is feasible. Asking for one tick more gives the next earliest schedule, in which that point has a later domain.
Only labels change, and they are rewound.
"""

from libc.stdint cimport int64_t

from sdtn._core.dijkstra cimport Dijkstra
from sdtn._core.graph cimport Arcs, has_point
from sdtn._core.heap cimport heap_pop
from sdtn._core.net cimport Net
from sdtn._core.queries cimport earliest, latest
from sdtn._core.side cimport CURRENT, UNBUILT, Label, Side, rewind
from sdtn._core.types cimport (
    COLD, CRA, EARLIEST, FEASIBLE, INFEASIBLE, INTERRUPTED, LATEST, NO_MEMORY, NONE, UNKNOWN_POINT, WATCH_STEPS, Index,
    Interval, Time, horizon, must_stop,
)

cdef struct Sweep:
    Index point
    Time reached  # by the point, with every point in its current domain
    Py_ssize_t saved  # the lengths of the trails when it began
    Py_ssize_t flipped
    Py_ssize_t work


cdef int begin_sweep(Net* net, Sweep* sweep, int64_t point) noexcept nogil:
    """A cold network gets warm labels for it, from scratch."""
    cdef Side* side = &net.sides[EARLIEST]
    cdef int status = NO_MEMORY
    if not has_point(&net.graph, point):
        return UNKNOWN_POINT
    if net.dijkstra_capacity < net.point_capacity:
        close_dijkstra(&net.dijkstra)
        net.dijkstra_capacity = net.point_capacity if open_dijkstra(&net.dijkstra, net.point_capacity) else 0
    net.counters.probes += 1
    if net.dijkstra_capacity and net.solver == COLD:
        side.now.state = UNBUILT
        status = update(side, False, net.trail.depth > 0)
        forget_unless_pushed(net)
    elif net.dijkstra_capacity:
        status = refresh(net, EARLIEST)
    sweep[0] = Sweep(point, 0, side.now.saved, side.now.flipped, 0)
    return status


cdef bint stretch(Net* net, Sweep* sweep, Index held) noexcept nogil:
    """Finds how far the point can be delayed while `held` stays. True if that is what stops it."""
    cdef Dijkstra* search = &net.dijkstra
    cdef const Label* labels = net.sides[EARLIEST].labels
    cdef const Arcs* arcs
    cdef Index point = NONE, k
    cdef Time most = 2 * horizon(), slack, onward
    start_dijkstra(search, sweep.point)
    while search.heap.size and -search.heap.entries[0].key <= most:
        point = heap_pop(&search.heap)
        slack = search.slack[point]
        if point == held:
            most = slack
            break
        most = min(most, slack + labels[point].end - labels[point].time)
        arcs = &net.graph.arcs[EARLIEST][point]
        sweep.work += arcs.count + 1
        for k in range(arcs.count):
            onward = slack + (labels[arcs.items[k].target].time - labels[point].time - arcs.items[k].delay)
            if onward <= most:
                offer_slack(search, arcs.items[k].target, onward)
    sweep.reached = labels[sweep.point].time + most
    return point == held


cdef int sweep_on(Net* net, Sweep* sweep) noexcept nogil:
    """INFEASIBLE once no later schedule is left."""
    if net.sides[LATEST].now.state == CURRENT and sweep.reached == latest(net, sweep.point):
        return INFEASIBLE
    if sweep.work >= WATCH_STEPS:
        sweep.work = 0
        if must_stop(&net.watch):
            return INTERRUPTED
    return try_time(&net.sides[EARLIEST], net.solver == CRA, sweep.point, sweep.reached + 1)


cdef inline int end_sweep(Net* net, const Sweep* sweep, int status) noexcept nogil:
    rewind(&net.sides[EARLIEST], sweep.saved, sweep.flipped)
    return status if status < 0 else FEASIBLE


cdef int least_gap(Net* net, int64_t a, int64_t b, Time* gap) noexcept nogil:
    """Once `b` is what stops `a`, a path of constraints forbids any smaller gap."""
    cdef Sweep sweep
    cdef int status = begin_sweep(net, &sweep, a) if has_point(&net.graph, b) else UNKNOWN_POINT
    cdef bint is_final = False
    if status != FEASIBLE:
        return status
    gap[0] = 2 * horizon()
    while status == FEASIBLE and not is_final:
        is_final = stretch(net, &sweep, b)
        gap[0] = min(gap[0], earliest(net, b) - sweep.reached)
        status = status if is_final else sweep_on(net, &sweep)
    return end_sweep(net, &sweep, status)


cdef int feasible_times(Net* net, int64_t point) noexcept nogil:
    """Leaves them in `net.times`."""
    cdef Sweep sweep
    cdef int status = begin_sweep(net, &sweep, point)
    net.time_count = 0
    if status != FEASIBLE:
        return status
    while status == FEASIBLE:
        if not reserve(&net.times, &net.time_capacity, net.time_count + 1, sizeof(Interval)):
            return end_sweep(net, &sweep, NO_MEMORY)
        if net.time_count == 0 or sweep.reached + 1 < earliest(net, point):
            net.times[net.time_count].low = earliest(net, point)
            net.time_count += 1
        stretch(net, &sweep, NONE)
        net.times[net.time_count - 1].high = sweep.reached
        status = sweep_on(net, &sweep)
    return end_sweep(net, &sweep, status)
