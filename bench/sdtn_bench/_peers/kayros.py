"""Runs kayros, a solver for routing in traffic. It reads only files in the format of MAMUT-routing."""

from pathlib import Path

from sdtn._extras import require
from sdtn_vrp._base.records import Routing
from sdtn_vrp._ticks import Ticks


def supports(ticks: Ticks) -> bool:
    """Returns whether the problem has traffic and one kind of vehicle, which starts and ends at location 0."""
    return ticks.traffic.exists and [(vehicle.start, vehicle.end) for vehicle in ticks.problem.vehicles] == [(0, 0)]


def solve(ticks: Ticks, path: Path | None, seconds: float, seed: int) -> Routing:
    """Returns the routes that kayros finds, each as the index of its vehicle and those of its visits.

    kayros reads the problem from `path`. `ticks` must be the same problem, and serves only to look up the visits.
    """
    instance = require("kayros.io", "peers").load_instance(path)
    routes = require("kayros", "peers").solve(instance, time_limit=seconds, seed=seed).routes
    return [(0, [ticks.index[str(node)] for node in route]) for route in routes]
