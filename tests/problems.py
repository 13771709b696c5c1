"""Small problems for the routing tests, and what those do with most of them."""

import dataclasses
import itertools
import math
import random
from pathlib import Path

import sdtn_vrp
from sdtn_vrp import Break, Link, Lock, Problem, Profile, Reload, Rest, Shipment, Vehicle, Visit, Weights, check, solve

CASES = Path(__file__).parent / "cases"
KITCHENS = Path(__file__).parent / "cases" / "kitchens.json"


def case(name):
    """Reads a problem of tests/cases."""
    return sdtn_vrp.read(next(CASES.glob(f"{name}.json*")))


def with_initial(name):
    """Reads a problem of tests/cases and the solution to start from."""
    return (problem := case(name)), sdtn_vrp.read_solution(CASES / f"{name}.initial.json", problem)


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


def _travel(rng, size):
    """Euclidean, nearly metric, with some very long legs, with legs that have no road, or all at random."""
    points, style = [(rng.randrange(30), rng.randrange(30)) for _ in range(size)], rng.randrange(5)

    def leg(a, b):
        length = round(math.dist(a, b) * rng.uniform(0.85, 1.15))
        odd = [length, length * rng.choice([3, 8]), None, rng.choice([1, 5, 20, 60, 200])][style - 1]
        return odd if rng.random() < (0, 0.3, 0.35, 1)[style - 1] else length

    def matrix():
        return [[0 if i == j else leg(a, b) for j, b in enumerate(points)] for i, a in enumerate(points)]

    return {"distances": matrix(), "durations": rng.choice([None, None, matrix()])} if style else {"locations": points}


def _fleet(rng):
    """Up to three kinds, of which the first may be listed one by one. Large vehicles tend to cost more."""
    vehicles = [
        Vehicle(
            f"v{k}",
            rng.randrange(2),
            rng.randrange(2),
            count=rng.randint(1, 3),
            capacity=rng.choice([None, 6 + 6 * k, 6 + 6 * k]),
            shift=rng.choice([(0, None), (0, 300), (30, 220)]),
            max_duration=rng.choice([None, None, 100, 150]),
            skills=rng.choice([["a"], ["b"], ["a", "b"]]),
            fixed_cost=rng.choice([0, 20, 100 + 70 * k]),
        )
        for k in range(rng.randint(1, 3))
    ]
    copies = [dataclasses.replace(vehicles[0], id=f"copy{k}", count=1) for k in range(rng.choice([0, 0, 0, 2]))]
    return copies + vehicles


def tiny_problem(seed, most_visits):
    """In whole numbers, for brute_force.py. Its links form trees, so groups of three and more are common."""
    rng = random.Random(seed)
    size, soft, skilled = rng.randint(most_visits - 3, most_visits), rng.random() < 0.25, rng.random() < 0.4

    def windows():
        opens = sorted(rng.sample(range(10, 220), rng.randint(1, 3)))
        return rng.choice([None, [(low, low + rng.choice([0, 10, 30, 50])) for low in opens]])

    visits = [
        Visit(
            f"c{k}",
            rng.choice([k + 2] * 5 + [2]),
            service=rng.choice([0, 5, 10, 20]),
            demand=rng.choice([0, 1, 3, 5]),
            skill=rng.choice([None, "a", "b"]) if skilled else None,
            windows=windows(),
            due=rng.randrange(40, 150) if soft else None,
        )
        for k in range(size)
    ]
    links = [
        Link(
            *rng.sample([f"c{k}", f"c{rng.randrange(k)}"], 2),
            *rng.choice([(0, 0), (0, 90), (0, None), (10, 80), (-20, 20), (None, None)]),
            rng.choice(["any", "same", "same", "different"]),
        )
        for k in rng.sample(range(1, size), min(rng.choice([0, 0, 1, 2, 3, 4]), size - 1))
    ]
    weights = Weights(1, rng.choice([1, 3]), rng.choice([0, 1]))
    return Problem(
        vehicles=_fleet(rng), visits=visits, links=links, weights=weights, decimals=0, **_travel(rng, size + 2)
    )


