"""VRPLIB instances, in the dialects of CVRPLIB, LKH-3 and PyVRP."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from sdtn_vrp._formats.lines import Line
from sdtn_vrp._formats.precision import FINE, digits_of
from sdtn_vrp._formats.tsplib import Document
from sdtn_vrp._model import Vehicle, Visit
from sdtn_vrp._values import Misfit

_KEYS = [
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "CAPACITY", "SERVICE_TIME", "DISTANCE", "SCALE"),
    *("VEHICLES_MAX_DURATION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
    *("NODE_COORD_SECTION", "DEMAND_SECTION", "TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION", "DEPOT_SECTION"),
    *("EDGE_WEIGHT_SECTION", "VEHICLES_DEPOT_SECTION", "DISPLAY_DATA_SECTION"),
]
_TIMED = ["VRPTW", "CVRPTW", "MDVRPTW"]
_TYPES = ["VRP", "CVRP", "ACVRP", "DCVRP", "MDVRP", *_TIMED]
_SOURCES = {  # of each kind of value
    "place": ["NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"],
    "service": ["SERVICE_TIME_SECTION", "SERVICE_TIME"],
    "time": ["TIME_WINDOW_SECTION", "DISTANCE", "VEHICLES_MAX_DURATION"],
}


def recognises(lines: Sequence[Line]) -> bool:
    return any(re.match(r"(DIMENSION|EDGE_WEIGHT_TYPE|NAME)\s*:", line.text, re.IGNORECASE) for line in lines[:50])


def read(lines: Iterator[Line]) -> dict[str, Any]:
    document = Document(lines, _KEYS)
    if document.word("TYPE", _TYPES, "VRP") in _TIMED:
        document.require("TIME_WINDOW_SECTION")
    if "DEMAND_SECTION" in document and "CAPACITY" not in document:
        document.lines["DEMAND_SECTION"].fail("there are demands, but no CAPACITY")
    size = document.whole("DIMENSION")
    depots = _depots(document, size)
    document.lines["DIMENSION"].check_size(size - len(depots))
    parts = _travel(document, size)
    nodes = _nodes(document, size, depots)
    visits = [node for index, node in enumerate(nodes) if index not in depots]
    parts |= _fleet(document, {depot: nodes[depot] for depot in depots}, len(visits))
    name = document.texts.get("NAME", "").strip('"')
    _warn_if_cut(document)
    parts |= _rounding(document, parts, len(depots))
    return {"name": name, "visits": visits, **parts, "where": partial(_where, document, parts)}


def _warn_if_cut(document: Document) -> None:
    """Files may leave these sections out, but a file that was cut short looks the same."""
    if "CAPACITY" in document and "DEMAND_SECTION" not in document:
        warnings.warn("there is a CAPACITY but no DEMAND_SECTION, so every demand is 0", stacklevel=2)
    if "DEPOT_SECTION" not in document and not document.ended:
        warnings.warn("there is no DEPOT_SECTION and no EOF, so node 1 is taken for the depot", stacklevel=2)


def _where(document: Document, parts: dict[str, Any], misfit: Misfit) -> str:
    if misfit.what == "cell":
        value = parts["distances"][misfit.location, misfit.column]
        nodes = f"from node {misfit.location + 1} to node {misfit.column + 1}"
        return f"line {document.line_with('EDGE_WEIGHT_SECTION', value)}, {nodes}"
    keys = [key for key in _SOURCES[misfit.what] if key in document]
    return f"line {document.line_of(keys[0], misfit.location) or document.lines[keys[0]].number}"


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
    if "DEPOT_SECTION" not in document:
        return [0] if size else document.lines["DIMENSION"].fail("there is no node for the depot")
    heading, depots = document.lines["DEPOT_SECTION"], list[int]()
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
            columns[index][name] = line.amount(value, f"a {name}")
    if "TIME_WINDOW_SECTION" in document:
        for index, (line, (low, high)) in enumerate(document.table("TIME_WINDOW_SECTION", size, "opening, closing")):
            columns[index]["windows"] = [line.window(low, high)]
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


def _rounding(document: Document, parts: dict[str, Any], depots: int) -> dict[str, Any]:
    """What the published solutions of each family assume."""
    metric, scale = _metric(document), document.number("SCALE")
    rounding = "down" if metric == "FLOOR_2D" else "nearest"
    if scale is not None:
        scales = [10**digits for digits in range(FINE + 1)]
        if scale not in scales:
            document.lines["SCALE"].fail(f"SCALE {scale} is not supported, only a power of ten up to {scales[-1]}")
        return {"decimals": scales.index(scale), "rounding": rounding}
    if metric == "EXPLICIT":
        return {"decimals": digits_of(parts["distances"]), "rounding": rounding}
    if metric == "EXACT_2D" or (metric == "EUC_2D" and "DISTANCE" in document):
        return {"decimals": FINE, "rounding": rounding}
    if metric == "EUC_2D" and (depots > 1 or "VEHICLES_DEPOT_SECTION" in document):
        return {"decimals": 3, "rounding": rounding}
    if metric == "EUC_2D" and "TIME_WINDOW_SECTION" in document:
        return {"decimals": 1, "rounding": "down"}
    return {"decimals": FINE if metric == "EUC_2D" and _is_unrounded(document, parts) else 0, "rounding": rounding}


def _is_unrounded(document: Document, parts: dict[str, Any]) -> bool:
    """EUC_2D says to round, but whole families are solved without. They have fractions, or a cost with decimals."""
    return digits_of(parts["locations"]) > 0 or bool(
        re.fullmatch(r'"?[0-9]+\.[0-9]*[1-9]0*"?', document.texts.get("COMMENT", ""))
    )
