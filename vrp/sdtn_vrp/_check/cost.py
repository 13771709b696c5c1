"""Computes what a solution costs, and checks the cost that it states.

A stated cost may have been worked out under another rounding than the problem's. "What `check` does with a file" in
docs/formats.md lists what is accepted. A *tick* is one unit of the last decimal that the problem keeps. *Paid time* is
a route's duration, charged at its vehicle's `duration_cost`. A route is known by its `number` in the solution.
"""

from collections.abc import Callable, Iterator
from decimal import ROUND_HALF_UP, Decimal

from sdtn_vrp._check import people
from sdtn_vrp._check.case import UNROUNDED, Case, Times, exact, text
from sdtn_vrp._model.records import lengths_of, traffic_for

# Rounding up an arrival in traffic is allowed to add this many ticks to a route, with its effect on later drives.
_TICKS_PER_DRIVE = 10
_EXCESS_RATE = Decimal(10) ** 20  # Each unit of hours beyond a limit counts as this much, which is more than any cost.


def of_duration(case: Case, number: int, duration: Decimal) -> Decimal:
    """Returns the cost of the route's paid time and overtime if it lasts this long."""
    vehicle = case.vehicle(number)
    overtime = (exact(rate) * max(duration - case.rounded(length), Decimal(0)) for length, rate in vehicle.overtime)
    return sum(overtime, exact(vehicle.duration_cost) * duration)


def _time_costs(case: Case, times: Times) -> dict[str, Decimal]:
    """Returns by name all costs that depend on the times, except that of driving in traffic."""
    weight, lateness_cost, max_lateness = exact(case.problem.weights.lateness), Decimal(0), Decimal(0)
    earliness_cost = gap_cost = Decimal(0)
    for visit in (case.visits[stop.id] for route in case.routes.values() for stop in route.visits):
        if visit.due is not None and (lateness := times[visit.id] - case.rounded(visit.due)) > 0:
            lateness_cost += weight * exact(visit.lateness_cost) * lateness
            max_lateness = max(max_lateness, lateness)
        if visit.wanted_from is not None:
            earliness_cost += exact(visit.earliness_cost) * max(
                case.rounded(visit.wanted_from) - times[visit.id], Decimal(0)
            )
    for link in (link for link in case.links if link.gap_cost and link.first in times and link.second in times):
        (low, high), gap = case.bounds((link.min_gap, link.max_gap)), times[link.second] - times[link.first]
        gap_cost += exact(link.gap_cost or 0) * max(low - gap, gap - high, Decimal(0))
    pay = sum((of_duration(case, k, times[k, "end"] - times[k, "start"]) for k in case.routes), Decimal(0))
    costs = {"lateness": lateness_cost, "max_lateness": case.max_lateness_weight * max_lateness}
    return costs | {"earliness": earliness_cost, "gaps": gap_cost, "paid_time": pay} | people.time_costs(case, times)


def of_lateness(case: Case, times: Times) -> Decimal:
    """Returns the cost of each visit's lateness, of the largest lateness, and of late returns."""
    costs = _time_costs(case, times)
    return costs["lateness"] + costs["max_lateness"] + costs.get("late_returns", 0)


def of_times(case: Case, times: Times) -> Decimal:
    """Returns a number by which to compare schedules. It is their cost, unless they pass a limit on a
    driver's hours.
    """
    return sum(_time_costs(case, times).values(), _EXCESS_RATE * people.excess_hours(case, times))


def of_travel(case: Case, times: Times) -> Decimal:
    """Returns the cost of the time that all routes spend on the road."""
    rates = ((k, exact(case.vehicle(k).travel_cost)) for k in case.routes)
    return sum((rate * case.driving_time(k, times) for k, rate in rates if rate), Decimal(0))


def _lost_prizes(case: Case) -> Decimal:
    """Returns the sum of the prizes of the visits that are left out.

    A list of alternatives of which none is served counts once, with its highest prize. If one of its visits has no
    prize, the list is required, and adds nothing to the cost.
    """
    in_a_list = {name for ids in case.problem.alternatives for name in ids}
    single_visits = ((visit.id,) for visit in case.problem.visits if visit.id not in in_a_list)
    total = Decimal(0)
    for ids in (*case.problem.alternatives, *single_visits):
        if case.route_of.keys().isdisjoint(ids):
            prizes = [case.visits[name].prize for name in ids]
            if None not in prizes:
                total += max(exact(prize or 0) for prize in prizes)
    return total


def _without_distance(case: Case, times: Times) -> dict[str, Decimal]:
    """Returns by name all the problem's costs except that of distance."""
    fixed_cost = service_cost = Decimal(0)
    for number in case.routes:
        vehicle, legs = case.vehicle(number), case.legs_of(number)
        fixed_cost += exact(vehicle.fixed_cost)
        service_cost += exact(vehicle.service_cost) * sum(leg.service + leg.setup for leg in legs)
    costs = {"fixed": fixed_cost, "travel": of_travel(case, times), "service": service_cost} | _time_costs(case, times)
    return costs | people.other_costs(case) | {"prizes": _lost_prizes(case)}


