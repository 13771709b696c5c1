"""These functions answer questions about all schedules, by sweeping one point through its feasible times.

From an earliest schedule, the point can be delayed until some point leaves its current domain, and every time on the
way is feasible. Asking for one tick more gives the next earliest schedule, in which that other point has a later
domain. A sweep changes only the labels of the earliest side, and undoes that at its end.

A network with curves, which are delays that depend on the time, is swept in straight runs instead. A run is a stretch
of ticks in which no curve bends, no domain ends and no arc becomes tight, and curved_sweeps.pxi computes it.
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

# A `Sweep` holds the state of one sweep.
cdef struct Sweep:
    Index point  # This is the point that is swept.
    Time reached  # The point can be delayed up to this time with every point in its current domain.
    Py_ssize_t saved  # This is the length of the trail of labels when the sweep began.
    Py_ssize_t flipped  # This is the length of the trail of marks when the sweep began.
    Py_ssize_t work  # This counts the points and arcs visited since the watch was last called.
    bint by_runs  # The sweep goes in straight runs, as curves require.
    bint took_whole_run  # The last step was exactly one straight run.
    # This adds up the ticks of the steps since the sweep last found a straight run, but a step adds at most the sum so
    # far plus one.
    Time ticks_since_run


cdef bint room_for_sweep(Net* net, bint by_runs) noexcept nogil:
    """Allocates the workspace for a sweep, with that for curves if `by_runs`. Returns False if memory runs out."""
    cdef Py_ssize_t points = net.point_capacity
    if net.dijkstra_capacity < points:
        close_dijkstra(&net.dijkstra)
        net.dijkstra_capacity = points if open_dijkstra(&net.dijkstra, points) else 0
        net.drift_capacity = 0  # The run numbers start again, so the drifts must be cleared before their next use.
    if by_runs and net.drift_capacity < points:
        if not (resize(&net.drifts, points, sizeof(Drift)) and resize(&net.drifting, points, sizeof(Index))):
            return False
        memset(net.drifts, 0, points * sizeof(Drift))
        net.drift_capacity = points
    return net.dijkstra_capacity  # This is 0 if the search could not be allocated.


cdef int begin_sweep(Net* net, Sweep* sweep, int64_t point, bint by_runs) noexcept nogil:
    """Brings the earliest times up to date, and starts a sweep of the point. Returns FEASIBLE, INFEASIBLE or an error.

    A sweep needs the full labels of incremental propagation, so for a COLD network they are built from scratch.
    """
    cdef Side* side = &net.sides[EARLIEST]
    if not has_point(&net.graph, point):
        return UNKNOWN_POINT
    if not room_for_sweep(net, by_runs):
        return NO_MEMORY
    net.counters.probes += 1
    cdef int status = update_anew(net, side) if net.solver == COLD else refresh(net, EARLIEST)
    forget_unless_pushed(net)
    sweep[0] = Sweep(point=point, reached=0, saved=side.now.saved, flipped=side.now.flipped, work=0, by_runs=by_runs,
                     took_whole_run=False, ticks_since_run=0)
    return status


cdef bint delay_within_domains(Net* net, Sweep* sweep, Index pinned_point) noexcept nogil:
    """Sets `sweep.reached` to the latest time to which the swept point can be delayed from the present schedule.

    No point may leave its current domain, and `pinned_point`, unless it is NONE, may not move at all. Returns whether
    `pinned_point` is what limits the delay. The search is Dijkstra's algorithm on slack, and the network must have no
    curves.
    """
    cdef Dijkstra* search = &net.dijkstra
    cdef const Label* labels = net.sides[EARLIEST].labels
    cdef const Arcs* arcs
    cdef Index point = NONE, k
    cdef Time most_delay = 2 * horizon(), slack, target_slack
    start_dijkstra(search, sweep.point)
    while search.heap.size and -search.heap.entries[0].key <= most_delay:
        point = heap_pop(&search.heap)
        slack = search.slack[point]
        if point == pinned_point:
            most_delay = slack
            break
        most_delay = min(most_delay, slack + labels[point].end - labels[point].time)
        arcs = &net.graph.arcs[EARLIEST][point]
        sweep.work += arcs.count + 1
        for k in range(arcs.count):
            target_slack = slack + (labels[arcs.items[k].target].time - labels[point].time - arcs.items[k].delay)
            if target_slack <= most_delay:
                offer_slack(search, arcs.items[k].target, target_slack)
    sweep.reached = labels[sweep.point].time + most_delay
    return point == pinned_point


cdef int sweep_to(Net* net, Sweep* sweep, Time time) noexcept nogil:
    """Moves to the earliest schedule that has the swept point at `time` or later.

    Returns FEASIBLE, INFEASIBLE if there is no such schedule, or an error. A sweep by runs may have too many steps to
    keep on the trail, so each of its steps starts from the network's earliest schedule.
    """
    if sweep.by_runs:
        rewind(&net.sides[EARLIEST], sweep.saved, sweep.flipped)
    if sweep.work >= WATCH_STEPS:
        sweep.work = 0
        if must_stop(&net.watch):
            return INTERRUPTED
    return try_time(&net.sides[EARLIEST], net.solver == CRA, sweep.point, time)


cdef int sweep_on(Net* net, Sweep* sweep) noexcept nogil:
    """Moves to the earliest schedule that has the swept point later than `sweep.reached`.

    Returns FEASIBLE, INFEASIBLE if there is no such schedule, or an error.
    """
    if net.sides[LATEST].now.state == CURRENT and sweep.reached == latest(net, sweep.point):
        return INFEASIBLE
    return sweep_to(net, sweep, sweep.reached + 1)


cdef inline int end_sweep(Net* net, const Sweep* sweep, int status) noexcept nogil:
    """Restores the labels from before the sweep. Returns `status` if it is an error, and otherwise FEASIBLE.

    A `status` of INFEASIBLE only means that the sweep ran out of later schedules.
    """
    rewind(&net.sides[EARLIEST], sweep.saved, sweep.flipped)
    return status if status < 0 else FEASIBLE


cdef int least_gap(Net* net, int64_t a, int64_t b, Time* gap) noexcept nogil:
    """Writes the least t[b] - t[a] over all schedules to `gap`. Returns FEASIBLE, INFEASIBLE or an error.

    It sweeps `a`. Once `a` cannot be delayed without moving `b`, a path of constraints forbids any smaller gap, so the
    sweep ends there. With curves, the result is the gap of a real schedule, which is the least apart from the rounding
    of the curves.
    """
    cdef Sweep sweep
    cdef int status = begin_sweep(net, &sweep, a, net.graph.live_curves) if has_point(&net.graph, b) else UNKNOWN_POINT
    cdef bint is_final = False
    if status != FEASIBLE:
        return status
    gap[0] = 2 * horizon()
    if sweep.by_runs:
        status = least_curved_gap(net, &sweep, b, gap)  # This never returns FEASIBLE, so the loop is skipped.
    while status == FEASIBLE and not is_final:
        is_final = delay_within_domains(net, &sweep, b)
        gap[0] = min(gap[0], earliest(net, b) - sweep.reached)
        if not is_final:
            status = sweep_on(net, &sweep)
    return end_sweep(net, &sweep, status)


cdef int feasible_times(Net* net, int64_t point) noexcept nogil:
    """Finds all the times that the point has in some schedule. Returns FEASIBLE, INFEASIBLE or an error.

    The times are left in `net.times`, as `net.time_count` ascending intervals.
    """
    cdef Sweep sweep
    cdef int status = begin_sweep(net, &sweep, point, net.graph.live_curves)
    net.time_count = 0
    if status != FEASIBLE:
        return status
    while status == FEASIBLE:
        if not reserve(&net.times, &net.time_capacity, net.time_count + 1, sizeof(Interval)):
            return end_sweep(net, &sweep, NO_MEMORY)
        # A new interval begins, unless this schedule continues the last one without a gap.
        if net.time_count == 0 or sweep.reached + 1 < earliest(net, point):
            net.times[net.time_count].low = earliest(net, point)
            net.time_count += 1
        if sweep.by_runs:
            sweep.reached = earliest(net, point) + straight_run(net, &sweep)
        else:
            delay_within_domains(net, &sweep, NONE)
        net.times[net.time_count - 1].high = sweep.reached
        status = sweep_on(net, &sweep)
    return end_sweep(net, &sweep, status)
