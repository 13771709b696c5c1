"""Rush hours for a problem that has none."""

import dataclasses

import sdtn
from sdtn_vrp._base.records import UNBOUNDED
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._model import Problem, Traffic, validate
from sdtn_vrp._ticks import Ticks

_CHANGES = (0, 0.2, 0.3, 0.7, 0.8)  # of speed, as shares of the day
_RUSH_SHARE = 0.2


def add_rush_hours(problem: Problem, share: float) -> Problem:
    """The mean speed over the day stays 1. A visit that the rush puts out of all reach loses its windows."""
    if not 0 < validate.number(share, "rush") <= 1:
        raise ValueError(f"rush must be above 0 and at most 1, not {share}")
    if problem.traffic or problem.profiles:
        raise ValueError("rush needs a problem without traffic or profiles")
    ticks = Ticks.read(problem)
    times = [time for span in ticks.shifts for time in span]
    if max(times, default=UNBOUNDED) == UNBOUNDED:
        times += [time for spans in ticks.windows for span in spans for time in span]
    first, last = (bound([time for time in times if abs(time) < UNBOUNDED], default=0) for bound in (min, max))
    if last - first < 10:
        raise ValueError("rush needs shifts or windows that end, which tell how long the day is")
    usual = round(1 / (1 - _RUSH_SHARE * (1 - share)), 4)
    slow = round(usual * share, 6)
    changes = [ticks.units(first + round(own * (last - first))) for own in _CHANGES]
    problem = dataclasses.replace(problem, traffic=Traffic(from_=changes, speeds=[[usual, slow, usual, slow, usual]]))
    slowed = Ticks.read(problem)
    visits = [
        dataclasses.replace(visit, windows=[(None, None)])
        if _is_in_reach(ticks, k) and not _is_in_reach(slowed, k)
        else visit
        for k, visit in enumerate(problem.visits)
    ]
    return dataclasses.replace(problem, visits=visits)


def _is_in_reach(ticks: Ticks, visit: int) -> bool:
    """Of a vehicle that serves nothing else."""
    for kind, (opens, closes) in enumerate(ticks.shifts):
        if ticks.skills.allow(kind, visit) and ticks.builder.delay(kind, None, visit) < NO_ROAD:
            there = ticks.builder.curve(kind, None, visit)
            first = opens + (there(opens) if isinstance(there, sdtn.Curve) else there)
            last = closes if closes == UNBOUNDED else ticks.last_start(kind, visit, None, closes)
            if any(max(low, first) <= min(high, last) for low, high in ticks.windows[visit]):
                return True
    return False
