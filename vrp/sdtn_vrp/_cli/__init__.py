"""Implements the sdtn-vrp command. May import all of sdtn_vrp.

The subcommands are solve, check, extract, generate and schema. Each has a `_run_` function, which takes the parsed
arguments and returns the exit code. `run`, from the engine's command line, turns exceptions into messages and exit
codes.
"""

import argparse
import contextlib
import dataclasses
import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from sdtn._cli.command import (
    INTERRUPTED,
    amount,
    at_least,
    input_path,
    keep_abbreviations,
    output_folder,
    output_path,
    run,
    warn_of_no_effect,
)
from sdtn._io import files, writing
from sdtn._io.terminal import printable
from sdtn._network import SOLVERS
from sdtn_vrp import _formats
from sdtn_vrp._check import check
from sdtn_vrp._cli.progress import progress_display, roads_display
from sdtn_vrp._display import plot, report
from sdtn_vrp._formats import sdtn_json
from sdtn_vrp._formats.schema import problem_schema
from sdtn_vrp._formats.vroom import answer as vroom_answer
from sdtn_vrp._instances.extract import Sample, extract
from sdtn_vrp._instances.generate import generate
from sdtn_vrp._instances.picks import PICKS
from sdtn_vrp._jobs.cluster import executor_at
from sdtn_vrp._model import ROUNDINGS, Problem, Rest
from sdtn_vrp._model.alternatives import stakes_lost
from sdtn_vrp._model.clock import ClockTime
from sdtn_vrp._model.records import COSTS_SUFFIX
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._roads import with_roads
from sdtn_vrp._roads.osrm import RoadsError
from sdtn_vrp._solution import Solution
from sdtn_vrp._solve import check_jobs, solve
from sdtn_vrp._timing.schedule import SCHEDULES

_REPLANNING = ("driver_change_cost", "time_change_cost", "tolerance", "keep_served", "keep_loads")


def _read(arguments: argparse.Namespace) -> Problem:
    """Reads the problem file with the options for reading. It does not yet ask the servers that --roads names."""
    path, servers = arguments.file, dict(arguments.roads)
    if len(servers) < len(arguments.roads):
        raise ValueError("--roads gives a profile two servers; name each profile, as in --roads bike=URL")
    if servers:
        warn_of_no_effect(arguments, "with --roads", "--speed")
    precision = {"decimals": arguments.decimals, "rounding": arguments.rounding}
    speed = None if servers else arguments.speed
    return _formats.parse_problem(path, speed, servers, **precision)


def _on_roads(arguments: argparse.Namespace, problem: Problem) -> Problem:
    """Returns the problem with matrices from the servers that --roads names, or unchanged without that option.

    Call it once all other input is known to be right, since a server may take long.
    """
    if not arguments.roads:
        return problem
    # A profile whose name ends in `COSTS_SUFFIX` holds VROOM's matrix of costs for the profile without that suffix. For
    # a file of VROOM's without matrices, only `_source` knows the vehicles' profiles.
    used_profiles = {vehicle.profile and vehicle.profile.removesuffix(COSTS_SUFFIX) for vehicle in problem.vehicles}
    used_profiles.update((getattr(problem._source, "profiles", None) or {}).values())
    for name, _ in arguments.roads:
        if name is not None and name not in used_profiles:
            raise ValueError(f"--roads {name}=...: no vehicle has that profile")
    with roads_display(getattr(arguments, "quiet", False)) as callback:
        return with_roads(problem, dict(arguments.roads), callback=callback)


def _solution_files(arguments: argparse.Namespace) -> dict[files.PathLike, str | None]:
    """Returns each path of --out with its format. --out-format is for the last one, and the others go by
    their names.
    """
    return dict.fromkeys(arguments.out) | dict.fromkeys(arguments.out[-1:], arguments.out_format)


