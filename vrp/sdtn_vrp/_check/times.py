"""The times of a solution: those that it states, the earliest for the others, and what is wrong with them."""

from collections.abc import Iterator
from decimal import Decimal

from sdtn_vrp._check.case import Case, Event, Times, exact, text

_Windows = dict[Event, list[tuple[Decimal, Decimal]]]
_Tie = tuple[Event, Event, Decimal, str]  # (a, b, least, rule) for b >= a + least
_LONG_AGO = Decimal(-(10**20))


def _windows(case: Case) -> _Windows:
    windows: _Windows = {}
    for number, route in case.routes.items():
        windows[number, "start"] = windows[number, "end"] = [case.bounds(case.vehicles[route.vehicle].shift)]
        windows |= {stop.id: sorted(map(case.bounds, case.visits[stop.id].windows)) for stop in route.visits}
    return windows


def _ties(case: Case) -> list[_Tie]:
    """Links, ride limits and duration limits."""
    ties: list[_Tie] = []
    for link in case.links:
        first, second, (low, high) = link.first, link.second, case.bounds((link.min_gap, link.max_gap))
        ties.append((first, second, low, f"{second} must start at least {text(low)} after {first}"))
        ties.append((second, first, -high, f"{second} must start at most {text(high)} after {first}"))
    for shipment in case.shipments:
        limit, service = case.bounds((None, shipment.max_ride))[1], case.rounded(case.visits[shipment.pickup].service)
        rule = f"the ride from {shipment.pickup} to {shipment.delivery} may last at most {text(limit)}"
        ties.append(
            (shipment.delivery, shipment.pickup, -limit - service, f"{rule} after a service of {text(service)}")
        )
    for number, route in case.routes.items():
        limit = case.bounds((None, case.vehicles[route.vehicle].max_duration))[1]
        rule = f"{case.route_label(number)} may last at most {text(limit)}"
        ties.append(((number, "end"), (number, "start"), -limit, rule))
    return [tie for tie in ties if tie[2].is_finite()]


def _stated(case: Case) -> Times:
    stated: list[tuple[Event, float | None]] = []
    for number, route in case.routes.items():
        stated += [((number, "start"), route.start), ((number, "end"), route.end)]
        stated += [(stop.id, stop.start) for stop in route.visits]
    return {event: exact(time) for event, time in stated if time is not None}


def _departures(case: Case) -> Times:
    stops = (stop for route in case.routes.values() for stop in route.visits)
    return {stop.id: exact(stop.departure) for stop in stops if stop.departure is not None}


def _slack(case: Case, times: Times) -> Decimal:
    """What floating point may have done to a stated time."""
    largest = max((abs(time) for time in times.values() if time > _LONG_AGO / 2), default=Decimal(0))
    return case.tick / 1000 + largest / 10**15


def schedule(case: Case) -> tuple[Times, str]:
    """Sweeps until nothing moves. Also returns what makes the routes impossible, if anything does."""
    windows, ties, stated, departures = _windows(case), _ties(case), _stated(case), _departures(case)
    times, slack = {event: max(allowed[0][0], _LONG_AGO) for event, allowed in windows.items()}, _slack(case, stated)
    legs: list[_Tie] = [(leg.origin, leg.target, leg.service + leg.travel, "") for leg in case.legs]
    ready = {leg.target: departures[leg.origin] + leg.travel for leg in case.legs if leg.origin in departures}
    times |= stated
    free = [tie for tie in legs + ties if tie[1] not in stated]
    quiet = 0  # sweeps since an event last crossed a gap; each takes in at least one more tie on every path
    while True:
        moved, quiet, culprit = False, quiet + 1, ""
        for a, b, least, rule in free:
            time = max(times[a] + least, ready.get(b, _LONG_AGO))
            if time > times[b]:
                start = next((max(low, time) for low, high in windows[b] if time <= high + slack), None)
                if start is None:
                    cause = f", since {rule}" if rule else ""
                    return times, f"{case.label(b)} cannot be before {text(time)}{cause}, which is too late"
                times[b], moved, culprit = start, True, rule or culprit
                quiet = 0 if start > time else quiet
        if not moved:
            return times, ""
        if quiet > len(ties) + 2 and culprit:
            return times, f"no schedule fits the routes: {culprit}"


def faults(case: Case, times: Times) -> Iterator[str]:
    slack, departures = _slack(case, times), _departures(case)
    for event, allowed in _windows(case).items():
        if not any(low - slack <= times[event] <= high + slack for low, high in allowed):
            limit = "its windows" if isinstance(event, str) else "the shift"
            yield f"{case.label(event)} is at {text(times[event])}, outside {limit}"
    for leg in case.legs:
        done = times[leg.origin] + leg.service
        leaves = departures.get(leg.origin, done)
        if leaves + slack < done:
            yield f"{case.label(leg.origin)} is left at {text(leaves)}, but its service lasts until {text(done)}"
        if times[leg.target] + slack < (arrival := max(leaves, done) + leg.travel):
            cause = f", since {case.label(leg.origin)} is left at {text(leaves)}" if leaves > done + slack else ""
            found = f"{case.label(leg.target)} is at {text(times[leg.target])}"
            yield f"{found}, but cannot be before {text(arrival)}{cause}"
    for a, b, least, rule in _ties(case):
        if times[b] + slack < times[a] + least:
            yield f"{rule}, but the times are {text(min(times[a], times[b]))} and {text(max(times[a], times[b]))}"
