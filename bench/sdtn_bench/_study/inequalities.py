"""Generates the benchmark classes of Ostuni et al. for the ESTP, the simple temporal problem with strict inequalities.

An instance hides a cycle of weight zero through all points among random constraints. In every class but h000, one
constraint of that cycle is strict, which makes the instance infeasible.
"""

import math

import numpy as np

from sdtn._io import files, writing
from sdtn_bench._study.graphs import Ints

# Maps each class to the share of the points on the shortest cycle of weight zero that has the strict constraint.
CLASSES = {"h000": 0.0, "h001": 0.01, "h025": 0.25, "h100": 1.0}
_PER_POINT = 8  # Each point accounts for this many constraints, of which one is on the cycle.


def make(name: str, size: int, seed: int) -> Ints:
    """Returns an instance of the class `name` with `size` points, as rows (a, b, w, strict).

    A row means t[a] - t[b] <= w, or < w if `strict` is 1.
    """
    rng, share, max_weight = np.random.default_rng([seed, size]), CLASSES[name], int(math.log2(size))
    points = np.arange(size)
    cycle = np.column_stack([np.roll(points, -1), points, np.zeros((size, 2), np.int64)])
    cycle[-1, 3] = share > 0
    chord = np.empty((0, 4), np.int64)
    if 0 < share < 1:
        # One more constraint of weight zero closes a shorter cycle through the strict one.
        short_length = max(round(share * size), 2)
        chord = np.array([[max(size - short_length + 1, 1), 0, 0, 0]], np.int64)
    count = (_PER_POINT - 1) * size
    a = rng.integers(size, size=count)
    random_columns = [
        a,
        (a + rng.integers(1, size, count)) % size,
        rng.integers(1, max_weight + 1, count),
        rng.integers(2, size=count),
    ]
    rows = np.vstack([cycle, chord, np.column_stack(random_columns)])
    # A random potential changes the weights but not the weight of any cycle. It and the shuffles hide the structure.
    potential = rng.integers(-max_weight * size, max_weight * size + 1, size)
    rows[:, 2] += potential[rows[:, 0]] - potential[rows[:, 1]]
    rows[:, :2] = rng.permutation(size)[rows[:, :2]]
    return rows[rng.permutation(len(rows))]


def write(rows: Ints, path: files.PathLike) -> None:
    """Writes the rows as text with one constraint a line, which both sdtn and the authors' program read."""
    writing.write_text(
        path, "".join(f"x{a} - x{b} {'<' if strict else '<='} {w}\n" for a, b, w, strict in rows.tolist())
    )
