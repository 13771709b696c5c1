"""Solves a HyTP by the value iteration in value_iteration.pxi, and builds the proof if it is infeasible.

A HyTP has windows, plain inequalities and hyperarcs. A multi-head hyperarc makes one point, its tail, come at least
some delay after one of several others, its heads. A multi-tail hyperarc is the same with time mirrored, and is solved
on negated times. The hyperarcs of one problem are all of the same type.
"""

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
    """Runs value iteration on the problem. Returns the times or None, whether there is a negative hypercycle, and the
    log.

    The times are in ticks, and negated for multi-tail hyperarcs. The log is empty unless `logged` is true, and then has
    a row (step, hyperarc, time) for each time that a hyperarc raised its tail. The hyperarcs are numbered as follows:
    first the plain inequalities, each as a hyperarc with one head, and then the clauses.
    """
    problem, side = ticks.problem, int(ticks.problem.kind == Fits.TAILS)
    rows = ticks.rows(np.vstack([problem.arcs, problem.atoms]))
    head_counts = np.array(
        [1] * len(problem.arcs) + [len(parts_of(clause.formula, "or")) for clause in problem.clauses], int
    )
    # A row (a, b, w) makes the tail b come at least -w after the head a. On side 1, time is mirrored and the two swap.
    heads = np.column_stack([np.repeat(np.arange(len(head_counts)), head_counts), rows[:, side], -rows[:, 2]])
    tails = rows[np.cumsum(head_counts) - 1, 1 - side]
    return least_schedule(net, side, tails, heads, ticks.reach, -ticks.bound, seconds, logged)


def schedule(ticks: Ticks, net: Network, seconds: float) -> Ints | None:
    """Returns a schedule in ticks, or None if there is none. `net` supplies the domains of the points."""
    times = _iterate(ticks, net, seconds, False)[0]  # False asks for no log.
    return -times if times is not None and ticks.problem.kind == Fits.TAILS else times


def _window_clauses(problem: Problem) -> dict[str, list[Formula]]:
    """Returns the rows of `problem.windows` as formulas, one for each clause, listed by the name of their point."""
    clauses = defaultdict[str, list[Formula]](list)
    for rows in np.split(problem.windows, np.flatnonzero(problem.windows[:, OPENS]))[1:]:
        name = str(problem.names[rows[0, POINT]])
        windows = []
        for *_, low, low_denominator, high, high_denominator in rows.tolist():
            bounds = []  # An infinite end has the denominator 0, and needs no bound.
            if low_denominator:
                bounds.append(Atom(None, name, "<=", -ratio(low, low_denominator)))
            if high_denominator:
                bounds.append(Atom(name, None, "<=", ratio(high, high_denominator)))
            windows.append(bounds)
        clauses[name].append(any_of(map(all_of, windows)))
    return dict(clauses)


def certificate(problem: Problem) -> Lifts:
    """Returns the proof that the problem is infeasible, which it gets by solving again with every step recorded."""
    ticks, names = Ticks(problem), problem.names
    _, endless, log = _iterate(ticks, ticks.network(), math.inf, True)
    hyperarcs: list[Formula] = [Atom(names[a], names[b], "<=", ratio(*k)) for _, a, b, _, *k in problem.arcs.tolist()]
    hyperarcs += [clause.formula for clause in problem.clauses]
    # `endless` means that there is a negative hypercycle, which the last step alone proves.
    rows = log[log[:, 0] == log[-1, 0]] if endless else log
    steps = [
        [(hyperarcs[hyperarc], ratio(time, ticks.scale)) for _, hyperarc, time in step]
        for _, step in itertools.groupby(rows.tolist(), lambda row: row[0])
    ]
    sign = -1 if problem.kind == Fits.TAILS else 1
    return Lifts(hyperarcs, _window_clauses(problem), sign, ratio(-ticks.bound, ticks.scale), steps, endless)
