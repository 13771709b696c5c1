"""The paper's three models (its sections 2.2 and 2.3), for CP-SAT and HiGHS. Each runs on one thread."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdtn._deadline import Deadline, timed_out
from sdtn._errors import TooLargeError
from sdtn._extras import require
from sdtn._methods.compiled import solve_bfdc
from sdtn._methods.interruptible import in_process, in_thread
from sdtn._network import Network

Schedule = NDArray[np.int64]

_WIDEST_FOR_ILP = 10**8  # HiGHS computes in floating point, with tolerances that must stay far below one tick
_SMALL_FOR_ILP = 200_000  # variables and constraints; on more, HiGHS overruns its limit by seconds
_HEAD_START = 1.0  # seconds in this process, which is about what starting another takes


@dataclass(frozen=True)
class _Compact:
    """A network with the same verdict, whose times run from 0 to `span`."""

    offsets: Schedule
    bounds: Schedule
    rows: Schedule
    span: int


def _compact(offsets: Schedule, bounds: Schedule, rows: Schedule) -> tuple[_Compact, int]:
    """Cuts off what the earliest schedule cannot reach, then what the latest cannot. Also returns the shift."""
    delays = np.zeros(len(offsets), np.int64)
    np.maximum.at(delays, rows[:, 0], -rows[:, 2])
    reach = sum(delays.tolist())
    highs = np.minimum(bounds[:, 1], min(int(bounds[:, 0].max()) + reach, int(bounds.max())))
    lows = np.maximum(bounds[:, 0], max(int(highs.min()) - reach, int(bounds.min())))
    shift, span = int(lows.min()), int(highs.max() - lows.min())
    rows = np.column_stack([rows[:, :2], np.clip(rows[:, 2], -span - 1, span)])
    return _Compact(offsets, np.column_stack([lows, highs]) - shift, rows, span), shift


def _solve(model: Callable[[_Compact, Deadline], Schedule | None], net: Network, seconds: float) -> Schedule | None:
    deadline, (offsets, bounds, rows) = Deadline(seconds), net.to_arrays()
    if len(offsets) == 1:
        return np.empty(0, np.int64)
    loops = rows[:, 0] == rows[:, 1]
    if not np.diff(offsets).all() or np.any(rows[loops, 2] < 0):
        return None
    compact, shift = _compact(offsets, bounds, rows[~loops])
    times = model(compact, deadline)
    return None if times is None else times + shift


def _on_cp_sat(network: _Compact, deadline: Deadline, disjunctions: bool) -> Schedule | None:
    api = require("ortools.sat.python.cp_model", "models")
    if (network.span + 1) * (len(network.offsets) + 2) > 2**61:
        raise TooLargeError("the times of the network lie too far apart for CP-SAT; bfdc has no such limit")
    model, times = api.CpModel(), list[Any]()
    for start, stop in itertools.pairwise(network.offsets.tolist()):
        deadline.check()
        domains = network.bounds[start:stop].tolist()
        allowed = [[domains[0][0], domains[-1][1]]] if disjunctions else domains
        times.append(model.new_int_var_from_domain(api.Domain.from_intervals(allowed), ""))
        if disjunctions and len(domains) > 1:
            choices = [model.new_bool_var("") for _ in domains]
            model.add_bool_or(choices)
            for choice, (low, high) in zip(choices, domains, strict=True):
                model.add_linear_constraint(times[-1], low, high).only_enforce_if(choice)
    for a, b, w in network.rows.tolist():
        deadline.check()
        model.add(times[a] - times[b] <= w)
    solver = api.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False  # it would not give Python's handler back
    solver.parameters.max_time_in_seconds = deadline.check()
    status = in_thread(partial(solver.solve, model), solver.stop_search)
    if status == api.INFEASIBLE:
        return None
    if status in (api.OPTIMAL, api.FEASIBLE):
        return np.array([solver.value(variable) for variable in times], np.int64)
    if status == api.MODEL_INVALID:
        raise TooLargeError(f"CP-SAT refuses the network: {model.validate()}")
    raise timed_out()


def _run_highs(program: Callable[..., Any], size: int, deadline: Deadline) -> Any:
    """SciPy offers no way to stop HiGHS, so a solve that may take long runs in a process that can be ended."""
    if size <= _SMALL_FOR_ILP:
        last_try = deadline.check() <= 2 * _HEAD_START
        result = program(options={"time_limit": deadline.check() if last_try else _HEAD_START})
        if last_try or result.status != 1 or result.x is not None:
            return result
    return in_process(partial(program, options={"time_limit": deadline.check()}), deadline)


def _on_highs(network: _Compact, deadline: Deadline) -> Schedule | None:
    """The chosen domain bounds its point through sums over the choices, which need no big M.

    The engine computes the exact times for the domains that HiGHS chooses. A choice that only rounding made look
    feasible is cut off, and HiGHS is asked again.
    """
    optimize, sparse = require("scipy.optimize", "models"), require("scipy.sparse", "models")
    if network.span > _WIDEST_FOR_ILP:
        raise TooLargeError(
            f"ilp computes in floating point, so times must lie within {_WIDEST_FOR_ILP:,} of each other"
        )
    offsets, bounds, rows = network.offsets, network.bounds, network.rows
    n, size = len(offsets) - 1, len(offsets) - 1 + len(bounds)
    owner, choice, points = np.repeat(np.arange(n), np.diff(offsets)), np.arange(n, size), np.arange(n)
    first = bounds[offsets[:-1], 0]

    def matrix(count: int, lines: Schedule, columns: Schedule, values: Any) -> Any:
        return sparse.csr_matrix((np.broadcast_to(values, len(lines)).astype(float), (lines, columns)), (count, size))

    lines = np.arange(len(rows))
    lows, highs = (matrix(n, points, points, 1) - matrix(n, owner, choice, end - first[owner]) for end in bounds.T)
    differences = matrix(len(rows), lines, rows[:, 0], 1) - matrix(len(rows), lines, rows[:, 1], 1)
    constraints = [
        (differences, -np.inf, rows[:, 2] - first[rows[:, 0]] + first[rows[:, 1]]),
        (lows, 0, np.inf),
        (highs, -np.inf, 0),
        (matrix(n, owner, choice, 1), 1, 1),
    ]
    limits = optimize.Bounds(0, np.concatenate([bounds[offsets[1:] - 1, 1] - first, np.ones(len(bounds))]))
    while True:
        program = partial(
            optimize.milp,
            np.zeros(size),
            constraints=[optimize.LinearConstraint(*constraint) for constraint in constraints],
            integrality=np.arange(size) >= n,
            bounds=limits,
        )
        result = _run_highs(program, size + len(rows), deadline)
        if result.status == 2:
            return None
        if result.x is None:
            raise timed_out() if result.status == 1 else RuntimeError(f"HiGHS failed: {result.message}")
        chosen = np.flatnonzero(result.x[n:] > 0.5)
        times = solve_bfdc(Network.from_arrays(np.arange(n + 1), bounds[chosen], rows), math.inf)
        if times is not None:
            return times
        constraints.append((matrix(1, np.zeros(n, np.int64), n + chosen, 1), 0, n - 1))


solve_cp = partial(_solve, partial(_on_cp_sat, disjunctions=True))
solve_scp = partial(_solve, partial(_on_cp_sat, disjunctions=False))
solve_ilp = partial(_solve, _on_highs)
