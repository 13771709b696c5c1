"""Adds clauses to the labelings of a minimal network, by splitting each labeling on a clause's alternatives.

A *labeling* is a consistent choice of one alternative from each clause so far. A `Runs` (see runs.pxi) holds the
distance matrix of every labeling. A `Bound` (a, b, halves) limits t[a] - t[b] in half ticks: `halves` is 2k for `<= k`,
and 2k - 1 for `< k`. A clause is given as its `Alternatives`, each a list of bounds that must all hold.
"""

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
    """Returns, for each labeling, whether it stays consistent if the bound is added."""
    a, b, halves = bound
    reverse_bound = runs.entry(b, a)
    # The cycle a -> b -> a must not be negative. Two strict bounds add up to one strict bound, hence the last term.
    return reverse_bound + halves + (reverse_bound & halves & 1) >= 0


def _candidates(runs: Runs, alternatives: Alternatives) -> NDArray[np.bool_]:
    """Returns a Boolean matrix that says, by labeling and alternative, which alternatives to try.

    An alternative is tried if the labeling allows each of its bounds separately. If the labeling already implies an
    alternative, only the first such one is tried, since the others would add no schedule.
    """
    allowed, implied = np.ones((2, runs.count, len(alternatives)), bool)
    for number, bounds in enumerate(alternatives):
        for bound in bounds:
            allowed[:, number] &= allows(runs, bound)
            implied[:, number] &= runs.entry(bound[0], bound[1]) <= bound[2]
    first_implied = implied & (implied.cumsum(axis=1) == 1)
    return np.where(implied.any(axis=1, keepdims=True), first_implied, allowed)


def keep(runs: Runs, parents: Ints) -> Runs:
    """Returns the labelings whose indices `parents` lists. The indices must be sorted, and may repeat.

    Raises InfeasibleError if `parents` is empty.
    """
    if not len(parents):
        raise no_schedule()
    return runs if np.array_equal(parents, np.arange(runs.count)) else runs.select(parents)


def _split(runs: Runs, alternatives: Alternatives, candidates: NDArray[np.bool_], limit: int) -> Runs:
    """Returns one labeling for each labeling and alternative that `candidates` marks, with that alternative added.

    Those that turn out to be inconsistent are dropped. Raises InfeasibleError if none is left, and TooLargeError if
    there are more than `limit` candidates.
    """
    parents, choices = np.nonzero(candidates)
    if len(parents) > limit:
        raise too_many(limit)
    runs = keep(runs, parents)
    for number, bounds in enumerate(alternatives):
        for a, b, halves in bounds:
            survivors = np.flatnonzero((choices != number) | allows(runs, (a, b, halves)))
            runs, choices = keep(runs, survivors), choices[survivors]
            if np.any(runs.entry(a, b)[choices == number] > halves):
                runs = runs.tighten(a, [b], np.where(choices == number, halves, NO_LIMIT))
    return runs


def refine(runs: Runs, clauses: Sequence[Alternatives], limit: int) -> Runs:
    """Returns the labelings that result from adding all the clauses.

    Clauses that do not increase the number of labelings are added first. When none of those is left, the clause that
    increases it least comes next. Raises InfeasibleError if no labeling is left, and TooLargeError if a step needs more
    than `limit`.
    """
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
