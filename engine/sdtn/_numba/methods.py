"""The methods of a network in compiled code.

Each tries its C function. A call that fails has changed nothing, so it is made again in Python, which words the error.
So are calls that need Python anyway: those with a name or a float, and those whose answer is a collection.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.imputils import lower_builtin
from numba.extending import overload, overload_attribute, overload_method, register_jitable

from sdtn._arguments import HORIZON
from sdtn._errors import CostOverflowError
from sdtn._network import Network
from sdtn._numba.bridge import DECLINED, CurveType, NetworkType, along_curve, c_function, in_python
from sdtn._results import Stats

_ROW, _ROWS, _CHANGE = types.int64[::1], types.int64[:, ::1], types.Optional(types.int64)


class Conflict(NamedTuple):
    constraints: list[int]
    points: list[int]


Counters = NamedTuple("Counters", [(name, int) for name in Stats.__dataclass_fields__])  # type: ignore[misc]


def _method(function: Any) -> Any:
    overload_method(NetworkType, function.__name__, jit_options={"forceinline": True})(
        functools.wraps(function)(lambda *_, **__: function)
    )


def _attribute(function: Any) -> Any:
    overload_attribute(NetworkType, function.__name__)(functools.wraps(function)(lambda _: function))


def _ask(name: str, convert: Callable[[Any], Any] | None, net: Network, arguments: tuple[Any, ...]) -> Any:
    own = getattr(net, name)
    if name in ("add_point", "add_constraint", "add_delay"):
        return own(*arguments[:-1], name=arguments[-1])
    answer = own(*arguments) if callable(own) else own
    return convert(answer) if convert else answer


def _python(name: str, result: Any = types.none, convert: Callable[[Any], Any] | None = None) -> Any:
    return in_python(functools.partial(_ask, name, convert), result)


def _as_row(values: Any) -> Any:
    return np.array(values, np.int64)


def _as_rows(values: Any) -> Any:
    """Of pairs, or with its keys first."""
    rows = [(key, *value) for key, value in values.items()] if isinstance(values, dict) else values
    return np.array(rows, np.int64).reshape(len(rows), -1 if rows else 0)


def _with_weight(row: tuple[int, int, Any]) -> tuple[int, int, int]:
    if not isinstance(row[2], int):
        raise TypeError("compiled code can't list a curve among constraints; ask for them from Python")
    return row


def _as_constraint_rows(constraints: dict[int, Any]) -> Any:
    return _as_rows({handle: _with_weight(row) for handle, row in constraints.items()})


def _as_conflict(conflict: Any) -> Any:
    return (
        conflict is None,
        _as_row(conflict.constraints if conflict else []),
        _as_row(conflict.points if conflict else []),
    )


def _as_counters(stats: Stats) -> tuple[int, ...]:
    return tuple(stats.values())


def _as_penalty_rows(penalties: dict[int, tuple[Any, ...]]) -> Any:
    return _as_rows({handle: [-1 if item is None else item for item in row] for handle, row in penalties.items()})


def _as_cost(cost: int | None) -> int | None:
    if cost is not None and not -(2**63) <= cost < 2**63:
        raise CostOverflowError(f"the cost {cost} does not fit 64 bits, so only Python can take it")
    return cost


def _flat(rows: Any, width: Any) -> Any:
    """The rows as one array, and whether each has this many whole numbers."""


@overload(_flat)
def _flat_for(rows: Any, width: Any) -> Any:
    def of_nothing(rows: Any, width: Any) -> Any:
        return np.empty(0, np.int64), True

    def of_numbers(rows: Any, width: Any) -> Any:
        flat, is_exact = np.empty(len(rows), np.int64), width == 1
        for k, value in enumerate(rows):
            flat[k] = value
            is_exact &= flat[k] == value
        return flat, is_exact

    def of_rows(rows: Any, width: Any) -> Any:
        flat, is_exact = np.empty(len(rows) * width, np.int64), True
        for k, row in enumerate(rows):
            is_exact &= len(row) == width
            for place, value in enumerate(np.asarray(row)[:width]):
                flat[k * width + place] = value
                is_exact &= flat[k * width + place] == value
        return flat, is_exact

    if isinstance(rows, types.BaseTuple) and not rows.types:
        return of_nothing
    is_flat = isinstance(getattr(rows, "dtype", None), types.Number) and getattr(rows, "ndim", 1) == 1
    return of_numbers if is_flat else of_rows


@register_jitable
def _edits(add: Any, remove: Any) -> Any:
    """The arguments of a probe in C, and whether they say just what these do."""
    (rows, is_exact), (handles, are_whole) = _flat(add, 3), _flat(remove, 1)
    packed = np.empty(len(rows) // 3 * 2, np.int64)  # as in sdtn_difference
    ends = packed.view(np.int32)
    for k in range(len(rows) // 3):
        ends[4 * k], ends[4 * k + 1], packed[2 * k + 1] = rows[3 * k], rows[3 * k + 1], rows[3 * k + 2]
        is_exact &= ends[4 * k] == rows[3 * k] and ends[4 * k + 1] == rows[3 * k + 1]
    return (packed, len(rows) // 3, handles, len(handles)), is_exact and are_whole


def _end(point: Any) -> Any:
    """Of a penalty in C, where -1 is time zero and so must stand for no other point."""


@overload(_end)
def _end_for(point: Any) -> Any:
    def number(point: Any) -> Any:
        return -1 if point is None else point - (point < 0)

    return number


# The C function of a method, and the method itself

_c_add_point, _add_point = c_function("add_point", is_edit=True), _python("add_point", types.int64)
_c_remove_point, _remove_point = c_function("remove_point", is_edit=True), _python("remove_point")
_c_set_domains, _set_domains = c_function("set_domains"), _python("set_domains")
_c_add_domain, _add_domain = c_function("add_domain"), _python("add_domain")
_c_remove_domain, _remove_domain = c_function("remove_domain"), _python("remove_domain")
_c_add_constraint, _add_constraint = c_function("add_constraint"), _python("add_constraint", types.int64)
_c_remove_constraint, _remove_constraint = c_function("remove_constraint", is_edit=True), _python("remove_constraint")
_c_set_weight, _set_weight = c_function("set_weight"), _python("set_weight")
_c_insert, _insert = c_function("insert", writes=2, is_edit=True), _python("insert", types.UniTuple(types.int64, 2))
_c_push, _push = c_function("push"), _python("push")
_c_rollback, _rollback = c_function("rollback", is_edit=True), _python("rollback")
_c_commit, _commit = c_function("commit", is_edit=True), _python("commit")
_c_solve, _solve = c_function("solve"), _python("solve", types.boolean)
_c_probe, _probe = c_function("probe"), _python("probe", types.boolean)
_c_can_insert, _can_insert = c_function("can_insert"), _python("can_insert", types.boolean)
_c_least_gap, _least_gap = c_function("least_gap", writes=1), _python("least_gap", types.int64)
_c_earliest, _earliest = c_function("earliest", is_read=True), _python("earliest", types.int64)
_c_latest, _latest = c_function("latest", is_read=True), _python("latest", types.int64)
_c_has_point, _has_point = c_function("has_point"), _python("has_point", types.boolean)
_c_prepare_read, _c_depth = c_function("prepare_read"), c_function("depth")
_has_constraint, _constraint = (
    _python("has_constraint", types.boolean),
    _python("constraint", types.UniTuple(types.int64, 3), _with_weight),
)
_earliest_schedule, _latest_schedule = _python("earliest_schedule", _ROW), _python("latest_schedule", _ROW)
_domains, _feasible_times = _python("domains", _ROWS, _as_rows), _python("feasible_times", _ROWS, _as_rows)
_moved, _constraints = _python("moved", _ROWS, _as_rows), _python("constraints", _ROWS, _as_constraint_rows)
_points, _can_insert_many = _python("points", _ROW, _as_row), _python("can_insert_many", types.boolean[::1])
_conflict = _python("conflict", types.Tuple([types.boolean, _ROW, _ROW]), _as_conflict)
_num_points, _num_constraints = _python("num_points", types.int64), _python("num_constraints", types.int64)
_stats = _python("stats", types.UniTuple(types.int64, len(Counters._fields)), _as_counters)
_c_add_penalty, _add_penalty = c_function("add_penalty"), _python("add_penalty", types.int64)
_c_remove_penalty, _remove_penalty = c_function("remove_penalty"), _python("remove_penalty")
_c_least_cost, _least_cost = c_function("least_cost", writes=1), _python("least_cost", types.int64, _as_cost)
_c_probe_cost, _probe_cost = c_function("probe_cost", writes=1), _python("probe_cost", _CHANGE, _as_cost)
_c_insertion_cost = c_function("insertion_cost", writes=1)
_insertion_cost = _python("insertion_cost", _CHANGE, _as_cost)
_c_marginal_cost, _marginal_cost = c_function("marginal_cost", writes=1), _python("marginal_cost", types.int64)
_add_delay, _num_curves = _python("add_delay", types.int64), _python("num_curves", types.int64)
_c_arrival, _c_departure = along_curve("arrival"), along_curve("departure")
_cheapest_schedule, _penalties = _python("cheapest_schedule", _ROW), _python("penalties", _ROWS, _as_penalty_rows)


@_method
def add_point(self: Any, domains: Any = None, name: Any = None) -> Any:
    flat, is_exact = _flat(((0, HORIZON),), 2) if domains is None else _flat(domains, 2)
    point = _c_add_point(self, (flat, len(flat) // 2)) if is_exact and name is None else DECLINED
    return point if point >= 0 else _add_point(self, (domains, name))


@_method
def set_domains(self: Any, point: Any, domains: Any) -> None:
    flat, is_exact = _flat(domains, 2)
    if not is_exact or _c_set_domains(self, (point, flat, len(flat) // 2)) < 0:
        _set_domains(self, (point, domains))


@_method
def add_constraint(self: Any, a: Any, b: Any, w: Any, name: Any = None) -> Any:
    handle = _c_add_constraint(self, (a, b, w)) if name is None else DECLINED
    return handle if handle >= 0 else _add_constraint(self, (a, b, w, name))


@_method
def insert(self: Any, x: Any, constraint: Any, before: Any, after: Any) -> Any:
    status, into, out = _c_insert(self, (x, constraint, before, after))
    return (into, out) if status >= 0 else _insert(self, (x, constraint, before, after))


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
    verdict = _c_solve(self, ())
    return verdict == 1 if verdict >= 0 else _solve(self, ())


@_method
def can_insert(self: Any, x: Any, constraint: Any, before: Any, after: Any) -> Any:
    verdict = _c_can_insert(self, (x, constraint, before, after))
    return verdict == 1 if verdict >= 0 else _can_insert(self, (x, constraint, before, after))


@_method
def probe(self: Any, add: Any = (), remove: Any = ()) -> Any:
    edits, is_plain = _edits(add, remove)
    verdict = _c_probe(self, edits) if is_plain else DECLINED
    return verdict == 1 if verdict >= 0 else _probe(self, (add, remove))


@_method
def earliest(self: Any, point: Any) -> Any:
    is_known = _c_has_point(self, (point,)) == 1 and _c_prepare_read(self, (False,)) == 1
    return _c_earliest(self, (point,)) if is_known else _earliest(self, (point,))


@_method
def latest(self: Any, point: Any) -> Any:
    is_known = _c_has_point(self, (point,)) == 1 and _c_prepare_read(self, (True,)) == 1
    return _c_latest(self, (point,)) if is_known else _latest(self, (point,))


@_method
def least_gap(self: Any, a: Any, b: Any) -> Any:
    verdict, gap = _c_least_gap(self, (a, b))
    return gap if verdict == 1 else _least_gap(self, (a, b))


@_method
def has_point(self: Any, point: Any) -> Any:
    found = _c_has_point(self, (point,))
    return found == 1 if found >= 0 else _has_point(self, (point,))


@_method
def add_penalty(self: Any, a: Any, b: Any, w: Any, rate: Any) -> Any:
    handle = _c_add_penalty(self, (_end(a), _end(b), w, rate))
    return handle if handle >= 0 else _add_penalty(self, (a, b, w, rate))


@_method
def remove_penalty(self: Any, penalty: Any) -> None:
    if _c_remove_penalty(self, (penalty,)) < 0:
        _remove_penalty(self, (penalty,))


@_method
def least_cost(self: Any, exact: Any = True) -> Any:
    verdict, cost = _c_least_cost(self, (bool(exact),))
    return cost if verdict == 1 else _least_cost(self, (exact,))


@_method
def probe_cost(self: Any, add: Any = (), remove: Any = (), exact: Any = True) -> Any:
    (rows, count, handles, handle_count), is_plain = _edits(add, remove)
    verdict, change = (
        _c_probe_cost(self, (rows, count, handles, handle_count, bool(exact))) if is_plain else (DECLINED, 0)
    )
    if verdict < 0:
        return _probe_cost(self, (add, remove, exact))
    return change if verdict else None


@_method
def insertion_cost(self: Any, x: Any, handle: Any, before: Any, after: Any, exact: Any = True) -> Any:
    verdict, change = _c_insertion_cost(self, (x, handle, before, after, bool(exact)))
    if verdict < 0:
        return _insertion_cost(self, (x, handle, before, after, exact))
    return change if verdict else None


@_method
def marginal_cost(self: Any, handle: Any) -> Any:
    verdict, rate = _c_marginal_cost(self, (handle,))
    return rate if verdict == 1 else _marginal_cost(self, (handle,))


@_attribute
def depth(self: Any) -> Any:
    return _c_depth(self, ())


@register_jitable
def _checked(time: Any) -> Any:
    if not -HORIZON <= time <= HORIZON or time != int(time):
        raise ValueError("a time must be a whole number within ±sdtn.HORIZON (2**60)")
    return int(time)


def _delay(self: Any, time: Any) -> Any:
    return _c_arrival(self, _checked(time)) - int(time)


overload_method(CurveType, "__call__")(functools.wraps(_delay)(lambda self, time: _delay))


@lower_builtin(CurveType, CurveType, types.Number)
def _call_curve(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Numba types a call by `__call__`, but looks for its code here."""
    return context.compile_internal(builder, _delay, signature, values)


