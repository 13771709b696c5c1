"""A problem in the engine's integers, without rounding anything.

Numbers are multiplied by their common denominator. Where a solver cannot treat `<` itself, they are also multiplied
by a power of ten above the number of points, and `<` becomes one tick less: a cycle has fewer strict constraints than
that, so those ticks decide only the cycles of weight zero, as they should.
"""

import math

import numpy as np

from sdtn._arguments import HORIZON
from sdtn._errors import TooLargeError
from sdtn._layers.store import HIGH, LOW, OPENS, ORIGIN, POINT, STRICT, A, B, Ints, K, Problem
from sdtn._network import Network


def power_of_ten_above(count: int) -> int:
    return int(10 ** len(str(count)))


def beyond_range() -> TooLargeError:
    return TooLargeError(
        "the numbers are too large, or have too many decimals, for exact sums in 64 bits; use a coarser unit of time"
    )


class Ticks:
    """`reach` is the most that any time needs to differ from zero, so a time beyond it means that nothing bounds it."""

    def __init__(self, problem: Problem, factor: int = 1) -> None:
        self.problem = problem
        weights = np.vstack([problem.arcs[:, K], problem.atoms[:, K]])
        ends = np.vstack([problem.windows[:, LOW], problem.windows[:, HIGH]])
        denominators = np.concatenate([weights[:, 1], ends[:, 1]])
        self.scale = factor
        for denominator in np.unique(denominators[denominators > 1]).tolist():
            self.scale = factor * math.lcm(self.scale // factor, denominator)
            if self.scale > HORIZON:
                raise beyond_range()
        sizes = np.abs(self._scaled(weights, 0)) + 1
        longest = min(int(sizes.max(initial=0)) * len(problem.names), _exact_sum(sizes))
        self.reach = int(np.abs(self._scaled(ends, 0)).max(initial=0)) + longest
        self.bound = 3 * self.reach + 1
        if self.bound > HORIZON:
            raise beyond_range()

    def _scaled(self, numbers: Ints, infinity: int) -> Ints:
        factors = self.scale // np.maximum(numbers[:, 1], 1)
        if np.any(np.abs(numbers[:, 0]) > HORIZON // factors):
            raise beyond_range()
        scaled: Ints = numbers[:, 0] * np.where(numbers[:, 1], factors, infinity)
        return scaled

    def rows(self, atoms: Ints, shave: bool = True) -> Ints:
        """As (a, b, w). With `shave`, a strict one is a tick less."""
        return np.column_stack([atoms[:, A], atoms[:, B], self._scaled(atoms[:, K], 0) - shave * atoms[:, STRICT]])

    def intervals(self, windows: Ints) -> Ints:
        return np.column_stack([self._scaled(windows[:, end], self.bound) for end in (LOW, HIGH)])

    def network(self) -> Network:
        """The windows and the plain inequalities, of which row k has handle k."""
        windows, size = self.problem.windows, len(self.problem.names)
        intervals, starts = self.intervals(windows), np.flatnonzero(windows[:, OPENS])
        leading = np.zeros(len(starts), bool)
        leading[np.unique(windows[starts, POINT], return_index=True)[1]] = True
        loaded = leading[np.cumsum(windows[:, OPENS]) - 1]
        free = np.flatnonzero(np.bincount(windows[:, POINT], minlength=size) == 0)
        points = np.concatenate([free, windows[loaded, POINT]])
        bounds = np.vstack([np.outer(free != ORIGIN, [-self.bound, self.bound]), intervals[loaded]])
        offsets = np.concatenate([[0], np.cumsum(np.bincount(points))])
        net = Network.from_arrays(offsets, bounds[np.argsort(points, kind="stable")], self.rows(self.problem.arcs))
        for start, stop in zip(
            starts[~leading], np.append(starts[1:], len(windows))[: len(starts)][~leading], strict=True
        ):
            gaps = np.concatenate([[-HORIZON - 1], intervals[start:stop].ravel(), [HORIZON + 1]]).reshape(-1, 2)
            for low, high in (gaps + np.array([1, -1])).tolist():
                if low <= high:
                    net.remove_domain(windows[start, POINT], low, high)
        return net


def _exact_sum(sizes: Ints) -> int:
    return (int((sizes >> 30).sum()) << 30) + int((sizes & (2**30 - 1)).sum())
