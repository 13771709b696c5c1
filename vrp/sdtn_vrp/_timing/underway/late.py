"""Relaxes a problem whose facts leave no way to serve the committed stops in time.

A *fact* is a start that has really happened. A vehicle is *committed* to its locked stops, and to the deliveries of the
shipments that those pick up. These stops are served as soon as the facts allow, and each window, link, shift or limit
that they then pass is relaxed just so far. A *pause* is a break or a rest, and it is *attached* while its constraints
are in the network. A *kind* is the index of a vehicle. A *ride* is a shipment's time on board, which may have a limit.
`fallback.py` calls `run_late` for the routes that need it.
"""

import itertools
from functools import partial

import numpy as np

from sdtn_vrp._base.choices import BreakPlace, Choices
from sdtn_vrp._base.records import UNBOUNDED, Hold, Routing, TickLink, TickWindows
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._rules.limits import RouteLimits
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.conflicts import explain
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.queues import attach_queues, order_holds, with_queues
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.driven import count_past
from sdtn_vrp._timing.underway.revision import Revision

Facts = dict[int, int]  # Each stop that has really started maps to its start, in ticks.


def stretched(link: TickLink, times: Facts) -> TickLink:
    """Returns the link with its bounds widened to allow these times, or unchanged if they lack one of its ends."""
    if link.first not in times or link.second not in times:
        return link
    gap = times[link.second] - times[link.first]
    return link._replace(low=min(link.low, gap), high=max(link.high, gap))


def _without_end(windows: TickWindows, default: int) -> TickWindows:
    """Returns the windows and one more, which never closes. The new window opens as the last closes, or at `default` if
    there are no windows.
    """
    return [*windows, (max((high for _, high in windows), default=default), UNBOUNDED)]


def run_late(ticks: Ticks, routes: Routing, facts: Facts) -> tuple[Ticks, Pauses]:
    """Returns ticks in which these committed routes are feasible, and a `Pauses` that holds the routes' timetable with
    all pauses attached.
    """
    # First drop the ends of the shifts, and the limit on the duration of each route whose departure is fixed.
    relaxed = Revision(ticks)
    for kind, visits in routes:
        earliest, latest = ticks.departures[kind]
        # If the first stop is a fact, the vehicle is taken to have left just in time for it, which is `latest`.
        relaxed.departures[kind] = (latest if visits and visits[0] in facts else earliest), latest
        relaxed.shifts[kind] = ticks.shifts[kind][0], UNBOUNDED
        if relaxed.departures[kind][0] == latest:
            relaxed.limits[kind] = ticks.limits.by_vehicle[kind]._replace(duration=UNBOUNDED)
    late_ticks, order = _with_late_visits(relaxed.revised(), routes, facts)
    revision, pauses = Revision(late_ticks), Pauses(Timetable(late_ticks, routes))
    attach_queues(pauses.table, order)
    # Unless the pauses of all routes fit, take them all out again. `_time_return` then attaches them route by route.
    if pauses.stuck_route() is not None:
        for route in pauses.routes_with_pauses:
            pauses.lift(route)
    # Then put those two bounds back, each as far out as its route needs.
    for route, (kind, _) in enumerate(routes):
        _time_return(revision, pauses, route, ticks.shifts[kind][1], ticks.limits.by_vehicle[kind])
    return revision.revised(), pauses


def _windows(ticks: Ticks, kind: int, visits: list[int]) -> dict[int, TickWindows]:
    """Returns the windows of each stop of a route, allowing for the set-up after its predecessor."""
    legs = zip([None, *visits], visits, strict=False)
    return {visit: ticks.builder.windows(kind, origin, visit) for origin, visit in legs}


