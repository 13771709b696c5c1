"""Implements `sdtn-bench jobs`, which compares two parallel jobs with one job that gets five thirds of their time.

A job is one worker of a routing search. The two run in threads, or on a local Dask cluster.
"""

import argparse
import contextlib
import statistics
from collections.abc import Iterator
from concurrent.futures import Executor

import sdtn_vrp
from sdtn._cli.command import amount, at_least
from sdtn._extras import require
from sdtn_bench._benchmarks import routing
from sdtn_bench._benchmarks.routing_suites import SUITES, cases
from sdtn_bench._common import options
from sdtn_bench._common.tables import Row, summarized

_PARTS = ("threads", "dask")


def _compare(problem: sdtn_vrp.Problem, seconds: float, seeds: int, executor: Executor | None) -> Row:
    """Returns a row with the mean cost of one job and of two, over this many seeds.

    The two jobs get `seconds`, and run on the executor, or in threads if that is None.
    """

    def mean_cost(time_limit: float, jobs: int, executor: Executor | None) -> float | None:
        """Returns the mean cost over the seeds, or None if any solution is invalid or incomplete."""
        solutions = (
            sdtn_vrp.solve(problem, time_limit, seed=seed, jobs=jobs, executor=executor) for seed in range(seeds)
        )
        costs = [routing.judged(problem, solution).cost for solution in solutions]
        return None if None in costs else statistics.mean(value or 0 for value in costs)

    one_job_cost, two_jobs_cost = mean_cost(seconds * 5 / 3, 1, None), mean_cost(seconds, 2, executor)
    return {
        "instance": problem.name,
        "one job": one_job_cost,
        "two jobs": two_jobs_cost,
        "two over one %": one_job_cost and routing.excess(two_jobs_cost, one_job_cost),
    }


@contextlib.contextmanager
def _local_cluster() -> Iterator[Executor]:
    """Yields an executor for a Dask cluster of two workers on this machine, which lasts for the `with` block."""
    distributed = require("distributed", "cluster")
    addresses = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **addresses) as cluster,
        cluster.get_client() as client,
    ):
        yield client.get_executor(pure=False)


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Runs the chosen parts on the user's files or on the default problems, and shows a table for each part."""
    seconds, user_problems = arguments.time_limit, list(map(sdtn_vrp.read, arguments.files))
    title = f"two jobs for {seconds:g} s, and one for {seconds * 5 / 3:g} s"

    def show(title: str, rows: list[Row]) -> None:
        results.show(title, rows, routing.means(rows), summarized(title, rows, "two over one %"))

    if "threads" in arguments.parts:
        problems = user_problems or [case.problem for case in cases(SUITES["homberger"].paths(arguments.data))]
        if not problems:
            raise ValueError(f"no problems under {arguments.data}; set --data, or name files")
        rows = [_compare(problem, seconds, arguments.seeds, None) for problem in problems]
        show(f"In threads: {title}", rows)
    if "dask" in arguments.parts:
        with _local_cluster() as executor:
            problems = user_problems or [sdtn_vrp.generate(10_000, share=0), sdtn_vrp.generate(9500, share=1 / 19)]
            rows = [_compare(problem, seconds, arguments.seeds, executor) for problem in problems]
        show(f"On a local Dask cluster: {title}", rows)
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `jobs` and its options."""
    parser = commands.add_parser("jobs", help="compare two jobs with one that has more time")
    parser.add_argument("files", nargs="*", metavar="FILE", help="default: 1,000 customers, and on Dask 10,000 visits")
    parser.add_argument("--parts", type=options.names(_PARTS), default=_PARTS, help=f"some of {','.join(_PARTS)}")
    parser.add_argument("--time-limit", type=amount, default=6, metavar="S", help="of the two; default: 6")
    parser.add_argument("--seeds", type=at_least(1), default=3, metavar="N", help="to average over; default: 3")
    options.add_data(parser)
    options.add_json(parser)
    parser.set_defaults(action=_run)
