"""Routes of sixty visits and more, whose stretches are turned round, and problems in which no time can bind."""

import dataclasses
import math
import random

import pytest

from bulk import bulk
from problems import solved
from sdtn_vrp import Break, Link, Lock, Problem, Reload, Rest, Shipment, Vehicle, Visit, check, read, solve

SIZE = 140


def test_a_thousand_stops_come_near_their_optimum(data):
    assert solved(read(data / "tours" / "pr1002.vrp.gz"), 150_000).cost < 1.025 * 259045


def long_day(seed):
    """Each rule is in some. From the seed 1,000 on, none of them is about time."""
    rng, is_timed = random.Random(seed), seed < 1000
    places = [(rng.randrange(100), rng.randrange(100)) for _ in range(SIZE + 1)]

    def some(value, otherwise=None, timed=False):
        return value if rng.random() < 0.3 and (is_timed or not timed) else otherwise

    def window():
        return [(opens := rng.randrange(1500), opens + rng.choice([60, 900]))]

    windows, dues, pickups = some(0.15, 0, True), some(0.1, 0, True), some(3, 0)
    visits = [
        Visit(
            f"c{k}",
            k + 1,
            service=rng.choice([0, 5]),
            demand=rng.randint(0, 2),
            pickup=rng.randint(0, pickups),
            windows=window() if rng.random() < windows else None,
            due=rng.randrange(1500) if rng.random() < dues else None,
        )
        for k in range(SIZE)
    ]
    pairs = [(f"c{k}", f"c{k + 1}") for k in range(10, 30, 2)]
    links = [Link(*pair, rng.choice([0, None]), None, rng.choice(["any", "same"])) for pair in pairs[:5]]
    reloads = some([Reload("yard", 0)], [])
    van = Vehicle(
        "van",
        0,
        some(None, 0),
        capacity=60 if reloads else some(130),
        reloads=[reload.id for reload in reloads],
        breaks=some([Break("lunch", 30, windows=[(300, 420)])], [], True),
        rest=some(Rest(270, 45), None, True),
        duration_cost=some(1, 0, True),
        max_duration=some(1600, None, True),
        locked=some([Lock("c0"), Lock("c1")], [], True),
    )
    one_way = [[round(math.dist(a, b) * (1.2 if a < b else 1)) for b in places] for a in places]
    return Problem(
        vehicles=[van, dataclasses.replace(van, id="spare", locked=[], fixed_cost=200)],
        visits=visits,
        links=some(links, [], True),
        shipments=some([Shipment(*pair, 2) for pair in pairs[5:]], []),
        reloads=reloads,
        **some({"distances": one_way}, {"locations": places}),
    )


@pytest.mark.parametrize("seed", range(bulk(60)))
def test_long_routes_keep_every_rule(seed):
    solution = solved(long_day(seed), 600, seed=seed)
    assert max(len(route.visits) for route in solution.routes) >= 60


def test_a_rule_of_your_own_is_asked_about_a_turned_stretch():
    def in_order(vehicle, visits):
        return (own := [visit for visit in visits if visit in ("c1", "c3", "c5", "c7", "c9")]) == sorted(own)

    problem = long_day(1001)
    solution = solve(problem, iterations=3000, rule=in_order)
    assert (solution.unassigned, check(problem, solution, rule=in_order).faults) == ((), [])


@pytest.mark.parametrize("seed", range(1000, 1000 + bulk(30)))
def test_where_no_time_binds_the_routes_are_those_of_a_search_with_every_check(seed, tmp_path):
    solution = solved(problem := long_day(seed), 300)
    assert solution.routes == solve(problem, iterations=300, trace=tmp_path / "trace").routes
