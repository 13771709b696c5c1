"""Adds two rush hours to a problem that has no traffic."""

import dataclasses

import sdtn
from sdtn_vrp._base.records import UNBOUNDED
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._model import Problem, Traffic, validate
from sdtn_vrp._ticks import Ticks

_CHANGES = (0, 0.2, 0.3, 0.7, 0.8)  # The speed changes once these shares of the day are over.
_RUSH_SHARE = 0.2  # The two rush hours together take this share of the day.


def add_rush_hours(problem: Problem, share: float) -> Problem:
    """Returns the problem with two rush hours, in which vehicles move at this `share` of their usual speed.

    The *day* is the span of the shifts, and of the windows too if a shift has no end. The mean speed over it stays 1. A
    visit that the rush hours put out of every vehicle's reach loses its windows.
    """
    if not 0 < validate.number(share, "rush") <= 1:
        raise ValueError(f"rush must be above 0 and at most 1, not {share}")
    if problem.traffic or problem.profiles:
        raise ValueError("rush needs a problem without traffic or profiles")
    ticks = Ticks.read(problem)
    times = [time for span in ticks.shifts for time in span]
    if max(times, default=UNBOUNDED) == UNBOUNDED:
        times += [time for spans in ticks.windows for span in spans for time in span]
    finite_times = [time for time in times if abs(time) < UNBOUNDED]
    first, last = min(finite_times, default=0), max(finite_times, default=0)
    if last - first < 10:
        raise ValueError("rush needs shifts or windows that end, which tell how long the day is")
    usual_speed = round(1 / (1 - _RUSH_SHARE * (1 - share)), 4)
    slow_speed = round(usual_speed * share, 6)
    changes = [ticks.units(first + round(fraction * (last - first))) for fraction in _CHANGES]
    problem = dataclasses.replace(
        problem,
        traffic=Traffic(from_=changes, speeds=[[usual_speed, slow_speed, usual_speed, slow_speed, usual_speed]]),
    )
    slowed = Ticks.read(problem)
    visits = [
        dataclasses.replace(visit, windows=[(None, None)])
        if _is_in_reach(ticks, k) and not _is_in_reach(slowed, k)
        else visit
        for k, visit in enumerate(problem.visits)
    ]
    return dataclasses.replace(problem, visits=visits)


def _is_in_reach(ticks: Ticks, visit: int) -> bool:
    """Returns whether some vehicle could serve the visit within its windows, on a route with no other stop."""
    for kind, (opens, closes) in enumerate(ticks.shifts):
        if ticks.skills.allow(kind, visit) and ticks.builder.delay(kind, None, visit) < NO_ROAD:
            way_there = ticks.builder.curve(kind, None, visit)
            first = opens + (way_there(opens) if isinstance(way_there, sdtn.Curve) else way_there)
            last = closes if closes == UNBOUNDED else ticks.last_start(kind, visit, None, closes)
            if any(max(low, first) <= min(high, last) for low, high in ticks.windows[visit]):
                return True
    return False
