"""Solves a `Problem` with the algorithm for its class.

An ESTP goes to estp.py. For every other class, the plain inequalities and the windows are loaded into a `Network`. If
there are further clauses, the class's algorithm chooses alternatives that satisfy them, and these are added to the
network, which then gives the schedule. A *row* (a, b, w) means t[a] - t[b] <= w, in ticks.

shapes.py defines the classes, and store.py the tables of a `Problem`. A *window* is an interval of times for one point,
and a *clause* is an `or` of *alternatives*. ticks.py explains the scale and `reach`.
"""

from functools import partial

import numpy as np

from sdtn import _methods
from sdtn._arguments import HORIZON
from sdtn._deadline import Deadline
from sdtn._layers import dtp, estp, hytp
from sdtn._layers.compiled import choose
from sdtn._layers.outcome import Refuted, Solved
from sdtn._layers.shapes import Fits
from sdtn._layers.store import ORIGIN, OWNER, POINT, STRICT, Ints, Problem
from sdtn._layers.ticks import Ticks, power_of_ten_above
from sdtn._network import Network


def _engine_conflict(problem: Problem, net: Network) -> list[int]:
    """Returns the handles of the model's constraints that make up the conflict of the infeasible network.

    They include every window clause of each point that the conflict names.
    """
    conflict = net.conflict()
    assert conflict is not None
    window_owners = problem.windows[np.isin(problem.windows[:, POINT], conflict.points), OWNER]
    return sorted({*problem.arcs[conflict.constraints, OWNER].tolist(), *window_owners.tolist()})


def _met(rows: Ints, times: Ints | None) -> Ints | None:
    """Returns the rows that the schedule `times` satisfies, or None if `times` is None."""
    return None if times is None else rows[times[rows[:, 0]] - times[rows[:, 1]] <= rows[:, 2]]


def _alternatives(ticks: Ticks, net: Network, seconds: float) -> Ints | None:
    """Returns rows that satisfy every clause and that can be added to `net` together, or None if there are none.

    The problem must be an RDTP, a HyTP or a DTP, and `net` must be feasible.
    """
    problem = ticks.problem
    if problem.kind == Fits.RDTP:
        windows = np.column_stack([problem.pairs[:, POINT], ticks.intervals(problem.pairs)])
        if (chosen := choose(net, windows, seconds)) is None:
            return None
        (points, lows, highs), origin = windows[chosen].T, np.full(len(chosen), ORIGIN)
        # Each chosen window becomes two rows against time zero, one for each end.
        return np.vstack([np.column_stack([origin, points, -lows]), np.column_stack([points, origin, highs])])
    if problem.kind == Fits.DTP:
        encoding = dtp.Encoding(ticks)
        return _met(encoding.rows, encoding.schedule(net, seconds))
    return _met(ticks.rows(problem.atoms), hytp.schedule(ticks, net, seconds))


def _bound_from_below(ticks: Ticks, net: Network) -> None:
    """Gives a lower bound to each point that has none, so that its earliest time is near zero.

    The bound is zero, or the point's latest time if that is negative. The network stays feasible.
    """
    unbounded = np.flatnonzero(net.earliest_schedule() < -ticks.reach)
    for point, floor in zip(unbounded.tolist(), np.minimum(net.latest_schedule()[unbounded], 0).tolist(), strict=True):
        net.remove_domain(point, -HORIZON, floor - 1)


def solve(problem: Problem, seconds: float, method: str = "bfdc") -> Solved | Refuted:
    """Returns a schedule of the problem, or the reason why there is none. Raises TimeoutError if `seconds` run out.

    `method` chooses the algorithm for an STP or an SDTP.
    """
    if problem.kind == Fits.ESTP:
        return estp.solve(problem, seconds)
    deadline = Deadline(seconds)
    has_strict = problem.arcs[:, STRICT].any() or problem.atoms[:, STRICT].any()
    # With strict inequalities, ticks are made so fine that `<` can be read as `<=` with one tick less.
    ticks = Ticks(problem, power_of_ten_above(len(problem.names)) if has_strict else 1)
    net = ticks.network()
    certificate = partial(hytp.certificate, problem) if problem.kind.label == "hytp" else lambda: None
    times = _methods.solve(net, "bfdc" if problem.clauses else method, seconds)
    if times is None:
        return Refuted(partial(_engine_conflict, problem, net), certificate)
    if problem.clauses:
        rows = _alternatives(ticks, net, deadline.seconds_left())
        if rows is None:
            return Refuted(lambda: problem.owners().tolist(), certificate)
        for a, b, w in rows.tolist():
            net.add_constraint(a, b, w)
        times = net.earliest_schedule()
    # A time below -reach belongs to a point without a lower bound. Not every method gives the earliest schedule, so the
    # schedule of any but bfdc is replaced too.
    if times.min() < -ticks.reach or method != "bfdc":
        _bound_from_below(ticks, net)
        times = net.earliest_schedule()
    return Solved(times.tolist(), ticks.scale)
