"""The schedule of routes that belong together. Where the solution does not say, their pauses get the cheapest legs."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial

from sdtn_vrp._check import cost, departures, late, times
from sdtn_vrp._check.case import ENDLESS, Case, Event, Times
from sdtn_vrp._check.cheapest import cheapest
from sdtn_vrp._check.driving import driving_faults
from sdtn_vrp._check.loads import heavy_legs
from sdtn_vrp._check.resting import Resting
from sdtn_vrp._check.rules import Lag, OnArrival, Placing, Rules, rules_of, with_breaks, within
from sdtn_vrp._model import Break
from sdtn_vrp._model.records import traffic_for

_EFFORT, _EFFORT_A_BREAK = 300_000, 100  # events that may be timed in the search for legs, and tries beyond those
_TRIES_A_FLOW = 5
_FEW_SHARING = 6  # So many routes are timed together if they share nothing but the largest lateness.
_TRIES_SHARING = 300  # That gets only so many tries, since the places of all their breaks multiply.
_FEW_ROUTES = 4  # of which each may be the first to be shortened


@dataclass(frozen=True)
class Timing:
    times: Times = field(default_factory=dict)  # empty if there is no schedule
    faults: list[str] = field(default_factory=list)
    excuses: list[str] = field(default_factory=list)  # the faults that a late day can't avoid
    is_open: bool = False  # the solution leaves some time unsaid
    rules: Rules | None = None  # A valid timing has those that it obeys, and the places of its breaks.
    placing: Placing = field(default_factory=list)


class _Search:
    def __init__(self, case: Case, is_compact: bool) -> None:
        self.case, self.rules, self.is_compact = case, rules_of(case), is_compact
        visits = [case.visits[stop.id] for route in case.routes.values() for stop in route.visits]
        is_paid, is_due = (
            any(case.vehicle(k).duration_cost for k in case.routes),
            any(v.due is not None for v in visits),
        )
        is_soft = any(case.vehicle(k).overtime for k in case.routes) or any(v.wanted_from is not None for v in visits)
        self.is_open = not self.rules.stated.keys() >= self.rules.windows.keys()
        is_metered = case.has_traffic and any(
            own.travel_cost or own.max_travel is not None for own in map(case.vehicle, case.routes)
        )
        self.is_priced, self.dodges = is_paid or is_due or is_soft or is_metered, is_paid or is_soft or is_metered
        self.trades = self.is_open and not is_compact and (is_soft or (is_paid and (is_due or len(case.routes) > 1)))
        self.breaks = [(k, pause) for k in case.routes for pause in case.vehicle(k).breaks]
        self.breaks.sort(key=lambda own: (own[0], self._first_start(*own)))
        self.legs = [[side for leg in self._legs(*own) for side in self._sides(*own, leg)] for own in self.breaks]
        self.heavy = {(k, pause.id): heavy_legs(case, k, pause) for k, pause in self.breaks}
        self.resting = [k for k in case.routes if case.vehicle(k).rest]
        self.rest_faults: list[str] = []
        self.least = ENDLESS  # the cost of the best timing so far that needs no excuse
        self.tries = _EFFORT // len(self.rules.windows) + _EFFORT_A_BREAK * (len(self.breaks) + len(self.resting))
        has_facts = any(lock.start is not None for lock in case.locks.values())
        self.may_run_late = case.solution.now is not None or has_facts

    def _first_start(self, number: int, pause: Break) -> Decimal:
        opens, after = self.case.rounded(self.case.vehicle(number).shift[0] or 0), pause.after and (pause.after[0] or 0)
        first = max(
            min(map(self.case.bounds, pause.windows))[0],
            -ENDLESS if after is None else opens + self.case.rounded(after),
        )
        return self.rules.stated.get((number, "break", pause.id), first)

    def _legs(self, number: int, pause: Break) -> list[int]:
        """Those that its stated start allows. If a route has all its times but this one, the break must be skipped."""
        legs, stated = self.case.legs_of(number), self.rules.stated
        events: list[Event] = [legs[0].origin, *(leg.target for leg in legs)]
        skipped = [len(legs), -1] * pause.may_skip
        if (start := stated.get((number, "break", pause.id))) is None:
            is_listed = any(stop.id == pause.id for stop in self.case.routes[number].breaks)
            is_timed = not is_listed and stated.keys() >= set(events) and not self.rules.facts.issuperset(events)
            return [*skipped[:1], *range(0 if is_timed else len(legs)), *skipped[1:]]
        first = max((k for k, event in enumerate(events) if stated.get(event, ENDLESS) < start), default=-1)
        last = (
            min((k for k, event in enumerate(events) if stated.get(event, -ENDLESS) > start), default=len(events)) - 1
        )
        fitting = [k for k in range(last, first - 1, -1) if 0 <= k < len(legs) or pause.may_skip]
        return fitting or [min(max(first, 0), len(legs) - 1)]

    def _sides(self, number: int, pause: Break, place: int) -> list[int]:
        """In traffic a break is taken before the leg's drive, or after it."""
        legs, stated = self.case.legs_of(number), self.rules.stated
        if not (traffic_for(self.case.problem, self.case.vehicle(number)) and 0 <= place < len(legs)):
            return [place]
        if (start := stated.get((number, "break", pause.id))) is None or legs[place].origin not in stated:
            return [place, OnArrival(place)]
        leaves = self.case.leaves(number, legs[place], stated)
        return [
            place
            if start + self.case.rounded(pause.duration) <= leaves
            and start < leaves + (legs[place].drive or legs[place].travel)
            else OnArrival(place)
        ]

    def _coarse(self, rules: Rules) -> Rules:
        """A time that was cut down to a whole number stands for any up to the next."""
        if not self.case.solution.whole_units or self.case.tick == 1:
            return rules
        spans = {
            e: within(rules.windows[e], t, t + 1 - self.case.tick)
            for e, t in rules.stated.items()
            if e in rules.windows
        }
        return replace(rules, windows=rules.windows | spans, stated={})

    def judge(self, placing: Placing, rests: Sequence[Lag] = ()) -> Timing:
        case, rules = self.case, self._coarse(with_breaks(self.case, self.rules, placing))
        rules = replace(rules, lags=[*rules.lags, *rests])
        too_heavy = []
        for number, pause, leg in placing:
            if leg in self.heavy[number, pause.id] and not late.has_begun(case, rules, number, pause):
                too_heavy.append(
                    f"{case.label((number, 'break', pause.id))} is taken with more than its max_load on board"
                )
                if not (self.may_run_late and late.excuses_load(case, placing, number, pause)):
                    return Timing(faults=too_heavy[-1:])
        needs_excuses = self.may_run_late and not self._can_be_kept(rules)
        eased = late.excused(case, rules, placing, rests) if needs_excuses else rules
        found, obstacle = times.earliest(case, eased)
        if obstacle:
            return Timing(faults=[obstacle])
        if (faults := list(times.faults(case, eased, found))) or len(placing) < len(self.breaks):
            return Timing(found, faults)
        found = found if case.has_traffic else self._cheaper(eased, found)
        excuses = [*too_heavy, *times.faults(case, rules, found)] if self.may_run_late else []
        return Timing(found, [], excuses, rules=eased, placing=placing)

    def _can_be_kept(self, rules: Rules) -> bool:
        """Returns whether open times can obey all these rules. Nothing is then excused, however much it would save."""
        if not self.is_open:
            return False
        found, obstacle = times.earliest(self.case, rules)
        return not (obstacle or any(times.faults(self.case, rules, found)))

    def _cheaper(self, rules: Rules, found: Times) -> Times:
        """Returns a schedule that costs no more than this earliest one."""
        case = self.case
        self.tries -= _TRIES_A_FLOW * len(case.routes) * self.trades
        turns = range(len(case.routes) if len(case.routes) <= _FEW_ROUTES else 1)
        found = min((times.shortened(case, rules, found, turn) for turn in turns), key=self._cost)
        return cheapest(case, rules, found) if self.trades else found

    def _cost(self, found: Times) -> Decimal:
        return (
            cost.of_times(self.case, found) if len(self.case.routes) > 1 or self.breaks or self.resting else Decimal(0)
        )

    def timings(self) -> Iterator[Timing]:
        """The valid ones, depth first. In a late day, only all breaks together show what is excused."""
        stack: list[Placing] = [[]]
        while stack and self.tries > 0:
            placing = stack.pop()
            is_whole = len(placing) == len(self.breaks)
            if is_whole or (placing and len(self.legs[len(placing) - 1]) > 1 and not self.may_run_late):
                self.tries -= 1
                if (timing := self.judge(placing)).faults:
                    continue
            if is_whole:
                yield from self._rested(placing, timing) if self.resting else [timing]
            else:
                stack += reversed([own for leg in self.legs[len(placing)] for own in self._with_next(placing, leg)])

    def _is_timed(self, number: int, placing: Placing) -> bool:
        """Whether the solution states all the times on its way."""
        legs = self.case.legs_of(number)
        events = [legs[0].origin, *(leg.target for leg in legs)]
        events += [(k, "break", own.id) for k, own, leg in placing if k == number and 0 <= leg < len(legs)]
        return self._coarse(self.rules).stated.keys() >= set(events)

    def _rested(self, placing: Placing, timing: Timing) -> Iterator[Timing]:
        """Routes that have their times are judged by those. The others get each way to rest that may be cheaper."""
        untimed = [number for number in self.resting if not self._is_timed(number, placing)]
        for number in (number for number in self.resting if number not in untimed):
            if faults := list(driving_faults(self.case, number, self.rules, timing.times)):
                self.rest_faults = faults
                return
        last = timing

        def timed(lags: list[Lag]) -> Times:
            nonlocal last
            self.tries -= 1
            last = self.judge(placing, lags) if self.tries > 0 else Timing()
            return {} if last.faults or not last.times or self._cost(last.times) >= self.least else last.times

        ways, taken = [iter([list[Lag]()])], [list[Lag]()]  # for each route so far: its other ways, and all lags before
        while ways:
            if (way := next(ways[-1], None)) is None:
                del ways[-1], taken[-1]
            elif len(ways) <= len(untimed):
                taken.append(lags := taken[-1] + way)
                resting = Resting(self.case, untimed[len(ways) - 1], placing)
                ways.append(resting.ways(lambda own, lags=lags: timed(lags + own)))  # type: ignore[misc]
            elif not untimed or timed(taken[-1] + way):
                self.least = self.least if last.excuses else min(self.least, self._cost(last.times))
                yield last

    def _with_next(self, placing: Placing, leg: int) -> Iterator[Placing]:
        """Last on that leg, and then ahead of each other there, unless the times of both are stated."""
        number, pause = self.breaks[len(placing)]
        yield [*placing, (number, pause, leg)]
        for k, (route, other, own) in enumerate(placing if 0 <= leg < len(self.case.legs_of(number)) else ()):
            is_stated = self.rules.stated.keys() >= {(number, "break", pause.id), (number, "break", other.id)}
            if (route, own) == (number, leg) and not (is_stated or self.is_compact):
                yield [*placing[:k], (number, pause, leg), *placing[k:]]

    def best(self) -> Timing:
        is_open = (self.is_priced or self.may_run_late) and self.is_open
        timings = self.timings() if is_open else itertools.islice(self.timings(), 1)
        if self.case.has_traffic and self.is_open and self.dodges:
            return self._cheapest_in_traffic(timings) or self._failure()
        score = partial(departures.score, self.case) if self.case.has_traffic else self._cost
        best = min(timings, key=lambda own: (len(own.excuses), score(own.times)), default=None)
        return best or self._failure()

    def _cheapest_in_traffic(self, timings: Iterable[Timing]) -> Timing | None:
        """Returns the cheapest times for any of these earliest timings that need the fewest excuses."""
        dodger, fewest = departures.DepartureSearch(self.case), list[Timing]()
        for timing in timings:
            if fewest and len(timing.excuses) < len(fewest[0].excuses):
                dodger, fewest = departures.DepartureSearch(self.case), []
            if timing.rules and not (fewest and len(timing.excuses) > len(fewest[0].excuses)):
                self.tries -= _TRIES_A_FLOW * len(self.case.routes)
                dodger.add(timing.rules, timing.placing, timing.times)
                fewest.append(timing)
        if not fewest:
            return None
        number, found = dodger.best()
        return replace(fewest[number], times=found)

    def _failure(self) -> Timing:
        case, stated = self.case, self.rules.stated
        known = [
            (k, p, legs[0]) for (k, p), legs in zip(self.breaks, self.legs, strict=True) if (k, "break", p.id) in stated
        ]
        if (timing := self.judge(known)).faults:
            return timing
        if self.rest_faults:
            return Timing(timing.times if len(known) == len(self.breaks) else {}, self.rest_faults)
        names = " and ".join(case.label((k, "break", p.id)) for k, p in self.breaks if (k, "break", p.id) not in stated)
        if self.resting and self.is_open:
            whose = " and ".join(map(case.route_label, self.resting[:_FEW_ROUTES]))
            cause = "there is no time" if self.tries > 0 else "there are too many ways; state the times"
            return Timing(faults=[f"for the rests{' and breaks' * bool(names)} of {whose}, {cause}"])
        cause = "there is no time for it" if self.tries > 0 else "there are too many ways to try; state its start"
        cause = "it can't be skipped" if stated.keys() >= self.rules.windows.keys() else cause
        return Timing(faults=[f"{names} has no stated start, and {cause}"])


