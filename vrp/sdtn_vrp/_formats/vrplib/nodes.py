"""The sections of a VRPLIB file that describe nodes. Each becomes a visit; a depot's only carries its window."""

from typing import Any

from sdtn_vrp._formats.pairs import shipments_of, task_of
from sdtn_vrp._formats.vrplib.layout import Document
from sdtn_vrp._model import Shipment, Visit

TASKS = "PICKUP_AND_DELIVERY_SECTION"
GROUPS = "MUTUALLY_EXCLUSIVE_GROUP_SECTION"
LOADS = {"DEMAND_SECTION": "demand", "LINEHAUL_SECTION": "demand", "BACKHAUL_SECTION": "pickup"}


def plain_nodes(document: Document, size: int, depots: list[int]) -> list[Visit]:
    """As in PyVRP, a client whose prize is 0 must be served."""
    if "SERVICE_TIME" in document and "SERVICE_TIME_SECTION" in document:
        document.lines["SERVICE_TIME"].fail("SERVICE_TIME and SERVICE_TIME_SECTION are both given")
    service = document.number("SERVICE_TIME") or 0
    columns: list[dict[str, Any]] = [{"service": service} for _ in range(size)]
    others = {"SERVICE_TIME_SECTION": "service", "PRIZE_SECTION": "prize", "RELEASE_TIME_SECTION": "release"}
    for key, name in (LOADS | others).items():
        for index, (line, (value,)) in enumerate(document.table(key, size, name) if key in document else ()):
            if value < 0 or (value and index in depots):
                line.fail(f"a {name} of {value} {'at a depot ' * (index in depots)}is not supported")
            columns[index][name] = line.amount(value, f"a {name}") or (None if name in ("prize", "release") else 0)
    if "TIME_WINDOW_SECTION" in document:
        for index, (line, (low, high)) in enumerate(document.table("TIME_WINDOW_SECTION", size, "opening, closing")):
            columns[index]["windows"] = [line.window(low, high)]
    return [Visit(str(index), index, **values) for index, values in enumerate(columns)]


def alternatives(document: Document, size: int, depots: list[int]) -> list[list[str]]:
    lists, seen = [], set[float]()
    for line, numbers in document.table(GROUPS, len(document.sections[GROUPS]), None):
        for number in numbers:
            if not 1 <= line.whole(number, "a client") <= size or number - 1 in depots or number in seen:
                line.fail(f"node {number} is not a client, or is in two groups")
            seen.add(number)
        lists.append([str(int(number) - 1) for number in numbers])
    return [ids for ids in lists if len(ids) > 1]


def collecting_nodes(document: Document, size: int, depots: list[int]) -> list[Visit]:
    """LKH-3's simultaneous pickup and delivery, whose demand column means nothing."""
    nodes = []
    for index, (line, values) in enumerate(
        document.table(TASKS, size, "demand, opening, closing, service, pickup, delivery")
    ):
        _, opens, closes, service, pickup, demand = values
        if index in depots and (service or pickup or demand):
            line.fail("a load or a service time at a depot is not supported")
        window = line.window(opens, closes)
        with line.blamed():
            nodes.append(Visit(str(index), index, service=service, demand=demand, pickup=pickup, windows=[window]))
    return nodes


def paired_nodes(document: Document, size: int, depots: list[int]) -> tuple[list[Visit], list[Shipment]]:
    if depots != [0]:
        document.lines["DEPOT_SECTION"].fail("with shipments, only node 1 is supported as the depot")
    rows = document.table(TASKS, size, "load, opening, closing, service, pickup, delivery")
    tasks = [
        task_of(line, k, [*row[:4], *(max(mate - 1, 0) for mate in row[4:])]) for k, (line, row) in enumerate(rows)
    ]
    return [task.visit() for task in tasks], shipments_of(tasks)
