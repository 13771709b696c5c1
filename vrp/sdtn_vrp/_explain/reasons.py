"""Why a visit is left out: first what would stop it in an empty fleet, then what the routes leave no room for."""

import itertools
from collections import Counter
from collections.abc import Iterator

import numpy as np

from sdtn_vrp._explain import phrases
from sdtn_vrp._ticks import DIFFERENT, SAME, Plan, TickLink, Ticks, components
from sdtn_vrp._timetable import Timetable

_EFFORT = 300_000  # gaps weighed for all reasons together, after which they name no place
_ASSIGNMENTS = 64  # of vehicles to a group's visits


def reasons(ticks: Ticks, plan: Plan) -> dict[str, str]:
    served = {visit for _, visits in plan for visit in visits}
    if len(served) == len(ticks.location):
        return {}
    fleet = _Fleet(ticks, plan)
    found: dict[int, str] = {}
    for visits, links in zip(ticks.groups, ticks.links_by_group(), strict=True):
        if visits[0] in served:
            continue
        own = {visit: reason for visit in visits if (reason := _lack(ticks, visit))}
        if own:
            mate, cause = next(iter(own.items()))
            shared = f"it is linked to {ticks.problem.visits[mate].id}, which can't be served: {cause}"
        else:
            shared = _impossibility(ticks, visits, links) or fleet.obstacle(visits, links)
        found |= {visit: own.get(visit, shared) for visit in visits}
    return {ticks.problem.visits[visit].id: found[visit] for visit in sorted(found)}


def _able(ticks: Ticks, visits: list[int]) -> list[int]:
    """The kinds of vehicle that could take all these visits."""
    load = sum(ticks.demand[visit] for visit in visits)
    skilled = np.flatnonzero(ticks.able[:, [ticks.skill[visit] for visit in visits]].all(axis=1)).tolist()
    return [kind for kind in skilled if ticks.count[kind] and ticks.capacity[kind] >= load]


def _lack(ticks: Ticks, index: int) -> str:
    if _able(ticks, [index]):
        return ""
    visit = ticks.problem.visits[index]
    skilled = [v for v in ticks.problem.vehicles if v.count != 0 and visit.skill in (None, *v.skills)]
    if not skilled:
        return "there are no vehicles" if visit.skill is None else f"no vehicle has the skill {visit.skill}"
    largest = max(vehicle.capacity or 0 for vehicle in skilled)
    return f"its demand of {visit.demand} is more than any vehicle that can serve it holds, which is {largest}"


def _alone(ticks: Ticks, visits: list[int], links: list[TickLink], plan: Plan) -> Timetable:
    table = Timetable(ticks, [])
    table.add_visits(visits, links)
    for kind, stops in plan:
        table.add_route(kind, stops)
    return table


def _impossibility(ticks: Ticks, visits: list[int], links: list[TickLink]) -> str:
    """What stops the group even with the fleet to itself, if anything does."""
    table = _alone(ticks, visits, links, [])
    if not table.net.solve():
        return phrases.explain(table)
    place = {visit: k for k, visit in enumerate(visits)}
    together = [(place[link[0]], place[link[1]]) for link in links if link[4] == SAME]
    crews = [[visits[k] for k in crew] for crew in components(len(visits), together)]
    crew_of = {visit: k for k, crew in enumerate(crews) for visit in crew}
    ids = [visit.id for visit in map(ticks.problem.visits.__getitem__, visits)]
    for first, second, _, _, rule in links:
        pair = f"{ids[place[first]]} and {ids[place[second]]}"
        if rule == DIFFERENT and crew_of[first] == crew_of[second]:
            return f"the links put {pair} both on the same vehicle and on different ones"
        kinds = {*_able(ticks, [first]), *_able(ticks, [second])}
        if rule == DIFFERENT and sum(ticks.count[kind] for kind in kinds) < 2:
            return f"{pair} need different vehicles, and only one can serve them"
    for crew in crews:
        if not _able(ticks, crew):
            return f"no one vehicle has the skills and the capacity for {', '.join(ids[place[v]] for v in crew)}"
    plans = list(itertools.islice(_plans(ticks, crews), _ASSIGNMENTS + 1))
    if len(plans) > _ASSIGNMENTS or any(_alone(ticks, visits, links, plan).net.solve() for plan in plans):
        return ""
    others = "; no other choice of vehicles or order helps" if len(plans) > 1 else ""
    return phrases.explain(_alone(ticks, visits, links, plans[0])) + others


