"""Times the engine's least cost and cost probes against HiGHS and OR-Tools, for `sdtn-bench engine`.

The networks are those of solved routing problems with lunch breaks, links, paid time and lateness. Their costs are
penalties: soft constraints that cost a rate for each tick by which they are violated.
"""

import json
import random
import statistics
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import sdtn
import sdtn_vrp
from sdtn._io import reading
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import medians, seconds_of
from sdtn_bench._peers import linear
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.solutions import routing_of_solution
from sdtn_vrp._timing.choices import choices_of
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.timetable import Timetable

_ITERATIONS = 2000  # The search that makes the routes runs this many iterations.
_PEER_SECONDS = 8  # HiGHS gets this long for an integer program.


class SolvedProblem(NamedTuple):
    """Holds the network of a solved routing problem, with its breaks and penalties."""

    name: str
    net: sdtn.Network
    legs: list[int]  # These are the handles of the constraints between consecutive stops, of all routes.
    minute: int  # This is the number of ticks in a minute.


def solved(name: str, problem: sdtn_vrp.Problem) -> SolvedProblem:
    """Solves a problem whose unit of time is the minute, and returns the network of its routes."""
    ticks = Ticks.read(problem)
    solution = sdtn_vrp.solve(problem, None, _ITERATIONS)
    timetable = Timetable(ticks, routing_of_solution(ticks, solution))
    Pauses(timetable).stuck_route(choices_of(solution, ticks))  # This adds the solution's breaks to the network.
    timetable.add_prices()
    return SolvedProblem(name, timetable.net, [leg for legs in timetable.legs for leg in legs], ticks.scale)


def convex(net: sdtn.Network) -> sdtn.Network:
    """Returns a copy of the network with one domain for each point, since the peers can't choose among several.

    That is the domain which the point uses in `cheapest_schedule(exact=False)`.
    """
    restricted = net.copy()
    for point, time in enumerate(net.cheapest_schedule(exact=False).tolist()):
        restricted.set_domains(point, [(low, high) for low, high in net.domains(point) if low <= time <= high])
    return restricted.copy()  # Unlike the edited network, its copy has never had a point with several domains.


def _variants(case: SolvedProblem) -> dict[str, tuple[sdtn.Network, bool]]:
    """Returns the three variants that are timed, each as a new copy of the network and the `exact` argument for it.

    The keys are the labels in the column "domains": one domain for each point, or all of them with an inexact or an
    exact cost.
    """
    return {"one": (convex(case.net), True), "all, not exact": (case.net.copy(), False), "all": (case.net.copy(), True)}


def _tighter_legs(case: SolvedProblem, net: sdtn.Network, count: int) -> list[tuple[int, tuple[int, int, int]]]:
    """Draws `count` random legs, and returns each as its handle and a constraint (a, b, w) up to half an hour tighter.

    Constraints that would make `net` infeasible are left out, since they have no cost to compute.
    """
    rng, tightened = random.Random(0), []
    for leg in rng.choices(case.legs, k=count):
        a, b, w = net.constraint(leg)
        tightened.append((leg, (a, b, w - rng.randint(1, 30 * case.minute))))
    return [(leg, row) for leg, row in tightened if net.probe([row])]


def probes(case: SolvedProblem, count: int) -> list[Row]:
    """Returns a row for each variant, with the time of `probe_cost` for a tighter leg against that of HiGHS.

    HiGHS always gets the variant with one domain for each point, and must give the same costs as we do there.
    """
    variants = _variants(case)
    convex_net = variants["one"][0]
    legs, highs = _tighter_legs(case, convex_net, count), linear.Highs(convex_net)

    def run_ours(net: sdtn.Network, exact: bool) -> list[int | None]:
        return [net.probe_cost([row], exact=exact) for _, row in legs]

    def run_highs() -> list[int | None]:
        return [highs.probe_cost(leg, row[2]) for leg, row in legs]

    if run_ours(convex_net, True) != run_highs():
        raise AssertionError(f"HiGHS gives other costs on {case.name}")
    works: dict[str, Callable[[], object]] = {name: partial(run_ours, *variant) for name, variant in variants.items()}
    times = medians(works | {"peer": run_highs})
    return [
        {"day": case.name, "points": convex_net.num_points, "domains": name, "ours (µs)": 1e6 * times[name] / len(legs)}
        | {"HiGHS (µs)": 1e6 * times["peer"] / len(legs), "ratio": times["peer"] / times[name]}
        for name in variants
    ]


