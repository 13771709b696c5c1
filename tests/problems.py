"""Small problems for the routing tests."""

import random
from pathlib import Path

from sdtn_vrp import Link, Problem, Vehicle, Visit, Weights

KITCHENS = Path(__file__).parent.parent / "docs" / "examples" / "kitchens.json"


def on_a_line(visits, vehicles=None, links=(), **options):
    """Location k lies at 10 k, and the depot at 0."""
    vehicles = vehicles or [Vehicle("van", 0, 0)]
    return Problem(locations=[(10 * k, 0) for k in range(6)], vehicles=vehicles, visits=visits, links=links, **options)


def random_problem(seed, size):
    """Every feature of the model at once. Half of the matrices break the triangle inequality."""
    rng = random.Random(seed)
    places = range(size + 2)

    def matrix():
        return [[rng.choice([1, 3, 8, 20, 45]) * (a != b) for b in places] for a in places]

    def windows():
        cuts = sorted(rng.sample(range(200), 2 * rng.randint(1, 3)))
        return rng.choice([[(None, None)], [(cuts[0], None)], *[list(zip(cuts[::2], cuts[1::2], strict=True))] * 3])

    vehicles = [
        Vehicle(
            f"v{k}",
            rng.randrange(2),
            rng.randrange(2),
            count=rng.randint(1, 1 + size // 5),
            capacity=rng.choice([None, 8, 20.5]),
            shift=rng.choice([(0, None), (0, 260), (20, 220)]),
            max_duration=rng.choice([None, 90, 150]),
            skills=rng.choice([["a"], ["b"], ["a", "b"]]),
            fixed_cost=rng.choice([0, 15]),
        )
        for k in range(2)
    ]
    visits = [
        Visit(
            f"c{k}",
            rng.choice(places),
            service=rng.choice([0, 2.5, 10]),
            demand=rng.choice([0, 1.5, 4]),
            skill=rng.choice([None, None, "a", "b"]),
            windows=windows(),
            due=rng.choice([None, rng.randrange(120)]) if seed % 3 == 0 else None,
        )
        for k in range(size)
    ]
    links = [
        Link(
            *(visit.id for visit in rng.sample(visits, 2)),
            *rng.choice([(0, 0), (0, 15), (10, 80), (-20, 20), (5, None), (None, None)]),
            rng.choice(["any", "same", "different"]),
        )
        for _ in range(rng.randint(0, 1 + size // 4))
    ]
    travel = {"locations": [(rng.uniform(0, 40), rng.uniform(0, 40)) for _ in places]}
    if seed % 2:
        travel = {"distances": matrix(), "durations": rng.choice([None, matrix()])}
    weights = Weights(rng.choice([1, 0.5]), rng.choice([1, 3]), rng.choice([0, 2]))
    rounding = {"decimals": rng.randrange(3), "rounding": rng.choice(["down", "nearest"])}
    return Problem(vehicles=vehicles, visits=visits, links=links, weights=weights, **travel, **rounding)
