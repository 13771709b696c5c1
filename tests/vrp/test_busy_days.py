"""Routes of some twenty stops with few windows, so that a shipment has hundreds of insertions to check."""

import dataclasses
import random

import pytest

from bulk import bulk
from problems import solved
from sdtn_vrp import Break, Link, Problem, Reload, Rest, Shipment, Transfer, Vehicle, Visit

SIZE = 120


def with_an_empty_van_at_lunch(seed):
    rng = random.Random(seed)
    lunch = Break("lunch", 30, windows=[(150, 200)], may_skip=False, max_load=0)
    return Problem(
        locations=[(rng.randrange(50), rng.randrange(50)) for _ in range(SIZE + 1)],
        vehicles=[Vehicle("van", 0, 0, count=6, shift=(0, 500), capacity=100, breaks=[lunch])],
        visits=[Visit(f"c{k}", k + 1, service=10) for k in range(SIZE)],
        shipments=[Shipment(f"c{k}", f"c{k + 1}", 1) for k in range(0, SIZE, 2)],
    )


@pytest.mark.parametrize("seed", range(bulk(6)))
def test_checks_in_the_middle_of_a_walk_leave_its_route_whole(seed):
    assert solved(with_an_empty_van_at_lunch(seed), 300).unassigned == ()


def busy_day(seed):
    """Each rule is in some."""
    rng, day = random.Random(seed), with_an_empty_van_at_lunch(seed)

    def some(**options):
        return {key: value for key, value in options.items() if rng.random() < 0.3}

    reloads, slow = some(reloads=[Reload("yard", 0)]), some(traffic={"from": [0, 100, 200], "speeds": [[1, 0.5, 1]]})
    lunch = dataclasses.replace(day.vehicles[0].breaks[0], max_load=rng.choice([None, 0, 2]))
    van = dataclasses.replace(
        day.vehicles[0],
        breaks=rng.choice([[], [lunch], [lunch]]),
        reloads=["yard"] * len(reloads),
        **some(capacity=6, duration_cost=1, max_duration=400, max_distance=200, overtime=[(300, 1)]),
        **({} if slow else some(rest=Rest(60, 15))),
    )
    shipped, keys = rng.choice([40, 80, SIZE]), some(setup=5, due=250, windows=[(50, 150), (250, 400)], release=100)
    visits = [
        dataclasses.replace(visit, demand=int(k >= shipped), **some(**keys)) for k, visit in enumerate(day.visits)
    ]
    return dataclasses.replace(
        day,
        vehicles=[van],
        visits=visits,
        shipments=[dataclasses.replace(own, **some(max_ride=120)) for own in day.shipments[: shipped // 2]],
        **some(links=[Link(f"c{k}", f"c{k + 1}", 0, 20, "different") for k in range(shipped, SIZE, 8)]),
        **some(transfers=[Transfer("hub", 1, service=2)]),
        **reloads,
        **slow,
    )


@pytest.mark.parametrize("seed", range(bulk(36)))
def test_a_busy_day_keeps_every_rule(seed):
    assert len(solved(busy_day(seed), 100, seed=seed).unassigned) < SIZE / 2
