"""Implements `sdtn-bench engine`, which times the incremental engine in several parts that the user can choose from.

The measurements are in `engine.py`, `call_costs.py`, `growth.py`, `costs.py`, `moves.py` and `job_shop.py`.
"""

import argparse
import importlib
import importlib.util
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import sdtn
import sdtn_vrp
from sdtn._cli.command import at_least, keep_abbreviations, warn_of_no_effect
from sdtn_bench._benchmarks import call_costs, costs, engine, growth
from sdtn_bench._common import options

_PARTS = ("probe", "calls", "search", "scaling", "memory", "growth", "costs", "bounds", "moves", "job-shop")
# This lists the parts that use each option, so that an option without effect gets a warning.
_USED_BY = {
    "--problem": ["search"],
    "--iterations": ["search"],
    "--count": ["probe", "scaling", "costs", "moves"],
    "--edits": ["memory"],
}
_T = TypeVar("_T")


def _read_or_make(path: Path, read: Callable[[Path], _T], make: Callable[[], _T]) -> _T:
    """Returns the instance at `path`. If that file is absent, says so and returns a generated one from `make`."""
    if path.exists():
        return read(path)
    options.progress(f"{path} is absent, so a generated instance of its size stands in")
    return make()


def _problem(share: float) -> sdtn_vrp.Problem:
    """Returns a generated problem with 1,000 customers, of which this share also has a second, linked visit.

    If the share is above 0, it also has several windows for a visit and a limit on each route's duration.
    """
    return sdtn_vrp.generate(1000, share=share, domains=10 if share else 1, limit_duration=share > 0)


def _costs(folder: Path, count: int, results: options.Results) -> None:
    """Shows the tables of the part `costs` for the problems in this folder, or skips them if it is absent."""
    if not folder.is_dir():
        options.progress(f"{folder} is absent, so the figures of penalties are left out")
        return
    names = ("care-077", "care-175", "field-300", "field-1000", "field-10000")
    cases = [costs.solved(name, sdtn_vrp.read(folder / f"{name}.json.gz")) for name in names]
    results.show("probe_cost of a tighter leg", [row for case in cases[:-1] for row in costs.probes(case, count)])
    results.show("An insertion, a removal and their costs", costs.scaling(cases[-2], cases[-1], count))
    results.show("The first least_cost", list(map(costs.first_cost, cases)))


def _files_present(folder: Path, pattern: str) -> list[Path]:
    """Returns the files in the folder that match the pattern. If there are none, it says so."""
    if not (paths := sorted(folder.glob(pattern))):
        options.progress(f"{folder} has no {pattern}, so that table is left out")
    return paths


def _in_numba(arguments: argparse.Namespace, results: options.Results) -> None:
    """Shows the tables of the chosen parts that need Numba."""
    if "moves" in arguments.parts:
        path = arguments.data / "vrpms/R2_10_1-s25-k10.json"
        problem = _read_or_make(path, sdtn_vrp.read, lambda: _problem(0.25))
        moves = importlib.import_module("sdtn_bench._benchmarks.moves")
        results.show(f"2-opt* on {problem.name}", moves.measure(problem, arguments.count))
    if "job-shop" in arguments.parts and (paths := _files_present(arguments.data / "jobshop", "ta*.txt")):
        job_shop = importlib.import_module("sdtn_bench._benchmarks.job_shop")
        results.show("A tabu search for job shops, in Numba", job_shop.measure(paths, arguments.examples))


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Runs the chosen parts, and shows their tables."""
    data = arguments.data
    for flag, parts in _USED_BY.items():
        if not set(parts) & set(arguments.parts):
            warn_of_no_effect(arguments, f"without the part {' or '.join(parts)}", flag)
    if "probe" in arguments.parts:
        net = _read_or_make(
            data / "networks/routes-R2_10_1.json",
            sdtn.read,
            lambda: sdtn_vrp.extract(_problem(0.05), 1, domains=10, iterations=2000)[0].network,
        )
        results.show("A probe from Python", engine.probes(net, arguments.count))
    if "calls" in arguments.parts:
        for path, share in (("homberger/R2_10_1.vrp", 0), ("vrpms/R2_10_1-s25-k10.json", 0.25)):
            problem = _read_or_make(data / path, sdtn_vrp.read, partial(_problem, share))
            results.show(
                f"can_insert at every position of {problem.name}", call_costs.measure(problem, arguments.examples)
            )
    if "search" in arguments.parts:
        problems = [sdtn_vrp.read(path) for path in arguments.problem] or [
            _read_or_make(data / "vrpms/R2_10_1-s25-k10.json", sdtn_vrp.read, lambda: _problem(0.25)),
            _read_or_make(data / "homberger/R2_10_1.vrp", sdtn_vrp.read, lambda: _problem(0)),
        ]
        rows = [row for problem in problems for row in engine.search(problem, arguments.iterations)]
        results.show("Exact checks inside the search", rows)
    if "scaling" in arguments.parts:
        results.show("One edit, solve and undo, as the routes grow 100-fold", engine.scaling(arguments.count))
    if "memory" in arguments.parts:
        results.show("Memory over many edits", engine.memory(arguments.edits))
    if "growth" in arguments.parts:
        results.show("Reading a file and answering, as it grows tenfold", growth.measure())
    if "costs" in arguments.parts:
        _costs(data / "care", max(arguments.count // 40, 10), results)
    if "bounds" in arguments.parts and (paths := _files_present(data / "priced", "*.json*")):
        rows = [costs.bounds(path.name.partition(".")[0], costs.read_priced(path)) for path in paths]
        results.show("The least cost where all points depend on each other", rows)
    if importlib.util.find_spec("numba"):
        _in_numba(arguments, results)
    elif {"moves", "job-shop"} & set(arguments.parts):
        options.progress("the parts moves and job-shop are left out, since Numba is not installed")
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `engine` and its options."""
    parser = commands.add_parser("engine", help="time the warm engine against DeltaSTN and against solving anew")
    parser.add_argument("--parts", type=options.names(_PARTS), default=_PARTS, help=f"some of {','.join(_PARTS)}")
    parser.add_argument("--problem", action="append", default=[], metavar="FILE", help="search this problem instead")
    parser.add_argument("--count", type=at_least(1), default=20_000, metavar="N", help="probes or edits in a timing")
    parser.add_argument("--iterations", type=at_least(1), default=30_000, metavar="N", help="of each search")
    parser.add_argument("--edits", type=at_least(1), default=10**7, metavar="N", help="for the memory figure")
    options.add_data(parser)
    options.add_examples(parser)
    options.add_json(parser)
    keep_abbreviations(parser, {"--edits": "--e"})
    parser.set_defaults(action=_run)
