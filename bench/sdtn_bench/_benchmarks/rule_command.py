"""sdtn-bench rule: what a rule of the user's own costs, and last in, first out beside OR-Tools' policy for that."""

import argparse

import sdtn_vrp
from sdtn._cli.command import amount, at_least
from sdtn._extras import require
from sdtn_bench._benchmarks import routing
from sdtn_bench._benchmarks.routing_suites import SUITES, Case, cases
from sdtn_bench._common import options
from sdtn_bench._common.tables import Row, summarized
from sdtn_bench._peers import or_tools
from sdtn_vrp import Problem
from sdtn_vrp._model.rule import RuleFunction
from sdtn_vrp._ticks import Ticks


def _last_in_first_out(problem: Problem) -> RuleFunction:
    delivery_of = {shipment.pickup: shipment.delivery for shipment in problem.shipments}

    def rule(vehicle: str, visits: tuple[str, ...]) -> bool:
        stack = []
        for visit in visits:
            if visit in delivery_of:
                stack.append(delivery_of[visit])
            elif stack.pop() != visit:
                return False
        return True

    return rule


def _compare(case: Case, compiled: RuleFunction, seconds: float, seed: int) -> Row:
    problem, rule = case.problem, _last_in_first_out(case.problem)
    usual, python, numba = (
        sdtn_vrp.solve(problem, seconds, seed=seed, rule=own).iterations for own in (None, lambda *_: True, compiled)
    )
    ours = routing.judged(problem, sdtn_vrp.solve(problem, seconds, seed=seed, rule=rule), rule)
    plan = or_tools.solve(ticks := Ticks.read(problem), seconds, seed, last_in_first_out=True)
    theirs = routing.judged(problem, routing.untimed(ticks, plan), rule)
    return {
        "instance": case.name,
        "iterations from Python": python / max(usual, 1),
        "from Numba": numba / max(usual, 1),
        "sdtn vehicles": ours.vehicles,
        "sdtn": ours.note or ours.cost,
        "ortools vehicles": theirs.vehicles,
        "ortools": theirs.note or theirs.cost,
        "vehicles %": theirs.vehicles and routing.excess(ours.vehicles, theirs.vehicles),
        "distance %": theirs.cost and routing.excess(ours.cost, theirs.cost),
    }


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    if not (batch := cases([path for suite in arguments.suites for path in SUITES[suite].paths(arguments.data)])):
        raise ValueError(f"no problems under {arguments.data}; set --data")
    require("ortools", "peers")
    compiled = require("numba", "numba").njit(lambda vehicle, visits: True)
    sdtn_vrp.solve(batch[0].problem, iterations=0, rule=compiled)  # compiles it
    title, rows = f"rule, {arguments.time_limit:g} s each", []
    for case in batch:
        rows.append(_compare(case, compiled, arguments.time_limit, arguments.seed))
        options.progress(case.name)
        results.keep(title, rows)
    summary = summarized(title, rows, "iterations from Python", "from Numba", "vehicles %", "distance %")
    results.show(title, rows, routing.means(rows), summary)
    return 0


def add(commands: options.Commands) -> None:
    suites = ["lilim-small", "lilim"]
    parser = commands.add_parser("rule", help="time a rule of your own, and compare last in, first out with OR-Tools")
    parser.add_argument("--suites", type=options.names(suites), default=suites, help=f"some of {','.join(suites)}")
    parser.add_argument("--time-limit", type=amount, default=5, metavar="S", help="for each run; default: 5")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    options.add_data(parser)
    options.add_json(parser)
    parser.set_defaults(action=_run)
