"""The base graphs of the study, after SPLib's generators. Rows are (a, b, w), with no pair twice and no loop."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Random = np.random.Generator

LAYER = 16  # points in a layer of GRID


def _rows(a: Ints, b: Ints, w: Ints | int) -> Ints:
    return np.column_stack(np.broadcast_arrays(a, b, w)).astype(np.int64)


def _distinct(rows: Ints) -> Ints:
    rows = rows[rows[:, 0] != rows[:, 1]]
    firsts: Ints = np.unique(rows[:, 0] << 32 | rows[:, 1], return_index=True)[1]
    return np.take(rows, np.sort(firsts), axis=0)


def _filled(rows: Ints, count: int, draw: Callable[[int], Ints]) -> Ints:
    """The rows, and drawn ones up to `count`. A draw grows when most of it was there already."""
    rows, factor = _distinct(rows), 1.1
    while len(rows) < count:
        missing = count - len(rows)
        rows = _distinct(np.vstack([rows, draw(int(factor * missing) + 16)]))
        factor = min(factor * 2, 2 * count / max(count - len(rows), 1))
    return rows[:count] if count else rows


def _random_arcs(size: int, low: int, high: int, rng: Random) -> Callable[[int], Ints]:
    return lambda count: np.column_stack([rng.integers(size, size=(count, 2)), rng.integers(low, high + 1, count)])


def most_arcs(graph: str, size: int) -> int:
    """In GRID, no arc leads to an earlier layer."""
    return size * (size - 1) if graph != "grid" else size * (size + LAYER - 2) // 2


def rand(size: int, arcs: int, rng: Random) -> Ints:
    """SPRAND: a cycle through all points and random arcs, with lengths up to 10,000."""
    points = np.arange(size)
    cycle = _rows(points, np.roll(points, -1), rng.integers(0, 10_001, size))
    return _filled(cycle, max(arcs, size), _random_arcs(size, 0, 10_000, rng))


def seq(size: int, arcs: int, rng: Random) -> Ints:
    """SPSEQ: a path of arcs of length 1 through all points, hidden among random arcs of 500 to 20,000."""
    points = np.arange(size)
    return _filled(_rows(points[:-1], points[1:], 1), max(arcs, size - 1), _random_arcs(size, 500, 20_000, rng))


def grid(size: int, arcs: int, rng: Random) -> Ints:
    """SPGRID: layers that are double cycles of short arcs, and long arcs to the next layer and to later ones."""
    points = np.arange(size)
    beside = points - points % LAYER + (points + 1) % LAYER
    frame = [_rows(a, b, rng.integers(0, 101, size)) for a, b in ((points, beside), (beside, points))]
    frame.append(_rows(points[:-LAYER], points[LAYER:], rng.integers(1000, 10_001, size - LAYER)))
    reach = max(4, 4 * arcs // (size * LAYER)) * LAYER

    def draw(count: int) -> Ints:
        a = rng.integers(size, size=count)
        b = a - a % LAYER + rng.integers(min(reach, size), size=count)
        layers = b // LAYER - a // LAYER
        return _rows(a, b, np.where(layers, layers * rng.integers(1000, 10_001, count), rng.integers(0, 101, count)))[
            b < size
        ]

    return _filled(np.vstack(frame), max(arcs, 3 * size - LAYER), draw)


def plane(size: int, arcs: int, rng: Random) -> Ints:
    """In place of the paper's TSPLIB graphs: points on a jittered lattice, with arcs of their distance to near ones."""
    points, side = np.arange(size), int(np.ceil(np.sqrt(size)))
    places = np.column_stack([points % side, points // side]) * 1000 + rng.integers(900, size=(size, 2))

    def joined(a: Ints, b: Ints) -> Ints:
        a, b = a[(b >= 0) & (b < size)], b[(b >= 0) & (b < size)]
        return _rows(a, b, np.hypot(*(places[a] - places[b]).T).astype(np.int64))

    def draw(count: int) -> Ints:
        a = rng.integers(size, size=count)
        return joined(a, a + rng.integers(-2, 3, count) + side * rng.integers(-2, 3, count))

    return _filled(joined(points, points + 1), arcs, draw)


GRAPHS = {"rand": rand, "grid": grid, "seq": seq, "plane": plane}
