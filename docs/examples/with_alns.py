"""Runs our operators in the alns package: python with_alns.py [FILE]"""

import sys
from pathlib import Path

import numpy as np
from alns import ALNS
from alns.accept import SimulatedAnnealing
from alns.select import RouletteWheel
from alns.stop import MaxIterations

import sdtn_vrp
from sdtn_vrp import operators


def search(problem, stop, iterations):
    """Returns the best plan that it finds. The temperature falls over about so many iterations."""
    rng = np.random.default_rng(0)
    alns, first = ALNS(rng), operators.greedy_insertion(sdtn_vrp.Plan(problem), rng)
    for removal in (operators.string_removal, operators.related_removal, operators.worst_removal):
        alns.add_destroy_operator(removal)
    for insertion in (operators.greedy_insertion, operators.regret_insertion):
        alns.add_repair_operator(insertion)
    heat = first.cost / len(problem.visits)
    accept = SimulatedAnnealing(heat, heat / 50, 0.02 ** (1 / iterations))
    return alns.iterate(first, RouletteWheel([8, 4, 2, 1], 0.99, 3, 2), accept, stop).best_state


if __name__ == "__main__":
    path = sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("kitchens.json")
    print(search(sdtn_vrp.read(path), MaxIterations(1000), 1000))
