"""Turns a problem into ticks, and works its locks and facts into them. `ticks_of` is the entry point.

A vehicle is *committed* to its locked stops, and to the deliveries of the shipments that those pick up. A *fact* is a
start that has really happened, so it holds whatever the windows and the roads say. The *present leg* of a vehicle under
way is the one after its last fact up to `now`. The *delay* of a leg is the least time from the start of its origin to
that of its target. The *fallback* routes are feasible and hold all committed stops (see fallback.py). A *kind* is the
index of a vehicle, and times are in ticks.
"""

import itertools
from dataclasses import replace
from typing import cast

from sdtn_vrp._base.choices import loading_key
from sdtn_vrp._base.records import LegEnds, TickWindows
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._model import Problem
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._rules.underway import PastDrives, Progress
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.itinerary import break_spans, drive_between_breaks, drives
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.queues import without_overused_facts
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.driven import count_past, count_present
from sdtn_vrp._timing.underway.fallback import with_fallback
from sdtn_vrp._timing.underway.late import Facts, stretched
from sdtn_vrp._timing.underway.now import VehicleUnderway
from sdtn_vrp._timing.underway.revision import Revision

_MOST_ORDERS = 120  # At most this many orders are tried for the deliveries of the shipments on board.

_Starts = dict[int | None, int]  # One vehicle's stops map to their known starts. The key None is its departure.


def ticks_of(problem: Problem) -> Ticks:
    """Returns the problem in ticks, with its locks and with the stops that shipments may make at transfer points.

    Where the facts make the plan late, the bounds that can't be kept are relaxed.
    """
    ticks = Ticks.read(problem)
    vehicles = enumerate(problem.vehicles)
    driving_kinds = [kind for kind, v in vehicles if (v.locked or v.drives_empty) and ticks.count[kind]]
    return (_with_commitments(ticks, driving_kinds) if driving_kinds else ticks).with_relays()


def _with_commitments(ticks: Ticks, driving_kinds: list[int]) -> Ticks:
    """Returns the ticks with the progress, committed stops and fallback routes of the vehicles that drive in any case.

    Those are the `driving_kinds`, which have locks or `drives_empty`.
    """
    vehicles, revision = ticks.problem.vehicles, Revision(ticks)
    free_reload_stops, facts = {name: list(pool) for name, pool in ticks.trips.pools.items()}, Facts()
    for kind in driving_kinds:
        locked = vehicles[kind].locked
        locks = [
            free_reload_stops[lock.id].pop() if lock.id in free_reload_stops else ticks.index[lock.id]
            for lock in locked
        ]
        for stop, lock in zip(locks, locked, strict=True):
            if lock.start is not None:
                facts[stop] = ticks.of(lock.start)
        revision.progress[kind] = Progress(locks)
    starts = {kind: _lock(revision, kind, facts) for kind in driving_kinds}
    revision = Revision(revision.revised())
    for kind in driving_kinds:
        if isinstance(vehicle := vehicles[kind], VehicleUnderway):
            _resume(revision, kind, vehicle, starts[kind])
    ticks = revision.revised(lambda link: stretched(link, facts))
    deliveries = {ride.first: ride.second for ride in ticks.shipments.rides}
    committed = [(kind, _committed(ticks, kind, deliveries)) for kind in driving_kinds]
    departures = {loading_key(kind): starts[kind][None] for kind in driving_kinds if None in starts[kind]}
    ticks = without_overused_facts(ticks, committed, facts | departures)
    ticks = with_fallback(replace(ticks, underway=replace(ticks.underway, committed=committed)), facts)
    if not (facts or any(isinstance(vehicles[kind], VehicleUnderway) for kind in driving_kinds)):
        _check_hours(ticks)
    return replace(ticks, underway=replace(ticks.underway, missed_groups=_missed_groups(ticks)))


def _check_hours(ticks: Ticks) -> None:
    """Raises `Misfit` if the routes that must be driven in any case pass the limit on a driver's hours."""
    if ticks.workloads.hours:
        table = Timetable(ticks, ticks.underway.fallback)
        Pauses(table).stuck_route(ticks.underway.fallback_choices)  # This attaches the breaks and rests.
        if fault := table.hours_fault():
            raise Misfit(f"for what the vehicles must do in any case, {fault}")


