"""Finds the *fallback*: feasible routes that hold all committed stops, which a search can always start from.

A vehicle is *committed* to its locked stops, and to the deliveries of the shipments that those pick up. The *given*
routes are those of the initial solution. Routes are *coupled* if their times depend on each other, as through a link. A
*fact* is a start that has really happened, a *pause* is a break or a rest, and a *kind* is the index of a vehicle.
*Choices* are the places of a route's pauses, its turns on resources and, in traffic, its times. A route *runs late* if
its windows, links or limits have to be relaxed (see late.py). This is a step of `locks.ticks_of`.
"""

from collections import Counter
from dataclasses import replace

from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import DIFFERENT, SAME, UNBOUNDED, Routing
from sdtn_vrp._model import Problem
from sdtn_vrp._model.problem import altered
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.solutions import routing_of_solution
from sdtn_vrp._timing.choices import choices_of
from sdtn_vrp._timing.conflicts import explain, explain_breaks
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.queues import order_holds, ordered_timetables, with_queues
from sdtn_vrp._timing.schedule import overdriven
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.late import Facts, run_late
from sdtn_vrp._timing.underway.now import VehicleUnderway
from sdtn_vrp._timing.underway.reloads import with_needed_reloads
from sdtn_vrp._timing.underway.revision import Revision


def with_given(problem: Problem, given: SolutionParts) -> Problem:
    """Returns a copy of the problem that carries its initial solution, so that it is at hand wherever ticks are made.

    Only the fallback needs that solution. So if it has no routes, or no vehicle has locks or `drives_empty`, the
    problem itself is returned.
    """
    if not (given.routes and any(vehicle.locked or vehicle.drives_empty for vehicle in problem.vehicles)):
        return problem
    return altered(problem, _given=given)


def with_fallback(ticks: Ticks, facts: Facts) -> Ticks:
    """Returns the ticks with their fallback routes, and with the places of those routes' pauses.

    The committed stops may be feasible only together with the other stops of their given routes, as where a road is
    missing or a way round is shorter. Coupled routes that are feasible in neither form run late, and their bounds are
    relaxed. Without facts or vehicles under way nothing excuses that, and `Misfit` is raised.
    """
    all_together = _if_feasible(ticks, ticks.underway.committed, {})
    parts, late_routes = ([all_together], []) if all_together else _feasible_parts(ticks)
    if late_routes:
        ticks, late_routes = _with_needed_stops(ticks, late_routes)
        _check_rules(ticks, late_routes)
        if facts or any(isinstance(vehicle, VehicleUnderway) for vehicle in ticks.problem.vehicles):
            ticks, late_pauses = run_late(ticks, late_routes, facts)
            ticks = _without_passed_limits(ticks, late_routes, _choices_in(late_pauses))
            parts.append(late_pauses)
        elif pauses := _with_pauses(ticks, late_routes, {}):
            # A limit on travel in traffic is no reason to refuse, since the search may find departures that drive less.
            parts.append(pauses)
        else:
            raise Misfit(f"what the vehicles must do in any case is infeasible: {_why_stuck(ticks, late_routes)}")
    routes = [route for pauses in parts for route in pauses.table.routes]
    choices = {first: places for pauses in parts for first, places in _choices_in(pauses).items()}
    return replace(ticks, underway=replace(ticks.underway, fallback=routes, fallback_choices=choices))


def _with_needed_stops(ticks: Ticks, late_routes: Routing) -> tuple[Ticks, Routing]:
    """Extends each late route that breaks a rule by the stops of its given route that it needs, and locks the result.

    Returns the new ticks and the late routes. Stops are needed where a road is missing, where a way round keeps a
    limit, or where the user's rule wants them. A limit on travel in traffic is dropped afterwards if it must be, so it
    is no reason to add stops.
    """
    given, routes, revision = dict(_given_routes(ticks)[0]), dict(late_routes), Revision(ticks)
    committed, subgroup_of = dict(ticks.underway.committed), {v: group for group in ticks.subgroups for v in group}
    for kind, stops in late_routes:
        max_travel = ticks.limits.by_vehicle[kind].travel
        if ticks.traffic.counts_driving_time[kind] and ticks.route(kind, stops).travel > max_travel:
            continue
        if ticks.route_fault(kind, stops) and not ticks.route_fault(kind, kept_stops := given.get(kind, stops)):
            # Begin with the whole given route. From its end, drop each stop that is not committed, together with those
            # that must share its vehicle, if the route then still keeps the rules.
            for stop in reversed(kept_stops):
                fewer_stops = [other for other in kept_stops if other not in subgroup_of.get(stop, [stop])]
                if stop not in committed[kind] and not ticks.route_fault(kind, fewer_stops):
                    kept_stops = fewer_stops
            routes[kind] = committed[kind] = kept_stops
            revision.advance(kind, locks=kept_stops)
    ticks = revision.revised()
    return replace(ticks, underway=replace(ticks.underway, committed=list(committed.items()))), list(routes.items())


def _without_passed_limits(ticks: Ticks, late_routes: Routing, choices: Choices) -> Ticks:
    """Returns ticks in which each late vehicle that passes its limit on travel loses it, and gets no more stops."""
    revision = Revision(ticks)
    for kind in overdriven(ticks, late_routes, choices):
        revision.advance(kind, last_stops=dict(late_routes)[kind])
        revision.limits[kind] = ticks.limits.by_vehicle[kind]._replace(travel=UNBOUNDED)
    return revision.revised()


