"""Reads published problems with time-dependent travel, and their solutions. The cost is the sum of route durations.

There are two JSON formats: that of Dabia et al.'s problems as Lera-Romero et al. store them, and that of MAMUT-routing.
A MAMUT problem names a *second file*, which lies beside it. In the model "igp-profile" that file has a road category
for each leg, and in "atf-ndcpwlf" it has each leg's arrival time as a piecewise linear function of the departure. An
argument called `place` is the path of a value in the JSON, for error messages.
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

# Each of these keys holds a list with an entry for each node.
_NODE_KEYS = ["demands", "service_times", "time_windows"]
_DABIA_KEYS = ["time_windows", "distances", "clusters", "cluster_speeds", "speed_zones"]
_DABIA_LOAD_KEYS = ["demands", "capacity", "vehicle_count"]  # A file without loads is a tour, for one vehicle.
_DABIA_OPTIONAL_KEYS = [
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
_MAMUT_OPTIONAL_KEYS = [
    "instance_name",
    "instance_origin",
    "benchmark_name",
    "num_customers",
    "num_vehicles",
    "depot",
    "horizon",
    "metadata",
]
# For each of MAMUT's models, this has the prefix of the keys in "td" that describe the second file (as in "atf_path"),
# and the key that holds the rows in that file.
_MODELS = {"igp-profile": ("categories", "categories"), "atf-ndcpwlf": ("atf", "arcs")}
_SECOND_FILE_OPTIONAL_KEYS = [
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
    """Returns whether the parsed JSON looks like one of Dabia's or MAMUT's problems."""
    return "format" not in keys_of(document) and bool(keys_of(document) & {"cluster_speeds", "speed_zones", "td"})


def is_second_file(document: Any) -> bool:
    """Returns whether the parsed JSON looks like the second file of a MAMUT problem, which holds only its traffic."""
    return "format" in keys_of(document) and bool(keys_of(document) & {"categories", "arcs"})


def is_solution(document: Any) -> bool:
    """Returns whether the parsed JSON looks like a solution published with Dabia's or MAMUT's problems."""
    return keys_of(document) >= {"instance_name", "routes"}


def read_problem(document: Any, path: PathLike) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for either format. `path` is the file that the document came from."""
    parts = _read_mamut(document, path) if "td" in keys_of(document) else _read_dabia(document)
    return {"weights": Weights(distance=0), "decimals": FINE} | parts


def _nodes(parts: dict[str, Any], depots: tuple[int, int], vehicle_count: Any, capacity: Any) -> dict[str, Any]:
    """Returns the name, vehicles and visits of the problem whose top-level keys are `parts`, as arguments of `Problem`.

    `depots` has the start node, which is 0, and the end node, which is 0 or the last node. A `vehicle_count` or a
    `capacity` of None means no limit.
    """
    columns = [validate.sequence(parts[key], key) for key in _NODE_KEYS]
    if len({*map(len, columns)}) > 1 or not depots[1] < len(columns[0]) <= MAX_VISITS:
        lengths = (f"{key}, which has {len(column)}" for key, column in zip(_NODE_KEYS, columns, strict=True))
        raise ValueError("each node needs its row in " + ", ".join(lengths))
    nodes = []
    for k, (demand, service, window) in enumerate(zip(*columns, strict=True)):
        with validate.at(f"node {k}"):
            nodes.append(Visit(str(k), k, demand=demand, service=service, windows=[window]))
    if any(nodes[k].demand or nodes[k].service for k in depots):
        raise ValueError("a demand or a service time at the depot is not supported")
    shift = nodes[0].windows[0][0], nodes[depots[1]].windows[0][1]
    fleet = Vehicle("depot0", *depots, count=vehicle_count, capacity=capacity, shift=shift, duration_cost=1)
    visits = [node for k, node in enumerate(nodes) if k not in depots]
    name = validate.name(parts["instance_name"], "instance_name") if parts.get("instance_name") else ""
    return {"name": name, "vehicles": [fleet], "visits": visits}


def _openings(periods: Any, place: str) -> tuple[str, list[float | None]]:
    """Returns `place` and the start of each period, as the pair that `_traffic` takes. The periods must adjoin."""
    spans = [validate.span(span, where) for where, span in strict_json.items(periods, place)]
    for k in range(1, len(spans)):
        if spans[k][0] != spans[k - 1][1]:
            raise ValueError(f"{place}[{k}] does not begin where the one before it ends")
    return place, [opens for opens, _ in spans]


