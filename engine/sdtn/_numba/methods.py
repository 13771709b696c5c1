"""Implements the methods of a Network, and of a Curve, for code that Numba compiles.

Each has the name and the arguments of the Python method, and first tries its C function, `_c_<name>`. A negative result
is an error or DECLINED, and means that nothing has changed. The call is then made again in Python through `_<name>`,
which raises the proper exception if there is one. Calls that need Python anyway go there at once: those with a name or
a float, those with a curve in a probe's rows, and those at the end of this file.

A C function's verdict is 1 for feasible and 0 for infeasible. DECLINED means that the C function was not called (see
`c_function` in bridge.py). An *intrinsic* is a function that only compiled code can call.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.imputils import lower_builtin
from numba.extending import overload_attribute, overload_method, register_jitable
from numba.typed import Dict

from sdtn._arguments import HORIZON
from sdtn._errors import CostOverflowError
from sdtn._network import Network
from sdtn._numba.bridge import DECLINED, CurveType, NetworkType, along_curve, c_function, in_python
from sdtn._numba.packing import as_limit, flatten, half_words_at, pack_edits, penalty_point, stack_space, words_at
from sdtn._results import Stats

# These are the Numba types of answers from Python: a vector, a matrix, and a change in cost that may be None.
_ROW, _ROWS, _CHANGE = types.int64[::1], types.int64[:, ::1], types.Optional(types.int64)
_PAIR = types.UniTuple(types.int64, 2)


class Conflict(NamedTuple):
    """Holds the handles of constraints, and the points, that cannot all hold together."""

    constraints: list[int]
    points: list[int]


class ProbeConflict(NamedTuple):
    """Holds a conflict, and the indices of the rows that a probe adds and that take part in it."""

    constraints: list[int]
    points: list[int]
    added: list[int]


# Compiled code gets this tuple in place of `Stats`, with the same fields.
Counters = NamedTuple("Counters", [(name, int) for name in Stats.__dataclass_fields__])  # type: ignore[misc]


def _method(function: Any) -> Any:
    """Registers the function as the network's method of the same name in compiled code."""
    overload_method(NetworkType, function.__name__, jit_options={"forceinline": True})(
        functools.wraps(function)(lambda *_, **__: function)
    )


def _attribute(function: Any) -> Any:
    """Registers the function as the network's property of the same name in compiled code."""
    overload_attribute(NetworkType, function.__name__)(functools.wraps(function)(lambda _: function))


def _ask(name: str, convert: Callable[[Any], Any] | None, net: Network, arguments: tuple[Any, ...]) -> Any:
    """Calls the network's Python method `name`, or reads that property, and passes the answer through any `convert`.

    For the methods that add a named point or constraint, the last of `arguments` is that name.
    """
    member = getattr(net, name)
    if name in ("add_point", "add_constraint", "add_delay"):
        return member(*arguments[:-1], name=arguments[-1])
    answer = member(*arguments) if callable(member) else member
    return convert(answer) if convert else answer


def _python(name: str, result: Any = types.none, convert: Callable[[Any], Any] | None = None) -> Any:
    """Returns an intrinsic `(network, arguments)` that calls the Python method or reads the property of this name.

    `convert` turns Python's answer into a value of the Numba type `result`.
    """
    return in_python(functools.partial(_ask, name, convert), result)


def _as_row(values: Any) -> Any:
    return np.array(values, np.int64)


def _as_rows(values: Any) -> Any:
    """Returns a list of tuples as a matrix. A dictionary of tuples gives one row for each item, with the key first."""
    rows = [(key, *value) for key, value in values.items()] if isinstance(values, dict) else values
    return np.array(rows, np.int64).reshape(len(rows), -1 if rows else 0)


def _with_weight(row: tuple[int, int, Any]) -> tuple[int, int, int]:
    """Returns the constraint (a, b, w) as it is. Raises TypeError if it has a curve in place of the weight."""
    if not isinstance(row[2], int):
        raise TypeError("compiled code can't list a curve among constraints; ask for them from Python")
    return row


def _as_constraint_rows(constraints: dict[int, Any]) -> Any:
    """Returns the constraints as a matrix of rows (handle, a, b, w)."""
    return _as_rows({handle: _with_weight(row) for handle, row in constraints.items()})


