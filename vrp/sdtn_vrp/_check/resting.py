"""The ways to rest on a route whose times are left open, as lags."""

import itertools
from collections.abc import Callable, Iterator
from decimal import Decimal

from sdtn_vrp._check.case import Case, Times
from sdtn_vrp._check.rules import Lag, Placing
from sdtn_vrp._model import Break

_ZERO = Decimal(0)


class Resting:
    """A way is the number of rests on each leg, and for a leg at most one break that is within one of them."""

    def __init__(self, case: Case, number: int, placing: Placing) -> None:
        self.case, self.legs, (self.limit, self.duration) = case, case.legs_of(number), case.rest(number)
        self.breaks = [[own for k, own, leg in placing if (k, leg) == (number, rank)] for rank in range(len(self.legs))]
        self.number, self.rule = number, f"{case.route_label(number)} must rest"

    def _lags(self, counts: list[int], clock: Decimal) -> list[Lag]:
        """For the first so many legs, and for the least that the others then take."""
        lags: list[Lag] = [
            (leg.origin, leg.target, leg.delay + count * self.duration, self.rule)
            for leg, count in zip(self.legs, counts, strict=False)
            if count
        ]
        if rest := self.legs[len(counts) :]:
            travel = sum((leg.travel for leg in rest), _ZERO)
            least = sum(leg.delay for leg in rest) + self.case.rests_for(self.number, clock + travel) * self.duration
            lags.append((rest[0].origin, rest[-1].target, least, self.rule))
        return lags

    def ways(self, timed: Callable[[list[Lag]], Times]) -> Iterator[list[Lag]]:
        """Depth first. `timed` gives the times under some lags, or none if they are not worth going on with."""
        stack: list[tuple[list[int], Decimal]] = [([], _ZERO)]
        while stack:
            counts, clock = stack.pop()
            if not (times := timed(lags := self._lags(counts, clock))):
                continue
            choices = []
            for rank, leg in enumerate(self.legs[len(counts) :], len(counts)):
                clock += leg.travel
                least, idle = self.case.rests_for(self.number, clock), times[leg.target] - times[leg.origin] - leg.delay
                for count in range(max(least, 1), least + 1 + (clock > 0)):
                    way = [*counts, *[0] * (rank - len(counts)), count], max(clock - count * self.limit, _ZERO)
                    choices.append((min(idle - count * self.duration, _ZERO), rank, way))
                if least:
                    stack += [way for *_, way in sorted(choices)]
                    break
            else:
                yield from ([*lags, *own] for own in self._with_breaks(counts))
                stack += [way for *_, way in sorted(choices) if self._holds_a_break_back(counts)]

    def _holds_a_break_back(self, counts: list[int]) -> bool:
        """Whether the rest that a break is within must be far along its leg, for the later ones to be enough."""
        ranks = (rank for rank, count in enumerate(counts) if count and self.breaks[rank])
        return any(
            sum(leg.travel for leg in self.legs[rank:]) > (1 + sum(counts[rank + 1 :])) * self.limit for rank in ranks
        )

    def _with_breaks(self, counts: list[int]) -> Iterator[list[Lag]]:
        ranks = [rank for rank, count in enumerate(counts) if count and self.breaks[rank]]
        options = ([*itertools.product(self.breaks[rank], range(1, counts[rank] + 1)), None] for rank in ranks)
        for choice in itertools.product(*options):
            yield list(self._overlaps(counts, dict(zip(ranks, choice, strict=True))))

    def _overlaps(self, counts: list[int], within: dict[int, tuple[Break, int] | None]) -> Iterator[Lag]:
        """Rests are at their last positions along the route, but one with a break in it may be anywhere from which
        the next such is still in reach.
        """
        ends, last = list(itertools.accumulate((leg.travel for leg in self.legs), initial=_ZERO)), _ZERO
        rests = [(rank, k) for rank, count in enumerate(counts) for k in range(1, count + 1)]
        latest = [last := min(last + self.limit, ends[rank + 1]) for rank, _ in rests]
        first = ends[-1]
        for (rank, k), last in zip(reversed(rests), reversed(latest), strict=True):
            first, leg = max(first - self.limit, ends[rank]), self.legs[rank]
            pause, which = within.get(rank) or (None, 0)
            lengths = [self.case.rounded(own.duration) for own in self.breaks[rank]]
            if k == 1 and lengths:
                shared = min(self.case.rounded(pause.duration), self.duration) if pause else 0
                whole = leg.delay + counts[rank] * self.duration + sum(lengths) - shared
                yield leg.origin, leg.target, whole, self.rule
            if pause and k == which:
                event, turn = (self.number, "break", pause.id), self.breaks[rank].index(pause)
                there = leg.service + first - ends[rank] + (k - 1) * self.duration + sum(lengths[:turn])
                onward = leg.setup + ends[rank + 1] - last + (counts[rank] - k) * self.duration + sum(lengths[turn:])
                yield from ((leg.origin, event, there, self.rule), (event, leg.target, onward, self.rule))
                first = last
