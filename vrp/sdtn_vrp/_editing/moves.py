"""Checks routes that a user gives by their ids, and hands them to a plan's editor as indices.

They are a *move*, which replaces some routes, or a whole solution. A *group* is a set of visits that links or a
shipment join. Each reload has a *pool* of stops, and a route uses one of them each time that it reloads there. A visit
is *out* if it is on no route. A vehicle under way must still serve its *committed* stops, and its route must begin with
its *locked* stops.
"""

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
from sdtn_vrp._ticks.solutions import routing_of_solution
from sdtn_vrp._timing.choices import choices_of

Move = Mapping[int, Iterable[str]]  # A move maps the index of a route to the ids of its new stops.


class _NoRoute(sdtn.UnknownError, IndexError):
    """Says that an index names no route of the plan."""


def route_number(editor: Editor, index: int) -> int:
    """Checks a user's index of a route, and returns it as an int that is not negative.

    A negative index counts from the end. An index beyond the last route is valid if it stands for a further vehicle
    that the fleet has left.
    """
    count, number = len(editor.routes()), validate.number(index, "the index of a route")
    if number != int(number) or number < -count or (number >= count and not editor.has_route(int(number))):
        raise _NoRoute(f"there is no route {index}; the plan has {count}, which count from 0")
    return int(number) + count if number < 0 else int(number)


def _check_visits(setting: Setting, visits: list[int], *moving: set[int]) -> None:
    """Raises ValueError if `visits` has a visit twice, or if a set in `moving` has only a part of a group.

    Each set in `moving` holds either all visits that come into the plan, or all that leave it.
    """
    if len(set(visits)) < len(visits):
        twice = [visit for visit, count in Counter(visits).items() if count > 1]
        raise ValueError(f"{setting.names(twice)} would be on two routes, or twice on one")
    for moved in moving:
        for visit in moved:
            if not moved.issuperset(setting.group_of[visit]):
                cause = f"{setting.names(setting.group_of[visit])} are served all together or not at all"
                raise ValueError(f"{cause}, but this would leave half of that linked group")