def _as_conflict(conflict: Any) -> Any:
    """Returns a conflict, or None, as (whether the network is feasible, handles of constraints, points)."""
    return (
        conflict is None,
        _as_row(conflict.constraints if conflict else []),
        _as_row(conflict.points if conflict else []),
    )


def _as_counters(stats: Stats) -> tuple[int, ...]:
    return tuple(stats.values())


def _as_penalty_rows(penalties: dict[int, tuple[Any, ...]]) -> Any:
    """Returns the penalties as a matrix of rows (handle, a, b, w, rate), with -1 in place of None."""
    return _as_rows({handle: [-1 if item is None else item for item in row] for handle, row in penalties.items()})


def _as_cost(cost: int | None) -> int | None:
    """Returns the cost as it is. Raises CostOverflowError if it does not fit 64 bits."""
    if cost is not None and not -(2**63) <= cost < 2**63:
        raise CostOverflowError(f"the cost {cost} does not fit 64 bits, so only Python can take it")
    return cost


def _as_probe_conflict(conflict: Any) -> Any:
    """Returns what `_as_conflict` does, followed by the indices of the added rows."""
    return (*_as_conflict(conflict), _as_row(conflict.added if conflict else []))


def _as_bounds(bounds: tuple[int, int]) -> tuple[int | None, ...]:
    return tuple(map(_as_cost, bounds))


# For each method, `_c_<name>` calls its C function and `_<name>` calls the Python method. Both take the network and a
# tuple of arguments. `c_function` explains its options. With `writes`, the result is a tuple: the status, and then that
# many outputs.

_c_add_point, _add_point = c_function("add_point", guard="needs_python_to_add_point"), _python("add_point", types.int64)
_c_remove_point, _remove_point = c_function("remove_point"), _python("remove_point")
_c_set_domains, _set_domains = c_function("set_domains"), _python("set_domains")
_c_add_domain, _add_domain = c_function("add_domain"), _python("add_domain")
_c_remove_domain, _remove_domain = c_function("remove_domain"), _python("remove_domain")
_c_add_constraint, _add_constraint = c_function("add_constraint"), _python("add_constraint", types.int64)
_c_remove_constraint, _remove_constraint = c_function("remove_constraint"), _python("remove_constraint")
_c_set_weight, _set_weight = c_function("set_weight"), _python("set_weight")
_c_insert, _insert = c_function("insert", writes=2), _python("insert", _PAIR)
_c_push, _push = c_function("push"), _python("push")
_c_rollback, _rollback = c_function("rollback", guard="needs_python_to_close_frame"), _python("rollback")
_c_commit, _commit = c_function("commit", guard="needs_python_to_close_frame"), _python("commit")
_c_solve, _solve = c_function("solve"), _python("solve", types.boolean)
_c_probe, _probe = c_function("probe_edits"), _python("probe", types.boolean)
_c_can_insert, _can_insert = c_function("can_insert", takes_curves=True), _python("can_insert", types.boolean)
_c_least_gap, _least_gap = c_function("least_gap", writes=1), _python("least_gap", types.int64)
_c_earliest, _earliest = c_function("earliest", is_read=True), _python("earliest", types.int64)
_c_latest, _latest = c_function("latest", is_read=True), _python("latest", types.int64)
_c_has_point, _has_point = c_function("has_point"), _python("has_point", types.boolean)
_c_prepare_read, _c_depth = c_function("prepare_read"), c_function("depth")
_c_has_constraint, _has_constraint = c_function("has_constraint"), _python("has_constraint", types.boolean)
_c_constraint = c_function("fixed_constraint", writes=3)
_constraint = _python("constraint", types.UniTuple(types.int64, 3), _with_weight)
_c_set_weights, _set_weights = c_function("set_weights"), _python("set_weights")
_c_probe_earliest, _probe_earliest = c_function("probe_earliest", writes=1), _python("probe_earliest", _CHANGE)
_c_critical_path = c_function("critical_path", writes=2, pointers=2)
_critical_path = _python("critical_path", _ROW, _as_row)
_c_cost_bounds = c_function("cost_bounds", writes=2, pointers=2)
_cost_bounds = _python("cost_bounds", _PAIR, _as_bounds)
_c_is_recording, _mark = c_function("is_recording"), _python("mark")
_c_moves = c_function("moves", writes=1)
_probe_many = _python("probe_many", types.boolean[::1])
_probe_conflict = _python("probe_conflict", types.Tuple([types.boolean, _ROW, _ROW, _ROW]), _as_probe_conflict)
_earliest_schedule, _latest_schedule = _python("earliest_schedule", _ROW), _python("latest_schedule", _ROW)
_domains, _feasible_times = _python("domains", _ROWS, _as_rows), _python("feasible_times", _ROWS, _as_rows)
_constraints = _python("constraints", _ROWS, _as_constraint_rows)
_points, _can_insert_many = _python("points", _ROW, _as_row), _python("can_insert_many", types.boolean[::1])
_conflict = _python("conflict", types.Tuple([types.boolean, _ROW, _ROW]), _as_conflict)
_num_points, _num_constraints = _python("num_points", types.int64), _python("num_constraints", types.int64)
_stats = _python("stats", types.UniTuple(types.int64, len(Counters._fields)), _as_counters)
_c_add_penalty, _add_penalty = c_function("add_penalty"), _python("add_penalty", types.int64)
_c_remove_penalty, _remove_penalty = c_function("remove_penalty"), _python("remove_penalty")
_c_least_cost, _least_cost = c_function("least_cost", writes=1), _python("least_cost", types.int64, _as_cost)
_c_probe_cost, _probe_cost = c_function("probe_cost_below", writes=1), _python("probe_cost", _CHANGE, _as_cost)
_c_insertion_cost = c_function("insertion_cost", writes=1, takes_curves=True)
_c_insertion_cost_below = c_function("insertion_cost_below", writes=1)
_insertion_cost = _python("insertion_cost", _CHANGE, _as_cost)
_c_marginal_cost, _marginal_cost = c_function("marginal_cost", writes=1), _python("marginal_cost", types.int64)
_add_delay, _num_curves = _python("add_delay", types.int64), _python("num_curves", types.int64)
_c_arrival, _c_departure = along_curve("arrival"), along_curve("departure")
_cheapest_schedule, _penalties = _python("cheapest_schedule", _ROW), _python("penalties", _ROWS, _as_penalty_rows)