@overload_method(CurveType, "departure")
def _departure_for(self: Any, arrival: Any) -> Any:
    def departure(self: Any, arrival: Any) -> Any:
        return _c_departure(self, _checked(arrival))

    return departure


# These always take the GIL.


@_method
def add_delay(self: Any, p: Any, q: Any, curve: Any, name: Any = None) -> Any:
    return _add_delay(self, (p, q, curve, name))


@_attribute
def num_curves(self: Any) -> Any:
    return _num_curves(self, ())


@register_jitable
def _pairs(rows: Any) -> Any:
    return [(row[0], row[1]) for row in rows]


@_method
def domains(self: Any, point: Any) -> Any:
    return _pairs(_domains(self, (point,)))


@_method
def feasible_times(self: Any, point: Any) -> Any:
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
    """With -1 for time zero, since a compiled dictionary can't hold None."""
    return {row[0]: (row[1], row[2], row[3], row[4]) for row in _penalties(self, ())}


@_method
def can_insert_many(self: Any, x: Any, constraints: Any, before: Any, after: Any) -> Any:
    return _can_insert_many(self, (x, constraints, before, after))


@_method
def moved(self: Any) -> Any:
    return {row[0]: (row[1], row[2]) for row in _moved(self, ())}


@_method
def constraints(self: Any) -> Any:
    return {row[0]: (row[1], row[2], row[3]) for row in _constraints(self, ())}


@_method
def constraint(self: Any, constraint: Any) -> Any:
    return _constraint(self, (constraint,))


@_method
def has_constraint(self: Any, constraint: Any) -> Any:
    return _has_constraint(self, (constraint,))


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
    is_feasible, handles, ends = _conflict(self, (minimal,))
    return None if is_feasible else Conflict(list(handles), list(ends))