def with_loads(problem, seed):
    """The same with shipments, pickups, a second dimension or fewest vehicles, each in some of the problems."""
    rng = random.Random(seed)
    wide, collecting, bare = rng.random() < 0.4, rng.random() < 0.4, rng.random() < 0.5

    def load(first, seconds=(0, 1, 2)):
        return (first, rng.choice(seconds)) if wide else first

    ids = rng.sample([visit.id for visit in problem.visits], len(problem.visits))
    shipments = [
        Shipment(ids[2 * k], ids[2 * k + 1], load(rng.choice([0, 2, 4, 6])), rng.choice([None, 20, 45, 90]))
        for k in range(rng.randint(0, len(ids) // 2))
    ]
    shipped = set(ids[: 2 * len(shipments)])
    open_ended = {rng.choice([shipment.pickup, shipment.delivery]) for shipment in shipments}
    visits = [
        dataclasses.replace(
            visit,
            demand=0 if bare and visit.id in shipped else load(visit.demand),
            pickup=0 if (bare and visit.id in shipped) or not collecting else load(rng.choice([0, 2, 5])),
            windows=None if visit.id in open_ended else visit.windows,
        )
        for visit in problem.visits
    ]
    capacities = {vehicle.capacity: load(vehicle.capacity, (None, 2, 4)) for vehicle in problem.vehicles}
    return dataclasses.replace(
        problem,
        visits=visits,
        shipments=shipments,
        links=[link for link in problem.links if not bare or shipped.isdisjoint([link.first, link.second])],
        vehicles=[dataclasses.replace(vehicle, capacity=capacities[vehicle.capacity]) for vehicle in problem.vehicles],
        fewest_vehicles=rng.random() < 0.3,
    )


def _breaks(rng):
    opens, later = rng.randrange(20, 120), rng.randrange(10, 70)
    lunch = Break(
        "lunch", rng.choice([10, 30]), windows=[(opens, opens + rng.choice([0, 20, 50]))], may_skip=rng.random() < 0.6
    )
    rest = Break("rest", 15, after=(later, later + rng.choice([10, 60])), may_skip=rng.random() < 0.6)
    tea = Break("tea", 5, windows=[(180, 200), (230, 240)], may_skip=rng.random() < 0.8)
    return rng.choice([[], [lunch], [lunch], [rest], [tea, lunch], [tea, rest], [rest, lunch]])


def with_days(problem, seed, soft=False):
    """The same with some of: breaks, paid time, rates, limits, open routes, profiles, stakes, skills and locks."""
    rng = random.Random(seed)
    resting, paid, rated, limited, opened, mixed, ranked, prized, locked, standing = (
        rng.random() < 0.35 for _ in range(10)
    )
    size = len(problem.locations if problem.distances is None else problem.distances)
    bike = _travel(rng, size)
    profiles = {"bike": Profile(**bike)} if mixed and "distances" in bike else {}

    def changed(vehicle):
        options = [
            (resting, {"breaks": _breaks(rng)}),
            (paid, {"duration_cost": rng.choice([0, 1, 2])}),
            (rated, {key: rng.choice([0, 1, 2]) for key in ("distance_cost", "travel_cost", "service_cost")}),
            (
                limited,
                {
                    rng.choice(["max_distance", "max_travel"]): rng.choice([40, 80]),
                    "max_visits": rng.choice([None, 2, 3]),
                },
            ),
            (opened, rng.choice([{"start": None}, {"end": None}, {"start": None, "end": None}, {}])),
            (mixed, {"speed": rng.choice([0.5, 1, 2]), "profile": rng.choice([None, *profiles])}),
            (standing, {"drives_empty": rng.random() < 0.5}),
        ]
        return dataclasses.replace(vehicle, **{key: value for on, own in options if on for key, value in own.items()})

    visits = [
        dataclasses.replace(
            visit,
            priority=rng.choice([0, 1, 2.5]) * ranked,
            prize=rng.choice([None, 0, 15, 40, 90]) if prized else None,
            skills=rng.choice([[], [], [], [], ["a"], ["a", "b"]]) if mixed else [],
        )
        for visit in problem.visits
    ]
    vehicles = list(map(changed, problem.vehicles))
    taken = {*(s.delivery for s in problem.shipments), *(end for k in problem.links for end in (k.first, k.second))}
    taken |= {s.pickup for s in problem.shipments if any(s.delivery in (k.first, k.second) for k in problem.links)}
    free = [
        visit.id
        for visit in visits
        if visit.id not in taken and {visit.skill, *visit.skills} <= {None, *vehicles[0].skills}
    ]
    if locked and free:
        first, *second = rng.sample(free, min(len(free), rng.randint(1, 2)))
        locks = [Lock(first, rng.choice([None, 75, 110])), *map(Lock, second)]
        vehicles[0] = dataclasses.replace(vehicles[0], count=1, locked=locks)
    day = dataclasses.replace(problem, vehicles=vehicles, visits=visits, profiles=profiles)
    return with_soft_times(day, seed) if soft and seed // 1000 % 3 == 0 else day


def with_soft_times(problem, seed):
    rng = random.Random(seed)
    visits = [
        dataclasses.replace(
            visit,
            lateness_cost=rng.choice([0, 1, 3]),
            wanted_from=rng.choice([None, None, 60, 120]),
            earliness_cost=rng.choice([1, 2]),
        )
        for visit in problem.visits
    ]
    steps = [[], [(50, 1)], [(40, 1), (80, 2)]]
    vehicles = [dataclasses.replace(vehicle, overtime=rng.choice(steps)) for vehicle in problem.vehicles]
    return dataclasses.replace(problem, vehicles=vehicles, visits=visits)


def with_trips(problem, seed):
    """The same with some of: reloads, releases, set-ups, times by type, breaks with a max_load, and alternatives."""
    rng = random.Random(seed)
    reloading, released, setting, typed, light, choosing = (rng.random() < share for share in (0.6, *[0.35] * 5))
    sites = [Reload("yard", rng.randrange(2), service=rng.choice([0, 10])), Reload("dock", 2, windows=[(40, 160)])]
    sites = sites[: rng.choice([1, 1, 2]) * reloading]

    def visit(own):
        options = [
            (released, {"release": rng.choice([None, 30, 90])}),
            (setting, {"setup": rng.choice([0, 5, 15]), "location": rng.choice([own.location, 2, 3])}),
            (typed, {"service_by_type": {"crane": rng.choice([0, 25])}, "setup_by_type": {"cart": rng.choice([0, 8])}}),
        ]
        return dataclasses.replace(own, **{key: value for on, keys in options if on for key, value in keys.items()})

    def vehicle(own):
        small = (5, *own.capacity[1:]) if isinstance(own.capacity, tuple) else 5
        return dataclasses.replace(
            own,
            type=rng.choice([None, "crane", "cart"]),
            capacity=rng.choice([own.capacity, small]) if reloading and not own.locked else own.capacity,
            reloads=[site.id for site in sites if rng.random() < 0.8],
            max_trips=rng.choice([None, None, 2]),
            count=1 if reloading else own.count,
            breaks=[dataclasses.replace(pause, max_load=0 if light else None) for pause in own.breaks],
        )

    linked = {end for link in problem.links for end in (link.first, link.second)}
    linked |= {end for own in problem.shipments for end in (own.pickup, own.delivery)}
    free = [own.id for own in problem.visits if own.id not in linked]
    locked = {lock.id for own in problem.vehicles for lock in own.locked}
    ids = [*rng.sample(sorted(linked), bool(linked)), *(name for name in free if name not in locked)][:3]
    return dataclasses.replace(
        problem,
        visits=list(map(visit, problem.visits)),
        vehicles=list(map(vehicle, problem.vehicles)),
        reloads=sites,
        alternatives=[ids] if choosing and ids else [],
        setup_in_windows=rng.random() < 0.4,
    )


def with_rests(problem, seed):
    rng = random.Random(seed)
    rules = [None, *(Rest(limit, duration) for limit in (12, 25, 40, 70) for duration in (5, 15, 25))]
    vehicles = [dataclasses.replace(vehicle, rest=rng.choice(rules)) for vehicle in problem.vehicles]
    return dataclasses.replace(problem, vehicles=vehicles)


def _traffic(rng, table):
    """In any form, with legs on which leaving later would arrive sooner. The table has the usual durations."""
    places, times = range(len(table)), sorted(rng.sample(range(200), rng.randint(2, 5)))
    speeds = [[rng.choice([0.25, 0.5, 0.7, 1, 1, 1.5]) for _ in times] for _ in range(2)]
    if (form := rng.randrange(4)) == 0:
        return {"from": times, "speeds": speeds[:1]}
    if form == 1:
        return {"from": times, "speeds": speeds, "roads": [[rng.randrange(2) for _ in places] for _ in places]}

    def taken(a, b):
        return table[a][b] if table[a][b] == math.inf else round(table[a][b] * rng.choice([0.8, 1, 1, 1.5, 3]))

    if form == 2:
        return {"at": times, "durations": [[[taken(a, b) for b in places] for a in places] for _ in times]}
    legs = [(a, b) for a in places for b in places if table[a][b] < math.inf and rng.random() < 0.7]
    jumping = sorted([*times, times[1]])
    return {"legs": [(a, b, jumping, [time + taken(a, b) for time in jumping]) for a, b in legs]}


def with_traffic(problem, seed):
    """For the problem and for most of its profiles."""
    rng = random.Random(seed)

    def slowed(own):
        table = own.distances if own.durations is None else own.durations
        if table is None:
            table = [[math.dist(a, b) for b in own.locations] for a in own.locations]
        return _traffic(rng, [list(map(float, row)) for row in table])

    profiles = {
        name: dataclasses.replace(own, traffic=rng.choice([None, slowed(own), slowed(own)]))
        for name, own in problem.profiles.items()
    }
    return dataclasses.replace(problem, traffic=slowed(problem), profiles=profiles)


def any_day(seed, size, change=lambda problem, turn: problem):
    """One whose locks are not refused."""
    for turn in itertools.count(1000 * seed):
        problem = with_days(
            with_loads(random_problem(seed, size), seed) if seed % 2 else random_problem(seed, size), turn, True
        )
        problem = change(problem, turn)
        try:
            solve(problem, iterations=0)
        except ValueError as error:
            assert any(words in str(error) for words in ("locked stops", "drives_empty", "must do in any case"))
        else:
            return problem


def solved(problem, iterations=200, **options):
    solution = solve(problem, iterations=iterations, **options)
    assert check(problem, solution).faults == []
    return solution


def times(route):
    return route.start, *(stop.start for stop in route.visits), route.end
