"""Stints of driving between given times: when the rests are, and what a day under way has driven since the last."""

from collections.abc import Iterable
from typing import NamedTuple

from sdtn_vrp._base.records import UNBOUNDED, TickSpan
from sdtn_vrp._rules.rests import TickRest


class Stint(NamedTuple):
    """A vehicle on a leg, which drives whenever it may."""

    time: int
    left: int  # of the leg's travel
    clock: int  # its driving since the last rest
    idle_since: int
    rests: tuple[tuple[int, int], ...] = ()  # on this leg: the start of each, and the travel that was then left

    def rested(self, rule: TickRest, until: int) -> "Stint":
        """After standing until then."""
        time = max(self.time, until)
        if self.clock and time - self.idle_since >= rule.duration:
            return self._replace(time=time, clock=0, rests=(*self.rests, (self.idle_since, self.left)))
        return self._replace(time=time)

    def driven(self, rule: TickRest, until: int = UNBOUNDED) -> "Stint":
        """A rest that it must take may last past that time."""
        stint, rests = self, list(self.rests)
        while stint.left and stint.time < until:
            if step := min(stint.left, rule.limit - stint.clock, until - stint.time):
                stint = Stint(stint.time + step, stint.left - step, stint.clock + step, stint.time + step)
            else:
                stint = stint._replace(rests=()).rested(rule, stint.idle_since + rule.duration)
                rests += stint.rests
        return stint._replace(rests=tuple(rests))


def across(rule: TickRest, leaves: int, travel: int, clock: int, pauses: Iterable[TickSpan], arrives: int) -> Stint:
    """The way with the least clock at the leg's end, or else the one that is least late. Each pause may be drawn out
    to a rest.
    """
    ways = [Stint(leaves, travel, clock, leaves)]
    for start, end in sorted(pauses):
        ways = [way.driven(rule, start).rested(rule, end) if way.left else way for way in ways]
        ways += [way.rested(rule, way.idle_since + rule.duration) for way in ways if way.left and way.clock]
        ways = [way for k, way in enumerate(ways) if not any(_is_better(own, way, j < k) for j, own in enumerate(ways))]
    return min((way.driven(rule).rested(rule, arrives) for way in ways), key=lambda way: (way.time, way.clock))


def _is_better(one: Stint, other: Stint, on_a_tie: bool) -> bool:
    return all(a <= b for a, b in zip(one[:4], other[:4], strict=True)) and (on_a_tie or one[:4] != other[:4])


def needed(rule: TickRest, rests: list[tuple[int, int]], driving: int) -> list[int]:
    """The starts of the fewest of these rests that are enough. Each comes with the driving before it."""
    starts, last = [], 0
    for (start, before), after in zip(rests, [*(before for _, before in rests[1:]), driving], strict=False):
        if after - last > rule.limit:
            starts.append(start)
            last = before
    return starts
