"""Defines the command `sdtn-bench profile`, which shows where each solver spends its time on a trace.

A trace is a file of the calls that were made on a network. Given a routing problem, the command first records the trace
of a search on it.
"""

import argparse
import os
import tempfile
from pathlib import Path

import sdtn_vrp
from sdtn._cli.command import amount, at_least, input_path, output_path, warn_of_no_effect
from sdtn._extras import require
from sdtn._io import files, reading, writing
from sdtn_bench._common import options
from sdtn_bench._profiler import profile
from sdtn_bench._profiler.advice import advice
from sdtn_bench._profiler.plot import plot
from sdtn_vrp._display.plot import picture_format
from sdtn_vrp._formats import input_files, parse_problem

_ITERATIONS = 3000  # The search runs this long if neither --iterations nor --time-limit is given.
_REPORT_EVERY = 500_000  # Progress is reported after every so many calls.


def _trace_of_search(arguments: argparse.Namespace, content: bytes) -> bytes:
    """Runs the routing search on the problem file's `content`, and returns the trace of its calls to the network."""
    problem = parse_problem(arguments.file, content=content)
    iterations = _ITERATIONS if arguments.iterations is None and arguments.time_limit is None else arguments.iterations
    options.progress(f"searching {problem.name}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "search.trace")
        sdtn_vrp.solve(problem, arguments.time_limit, iterations, arguments.seed, trace=path)
        return path.read_bytes()


def _announce(calls: int) -> None:
    """Reports progress if the number of calls replayed so far is a multiple of `_REPORT_EVERY`."""
    if calls and calls % _REPORT_EVERY == 0:
        options.progress(f"{calls:,} calls replayed")


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Profiles the file, prints the results, draws the picture if asked, and returns the exit code."""
    for source in input_files(arguments.file):
        writing.check_outputs(source, arguments.out, arguments.plot)
    if arguments.plot:
        picture_format(arguments.plot)
    if arguments.peers:
        require("z3", "peers")
    else:
        warn_of_no_effect(arguments, "without --peers", "--sample")
    data = b"" if os.path.isdir(arguments.file) else reading.read_bytes(arguments.file)
    if profile.is_trace(data):
        warn_of_no_effect(arguments, "on a trace", "--iterations", "--time-limit", "--seed")
    else:
        data = _trace_of_search(arguments, data)
    with files.as_format_errors(arguments.file):
        report = profile.profile(data, arguments.calls, _announce)
        if report.cut:
            options.progress(f"{arguments.file}: the trace was cut short, and is replayed up to the cut")
        notes = [
            f"{len(report.operations):,} calls; the three solvers agree with each other and with the recorded answers.",
            f"Each time is the lesser of two, less the {report.clock:.0f} ns that reading the clock takes.",
            "Speed-up is against cold.",
        ]
        paragraphs = advice(data, report)
        print(*report.conclusion(), *(f"- {paragraph}" for paragraph in paragraphs), sep="\n", end="\n\n")
        results.show("Calls by operation", report.rows(), notes)
        if rows := report.rows_by_mark():
            results.show("Calls by mark", rows)
        if rows := report.slowest_rows():
            results.show("The slowest calls", rows)
        if arguments.peers:
            results.show("A sample of the questions, beside Z3", profile.z3_sample(data, report, arguments.sample))
        if paragraphs:
            results.keep("Advice", [{"advice": paragraph} for paragraph in paragraphs])
    if arguments.plot:
        plot(report, Path(arguments.file).name, arguments.plot)
    return 0


def add(commands: options.Commands) -> None:
    """Adds the command `profile` and its options to the parser."""
    parser = commands.add_parser("profile", help="replay a trace under each solver, and show where the time goes")
    parser.add_argument("file", type=input_path, metavar="FILE", help="a trace, or a routing problem to search first")
    parser.add_argument("--iterations", type=at_least(0), metavar="N", help=f"of that search; default: {_ITERATIONS}")
    parser.add_argument("--time-limit", type=amount, metavar="S", help="of that search")
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument("--calls", type=at_least(1), metavar="N", help="replay only the first N calls")
    parser.add_argument("--peers", action="store_true", help="also put a sample of the questions to Z3")
    parser.add_argument("--sample", type=at_least(1), default=30, metavar="N", help="its size; default: 30")
    parser.add_argument("--plot", type=output_path, metavar="PICTURE", help=".png, .svg or .pdf")
    options.add_json(parser)
    parser.set_defaults(action=_run)
