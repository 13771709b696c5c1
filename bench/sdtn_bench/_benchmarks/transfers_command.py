"""Implements `sdtn-bench transfers`, which measures routes in which shipments may change vehicles.

The parts `proven` and `open` compare with published costs that are, or are not, proven optimal. `depot` (dial-a-ride
with a transfer point at the depot) and `towns` (a generated problem) compare with our own routes without transfers.
"""

import argparse
from functools import partial

from sdtn._cli.command import amount, at_least
from sdtn_bench._benchmarks import routing, transfers
from sdtn_bench._benchmarks.routing_suites import SUITES, cases
from sdtn_bench._common import options
from sdtn_bench._common.memory import in_new_process
from sdtn_bench._common.tables import summarized

# These are the parts, each with its default time limit for a run.
_SECONDS = {"proven": 5, "open": 30, "depot": 60, "towns": 60}
# These columns go into a part's row in the manual.
_SUMMARIZED = ("gap %", "no costlier", "stops again", "change %", "peak memory (MiB)")


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Runs the chosen parts, and shows a table for each."""
    with routing.processes(arguments.jobs) as executor:
        map_runs = executor.map if executor else map
        for part in arguments.parts:
            seconds = _SECONDS[part] if arguments.time_limit is None else arguments.time_limit
            settings, notes = {"seconds": seconds, "seed": arguments.seed}, []
            if part == "towns":
                rows = [in_new_process(transfers.between_towns, seconds, arguments.seed)]
            elif part == "depot":
                batch = cases(SUITES["darp-pr"].paths(arguments.data))
                problems = [transfers.at_the_depot(case.problem) for case in batch]
                rows = list(map_runs(partial(transfers.beside_direct, **settings), problems))
            else:
                instances = transfers.published(arguments.data / "transfers", part == "proven")
                paths, costs = [path for path, _ in instances], [cost for _, cost in instances]
                rows = list(map_runs(partial(transfers.beside_published, **settings), paths, costs))
                notes = transfers.counts(rows)
            if not rows:
                raise ValueError(f"{part}: no problems under {arguments.data}; set --data")
            title = f"{part}, {seconds:g} s each"
            results.show(title, rows, [*routing.means(rows), *notes], summarized(title, rows, *_SUMMARIZED))
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `transfers` and its options."""
    parser = commands.add_parser(
        "transfers", help="compare routes with transfers to published costs and to direct ones"
    )
    parser.add_argument("--parts", type=options.names(_SECONDS), default=_SECONDS, help=f"some of {','.join(_SECONDS)}")
    parser.add_argument("--time-limit", type=amount, metavar="S", help="for each run; default: 5, 30, 60 and 60")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    parser.add_argument("--jobs", type=at_least(1), default=1, metavar="N", help="runs at a time, each on one thread")
    options.add_data(parser)
    options.add_json(parser)
    parser.set_defaults(action=_run)
