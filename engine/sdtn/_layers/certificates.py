"""Defines proofs that an ESTP or a HyTP is infeasible.

Each proof checks itself in exact arithmetic and in the user's units, and shares no code with the solvers. An ESTP has
`<` and formulas over `!=` besides plain inequalities. A HyTP has windows and hyperarcs. A hyperarc is an `or` of
inequalities that makes one point, its tail, come at least some delay after one of several others, its heads.
"""

import graphlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sdtn._layers.formula import Atom, Exact, Formula, Junction, parts_of

_Name = str | None  # A point is given by its name, and None stands for time zero.


class Certificate:
    """A `Certificate` is a proof that some of a model's constraints cannot hold together."""

    @property
    def kind(self) -> str:
        """Returns the name of the type of proof, such as "negative cycle"."""
        raise NotImplementedError

    def verify(self) -> bool:
        """Returns whether the proof is valid. The check uses no solver."""
        raise NotImplementedError


def _path_bound(path: Sequence[Atom], start: _Name, end: _Name) -> Exact | None:
    """Returns the upper bound on start - end that results from adding up the inequalities of `path`.

    Returns None if they do not form a path from `start` to `end`.
    """
    for atom in path:
        if atom.a != start or atom.relation == "!=":
            return None
        start = atom.b
    return sum(atom.k for atom in path) if start == end else None


@dataclass(frozen=True)
class Cycle(Certificate):
    """A `Cycle` holds inequalities that add up to 0 <= a negative number, or to 0 < 0."""

    atoms: Sequence[Atom]

    @property
    def kind(self) -> str:
        return "negative cycle" if sum(atom.k for atom in self.atoms) else "strict cycle"

    def verify(self) -> bool:
        total = _path_bound(self.atoms, self.atoms[0].a, self.atoms[0].a) if self.atoms else None
        return total is not None and (total < 0 or (total == 0 and any(atom.relation == "<" for atom in self.atoms)))


@dataclass(frozen=True)
class Hopeless(Certificate):
    """A `Hopeless` proof holds a formula over != that the plain inequalities make false.

    `paths` maps an atom a - b != k to a path from a to b and a path back, which together force a - b = k.
    """

    formula: Formula
    paths: Mapping[Atom, tuple[Sequence[Atom], Sequence[Atom]]]

    @property
    def kind(self) -> str:
        return "hopeless formula"

    def _possible(self, formula: Formula) -> bool:
        """Returns whether the formula can still be true when every atom that `paths` refutes is false."""
        if isinstance(formula, Junction):
            return (all if formula.word == "and" else any)(map(self._possible, formula.parts))
        (atom,) = formula.atoms()
        if atom.relation != "!=" or atom not in self.paths:
            return True
        there, back = self.paths[atom]
        return _path_bound(there, atom.a, atom.b) != atom.k or _path_bound(back, atom.b, atom.a) != -atom.k

    def verify(self) -> bool:
        return not self._possible(self.formula)


@dataclass(frozen=True)
class Lifts(Certificate):
    """A `Lifts` proof raises lower bounds step by step, until a point has no window left or they can rise for ever.

    All points start at `floor`, which is so low that some schedule would lie above it if there were any. Each step is a
    list of pairs (hyperarc, time), and each pair claims that the hyperarc's tail comes no earlier than that time. A
    step is sound if no head allows an earlier time, taking the step's other claims as given, and no cycle of heads
    allows exactly the claimed times.

    If `endless` is true, the last step has a claim for each of its heads, so it could be repeated at ever later times:
    it is a negative hypercycle. `windows` holds the window clauses of each point by name. `sign` is 1, or -1 if the
    proof is about the mirrored problem, in which all times are negated.
    """

    hyperarcs: Sequence[Formula]
    windows: Mapping[str, Sequence[Formula]]
    sign: int
    floor: Exact
    steps: Sequence[Sequence[tuple[Formula, Exact]]]
    endless: bool

    @property
    def kind(self) -> str:
        return "negative hypercycle" if self.endless else "exhausted windows"

    def _snapped(self, point: _Name, time: Exact) -> Exact | None:
        """Returns the first time from `time` on that the point's windows allow, or None if there is none."""
        if point is None:
            return 0 if time <= 0 else None
        clauses = self.windows.get(point, ())
        # The answer is `time` or the end of a window. Both signs of each constant are tried, which covers lower and
        # upper bounds, mirrored or not.
        ends = {atom.k * side for clause in clauses for atom in clause.atoms() for side in (1, -1)}
        starts = sorted(start for start in ends | {time} if start >= time)
        return next((t for t in starts if all(clause.holds({point: self.sign * t}) for clause in clauses)), None)

    def _ends(self, atom: Atom) -> tuple[_Name, _Name]:
        """Returns the head and the tail of one inequality of a hyperarc."""
        return (atom.a, atom.b) if self.sign > 0 else (atom.b, atom.a)

    def _claims(
        self, step: Sequence[tuple[Formula, Exact]], lower_bounds: Mapping[_Name, Exact]
    ) -> dict[_Name, Exact] | None:
        """Returns the lower bound that the step claims for each tail, or None if the step is not sound.

        `lower_bounds` holds what the earlier steps have proved.
        """
        claims = {self._ends(next(hyperarc.atoms()))[1]: time for hyperarc, time in step}
        tight_graph = graphlib.TopologicalSorter[_Name]()
        for (hyperarc, time), point in zip(step, claims, strict=False):
            for atom in parts_of(hyperarc, "or"):
                if not isinstance(atom, Atom) or atom.relation != "<=" or self._ends(atom)[1] != point:
                    return None
                head = self._ends(atom)[0]
                head_time = claims.get(head, lower_bounds.get(head))
                if head_time is None or time > head_time - atom.k:
                    return None
                if time == head_time - atom.k:
                    tight_graph.add(point, head)
        try:
            tight_graph.prepare()
        except graphlib.CycleError:
            return None
        # A step that has two claims for one tail is refused.
        return claims if len(claims) == len(step) else None

    def verify(self) -> bool:
        atoms, given_hyperarcs = [atom for hyperarc in self.hyperarcs for atom in hyperarc.atoms()], set(self.hyperarcs)
        points = {None, *self.windows, *(end for atom in atoms for end in (atom.a, atom.b))}
        window_end_sizes = [
            max(atom.k, -atom.k) for clauses in self.windows.values() for clause in clauses for atom in clause.atoms()
        ]
        weight_sizes = [max(atom.k, -atom.k) for atom in atoms]
        longest_path = min(sum(weight_sizes), len(points) * max(weight_sizes, default=0))
        # The floor must be no higher than a simple path of constraints can force a point from zero or a window's end.
        if self.floor > -max(window_end_sizes, default=0) - longest_path:
            return False
        if not all(hyperarc in given_hyperarcs for step in self.steps for hyperarc, _ in step):
            return False
        if self.endless:
            return bool(self.steps and self._claims(self.steps[-1], {}))
        lower_bounds: dict[_Name, Exact] = {}
        # Replay the steps until a point has no window left. The first pass puts every point at the floor.
        for step in [None, *self.steps]:
            claims = dict.fromkeys(points, self.floor) if step is None else self._claims(step, lower_bounds)
            if claims is None:
                return False
            for point, time in claims.items():
                if (snapped := self._snapped(point, time)) is None:
                    return True
                lower_bounds[point] = snapped
        return False