def _earliest_starts(ticks: Ticks, routes: Routing, facts: Facts) -> tuple[Ticks, Timetable, set[Hold]]:
    """Returns new ticks, a timetable whose earliest starts are those that the stops have if nothing bounds them from
    above, and the uses of resources whose order those starts depend on.

    The bounds that are ignored are the close of each stop's last window, and the legs and links that lead to a fact.
    Rests are allowed for, but not breaks. The new ticks record how long the legs to the facts took, and what was driven
    on them.
    """
    table = Timetable(ticks, routes)
    net, fact_points = table.net, {table.points[visit] for visit in facts if visit in table.points}
    for kind, visits in routes:
        for visit, windows in _windows(ticks, kind, visits).items():
            if visit not in facts:
                net.set_domains(table.points[visit], _without_end(windows, ticks.underway.of(kind).resume_time))
    # Nothing may delay a fact. A constraint `(a, b, w)` means `t[a] - t[b] <= w`, so it can delay only its second
    # point.
    # A link into a fact is dropped. A leg into one keeps the weight 0, so that the stops stay in order.
    for handle in table.links:
        if net.constraint(handle)[1] in fact_points:
            net.remove_constraint(handle)
    for handle in itertools.chain.from_iterable(table.legs):
        if net.constraint(handle)[1] in fact_points:
            net.set_weight(handle, 0)
    _solve(table)

    # Shorten each leg into a fact to the time that it really took.
    revision = Revision(ticks)
    for (kind, visits), legs in zip(routes, table.legs, strict=True):
        for origin, target, handle in zip([None, *visits], visits, legs, strict=False):
            if target in facts:
                revision.shorten_leg(kind, (origin, target), net.earliest(net.constraint(handle)[0]), facts[target])

    # Record how long each driver has driven since the last rest, on the legs up to the last fact.
    revision = Revision(revision.revised())
    for (kind, visits), (departure_point, _) in zip(routes, table.ends, strict=True):
        past_legs = max((rank for rank, visit in enumerate(visits, 1) if visit in facts), default=0)
        if (rule := ticks.rests.by_vehicle[kind]) and rule.past_legs < past_legs:
            past_points = departure_point, *map(table.points.__getitem__, visits[:past_legs])
            times = [net.earliest(point) for point in past_points]
            stated_rests = [ticks.of(rest.start or 0) for rest in ticks.underway.of(kind).rests]
            count_past(revision, kind, [None, *visits[:past_legs]], times, stated_rests)
    ticks = revision.revised()
    pauses, times_alone = Pauses(table, ticks.rests.by_vehicle), net.earliest_schedule().tolist()
    _wait_for_rests(pauses)
    if ticks.resources.is_used:
        order_holds(table, {})
        _solve(table)
        _wait_for_rests(pauses)
    neighbours = (pair for queue in table.queues.values() for pair in itertools.pairwise(queue))
    delayed = (pair for pair in neighbours if net.earliest(point := table.point_of(pair[1])) > times_alone[point])
    return ticks, table, set(itertools.chain.from_iterable(delayed))


def _solve(table: Timetable) -> None:
    """Solves the timetable's network, and raises `Misfit` with the reason if it is infeasible."""
    if not table.net.solve():
        raise Misfit(f"what the vehicles must do in any case is infeasible, however late: {explain(table)}")


def _wait_for_rests(pauses: Pauses) -> None:
    """Lengthens legs until the earliest schedule has time for every rest.

    Unlike a break, a rest that is due is taken even if that makes a visit late.
    """
    is_moved = True
    while is_moved:
        is_moved = False
        for route in filter(pauses.rest_rule, pauses.routes_with_pauses):
            is_moved |= _wait_for_next_rest(pauses, route)
            _solve(pauses.table)


def _wait_for_next_rest(pauses: Pauses, route: int) -> bool:
    """Makes time for the route's first rest that the earliest schedule lacks. Returns False if it lacks none.

    The leg where the rest is due gets longer. If a ride or a link leaves no time there, the rest goes at the end of an
    earlier leg instead. A *row* `(a, b, w)` is the constraint `t[a] - t[b] <= w`. A leg's `stint` has the `time` at
    which its target can start with the rests that are due, and in `clock` the driving since the last rest by then.
    """
    net, rule, earlier_rows = pauses.net, pauses.rest_rule(route), list[tuple[int, int, int]]()
    assert rule is not None
    times = net.earliest_schedule().tolist()
    for stint, handle in zip(pauses.stints(route, times), pauses.table.legs[route], strict=True):
        origin, target, _ = net.constraint(handle)
        longer_leg = origin, target, times[origin] - stint.time
        if stint.time > times[target]:
            feasible_rows = (row for row in (longer_leg, *reversed(earlier_rows)) if net.probe(add=[row]))
            net.add_constraint(*next(feasible_rows, longer_leg))
            return True
        # A rest at the end of this leg could help a later leg, unless the driver is rested here anyway.
        earlier_rows = [*earlier_rows, (origin, target, longer_leg[2] - rule.duration)] if stint.clock else []
    return False