def _plans(ticks: Ticks, crews: list[list[int]]) -> Iterator[Plan]:
    """Every way to give each crew a vehicle of its own, and an order."""
    choices = []
    for crew in crews:
        ways = ((kind, list(order)) for order in itertools.permutations(crew) for kind in _able(ticks, crew))
        choices.append(list(itertools.islice(ways, _ASSIGNMENTS + 1)))
    return map(list, itertools.product(*choices))


class _Fleet:
    """The routes as they are, and an empty one of each kind that has vehicles left."""

    def __init__(self, ticks: Ticks, plan: Plan) -> None:
        used = Counter(kind for kind, _ in plan)
        self.ticks = ticks
        self.plan = plan + [
            (kind, []) for kind, count in enumerate(ticks.count) for _ in range(min(count - used[kind], 2))
        ]
        self.table = Timetable(ticks, self.plan)
        self.room = [ticks.capacity[kind] - sum(ticks.demand[v] for v in visits) for kind, visits in self.plan]
        self.effort = 0

    def obstacle(self, visits: list[int], links: list[TickLink]) -> str:
        """Places the visits one by one at the cheapest gap that holds, and tells what stops the first with none."""
        if self.effort > _EFFORT:
            return "the search found no place for it among the other visits"
        taken: dict[int, tuple[int, int]] = {}
        with self.table.net.trial():
            self.table.add_visits(visits, links)
            causes = (self._place(visit, links, taken) for visit in visits)
            cause = next(filter(None, causes), "the search ended before it found a place; more time may serve it")
        for visit in visits:
            del self.table.points[visit]
        self.table.links = {h: link for h, link in self.table.links.items() if link[0] in self.table.points}
        return cause

    def _place(self, visit: int, links: list[TickLink], taken: dict[int, tuple[int, int]]) -> str:
        ticks, table, name = self.ticks, self.table, self.ticks.problem.visits[visit].id
        kinds = set(_able(ticks, [visit]))
        routes = [route for route, (kind, _) in enumerate(self.plan) if kind in kinds]
        routes = [route for route in routes if self._suits(visit, route, links, taken)]
        if not routes:
            return f"the links leave no vehicle for {name}"
        loads = Counter[int]()
        for mate, (route, _) in taken.items():
            loads[route] += ticks.demand[mate]
        routes = [route for route in routes if self.room[route] - loads[route] >= ticks.demand[visit]]
        if not routes:
            demand = ticks.problem.visits[visit].demand
            return f"no vehicle that could serve {name} has capacity left for its demand of {demand}"
        gaps = [
            (route, k)
            for route in routes
            for k in range(len(self.plan[route][1]) + 1)
            if (route, k) not in taken.values()
        ]
        self.effort += len(gaps) + len(table.points)
        moves = sorted(
            (self._move(visit, *gap) for gap in gaps),
            key=lambda move: sum(move[2][2:]) + table.net.constraint(move[2][1])[2],
        )
        for gap, _, move in moves:
            if table.net.can_insert(*move):
                table.net.insert(*move)
                taken[visit] = gap
                return ""
        if not moves:
            return f"the search found no place for {name} beside the visits linked to it"
        with table.net.trial():
            table.net.insert(*moves[0][2])
            return f"no route has time for {name}. At the smallest detour, {moves[0][1]}: {phrases.explain(table)}"

    def _suits(self, visit: int, route: int, links: list[TickLink], taken: dict[int, tuple[int, int]]) -> bool:
        mates = [(a + b - visit, rule) for a, b, _, _, rule in links if visit in (a, b)]
        return all(rule != (DIFFERENT if taken[mate][0] == route else SAME) for mate, rule in mates if mate in taken)

    def _move(self, visit: int, route: int, k: int) -> tuple[tuple[int, int], str, tuple[int, int, int, int]]:
        """The gap, its description, and the arguments of `insert`."""
        kind, stops = self.plan[route]
        origin, target = stops[k - 1] if k else None, stops[k] if k < len(stops) else None
        vehicle = self.ticks.problem.vehicles[kind].id
        where = (
            f"first on {vehicle}" if origin is None else f"after {self.ticks.problem.visits[origin].id} on {vehicle}"
        )
        delays = self.table.delay(kind, origin, visit), self.table.delay(kind, visit, target)
        return (route, k), where, (self.table.points[visit], self.table.legs[route][k], *delays)
