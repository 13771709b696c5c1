"""A day that runs late. What the vehicles are committed to is done as soon as the facts allow, and each bound that
this passes gives way just so far."""

import itertools
from functools import partial

import numpy as np

from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._ticks import UNBOUNDED, Routing, TickLink, Ticks, TickSpan
from sdtn_vrp._timing.breaks import Breaks
from sdtn_vrp._timing.conflicts import explain
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.driven import count_past

Facts = dict[int, int]  # the starts of visits


def stretched(link: TickLink, times: Facts) -> TickLink:
    first, second, low, high, rule = link
    gap = times[second] - times[first]
    return first, second, min(low, gap), max(high, gap), rule


def _without_end(windows: list[TickSpan], otherwise: int) -> list[TickSpan]:
    return [*windows, (max((high for _, high in windows), default=otherwise), UNBOUNDED)]


def run_late(ticks: Ticks, plan: Routing, facts: Facts) -> Breaks:
    """Changes the ticks so that these committed routes are feasible, and returns them with their breaks laid."""
    bounds = list(ticks.shifts), list(ticks.max_duration)
    for kind, visits in plan:
        if visits and visits[0] in facts:
            ticks.departures[kind] = (ticks.departures[kind][1],) * 2
        ticks.shifts[kind] = ticks.shifts[kind][0], UNBOUNDED
        ticks.max_duration[kind] = UNBOUNDED if len(set(ticks.departures[kind])) == 1 else ticks.max_duration[kind]
    _time_visits(ticks, plan, facts)
    breaks = Breaks(Timetable(ticks, plan))
    if breaks.stuck_route() is not None:
        for route in breaks.pausing:
            breaks.lift(route)
    for route, (kind, _) in enumerate(plan):
        _time_return(ticks, breaks, route, bounds[0][kind][1], bounds[1][kind])
    return breaks


def _windows(ticks: Ticks, kind: int, visits: list[int]) -> dict[int, list[TickSpan]]:
    return {
        visit: ticks.windows_on(kind, origin, visit) for origin, visit in zip([None, *visits], visits, strict=False)
    }


def _soonest(ticks: Ticks, plan: Routing, facts: Facts) -> Facts:
    """The earliest schedule without its bounds from above: the ends of windows, and whatever leads to a fact."""
    table = Timetable(ticks, plan)
    net, fixed = table.net, {table.points[visit] for visit in facts if visit in table.points}
    for kind, visits in plan:
        for visit, windows in _windows(ticks, kind, visits).items():
            if visit not in facts:
                net.set_domains(table.points[visit], _without_end(windows, ticks.resumes.get(kind, 0)))
    for handle in table.links:
        if net.constraint(handle)[1] in fixed:
            net.remove_constraint(handle)
    for handle in itertools.chain.from_iterable(table.legs):
        if net.constraint(handle)[1] in fixed:
            net.set_weight(handle, 0)
    _solve(table)
    for (kind, visits), legs, (start, _) in zip(plan, table.legs, table.ends, strict=True):
        for origin, target, handle in zip([None, *visits], visits, legs, strict=False):
            if target in facts:
                ticks.shorten_leg(kind, origin, target, net.earliest(net.constraint(handle)[0]), facts[target])
        past = max((rank for rank, visit in enumerate(visits, 1) if visit in facts), default=0)
        if (rule := ticks.rests[kind]) and rule.past < past:
            times = [net.earliest(point) for point in (start, *map(table.points.__getitem__, visits[:past]))]
            count_past(
                ticks, kind, [None, *visits[:past]], times, [ticks.of(s.start or 0) for s in ticks.rested.get(kind, ())]
            )
    _wait_for_rests(table)
    return {visit: net.earliest(point) for visit, point in table.points.items()}


def _solve(table: Timetable) -> None:
    if not table.net.solve():
        raise Misfit(f"what the vehicles must do in any case is infeasible, however late: {explain(table)}")


def _wait_for_rests(table: Timetable) -> None:
    """Unlike a break, a rest that is due is taken, whoever is then late."""
    breaks, is_moved = Breaks(table), True
    while is_moved:
        is_moved = False
        for route in filter(breaks.rest, breaks.pausing):
            is_moved |= _wait_for_next_rest(breaks, route)
            _solve(table)


def _wait_for_next_rest(breaks: Breaks, route: int) -> bool:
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


