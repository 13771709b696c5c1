"""Finds the cheapest values for the times that a solution leaves out in traffic, by branch and bound.

A branch is relaxed by timing each route separately as a `Chain`, which gives a lower bound and the *relaxed times*. The
earliest schedule with no event before its relaxed time then obeys all windows and lags, and is a candidate for the
best. The branch is split on whether a route reaches a step of its overtime, on the largest lateness, or on the time of
the event that this schedule delays most beyond its relaxed time.

A *lag* (a, b, least, reason) requires time[b] >= time[a] + least. A *placing* puts each break on a leg or skips it. A
*step* of overtime is one of a vehicle's (length, rate) pairs. A *tick* is one unit of the last decimal that the problem
keeps.
"""

import heapq
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Decimal

from sdtn_vrp._check import cost
from sdtn_vrp._check.case import INFINITY, Case, Event, Times, exact
from sdtn_vrp._check.chain import Chain
from sdtn_vrp._check.rules import Placing, Rules, Spans, pinned, within
from sdtn_vrp._check.times import earliest, latest
from sdtn_vrp._check.traffic import Drive

Score = tuple[Decimal, Decimal]  # A score is the travel time beyond the routes' `max_travel`, and then the cost.
_Step = tuple[int, int]  # A step is a route's number, and an index into its vehicle's `overtime`.
_SWEEPS = 3  # A longest path is sought in this many passes over the lags. Any path gives a valid lower bound.
_EFFORT = 15_000  # The branches that are explored, over all placings, may have this many events in total.


def score(case: Case, times: Times) -> Score:
    """Returns the score of a schedule, where less is better. It has only the costs that depend on the times."""
    excess_travel = Decimal(0)
    for number in case.routes:
        if (limit := case.vehicle(number).max_travel) is not None:
            excess_travel += max(case.driving_time(number, times) - case.rounded(limit), Decimal(0))
    return excess_travel, cost.of_times(case, times) + cost.of_travel(case, times)


@dataclass(frozen=True)
class _Branch:
    """A `_Branch` is a node of the search: one placing, with the windows and lags that splitting has left it."""

    rules: Rules
    chains: dict[int, Chain]  # There is a chain for each route's number.
    placing_index: int  # This counts the calls of `DepartureSearch.add` before the one that the branch stems from.
    lower_bound: Decimal = Decimal(0)
    max_lateness: Decimal = Decimal(0)  # The largest lateness is paid for as if it were at least this.
    decided_steps: frozenset[_Step] = frozenset()  # The search has already split on these steps of overtime.
    paid_steps: frozenset[_Step] = frozenset()  # These are the decided steps that their routes reach.

    def __lt__(self, other: "_Branch") -> bool:
        return self.lower_bound < other.lower_bound


