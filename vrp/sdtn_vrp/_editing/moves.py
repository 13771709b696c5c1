"""Routes that a user gives by their ids: a move, or a whole solution."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import sdtn
from sdtn_vrp._base.records import Routing, TickLink
from sdtn_vrp._editing.setting import Setting
from sdtn_vrp._editing.transfers import check_ways, with_transfers_kept
from sdtn_vrp._explain.moves import why_infeasible
from sdtn_vrp._model import validate
from sdtn_vrp._model.words import quoted, suggestion
from sdtn_vrp._search.compiled import Editor
from sdtn_vrp._ticks.solutions import plan_of
from sdtn_vrp._timing.choices import choices_of

Move = Mapping[int, Iterable[str]]


class _NoRoute(sdtn.UnknownError, IndexError):
    pass


def route_number(editor: Editor, index: int) -> int:
    count, number = len(editor.routes()), validate.number(index, "the index of a route")
    if number != int(number) or number < -count or (number >= count and not editor.has_route(int(number))):
        raise _NoRoute(f"there is no route {index}; the plan has {count}, which count from 0")
    return int(number) + count * (number < 0)


def _check_visits(setting: Setting, visits: list[int], *moving: set[int]) -> None:
    """Each of `moving` comes in or goes out."""
    if len(set(visits)) < len(visits):
        twice = [visit for visit, count in Counter(visits).items() if count > 1]
        raise ValueError(f"{setting.names(twice)} would be on two routes, or twice on one")
    for own in moving:
        for visit in (visit for visit in own if not own.issuperset(setting.group_of[visit])):
            cause = f"{setting.names(setting.group_of[visit])} are served all together or not at all"
            raise ValueError(f"{cause}, but this would leave half of that linked group")


class Change:
    """A move, checked: it raises for what is no move at all."""

    def __init__(self, setting: Setting, editor: Editor, move: Move) -> None:
        if not isinstance(move, Mapping):
            raise TypeError(f"expected new routes by their index, such as {{0: ['a', 'b']}}, not {move!r}")
        self._setting, self._editor = setting, editor
        given = {route_number(editor, index): validate.sequence(ids, f"route {index}") for index, ids in move.items()}
        if len(given) < len(move):
            raise ValueError("two of these indices name one route")
        self._old = {index: editor.visits(index) for index in given}
        self._spares: dict[str, Iterator[int]] = {}
        self._new = {index: self._read(index, ids) for index, ids in given.items()}
        reloads = setting.ticks.reload_stops
        old = {visit for visits in self._old.values() for visit in visits if visit not in reloads}
        new = [visit for visits in self._new.values() for visit in visits if visit not in reloads]
        entering = set(new) - old
        _check_visits(setting, [*new, *(entering - editor.out)], entering, old.difference(new))

    def _read(self, index: int, ids: Sequence[str]) -> list[int]:
        setting, old = self._setting, self._old[index]
        visit_of = partial(self._visit, list(old)) if setting.ticks.trips.pools else setting.index
        return with_transfers_kept(setting, old, ids, visit_of) if setting.points else list(map(visit_of, ids))

    def _visit(self, old: list[int], name: str) -> int:
        """A stop at a reload is the next that the route had there, or else a new one."""
        if (pool := self._setting.ticks.trips.pools.get(name) if isinstance(name, str) else None) is None:
            return self._setting.index(name)
        for visit in (visit for visit in old if visit in pool):
            old.remove(visit)
            return visit
        if name not in self._spares:
            self._spares[name] = iter(self._editor.spare_reloads(pool))
        for visit in self._spares[name]:
            return visit
        raise ValueError(f"these routes stop at the reload {quoted(name)} more often than any visits could need")

    def make(self, keeps: bool) -> float | None:
        """The change in cost, or None if it is infeasible."""
        ticks = self._setting.ticks
        for index, visits in self._new.items() if ticks.underway.committed_stops else ():
            locks = list(ticks.underway.of(self._editor.kind(index)).locks)
            if visits[: len(locks)] != locks or not ticks.underway.committed_stops.intersection(
                self._old[index]
            ).issubset(visits):
                return None
        change = self._editor.change(list(self._new.items()), keeps)
        return None if change is None else self._setting.in_units(change)

    def fault(self) -> str:
        """Of one that is infeasible. It looks at the changed routes, and all that are coupled to them."""
        editor = self._editor
        routes: Routing = [(editor.kind(index), visits) for index, visits in self._new.items()]
        seen = {visit for visits in (*self._old.values(), *self._new.values()) for visit in visits}
        links: dict[TickLink, None] = {}
        for _, visits in routes:
            links |= (own := {link: None for visit in visits for link in self._setting.links_of.get(visit, ())})
            for mate in (end for link in own for end in link[:2] if end not in seen):
                if (index := editor.route_index(mate)) is not None:
                    routes.append((editor.kind(index), editor.visits(index)))
                    seen.update(routes[-1][1])
        stakes, ticks = self._setting.tables.stakes, self._setting.ticks
        if ticks.coupling.shares_times:
            routes += [route for route in editor.current_plan() if route[1] and seen.isdisjoint(route[1])]
            return why_infeasible(ticks, routes, ticks.all_links)
        moved = [visit for visits in self._new.values() for visit in visits if visit < ticks.first_reload]
        for rival in {ticks.index[name] for visit in moved for name in stakes[visit].ids}:
            if rival not in seen and (index := editor.route_index(rival)) is not None:
                routes.append((editor.kind(index), editor.visits(index)))
                seen.update(routes[-1][1])
        return why_infeasible(ticks, routes, list(links))


def adopt_initial(setting: Setting, editor: Editor) -> None:
    """Whole, or not at all."""
    ticks, solution = setting.ticks, setting.initial
    vehicles = {vehicle.id for vehicle in setting.problem.vehicles}
    for name in (route.vehicle for route in solution.routes if route.vehicle not in vehicles):
        raise sdtn.UnknownError(f"there is no vehicle {quoted(name)}{suggestion(name, vehicles)}")
    visits = [
        setting.index(stop.id)
        for route in solution.routes
        for stop in route.visits
        if stop.id not in setting.points and stop.id not in ticks.trips.pools
    ]
    _check_visits(setting, visits, set(visits) - ticks.underway.committed_stops)
    routes = [route for route in plan_of(ticks, solution) if route[1]]
    for kind, count in Counter(kind for kind, _ in routes).items():
        if count > ticks.count[kind]:
            raise ValueError(f"the solution has more routes of {quoted(ticks.problem.vehicles[kind].id)} than vehicles")
    check_ways(ticks, solution, routes)
    editor.adopt(routes, choices_of(solution, ticks), False)
    if not {tuple(own) for _, own in routes} <= {tuple(own) for _, own in editor.current_plan()}:
        cause = why_infeasible(ticks, routes, ticks.all_links)
        raise ValueError(f"the solution is infeasible: {cause}. solve(initial=...) repairs such routes")
