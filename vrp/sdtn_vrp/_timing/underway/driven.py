"""Works out how long a vehicle under way has driven since its last rest, from the starts that have really happened.

The results go into the vehicle's rule on rests and its `Progress` (see _rules/underway.py), in a `Revision`. A *fact*
is a start that has really happened. The *delay* of a leg is the least time from the start of its origin to that of its
target. A *kind* is the index of a vehicle, a *pause* is a break or a rest, and times are in ticks.
"""

import itertools

from sdtn_vrp._base.records import LegEnds, TickSpan
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._model.solution import Stop
from sdtn_vrp._rules.rests.stints import Stint, drive_leg
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import break_spans
from sdtn_vrp._timing.underway.revision import Revision


def count_past(
    revision: Revision, kind: int, stops: list[int | None], times: list[int], stated_rests: list[int]
) -> None:
    """Records that the vehicle has driven the legs between these stops, and how long since its last rest.

    `stops` begins with None for the departure, and `times` has their starts. Of the `stated_rests`, which are starts
    from the solution, those that fit within these legs are kept as facts. If a leg was quicker than its rests allow,
    the driving since the last long enough pause counts up to the limit, at which the vehicle must rest before it drives
    any further.
    """
    ticks, builder, since_rest, rests = revision.ticks, revision.ticks.builder, 0, list[int]()
    rule = ticks.rests.by_vehicle[kind]
    assert rule is not None
    for leg, (origin_start, target_start) in zip(itertools.pairwise(stops), itertools.pairwise(times), strict=True):
        leaves, arrives = origin_start + builder.service(kind, leg[0]), target_start - builder.setup(kind, *leg)
        leg_rests = [start for start in stated_rests if leaves <= start <= arrives - rule.duration]
        pauses = [pause for pause in _breaks_since(revision, kind, origin_start) if pause[0] < arrives]
        pauses += [(start, start + rule.duration) for start in leg_rests]
        travel = _travel(ticks, kind, leg)
        stint = drive_leg(rule, leaves, travel, since_rest, pauses, arrives)
        if stint.rests and leg[1] is not None:
            # Reserve the time of the leg's rests, so that no break which is still to be placed can take it.
            delay_with_rests = builder.delay(kind, *leg) + len(stint.rests) * rule.duration
            revision.fix_delay(kind, leg, min(delay_with_rests, target_start - origin_start))
        long_pause_ends = [end for start, end in pauses if end - start >= rule.duration]
        most_driven = min(travel, max(arrives - max(long_pause_ends), 0)) if long_pause_ends else since_rest + travel
        since_rest = stint.clock if stint.time <= arrives else min(most_driven, rule.max_driving)
        rests += leg_rests
    # A `travel_left` of -1 says that no pause on the present leg has been counted. `count_present` does that.
    revision.rests[kind] = rule._replace(past_legs=len(stops) - 1, driven_before_leg=since_rest, travel_left=-1)
    revision.advance(kind, rests=[Stop("rest", ticks.units(start)) for start in rests])


def count_present(revision: Revision, kind: int, leg: LegEnds, origin_start: int, stated_rests: list[int]) -> None:
    """Records how much travel is left of the leg that the vehicle is on, after the pauses that have begun on it.

    The leg's origin started at `origin_start`. The `stated_rests` on this leg count as begun, and so does any other
    rest that the vehicle must have taken by the end of those pauses. The leg's delay grows to hold them all.
    `count_past` must have been called, and the leg must have a fixed delay.
    """
    ticks, rule, progress = revision.ticks, revision.rests[kind], revision.progress[kind]
    assert rule is not None
    leaves = origin_start + ticks.builder.service(kind, leg[0])
    leg_rests = [start for start in stated_rests if leaves <= start]
    stint = Stint(time=leaves, travel_left=_travel(ticks, kind, leg), clock=rule.driven_before_leg, idle_since=leaves)
    rest_spans = [(start, start + rule.duration) for start in leg_rests]
    for start, end in sorted([*_breaks_since(revision, kind, origin_start), *rest_spans]):
        stint = stint.drive_until(rule, start).stand_until(rule, end)
    needed_rests = (start for start, _ in stint.rests)
    # A needed rest that overlaps a stated one is taken to be that rest.
    unstated_rests = [start for start in needed_rests if all(abs(start - t) >= rule.duration for t in leg_rests)]
    begun_rests = [Stop("rest", ticks.units(start)) for start in sorted(leg_rests + unstated_rests)]
    revision.advance(kind, rests=[*progress.rests, *begun_rests])
    revision.rests[kind] = rule._replace(
        driven_after_pauses=stint.clock, travel_left=stint.travel_left, is_homeward=leg[1] is None
    )
    least_delay = stint.time + stint.travel_left + ticks.builder.setup(kind, *leg) - origin_start
    revision.fix_delay(kind, leg, max(progress.fixed_delays[leg], least_delay))
    # `hold` has the last locked stop, and how long after its start the vehicle may drive on.
    if progress.hold:
        revision.advance(kind, hold=(leg[0], max(progress.hold[1], stint.time - origin_start)))


def _travel(ticks: Ticks, kind: int, leg: LegEnds) -> int:
    """Returns a leg's travel time, or 0 if it has no road. A later check refuses such a leg, and names it."""
    return ticks.builder.duration(kind, *ticks.leg(kind, *leg)) % NO_ROAD


def _breaks_since(revision: Revision, kind: int, since: int) -> list[TickSpan]:
    """Returns the start and the end of each break that the vehicle has begun at or after `since`."""
    return [pause for pause in break_spans(revision.ticks, kind, revision.progress[kind].breaks) if pause[0] >= since]
