"""A compiled rule: food and chemicals never share a vehicle, and a customer's usual driver is worth a detour."""

import numba
import numpy as np

import sdtn_vrp

FOOD, CHEMICALS, DETOUR = 1, 2, 15.0
rng = np.random.default_rng(0)
places = rng.uniform(0, 100, (41, 2))
problem = sdtn_vrp.Problem(
    locations=places,
    vehicles=[sdtn_vrp.Vehicle(f"driver {k}", 0, 0, capacity=12) for k in range(5)],
    visits=[sdtn_vrp.Visit(f"shop {k}", k, demand=1) for k in range(1, len(places))],
)
goods, usual = rng.integers(3, size=len(problem.visits)), rng.integers(5, size=len(problem.visits))


@numba.njit
def rule(vehicle: int, visits: np.ndarray) -> float:
    on_board, cost = 0, 0.0
    for visit in visits:
        on_board |= goods[visit]
        cost += DETOUR * (usual[visit] != vehicle)
    return np.inf if on_board == FOOD | CHEMICALS else cost


solution = sdtn_vrp.solve(problem, iterations=20_000, rule=rule)
print(solution.cost, sdtn_vrp.check(problem, solution, rule=rule).valid)
