"""What a vehicle has driven since its last rest, by the facts of its day."""

import itertools

from sdtn_vrp._base.records import LegEnds, TickSpan
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._model.solution import Stop
from sdtn_vrp._rules.rests.stints import Stint, across
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import break_spans
from sdtn_vrp._timing.underway.revision import Revision


def count_past(revision: Revision, kind: int, stops: list[int | None], times: list[int], stated: list[int]) -> None:
    """Notes that the legs up to the last of these stops lie behind it. The `stated` rests that fit them are facts.

    Where a leg was quicker than its rests allow, the vehicle rests before it drives any further.
    """
    ticks, builder, clock, rests = revision.ticks, revision.ticks.builder, 0, list[int]()
    rule = ticks.rests.by_vehicle[kind]
    assert rule is not None
    for leg, (since, starts) in zip(itertools.pairwise(stops), itertools.pairwise(times), strict=True):
        leaves, arrives = since + builder.service(kind, leg[0]), starts - builder.setup(kind, *leg)
        on_leg = [start for start in stated if leaves <= start <= arrives - rule.duration]
        pauses = [pause for pause in _breaks_since(revision, kind, since) if pause[0] < arrives]
        pauses += [(start, start + rule.duration) for start in on_leg]
        travel = _travel(ticks, kind, leg)
        way = across(rule, leaves, travel, clock, pauses, arrives)
        if way.rests and leg[1] is not None:  # no break that is still to be placed may take their time
            needed = builder.delay(kind, *leg) + len(way.rests) * rule.duration
            revision.fix_delay(kind, leg, min(needed, starts - since))
        ends = [end for start, end in pauses if end - start >= rule.duration]
        most = min(travel, max(arrives - max(ends), 0)) if ends else clock + travel
        clock, rests = way.clock if way.time <= arrives else min(most, rule.limit), rests + on_leg
    revision.rests[kind] = rule._replace(past=len(stops) - 1, driven=clock, travel_left=-1)
    revision.advance(kind, rests=[Stop("rest", ticks.units(start)) for start in rests])


def count_present(revision: Revision, kind: int, leg: LegEnds, since: int, stated: list[int]) -> None:
    """Shortens what is left of the leg that it is on, which started at that time, by the pauses that have begun."""
    ticks, rule, progress = revision.ticks, revision.rests[kind], revision.progress[kind]
    assert rule is not None
    leaves = since + ticks.builder.service(kind, leg[0])
    on_leg = [start for start in stated if leaves <= start]
    way = Stint(leaves, _travel(ticks, kind, leg), rule.driven, leaves)
    for start, end in sorted([*_breaks_since(revision, kind, since), *((t, t + rule.duration) for t in on_leg)]):
        way = way.driven(rule, start).rested(rule, end)
    unstated = [start for start, _ in way.rests if all(abs(start - other) >= rule.duration for other in on_leg)]
    revision.advance(kind, rests=[*progress.rests, *(Stop("rest", ticks.units(t)) for t in sorted(on_leg + unstated))])
    revision.rests[kind] = rule._replace(driven_on=way.clock, travel_left=way.left, is_homeward=leg[1] is None)
    least = way.time + way.left + ticks.builder.setup(kind, *leg) - since
    revision.fix_delay(kind, leg, max(progress.fixed_delays[leg], least))
    if progress.hold:
        revision.advance(kind, hold=(leg[0], max(progress.hold[1], way.time - since)))


def _travel(ticks: Ticks, kind: int, leg: LegEnds) -> int:
    """Returns 0 for a leg with no road, which is refused later, by name."""
    return ticks.builder.duration(kind, *ticks.leg(kind, *leg)) % NO_ROAD


def _breaks_since(revision: Revision, kind: int, since: int) -> list[TickSpan]:
    return [pause for pause in break_spans(revision.ticks, kind, revision.progress[kind].breaks) if pause[0] >= since]
