"""Converts a problem's exact numbers to *ticks*, the engine's integers, without rounding anything.

Numbers are multiplied by their common denominator. If a solver cannot handle `<` itself, they are also multiplied by a
power of ten above the number of points, and `<` becomes `<=` with one tick less. A simple cycle has fewer strict
constraints than that factor, so the lost ticks make it negative only if its weight was zero, as they should.

store.py describes a problem's tables and their columns. A *window clause* gives one point a choice of intervals.
"""

import math

import numpy as np

from sdtn._arguments import HORIZON
from sdtn._errors import TooLargeError
from sdtn._layers.store import HIGH, LOW, OPENS, ORIGIN, POINT, STRICT, A, B, Ints, K, Problem
from sdtn._network import Network


def power_of_ten_above(count: int) -> int:
    """Returns the smallest of 10, 100, 1000 and so on that is greater than `count`."""
    return int(10 ** len(str(count)))


def beyond_range() -> TooLargeError:
    """Returns the error to raise when a problem's numbers do not fit in the engine's integers."""
    return TooLargeError(
        "the numbers are too large, or have too many decimals, for exact sums in 64 bits; use a coarser unit of time"
    )


class Ticks:
    """A `Ticks` holds the scale of one problem, and converts the problem's tables to ticks.

    `scale` is the number of ticks in one of the user's units. `reach` is the furthest from zero that any time needs to
    be, so an earliest or latest time beyond it means that nothing bounds the point on that side. `bound` stands in for
    infinity in the domains of points, and is so large that it changes no answer.
    """

    def __init__(self, problem: Problem, factor: int = 1) -> None:
        """Sets the scale to `factor` times the common denominator of the problem's numbers.

        Raises TooLargeError if the scale or `bound` would exceed HORIZON.
        """
        self.problem = problem
        weights = np.vstack([problem.arcs[:, K], problem.atoms[:, K]])
        window_ends = np.vstack([problem.windows[:, LOW], problem.windows[:, HIGH]])
        denominators = np.concatenate([weights[:, 1], window_ends[:, 1]])
        self.scale = factor
        for denominator in np.unique(denominators[denominators > 1]).tolist():
            self.scale = factor * math.lcm(self.scale // factor, denominator)
            if self.scale > HORIZON:
                raise beyond_range()
        # The extra tick allows for the one that a strict inequality loses.
        weight_sizes = np.abs(self._scaled(weights, 0)) + 1
        longest_path = min(int(weight_sizes.max(initial=0)) * len(problem.names), _exact_sum(weight_sizes))
        self.reach = int(np.abs(self._scaled(window_ends, 0)).max(initial=0)) + longest_path
        # No simple path is longer than `reach`, so a time that derives from this bound stays more than twice `reach`
        # from zero.
        self.bound = 3 * self.reach + 1
        if self.bound > HORIZON:
            raise beyond_range()

    def _scaled(self, numbers: Ints, infinity: int) -> Ints:
        """Converts rows of (numerator, denominator) to ticks. A denominator of 0 gives plus or minus `infinity`."""
        factors = self.scale // np.maximum(numbers[:, 1], 1)
        if np.any(np.abs(numbers[:, 0]) > HORIZON // factors):
            raise beyond_range()
        scaled: Ints = numbers[:, 0] * np.where(numbers[:, 1], factors, infinity)
        return scaled

    def rows(self, atoms: Ints, shave: bool = True) -> Ints:
        """Converts a table of atoms to rows (a, b, w), each of which means t[a] - t[b] <= w in ticks.

        If `shave` is true, w is one tick less for an atom with < or !=.
        """
        weights = self._scaled(atoms[:, K], 0)
        if shave:
            weights -= atoms[:, STRICT]
        return np.column_stack([atoms[:, A], atoms[:, B], weights])

    def intervals(self, windows: Ints) -> Ints:
        """Converts a table of windows to rows (low, high) in ticks. An infinite end becomes plus or minus `bound`."""
        return np.column_stack([self._scaled(windows[:, end], self.bound) for end in (LOW, HIGH)])

    def network(self) -> Network:
        """Returns a new `Network` with the problem's windows and plain inequalities, but without its other clauses.

        Row k of `problem.arcs` gets the constraint handle k.
        """
        windows, size = self.problem.windows, len(self.problem.names)
        intervals, starts = self.intervals(windows), np.flatnonzero(windows[:, OPENS])
        # The first window clause of each point gives it its domains.
        is_first_clause = np.zeros(len(starts), bool)
        is_first_clause[np.unique(windows[starts, POINT], return_index=True)[1]] = True
        in_first_clause = is_first_clause[np.cumsum(windows[:, OPENS]) - 1]
        # A point without windows gets the one domain [-bound, bound], except for ORIGIN, which gets [0, 0].
        free_points = np.flatnonzero(np.bincount(windows[:, POINT], minlength=size) == 0)
        points = np.concatenate([free_points, windows[in_first_clause, POINT]])
        free_bounds = np.where(free_points == ORIGIN, 0, self.bound)
        bounds = np.vstack([np.outer(free_bounds, [-1, 1]), intervals[in_first_clause]])
        offsets = np.concatenate([[0], np.cumsum(np.bincount(points))])
        net = Network.from_arrays(offsets, bounds[np.argsort(points, kind="stable")], self.rows(self.problem.arcs))
        # Each further clause of a point removes the times that lie outside its windows.
        stops = np.append(starts[1:], len(windows))[: len(starts)]
        for start, stop in zip(starts[~is_first_clause], stops[~is_first_clause], strict=True):
            # Each row holds the end of one window and the start of the next, and the times strictly between them go.
            gaps = np.concatenate([[-HORIZON - 1], intervals[start:stop].ravel(), [HORIZON + 1]]).reshape(-1, 2)
            for low, high in (gaps + np.array([1, -1])).tolist():
                if low <= high:
                    net.remove_domain(windows[start, POINT], low, high)
        return net


def _exact_sum(sizes: Ints) -> int:
    """Returns the sum as a Python int. The high and low bits are summed apart, so that 64 bits do not overflow."""
    return (int((sizes >> 30).sum()) << 30) + int((sizes & (2**30 - 1)).sum())
