"""Implements `sdtn-bench plans`, which times heuristics in Python on a `Plan`. The measurements are in `plans.py`."""

import argparse
from functools import partial

import sdtn_vrp
from sdtn._cli.command import amount, at_least
from sdtn_bench._benchmarks import plans, routing
from sdtn_bench._benchmarks.routing_suites import SUITES, cases
from sdtn_bench._common import options
from sdtn_bench._common.tables import summarized

_PARTS = ("loop", "alns", "slots")
# The part `slots` uses these files of the data folder, unless the user names others.
_LARGE = ("homberger/R1_10_1.vrp", "homberger/R2_10_1.vrp", "vrpms/R2_10_1-s25-k10.json")


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Runs the chosen parts on the user's files or on the default problems, and shows a table for each part."""
    paths = [path for suite in ("vrpms", "darp") for path in SUITES[suite].paths(arguments.data)]
    problems = list(map(sdtn_vrp.read, arguments.files)) or [case.problem for case in cases(paths)]
    if not problems:
        raise ValueError(f"no problems under {arguments.data}; set --data, or name files")
    if "loop" in arguments.parts:
        rows = [plans.loop(problem, arguments.examples, arguments.iterations) for problem in problems]
        title = "Ruin and recreate in Python, beside the compiled search"
        results.show(title, rows, summary=summarized(title, rows, "share"))
    if "alns" in arguments.parts:
        compare = partial(plans.with_alns, examples=arguments.examples, seconds=arguments.time_limit)
        with routing.processes(arguments.jobs) as executor:
            rows = list((executor.map if executor else map)(compare, problems))
        title = f"alns with our operators, {arguments.time_limit:g} s each"
        results.show(title, rows, routing.means(rows), summarized(title, rows, "vs OR-Tools %"))
    if "slots" in arguments.parts:
        large_problems = problems if arguments.files else [sdtn_vrp.read(arguments.data / name) for name in _LARGE]
        results.show("The slots for a booking", list(map(plans.slots, large_problems)))
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `plans` and its options."""
    parser = commands.add_parser("plans", help="time heuristics in Python on a Plan")
    parser.add_argument("files", nargs="*", metavar="FILE", help="default: the suites vrpms and darp")
    parser.add_argument("--parts", type=options.names(_PARTS), default=_PARTS, help=f"some of {','.join(_PARTS)}")
    parser.add_argument("--iterations", type=at_least(1), default=5000, metavar="N", help="of the loop; default: 5000")
    parser.add_argument("--time-limit", type=amount, default=10, metavar="S", help="of alns and its peer; default: 10")
    parser.add_argument("--jobs", type=at_least(1), default=1, metavar="N", help="of those at a time")
    options.add_data(parser)
    options.add_examples(parser)
    options.add_json(parser)
    parser.set_defaults(action=_run)
