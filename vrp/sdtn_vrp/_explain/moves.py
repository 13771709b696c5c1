"""Why given routes are infeasible."""

from collections.abc import Container, Iterator

from sdtn_vrp._ticks import DIFFERENT, SAME, UNBOUNDED, Routing, TickLink, Ticks
from sdtn_vrp._timing.breaks import Breaks
from sdtn_vrp._timing.conflicts import explain, explain_breaks
from sdtn_vrp._timing.timetable import Timetable, broken_rule


def why_infeasible(ticks: Ticks, routes: Routing, links: list[TickLink]) -> str:
    """The routes hold both ends of these links, unless one end is out."""
    places = {visit: (route, rank) for route, (_, visits) in enumerate(routes) for rank, visit in enumerate(visits)}
    links = [link for link in links if link[0] in places and link[1] in places]
    changing = {ticks.relays[visit].pickup for visit in places if visit in ticks.relays}
    ruled = (link for link in links if link[0] not in changing)
    faults = [*(_route_fault(ticks, *route) for route in routes), *(_link_fault(ticks, link, places) for link in ruled)]
    faults += _rivals(ticks, places)
    faults.sort(key=lambda fault: "capacity" in fault)  # a shipment that is out of order upsets the loads
    return next(filter(None, faults), "") or _time_fault(ticks, routes, links)


def _rivals(ticks: Ticks, served: Container[int]) -> Iterator[str]:
    for ids in ticks.problem.alternatives:
        if len(both := [ticks.index[name] for name in ids if ticks.index[name] in served]) > 1:
            yield f"{ticks.visit_label(*both)} are alternatives, of which only one may be served"


def _route_fault(ticks: Ticks, kind: int, visits: list[int]) -> str:
    problem, locks = ticks.problem, ticks.locks.get(kind, [])
    vehicle, committed = ticks.vehicle_label(kind), dict(ticks.committed).get(kind, [])
    if visits[: len(locks)] != locks:
        return f"{vehicle} must begin with the locked {ticks.visit_label(*locks)}"
    for visit in (visit for visit in committed if visit not in visits):
        return f"{vehicle} has the load of {ticks.visit_label(visit)} on board, so must deliver it"
    if visits and not locks and all(visit in ticks.loads.reloads for visit in visits):
        return f"{vehicle} would only reload"
    broken = broken_rule(ticks, kind, visits) if visits or problem.vehicles[kind].drives_empty else ""
    return broken and f"{vehicle} {broken}"


def _link_fault(ticks: Ticks, link: TickLink, places: dict[int, tuple[int, int]]) -> str:
    first, second, low, _, rule = link
    one, other = map(ticks.visit_label, (first, second))
    together = places[first][0] == places[second][0]
    if rule == (DIFFERENT if together else SAME):
        return f"{one} and {other} must be on {'different vehicles' if together else 'the same vehicle'}"
    return f"{one} must come before {other}" if rule == SAME and low >= 0 and places[second] < places[first] else ""


def _time_fault(ticks: Ticks, routes: Routing, links: list[TickLink]) -> str:
    table = Timetable(ticks, [])
    table.add_visits([visit for _, visits in routes for visit in visits], links)
    for kind, visits in routes:
        if visits or ticks.problem.vehicles[kind].drives_empty:
            table.add_route(kind, visits)
    if not table.net.solve():
        return explain(table)
    breaks = Breaks(table)
    if (route := breaks.stuck_route()) is not None:
        return explain_breaks(breaks, route)
    if any(ticks.travels[kind].traffic and ticks.max_travel[kind] < UNBOUNDED for kind, _ in routes):
        return "no departure was found at which the traffic lets a vehicle keep its max_travel"
    return "the links to visits that are locked, or the breaks of linked routes, leave no schedule"
