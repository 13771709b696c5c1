"""Runs sweeps in a network with curves, where points move at different rates.

A *sweep* delays one point through its times, with the points that must follow it (see sweeps.pxi). Here it goes from
one *event* to the next: a bend of a curve, the end of a domain, or an arc that becomes tight. The ticks between two
events are a *run*. During a run, each moving point's delay stays below a line in the swept point's delay, its *drift*,
which allows for all rounding. Those lines are a schedule, so every time on the way is feasible. Within rounding of an
event there is no such line, and the sweep takes single ticks. A *pass* goes once over the moving points, and raises the
drifts of the points that their arcs lead to. The drifts have *settled* when no further pass is needed.
"""

from libc.math cimport INFINITY, ceil

from sdtn._core.curves cimport Piece
from sdtn._core.graph cimport Arcs, piece_across
from sdtn._core.net cimport Drift, Net
from sdtn._core.queries cimport earliest
from sdtn._core.side cimport Label
from sdtn._core.types cimport EARLIEST, FEASIBLE, Index, Time, horizon

cdef enum:
    # The drifts get this many passes to settle. Only a cycle that is tight within its rounding needs more.
    MOST_PASSES = 12
    # A sweep that need not be exact steps by at least the ticks that it has taken without a run, divided by this.
    CREEP_SHARE = 4


cdef inline bint is_drifting(const Net* net, Index point) noexcept nogil:
    """Returns whether the point moves during the run that is being worked out, or was worked out last."""
    return net.drifts[point].run == net.dijkstra.run


cdef inline double pass_drift(Net* net, Index point, Drift line, Time slack, bint* is_settled) noexcept nogil:
    """Updates the point's drift for one incoming arc, and returns the delay of the swept point up to which it holds.

    `line` bounds the growth of the time that the arc requires, and its `last_used_pass` is the number of this pass.
    `slack` is the arc's slack at present. If the slack doesn't absorb the line at the start, the point begins to move
    or its drift is raised. Raising a drift that this pass has relied on clears `is_settled`. The result is INFINITY if
    the arc sets no limit, and 0 if it would raise the drift of the swept point itself.
    """
    cdef Drift* drift = &net.drifts[point]
    if not is_drifting(net, point):
        # Times are whole ticks, so the point stays where it is while the line is below `slack + 1`.
        if slack and line.error < slack + 1:
            drift.last_used_pass = line.last_used_pass
            return (slack + 1 - line.error) / line.rate
        drift.run, drift.rate, drift.error = line.run, 0, 0
        net.drifting[net.drift_count], net.drift_count = point, net.drift_count + 1
    elif line.error - slack < drift.error:
        drift.last_used_pass = line.last_used_pass
        return (drift.error + slack - line.error) / (line.rate - drift.rate) if line.rate > drift.rate else INFINITY
    if line.rate > drift.rate or line.error - slack > drift.error:
        if point == net.drifting[0]:  # This is the swept point.
            return 0
        drift.rate, drift.error = max(drift.rate, line.rate), max(drift.error, line.error - slack)
        is_settled[0] &= drift.last_used_pass != line.last_used_pass
    return INFINITY