class Change:
    """A `Change` is a move whose ids have been checked and turned into indices.

    The constructor raises an error for a malformed move. `make` finds out whether a well-formed one is feasible.
    """

    def __init__(self, setting: Setting, editor: Editor, move: Move) -> None:
        if not isinstance(move, Mapping):
            raise TypeError(f"expected new routes by their index, such as {{0: ['a', 'b']}}, not {move!r}")
        self._setting, self._editor = setting, editor
        given = {route_number(editor, index): validate.sequence(ids, f"route {index}") for index, ids in move.items()}
        if len(given) < len(move):
            raise ValueError("two of these indices name one route")
        self._old = {index: editor.visits(index) for index in given}
        self._spares: dict[str, Iterator[int]] = {}  # For each reload, this yields the unused stops of its pool.
        self._new = {index: self._read(index, ids) for index, ids in given.items()}
        reloads = setting.ticks.reload_stops
        old = {visit for visits in self._old.values() for visit in visits if visit not in reloads}
        new = [visit for visits in self._new.values() for visit in visits if visit not in reloads]
        entering = set(new) - old
        # A visit that enters and is not out is also on a route that stays, so it is listed twice to be refused.
        _check_visits(setting, [*new, *(entering - editor.out)], entering, old.difference(new))

    def _read(self, index: int, ids: Sequence[str]) -> list[int]:
        """Returns the stops that these ids stand for, as the new stops of the route with this index."""
        setting, old = self._setting, self._old[index]
        visit_of = partial(self._visit, list(old)) if setting.ticks.trips.pools else setting.index
        if setting.transfer_points:
            return with_transfers_kept(setting, old, ids, visit_of)
        return list(map(visit_of, ids))

    def _visit(self, unused_old_stops: list[int], name: str) -> int:
        """Returns the stop that an id stands for, in a problem with reloads.

        For a reload that is the next stop that the old route had there, which is then removed from `unused_old_stops`.
        If there is none, it is an unused stop of the reload's pool.
        """
        if (pool := self._setting.ticks.trips.pools.get(name) if isinstance(name, str) else None) is None:
            return self._setting.index(name)
        for visit in unused_old_stops:
            if visit in pool:
                unused_old_stops.remove(visit)
                return visit
        if name not in self._spares:
            self._spares[name] = iter(self._editor.spare_reloads(pool))
        if (spare := next(self._spares[name], None)) is not None:
            return spare
        raise ValueError(f"these routes stop at the reload {quoted(name)} more often than any visits could need")

    def make(self, keeps: bool) -> float | None:
        """Tries the move, and returns its change in cost in the user's units, or None if it is infeasible.

        The move stays made only if it is feasible and `keeps` is true.
        """
        ticks = self._setting.ticks
        if committed := ticks.underway.committed_stops:
            # A route must still begin with its locked stops, and keep every stop that its vehicle is committed to.
            for index, visits in self._new.items():
                locks = list(ticks.underway.of(self._editor.kind(index)).locks)
                if visits[: len(locks)] != locks or not committed.intersection(self._old[index]).issubset(visits):
                    return None
        change = self._editor.change(list(self._new.items()), keeps)
        return None if change is None else self._setting.in_units(change)

    def fault(self) -> str:
        """Returns in words why the move is infeasible, which it must be.

        It looks at the changed routes and at all routes that are coupled to them.
        """
        editor = self._editor
        routes: Routing = [(editor.kind(index), visits) for index, visits in self._new.items()]
        seen = {visit for visits in (*self._old.values(), *self._new.values()) for visit in visits}
        links: dict[TickLink, None] = {}
        # Add the routes that links lead to. `routes` grows during the loop, so their links are followed too.
        for _, visits in routes:
            route_links = {link: None for visit in visits for link in self._setting.links_of.get(visit, ())}
            links |= route_links
            for mate in (end for link in route_links for end in link[:2] if end not in seen):
                if (index := editor.route_index(mate)) is not None:
                    routes.append((editor.kind(index), editor.visits(index)))
                    seen.update(routes[-1][1])
        stakes, ticks = self._setting.tables.stakes, self._setting.ticks
        # With these rules, any route may take times, hours or a driver away from any other.
        if ticks.coupling.shares_times or ticks.workloads.hours or ticks.drivers.series:
            routes += [route for route in editor.current_routes() if route[1] and seen.isdisjoint(route[1])]
            other_choices = {key: choices for key, choices in editor.current_choices().items() if key not in seen}
            return why_infeasible(ticks, routes, ticks.all_links, other_choices)
        # Add the routes that serve an alternative to a visit of the new routes.
        moved = [visit for visits in self._new.values() for visit in visits if visit < ticks.first_reload]
        for rival in {ticks.index[name] for visit in moved for name in stakes[visit].ids}:
            if rival not in seen and (index := editor.route_index(rival)) is not None:
                routes.append((editor.kind(index), editor.visits(index)))
                seen.update(routes[-1][1])
        return why_infeasible(ticks, routes, list(links), {})


def adopt_initial(setting: Setting, editor: Editor) -> None:
    """Gives the editor the routes of `setting.initial`. Raises an error unless it can take all of them whole."""
    ticks, solution = setting.ticks, setting.initial
    vehicles = {vehicle.id for vehicle in setting.problem.vehicles}
    for name in (route.vehicle for route in solution.routes):
        if name not in vehicles:
            raise sdtn.UnknownError(f"there is no vehicle {quoted(name)}{suggestion(name, vehicles)}")
    visits = [
        setting.index(stop.id)
        for route in solution.routes
        for stop in route.visits
        if stop.id not in setting.transfer_points and stop.id not in ticks.trips.pools
    ]
    _check_visits(setting, visits, set(visits) - ticks.underway.committed_stops)
    routes = [route for route in routing_of_solution(ticks, solution) if route[1]]
    for kind, count in Counter(kind for kind, _ in routes).items():
        if count > ticks.count[kind]:
            raise ValueError(f"the solution has more routes of {quoted(ticks.problem.vehicles[kind].id)} than vehicles")
    check_ways(ticks, solution, routes)
    choices = choices_of(solution, ticks)
    editor.adopt(routes, choices, False)  # False lets breaks move to cheaper places.
    # The editor leaves out what is infeasible, so the solution is feasible only if all its routes came through whole.
    if not {tuple(stops) for _, stops in routes} <= {tuple(stops) for _, stops in editor.current_routes()}:
        cause = why_infeasible(ticks, routes, ticks.all_links, choices)
        raise ValueError(f"the solution is infeasible: {cause}. solve(initial=...) repairs such routes")
