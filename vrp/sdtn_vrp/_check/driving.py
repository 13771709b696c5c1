"""Checks that a route's given times leave its driver enough time for the rests that are due.

Any long enough time without driving or service counts as a rest, whether the solution lists it or not. A *pause* is a
break or a listed rest, during which the vehicle can't drive. `since_rest` is always the time that has been driven since
the last rest, or since the departure. resting.py handles routes whose times are not all given.
"""

import itertools
from collections.abc import Iterator
from decimal import Decimal

from sdtn_vrp._check.case import INFINITY, Case, Leg, Times, exact, text
from sdtn_vrp._check.rules import Rules, Spans

_ZERO = Decimal(0)
# The state of a driver on a leg is (the time, the travel that is left, `since_rest`, the time since which the driver
# has been idle). In each of the four, less is better.
_State = tuple[Decimal, Decimal, Decimal, Decimal]


class _Driver:
    """A `_Driver` simulates driving one leg at a time under a route's rule for rests."""

    def __init__(self, case: Case, number: int) -> None:
        self.driving_limit, self.rest_duration = case.rest_rule(number)
        self.tolerance = case.tick / 1000

    def stand(self, state: _State, until: Decimal) -> _State:
        """Returns the state after standing still until this time. Being idle for long enough counts as a rest."""
        time, travel_left, since_rest, idle_since = state
        time = max(time, until)
        has_rested = time + self.tolerance >= idle_since + self.rest_duration
        return time, travel_left, _ZERO if has_rested else since_rest, idle_since

    def drive(self, state: _State, until: Decimal) -> _State:
        """Returns the state after driving until this time, or to the end of the leg if that is sooner.

        The driver rests whenever the limit is reached, and such a rest may end after `until`.
        """
        time, travel_left, since_rest, idle_since = state
        while travel_left and time < until:
            if stint := min(travel_left, self.driving_limit - since_rest, until - time):
                state = (time + stint, travel_left - stint, since_rest + stint, time + stint)
            else:  # The driving limit is reached.
                state = self.stand(state, idle_since + self.rest_duration)
            time, travel_left, since_rest, idle_since = state
        return state

    def since_rest_after(
        self, travel: Decimal, since_rest: Decimal, span: tuple[Decimal, Decimal], pauses: Spans
    ) -> Decimal:
        """Returns the least `since_rest` at the end of a leg, or INFINITY if the leg can't be driven within `span`.

        The leg takes `travel`, and begins with the given `since_rest`. `span` is the earliest departure and the latest
        arrival, and `pauses` holds the start and the end of each pause on the leg.
        """
        span_start, span_end = span
        states = {(span_start, travel, since_rest, span_start)}
        for start, end in sorted(pauses):
            next_states = set()
            for state in states:
                _, travel_left, _, _ = state
                after_pause = self.stand(self.drive(state, start), end) if travel_left else state
                next_states.add(after_pause)
                _, travel_left, _, idle_since = after_pause
                if travel_left:
                    # The driver may also extend the pause to a whole rest.
                    next_states.add(self.stand(after_pause, idle_since + self.rest_duration))
            states = {state for state in next_states if not any(_dominates(other, state) for other in next_states)}
        final_states = (self.stand(self.drive(state, INFINITY), span_end) for state in states)
        in_time = (driven for time, _, driven, _ in final_states if time <= span_end + self.tolerance)
        return min(in_time, default=INFINITY)


def _dominates(state: _State, other: _State) -> bool:
    """Returns whether `state` differs from `other`, and is no worse in any respect."""
    return state != other and all(map(Decimal.__le__, state, other))


def stated_rests(case: Case, number: int, leg: Leg, times: Times) -> Spans:
    """Returns the start and end of each rest that the route lists, and that fits between the ends of this leg."""
    duration, tolerance = case.rest_rule(number)[1], case.tick / 1000
    earliest = times[leg.origin] + leg.service - tolerance
    latest = times[leg.target] - leg.setup - duration + tolerance
    starts = (exact(stop.start) for stop in case.routes[number].rests if stop.start is not None)
    return [(start, start + duration) for start in starts if earliest <= start <= latest]


def driving_by_leg(case: Case, number: int, times: Times) -> Iterator[tuple[Leg, Decimal, bool]]:
    """Yields each leg of the route, `since_rest` at its start, and whether it has time for the rests that are due.

    A leg without that time is taken to have been driven anyway. The `since_rest` after it is at most the limit.
    """
    driver, since_rest = _Driver(case, number), _ZERO
    starts = ((times.get((number, "break", pause.id)), pause) for pause in case.vehicle(number).breaks)
    breaks = [(start, start + case.rounded(pause.duration)) for start, pause in starts if start is not None]
    for leg in case.legs_of(number):
        departure, arrival = times[leg.origin] + leg.service, times[leg.target] - leg.setup
        breaks_on_leg = [(start, end) for start, end in breaks if times[leg.origin] <= start < arrival]
        pauses = stated_rests(case, number, leg, times) + breaks_on_leg
        at_arrival = driver.since_rest_after(leg.travel, since_rest, (departure, arrival), pauses)
        yield leg, since_rest, at_arrival.is_finite()
        if not at_arrival.is_finite():
            # Count only the driving that fits after the last pause that is as long as a rest, if there is one.
            if rest_ends := [end for start, end in pauses if end - start >= driver.rest_duration]:
                at_arrival = min(leg.travel, max(arrival - max(rest_ends), _ZERO))
            else:
                at_arrival = since_rest + leg.travel
        since_rest = min(at_arrival, driver.driving_limit)


def driving_faults(case: Case, number: int, rules: Rules, times: Times) -> Iterator[str]:
    """Yields a fault for the route's first leg that has no time for its rests, and for each listed rest on no leg.

    What has happened is not checked. That is the legs up to the route's last event in `rules.facts`, which are the
    starts that have really happened, and the rests that began by the solution's `now`.
    """
    legs, (limit, duration), label = case.legs_of(number), case.rest_rule(number), case.route_label(number)
    past_legs = max((count for count, leg in enumerate(legs, 1) if leg.target in rules.facts), default=0)
    for leg, since_rest, has_time in itertools.islice(driving_by_leg(case, number, times), past_legs, None):
        if not has_time:
            yield (
                f"{label} must rest for {text(duration)} after driving {text(limit)}, but has no time for that between "
                f"{case.label(leg.origin)} and {case.label(leg.target)}: it has driven {text(since_rest)} since a "
                f"rest, and that leg takes {text(leg.travel)}"
            )
            break
    starts_on_legs = {start for leg in legs for start, _ in stated_rests(case, number, leg, times)}
    now = -INFINITY if case.solution.now is None else exact(case.solution.now)
    for start in (exact(stop.start) for stop in case.routes[number].rests if stop.start is not None):
        if start not in starts_on_legs and start > now:
            yield f"the rest of {label} at {text(start)} does not lie between two of its stops"
