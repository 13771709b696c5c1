"""A day that runs late. What the vehicles are committed to is done as soon as the facts allow, and each bound that
this passes gives way just so far."""

import itertools
from functools import partial

import numpy as np

from sdtn_vrp._base.choices import BreakPlace
from sdtn_vrp._base.records import UNBOUNDED, Routing, TickLink, TickWindows
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._rules.limits import RouteLimits
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.conflicts import explain
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.driven import count_past
from sdtn_vrp._timing.underway.revision import Revision

Facts = dict[int, int]  # the starts of visits


def stretched(link: TickLink, times: Facts) -> TickLink:
    """Returns the link with gaps that allow for these times, if they include both its ends."""
    if link.first not in times or link.second not in times:
        return link
    gap = times[link.second] - times[link.first]
    return link._replace(low=min(link.low, gap), high=max(link.high, gap))


def _without_end(windows: TickWindows, otherwise: int) -> TickWindows:
    return [*windows, (max((high for _, high in windows), default=otherwise), UNBOUNDED)]


def run_late(ticks: Ticks, plan: Routing, facts: Facts) -> tuple[Ticks, Pauses]:
    """Returns ticks in which these committed routes are feasible, and the routes with their pauses laid."""
    opened = Revision(ticks)
    for kind, visits in plan:
        first, last = ticks.departures[kind]
        opened.departures[kind] = (last if visits and visits[0] in facts else first), last
        opened.shifts[kind] = ticks.shifts[kind][0], UNBOUNDED
        if opened.departures[kind][0] == last:
            opened.limits[kind] = ticks.limits.by_vehicle[kind]._replace(duration=UNBOUNDED)
    revision = Revision(_with_late_visits(opened.revised(), plan, facts))
    breaks = Pauses(Timetable(revision.ticks, plan))
    if breaks.stuck_route() is not None:
        for route in breaks.pausing:
            breaks.lift(route)
    for route, (kind, _) in enumerate(plan):
        _time_return(revision, breaks, route, ticks.shifts[kind][1], ticks.limits.by_vehicle[kind])
    return revision.revised(), breaks


def _windows(ticks: Ticks, kind: int, visits: list[int]) -> dict[int, TickWindows]:
    legs = zip([None, *visits], visits, strict=False)
    return {visit: ticks.builder.windows(kind, origin, visit) for origin, visit in legs}


def _soonest(ticks: Ticks, plan: Routing, facts: Facts) -> tuple[Ticks, Facts]:
    """Returns the earliest starts without their bounds from above: the ends of windows, and whatever leads to a fact.

    The ticks that come with them know how long the legs to the facts took, and what was driven on them.
    """
    table = Timetable(ticks, plan)
    net, fixed = table.net, {table.points[visit] for visit in facts if visit in table.points}
    for kind, visits in plan:
        for visit, windows in _windows(ticks, kind, visits).items():
            if visit not in facts:
                net.set_domains(table.points[visit], _without_end(windows, ticks.underway.of(kind).resumes))
    for handle in table.links:
        if net.constraint(handle)[1] in fixed:
            net.remove_constraint(handle)
    for handle in itertools.chain.from_iterable(table.legs):
        if net.constraint(handle)[1] in fixed:
            net.set_weight(handle, 0)
    _solve(table)
    revision = Revision(ticks)
    for (kind, visits), legs in zip(plan, table.legs, strict=True):
        for origin, target, handle in zip([None, *visits], visits, legs, strict=False):
            if target in facts:
                revision.shorten_leg(kind, (origin, target), net.earliest(net.constraint(handle)[0]), facts[target])
    revision = Revision(revision.revised())
    for (kind, visits), (start, _) in zip(plan, table.ends, strict=True):
        past = max((rank for rank, visit in enumerate(visits, 1) if visit in facts), default=0)
        if (rule := ticks.rests.by_vehicle[kind]) and rule.past < past:
            times = [net.earliest(point) for point in (start, *map(table.points.__getitem__, visits[:past]))]
            stated = [ticks.of(rest.start or 0) for rest in ticks.underway.of(kind).rests]
            count_past(revision, kind, [None, *visits[:past]], times, stated)
    ticks = revision.revised()
    _wait_for_rests(Pauses(table, ticks.rests.by_vehicle))
    return ticks, {visit: net.earliest(point) for visit, point in table.points.items()}


def _solve(table: Timetable) -> None:
    if not table.net.solve():
        raise Misfit(f"what the vehicles must do in any case is infeasible, however late: {explain(table)}")


def _wait_for_rests(breaks: Pauses) -> None:
    """Unlike a break, a rest that is due is taken, whoever is then late."""
    is_moved = True
    while is_moved:
        is_moved = False
        for route in filter(breaks.rest, breaks.pausing):
            is_moved |= _wait_for_next_rest(breaks, route)
            _solve(breaks.table)


def _wait_for_next_rest(breaks: Pauses, route: int) -> bool:
    """On its leg, or at the end of an earlier one if a ride or a link leaves no time there. False if none is due."""
    net, rule, earlier = breaks.net, breaks.rest(route), list[tuple[int, int, int]]()
    assert rule is not None
    times = net.earliest_schedule().tolist()
    for way, handle in zip(breaks.stints(route, times), breaks.table.legs[route], strict=True):
        origin, target, _ = net.constraint(handle)
        longer = origin, target, times[origin] - way.time
        if way.time > times[target]:
            net.add_constraint(*next((row for row in (longer, *reversed(earlier)) if net.probe(add=[row])), longer))
            return True
        earlier = [*earlier, (origin, target, longer[2] - rule.duration)] if way.clock else []
    return False


