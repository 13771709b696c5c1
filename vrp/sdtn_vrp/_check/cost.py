"""What a solution costs, and whether the cost that it states is right."""

from collections.abc import Callable, Iterator
from decimal import ROUND_HALF_UP, Decimal

from sdtn_vrp._check.case import UNROUNDED, Case, Times, exact, text
from sdtn_vrp._model.records import lengths_of, traffic_for

_TICKS_A_DRIVE = 10  # by which rounding up may lengthen one in traffic, with what that does to the later ones


def of_lateness(case: Case, times: Times) -> Decimal:
    """Returns the cost of each visit's lateness and of the largest."""
    weight, total, worst = exact(case.problem.weights.lateness), Decimal(0), Decimal(0)
    for visit in (case.visits[stop.id] for route in case.routes.values() for stop in route.visits):
        if visit.due is not None and (late := times[visit.id] - case.rounded(visit.due)) > 0:
            total, worst = total + weight * exact(visit.lateness_cost) * late, max(worst, late)
    return total + case.worst_weight * worst


def of_duration(case: Case, number: int, duration: Decimal) -> Decimal:
    """Returns the route's pay and overtime if it lasts this long."""
    vehicle = case.vehicle(number)
    overtime = (exact(rate) * max(duration - case.rounded(length), Decimal(0)) for length, rate in vehicle.overtime)
    return sum(overtime, exact(vehicle.duration_cost) * duration)


def of_times(case: Case, times: Times) -> Decimal:
    """Returns the cost of lateness, earliness and paid time."""
    total = of_lateness(case, times)
    for visit in (case.visits[stop.id] for route in case.routes.values() for stop in route.visits):
        if visit.wanted_from is not None:
            total += exact(visit.earliness_cost) * max(case.rounded(visit.wanted_from) - times[visit.id], Decimal(0))
    return total + sum(of_duration(case, k, times[k, "end"] - times[k, "start"]) for k in case.routes)


def of_travel(case: Case, times: Times) -> Decimal:
    rates = ((k, exact(case.vehicle(k).travel_cost)) for k in case.routes)
    return sum((rate * case.driven(k, times) for k, rate in rates if rate), Decimal(0))


def _prizes(case: Case) -> Decimal:
    """A list of alternatives loses its highest, unless one of them has none."""
    listed = {name for ids in case.problem.alternatives for name in ids}
    lists = [*case.problem.alternatives, *((visit.id,) for visit in case.problem.visits if visit.id not in listed)]
    prizes = ([case.visits[name].prize for name in ids] for ids in lists if case.route_of.keys().isdisjoint(ids))
    return sum((max(exact(prize or 0) for prize in own) for own in prizes if None not in own), Decimal(0))


def _without_distance(case: Case, times: Times) -> Decimal:
    total = of_times(case, times) + of_travel(case, times) + _prizes(case)
    for number in case.routes:
        vehicle, legs = case.vehicle(number), case.legs_of(number)
        total += exact(vehicle.fixed_cost)
        total += exact(vehicle.service_cost) * sum(leg.service + leg.setup for leg in legs)
    return total


def _for_distance(case: Case, rounded: Callable[[Decimal], Decimal]) -> Decimal:
    costs = (
        exact(case.vehicle(k).distance_cost) * sum(rounded(leg.length) for leg in case.legs_of(k)) for k in case.routes
    )
    return exact(case.problem.weights.distance) * sum(costs)


def _roundings(case: Case) -> Iterator[tuple[Callable[[Decimal], Decimal], str]]:
    """The problem's own, and then the others that its file could have meant."""
    is_fine = case.problem.decimals >= UNROUNDED and lengths_of(case.problem) is None and not case.problem.profiles
    yield case.rounded, "without rounding" if is_fine else ""
    yield Decimal, "without rounding"
    if is_fine:
        yield (lambda length: length.to_integral_value(ROUND_HALF_UP)), "with legs rounded to whole numbers"
        yield (lambda length: length.quantize(Decimal("0.001"), ROUND_HALF_UP)), "with legs rounded to three decimals"


def _lost_in_whole_units(case: Case, number: int) -> Decimal:
    """Each of a route's costs is rounded, and its travel time may come from the cut times."""
    vehicle = case.vehicle(number)
    rates = vehicle.distance_cost, vehicle.travel_cost, vehicle.service_cost
    cut = (len(case.legs_of(number)) + len(vehicle.breaks)) * (case.tick < 1)
    return Decimal(2 * bool(cut or any(rate % 1 for rate in rates))) + exact(vehicle.travel_cost) * cut


def _lost_in_traffic(case: Case, number: int) -> Decimal:
    """A bend between two ticks may add one to a drive. Without rounding here, our own solutions still have theirs."""
    vehicle, drives = case.vehicle(number), sum(leg.drive is not None for leg in case.legs_of(number))
    if case.problem.decimals >= UNROUNDED:
        return exact(vehicle.duration_cost + vehicle.travel_cost) * drives * _TICKS_A_DRIVE * case.tick
    traffic = traffic_for(case.problem, vehicle)
    return exact(vehicle.travel_cost) * drives * case.tick * bool(traffic and traffic.speeds is None)


def judge(case: Case, times: Times, extra: Decimal) -> tuple[Decimal, list[str], tuple[str, ...]]:
    """The cost, its faults, and a note on the rounding under which the stated one is right to its last digit."""
    rest = _without_distance(case, times) + extra
    costs = [(rest + _for_distance(case, rounded), rule) for rounded, rule in _roundings(case)]
    own = costs[0][0]
    if case.solution.cost is None:
        return own, [], ()
    if not (stated := exact(case.solution.cost)).is_finite():
        return own, [f"the stated cost is {case.solution.cost}, but the routes cost {text(own)}"], ()
    allowed = Decimal(10) ** min(int(stated.as_tuple().exponent), 0) / 2 + abs(own) / 10**9
    if case.problem.decimals >= UNROUNDED:
        allowed += _for_distance(case, lambda length: case.tick / 2)
    if case.has_traffic:
        allowed += sum(_lost_in_traffic(case, number) for number in case.routes)
    if case.solution.whole_units:
        allowed += sum(_lost_in_whole_units(case, number) for number in case.routes)
    for cost, rule in costs:
        if abs(stated - cost) <= allowed:
            other = f"; rounded to {case.problem.decimals} decimals, the routes cost {text(own)}" if cost != own else ""
            return cost, [], (f"the stated cost is right {rule}{other}",) if rule else ()
    return own, [f"the stated cost is {case.solution.cost}, but the routes cost {text(own)}"], ()
