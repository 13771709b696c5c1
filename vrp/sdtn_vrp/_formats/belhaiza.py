"""Reads the text format of Belhaiza, Hansen and Laporte (2014), in which a customer has several time windows."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from sdtn_vrp._formats.lines import Line, announced, by_row, take
from sdtn_vrp._formats.solomon import ROUNDING, check_number
from sdtn_vrp._model import Vehicle, Visit

# Cordeau's files begin with the number of their problem type. We read none of these types.
_CORDEAU = {
    0: "plain routing",
    1: "periodic routing",
    2: "several depots",
    3: "site-dependent routing",
    5: "periodic routing with windows",
    6: "several depots with windows",
    7: "site-dependent routing with windows",
}


def recognises(lines: Sequence[Line]) -> bool:
    """Returns whether a file's first lines look like this format.

    Cordeau's files, from which these derive, begin in the same way. `read` tells them apart.
    """
    return len(lines[0].text.split()) == 4 and all(line.is_numeric for line in lines[:2])


def _refuse_relatives(heading: Line, limits: Line, depot: Line) -> None:
    """Fails, and names the format, if the first three lines belong to a similar format that we don't read."""
    kind, _, _, days = heading.values()
    if len(limits.values()) == 2 and len(depot.values()) == 3:
        heading.fail("this is Christofides's format from the OR-Library, which we don't read; CVRPLIB has it as VRPLIB")
    if kind in _CORDEAU:
        heading.fail(f"this is Cordeau's format for {_CORDEAU[int(kind)]} (type {kind}), which we don't read")
    if kind != 4 or days != 1:
        heading.fail(f"type {kind} with {days} days or depots is not supported, only type 4 (windows) with 1")


def read(lines: Iterator[Line]) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a file in this format, and its `Where` under "where".

    The fleet is unlimited, with a vehicle for each customer, whatever the first line says: these instances are solved
    for distance.
    """
    heading = next(lines)
    limits, depot = take(lines, 2, heading, "the depot's row")
    _refuse_relatives(heading, limits, depot)
    count = heading.whole(heading.values("type, vehicles, customers, days")[2], "the number of customers")
    heading.check_size(count)
    max_duration, capacity = (limits.amount(value, "a limit") for value in limits.values("duration limit, capacity"))
    number, x, y, service, demand, _, _, opens, closes = depot.values("id, x, y, 0, 0, 0, 0, opening, closing")
    check_number(depot, number, 0)
    shift = depot.window(opens, closes)
    with depot.blamed():
        if demand or service:
            raise ValueError("a demand or a service time at the depot is not supported")
        fleet = Vehicle("depot0", 0, 0, count=count, capacity=capacity, shift=shift, max_duration=max_duration or None)
    rows, locations, visits = [depot], [(x, y)], []
    for index, row in enumerate(announced(lines, count, heading, "customers"), 1):
        # A row has id, x, y, service, demand, two unused numbers, the number of windows, and then each window's ends.
        values = row.values()
        # One published row has an extra 1 before its number of windows.
        if len(values) > 8 and values[7] == 1 and len(values) == 9 + 2 * values[8]:
            warnings.warn(f"line {row.number} has three unused numbers, not two; the third is skipped", stacklevel=2)
            del values[7]
        if len(values) < 8 or len(values) != 8 + 2 * values[7]:
            row.fail("expected id, x, y, service, demand, two unused numbers, the number of windows, and that many")
        check_number(row, values[0], index)
        locations.append((values[1], values[2]))
        rows.append(row)
        windows = list(map(row.window, values[8::2], values[9::2]))
        with row.blamed():
            visits.append(Visit(str(index), index, service=values[3], demand=values[4], windows=windows))
    return {"locations": locations, "vehicles": [fleet], "visits": visits, **ROUNDING, "where": by_row(rows)}
