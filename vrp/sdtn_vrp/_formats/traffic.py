"""Published problems with traffic, and their solutions: Dabia et al.'s as Lera-Romero et al. store them, and those of
MAMUT-routing. The cost is the sum of the routes' durations.
"""

import hashlib
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from sdtn._io import files, reading, strict_json
from sdtn._io.files import PathLike
from sdtn._io.strict_json import keys_of, shown
from sdtn_vrp._formats.precision import FINE
from sdtn_vrp._model import MAX_VISITS, Problem, Traffic, Vehicle, Visit, Weights, matrices, validate
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._model.solution import Route, SolutionParts, Stop

_NODE_KEYS = ["demands", "service_times", "time_windows"]
_DABIA_KEYS = ["time_windows", "distances", "clusters", "cluster_speeds", "speed_zones"]
_DABIA_LOAD_KEYS = ["demands", "capacity", "vehicle_count"]  # A file without loads is a tour, for one vehicle.
_DABIA_OTHERS = [
    "service_times",
    "instance_name",
    "dataset_name",
    "digraph",
    "horizon",
    "start_depot",
    "end_depot",
    "cluster_count",
    "speed_zone_count",
]
_MAMUT_KEYS = [*_NODE_KEYS, "vehicle_capacity", "coordinates", "td"]
_MAMUT_OTHERS = [
    "instance_name",
    "instance_origin",
    "benchmark_name",
    "num_customers",
    "num_vehicles",
    "depot",
    "horizon",
    "metadata",
]
_MODELS = {"igp-profile": ("categories", "categories"), "atf-ndcpwlf": ("atf", "arcs")}  # the second file, and its key
_SECOND_OTHERS = [
    "format",
    "format_version",
    "instance_name",
    "base_name",
    "benchmark_name",
    "horizon",
    "num_customers",
    "num_categories",
    "generator",
]


def is_problem(document: Any) -> bool:
    return "format" not in keys_of(document) and bool(keys_of(document) & {"cluster_speeds", "speed_zones", "td"})


def is_second_file(document: Any) -> bool:
    return "format" in keys_of(document) and bool(keys_of(document) & {"categories", "arcs"})


def is_solution(document: Any) -> bool:
    return keys_of(document) >= {"instance_name", "routes"}


def read_problem(document: Any, path: PathLike) -> dict[str, Any]:
    parts = _read_mamut(document, path) if "td" in keys_of(document) else _read_dabia(document)
    return {"weights": Weights(distance=0), "decimals": FINE} | parts


def _nodes(parts: dict[str, Any], depots: tuple[int, int], count: Any, capacity: Any) -> dict[str, Any]:
    """Node 0 is the start. The end is that or the last."""
    columns = [validate.sequence(parts[key], key) for key in _NODE_KEYS]
    if len({*map(len, columns)}) > 1 or not depots[1] < len(columns[0]) <= MAX_VISITS:
        raise ValueError(
            "each node needs its row in "
            + ", ".join(f"{key}, which has {len(own)}" for key, own in zip(_NODE_KEYS, columns, strict=True))
        )
    nodes = []
    for k, (demand, service, window) in enumerate(zip(*columns, strict=True)):
        with validate.at(f"node {k}"):
            nodes.append(Visit(str(k), k, demand=demand, service=service, windows=[window]))
    if any(nodes[k].demand or nodes[k].service for k in depots):
        raise ValueError("a demand or a service time at the depot is not supported")
    shift = nodes[0].windows[0][0], nodes[depots[1]].windows[0][1]
    fleet = Vehicle("depot0", *depots, count=count, capacity=capacity, shift=shift, duration_cost=1)
    visits = [node for k, node in enumerate(nodes) if k not in depots]
    name = validate.name(parts["instance_name"], "instance_name") if parts.get("instance_name") else ""
    return {"name": name, "vehicles": [fleet], "visits": visits}


def _openings(periods: Any, place: str) -> tuple[str, list[float | None]]:
    spans = [validate.span(span, where) for where, span in strict_json.items(periods, place)]
    for k in (k for k in range(1, len(spans)) if spans[k][0] != spans[k - 1][1]):
        raise ValueError(f"{place}[{k}] does not begin where the one before it ends")
    return place, [opens for opens, _ in spans]


