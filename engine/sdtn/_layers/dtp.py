"""Any formula as clauses for the search: a variable for each distinct inequality, and one for each inner `and`."""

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
    def __init__(self, ticks: Ticks) -> None:
        problem, self._variables, self._clauses = ticks.problem, dict[_Row, int](), list[int]()
        atoms = (atom for clause in problem.clauses for atom in clause.formula.atoms())
        sides = [
            [(a, b, w), (b, a, -w - 2)] if atom.relation == "!=" else [(a, b, w)]  # w is a tick less already
            for atom, (a, b, w) in zip(atoms, ticks.rows(problem.atoms).tolist(), strict=True)
        ]
        self.rows: Ints = np.array([row for rows in sides for row in rows], np.int64).reshape(-1, 3)
        self._literals: Iterator[list[int]] = iter([[self._literal(*row) for row in rows] for rows in sides])
        self._fresh = itertools.count(len(self._variables))
        for clause in problem.clauses:
            self._require(clause.formula, [])

    def _literal(self, a: int, b: int, w: int) -> int:
        """An inequality and its opposite share a variable."""
        row = min((a, b, w), (b, a, -w - 1))
        return 2 * self._variables.setdefault(row, len(self._variables)) + (row != (a, b, w))

    def _require(self, clause: Formula, unless: list[int]) -> None:
        literals = dict.fromkeys(unless)
        for alternative in parts_of(clause, "or"):
            if isinstance(alternative, Junction):
                chosen = 2 * next(self._fresh)
                literals[chosen] = None
                for part in alternative.parts:
                    self._require(part, [chosen ^ 1])
            else:
                literals |= dict.fromkeys(next(self._literals))
        if not any(literal ^ 1 in literals for literal in literals):
            self._clauses += [*literals, -1]

    def schedule(self, net: Network, seconds: float) -> Ints | None:
        atoms = np.array(list(self._variables), np.int64).reshape(-1, 3)
        return find_schedule(net, atoms, next(self._fresh), np.array(self._clauses, np.int64), seconds)
