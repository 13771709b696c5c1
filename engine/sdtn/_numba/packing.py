"""Converts arguments in compiled code to the form that the engine's C functions take, and reads the arrays of their
answers.

Only compiled code can call the functions here. Those without a body get one from the overload that follows them, which
chooses it by the Numba types of the arguments. A conversion is *exact* if C gets the very numbers that were passed. If
it is not, the caller leaves the call to Python, which converts the arguments or raises the proper error.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

NO_LIMIT = 2**63 - 1  # This is SDTN_NO_LIMIT.
_STACK_WORDS = 64  # Edits that fit this many words of 64 bits are passed on the stack.
_HEADER_WORDS = 5  # This is the size of the struct sdtn_edits.


@intrinsic
def stack_space(_: Any) -> Any:
    """Returns the address of room for `pack_edits` on the stack of the calling function."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(cgutils.alloca_once(builder, ir.IntType(64), size=_STACK_WORDS), ir.IntType(64))

    return types.int64(), generate


@intrinsic
def _pointer(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], cgutils.voidptr_t)

    return types.voidptr(address), generate


@register_jitable(forceinline=True)
def words_at(address: Any, count: Any) -> Any:
    """Returns the memory at this address as an array of `count` integers of 64 bits, without a copy."""
    return carray(_pointer(address), count, np.int64)


@register_jitable(forceinline=True)
def half_words_at(address: Any, count: Any) -> Any:
    """Returns the memory at this address as an array of `count` integers of 32 bits, without a copy."""
    return carray(_pointer(address), count, np.int32)


def _is_empty_tuple(kind: Any) -> bool:
    return isinstance(kind, types.BaseTuple) and not kind.types


def _holds_numbers(kind: Any) -> bool:
    """Returns whether this Numba type is that of a flat sequence of numbers."""
    items = kind.types if isinstance(kind, types.BaseTuple) else [getattr(kind, "dtype", None)]
    return all(isinstance(item, types.Number | types.Boolean) for item in items) and getattr(kind, "ndim", 1) == 1


def flatten(rows: Any, width: Any) -> Any:
    """Returns the rows as one int64 array, and whether that is exact: each row had `width` whole numbers that fit."""


@overload(flatten)
def _flatten_for(rows: Any, width: Any) -> Any:
    def of_nothing(rows: Any, width: Any) -> Any:
        return np.empty(0, np.int64), True

    def of_one_number(rows: Any, width: Any) -> Any:
        return np.empty(0, np.int64), False

    def of_numbers(rows: Any, width: Any) -> Any:
        flat, is_exact = np.empty(len(rows), np.int64), width == 1
        for k, value in enumerate(rows):
            flat[k] = value
            is_exact &= flat[k] == value
        return flat, is_exact

    def of_rows(rows: Any, width: Any) -> Any:
        flat, is_exact = np.empty(len(rows) * width, np.int64), True
        for k, row in enumerate(rows):
            is_exact &= len(row) == width
            for place, value in enumerate(np.asarray(row)[:width]):
                flat[k * width + place] = value
                is_exact &= flat[k * width + place] == value
        return flat, is_exact

    if isinstance(rows, types.Number):
        return of_one_number
    return of_nothing if _is_empty_tuple(rows) else of_numbers if _holds_numbers(rows) else of_rows


@register_jitable(forceinline=True)
def _put_difference(address: Any, a: Any, b: Any, w: Any) -> Any:
    """Writes an sdtn_difference at this address, and returns whether that is exact. It has the points a and b in 32
    bits each, and then w in 64.
    """
    points, weight = half_words_at(address, 2), words_at(address + 8, 1)
    points[0], points[1], weight[0] = a, b, w
    return (points[0] == a) & (points[1] == b) & (weight[0] == w)


def _put_rows(address: Any, rows: Any) -> Any:
    """Writes the rows (a, b, w) from this address on, and returns whether that is exact, as it is without curves."""


