"""Implements `sdtn-bench routing`, which compares our routes with those of other solvers and with best-known costs.

A target is a problem file, a folder of them, or the name of a suite. Most suites are in `routing_suites.py`. The two
that compare with VROOM, and the generated problems `large` and `large-week`, are run in their own ways here.
"""

import argparse
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

import sdtn_vrp
from sdtn._cli.command import amount, at_least, keep_abbreviations, warn_of_no_effect
from sdtn._extras import require
from sdtn_bench._benchmarks import beside_vroom, routing
from sdtn_bench._benchmarks.routing import OURS, PEERS, Outcome
from sdtn_bench._benchmarks.routing_suites import SUITES, Case, Suite, cases, generated_cases
from sdtn_bench._benchmarks.routing_summary import summary
from sdtn_bench._common import options, tables
from sdtn_bench._common.store import Store, digest, our_version
from sdtn_bench._common.tables import Row
from sdtn_vrp._formats import input_files
from sdtn_vrp._jobs.cluster import executor_at

_LARGE, _LARGE_WEEK = "large", "large-week"
_VROOM = {"vroom": beside_vroom.compare, "vroom-setups": beside_vroom.compare_with_setups}


def _load(target: str, data: Path) -> tuple[list[Case], Suite]:
    """Returns the cases of a target, and its suite. Raises ValueError if the target has no problems.

    A file or a folder gets a default suite, with 10 seconds for each run and PyVRP as the peer.
    """
    suite, path = SUITES.get(target, Suite((), 10, ("pyvrp",))), Path(target)
    if suite.generate:
        return generated_cases(suite.generate()), suite
    if target in SUITES:
        paths = suite.paths(data)
    elif path.is_dir() and not input_files(path):
        paths = list(path.iterdir())
    else:
        paths = [path]
    batch = cases(paths, suite.change)
    if not batch:
        where = f"under {data}; set --data" if target in SUITES else f"there, and the suites are {', '.join(SUITES)}"
        raise ValueError(f"{target}: no problems {where}")
    return batch, suite


def _run_suite(target: str, arguments: argparse.Namespace, results: options.Results, executor: Executor | None) -> None:
    """Runs our solver and the peers on a target's cases for each seed, and shows the table.

    The table is saved after every run. With `--keep`, a solution of ours is written if it beats both the best-known
    result and our earlier seeds.
    """
    batch, suite = _load(target, arguments.data)
    seconds = suite.seconds if arguments.time_limit is None else arguments.time_limit
    peers = suite.peers if arguments.peers is None else arguments.peers
    for peer in peers:
        require(peer, "peers")
    title, rows, best_so_far = f"{target}, {seconds:g} s each", list[Row](), {case.name: case for case in batch}
    for seed in range(arguments.seed, arguments.seed + arguments.seeds):
        earlier_rows, outcomes = rows, dict[str, dict[str, Outcome]]()
        seed_column: Row = {"seed": seed} if arguments.seeds > 1 else {}
        for case, solver, outcome in routing.run_all(batch, peers, seconds, seed, executor, results.store):
            outcomes.setdefault(case.name, {})[solver] = outcome
            options.progress(f"{case.name}: {solver} {outcome.note or tables.cell(outcome.cost)}")
            rows = [*earlier_rows, *({**seed_column, **row} for row in routing.table(batch, outcomes))]
            results.keep(title, rows)
            if arguments.keep and solver == OURS and routing.beats_best_known(best_so_far[case.name], outcome):
                sdtn_vrp.write_solution(outcome.solution, arguments.keep / f"{case.name}.json", case.problem)
                best_so_far[case.name] = routing.with_record(case, outcome)
    results.show(title, rows, routing.means(rows), summary(target, seconds, rows))


def _beside_vroom(target: str, seed: int, store: Store, path: Path) -> Row:
    """Returns the row that compares us with VROOM on one file, from the store if it is there.

    Our time limit is the time that VROOM took, so VROOM's result is stored only together with ours.
    """
    return store.recall(partial(_VROOM[target], path, seed), target, our_version(), digest(path.read_bytes()), seed)