def _insert_and_remove(case: SolvedProblem, net: sdtn.Network, exact: bool, count: int) -> None:
    """Inserts a visit on a random leg and removes it again, `count` times, and asks for the least cost after each edit.

    The visit takes ten minutes, and is due at the earliest start of the stop before it. It is inserted only where it is
    feasible. The removal is an edit too: nothing is rolled back until the loop ends.
    """
    rng, legs = random.Random(0), list(case.legs)
    with net.trial():
        for leg_index in rng.choices(range(len(legs)), k=count):
            p, q, w = net.constraint(legs[leg_index])
            x = net.add_point()
            # The leg's whole delay, which is -w, comes before the visit, and its ten minutes come after.
            if net.can_insert(x, legs[leg_index], -w, 10 * case.minute):
                net.add_penalty(x, None, net.earliest(p), 10)
                net.insert(x, legs[leg_index], -w, 10 * case.minute)
                net.least_cost(exact)
                # The insertion replaced the leg's constraint, and removing x won't bring it back.
                legs[leg_index] = net.add_constraint(p, q, w)
            net.remove_point(x)
            net.least_cost(exact)


def scaling(small: SolvedProblem, large: SolvedProblem, count: int) -> list[Row]:
    """Returns a row for each variant, with the time of an insertion and a removal in a small and in a large network."""
    rows: list[Row] = []
    for name in _variants(small):
        works: dict[str, Callable[[], object]] = {}
        for case in (small, large):
            net, exact = _variants(case)[name]
            net.least_cost(exact)
            works[case.name] = partial(_insert_and_remove, case, net, exact, count)
        times = medians(works)
        rows.append(
            {"domains": name}
            | {f"{case_name} (µs)": 1e6 * seconds / count for case_name, seconds in times.items()}
            | {"ratio": times[large.name] / times[small.name]}
        )
    return rows


def first_cost(case: SolvedProblem) -> Row:
    """Returns a row with the time of the first `least_cost` of a network, against OR-Tools' minimum-cost flow.

    Both get one domain for each point, and neither time includes building the network.
    """
    convex_net, timings = convex(case.net), []
    for _ in range(9):
        net, flow = convex_net.copy(), linear.min_cost_flow(convex_net)
        timings.append((seconds_of(net.least_cost), seconds_of(flow.solve)))
        if net.least_cost() != -flow.optimal_cost():
            raise AssertionError(f"OR-Tools gives another cost on {case.name}")
    our_seconds, peer_seconds = map(statistics.median, zip(*timings, strict=True))
    row: Row = {"day": case.name, "points": convex_net.num_points, "ours (ms)": 1e3 * our_seconds}
    return row | {"OR-Tools (ms)": 1e3 * peer_seconds, "ratio": peer_seconds / our_seconds}


def read_priced(path: Path) -> sdtn.Network:
    """Reads a network from a JSON file with the lists `domains`, `constraints` and `penalties`, as `Network` takes
    them.
    """
    content, net = json.loads(reading.read_bytes(path)), sdtn.Network()
    for domains in content["domains"]:
        net.add_point(domains)
    for row in content["constraints"]:
        net.add_constraint(*row)
    for row in content["penalties"]:
        net.add_penalty(*row)
    return net


def bounds(name: str, net: sdtn.Network) -> Row:
    """Returns a row that compares `cost_bounds` and `least_cost` with HiGHS's integer program over all domains.

    `cost_bounds` gets its default number of branches, halved until it takes at most a tenth of HiGHS's time.
    """
    peer_cost, is_proved, peer_seconds = linear.least_cost_over_domains(net, _PEER_SECONDS)
    branches = 1000
    while branches and seconds_of(partial(net.copy().cost_bounds, branches)) > peer_seconds / 10:
        branches //= 2
    low, high = net.copy().cost_bounds(branches)
    times = medians({"bounds": lambda: net.copy().cost_bounds(branches), "exact": lambda: net.copy().least_cost()}, 3)
    return {
        "network": name,
        "points": net.num_points,
        "HiGHS": peer_cost,
        "proved": "yes" if is_proved else "no",
        "HiGHS (ms)": 1e3 * peer_seconds,
        "branches": branches,
        "low": low,
        "high": high,
        "cost_bounds (ms)": 1e3 * times["bounds"],
        "ratio": peer_seconds / times["bounds"],
        "least_cost": net.copy().least_cost(),
        "least_cost (ms)": 1e3 * times["exact"],
    }
