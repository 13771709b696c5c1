"""What vehicles are committed to: their locked stops, and the deliveries of what those have picked up."""

import itertools
from dataclasses import replace
from typing import cast

from sdtn_vrp._base.records import LegEnds, TickWindows
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._model import Problem
from sdtn_vrp._rules.underway import PastDrives, Progress
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import break_spans, drives
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.driven import count_past, count_present
from sdtn_vrp._timing.underway.fallback import with_fallback
from sdtn_vrp._timing.underway.late import Facts, stretched
from sdtn_vrp._timing.underway.now import VehicleUnderway
from sdtn_vrp._timing.underway.revision import Revision

_ORDERS = 120  # So many orders of the deliveries that are on board are tried.

_Starts = dict[int | None, int]  # It has the known starts of one vehicle's stops, with None for its departure.


def ticks_of(problem: Problem) -> Ticks:
    """Returns the problem with its locks and relays. Where facts make the day late, bounds give way."""
    ticks = Ticks.read(problem)
    standing = [kind for kind, v in enumerate(problem.vehicles) if (v.locked or v.drives_empty) and ticks.count[kind]]
    return (_with_commitments(ticks, standing) if standing else ticks).with_relays()


def _with_commitments(ticks: Ticks, standing: list[int]) -> Ticks:
    vehicles, revision = ticks.problem.vehicles, Revision(ticks)
    spares, facts = {name: list(pool) for name, pool in ticks.trips.pools.items()}, Facts()
    for kind in standing:
        locked = vehicles[kind].locked
        locks = [spares[lock.id].pop() if lock.id in spares else ticks.index[lock.id] for lock in locked]
        facts |= {
            stop: ticks.of(lock.start) for stop, lock in zip(locks, locked, strict=True) if lock.start is not None
        }
        revision.progress[kind] = Progress(locks)
    starts = {kind: _lock(revision, kind, facts) for kind in standing}
    revision = Revision(revision.revised())
    for kind in standing:
        if isinstance(vehicle := vehicles[kind], VehicleUnderway):
            _resume(revision, kind, vehicle, starts[kind])
    ticks = revision.revised(lambda link: stretched(link, facts))
    deliveries = {ride.first: ride.second for ride in ticks.shipments.rides}
    committed = [(kind, _committed(ticks, kind, deliveries)) for kind in standing]
    ticks = with_fallback(replace(ticks, underway=replace(ticks.underway, committed=committed)), facts)
    return replace(ticks, underway=replace(ticks.underway, missed=_missed_groups(ticks)))


def _lock(revision: Revision, kind: int, facts: Facts) -> _Starts:
    """Holds a vehicle's locked stops to their facts, and returns the starts that are known.

    A leg between two facts took as long as it took, and a first one may lie before the shift.
    """
    ticks, locks = revision.ticks, revision.progress[kind].locks
    vehicle, builder, legs = ticks.problem.vehicles[kind], ticks.builder, list(zip([None, *locks], locks, strict=False))
    starts: _Starts = {stop: facts[stop] for stop in locks if stop in facts}
    for origin, stop in legs:
        revision.windows[stop] = [(facts[stop],) * 2] if stop in facts else builder.windows(kind, origin, stop)
        if starts or isinstance(vehicle, VehicleUnderway):
            revision.released.add(stop)
        if stop in ticks.shipments.typed_limits:
            revision.rides[stop] = ticks.shipments.ride_after(stop, builder.service(kind, stop))
    (opens, closes), departure = ticks.shifts[kind], ticks.departures[kind]
    if isinstance(vehicle, VehicleUnderway) and vehicle.left is not None:
        starts[None] = ticks.of(vehicle.left)
        departure = starts[None], starts[None]
    elif locks and locks[0] in facts and builder.delay(kind, None, locks[0]) < NO_ROAD:
        leaves = ticks.last_start(kind, None, locks[0], facts[locks[0]])
        departure = min(opens, leaves), leaves
    revision.departures[kind], revision.shifts[kind] = departure, (min(opens, departure[0]), closes)
    for origin, target in legs:
        if origin in starts and target in starts and builder.delay(kind, origin, target) < NO_ROAD:
            revision.shorten_leg(kind, (origin, target), starts[origin], starts[target])
    return starts


def _from(windows: TickWindows, time: int) -> TickWindows:
    """Returns what is left of the windows from this time on, which may be nothing."""
    return [(max(low, time), high) for low, high in windows if high >= time]


