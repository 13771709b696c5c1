"""These functions follow a vehicle along a leg between given times, in ticks. They find when its rests are, and, for a
plan that is already being driven, how long it has driven since the last one.

The vehicle drives whenever it may, and any time that it stands for as long as a rest counts as one. A *clock* is the
driving since the last rest.
"""

from collections.abc import Iterable
from typing import NamedTuple

from sdtn_vrp._base.records import UNBOUNDED, TickSpan
from sdtn_vrp._rules.rests import TickRest


class Stint(NamedTuple):
    """A `Stint` is the state of a vehicle at one time on a leg."""

    time: int
    travel_left: int  # This much of the leg's travel is still to be driven.
    clock: int  # This is the driving since the last rest.
    idle_since: int  # The vehicle has been standing since this time.
    rests: tuple[tuple[int, int], ...] = ()  # Each rest on this leg so far has its start and the travel then left.

    def stand_until(self, rule: TickRest, until: int) -> "Stint":
        """Returns the state after standing until that time. It has a new rest if the vehicle has stood for as long as a
        rest lasts, and has driven since the last one.
        """
        time = max(self.time, until)
        if self.clock and time - self.idle_since >= rule.duration:
            return self._replace(time=time, clock=0, rests=(*self.rests, (self.idle_since, self.travel_left)))
        return self._replace(time=time)

    def drive_until(self, rule: TickRest, until: int = UNBOUNDED) -> "Stint":
        """Returns the state after driving until that time or to the leg's end, with a rest whenever the limit is hit.

        Such a rest may last past `until`.
        """
        stint, rests = self, list(self.rests)
        while stint.travel_left and stint.time < until:
            if driving := min(stint.travel_left, rule.max_driving - stint.clock, until - stint.time):
                stint = Stint(
                    stint.time + driving, stint.travel_left - driving, stint.clock + driving, stint.time + driving
                )
            else:
                stint = stint._replace(rests=()).stand_until(rule, stint.idle_since + rule.duration)
                rests += stint.rests
        return stint._replace(rests=tuple(rests))


def drive_leg(rule: TickRest, leaves: int, travel: int, clock: int, pauses: Iterable[TickSpan], arrives: int) -> Stint:
    """Returns the state at the end of a leg that may be driven from `leaves` on, and should be done by `arrives`.

    `clock` is the clock at the leg's start, and `pauses` has the start and the end of each pause on it. Each pause may
    be drawn out to a rest. Of the ways to do so that arrive in time, it returns the one with the least clock. If none
    does, it returns the one that is least late.
    """
    ways = [Stint(leaves, travel, clock, leaves)]
    for start, end in sorted(pauses):
        ways = [way.drive_until(rule, start).stand_until(rule, end) if way.travel_left else way for way in ways]
        ways += [way.stand_until(rule, way.idle_since + rule.duration) for way in ways if way.travel_left and way.clock]
        # Keep only the ways that no other dominates, and the first of any that are equal.
        ways = [
            way for k, way in enumerate(ways) if not any(_is_better(other, way, j < k) for j, other in enumerate(ways))
        ]
    return min(
        (way.drive_until(rule).stand_until(rule, arrives) for way in ways), key=lambda way: (way.time, way.clock)
    )


def _is_better(stint: Stint, other: Stint, wins_ties: bool) -> bool:
    """Returns whether `stint` dominates `other`: it is no greater in any field but `rests`, and less in one.

    If they are equal in all of those fields, it returns `wins_ties`.
    """
    return all(a <= b for a, b in zip(stint[:4], other[:4], strict=True)) and (wins_ties or stint[:4] != other[:4])


def needed_rest_starts(rule: TickRest, rests: list[tuple[int, int]], driving: int) -> list[int]:
    """Returns the starts of the fewest of a route's rests that keep its driving within the limit.

    `rests` has, in order, the start of each rest and all the driving before it. `driving` is the route's total.
    """
    starts, at_last_kept = [], 0  # Each `at_` variable is the total driving up to a rest, or up to the return.
    for (start, at_rest), at_next in zip(rests, [*(at_rest for _, at_rest in rests[1:]), driving], strict=False):
        if at_next - at_last_kept > rule.max_driving:
            starts.append(start)
            at_last_kept = at_rest
    return starts