def _traffic(**parts: tuple[str, Any]) -> Traffic:
    """Returns a `Traffic`. Each keyword is one of its arguments, given as a pair of its name in the file and its value.

    Error messages are reworded to use the names in the file.
    """
    names_in_file = {f"traffic.{key.removesuffix('_')}": name for key, (name, _) in parts.items()}
    for name, value in parts.values():
        if value is None:
            raise ValueError(f"{name} is missing")
    try:
        return Traffic(**{key: value for key, (_, value) in parts.items()})
    except ValueError as error:
        raise ValueError(re.sub(r"traffic\.\w+", lambda key: names_in_file.get(key[0], key[0]), str(error))) from None


def _read_dabia(document: Any) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for one of Dabia's problems, whose last node is the return depot."""
    required = [*_DABIA_KEYS, *(_DABIA_LOAD_KEYS if keys_of(document) & {"demands", "capacity"} else ())]
    parts = strict_json.fields(document, "the top level", required, [*_DABIA_LOAD_KEYS, *_DABIA_OPTIONAL_KEYS])
    graph = strict_json.fields(
        parts.get("digraph", {}), "digraph", [], ["arcs", "coordinates", "arc_count", "vertex_count"]
    )
    size = len(validate.sequence(parts["distances"], "distances"))
    if (parts.get("start_depot", 0), parts.get("end_depot", size - 1)) != (0, size - 1):
        raise ValueError("start_depot must be the first node, and end_depot the last")
    # "clusters" gives each leg its row of "cluster_speeds", and "arcs" has 0 for a leg that may not be driven.
    distances, roads = (np.array(_square(parts[key], key, size)) for key in ("distances", "clusters"))
    is_closed = _square(graph["arcs"], "digraph.arcs", size) == 0 if "arcs" in graph else np.zeros((size, size), bool)
    roads[is_closed] = 0
    # No route with visits enters the start, leaves the end or goes straight between them, so those legs may stay open.
    is_closed[:, 0] = is_closed[-1] = is_closed[0, -1] = False
    distances[is_closed & ~np.eye(size, dtype=bool)] = np.inf
    traffic = _traffic(
        from_=_openings(parts["speed_zones"], "speed_zones"),
        speeds=("cluster_speeds", parts["cluster_speeds"]),
        roads=("clusters", roads),
    )
    parts = {"demands": [0] * size, "service_times": [0] * size} | parts
    arguments = _nodes(parts, (0, size - 1), parts.get("vehicle_count", 1), parts.get("capacity"))
    return arguments | {
        "distances": distances,
        "locations": graph.get("coordinates"),
        "coordinates": "plane",
        "traffic": traffic,
    }


def _square(values: Any, place: str, size: int) -> Table:
    """Returns the values as a matrix, which must have `size` rows and `size` columns."""
    if len(table := matrices.rows(values, place, size)) != size:
        raise ValueError(f"{place} has {len(table)} rows, but must have {size}")
    return table


def _read_mamut(document: Any, path: PathLike) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for one of MAMUT's problems, and reads its second file to do so."""
    parts = strict_json.fields(document, "the top level", _MAMUT_KEYS, _MAMUT_OPTIONAL_KEYS)
    file_keys = [f"{prefix}_{what}" for prefix, _ in _MODELS.values() for what in ("path", "sha256")]
    td = strict_json.fields(parts["td"], "td", ["model"], [*file_keys, "time_periods", "speeds"])
    model = validate.choice(td["model"], "td.model", tuple(_MODELS))
    if parts.get("depot", 0) != 0:
        raise ValueError("depot must be the first node")
    arguments = _nodes(parts, (0, 0), parts.get("num_vehicles"), parts["vehicle_capacity"])
    coordinates = matrices.rows(parts["coordinates"], "coordinates", 2)
    if not len(coordinates) == len(arguments["visits"]) + 1 == parts.get("num_customers", len(coordinates) - 1) + 1:
        raise ValueError(f"coordinates has {len(coordinates)} rows, which is not the depot and each customer")
    second_path, rows = _second_file(td, model, arguments["name"], len(coordinates), path)
    if model == "igp-profile":
        with files.as_format_errors(second_path):
            roads = _categories(rows, len(coordinates))
        traffic = _traffic(
            from_=_openings(td.get("time_periods"), "td.time_periods"),
            speeds=("td.speeds", td.get("speeds")),
            roads=(f"{second_path}: categories", roads),
        )
        lengths = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in coordinates.T))
        # Distances are rounded up, so that a route that is feasible for us is also feasible without rounding.
        arguments |= {"distances": np.ceil(lengths * 10**FINE - 1e-7) / 10**FINE}
    else:
        with files.as_format_errors(second_path):
            traffic = _traffic(legs=("arcs", rows))
            arguments |= _distances_and_decimals(traffic, len(coordinates))
    return arguments | {"locations": coordinates, "coordinates": "plane", "traffic": traffic}


