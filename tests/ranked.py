"""Problems that are built around their best answer, in which what ranks first must displace many lesser visits.

Each function returns the problem, the visits that every best solution serves, and routes that serve the others.
`python tests/ranked.py SEEDS` tries them all.
"""

import dataclasses
import random
import sys

from sdtn_vrp import Break, Link, Problem, Route, Shipment, Solution, Stop, Vehicle, Visit, solve


class Day:
    """Vans that are full of small visits."""

    def __init__(self, seed, size):
        self.rng = rng = random.Random(seed)
        self.vans = rng.choice([2, 3, 5]) if size >= 40 else 2
        self.each = size // self.vans
        self.locations = [(0, 0), *((rng.uniform(-9, 9), rng.uniform(-9, 9)) for _ in range(size + 10))]
        self.lesser, self.greater = rng.choice(
            [
                ({}, {"priority": 1}),
                ({"prize": 500}, {}),
                ({"priority": 1}, {"priority": size}),
                ({"prize": 500}, {"prize": 2000 * size}),
            ]
        )

    def place(self):
        return self.rng.randrange(1, len(self.locations))

    def small(self, **options):
        return [Visit(f"s{k}", self.place(), **self.lesser, **options) for k in range(self.vans * self.each)]

    def large(self, count, **options):
        return [Visit(f"L{k}", self.place(), **self.greater, **options) for k in range(count)]

    def built(self, small, large, van, **parts):
        vehicles = [Vehicle("van", 0, 0, count=self.vans, **van)]
        problem = Problem(locations=self.locations, vehicles=vehicles, visits=[*small, *large], **parts)
        routes = [small[k : k + self.each] for k in range(0, len(small), self.each)]
        return problem, large, [Route("van", [Stop(visit.id) for visit in route]) for route in routes]


def by_load(day):
    return day.built(day.small(demand=1), day.large(day.vans, demand=day.each), {"capacity": day.each})


def by_time(day):
    shift = 130 * day.each + 30
    return day.built(day.small(service=100), day.large(day.vans, service=shift - 40), {"shift": (0, shift)})


def by_windows(day):
    """Each large visit has one start, and lasts as long as half of the small ones."""
    small = day.small(service=70)
    small = [dataclasses.replace(v, windows=[(100 * (k % day.each) + 20,) * 2]) for k, v in enumerate(small)]
    start = 100 * day.rng.randrange(day.each // 2) + 20
    return day.built(small, day.large(day.vans, service=50 * day.each, windows=[(start, start)]), {})


def by_links(day):
    """The large visits need two vans at once. The small ones are linked in pairs across the vans."""
    small, large = day.small(demand=1), day.large(2, demand=day.each)
    links = [Link(a.id, b.id, None, None, "different") for a, b in zip(small[: day.each // 2], small[day.each :])]  # noqa: B905
    return day.built(small, large, {"capacity": day.each}, links=[*links, Link("L0", "L1", 0, 0, "different")])


def by_shipments(day):
    """A large shipment fills a van from the morning to the evening."""
    day.each -= day.each % 2
    small, evening = day.small(windows=[(100, 100 + 30 * day.each)]), 200 + 30 * day.each
    large = day.large(2 * day.vans)
    large = [dataclasses.replace(v, windows=[(evening, None) if k % 2 else (0, 20)]) for k, v in enumerate(large)]
    shipments = [Shipment(a.id, b.id, 1) for a, b in zip(small[::2], small[1::2], strict=True)]
    shipments += [Shipment(a.id, b.id, 9) for a, b in zip(large[::2], large[1::2], strict=True)]
    return day.built(small, large, {"capacity": 9}, shipments=shipments)


def by_a_working_day(day):
    shift = 130 * day.each + 90
    van = {"max_duration": shift, "breaks": [Break("lunch", 60, windows=[(0, 150)], may_skip=False)]}
    return day.built(day.small(service=100), day.large(day.vans, service=shift - 100), van)


def by_a_chain(day):
    """The one van that can serve "L1" is full of "L0", which ranks no lower and needs all of another van."""
    small, (first, second) = day.small(demand=1), day.large(2, demand=day.each)
    problem, large, routes = day.built(
        small, [first, dataclasses.replace(second, skill="lift")], {"capacity": day.each}
    )
    crane = Vehicle("crane", 0, 0, capacity=day.each, skills=["lift"])
    return (
        dataclasses.replace(problem, vehicles=[*problem.vehicles, crane]),
        large,
        [*routes, Route("crane", [Stop("L0")])],
    )


def by_numbers(day):
    """The other way round: all of a van's small visits together outrank one large one."""
    day.lesser, day.greater = day.rng.choice(
        [({"priority": 1}, {"priority": day.each - 1}), ({"prize": 500}, {"prize": 400 * day.each})]
    )
    small, large = day.small(demand=1), day.large(day.vans, demand=day.each)
    problem, _, _ = day.built(small, large, {"capacity": day.each})
    return problem, small, [Route("van", [Stop(visit.id)]) for visit in large]


KINDS = [by_load, by_time, by_windows, by_links, by_shipments, by_a_working_day, by_a_chain, by_numbers]


def missing(kind, seed, iterations=1500):
    """What a search leaves out of the best answer. With an odd seed it starts from the worse routes."""
    problem, wanted, worse = kind(Day(seed, [20, 50, 100, 200][seed // 2 % 4]))
    solution = solve(problem, iterations=iterations, seed=seed, initial=Solution(worse) if seed % 2 else None)
    return problem, solution, [visit.id for visit in wanted if visit.id in solution.unassigned]


if __name__ == "__main__":
    for kind in KINDS:
        print(kind.__name__, "fails on", [seed for seed in range(int(sys.argv[1])) if missing(kind, seed)[2]])
