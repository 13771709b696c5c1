"""Reads the sections of a VRPLIB file that describe its nodes.

Every node becomes a `Visit`, whose location and id are its number in the file less one. The visit of a depot serves
only to carry its window to the fleet. `size` is the number of nodes, and `depots` has the depots' locations.
"""

from typing import Any

from sdtn_vrp._formats.pairs import shipments_of, task_of
from sdtn_vrp._formats.vrplib.layout import Document
from sdtn_vrp._model import Shipment, Visit

TASKS = "PICKUP_AND_DELIVERY_SECTION"
GROUPS = "MUTUALLY_EXCLUSIVE_GROUP_SECTION"
# This maps each section of loads to the field of `Visit` that it fills.
LOADS = {"DEMAND_SECTION": "demand", "LINEHAUL_SECTION": "demand", "BACKHAUL_SECTION": "pickup"}


def plain_nodes(document: Document, size: int, depots: list[int]) -> list[Visit]:
    """Returns a visit for each node of a file that has separate sections for loads, windows, service times and so on.

    A prize or a release time of 0 becomes None. So, as in PyVRP, a client whose prize is 0 must be served.
    """
    if "SERVICE_TIME" in document and "SERVICE_TIME_SECTION" in document:
        document.lines["SERVICE_TIME"].fail("SERVICE_TIME and SERVICE_TIME_SECTION are both given")
    service = document.number("SERVICE_TIME") or 0
    node_fields: list[dict[str, Any]] = [{"service": service} for _ in range(size)]
    other_sections = {"SERVICE_TIME_SECTION": "service", "PRIZE_SECTION": "prize", "RELEASE_TIME_SECTION": "release"}
    for key, name in (LOADS | other_sections).items():
        if key not in document:
            continue
        for index, (line, (value,)) in enumerate(document.table(key, size, name)):
            if value < 0 or (value and index in depots):
                line.fail(f"a {name} of {value} {'at a depot ' if index in depots else ''}is not supported")
            node_fields[index][name] = line.amount(value, f"a {name}") or (None if name in ("prize", "release") else 0)
    if "TIME_WINDOW_SECTION" in document:
        for index, (line, (low, high)) in enumerate(document.table("TIME_WINDOW_SECTION", size, "opening, closing")):
            node_fields[index]["windows"] = [line.window(low, high)]
    return [Visit(str(index), index, **values) for index, values in enumerate(node_fields)]


def alternatives(document: Document, size: int, depots: list[int]) -> list[list[str]]:
    """Returns the visit ids of each mutually exclusive group that has more than one client."""
    groups, seen_numbers = [], set[float]()
    for line, numbers in document.table(GROUPS, len(document.sections[GROUPS]), None):
        for number in numbers:
            if not 1 <= line.whole(number, "a client") <= size or number - 1 in depots or number in seen_numbers:
                line.fail(f"node {number} is not a client, or is in two groups")
            seen_numbers.add(number)
        groups.append([str(int(number) - 1) for number in numbers])
    return [ids for ids in groups if len(ids) > 1]


def collecting_nodes(document: Document, size: int, depots: list[int]) -> list[Visit]:
    """Returns a visit for each node of a file with simultaneous pickup and delivery, in LKH-3's dialect.

    The demand column of its PICKUP_AND_DELIVERY_SECTION means nothing. A visit's demand is in the delivery column.
    """
    nodes = []
    rows = document.table(TASKS, size, "demand, opening, closing, service, pickup, delivery")
    for index, (line, values) in enumerate(rows):
        _, opens, closes, service, pickup, demand = values
        if index in depots and (service or pickup or demand):
            line.fail("a load or a service time at a depot is not supported")
        window = line.window(opens, closes)
        with line.blamed():
            nodes.append(Visit(str(index), index, service=service, demand=demand, pickup=pickup, windows=[window]))
    return nodes


def paired_nodes(document: Document, size: int, depots: list[int]) -> tuple[list[Visit], list[Shipment]]:
    """Returns a visit for each node of a PDPTW file, and the shipments that pair its pickups and deliveries."""
    if depots != [0]:
        document.lines["DEPOT_SECTION"].fail("with shipments, only node 1 is supported as the depot")
    rows = document.table(TASKS, size, "load, opening, closing, service, pickup, delivery")
    # The last two columns are node numbers, which count from 1 in the file and from 0 in a task. In both, 0 means none.
    tasks = [
        task_of(line, k, [*row[:4], *(max(mate - 1, 0) for mate in row[4:])]) for k, (line, row) in enumerate(rows)
    ]
    return [task.visit() for task in tasks], shipments_of(tasks)