def _with_late_visits(ticks: Ticks, plan: Routing, facts: Facts) -> Ticks:
    """Returns ticks in which each visit that is late keeps its time, and all before it their order."""
    ticks, times = _soonest(ticks, plan, facts)
    windows = {visit: spans for route in plan for visit, spans in _windows(ticks, *route).items()}
    late = {visit for visit, time in times.items() if not any(low <= time <= high for low, high in windows[visit])}
    late.update(end for link in ticks.all_links if stretched(link, times) != link for end in (link.first, link.second))
    revision = Revision(ticks)
    for kind, visits in plan:
        for rank, visit in enumerate(visits, 1):
            if visit in late:
                revision.windows[visit] = [(times[visit], times[visit])]
                revision.advance(kind, locks=visits[: max(rank, len(revision.progress[kind].locks))])
    return revision.revised(lambda link: stretched(link, times))


def _lay_breaks(breaks: Pauses, route: int) -> bool:
    """Lays the route's breaks and rests, and returns whether any break is overdue.

    A break never makes a visit late. One that fits nowhere is overdue, and is taken after the last visit. If the load
    is then too much for it, it takes any leg that it fits on, and failing that its `max_load` gives way.
    """
    ticks, (kind, visits), overdue = breaks.table.ticks, breaks.table.plan[route], set[int]()
    pauses, final_load = list(breaks.of(route)), ticks.loads.along(visits)[-1]
    if route in breaks.stops:
        breaks.lay_best(route, partial(breaks.net.earliest, breaks.table.ends[route][1]))
    while not breaks.is_laid(route):
        k = len(breaks.places(route))
        if k == len(pauses) and breaks.fits(route):
            break
        fitting = list(breaks.fitting(route)) if k < len(pauses) else []
        is_too_heavy = k in overdue and (final_load > (pauses[k].max_load or UNBOUNDED)).any()
        if k in overdue:
            last_legs = range(len(visits)) if is_too_heavy else [len(visits)]
            fitting = [place for leg in reversed(last_legs) for place in fitting if place.leg == leg]
        if is_too_heavy and not fitting:
            pauses[k] = pauses[k]._replace(max_load=tuple(np.maximum(final_load, pauses[k].max_load or 0).tolist()))
            breaks.change_breaks(route, pauses)
            continue
        if fitting:
            sides = [place for place in fitting if place.leg == fitting[0].leg]
            breaks.lay(route, [min(sides, key=partial(_times_with, breaks, route))])
            continue
        if (k := max(set(range(min(k + 1, len(pauses)))) - overdue, default=-1)) < 0:
            raise Misfit(
                f"vehicle {ticks.problem.vehicles[kind].id!r}: its locked stops leave no time for its breaks or rests"
            )
        overdue.add(k)
        after = pauses[k].after[0], UNBOUNDED
        pauses[k] = pauses[k]._replace(windows=_without_end(pauses[k].windows, 0), after=after)
        breaks.change_breaks(route, pauses)
    if overdue and breaks.rest(route):
        _take_at_once(breaks, route, overdue)
    return bool(overdue)


def _times_with(breaks: Pauses, route: int, place: BreakPlace) -> tuple[int, int]:
    """Of its next break, if that is there, and of its return."""
    point = breaks.points(route)[len(breaks.places(route))]
    with breaks.trial():
        breaks.lay(route, [place])
        return breaks.net.earliest(point), breaks.net.earliest(breaks.table.ends[route][1])


def _take_at_once(breaks: Pauses, route: int, overdue: set[int]) -> None:
    """An overdue break does not wait for a rest to be within, unless nothing else fits."""
    laid = breaks.choices_of(route)
    apart = tuple(0 if k in overdue else rest for k, rest in enumerate(laid.breaks_in_rests))
    for choices in (laid._replace(breaks_in_rests=apart), laid):
        breaks.lift(route)
        breaks.lay_chosen(route, choices)
        if breaks.net.solve():
            return


def _time_return(revision: Revision, breaks: Pauses, route: int, closes: int, limits: RouteLimits) -> None:
    """Lets the shift's close and the limit on the duration give way. If either must, the whole route is fixed."""
    net, (kind, visits), (start, end) = breaks.net, breaks.table.plan[route], breaks.table.ends[route]
    is_late = _lay_breaks(breaks, route)
    _solve(breaks.table)
    pauses, leaves, back = list(breaks.of(route)), net.earliest(start), net.earliest(end)
    if is_late or back > closes or back - leaves > limits.duration:
        revision.advance(kind, locks=visits)
        for visit in visits:
            revision.windows[visit] = [(net.earliest(breaks.table.points[visit]),) * 2]
            net.set_domains(breaks.table.points[visit], revision.windows[visit])
        for k, (point, leg) in enumerate(zip(breaks.points(route), breaks.legs(route), strict=True)):
            if leg >= 0:
                pauses[k] = pauses[k]._replace(windows=[(net.earliest(point),) * 2], may_skip=leg > len(visits))
    revision.breaks[kind] = tuple(pauses)
    revision.shifts[kind] = revision.ticks.shifts[kind][0], max(closes, back)
    revision.limits[kind] = limits._replace(duration=max(limits.duration, back - leaves))
