"""Proofs that constraints clash. Each checks itself in exact arithmetic, with no code of any solver."""

import graphlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sdtn._layers.formula import Atom, Exact, Formula, Junction, parts_of

_Name = str | None  # None is time zero


class Certificate:
    """A proof that some of a model's constraints cannot hold together."""

    @property
    def kind(self) -> str:
        raise NotImplementedError

    def verify(self) -> bool:
        raise NotImplementedError


def _path_bound(path: Sequence[Atom], start: _Name, end: _Name) -> Exact | None:
    """What the inequalities say of start - end, or None if they form no path from one to the other."""
    for atom in path:
        if atom.a != start or atom.relation == "!=":
            return None
        start = atom.b
    return sum(atom.k for atom in path) if start == end else None


@dataclass(frozen=True)
class Cycle(Certificate):
    """Inequalities whose sum is 0 <= a negative number, or 0 < 0."""

    atoms: Sequence[Atom]

    @property
    def kind(self) -> str:
        return "negative cycle" if sum(atom.k for atom in self.atoms) else "strict cycle"

    def verify(self) -> bool:
        total = _path_bound(self.atoms, self.atoms[0].a, self.atoms[0].a) if self.atoms else None
        return total is not None and (total < 0 or (total == 0 and any(atom.relation == "<" for atom in self.atoms)))


@dataclass(frozen=True)
class Hopeless(Certificate):
    """A formula over != that is false because paths there and back force some of its differences."""

    formula: Formula
    paths: Mapping[Atom, tuple[Sequence[Atom], Sequence[Atom]]]

    @property
    def kind(self) -> str:
        return "hopeless formula"

    def _possible(self, formula: Formula) -> bool:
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
    """Lower bounds that rise until a point has no window left, or for ever. With `sign` -1, time runs backwards.

    All points start at `floor`, which is so low that some schedule would lie above it if there were any. A step lists
    (hyperarc, time): the point that the hyperarc delays comes no earlier than that time. It is sound if no head allows
    less, given the step's own times, and no cycle of heads allows exactly that much. If the last step is `endless`,
    it lists all its heads, so it could be repeated ever higher: a negative hypercycle.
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
        if point is None:
            return 0 if time <= 0 else None
        clauses = self.windows.get(point, ())
        ends = {atom.k * side for clause in clauses for atom in clause.atoms() for side in (1, -1)}
        starts = sorted(start for start in ends | {time} if start >= time)
        return next((t for t in starts if all(clause.holds({point: self.sign * t}) for clause in clauses)), None)

    def _ends(self, atom: Atom) -> tuple[_Name, _Name]:
        """The head, and the point that it delays."""
        return (atom.a, atom.b) if self.sign > 0 else (atom.b, atom.a)

    def _claims(self, step: Sequence[tuple[Formula, Exact]], low: Mapping[_Name, Exact]) -> dict[_Name, Exact] | None:
        claims = {self._ends(next(hyperarc.atoms()))[1]: time for hyperarc, time in step}
        order = graphlib.TopologicalSorter[_Name]()
        for (hyperarc, time), point in zip(step, claims, strict=False):
            for atom in parts_of(hyperarc, "or"):
                if not isinstance(atom, Atom) or atom.relation != "<=" or self._ends(atom)[1] != point:
                    return None
                head = self._ends(atom)[0]
                allowed = claims.get(head, low.get(head))
                if allowed is None or time > allowed - atom.k:
                    return None
                if time == allowed - atom.k:
                    order.add(point, head)
        try:
            order.prepare()
        except graphlib.CycleError:
            return None
        return claims if len(claims) == len(step) else None

    def verify(self) -> bool:
        atoms, known = [atom for hyperarc in self.hyperarcs for atom in hyperarc.atoms()], set(self.hyperarcs)
        points = {None, *self.windows, *(end for atom in atoms for end in (atom.a, atom.b))}
        ends = [
            max(atom.k, -atom.k) for clauses in self.windows.values() for clause in clauses for atom in clause.atoms()
        ]
        sizes = [max(atom.k, -atom.k) for atom in atoms]
        if self.floor > -max(ends, default=0) - min(sum(sizes), len(points) * max(sizes, default=0)):
            return False
        if not all(hyperarc in known for step in self.steps for hyperarc, _ in step):
            return False
        if self.endless:
            return bool(self.steps and self._claims(self.steps[-1], {}))
        low: dict[_Name, Exact] = {}
        for step in [None, *self.steps]:
            claims = dict.fromkeys(points, self.floor) if step is None else self._claims(step, low)
            if claims is None:
                return False
            for point, time in claims.items():
                if (snapped := self._snapped(point, time)) is None:
                    return True
                low[point] = snapped
        return False
