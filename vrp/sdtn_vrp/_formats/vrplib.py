"""VRPLIB instances, in the dialects of CVRPLIB, LKH-3 and PyVRP."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from sdtn_vrp._formats.lines import Line
from sdtn_vrp._formats.tsplib import Document
from sdtn_vrp._model import Vehicle, Visit

_KEYS = [
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "CAPACITY", "SERVICE_TIME", "DISTANCE", "SCALE"),
    *("VEHICLES_MAX_DURATION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
    *("NODE_COORD_SECTION", "DEMAND_SECTION", "TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION", "DEPOT_SECTION"),
    *("EDGE_WEIGHT_SECTION", "VEHICLES_DEPOT_SECTION", "DISPLAY_DATA_SECTION"),
]
_TIMED = ["VRPTW", "CVRPTW", "MDVRPTW"]
_TYPES = ["VRP", "CVRP", "ACVRP", "DCVRP", "MDVRP", *_TIMED]
_FINE = 6  # decimals that stand for no rounding


def recognises(lines: Sequence[Line]) -> bool:
    return any(re.match(r"(DIMENSION|EDGE_WEIGHT_TYPE|NAME)\s*:", line.text, re.IGNORECASE) for line in lines[:50])


def read(lines: Sequence[Line]) -> dict[str, Any]:
    document = Document(lines, _KEYS)
    if document.word("TYPE", _TYPES, "VRP") in _TIMED:
        document.require("TIME_WINDOW_SECTION")
    if "CAPACITY" in document:
        document.require("DEMAND_SECTION")
    elif "DEMAND_SECTION" in document:
        document.require("CAPACITY")
    size = document.whole("DIMENSION")
    depots = _depots(document, size)
    document.lines["DIMENSION"].check_size(size - len(depots))
    parts = _travel(document, size)
    nodes = _nodes(document, size, depots)
    visits = [node for index, node in enumerate(nodes) if index not in depots]
    parts |= _fleet(document, {depot: nodes[depot] for depot in depots}, len(visits))
    name = document.texts.get("NAME", "").strip('"')
    return {"name": name, "visits": visits, **parts, **_rounding(document, parts, nodes, len(depots))}


def _metric(document: Document) -> str:
    return document.word("EDGE_WEIGHT_TYPE", ["EUC_2D", "EXACT_2D", "FLOOR_2D", "EXPLICIT"])


def _travel(document: Document, size: int) -> dict[str, Any]:
    document.word("NODE_COORD_TYPE", ["TWOD_COORDS", "NO_COORDS"], "TWOD_COORDS")
    if _metric(document) != "EXPLICIT":
        document.word("EDGE_WEIGHT_FORMAT", ["FUNCTION"], "FUNCTION")
        if "EDGE_WEIGHT_SECTION" in document:
            document.lines["EDGE_WEIGHT_SECTION"].fail("EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE : EXPLICIT")
        return {"locations": [place for _, place in document.table("NODE_COORD_SECTION", size, "x, y")]}
    parts: dict[str, Any] = {"distances": document.matrix(size)}
    for key in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"):
        if key in document:
            parts["locations"] = [place for _, place in document.table(key, size, "x, y")]
    return parts


def _depots(document: Document, size: int) -> list[int]:
    heading, depots = document.require("DEPOT_SECTION"), list[int]()
    for line in document.sections["DEPOT_SECTION"]:
        for number in (value for value in line.values() if value != -1):
            if not 1 <= line.whole(number, "a depot") <= size or number - 1 in depots:
                line.fail(f"the depot {number} is not a node, or comes twice")
            depots.append(int(number) - 1)
    if not depots:
        heading.fail("DEPOT_SECTION names no depot; is the file cut short?")
    return depots


def _nodes(document: Document, size: int, depots: list[int]) -> list[Visit]:
    """A visit for every node. The depots' only carry their windows."""
    if "SERVICE_TIME" in document and "SERVICE_TIME_SECTION" in document:
        document.lines["SERVICE_TIME"].fail("SERVICE_TIME and SERVICE_TIME_SECTION are both given")
    service = document.number("SERVICE_TIME") or 0
    columns: list[dict[str, Any]] = [{"service": service} for _ in range(size)]
    for key, name in (("DEMAND_SECTION", "demand"), ("SERVICE_TIME_SECTION", "service")):
        for index, (line, (value,)) in enumerate(document.table(key, size, name) if key in document else ()):
            if value < 0 or (value and index in depots):
                line.fail(f"a {name} of {value} {'at a depot ' * (index in depots)}is not supported")
            columns[index][name] = value
    if "TIME_WINDOW_SECTION" in document:
        for index, (line, (low, high)) in enumerate(document.table("TIME_WINDOW_SECTION", size, "opening, closing")):
            if low > high:
                line.fail(f"the window is reversed: {low} is above {high}")
            columns[index]["windows"] = [(low, high)]
    return [Visit(str(index), index, **values) for index, values in enumerate(columns)]