class DepartureSearch:
    """A `DepartureSearch` finds the cheapest times of one set of routes, over several placings of their breaks.

    Call `add` for each placing, and then `best`, which branches on all of them together, lowest bound first.
    """

    def __init__(self, case: Case) -> None:
        self.case, self.best_score = case, (INFINITY, INFINITY)
        self.best_times, self.best_placing_index, self.placing_count = Times(), 0, 0
        self.branches: list[_Branch] = []  # This is a heap of the branches that are still to be explored.
        visits = (case.visits[stop.id] for route in case.routes.values() for stop in route.visits)
        self.due = {visit.id: case.rounded(visit.due) for visit in visits if visit.due is not None}

    def add(self, rules: Rules, placing: Placing, earliest_times: Times) -> None:
        """Adds a placing with its rules and its valid earliest schedule, and explores its first branch.

        The earliest schedule is itself a candidate for the best. A placing that can't beat the best so far gets an
        index, and is otherwise ignored.
        """
        rules, placing_index = pinned(rules), self.placing_count
        self.placing_count += 1
        no_latest_times = dict.fromkeys(earliest_times, INFINITY)
        if not self._may_improve(self._bound_by_durations(rules, earliest_times, no_latest_times)):
            return
        self._keep_if_best(placing_index, earliest_times)
        chains = {
            k: Chain(self.case, k, rules, placing, self._origin(earliest_times[k, "start"])) for k in self.case.routes
        }
        departure_span = -INFINITY, self._last_useful_departure(rules, earliest_times)
        root = _narrowed(_Branch(rules, chains, placing_index), {(k, "start"): departure_span for k in chains})
        self._explore(root)

    def _last_useful_departure(self, rules: Rules, earliest_times: Times) -> Decimal:
        """Returns a time after which leaving later gains nothing.

        By then every window has opened, every `wanted_from` has passed, and no travel time changes any more. One of
        several routes may still have to wait for the others, so with several routes the sum of their durations in the
        earliest schedule is added.
        """
        case = self.case
        times = [*earliest_times.values(), *(low for spans in rules.windows.values() for low, _ in spans)]
        times += [leg.drive.road.departures[-1] for leg in case.legs if leg.drive]
        wanted_times = (case.visits[event].wanted_from for event in earliest_times if isinstance(event, str))
        times += [case.rounded(time) for time in wanted_times if time is not None]
        durations = [earliest_times[k, "end"] - earliest_times[k, "start"] for k in case.routes]
        return case.rounded(max(times) + (sum(durations) if len(durations) > 1 else 0)) + case.tick

    def best(self) -> tuple[int, Times]:
        """Runs the search, and returns the index of the best placing in the order of adding, and its cheapest times.

        If `_EFFORT` runs out, it returns the best so far. At least one placing must have been added.
        """
        for _ in range(_EFFORT // len(self.best_times)):
            if not (self.branches and self._may_improve(self.branches[0].lower_bound)):
                break
            self._explore(heapq.heappop(self.branches))
        return self.best_placing_index, self.best_times

    def _keep_if_best(self, placing_index: int, times: Times) -> None:
        if (new_score := score(self.case, times)) < self.best_score:
            self.best_score, self.best_placing_index, self.best_times = new_score, placing_index, times

    def _explore(self, branch: _Branch) -> None:
        """Relaxes the branch, keeps the schedule that follows from its relaxed times if it is the best, and queues its
        children.
        """
        if (relaxation := self._relax(branch)) is None:
            return
        branch, relaxed_times = relaxation
        windows = {event: within(branch.rules.windows[event], time, INFINITY) for event, time in relaxed_times.items()}
        valid_times, fault = earliest(self.case, replace(branch.rules, windows=branch.rules.windows | windows))
        if not fault:
            self._keep_if_best(branch.placing_index, valid_times)
            for child in self._split(branch, relaxed_times, valid_times):
                heapq.heappush(self.branches, child)

    def _origin(self, departure: Decimal) -> Decimal:
        """Returns the whole tick from which a chain measures its times, given the route's earliest departure.

        If the shift has no start, that departure may be the hugely negative time with which `earliest` stands in for a
        missing lower bound. The origin is then 0.
        """
        return self.case.rounded(departure) if abs(departure) < 10**15 else Decimal(0)

    def _may_improve(self, lower_bound: Decimal) -> bool:
        """Returns whether times that cost at least `lower_bound` may beat the best by more than the error of floats.

        That is always so while the best times exceed a `max_travel`, or there are none yet.
        """
        excess_travel, best_cost = self.best_score
        return excess_travel > 0 or lower_bound + abs(lower_bound) / 10**9 < best_cost

    def _largest_lateness(self, times: Times) -> Decimal:
        return max([Decimal(0), *(times[name] - due for name, due in self.due.items())])

    def _bound_by_durations(self, rules: Rules, earliest_times: Times, latest_times: Times) -> Decimal:
        """Returns a lower bound on the cost, from the least lateness, duration and travel time that routes can have.

        A route lasts at least as long as any path of lags from its departure to its return. This can beat the bound of
        a chain, which ignores lags between events that are not consecutive, such as that of a break's `after`.
        """
        case = self.case
        lags = [(a, b, _least_lag(lag, earliest_times[a], latest_times[a])) for a, b, lag, _ in rules.legs + rules.lags]
        bound = cost.of_lateness(case, earliest_times)
        for number in case.routes:
            paths: Times = {(number, "start"): Decimal(0)}
            for _ in range(_SWEEPS):
                for a, b, least in lags:
                    if a in paths and paths[a] + least > paths.get(b, -INFINITY):
                        paths[b] = paths[a] + least
            bound += cost.of_duration(case, number, paths.get((number, "end"), Decimal(0)))
            bound += exact(case.vehicle(number).travel_cost) * sum(leg.travel for leg in case.legs_of(number))
        return bound

    def _relax(self, branch: _Branch) -> tuple[_Branch, Times] | None:
        """Returns the branch with a new lower bound and narrower windows, and its relaxed times.

        Returns None if the branch has no schedule, or can't improve on the best.
        """
        case = self.case
        earliest_times, fault = earliest(case, branch.rules)
        if fault:
            return None
        latest_times = latest(case, branch.rules)
        max_lateness = max(branch.max_lateness, self._largest_lateness(earliest_times))
        windows = {}
        for event, spans in branch.rules.windows.items():
            low = earliest_times[event]
            windows[event] = within(spans, low, max(low, latest_times[event])) or [(low, low)]
        quick_bound = max(branch.lower_bound, self._bound_by_durations(branch.rules, earliest_times, latest_times))
        if not self._may_improve(quick_bound):
            return None
        bound, relaxed_times = case.max_lateness_weight * max_lateness, Times()
        for number, chain in branch.chains.items():
            vehicle = case.vehicle(number)
            # The chain charges each paid step for the whole duration, so the part before the step is taken off again.
            steps = [step for k, step in enumerate(vehicle.overtime) if (number, k) in branch.paid_steps]
            pay_rate = vehicle.duration_cost + sum(rate for _, rate in steps)
            if (result := chain.cheapest([windows[stage.event] for stage in chain.stages], pay_rate)) is None:
                return None
            chain_cost, chain_times = result
            bound += chain_cost - sum(exact(rate) * case.rounded(length) for length, rate in steps)
            if not chain.travel_cost:
                # The chain leaves out the travel of a vehicle that has no traffic, whose cost is constant.
                bound += exact(vehicle.travel_cost) * case.driving_time(number, earliest_times)
            relaxed_times |= {event: _nearest(windows[event], time) for event, time in chain_times.items()}
        if not self._may_improve(bound := max(bound, quick_bound)):
            return None
        rules = replace(branch.rules, windows=windows)
        return replace(branch, rules=rules, lower_bound=bound, max_lateness=max_lateness), relaxed_times

    def _split(self, branch: _Branch, relaxed_times: Times, valid_times: Times) -> list[_Branch]:
        """Returns two branches that together keep all schedules of this one, but each have a tighter relaxation.

        `valid_times` are the earliest schedule from the relaxed times on. The result is empty if the relaxed times are
        valid themselves, and the relaxation has charged for their overtime and largest lateness.
        """
        case, rules = self.case, branch.rules
        # Split on a step of overtime that the relaxed times reach without paying for it.
        for number in case.routes:
            start, end = (number, "start"), (number, "end")
            for k, (unrounded_length, _) in enumerate(case.vehicle(number).overtime):
                step, length = (number, k), case.rounded(unrounded_length)
                if relaxed_times[end] - relaxed_times[start] > length and step not in branch.decided_steps:
                    branch = replace(branch, decided_steps=branch.decided_steps | {step})
                    shorter = replace(rules, lags=[*rules.lags, (end, start, -length, "overtime")])
                    longer = replace(rules, lags=[*rules.lags, (start, end, length, "overtime")])
                    return [
                        replace(branch, rules=shorter),
                        replace(branch, rules=longer, paid_steps=branch.paid_steps | {step}),
                    ]
        # Otherwise split on the largest lateness or on one event's time, whichever the relaxation misses by more.
        event = max(relaxed_times, key=lambda event: valid_times[event] - relaxed_times[event])
        delay = valid_times[event] - relaxed_times[event]
        unpaid_lateness = self._largest_lateness(valid_times) - branch.max_lateness
        if case.max_lateness_weight and unpaid_lateness > max(delay, case.tick / 2):
            middle = self._middle(branch.max_lateness, unpaid_lateness)
            # Either every visit is less than `middle` late, or the largest lateness is paid for as at least `middle`.
            less_late: dict[Event, tuple[Decimal, Decimal]] = {
                name: (-INFINITY, due + middle - case.tick) for name, due in self.due.items()
            }
            return [_narrowed(branch, less_late), replace(branch, max_lateness=middle)]
        if delay <= case.tick / 2:
            return []
        middle = self._middle(relaxed_times[event], delay)
        return [_narrowed(branch, {event: span}) for span in ((-INFINITY, middle - case.tick), (middle, INFINITY))]

    def _middle(self, low: Decimal, width: Decimal) -> Decimal:
        """Returns `low` plus half of `width`, with that half rounded up to whole ticks."""
        return low + (width / 2 / self.case.tick).to_integral_value(ROUND_CEILING) * self.case.tick


def _least_lag(lag: Decimal | Drive, low: Decimal, high: Decimal) -> Decimal:
    """Returns the least time that the lag takes if its first event is between `low` and `high`."""
    if not isinstance(lag, Drive):
        return lag
    # A travel time is piecewise linear, so it is least at an end of the range or where its slope changes.
    bends = (time - lag.before for time in lag.road.departures)
    times = [low, *(time for time in bends if low < time < high)]
    if high.is_finite():
        times.append(high)
    return min(lag.unrounded(time) - time for time in times)


def _narrowed(branch: _Branch, spans: dict[Event, tuple[Decimal, Decimal]]) -> _Branch:
    """Returns the branch with the windows of each of these events cut to its span."""
    windows = {event: within(branch.rules.windows[event], *span) for event, span in spans.items()}
    return replace(branch, rules=replace(branch.rules, windows=branch.rules.windows | windows))


def _nearest(windows: Spans, time: Decimal) -> Decimal:
    """Returns the time within the windows that is nearest to `time`, which a float's error may have put outside."""
    return min((min(max(time, low), high) for low, high in windows), key=lambda inside: abs(inside - time))
