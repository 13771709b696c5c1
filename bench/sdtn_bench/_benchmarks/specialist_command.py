"""Implements `sdtn-bench specialist`, which compares us with FILO2 on large problems that have only a capacity.

FILO2 runs for a number of iterations and not for a time. So it goes first, and we get the time that it took.
"""

import argparse
from functools import partial
from pathlib import Path

from sdtn._cli.command import at_least
from sdtn_bench._benchmarks import routing
from sdtn_bench._benchmarks.routing_suites import Case, cases
from sdtn_bench._common import options
from sdtn_bench._common.store import Store, digest, our_version
from sdtn_bench._common.tables import Row
from sdtn_bench._peers import filo2


def _compare(program: str, seed: int, case: Case) -> Row:
    """Returns the row of one problem. A cell has a gap to the best-known cost if there is one, and else the cost."""
    assert case.path is not None
    answer, seconds = filo2.solve(program, case.path, case.problem, seed)
    outcomes = {routing.OURS: routing.run_one(case.problem, routing.OURS, seconds, seed)}
    outcomes["filo2"] = routing.judged(case.problem, answer)
    row: Row = {"instance": case.name, "customers": len(case.problem.visits), "time (s)": round(seconds)}
    for solver, outcome in outcomes.items():
        if case.best_known:
            row[f"{solver} gap %"] = outcome.note or routing.excess(outcome.cost, case.best_known)
        else:
            row[solver] = outcome.note or outcome.cost
    return row


def _recalled(program: str, seed: int, store: Store, case: Case) -> Row:
    """Returns the problem's row, from the store if it is there for this program and our present code."""
    key = "specialist", our_version(), digest(Path(program).read_bytes()), case.digest, seed
    return store.recall(partial(_compare, program, seed, case), *key)


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Shows the comparison for the named files, or else for those in the data folder's `belgium`."""
    if not (batch := cases(arguments.files or list(arguments.data.glob("belgium/*.vrp*")))):
        raise ValueError(f"no problems there or under {arguments.data}; set --data")
    title, rows = "Beside FILO2, in its time", list[Row]()
    with routing.processes(arguments.jobs) as pool:
        compare = partial(_recalled, str(arguments.peer.absolute()), arguments.seed, results.store)
        for row in (pool.map if pool else map)(compare, batch):
            rows.append(row)
            options.progress(f"{row['instance']} is done")
            results.keep(title, rows)
    results.show(title, rows)
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `specialist` and its options."""
    parser = commands.add_parser("specialist", help="compare with FILO2 on large problems that have only a capacity")
    parser.add_argument("files", nargs="*", type=Path, metavar="PROBLEM", help="default: the data folder's belgium")
    parser.add_argument("--peer", type=Path, required=True, metavar="PROGRAM", help="FILO2's program, which you build")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    parser.add_argument("--jobs", type=at_least(1), default=1, metavar="N", help="runs at a time, each on one thread")
    options.add_data(parser)
    options.add_json(parser)
    parser.set_defaults(action=_run)
