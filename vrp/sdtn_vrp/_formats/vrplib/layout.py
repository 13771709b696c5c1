"""The layout that VRPLIB takes from TSPLIB: `KEY : value` lines, then sections of numbers."""

import re
from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from sdtn._io.strict_json import shown
from sdtn_vrp._formats.lines import Line
from sdtn_vrp._model import MAX_VISITS

_ENTRY = re.compile(r"([A-Za-z_][A-Za-z0-9_]*)\s*(?::\s*(.*))?")
_TRIANGLES = {  # which cells a format lists, row by row: (lower triangle?, with the diagonal?)
    "LOWER_ROW": (True, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_ROW": (False, False),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_COL": (False, False),
    "LOWER_DIAG_COL": (False, True),
    "UPPER_COL": (True, False),
    "UPPER_DIAG_COL": (True, True),
}
_MOST_ROWS = 2 * MAX_VISITS  # depots are nodes too


def _counter(section: str) -> str:
    return "VEHICLES" if section.startswith(("VEHICLES_", "CAPACITY_")) else "DIMENSION"


class Document:
    def __init__(self, lines: Iterator[Line], known: Collection[str]) -> None:
        self.lines: dict[str, Line] = {}  # where each key or section begins
        self.texts: dict[str, str] = {}
        self.sections: dict[str, list[Line]] = {}
        self.ended = False  # with EOF
        key, rows, room = "", None, 0
        for line in lines:
            entry = _ENTRY.fullmatch(line.text)
            if entry is None:
                if rows is None:
                    line.fail(f"expected KEY : value or the name of a section, not {shown(line.text)}")
                room -= len(line.text.split()) if key == "EDGE_WEIGHT_SECTION" else 1
                if room < 0:
                    line.fail(f"{key} is longer than {self._announcement(key)}")
                rows.append(line)
                continue
            key = entry[1].upper()
            if key == "EOF":
                self.ended = True
                for surplus in lines:
                    surplus.fail("there is more after EOF")
                break
            if key not in known:
                line.fail(f"{key} is not supported, and ignoring it could change the problem")
            if key in self.lines and key != "COMMENT":
                line.fail(f"{key} comes twice")
            self.lines[key], self.texts[key] = line, entry[2] or ""
            rows = self.sections.setdefault(key, []) if key.endswith("_SECTION") else None
            room = 0 if rows is None else self._room(key)
            if rows is not None and entry[2]:
                rows.append(Line(line.number, entry[2]))

    def _room(self, section: str) -> int:
        """The most rows that the section can have, or for a matrix values. One more may end a list with -1."""
        key = _counter(section)
        count = self.whole(key) if key in self else _MOST_ROWS
        if count > _MOST_ROWS and key == "VEHICLES":
            self.lines[key].fail(f"{count} vehicles are more than the limit of {_MOST_ROWS} that {section} can list")
        if count > _MOST_ROWS:
            self.lines[key].check_size(count - 1)
        if section == "EDGE_WEIGHT_SECTION":
            return count * count if key in self else 100 * _MOST_ROWS
        return count + (section == "DEPOT_SECTION")

    def _announcement(self, section: str) -> str:
        key = _counter(section)
        return f"{key} : {self.texts[key]} allows" if key in self else f"we read before {key} is given"

    def __contains__(self, key: str) -> bool:
        return key in self.lines

    def require(self, key: str) -> Line:
        if key not in self.lines:
            raise ValueError(f"{key} is missing; is the file cut short?")
        return self.lines[key]

    def word(self, key: str, allowed: Collection[str], default: str | None = None) -> str:
        if key not in self and default is not None:
            return default
        line, word = self.require(key), self.texts[key].partition(" (")[0].strip('"').upper()  # as in "TSP (author)"
        if word not in allowed:
            line.fail(f"{key} {shown(word)} is not supported, only {', '.join(allowed)}")
        return word

    def number(self, key: str) -> float | None:
        return self.lines[key].amount(self.lines[key].value(self.texts[key]), key) if key in self else None

    def whole(self, key: str) -> int:
        line = self.require(key)
        return line.whole(line.value(self.texts[key]), key)

    def table(self, key: str, count: int, columns: str | None) -> list[tuple[Line, list[float]]]:
        """The rows of a section in the order of their ids, which must be 1 to `count`."""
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
        """The number of the row for this node, which counts from 0."""
        return next((line.number for line in self.sections.get(key, ()) if line.values()[0] == node + 1), None)

    def line_with(self, key: str, value: float) -> int:
        return next(line.number for line in self.sections[key] if value in distances_on(line))

    def matrix(self, size: int) -> NDArray[np.float64]:
        form = self.word("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        heading, lines = self.require("EDGE_WEIGHT_SECTION"), self.sections["EDGE_WEIGHT_SECTION"]
        rows = [distances_on(line) for line in lines]
        values = np.concatenate([np.empty(0), *rows])
        lower, diagonal = _TRIANGLES.get(form, (False, False))
        expected = size * size if form == "FULL_MATRIX" else size * (size + (1 if diagonal else -1)) // 2
        if form == "FULL_MATRIX" and len(rows) == size and any(len(row) == size for row in rows):
            for line, row in zip(lines, rows, strict=True):
                if len(row) != size:
                    line.fail(f"this row of the matrix has {len(row)} values, but must have {size}")
        if len(values) != expected:
            heading.fail(f"EDGE_WEIGHT_SECTION has {len(values)} values, but {form} for {size} nodes has {expected}")
        if form == "FULL_MATRIX":
            return values.reshape(size, size)
        listed = np.tri(size, k=0 if diagonal else -1, dtype=bool)
        listed = listed if lower else listed.T
        matrix = np.zeros((size, size))
        matrix[listed] = matrix.T[listed] = values
        return matrix


def distances_on(line: Line) -> NDArray[np.float64]:
    plain = line.text.isascii() and line.text.replace(" ", "").replace("\t", "").isdigit()
    row = np.array(line.text.split() if plain else line.values(), np.float64)
    if row.min() < 0:
        line.fail(f"a distance must not be negative, as {row.min():g} is")
    return row
