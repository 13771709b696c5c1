"""What never changes in a plan."""

from collections.abc import Container, Iterable, Mapping
from functools import cached_property

import sdtn
from sdtn_vrp._base.records import TickLink
from sdtn_vrp._model import Problem, validate
from sdtn_vrp._model.rule import RuleFunction
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._model.words import listed, quoted, suggestion
from sdtn_vrp._search.compiled import Editor
from sdtn_vrp._search.driver.run import load_visits
from sdtn_vrp._search.driver.tables import Tables, price_above_any_cost
from sdtn_vrp._timing.initial import start_of

_FINE = 10**6  # parts of a tick


class _Index(dict[str, int]):
    """Of visits by their ids, which may be given as numbers."""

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
    """What a plan shares with its copies."""

    def __init__(
        self,
        problem: Problem,
        solution: SolutionParts | None,
        solver: str,
        now: float | None,
        rule: RuleFunction | None,
    ) -> None:
        ticks, self.initial = start_of(problem, solution, now, rule)
        self.rule = rule
        self.problem, self.ticks, self.solver, self.now = problem, ticks, solver, now
        self.tables, self.ids = Tables(ticks, is_for_search=False), tuple(ticks.index)
        self.worth = self.tables.total_importance
        self.points = {point.id for point in problem.transfers}
        self.index, self.scale = _Index(ticks.index, self.points, ticks.trips.pools).__getitem__, float(ticks.scale)
        self.group_of = {visit: group for group in ticks.groups for visit in group}
        self.route_price: float = price_above_any_cost(ticks) / ticks.scale
        self.worth_price: float = self.route_price * (
            1 + problem.fewest_vehicles * min(sum(ticks.count), len(self.ids))
        )

    def editor(self) -> Editor:
        network = sdtn.Network(self.solver)
        return Editor(self.tables, network, load_visits(self.ticks, network))

    @cached_property
    def links_of(self) -> dict[int, list[TickLink]]:
        links: dict[int, list[TickLink]] = {}
        for link in self.ticks.coupling.links:
            for end in link[:2]:
                links.setdefault(end, []).append(link)
        return links

    def names(self, visits: Iterable[int]) -> str:
        return listed([self.ticks.visits[visit].id for visit in sorted(visits)])

    def in_units(self, cost: float) -> float:
        """Without the noise of a long sum."""
        return round(cost * _FINE) / _FINE / self.scale
