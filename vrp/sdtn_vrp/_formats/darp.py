"""The dial-a-ride text of Cordeau and Laporte (2003) and Cordeau (2006)."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from sdtn_vrp._formats.lines import Line, by_row
from sdtn_vrp._formats.pairs import Task, check_depot, shipments_of
from sdtn_vrp._formats.precision import FINE
from sdtn_vrp._formats.solomon import check_number
from sdtn_vrp._model import Vehicle


def recognises(lines: Sequence[Line]) -> bool:
    return [len(line.text.split()) for line in lines[:2] if line.is_numeric] == [5, 7]


def _requests(heading: Line, announced: int, tasks: list[Task]) -> int:
    """Copies differ in whether the heading counts nodes or requests, and in whether a last node is the return."""
    count = (len(tasks) - 1) // 2
    if announced not in (2 * count, count):
        heading.fail(f"{announced} nodes are announced, but {len(tasks) - 1} are listed")
    return count


def _shift(depot: Task, back: Task) -> tuple[float, float]:
    check_depot(back)
    if not back.window[0] <= depot.window[0] <= back.window[1] <= depot.window[1]:
        back.line.fail("a window for the return is supported only if it opens with the depot's and closes no later")
    return depot.window[0], back.window[1]


def read(lines: Iterator[Line]) -> dict[str, Any]:
    heading = next(lines)
    count, nodes, *limits = heading.values("vehicles, nodes, duration limit, capacity, longest ride")
    count, nodes = heading.whole(count, "the number of vehicles"), heading.whole(nodes, "the number of nodes")
    duration, capacity, ride = (heading.amount(limit, "a limit") for limit in limits)
    heading.check_size(nodes)
    tasks, locations = [], []
    for index, row in enumerate(lines):
        if index > 2 * nodes + 1:
            row.fail(f"this row is more than line {heading.number} announces")
        number, x, y, service, load, opens, closes = row.values("number, x, y, service, load, opening, closing")
        check_number(row, number, index)
        tasks.append(Task(row, index, load, row.window(opens, closes), service, 0, 0))
        locations.append((x, y))
    n = _requests(heading, nodes, tasks)
    end = 2 * n + 1 if len(tasks) % 2 == 0 else 0
    paired = [dataclasses.replace(task, delivery=task.number + n) for task in tasks[1 : n + 1]]
    paired += [dataclasses.replace(task, pickup=task.number - n) for task in tasks[n + 1 : 2 * n + 1]]
    shift = _shift(tasks[0], tasks[end])
    return {
        "locations": locations,
        "vehicles": [Vehicle("depot0", 0, end, count=count, capacity=capacity, shift=shift, max_duration=duration)],
        "visits": [task.visit() for task in paired],
        "shipments": shipments_of([tasks[0], *paired], ride),
        "decimals": FINE,
        "where": by_row([task.line for task in tasks]),
    }
