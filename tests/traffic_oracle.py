"""Tiny problems in traffic, driven tick by tick from every departure. Shares only the model with the solver."""

import functools
import itertools
import math
import random
from fractions import Fraction

import numpy as np

from sdtn_vrp import Problem, Vehicle, Visit

CLOSES = 160


def tiny_rush(seed):
    """In whole numbers, with speeds or with matrices by time. Either the duration is paid, or the driving."""
    rng = random.Random(seed)
    size = rng.randint(3, 5)
    places, times = range(size + 1), sorted(rng.sample(range(CLOSES), 4))

    def matrix(*choices):
        return [[rng.choice(choices) * (a != b) for b in places] for a in places]

    def windows():
        cuts = sorted(rng.sample(range(10, CLOSES), 4))
        return rng.choice([None, [cuts[::3]], [cuts[:2], cuts[2:]]])

    speeds = [[rng.choice([0.25, 0.5, 1, 1.5]) for _ in times] for _ in range(2)]
    by_speeds = {"from": times, "speeds": speeds, "roads": matrix(0, 1)}
    by_time = {"at": times, "durations": [matrix(4, 7, 9, 12) for _ in times]}
    if seed % 2 and min(b - a for a, b in itertools.pairwise(times)) < 8:  # leaving later would then arrive sooner
        by_time = by_speeds
    costs = {"travel_cost": 1} if seed % 3 == 0 else {"duration_cost": 1}
    van = Vehicle("van", 0, 0, count=2, shift=(0, CLOSES), max_duration=rng.choice([None, 70]), **costs)
    visits = [Visit(str(k), k, service=rng.choice([0, 5]), windows=windows()) for k in places[1:]]
    traffic = by_time if seed % 2 else by_speeds
    return Problem(vehicles=[van], visits=visits, distances=matrix(3, 5, 8, 13), traffic=traffic, decimals=0)


def arrival(problem, a, b, time):
    traffic = problem.traffic
    if traffic.speeds is None:
        points = [(at, Fraction(table[a, b])) for at, table in zip(traffic.at, traffic.durations, strict=True)]
        for (x, y), (next_x, next_y) in itertools.pairwise(points):
            if x <= time <= next_x:
                return time + math.ceil(y + (next_y - y) * (time - x) / (next_x - x))
        return time + int(points[0 if time < points[0][0] else -1][1])
    left = Fraction(problem.distances[a, b])
    while left > 0:
        zone = max(sum(start <= time for start in traffic.from_) - 1, 0)
        left, time = left - Fraction(traffic.speeds[traffic.roads[a, b]][zone]), time + 1
    return time


def optimum(problem):
    """How many visits stay out, and the least cost. Each visit may start at any tick that its windows allow."""
    (van,), drive = problem.vehicles, functools.cache(functools.partial(arrival, problem))

    def cost_of_times(order):
        """Keeps the least driving for each tick at which a stop can end, and for each tick of the departure."""
        ticks, never = np.arange(CLOSES + 1), np.full(CLOSES + 1, np.inf)
        driven, here = np.where(ticks[:, None] == ticks, 0, np.inf), 0  # by the time that it leaves, and its departure
        for there, service, windows in [*((v.location, v.service, v.windows) for v in order), (0, 0, [(None, None)])]:
            arrived = np.array([never] * (CLOSES + 1))
            for time in range(CLOSES + 1):
                if (arrives := drive(here, there, time)) <= CLOSES:
                    arrived[arrives] = np.minimum(arrived[arrives], driven[time] + arrives - time)
            is_open = np.any([((low or 0) <= ticks) & (ticks <= (high or CLOSES)) for low, high in windows], axis=0)
            started = np.where(is_open[:, None], np.minimum.accumulate(arrived), np.inf)
            driven, here = np.vstack([*[never] * service, started])[: CLOSES + 1], there
        durations = ticks[:, None] - ticks
        valid = np.isfinite(driven) & (durations <= (van.max_duration or CLOSES))
        return (van.duration_cost * durations[valid] + van.travel_cost * driven[valid]).min(initial=math.inf)

    @functools.cache
    def least(visits):
        def cost(order):
            places = [0, *(visit.location for visit in order), 0]
            length = sum(problem.distances[leg] for leg in itertools.pairwise(places))
            return length + cost_of_times(order)

        return min(map(cost, itertools.permutations(visits))) if visits else 0

    outcomes = []
    for owners in itertools.product(range(3), repeat=len(problem.visits)):
        routes = [tuple(v for v, own in zip(problem.visits, owners, strict=True) if own == k) for k in (1, 2)]
        outcomes.append((owners.count(0), sum(map(least, routes))))
    return min(outcome for outcome in outcomes if outcome[1] < math.inf)
