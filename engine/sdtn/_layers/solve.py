"""Each class to its algorithm. All but the ESTP end as a plain network that holds the alternatives chosen."""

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
    conflict = net.conflict()
    assert conflict is not None
    windows = problem.windows[np.isin(problem.windows[:, POINT], conflict.points), OWNER]
    return sorted({*problem.arcs[conflict.constraints, OWNER].tolist(), *windows.tolist()})


def _met(rows: Ints, times: Ints | None) -> Ints | None:
    return None if times is None else rows[times[rows[:, 0]] - times[rows[:, 1]] <= rows[:, 2]]


def _alternatives(ticks: Ticks, net: Network, seconds: float) -> Ints | None:
    """Constraints that satisfy every clause, and that the network can take together."""
    problem = ticks.problem
    if problem.kind == Fits.RDTP:
        windows = np.column_stack([problem.pairs[:, POINT], ticks.intervals(problem.pairs)])
        if (chosen := choose(net, windows, seconds)) is None:
            return None
        (points, lows, highs), origin = windows[chosen].T, np.full(len(chosen), ORIGIN)
        return np.vstack([np.column_stack([origin, points, -lows]), np.column_stack([points, origin, highs])])
    if problem.kind == Fits.DTP:
        encoding = dtp.Encoding(ticks)
        return _met(encoding.rows, encoding.schedule(net, seconds))
    return _met(ticks.rows(problem.atoms), hytp.schedule(ticks, net, seconds))


def _anchor(ticks: Ticks, net: Network) -> None:
    """Keeps points that nothing bounds from below at zero or later, where they can be."""
    free = np.flatnonzero(net.earliest_schedule() < -ticks.reach)
    for point, floor in zip(free.tolist(), np.minimum(net.latest_schedule()[free], 0).tolist(), strict=True):
        net.remove_domain(point, -HORIZON, floor - 1)


def solve(problem: Problem, seconds: float, method: str = "bfdc") -> Solved | Refuted:
    """Raises TimeoutError if the seconds run out."""
    if problem.kind == Fits.ESTP:
        return estp.solve(problem, seconds)
    deadline = Deadline(seconds)
    strict = problem.arcs[:, STRICT].any() or problem.atoms[:, STRICT].any()
    ticks = Ticks(problem, power_of_ten_above(len(problem.names)) if strict else 1)
    net = ticks.network()
    certificate = partial(hytp.certificate, problem) if problem.kind.label == "hytp" else lambda: None
    times = _methods.solve(net, "bfdc" if problem.clauses else method, seconds)
    if times is None:
        return Refuted(partial(_engine_conflict, problem, net), certificate)
    if problem.clauses:
        rows = _alternatives(ticks, net, deadline.left())
        if rows is None:
            return Refuted(lambda: problem.owners().tolist(), certificate)
        for a, b, w in rows.tolist():
            net.add_constraint(a, b, w)
        times = net.earliest_schedule()
    if times.min() < -ticks.reach or method != "bfdc":
        _anchor(ticks, net)
        times = net.earliest_schedule()
    return Solved(times.tolist(), ticks.scale)
