"""The sdtn-vrp command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from sdtn._cli.command import amount, at_least, run
from sdtn._io import files
from sdtn._io.terminal import printable
from sdtn._network import SOLVERS
from sdtn_vrp import _formats
from sdtn_vrp._check import check
from sdtn_vrp._explain import plot, report
from sdtn_vrp._formats import own
from sdtn_vrp._instances.extract import Sample, extract
from sdtn_vrp._instances.generate import generate
from sdtn_vrp._model import ROUNDINGS, Problem
from sdtn_vrp._search.cluster import executor_at
from sdtn_vrp._solve import solve


def _read(arguments: argparse.Namespace) -> Problem:
    return _formats.read(arguments.file, decimals=arguments.decimals, rounding=arguments.rounding)


def _run_solve(arguments: argparse.Namespace) -> int:
    problem = _read(arguments)
    initial = _formats.read_solution(arguments.initial, problem) if arguments.initial else None
    files.check_outputs(arguments.file, arguments.out, arguments.plot, arguments.trace)
    if arguments.out:
        _formats.solution_format(arguments.out, problem, arguments.out_format)
    if arguments.plot:
        plot.picture_format(arguments.plot)
    with executor_at(arguments.scheduler) as executor, report.progress_display(arguments.quiet) as callback:
        solution = solve(
            problem,
            arguments.time_limit,
            arguments.iterations,
            arguments.seed,
            solver=arguments.solver,
            initial=initial,
            callback=callback,
            jobs=arguments.jobs,
            executor=executor,
            trace=arguments.trace,
        )
    if solution.interrupted:
        print("interrupted: this is the best solution so far", file=sys.stderr)
    try:
        if arguments.out:
            _formats.write_solution(solution, arguments.out, problem, arguments.out_format)
        if arguments.plot:
            plot.plot(problem, solution, arguments.plot)
    finally:
        print("\n".join(report.solution_lines(problem, solution)))
    return 1 if solution.unassigned else 0


def _run_check(arguments: argparse.Namespace) -> int:
    problem = _read(arguments)
    solution = _formats.read_solution(arguments.solution, problem)
    verdict = check(problem, solution)
    notes = [] if verdict.cost is None else [f"cost {verdict.cost:.10g}"]
    notes += [f"{len(solution.unassigned)} of {len(problem.visits)} visits unassigned"] if solution.unassigned else []
    print(", ".join(["valid" if verdict.valid else "invalid", *notes]))
    for fault in verdict.faults:
        print(f"  {printable(fault)}")
    return 0 if verdict.valid else 1


def _run_extract(arguments: argparse.Namespace) -> int:
    def announce(sample: Sample) -> None:
        print(f"found {sample.name}", file=sys.stderr, flush=True)

    options = {key: getattr(arguments, key) for key in ("out", "domains", "gap", "time_limit", "iterations", "seed")}
    for sample in extract(_read(arguments), arguments.count, callback=announce, **options):
        size = f"{sample.network.num_points} points, {sample.network.num_constraints} constraints"
        print(f"{Path(arguments.out, sample.name)}.json: {'feasible' if sample.feasible else 'infeasible'}, {size}")
    return 0


def _run_generate(arguments: argparse.Namespace) -> int:
    files.check_outputs(arguments.file, arguments.out)
    options = {key: getattr(arguments, key) for key in ("share", "max_gap", "domains", "gap", "limit_duration", "seed")}
    problem = generate(arguments.size or _read(arguments), **options)
    if arguments.out:
        _formats.write(problem, arguments.out)
        print(printable(f"{arguments.out}: {len(problem.visits)} visits, {len(problem.links)} links"))
    else:
        print(own.write_problem(problem), end="")
    return 0


def _add_rounding(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--decimals", type=at_least(0), metavar="N", help="digits to keep; default: the format's")
    parser.add_argument("--rounding", choices=ROUNDINGS, help="default: the format's")


def _add_budget(parser: argparse.ArgumentParser, seconds: int) -> None:
    parser.add_argument(
        "--time-limit", type=amount, metavar="S", help=f"seconds; default: {seconds} without --iterations"
    )
    parser.add_argument("--iterations", type=at_least(0), metavar="N", help="with a seed, repeats a run exactly")
    parser.add_argument("--seed", type=int, default=0, metavar="N")


def _add_splitting(parser: argparse.ArgumentParser, domains: int) -> None:
    parser.add_argument(
        "--domains", type=at_least(1), default=domains, metavar="K", help=f"pieces of a window; default: {domains}"
    )
    parser.add_argument("--gap", type=amount, metavar="A", help="time between two pieces; default: half a piece")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sdtn-vrp",
        description="Vehicle routing with several windows, duration limits and synchronized visits.",
        epilog="Exits 0 if all visits are served (or the solution is valid), 1 if not, and 2 on bad input.",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    problem_help = "our JSON, Solomon, VRPLIB, Belhaiza or home-care JSON"

    command = commands.add_parser("solve", help="find routes")
    command.add_argument("file", metavar="FILE", help=problem_help)
    _add_budget(command, 10)
    command.add_argument("--solver", choices=SOLVERS, default="bfdc", help="same routes; cold solves from scratch")
    command.add_argument("--jobs", type=at_least(1), default=1, metavar="N", help="searches to run; the best is kept")
    command.add_argument("--scheduler", metavar="ADDRESS", help="run the searches on this Dask cluster")
    command.add_argument("--initial", metavar="SOLUTION", help="a solution to improve or repair")
    command.add_argument("--out", metavar="SOLUTION", help="a name that ends in .sol gets VRPLIB's format")
    command.add_argument("--out-format", choices=_formats.SOLUTION_FORMATS, help="default: by the name")
    command.add_argument("--plot", metavar="PICTURE", help="draw a map and a timeline: .png, .svg or .pdf")
    command.add_argument("--trace", metavar="FILE", help="record the engine's calls for sdtn-bench profile")
    command.add_argument("--quiet", action="store_true", help="show no progress")
    _add_rounding(command)
    command.set_defaults(action=_run_solve)

    command = commands.add_parser("check", help="verify a solution and compute its cost")
    command.add_argument("file", metavar="FILE", help=problem_help)
    command.add_argument("solution", metavar="SOLUTION", help="our JSON, .sol or home-care JSON")
    _add_rounding(command)
    command.set_defaults(action=_run_check)

    command = commands.add_parser("extract", help="write SDTP instances from a search")
    command.add_argument("file", metavar="FILE", help=problem_help)
    command.add_argument("--out", required=True, metavar="DIR")
    command.add_argument("--count", type=at_least(1), default=10, metavar="N", help="default: 10")
    _add_splitting(command, 5)
    _add_budget(command, 5)
    _add_rounding(command)
    command.set_defaults(action=_run_extract)

    command = commands.add_parser("generate", help="make a problem with synchronized visits")
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="the VRPTW to start from")
    source.add_argument("--size", type=at_least(1), metavar="N", help="or a random one with N customers")
    command.add_argument("--seed", type=int, default=0, metavar="N")
    command.add_argument("--share", type=amount, default=0.25, help="of customers with a special visit; default: 0.25")
    command.add_argument("--max-gap", type=amount, default=10, metavar="T", help="from regular to special; default: 10")
    _add_splitting(command, 1)
    command.add_argument("--limit-duration", action="store_true", help="limit routes to 70%% of the shift")
    command.add_argument("--out", metavar="FILE", help="default: standard output")
    _add_rounding(command)
    command.set_defaults(action=_run_generate)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    return run(_parser(), argv)