def _with_late_visits(ticks: Ticks, routes: Routing, facts: Facts) -> tuple[Ticks, Choices]:
    """Returns ticks in which each late visit is fixed at its earliest start, and locked with all the stops before it.
    It also returns the order on the resources that those starts have.

    A visit is late if that start is outside its windows, or breaks one of its links. Such links are stretched to fit.
    A stop that waits for a resource is fixed too, as is the one that it waits for, so that the cause of a delay stays.
    """
    ticks, table, waiting_holds = _earliest_starts(ticks, routes, facts)
    times = {visit: table.net.earliest(point) for visit, point in table.points.items()}
    windows = {visit: spans for route in routes for visit, spans in _windows(ticks, *route).items()}
    late = {visit for visit, time in times.items() if not any(low <= time <= high for low, high in windows[visit])}
    broken_links = (link for link in ticks.all_links if stretched(link, times) != link)
    late.update(end for link in broken_links for end in (link.first, link.second))
    revision = Revision(ticks)
    for hold in waiting_holds:
        if hold.stop is not None:
            late.add(hold.stop)
        elif ticks.count[kind := routes[hold.route][0]] == 1:
            revision.departures[kind] = (table.net.earliest(table.point_of(hold)),) * 2
    for kind, visits in routes:
        for rank, visit in enumerate(visits, 1):
            if visit in late:
                revision.windows[visit] = [(times[visit], times[visit])]
                revision.advance(kind, locks=visits[: max(rank, len(revision.progress[kind].locks))])
    return revision.revised(lambda link: stretched(link, times)), with_queues({}, table)


def _attach_pauses(pauses: Pauses, route: int) -> bool:
    """Attaches the route's breaks and rests, and returns whether any break is overdue.

    A break never makes a visit late. One that fits nowhere is *overdue*: it loses its latest start, and is taken after
    the last visit. If the load is then too much for it, it takes the last leg that it fits on, and failing that its
    `max_load` is raised. Raises `Misfit` if the pauses don't fit even with all breaks overdue.
    """
    ticks, (kind, visits), overdue = pauses.table.ticks, pauses.table.routes[route], set[int]()
    breaks, final_load = list(pauses.breaks_of(route)), ticks.loads.on_legs(visits)[-1]
    if route in pauses.stops:  # The route has pauses, so try first to fit them all as they are.
        pauses.attach_best(route, partial(pauses.net.earliest, pauses.table.ends[route][1]))
    while not pauses.is_attached(route):
        k = len(pauses.places(route))  # Break k is the next to attach. After the last break only the rests are left.
        if k == len(breaks) and pauses.try_attach(route):
            break
        fitting = list(pauses.feasible_places(route)) if k < len(breaks) else []
        is_too_heavy = k in overdue and (final_load > (breaks[k].max_load or UNBOUNDED)).any()
        if k in overdue:
            allowed_legs = range(len(visits)) if is_too_heavy else [len(visits)]
            fitting = [place for leg in reversed(allowed_legs) for place in fitting if place.leg == leg]
        if is_too_heavy and not fitting:
            breaks[k] = breaks[k]._replace(max_load=tuple(np.maximum(final_load, breaks[k].max_load or 0).tolist()))
            pauses.change_breaks(route, breaks)
            continue
        if fitting:
            # In traffic a leg has two places, one before its drive and one after it.
            sides = [place for place in fitting if place.leg == fitting[0].leg]
            sides += _places_that_spare_a_delay(pauses, route, sides[0])
            pauses.attach(route, [min(sides, key=partial(_times_with, pauses, route))])
            continue
        # Nothing fits, so the last break up to this one that is not yet overdue becomes so, and all start again.
        if (k := max(set(range(min(k + 1, len(breaks)))) - overdue, default=-1)) < 0:
            name = ticks.problem.vehicles[kind].id
            raise Misfit(f"vehicle {name!r}: its locked stops leave no time for its breaks or rests")
        overdue.add(k)
        after = breaks[k].after[0], UNBOUNDED
        breaks[k] = breaks[k]._replace(windows=_without_end(breaks[k].windows, 0), after=after)
        pauses.change_breaks(route, breaks)
    if overdue and pauses.rest_rule(route):
        _separate_from_rests(pauses, route, overdue)
    return bool(overdue)


