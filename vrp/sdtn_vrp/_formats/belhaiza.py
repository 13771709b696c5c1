"""The text of Belhaiza, Hansen and Laporte (2014): several windows for a customer."""

import warnings
from collections.abc import Sequence
from typing import Any

from sdtn_vrp._formats.lines import Line
from sdtn_vrp._formats.solomon import ROUNDING, check_number
from sdtn_vrp._model import Vehicle, Visit


def recognises(lines: Sequence[Line]) -> bool:
    return len(lines[0].text.split()) == 4 and all(line.is_numeric for line in lines[:2])


def read(lines: Sequence[Line]) -> dict[str, Any]:
    """The fleet is unlimited, whatever the first line says: these instances are solved for distance."""
    kind, _, count, days = lines[0].values("type, vehicles, customers, days")
    if kind != 4 or days != 1:
        lines[0].fail(f"type {kind} with {days} days or depots is not supported, only type 4 (windows) with 1")
    if len(lines) - 3 != count:
        lines[0].fail(f"{count} customers are announced, but {max(len(lines) - 3, 0)} are listed")
    lines[0].check_size(len(lines) - 3)
    limit, capacity = lines[1].values("duration limit, capacity")
    number, x, y, service, demand, _, _, opens, closes = lines[2].values("id, x, y, 0, 0, 0, 0, opening, closing")
    check_number(lines[2], number, 0)
    with lines[2].blamed():
        if demand or service:
            raise ValueError("a demand or a service time at the depot is not supported")
        fleet = Vehicle(
            "depot0", 0, 0, count=int(count), capacity=capacity, shift=(opens, closes), max_duration=limit or None
        )
    locations, visits = [(x, y)], []
    for index, row in enumerate(lines[3:], 1):
        values = row.values()
        if len(values) > 8 and values[7] == 1 and len(values) == 9 + 2 * values[8]:  # as one published row has
            warnings.warn(f"line {row.number} has three unused numbers, not two; the third is skipped", stacklevel=2)
            del values[7]
        if len(values) < 8 or len(values) != 8 + 2 * values[7]:
            row.fail("expected id, x, y, service, demand, two unused numbers, the number of windows, and that many")
        check_number(row, values[0], index)
        locations.append((values[1], values[2]))
        with row.blamed():
            windows = list(zip(values[8::2], values[9::2], strict=True))
            visits.append(Visit(str(index), index, service=values[3], demand=values[4], windows=windows))
    return {"locations": locations, "vehicles": [fleet], "visits": visits, **ROUNDING}
