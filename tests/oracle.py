"""A naive model of a network over small times. It shares no code with the engine.

Domains are plain sets of integers, and a schedule is found by striking out values until nothing changes.
"""

import functools
import itertools
import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow


@dataclass(frozen=True)
class Curve:
    """Stands for the w of a row. Its points are (time, delay), or with a length (time, speed)."""

    points: tuple
    length: int | None = None
    before: int = 0
    after: int = 0


@functools.lru_cache(100_000)
def arrival(curve, time):
    time += curve.before
    if curve.length is None:
        (t0, d0), (t1, d1) = [curve.points[0]] * 2
        for t1, d1 in curve.points:
            if t1 > time:
                break
            t0, d0 = t1, d1
        return time + math.ceil(d0 + Fraction((d1 - d0) * (time - t0), t1 - t0 or 1)) + curve.after
    covered = 0
    while covered < curve.length:
        covered += [curve.points[0][1], *(speed for start, speed in curve.points if start <= time)][-1]
        time += 1
    return time + curve.after


def asks(w, time):
    """Of a row's second point, at this time of its first."""
    return arrival(w, time) if isinstance(w, Curve) else time - w


def times_of(domains):
    return frozenset(time for low, high in domains for time in range(low, high + 1))


def intervals_of(times):
    lows = sorted(time for time in times if time - 1 not in times)
    highs = sorted(time for time in times if time + 1 not in times)
    return list(zip(lows, highs, strict=True))


def extremes(times, constraints):
    """({point: earliest}, {point: latest}) for {point: set of times} and rows (a, b, w), or None."""
    left = {point: sorted(values) for point, values in times.items()}
    changed = all(left.values())
    while changed:
        changed = False
        for a, b, w in constraints:
            while left[b] and left[a] and asks(w, left[a][0]) > left[b][0]:
                del left[b][0]
                changed = True
            while left[b] and left[a] and asks(w, left[a][-1]) > left[b][-1]:
                del left[a][-1]
                changed = True
    if not all(left.values()):
        return None
    return {point: values[0] for point, values in left.items()}, {point: values[-1] for point, values in left.items()}


def least_gap(times, constraints, a, b):
    """By pinning `a` to each of its times in turn."""
    answers = ((time, extremes(times | {a: {time}}, constraints)) for time in times[a])
    return min((answer[0][b] - time for time, answer in answers if answer), default=None)


def holds(schedule, times, constraints):
    return all(schedule[point] in values for point, values in times.items()) and all(
        asks(w, schedule[a]) <= schedule[b] for a, b, w in constraints
    )


def cost_of(schedule, penalties):
    """For rows (a, b, w, rate), where None is time zero."""
    at = {None: 0} | dict(schedule)
    return sum(rate * max(0, at[a] - at[b] - w) for a, b, w, rate in penalties)


def cheapest(times, constraints, penalties):
    """The earliest of the cheapest schedules, or None. It is a minimum cut over statements "this point is at this time
    or later", of which those on the source's side are true. Costs must stay well within 30 bits.
    """
    if (answer := extremes(times, constraints)) is None:
        return None
    left = {point: sorted(t for t in times[point] if answer[0][point] <= t <= answer[1][point]) for point in times}
    left[None], true, false, never = [0], 0, 1, 2**30
    firsts = dict(zip(left, itertools.accumulate((len(own) - 1 for own in left.values()), initial=1), strict=False))

    def statement(point, time):
        rank = bisect_left(left[point], time)
        return true if rank == 0 else false if rank == len(left[point]) else firsts[point] + rank

    arcs = {}
    for a, b, w, rate in penalties:
        for time in range(left[b][0] + w + 1, left[a][-1] + 1):
            arc = statement(a, time), statement(b, time - w)
            arcs[arc] = arcs.get(arc, 0) + rate
    for a, b, w in constraints:
        arcs |= {(statement(a, time), statement(b, asks(w, time))): never for time in left[a]}
    for point, own in left.items():
        arcs |= {(statement(point, late), statement(point, early)): never for early, late in itertools.pairwise(own)}
    arcs = {(tail, head): rate for (tail, head), rate in arcs.items() if head not in (tail, true) and tail != false}
    size, ends = firsts[None] + 1, np.array(list(arcs), np.int32).reshape(-1, 2).T
    graph = csr_array((np.array(list(arcs.values()), np.int32), tuple(ends)), (size, size))
    room = graph.astype(np.int64) - maximum_flow(graph, true, false).flow
    held = set(breadth_first_order(room > 0, true, return_predecessors=False).tolist())
    return {point: max(t for t in left[point] if statement(point, t) in held) for point in times}


def least_cost(times, constraints, penalties):
    schedule = cheapest(times, constraints, penalties)
    return None if schedule is None else cost_of(schedule, penalties)


def replayed(times, path, latest):
    """Returns the point and the time at which a chain of rows ends, if it begins at its first point's first time.

    With `latest` it begins at a last time, and pushes the first point of each row earlier.
    """
    point = path[0][1] if latest else path[0][0]
    time = max(times[point]) if latest else min(times[point])
    for a, b, w in path:
        assert point == (b if latest else a)
        if latest:
            point, time = a, max(start for start in times[a] if asks(w, start) <= time)
        else:
            point, time = b, min(start for start in times[b] if start >= asks(w, time))
    return point, time
