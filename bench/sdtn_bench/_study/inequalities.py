"""The ESTP classes of Ostuni et al.: a hidden cycle of weight zero through all points, among random constraints."""

import math

import numpy as np

from sdtn._io import files, writing
from sdtn_bench._study.graphs import Ints

CLASSES = {"h000": 0.0, "h001": 0.01, "h025": 0.25, "h100": 1.0}  # the share of the points on the cycle that clashes
_PER_POINT = 8


def make(name: str, size: int, seed: int) -> Ints:
    """Rows (a, b, w, strict) for t[a] - t[b] <= w, or < w."""
    rng, share, longest = np.random.default_rng([seed, size]), CLASSES[name], int(math.log2(size))
    points = np.arange(size)
    cycle = np.column_stack([np.roll(points, -1), points, np.zeros((size, 2), np.int64)])
    cycle[-1, 3] = share > 0
    chord = np.array([[max(size - max(round(share * size), 2) + 1, 1), 0, 0, 0]] * (0 < share < 1), np.int64)
    count = (_PER_POINT - 1) * size
    a = rng.integers(size, size=count)
    others = [
        a,
        (a + rng.integers(1, size, count)) % size,
        rng.integers(1, longest + 1, count),
        rng.integers(2, size=count),
    ]
    rows = np.vstack([cycle, chord.reshape(-1, 4), np.column_stack(others)])
    potential = rng.integers(-longest * size, longest * size + 1, size)
    rows[:, 2] += potential[rows[:, 0]] - potential[rows[:, 1]]
    rows[:, :2] = rng.permutation(size)[rows[:, :2]]
    return rows[rng.permutation(len(rows))]


def write(rows: Ints, path: files.PathLike) -> None:
    """As constraint text, which the authors' program reads too."""
    writing.write_text(
        path, "".join(f"x{a} - x{b} {'<' if strict else '<='} {w}\n" for a, b, w, strict in rows.tolist())
    )
