"""Drives one search in short slices, so that Python can report, stop it, or take samples in between.

The *budget* is a time limit, a number of iterations, or both. A *group* is one visit, or several that links or a
shipment join. A *kind* stands for vehicles that differ only in their id. *Ticks* are the integer units in which the
search works. A *pause* is a driver's break or rest. A visit's *importance* is an integer that says how much it matters
to serve it, and counts before any cost.
"""

import itertools
import math
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn._deadline import Deadline
from sdtn_vrp._base.choices import Choices
from sdtn_vrp._base.records import Routing, TickLink
from sdtn_vrp._rules.links import add_link
from sdtn_vrp._search.compiled import SharedSearch
from sdtn_vrp._search.driver import fleet_minimization
from sdtn_vrp._search.driver.phases import Phases
from sdtn_vrp._search.driver.savings import routes_by_savings, suits_savings
from sdtn_vrp._search.driver.tables import Tables
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.schedule import scheduled

SLICE = 0.05  # The compiled search returns to Python after about this many seconds.
# Whatever the time limit, building the first routes may take _GRACE seconds, plus _GRACE_PER_STOP for each stop.
_GRACE, _GRACE_PER_STOP = 0.05, 2e-5
# With a budget of iterations, a stalled fleet minimization ends only at a multiple of this, so that runs repeat.
_STALL_CHECK_PERIOD = 64
_POLISH_GRACE = 0.08  # Whatever the time limit, the last moves of pauses may take this many seconds.
_SAMPLE = 200  # The time for the final schedule is predicted from routes with about this many visits.
_READINGS = 3  # The sample is timed this often, and the least counts, since any hiccup would be scaled up too.
_LONG_READING = 0.1  # A sample that takes more seconds than this is timed only once.
# At most this share of the time that is left is kept for the final schedule. A sample can be far slower than the whole,
# since its routes lack the links that would spare them a thorough search.
_MOST_RESERVED = 0.5
# The prediction is multiplied by this, for `Search.polish`, garbage collection and cache misses, which a sample hides.
_MARGIN = 2
_OVERRUN = 0.02  # The final schedule may run past the time limit by this share of it.
# Where links join routes and time has a cost, as with paid time, a move on one route also changes what others cost.
# Good routes then lie behind higher hills, so the temperature is this many times higher.
_LINKED_HEAT = 2
_ENDLESS = 2**62  # No search reaches this iteration.


class Objective(NamedTuple):
    """An `Objective` rates a set of routes. Of two such tuples, the lesser is better."""

    lost: int  # This is the negated sum of the importance of the visits that the routes serve.
    routes: int  # This is 0 unless the problem asks for the fewest vehicles.
    cost: float  # This is in the user's units.
    unassigned: int  # This many more visits would have to be served to leave nothing out.


class AnnealArguments(NamedTuple):
    """An `AnnealArguments` holds the arguments of one call of `Search.anneal`.

    The call ends at the iteration `until`, or after about `seconds`. The share of the cooling that is done is
    `progress`, plus `per_iteration` for each iteration since the search began, plus `per_second` for each second of the
    call. phases.py explains `squeezing`.
    """

    until: int
    seconds: float
    progress: float
    per_iteration: float
    per_second: float
    squeezing: bool


