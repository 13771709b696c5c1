"""Reads VRPLIB problems, in the dialects of CVRPLIB, LKH-3 and PyVRP, and the TSP and ATSP problems of TSPLIB.

Nodes count from 1 in the file and from 0 here. `kind` is the file's TYPE, `size` is its number of nodes, and `parts`
holds the keyword arguments of `Problem` that have been read so far.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from sdtn_vrp._formats.lines import Line
from sdtn_vrp._formats.precision import FINE, digits_of
from sdtn_vrp._formats.vrplib.fleet import ALLOWED, BY_VEHICLE, RELOADS, Fleet
from sdtn_vrp._formats.vrplib.layout import Document
from sdtn_vrp._formats.vrplib.metrics import METRICS, distances_by
from sdtn_vrp._formats.vrplib.nodes import (
    GROUPS,
    LOADS,
    TASKS,
    alternatives,
    collecting_nodes,
    paired_nodes,
    plain_nodes,
)
from sdtn_vrp._model import Visit
from sdtn_vrp._model.validate import Misfit

_KEYS = [
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "VEHICLES", "SERVICE_TIME", "DISTANCE", "SCALE"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
    *("NODE_COORD_SECTION", "DEMAND_SECTION", "TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION", "DEPOT_SECTION"),
    *("EDGE_WEIGHT_SECTION", "VEHICLES_DEPOT_SECTION", "DISPLAY_DATA_SECTION"),
    *("PICKUP_AND_DELIVERY_SECTION", "LINEHAUL_SECTION", "BACKHAUL_SECTION", "PRIZE_SECTION"),
    *("RELEASE_TIME_SECTION", GROUPS, RELOADS),
    *(name for key in BY_VEHICLE for name in (key, f"{key}_SECTION")),
    ALLOWED,
]
_WINDOW_TYPES = ["VRPTW", "CVRPTW", "MDVRPTW", "SDVRPTW", "PCVRPTW", "MTVRPTW", "MTVRPTWR"]
_MIXED_LOAD_TYPES = ["VRPSPD", "VRPSPDTW", "VRPMPD", "MVRPB"]  # These mix deliveries and pickups in any order.
_PLAIN_TYPES = ["VRP", "CVRP", "ACVRP", "DCVRP", "MDVRP", "HFVRP", "SDVRP", "PCVRP", "MTVRP", "GVRP"]
_TOUR_TYPES = ["TSP", "ATSP"]
_TYPES = [*_PLAIN_TYPES, *_WINDOW_TYPES, *_MIXED_LOAD_TYPES, "PDPTW", "VRPB", *_TOUR_TYPES]
_REQUIRED_SECTIONS = {"GVRP": [GROUPS], "VRPB": ["BACKHAUL_SECTION"], "MTVRPTWR": [RELOADS, "RELEASE_TIME_SECTION"]}
_REQUIRED_SECTIONS |= {"MTVRP": [RELOADS], "MTVRPTW": [RELOADS]}
# For each kind of value that `Problem` may refuse (`Misfit.what`), these are the keys that it may have come from.
_SOURCES = {
    "place": ["NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"],
    "service": ["SERVICE_TIME_SECTION", "SERVICE_TIME", TASKS],
    "time": ["TIME_WINDOW_SECTION", TASKS, "DISTANCE", "VEHICLES_MAX_DURATION", "VEHICLES"],
}


def recognises(lines: Sequence[Line]) -> bool:
    """Returns whether a file's first lines have the key NAME, DIMENSION or EDGE_WEIGHT_TYPE."""
    return any(re.match(r"(DIMENSION|EDGE_WEIGHT_TYPE|NAME)\s*:", line.text, re.IGNORECASE) for line in lines[:50])


