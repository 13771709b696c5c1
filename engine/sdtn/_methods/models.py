"""Solves a network with the three models of Sartori, Smet and Vanden Berghe (sections 2.2 and 2.3).

cp gives CP-SAT a disjunction over each point's domains, and scp gives it variables whose domains have holes. ilp gives
HiGHS a binary variable for each domain. Each runs on one thread, and is built from a compact copy of the network, whose
times start at 0 and leave out ranges that don't affect feasibility.
"""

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

# ilp refuses a wider span of times. HiGHS computes in floating point, and its tolerances must stay far below one tick.
_WIDEST_FOR_ILP = 10**8
# With more variables and constraints than this, HiGHS overruns its time limit by seconds, so it gets its own process.
_SMALL_FOR_ILP = 200_000
# A smaller model is first tried for this long in the calling process, which is about what starting another takes.
_IN_PROCESS_SECONDS = 1.0


@dataclass(frozen=True)
class _Compact:
    """Holds a network whose times run from 0 to `span`, and which is feasible exactly if the original is."""

    offsets: Schedule  # Point i has the domains bounds[offsets[i]:offsets[i + 1]].
    bounds: Schedule  # Holds (low, high) for each domain.
    rows: Schedule  # Holds (a, b, w) for each constraint t[a] - t[b] <= w.
    span: int


def _compact(offsets: Schedule, bounds: Schedule, rows: Schedule) -> tuple[_Compact, int]:
    """Returns a copy of the network with a narrow span of times, and the shift to add to the copy's schedules.

    The arrays are laid out as in `_Compact`, and every point must have a domain. It cuts off the times that are too
    late for the earliest schedule to reach, and then the times that are too early for the latest schedule of what
    remains. Weights are clipped to the new span.
    """
    largest_delays = np.zeros(len(offsets), np.int64)
    np.maximum.at(largest_delays, rows[:, 0], -rows[:, 2])
    # A row (a, b, w) is a delay of -w from a to b. No simple path is longer than the sum of each point's largest delay.
    longest_path = sum(largest_delays.tolist())
    highs = np.minimum(bounds[:, 1], min(int(bounds[:, 0].max()) + longest_path, int(bounds.max())))
    lows = np.maximum(bounds[:, 0], max(int(highs.min()) - longest_path, int(bounds.min())))
    shift, span = int(lows.min()), int(highs.max() - lows.min())
    # A weight of `span` always holds, and one of -span - 1 never does.
    rows = np.column_stack([rows[:, :2], np.clip(rows[:, 2], -span - 1, span)])
    return _Compact(offsets, np.column_stack([lows, highs]) - shift, rows, span), shift


def _solve(model: Callable[[_Compact, Deadline], Schedule | None], net: Network, seconds: float) -> Schedule | None:
    """Solves the compacted network with `model`, and returns a schedule in the original times, or None if infeasible.

    An empty network, a point without domains, and constraints from a point to itself are dealt with here.
    """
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
    """Solves the network with CP-SAT, and returns a schedule, or None if there is none.

    With `disjunctions`, a point with several domains gets a Boolean for each (cp). Otherwise its variable has the gaps
    as holes (scp). Raises TimeoutError at the deadline, and TooLargeError if the numbers are too large for CP-SAT.
    """
    api = require("ortools.sat.python.cp_model", "models")
    # This keeps the sum of all variables' ranges well within 64 bits.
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
    solver.parameters.catch_sigint_signal = False  # CP-SAT would not restore Python's handler afterwards.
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
    """Calls `program`, a `scipy.optimize.milp` that lacks only its options, and returns SciPy's result.

    `size` is the number of variables and constraints. SciPy offers no way to stop HiGHS, so a solve that may take long
    runs in a process that can be ended. A small model is first tried briefly in this process.
    """
    if size <= _SMALL_FOR_ILP:
        # If little time is left, all of it is spent here, and no process is started.
        last_try = deadline.check() <= 2 * _IN_PROCESS_SECONDS
        result = program(options={"time_limit": deadline.check() if last_try else _IN_PROCESS_SECONDS})
        # Status 1 means that the time ran out.
        if last_try or result.status != 1 or result.x is not None:
            return result
    return in_process(partial(program, options={"time_limit": deadline.check()}), deadline)


