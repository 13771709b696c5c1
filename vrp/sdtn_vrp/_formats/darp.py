"""Reads the dial-a-ride text format of Cordeau and Laporte (2003) and Cordeau (2006).

With n requests, node 0 is the depot, nodes 1 to n are the pickups, and node n + k is the delivery of pickup k. Some
files add a node 2n + 1, to which the vehicles return.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from sdtn_vrp._formats.lines import Line, by_row
from sdtn_vrp._formats.pairs import Task, check_depot, shipments_of
from sdtn_vrp._formats.precision import FINE
from sdtn_vrp._formats.solomon import check_number
from sdtn_vrp._model import Vehicle


def recognises(lines: Sequence[Line]) -> bool:
    """Returns whether a file's first lines look like this format: a heading of 5 numbers, and then a row of 7."""
    return [len(line.text.split()) for line in lines[:2] if line.is_numeric] == [5, 7]


def _count_requests(heading: Line, announced_count: int, tasks: list[Task]) -> int:
    """Returns the number of requests among the tasks, and fails if the heading announces another number.

    Published copies differ in whether the heading counts nodes or requests, and in whether they have a return node.
    """
    count = (len(tasks) - 1) // 2
    if announced_count not in (2 * count, count):
        heading.fail(f"{announced_count} nodes are announced, but {len(tasks) - 1} are listed")
    return count


def _shift(depot: Task, end: Task) -> tuple[float, float]:
    """Returns the shift, from the depot's opening to the closing of the node `end`, which may be the depot."""
    check_depot(end)
    if not end.window[0] <= depot.window[0] <= end.window[1] <= depot.window[1]:
        end.line.fail("a window for the return is supported only if it opens with the depot's and closes no later")
    return depot.window[0], end.window[1]


def read(lines: Iterator[Line]) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a file in this format, and its `Where` under "where"."""
    heading = next(lines)
    vehicle_count, announced_count, *limits = heading.values("vehicles, nodes, duration limit, capacity, longest ride")
    vehicle_count = heading.whole(vehicle_count, "the number of vehicles")
    announced_count = heading.whole(announced_count, "the number of nodes")
    max_duration, capacity, max_ride = (heading.amount(limit, "a limit") for limit in limits)
    heading.check_size(announced_count)
    tasks, locations = [], []
    for index, row in enumerate(lines):
        if index > 2 * announced_count + 1:
            row.fail(f"this row is more than line {heading.number} announces")
        number, x, y, service, load, opens, closes = row.values("number, x, y, service, load, opening, closing")
        check_number(row, number, index)
        tasks.append(Task(row, index, load, row.window(opens, closes), service, pickup=0, delivery=0))
        locations.append((x, y))
    n = _count_requests(heading, announced_count, tasks)
    end = 2 * n + 1 if len(tasks) % 2 == 0 else 0  # The number of rows is even only if there is a return node.
    paired_tasks = [dataclasses.replace(task, delivery=task.number + n) for task in tasks[1 : n + 1]]
    paired_tasks += [dataclasses.replace(task, pickup=task.number - n) for task in tasks[n + 1 : 2 * n + 1]]
    shift = _shift(tasks[0], tasks[end])
    return {
        "locations": locations,
        "vehicles": [
            Vehicle("depot0", 0, end, count=vehicle_count, capacity=capacity, shift=shift, max_duration=max_duration)
        ],
        "visits": [task.visit() for task in paired_tasks],
        "shipments": shipments_of([tasks[0], *paired_tasks], max_ride),
        "decimals": FINE,
        "where": by_row([task.line for task in tasks]),
    }
