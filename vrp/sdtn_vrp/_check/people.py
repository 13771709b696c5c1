"""Checks the rules on people, and works out what they cost: drivers, series, hours, and the maxima over routes.

A route is known by its `number` in the solution. A driver's *hours* are the sum of the durations of that driver's
routes. A *committed* stop is one that a vehicle has served or must still serve, in a plan that is partly driven
already. An *excuse* is a fault that such a plan can't avoid, and leaves the solution valid.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal

from sdtn_vrp._check.case import Case, Times, exact, text
from sdtn_vrp._model import Break, Driver, Series, Vehicle

_ZERO = Decimal(0)


def _driver(vehicle: Vehicle) -> str:
    return vehicle.id if vehicle.driver is None else vehicle.driver


def _faces(case: Case, series: Series, only: set[str] | None = None) -> int:
    """Returns how many people serve the series, or those of its visits that are in `only`.

    The routes of a vehicle with a `count` above 1 each have a person of their own.
    """
    numbers = {
        case.route_of[name] for name in series.visits if name in case.route_of and (only is None or name in only)
    }
    return len({_driver(case.vehicle(k)) if case.vehicle(k).count == 1 else k for k in numbers})


def _hours(case: Case, times: Times) -> Iterator[tuple[Driver, list[int], Decimal]]:
    """Yields each entry of the problem's `drivers` that has routes in this case, with their numbers and the hours."""
    routes = defaultdict[str, list[int]](list)
    for number in case.routes if case.problem.drivers else ():
        routes[_driver(case.vehicle(number))].append(number)
    for driver in (driver for driver in case.problem.drivers if driver.id in routes):
        yield driver, routes[driver.id], sum((times[k, "end"] - times[k, "start"] for k in routes[driver.id]), _ZERO)


def excess_hours(case: Case, times: Times) -> Decimal:
    """Returns by how much the drivers' hours pass their limits in all."""
    limited = ((driver.max_duration, hours) for driver, _, hours in _hours(case, times))
    return sum((max(hours - case.rounded(limit), _ZERO) for limit, hours in limited if limit is not None), _ZERO)


def judge(case: Case, times: Times, committed: set[str]) -> tuple[list[str], list[str]]:
    """Returns the faults and the excuses against the limits of series and on hours. Without times, it skips
    the hours.
    """
    faults, excuses = list[str](), list[str]()
    for series in case.problem.series:
        if series.max_drivers is not None and (count := _faces(case, series)) > series.max_drivers:
            fault = f"the series of {series.visits[0]} has {count} drivers, over its limit of {series.max_drivers}"
            (excuses if count == _faces(case, series, committed) else faults).append(fault)
    for driver, numbers, hours in _hours(case, times) if times else ():
        if driver.max_duration is not None and hours > case.rounded(driver.max_duration):
            fault = f"driver {driver.id} works for {text(hours)} in all, over the limit of {driver.max_duration}"
            visits = (stop.id for k in numbers for stop in case.routes[k].visits if stop.id not in case.reloads)
            (excuses if case.may_run_late and committed.issuperset(visits) else faults).append(fault)
    return faults, excuses


def is_missed(number: int, pause: Break, times: Times) -> bool:
    """Returns whether the break has a `miss_cost`, and has not begun by its route's return."""
    return pause.miss_cost is not None and times[number, "break", pause.id] >= times[number, "end"]


def work_time(case: Case, number: int) -> Decimal:
    """Returns the time of the route's driving, services and set-ups, in a problem without traffic."""
    return sum((leg.service + leg.travel + leg.setup for leg in case.legs_of(number)), _ZERO)


def waiting_time(case: Case, number: int, times: Times) -> Decimal:
    """Returns the part of the route's duration that is no work and no pause.

    Only the rests that the solution lists count. A break that overlaps one counts only for what it is longer.
    """
    vehicle, start, end = case.vehicle(number), times[number, "start"], times[number, "end"]
    rest = case.rounded(vehicle.rest.duration) if vehicle.rest else _ZERO
    rest_starts = [exact(stop.start) for stop in case.routes[number].rests if stop.start is not None]
    paused = rest * len(rest_starts)
    for pause in vehicle.breaks:
        time, length = times[number, "break", pause.id], case.rounded(pause.duration)
        if start <= time < end:
            overlaps = any(time < begins + rest and begins < time + length for begins in rest_starts)
            paused += max(length - rest, _ZERO) if overlaps else length
    return end - start - work_time(case, number) - paused


