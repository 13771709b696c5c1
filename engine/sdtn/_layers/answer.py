"""What a solve of a model gives, in the user's own terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdtn._deadline import Deadline, timed_out
from sdtn._errors import InfeasibleError, UnknownError
from sdtn._layers.certificates import Certificate
from sdtn._layers.expression import Point, name_of
from sdtn._layers.formula import Exact, ratio, spelled
from sdtn._layers.outcome import Refuted, Solved
from sdtn._layers.solve import solve
from sdtn._layers.store import OWNER, A, B, Problem


@dataclass(frozen=True)
class Line:
    """A constraint as it was given."""

    handle: int
    text: str
    number: int | None = None
    """Of the line in the text or file that it came from."""
    name: str | None = None

    def __str__(self) -> str:
        label = self.name or (f"constraint {self.handle}" if self.number is None else f"line {self.number}")
        return f"{label}: {self.text}"


def headline(kind: str, feasible: bool | None) -> str:
    if feasible is None:
        return f"unknown ({kind}): the time limit ran out"
    return f"feasible ({kind})" if feasible else f"infeasible ({kind}): these cannot hold together"


def _is_one_cycle(proof: Problem) -> bool:
    """A proof is connected, so it is if each point is left once and entered once."""
    sizes = {len(np.unique(proof.arcs[:, column])) for column in (OWNER, A, B)} | {
        len(np.unique(proof.arcs[:, A : B + 1]))
    }
    return sizes == {len(proof.arcs)} and not proof.clauses and not len(proof.windows)


def _shrink(problem: Problem, owners: list[int], seconds: float) -> tuple[list[int], bool]:
    """Drops blocks of halving size for as long as the rest clashes. Also says whether every one left is needed."""
    deadline, size = Deadline(seconds), len(owners)
    problem = problem.only(owners)
    if _is_one_cycle(problem):
        return owners, True
    while size:
        start = 0
        while start < len(owners):
            rest = owners[:start] + owners[start + size :]
            try:
                clashes = isinstance(solve(part := problem.only(rest), deadline.check()), Refuted)
            except TimeoutError:
                return owners, False
            owners, problem, start = (rest, part, start) if clashes else (owners, problem, start + size)
        size //= 2
    return owners, True


class Answer:
    """True if feasible. Later edits of the model do not change it."""

    def __init__(
        self, problem: Problem, outcome: Solved | Refuted | None, line: Callable[[int], Line], patience: float
    ) -> None:
        self._problem, self._outcome, self._line, self._patience = problem, outcome, line, patience
        self.kind: str = problem.kind.label
        """The class whose algorithm gave the answer: stp, sdtp, rdtp, hytp, estp or dtp."""
        self.feasible: bool | None = None if outcome is None else isinstance(outcome, Solved)
        """None if the time limit ran out."""

    @property
    def status(self) -> str:
        return {True: "feasible", False: "infeasible", None: "unknown"}[self.feasible]

    def __bool__(self) -> bool:
        if self.feasible is None:
            raise timed_out()
        return self.feasible

    @cached_property
    def schedule(self) -> dict[str, Exact]:
        """An int or a Fraction by name. Raises InfeasibleError or TimeoutError if there is none."""
        if not self or not isinstance(self._outcome, Solved):
            raise InfeasibleError("the model is infeasible, so it has no schedule; `conflict` says why")
        times = zip(self._problem.names, self._outcome.times, strict=True)
        return {name: ratio(ticks, self._outcome.scale) for name, ticks in times if name is not None}

    def __getitem__(self, point: Point | str) -> Exact:
        if name_of(point) not in self.schedule:
            raise UnknownError(f"there is no point {name_of(point)!r} in the model")
        return self.schedule[name_of(point)]

    @cached_property
    def _clash(self) -> tuple[Sequence[int], bool]:
        if not isinstance(self._outcome, Refuted):
            return [], True
        return _shrink(self._problem, sorted(set(self._outcome.owners())), self._patience)

    @property
    def conflict(self) -> list[Line]:
        """Constraints that cannot hold together. Empty unless infeasible."""
        return [self._line(handle) for handle in self._clash[0]]

    @property
    def conflict_is_minimal(self) -> bool:
        """Whether there was time to show that each of them is needed."""
        return self._clash[1]

    @cached_property
    def certificate(self) -> Certificate | None:
        """A proof that an ESTP or a HyTP is infeasible, which its `verify` checks."""
        return self._outcome.certificate() if isinstance(self._outcome, Refuted) else None

    def lines(self) -> list[str]:
        """The answer in words."""
        first = headline(self.kind, self.feasible)
        if self.feasible:
            return [first, *(f"{name} = {spelled(time)}" for name, time in self.schedule.items())]
        return [first, *(f"  {line}" for line in self.conflict)]

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def __repr__(self) -> str:
        return f"<sdtn.Answer {self.status}, {self.kind}>"
