"""Ruin and recreate with simulated annealing, for any problem: python ruin_and_recreate.py [FILE]"""

import math
import random
import sys
from pathlib import Path

import sdtn_vrp


def ruin(plan, seed, rng):
    """Removes a string of visits from each of a few routes near the seed visit."""
    strings, count = {}, 1 + int(4 * rng.random())
    for near in (seed, *plan.neighbours(seed)[:20]):
        if (route := plan.route_of(near)) and route not in strings:
            length = 1 + int(min(len(route), 6) * rng.random())
            first = max(route.index(near) - int(length * rng.random()), 0)
            strings[route] = route[first : first + length]
            if len(strings) == count:
                break
    plan.remove([name for string in strings.values() for name in string if not plan.is_locked(name)])


def recreate(plan, rng):
    for name in sorted(plan.unassigned, key=lambda _: rng.random()):
        if not plan.route_of(name):  # It may have come in with its group.
            plan.insert(name)


def search(problem, iterations):
    plan, rng, ids = sdtn_vrp.Plan(problem), random.Random(0), [visit.id for visit in problem.visits]
    recreate(plan, rng)
    value = least = plan.objective()
    best, heat = plan.copy(), plan.cost / len(ids)
    for iteration in range(iterations):
        plan.push()
        ruin(plan, rng.choice(ids), rng)
        recreate(plan, rng)
        if (new := plan.objective()) < value - heat * 0.02 ** (iteration / iterations) * math.log(1 - rng.random()):
            plan.commit()
            best, least, value = (plan.copy(), new, new) if new < least else (best, least, new)
        else:
            plan.rollback()
    return best


if __name__ == "__main__":
    print(search(sdtn_vrp.read(sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("kitchens.json")), 5000))