def _check_outputs(arguments: argparse.Namespace, problem: Problem) -> None:
    """Raises before the search if an output can't be written, has an unusable format, or would replace an input."""
    other_outputs = arguments.plot, arguments.trace, arguments.save_problem
    for source in _formats.input_files(arguments.file):
        writing.check_outputs(source, *_solution_files(arguments), *other_outputs)
    writing.check_outputs(arguments.initial, *other_outputs)  # Only --out may overwrite the initial solution.
    for path, format in _solution_files(arguments).items():
        _formats.solution_format(path, problem, format)
    if not arguments.out:
        warn_of_no_effect(arguments, "without --out", "--out-format")
    if arguments.plot:
        plot.check_name(arguments.plot)


def _deliver(arguments: argparse.Namespace, problem: Problem, solution: Solution) -> None:
    """Writes the solution files and the plot, if they are asked for, and prints the report.

    An output that fails does not keep the others from being written.
    """
    if solution.interrupted:
        print("interrupted: this is the best solution so far", file=sys.stderr)
    # The callbacks run in reverse order, even after an error: the files come first, then the plot and the report.
    with contextlib.ExitStack() as stack:
        stack.callback(lambda: print("\n".join(report.solution_lines(problem, solution))))
        if arguments.plot:
            stack.callback(plot.plot, problem, solution, arguments.plot)
        for path, format in reversed(_solution_files(arguments).items()):
            stack.callback(_formats.write_solution, solution, path, problem, format)


def _run_solve(arguments: argparse.Namespace) -> int:
    """Runs the solve subcommand, and returns its exit code.

    With --out-format vroom, bad input or a failing roads server also prints VROOM's error answer on standard output,
    before the error is raised again. That answer is never written to the file of --out. It is not printed for an error
    that has a `solution` attribute, which `solve` adds if the search had already found one.
    """
    try:
        return _solve_and_deliver(arguments)
    except (ValueError, FileNotFoundError, IsADirectoryError, PermissionError, RoadsError) as error:
        if arguments.out_format == "vroom" and not hasattr(error, "solution"):
            message = (
                f"{error.filename}: {error.strerror}" if isinstance(error, OSError) and error.filename else str(error)
            )
            writing.write_text(files.STDOUT, vroom_answer.write_error(message, isinstance(error, RoadsError)))
        raise


def _solve_and_deliver(arguments: argparse.Namespace) -> int:
    """Reads the problem, solves it and writes the outputs. Returns 1 if a required visit is left out, and else 0."""
    check_jobs(arguments.jobs, arguments.scheduler is not None)
    if arguments.now is not None and not arguments.initial:
        raise ValueError("--now needs --initial, the solution that tells what has started")
    if not arguments.initial and (name := next((key for key in _REPLANNING if getattr(arguments, key)), None)):
        raise ValueError(f"--{name.replace('_', '-')} needs --initial, the solution that tells what should stay")
    problem = _read(arguments)
    if arguments.fewest_vehicles:
        problem = dataclasses.replace(problem, fewest_vehicles=True)
    initial = _formats.read_solution(arguments.initial, problem) if arguments.initial else None
    _check_outputs(arguments, problem)
    problem = _on_roads(arguments, problem)
    if arguments.save_problem:
        _formats.write(problem, arguments.save_problem)
    options = {key: getattr(arguments, key) for key in ("time_limit", "iterations", "seed", "solver", "jobs", "trace")}
    options |= {key: getattr(arguments, key) for key in ("schedule", "now", *_REPLANNING)}
    solution = None
    try:
        with executor_at(arguments.scheduler) as executor, progress_display(arguments.quiet) as callback:
            solution = solve(problem, initial=initial, callback=callback, executor=executor, **options)
    except Misfit as misfit:
        raise ValueError(f"{arguments.file}: {misfit}") from None
    except OSError as error:
        # If the search found a solution before the error, such as a trace that can't be written, it is still delivered.
        solution = getattr(error, "solution", solution)
        raise
    finally:
        if solution is not None:
            _deliver(arguments, problem, solution)
    return int(any(stake.prize is None for stake in stakes_lost(problem, set(solution.unassigned))))


