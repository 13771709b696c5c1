"""Questions about all schedules, which sweep one point through its times.

From an earliest schedule, the point can be delayed until some point leaves its current domain, and every time on the
way is feasible. Asking for one tick more gives the next earliest schedule, in which that point has a later domain.
Only labels change, and they are rewound.
"""

from libc.stdint cimport int64_t
from libc.string cimport memset

from sdtn._core.dijkstra cimport Dijkstra
from sdtn._core.graph cimport Arcs, has_point
from sdtn._core.heap cimport heap_pop
from sdtn._core.net cimport Drift, Net
from sdtn._core.queries cimport earliest, latest
from sdtn._core.side cimport CURRENT, Label, Side, rewind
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
    bint by_runs  # as curves need it; see curved_sweeps.pxi
    bint has_run  # its last step was a whole straight run
    Time crept  # and else the ticks that it has taken since one


cdef bint room_for_sweep(Net* net, bint by_runs) noexcept nogil:
    cdef Py_ssize_t points = net.point_capacity
    if net.dijkstra_capacity < points:
        close_dijkstra(&net.dijkstra)
        net.dijkstra_capacity, net.drift_capacity = points if open_dijkstra(&net.dijkstra, points) else 0, 0
    if by_runs and net.drift_capacity < points:
        if not (resize(&net.drifts, points, sizeof(Drift)) and resize(&net.drifting, points, sizeof(Index))):
            return False
        memset(net.drifts, 0, points * sizeof(Drift))
        net.drift_capacity = points
    return net.dijkstra_capacity


cdef int begin_sweep(Net* net, Sweep* sweep, int64_t point, bint by_runs) noexcept nogil:
    """A cold network gets warm labels for it, from scratch."""
    cdef Side* side = &net.sides[EARLIEST]
    if not has_point(&net.graph, point):
        return UNKNOWN_POINT
    if not room_for_sweep(net, by_runs):
        return NO_MEMORY
    net.counters.probes += 1
    cdef int status = update_anew(net, side) if net.solver == COLD else refresh(net, EARLIEST)
    forget_unless_pushed(net)
    sweep[0] = Sweep(point, 0, side.now.saved, side.now.flipped, 0, by_runs, False, 0)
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


cdef int sweep_to(Net* net, Sweep* sweep, Time time) noexcept nogil:
    """A sweep by runs may have too many steps to keep on the trail, so each starts from the earliest schedule."""
    if sweep.by_runs:
        rewind(&net.sides[EARLIEST], sweep.saved, sweep.flipped)
    if sweep.work >= WATCH_STEPS:
        sweep.work = 0
        if must_stop(&net.watch):
            return INTERRUPTED
    return try_time(&net.sides[EARLIEST], net.solver == CRA, sweep.point, time)


cdef int sweep_on(Net* net, Sweep* sweep) noexcept nogil:
    """INFEASIBLE once no later schedule is left."""
    if net.sides[LATEST].now.state == CURRENT and sweep.reached == latest(net, sweep.point):
        return INFEASIBLE
    return sweep_to(net, sweep, sweep.reached + 1)


cdef inline int end_sweep(Net* net, const Sweep* sweep, int status) noexcept nogil:
    rewind(&net.sides[EARLIEST], sweep.saved, sweep.flipped)
    return status if status < 0 else FEASIBLE


cdef int least_gap(Net* net, int64_t a, int64_t b, Time* gap) noexcept nogil:
    """Once `b` is what stops `a`, a path of constraints forbids any smaller gap."""
    cdef Sweep sweep
    cdef int status = begin_sweep(net, &sweep, a, net.graph.live_curves) if has_point(&net.graph, b) else UNKNOWN_POINT
    cdef bint is_final = False
    if status != FEASIBLE:
        return status
    gap[0] = 2 * horizon()
    if sweep.by_runs:
        status = least_curved_gap(net, &sweep, b, gap)
    while status == FEASIBLE and not is_final:
        is_final = stretch(net, &sweep, b)
        gap[0] = min(gap[0], earliest(net, b) - sweep.reached)
        status = status if is_final else sweep_on(net, &sweep)
    return end_sweep(net, &sweep, status)


cdef int feasible_times(Net* net, int64_t point) noexcept nogil:
    """Leaves them in `net.times`."""
    cdef Sweep sweep
    cdef int status = begin_sweep(net, &sweep, point, net.graph.live_curves)
    net.time_count = 0
    if status != FEASIBLE:
        return status
    while status == FEASIBLE:
        if not reserve(&net.times, &net.time_capacity, net.time_count + 1, sizeof(Interval)):
            return end_sweep(net, &sweep, NO_MEMORY)
        if net.time_count == 0 or sweep.reached + 1 < earliest(net, point):
            net.times[net.time_count].low = earliest(net, point)
            net.time_count += 1
        if sweep.by_runs:
            sweep.reached = earliest(net, point) + straight_run(net, &sweep)
        else:
            stretch(net, &sweep, NONE)
        net.times[net.time_count - 1].high = sweep.reached
        status = sweep_on(net, &sweep)
    return end_sweep(net, &sweep, status)
