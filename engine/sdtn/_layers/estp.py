"""The ESTP, in O(nm + h) (Ostuni, Raffaele, Rizzi and Zavatteri, Algorithm 1).

Points on a cycle of tight constraints move as one. Moving each such component by a different tiny amount, in
topological order, makes every `<` and `!=` true that can be.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sdtn._layers.certificates import Certificate, Cycle, Hopeless
from sdtn._layers.compiled import Digraph, potential
from sdtn._layers.formula import Atom, Formula, Junction, ratio
from sdtn._layers.outcome import Refuted, Solved
from sdtn._layers.store import ORIGIN, OWNER, STRICT, A, B, Clause, Ints, Problem
from sdtn._layers.ticks import Ticks, power_of_ten_above


@dataclass(frozen=True)
class Rigid:
    times: Ints  # of the relaxation, in which < is <=
    components: Ints  # by point
    tight: Ints  # the rows that are the edges of `graph`
    graph: Digraph

    def path(self, start: int, goal: int) -> list[int]:
        return self.tight[self.graph.path(start, goal)].tolist()  # type: ignore[no-any-return]


def analyse(size: int, rows: Ints, strict: Ints, seconds: float) -> Rigid | Sequence[int]:
    """Or the rows of a cycle that is negative, or has weight zero and a strict row."""
    times, tight = potential(size, rows, seconds)
    if times is None:
        return tight  # type: ignore[return-value]
    ends = rows[tight]
    graph = Digraph(size, ends[:, 0], ends[:, 1])
    rigid = Rigid(times, graph.components(), tight, graph)
    inside = tight[rigid.components[ends[:, 0]] == rigid.components[ends[:, 1]]]
    for row in inside[strict[inside] != 0][:1].tolist():
        return [row, *rigid.path(rows[row, 1], rows[row, 0])]
    return rigid


class _Solver:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.ticks = problem, Ticks(problem)

    def atoms(self, rows: Sequence[int]) -> tuple[Atom, ...]:
        names = self.problem.names
        return tuple(
            Atom(names[a], names[b], "<" if strict else "<=", ratio(above, below))
            for _, a, b, strict, above, below in self.problem.arcs[rows].tolist()
        )

    def owners(self, rows: Sequence[int]) -> list[int]:
        return np.unique(self.problem.arcs[rows, OWNER]).tolist()  # type: ignore[no-any-return]

    def forced_false(self, formula: Formula, rigid: Rigid) -> list[Atom]:
        """Inequations that cannot hold, and that make the formula false. Empty if it can be true."""
        if isinstance(formula, Junction):
            found = [self.forced_false(part, rigid) for part in formula.parts]
            if formula.word == "and":
                return next(filter(None, found), [])
            return [atom for atoms in found for atom in atoms] if all(found) else []
        (atom,) = formula.atoms()
        a, b = self.problem.index[atom.a], self.problem.index[atom.b]
        locked = rigid.components[a] == rigid.components[b]
        return [atom] if locked and int(rigid.times[a] - rigid.times[b]) == atom.k * self.ticks.scale else []

    def hopeless(self, clause: Clause, atoms: list[Atom], rigid: Rigid) -> Refuted:
        def paths() -> list[tuple[list[int], list[int]]]:
            ends = [(self.problem.index[atom.a], self.problem.index[atom.b]) for atom in atoms]
            return [(rigid.path(a, b), rigid.path(b, a)) for a, b in ends]

        def certificate() -> Certificate:
            proofs = [(self.atoms(there), self.atoms(back)) for there, back in paths()]
            return Hopeless(clause.formula, dict(zip(atoms, proofs, strict=True)))

        return Refuted(
            lambda: [clause.owner, *self.owners([row for there, back in paths() for row in there + back])], certificate
        )

    def solve(self, seconds: float) -> Solved | Refuted:
        arcs = self.problem.arcs
        found = analyse(len(self.problem.names), self.ticks.rows(arcs, shave=False), arcs[:, STRICT], seconds)
        if not isinstance(found, Rigid):
            cycle = found
            return Refuted(partial(self.owners, cycle), lambda: Cycle(self.atoms(cycle)))
        for clause in self.problem.clauses:
            if atoms := self.forced_false(clause.formula, found):
                return self.hopeless(clause, atoms, found)
        steps = power_of_ten_above(int(found.components.max()))  # so that all the moves stay within one tick
        anchored = any((table[:, A : B + 1] == ORIGIN).any() for table in (arcs, self.problem.atoms))
        origin = found.times[ORIGIN] if anchored else 0
        moves = (found.components[ORIGIN] if anchored else found.components.max()) - found.components
        times = [
            time * steps + move for time, move in zip((found.times - origin).tolist(), moves.tolist(), strict=True)
        ]
        return Solved(times, self.ticks.scale * steps)


def solve(problem: Problem, seconds: float) -> Solved | Refuted:
    return _Solver(problem).solve(seconds)