def _traffic(**parts: tuple[str, Any]) -> Traffic:
    """Each part comes with its name in the file, which a complaint then uses."""
    names = {f"traffic.{key.removesuffix('_')}": name for key, (name, _) in parts.items()}
    for name in (name for name, value in parts.values() if value is None):
        raise ValueError(f"{name} is missing")
    try:
        return Traffic(**{key: value for key, (_, value) in parts.items()})
    except ValueError as error:
        raise ValueError(re.sub(r"traffic\.\w+", lambda key: names.get(key[0], key[0]), str(error))) from None


def _read_dabia(document: Any) -> dict[str, Any]:
    required = [*_DABIA_KEYS, *(_DABIA_LOAD_KEYS if keys_of(document) & {"demands", "capacity"} else ())]
    parts = strict_json.fields(document, "the top level", required, [*_DABIA_LOAD_KEYS, *_DABIA_OTHERS])
    graph = strict_json.fields(
        parts.get("digraph", {}), "digraph", [], ["arcs", "coordinates", "arc_count", "vertex_count"]
    )
    size = len(validate.sequence(parts["distances"], "distances"))
    if (parts.get("start_depot", 0), parts.get("end_depot", size - 1)) != (0, size - 1):
        raise ValueError("start_depot must be the first node, and end_depot the last")
    distances, roads = (np.array(_square(parts[key], key, size)) for key in ("distances", "clusters"))
    closed = _square(graph["arcs"], "digraph.arcs", size) == 0 if "arcs" in graph else np.zeros((size, size), bool)
    roads[closed] = 0
    closed[:, 0] = closed[-1] = closed[0, -1] = False  # no route takes those anyway
    distances[closed & ~np.eye(size, dtype=bool)] = np.inf
    traffic = _traffic(
        from_=_openings(parts["speed_zones"], "speed_zones"),
        speeds=("cluster_speeds", parts["cluster_speeds"]),
        roads=("clusters", roads),
    )
    parts = {"demands": [0] * size, "service_times": [0] * size} | parts
    nodes = _nodes(parts, (0, size - 1), parts.get("vehicle_count", 1), parts.get("capacity"))
    return nodes | {
        "distances": distances,
        "locations": graph.get("coordinates"),
        "coordinates": "plane",
        "traffic": traffic,
    }


def _square(values: Any, place: str, size: int) -> Table:
    if len(table := matrices.rows(values, place, size)) != size:
        raise ValueError(f"{place} has {len(table)} rows, but must have {size}")
    return table


def _read_mamut(document: Any, path: PathLike) -> dict[str, Any]:
    parts = strict_json.fields(document, "the top level", _MAMUT_KEYS, _MAMUT_OTHERS)
    known = [f"{file}_{what}" for file, _ in _MODELS.values() for what in ("path", "sha256")]
    td = strict_json.fields(parts["td"], "td", ["model"], [*known, "time_periods", "speeds"])
    model = validate.choice(td["model"], "td.model", tuple(_MODELS))
    if parts.get("depot", 0) != 0:
        raise ValueError("depot must be the first node")
    nodes = _nodes(parts, (0, 0), parts.get("num_vehicles"), parts["vehicle_capacity"])
    places = matrices.rows(parts["coordinates"], "coordinates", 2)
    if not len(places) == len(nodes["visits"]) + 1 == parts.get("num_customers", len(places) - 1) + 1:
        raise ValueError(f"coordinates has {len(places)} rows, which is not the depot and each customer")
    other, rows = _second_file(td, model, nodes["name"], len(places), path)
    if model == "igp-profile":
        with files.blamed_on(other):
            roads = _categories(rows, len(places))
        traffic = _traffic(
            from_=_openings(td.get("time_periods"), "td.time_periods"),
            speeds=("td.speeds", td.get("speeds")),
            roads=(f"{other}: categories", roads),
        )
        lengths = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in places.T))
        nodes |= {"distances": np.ceil(lengths * 10**FINE - 1e-7) / 10**FINE}  # so that routes hold without rounding
    else:
        with files.blamed_on(other):
            traffic = _traffic(legs=("arcs", rows))
            nodes |= _by_legs(traffic, len(places))
    return nodes | {"locations": places, "coordinates": "plane", "traffic": traffic}