def _run_check(arguments: argparse.Namespace) -> int:
    """Runs the check subcommand, which prints the verdict on a solution. Returns 0 if it is valid, and else 1."""
    problem = _on_roads(arguments, _read(arguments))
    solution = _formats.read_solution(arguments.solution, problem)
    verdict = check(problem, solution)
    notes = [] if verdict.cost is None else [f"cost {verdict.cost:.10g}"]
    if solution.unassigned:
        notes.append(f"{len(solution.unassigned)} of {len(problem.visits)} visits unassigned")
    parts = [f"{name} costs {cost:.10g}" for name, cost in verdict.costs.items()] if arguments.costs else []
    print(", ".join(["valid" if verdict.valid else "invalid", *notes]))
    for line in (*verdict.faults, *verdict.notes, *parts):
        print(f"  {printable(line)}")
    return 0 if verdict.valid else 1


def _warn_of_idle_gap(arguments: argparse.Namespace) -> None:
    """Warns if --gap is given although windows are not split, so that it has no effect."""
    if arguments.domains == 1:
        warn_of_no_effect(arguments, "unless --domains is above 1", "--gap")


def _run_extract(arguments: argparse.Namespace) -> int:
    """Runs the extract subcommand, which saves networks from a search. Returns `INTERRUPTED` after Ctrl-C."""

    def announce(sample: Sample) -> None:
        print(f"found {sample.name}", file=sys.stderr, flush=True)

    options = {
        key: getattr(arguments, key) for key in ("out", "domains", "gap", "time_limit", "iterations", "seed", "pick")
    }
    _warn_of_idle_gap(arguments)
    samples = extract(_on_roads(arguments, _read(arguments)), arguments.count, callback=announce, **options)
    for sample in samples:
        size = f"{sample.network.num_points} points, {sample.network.num_constraints} constraints"
        print(f"{Path(arguments.out, sample.name)}.json: {'feasible' if sample.feasible else 'infeasible'}, {size}")
    return 0 if len(samples) == arguments.count else INTERRUPTED


def _run_generate(arguments: argparse.Namespace) -> int:
    """Runs the generate subcommand, which writes a new problem to --out or to standard output."""
    for source in _formats.input_files(arguments.file) if arguments.file else [None]:
        writing.check_outputs(source, arguments.out)
    options = {key: getattr(arguments, key) for key in ("share", "max_gap", "domains", "gap", "limit_duration", "seed")}
    options |= {"shipments": arguments.shipments, "max_ride": arguments.max_ride}
    options |= {"transfers": arguments.transfers, "towns": arguments.towns, "docks": arguments.docks}
    options |= {"drivers": arguments.drivers}
    options |= {"rest": arguments.rest and Rest(*arguments.rest), "rush": arguments.rush}
    if not (arguments.shipments or arguments.towns):
        warn_of_no_effect(arguments, "without --shipments", "--max-ride")
    _warn_of_idle_gap(arguments)
    if arguments.size:
        warn_of_no_effect(arguments, "with --size", "--decimals", "--rounding", "--speed", "--roads")
    if arguments.drivers:
        warn_of_no_effect(arguments, "with --drivers", "--share", "--max-gap")
    elif not arguments.share:
        warn_of_no_effect(arguments, "with --share 0", "--max-gap")
    problem = generate(arguments.size or _on_roads(arguments, _read(arguments)), **options)
    if arguments.out:
        _formats.write(problem, arguments.out)
        more = f", {len(problem.shipments)} shipments" if problem.shipments else ""
        print(printable(f"{arguments.out}: {len(problem.visits)} visits, {len(problem.links)} links{more}"))
    else:
        print(sdtn_json.write_problem(problem), end="")
    return 0


def _run_schema(arguments: argparse.Namespace) -> int:
    """Runs the schema subcommand, which prints the JSON Schema of our format for problems."""
    print(json.dumps(problem_schema(), indent=1))
    return 0


def _time(text: str) -> float | str:
    """Parses a time argument. A clock time or a date stays text, and anything else must be a number."""
    if ClockTime(padded := re.sub(r"(?<=[ T])(?=[0-9]:)", "0", text)).seconds() is not None:
        return padded
    try:
        return int(text) if text.lstrip("-").isdecimal() else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f'expected a number, "8:30" or "2027-01-04 8:30", not {text!r}') from None


