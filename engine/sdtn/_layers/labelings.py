"""Splitting a set of labelings on a clause. A bound is (a, b, half ticks), as in `runs`."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sdtn._errors import InfeasibleError, TooLargeError
from sdtn._layers.compiled import NO_LIMIT, Runs
from sdtn._layers.store import Ints

Bound = tuple[int, int, int]
Alternatives = Sequence[Sequence[Bound]]


def no_schedule() -> InfeasibleError:
    return InfeasibleError("no schedule satisfies these constraints")


def too_many(limit: int) -> TooLargeError:
    return TooLargeError(f"this needs more than {limit:,} labelings; add constraints, or raise max_labelings")


def allows(runs: Runs, bound: Bound) -> NDArray[np.bool_]:
    a, b, halves = bound
    back = runs.entry(b, a)
    return back + halves + (back & halves & 1) >= 0


def _candidates(runs: Runs, alternatives: Alternatives) -> NDArray[np.bool_]:
    """By labeling and alternative. Where one alternative is implied, the others would add no schedule."""
    fits, implied = np.ones((2, runs.count, len(alternatives)), bool)
    for number, bounds in enumerate(alternatives):
        for bound in bounds:
            fits[:, number] &= allows(runs, bound)
            implied[:, number] &= runs.entry(bound[0], bound[1]) <= bound[2]
    return np.where(implied.any(axis=1, keepdims=True), implied & (implied.cumsum(axis=1) == 1), fits)


def keep(runs: Runs, parents: Ints) -> Runs:
    if not len(parents):
        raise no_schedule()
    return runs if np.array_equal(parents, np.arange(runs.count)) else runs.select(parents)


def _split(runs: Runs, alternatives: Alternatives, candidates: NDArray[np.bool_], limit: int) -> Runs:
    parents, choices = np.nonzero(candidates)
    if len(parents) > limit:
        raise too_many(limit)
    runs = keep(runs, parents)
    for number, bounds in enumerate(alternatives):
        for a, b, halves in bounds:
            alive = np.flatnonzero((choices != number) | allows(runs, (a, b, halves)))
            runs, choices = keep(runs, alive), choices[alive]
            if np.any(runs.entry(a, b)[choices == number] > halves):
                runs = runs.tighten(a, [b], np.where(choices == number, halves, NO_LIMIT))
    return runs


def refine(runs: Runs, clauses: Sequence[Alternatives], limit: int) -> Runs:
    """Clauses that add no labeling go first, and then the one that adds the fewest."""
    pending = list(clauses)
    while pending:
        branching = []
        for alternatives in pending:
            candidates = _candidates(runs, alternatives)
            if (count := int(candidates.sum())) <= runs.count:
                runs = _split(runs, alternatives, candidates, limit)
            else:
                branching.append((count / runs.count, alternatives))
        if len(branching) == len(pending):
            _, alternatives = branching.pop(min(range(len(branching)), key=lambda place: branching[place][0]))
            runs = _split(runs, alternatives, _candidates(runs, alternatives), limit)
        pending = [alternatives for _, alternatives in branching]
    return runs
