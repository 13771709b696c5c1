"""Checks the times that a solution states, and finds the cheapest values for those that it leaves *open*.

Each set of routes that constraints join is searched separately. The search tries *placings*, which give each break a
*place*, and for each placing the ways to rest (resting.py). A place is the index of a leg. A skipped break has the
place -1 before the departure, or the number of legs after the return. Each such choice gives a set of `Rules`, whose
earliest schedule shows whether it is valid (times.py). The cheapest times then come from cheapest.py, or in traffic
from departures.py. The work is counted in *tries*, each of which is about one earliest schedule.

A *fact* is a start that has really happened. A day *may run late* if it can have facts, because the solution has a
`now` or a lock has a `start`. An *excuse* is a fault that the facts make unavoidable (late.py). A *lag* (a, b, least,
reason) requires time[b] >= time[a] + least.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial

from sdtn_vrp._check import cost, departures, late, times
from sdtn_vrp._check.case import INFINITY, Case, Event, Times
from sdtn_vrp._check.cheapest import cheapest
from sdtn_vrp._check.driving import driving_faults
from sdtn_vrp._check.loads import heavy_legs
from sdtn_vrp._check.resting import RestSearch
from sdtn_vrp._check.rules import Lag, OnArrival, Placing, Rules, rules_of, with_breaks, within
from sdtn_vrp._model import Break

_EFFORT = 300_000  # A search gets this number of tries, divided by the number of its events.
_TRIES_PER_BREAK = 100  # It gets this many more for each break, and for each route with a rule for rests.
_TRIES_PER_OPTIMISATION = 5  # A minimum-cost flow or a start of the departure search uses this many for each route.
_MOST_SHARING_ROUTES = 6  # Up to this many routes are timed together if all that they share is the largest lateness.
_SHARING_TRIES = 300  # That search gets at most this many tries, since the places of all their breaks multiply.
# Among up to this many routes, each is tried as the first to be shortened. A fault about rests names at most as many.
_FEW_ROUTES = 4
_DURATION_RATES = Decimal("1e-6"), Decimal("1e6")


@dataclass(frozen=True)
class Timing:
    """A `Timing` is the result of timing some routes: a schedule, and what is wrong with it."""

    times: Times = field(default_factory=dict)  # This is empty if there is no schedule.
    faults: list[str] = field(default_factory=list)
    excuses: list[str] = field(default_factory=list)
    has_open_times: bool = False  # A stop, a departure or a return has no stated time. Only `timing_of` sets this.
    # Within a search, a valid timing with all breaks placed also has the rules that it obeys, and its placing.
    rules: Rules | None = None
    placing: Placing = field(default_factory=list)


def _may_take(pause: Break, place: int, leg_count: int) -> bool:
    """Returns whether the break may have this place on a route with so many legs. Each break may have any leg."""
    return 0 <= place < leg_count or pause.may_skip or (place == leg_count and pause.miss_cost is not None)


class _Search:
    """A `_Search` finds the best timing of a case's routes, over the places of their breaks and rests.

    With `is_compact`, it skips the minimum-cost flow, and does not try other orders of the breaks that share a leg.
    """

    def __init__(self, case: Case, is_compact: bool) -> None:
        self.case, self.rules, self.is_compact = case, rules_of(case), is_compact
        self.has_open_times = not self.rules.stated.keys() >= self.rules.windows.keys()

        # Find out which costs depend on the times, and so which methods are needed.
        visits = [case.visits[stop.id] for route in case.routes.values() for stop in route.visits]
        vehicles = [case.vehicle(k) for k in case.routes]
        has_paid_time = any(vehicle.duration_cost for vehicle in vehicles)
        has_due_times = any(visit.due is not None for visit in visits)
        has_overtime = any(vehicle.overtime for vehicle in vehicles)
        has_earliness = any(visit.wanted_from is not None for visit in visits)
        counts_driving_time = case.has_traffic and any(v.travel_cost or v.max_travel is not None for v in vehicles)
        weights, has_gaps = case.problem.weights, any(link.gap_cost for link in case.links)
        self.shares_durations = bool(case.problem.drivers or weights.max_duration)
        has_other_pay = has_gaps or self.shares_durations or any(vehicle.waiting_cost for vehicle in vehicles)
        prices_returns = weights.makespan or weights.max_idle or any(v.return_due is not None for v in vehicles)
        may_miss_breaks = any(pause.miss_cost for vehicle in vehicles for pause in vehicle.breaks)
        self.may_gain_by_waiting = (
            has_paid_time or has_overtime or has_earliness or counts_driving_time or has_other_pay
        )
        self.has_time_costs = bool(self.may_gain_by_waiting or has_due_times or prices_returns or may_miss_breaks)
        # Where costs pull against each other, shortening the routes is not enough to find the cheapest times.
        has_trade_offs = has_overtime or has_earliness or (has_paid_time and (has_due_times or len(case.routes) > 1))
        has_trade_offs = has_trade_offs or has_other_pay or bool(has_paid_time and prices_returns)
        self.needs_flow = self.has_open_times and not is_compact and has_trade_offs

        # The breaks are placed in this order. `places[k]` lists the places to try for `breaks[k]`.
        self.breaks = [(k, pause) for k in case.routes for pause in case.vehicle(k).breaks]
        self.breaks.sort(key=lambda entry: (entry[0], self._first_start(*entry)))
        self.places = [
            [place for leg in self._possible_legs(k, pause) for place in self._sides_of_drive(k, pause, leg)]
            for k, pause in self.breaks
        ]
        # On these legs, more is on board than the break's `max_load`.
        self.heavy_legs = {(k, pause.id): heavy_legs(case, k, pause) for k, pause in self.breaks}
        self.resting_routes = [k for k in case.routes if case.vehicle(k).rest]
        self.rest_faults: list[str] = []  # These are the latest faults in the rests of a route with stated times.
        self.best_cost = INFINITY  # This is the least cost so far of a timing with rests that needs no excuse.
        extra_tries = _TRIES_PER_BREAK * (len(self.breaks) + len(self.resting_routes))
        self.tries_left = _EFFORT // len(self.rules.windows) + extra_tries
        self.may_run_late = case.may_run_late

    def _first_start(self, number: int, pause: Break) -> Decimal:
        """Returns the break's stated start, or else the earliest that its windows and `after` allow, for sorting."""
        case = self.case
        earliest = min(map(case.bounds, pause.windows))[0]
        if pause.after is not None:
            shift_start = case.rounded(case.vehicle(number).shift[0] or 0)
            earliest = max(earliest, shift_start + case.rounded(pause.after[0] or 0))
        return self.rules.stated.get((number, "break", pause.id), earliest)

    def _route_events(self, number: int) -> list[Event]:
        """Returns the route's departure, stops and return in order. Leg k leads from event k to event k + 1."""
        legs = self.case.legs_of(number)
        return [legs[0].origin, *(leg.target for leg in legs)]

    def _possible_legs(self, number: int, pause: Break) -> list[int]:
        """Returns the places that the stated times leave for a break, in the order in which to try them.

        If a route states all its times and does not list the break, the break must be skipped, unless all those times
        are facts. The result is empty if such a break may not be skipped. If a stated start fits no place, the result
        is the nearest leg, on which the fault is then reported.
        """
        leg_count, events, stated = len(self.case.legs_of(number)), self._route_events(number), self.rules.stated
        if (start := stated.get((number, "break", pause.id))) is None:
            is_listed = any(stop.id == pause.id for stop in self.case.routes[number].breaks)
            must_skip = not is_listed and stated.keys() >= set(events) and not self.rules.facts.issuperset(events)
            legs = [] if must_skip else list(range(leg_count))
            return [place for place in (leg_count, *legs, -1) if _may_take(pause, place, leg_count)]
        # The break lies after the last event that is stated to be earlier, and before the first that is stated to be
        # later. The departure is event 0, so -1 and `leg_count` come out as the places of a skipped break.
        last_before = max((k for k, event in enumerate(events) if stated.get(event, INFINITY) < start), default=-1)
        events_after = (k for k, event in enumerate(events) if stated.get(event, -INFINITY) > start)
        first_after = min(events_after, default=len(events))
        places = [k for k in reversed(range(last_before, first_after)) if _may_take(pause, k, leg_count)]
        return places or [min(max(last_before, 0), leg_count - 1)]

    def _sides_of_drive(self, number: int, pause: Break, place: int) -> list[int]:
        """Returns the variants of a place to try. A break at a stop comes before its leg's drive or `OnArrival`.

        If the starts of the break and of the leg's origin are both stated, they decide which of the two it is.
        """
        case, legs, stated = self.case, self.case.legs_of(number), self.rules.stated
        if not (case.takes_breaks_at_stops(number) and 0 <= place < len(legs)):
            return [place]
        leg = legs[place]
        if pause.at_stop and len(legs) > 1 and place in (0, len(legs) - 1):  # The route's two ends are no stops.
            return [place if place else OnArrival(place)]
        if (start := stated.get((number, "break", pause.id))) is None or leg.origin not in stated:
            return [place, OnArrival(place)]
        # The break comes before the drive if it is over when the drive begins, and starts before the arrival.
        departure = case.drive_start(number, leg, stated)
        ends_by_departure = start + case.rounded(pause.duration) <= departure
        if ends_by_departure and start < departure + (leg.drive or leg.travel):
            return [place]
        return [OnArrival(place)]

    def _widen_whole_units(self, rules: Rules) -> Rules:
        """Returns the rules with each stated time made a window, if the solution's times were cut to whole numbers.

        Such a time stands for any time that the problem's decimals allow before the next whole number, and the result
        has no stated times. For other solutions, and in a problem with 0 decimals, the rules are unchanged.
        """
        if not self.case.solution.whole_units or self.case.tick == 1:
            return rules
        windows = {
            event: within(rules.windows[event], time, time + 1 - self.case.tick)
            for event, time in rules.stated.items()
            if event in rules.windows
        }
        return replace(rules, windows=rules.windows | windows, stated={})

    def judge(self, placing: Placing, rest_lags: Sequence[Lag] = ()) -> Timing:
        """Returns the timing of the routes with the breaks at these places, and with these lags for rests.

        If `placing` lacks some breaks, the timing has only the earliest schedule and its faults. Otherwise a valid
        schedule is also made cheaper, except in traffic, where `_cheapest_in_traffic` does that afterwards.
        """
        case = self.case
        rules = self._widen_whole_units(with_breaks(case, self.rules, placing))
        rules = replace(rules, lags=[*rules.lags, *rest_lags])
        load_excuses = []
        for number, pause, place in placing:
            if place in self.heavy_legs[number, pause.id] and not late.has_begun(case, rules, number, pause):
                fault = f"{case.label((number, 'break', pause.id))} is taken with more than its max_load on board"
                if not (self.may_run_late and late.is_load_excused(case, placing, number, pause)):
                    return Timing(faults=[fault])
                load_excuses.append(fault)
        needs_excuses = self.may_run_late and not self._can_be_kept(rules)
        eased_rules = late.eased_rules(case, rules, placing, rest_lags) if needs_excuses else rules
        schedule, fault = times.earliest(case, eased_rules)
        if fault:
            return Timing(faults=[fault])
        if (faults := list(times.faults(case, eased_rules, schedule))) or len(placing) < len(self.breaks):
            return Timing(schedule, faults)
        if not case.has_traffic:
            schedule = self._cheaper(eased_rules, schedule)
        excuses = [*load_excuses, *times.faults(case, rules, schedule)] if self.may_run_late else []
        return Timing(schedule, [], excuses, rules=eased_rules, placing=placing)

    def _can_be_kept(self, rules: Rules) -> bool:
        """Returns whether there are open times, and they can be chosen so that all these rules hold.

        Nothing is then excused, however much that would save.
        """
        if not self.has_open_times:
            return False
        schedule, fault = times.earliest(self.case, rules)
        return not (fault or any(times.faults(self.case, rules, schedule)))

    def _cheaper(self, rules: Rules, earliest_times: Times) -> Times:
        """Returns a schedule that costs no more than the earliest one, which must be valid and without traffic."""
        case = self.case
        first_routes = range(len(case.routes) if len(case.routes) <= _FEW_ROUTES else 1)
        schedule = min((times.shortened(case, rules, earliest_times, first) for first in first_routes), key=self._cost)
        if not self.needs_flow:
            return schedule
        self.tries_left -= _TRIES_PER_OPTIMISATION * len(case.routes)
        # The flow can't see a cost that several durations share. So each also gets a small rate, and then a large one.
        for duration_rate in _DURATION_RATES if self.shares_durations else (Decimal(0),):
            schedule = cheapest(case, rules, schedule, duration_rate)
        return schedule

    def _cost(self, schedule: Times) -> Decimal:
        """Returns the cost by which schedules are compared.

        For a single route without breaks or rests there is nothing to compare, so the result is 0.
        """
        has_choices = len(self.case.routes) > 1 or self.breaks or self.resting_routes
        return cost.of_times(self.case, schedule) if has_choices else Decimal(0)

    def timings(self) -> Iterator[Timing]:
        """Yields valid timings, by a depth-first search over the places of the breaks, until the tries run out.

        A partial placing that has a fault is pruned. That is not done in a day that may run late, where only all breaks
        together show what is excused.
        """
        stack: list[Placing] = [[]]
        while stack and self.tries_left > 0:
            placing = stack.pop()
            is_complete = len(placing) == len(self.breaks)
            # A partial placing is judged only after a break that had several places, which saves tries.
            last_break_had_choice = placing and len(self.places[len(placing) - 1]) > 1
            if is_complete or (last_break_had_choice and not self.may_run_late):
                self.tries_left -= 1
                if (timing := self.judge(placing)).faults:
                    continue
            if not is_complete:
                places = self.places[len(placing)]
                stack += reversed([child for place in places for child in self._with_next_break(placing, place)])
            elif self.resting_routes:
                yield from self._timings_with_rests(placing, timing)
            else:
                yield timing

    def _is_timed(self, number: int, placing: Placing) -> bool:
        """Returns whether exact times are stated for the route's departure, stops, return and unskipped breaks."""
        leg_count, events = len(self.case.legs_of(number)), self._route_events(number)
        events += [(k, "break", pause.id) for k, pause, place in placing if k == number and 0 <= place < leg_count]
        return self._widen_whole_units(self.rules).stated.keys() >= set(events)

    def _timings_with_rests(self, placing: Placing, timing: Timing) -> Iterator[Timing]:
        """Yields timings that also obey the rules for rests, given the valid `timing` of a placing without them.

        A route whose times are all stated is only checked. If it fails, this sets `rest_faults` and yields nothing. For
        the other routes, it tries each combination of their ways to rest that may cost less than `best_cost`. It lowers
        `best_cost` whenever it yields a cheaper timing that needs no excuse.
        """
        open_routes = [number for number in self.resting_routes if not self._is_timed(number, placing)]
        for number in (number for number in self.resting_routes if number not in open_routes):
            if faults := list(driving_faults(self.case, number, self.rules, timing.times)):
                self.rest_faults = faults
                return
        last_timing = timing

        def times_under(earlier_lags: list[Lag], lags: list[Lag]) -> Times:
            """Sets `last_timing` to the timing under both lists of lags. Returns its times, or none to prune it."""
            nonlocal last_timing
            self.tries_left -= 1
            last_timing = self.judge(placing, earlier_lags + lags) if self.tries_left > 0 else Timing()
            if last_timing.faults or not last_timing.times or self._cost(last_timing.times) >= self.best_cost:
                return {}
            return last_timing.times

        # The stack has an entry for each open route so far: its remaining ways, and the lags of the routes before it.
        # Below those is an entry with one empty way, which starts the search.
        stack: list[tuple[Iterator[list[Lag]], list[Lag]]] = [(iter([[]]), [])]
        while stack:
            ways, earlier_lags = stack[-1]
            if (way := next(ways, None)) is None:
                stack.pop()
            elif len(stack) <= len(open_routes):
                lags = earlier_lags + way
                rest_search = RestSearch(self.case, open_routes[len(stack) - 1], placing)
                stack.append((rest_search.ways(partial(times_under, lags)), lags))
            elif not open_routes or times_under(earlier_lags, way):
                if not last_timing.excuses:
                    self.best_cost = min(self.best_cost, self._cost(last_timing.times))
                yield last_timing

    def _with_next_break(self, placing: Placing, place: int) -> Iterator[Placing]:
        """Yields the placings that add the next of `breaks` at this place.

        The break first goes last on its leg, and then ahead of each other break there, unless both have stated starts.
        """
        number, pause = self.breaks[len(placing)]
        yield [*placing, (number, pause, place)]
        is_on_a_leg = 0 <= place < len(self.case.legs_of(number))
        if is_on_a_leg and not self.is_compact:
            for k, (other_number, other, other_place) in enumerate(placing):
                are_stated = self.rules.stated.keys() >= {(number, "break", pause.id), (number, "break", other.id)}
                if (other_number, other_place) == (number, place) and not are_stated:
                    yield [*placing[:k], (number, pause, place), *placing[k:]]

    def best(self) -> Timing:
        """Returns the cheapest of the valid timings with the fewest excuses, or one with faults if none is found."""
        may_differ = (self.has_time_costs or self.may_run_late) and self.has_open_times
        timings = self.timings() if may_differ else itertools.islice(self.timings(), 1)
        if self.case.has_traffic and self.has_open_times and self.may_gain_by_waiting:
            return self._cheapest_in_traffic(timings) or self._failure()
        score = partial(departures.score, self.case) if self.case.has_traffic else self._cost
        best = min(timings, key=lambda timing: (len(timing.excuses), score(timing.times)), default=None)
        return best or self._failure()

    def _cheapest_in_traffic(self, timings: Iterable[Timing]) -> Timing | None:
        """Runs `DepartureSearch` on the timings that need the fewest excuses. Each timing must have its earliest
        schedule.

        Returns the best of them with its cheapest times, or None if there are no timings.
        """
        search, candidates = departures.DepartureSearch(self.case), list[Timing]()
        for timing in timings:
            if candidates and len(timing.excuses) < len(candidates[0].excuses):
                search, candidates = departures.DepartureSearch(self.case), []
            has_more_excuses = candidates and len(timing.excuses) > len(candidates[0].excuses)
            if timing.rules and not has_more_excuses:
                self.tries_left -= _TRIES_PER_OPTIMISATION * len(self.case.routes)
                search.add(timing.rules, timing.placing, timing.times)
                candidates.append(timing)
        if not candidates:
            return None
        index, schedule = search.best()
        return replace(candidates[index], times=schedule)

    def _failure(self) -> Timing:
        """Returns a timing whose faults say why the search found no valid one.

        It first looks for faults with only the breaks that have a stated start, and then takes any `rest_faults` from
        routes with stated times. If there are none, the cause is the rests and breaks that the search had to place.
        """
        case, stated = self.case, self.rules.stated
        stated_placing = [
            (k, pause, places[0])
            for (k, pause), places in zip(self.breaks, self.places, strict=True)
            if (k, "break", pause.id) in stated
        ]
        if (timing := self.judge(stated_placing)).faults:
            return timing
        if self.rest_faults:
            return Timing(timing.times if len(stated_placing) == len(self.breaks) else {}, self.rest_faults)
        break_events = ((k, "break", pause.id) for k, pause in self.breaks)
        open_breaks = " and ".join(case.label(event) for event in break_events if event not in stated)
        if self.resting_routes and self.has_open_times:
            pauses = "rests and breaks" if open_breaks else "rests"
            routes = " and ".join(map(case.route_label, self.resting_routes[:_FEW_ROUTES]))
            cause = "there is no time" if self.tries_left > 0 else "there are too many ways; state the times"
            return Timing(faults=[f"for the {pauses} of {routes}, {cause}"])
        if not self.has_open_times:
            cause = "it can't be skipped"
        elif self.tries_left > 0:
            cause = "there is no time for it"
        else:
            cause = "there are too many ways to try; state its start"
        return Timing(faults=[f"{open_breaks} has no stated start, and {cause}"])


