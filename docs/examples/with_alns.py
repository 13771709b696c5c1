"""A destroy and a repair operator for the alns package. Each state has its own copy of the network."""

import copy

import numpy as np
from alns import ALNS
from alns.accept import RecordToRecordTravel
from alns.select import RandomSelect
from alns.stop import MaxIterations
from toy import Routes


def destroy(current, rng):
    """Takes out the visits nearest to a random one."""
    routes = copy.copy(current)
    for name in ("net", "next", "previous", "leg"):
        setattr(routes, name, getattr(current, name).copy())
    routes.removed = rng.permutation(np.argsort(routes.travel[rng.integers(routes.size), : routes.size])[:8])
    routes.fallback = current
    for visit in routes.removed:
        routes.take(visit)
    return routes


def repair(routes, rng):
    """Puts each at its cheapest feasible position, which one call finds among all."""
    fallback = vars(routes).pop("fallback")
    for visit in routes.removed:
        a, b = routes.gaps()
        fits = routes.net.can_insert_many(visit, routes.leg[a], routes.delay[a, visit], routes.delay[visit, b])
        if not fits.any():
            return fallback
        routes.put(visit, a[fits][routes.detours(visit, a[fits], b[fits]).argmin()])
    return routes


search, first = ALNS(np.random.default_rng(0)), Routes()
search.add_destroy_operator(destroy)
search.add_repair_operator(repair)
best = search.iterate(first, RandomSelect(1, 1), RecordToRecordTravel(40, 0, 0.04), MaxIterations(1000)).best_state
print(f"distance {first.objective()} -> {best.objective()}, feasible: {best.net.solve()}")