def _run_vroom(target: str, arguments: argparse.Namespace, results: options.Results, executor: Executor | None) -> None:
    """Runs one of the suites that compare with VROOM, and shows its table, which is saved after every problem."""
    paths = sorted(path for path in arguments.data.glob("vroom/*-n*.json") if not path.stem.endswith(".solution"))
    if not paths:
        raise ValueError(f"{target}: no problems under {arguments.data}; set --data")
    require("vroom", "peers")
    warn_of_no_effect(
        arguments, f"on the suite {target}, where each run takes as long as the peer", "--time-limit", "--peers"
    )
    title, rows = f"{target}, in the peer's time", []
    compare = partial(_beside_vroom, target, arguments.seed, results.store)
    for row in (executor.map if executor else map)(compare, paths):
        rows.append(row)
        options.progress(f"{row['instance']}: {row['sdtn is']}")
        results.keep(title, rows)
    results.show(title, rows, beside_vroom.notes(rows), beside_vroom.summary(target, rows))


def _all_targets(data: Path) -> list[str]:
    """Returns the default targets: the suites with problems in the data folder, and then the special suites.

    Raises ValueError if none of `SUITES` has problems there.
    """
    missing = [name for name, suite in SUITES.items() if suite.patterns and not suite.paths(data)]
    if not any(suite.paths(data) for suite in SUITES.values()):
        raise ValueError(f"{data}: no suite has problems there; set --data")
    if missing:
        options.progress(f"{data} has no problems of {', '.join(missing)}")
    return [*(name for name in SUITES if name not in missing), *_VROOM, _LARGE, _LARGE_WEEK]


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Runs each target and shows its table, with the runs in this process, in a pool of processes or on a cluster."""
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    if arguments.scheduler:
        warn_of_no_effect(arguments, "with --scheduler, whose workers take the runs", "--jobs")
    pool = executor_at(arguments.scheduler) if arguments.scheduler else routing.processes(arguments.jobs)
    with pool as executor:
        for target in arguments.targets or _all_targets(arguments.data):
            if target in (_LARGE, _LARGE_WEEK, *_VROOM) and arguments.seeds > 1:
                warn_of_no_effect(arguments, f"on the suite {target}", "--seeds")
            if target == _LARGE:
                seconds = 10 if arguments.time_limit is None else arguments.time_limit
                results.show("A generated problem", routing.large(10_000, seconds, arguments.seed))
            elif target == _LARGE_WEEK:
                seconds = 60 if arguments.time_limit is None else arguments.time_limit
                results.show(
                    f"A generated week, {seconds:g} s each", routing.large_week(5000, 150, seconds, arguments.seed)
                )
            elif target in _VROOM:
                _run_vroom(target, arguments, results, executor)
            else:
                _run_suite(target, arguments, results, executor)
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `routing` and its options."""
    parser = commands.add_parser("routing", help="compare routes with other solvers and best-known costs")
    suites = ", ".join([*SUITES, *_VROOM, _LARGE, _LARGE_WEEK])
    parser.add_argument("targets", nargs="*", metavar="SUITE|PATH", help=f"files, folders, or {suites}; default: all")
    parser.add_argument("--time-limit", type=amount, metavar="S", help="for each run; default: the suite's, or 10")
    parser.add_argument("--peers", type=options.names(PEERS), help=f"{', '.join(PEERS)} or none; default: the suite's")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    parser.add_argument("--seeds", type=at_least(1), default=1, metavar="N", help="repeat each run with so many")
    parser.add_argument("--jobs", type=at_least(1), default=1, metavar="N", help="runs at a time, each on one thread")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send the runs to this Dask cluster")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="for our solutions that beat a best-known cost")
    options.add_data(parser)
    options.add_json(parser)
    keep_abbreviations(parser, {"--seed": "--se"})
    parser.set_defaults(action=_run)
