"""A rule of the user's own, on one route at a time."""

import contextlib
import copy
import functools
import math
import numbers
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from sdtn._io.strict_json import shown
from sdtn_vrp._model.problem import Problem
from sdtn_vrp._model.words import labelled, listed

RuleFunction = Callable[[Any, Any], Any]


class RuleFailed(Exception):
    """Carries what a rule has raised through the search and its jobs, which would take it for their own failure."""

    @property
    def error(self) -> BaseException:
        error: BaseException = self.args[0]
        return error


@functools.lru_cache(8)
def _mixes_answers(function: Any) -> bool:
    """Compiled, such a function would answer a cost of 0 for False."""
    import numba

    own, arguments = numba.njit(function.py_func), (numba.int64, numba.int64[::1])
    try:
        own.compile(arguments)
    except numba.TypingError:
        return False
    typed = own.overloads[arguments].type_annotation
    casts = (expression for block in typed.blocks.values() for expression in block.find_exprs("cast"))
    return {isinstance(typed.typemap[cast.value.name], numba.types.Boolean) for cast in casts} == {True, False}


class Rule:
    """A compiled function gets indices, in which the reloads follow the visits."""

    def __init__(self, function: RuleFunction, problem: Problem) -> None:
        if not callable(function):
            raise TypeError(f"rule must be a function of a vehicle and its visits, not {function!r}")
        if problem.transfers:
            raise ValueError("a rule is not supported with transfers, since a route could then hold half a shipment")
        self.function, self.is_compiled = function, type(function).__module__.startswith("numba.")
        self.takes_indices = self.is_compiled
        if self.is_compiled and _mixes_answers(function):
            cause = (
                "the compiled rule answers both Booleans and costs, which Numba makes one type, so it runs in Python"
            )
            warnings.warn(f"{cause}; answer 0.0 and math.inf in place of True and False", stacklevel=2)
            self.function, self.is_compiled = function.py_func, False  # type: ignore[attr-defined]
        self.vehicles = {vehicle.id: index for index, vehicle in enumerate(problem.vehicles)}
        names = [*(visit.id for visit in problem.visits), *(point.id for point in problem.reloads)]
        self.stops = {name: index for index, name in enumerate(names)}

    def cost(self, vehicle: str, stops: Sequence[str]) -> float:
        """Infinite if the route is refused."""
        if not stops:
            return 0
        if self.takes_indices:
            answer = self.function(self.vehicles[vehicle], np.array([self.stops[name] for name in stops], np.int64))
        else:
            answer = self.function(vehicle, tuple(stops))
        return self.read(answer, vehicle, stops)

    @staticmethod
    def read(answer: Any, vehicle: str, stops: Sequence[str]) -> float:
        if isinstance(answer, bool | np.bool_):
            return 0 if answer else math.inf
        if isinstance(answer, numbers.Real) and float(answer) >= 0:
            return float(answer)
        kind = ValueError if isinstance(answer, numbers.Real) else TypeError
        given = "None" if answer is None else shown(answer)
        raise kind(
            f"the rule answered {given} for {labelled('vehicle', vehicle)} with {listed(stops)}; it must answer True, "
            "False or a cost that is not negative"
        )


def with_rule(problem: Problem, function: RuleFunction | None) -> Problem:
    """A copy for our own use, which carries the rule to wherever its ticks are made."""
    if function is None or not isinstance(problem, Problem):
        return problem
    ruled = copy.copy(problem)
    object.__setattr__(ruled, "_rule", Rule(function, problem))
    return ruled


@contextlib.contextmanager
def unwrapped() -> Iterator[None]:
    """Raises what the rule has raised."""
    try:
        yield
    except RuleFailed as failure:
        raise failure.error from failure.error.__cause__
