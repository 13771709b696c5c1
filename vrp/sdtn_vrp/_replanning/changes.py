"""Lists how a solution differs from the initial one, and works out what the options charge for that.

`_model/replanning.py` defines a *promise* and a *person*.
"""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from sdtn_vrp._base.records import Routing
from sdtn_vrp._model.replanning import Person, Promises
from sdtn_vrp._model.solution import Change, SolutionParts
from sdtn_vrp._rules.stability import person_in
from sdtn_vrp._ticks import Ticks


def _persons(ticks: Ticks, promises: Promises, routes: Routing) -> list[Person]:
    """Returns who drives each route.

    If another driver costs nothing, the search doesn't tell the waiting vehicles of one entry apart. Each of their
    routes then goes to the person who was promised most of its visits, unless that person has a route already.
    """
    persons = [person_in(ticks.problem.vehicles[kind], promises.pools) for kind, _ in routes]
    if promises.options.driver_change_cost:
        return persons
    taken, shared_visits = set(persons), Counter[tuple[int, Person]]()
    for number, (_, stops) in enumerate(routes):
        for promise in filter(None, (promises.by_visit.get(ticks.visits[stop].id) for stop in stops)):
            shared_visits[number, promise.person] += 1
    for (number, person), _ in shared_visits.most_common():
        if persons[number] == (person[0], None) and person not in taken:
            persons[number] = person
            taken.add(person)
    return persons


def in_initial_order(ticks: Ticks, promises: Promises, routes: Routing) -> Routing:
    """Returns the routes so that those of one entry of `vehicles` are in the order that they had in the initial
    solution.

    Only that order tells such vehicles apart. New routes come after the others of their entry.
    """
    places, numbered = defaultdict[str, list[int]](list), []
    for place, ((kind, _), (_, number)) in enumerate(zip(routes, _persons(ticks, promises, routes), strict=True)):
        places[ticks.problem.vehicles[kind].id].append(place)
        numbered.append((math.inf if number is None else number, place))
    ordered = list(routes)
    for own_places in places.values():
        for place, source in zip(own_places, sorted(own_places, key=numbered.__getitem__), strict=True):
            ordered[place] = routes[source]
    return ordered


def with_changes(ticks: Ticks, promises: Promises, routes: Routing, solution: SolutionParts) -> SolutionParts:
    """Returns the solution with its `changes` and its `change_cost`. `routes` are its first routes, as indices."""
    options, changes, kept, ticks_moved = promises.options, dict[str, Change](), set[str](), 0
    for route, person in zip(solution.routes, _persons(ticks, promises, routes), strict=False):
        for stop in (stop for stop in route.visits if stop.id in ticks.index):
            if (promise := promises.by_visit.get(stop.id)) is None:
                changes[stop.id] = Change(("new",), vehicle=route.vehicle, start=stop.start)
                continue
            shift = 0 if promise.start is None else abs(ticks.of(stop.start or 0) - ticks.of(promise.start))
            beyond = max(shift - ticks.of(options.tolerance), 0)
            differs = {"alternative": stop.id != promise.visit, "driver": person != promise.person, "moved": beyond}
            if what := tuple(word for word, is_different in differs.items() if is_different):
                changes[stop.id] = Change(what, promise.vehicle, promise.start, route.vehicle, stop.start)
            ticks_moved += beyond
            kept.add(promise.visit)
    for promise in (promise for promise in promises.by_visit.values() if promise.visit not in kept):
        changes[promise.visit] = Change(("out",), promise.vehicle, promise.start)
    driver_changes = sum("driver" in change.what for change in changes.values())
    costs = options.driver_change_cost * driver_changes, options.time_change_cost * ticks_moved / ticks.scale
    cost = float(f"{math.fsum(costs):.15g}")
    return replace(solution, changes=changes, change_cost=cost, shows_changes=bool(options.in_use()))
