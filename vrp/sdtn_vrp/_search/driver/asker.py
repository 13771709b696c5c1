"""The user's rule, as the compiled search asks it."""

import functools
import math
from typing import Any

from sdtn_vrp._model.rule import Rule, RuleFailed


class Asker:
    """Vehicles and stops go by the indices that a compiled rule gets."""

    def __init__(self, rule: Rule, is_for_search: bool) -> None:
        self._is_for_search = is_for_search
        self.rule, self.function = rule, rule.function
        self.vehicles, self.names = tuple(rule.vehicles), tuple(rule.stops)
        self.error: BaseException | None = None
        self._compiled = _compile(rule.function) if rule.is_compiled else None
        self.address: int = self._compiled.address if self._compiled else 0

    def read(self, answer: Any, vehicle: int, stops: tuple[str, ...]) -> float:
        return self.rule.read(answer, self.vehicles[vehicle], stops)

    def raise_error(self) -> None:
        """The one that the rule has raised."""
        error, self.error = self.error or RuntimeError("the rule has failed on a copy of this plan"), None
        raise RuleFailed(error) if self._is_for_search and not isinstance(error, KeyboardInterrupt) else error


@functools.lru_cache(8)
def _compile(function: Any) -> Any:
    """A C function that gives the cost. That is infinite for a refusal, and negative where an error is due."""
    import numba
    from numba import types

    kind = _answer_type(numba, function)
    is_verdict, is_cost = isinstance(kind, types.Boolean), isinstance(kind, types.Integer | types.Float)
    if is_verdict:
        cost = numba.njit(lambda answer: 0.0 if answer else math.inf)
    else:
        cost = numba.njit((lambda answer: float(answer)) if is_cost else lambda answer: -1.0)

    def guarded(vehicle: int, stops: Any) -> Any:
        try:
            return cost(function(vehicle, stops))
        except Exception:
            return -1.0

    compiled, signature = numba.njit(guarded), types.float64(types.int64, types.CPointer(types.int64), types.int64)
    return numba.cfunc(signature)(lambda vehicle, stops, count: compiled(vehicle, numba.carray(stops, count)))


def _answer_type(numba: Any, function: Any) -> Any:
    probe = numba.njit(lambda vehicle, stops: function(vehicle, stops))
    try:
        probe.compile((numba.int64, numba.int64[::1]))
    except numba.TypingError as error:
        raise TypeError(f"the rule does not compile for an index and an array of 64-bit indices: {error}") from None
    return probe.nopython_signatures[0].return_type
