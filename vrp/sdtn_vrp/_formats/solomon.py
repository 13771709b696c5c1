"""Reads Solomon's text format for the VRPTW, which Gehring and Homberger use too."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from sdtn_vrp._formats.lines import Line, by_row, take
from sdtn_vrp._model import Vehicle, Visit

_COLUMNS = ["CUST", "XCOORD", "YCOORD", "DEMAND", "READY", "DUE", "SERVICE"]
ROUNDING = {"decimals": 1, "rounding": "down"}  # These arguments of `Problem` round values down to one decimal.


def recognises(lines: Sequence[Line]) -> bool:
    """Returns whether a file's first lines have the heading VEHICLE, which marks this format."""
    return any(line.text.upper() == "VEHICLE" for line in lines[:12])


def check_number(line: Line, number: float, expected: int) -> None:
    """Fails unless the row on this line has the expected customer number. Rows must be numbered in order from 0."""
    if number != expected:
        cause = "comes twice" if 0 <= number < expected else f"stands where {expected} should; is a row missing?"
        line.fail(f"the customer number {number} {cause}")


def read(lines: Iterator[Line]) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a file in this format, and its `Where` under "where"."""
    name = ""
    while (line := next(lines)).text.upper() != "VEHICLE":
        name = line.text
    titles, fleet, heading, columns, depot = take(lines, 5, line, "the depot's row")
    if titles.text.upper().split() != ["NUMBER", "CAPACITY"]:
        titles.fail("expected the titles NUMBER and CAPACITY")
    count, capacity = fleet.values("vehicles, capacity")
    if heading.text.upper() != "CUSTOMER":
        heading.fail("expected the heading CUSTOMER")
    title_offsets = [columns.text.upper().find(title) for title in _COLUMNS]
    if min(title_offsets) < 0 or title_offsets != sorted(title_offsets):
        columns.fail("expected the columns CUST NO., XCOORD., YCOORD., DEMAND, READY TIME, DUE DATE, SERVICE TIME")
    count, capacity = fleet.whole(count, "the number of vehicles"), fleet.amount(capacity, "the capacity")
    rows, locations, vehicles, visits = [], [], [], []
    for index, row in enumerate(itertools.chain([depot], lines)):
        number, x, y, demand, ready, due, service = row.values("number, x, y, demand, ready time, due date, service")
        check_number(row, number, index)
        row.check_size(index)
        rows.append(row)
        locations.append((x, y))
        window = row.window(ready, due)
        with row.blamed():
            if index:
                visits.append(Visit(str(index), index, service=service, demand=demand, windows=[window]))
            elif demand or service:
                raise ValueError("a demand or a service time at the depot is not supported")
            else:
                vehicles.append(Vehicle("depot0", 0, 0, count=count, capacity=capacity, shift=window))
    parts = {"name": name, "locations": locations, "vehicles": vehicles, "visits": visits}
    return {**parts, **ROUNDING, "where": by_row(rows)}
