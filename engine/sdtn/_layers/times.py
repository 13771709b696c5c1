"""Defines sets of real times, in the user's units, as unions of intervals."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from sdtn._layers.formula import Exact, exact, ratio, spelled


@dataclass(frozen=True)
class Interval:
    """An `Interval` holds the times from `low` to `high`.

    An end that is None is unbounded, and an open end is excluded.
    """

    low: Exact | None
    high: Exact | None
    low_open: bool = False
    high_open: bool = False

    def __contains__(self, time: Exact) -> bool:
        meets_low = self.low is None or self.low < time or (self.low == time and not self.low_open)
        return meets_low and (self.high is None or time < self.high or (time == self.high and not self.high_open))

    def __str__(self) -> str:
        low = "(-inf" if self.low is None else f"{'(' if self.low_open else '['}{spelled(self.low)}"
        high = "inf)" if self.high is None else f"{spelled(self.high)}{')' if self.high_open else ']'}"
        return f"{low}, {high}"


class Times(tuple[Interval, ...]):
    """A `Times` is a tuple of ascending intervals that do not touch.

    `time in times` tests whether one of the intervals contains the time.
    """

    __slots__ = ()

    @classmethod
    def from_halves(cls, intervals: Iterable[tuple[int, int]], scale: int, reach: int) -> Self:
        """Converts pairs (low, high) in half ticks to the user's units, of which each has `scale` ticks.

        An even end is closed. An odd end is open, and lies at the next whole tick outwards. An end that is more than
        `reach` half ticks out on its side is unbounded.
        """
        return cls(
            Interval(
                None if low < -reach else ratio(low >> 1, scale),
                None if high > reach else ratio((high + 1) >> 1, scale),
                low >= -reach and bool(low & 1),
                high <= reach and bool(high & 1),
            )
            for low, high in intervals
        )

    def __contains__(self, time: object) -> bool:
        value = exact(time)  # type: ignore[arg-type]
        return any(value in interval for interval in self)

    def __str__(self) -> str:
        return " or ".join(map(str, self)) or "never"

    def __repr__(self) -> str:
        return f"<sdtn.Times {self}>"