def _whole_score(case: Case, times: Times) -> departures.Score:
    """In traffic, the times also decide how long the vehicles drive."""
    return departures.score(case, times) if case.has_traffic else (Decimal(0), cost.of_times(case, times))


def _with_shared_lateness(case: Case, found: Times) -> Times:
    """Returns these times, or cheaper ones. A weight on the largest lateness makes one cost of all routes' times."""
    if not case.worst_weight or len(case.routes) > _FEW_SHARING:
        return found
    search = _Search(case, is_compact=False)
    search.tries = min(search.tries, _TRIES_SHARING)
    together = search.best()
    if together.faults or together.excuses or not together.times:
        return found
    return min(found, together.times, key=partial(_whole_score, case))


def timing_of(case: Case, is_compact: bool = False) -> Timing:
    """Open times are the cheapest, or else compact, with breaks in the order of their windows."""
    searches = [_Search(part, is_compact) for part in case.parts()]
    parts = [search.best() for search in searches]
    found = {event: time for part in parts for event, time in part.times.items()}
    is_plain = all(part.times and not (part.faults or part.excuses) for part in parts)
    if is_plain and not is_compact and len(parts) > 1 and any(search.is_open for search in searches):
        found = _with_shared_lateness(case, found)
    return Timing(
        found if all(part.times for part in parts) else {},
        [fault for part in parts for fault in part.faults],
        [excuse for part in parts for excuse in part.excuses],
        any(search.is_open for search in searches),
    )
