"""Implements `sdtn-bench rule`, which measures a user's rule: a function that says whether a route is allowed.

It measures how much a rule that allows every route slows the search, in Python and in Numba. It also compares last in,
first out as a rule in Python with OR-Tools' built-in policy for that.
"""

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
    """Returns a rule that allows a route only if each delivery is of the shipment on board that was picked up last.

    Every visit of the problem must belong to a shipment.
    """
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


def _compare(case: Case, numba_rule: RuleFunction, seconds: float, seed: int) -> Row:
    """Returns the row of one case, with the search's speed under a rule, and our routes against those of OR-Tools.

    The speed is the number of iterations under a rule that allows every route, as a share of the number without a rule.
    `numba_rule` is such a rule, compiled. For the routes, both solvers must deliver last in, first out.
    """
    problem, rule = case.problem, _last_in_first_out(case.problem)
    iterations_without_rule = sdtn_vrp.solve(problem, seconds, seed=seed, rule=None).iterations
    python_iterations = sdtn_vrp.solve(problem, seconds, seed=seed, rule=lambda *_: True).iterations
    numba_iterations = sdtn_vrp.solve(problem, seconds, seed=seed, rule=numba_rule).iterations
    ours = routing.judged(problem, sdtn_vrp.solve(problem, seconds, seed=seed, rule=rule), rule)
    peer_routes = or_tools.solve(ticks := Ticks.read(problem), seconds, seed, last_in_first_out=True).routes
    peer = routing.judged(problem, routing.untimed(ticks, peer_routes), rule)
    return {
        "instance": case.name,
        "iterations from Python": python_iterations / max(iterations_without_rule, 1),
        "from Numba": numba_iterations / max(iterations_without_rule, 1),
        "sdtn vehicles": ours.vehicles,
        "sdtn": ours.note or ours.cost,
        "ortools vehicles": peer.vehicles,
        "ortools": peer.note or peer.cost,
        "vehicles %": peer.vehicles and routing.excess(ours.vehicles, peer.vehicles),
        "distance %": peer.cost and routing.excess(ours.cost, peer.cost),
    }


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Compares every case of the chosen suites, saves the table after each, and shows it at the end."""
    if not (batch := cases([path for suite in arguments.suites for path in SUITES[suite].paths(arguments.data)])):
        raise ValueError(f"no problems under {arguments.data}; set --data")
    require("ortools", "peers")
    numba_rule = require("numba", "numba").njit(lambda vehicle, visits: True)
    sdtn_vrp.solve(batch[0].problem, iterations=0, rule=numba_rule)  # Numba compiles the rule here, before any timing.
    title, rows = f"rule, {arguments.time_limit:g} s each", []
    for case in batch:
        rows.append(_compare(case, numba_rule, arguments.time_limit, arguments.seed))
        options.progress(case.name)
        results.keep(title, rows)
    summary = summarized(title, rows, "iterations from Python", "from Numba", "vehicles %", "distance %")
    results.show(title, rows, routing.means(rows), summary)
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `rule` and its options."""
    suites = ["lilim-small", "lilim"]
    parser = commands.add_parser("rule", help="time a rule of your own, and compare last in, first out with OR-Tools")
    parser.add_argument("--suites", type=options.names(suites), default=suites, help=f"some of {','.join(suites)}")
    parser.add_argument("--time-limit", type=amount, default=5, metavar="S", help="for each run; default: 5")
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")
    options.add_data(parser)
    options.add_json(parser)
    parser.set_defaults(action=_run)
