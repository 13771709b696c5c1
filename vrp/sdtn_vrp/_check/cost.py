"""What a solution costs, and whether the cost that it states is right."""

from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Decimal

from sdtn_vrp._check.case import Case, Times, exact, text

_UNROUNDED = 6  # so many decimals stand for no rounding


def _without_distance(case: Case, times: Times) -> Decimal:
    weights = case.problem.weights
    late = [times[name] - case.bounds((None, case.visits[name].due))[1] for name in case.route_of]
    late = [Decimal(0), *(amount for amount in late if amount > 0)]
    fixed = sum(exact(case.vehicles[route.vehicle].fixed_cost) for route in case.routes.values())
    return fixed + exact(weights.lateness) * sum(late) + exact(weights.max_lateness) * max(late)


def _distances(case: Case) -> Iterator[tuple[Decimal, str]]:
    """Under the problem's own rounding, and then under the others that its file could have meant."""
    fine, euclidean = case.problem.decimals >= _UNROUNDED, case.problem.distances is None
    lengths, zero = [leg.length for leg in case.legs], Decimal(0)
    yield sum(map(case.rounded, lengths), zero), "without rounding" if fine and euclidean else ""
    yield sum(lengths, zero), "without rounding"
    if fine and euclidean:
        yield (
            sum((length.to_integral_value(ROUND_HALF_UP) for length in lengths), zero),
            "with legs rounded to whole numbers",
        )


def judge(case: Case, times: Times) -> tuple[Decimal, list[str], tuple[str, ...]]:
    """The cost, its faults, and a note on the rounding under which the stated one is right to its last digit."""
    rest, weight = _without_distance(case, times), exact(case.problem.weights.distance)
    costs = [(rest + weight * distance, rule) for distance, rule in _distances(case)]
    own = costs[0][0]
    if case.solution.cost is None:
        return own, [], ()
    stated = exact(case.solution.cost)
    allowed = Decimal(10) ** min(int(stated.as_tuple().exponent), 0) / 2 + abs(own) / 10**9
    if case.problem.decimals >= _UNROUNDED:
        allowed += weight * len(case.legs) * case.tick / 2
    for cost, rule in costs:
        if abs(stated - cost) <= allowed:
            other = f"; rounded to {case.problem.decimals} decimals, the routes cost {text(own)}" if cost != own else ""
            return cost, [], (f"the stated cost is right {rule}{other}",) if rule else ()
    return own, [f"the stated cost is {case.solution.cost}, but the routes cost {text(own)}"], ()