def _lock(revision: Revision, kind: int, facts: Facts) -> _Starts:
    """Fixes a vehicle's locked stops and its departure at their facts, and returns the starts that are known.

    A leg between two facts is shortened if it was quicker than planned. If the first fact needs a departure before the
    shift, the shift opens earlier.
    """
    ticks, locks = revision.ticks, revision.progress[kind].locks
    vehicle, builder = ticks.problem.vehicles[kind], ticks.builder
    legs = list(zip([None, *locks], locks, strict=False))
    starts: _Starts = {stop: facts[stop] for stop in locks if stop in facts}
    for origin, stop in legs:
        revision.windows[stop] = [(facts[stop],) * 2] if stop in facts else builder.windows(kind, origin, stop)
        # A vehicle that has set out has the loads of its locked stops on board, whenever they were to be released.
        if starts or isinstance(vehicle, VehicleUnderway):
            revision.released.add(stop)
        if stop in ticks.shipments.limits_with_typed_service:
            revision.rides[stop] = ticks.shipments.ride_after(stop, builder.service(kind, stop))
    (opens, closes), departure = ticks.shifts[kind], ticks.departures[kind]
    if isinstance(vehicle, VehicleUnderway) and vehicle.left is not None:
        starts[None] = ticks.of(vehicle.left)
        departure = starts[None], starts[None]
    elif locks and locks[0] in facts and builder.delay(kind, None, locks[0]) < NO_ROAD:
        latest_departure = ticks.last_start(kind, None, locks[0], facts[locks[0]])
        departure = min(opens, latest_departure), min(latest_departure, ticks.limit(vehicle.leave_by))
    revision.departures[kind], revision.shifts[kind] = departure, (min(opens, departure[0]), closes)
    for origin, target in legs:
        if origin in starts and target in starts and builder.delay(kind, origin, target) < NO_ROAD:
            revision.shorten_leg(kind, (origin, target), starts[origin], starts[target])
    return starts


def _windows_from(windows: TickWindows, time: int) -> TickWindows:
    """Returns what is left of the windows from this time on, which may be nothing."""
    return [(max(low, time), high) for low, high in windows if high >= time]


def _resume(revision: Revision, kind: int, vehicle: VehicleUnderway, starts: _Starts) -> None:
    """Lets nothing of a vehicle under way start or leave before `now`, apart from its facts.

    Breaks that have begun are taken off the vehicle's list, and those on its present leg lengthen that leg. If the
    vehicle has a rule on rests, its driving so far is counted.
    """
    ticks, builder = revision.ticks, revision.ticks.builder
    now, stops, breaks = ticks.of(vehicle.now), [None, *ticks.underway.of(kind).locks], ticks.breaks.by_vehicle[kind]
    # `stops[rank]` is the origin of the present leg.
    rank = max((k for k, stop in enumerate(stops) if stop in starts and starts[stop] <= now), default=None)
    if rank is None:  # Nothing is known to have started by now, not even the departure.
        opens, closes = ticks.departures[kind]
        if not starts:  # A vehicle that should have left already must leave at once.
            closes = max(closes, min(now, ticks.shifts[kind][1]))
        revision.departures[kind] = min(max(opens, now), closes), closes
        return
    origin, origin_start = stops[rank], starts[stops[rank]]
    target = stops[rank + 1] if rank + 1 < len(stops) else None
    leg_breaks = [(start, end) for start, end in break_spans(ticks, kind, vehicle.taken) if start >= origin_start]
    resume_time = max([now, *(end for _, end in leg_breaks)])
    break_time = sum(end - start for start, end in leg_breaks)
    taken_ids = {stop.id for stop in vehicle.taken}
    revision.advance(kind, breaks=vehicle.taken, resume_time=resume_time)
    revision.breaks[kind] = tuple(
        pause._replace(not_before=resume_time) for pause in breaks if pause.id not in taken_ids
    )
    needs_past = ticks.travels[kind].traffic or vehicle.rest
    past_times = _past_starts(ticks, kind, stops[: rank + 1], starts) if needs_past else []
    if ticks.travels[kind].traffic:
        _resume_drive(revision, kind, stops[: rank + 1], target, past_times)
    else:
        delays_past_breaks = (end - origin_start + builder.setup(kind, origin, target) for _, end in leg_breaks)
        delay_with_breaks = builder.delay(kind, origin, target) + break_time
        if any(pause.at_stop for pause in vehicle.breaks):
            leaves, arrives = drive_between_breaks(ticks, kind, (origin, target), origin_start, leg_breaks)
            revision.advance(kind, ready=((origin, target), leaves - origin_start))
            delay_with_breaks = arrives + builder.setup(kind, origin, target) - origin_start
        revision.fix_delay(kind, (origin, target), max([delay_with_breaks, *delays_past_breaks]))
    if target is None:  # The vehicle has no further lock, so it may be sent on from its last stop, but not before now.
        # `hold` has that stop, and how long after its start the vehicle may drive on.
        revision.advance(kind, hold=(origin, max(builder.stay(kind, origin) + break_time, resume_time - origin_start)))
    elif target not in starts:
        revision.windows[target] = _windows_from(ticks.windows[target], now)
    if vehicle.rest:
        stated_rests = [ticks.of(stop.start or 0) for stop in vehicle.rested]
        count_past(revision, kind, stops[: rank + 1], past_times, stated_rests)
        count_present(revision, kind, (origin, target), origin_start, stated_rests)