def idle_span(case: Case, vehicle: Vehicle) -> tuple[Decimal, Decimal]:
    """Returns from when until when the vehicle can be idle, unless it returns later."""
    opens, closes = vehicle.shift
    until = closes if vehicle.return_due is None else vehicle.return_due
    return case.rounded(opens or 0), case.rounded((opens or 0) if until is None else until)


def idle_break_time(case: Case, vehicle: Vehicle, pause: Break) -> Decimal:
    """Returns how much a break takes off the idle time. One that may be skipped must be able to lie in the
    `idle_span`.
    """
    (opens, closes), length = idle_span(case, vehicle), case.rounded(pause.duration)
    starts = ((max(low, opens), min(high, closes - length)) for low, high in map(case.bounds, pause.windows))
    return length if not pause.may_skip or any(first <= last for first, last in starts) else _ZERO


def _idle_time(case: Case, number: int, times: Times) -> Decimal:
    vehicle = case.vehicle(number)
    opens, closes = idle_span(case, vehicle)
    breaks = (idle_break_time(case, vehicle, pause) for pause in vehicle.breaks if not is_missed(number, pause, times))
    return max(closes, times[number, "end"]) - opens - work_time(case, number) - sum(breaks)


def unused_vehicles(case: Case) -> Iterator[tuple[Vehicle, int]]:
    """Yields each entry of the vehicles that has some without a route, with their number, which is 1 without
    a count.
    """
    route_counts = Counter(route.vehicle for route in case.routes.values())
    for vehicle in (vehicle for vehicle in case.problem.vehicles if not vehicle.drives_empty):
        if (count := 1 if vehicle.count is None else vehicle.count - route_counts[vehicle.id]) > 0:
            yield vehicle, count


def largest_unused_idle(case: Case) -> Decimal:
    spans = (idle_span(case, vehicle) for vehicle, _ in unused_vehicles(case))
    return max([_ZERO, *(closes - opens for opens, closes in spans)])


def time_costs(case: Case, times: Times) -> dict[str, Decimal]:
    """Returns by name the costs of this file that depend on the times. It leaves out those that the problem lacks."""
    weights, costs = case.problem.weights, defaultdict[str, Decimal](Decimal)
    for number in case.routes:
        vehicle = case.vehicle(number)
        if vehicle.waiting_cost:
            costs["waiting"] += exact(vehicle.waiting_cost) * waiting_time(case, number, times)
        if vehicle.return_due is not None:
            lateness = max(times[number, "end"] - case.rounded(vehicle.return_due), _ZERO)
            costs["late_returns"] += exact(vehicle.late_return_cost) * lateness
        for pause in (pause for pause in vehicle.breaks if is_missed(number, pause, times)):
            costs["missed_breaks"] += exact(pause.miss_cost or 0)
    for driver, _, hours in _hours(case, times):
        for length, rate in driver.overtime:
            costs["driver_overtime"] += exact(rate) * max(hours - case.rounded(length), _ZERO)
    if weights.makespan:
        costs["makespan"] = exact(weights.makespan) * max([_ZERO, *(times[k, "end"] for k in case.routes)])
    if weights.max_duration:
        durations = (times[k, "end"] - times[k, "start"] for k in case.routes)
        costs["max_duration"] = exact(weights.max_duration) * max(durations, default=_ZERO)
    if weights.max_idle:
        idle_times = (_idle_time(case, number, times) for number in case.routes)
        costs["max_idle"] = exact(weights.max_idle) * max([case.largest_unused_idle, *idle_times])
    return costs


def other_costs(case: Case) -> dict[str, Decimal]:
    """Returns by name the costs of this file that do not depend on the times."""
    costs = defaultdict[str, Decimal](Decimal)
    for name, number in case.route_of.items():
        if by_driver := case.visits[name].cost_by_driver:
            costs["cost_by_driver"] += exact(by_driver.get(_driver(case.vehicle(number)), by_driver.get("*", 0)))
    for series in case.problem.series:
        costs["series"] += exact(series.driver_cost) * max(_faces(case, series) - 1, 0)
    for vehicle, count in unused_vehicles(case):
        costs["unused_vehicles"] += exact(vehicle.unused_cost) * count
    if weight := case.problem.weights.max_distance:
        distances = (sum((case.rounded(leg.length) for leg in case.legs_of(k)), _ZERO) for k in case.routes)
        costs["max_distance"] = exact(weight) * max(distances, default=_ZERO)
    return costs
