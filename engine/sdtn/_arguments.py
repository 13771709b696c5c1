"""Checks and converts the Python values that users pass to the engine, and words the errors for bad ones.

The compiled code converts valid plain ints itself where speed matters, and calls these functions for the rest. An
argument called `what` names the value in an error message.
"""

import decimal
import math
import numbers
import operator
from collections.abc import Iterable
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

HORIZON: Final = 2**60  # Every time and weight must lie within ±HORIZON.


def whole(value: Any, what: str) -> int:
    """Returns the value as an int. Raises TypeError unless it has an integer type, so 2.0 is refused."""
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{what} must be an integer, not {value!r}") from None


def time(value: Any, what: str = "time") -> int:
    """Returns the value as a whole number of ticks. A float such as 2.0 is accepted.

    Raises TypeError if the value is not a number, and ValueError if it is not whole or lies beyond ±HORIZON.
    """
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


def limit(value: Any) -> int:
    """Returns the least integer that is not below the argument `below`. An infinity gives one beyond any cost."""
    if not isinstance(value, numbers.Real | decimal.Decimal):
        raise TypeError(f"below must be a number or None, not {value!r}")
    if value != value:
        raise ValueError("below must be a number or None, not NaN")
    clipped: Any = min(max(value, -(2**200)), 2**200)
    return operator.index(math.ceil(clipped))


def batch(add: Any, remove: Any) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """Returns the arguments of `probe_many` as contiguous arrays with the shapes (m, k, 3) and (m, j).

    Either argument may be None or empty, for no edits of that sort. The first array has the type int64, unless `add`
    holds other objects than numbers, such as curves.
    """
    arrays = []
    for values, what, row_shape in ((add, "add", (3,)), (remove, "remove", ())):
        try:
            array = np.asarray(() if values is None else values)
        except ValueError:
            raise ValueError(f"{what} has rows of different lengths; pad the shorter ones with -1") from None
        if array.dtype.kind == "f" and not isinstance(values, np.ndarray):
            array = np.array(() if values is None else values, object)  # One float must not round the large integers.
        if array.size == 0 and array.ndim <= 2:
            array = np.empty((len(array), 0, *row_shape), np.int64)
        if array.ndim < 2 or array.shape[2:] != row_shape:
            raise ValueError(f"{what} must have the shape {'(m, k, 3)' if row_shape else '(m, j)'}, not {array.shape}")
        if not (row_shape and array.dtype.hasobject):
            array = integer_array(array.ravel(), what).reshape(array.shape)
        arrays.append(array)
    rows, handles = arrays
    if rows.shape[:2] == (0, 0):
        rows = np.empty((len(handles), 0, 3), np.int64)
    elif handles.shape == (0, 0):
        handles = np.empty((len(rows), 0), np.int64)
    if len(rows) != len(handles):
        raise ValueError(f"add has {len(rows)} probes, but remove has {len(handles)}")
    return rows, handles


def interval(low: Any, high: Any) -> tuple[int, int]:
    """Returns the two ends of a domain as times. Raises ValueError if `low` is above `high`."""
    low, high = time(low), time(high)
    if low > high:
        raise ValueError(f"the domain ({low}, {high}) is reversed: its low is above its high")
    return low, high


def row(values: Any, length: int, shape: str) -> tuple[Any, ...]:
    """Returns the values as a tuple, which must have `length` items. `shape` describes the tuple in the error."""
    items = tuple(values) if isinstance(values, Iterable) else ()
    if len(items) != length:
        raise ValueError(f"expected {shape}, not {values!r}")
    return items


def integer_array(values: ArrayLike, what: str, columns: int | None = None) -> NDArray[np.int64]:
    """Returns a contiguous int64 array with exactly the given values. A contiguous int64 array is not copied.

    The shape must be (n, columns), or (n,) if `columns` is None. Unless NumPy reads the values as signed integers, they
    must be whole and within ±HORIZON. Signed integers are not checked against HORIZON.
    """
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{what} has rows of different lengths") from None
    row_shape = () if columns is None else (columns,)
    if array.shape == (0,):
        return np.empty((0, *row_shape), np.int64)
    if array.ndim == 0 or array.shape[1:] != row_shape:
        raise ValueError(f"{what} must have shape {('n', *row_shape)}, not {array.shape}".replace("'", ""))
    if array.dtype.kind == "f" and not isinstance(values, np.ndarray):
        array = np.array(values, dtype=object)  # One float among the values must not round the large integers.
    if array.dtype.kind == "O":
        return np.array([time(value, f"{what}: the value") for value in array.flat], np.int64).reshape(array.shape)
    if array.dtype.kind not in "iufb":
        raise TypeError(f"{what} must hold numbers, not {array.dtype}")
    if array.dtype.kind in "uf":
        wide = array.astype(np.longdouble) if array.dtype.kind == "f" else array
        wrong = ~(np.abs(wide) <= HORIZON)  # This is true for NaN too.
        if array.dtype.kind == "f":
            wrong |= wide != np.floor(wide)
        if wrong.any():
            time(array[wrong][0], f"{what}: the value")  # This raises the error for the first wrong value.
    return np.require(array, np.int64, ["C", "A"])


def rate(value: Any) -> int:
    """Returns a penalty's rate as an int. The rate must be whole and not negative.

    A rate above 2**60 is returned as 2**60, which fits a C integer and which the network then refuses.
    """
    is_whole_float = isinstance(value, float) and value.is_integer()
    if (whole_rate := int(value) if is_whole_float else whole(value, "a rate")) < 0:
        raise ValueError(f"a rate must not be negative, as {whole_rate} is; for a reward, penalize the other direction")
    return min(whole_rate, HORIZON)


def curve_rows(points: Any, what: str) -> NDArray[np.int64]:
    """Checks a curve's (time, value) points, and returns them as a new array with a row of times and a row of values.

    `what` is "delay" or "speed", and says what the values are. The times must rise, speeds must be above 0, and delays
    must never let a later departure arrive sooner.
    """
    pairs = points if isinstance(points, np.ndarray) else list(points)
    times, values = rows = integer_array(pairs, f"a curve's (time, {what}) points", 2).T.copy()
    if not len(times):
        raise ValueError(f"a curve needs at least one (time, {what}) point")
    for value in (rows.min(), rows.max()):
        time(int(value), f"a curve's time or {what}")
    not_rising = np.flatnonzero(np.diff(times) <= 0)
    if len(not_rising):
        k = not_rising[0]
        raise ValueError(f"a curve's times must rise, but {times[k + 1]} follows {times[k]}")
    if what == "speed" and values.min() <= 0:
        raise ValueError(f"a speed must be above 0, not {values.min()}")
    if what == "delay":
        arrivals = times + values
        falling = np.flatnonzero(np.diff(arrivals) < 0)
        if len(falling):
            k = falling[0]
            raise ValueError(
                f"leaving later must never mean arriving sooner, but this curve arrives at {arrivals[k]} from "
                f"{times[k]}, and at {arrivals[k + 1]} from {times[k + 1]}"
            )
    return rows
