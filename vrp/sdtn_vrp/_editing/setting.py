"""Defines `Setting`, the part of a plan that never changes: its problem, and tables that are derived from it.

A *tick* is the search's integer unit of time and distance. *Importance* is the integer that ranks the visits that are
left out, and comes before any cost.
"""

from collections.abc import Container, Iterable, Mapping
from functools import cached_property

import sdtn
from sdtn_vrp._base.records import TickLink
from sdtn_vrp._model import Problem, validate
from sdtn_vrp._model.replanning import Replanning
from sdtn_vrp._model.rule import RuleFunction
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._model.words import listed, quoted, suggestion
from sdtn_vrp._replanning import Start
from sdtn_vrp._search.compiled import Editor
from sdtn_vrp._search.driver.run import load_visits
from sdtn_vrp._search.driver.tables import Tables, price_above_any_cost
from sdtn_vrp._ticks.solutions import routing_of_solution
from sdtn_vrp._timing.choices import choices_of

_FINE = 10**6  # A cost is rounded to one of this many parts of a tick.


class _Index(dict[str, int]):
    """Maps the id of a visit to its index. The id may be given as a number, and a bad id gets a helpful error.

    `points` and `reloads` have the ids of the transfer points and the reloads, which get errors of their own.
    """

    def __init__(self, visits: Mapping[str, int], points: set[str], reloads: Container[str]) -> None:
        super().__init__(visits)
        self._points, self._reloads = points, reloads

    def __missing__(self, id: str) -> int:
        name = validate.name(id, "a visit's id")
        if name in self._points:
            raise ValueError(f"{quoted(name)} is a transfer point; name the shipments that change there instead")
        if name in self._reloads:
            raise ValueError(f"{quoted(name)} is a reload; leave it out of a route with price or apply")
        if name not in self:
            raise sdtn.UnknownError(f"there is no visit {quoted(name)}{suggestion(name, self)}")
        return self[name]


class Setting:
    """Holds what never changes in a plan, which it therefore shares with its copies.

    `initial` is the solution to start from: `solution`, or else one made of the vehicles' own initial routes. `now` is
    the present time if that solution is already being driven, and otherwise None. `options` are those for planning
    anew.
    """

    def __init__(
        self,
        problem: Problem,
        solution: SolutionParts | None,
        solver: str,
        now: float | None,
        rule: RuleFunction | None,
        options: Replanning,
    ) -> None:
        start = Start.of(problem, solution, now, rule, options)
        if options.keep_served:
            routes, choices = routing_of_solution(start.ticks, start.initial), choices_of(start.initial, start.ticks)
            start = start.with_given_lateness(routes, choices)
        ticks, self.initial, self.start = start.ticks, start.initial, start
        self.rule, self.options = rule, options
        self.problem, self.ticks, self.solver, self.now = problem, ticks, solver, now
        self.tables, self.ids = Tables(ticks, is_for_search=False), tuple(ticks.index)
        self.total_importance = self.tables.total_importance
        self.transfer_points = {point.id for point in problem.transfers}
        # `index(id)` returns the index of a visit, and raises an error for any other id.
        self.index = _Index(ticks.index, self.transfer_points, ticks.trips.pools).__getitem__
        self.scale = float(ticks.scale)  # This is the number of ticks in one of the user's units.
        # This maps each visit to its group, which lists it and the visits that links or a shipment join to it.
        self.group_of = {visit: group for group in ticks.groups for visit in group}
        # These prices are for `Plan.objective`, in the user's units. A route outweighs any cost, and one unit of
        # importance outweighs any cost together with all the routes that could be counted.
        self.route_price: float = price_above_any_cost(ticks) / ticks.scale
        most_counted_routes = min(sum(ticks.count), len(self.ids)) if problem.fewest_vehicles else 0
        self.importance_price: float = self.route_price * (1 + most_counted_routes)

    def editor(self) -> Editor:
        """Returns a new editor on a network of its own. Its routes have only the stops that vehicles are already bound
        to serve.
        """
        network = sdtn.Network(self.solver)
        return Editor(self.tables, network, load_visits(self.ticks, network))

    @cached_property
    def links_of(self) -> dict[int, list[TickLink]]:
        """Maps each stop that has links to those links."""
        links: dict[int, list[TickLink]] = {}
        for link in self.ticks.coupling.links:
            for end in link[:2]:
                links.setdefault(end, []).append(link)
        return links

    def names(self, visits: Iterable[int]) -> str:
        """Returns the ids of these visits as a list in words, for a message."""
        return listed([self.ticks.visits[visit].id for visit in sorted(visits)])

    def in_units(self, cost: float) -> float:
        """Converts a cost from ticks to the user's units, and rounds off the noise of a long sum."""
        return round(cost * _FINE) / _FINE / self.scale