def _fleet(document: Document, depots: dict[int, Visit], customers: int) -> dict[str, Any]:
    limits = [limit for key in ("DISTANCE", "VEHICLES_MAX_DURATION") if (limit := document.number(key)) is not None]
    if "DISTANCE" in document and "TIME_WINDOW_SECTION" in document:
        document.lines["DISTANCE"].fail("DISTANCE with time windows is not supported: our limit would count waiting")
    homes = []
    if "VEHICLES_DEPOT_SECTION" in document:
        for line, (number,) in document.table("VEHICLES_DEPOT_SECTION", document.whole("VEHICLES"), "depot"):
            if number - 1 not in depots:
                line.fail(f"node {number} is not a depot")
            homes.append(int(number) - 1)
        counts = dict(sorted(Counter(homes).items()))
    elif len(depots) > 1:
        raise ValueError("there are several depots, so VEHICLES_DEPOT_SECTION must say where each vehicle is based")
    else:
        counts = dict.fromkeys(depots, document.whole("VEHICLES") if "VEHICLES" in document else customers)
    vehicles = [
        Vehicle(
            f"depot{depot}",
            depot,
            depot,
            count=count,
            capacity=document.number("CAPACITY"),
            shift=depots[depot].windows[0] if "TIME_WINDOW_SECTION" in document else (0, None),
            max_duration=min(limits, default=None),
        )
        for depot, count in counts.items()
    ]
    return {"vehicles": vehicles, "vehicle_order": [f"depot{home}" for home in homes] if homes != sorted(homes) else []}


def _rounding(document: Document, parts: dict[str, Any], nodes: list[Visit], depots: int) -> dict[str, Any]:
    """What the published solutions of each family assume."""
    metric, scale = _metric(document), document.number("SCALE")
    rounding = "down" if metric == "FLOOR_2D" else "nearest"
    if scale is not None:
        scales = [10**digits for digits in range(_FINE + 1)]
        if scale not in scales:
            document.lines["SCALE"].fail(f"SCALE {scale} is not supported, only a power of ten up to {scales[-1]}")
        return {"decimals": scales.index(scale), "rounding": rounding}
    if metric == "EXPLICIT":
        times = [time or 0 for node in nodes for time in (node.service, *node.windows[0])]
        times += [vehicle.max_duration or 0 for vehicle in parts["vehicles"]]
        tables = (parts["distances"], np.array(times, np.float64))
        exact = (digits for digits in range(_FINE) if all(np.array_equal(t, t.round(digits)) for t in tables))
        return {"decimals": next(exact, _FINE), "rounding": rounding}
    if metric == "EXACT_2D" or (metric == "EUC_2D" and "DISTANCE" in document):
        return {"decimals": _FINE, "rounding": rounding}
    if metric == "EUC_2D" and (depots > 1 or "VEHICLES_DEPOT_SECTION" in document):
        return {"decimals": 3, "rounding": rounding}
    if metric == "EUC_2D" and "TIME_WINDOW_SECTION" in document:
        return {"decimals": 1, "rounding": "down"}
    return {"decimals": 0, "rounding": rounding}
