"""Checks of a problem's coordinates and matrices. Each comes back read-only, and copied unless it is so already."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdtn_vrp._model import validate

Table = NDArray[np.float64]


def _cell(value: Any, place: str, row: int, column: int, is_matrix: bool) -> float:
    if is_matrix and (value is None or (isinstance(value, float | np.floating) and value == math.inf)):
        return math.inf
    try:
        return validate.number(value, f"{place}[{row}][{column}]", 0 if is_matrix else -validate.LARGEST)
    except ValueError as error:
        huge = is_matrix and isinstance(value, int | float) and value > validate.LARGEST
        hint = "; write null for no road" if huge else ""
        raise validate.Misfit(f"{error}{hint}", "cell" if is_matrix else "place", row, column) from None


def _from_rows(values: Any, place: str, columns: int | None) -> Table:
    given = validate.sequence(values.__array__().tolist() if hasattr(values, "__array__") else values, place)
    width, checked = columns or len(given), []
    for i, listed in enumerate(given):
        row = validate.sequence(listed, f"{place}[{i}]")
        if len(row) != width:
            message = f"{place}[{i}] has {len(row)} values, but must have {width}"
            raise validate.Misfit(message, "place" if columns else "", i)
        kinds = set(map(type, row))
        if not (kinds == {float} or (kinds <= {int, float} and max(map(abs, row)) <= validate.LARGEST)):
            row = tuple(_cell(value, place, i, j, not columns) for j, value in enumerate(row))
        checked.append(row)
    table = np.array(checked, np.float64).reshape(len(given), width)
    table.flags.writeable = False
    return table


def rows(values: Any, place: str, columns: int | None) -> Table:
    """Of so many numbers each. Without `columns` it is a square matrix of travel."""
    if not (isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype.kind in "iuf"):
        values = _from_rows(values, place, columns)
    if values.shape[1] != (columns or len(values)):
        raise ValueError(f"{place} has {values.shape[1]} columns, but must have {columns or len(values)}")
    shared = values.flags.writeable or not values.flags.c_contiguous or values.dtype != np.float64
    table: Table = np.array(values, np.float64, order="C") if shared else values
    least = -validate.LARGEST if columns else 0
    if table.size and not least <= table.min() <= table.max() <= validate.LARGEST:
        right = ((table >= least) & (table <= validate.LARGEST)) | (np.isposinf(table) & (not columns))
        for i, j in np.argwhere(~right)[:1].tolist():
            _cell(float(table[i, j]), place, i, j, not columns)
    table.flags.writeable = False
    return table


def coordinates(values: Any) -> Table | None:
    return None if values is None else rows(values, "locations", 2)


def matrix(values: Any, place: str) -> Table | None:
    """Infinity, or None in a list, is no road."""
    return None if values is None else rows(values, place, None)