def _time_visits(ticks: Ticks, plan: Routing, facts: Facts) -> None:
    """A visit that is late keeps its time, and all before it their order."""
    times = _soonest(ticks, plan, facts)
    windows = {visit: own for route in plan for visit, own in _windows(ticks, *route).items()}
    late = {v for v, time in times.items() if not any(low <= time <= high for low, high in windows[v])}

    def widened(link: TickLink) -> TickLink:
        wider = stretched(link, times) if link[0] in times and link[1] in times else link
        late.update(link[:2] if wider != link else ())
        return wider

    ticks.change_links(widened)
    for kind, visits in plan:
        for rank, visit in enumerate(visits, 1):
            if visit in late:
                ticks.fix_windows(visit, [(times[visit], times[visit])])
                ticks.locks[kind] = visits[: max(rank, len(ticks.locks[kind]))]


def _lay_breaks(ticks: Ticks, breaks: Breaks, route: int) -> bool:
    """Lays the route's breaks and rests, and returns whether any break is overdue.

    A break never makes a visit late. One that fits nowhere is overdue, and is taken after the last visit. If the load
    is then too much for it, it takes any leg that it fits on, and failing that its `max_load` gives way.
    """
    (kind, visits), overdue = breaks.table.plan[route], set[int]()
    pauses, final_load = ticks.breaks[kind], ticks.loads.along(visits)[-1]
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
            fitting = [place for leg in reversed(last_legs) for place in breaks.on_leg(route, leg) if place in fitting]
        if is_too_heavy and not fitting:
            pauses[k] = pauses[k]._replace(max_load=tuple(np.maximum(final_load, pauses[k].max_load or 0).tolist()))
            breaks.lift(route)
            breaks.renew(route, breaks.stops[route])
            continue
        if fitting:
            sides = [leg for leg in fitting if fitting[0] >= 0 and leg in breaks.on_leg(route, fitting[0])]
            breaks.lay(route, [min(sides or fitting[:1], key=partial(_times_with, breaks, route))])
            continue
        if (k := max(set(range(min(k + 1, len(pauses)))) - overdue, default=-1)) < 0:
            raise Misfit(
                f"vehicle {ticks.problem.vehicles[kind].id!r}: its locked stops leave no time for its breaks or rests"
            )
        overdue.add(k)
        after = pauses[k].after[0], UNBOUNDED
        pauses[k] = pauses[k]._replace(windows=_without_end(pauses[k].windows, 0), after=after)
        breaks.lift(route)
        breaks.net.set_domains(breaks.points(route)[k], pauses[k].windows)
        breaks.renew(route, breaks.stops[route])
    if overdue and breaks.rest(route):
        _take_at_once(breaks, route, overdue)
    return bool(overdue)


def _times_with(breaks: Breaks, route: int, place: int) -> tuple[int, int]:
    """Of its next break, if that is there, and of its return."""
    point = breaks.points(route)[len(breaks.places(route))]
    with breaks.trial():
        breaks.lay(route, [place])
        return breaks.net.earliest(point), breaks.net.earliest(breaks.table.ends[route][1])


def _take_at_once(breaks: Breaks, route: int, overdue: set[int]) -> None:
    """An overdue break does not wait for a rest to be within, unless nothing else fits."""
    day, count = breaks.day(route), len(breaks.of(route))
    for own in ([*day[:-count], *(0 if k in overdue else rest for k, rest in enumerate(day[-count:]))], day):
        breaks.lift(route)
        breaks.lay_day(route, own)
        if breaks.net.solve():
            return


def _time_return(ticks: Ticks, breaks: Breaks, route: int, closes: int, longest: int) -> None:
    net, (kind, visits), (start, end) = breaks.net, breaks.table.plan[route], breaks.table.ends[route]
    pauses, is_late = ticks.breaks[kind], _lay_breaks(ticks, breaks, route)
    _solve(breaks.table)
    leaves, back = net.earliest(start), net.earliest(end)
    if is_late or back > closes or back - leaves > longest:
        ticks.locks[kind] = visits
        for visit, point in ((visit, breaks.table.points[visit]) for visit in visits):
            ticks.fix_windows(visit, [(net.earliest(point),) * 2])
            net.set_domains(point, ticks.windows[visit])
        for k, (point, leg) in enumerate(zip(breaks.points(route), breaks.legs(route), strict=True)):
            if leg >= 0:
                pauses[k] = pauses[k]._replace(windows=[(net.earliest(point),) * 2], may_skip=leg > len(visits))
    ticks.shifts[kind], ticks.max_duration[kind] = (
        (ticks.shifts[kind][0], max(closes, back)),
        max(longest, back - leaves),
    )
