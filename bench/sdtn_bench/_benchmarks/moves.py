"""Times the ways to ask about a 2-opt* move from Python and from Numba, for `sdtn-bench engine`.

A 2-opt* swaps the tails of two routes. Each route keeps its own return, so the move adds four legs and removes four.
The moves are drawn at random from those between solved routes. Importing this module needs Numba.
"""

import random
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

import sdtn
import sdtn_vrp
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import medians
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.solutions import routing_of_solution
from sdtn_vrp._timing.timetable import Timetable

_ITERATIONS = 5000  # The search that makes the routes runs this many iterations.


def _draw_moves(table: Timetable, count: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Returns the rows to add and the handles to remove for this many moves, as `probe_many` takes them.

    Both routes are cut at about the same time of day, since any other move fails at once.
    """
    rng, times = random.Random(0), table.net.earliest_schedule()
    long_routes = [route for route, (_, visits) in enumerate(table.routes) if len(visits) > 1]
    rows, handles = [], []
    for _ in range(count):
        routes = rng.sample(long_routes, 2)
        time = times[table.points[rng.choice(table.routes[routes[0]][1])]]
        # Each route is cut before the visit with this index.
        cuts = {
            route: 1 + int(np.abs([times[table.points[visit]] - time for visit in table.routes[route][1][1:]]).argmin())
            for route in routes
        }
        for route, other in (routes, routes[::-1]):
            kind, visits = table.routes[route]
            last_kept, tail = visits[cuts[route] - 1], table.routes[other][1][cuts[other] :]
            rows.append((table.points[last_kept], table.points[tail[0]], -table.delay(kind, last_kept, tail[0])))
            rows.append((table.points[tail[-1]], table.ends[route][1], -table.delay(kind, tail[-1], None)))
            handles += [table.legs[route][cuts[route]], table.legs[route][-1]]
    return np.reshape(rows, (count, 4, 3)), np.reshape(handles, (count, 4))


@numba.njit
def _probe_each(net: Any, add: Any, remove: Any) -> Any:
    feasible_count = 0
    for k in range(len(add)):
        feasible_count += net.probe(add[k], remove[k])
    return feasible_count


@numba.njit
def _probe_each_and_read_moves(net: Any, add: Any, remove: Any) -> Any:
    total_delay = 0
    for k in range(len(add)):
        if net.probe(add[k], remove[k]):
            for old_time, new_time in net.moved().values():
                total_delay += new_time - old_time
    return total_delay


@numba.njit
def _try_each_in_a_frame(net: Any, add: Any, remove: Any) -> Any:
    feasible_count = 0
    for k in range(len(add)):
        net.push()
        for handle in remove[k]:
            net.remove_constraint(handle)
        for row in add[k]:
            net.add_constraint(row[0], row[1], row[2])
        feasible_count += net.solve()
        net.rollback()
    return feasible_count


def measure(problem: sdtn_vrp.Problem, count: int) -> list[Row]:
    """Solves the problem, and returns a row for each way to ask about this many moves, beside the plain way."""
    ticks = Ticks.read(problem)
    table = Timetable(ticks, routing_of_solution(ticks, sdtn_vrp.solve(problem, None, _ITERATIONS)))
    (add, remove), net = _draw_moves(table, count), table.net
    named_net = net.copy()
    named_net.add_constraint(named_net.add_point(name="a point"), 0, sdtn.HORIZON, name="a constraint")
    is_feasible = net.probe_many(add, remove)
    feasible_add, feasible_remove = add[is_feasible], remove[is_feasible]
    as_arrays = list(zip(add, remove, strict=True))
    as_tuples = [(list(map(tuple, rows.tolist())), handles.tolist()) for rows, handles in as_arrays]
    plain_probes = "probe in Numba", lambda: _probe_each(net, add, remove)
    # Each entry has the number of moves, the way that is timed, and the plain way that it is compared with.
    comparisons: list[tuple[int, tuple[str, Callable[[], object]], tuple[str, Callable[[], object]]]] = [
        (count, ("probe_many from Python", lambda: net.probe_many(add, remove)), plain_probes),
        (
            count,
            ("probe from Python, with NumPy arrays", lambda: [net.probe(*move) for move in as_arrays]),
            ("with tuples", lambda: [net.probe(*move) for move in as_tuples]),
        ),
        (
            count,
            ("a frame in Numba, with names", lambda: _try_each_in_a_frame(named_net, add, remove)),
            ("without names", lambda: _try_each_in_a_frame(net, add, remove)),
        ),
        (
            len(feasible_add),
            (
                "a feasible probe and moved() in Numba",
                lambda: _probe_each_and_read_moves(net, feasible_add, feasible_remove),
            ),
            ("the probe alone", lambda: _probe_each(net, feasible_add, feasible_remove)),
        ),
    ]
    rows = []
    for move_count, way, plain_way in comparisons:
        way[1](), plain_way[1]()  # Numba compiles on the first call, which must not be timed.
        seconds, plain_seconds = medians(dict([way, plain_way]), 9).values()
        rows.append(
            {"way": way[0], "µs": 1e6 * seconds / max(move_count, 1), "beside": plain_way[0]}
            | {"its µs": 1e6 * plain_seconds / max(move_count, 1), "times as long": seconds / plain_seconds}
        )
    return rows
