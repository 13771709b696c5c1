"""Sets of real times, as unions of intervals."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from sdtn._layers.formula import Exact, exact, ratio, spelled


@dataclass(frozen=True)
class Interval:
    """None is no bound. An open end is left out."""

    low: Exact | None
    high: Exact | None
    low_open: bool = False
    high_open: bool = False

    def __contains__(self, time: Exact) -> bool:
        after = self.low is None or self.low < time or (self.low == time and not self.low_open)
        return after and (self.high is None or time < self.high or (time == self.high and not self.high_open))

    def __str__(self) -> str:
        low = "(-inf" if self.low is None else f"{'(' if self.low_open else '['}{spelled(self.low)}"
        high = "inf)" if self.high is None else f"{spelled(self.high)}{')' if self.high_open else ']'}"
        return f"{low}, {high}"


class Times(tuple[Interval, ...]):
    """Ascending intervals that do not touch. `in` asks about a time."""

    __slots__ = ()

    @classmethod
    def from_halves(cls, intervals: Iterable[tuple[int, int]], scale: int, reach: int) -> Self:
        """In half ticks, where an odd end is an open one, and an end beyond `reach` is none."""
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