def _server(text: str) -> tuple[str | None, str]:
    """Parses a value of --roads, [PROFILE=]URL, into the profile, or None if it names none, and the address."""
    match = re.fullmatch(r"([^=:/?]+)=(.*)", text)
    return (match[1], match[2]) if match else (None, text)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    """Adds the options that control how a problem file is read."""
    parser.add_argument("--decimals", type=at_least(0), metavar="N", help="digits to keep; default: the format's")
    parser.add_argument("--rounding", choices=ROUNDINGS, help="default: the format's")
    parser.add_argument("--speed", type=amount, metavar="KMH", help="along the great circle, where there is no matrix")
    parser.add_argument(
        "--roads", type=_server, action="append", default=[], metavar="[PROFILE=]URL", help="ask an OSRM server"
    )


def _add_budget(parser: argparse.ArgumentParser, seconds: int) -> None:
    """Adds the options for the length and the seed of a search. `seconds` is the default that the help text states."""
    parser.add_argument(
        "--time-limit", type=amount, metavar="S", help=f"seconds; default: {seconds} without --iterations"
    )
    parser.add_argument("--iterations", type=at_least(0), metavar="N", help="with a seed, repeats a run exactly")
    parser.add_argument("--seed", type=int, default=0, metavar="N")


def _add_replanning(parser: argparse.ArgumentParser) -> None:
    """Adds the options that keep the result near to the initial solution."""
    group = parser.add_argument_group("with --initial")
    group.add_argument("--driver-change-cost", type=amount, default=0, metavar="C", help="for a visit's other driver")
    group.add_argument("--time-change-cost", type=amount, default=0, metavar="C", help="for each unit that it moves")
    group.add_argument("--tolerance", type=_time, default=0, metavar="T", help="by which a start may move for free")
    group.add_argument("--keep-served", action="store_true", help="serve its visits, even past their windows")
    group.add_argument("--keep-loads", action="store_true", help="a demand stays on the vehicle that has left with it")


