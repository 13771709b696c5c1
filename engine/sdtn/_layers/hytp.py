"""Hyperarcs that are all multi-head, or all multi-tail, which is the same with time mirrored."""

import itertools
import math
from collections import defaultdict

import numpy as np

from sdtn._layers.certificates import Lifts
from sdtn._layers.compiled import least_schedule
from sdtn._layers.formula import Atom, Formula, all_of, any_of, parts_of, ratio
from sdtn._layers.shapes import Fits
from sdtn._layers.store import OPENS, POINT, Ints, Problem
from sdtn._layers.ticks import Ticks
from sdtn._network import Network


def _iterate(ticks: Ticks, net: Network, seconds: float, logged: bool) -> tuple[Ints | None, bool, Ints]:
    """A plain inequality is a hyperarc with one head."""
    problem, side = ticks.problem, int(ticks.problem.kind == Fits.TAILS)
    rows = ticks.rows(np.vstack([problem.arcs, problem.atoms]))
    sizes = np.array([1] * len(problem.arcs) + [len(parts_of(clause.formula, "or")) for clause in problem.clauses], int)
    heads = np.column_stack([np.repeat(np.arange(len(sizes)), sizes), rows[:, side], -rows[:, 2]])
    tails = rows[np.cumsum(sizes) - 1, 1 - side]
    return least_schedule(net, side, tails, heads, ticks.reach, -ticks.bound, seconds, logged)


def schedule(ticks: Ticks, net: Network, seconds: float) -> Ints | None:
    times = _iterate(ticks, net, seconds, False)[0]
    return -times if times is not None and ticks.problem.kind == Fits.TAILS else times


def _window_clauses(problem: Problem) -> dict[str, list[Formula]]:
    clauses = defaultdict[str, list[Formula]](list)
    for rows in np.split(problem.windows, np.flatnonzero(problem.windows[:, OPENS]))[1:]:
        name = str(problem.names[rows[0, POINT]])
        windows = [
            [Atom(None, name, "<=", -ratio(low, under)) for _ in range(bool(under))]
            + [Atom(name, None, "<=", ratio(high, below)) for _ in range(bool(below))]
            for *_, low, under, high, below in rows.tolist()
        ]
        clauses[name].append(any_of(map(all_of, windows)))
    return dict(clauses)


def certificate(problem: Problem) -> Lifts:
    """Solves an infeasible problem again, this time keeping every step."""
    ticks, names = Ticks(problem), problem.names
    _, endless, log = _iterate(ticks, ticks.network(), math.inf, True)
    hyperarcs: list[Formula] = [Atom(names[a], names[b], "<=", ratio(*k)) for _, a, b, _, *k in problem.arcs.tolist()]
    hyperarcs += [clause.formula for clause in problem.clauses]
    rows = log[log[:, 0] == log[-1, 0]] if endless else log
    steps = [
        [(hyperarcs[hyperarc], ratio(time, ticks.scale)) for _, hyperarc, time in step]
        for _, step in itertools.groupby(rows.tolist(), lambda row: row[0])
    ]
    sign = -1 if problem.kind == Fits.TAILS else 1
    return Lifts(hyperarcs, _window_clauses(problem), sign, ratio(-ticks.bound, ticks.scale), steps, endless)
