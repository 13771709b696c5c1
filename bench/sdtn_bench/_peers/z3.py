"""Z3, given SMT-LIB text, whose parsing is never timed."""

import time
from collections.abc import Sequence
from typing import Any

import sdtn
from sdtn._extras import require


def _number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def _difference(a: int, b: int, w: int) -> str:
    return f"(assert (<= (- t{a} t{b}) {_number(w)}))"


def probe(net: sdtn.Network, add: Sequence[tuple[int, int, int]], remove: Sequence[int]) -> tuple[bool, float]:
    """The verdict, and the seconds of push, assert, check and pop; or of the first check, if nothing is to be added."""
    api = require("z3", "peers")
    declared = "".join(f"(declare-const t{point} Int)" for point in net.points())
    lines = [_difference(*row) for handle, row in net.constraints().items() if handle not in remove]
    for point in net.points():
        windows = (f"(<= {_number(low)} t{point} {_number(high)})" for low, high in net.domains(point))
        lines.append(f"(assert (or false {' '.join(windows)}))")
    solver = api.Solver()
    solver.from_string(declared + "".join(lines))
    added = api.parse_smt2_string(declared + "".join(_difference(*row) for row in add))
    solver.push()
    if add:
        solver.check()
    started = time.perf_counter()
    solver.push()
    solver.add(added)
    verdict = solver.check() == api.sat
    solver.pop()
    return verdict, time.perf_counter() - started


def decide(smtlib: str, logic: str | None, seconds: float) -> tuple[bool | None, float]:
    """The verdict, or None if the time ran out, and the seconds of the check."""
    api = require("z3", "peers")
    solver: Any = api.Solver() if logic is None else api.SolverFor(logic)
    solver.set("timeout", round(1000 * seconds))
    solver.add(api.parse_smt2_string(smtlib))
    started = time.perf_counter()
    result = solver.check()
    return None if result == api.unknown else result == api.sat, time.perf_counter() - started