def _second_file(td: dict[str, Any], model: str, name: str, size: int, path: PathLike) -> tuple[Path, Any]:
    """Reads the second file of a MAMUT problem, and returns its path and its rows.

    `td` is the problem's "td" object, `name` its name, `size` its number of nodes, and `path` its file. The second file
    is also found if it has been unpacked and has lost its ".gz". One that belongs to another problem is refused, and a
    wrong checksum gives a warning.
    """
    prefix, key = _MODELS[model]
    stated_path = validate.name(td.get(f"{prefix}_path"), place := f"td.{prefix}_path")
    if isinstance(path, files.Standard):
        raise ValueError(f"{place}: its second file {shown(stated_path)} can't be found beside {path}")
    paths = [Path(path).parent / relative_path for relative_path in (stated_path, stated_path.removesuffix(".gz"))]
    if (second_path := next(filter(Path.is_file, paths), None)) is None:
        raise ValueError(f"{place}: its second file {paths[0]} is missing")
    with files.as_format_errors(second_path):
        text = reading.read_text(second_path)
        parts = strict_json.fields(strict_json.parse(text), "the top level", [key], _SECOND_FILE_OPTIONAL_KEYS)
        # The second file may name the problem itself, or a base name that the problem's name extends after a "-".
        owner_name = str(parts.get("instance_name") or parts.get("base_name") or name)
        customer_count = parts.get("num_customers", size - 1)
        if customer_count != size - 1 or (name and name != owner_name and not name.startswith(f"{owner_name}-")):
            raise ValueError(
                f"this belongs to {shown(owner_name)} with {shown(customer_count)} customers, not to {path}"
            )
    if td.get(f"{prefix}_sha256") not in (None, hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()):
        warnings.warn(f"{second_path} does not match the checksum in {path}, so it has been changed", stacklevel=7)
    return second_path, parts[key]


def _categories(rows: Any, size: int) -> Table:
    """Returns the matrix of road categories. Each row in the file is a string with one digit for each leg."""
    if len(items := strict_json.items(rows, "categories")) != size:
        raise ValueError(f"categories has {len(items)} rows, but must have {size}")
    for place, row in items:
        if not (isinstance(row, str) and len(row) == size and row.isascii() and row.isdigit()):
            raise ValueError(f"{place} must be a string of {size} digits, not {shown(row)}")
    return (np.frombuffer("".join(rows).encode(), np.uint8).reshape(size, size) - ord("0")).astype(float)


def _distances_and_decimals(traffic: Traffic, size: int) -> dict[str, Any]:
    """Returns the "distances" and "decimals" of a problem whose traffic gives each leg's arrival times.

    A leg's distance is its least duration, and a leg that is not listed has no road. No decimals are needed if all
    breakpoints are whole, and each piece between them has a constant duration, has a constant arrival, or is a jump.
    Then every whole departure has a whole arrival.
    """
    distances, is_whole = np.where(np.eye(size), 0, np.inf), True
    for leg, table in (traffic.legs or {}).items():
        if max(leg) >= size:
            raise ValueError(f"arcs: there is no node {max(leg)}")
        # Row 0 of the table has the departures at the breakpoints, and row 1 has the arrivals.
        run, rise = np.diff(table)
        distances[leg] = (table[1] - table[0]).min()
        is_whole &= bool((table == table.round()).all() and ((rise == run) | (rise * run == 0)).all())
    return {"distances": distances, "decimals": 0 if is_whole else FINE}


def read_solution(document: Any, problem: Problem) -> SolutionParts:
    """Returns the routes and the cost of a published solution.

    A route is a list of customers, or an object whose "path" also includes the depots. Stated departures are ignored,
    since they may lie within a rounding error of a deadline.
    """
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
        customers = stops[1:-1] if isinstance(route, dict) else stops
        routes.append(Route(vehicle.id, [Stop(str(node)) for node in customers]))
    return SolutionParts(routes, (), validate.optional(parts.get("value", parts.get("cost")), "the cost"))
