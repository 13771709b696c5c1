"""Wraps the user's rule, which is the function that `solve`, `check` and `Plan` take as `rule=`.

The function gets a vehicle and the stops of one route. It answers True to allow the route, False to refuse it, or an
extra cost that is not negative.
"""

import contextlib
import functools
import math
import numbers
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from sdtn._io.strict_json import shown
from sdtn_vrp._model.problem import Problem, altered
from sdtn_vrp._model.words import labelled, listed

RuleFunction = Callable[[Any, Any], Any]


class RuleFailed(Exception):
    """Carries an exception from the user's rule through the search and its jobs, which are its parallel workers.

    They would otherwise take that exception for a failure of their own. The original is the only argument, and
    `reraising_rule_errors` raises it again.
    """

    @property
    def error(self) -> BaseException:
        error: BaseException = self.args[0]
        return error


@functools.lru_cache(8)
def _mixes_answers(function: Any) -> bool:
    """Returns whether a Numba function returns a Boolean in some places and another type in others.

    Numba gives all of them one type, so the compiled function would answer False with a cost of 0, which allows the
    route. The result is False for a function that does not compile.
    """
    import numba

    fresh_copy, arguments = numba.njit(function.py_func), (numba.int64, numba.int64[::1])
    try:
        fresh_copy.compile(arguments)
    except numba.TypingError:
        return False
    annotation = fresh_copy.overloads[arguments].type_annotation
    # Numba's intermediate code passes each returned value through a cast.
    casts = (expression for block in annotation.blocks.values() for expression in block.find_exprs("cast"))
    return {isinstance(annotation.typemap[cast.value.name], numba.types.Boolean) for cast in casts} == {True, False}


class Rule:
    """A `Rule` calls the user's function on routes of one problem, and turns its answers into costs.

    A plain function gets the vehicle's id and a tuple of the stops' ids. A Numba function gets the vehicle's index and
    an array of the stops' indices, in which the problem's reloads are numbered after its visits.
    """

    def __init__(self, function: RuleFunction, problem: Problem) -> None:
        if not callable(function):
            raise TypeError(f"rule must be a function of a vehicle and its visits, not {function!r}")
        if problem.transfers:
            raise ValueError("a rule is not supported with transfers, since a route could then hold half a shipment")
        self.function, self.is_compiled = function, type(function).__module__.startswith("numba.")
        self.takes_indices = self.is_compiled  # This stays true if the function has to run in Python after all.
        if self.is_compiled and _mixes_answers(function):
            cause = (
                "the compiled rule answers both Booleans and costs, which Numba makes one type, so it runs in Python"
            )
            warnings.warn(f"{cause}; answer 0.0 and math.inf in place of True and False", stacklevel=2)
            self.function, self.is_compiled = function.py_func, False  # type: ignore[attr-defined]
        # `vehicles` and `stops` map ids to the indices that a Numba function gets.
        self.vehicles = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
        names = [*(visit.id for visit in problem.visits), *(point.id for point in problem.reloads)]
        self.stops = {name: index for index, name in enumerate(names)}

    def cost(self, vehicle: str, stops: Sequence[str]) -> float:
        """Returns the extra cost of the route with these ids, or infinity if the rule refuses it.

        An empty route costs 0, and the function is not called for it.
        """
        if not stops:
            return 0
        if self.takes_indices:
            answer = self.function(self.vehicles[vehicle], np.array([self.stops[name] for name in stops], np.int64))
        else:
            answer = self.function(vehicle, tuple(stops))
        return self.read(answer, vehicle, stops)

    @staticmethod
    def read(answer: Any, vehicle: str, stops: Sequence[str]) -> float:
        """Returns the function's answer as a cost: 0 for True, infinity for False, and a number as it is.

        A negative number or NaN raises ValueError, and any other answer TypeError. The message names the route.
        """
        if isinstance(answer, bool | np.bool_):
            return 0 if answer else math.inf
        if isinstance(answer, numbers.Real) and float(answer) >= 0:
            return float(answer)
        error_class = ValueError if isinstance(answer, numbers.Real) else TypeError
        answer_text = "None" if answer is None else shown(answer)
        raise error_class(
            f"the rule answered {answer_text} for {labelled('vehicle', vehicle)} with {listed(stops)}; "
            "it must answer True, False or a cost that is not negative"
        )


def with_rule(problem: Problem, function: RuleFunction | None) -> Problem:
    """Returns a shallow copy of the problem that holds the rule as `_rule`, for internal use.

    The rule thus travels with the problem to wherever the problem is converted to the solver's integer units. If
    `function` is None, or `problem` is not a `Problem`, then `problem` is returned as it is.
    """
    if function is None or not isinstance(problem, Problem):
        return problem
    return altered(problem, _rule=Rule(function, problem))


@contextlib.contextmanager
def reraising_rule_errors() -> Iterator[None]:
    """Catches a `RuleFailed` from its block, and raises the rule's original exception in its place."""
    try:
        yield
    except RuleFailed as failure:
        raise failure.error from failure.error.__cause__
