"""Feasible routes that hold all that the vehicles are committed to, for a search to start from."""

import copy
from collections import Counter
from dataclasses import replace

from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import DIFFERENT, SAME, UNBOUNDED, Routing
from sdtn_vrp._model import Problem
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.solutions import plan_of
from sdtn_vrp._timing.choices import choices_of
from sdtn_vrp._timing.conflicts import explain, explain_breaks
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.schedule import overdriven
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.late import Facts, run_late
from sdtn_vrp._timing.underway.now import VehicleUnderway
from sdtn_vrp._timing.underway.reloads import with_needed_reloads
from sdtn_vrp._timing.underway.revision import Revision


def with_given(problem: Problem, given: SolutionParts) -> Problem:
    """A copy that carries its initial solution to wherever its ticks are made, if its locks may need that."""
    if not (given.routes and any(vehicle.locked or vehicle.drives_empty for vehicle in problem.vehicles)):
        return problem
    problem = copy.copy(problem)
    object.__setattr__(problem, "_given", given)
    return problem


def with_fallback(ticks: Ticks, facts: Facts) -> Ticks:
    """Returns the ticks with feasible routes that hold all committed stops.

    Those stops may be feasible only with the others of their given routes: where a road is missing, or a way round is
    shorter. Coupled routes that are feasible in neither way run late.
    """
    whole = _timed(ticks, ticks.underway.committed, {})
    found, late = ([whole], []) if whole else _timed_apart(ticks)
    if late:
        ticks, late = _with_needed_stops(ticks, late)
        _check_rules(ticks, late)
        if facts or any(isinstance(vehicle, VehicleUnderway) for vehicle in ticks.problem.vehicles):
            ticks, laid = run_late(ticks, late, facts)
            ticks = _without_passed_limits(ticks, late, laid.choices())
            found.append(laid)
        elif breaks := _laid(ticks, late, {}):  # the search may find departures that drive less
            found.append(breaks)
        else:
            raise Misfit(f"what the vehicles must do in any case is infeasible: {_why_stuck(ticks, late)}")
    routes = [route for breaks in found for route in breaks.table.plan]
    choices = {first: places for breaks in found for first, places in breaks.choices().items()}
    return replace(ticks, underway=replace(ticks.underway, fallback=routes, fallback_choices=choices))


def _with_needed_stops(ticks: Ticks, late: Routing) -> tuple[Ticks, Routing]:
    """Locks each late route that is impossible without some other stops of its given route, together with those.

    That happens where a road is missing, where a way round keeps a limit, or where the user's rule wants them. A limit
    on travel in traffic would give way afterwards, so it is no reason to add stops.
    """
    given, routes, revision = dict(_given_routes(ticks)[0]), dict(late), Revision(ticks)
    committed, subgroup_of = dict(ticks.underway.committed), {v: group for group in ticks.subgroups for v in group}
    for kind, stops in late:
        if (
            ticks.traffic.counts_driving_time[kind]
            and ticks.route(kind, stops).travel > ticks.limits.by_vehicle[kind].travel
        ):
            continue
        if ticks.route_fault(kind, stops) and not ticks.route_fault(kind, kept := given.get(kind, stops)):
            for stop in reversed(kept):
                fewer = [other for other in kept if other not in subgroup_of.get(stop, [stop])]
                if stop not in committed[kind] and not ticks.route_fault(kind, fewer):
                    kept = fewer
            routes[kind] = committed[kind] = kept
            revision.advance(kind, locks=kept)
    ticks = revision.revised()
    return replace(ticks, underway=replace(ticks.underway, committed=list(committed.items()))), list(routes.items())


def _without_passed_limits(ticks: Ticks, late: Routing, choices: Choices) -> Ticks:
    """A vehicle that the facts push past its limit on travel loses that limit, and gets no further stops."""
    revision = Revision(ticks)
    for kind in overdriven(ticks, late, choices):
        revision.advance(kind, last_stops=dict(late)[kind])
        revision.limits[kind] = ticks.limits.by_vehicle[kind]._replace(travel=UNBOUNDED)
    return revision.revised()


