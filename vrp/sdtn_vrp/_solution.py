"""The solution that users get. Pickles name this module, also for its routes and stops."""

from dataclasses import dataclass, fields
from typing import Any

from sdtn_vrp._display.day import Day
from sdtn_vrp._display.table import rows_of
from sdtn_vrp._model import Problem
from sdtn_vrp._model.solution import Route as Route
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._model.solution import Stop as Stop


@dataclass(frozen=True)
class Solution(SolutionParts):
    """Routes, and the visits that they leave out, each with its reason."""

    def table(self, problem: Problem | None = None) -> list[dict[str, Any]]:
        """Returns rows for `pandas.DataFrame`: one for each stop, break and rest, and for each visit that is out.

        A solution that was made by hand, copied or unpickled needs its `problem`.
        """
        if (problem := problem or vars(self).get("_problem")) is None:
            raise ValueError("this solution does not know its problem; pass that, as in solution.table(problem)")
        return rows_of(Day(problem, self))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_problem"}


def belonging_to(problem: Problem, parts: SolutionParts) -> Solution:
    """Returns a solution with these fields that knows its problem.

    The problem is no field, so that neither a pickle nor `dataclasses.asdict` takes its matrices along.
    """
    solution = Solution(**{field.name: getattr(parts, field.name) for field in fields(parts)})
    vars(solution)["_problem"] = problem
    return solution
