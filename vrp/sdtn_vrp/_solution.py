"""Defines the `Solution` that users get. Pickles name this module for that class, and for the records in it."""

from dataclasses import dataclass, fields
from typing import Any

from sdtn_vrp._display.solution_view import SolutionView
from sdtn_vrp._display.table import rows_of
from sdtn_vrp._model import Problem
from sdtn_vrp._model.solution import Change as Change
from sdtn_vrp._model.solution import Route as Route
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._model.solution import Stop as Stop


@dataclass(frozen=True)
class Solution(SolutionParts):
    """A `Solution` holds the routes for a problem, and the visits that they leave out.

    - `routes` holds a `Route` for each vehicle that drives.
    - `unassigned` holds the ids of the visits that are left out. A visit whose alternative is served is not among them.
    - `cost` is that of the routes, of lateness and earliness, and of the prizes of the visits left out. It is None if
      the solution comes from a file that states none.
    - `reasons` maps the id of a visit that is left out to a sentence that says why.
    - `iterations` is the number of iterations that the search made, and `elapsed` the seconds that `solve` took.
    - `interrupted` is true if Ctrl-C ended the search.
    - `now` is the time at which routes that were being driven were planned anew, or None. What had started by then is
      taken as a fact.
    - `whole_units` is true if times are cut down to whole numbers and each route's cost is rounded, as in VROOM's
      answers. `check` then allows for that.

    These fields compare the solution with the initial one, if there was one:

    - `changes` maps the id of each visit that is new, out, with another driver or moved beyond the tolerance to its
      `Change`. `change_cost` is what the options for planning anew charge for those. It is no part of `cost`.
    - `shows_changes` is true if any such option was given. The report, the table and the file then state the changes.
    - `late` holds the ids of the visits that `keep_served` lets start past their last window, or too late for a link to
      a visit that has begun.
    """

    def table(self, problem: Problem | None = None) -> list[dict[str, Any]]:
        """Returns rows for `pandas.DataFrame`: one for each stop, break and rest, and for each visit that is left out.

        A solution that was made by hand, copied or unpickled does not know its problem, so pass that as `problem`.
        """
        if (problem := problem or vars(self).get("_problem")) is None:
            raise ValueError("this solution does not know its problem; pass that, as in solution.table(problem)")
        return rows_of(SolutionView(problem, self))

    def __getstate__(self) -> dict[str, Any]:
        """Returns the state for a pickle or a copy, which leaves out the problem."""
        return {key: value for key, value in vars(self).items() if key != "_problem"}


def solution_with_problem(problem: Problem, parts: SolutionParts) -> Solution:
    """Returns a `Solution` with the fields of `parts`, which remembers its problem for `table`.

    The problem is not a dataclass field, so that neither a pickle nor `dataclasses.asdict` includes its matrices.
    """
    solution = Solution(**{field.name: getattr(parts, field.name) for field in fields(parts)})
    vars(solution)["_problem"] = problem
    return solution