def _resume(revision: Revision, kind: int, vehicle: VehicleUnderway, starts: _Starts) -> None:
    """Lets nothing else start or leave before now. A break that has begun since the last fact lengthens that leg."""
    ticks, builder = revision.ticks, revision.ticks.builder
    now, stops, breaks = ticks.of(vehicle.now), [None, *ticks.underway.of(kind).locks], ticks.breaks.by_vehicle[kind]
    rank = max((k for k, stop in enumerate(stops) if stop in starts and starts[stop] <= now), default=None)
    if rank is None:
        opens, closes = ticks.departures[kind]
        revision.departures[kind] = min(max(opens, now), closes), closes
        return
    last, target, since = stops[rank], stops[rank + 1] if rank + 1 < len(stops) else None, starts[stops[rank]]
    pauses = [(start, end) for start, end in break_spans(ticks, kind, vehicle.taken) if start >= since]
    free, paused = max([now, *(end for _, end in pauses)]), sum(end - start for start, end in pauses)
    taken = {stop.id for stop in vehicle.taken}
    revision.advance(kind, breaks=vehicle.taken, resumes=free)
    revision.breaks[kind] = tuple(pause._replace(not_before=free) for pause in breaks if pause.id not in taken)
    past = _past_starts(ticks, kind, stops[: rank + 1], starts) if ticks.travels[kind].traffic or vehicle.rest else []
    if ticks.travels[kind].traffic:
        _resume_drive(revision, kind, stops[: rank + 1], target, past)
    else:
        after_pauses = (end - since + builder.setup(kind, last, target) for _, end in pauses)
        revision.fix_delay(kind, (last, target), max([builder.delay(kind, last, target) + paused, *after_pauses]))
    if target is None:
        revision.advance(kind, hold=(last, max(builder.stay(kind, last) + paused, free - since)))
    elif target not in starts:
        revision.windows[target] = _from(ticks.windows[target], now)
    if vehicle.rest:
        stated = [ticks.of(stop.start or 0) for stop in vehicle.rested]
        count_past(revision, kind, stops[: rank + 1], past, stated)
        count_present(revision, kind, (last, target), since, stated)


def _resume_drive(revision: Revision, kind: int, stops: list[int | None], target: int | None, times: list[int]) -> None:
    """In traffic, the breaks that have begun on its present leg put off its drive, or else it has arrived."""
    ticks, progress, since = revision.ticks, revision.progress[kind], times[-1]
    leg: LegEnds = stops[-1], target
    pauses = break_spans(ticks, kind, progress.breaks)
    present = sorted(pause for pause in pauses if pause[0] >= since)
    leaves, arrives = ticks.builder.drive(kind, *leg, since, present)
    past = drives(ticks, kind, cast(list[int], stops[1:]), times, pauses)
    revision.advance(
        kind,
        past_drives=PastDrives(len(past), sum(end - start for start, end in past), since, present),
        ready=(leg, leaves - since),
        fixed_delays={other: delay for other, delay in progress.fixed_delays.items() if other != leg},
    )
    if (over := max((end for _, end in present), default=leaves)) > leaves:
        revision.fix_delay(kind, leg, max(over, arrives) + ticks.builder.setup(kind, *leg) - since)


def _past_starts(ticks: Ticks, kind: int, stops: list[int | None], starts: _Starts) -> list[int]:
    """Returns the starts of these stops. One that has no time is taken to have started just in time for the next."""
    times = [starts[stops[-1]]]
    for target, origin in itertools.pairwise(reversed(stops)):
        times.append(starts[origin] if origin in starts else ticks.last_start(kind, origin, target, times[-1]))
    return times[::-1]


def _committed(ticks: Ticks, kind: int, deliveries: dict[int, int]) -> list[int]:
    """Returns the locks, and then what is on board, in the order of the plan or by deadline if that fits."""
    locks = ticks.underway.of(kind).locks
    planned = [ticks.index.get(name) for name in ticks.problem.vehicles[kind].initial]
    aboard = [deliveries[visit] for visit in locks if visit in deliveries and deliveries[visit] not in locks]
    aboard.sort(
        key=lambda visit: (planned.index(visit) if visit in planned else len(planned), max(ticks.windows[visit])[1])
    )
    if len(aboard) > 1:
        links = [link for link in ticks.all_links if link.first in aboard or link.second in aboard]
        for order in itertools.islice(itertools.permutations(aboard), _ORDERS):
            table, visits = Timetable(ticks, []), [*locks, *order]
            table.add_visits(visits, links)
            table.add_route(kind, visits)
            if not ticks.route_fault(kind, visits) and Pauses(table).fits(0):
                return visits
    return [*locks, *aboard]


def _missed_groups(ticks: Ticks) -> frozenset[int]:
    """Returns the groups whose links clash with what holds whatever else is served: the locked legs and the windows."""
    table, underway, missed = Timetable(ticks, []), ticks.underway, set()
    table.add_visits(underway.committed_stops | underway.locked_stops, ticks.all_links)
    for kind, progress in underway.progress.items():
        for origin, target in itertools.pairwise(progress.locks):
            table.net.add_delay(table.points[origin], table.points[target], table.curve(kind, origin, target))
    for group, (visits, links) in enumerate(zip(ticks.groups, ticks.links_by_group(), strict=True)):
        if any(map(underway.is_conditional, links)):
            with table.trying(visits, links):
                if not table.net.solve():
                    missed.add(group)
    return frozenset(missed)
