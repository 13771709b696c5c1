"""Parses the layout that VRPLIB takes from TSPLIB: `KEY : value` lines, and named sections of rows of numbers.

problem.py, nodes.py and fleet.py give the keys their meaning. Every error is a ValueError that names the line, if there
is one.
"""

import re
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from sdtn._io.strict_json import shown
from sdtn_vrp._formats.lines import Line
from sdtn_vrp._model import MAX_VISITS

# This matches a key or the name of a section, and the value after its colon if there is one.
_ENTRY = re.compile(r"([A-Za-z_][A-Za-z0-9_]*)\s*(?::\s*(.*))?")
# For each triangular EDGE_WEIGHT_FORMAT, this says whether the values fill the lower triangle row by row (or else the
# upper one), and whether they include the diagonal. A triangle by columns is the opposite triangle by rows.
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_ROW": (False, False),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_COL": (False, False),
    "LOWER_DIAG_COL": (False, True),
    "UPPER_COL": (True, False),
    "UPPER_DIAG_COL": (True, True),
}
_MOST_ROWS = 2 * MAX_VISITS  # A section may have more rows than there are visits, since depots are nodes too.


def _count_key(section: str) -> str:
    """Returns the key that says how many rows a section has: VEHICLES or DIMENSION."""
    return "VEHICLES" if section.startswith(("VEHICLES_", "CAPACITY_")) else "DIMENSION"