def _resume_drive(revision: Revision, kind: int, stops: list[int | None], target: int | None, times: list[int]) -> None:
    """Records what a vehicle in traffic has driven, and when the drive of its present leg begins.

    `stops` and `times` run from its departure to the origin of that leg. In traffic a break is taken at a stop. So one
    that has begun on the leg either puts off the drive, or shows that the vehicle has arrived, and the leg's delay is
    then fixed.
    """
    ticks, progress, origin_start = revision.ticks, revision.progress[kind], times[-1]
    leg: LegEnds = stops[-1], target
    begun_breaks = break_spans(ticks, kind, progress.breaks)
    leg_breaks = sorted(pause for pause in begun_breaks if pause[0] >= origin_start)
    leaves, arrives = drive_between_breaks(ticks, kind, leg, origin_start, leg_breaks)
    past_spans = drives(ticks, kind, cast(list[int], stops[1:]), times, begun_breaks)
    past_driving = sum(end - start for start, end in past_spans)
    revision.advance(
        kind,
        past_drives=PastDrives(len(past_spans), past_driving, origin_start, leg_breaks),
        ready=(leg, leaves - origin_start),
        fixed_delays={other: delay for other, delay in progress.fixed_delays.items() if other != leg},
    )
    if (breaks_end := max((end for _, end in leg_breaks), default=leaves)) > leaves:
        revision.fix_delay(kind, leg, max(breaks_end, arrives) + ticks.builder.setup(kind, *leg) - origin_start)


def _past_starts(ticks: Ticks, kind: int, stops: list[int | None], starts: _Starts) -> list[int]:
    """Returns the starts of these consecutive stops, of which the last must have a known start.

    A stop without one is taken to have started just in time for the next.
    """
    times = [starts[stops[-1]]]
    for target, origin in itertools.pairwise(reversed(stops)):
        times.append(starts[origin] if origin in starts else ticks.last_start(kind, origin, target, times[-1]))
    return times[::-1]


def _committed(ticks: Ticks, kind: int, deliveries: dict[int, int]) -> list[int]:
    """Returns the vehicle's committed stops: its locks, and then the deliveries of the shipments on board.

    `deliveries` maps each pickup to its delivery. The deliveries come in the order of the initial route, and otherwise
    by deadline. If that is infeasible, up to `_MOST_ORDERS` orders are tried, and the first feasible one is taken. If
    none is feasible, the first order stays.
    """
    locks = ticks.underway.of(kind).locks
    planned = [ticks.index.get(name) for name in ticks.problem.vehicles[kind].initial]
    aboard = [deliveries[visit] for visit in locks if visit in deliveries and deliveries[visit] not in locks]

    def rank_and_deadline(visit: int) -> tuple[int, int]:
        return planned.index(visit) if visit in planned else len(planned), max(ticks.windows[visit])[1]

    aboard.sort(key=rank_and_deadline)
    if len(aboard) > 1:
        links = [link for link in ticks.all_links if link.first in aboard or link.second in aboard]
        for order in itertools.islice(itertools.permutations(aboard), _MOST_ORDERS):
            table, visits = Timetable(ticks, []), [*locks, *order]
            table.add_visits(visits, links)
            table.add_route(kind, visits)
            if not ticks.route_fault(kind, visits) and Pauses(table).try_attach(0):
                return visits
    return [*locks, *aboard]


def _missed_groups(ticks: Ticks) -> frozenset[int]:
    """Returns the groups of visits that can't be served, because their links to committed visits can't hold.

    Only what holds whatever else is served counts against them: the windows, the links and the legs between locked
    stops.
    """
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