cdef double pass_drifts(Net* net, Sweep* sweep, bint* is_settled) noexcept nogil:
    """Makes one pass over the moving points, including those that begin to move in it, and passes their drifts along
    their arcs. Returns the delay of the swept point at the first event. It clears `is_settled` if another pass is
    needed.
    """
    cdef const Label* labels = net.sides[EARLIEST].labels
    cdef const Arcs* arcs
    cdef Index done = 0, point, k
    cdef double event = INFINITY
    cdef Drift drift, line
    cdef Piece piece
    net.drift_pass += 1
    while done < net.drift_count and event > 0:
        point, done = net.drifting[done], done + 1
        net.drifts[point].last_used_pass = net.drift_pass
        drift, arcs = net.drifts[point], &net.graph.arcs[EARLIEST][point]
        # The events at this point are that it passes the end of its domain, or a bend of one of its arcs. The next bend
        # is `piece.room` ticks ahead.
        event = min(event, (labels[point].end - labels[point].time + 1 - drift.error) / drift.rate)
        sweep.work += arcs.count + 1
        for k in range(arcs.count):
            piece = piece_across(&net.graph, EARLIEST, &arcs.items[k], labels[point].time)
            event = min(event, (piece.room + 1 - drift.error) / drift.rate)
            line = Drift(drift.rate * piece.slope, drift.error * piece.slope, drift.run, drift.last_used_pass)
            if not piece.is_exact:
                line.rate = line.rate * (1 + float_margin())
                # Rounding up adds less than one tick, of which `piece.time` already includes `piece.rounding`.
                line.error = (line.error + 1 + float_margin()) * (1 + float_margin()) - piece.rounding
            if line.rate > 0:
                event = min(event, pass_drift(net, arcs.items[k].target, line,
                                              labels[arcs.items[k].target].time - piece.time, is_settled))
    return event


cdef inline Time ticks_before(double event) noexcept nogil:
    """Returns the most whole ticks that are less than the delay `event`, or 0 if it is not positive. `float_margin()`
    is the margin for errors of floating point.
    """
    return <Time>ceil(min(event * (1 - float_margin()), 4.0 * horizon())) - 1 if event > 0 else 0


cdef Time straight_run(Net* net, Sweep* sweep) noexcept nogil:
    """Returns by how many ticks the swept point can be delayed before the next event, or 0 if the drifts don't settle.
    It leaves the points that move in `net.drifting`.
    """
    cdef bint is_settled
    cdef double event
    cdef int _
    net.dijkstra.run += 1  # A new stamp makes all earlier drifts invalid.
    net.drifting[0], net.drift_count, net.drifts[sweep.point] = sweep.point, 1, Drift(
        rate=1, error=0, run=net.dijkstra.run, last_used_pass=0
    )
    for _ in range(MOST_PASSES):
        is_settled = True
        event = pass_drifts(net, sweep, &is_settled)
        if is_settled:
            return ticks_before(event)
    return 0


cdef inline Time next_run(Net* net, Sweep* sweep) noexcept nogil:
    """Returns the length of the sweep's next run. That is 0 right after a step that took a whole run, since the event
    that ended that run comes next.
    """
    return 0 if sweep.took_whole_run else straight_run(net, sweep)


cdef inline int sweep_by(Net* net, Sweep* sweep, Time run, double useless_ticks) noexcept nogil:
    """Advances a sweep that need not be exact: by the `run` ticks to the end of the run, or past the `useless_ticks`
    that the caller knows to gain nothing, whichever is further.

    The steps grow while `run` stays 0, and each is at least one tick. Returns FEASIBLE, INFEASIBLE if no schedule has
    the point that late, or an error.
    """
    cdef Time step = max(run, 1 + <Time>min(useless_ticks * (1 - float_margin()), 2.0 * horizon()),
                         sweep.ticks_since_run // CREEP_SHARE)
    sweep.took_whole_run = step == run
    sweep.ticks_since_run = 0 if run else sweep.ticks_since_run + min(step, sweep.ticks_since_run + 1)
    return sweep_to(net, sweep, earliest(net, sweep.point) + step)


cdef int least_curved_gap(Net* net, Sweep* sweep, Index b, Time* least) noexcept nogil:
    """Sweeps to the end, and lowers `least[0]` to the least time from the swept point to `b` that it meets.

    `b` never gets earlier, so that gap shrinks by at most one tick for each tick of the sweep, which allows ticks to be
    skipped. Returns INFEASIBLE when the sweep is complete, or an error.
    """
    cdef int status = FEASIBLE
    cdef Time gap
    while status == FEASIBLE:
        gap = earliest(net, b) - earliest(net, sweep.point)
        least[0] = min(least[0], gap)
        status = sweep_by(net, sweep, next_run(net, sweep), gap - least[0])
    return status