def _second_file(td: dict[str, Any], model: str, name: str, size: int, path: PathLike) -> tuple[Path, Any]:
    """Its path and its rows. It may have been unpacked."""
    file, key = _MODELS[model]
    given = validate.name(td.get(f"{file}_path"), place := f"td.{file}_path")
    if isinstance(path, files.Standard):
        raise ValueError(f"{place}: its second file {shown(given)} can't be found beside {path}")
    paths = [Path(path).parent / own for own in (given, given.removesuffix(".gz"))]
    if (other := next(filter(Path.is_file, paths), None)) is None:
        raise ValueError(f"{place}: its second file {paths[0]} is missing")
    with files.blamed_on(other):
        text = reading.read_text(other)
        parts = strict_json.fields(strict_json.parse(text), "the top level", [key], _SECOND_OTHERS)
        owner, count = (
            str(parts.get("instance_name") or parts.get("base_name") or name),
            parts.get("num_customers", size - 1),
        )
        if count != size - 1 or (name and name != owner and not name.startswith(f"{owner}-")):
            raise ValueError(f"this belongs to {shown(owner)} with {shown(count)} customers, not to {path}")
    if td.get(f"{file}_sha256") not in (None, hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()):
        warnings.warn(f"{other} does not match the checksum in {path}, so it has been changed", stacklevel=7)
    return other, parts[key]


def _categories(rows: Any, size: int) -> Table:
    """Each row is a string of digits."""
    if len(listed := strict_json.items(rows, "categories")) != size:
        raise ValueError(f"categories has {len(listed)} rows, but must have {size}")
    for place, row in listed:
        if not (isinstance(row, str) and len(row) == size and row.isascii() and row.isdigit()):
            raise ValueError(f"{place} must be a string of {size} digits, not {shown(row)}")
    return (np.frombuffer("".join(rows).encode(), np.uint8).reshape(size, size) - ord("0")).astype(float)


def _by_legs(traffic: Traffic, size: int) -> dict[str, Any]:
    """A leg's distance is its least duration. Whole times are exact if each piece is level or waits."""
    distances, is_whole = np.where(np.eye(size), 0, np.inf), True
    for leg, table in (traffic.legs or {}).items():
        if max(leg) >= size:
            raise ValueError(f"arcs: there is no node {max(leg)}")
        run, rise = np.diff(table)
        distances[leg] = (table[1] - table[0]).min()
        is_whole &= bool((table == table.round()).all() and ((rise == run) | (rise * run == 0)).all())
    return {"distances": distances, "decimals": 0 if is_whole else FINE}


def read_solution(document: Any, problem: Problem) -> SolutionParts:
    """Its departures are left open, since they may lie a rounding away from a deadline."""
    parts = strict_json.fields(
        document,
        "the top level",
        ["instance_name", "routes"],
        ["value", "cost", "tags", "metadata", "objective_function"],
    )
    if str(parts.get("objective_function", "duration")).lower() != "duration":
        raise ValueError(f"objective_function is {shown(parts['objective_function'])}, but only Duration is supported")
    if len(problem.vehicles) != 1:
        raise ValueError("its routes name no vehicle, so the problem must have just one kind")
    routes, vehicle = [], problem.vehicles[0]
    for place, route in strict_json.items(parts["routes"], "routes"):
        nodes = (
            strict_json.fields(route, place, ["path"], ["t0", "duration"])["path"] if isinstance(route, dict) else route
        )
        stops = [validate.whole(node, where) for where, node in strict_json.items(nodes, place)]
        if isinstance(route, dict) and stops[:1] + stops[1:][-1:] != [vehicle.start, vehicle.end]:
            raise ValueError(f"{place}.path must lead from node {vehicle.start} to node {vehicle.end}")
        routes.append(
            Route(vehicle.id, [Stop(str(node)) for node in (stops[1:-1] if isinstance(route, dict) else stops)])
        )
    return SolutionParts(routes, (), validate.optional(parts.get("value", parts.get("cost")), "the cost"))
