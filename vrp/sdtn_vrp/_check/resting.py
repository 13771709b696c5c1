"""Enumerates the ways to place rests on a route whose times the solution leaves out. timing.py times each way.

A *way* gives the number of rests on each leg, and for each leg at most one break that is taken within one of those
rests. It is expressed as *lags*: (a, b, least, reason) requires time[b] >= time[a] + least. `counts` always lists the
numbers of rests on the route's first legs, and `since_rest` is the driving since the last rest at the end of those
legs. The *position* of a rest is the time that has been driven from the departure to it.
"""

import itertools
from collections.abc import Callable, Iterator
from decimal import Decimal

from sdtn_vrp._check.case import Case, Times
from sdtn_vrp._check.rules import Lag, Placing
from sdtn_vrp._model import Break

_ZERO = Decimal(0)


class RestSearch:
    """A `RestSearch` enumerates the ways to rest on the route `number`.

    `placing` lists (route number, break, the index of the break's leg), with the breaks of one leg in their order.
    """

    def __init__(self, case: Case, number: int, placing: Placing) -> None:
        self.case, self.number, self.legs = case, number, case.legs_of(number)
        self.driving_limit, self.rest_duration = case.rest_rule(number)
        self.breaks_by_leg = [
            [pause for route, pause, place in placing if (route, place) == (number, index)]
            for index in range(len(self.legs))
        ]
        self.reason = f"{case.route_label(number)} must rest"

    def _lags(self, counts: list[int], since_rest: Decimal) -> list[Lag]:
        """Returns a lag for each leg with rests in `counts`, and one for the least time that all later legs take."""
        lags: list[Lag] = [
            (leg.origin, leg.target, leg.delay + count * self.rest_duration, self.reason)
            for leg, count in zip(self.legs, counts, strict=False)
            if count
        ]
        if later_legs := self.legs[len(counts) :]:
            travel = sum((leg.travel for leg in later_legs), _ZERO)
            rest_time = self.case.rests_needed(self.number, since_rest + travel) * self.rest_duration
            least = sum(leg.delay for leg in later_legs) + rest_time
            lags.append((later_legs[0].origin, later_legs[-1].target, least, self.reason))
        return lags

    def ways(self, times_under: Callable[[list[Lag]], Times]) -> Iterator[list[Lag]]:
        """Yields the lags of each way, by a depth-first search that chooses the next leg with rests at each step.

        `times_under` returns a schedule under the lags of a partial way, or no times if that way should be pruned.
        """
        stack: list[tuple[list[int], Decimal]] = [([], _ZERO)]
        while stack:
            counts, since_rest = stack.pop()
            lags = self._lags(counts, since_rest)
            if not (times := times_under(lags)):
                continue
            # A choice is (fit, the leg's index, the stack entry). `fit` is 0 if the schedule's waiting on that leg
            # covers the rests, and else negative by the shortfall. The best fit is popped first, and among equal fits
            # the latest leg.
            choices = []
            for index, leg in enumerate(self.legs[len(counts) :], len(counts)):
                since_rest += leg.travel
                needed = self.case.rests_needed(self.number, since_rest)
                most = needed + 1 if since_rest > 0 else needed  # One more rest may be taken before it is due.
                waiting = times[leg.target] - times[leg.origin] - leg.delay
                for count in range(max(needed, 1), most + 1):
                    new_counts = [*counts, *[0] * (index - len(counts)), count]
                    new_since_rest = max(since_rest - count * self.driving_limit, _ZERO)
                    fit = min(waiting - count * self.rest_duration, _ZERO)
                    choices.append((fit, index, (new_counts, new_since_rest)))
                if needed:
                    # The next rest can't be put off beyond this leg.
                    stack += [child for _, _, child in sorted(choices)]
                    break
            else:
                # The route needs no further rest, so `counts` is complete.
                yield from ([*lags, *break_lags] for break_lags in self._ways_with_breaks(counts))
                if self._may_delay_a_break(counts):
                    stack += [child for _, _, child in sorted(choices)]

    def _may_delay_a_break(self, counts: list[int]) -> bool:
        """Returns whether a leg with a break can't have its last rest at its start, since the later rests would be too
        few.

        That delays a break within the rest, so it may pay to add a later rest that the driving alone does not need.
        """
        for index in self._legs_with_rests_and_breaks(counts):
            travel_left = sum(leg.travel for leg in self.legs[index:])
            later_rests = sum(counts[index + 1 :])
            if travel_left > (1 + later_rests) * self.driving_limit:
                return True
        return False

    def _legs_with_rests_and_breaks(self, counts: list[int]) -> list[int]:
        return [index for index, count in enumerate(counts) if count and self.breaks_by_leg[index]]

    def _ways_with_breaks(self, counts: list[int]) -> Iterator[list[Lag]]:
        """Yields the further lags for each choice of which break, if any, is within which rest on each leg."""
        indices = self._legs_with_rests_and_breaks(counts)
        options = ([*itertools.product(self.breaks_by_leg[k], range(1, counts[k] + 1)), None] for k in indices)
        for choice in itertools.product(*options):
            yield list(self._break_lags(counts, dict(zip(indices, choice, strict=True))))

    def _break_lags(self, counts: list[int], overlaps: dict[int, tuple[Break, int] | None]) -> Iterator[Lag]:
        """Yields the lags of the legs that have both rests and breaks.

        `overlaps` maps the index of such a leg to a break and the rest that it is within, counted from 1 on that leg,
        or to None. A rest with a break in it may be at any position up to its latest, as long as the rests that follow
        can reach the end of the route, or the latest position of the next rest with a break.
        """
        # Leg k runs from the position `ends[k]` to `ends[k + 1]`.
        ends = list(itertools.accumulate((leg.travel for leg in self.legs), initial=_ZERO))
        rests = [(index, k) for index, count in enumerate(counts) for k in range(1, count + 1)]
        # Each rest is at most the driving limit after the one before, and no later than the end of its leg.
        latest_positions, latest = [], _ZERO
        for index, _ in rests:
            latest = min(latest + self.driving_limit, ends[index + 1])
            latest_positions.append(latest)
        # Going backwards, `earliest` is the first position of a rest from which the driver can reach the next rest, or
        # the end of the route.
        earliest = ends[-1]
        for (index, k), latest in zip(reversed(rests), reversed(latest_positions), strict=True):
            earliest = max(earliest - self.driving_limit, ends[index])
            leg, breaks = self.legs[index], self.breaks_by_leg[index]
            pause, rest_with_break = overlaps.get(index) or (None, 0)
            durations = [self.case.rounded(other.duration) for other in breaks]
            # The lag across the whole leg is yielded only once, at the leg's first rest.
            if k == 1 and breaks:
                shared_time = min(self.case.rounded(pause.duration), self.rest_duration) if pause else 0
                leg_time = leg.delay + counts[index] * self.rest_duration + sum(durations) - shared_time
                yield leg.origin, leg.target, leg_time, self.reason
            if pause and k == rest_with_break:
                event, order = (self.number, "break", pause.id), breaks.index(pause)
                rests_before, rests_after = (k - 1) * self.rest_duration, (counts[index] - k) * self.rest_duration
                to_break = leg.service + earliest - ends[index] + rests_before + sum(durations[:order])
                to_target = leg.setup + ends[index + 1] - latest + rests_after + sum(durations[order:])
                yield leg.origin, event, to_break, self.reason
                yield event, leg.target, to_target, self.reason
                earliest = latest
