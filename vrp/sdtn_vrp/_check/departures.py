"""The cheapest times in traffic, where a solution leaves them open, by branch and bound.

Each route on its own gives a bound, and the earliest schedule from its times on gives an answer. Where those two
differ, the search splits the event that has moved most, the largest lateness, or a duration at its overtime.
"""

import heapq
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Decimal

from sdtn_vrp._check import cost
from sdtn_vrp._check.case import ENDLESS, Case, Event, Times, exact
from sdtn_vrp._check.chain import Chain
from sdtn_vrp._check.rules import Placing, Rules, Spans, pinned, within
from sdtn_vrp._check.times import earliest, latest
from sdtn_vrp._check.traffic import Drive

Score = tuple[Decimal, Decimal]  # It is the travel time beyond the limits, and then the cost.
_Step = tuple[int, int]  # It is a route's number, and the index of a step in its overtime.
_SWEEPS = 3  # Any number of sweeps gives a path, and so a bound.
_EFFORT = 15_000  # So many events may be timed while branching, over all places of the breaks.


def score(case: Case, times: Times) -> Score:
    limits = ((k, case.vehicle(k).max_travel) for k in case.routes)
    over = (max(case.driven(k, times) - case.rounded(limit), Decimal(0)) for k, limit in limits if limit is not None)
    return sum(over, Decimal(0)), cost.of_times(case, times) + cost.of_travel(case, times)


@dataclass(frozen=True)
class _Branch:
    rules: Rules
    chains: dict[int, Chain]
    placing: int  # This is the number of the call that it stems from.
    bound: Decimal = Decimal(0)
    lateness: Decimal = Decimal(0)  # The largest lateness is paid for as if it were at least this.
    decided: frozenset[_Step] = frozenset()
    paid: frozenset[_Step] = frozenset()  # These are the decided steps that the route reaches.

    def __lt__(self, other: "_Branch") -> bool:
        return self.bound < other.bound


