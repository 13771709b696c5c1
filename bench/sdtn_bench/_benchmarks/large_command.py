"""Implements `sdtn-bench large`, which solves networks of the SDTP paper's very large sizes from scratch."""

import argparse

from sdtn_bench._benchmarks import large
from sdtn_bench._common import options
from sdtn_bench._study.families import VERY_LARGE


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Measures each chosen size, saves the table after each, and shows it at the end."""
    rows, title = [], "Very large networks, from scratch"
    for name in arguments.sizes:
        options.progress(f"making and solving {name}")
        rows.append({"network": name} | large.solve(VERY_LARGE[name]))
        results.keep(title, rows)
    results.show(title, rows)
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `large` and its options."""
    parser = commands.add_parser("large", help="time and memory on the paper's very large sizes")
    parser.add_argument(
        "--sizes",
        type=options.names(VERY_LARGE),
        default=["vl1", "vl2", "vl3", "vl4"],
        help="some of vl1 to vl5; default: all but vl5, which needs 15 GB",
    )
    options.add_json(parser)
    parser.set_defaults(action=_run)