def _add_splitting(parser: argparse.ArgumentParser, domains: int) -> None:
    """Adds the options that split each window into several pieces. `domains` is the default number of pieces."""
    parser.add_argument(
        "--domains", type=at_least(1), default=domains, metavar="K", help=f"pieces of a window; default: {domains}"
    )
    parser.add_argument("--gap", type=amount, metavar="A", help="time between two pieces; default: half a piece")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sdtn-vrp",
        description="Vehicle routing with several windows, duration limits and synchronized visits.",
        epilog="Exits 0 if all visits without a prize are served (check: if valid), 1 if not, and 2 on bad input.",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    problem_help = f"{_formats.PROBLEM_FORMATS}; - for standard input"

    command = commands.add_parser("solve", help="find routes")
    command.add_argument("file", type=input_path, metavar="FILE", help=problem_help)
    _add_budget(command, 10)
    command.add_argument("--fewest-vehicles", action="store_true", help="fewer routes are better at any cost")
    command.add_argument("--solver", choices=SOLVERS, default="bfdc", help="same routes; cold solves from scratch")
    command.add_argument("--jobs", type=at_least(1), default=1, metavar="N", help="that work together, each on a core")
    command.add_argument("--scheduler", metavar="ADDRESS", help="run the jobs on this Dask cluster")
    command.add_argument("--initial", type=input_path, metavar="SOLUTION", help="a solution to improve or repair")
    command.add_argument("--now", type=_time, metavar="T", help="such as 510 or 08:30; what has started by then stays")
    _add_replanning(command)
    command.add_argument("--schedule", choices=SCHEDULES, help="default: one of least cost")
    command.add_argument(
        "--out",
        type=output_path,
        action="append",
        default=[],
        metavar="SOLUTION",
        help="our JSON, or by the name .sol, .csv, .xlsx or .geojson; - for standard output; may be repeated",
    )
    command.add_argument(
        "--out-format", choices=_formats.SOLUTION_FORMATS, help="of the last --out; default: by the name"
    )
    command.add_argument(
        "--plot", type=output_path, metavar="PICTURE", help="a map and a timeline: .png, .svg, .pdf or .html"
    )
    command.add_argument(
        "--trace", type=output_path, metavar="FILE", help="record the engine's calls for sdtn-bench profile"
    )
    command.add_argument("--save-problem", type=output_path, metavar="FILE", help="in our format, with its roads")
    command.add_argument("--quiet", action="store_true", help="show no progress")
    _add_reading(command)
    keep_abbreviations(
        command, {"--time-limit": "--ti", "--scheduler": "--sc", "--decimals": "--d", "--rounding": "--r"}
    )
    command.set_defaults(action=_run_solve)

    command = commands.add_parser("check", help="verify a solution and compute its cost")
    command.add_argument("file", type=input_path, metavar="FILE", help=problem_help)
    command.add_argument(
        "solution", type=input_path, metavar="SOLUTION", help="our JSON, VROOM's, .sol or home-care JSON"
    )
    command.add_argument("--costs", action="store_true", help="also print each part of the cost")
    _add_reading(command)
    keep_abbreviations(command, {"--rounding": "--r"})
    command.set_defaults(action=_run_check)

    command = commands.add_parser("extract", help="write SDTP instances from a search")
    command.add_argument("file", type=input_path, metavar="FILE", help=problem_help)
    command.add_argument("--out", type=output_folder, required=True, metavar="DIR")
    command.add_argument("--count", type=at_least(1), default=10, metavar="N", help="default: 10")
    command.add_argument("--pick", type=str.lower, choices=PICKS, default="spread", help="default: spread")
    _add_splitting(command, 5)
    _add_budget(command, 5)
    _add_reading(command)
    keep_abbreviations(command, {"--seed": "--s", "--rounding": "--r"})
    command.set_defaults(action=_run_extract)

    command = commands.add_parser("generate", help="make a problem with synchronized visits")
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("file", type=input_path, nargs="?", metavar="FILE", help="the VRPTW to start from")
    source.add_argument("--size", type=at_least(1), metavar="N", help="or a random one with N customers")
    command.add_argument("--seed", type=int, default=0, metavar="N")
    command.add_argument("--share", type=amount, default=0.25, help="of customers with a special visit; default: 0.25")
    command.add_argument("--max-gap", type=amount, default=10, metavar="T", help="from regular to special; default: 10")
    command.add_argument(
        "--shipments", type=amount, default=0, metavar="SHARE", help="of customers who send their load on"
    )
    command.add_argument("--max-ride", type=amount, metavar="T", help="of those shipments; default: no limit")
    command.add_argument(
        "--towns", type=at_least(2), default=0, metavar="N", help="--size is shipments between N towns"
    )
    command.add_argument("--docks", type=at_least(0), default=0, metavar="N", help="at which vehicles load and reload")
    command.add_argument("--drivers", type=at_least(0), default=0, metavar="N", help="--size is a week's visits of N")
    command.add_argument("--transfers", type=at_least(0), default=0, metavar="N", help="transfer points to add")
    command.add_argument(
        "--rest", type=_time, nargs=2, metavar=("AFTER", "DURATION"), help="drivers rest after so much driving"
    )
    command.add_argument("--rush", type=amount, metavar="SHARE", help="of the usual speed, in two rush hours")
    _add_splitting(command, 1)
    command.add_argument("--limit-duration", action="store_true", help="limit routes to 70%% of the shift")
    command.add_argument("--out", type=output_path, metavar="FILE", help="default: standard output")
    _add_reading(command)
    keep_abbreviations(command, {"--share": "--sh", "--max-gap": "--m", "--domains": "--do", "--rounding": "--r"})
    command.set_defaults(action=_run_generate)

    commands.add_parser("schema", help="print a JSON Schema of our format").set_defaults(action=_run_schema)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the command with these arguments, or with those of the process, and returns its exit code."""
    return run(_parser(), argv)