def _places_that_spare_a_delay(pauses: Pauses, route: int, place: BreakPlace) -> list[BreakPlace]:
    """Returns the feasible places on arrival, ahead of another break, that can stand in for a place before the drive.

    Where the drive is over by now, a break before it would put off those on arrival by the drive once more.
    """
    places = []
    for k, other in enumerate(pauses.places(route)):
        if other.on_arrival and other.leg == place.leg and not place.on_arrival:
            with pauses.trial():
                pauses.attach(route, [ahead := other._replace(ahead_of=k)])
                places += [ahead] if pauses.net.solve() else []
    return places


def _times_with(pauses: Pauses, route: int, place: BreakPlace) -> tuple[int, int]:
    """Returns the earliest start of the route's next break and its earliest return, if that break is at `place`."""
    point = pauses.points(route)[len(pauses.places(route))]
    with pauses.trial():
        pauses.attach(route, [place])
        return pauses.net.earliest(point), pauses.net.earliest(pauses.table.ends[route][1])


def _separate_from_rests(pauses: Pauses, route: int, overdue: set[int]) -> None:
    """Separates the route's overdue breaks from the rests that they overlap, if that is feasible.

    Such a break then need not wait until the rest is due. `overdue` has the indices of those breaks. In
    `breaks_in_rests`, a 0 says that a break overlaps no rest.
    """
    present = pauses.choices_of(route)
    without_overlap = tuple(0 if k in overdue else rest for k, rest in enumerate(present.breaks_in_rests))
    for choices in (present._replace(breaks_in_rests=without_overlap), present):
        pauses.lift(route)
        pauses.attach_chosen(route, choices)
        if pauses.net.solve():
            return


def _time_return(revision: Revision, pauses: Pauses, route: int, closes: int, limits: RouteLimits) -> None:
    """Attaches the route's pauses, and relaxes the shift's end and the limit on duration as far as its return needs.

    `closes` and `limits` are the values before `run_late` dropped them. If either is passed, or a break is overdue, all
    the route's stops are locked, and its stops and breaks are fixed at their earliest times. The results go into
    `revision`.
    """
    net, (kind, visits) = pauses.net, pauses.table.routes[route]
    departure_point, return_point = pauses.table.ends[route]
    has_overdue_break = _attach_pauses(pauses, route)
    _solve(pauses.table)
    breaks = list(pauses.breaks_of(route))
    departure_time, return_time = net.earliest(departure_point), net.earliest(return_point)
    if has_overdue_break or return_time > closes or return_time - departure_time > limits.duration:
        revision.advance(kind, locks=visits)
        for visit in visits:
            revision.windows[visit] = [(net.earliest(pauses.table.points[visit]),) * 2]
            net.set_domains(pauses.table.points[visit], revision.windows[visit])
        for k, (point, leg) in enumerate(zip(pauses.points(route), pauses.legs(route), strict=True)):
            # A break on leg -1 is before the departure, and keeps its windows. One on a leg beyond `len(visits)` is
            # after the return, so it must be allowed to be skipped.
            if leg >= 0:
                breaks[k] = breaks[k]._replace(windows=[(net.earliest(point),) * 2], may_skip=leg > len(visits))
    revision.breaks[kind] = tuple(breaks)
    revision.shifts[kind] = revision.ticks.shifts[kind][0], max(closes, return_time)
    revision.limits[kind] = limits._replace(duration=max(limits.duration, return_time - departure_time))
