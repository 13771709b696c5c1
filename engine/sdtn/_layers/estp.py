"""Solves an ESTP, which is an STP with strict inequalities and with formulas over `!=`.

This follows Algorithm 1 of Ostuni, Raffaele, Rizzi and Zavatteri, and takes O(nm + h) time for n points, m inequalities
and formulas of total size h. It first solves the *relaxation*, in which `<` is read as `<=`. An inequality is *tight*
if that schedule meets it with equality. Points on a cycle of tight inequalities have fixed differences, and form a
*rigid component*. Moving each component by a different tiny amount, in topological order, makes every `<` and `!=` true
that can be. A *row* (a, b, w) means t[a] - t[b] <= w in ticks, and is referred to by its index.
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
    """Holds a schedule of the relaxation, its tight rows and its rigid components."""

    times: Ints  # Holds the time of each point in the relaxation, in ticks.
    components: Ints  # Holds the number of each point's rigid component.
    tight: Ints  # Holds the indices of the tight rows. Edge k of `graph` is row tight[k], and runs from its a to its b.
    graph: Digraph

    def path(self, start: int, goal: int) -> list[int]:
        """Returns the indices of tight rows that form a path from `start` to `goal`. Such a path must exist."""
        return self.tight[self.graph.path(start, goal)].tolist()  # type: ignore[no-any-return]


def analyse(size: int, rows: Ints, strict: Ints, seconds: float) -> Rigid | Sequence[int]:
    """Solves the relaxation of `rows` over `size` points, and returns its rigid components.

    `strict` is nonzero for each row that is a `<`. If the rows are infeasible, the result is instead the row indices of
    a cycle that is negative, or that has weight zero and a strict row.
    """
    times, tight = potential(size, rows, seconds)
    if times is None:
        # Without a schedule, `potential` has returned the rows of a negative cycle in place of the tight rows.
        return tight  # type: ignore[return-value]
    tight_rows = rows[tight]
    graph = Digraph(size, tight_rows[:, 0], tight_rows[:, 1])
    rigid = Rigid(times, graph.components(), tight, graph)
    within_components = tight[rigid.components[tight_rows[:, 0]] == rigid.components[tight_rows[:, 1]]]
    strict_within = within_components[strict[within_components] != 0]
    if len(strict_within):
        row = int(strict_within[0])
        return [row, *rigid.path(rows[row, 1], rows[row, 0])]
    return rigid


class _Solver:
    """Solves one ESTP, and translates its row indices back into the user's constraints."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.ticks = problem, Ticks(problem)

    def atoms(self, rows: Sequence[int]) -> tuple[Atom, ...]:
        """Returns the given rows of `problem.arcs` as atoms, with the user's names and units."""
        names = self.problem.names
        return tuple(
            Atom(names[a], names[b], "<" if strict else "<=", ratio(numerator, denominator))
            for _, a, b, strict, numerator, denominator in self.problem.arcs[rows].tolist()
        )

    def owners(self, rows: Sequence[int]) -> list[int]:
        """Returns the handles of the constraints that the given rows of `problem.arcs` come from."""
        return np.unique(self.problem.arcs[rows, OWNER]).tolist()  # type: ignore[no-any-return]

    def forced_false(self, formula: Formula, rigid: Rigid) -> list[Atom]:
        """Returns != atoms that no schedule satisfies and that together make the formula false.

        The list is empty if the formula can be true.
        """
        if isinstance(formula, Junction):
            atoms_by_part = [self.forced_false(part, rigid) for part in formula.parts]
            if formula.word == "and":
                return next(filter(None, atoms_by_part), [])
            return [atom for atoms in atoms_by_part for atom in atoms] if all(atoms_by_part) else []
        (atom,) = formula.atoms()
        a, b = self.problem.index[atom.a], self.problem.index[atom.b]
        same_component = rigid.components[a] == rigid.components[b]
        return [atom] if same_component and int(rigid.times[a] - rigid.times[b]) == atom.k * self.ticks.scale else []

    def hopeless(self, clause: Clause, atoms: list[Atom], rigid: Rigid) -> Refuted:
        """Returns the outcome for a clause that is false because the given != atoms cannot hold."""

        def paths() -> list[tuple[list[int], list[int]]]:
            """Returns, for each atom, the tight paths from its a to its b and back, which fix their difference."""
            ends = [(self.problem.index[atom.a], self.problem.index[atom.b]) for atom in atoms]
            return [(rigid.path(a, b), rigid.path(b, a)) for a, b in ends]

        def certificate() -> Certificate:
            proofs = [(self.atoms(there), self.atoms(back)) for there, back in paths()]
            return Hopeless(clause.formula, dict(zip(atoms, proofs, strict=True)))

        return Refuted(
            lambda: [clause.owner, *self.owners([row for there, back in paths() for row in there + back])], certificate
        )

    def solve(self, seconds: float) -> Solved | Refuted:
        """Returns a schedule, or the reason why there is none. Raises TimeoutError if `seconds` run out."""
        arcs = self.problem.arcs
        analysis = analyse(len(self.problem.names), self.ticks.rows(arcs, shave=False), arcs[:, STRICT], seconds)
        if not isinstance(analysis, Rigid):
            cycle = analysis
            return Refuted(partial(self.owners, cycle), lambda: Cycle(self.atoms(cycle)))
        for clause in self.problem.clauses:
            if atoms := self.forced_false(clause.formula, analysis):
                return self.hopeless(clause, atoms, analysis)
        # Each component moves by a different number of steps. They are so small that all moves stay within one tick.
        steps_per_tick = power_of_ten_above(int(analysis.components.max()))
        uses_origin = any((table[:, A : B + 1] == ORIGIN).any() for table in (arcs, self.problem.atoms))
        # If any constraint refers to time zero, that point must end up at 0.
        origin = analysis.times[ORIGIN] if uses_origin else 0
        # A tight row between two components runs from the higher number to the lower. A higher number moves earlier, so
        # that row becomes strict.
        moves = (analysis.components[ORIGIN] if uses_origin else analysis.components.max()) - analysis.components
        times = [
            time * steps_per_tick + move
            for time, move in zip((analysis.times - origin).tolist(), moves.tolist(), strict=True)
        ]
        return Solved(times, self.ticks.scale * steps_per_tick)


def solve(problem: Problem, seconds: float) -> Solved | Refuted:
    """Returns a schedule of the ESTP, or the reason why there is none. Raises TimeoutError if `seconds` run out."""
    return _Solver(problem).solve(seconds)
