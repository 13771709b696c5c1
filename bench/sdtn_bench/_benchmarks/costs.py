"""The figures of penalties, on the networks of solved days with lunches, links, paid time and lateness."""

import random
import statistics
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import sdtn
import sdtn_vrp
from sdtn_bench._common.tables import Row
from sdtn_bench._common.timing import medians, seconds_of
from sdtn_bench._peers import linear
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._ticks.solutions import plan_of
from sdtn_vrp._timing.choices import choices_of
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.timetable import Timetable

_ITERATIONS = 2000


class Day(NamedTuple):
    name: str
    net: sdtn.Network
    legs: list[int]
    minute: int  # in ticks


def solved(name: str, problem: sdtn_vrp.Problem) -> Day:
    ticks = Ticks.read(problem)
    solution = sdtn_vrp.solve(problem, None, _ITERATIONS)
    table = Timetable(ticks, plan_of(ticks, solution))
    Pauses(table).stuck_route(choices_of(solution, ticks))
    table.add_prices()
    return Day(name, table.net, [leg for legs in table.legs for leg in legs], ticks.scale)


def convex(net: sdtn.Network) -> sdtn.Network:
    """With each point held to the domain that its cheapest schedule uses, since the peers can't choose one."""
    held = net.copy()
    for point, time in enumerate(net.cheapest_schedule(exact=False).tolist()):
        held.set_domains(point, [(low, high) for low, high in net.domains(point) if low <= time <= high])
    return held.copy()  # which has never had a gap


def _kinds(day: Day) -> dict[str, tuple[sdtn.Network, bool]]:
    return {"one": (convex(day.net), True), "all, not exact": (day.net.copy(), False), "all": (day.net.copy(), True)}


def _tighter_legs(day: Day, held: sdtn.Network, count: int) -> list[tuple[int, tuple[int, int, int]]]:
    """By up to half an hour. Only those that are feasible count, since the others need no cost."""
    rng, found = random.Random(0), []
    for leg in rng.choices(day.legs, k=count):
        a, b, w = held.constraint(leg)
        found.append((leg, (a, b, w - rng.randint(1, 30 * day.minute))))
    return [(leg, row) for leg, row in found if held.probe([row])]


def probes(day: Day, count: int) -> list[Row]:
    kinds = _kinds(day)
    held = kinds["one"][0]
    legs, highs = _tighter_legs(day, held, count), linear.Highs(held)

    def ours(net: sdtn.Network, exact: bool) -> list[int | None]:
        return [net.probe_cost([row], exact=exact) for _, row in legs]

    def theirs() -> list[int | None]:
        return [highs.probe_cost(leg, row[2]) for leg, row in legs]

    if ours(held, True) != theirs():
        raise AssertionError(f"HiGHS gives other costs on {day.name}")
    works: dict[str, Callable[[], object]] = {name: partial(ours, *kind) for name, kind in kinds.items()}
    times = medians(works | {"peer": theirs})
    return [
        {"day": day.name, "points": held.num_points, "domains": name, "ours (µs)": 1e6 * times[name] / len(legs)}
        | {"HiGHS (µs)": 1e6 * times["peer"] / len(legs), "ratio": times["peer"] / times[name]}
        for name in kinds
    ]


def _insert_and_remove(day: Day, net: sdtn.Network, exact: bool, count: int) -> None:
    """A visit of ten minutes that is due at once goes on a leg, and leaves it again. Nothing is rolled back."""
    rng, legs = random.Random(0), list(day.legs)
    with net.trial():
        for place in rng.choices(range(len(legs)), k=count):
            p, q, w = net.constraint(legs[place])
            x = net.add_point()
            if net.can_insert(x, legs[place], -w, 10 * day.minute):
                net.add_penalty(x, None, net.earliest(p), 10)
                net.insert(x, legs[place], -w, 10 * day.minute)
                net.least_cost(exact)
                legs[place] = net.add_constraint(p, q, w)
            net.remove_point(x)
            net.least_cost(exact)


def scaling(small: Day, large: Day, count: int) -> list[Row]:
    rows: list[Row] = []
    for name in _kinds(small):
        works: dict[str, Callable[[], object]] = {}
        for day in (small, large):
            net, exact = _kinds(day)[name]
            net.least_cost(exact)
            works[day.name] = partial(_insert_and_remove, day, net, exact, count)
        times = medians(works)
        rows.append(
            {"domains": name}
            | {f"{own} (µs)": 1e6 * seconds / count for own, seconds in times.items()}
            | {"ratio": times[large.name] / times[small.name]}
        )
    return rows


def first_cost(day: Day) -> Row:
    """Neither side's time includes building its network."""
    held, timings = convex(day.net), []
    for _ in range(9):
        net, flow = held.copy(), linear.min_cost_flow(held)
        timings.append((seconds_of(net.least_cost), seconds_of(flow.solve)))
        if net.least_cost() != -flow.optimal_cost():
            raise AssertionError(f"OR-Tools gives another cost on {day.name}")
    ours, theirs = map(statistics.median, zip(*timings, strict=True))
    row: Row = {"day": day.name, "points": held.num_points, "ours (ms)": 1e3 * ours}
    return row | {"OR-Tools (ms)": 1e3 * theirs, "ratio": theirs / ours}