def _on_highs(network: _Compact, deadline: Deadline) -> Schedule | None:
    """Solves the network as an integer program with HiGHS, and returns a schedule, or None if there is none.

    Each domain has a binary variable, and exactly one of each point's is 1. The point's time lies between the sum of
    start * binary and the sum of end * binary over its domains, which needs no big M. The engine then computes the
    exact times within the domains that HiGHS chose. If those domains allow no schedule, that choice is cut off and
    HiGHS is asked again.
    """
    optimize, sparse = require("scipy.optimize", "models"), require("scipy.sparse", "models")
    if network.span > _WIDEST_FOR_ILP:
        raise TooLargeError(
            f"ilp computes in floating point, so times must lie within {_WIDEST_FOR_ILP:,} of each other"
        )
    offsets, bounds, rows = network.offsets, network.bounds, network.rows
    n, size = len(offsets) - 1, len(offsets) - 1 + len(bounds)
    # Variable i < n is the time of point i less the start of its first domain. A binary for each domain follows.
    point_of_domain, binaries, points = np.repeat(np.arange(n), np.diff(offsets)), np.arange(n, size), np.arange(n)
    first_start = bounds[offsets[:-1], 0]

    def matrix(count: int, lines: Schedule, columns: Schedule, values: Any) -> Any:
        """Returns a sparse matrix of `count` rows over all variables, with `values` at (`lines`, `columns`)."""
        return sparse.csr_matrix((np.broadcast_to(values, len(lines)).astype(float), (lines, columns)), (count, size))

    lines = np.arange(len(rows))
    # These hold each point's time less the start, and less the end, of its chosen domain.
    lows, highs = (
        matrix(n, points, points, 1) - matrix(n, point_of_domain, binaries, end - first_start[point_of_domain])
        for end in bounds.T
    )
    differences = matrix(len(rows), lines, rows[:, 0], 1) - matrix(len(rows), lines, rows[:, 1], 1)
    constraints = [
        (differences, -np.inf, rows[:, 2] - first_start[rows[:, 0]] + first_start[rows[:, 1]]),
        (lows, 0, np.inf),
        (highs, -np.inf, 0),
        (matrix(n, point_of_domain, binaries, 1), 1, 1),
    ]
    limits = optimize.Bounds(0, np.concatenate([bounds[offsets[1:] - 1, 1] - first_start, np.ones(len(bounds))]))
    while True:
        program = partial(
            optimize.milp,
            np.zeros(size),
            constraints=[optimize.LinearConstraint(*constraint) for constraint in constraints],
            integrality=np.arange(size) >= n,
            bounds=limits,
        )
        result = _run_highs(program, size + len(rows), deadline)
        if result.status == 2:  # The model is infeasible.
            return None
        if result.x is None:
            raise timed_out() if result.status == 1 else RuntimeError(f"HiGHS failed: {result.message}")
        chosen = np.flatnonzero(result.x[n:] > 0.5)
        times = solve_bfdc(Network.from_arrays(np.arange(n + 1), bounds[chosen], rows), math.inf)
        if times is not None:
            return times
        # Only rounding made this choice of domains look feasible, so it is ruled out.
        constraints.append((matrix(1, np.zeros(n, np.int64), n + chosen, 1), 0, n - 1))


solve_cp = partial(_solve, partial(_on_cp_sat, disjunctions=True))
solve_scp = partial(_solve, partial(_on_cp_sat, disjunctions=False))
solve_ilp = partial(_solve, _on_highs)
