"""Encodes the formulas of a general DTP as Boolean clauses for the search in search.pxi.

There is one variable for each distinct inequality, followed by one for each `and` that stands inside an `or`. Literal
2v says that variable v is true, and 2v + 1 that it is false. A *row* (a, b, w) means t[a] - t[b] <= w, in ticks.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from sdtn._layers.compiled import find_schedule
from sdtn._layers.formula import Formula, Junction, parts_of
from sdtn._layers.store import Ints
from sdtn._layers.ticks import Ticks
from sdtn._network import Network

_Row = tuple[int, int, int]


class Encoding:
    """An `Encoding` holds the variables and Boolean clauses for the `clauses` of a `Problem`.

    `rows` holds every inequality that occurs in those clauses. An atom with != gives two rows, one for each side.
    """

    def __init__(self, ticks: Ticks) -> None:
        problem, self._variables, self._clauses = ticks.problem, dict[_Row, int](), list[int]()
        atoms = (atom for clause in problem.clauses for atom in clause.formula.atoms())
        # For a - b != k, w is already k - 1 in ticks, so the other side, b - a <= -k - 1, has the weight -w - 2.
        rows_by_atom = [
            [(a, b, w), (b, a, -w - 2)] if atom.relation == "!=" else [(a, b, w)]
            for atom, (a, b, w) in zip(atoms, ticks.rows(problem.atoms).tolist(), strict=True)
        ]
        self.rows: Ints = np.array([row for rows in rows_by_atom for row in rows], np.int64).reshape(-1, 3)
        # This yields the literals of each atom in turn. `_require` visits the atoms in the same order.
        self._literals: Iterator[list[int]] = iter([[self._literal(*row) for row in rows] for rows in rows_by_atom])
        # This yields the numbers of unused variables.
        self._fresh = itertools.count(len(self._variables))
        for clause in problem.clauses:
            self._require(clause.formula, [])

    def _literal(self, a: int, b: int, w: int) -> int:
        """Returns the literal for t[a] - t[b] <= w, and creates its variable if it is new.

        An inequality and its negation share a variable.
        """
        # In whole ticks the negation is t[b] - t[a] <= -w - 1. The variable stands for the lesser of the two tuples.
        row = min((a, b, w), (b, a, -w - 1))
        return 2 * self._variables.setdefault(row, len(self._variables)) + (row != (a, b, w))

    def _require(self, clause: Formula, unless: list[int]) -> None:
        """Adds Boolean clauses which say that the formula `clause` holds, or else one of the literals in `unless`.

        A Boolean clause that has both a literal and its negation is always true, and is left out.
        """
        literals = dict.fromkeys(unless)
        for alternative in parts_of(clause, "or"):
            if isinstance(alternative, Junction):
                # This alternative is an `and`. A new variable stands for it, and implies each of its parts.
                selector = 2 * next(self._fresh)
                literals[selector] = None
                for part in alternative.parts:
                    self._require(part, [selector ^ 1])
            else:
                literals |= dict.fromkeys(next(self._literals))
        if not any(literal ^ 1 in literals for literal in literals):
            self._clauses += [*literals, -1]  # All clauses share one flat list, in which -1 ends each.

    def schedule(self, net: Network, seconds: float) -> Ints | None:
        """Returns a schedule of `net`, in ticks, that satisfies every clause, or None if there is none.

        Raises TimeoutError if `seconds` run out.
        """
        atoms = np.array(list(self._variables), np.int64).reshape(-1, 3)
        # The first unused number is also the count of all variables.
        return find_schedule(net, atoms, next(self._fresh), np.array(self._clauses, np.int64), seconds)