def read(lines: Iterator[Line]) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a file in this format, and its `Where` under "where"."""
    document = Document(lines, _KEYS)
    kind = _check_sections(document)
    size = document.whole("DIMENSION")
    depots = _depots(document, size)
    document.lines["DIMENSION"].check_size(size - len(depots))
    parts = _travel(document, size)
    if kind == "PDPTW":
        nodes, parts["shipments"] = paired_nodes(document, size, depots)
        parts["fewest_vehicles"] = True
    else:
        nodes = collecting_nodes(document, size, depots) if TASKS in document else plain_nodes(document, size, depots)
    visits = [node for index, node in enumerate(nodes) if index not in depots]
    can_wait = "TIME_WINDOW_SECTION" in document or any(visit.windows[0][0] for visit in visits)
    fleet = Fleet(document, {depot: nodes[depot] for depot in depots}, size, can_wait, kind in _TOUR_TYPES)
    visits, parts = list(map(fleet.restricted, visits)), parts | fleet.parts()
    name = document.texts.get("NAME", "").strip('"')
    _warn_if_cut(document, kind)
    parts |= _rounding(document, parts, len(depots), kind)
    if GROUPS in document:
        parts["alternatives"] = alternatives(document, size, depots)
    if kind == "VRPB":
        parts["distances"] = _backhauls_last(document, parts, visits, depots)
    return {"name": name, "visits": visits, **parts, "where": partial(_where, document, parts)}


def _backhauls_last(document: Document, parts: dict[str, Any], visits: list[Visit], depots: list[int]) -> Any:
    """Returns the distances of a VRPB, with roads closed so that a route makes its deliveries before its backhauls.

    No road leads from a depot to a backhaul, nor from a backhaul to a delivery.
    """
    with document.lines["TYPE"].blamed():
        distances = np.array(parts["distances"] if "distances" in parts else distances_by("VRPB", parts["locations"]))
    deliveries, backhauls = ([v.location for v in visits if getattr(v, key)] for key in ("demand", "pickup"))
    if nodes_with_both := set(deliveries) & set(backhauls):
        node = min(nodes_with_both)
        document.lines["BACKHAUL_SECTION"].fail(f"node {node + 1} has both a demand and a backhaul, which VRPB forbids")
    distances[np.ix_(depots, backhauls)] = distances[np.ix_(backhauls, deliveries)] = np.inf
    return distances


def _has_capacity(document: Document) -> bool:
    return "CAPACITY" in document or "CAPACITY_SECTION" in document


def _check_sections(document: Document) -> str:
    """Checks that the file's sections suit its TYPE and each other, and returns the TYPE, which is VRP by default.

    The TYPE decides what some of the sections mean.
    """
    allows_backhauls = document.texts.get("TYPE", "").strip('"').upper() in (*_MIXED_LOAD_TYPES, "VRPB")
    if "BACKHAUL_SECTION" in document and not allows_backhauls:
        cause = "needs a TYPE that says whether deliveries must come first: VRPB if so, and VRPSPD if not"
        document.lines["BACKHAUL_SECTION"].fail(f"BACKHAUL_SECTION {cause}")
    kind = document.word("TYPE", _TYPES, "VRP")
    if kind in _WINDOW_TYPES or kind == "PDPTW":
        document.require("TIME_WINDOW_SECTION" if kind in _WINDOW_TYPES else TASKS)
    # SD stands for site-dependent, where a vehicle may serve only some clients, and PC for prize-collecting.
    if kind.startswith(("SD", "PC")):
        document.require(ALLOWED if kind.startswith("SD") else "PRIZE_SECTION")
    for key in _REQUIRED_SECTIONS.get(kind, ()):
        document.require(key)
    for key in ("PRIZE_SECTION", "RELEASE_TIME_SECTION"):
        if key in document and TASKS in document:
            document.lines[key].fail(f"{key} is not supported with {TASKS}")
    if kind in _MIXED_LOAD_TYPES and "BACKHAUL_SECTION" not in document:
        document.require(TASKS)
    if TASKS in document and kind not in (*_MIXED_LOAD_TYPES, "PDPTW"):
        document.lines[TASKS].fail(f"{TASKS} needs a TYPE that says what it means, such as VRPSPD or PDPTW")
    for section, conflicting_keys in (
        (TASKS, [*LOADS, *_SOURCES["service"][:2], "TIME_WINDOW_SECTION"]),
        ("LINEHAUL_SECTION", ["DEMAND_SECTION"]),
    ):
        for key in conflicting_keys:
            if section in document and key in document:
                document.lines[key].fail(f"{section} and {key} are both given")
    for key in (*LOADS, TASKS):
        if key in document and not _has_capacity(document):
            document.lines[key].fail("there are demands, but no CAPACITY")
    return kind


def _warn_if_cut(document: Document, kind: str) -> None:
    """Warns if the demands or the depots are missing in a way that suggests that the file was cut short.

    This is no error, since a file may leave those sections out.
    """
    if _has_capacity(document) and not any(key in document for key in (*LOADS, TASKS)):
        warnings.warn("there is a CAPACITY but no DEMAND_SECTION, so every demand is 0", stacklevel=2)
    if "DEPOT_SECTION" not in document and not document.ended and kind not in _TOUR_TYPES:
        warnings.warn("there is no DEPOT_SECTION and no EOF, so node 1 is taken for the depot", stacklevel=2)


def _where(document: Document, parts: dict[str, Any], misfit: Misfit) -> str:
    """Returns the line of the file that has the value that `Problem` refused."""
    if misfit.what == "cell" and "EDGE_WEIGHT_SECTION" in document:
        value = parts["distances"][misfit.location, misfit.column]
        nodes = f"from node {misfit.location + 1} to node {misfit.column + 1}"
        return f"line {document.line_with('EDGE_WEIGHT_SECTION', value)}, {nodes}"
    keys = [key for key in _SOURCES.get(misfit.what, _SOURCES["place"]) if key in document]
    return f"line {document.line_of(keys[0], misfit.location) or document.lines[keys[0]].number}"


def _metric(document: Document) -> str:
    """Returns the file's EDGE_WEIGHT_TYPE, and fails if it is missing or not supported."""
    return document.word("EDGE_WEIGHT_TYPE", ["EUC_2D", "EXACT_2D", "FLOOR_2D", "EXPLICIT", *METRICS])


