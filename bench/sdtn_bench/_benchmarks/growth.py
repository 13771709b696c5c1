"""How time and memory grow with the size of each kind of input."""

import dataclasses
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import sdtn
import sdtn_vrp
from sdtn_bench._common.memory import forget_peak, in_new_process, peak_mib, resident_mib
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import seconds_of
from sdtn_bench._study import inequalities
from sdtn_bench._study.families import Spec, make
from sdtn_vrp._ticks import Ticks


def _write_network(size: int, path: Path) -> None:
    sdtn.write(sdtn.Network.from_arrays(*make(Spec("rand", size))), path)


def _write_text(size: int, path: Path) -> None:
    inequalities.write(inequalities.make("h000", size, 0), path)


def _write_problem(size: int, path: Path, matrix: bool) -> None:
    problem = sdtn_vrp.generate(size, share=0.1)
    if matrix:
        problem = dataclasses.replace(
            problem, locations=None, distances=Ticks.read(problem).travels[0].matrices()[0] / 10
        )
    sdtn_vrp.write(problem, path)


def _solve_network(path: Path) -> object:
    return sdtn.solve(sdtn.read(path))


def _solve_text(path: Path) -> object:
    return sdtn.Model.read(path).solve().schedule


def _first_routes(path: Path) -> object:
    return sdtn_vrp.solve(sdtn_vrp.read(path), iterations=0)


def _cost(answer: Callable[[Path], object], path: Path) -> tuple[float, float]:
    forget_peak()
    before = resident_mib()
    return seconds_of(partial(answer, path)), peak_mib() - before


_KINDS: list[tuple[str, int, Callable[[int, Path], None], Callable[[Path], object]]] = [
    ("network, points", 25_600, _write_network, _solve_network),
    ("constraint text, points", 10_000, _write_text, _solve_text),
    ("routing with coordinates, customers", 2000, partial(_write_problem, matrix=False), _first_routes),
    ("routing with a matrix, customers", 300, partial(_write_problem, matrix=True), _first_routes),
]


def measure() -> list[Row]:
    rows: list[Row] = []
    with tempfile.TemporaryDirectory() as folder:
        for name, size, write, answer in _KINDS:
            costs = []
            for factor in (1, 10):
                write(factor * size, Path(folder, "input"))
                costs.append(in_new_process(_cost, answer, Path(folder, "input")))
            (seconds, memory), (more_seconds, more_memory) = costs
            rows.append(
                {"input": name, "size": size, "time (s)": seconds, "memory (MiB)": memory}
                | {"time, tenfold": more_seconds / seconds, "memory, tenfold": more_memory / max(memory, 0.1)}
            )
    return rows