class Run:
    """A `Run` holds one search with its budget and its phases. Go through `construct`, and then through `anneal`.

    With a number of iterations, the cooling follows them, so the run repeats exactly unless a time limit cuts it short.
    Otherwise it follows the clock.

    The search starts from the routes `initial`, with their pauses where `choices` puts them. `network` must be empty.
    `started` is the `time.monotonic()` from which the time limit counts, and None means the present. `is_traced` says
    that `network` is being recorded, so that no shortcut may keep the routes' legs out of it.
    """

    def __init__(
        self,
        ticks: Ticks,
        time_limit: float | None,
        iterations: int | None,
        seed: int,
        network: sdtn.Network,
        initial: Routing | None = None,
        started: float | None = None,
        choices: Choices | None = None,
        is_traced: bool = False,
    ) -> None:
        self.started = time.monotonic() if started is None else started
        self.time_limit = math.inf if time_limit is None else time_limit
        self.iterations = iterations
        # If parallel workers share the search, they work in rounds of this many iterations.
        self.round_iterations: int | None = None
        self.tables, self._initial = Tables(ticks, is_traced=is_traced), initial or []
        hopeless = load_visits(ticks, network)
        self.search = SharedSearch(self.tables, network, hopeless, seed % 2**64)
        servable_groups = [
            group for group, is_hopeless in zip(ticks.groups, hopeless[:-1].tolist(), strict=True) if not is_hopeless
        ]
        # Annealing is of use only if there is a group that the search can move.
        self.has_movable_groups = any(group[0] not in self.tables.locked for group in servable_groups)
        self._may_serve_all = fleet_minimization.holds_all_loads(ticks, servable_groups)
        self.phases = Phases(self.search, ticks.first_reload, self._may_serve_all)
        self._fewest_routes = fleet_minimization.fewest_routes(ticks, servable_groups)
        if initial:
            self.search.adopt(self.tables.by_kind(initial), choices or {})
        elif len(servable_groups) == len(ticks.groups) and suits_savings(self.tables):
            self.search.adopt(routes_by_savings(self.tables, self.search), {})

    def by_vehicle(self, routes: Routing) -> Routing:
        """Returns routes of the search, which knows only kinds, with a vehicle in place of each kind."""
        return self.tables.by_vehicle(routes, self._initial)

    def best(self) -> Objective:
        """Returns the objective of the best routes so far."""
        placed_visits, importance, used_routes, cost = self.search.best_figures()
        ticks = self.tables.ticks
        cost = (cost + self.tables.base_cost) / ticks.scale
        route_count = used_routes if ticks.problem.fewest_vehicles else 0
        return Objective(-importance, route_count, cost, self.tables.needed_visit_count - placed_visits)

    def untried(self) -> list[int]:
        """Returns the groups that the search never tried to insert, since it ended while building its first routes."""
        return [] if self.search.iterations else self.search.untried_groups()

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def progress(self) -> float:
        """Returns the share of the budget that is spent, at most 1. With two limits, it is the larger share."""
        by_time = self.elapsed() / self.time_limit if self.time_limit else 1
        return min(max(by_time, 0 if self.iterations is None else self.spent()), 1)

    def spent(self) -> float:
        """Returns the share that the phases follow: that of the iterations if they are limited, and else that of the
        time.
        """
        spent, budget = (
            (self.elapsed(), self.time_limit) if self.iterations is None else (self.search.iterations, self.iterations)
        )
        return spent / budget if budget else 1

    def construct(self) -> Iterator[None]:
        """Builds the first routes, and then sets the temperature and the first phase. It yields after each slice.

        Even a time limit of zero allows for the first routes in most problems. Afterwards `time_limit` is shortened by
        the time that the final schedule of the routes is expected to take.
        """
        ticks = self.tables.ticks
        deadline = Deadline(max(self.time_limit - self.elapsed(), _GRACE + _GRACE_PER_STOP * len(ticks.location)))
        self.search.give_up_in(deadline.seconds_left())
        while not self.search.construct(SLICE) and deadline.seconds_left():
            yield

        # Leave time for the final schedule.
        self.time_limit -= self._time_to_finish()
        self.search.give_up_in(self.time_limit - self.elapsed())

        # Set the unit of temperature. Begin by minimizing the fleet if the problem asks for the fewest vehicles, for
        # which each route has an artificial `route_price`, or if fixed costs outweigh all others.
        self.search.mean_leg = _mean_leg(self.search.leg_costs()) * (
            _LINKED_HEAT if self.tables.has_linked_costs else 1
        )
        routes = self.by_vehicle(self.search.best_routes())
        *_, cost = self.search.best_figures()
        minimization = None
        if self.tables.route_price or fleet_minimization.fixed_costs_dominate(ticks, routes, cost):
            minimization = fleet_minimization.FleetMinimization(self.search, self._fewest_routes)
        self.phases = Phases(self.search, ticks.first_reload, self._may_serve_all, minimization)
        yield

    def _time_to_finish(self) -> float:
        """Returns the seconds that the search must leave for the final schedule, predicted by timing a few routes.

        It returns 0 for a small problem, where the routes are too long to sample, or if there is no time limit or no
        time left.
        """
        ticks, placed_visits = self.tables.ticks, self.search.best_figures()[0]
        if placed_visits < 4 * _SAMPLE or not self.elapsed() < self.time_limit < math.inf:
            return 0
        all_routes = [route for route in self.by_vehicle(self.search.best_routes()) if route[1]]
        sample, choices, seconds = all_routes[:: placed_visits // _SAMPLE], self.search.best_choices(), []
        if (sample_visits := sum(len(visits) for _, visits in sample)) > 4 * _SAMPLE:
            return 0
        # Timing no routes at all gives the fixed part, and the rest is scaled up to all visits.
        for routes in ([], sample):
            seconds.append(_least_seconds(partial(scheduled, ticks, routes, choices)))
        needed_seconds = (
            _MARGIN * (seconds[0] + (seconds[1] - seconds[0]) * placed_visits / sample_visits)
            - _OVERRUN * self.time_limit
        )
        return min(max(needed_seconds, 0), _MOST_RESERVED * max(self.time_limit - self.elapsed(), 0))

    def anneal(self, share: float = 1) -> Iterator[None]:
        """Searches until this share of the budget is spent, and yields after each slice. It does nothing if all groups
        are hopeless or locked to their routes.
        """
        while self.progress() < share and self.has_movable_groups:
            self.search.anneal(*self.next_anneal_arguments(share, SLICE))
            yield

    def next_anneal_arguments(self, share: float, seconds: float) -> AnnealArguments:
        """Moves on to the next phase if that is due, and returns the arguments for the next call of `Search.anneal`.

        That call lasts for about `seconds` at most, and ends once this `share` of the budget is spent. With a budget of
        iterations, it also ends where the phase may change.
        """
        phases, check_period = self.phases, self.round_iterations or _STALL_CHECK_PERIOD
        may_end_stalled = self.iterations is None or self.search.iterations % check_period == 0
        phases.advance(self.spent(), may_end_stalled)
        seconds = min(seconds, share * self.time_limit - self.elapsed())
        # `cooling` is (progress, per_iteration, per_second).
        if self.iterations is None:
            cooling = phases.cooling(self.spent()), 0.0, phases.cooling_rate() / self.time_limit
            return AnnealArguments(_ENDLESS, seconds, *cooling, phases.squeezing)
        cooling = phases.cooling(0), phases.cooling_rate() / self.iterations, 0.0
        return AnnealArguments(
            self._next_change(share, self.iterations, check_period), seconds, *cooling, phases.squeezing
        )

    def _next_change(self, share: float, budget: int, check_period: int) -> int:
        """Returns the next iteration at which the phase may change, or this `share` of the `budget` of iterations is
        spent.

        During fleet minimization, or in the rounds of parallel workers, that is at most the next multiple of
        `check_period`.
        """
        done, stop_share = self.search.iterations, min(share, self.phases.next_change())
        next_check = (
            (done // check_period + 1) * check_period if self.phases.minimization or self.round_iterations else _ENDLESS
        )
        return min(max(math.ceil(stop_share * budget), done + 1), next_check)

    def polish(self) -> None:
        """Moves the best routes' pauses to cheaper places, for as long as the time limit and its margin allow."""
        self.search.polish(max(self.time_limit * (1 + _OVERRUN) - self.elapsed(), 0) + _POLISH_GRACE)

    def step(self, iterations: int) -> None:
        """Makes this many more iterations at the current temperature, whatever is left of the budget."""
        cooling = self.phases.cooling(self.spent())
        self.search.anneal(self.search.iterations + iterations, math.inf, cooling, 0, 0, self.phases.squeezing)


def _least_seconds(work: Callable[[], object]) -> float:
    """Returns the least time that the work takes in a few readings, or in one if that is too long to be a hiccup."""
    first = timeit.timeit(work, number=1)
    return first if first > _LONG_READING else min(first, *timeit.repeat(work, number=1, repeat=_READINGS - 1))


def _mean_leg(costs: list[float]) -> float:
    """Returns the mean of the leg costs that are not zero, which is the unit of temperature.

    The few legs to a remote visit are no measure of what a move can gain, so each leg counts as at most 4 times the
    90th percentile, and at most 50 times the median.
    """
    legs = np.array([cost for cost in costs if cost] or [1], np.float64)
    median, percentile_90 = np.percentile(legs, [50, 90])
    return float(np.minimum(legs, min(4 * percentile_90, 50 * median)).mean())


def load_visits(ticks: Ticks, network: sdtn.Network) -> NDArray[np.uint8]:
    """Adds a point for each stop to the network, and the links that always hold. Returns which groups are hopeless.

    The result has a 1 for each group that the search must leave out, and one more entry, a 0, for the reloads. A group
    is hopeless in any of these cases:

    - No vehicle that has the skills for one of its visits can carry that visit's load.
    - One of its visits is in a list of alternatives, and a vehicle must already serve another of that list.
    - Its links can't hold, either among themselves or with what vehicles that are already on the road must still serve.

    A hopeless group's links are not added. Nor is a *conditional* link, from a stop that such a vehicle must serve to a
    visit that may yet be left out. The search adds that link while the latter visit is on a route.

    It also requires that a shipment which changes vehicles is collected only after its drop has been completed.
    """
    for windows in ticks.windows:
        network.add_point(windows)

    # Find the visits that are too heavy for every vehicle that has their skills.
    loads, has_vehicles = ticks.loads, np.array(ticks.count, bool)
    capacity_by_skills = np.array(
        [loads.capacity[(able > 0) & has_vehicles].max(axis=0, initial=-1) for able in ticks.skills.able.T]
    )
    heaviest = np.maximum(np.maximum(loads.demand, loads.pickup), np.abs(loads.cargo))
    too_heavy = ((heaviest - capacity_by_skills[list(ticks.skills.needed)]).max(axis=1) > 0).tolist()

    hopeless = np.zeros(len(ticks.groups) + 1, np.uint8)
    for group, (visits, links) in enumerate(zip(ticks.groups, ticks.links_by_group(), strict=True)):
        if (
            group in ticks.underway.missed_groups
            or any(too_heavy[visit] or visit in ticks.needless_alternatives for visit in visits)
            or _links_clash(ticks, links)
        ):
            hopeless[group] = 1
            continue
        for link in itertools.filterfalse(ticks.underway.is_conditional, links):
            add_link(network, link[0], link[1], link)

    # Add t[collection] >= t[drop] + service. Both stops have the windows of their transfer point. If those are too
    # short for it, the constraint is left out, since it would make the whole network infeasible.
    for drop, collection, service, *_ in ticks.transfers.handovers:
        if min(ticks.windows[drop])[0] + service <= max(high for _, high in ticks.windows[drop]):
            network.add_constraint(drop, collection, -service)
    return hopeless


def _links_clash(ticks: Ticks, links: list[TickLink]) -> bool:
    """Returns whether these links can't all hold within the windows of their visits."""
    if not links:
        return False
    first, second, low, high, _ = links[0]
    # Most groups have one link and one window at each end, and need no network.
    if len(links) == len(ticks.windows[first]) == len(ticks.windows[second]) == 1:
        (first_window,), (second_window,) = ticks.windows[first], ticks.windows[second]
        return second_window[0] - first_window[1] > high or second_window[1] - first_window[0] < low
    net = sdtn.Network()
    points = {visit: net.add_point(ticks.windows[visit]) for visit in {end for link in links for end in link[:2]}}
    for link in links:
        add_link(net, points[link[0]], points[link[1]], link)
    return not net.solve()
