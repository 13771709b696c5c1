"""What vehicles are committed to: their locked stops, and the deliveries of what those have picked up."""

import itertools
from functools import partial
from typing import cast

from sdtn_vrp._model import Problem
from sdtn_vrp._ticks import Ticks, TickSpan
from sdtn_vrp._ticks.drives import drive, drives, pauses_of
from sdtn_vrp._ticks.records import Driven
from sdtn_vrp._ticks.travel import NO_ROAD
from sdtn_vrp._timing.breaks import Breaks
from sdtn_vrp._timing.relays import add_relays
from sdtn_vrp._timing.timetable import Timetable, broken_rule
from sdtn_vrp._timing.underway.driven import count_past, count_present
from sdtn_vrp._timing.underway.fallback import find_fallback
from sdtn_vrp._timing.underway.late import Facts, stretched
from sdtn_vrp._timing.underway.now import Underway

_ORDERS = 120  # of the deliveries that are on board


def ticks_of(problem: Problem) -> Ticks:
    """With its locks and relays. Its fallback is feasible: where facts make the day late, bounds give way."""
    ticks = Ticks(problem)
    standing = [kind for kind, v in enumerate(problem.vehicles) if (v.locked or v.drives_empty) and ticks.count[kind]]
    if standing:
        _commit(ticks, standing)
    add_relays(ticks)
    return ticks


def _commit(ticks: Ticks, standing: list[int]) -> None:
    problem = ticks.problem
    spares, facts = {name: list(visits) for name, visits in ticks.reloads.items()}, Facts()
    for kind in standing:
        locked = problem.vehicles[kind].locked
        locks = ticks.locks[kind] = [spares[s.id].pop() if s.id in spares else ticks.index[s.id] for s in locked]
        facts |= {visit: ticks.of(s.start) for visit, s in zip(locks, locked, strict=True) if s.start is not None}
        _lock(ticks, kind, facts)
    ticks.change_links(lambda link: stretched(link, facts) if link[0] in facts and link[1] in facts else link)
    deliveries = {pickup: delivery for pickup, delivery, *_ in ticks.rides}
    ticks.committed = [(kind, _committed(ticks, kind, deliveries)) for kind in standing]
    find_fallback(ticks, facts)
    _find_missed(ticks)


def _lock(ticks: Ticks, kind: int, facts: Facts) -> None:
    """A leg between two facts took as long as it took, and a first one may lie before the shift."""
    vehicle, delay = ticks.problem.vehicles[kind], partial(ticks.delay, kind)
    locks = ticks.locks[kind]
    times: dict[int | None, int] = {visit: facts[visit] for visit in locks if visit in facts}
    for origin, visit in itertools.pairwise([None, *locks]):
        assert visit is not None
        ticks.fix_windows(visit, [(facts[visit],) * 2] if visit in facts else ticks.windows_on(kind, origin, visit))
        if times or isinstance(vehicle, Underway):  # its load is on board, whenever that was meant to be
            ticks.release.pop(visit, None)
    if rides := {visit: ticks.ride_on(kind, visit) for visit in locks if visit in ticks.max_rides}:
        ticks.rides = [rides.get(ride[0], ride) for ride in ticks.rides]
        ticks.max_rides = {pickup: own for pickup, own in ticks.max_rides.items() if pickup not in rides}
    if isinstance(vehicle, Underway) and vehicle.left is not None:
        times[None] = ticks.of(vehicle.left)
        ticks.departures[kind] = times[None], times[None]
    elif locks and locks[0] in facts and delay(None, locks[0]) < NO_ROAD:
        leaves = ticks.last_start(kind, None, locks[0], facts[locks[0]])
        ticks.departures[kind] = min(ticks.shifts[kind][0], leaves), leaves
    ticks.shifts[kind] = min(ticks.shifts[kind][0], ticks.departures[kind][0]), ticks.shifts[kind][1]
    for origin, target in itertools.pairwise([None, *locks]):
        if origin in times and target in times and delay(origin, target) < NO_ROAD:
            ticks.shorten_leg(kind, origin, target, times[origin], times[target])
    if isinstance(vehicle, Underway):
        _resume(ticks, kind, vehicle, times)


def _from(windows: list[TickSpan], time: int) -> list[TickSpan]:
    """Empty if all are over."""
    return [(max(low, time), high) for low, high in windows if high >= time]


