"""Reads the pickup-and-delivery text format of Li and Lim (2001)."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sdtn_vrp._formats.lines import Line, by_row
from sdtn_vrp._formats.pairs import shipments_of, task_of
from sdtn_vrp._formats.precision import FINE
from sdtn_vrp._formats.solomon import check_number
from sdtn_vrp._model import Vehicle


def recognises(lines: Sequence[Line]) -> bool:
    """Returns whether a file's first lines look like this format: a heading of 3 numbers, and then a row of 9."""
    return [len(line.text.split()) for line in lines[:2] if line.is_numeric] == [3, 9]


def read_nodes(rows: Iterable[Line], vehicle_count: int | None, capacity: float) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for these rows of nodes, and their `Where` under "where".

    The first row is the depot's. A `vehicle_count` of None means an unlimited fleet. Sartori and Buriol's format has
    the same rows, and both are solved for the fewest vehicles first.
    """
    tasks, locations = [], []
    for index, row in enumerate(rows):
        number, x, y, *task_values = row.values("number, x, y, load, opening, closing, service, pickup, delivery")
        check_number(row, number, index)
        row.check_size(index)
        tasks.append(task_of(row, index, task_values))
        locations.append((x, y))
    return {
        "locations": locations,
        "vehicles": [Vehicle("depot0", 0, 0, count=vehicle_count, capacity=capacity, shift=tasks[0].window)],
        "visits": [task.visit() for task in tasks[1:]],
        "shipments": shipments_of(tasks),
        "fewest_vehicles": True,
        "where": by_row([task.line for task in tasks]),
    }


def read(lines: Iterator[Line]) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a file in this format, and its `Where` under "where".

    The speed in the heading is ignored, as is customary: some files have a speed of 0.
    """
    heading = next(lines)
    count, capacity, _ = heading.values("vehicles, capacity, speed")
    fleet = heading.whole(count, "the number of vehicles"), heading.amount(capacity, "the capacity")
    return read_nodes(lines, *fleet) | {"decimals": FINE}
