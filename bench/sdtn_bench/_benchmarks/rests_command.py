"""Implements `sdtn-bench rests`, which measures the rule for drivers' rests on generated problems with long shifts.

The rule asks for a rest after so much driving. The search's speed is compared with that on the same problem without the
rule, and its cost with that of breaks at fixed times after the departure.
"""

import argparse
import dataclasses
import itertools
from typing import Any

import sdtn_vrp
from sdtn._cli.command import amount, at_least
from sdtn_bench._benchmarks import routing
from sdtn_bench._common import options
from sdtn_bench._common.tables import Row
from sdtn_vrp import Break, Problem, Rest

_RULE = Rest(after_driving=270, duration=45)
_LEEWAY = 30  # A break at a fixed time may start this much earlier, since it must not fall within a service.


def _with_vehicle_fields(problem: Problem, **fields: Any) -> Problem:
    """Returns the problem with these fields replaced in every vehicle."""
    return dataclasses.replace(
        problem, vehicles=[dataclasses.replace(vehicle, **fields) for vehicle in problem.vehicles]
    )


def _fixed_breaks(shift_length: float) -> list[Break]:
    """Returns breaks at fixed times after the departure, for a shift of this length.

    They are as far apart as they can be while every route with them obeys the rule for rests.
    """
    # From the earliest end of one break to the latest start of the next is then exactly the driving limit.
    period = _RULE.after_driving + _RULE.duration - _LEEWAY
    latest_starts = itertools.takewhile(lambda time: time < shift_length, itertools.count(_RULE.after_driving, period))
    return [Break(f"rest {k}", _RULE.duration, after=(time - _LEEWAY, time)) for k, time in enumerate(latest_starts, 1)]


def _compare(visits: int, pay: int, seconds: float, seed: int) -> Row:
    """Solves a generated problem with rests, without them and with fixed breaks, and returns a row about the three
    runs.

    The row has the iterations with rests as a share of those without the rule, and the percentage by which the cost
    with rests exceeds the cost with fixed breaks. A tenth of the visits are linked. `pay` is the cost of each unit of a
    route's duration.
    """
    generated = sdtn_vrp.generate(visits - visits // 20, share=1 / 19, rest=_RULE, seed=seed)
    with_rests = _with_vehicle_fields(generated, duration_cost=pay)
    without_rule = _with_vehicle_fields(with_rests, rest=None)
    with_breaks = _with_vehicle_fields(
        with_rests, rest=None, breaks=_fixed_breaks(with_rests.vehicles[0].shift[1] or 0)
    )
    problems = with_rests, without_rule, with_breaks
    rests_run, no_rule_run, breaks_run = (routing.run_one(problem, routing.OURS, seconds, seed) for problem in problems)
    iteration_ratio = rests_run.solution.iterations / max(no_rule_run.solution.iterations, 1)
    return {
        "visits": len(with_rests.visits),
        "paid": "yes" if pay else "no",
        "rests": sum(len(route.rests) for route in rests_run.solution.routes),
        "iterations, of those without the rule": iteration_ratio,
        "cost": rests_run.note or rests_run.cost,
        "at fixed times": breaks_run.note or breaks_run.cost,
        "change %": breaks_run.cost and routing.excess(rests_run.cost, breaks_run.cost),
    }


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Shows the comparison for 200 and for 1,000 visits, each with unpaid and with paid time."""
    seconds = arguments.time_limit
    rows = [_compare(visits, pay, seconds, arguments.seed) for visits in (200, 1000) for pay in (0, 1)]
    results.show(f"rests, {seconds:g} s each", rows, routing.means(rows))
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `rests` and its options."""
    parser = commands.add_parser("rests", help="compare drivers' rests with no rule, and with breaks at fixed times")
    parser.add_argument("--time-limit", type=amount, default=10, metavar="S", help="for each run; default: 10")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    options.add_json(parser)
    parser.set_defaults(action=_run)