def _travel(document: Document, size: int) -> dict[str, Any]:
    """Returns the "locations", the "distances" or both, as keyword arguments of `Problem`."""
    # Where the result of `word` is not used, the call only refuses other values.
    document.word("NODE_COORD_TYPE", ["TWOD_COORDS", "NO_COORDS"], "TWOD_COORDS")
    if _metric(document) != "EXPLICIT":
        document.word("EDGE_WEIGHT_FORMAT", ["FUNCTION"], "FUNCTION")
        if "EDGE_WEIGHT_SECTION" in document:
            document.lines["EDGE_WEIGHT_SECTION"].fail("EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE : EXPLICIT")
        places = [place for _, place in document.table("NODE_COORD_SECTION", size, "x, y")]
        if _metric(document) not in METRICS:
            return {"locations": places}
        with document.lines["EDGE_WEIGHT_TYPE"].blamed():
            return {"locations": places, "distances": distances_by(_metric(document), places)}
    parts: dict[str, Any] = {"distances": document.matrix(size)}
    for key in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"):
        if key in document:
            parts["locations"] = [place for _, place in document.table(key, size, "x, y")]
    return parts


def _depots(document: Document, size: int) -> list[int]:
    """Returns the locations of the depots. Without a DEPOT_SECTION, the first node is the only depot."""
    if "DEPOT_SECTION" not in document:
        return [0] if size else document.lines["DIMENSION"].fail("there is no node for the depot")
    heading, depots = document.lines["DEPOT_SECTION"], list[int]()
    for line in document.sections["DEPOT_SECTION"]:
        for number in (value for value in line.values() if value != -1):  # The list ends with -1.
            if not 1 <= line.whole(number, "a depot") <= size or number - 1 in depots:
                line.fail(f"the depot {number} is not a node, or comes twice")
            depots.append(int(number) - 1)
    if not depots:
        heading.fail("DEPOT_SECTION names no depot; is the file cut short?")
    return depots


def _rounding(document: Document, parts: dict[str, Any], depot_count: int, kind: str) -> dict[str, Any]:
    """Returns the "decimals" and "rounding" that the published solutions assume for the file's family of problems.

    A family is a set of published problems that are rounded alike. A file does not name its family, so that is inferred
    from its metric, TYPE and sections, and the first test that matches decides. A SCALE of 10**k overrides the family,
    and gives k decimals. docs/formats.md has a table of the families.
    """
    metric, scale = _metric(document), document.number("SCALE")
    rounding = "down" if metric == "FLOOR_2D" else "nearest"
    if scale is not None:
        scales = [10**digits for digits in range(FINE + 1)]
        if scale not in scales:
            document.lines["SCALE"].fail(f"SCALE {scale} is not supported, only a power of ten up to {scales[-1]}")
        return {"decimals": scales.index(scale), "rounding": rounding}
    if metric == "EXPLICIT":
        return {"decimals": digits_of(parts["distances"]), "rounding": rounding}
    if metric == "EXACT_2D" or (
        metric == "EUC_2D" and (document.number("DISTANCE") or "shipments" in parts or kind == "HFVRP")
    ):
        return {"decimals": FINE, "rounding": rounding}
    if metric == "EUC_2D" and (depot_count > 1 or "VEHICLES_DEPOT_SECTION" in document or ALLOWED in document):
        return {"decimals": 3, "rounding": rounding}
    if metric == "EUC_2D" and "TIME_WINDOW_SECTION" in document:
        return {"decimals": 1, "rounding": "down"}
    is_unrounded = metric == "EUC_2D" and kind not in _TOUR_TYPES and _is_unrounded(document, parts)
    return {"decimals": FINE if is_unrounded else 0, "rounding": rounding}


def _is_unrounded(document: Document, parts: dict[str, Any]) -> bool:
    """Returns whether the file belongs to a family that is solved without rounding, although EUC_2D says to round.

    Such a file has fractions in its coordinates, or a cost with decimals as its COMMENT.
    """
    comment = document.texts.get("COMMENT", "")
    return digits_of(parts["locations"]) > 0 or bool(re.fullmatch(r'"?[0-9]+\.[0-9]*[1-9]0*"?', comment))
