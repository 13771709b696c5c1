"""Checks of Python values at the door. Plain ints in range never come here."""

import operator
from collections.abc import Iterable
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

HORIZON: Final = 2**60


def whole(value: Any, what: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{what} must be an integer, not {value!r}") from None


def time(value: Any, what: str = "time") -> int:
    if isinstance(value, str | bytes) or not hasattr(value, "__int__"):
        raise TypeError(f"{what} must be a number, not {value!r}")
    try:
        ticks = int(value)
    except (ValueError, OverflowError):
        ticks = None
    if ticks is None or ticks != value:
        raise ValueError(
            f"{what} {value} is not a whole number; times are integers, so scale them all (say by 1000) and round"
        )
    if abs(ticks) > HORIZON:
        raise ValueError(f"{what} is out of range: it must lie within ±sdtn.HORIZON (2**60)")
    return ticks


def interval(low: Any, high: Any) -> tuple[int, int]:
    low, high = time(low), time(high)
    if low > high:
        raise ValueError(f"the domain ({low}, {high}) is reversed: its low is above its high")
    return low, high


def row(values: Any, length: int, shape: str) -> tuple[Any, ...]:
    items = tuple(values) if isinstance(values, Iterable) else ()
    if len(items) != length:
        raise ValueError(f"expected {shape}, not {values!r}")
    return items


def integer_array(values: ArrayLike, what: str, columns: int | None = None) -> NDArray[np.int64]:
    """A contiguous int64 array with exactly the given values. An array that is one already is not copied."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{what} has rows of different lengths") from None
    tail = () if columns is None else (columns,)
    if array.shape == (0,):
        return np.empty((0, *tail), np.int64)
    if array.ndim == 0 or array.shape[1:] != tail:
        raise ValueError(f"{what} must have shape {('n', *tail)}, not {array.shape}".replace("'", ""))
    if array.dtype.kind == "f" and not isinstance(values, np.ndarray):
        array = np.array(values, dtype=object)  # one float among the values must not round the large integers
    if array.dtype.kind == "O":
        return np.array([time(value, f"{what}: the value") for value in array.flat], np.int64).reshape(array.shape)
    if array.dtype.kind not in "iufb":
        raise TypeError(f"{what} must hold numbers, not {array.dtype}")
    if array.dtype.kind in "uf":
        wide = array.astype(np.longdouble) if array.dtype.kind == "f" else array
        wrong = ~(np.abs(wide) <= HORIZON) | (wide != np.floor(wide) if array.dtype.kind == "f" else False)
        if wrong.any():
            time(array[wrong][0], f"{what}: the value")
    return np.require(array, np.int64, ["C", "A"])


def rate(value: Any) -> int:
    """One that is too large comes back as 2**60, for the network to refuse."""
    is_whole_float = isinstance(value, float) and value.is_integer()
    if (found := int(value) if is_whole_float else whole(value, "a rate")) < 0:
        raise ValueError(f"a rate must not be negative, as {found} is; for a reward, penalize the other direction")
    return min(found, HORIZON)


def curve_rows(points: Any, what: str) -> NDArray[np.int64]:
    """Two rows of its own: the times, and the delays or speeds."""
    given = points if isinstance(points, np.ndarray) else list(points)
    times, values = rows = integer_array(given, f"a curve's (time, {what}) points", 2).T.copy()
    if not len(times):
        raise ValueError(f"a curve needs at least one (time, {what}) point")
    for value in (rows.min(), rows.max()):
        time(int(value), f"a curve's time or {what}")
    for k in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise ValueError(f"a curve's times must rise, but {times[k + 1]} follows {times[k]}")
    if what == "speed" and values.min() <= 0:
        raise ValueError(f"a speed must be above 0, not {values.min()}")
    for k in np.flatnonzero(np.diff(arrivals := times + values) < 0)[:1] if what == "delay" else ():
        raise ValueError(
            f"leaving later must never mean arriving sooner, but this curve arrives at {arrivals[k]} from {times[k]}, "
            f"and at {arrivals[k + 1]} from {times[k + 1]}"
        )
    return rows