def _timed_apart(ticks: Ticks) -> tuple[list[Pauses], Routing]:
    """Returns each feasible set of coupled routes, and the committed routes of the others with their reloads."""
    (plan, choices), committed = _given_routes(ticks), dict(ticks.underway.committed)
    found, late, reloading = [], set[int](), dict(with_needed_reloads(ticks, ticks.underway.committed))
    for numbers in ticks.coupling.parts(plan):
        routes = [plan[number] for number in sorted(numbers)]
        if own := [(kind, committed[kind]) for kind, _ in routes if kind in committed]:
            with_reloads = [(kind, reloading[kind]) for kind, _ in own]
            if breaks := _timed(ticks, with_reloads, {}) or _timed(ticks, routes, choices):
                found.append(breaks)
            else:
                late.update(kind for kind, _ in own)
    return found, [route for route in reloading.items() if route[0] in late]


def _timed(ticks: Ticks, plan: Routing, choices: Choices) -> Pauses | None:
    """The routes with their breaks laid, if they are feasible."""
    breaks = _laid(ticks, plan, choices)
    return None if breaks is None or overdriven(ticks, plan, breaks.choices()) else breaks


def _laid(ticks: Ticks, plan: Routing, choices: Choices) -> Pauses | None:
    """The same, however long they drive in traffic."""
    if any(ticks.route_fault(*route) for route in plan) or _clash_of_vehicles(ticks, plan):
        return None
    breaks = Pauses(Timetable(ticks, plan))
    return breaks if breaks.stuck_route(choices) is None else None


def _given_routes(ticks: Ticks) -> tuple[Routing, Choices]:
    """Or the committed ones, unless these hold them all."""
    given: SolutionParts | None = getattr(ticks.problem, "_given", None)
    if given is None or any(stop.drop or stop.collect for route in given.routes for stop in route.visits):
        return ticks.underway.committed, {}
    plan = [route for route in plan_of(ticks, given) if route[1]]
    times = Counter(visit for _, visits in plan for visit in visits)
    whole = {visit for group in ticks.groups if all(times[visit] == 1 for visit in group) for visit in group}
    whole.update(ticks.reload_stops)
    plan = [(kind, kept) for kind, visits in plan if (kept := [visit for visit in visits if visit in whole])]
    used, routes = Counter(kind for kind, _ in plan), dict(plan)
    plan += [route for route in ticks.underway.committed if not used[route[0]]]
    if any(count > ticks.count[kind] for kind, count in used.items()) or not all(
        own[: len(ticks.underway.of(kind).locks)] == ticks.underway.of(kind).locks and set(visits) <= set(own)
        for kind, visits in ticks.underway.committed
        for own in [routes.get(kind, visits)]
    ):
        return ticks.underway.committed, {}
    return plan, choices_of(given, ticks)


def _why_stuck(ticks: Ticks, plan: Routing) -> str:
    breaks = Pauses(Timetable(ticks, plan))
    return explain_breaks(breaks, breaks.stuck_route() or 0) if breaks.net.solve() else explain(breaks.table)


def _clash_of_vehicles(ticks: Ticks, plan: Routing) -> str:
    route_of = {visit: route for route, (_, visits) in enumerate(plan) for visit in visits}
    for first, second, *_, rule in (link for link in ticks.all_links if link[0] in route_of and link[1] in route_of):
        if rule == (DIFFERENT if route_of[first] == route_of[second] else SAME):
            pair = f"{ticks.visits[first].id!r} and {ticks.visits[second].id!r}"
            return f"{pair} on {'one vehicle' if rule == DIFFERENT else 'two'}"
    return ""


def _check_rules(ticks: Ticks, plan: Routing) -> None:
    """Those that no lateness excuses."""
    for kind, visits in plan:
        if broken := ticks.route_fault(kind, visits):
            why = "with its locked stops" if visits else "with drives_empty"
            raise Misfit(f"vehicle {ticks.problem.vehicles[kind].id!r}: {why}, it {broken}")
    if clash := _clash_of_vehicles(ticks, plan):
        raise Misfit(f"the locks put {clash}, against their link")