def _feasible_parts(ticks: Ticks) -> tuple[list[Pauses], Routing]:
    """Returns the feasible sets of coupled routes that hold committed stops, and the late routes of the other sets.

    A set is tried with only its committed stops and their reloads, and then as it was given. If neither is feasible,
    its committed routes, with their reloads, are late.
    """
    (given_routes, choices), committed = _given_routes(ticks), dict(ticks.underway.committed)
    parts, late_kinds, stops_with_reloads = [], set[int](), dict(with_needed_reloads(ticks, ticks.underway.committed))
    for route_indices in ticks.coupling.independent_sets(given_routes):
        routes = [given_routes[index] for index in sorted(route_indices)]
        if committed_routes := [(kind, committed[kind]) for kind, _ in routes if kind in committed]:
            with_reloads = [(kind, stops_with_reloads[kind]) for kind, _ in committed_routes]
            if pauses := _if_feasible(ticks, with_reloads, {}) or _if_feasible(ticks, routes, choices):
                parts.append(pauses)
            else:
                late_kinds.update(kind for kind, _ in committed_routes)
    return parts, [route for route in stops_with_reloads.items() if route[0] in late_kinds]


def _if_feasible(ticks: Ticks, routes: Routing, choices: Choices) -> Pauses | None:
    """Returns the routes' timetable with its pauses attached, as a `Pauses`, or None if the routes are infeasible."""
    pauses = _with_pauses(ticks, routes, choices)
    return None if pauses is None or overdriven(ticks, routes, _choices_in(pauses)) else pauses


def _with_pauses(ticks: Ticks, routes: Routing, choices: Choices) -> Pauses | None:
    """Returns what `_if_feasible` does, but ignores any limit on travel that only the traffic makes a route pass."""
    if any(ticks.route_fault(*route) for route in routes) or _clash_of_vehicles(ticks, routes):
        return None
    attempts = map(Pauses, ordered_timetables(ticks, routes, choices))
    return next((pauses for pauses in attempts if pauses.stuck_route(choices) is None), None)


def _choices_in(pauses: Pauses) -> Choices:
    """Returns the places of the attached pauses, and the order on the resources in their timetable."""
    return with_queues(pauses.choices(), pauses.table)


def _given_routes(ticks: Ticks) -> tuple[Routing, Choices]:
    """Returns the routes of the initial solution and their choices, or else the committed routes and no choices.

    Groups of linked visits that the solution does not serve wholly and once are left out, and a committed vehicle
    without a route gets its committed one. The solution is not used if it has transfers, uses too many vehicles, or
    does not keep all commitments.
    """
    given: SolutionParts | None = getattr(ticks.problem, "_given", None)
    if given is None or any(stop.drop or stop.collect for route in given.routes for stop in route.visits):
        return ticks.underway.committed, {}
    routes = [route for route in routing_of_solution(ticks, given) if route[1]]
    occurrences = Counter(visit for _, visits in routes for visit in visits)
    whole_groups = (group for group in ticks.groups if all(occurrences[visit] == 1 for visit in group))
    usable_stops = {visit for group in whole_groups for visit in group}
    usable_stops.update(ticks.reload_stops)
    routes = [(kind, kept) for kind, visits in routes if (kept := [visit for visit in visits if visit in usable_stops])]
    route_counts, stops_of_kind = Counter(kind for kind, _ in routes), dict(routes)
    routes += [route for route in ticks.underway.committed if not route_counts[route[0]]]
    if any(count > ticks.count[kind] for kind, count in route_counts.items()):
        return ticks.underway.committed, {}
    for kind, committed_stops in ticks.underway.committed:
        stops, locks = stops_of_kind.get(kind, committed_stops), ticks.underway.of(kind).locks
        if not (stops[: len(locks)] == locks and set(committed_stops) <= set(stops)):
            return ticks.underway.committed, {}
    return routes, choices_of(given, ticks)


def _why_stuck(ticks: Ticks, routes: Routing) -> str:
    """Returns a sentence on why these routes have no schedule, or no time for their pauses."""
    pauses = Pauses(Timetable(ticks, routes))
    return explain_breaks(pauses, pauses.stuck_route() or 0) if order_holds(pauses.table, {}) else explain(pauses.table)


def _clash_of_vehicles(ticks: Ticks, routes: Routing) -> str:
    """Returns a phrase for two visits that break their link's rule on sharing a vehicle, or else an empty string."""
    route_of = {visit: route for route, (_, visits) in enumerate(routes) for visit in visits}
    links = (link for link in ticks.all_links if link.first in route_of and link.second in route_of)
    for first, second, *_, rule in links:
        if rule == (DIFFERENT if route_of[first] == route_of[second] else SAME):
            pair = f"{ticks.visits[first].id!r} and {ticks.visits[second].id!r}"
            return f"{pair} on {'one vehicle' if rule == DIFFERENT else 'two'}"
    return ""


def _check_rules(ticks: Ticks, routes: Routing) -> None:
    """Raises `Misfit` if the routes break a rule that running late does not excuse, such as a capacity or a skill."""
    for kind, visits in routes:
        if fault := ticks.route_fault(kind, visits):
            why = "with its locked stops" if visits else "with drives_empty"
            raise Misfit(f"vehicle {ticks.problem.vehicles[kind].id!r}: {why}, it {fault}")
    if clash := _clash_of_vehicles(ticks, routes):
        raise Misfit(f"the locks put {clash}, against their link")
