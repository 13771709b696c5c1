"""Why given routes are infeasible."""

from sdtn_vrp._base.records import UNBOUNDED, Routing, TickLink
from sdtn_vrp._rules.links import link_fault
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.conflicts import explain, explain_breaks
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.timetable import Timetable


def why_infeasible(ticks: Ticks, routes: Routing, links: list[TickLink]) -> str:
    """The routes hold both ends of these links, unless one end is out."""
    places = {visit: (route, rank) for route, (_, visits) in enumerate(routes) for rank, visit in enumerate(visits)}
    links = [link for link in links if link[0] in places and link[1] in places]
    changing = {ticks.transfers.relays[visit].pickup for visit in places if visit in ticks.transfers.relays}
    ruled = (link for link in links if link[0] not in changing)
    faults = [_route_fault(ticks, *route) for route in routes]
    faults += [link_fault(ticks, link, places[link.first], places[link.second]) for link in ruled]
    faults += ticks.alternatives.faults(ticks, places)
    faults.sort(key=lambda fault: "capacity" in fault)  # a shipment that is out of order upsets the loads
    return next(filter(None, faults), "") or _time_fault(ticks, routes, links)


def _route_fault(ticks: Ticks, kind: int, visits: list[int]) -> str:
    problem, locks = ticks.problem, list(ticks.underway.of(kind).locks)
    vehicle, committed = ticks.vehicle_label(kind), dict(ticks.underway.committed).get(kind, [])
    if visits[: len(locks)] != locks:
        return f"{vehicle} must begin with the locked {ticks.visit_label(*locks)}"
    for visit in (visit for visit in committed if visit not in visits):
        return f"{vehicle} has the load of {ticks.visit_label(visit)} on board, so must deliver it"
    broken = ticks.route_fault(kind, visits) if visits or problem.vehicles[kind].drives_empty else ""
    return broken and f"{vehicle} {broken}"


def _time_fault(ticks: Ticks, routes: Routing, links: list[TickLink]) -> str:
    table = Timetable(ticks, [])
    table.add_visits([visit for _, visits in routes for visit in visits], links)
    for kind, visits in routes:
        if visits or ticks.problem.vehicles[kind].drives_empty:
            table.add_route(kind, visits)
    if not table.net.solve():
        return explain(table)
    breaks = Pauses(table)
    if (route := breaks.stuck_route()) is not None:
        return explain_breaks(breaks, route)
    if any(ticks.travels[kind].traffic and ticks.limits.by_vehicle[kind].travel < UNBOUNDED for kind, _ in routes):
        return "no departure was found at which the traffic lets a vehicle keep its max_travel"
    return "the links to visits that are locked, or the breaks of linked routes, leave no schedule"
