"""Sweeps over curves, where points move at different rates.

A sweep goes from one event to the next: a bend, the end of a domain, or an arc that becomes tight. In between, each
point stays below a line, which allows for all rounding. Those lines are a schedule, so every time on the way is
feasible. Within rounding of an event there is no such line, and the sweep takes single ticks.
"""

from libc.math cimport INFINITY, ceil

from sdtn._core.curves cimport Piece
from sdtn._core.graph cimport Arcs, piece_across
from sdtn._core.net cimport Drift, Net
from sdtn._core.queries cimport earliest
from sdtn._core.side cimport Label
from sdtn._core.types cimport EARLIEST, FEASIBLE, Index, Time, horizon

cdef enum:
    MOST_PASSES = 12  # over the moving points. Only a cycle that is tight within its rounding needs more
    CREEP_SHARE = 4  # a sweep that need not be exact skips one in so many of the single ticks that it has just taken


cdef inline bint is_drifting(const Net* net, Index point) noexcept nogil:
    return net.drifts[point].run == net.dijkstra.run


cdef inline double pass_drift(Net* net, Index point, Drift line, Time slack, bint* is_settled) noexcept nogil:
    """Along an arc that asks this line of the point, less the slack. Returns the delay up to which that holds."""
    cdef Drift* own = &net.drifts[point]
    if not is_drifting(net, point):
        if slack and line.error < slack + 1:
            own.met = line.met
            return (slack + 1 - line.error) / line.rate
        own.run, own.rate, own.error = line.run, 0, 0
        net.drifting[net.drift_count], net.drift_count = point, net.drift_count + 1
    elif line.error - slack < own.error:
        own.met = line.met
        return (own.error + slack - line.error) / (line.rate - own.rate) if line.rate > own.rate else INFINITY
    if line.rate > own.rate or line.error - slack > own.error:
        if point == net.drifting[0]:
            return 0
        own.rate, own.error = max(own.rate, line.rate), max(own.error, line.error - slack)
        is_settled[0] &= own.met != line.met
    return INFINITY


cdef double pass_drifts(Net* net, Sweep* sweep, bint* is_settled) noexcept nogil:
    """Over the points that move, and those that join them. Returns the delay of the first event."""
    cdef const Label* labels = net.sides[EARLIEST].labels
    cdef const Arcs* arcs
    cdef Index done = 0, point, k
    cdef double event = INFINITY
    cdef Drift own, line
    cdef Piece piece
    net.drift_pass += 1
    while done < net.drift_count and event > 0:
        point, done = net.drifting[done], done + 1
        net.drifts[point].met = net.drift_pass
        own, arcs = net.drifts[point], &net.graph.arcs[EARLIEST][point]
        event = min(event, (labels[point].end - labels[point].time + 1 - own.error) / own.rate)
        sweep.work += arcs.count + 1
        for k in range(arcs.count):
            piece = piece_across(&net.graph, EARLIEST, &arcs.items[k], labels[point].time)
            event = min(event, (piece.room + 1 - own.error) / own.rate)
            line = Drift(own.rate * piece.slope, own.error * piece.slope, own.run, own.met)
            if not piece.is_exact:
                line.rate, line.error = line.rate * (1 + DRIFT), (line.error + 1 + DRIFT) * (1 + DRIFT) - piece.rounding
            if line.rate > 0:
                event = min(event, pass_drift(net, arcs.items[k].target, line,
                                              labels[arcs.items[k].target].time - piece.time, is_settled))
    return event


cdef inline Time ticks_before(double event) noexcept nogil:
    return <Time>ceil(min(event * (1 - DRIFT), 4.0 * horizon())) - 1 if event > 0 else 0


cdef Time straight_run(Net* net, Sweep* sweep) noexcept nogil:
    """By how much the point can be delayed before the next event. Leaves the points that move in `net.drifting`."""
    cdef bint is_settled
    cdef double event
    cdef int _
    net.dijkstra.run += 1
    net.drifting[0], net.drift_count, net.drifts[sweep.point] = sweep.point, 1, Drift(1, 0, net.dijkstra.run, 0)
    for _ in range(MOST_PASSES):
        is_settled = True
        event = pass_drifts(net, sweep, &is_settled)
        if is_settled:
            return ticks_before(event)
    return 0


cdef inline Time next_run(Net* net, Sweep* sweep) noexcept nogil:
    """After a whole run comes its event."""
    return 0 if sweep.has_run else straight_run(net, sweep)


cdef inline int sweep_by(Net* net, Sweep* sweep, Time run, double hopeless) noexcept nogil:
    """To the end of the run, but past so many ticks that are known to gain nothing."""
    cdef Time step = max(run, 1 + <Time>min(hopeless * (1 - DRIFT), 2.0 * horizon()), sweep.crept // CREEP_SHARE)
    sweep.has_run, sweep.crept = step == run, 0 if run else sweep.crept + min(step, sweep.crept + 1)
    return sweep_to(net, sweep, earliest(net, sweep.point) + step)


cdef int least_curved_gap(Net* net, Sweep* sweep, Index b, Time* least) noexcept nogil:
    """`b` never gets earlier, so a gap shrinks by at most a tick for each tick."""
    cdef int status = FEASIBLE
    cdef Time gap
    while status == FEASIBLE:
        gap = earliest(net, b) - earliest(net, sweep.point)
        least[0] = min(least[0], gap)
        status = sweep_by(net, sweep, next_run(net, sweep), gap - least[0])
    return status
