"""Presents the result of `Model.solve` with the user's names and units: a schedule, or a conflict and its proof.

A conflict is a set of constraints that cannot hold together. An *owner* is the handle of a constraint, as the tables in
store.py record it.
"""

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
    """A `Line` describes one constraint of a model as the user gave it."""

    handle: int
    text: str
    number: int | None = None
    """The line number, counted from 1, or None if the constraint did not come from a parsed text or a file."""
    name: str | None = None

    def __str__(self) -> str:
        label = self.name or (f"constraint {self.handle}" if self.number is None else f"line {self.number}")
        return f"{label}: {self.text}"


def headline(kind: str, feasible: bool | None) -> str:
    """Returns the first line of a printed answer. `feasible` is None if the time limit ran out."""
    if feasible is None:
        return f"unknown ({kind}): the time limit ran out"
    return f"feasible ({kind})" if feasible else f"infeasible ({kind}): these cannot hold together"


def _is_one_cycle(conflict: Problem) -> bool:
    """Returns whether a conflict is one simple cycle of plain inequalities, each from a different constraint.

    Such a conflict is minimal already. A conflict is connected, so it is one cycle if each point is left once and
    entered once.
    """
    distinct_counts = {len(np.unique(conflict.arcs[:, column])) for column in (OWNER, A, B)}
    point_count = len(np.unique(conflict.arcs[:, A : B + 1]))
    distinct_counts.add(point_count)
    return distinct_counts == {len(conflict.arcs)} and not conflict.clauses and not len(conflict.windows)


def _shrink(problem: Problem, owners: list[int], seconds: float) -> tuple[list[int], bool]:
    """Returns a subset of the conflict `owners` that is still infeasible, and whether it is known to be minimal.

    It tries dropping blocks of constraints, and halves the block size after each pass. If `seconds` run out, it returns
    the smallest conflict so far and False.
    """
    deadline, block_size = Deadline(seconds), len(owners)
    problem = problem.only(owners)
    if _is_one_cycle(problem):
        return owners, True
    while block_size:
        start = 0
        while start < len(owners):
            other_owners = owners[:start] + owners[start + block_size :]
            try:
                is_infeasible = isinstance(solve(subproblem := problem.only(other_owners), deadline.check()), Refuted)
            except TimeoutError:
                return owners, False
            if is_infeasible:
                owners, problem = other_owners, subproblem
            else:
                start += block_size
        block_size //= 2
    return owners, True


class Answer:
    """An `Answer` holds the result of `Model.solve`. Later edits of the model do not change it.

    It is true if the model is feasible and false if it is infeasible. If the time limit ran out, testing its truth
    raises TimeoutError.
    """

    def __init__(
        self, problem: Problem, outcome: Solved | Refuted | None, line: Callable[[int], Line], patience: float
    ) -> None:
        """Wraps a solver's outcome, which is None if the time limit ran out.

        `line` turns a constraint's handle into its `Line`. `patience` is the number of seconds allowed for shrinking a
        conflict.
        """
        self._problem, self._outcome, self._line, self._patience = problem, outcome, line, patience
        self.kind: str = problem.kind.label
        """Names the problem class whose algorithm was used: stp, sdtp, rdtp, hytp, estp or dtp."""
        self.feasible: bool | None = None if outcome is None else isinstance(outcome, Solved)
        """Says whether the model has a schedule. It is None if the time limit ran out."""

    @property
    def status(self) -> str:
        """Returns "feasible", "infeasible", or "unknown" if the time limit ran out."""
        return {True: "feasible", False: "infeasible", None: "unknown"}[self.feasible]

    def __bool__(self) -> bool:
        if self.feasible is None:
            raise timed_out()
        return self.feasible

    @cached_property
    def schedule(self) -> dict[str, Exact]:
        """Returns the time of each point by name, as an int or a Fraction.

        Raises InfeasibleError if the model is infeasible, and TimeoutError if the time limit ran out.
        """
        if not self or not isinstance(self._outcome, Solved):
            raise InfeasibleError("the model is infeasible, so it has no schedule; `conflict` says why")
        times = zip(self._problem.names, self._outcome.times, strict=True)
        return {name: ratio(ticks, self._outcome.scale) for name, ticks in times if name is not None}

    def __getitem__(self, point: Point | str) -> Exact:
        """Returns the point's time in `schedule`. Raises UnknownError if the model had no such point."""
        if name_of(point) not in self.schedule:
            raise UnknownError(f"there is no point {name_of(point)!r} in the model")
        return self.schedule[name_of(point)]

    @cached_property
    def _clash(self) -> tuple[Sequence[int], bool]:
        """Returns the handles of the conflict after shrinking it, and whether it is known to be minimal."""
        if not isinstance(self._outcome, Refuted):
            return [], True
        return _shrink(self._problem, sorted(set(self._outcome.owners())), self._patience)

    @property
    def conflict(self) -> list[Line]:
        """Returns constraints that cannot hold together, or an empty list unless the model is infeasible.

        The first use shrinks the conflict, which may take further solves.
        """
        return [self._line(handle) for handle in self._clash[0]]

    @property
    def conflict_is_minimal(self) -> bool:
        """Returns whether every constraint in `conflict` is known to be needed. False means that time ran out first."""
        return self._clash[1]

    @cached_property
    def certificate(self) -> Certificate | None:
        """Returns a checkable proof of infeasibility for an infeasible ESTP or HyTP, and None in all other cases."""
        return self._outcome.certificate() if isinstance(self._outcome, Refuted) else None

    def lines(self) -> list[str]:
        """Returns the answer as lines of text: a headline, and then the schedule or the conflict."""
        heading = headline(self.kind, self.feasible)
        if self.feasible:
            return [heading, *(f"{name} = {spelled(time)}" for name, time in self.schedule.items())]
        return [heading, *(f"  {line}" for line in self.conflict)]

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def __repr__(self) -> str:
        return f"<sdtn.Answer {self.status}, {self.kind}>"