def _resume(ticks: Ticks, kind: int, vehicle: Underway, times: dict[int | None, int]) -> None:
    """Nothing else starts or leaves before now. A break that has begun since the last fact lengthens that leg."""
    now, stops = ticks.of(vehicle.now), [None, *ticks.locks[kind]]
    rank = max((k for k, stop in enumerate(stops) if stop in times and times[stop] <= now), default=None)
    if rank is None:
        opens, closes = ticks.departures[kind]
        ticks.departures[kind] = min(max(opens, now), closes), closes
        return
    last, since, durations = stops[rank], times[stops[rank]], {own.id: own.duration for own in ticks.breaks[kind]}
    pauses = [(start, durations[s.id]) for s in vehicle.taken if (start := ticks.of(s.start or 0)) >= since]
    free = max([now, *map(sum, pauses)])
    waiting = (own for own in ticks.breaks[kind] if all(own.id != stop.id for stop in vehicle.taken))
    ticks.taken[kind], ticks.resumes[kind] = list(vehicle.taken), free
    ticks.breaks[kind] = [own._replace(not_before=free) for own in waiting]
    target = stops[rank + 1] if rank + 1 < len(stops) else None
    setup = ticks.setup(kind, last, target)
    least = ticks.delay(kind, last, target) + sum(duration for _, duration in pauses)
    ticks.past_legs[kind, last, target] = max([least, *(sum(pause) - since + setup for pause in pauses)])
    if ticks.travels[kind].traffic:
        _resume_drive(ticks, kind, stops[: rank + 1], target, _starts(ticks, kind, stops[: rank + 1], times))
    if target is None:
        ticks.holds[kind, last] = max(ticks.stay(kind, last) + sum(duration for _, duration in pauses), free - since)
    elif target not in times:
        ticks.windows[target] = _from(ticks.windows[target], now)
    if ticks.rests[kind]:
        stated = [ticks.of(stop.start or 0) for stop in vehicle.rested]
        count_past(ticks, kind, stops[: rank + 1], _starts(ticks, kind, stops[: rank + 1], times), stated)
        count_present(ticks, kind, (last, target), since, stated)


def _resume_drive(ticks: Ticks, kind: int, stops: list[int | None], target: int | None, times: list[int]) -> None:
    """In traffic, the breaks that have begun on its present leg put off its drive, or else it has arrived."""
    leg, since, pauses = (stops[-1], target), times[-1], pauses_of(ticks, kind, ticks.taken[kind])
    present = [pause for pause in pauses if pause[0] >= since]
    leaves, arrives = drive(ticks, kind, leg, since, present)
    past = drives(ticks, kind, cast(list[int], stops[1:]), times, pauses)
    ticks.past_drives[kind] = Driven(len(stops) - 1, sum(end - start for start, end in past), leaves - since)
    ticks.ready[kind, *leg] = leaves - since
    del ticks.past_legs[kind, *leg]
    if (over := max((end for _, end in present), default=leaves)) > leaves:
        ticks.past_legs[kind, *leg] = max(over, arrives) + ticks.setup(kind, *leg) - since


def _starts(ticks: Ticks, kind: int, stops: list[int | None], times: dict[int | None, int]) -> list[int]:
    """A stop that has no time is taken to have started just in time for the next."""
    starts = [times[stops[-1]]]
    for target, origin in itertools.pairwise(reversed(stops)):
        starts.append(times.get(origin, ticks.last_start(kind, origin, target, starts[-1])))
    return starts[::-1]


def _committed(ticks: Ticks, kind: int, deliveries: dict[int, int]) -> list[int]:
    """What is on board is delivered in the order of its plan, or else by deadline, unless only another fits."""
    locks, planned = ticks.locks[kind], [ticks.index.get(name) for name in ticks.problem.vehicles[kind].initial]
    aboard = [deliveries[visit] for visit in locks if visit in deliveries and deliveries[visit] not in locks]
    aboard.sort(
        key=lambda visit: (planned.index(visit) if visit in planned else len(planned), max(ticks.windows[visit])[1])
    )
    links = [link for link in ticks.links if link[0] in aboard or link[1] in aboard] if len(aboard) > 1 else []
    for order in itertools.islice(itertools.permutations(aboard), _ORDERS if len(aboard) > 1 else 0):
        table, visits = Timetable(ticks, []), [*locks, *order]
        table.add_visits(visits, links)
        table.add_route(kind, visits)
        if not broken_rule(ticks, kind, visits) and Breaks(table).fits(0):
            return visits
    return locks + aboard


def _find_missed(ticks: Ticks) -> None:
    """By what holds whatever else is served: the locked legs, and the windows."""
    table = Timetable(ticks, [])
    table.add_visits(ticks.bound.union(*ticks.locks.values()), ticks.links)
    for kind, locks in ticks.locks.items():
        for origin, target in itertools.pairwise(locks):
            table.net.add_delay(table.points[origin], table.points[target], ticks.curve(kind, origin, target))
    for group, (visits, links) in enumerate(zip(ticks.groups, ticks.links_by_group(), strict=True)):
        if any(map(ticks.is_anchor, links)):
            with table.trying(visits, links):
                if not table.net.solve():
                    ticks.missed.add(group)
