"""sdtn-bench transfers"""

import argparse
from functools import partial

from sdtn._cli.command import amount, at_least
from sdtn_bench._benchmarks import routing, transfers
from sdtn_bench._benchmarks.routing_suites import SUITES, cases
from sdtn_bench._common import options
from sdtn_bench._common.memory import in_new_process
from sdtn_bench._common.tables import summarized

_SECONDS = {"proven": 5, "open": 30, "depot": 60, "towns": 60}
_SUMMARIZED = ("gap %", "no costlier", "stops again", "change %", "peak memory (MiB)")


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    with routing.processes(arguments.jobs) as executor:
        each = executor.map if executor else map
        for part in arguments.parts:
            seconds = _SECONDS[part] if arguments.time_limit is None else arguments.time_limit
            budget, notes = {"seconds": seconds, "seed": arguments.seed}, []
            if part == "towns":
                rows = [in_new_process(transfers.between_towns, seconds, arguments.seed)]
            elif part == "depot":
                batch = cases(SUITES["darp-pr"].paths(arguments.data))
                rows = list(
                    each(
                        partial(transfers.beside_direct, **budget),
                        [transfers.at_the_depot(case.problem) for case in batch],
                    )
                )
            else:
                listed = transfers.published(arguments.data / "transfers", part == "proven")
                rows = list(
                    each(
                        partial(transfers.beside_published, **budget),
                        [path for path, _ in listed],
                        [cost for _, cost in listed],
                    )
                )
                notes = transfers.counts(rows)
            if not rows:
                raise ValueError(f"{part}: no problems under {arguments.data}; set --data")
            title = f"{part}, {seconds:g} s each"
            results.show(title, rows, [*routing.means(rows), *notes], summarized(title, rows, *_SUMMARIZED))
    return 0


def add(commands: options.Commands) -> None:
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