def by_name(case: Case, times: Times, rule_cost: Decimal, total: Decimal) -> dict[str, float]:
    """Returns the parts of the `total` from `judge` that are not 0."""
    costs = _without_distance(case, times) | {"rule": rule_cost}
    costs = {"distance": total - sum(costs.values())} | costs
    return {name: float(f"{cost:.15g}") for name, cost in costs.items() if cost}


def _of_distance(case: Case, rounded: Callable[[Decimal], Decimal]) -> Decimal:
    """Returns the cost of distance if each leg counts as `rounded(length)`."""
    costs = (
        exact(case.vehicle(k).distance_cost) * sum(rounded(leg.length) for leg in case.legs_of(k)) for k in case.routes
    )
    return exact(case.problem.weights.distance) * sum(costs)


def _roundings(case: Case) -> Iterator[tuple[Callable[[Decimal], Decimal], str]]:
    """Yields each way to round a leg's length that a stated cost may have used, beginning with the problem's.

    Each comes with the phrase that names it in a note, which is "" if no note is needed.
    """
    problem = case.problem
    has_unrounded_coordinates = problem.decimals >= UNROUNDED and lengths_of(problem) is None and not problem.profiles
    yield case.rounded, "without rounding" if has_unrounded_coordinates else ""
    yield Decimal, "without rounding"  # `Decimal(length)` is the length itself.
    if has_unrounded_coordinates:
        yield (lambda length: length.to_integral_value(ROUND_HALF_UP)), "with legs rounded to whole numbers"
        yield (lambda length: length.quantize(Decimal("0.001"), ROUND_HALF_UP)), "with legs rounded to three decimals"


def _whole_units_tolerance(case: Case, number: int) -> Decimal:
    """Returns the error that is allowed in a route's cost if the solution has `whole_units`, as VROOM's answers do.

    Each of the route's costs is then rounded, for which 2 is allowed in all if a rate or a time may have a fraction. If
    the problem keeps decimals, the route's travel time may also come from times that were cut to whole numbers, so one
    unit of travel time is allowed for each leg and each break.
    """
    vehicle = case.vehicle(number)
    rates = vehicle.distance_cost, vehicle.travel_cost, vehicle.service_cost
    cut_times = len(case.legs_of(number)) + len(vehicle.breaks) if case.tick < 1 else 0
    may_have_fractions = cut_times > 0 or any(rate % 1 for rate in rates)
    return Decimal(2 if may_have_fractions else 0) + exact(vehicle.travel_cost) * cut_times


def _traffic_tolerance(case: Case, number: int) -> Decimal:
    """Returns the error that is allowed in a route's cost for the rounding of its drives in traffic.

    With `UNROUNDED` decimals or more, the checker does not round arrivals, but the solver still does. With fewer, and
    traffic that is not given as speeds, a travel time that changes its slope between two ticks may add one tick to a
    drive.
    """
    vehicle, drives = case.vehicle(number), sum(leg.drive is not None for leg in case.legs_of(number))
    if case.problem.decimals >= UNROUNDED:
        return exact(vehicle.duration_cost + vehicle.travel_cost) * drives * _TICKS_PER_DRIVE * case.tick
    traffic = traffic_for(case.problem, vehicle)
    if traffic and traffic.speeds is None:
        return exact(vehicle.travel_cost) * drives * case.tick
    return Decimal(0)


def judge(case: Case, times: Times, rule_cost: Decimal) -> tuple[Decimal, list[str], tuple[str, ...]]:
    """Returns the solution's cost at these times, the faults of its stated cost, and the notes on the stated cost.

    `rule_cost` is what the user's rule adds. The stated cost must be right under one of the `_roundings`, to half of
    its last digit plus what is allowed for rounded legs, traffic and `whole_units`. The first rounding that matches
    gives the cost, and a note names that rounding if it has a phrase. If none matches, or no cost is stated, the
    problem's rounding gives the cost.
    """
    other_costs = sum(_without_distance(case, times).values(), rule_cost)
    candidates = [(other_costs + _of_distance(case, rounded), phrase) for rounded, phrase in _roundings(case)]
    true_cost = candidates[0][0]
    if case.solution.cost is None:
        return true_cost, [], ()
    fault = f"the stated cost is {case.solution.cost}, but the routes cost {text(true_cost)}"
    if not (stated := exact(case.solution.cost)).is_finite():
        return true_cost, [fault], ()
    last_digit = Decimal(10) ** min(int(stated.as_tuple().exponent), 0)
    tolerance = last_digit / 2 + abs(true_cost) / 10**9
    if case.problem.decimals >= UNROUNDED:
        tolerance += _of_distance(case, lambda length: case.tick / 2)  # Each leg may be off by half a tick.
    if case.has_traffic:
        tolerance += sum(_traffic_tolerance(case, number) for number in case.routes)
    if case.solution.whole_units:
        tolerance += sum(_whole_units_tolerance(case, number) for number in case.routes)
    for cost, phrase in candidates:
        if abs(stated - cost) <= tolerance:
            if not phrase:
                return cost, [], ()
            note = f"the stated cost is right {phrase}"
            if cost != true_cost:
                note += f"; rounded to {case.problem.decimals} decimals, the routes cost {text(true_cost)}"
            return cost, [], (note,)
    return true_cost, [fault], ()