class Document:
    """A `Document` holds the keys and sections of one file, by their names in upper case."""

    def __init__(self, lines: Iterator[Line], known_keys: Collection[str]) -> None:
        """Reads the whole file. Refuses a key or section that is not in `known_keys`, and an overlong section."""
        self.lines: dict[str, Line] = {}  # This has the line on which each key or section begins.
        self.texts: dict[str, str] = {}  # This has the text after the colon of each key.
        self.sections: dict[str, list[Line]] = {}  # This has the rows of each section.
        self.ended = False  # This says whether the file ends with EOF.
        # Outside a section, `rows` is None. Inside one, `room` is how many more rows or matrix values it may have.
        key, rows, room = "", None, 0
        for line in lines:
            entry = _ENTRY.fullmatch(line.text)
            if entry is None:
                if rows is None:
                    line.fail(f"expected KEY : value or the name of a section, not {shown(line.text)}")
                room -= len(line.text.split()) if key == "EDGE_WEIGHT_SECTION" else 1
                if room < 0:
                    line.fail(f"{key} is longer than {self._describe_limit(key)}")
                rows.append(line)
                continue
            key = entry[1].upper()
            if key == "EOF":
                self.ended = True
                if (surplus := next(lines, None)) is not None:
                    surplus.fail("there is more after EOF")
                break
            if key not in known_keys:
                line.fail(f"{key} is not supported, and ignoring it could change the problem")
            if key in self.lines and key != "COMMENT":
                line.fail(f"{key} comes twice")
            self.lines[key], self.texts[key] = line, entry[2] or ""
            rows = self.sections.setdefault(key, []) if key.endswith("_SECTION") else None
            room = 0 if rows is None else self._max_length(key)
            if rows is not None and entry[2]:
                rows.append(Line(line.number, entry[2]))

    def _max_length(self, section: str) -> int:
        """Returns the most rows that a section may have, or the most values if it is the matrix.

        DEPOT_SECTION may have one more row, for the -1 that ends it. A fixed limit applies if the file has not yet
        stated its count. Fails if the stated count is too large.
        """
        key = _count_key(section)
        count = self.whole(key) if key in self else _MOST_ROWS
        if count > _MOST_ROWS and key == "VEHICLES":
            self.lines[key].fail(f"{count} vehicles are more than the limit of {_MOST_ROWS} that {section} can list")
        if count > _MOST_ROWS:
            # This always fails, with the message about too many visits.
            self.lines[key].check_size(count - 1)
        if section == "EDGE_WEIGHT_SECTION":
            return count * count if key in self else 100 * _MOST_ROWS
        return count + 1 if section == "DEPOT_SECTION" else count

    def _describe_limit(self, section: str) -> str:
        """Returns the words that complete the error message "... is longer than" for a section."""
        key = _count_key(section)
        return f"{key} : {self.texts[key]} allows" if key in self else f"we read before {key} is given"

    def __contains__(self, key: str) -> bool:
        return key in self.lines

    def require(self, key: str) -> Line:
        """Returns the line on which a key or a section begins, and raises ValueError if the file lacks it."""
        if key not in self.lines:
            raise ValueError(f"{key} is missing; is the file cut short?")
        return self.lines[key]

    def word(self, key: str, allowed: Collection[str], default: str | None = None) -> str:
        """Returns a key's value in upper case, which must be in `allowed`. Without a `default`, the key must exist."""
        if key not in self and default is not None:
            return default
        # A remark in brackets is dropped, as in "TSP (author)".
        line, word = self.require(key), self.texts[key].partition(" (")[0].strip('"').upper()
        if word not in allowed:
            line.fail(f"{key} {shown(word)} is not supported, only {', '.join(allowed)}")
        return word

    def number(self, key: str) -> float | None:
        """Returns a key's value as a number that is not negative, or None if the file lacks the key."""
        return self.lines[key].amount(self.lines[key].value(self.texts[key]), key) if key in self else None

    def whole(self, key: str) -> int:
        """Returns a required key's value as a whole number that is not negative."""
        line = self.require(key)
        return line.whole(line.value(self.texts[key]), key)

    def table(self, key: str, count: int, columns: str | None) -> list[tuple[Line, list[float]]]:
        """Returns the rows of a section in the order of their ids, each as its line and its numbers after the id.

        The ids must be 1 to `count`. `columns` names the numbers after the id, separated by commas, or is None if a row
        may have any number of them.
        """
        heading, rows = self.require(key), {}
        for line in self.sections[key]:
            number, *values = line.values(columns and f"id, {columns}")
            if number in rows:
                line.fail(f"the id {number} comes twice in {key}")
            if not 1 <= line.whole(number, "an id") <= count:
                line.fail(f"the id is {number}, but the ids of {key} run from 1 to {count}")
            rows[number] = (line, values)
        if len(rows) != count:
            heading.fail(f"{key} has {len(rows)} rows, but {count} are announced")
        return [rows[number] for number in range(1, count + 1)]

    def line_of(self, key: str, node: int) -> int | None:
        """Returns the line number of a node's row in a section, or None if there is none. `node` counts from 0."""
        return next((line.number for line in self.sections.get(key, ()) if line.values()[0] == node + 1), None)

    def line_with(self, key: str, value: float) -> int:
        """Returns the number of the first line in a section of distances that has this value. There must be one."""
        return next(line.number for line in self.sections[key] if value in distances_on(line))

    def matrix(self, size: int) -> NDArray[np.float64]:
        """Returns the full distance matrix for `size` nodes from EDGE_WEIGHT_SECTION. A triangle is mirrored."""
        form = self.word("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        heading, lines = self.require("EDGE_WEIGHT_SECTION"), self.sections["EDGE_WEIGHT_SECTION"]
        rows = [distances_on(line) for line in lines]
        values = np.concatenate([np.empty(0), *rows])
        is_lower, has_diagonal = _TRIANGLES.get(form, (False, False))
        expected = size * size if form == "FULL_MATRIX" else size * (size + (1 if has_diagonal else -1)) // 2
        # Values may be spread over the lines in any way. But if the file seems to have one line for each row of the
        # matrix, a line of another length is an error.
        if form == "FULL_MATRIX" and len(rows) == size and any(len(row) == size for row in rows):
            for line, row in zip(lines, rows, strict=True):
                if len(row) != size:
                    line.fail(f"this row of the matrix has {len(row)} values, but must have {size}")
        if len(values) != expected:
            heading.fail(f"EDGE_WEIGHT_SECTION has {len(values)} values, but {form} for {size} nodes has {expected}")
        if form == "FULL_MATRIX":
            return values.reshape(size, size)
        is_listed = np.tri(size, k=0 if has_diagonal else -1, dtype=bool)
        is_listed = is_listed if is_lower else is_listed.T
        matrix = np.zeros((size, size))
        matrix[is_listed] = matrix.T[is_listed] = values
        return matrix


def distances_on(line: Line) -> NDArray[np.float64]:
    """Returns the numbers on a line of a matrix, and fails if one is negative.

    A line that has only digits and spaces is converted by NumPy at once, which is faster than checking each word.
    """
    has_only_digits = line.text.isascii() and line.text.replace(" ", "").replace("\t", "").isdigit()
    row = np.array(line.text.split() if has_only_digits else line.values(), np.float64)
    if row.min() < 0:
        line.fail(f"a distance must not be negative, as {row.min():g} is")
    return row