class DepartureSearch:
    """Times one set of routes. It takes a first look at each placing of their breaks, and then branches on them all."""

    def __init__(self, case: Case) -> None:
        self.case, self.best_score = case, (ENDLESS, ENDLESS)
        self.best_times, self.best_placing, self.placings = Times(), 0, 0
        self.branches: list[_Branch] = []  # This is a heap.
        visits = (case.visits[stop.id] for route in case.routes.values() for stop in route.visits)
        self.due = {visit.id: case.rounded(visit.due) for visit in visits if visit.due is not None}

    def add(self, rules: Rules, placing: Placing, times: Times) -> None:
        """Takes a first look at one more placing, which has these earliest times. Placings are numbered from 0."""
        rules, number, self.placings = pinned(rules), self.placings, self.placings + 1
        if not self._may_gain(self._bound_by_durations(rules, times, dict.fromkeys(times, ENDLESS))):
            return
        self._offer(number, times)
        chains = {k: Chain(self.case, k, rules, placing, self._origin(times[k, "start"])) for k in self.case.routes}
        departures = -ENDLESS, self._last_change(rules, times)
        self._explore(_narrowed(_Branch(rules, chains, number), {(k, "start"): departures for k in chains}))

    def _last_change(self, rules: Rules, first: Times) -> Decimal:
        """Returns a time after which no window, price or road changes, so that to leave later gains nothing.

        One of several routes may still wait for the others, for as long as those last.
        """
        case, times = self.case, [*first.values(), *(low for spans in rules.windows.values() for low, _ in spans)]
        times += [leg.drive.road.departures[-1] for leg in case.legs if leg.drive]
        wanted = (case.visits[event].wanted_from for event in first if isinstance(event, str))
        times += [case.rounded(time) for time in wanted if time is not None]
        durations = [first[k, "end"] - first[k, "start"] for k in case.routes]
        return case.rounded(max(times) + (sum(durations) if len(durations) > 1 else 0)) + case.tick

    def best(self) -> tuple[int, Times]:
        """Returns the number of the best placing, and its cheapest times."""
        for _ in range(_EFFORT // len(self.best_times)):
            if not (self.branches and self._may_gain(self.branches[0].bound)):
                break
            self._explore(heapq.heappop(self.branches))
        return self.best_placing, self.best_times

    def _offer(self, placing: int, times: Times) -> None:
        if (found := score(self.case, times)) < self.best_score:
            self.best_score, self.best_placing, self.best_times = found, placing, times

    def _explore(self, branch: _Branch) -> None:
        if (relaxed := self._relax(branch)) is None:
            return
        branch, wished = relaxed
        raised = {event: within(branch.rules.windows[event], time, ENDLESS) for event, time in wished.items()}
        found, obstacle = earliest(self.case, replace(branch.rules, windows=branch.rules.windows | raised))
        if not obstacle:
            self._offer(branch.placing, found)
            for child in self._split(branch, wished, found):
                heapq.heappush(self.branches, child)

    def _origin(self, departure: Decimal) -> Decimal:
        """Returns a whole tick near the route's times. A shift without a start would be far from them."""
        return self.case.rounded(departure) if abs(departure) < 10**15 else Decimal(0)

    def _may_gain(self, bound: Decimal) -> bool:
        return self.best_score[0] > 0 or bound + abs(bound) / 10**9 < self.best_score[1]

    def _largest_lateness(self, times: Times) -> Decimal:
        return max([Decimal(0), *(times[name] - due for name, due in self.due.items())])

    def _bound_by_durations(self, rules: Rules, first: Times, last: Times) -> Decimal:
        """Returns a bound from the lateness at the first times, and from each route's longest path of lags.

        A chain knows nothing of a lag from the departure, such as that of a break which comes so long after it.
        """
        case, lags = self.case, [(a, b, _least(lag, first[a], last[a])) for a, b, lag, _ in rules.legs + rules.lags]
        bound = cost.of_lateness(case, first)
        for number in case.routes:
            paths: Times = {(number, "start"): Decimal(0)}
            for _ in range(_SWEEPS):
                for a, b, least in lags:
                    if a in paths and paths[a] + least > paths.get(b, -ENDLESS):
                        paths[b] = paths[a] + least
            bound += cost.of_duration(case, number, paths.get((number, "end"), Decimal(0)))
            bound += exact(case.vehicle(number).travel_cost) * sum(leg.travel for leg in case.legs_of(number))
        return bound

    def _relax(self, branch: _Branch) -> tuple[_Branch, Times] | None:
        """Returns the branch with its bound and its narrowed windows, and the routes' own cheapest times."""
        case = self.case
        first, obstacle = earliest(case, branch.rules)
        if obstacle:
            return None
        last, lateness = latest(case, branch.rules), max(branch.lateness, self._largest_lateness(first))
        windows = {
            event: within(spans, first[event], max(first[event], last[event])) or [(first[event], first[event])]
            for event, spans in branch.rules.windows.items()
        }
        if not self._may_gain(other_bound := max(branch.bound, self._bound_by_durations(branch.rules, first, last))):
            return None
        bound, wished = case.worst_weight * lateness, Times()
        for number, chain in branch.chains.items():
            vehicle = case.vehicle(number)
            steps = [step for k, step in enumerate(vehicle.overtime) if (number, k) in branch.paid]
            pay = vehicle.duration_cost + sum(rate for _, rate in steps)
            if (found := chain.cheapest([windows[stage.event] for stage in chain.stages], pay)) is None:
                return None
            bound += found[0] - sum(exact(rate) * case.rounded(length) for length, rate in steps)
            if not chain.travel_cost:
                bound += exact(vehicle.travel_cost) * case.driven(number, first)
            wished |= {event: _nearest(windows[event], time) for event, time in found[1].items()}
        if not self._may_gain(bound := max(bound, other_bound)):
            return None
        return replace(branch, rules=replace(branch.rules, windows=windows), bound=bound, lateness=lateness), wished

    def _split(self, branch: _Branch, wished: Times, found: Times) -> list[_Branch]:
        """Returns branches that rule out the wished times and nothing valid, or none if those are valid."""
        case, rules = self.case, branch.rules
        for number in case.routes:
            start, end = (number, "start"), (number, "end")
            for k, (units, _) in enumerate(case.vehicle(number).overtime):
                if wished[end] - wished[start] > (length := case.rounded(units)) and (number, k) not in branch.decided:
                    branch = replace(branch, decided=branch.decided | {(number, k)})
                    shorter, longer = (end, start, -length, "overtime"), (start, end, length, "overtime")
                    return [
                        replace(branch, rules=replace(rules, lags=[*rules.lags, shorter])),
                        replace(
                            branch, rules=replace(rules, lags=[*rules.lags, longer]), paid=branch.paid | {(number, k)}
                        ),
                    ]
        event = max(wished, key=lambda event: found[event] - wished[event])
        move, later = found[event] - wished[event], self._largest_lateness(found) - branch.lateness
        if case.worst_weight and later > max(move, case.tick / 2):
            middle = self._middle(branch.lateness, later)
            capped: dict[Event, tuple[Decimal, Decimal]] = {
                name: (-ENDLESS, due + middle - case.tick) for name, due in self.due.items()
            }
            return [_narrowed(branch, capped), replace(branch, lateness=middle)]
        if move <= case.tick / 2:
            return []
        middle = self._middle(wished[event], move)
        return [_narrowed(branch, {event: span}) for span in ((-ENDLESS, middle - case.tick), (middle, ENDLESS))]

    def _middle(self, time: Decimal, move: Decimal) -> Decimal:
        return time + (move / 2 / self.case.tick).to_integral_value(ROUND_CEILING) * self.case.tick


def _least(lag: Decimal | Drive, first: Decimal, last: Decimal) -> Decimal:
    """Returns the least that the lag asks of an event between these times."""
    if not isinstance(lag, Drive):
        return lag
    bends = (time - lag.before for time in lag.road.departures)
    times = [first, *(time for time in bends if first < time < last), *([last] if last.is_finite() else [])]
    return min(lag.unrounded(time) - time for time in times)


def _narrowed(branch: _Branch, spans: dict[Event, tuple[Decimal, Decimal]]) -> _Branch:
    windows = {event: within(branch.rules.windows[event], *span) for event, span in spans.items()}
    return replace(branch, rules=replace(branch.rules, windows=branch.rules.windows | windows))


def _nearest(windows: Spans, time: Decimal) -> Decimal:
    """Returns the nearest time within the windows, which a float may have missed by a hair."""
    return min((min(max(time, low), high) for low, high in windows), key=lambda inside: abs(inside - time))