@_method
def add_point(self: Any, domains: Any = None, name: Any = None) -> Any:
    """Adds a point and returns its index. Without `domains`, it may have any time from 0 to HORIZON."""
    flat, is_exact = flatten(((0, HORIZON),), 2) if domains is None else flatten(domains, 2)
    point = _c_add_point(self, (flat, len(flat) // 2)) if is_exact and name is None else DECLINED
    return point if point >= 0 else _add_point(self, (domains, name))


@_method
def set_domains(self: Any, point: Any, domains: Any) -> None:
    flat, is_exact = flatten(domains, 2)
    if not is_exact or _c_set_domains(self, (point, flat, len(flat) // 2)) < 0:
        _set_domains(self, (point, domains))


@_method
def add_constraint(self: Any, a: Any, b: Any, w: Any, name: Any = None) -> Any:
    """Adds the constraint t[a] - t[b] <= w, and returns its handle."""
    handle = _c_add_constraint(self, (a, b, w)) if name is None else DECLINED
    return handle if handle >= 0 else _add_constraint(self, (a, b, w, name))


@_method
def insert(self: Any, x: Any, constraint: Any, before: Any, after: Any) -> Any:
    """Replaces the constraint (p, q, w) by t[x] >= t[p] + before and t[q] >= t[x] + after.

    Returns the handles of the constraint into `x` and of the one out of it.
    """
    status, into_handle, out_handle = _c_insert(self, (x, constraint, before, after))
    return (into_handle, out_handle) if status >= 0 else _insert(self, (x, constraint, before, after))


@_method
def remove_point(self: Any, point: Any) -> None:
    if _c_remove_point(self, (point,)) < 0:
        _remove_point(self, (point,))


@_method
def add_domain(self: Any, point: Any, low: Any, high: Any) -> None:
    if _c_add_domain(self, (point, low, high)) < 0:
        _add_domain(self, (point, low, high))


@_method
def remove_domain(self: Any, point: Any, low: Any, high: Any) -> None:
    if _c_remove_domain(self, (point, low, high)) < 0:
        _remove_domain(self, (point, low, high))


@_method
def remove_constraint(self: Any, constraint: Any) -> None:
    if _c_remove_constraint(self, (constraint,)) < 0:
        _remove_constraint(self, (constraint,))


@_method
def set_weight(self: Any, constraint: Any, w: Any) -> None:
    if _c_set_weight(self, (constraint, w)) < 0:
        _set_weight(self, (constraint, w))


@_method
def push(self: Any) -> None:
    """Opens a frame, whose edits `rollback` undoes and `commit` keeps."""
    if _c_push(self, ()) < 0:
        _push(self, ())


@_method
def rollback(self: Any) -> None:
    if _c_rollback(self, ()) < 0:
        _rollback(self, ())


@_method
def commit(self: Any) -> None:
    if _c_commit(self, ()) < 0:
        _commit(self, ())


@_method
def solve(self: Any) -> Any:
    """Returns whether the network is feasible."""
    verdict = _c_solve(self, ())
    return verdict == 1 if verdict >= 0 else _solve(self, ())


@_method
def can_insert(self: Any, x: Any, constraint: Any, before: Any, after: Any) -> Any:
    """Returns whether the network would be feasible after `insert` with these arguments."""
    verdict = _c_can_insert(self, (x, constraint, before, after))
    return verdict == 1 if verdict >= 0 else _can_insert(self, (x, constraint, before, after))


@_method
def probe(self: Any, add: Any = (), remove: Any = ()) -> Any:
    """Returns whether the network would be feasible with the rows (a, b, w) added and the handles removed."""
    edits, is_exact = pack_edits(stack_space(), add, remove)
    verdict = _c_probe(self, (edits,)) if is_exact else DECLINED
    return verdict == 1 if verdict >= 0 else _probe(self, (add, remove))


@_method
def probe_earliest(self: Any, x: Any, add: Any = (), remove: Any = (), below: Any = None) -> Any:
    """Returns the earliest time of `x` after the edits, or None if they are infeasible or it is not below `below`."""
    (edits, is_exact), (limit, is_limit_exact) = pack_edits(stack_space(), add, remove), as_limit(below)
    verdict, time = _c_probe_earliest(self, (x, edits, limit)) if is_exact and is_limit_exact else (DECLINED, 0)
    if verdict < 0:
        return _probe_earliest(self, (x, add, remove, below))
    return time if verdict else None


@_method
def critical_path(self: Any, x: Any, latest: Any = False) -> Any:
    """Returns the handles of a chain of constraints that explains why `x` can't be earlier, or can't be later."""
    verdict, address, length = _c_critical_path(self, (x, bool(latest)))
    path = words_at(address, length) if verdict == 1 else _critical_path(self, (x, latest))
    handles = [0] * len(path)
    for k, handle in enumerate(path):
        handles[k] = handle
    return handles


@_method
def moved(self: Any) -> Any:
    """Returns {point: (earliest time without the edits, with them)} for the points that the last probe moved."""
    address, count = _c_moves(self, ())
    # Each sdtn_move takes three words. Its point is the first half of the first.
    words, half_words = words_at(address, 3 * count), half_words_at(address, 6 * count)
    times_by_point = Dict.empty(types.int64, _PAIR, count)
    for k in range(count):
        times_by_point[np.int64(half_words[6 * k])] = words[3 * k + 1], words[3 * k + 2]
    return times_by_point


@_method
def set_weights(self: Any, handles: Any, weights: Any) -> None:
    (flat_handles, are_handles_exact), (flat_weights, are_weights_exact) = flatten(handles, 1), flatten(weights, 1)
    is_exact = are_handles_exact and are_weights_exact and len(flat_handles) == len(flat_weights)
    if not is_exact or _c_set_weights(self, (flat_handles, flat_weights, len(flat_handles))) < 0:
        _set_weights(self, (handles, weights))


@_method
def mark(self: Any, label: Any) -> None:
    """Labels the calls that follow in the trace, if one is being recorded."""
    if _c_is_recording(self, ()):
        _mark(self, (label,))


@_method
def constraint(self: Any, constraint: Any) -> Any:
    """Returns (a, b, w) for a handle. Raises TypeError if the constraint has a curve."""
    status, a, b, w = _c_constraint(self, (constraint,))
    return (a, b, w) if status >= 0 else _constraint(self, (constraint,))


@_method
def has_constraint(self: Any, constraint: Any) -> Any:
    answer = _c_has_constraint(self, (constraint,))
    return answer == 1 if answer >= 0 else _has_constraint(self, (constraint,))


@_method
def earliest(self: Any, point: Any) -> Any:
    """Returns the point's earliest time, after solving if needed."""
    # `_c_earliest` checks nothing, and returns a time that may be negative. False asks for the earliest times only.
    is_readable = _c_has_point(self, (point,)) == 1 and _c_prepare_read(self, (False,)) == 1
    return _c_earliest(self, (point,)) if is_readable else _earliest(self, (point,))


@_method
def latest(self: Any, point: Any) -> Any:
    """Returns the point's latest time, after solving if needed."""
    # `_c_latest` checks nothing, and returns a time that may be negative. True asks for the latest times too.
    is_readable = _c_has_point(self, (point,)) == 1 and _c_prepare_read(self, (True,)) == 1
    return _c_latest(self, (point,)) if is_readable else _latest(self, (point,))


@_method
def least_gap(self: Any, a: Any, b: Any) -> Any:
    """Returns the least t[b] - t[a] over all schedules."""
    verdict, gap = _c_least_gap(self, (a, b))
    return gap if verdict == 1 else _least_gap(self, (a, b))


@_method
def has_point(self: Any, point: Any) -> Any:
    answer = _c_has_point(self, (point,))
    return answer == 1 if answer >= 0 else _has_point(self, (point,))


@_method
def add_penalty(self: Any, a: Any, b: Any, w: Any, rate: Any) -> Any:
    """Adds a cost of `rate` for each tick by which t[a] - t[b] exceeds w, and returns its handle. None is time zero."""
    handle = _c_add_penalty(self, (penalty_point(a), penalty_point(b), w, rate))
    return handle if handle >= 0 else _add_penalty(self, (a, b, w, rate))


@_method
def remove_penalty(self: Any, penalty: Any) -> None:
    if _c_remove_penalty(self, (penalty,)) < 0:
        _remove_penalty(self, (penalty,))


@_method
def least_cost(self: Any, exact: Any = True) -> Any:
    """Returns the least total cost of the penalties. Without `exact`, it may return a higher, feasible cost."""
    verdict, cost = _c_least_cost(self, (bool(exact),))
    return cost if verdict == 1 else _least_cost(self, (exact,))


@_method
def cost_bounds(self: Any, branches: Any = 1000) -> Any:
    """Returns (low, high), between which the least cost lies, after at most this many branches."""
    verdict, low, high = _c_cost_bounds(self, (branches,))
    return (low, high) if verdict == 1 else _cost_bounds(self, (branches,))


@_method
def probe_cost(self: Any, add: Any = (), remove: Any = (), exact: Any = True, below: Any = None) -> Any:
    """Returns the change in least cost that the edits would cause, or None if the network is infeasible with or without
    them, or if the change is not below `below`.
    """
    (edits, is_exact), (limit, is_limit_exact) = pack_edits(stack_space(), add, remove), as_limit(below)
    verdict, change = _c_probe_cost(self, (edits, bool(exact), limit)) if is_exact and is_limit_exact else (DECLINED, 0)
    if verdict < 0:
        return _probe_cost(self, (add, remove, exact, below))
    return change if verdict else None


@_method
def insertion_cost(
    self: Any, x: Any, handle: Any, before: Any, after: Any, exact: Any = True, below: Any = None
) -> Any:
    """Returns the change in least cost that `insert` would cause, or None as `probe_cost` does."""
    limit, is_limit_exact = as_limit(below)
    verdict, change = DECLINED, 0
    if is_limit_exact:
        verdict, change = _c_insertion_cost_below(self, (x, handle, before, after, bool(exact), limit))
        if verdict == DECLINED:  # The function for curves takes no limit.
            verdict, change = _c_insertion_cost(self, (x, handle, before, after, bool(exact)))
    if verdict < 0:
        return _insertion_cost(self, (x, handle, before, after, exact, below))
    return change if verdict and (below is None or change < limit) else None


@_method
def marginal_cost(self: Any, handle: Any) -> Any:
    """Returns a lower bound on the cost per tick of tightening a constraint or penalty.

    It holds while each point stays in the domain that it has in the present cheapest schedule.
    """
    verdict, rate = _c_marginal_cost(self, (handle,))
    return rate if verdict == 1 else _marginal_cost(self, (handle,))


@_attribute
def depth(self: Any) -> Any:
    """Returns the number of open frames."""
    return _c_depth(self, ())


@register_jitable
def _checked_time(time: Any) -> Any:
    """Returns the time as an integer. Raises ValueError unless it is whole and within the horizon."""
    if not -HORIZON <= time <= HORIZON or time != int(time):
        raise ValueError("a time must be a whole number within ±sdtn.HORIZON (2**60)")
    return int(time)


def _delay(self: Any, time: Any) -> Any:
    """Returns the curve's delay for leaving at `time`. This is what calling a curve does in compiled code."""
    return _c_arrival(self, _checked_time(time)) - int(time)


overload_method(CurveType, "__call__")(functools.wraps(_delay)(lambda self, time: _delay))


@lower_builtin(CurveType, CurveType, types.Number)
def _call_curve(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emits the code for calling a curve. Numba takes the call's type from `__call__`, but looks for its code here."""
    return context.compile_internal(builder, _delay, signature, values)


@overload_method(CurveType, "departure")
def _departure_for(self: Any, arrival: Any) -> Any:
    """Returns the body of `Curve.departure`, which gives the latest time to leave that arrives by `arrival`."""

    def departure(self: Any, arrival: Any) -> Any:
        return _c_departure(self, _checked_time(arrival))

    return departure


# The remaining methods always call Python, and so take the GIL.


@_method
def add_delay(self: Any, p: Any, q: Any, curve: Any, name: Any = None) -> Any:
    """Adds the constraint t[q] >= t[p] + curve(t[p]), and returns its handle."""
    return _add_delay(self, (p, q, curve, name))


@_attribute
def num_curves(self: Any) -> Any:
    return _num_curves(self, ())


@register_jitable
def _pairs(rows: Any) -> Any:
    """Returns a matrix of two columns as a list of tuples."""
    return [(row[0], row[1]) for row in rows]


@_method
def domains(self: Any, point: Any) -> Any:
    return _pairs(_domains(self, (point,)))


@_method
def feasible_times(self: Any, point: Any) -> Any:
    """Returns the intervals of all times that the point has in some schedule."""
    return _pairs(_feasible_times(self, (point,)))


@_method
def earliest_schedule(self: Any) -> Any:
    return _earliest_schedule(self, ())


@_method
def latest_schedule(self: Any) -> Any:
    return _latest_schedule(self, ())


@_method
def cheapest_schedule(self: Any, exact: Any = True) -> Any:
    return _cheapest_schedule(self, (exact,))


@_method
def penalties(self: Any) -> Any:
    """Returns {handle: (a, b, w, rate)}. Time zero is -1, since a compiled dictionary can't hold None."""
    return {row[0]: (row[1], row[2], row[3], row[4]) for row in _penalties(self, ())}


@_method
def can_insert_many(self: Any, x: Any, constraints: Any, before: Any, after: Any) -> Any:
    """Returns an array with the answer of `can_insert` for each of several insertions."""
    return _can_insert_many(self, (x, constraints, before, after))


@_method
def probe_many(self: Any, add: Any = None, remove: Any = None) -> Any:
    """Returns an array with the answer of `probe` for each of several sets of edits."""
    return _probe_many(self, (add, remove))


@_method
def constraints(self: Any) -> Any:
    """Returns {handle: (a, b, w)}. Raises TypeError if a constraint has a curve."""
    return {row[0]: (row[1], row[2], row[3]) for row in _constraints(self, ())}


@_method
def points(self: Any) -> Any:
    return list(_points(self, ()))


@_attribute
def num_points(self: Any) -> Any:
    return _num_points(self, ())


@_attribute
def num_constraints(self: Any) -> Any:
    return _num_constraints(self, ())


@_attribute
def stats(self: Any) -> Any:
    return Counters(*_stats(self, ()))


@_method
def conflict(self: Any, minimal: Any = False) -> Any:
    """Returns a `Conflict`, or None if the network is feasible. If `minimal`, each of its constraints is needed."""
    is_feasible, handles, point_indices = _conflict(self, (minimal,))
    return None if is_feasible else Conflict(list(handles), list(point_indices))


@_method
def probe_conflict(self: Any, add: Any = (), remove: Any = (), minimal: Any = False) -> Any:
    """Returns a `ProbeConflict` that says why `probe(add, remove)` is False, or None if it is True."""
    is_feasible, handles, point_indices, row_indices = _probe_conflict(self, (add, remove, minimal))
    return None if is_feasible else ProbeConflict(list(handles), list(point_indices), list(row_indices))
