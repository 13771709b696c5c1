"""The base class of all rules, through which each rule tells the rest of the solver what it needs.

The defaults for fast paths and coupling are the safe ones, so a rule that does not override them is slow but correct. A
rule that names a point in time must list it in `instants`, and one that makes a route longer must say by how much in
`added_time`.

The search's *first network* has the windows, legs and links of its routes. Its *timing network* is a second one, which
also has the breaks, rests and penalties. An *estimate* works out the cost of one route's times without the engine.
"""

import abc
import enum
import functools
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.groups import components
from sdtn_vrp._base.records import SAME, RouteWithLegs, Routing, TickLink
from sdtn_vrp._model import Problem
from sdtn_vrp._model.solution import Route, SolutionParts


class FastPath(enum.Flag):
    """Names a way for the search to save work. The search takes it only if every rule in use allows it."""

    UNTIMED_LEGS = enum.auto()
    """The search leaves the legs out of its network, provided that no window or shift could be missed."""
    LOCAL_EVALUATION = enum.auto()
    """The search judges a move by the distance and the lateness that it adds, without evaluating the whole route."""
    ONE_NETWORK = enum.auto()
    """The search keeps no timing network."""
    USER_RULE_BY_INSERTION = enum.auto()
    """The user's rule is called only for the insertion of one visit or one shipment into one route. The ends of that
    shipment have no `demand` or `pickup` of their own.
    """
    DIVIDED_ROUTES = enum.auto()
    """Parallel searches may each improve some of the routes, and their results can be put together."""
    PINNED_VISITS = enum.auto()
    """Parallel searches may divide linked routes among them, by fixing the linked visits at their present times."""


NO_FAST_PATH, EVERY_FAST_PATH = FastPath(0), ~FastPath(0)


def all_except(*paths: FastPath) -> FastPath:
    """Returns every fast path but these."""
    return ~functools.reduce(operator.or_, paths)


class Coupling(NamedTuple):
    """Says which routes must be timed together, because their times depend on each other."""

    links: Sequence[TickLink] = ()  # The routes of each link's two stops are coupled.
    shares_cost: bool = False  # Some cost depends on the times of all routes.
    shares_times: bool = False  # Any route may take times away from any other.

    @property
    def is_total(self) -> bool:
        """Whether every route is coupled to every other, by its cost or by its times."""
        return self.shares_cost or self.shares_times

    def independent_sets(self, routes: Routing) -> list[list[int]]:
        """Splits the routes into sets whose feasibility does not depend on the times of any other set.

        Each set is a list of indices into `routes`. A shared cost joins no routes here, since it can't make one
        infeasible.
        """
        route_of = {stop: route for route, (_, stops) in enumerate(routes) for stop in stops}
        pairs = [(route_of[a], route_of[b]) for a, b, *_ in self.links if a in route_of and b in route_of]
        return [list(range(len(routes)))] if self.shares_times else components(len(routes), pairs)

    def across_routes(self) -> list[TickLink]:
        """Returns the links whose two stops may be on different routes."""
        return [link for link in self.links if link.vehicles != SAME]


NO_COUPLING = Coupling()


class ReportedSolution:
    """Holds a solution and its problem, with look-ups by id, for the rules' notes. Times are in the user's units."""

    def __init__(self, problem: Problem, solution: SolutionParts) -> None:
        self.problem, self.solution = problem, solution
        self.visits = {visit.id: visit for visit in problem.visits}
        self.vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
        served = [(stop, route) for route in solution.routes for stop in route.visits if stop.id in self.visits]
        # The next two map the id of each served visit to its start and to its vehicle.
        self.starts = {stop.id: stop.start or 0 for stop, _ in served}
        self.vehicle_of = {stop.id: self.vehicles[route.vehicle] for stop, route in served}

    def length(self, start: float, end: float) -> str:
        """Formats the time from `start` to `end`, rounded to the problem's decimals."""
        # Adding 0 turns a negative zero into a positive one.
        return f"{round(end - start, self.problem.decimals) + 0:.15g}"


Notes = Iterator[tuple[str, str]]  # A note is the id of a visit, and a few words for that visit's line in the report.


class ProblemRule(abc.ABC):
    """The base class of an optional rule.

    A subclass is a frozen dataclass that holds the rule's data in ticks, and `Ticks` has a field for it. By convention
    it has a class method `read`, which builds it from the problem, the scale and any rules that it depends on.
    """

    @property
    @abc.abstractmethod
    def is_used(self) -> bool:
        """Whether the problem has this rule. Of the methods below, an unused rule is asked only for its notes."""

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Returns the fast paths on which the search still obeys this rule."""
        return NO_FAST_PATH

    def coupling(self) -> Coupling:
        """Returns how this rule makes the times of routes depend on each other. By default it couples them all."""
        return Coupling(shares_times=True)

    def instants(self, ticks: BaseTicks) -> Iterable[int]:
        """Returns the points in time that the rule names, in ticks.

        `Ticks.time_span` uses them and `added_time` to bound the times that the search looks at.
        """
        return ()

    def added_time(self, ticks: BaseTicks, longest_leg: int) -> int:
        """Returns an upper bound on the ticks that the rule could add to a route that has every stop.

        `longest_leg` is an upper bound on the travel time of one leg, with its rests.
        """
        return 0

    def broken_limit(self, ticks: BaseTicks, route: RouteWithLegs, rounded_legs: int) -> str:
        """Describes a limit of this rule that the route exceeds, or returns "" if it exceeds none.

        The text is to follow the vehicle's name, as in "may make at most 3 visits". Only faults that more stops can't
        mend belong here. Rounding can make a detour through more stops shorter, so a total distance or travel time may
        exceed its limit by the rounding error of `rounded_legs` legs.
        """
        return ""

    def route_fault(self, ticks: BaseTicks, route: RouteWithLegs) -> str:
        """Describes how the route breaks this rule whatever its times, or returns "" if it does not.

        As with `broken_limit`, the text is to follow the vehicle's name. But here the fault may be one that more stops
        would mend.
        """
        return self.broken_limit(ticks, route, 0)

    @staticmethod
    def visit_notes(reported: ReportedSolution) -> Notes:
        """Yields this rule's notes for the report's lines of served visits."""
        return iter(())

    @staticmethod
    def route_note(reported: ReportedSolution, route: Route) -> str:
        """Returns a clause to append to the heading of a route in the report, with its leading comma, or ""."""
        return ""


class RouteRule(ProblemRule):
    """The base class of a rule that concerns each route on its own, and so couples no routes."""

    def coupling(self) -> Coupling:
        return NO_COUPLING
