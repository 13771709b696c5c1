"""Keeps a schedule within the costs and limits that several routes share, such as a driver's hours and the makespan.

A network can't state a sum or a maximum over routes. So each route gets bounds of its own, which together imply them.
A route is named by its index in the timetable, and a *kind* is the index of a vehicle. Times are in ticks.
"""

from sdtn_vrp._base.choices import NO_CHOICES, Choices, loading_key
from sdtn_vrp._base.records import UNBOUNDED
from sdtn_vrp._rules.prices import TIE_RATE
from sdtn_vrp._rules.workloads import Reach
from sdtn_vrp._timing.timetable import Timetable


class RouteBounds:
    """A `RouteBounds` limits the duration and the return of each route in a timetable.

    It starts from the `longest` that `choices` has for each route, which is what the search has priced. At first the
    bounds only keep the limits on hours. The methods replace them by tighter ones.
    """

    def __init__(self, table: Timetable, choices: Choices) -> None:
        self._table, self._rule = table, table.ticks.workloads
        self._chosen = dict[int, Reach]()
        for route, (kind, visits) in enumerate(table.routes if self._rule.depends_on_times else ()):
            if longest := choices.get(visits[0] if visits else loading_key(kind), NO_CHOICES).longest:
                self._chosen[route] = Reach(kind, *longest)
        # Time to spare is known only if every route has its `longest`.
        self._may_spare = len(self._chosen) == len(table.routes)
        self._handles = dict[int, int]()  # This maps a route to the handle of the constraint on its duration.
        self._return_domains = {route: table.net.domains(table.ends[route][1]) for route in self._chosen}
        self.keep_limits()

    def keep_limits(self) -> None:
        """Allows as much as the limits on hours do. A driver's time to spare is divided evenly among the routes."""
        self._bound(self._rule.within_limits(list(self._chosen.values()), self._may_spare))

    def keep_chosen(self) -> None:
        """Lets no route last longer or return later than was chosen, where that may cost something."""
        self._bound(self._rule.as_priced(self._table.ticks, list(self._chosen.values())))

    def keep_cost(self) -> None:
        """Allows all that costs no more than what was chosen, and removes the penalties that favour short routes."""
        if not (self._chosen and self._may_spare):
            return
        net = self._table.net
        self._bound(self._rule.at_same_cost(self._table.ticks, list(self._chosen.values())))
        returns = {return_point for _, return_point in self._table.ends}
        for handle, (point, _, _, rate) in net.penalties().items():
            if rate == TIE_RATE and point in returns:
                net.remove_penalty(handle)

    def _bound(self, reaches: list[Reach]) -> None:
        """Replaces the bounds of the routes that have a `longest` by these, in the same order."""
        net = self._table.net
        for route, reach in zip(self._chosen, reaches, strict=True):
            departure_point, return_point = self._table.ends[route]
            if route in self._handles:
                net.remove_constraint(self._handles.pop(route))
            if reach.duration < UNBOUNDED:
                self._handles[route] = net.add_constraint(return_point, departure_point, reach.duration)
            net.set_domains(return_point, self._return_domains[route])
            if reach.end < UNBOUNDED:
                net.remove_domain(return_point, reach.end + 1, UNBOUNDED)
