"""Whether a route's times leave its driver the rests that are due. Any time without driving or service may be one."""

import itertools
from collections.abc import Iterator
from decimal import Decimal

from sdtn_vrp._check.case import ENDLESS, Case, Leg, Times, exact, text
from sdtn_vrp._check.rules import Rules, Spans

_ZERO = Decimal(0)
_State = tuple[
    Decimal, Decimal, Decimal, Decimal
]  # the time, the travel left, the driving since a rest, and idle since


class _Driver:
    def __init__(self, case: Case, number: int) -> None:
        self.limit, self.duration = case.rest(number)
        self.slack = case.tick / 1000

    def stand(self, state: _State, until: Decimal) -> _State:
        time, left, clock, since = state
        time = max(time, until)
        return time, left, _ZERO if time + self.slack >= since + self.duration else clock, since

    def drive(self, state: _State, until: Decimal) -> _State:
        while state[1] and state[0] < until:
            time, left, clock, since = state
            stint = min(left, self.limit - clock, until - time)
            state = (time + stint, left - stint, clock + stint, time + stint)
            state = state if stint else self.stand((time, left, clock, since), since + self.duration)
        return state

    def clock_after(self, travel: Decimal, clock: Decimal, span: tuple[Decimal, Decimal], pauses: Spans) -> Decimal:
        """The least driving since a rest at the end of a leg within this span. Endless if it can't be driven."""
        states = {(span[0], travel, clock, span[0])}
        for start, end in sorted(pauses):
            states = {self.stand(self.drive(state, start), end) if state[1] else state for state in states}
            states |= {self.stand(state, state[3] + self.duration) for state in states if state[1]}
            states = {s for s in states if not any(own != s and all(map(Decimal.__le__, own, s)) for own in states)}
        ends = (self.stand(self.drive(state, ENDLESS), span[1]) for state in states)
        return min((clock for time, _, clock, _ in ends if time <= span[1] + self.slack), default=ENDLESS)


def stated_rests(case: Case, number: int, leg: Leg, times: Times) -> Spans:
    """Those that lie on this leg."""
    duration, slack = case.rest(number)[1], case.tick / 1000
    first, last = times[leg.origin] + leg.service - slack, times[leg.target] - leg.setup - duration + slack
    starts = (exact(stop.start) for stop in case.routes[number].rests if stop.start is not None)
    return [(start, start + duration) for start in starts if first <= start <= last]


def clocks(case: Case, number: int, times: Times) -> Iterator[tuple[Leg, Decimal, bool]]:
    """Each leg, the driving since a rest as it begins, and whether its times leave room for the rests that are due.

    After a leg that was quicker than that, no more than the limit counts.
    """
    driver, clock = _Driver(case, number), _ZERO
    starts = ((times.get((number, "break", own.id)), own) for own in case.vehicle(number).breaks)
    breaks = [(start, start + case.rounded(own.duration)) for start, own in starts if start is not None]
    for leg in case.legs_of(number):
        leaves, arrives = times[leg.origin] + leg.service, times[leg.target] - leg.setup
        pauses = stated_rests(case, number, leg, times) + [
            own for own in breaks if times[leg.origin] <= own[0] < arrives
        ]
        after = driver.clock_after(leg.travel, clock, (leaves, arrives), pauses)
        yield leg, clock, after.is_finite()
        if not after.is_finite():
            ends = [end for start, end in pauses if end - start >= driver.duration]
            after = min(leg.travel, max(arrives - max(ends), _ZERO)) if ends else clock + leg.travel
        clock = min(after, driver.limit)


def driving_faults(case: Case, number: int, rules: Rules, times: Times) -> Iterator[str]:
    """The first leg that is too quick, among those that do not lie behind, and each stated rest that is on no leg."""
    legs, (limit, duration), name = case.legs_of(number), case.rest(number), case.route_label(number)
    past = max((rank for rank, leg in enumerate(legs, 1) if leg.target in rules.facts), default=0)
    for leg, clock, fits in itertools.islice(clocks(case, number, times), past, None):
        if not fits:
            yield (
                f"{name} must rest for {text(duration)} after driving {text(limit)}, but has no time for that between "
                f"{case.label(leg.origin)} and {case.label(leg.target)}: it has driven {text(clock)} since a rest, and "
                f"that leg takes {text(leg.travel)}"
            )
            break
    fitting = {start for leg in legs for start, _ in stated_rests(case, number, leg, times)}
    now = -ENDLESS if case.solution.now is None else exact(case.solution.now)
    for start in (exact(stop.start) for stop in case.routes[number].rests if stop.start is not None):
        if start not in fitting and start > now:
            yield f"the rest of {name} at {text(start)} does not lie between two of its stops"
