"""Wraps the user's rule, a function that judges one route, so that the compiled search can call it."""

import functools
import math
from typing import Any

from sdtn_vrp._model.rule import Rule, RuleFailed


class Asker:
    """An `Asker` holds what rules/user_rule.pxi needs to call the user's rule, and any error that the rule has raised.

    The search knows vehicles and stops by their indices in `vehicles` and `names`. A compiled rule is called with those
    indices too.
    """

    def __init__(self, rule: Rule, is_for_search: bool) -> None:
        self._is_for_search = is_for_search
        self.rule, self.function = rule, rule.function
        self.vehicles, self.names = tuple(rule.vehicles), tuple(rule.stops)
        self.error: BaseException | None = None
        self._compiled = _compile(rule.function) if rule.is_compiled else None
        # This is the address of the compiled rule's C function, or 0 for a rule in Python.
        self.address: int = self._compiled.address if self._compiled else 0

    def read(self, answer: Any, vehicle: int, stops: tuple[str, ...]) -> float:
        """Returns the rule's answer for this route as a cost, which is infinite for a refusal. An invalid answer
        raises.
        """
        return self.rule.read(answer, self.vehicles[vehicle], stops)

    def raise_error(self) -> None:
        """Raises the error that the rule has raised, and forgets it.

        In a search, any error but KeyboardInterrupt is wrapped in `RuleFailed`, so that the best routes so far can be
        kept.
        """
        # Copies of a plan share one asker, so another copy may have raised the error already.
        error, self.error = self.error or RuntimeError("the rule has failed on a copy of this plan"), None
        raise RuleFailed(error) if self._is_for_search and not isinstance(error, KeyboardInterrupt) else error


@functools.lru_cache(8)
def _compile(function: Any) -> Any:
    """Compiles the rule with Numba into a C function of a vehicle, a pointer to stops and their count.

    That function returns the route's cost, which is infinite for a refusal. It is negative if the rule has raised an
    error or given an invalid answer.
    """
    import numba
    from numba import types

    answer_type = _answer_type(numba, function)
    is_verdict, is_cost = isinstance(answer_type, types.Boolean), isinstance(answer_type, types.Integer | types.Float)
    if is_verdict:
        to_cost = numba.njit(lambda answer: 0.0 if answer else math.inf)
    else:
        to_cost = numba.njit((lambda answer: float(answer)) if is_cost else lambda answer: -1.0)

    def guarded(vehicle: int, stops: Any) -> Any:
        try:
            return to_cost(function(vehicle, stops))
        except Exception:
            return -1.0

    compiled, signature = numba.njit(guarded), types.float64(types.int64, types.CPointer(types.int64), types.int64)
    return numba.cfunc(signature)(lambda vehicle, stops, count: compiled(vehicle, numba.carray(stops, count)))


def _answer_type(numba: Any, function: Any) -> Any:
    """Returns the Numba type of the rule's answer. Raises TypeError if the rule doesn't compile."""
    probe = numba.njit(lambda vehicle, stops: function(vehicle, stops))
    try:
        probe.compile((numba.int64, numba.int64[::1]))
    except numba.TypingError as error:
        raise TypeError(f"the rule does not compile for an index and an array of 64-bit indices: {error}") from None
    return probe.nopython_signatures[0].return_type
