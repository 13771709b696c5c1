"""sdtn-bench rests: long days with drivers' rests, beside the same without the rule and with breaks at fixed times."""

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
_LEEWAY = 30  # of a break at a fixed time, which must not fall in a service


def _with(problem: Problem, **keys: Any) -> Problem:
    return dataclasses.replace(problem, vehicles=[dataclasses.replace(own, **keys) for own in problem.vehicles])


def _fixed_breaks(shift: float) -> list[Break]:
    """As far apart as they can be while each route with them obeys the rule."""
    period = _RULE.after_driving + _RULE.duration - _LEEWAY
    latest = itertools.takewhile(lambda time: time < shift, itertools.count(_RULE.after_driving, period))
    return [Break(f"rest {k}", _RULE.duration, after=(time - _LEEWAY, time)) for k, time in enumerate(latest, 1)]


def _compare(visits: int, pay: int, seconds: float, seed: int) -> Row:
    """A tenth of the visits are linked."""
    day = _with(sdtn_vrp.generate(visits - visits // 20, share=1 / 19, rest=_RULE, seed=seed), duration_cost=pay)
    others = _with(day, rest=None), _with(day, rest=None, breaks=_fixed_breaks(day.vehicles[0].shift[1] or 0))
    ours, free, fixed = (routing.run_one(problem, routing.OURS, seconds, seed) for problem in (day, *others))
    return {
        "visits": len(day.visits),
        "paid": "yes" if pay else "no",
        "rests": sum(len(route.rests) for route in ours.solution.routes),
        "iterations, of those without the rule": ours.solution.iterations / max(free.solution.iterations, 1),
        "cost": ours.note or ours.cost,
        "at fixed times": fixed.note or fixed.cost,
        "change %": fixed.cost and routing.excess(ours.cost, fixed.cost),
    }


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    seconds = arguments.time_limit
    rows = [_compare(visits, pay, seconds, arguments.seed) for visits in (200, 1000) for pay in (0, 1)]
    results.show(f"rests, {seconds:g} s each", rows, routing.means(rows))
    return 0


def add(commands: options.Commands) -> None:
    parser = commands.add_parser("rests", help="compare drivers' rests with no rule, and with breaks at fixed times")
    parser.add_argument("--time-limit", type=amount, default=10, metavar="S", help="for each run; default: 10")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    options.add_json(parser)
    parser.set_defaults(action=_run)
