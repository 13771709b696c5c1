"""What each rule tells the rest of the solver.

The defaults for fast paths and coupling are the safe ones, so a rule that forgets those is only slow. A rule that names
a time, or makes a route longer, must say so in `instants` and `added_time`.
"""

import abc
import enum
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.groups import components
from sdtn_vrp._base.records import SAME, Routing, StatedRoute, TickLink
from sdtn_vrp._model import Problem
from sdtn_vrp._model.solution import Route, SolutionParts


class FastPath(enum.Flag):
    """A way for the search to save work. It is taken only if every rule that the problem uses allows it."""

    NO_LEGS = enum.auto()
    """Legs are left out of the network, if no window or shift could bind either."""
    NO_WHOLE_ROUTES = enum.auto()
    """A move is judged by the distance and the lateness that it adds, without a look at its whole route."""
    ONE_NETWORK = enum.auto()
    """There is no second network for pauses and for the cost of time."""
    ESTIMATES = enum.auto()
    """During a recreate, estimates stand in for that second network. They see all windows and legs of the first."""
    USER_RULE_BY_INSERTION = enum.auto()
    """The user's rule is asked only about one visit or one plain shipment that comes into one route."""
    PINNED_VISITS = enum.auto()
    """Jobs may divide linked routes among them, by pinning the linked visits to their times."""


NO_FAST_PATH, EVERY_FAST_PATH = FastPath(0), ~FastPath(0)


class Coupling(NamedTuple):
    """Says which routes can't be timed apart."""

    links: Sequence[TickLink] = ()  # The routes of each link's two stops are coupled.
    shares_cost: bool = False  # Some cost depends on the times of all routes.
    shares_times: bool = False  # Any route may take times away from any other.

    @property
    def is_total(self) -> bool:
        return self.shares_cost or self.shares_times

    def parts(self, plan: Routing) -> list[list[int]]:
        """Returns the sets of routes, by their indices, that have a schedule or have none whatever the others do."""
        route_of = {stop: route for route, (_, stops) in enumerate(plan) for stop in stops}
        pairs = [(route_of[a], route_of[b]) for a, b, *_ in self.links if a in route_of and b in route_of]
        return [list(range(len(plan)))] if self.shares_times else components(len(plan), pairs)

    def across_routes(self) -> list[TickLink]:
        """Returns the links that let their stops be on two routes."""
        return [link for link in self.links if link.vehicles != SAME]


NO_COUPLING = Coupling()


class Reported:
    """A solution that the report tells of. Its times are in the user's units."""

    def __init__(self, problem: Problem, solution: SolutionParts) -> None:
        self.problem, self.solution = problem, solution
        self.visits = {visit.id: visit for visit in problem.visits}
        self.vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
        served = [(stop, route) for route in solution.routes for stop in route.visits if stop.id in self.visits]
        self.starts = {stop.id: stop.start or 0 for stop, _ in served}
        self.vehicle_of = {stop.id: self.vehicles[route.vehicle] for stop, route in served}

    def length(self, start: float, end: float) -> str:
        """Returns the length of time between two points."""
        return f"{round(end - start, self.problem.decimals) + 0:.15g}"


Notes = Iterator[tuple[str, str]]  # Each is the id of a visit, and a few words for its line in the report.


class ProblemRule(abc.ABC):
    """One optional rule. A subclass is a frozen dataclass with the rule's data in ticks, and a field of `Ticks`.

    By convention it has a class method `read`, which takes the problem, the scale and any rules that it builds on.
    """

    @property
    @abc.abstractmethod
    def is_used(self) -> bool:
        """Whether the problem has this rule. One that it doesn't have is asked nothing but its lines in the report."""

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Returns the fast paths on which the search still obeys this rule."""
        return NO_FAST_PATH

    def coupling(self) -> Coupling:
        """Returns the routes whose times this rule makes depend on each other."""
        return Coupling(shares_times=True)

    def instants(self, ticks: BaseTicks) -> Iterable[int]:
        """Returns the points in time that the rule names. With `added_time`, they bound all schedules that matter."""
        return ()

    def added_time(self, ticks: BaseTicks, longest_leg: int) -> int:
        """Returns the most time that the rule could add to one route with all the stops."""
        return 0

    def broken_limit(self, ticks: BaseTicks, route: StatedRoute, rounded_legs: int) -> str:
        """Returns what the vehicle "would" or "may" do if the route passes a limit, or else an empty string.

        More stops never mend such a fault, except by the rounding of up to `rounded_legs` legs, which is allowed for.
        """
        return ""

    def route_fault(self, ticks: BaseTicks, route: StatedRoute) -> str:
        """Returns the same for any fault that the route has whatever its times."""
        return self.broken_limit(ticks, route, 0)

    @staticmethod
    def visit_notes(reported: Reported) -> Notes:
        """Yields what the report says of served visits."""
        return iter(())

    @staticmethod
    def route_note(reported: Reported, route: Route) -> str:
        """Returns a clause for the heading of a route in the report, with its comma."""
        return ""


class RouteRule(ProblemRule):
    """A rule that concerns each route on its own."""

    def coupling(self) -> Coupling:
        return NO_COUPLING
