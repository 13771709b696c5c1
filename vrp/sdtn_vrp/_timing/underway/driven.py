"""What a vehicle has driven since its last rest, by the facts of its day."""

import itertools

from sdtn_vrp._model.solution import Stop
from sdtn_vrp._ticks import Ticks, TickSpan
from sdtn_vrp._ticks.travel import NO_ROAD
from sdtn_vrp._timing.stints import Stint, across


def count_past(ticks: Ticks, kind: int, stops: list[int | None], times: list[int], stated: list[int]) -> None:
    """Its legs up to the last of these stops lie behind it. Of the `stated` rests, those that fit them are facts.

    Where a leg was quicker than its rests allow, the vehicle rests before it drives any further.
    """
    rule, clock, rests = ticks.rests[kind], 0, list[int]()
    assert rule is not None
    for (origin, target), (since, starts) in zip(itertools.pairwise(stops), itertools.pairwise(times), strict=True):
        leaves, arrives = since + ticks.service_on(kind, origin), starts - ticks.setup(kind, origin, target)
        own = [start for start in stated if leaves <= start <= arrives - rule.duration]
        pauses = [*_breaks(ticks, kind, since, arrives), *((start, start + rule.duration) for start in own)]
        travel = _travel(ticks, kind, origin, target)
        way = across(rule, leaves, travel, clock, pauses, arrives)
        if way.rests and target is not None:  # no break that is still to be placed may take their time
            needed = ticks.delay(kind, origin, target) + len(way.rests) * rule.duration
            ticks.past_legs[kind, origin, target] = min(needed, starts - since)
        ends = [end for start, end in pauses if end - start >= rule.duration]
        most = min(travel, max(arrives - max(ends), 0)) if ends else clock + travel
        clock, rests = way.clock if way.time <= arrives else min(most, rule.limit), rests + own
    ticks.rests[kind] = rule._replace(past=len(stops) - 1, driven=clock, travel_left=-1)
    ticks.rested[kind] = [Stop("rest", ticks.units(start)) for start in rests]


def count_present(ticks: Ticks, kind: int, leg: tuple[int | None, int | None], since: int, stated: list[int]) -> None:
    """The pauses that have begun on the leg that it is on, which started at that time, shorten what is left of it."""
    rule, (origin, target) = ticks.rests[kind], leg
    assert rule is not None
    leaves = since + ticks.service_on(kind, origin)
    own = [start for start in stated if leaves <= start]
    pauses = sorted([*_breaks(ticks, kind, since, None), *((start, start + rule.duration) for start in own)])
    travel = _travel(ticks, kind, origin, target)
    way = Stint(leaves, travel, rule.driven, leaves)
    for start, end in pauses:
        way = way.driven(rule, start).rested(rule, end)
    unstated = [start for start, _ in way.rests if all(abs(start - other) >= rule.duration for other in own)]
    ticks.rested[kind] += [Stop("rest", ticks.units(start)) for start in sorted(own + unstated)]
    ticks.rests[kind] = rule._replace(driven_on=way.clock, travel_left=way.left, is_homeward=target is None)
    least = way.time + way.left + ticks.setup(kind, origin, target) - since
    ticks.past_legs[kind, origin, target] = max(ticks.past_legs[kind, origin, target], least)
    if target is None:
        ticks.holds[kind, origin] = max(ticks.holds[kind, origin], way.time - since)


def _travel(ticks: Ticks, kind: int, origin: int | None, target: int | None) -> int:
    """A leg with no road is refused later, by name."""
    return ticks.travels[kind].duration(*ticks.leg(kind, origin, target)) % NO_ROAD


def _breaks(ticks: Ticks, kind: int, since: int, until: int | None) -> list[TickSpan]:
    """Those that began in this time."""
    durations = {pause.id: ticks.of(pause.duration) for pause in ticks.problem.vehicles[kind].breaks}
    starts = ((ticks.of(stop.start or 0), durations[stop.id]) for stop in ticks.taken.get(kind, ()))
    return [(start, start + own) for start, own in starts if since <= start and (until is None or start < until)]
