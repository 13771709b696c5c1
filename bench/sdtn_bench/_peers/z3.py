"""Times the SMT solver Z3 on temporal problems. It gets them as SMT-LIB text, whose parsing is never timed."""

import time
from collections.abc import Sequence
from typing import Any

import sdtn
from sdtn._extras import require


def _number(value: int) -> str:
    """Returns an integer in SMT-LIB, which has no negative literals."""
    return str(value) if value >= 0 else f"(- {-value})"


def _difference(a: int, b: int, w: int) -> str:
    """Returns the SMT-LIB assertion of the constraint t[a] - t[b] <= w."""
    return f"(assert (<= (- t{a} t{b}) {_number(w)}))"


def probe(net: sdtn.Network, add: Sequence[tuple[int, int, int]], remove: Sequence[int]) -> tuple[bool, float]:
    """Returns whether Z3 finds the network feasible with these edits, and the seconds that the question took.

    `add` has constraints (a, b, w), and `remove` has handles, whose constraints Z3 never gets. Z3 first solves the rest
    of the network untimed, and then its push, assert, check and pop are timed. If there is nothing to add, the timed
    check is its first.
    """
    api = require("z3", "peers")
    declarations = "".join(f"(declare-const t{point} Int)" for point in net.points())
    lines = [_difference(*row) for handle, row in net.constraints().items() if handle not in remove]
    for point in net.points():
        windows = (f"(<= {_number(low)} t{point} {_number(high)})" for low, high in net.domains(point))
        lines.append(f"(assert (or false {' '.join(windows)}))")
    solver = api.Solver()
    solver.from_string(declarations + "".join(lines))
    new_assertions = api.parse_smt2_string(declarations + "".join(_difference(*row) for row in add))
    solver.push()
    if add:
        solver.check()
    started = time.perf_counter()
    solver.push()
    solver.add(new_assertions)
    verdict = solver.check() == api.sat
    solver.pop()
    return verdict, time.perf_counter() - started


def decide(smtlib: str, logic: str | None, seconds: float) -> tuple[bool | None, float]:
    """Returns whether Z3 finds the SMT-LIB text satisfiable, and the seconds that its check took.

    The verdict is None if Z3 gives up, as it does after `seconds`. If `logic` is None, Z3's general solver is used.
    """
    api = require("z3", "peers")
    solver: Any = api.Solver() if logic is None else api.SolverFor(logic)
    solver.set("timeout", round(1000 * seconds))
    solver.add(api.parse_smt2_string(smtlib))
    started = time.perf_counter()
    result = solver.check()
    return None if result == api.unknown else result == api.sat, time.perf_counter() - started
