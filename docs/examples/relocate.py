"""A local search in plain Python: move each visit to its cheapest feasible position, until none moves."""

from toy import Routes


def relocate(routes, visit):
    """Moves the visit to its cheapest feasible position. Returns whether that is a new one."""
    best = routes.take(visit)
    home, saved = best, routes.detours(visit, best, routes.next[best])
    for a, b in zip(*routes.gaps(), strict=True):
        detour = routes.detours(visit, a, b)
        if detour < saved and routes.net.can_insert(
            visit, routes.leg[a], routes.delay[a, visit], routes.delay[visit, b]
        ):
            best, saved = a, detour
    routes.put(visit, best)
    return best != home


routes = Routes()
first = routes.objective()
while sum(relocate(routes, visit) for visit in range(routes.size)):
    pass
print(f"distance {first} -> {routes.objective()}, feasible: {routes.net.solve()}")