@overload(_put_rows, jit_options={"forceinline": True})
def _put_rows_for(address: Any, rows: Any) -> Any:
    def of_nothing(address: Any, rows: Any) -> Any:
        return True

    def of_anything_else(address: Any, rows: Any) -> Any:
        return False

    def of_matrix(address: Any, rows: Any) -> Any:
        if rows.shape[1] != 3:
            return False
        is_exact = True
        for k in range(len(rows)):
            is_exact &= _put_difference(address + 16 * k, rows[k, 0], rows[k, 1], rows[k, 2])
        return is_exact

    def of_like_rows(address: Any, rows: Any) -> Any:
        is_exact = True
        for k, row in enumerate(rows):
            is_exact &= len(row) == 3 and _put_difference(address + 16 * k, row[0], row[1], row[2])
        return is_exact

    def of_unlike_rows(address: Any, rows: Any) -> Any:
        return _put_rows(address, rows[:1]) and _put_rows(address + 16, rows[1:])

    if isinstance(rows, types.Array):
        return of_matrix if rows.ndim == 2 else of_anything_else
    if isinstance(rows, types.BaseTuple) and len(set(rows.types)) != 1:
        return of_unlike_rows if rows.types else of_nothing
    row = rows[0] if isinstance(rows, types.BaseTuple) else getattr(rows, "dtype", None)
    is_row = _holds_numbers(row) and not (isinstance(row, types.BaseTuple) and len(row) != 3)
    return of_like_rows if is_row else of_anything_else


def _put_handles(address: Any, handles: Any) -> Any:
    """Writes the handles from this address on, and returns whether that is exact."""


@overload(_put_handles, jit_options={"forceinline": True})
def _put_handles_for(address: Any, handles: Any) -> Any:
    def of_like_numbers(address: Any, handles: Any) -> Any:
        words, is_exact = words_at(address, len(handles)), True
        for k, handle in enumerate(handles):
            words[k] = handle
            is_exact &= words[k] == handle
        return is_exact

    def of_unlike_numbers(address: Any, handles: Any) -> Any:
        return _put_handles(address, handles[:1]) and _put_handles(address + 8, handles[1:])

    def of_anything_else(address: Any, handles: Any) -> Any:
        return len(handles) == 0

    if _is_empty_tuple(handles) or not _holds_numbers(handles):
        return of_anything_else
    return of_unlike_numbers if len(set(getattr(handles, "types", ()))) > 1 else of_like_numbers


@register_jitable(forceinline=True)
def pack_edits(space: Any, add: Any, remove: Any) -> Any:
    """Returns an array that begins with the sdtn_edits for a probe's rows and handles, and whether that is exact.

    `space` comes from `stack_space`. The rows and the handles follow in the same array.
    """
    size = _HEADER_WORDS + 2 * len(add) + len(remove)
    words = words_at(space, size) if size <= _STACK_WORDS else np.empty(size, np.int64)
    rows_address = np.int64(words.ctypes.data) + 8 * _HEADER_WORDS
    handles_address = rows_address + 16 * len(add)
    words[0], words[1], words[2], words[3], words[4] = rows_address, len(add), handles_address, len(remove), 0
    return words, _put_rows(rows_address, add) and _put_handles(handles_address, remove)


def as_limit(below: Any) -> Any:
    """Returns the least integer that is not below `below`, or NO_LIMIT for None, and whether that is exact."""


@overload(as_limit, jit_options={"forceinline": True})
def _as_limit_for(below: Any) -> Any:
    def of_integer(below: Any) -> Any:
        return (NO_LIMIT if below is None else np.int64(below + 0)), True

    def of_other_number(below: Any) -> Any:
        if below is None or below >= 2.0**63:
            return NO_LIMIT, True
        return (np.int64(math.ceil(below + 0)), True) if below > -(2.0**63) else (0, False)

    kind = below.type if isinstance(below, types.Optional) else below
    return of_other_number if isinstance(kind, types.Float) or kind == types.uint64 else of_integer


def penalty_point(point: Any) -> Any:
    """Returns a point of a penalty as C takes it, where None, for time zero, becomes -1."""


@overload(penalty_point)
def _penalty_point_for(point: Any) -> Any:
    def number(point: Any) -> Any:
        # A negative point is lowered by one, so that C refuses it and does not take -1 for time zero.
        return -1 if point is None else point - (point < 0)

    return number
