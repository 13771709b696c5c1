"""Reads the pickup-and-delivery text format of Sartori and Buriol (2020), whose problems lie on road networks.

A file has `KEY: value` lines, then NODES with rows like those of Li and Lim, and then EDGES with a matrix.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sdtn._io.strict_json import shown
from sdtn_vrp._formats.lilim import read_nodes
from sdtn_vrp._formats.lines import Line, take
from sdtn_vrp._formats.precision import digits_of
from sdtn_vrp._formats.vrplib.layout import distances_on

_KEYS = (
    "NAME",
    "LOCATION",
    "COMMENT",
    "TYPE",
    "SIZE",
    "DISTRIBUTION",
    "DEPOT",
    "ROUTE-TIME",
    "TIME-WINDOW",
    "CAPACITY",
)


def recognises(lines: Sequence[Line]) -> bool:
    """Returns whether a file's first lines have NODES or ROUTE-TIME, which mark this format."""
    return any(line.text.partition(":")[0].strip().upper() in ("NODES", "ROUTE-TIME") for line in lines[:12])


def _header(lines: Iterator[Line]) -> tuple[dict[str, Line], Line]:
    """Reads up to the line NODES, and returns the header's values by key, and that line.

    Each value is a `Line` that holds only the text after the colon, so that an error can name its line.
    """
    header: dict[str, Line] = {}
    for line in lines:
        key, _, value = (part.strip() for part in line.text.partition(":"))
        if key.upper() == "NODES":
            for needed in ("SIZE", "CAPACITY"):
                if needed not in header:
                    line.fail(f"{needed} is missing")
            return header, line
        if key.upper() not in _KEYS or key.upper() in header:
            line.fail(f"{shown(key)} comes twice, or is not supported")
        header[key.upper()] = Line(line.number, value)
    raise ValueError("NODES is missing; is the file cut short?")


def _matrix(lines: Iterator[Line], size: int, previous: Line) -> tuple[Any, list[int]]:
    """Reads the EDGES section, and returns its matrix and the line number of each row.

    `size` is the number of nodes, and `previous` is the line before the section.
    """
    (heading,) = take(lines, 1, previous, "EDGES")
    if heading.text.upper() != "EDGES":
        heading.fail(f"expected EDGES after the {size} nodes that SIZE announces")
    rows, line_numbers = list[Any](), list[int]()
    for line in lines:
        if len(rows) == size and line.text.upper() == "EOF":
            continue
        if len(rows) == size or line.text.upper() == "EOF":
            line.fail(f"EDGES must have {size} rows, as SIZE announces")
        rows.append(distances_on(line))
        line_numbers.append(line.number)
        if len(rows[-1]) != size:
            line.fail(f"this row of the matrix has {len(rows[-1])} values, but must have {size}")
    if len(rows) < size:
        heading.fail(f"EDGES has {len(rows)} rows, but SIZE announces {size}; is the file cut short?")
    return np.array(rows), line_numbers


def read(lines: Iterator[Line]) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a file in this format, and its `Where` under "where".

    The fleet is unlimited. Travel comes from the matrix, and the coordinates serve only to draw a map.
    """
    header, heading = _header(lines)
    if "TYPE" in header and header["TYPE"].text.upper() != "PDPTW":
        header["TYPE"].fail(f"TYPE {shown(header['TYPE'].text)} is not supported, only PDPTW")
    size, capacity = (header[key].amount(header[key].value(header[key].text), key) for key in ("SIZE", "CAPACITY"))
    size = header["SIZE"].whole(size, "SIZE") or header["SIZE"].fail("there is no node for the depot")
    header["SIZE"].check_size(size - 1)
    node_lines = itertools.takewhile(lambda line: line.text.upper() != "EDGES", lines)
    rows = take(node_lines, size, heading, f"node {size - 1}")
    parts = read_nodes(rows, None, capacity)
    distances, matrix_lines = _matrix(lines, size, rows[-1])
    where_in_nodes = parts["where"]
    return parts | {
        "name": header["NAME"].text if "NAME" in header else "",
        "locations": [(longitude, latitude) for latitude, longitude in parts["locations"]],
        "distances": distances,
        "decimals": digits_of(distances),
        "where": lambda misfit: (
            f"line {matrix_lines[misfit.location]}" if misfit.what == "cell" else where_in_nodes(misfit)
        ),
    }