def _score(case: Case, schedule: Times) -> departures.Score:
    """Returns a score by which to compare schedules. In traffic, it includes how long the vehicles drive."""
    return departures.score(case, schedule) if case.has_traffic else (Decimal(0), cost.of_times(case, schedule))


def _with_shared_maxima(case: Case, schedule: Times) -> Times:
    """Returns this schedule of separately timed parts, or a cheaper one from timing all routes together.

    That can help if the largest lateness or another maximum has a weight, since all routes then share that cost.
    """
    weights = case.problem.weights
    if (
        not (weights.max_lateness or weights.makespan or weights.max_duration or weights.max_idle)
        or len(case.routes) > _MOST_SHARING_ROUTES
    ):
        return schedule
    search = _Search(case, is_compact=False)
    search.tries_left = min(search.tries_left, _SHARING_TRIES)
    joint = search.best()
    if joint.faults or joint.excuses or not joint.times:
        return schedule
    return min(schedule, joint.times, key=partial(_score, case))


def timing_of(case: Case, is_compact: bool = False) -> Timing:
    """Returns a schedule for all routes, with its faults and excuses. It has no times if any route has no schedule.

    Open times get their cheapest values. With `is_compact`, and without traffic, paid routes are only made as short as
    they can be with no more lateness than in the earliest schedule. `is_compact` also keeps the breaks that share a leg
    in the order of their windows.
    """
    searches = [_Search(part, is_compact) for part in case.parts()]
    timings = [search.best() for search in searches]
    schedule = {event: time for timing in timings for event, time in timing.times.items()}
    has_open_times = any(search.has_open_times for search in searches)
    keeps_all_rules = all(timing.times and not (timing.faults or timing.excuses) for timing in timings)
    if keeps_all_rules and not is_compact and len(timings) > 1 and has_open_times:
        schedule = _with_shared_maxima(case, schedule)
    return Timing(
        schedule if all(timing.times for timing in timings) else {},
        [fault for timing in timings for fault in timing.faults],
        [excuse for timing in timings for excuse in timing.excuses],
        has_open_times,
    )
