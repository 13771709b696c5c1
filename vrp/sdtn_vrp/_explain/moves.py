"""Says why given routes are infeasible, for a `Plan` that has refused a move or an initial solution.

A *kind* is the index of a vehicle. A vehicle is *committed* to its locked stops, and to the deliveries of the shipments
that those pick up.
"""

from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import UNBOUNDED, Routing, TickLink
from sdtn_vrp._rules.links import link_fault
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.conflicts import explain, explain_breaks
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.queues import order_holds
from sdtn_vrp._timing.timetable import Timetable


def why_infeasible(ticks: Ticks, routes: Routing, links: list[TickLink], choices: Choices) -> str:
    """Returns a sentence on why these routes, which are known to be infeasible, are so.

    Rules that don't depend on times are tried first. `routes` must include the routes of both ends of each of the
    `links`, unless an end is unassigned. Such a link is ignored. The stops that `choices` has take their turns on
    resources in that order.
    """
    positions = {visit: (route, rank) for route, (_, visits) in enumerate(routes) for rank, visit in enumerate(visits)}
    links = [link for link in links if link.first in positions and link.second in positions]
    # A shipment that changes vehicles at a transfer point need not have its two ends on one route.
    relays = ticks.transfers.relays
    transferred_pickups = {relays[visit].pickup for visit in positions if visit in relays}
    links_to_check = (link for link in links if link.first not in transferred_pickups)
    faults = [_route_fault(ticks, *route) for route in routes]
    faults += [link_fault(ticks, link, positions[link.first], positions[link.second]) for link in links_to_check]
    faults += ticks.alternatives.faults(ticks, positions)
    faults.append(ticks.drivers.series_fault(ticks, routes, ticks.underway.committed))
    # Faults of capacity go last, since a shipment that is out of order also upsets the loads.
    faults.sort(key=lambda fault: "capacity" in fault)
    return next(filter(None, faults), "") or _time_fault(ticks, routes, links, choices)


def _route_fault(ticks: Ticks, kind: int, visits: list[int]) -> str:
    """Returns a sentence on a lock, commitment or rule that the route breaks at any times, or an empty string."""
    problem, locks = ticks.problem, list(ticks.underway.of(kind).locks)
    vehicle, committed = ticks.vehicle_label(kind), dict(ticks.underway.committed).get(kind, [])
    if visits[: len(locks)] != locks:
        return f"{vehicle} must begin with the locked {ticks.visit_label(*locks)}"
    for visit in committed:
        if visit not in visits:
            return f"{vehicle} has the load of {ticks.visit_label(visit)} on board, so must deliver it"
    fault = ticks.route_fault(kind, visits) if visits or problem.vehicles[kind].drives_empty else ""
    return f"{vehicle} {fault}" if fault else ""


def _time_fault(ticks: Ticks, routes: Routing, links: list[TickLink], choices: Choices) -> str:
    """Returns a sentence on why the routes have no schedule.

    If these routes alone do have a schedule with all breaks and rests, the sentence guesses at a cause that is not
    tested here: a limit on travel in traffic, or else links to other routes.
    """
    table = Timetable(ticks, [])
    table.add_visits([visit for _, visits in routes for visit in visits], links)
    for kind, visits in routes:
        if visits or ticks.problem.vehicles[kind].drives_empty:
            table.add_route(kind, visits)
    if not table.net.solve():
        return explain(table)
    if not order_holds(table, choices):
        return f"no order on the resources was found. With the nearest: {explain(table)}"
    pauses = Pauses(table)
    if (route := pauses.stuck_route()) is not None:
        return explain_breaks(pauses, route)
    if fault := table.hours_fault():
        return fault
    if any(ticks.workloads.has_limit(kind) for kind, _ in routes):
        return "no schedule was found that keeps the limits on the drivers' hours"
    if any(ticks.travels[kind].traffic and ticks.limits.by_vehicle[kind].travel < UNBOUNDED for kind, _ in routes):
        return "no departure was found at which the traffic lets a vehicle keep its max_travel"
    return "the links to visits that are locked, or the breaks of linked routes, leave no schedule"
