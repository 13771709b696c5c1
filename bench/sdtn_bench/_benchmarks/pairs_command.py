"""Implements `sdtn-bench pairs`, which times the search under each pair of rules, and under all of them together.

A day's *slowdown* is the time of an iteration over that on the same day with windows alone. That day is timed anew
beside every few others, since the machine's speed drifts.
"""

import argparse
import itertools
import time
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import sdtn_vrp
from sdtn._cli.command import amount, at_least
from sdtn_bench._benchmarks import routing
from sdtn_bench._benchmarks.mixed_days import REFUSED, RULES, go_together, mixed_day
from sdtn_bench._common import options
from sdtn_bench._common.tables import Row
from sdtn_vrp import Problem, Progress

_WORST = 10  # The table of pairs has this many rows.
_BATCH = 8  # So many days are timed after each timing of the day with windows alone.
_LONGER = 5  # The slowest days are timed again, for this many times longer.
_GROWTH = 4  # The first routes of all rules together are also built for this many times the visits.

_Rules = tuple[str, ...]


class _Timing(NamedTuple):
    first_routes: float  # They were built after this many seconds.
    iteration: float  # An iteration then took this many seconds on average.
    unassigned: int


def _reports(problem: Problem, seed: int, **budget: Any) -> list[tuple[float, Progress]]:
    """Solves the problem, and returns each report with the seconds that this thread had worked by then."""
    started, reports = time.thread_time(), list[tuple[float, Progress]]()

    def note(progress: Progress) -> None:
        reports.append((time.thread_time() - started, progress))

    sdtn_vrp.solve(problem, seed=seed, callback=note, **budget)
    return reports


def _first_routes(problem: Problem, seed: int) -> float:
    """Returns after how many seconds the search has its first routes."""
    return _reports(problem, seed, iterations=0)[-1][0]


def _time(problem: Problem, seconds: float, seed: int) -> _Timing:
    """Times the first routes, and then a search that has about these seconds after them for its whole cooling."""
    first_routes = _first_routes(problem, seed)
    # The first routes are built anew, and get twice their time so that noise can't cut them short.
    *reports, (end, last) = _reports(problem, seed, time_limit=2 * first_routes + seconds)
    # The last report without iterations marks the end of the first routes.
    start = max((spent for spent, report in reports if not report.iterations), default=0)
    return _Timing(first_routes, (end - start) / max(last.iterations, 1), last.unassigned)


def _rows(visits: int, seconds: float, seed: int, batch: Sequence[_Rules]) -> list[Row]:
    """Returns a row for each set of rules in the batch."""
    with warnings.catch_warnings(action="ignore"):
        plain, *timings = (_time(mixed_day(visits, rules, seed), seconds, seed) for rules in ((), *batch))
    return [
        {
            "rules": " + ".join(rules),
            "slowdown": timing.iteration / plain.iteration,
            "first routes (s)": timing.first_routes,
            "left out": timing.unassigned,
        }
        for rules, timing in zip(batch, timings, strict=True)
    ]


def _largest_sets(rules: Sequence[str]) -> dict[str, _Rules]:
    """Returns the largest sets of these rules that go together, by name. The first has none of the keys of `REFUSED`,
    and each of the others has one.
    """
    usual = tuple(rule for rule in rules if rule not in REFUSED)
    awkward = [rule for rule in REFUSED if rule in rules]
    sets = {"all but " + " and ".join(awkward) if awkward else "all": usual}
    for rule in awkward:
        sets[f"all that go with {rule}"] = (*(other for other in usual if go_together((rule, other))), rule)
    return sets


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Shows the slowest pairs, and then all rules together."""
    rules, visits, seed = arguments.rules or list(RULES), arguments.visits, arguments.seed
    pairs = [pair for pair in itertools.combinations(rules, 2) if go_together(pair)]
    batches = [pairs[k : k + _BATCH] for k in range(0, len(pairs), _BATCH)]
    rows, time_again = list[Row](), partial(_rows, visits, _LONGER * arguments.time_limit, seed)
    with routing.processes(arguments.jobs) as pool:
        for batch_rows in (pool.map if pool else map)(partial(_rows, visits, arguments.time_limit, seed), batches):
            rows += batch_rows
            options.progress(f"{len(rows)} of {len(pairs)} pairs")
            results.keep("Every pair of rules", rows)
    slowdowns = sorted(zip((row["slowdown"] for row in rows), pairs, strict=True), reverse=True)
    if slowdowns:
        suspects = [pair for _, pair in slowdowns[: 2 * _WORST]]
        rows = [row for k in range(0, len(suspects), _BATCH) for row in time_again(suspects[k : k + _BATCH])]
        worst = sorted(rows, key=lambda row: -row["slowdown"])[:_WORST]
        median = slowdowns[len(slowdowns) // 2][0]
        results.show(f"The slowest of {len(pairs)} pairs, whose median slowdown is {median:.1f}", worst)

    sets = _largest_sets(rules)
    rows = time_again(list(sets.values()))
    for row, (name, chosen) in zip(rows, sets.items(), strict=True):
        with warnings.catch_warnings(action="ignore"):
            larger = _first_routes(mixed_day(_GROWTH * visits, chosen, seed), seed)
        row.update({"rules": f"{name} ({len(chosen)})", f"for {_GROWTH} times the visits (s)": larger})
    results.show("All rules together", rows)
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `pairs` and its options."""
    parser = commands.add_parser("pairs", help="time the search under each pair of rules, and under all together")
    parser.add_argument("--rules", type=options.names(RULES), help=f"some of {', '.join(RULES)}; default: all")
    parser.add_argument("--visits", type=at_least(20), default=1000, metavar="N", help="default: 1000")
    parser.add_argument("--time-limit", type=amount, default=0.3, metavar="S", help="for each pair; default: 0.3")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    parser.add_argument("--jobs", type=at_least(1), default=1, metavar="N", help="runs at a time, each on one thread")
    options.add_json(parser)
    parser.set_defaults(action=_run)
