"""What times cost, as the engine's penalties, whose rates are whole."""

import math
from collections.abc import Callable
from decimal import Decimal

from sdtn_vrp._model import Problem

_MOST_DIGITS, _MOST_RATES = 12, 2**58


class Prices:
    """Lists go by visit, or by vehicle. Each penalty is a time or a length in ticks, and the rate beyond it."""

    def __init__(self, problem: Problem, counts: list[int], of: Callable[[float], int], is_metered: bool) -> None:
        visits, weights = problem.visits, problem.weights
        late = [0 if visit.due is None else weights.lateness * visit.lateness_cost for visit in visits]
        early = [0 if visit.wanted_from is None else visit.earliness_cost for visit in visits]
        paid = [[(0, v.duration_cost), *v.overtime] for v in problem.vehicles]
        worst = weights.max_lateness if any(visit.due is not None for visit in visits) else 0
        of_routes = [(rate, count) for steps, count in zip(paid, counts, strict=True) for _, rate in steps]
        total = worst + sum(late) + sum(early) + sum(rate * (count + 1) for rate, count in of_routes)
        self.unit = _unit({worst, *late, *early, *(rate for rate, _ in of_routes)}, total)
        """The rate that stands for a cost of one."""
        self.worst = round(worst * self.unit)
        self.late = [round(rate * self.unit) for rate in late]
        self.early = [(of(v.wanted_from or 0), round(rate * self.unit)) for v, rate in zip(visits, early, strict=True)]
        self.paid = [[(of(length), round(rate * self.unit)) for length, rate in steps if rate] for steps in paid]
        self.favours_later = any(early) or any(self.paid) or is_metered
        """Whether the earliest schedule may cost more than another."""
        self.exist = self.favours_later or any(late) or worst > 0


def _unit(rates: set[float], total: float) -> float:
    """The least power of ten that makes them whole, as far as the engine has room for their sum."""
    digits = max(-int(Decimal(f"{rate:.15g}").normalize().as_tuple().exponent) for rate in rates)
    room = math.floor(math.log10(_MOST_RATES / total)) if total else 0
    return float(10.0 ** min(max(digits, 0), _MOST_DIGITS - math.floor(math.log10(max(rates) or 1)), room))
