"""Checks a problem's coordinates and matrices, and converts them to read-only arrays of floats.

An array is copied unless it is already read-only, contiguous and of float64. Each `place` is the key path of the table
in the input, with which error messages start. A `Misfit` from here also tells a file's reader where the value is: it
has "cell" with a row and a column for a matrix, or "place" with the index of a location for coordinates.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdtn_vrp._model import validate

Table = NDArray[np.float64]


def _cell(value: Any, place: str, row: int, column: int, is_matrix: bool) -> float:
    """Returns one checked value of a table, or raises `Misfit`.

    In a travel matrix, which `is_matrix` marks, a value can't be negative, and None becomes infinity.
    """
    if is_matrix and (value is None or (isinstance(value, float | np.floating) and value == math.inf)):
        return math.inf
    try:
        return validate.number(value, f"{place}[{row}][{column}]", 0 if is_matrix else -validate.LARGEST)
    except ValueError as error:
        is_huge = is_matrix and isinstance(value, int | float) and value > validate.LARGEST
        hint = "; write null for no road" if is_huge else ""
        raise validate.Misfit(f"{error}{hint}", "cell" if is_matrix else "place", row, column) from None


def _from_rows(values: Any, place: str, columns: int | None) -> Table:
    """Returns a sequence of rows as a read-only array, after checking the length of each row and the types in it.

    `columns` is as in `rows`, which checks the range of the values afterwards.
    """
    raw_rows = validate.sequence(values.__array__().tolist() if hasattr(values, "__array__") else values, place)
    width, checked_rows = columns or len(raw_rows), []
    for i, raw_row in enumerate(raw_rows):
        row = validate.sequence(raw_row, f"{place}[{i}]")
        if len(row) != width:
            message = f"{place}[{i}] has {len(row)} values, but must have {width}"
            raise validate.Misfit(message, "place" if columns else "", i)
        types = set(map(type, row))
        # Only a row with other types, or with a huge value beside integers, needs the slow check of each cell.
        if not (types == {float} or (types <= {int, float} and max(map(abs, row)) <= validate.LARGEST)):
            row = tuple(_cell(value, place, i, j, not columns) for j, value in enumerate(row))
        checked_rows.append(row)
    table = np.array(checked_rows, np.float64).reshape(len(raw_rows), width)
    table.flags.writeable = False
    return table


def rows(values: Any, place: str, columns: int | None) -> Table:
    """Returns `values` as a checked, read-only table with `columns` finite numbers in each row.

    If `columns` is None, the table is a square travel matrix, whose values are not negative and may be infinite.
    """
    if not (isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype.kind in "iuf"):
        values = _from_rows(values, place, columns)
    if values.shape[1] != (columns or len(values)):
        raise ValueError(f"{place} has {values.shape[1]} columns, but must have {columns or len(values)}")
    needs_copy = values.flags.writeable or not values.flags.c_contiguous or values.dtype != np.float64
    table: Table = np.array(values, np.float64, order="C") if needs_copy else values
    least = -validate.LARGEST if columns else 0
    if table.size and not least <= table.min() <= table.max() <= validate.LARGEST:
        is_valid = (table >= least) & (table <= validate.LARGEST)
        if not columns:
            is_valid |= np.isposinf(table)
        if not is_valid.all():
            i, j = np.argwhere(~is_valid)[0].tolist()
            _cell(float(table[i, j]), place, i, j, not columns)  # This raises the error for that value.
    table.flags.writeable = False
    return table


def coordinates(values: Any) -> Table | None:
    """Returns the checked coordinates, with a row of two for each location, or None if none are given."""
    return None if values is None else rows(values, "locations", 2)


def matrix(values: Any, place: str) -> Table | None:
    """Returns a checked square travel matrix, or None if none is given.

    Infinity marks a leg that can't be driven. In a list of rows, None does too.
    """
    return None if values is None else rows(values, place, None)
