"""Measures how the time and memory to read and solve each kind of input grow with its size, for `sdtn-bench engine`."""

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
    """Writes a random network with `size` points."""
    sdtn.write(sdtn.Network.from_arrays(*make(Spec("rand", size))), path)


def _write_text(size: int, path: Path) -> None:
    """Writes a random system of inequalities on `size` points, as constraint text."""
    inequalities.write(inequalities.make("h000", size, 0), path)


def _write_problem(size: int, path: Path, matrix: bool) -> None:
    """Writes a routing problem with `size` customers. With `matrix`, a distance matrix replaces its coordinates."""
    problem = sdtn_vrp.generate(size, share=0.1)
    if matrix:
        distances_in_ticks = Ticks.read(problem).travels[0].matrices()[0]
        # A generated problem has one decimal, so ten ticks make a unit of distance.
        problem = dataclasses.replace(problem, locations=None, distances=distances_in_ticks / 10)
    sdtn_vrp.write(problem, path)


def _solve_network(path: Path) -> object:
    return sdtn.solve(sdtn.read(path))


def _solve_text(path: Path) -> object:
    return sdtn.Model.read(path).solve().schedule


def _first_routes(path: Path) -> object:
    """Reads a routing problem and builds its first routes, without improving them."""
    return sdtn_vrp.solve(sdtn_vrp.read(path), iterations=0)


def _cost(answer: Callable[[Path], object], path: Path) -> tuple[float, float]:
    """Returns the seconds that `answer` takes on this file, and the MiB that it adds to the memory at its peak."""
    forget_peak()
    before = resident_mib()
    return seconds_of(partial(answer, path)), peak_mib() - before


# Each entry has a label, the smaller size, a function that writes an input, and one that reads and solves it.
_KINDS: list[tuple[str, int, Callable[[int, Path], None], Callable[[Path], object]]] = [
    ("network, points", 25_600, _write_network, _solve_network),
    ("constraint text, points", 10_000, _write_text, _solve_text),
    ("routing with coordinates, customers", 2000, partial(_write_problem, matrix=False), _first_routes),
    ("routing with a matrix, customers", 300, partial(_write_problem, matrix=True), _first_routes),
]


def measure() -> list[Row]:
    """Returns a row for each kind of input, with its time and memory, and how both grow at ten times the size.

    The growth is given as a factor. Each measurement runs in a new process.
    """
    rows: list[Row] = []
    with tempfile.TemporaryDirectory() as folder:
        for name, size, write, answer in _KINDS:
            costs = []
            for factor in (1, 10):
                write(factor * size, Path(folder, "input"))
                costs.append(in_new_process(_cost, answer, Path(folder, "input")))
            (seconds, memory), (tenfold_seconds, tenfold_memory) = costs
            rows.append(
                {"input": name, "size": size, "time (s)": seconds, "memory (MiB)": memory}
                | {"time, tenfold": tenfold_seconds / seconds, "memory, tenfold": tenfold_memory / max(memory, 0.1)}
            )
    return rows
