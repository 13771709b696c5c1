"""Generates the base graphs of the study, after the generators of the shortest-path library SPLib.

A graph is an array of rows (a, b, w), each an arc from a to b of length w, with no pair twice and no loop. Each
generator takes the number of points and the number of arcs that is wanted, which must not exceed `most_arcs`. `rand`,
`seq` and `grid` return more arcs than that if their fixed structure needs more.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Random = np.random.Generator

LAYER = 16  # A layer of a grid graph has this many points.


def _rows(a: Ints, b: Ints, w: Ints | int) -> Ints:
    return np.column_stack(np.broadcast_arrays(a, b, w)).astype(np.int64)


def _distinct(rows: Ints) -> Ints:
    """Returns the rows in their order, without loops, and with only the first row of each pair (a, b)."""
    rows = rows[rows[:, 0] != rows[:, 1]]
    firsts: Ints = np.unique(rows[:, 0] << 32 | rows[:, 1], return_index=True)[1]
    return np.take(rows, np.sort(firsts), axis=0)


def _filled(rows: Ints, count: int, draw: Callable[[int], Ints]) -> Ints:
    """Returns `count` distinct rows: the given ones, and then random ones. `draw(n)` makes up to n random rows.

    Each draw asks for more rows than are missing, by a factor that grows, since some will be there already. `draw` must
    be able to make enough distinct rows, or this never ends. A `count` of 0 keeps all the distinct given rows.
    """
    rows, factor = _distinct(rows), 1.1
    while len(rows) < count:
        missing = count - len(rows)
        rows = _distinct(np.vstack([rows, draw(int(factor * missing) + 16)]))
        factor = min(factor * 2, 2 * count / max(count - len(rows), 1))
    return rows[:count] if count else rows


def _random_arcs(size: int, low: int, high: int, rng: Random) -> Callable[[int], Ints]:
    """Returns a function that draws a given number of arcs between any points, with lengths from `low` to `high`."""
    return lambda count: np.column_stack([rng.integers(size, size=(count, 2)), rng.integers(low, high + 1, count)])


def most_arcs(graph: str, size: int) -> int:
    """Returns the most arcs that this kind of graph can have. In a grid, no arc leads to an earlier layer."""
    return size * (size - 1) if graph != "grid" else size * (size + LAYER - 2) // 2


def rand(size: int, arcs: int, rng: Random) -> Ints:
    """Returns a graph like SPRAND's: a cycle through all points and random arcs, with lengths up to 10,000."""
    points = np.arange(size)
    cycle = _rows(points, np.roll(points, -1), rng.integers(0, 10_001, size))
    return _filled(cycle, max(arcs, size), _random_arcs(size, 0, 10_000, rng))


def seq(size: int, arcs: int, rng: Random) -> Ints:
    """Returns a graph like SPSEQ's: a path of arcs of length 1 through all points, and random arcs of 500 to 20,000."""
    points = np.arange(size)
    return _filled(_rows(points[:-1], points[1:], 1), max(arcs, size - 1), _random_arcs(size, 500, 20_000, rng))


def grid(size: int, arcs: int, rng: Random) -> Ints:
    """Returns a graph like SPGRID's, of layers of LAYER points. `size` must be a multiple of LAYER.

    Each layer is a cycle of short arcs in both directions. Long arcs lead to the next layer and to later ones.
    """
    points = np.arange(size)
    next_in_layer = points - points % LAYER + (points + 1) % LAYER
    fixed_arcs = [
        _rows(a, b, rng.integers(0, 101, size)) for a, b in ((points, next_in_layer), (next_in_layer, points))
    ]
    fixed_arcs.append(_rows(points[:-LAYER], points[LAYER:], rng.integers(1000, 10_001, size - LAYER)))
    # A random arc ends less than this many points beyond the start of the layer in which it begins.
    reach = max(4, 4 * arcs // (size * LAYER)) * LAYER

    def draw(count: int) -> Ints:
        a = rng.integers(size, size=count)
        b = a - a % LAYER + rng.integers(min(reach, size), size=count)
        layers_crossed = b // LAYER - a // LAYER
        lengths = np.where(
            layers_crossed, layers_crossed * rng.integers(1000, 10_001, count), rng.integers(0, 101, count)
        )
        return _rows(a, b, lengths)[b < size]

    return _filled(np.vstack(fixed_arcs), max(arcs, 3 * size - LAYER), draw)


def plane(size: int, arcs: int, rng: Random) -> Ints:
    """Returns a graph of points on a jittered lattice, with arcs to nearby points that are as long as their distance.

    It takes the place of the paper's TSPLIB graphs.
    """
    points, side = np.arange(size), int(np.ceil(np.sqrt(size)))
    places = np.column_stack([points % side, points // side]) * 1000 + rng.integers(900, size=(size, 2))

    def joined(a: Ints, b: Ints) -> Ints:
        """Returns an arc from each `a` to its `b`, leaving out those whose `b` is not a point."""
        a, b = a[(b >= 0) & (b < size)], b[(b >= 0) & (b < size)]
        return _rows(a, b, np.hypot(*(places[a] - places[b]).T).astype(np.int64))

    def draw(count: int) -> Ints:
        a = rng.integers(size, size=count)
        # An arc leads up to two columns and two rows of the lattice away.
        return joined(a, a + rng.integers(-2, 3, count) + side * rng.integers(-2, 3, count))

    return _filled(joined(points, points + 1), arcs, draw)


GRAPHS = {"rand": rand, "grid": grid, "seq": seq, "plane": plane}
