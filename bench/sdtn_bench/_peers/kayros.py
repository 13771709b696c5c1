"""kayros, a solver for routing in traffic. It reads only MAMUT's files."""

from pathlib import Path

from sdtn._extras import require
from sdtn_vrp._base.records import Routing
from sdtn_vrp._ticks import Ticks


def supports(ticks: Ticks) -> bool:
    return ticks.traffic.exists and [(own.start, own.end) for own in ticks.problem.vehicles] == [(0, 0)]


def solve(ticks: Ticks, path: Path | None, seconds: float, seed: int) -> Routing:
    instance = require("kayros.io", "peers").load_instance(path)
    routes = require("kayros", "peers").solve(instance, time_limit=seconds, seed=seed).routes
    return [(0, [ticks.index[str(node)] for node in route]) for route in routes]
