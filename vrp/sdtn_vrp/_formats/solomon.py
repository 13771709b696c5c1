"""Solomon's VRPTW text, which Gehring and Homberger use too."""

from collections.abc import Sequence
from typing import Any

from sdtn_vrp._formats.lines import Line
from sdtn_vrp._model import Vehicle, Visit

_COLUMNS = ["CUST", "XCOORD", "YCOORD", "DEMAND", "READY", "DUE", "SERVICE"]
ROUNDING = {"decimals": 1, "rounding": "down"}


def _heading(lines: Sequence[Line], word: str) -> int | None:
    return next((k for k, line in enumerate(lines[:12]) if line.text.upper() == word), None)


def recognises(lines: Sequence[Line]) -> bool:
    return _heading(lines, "VEHICLE") is not None


def check_number(line: Line, found: float, expected: int) -> None:
    if found != expected:
        cause = "comes twice" if 0 <= found < expected else f"stands where {expected} should; is a row missing?"
        line.fail(f"the customer number {found} {cause}")


def read(lines: Sequence[Line]) -> dict[str, Any]:
    top = _heading(lines, "VEHICLE") or 0
    if len(lines) < top + 6:
        lines[-1].fail("the file ends before the depot's row; is it cut short?")
    _, titles, fleet, heading, columns, *rows = lines[top:]
    if titles.text.upper().split() != ["NUMBER", "CAPACITY"]:
        titles.fail("expected the titles NUMBER and CAPACITY")
    count, capacity = fleet.values("vehicles, capacity")
    if heading.text.upper() != "CUSTOMER":
        heading.fail("expected the heading CUSTOMER")
    places = [columns.text.upper().find(title) for title in _COLUMNS]
    if min(places) < 0 or places != sorted(places):
        columns.fail("expected the columns CUST NO., XCOORD., YCOORD., DEMAND, READY TIME, DUE DATE, SERVICE TIME")
    count = fleet.whole(count, "the number of vehicles")
    rows[-1].check_size(len(rows) - 1)
    locations, vehicles, visits = [], [], []
    for index, row in enumerate(rows):
        number, x, y, demand, ready, due, service = row.values("number, x, y, demand, ready time, due date, service")
        check_number(row, number, index)
        locations.append((x, y))
        with row.blamed():
            if index:
                visits.append(Visit(str(index), index, service=service, demand=demand, windows=[(ready, due)]))
            elif demand or service:
                raise ValueError("a demand or a service time at the depot is not supported")
            else:
                vehicles.append(Vehicle("depot0", 0, 0, count=count, capacity=capacity, shift=(ready, due)))
    name = lines[top - 1].text if top else ""
    return {"name": name, "locations": locations, "vehicles": vehicles, "visits": visits, **ROUNDING}
