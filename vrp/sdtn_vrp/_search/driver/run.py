"""One search, driven in short slices so that Python can report, stop it, or take samples in between."""

import itertools
import math
import time
import timeit
from collections.abc import Iterator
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
from sdtn_vrp._search.driver.tables import Tables
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.schedule import scheduled

SLICE = 0.05  # seconds
_GRACE, _GRACE_A_VISIT = 0.05, 2e-5  # seconds that the first routes get, whatever the limit
_JUDGE_EVERY = 64  # iterations, so that with a number of them fleet minimization ends at the same one every time
_SAMPLE = 200  # visits, whose schedule is timed
_READINGS = 3  # of that time, of which the least counts, since one pause would be multiplied too
_MARGIN = 2  # on that time, for `Search.polish`, the garbage collector and the cache, which a sample doesn't show
_OVERRUN = 0.02  # of the time limit, which the final schedule may take beyond it
_LINKED_HEAT = 2  # times the temperature, with linked costs
_ENDLESS = 2**62


class Objective(NamedTuple):
    """Of routes. The least is best."""

    lost: int
    routes: int  # 0 unless the fewest are best
    cost: float
    unassigned: int


class Stretch(NamedTuple):
    """The arguments of `Search.anneal`."""

    until: int
    seconds: float
    progress: float
    per_iteration: float
    per_second: float
    squeezing: bool


class Run:
    """With a number of iterations the cooling follows them, so the run repeats exactly; else it follows the clock."""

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
        self.round: int | None = None  # iterations, if several jobs make them
        self.tables, self._initial = Tables(ticks, is_traced=is_traced), initial or []
        hopeless = load_visits(ticks, network)
        self.search = SharedSearch(self.tables, network, hopeless, seed % 2**64)
        hopeful = [group for group, out in zip(ticks.groups, hopeless[:-1].tolist(), strict=True) if not out]
        self.worthwhile = any(group[0] not in self.tables.locked for group in hopeful)
        self._may_serve_all = fleet_minimization.holds_all_loads(ticks, hopeful)
        self.phases = Phases(self.search, ticks.first_reload, self._may_serve_all)
        self._fewest_routes = fleet_minimization.fewest_routes(ticks, hopeful)
        if initial:
            self.search.adopt(self.tables.by_kind(initial), choices or {})

    def by_vehicle(self, plan: Routing) -> Routing:
        """A plan of the search, which knows only kinds of vehicle."""
        return self.tables.by_vehicle(plan, self._initial)

    def best(self) -> Objective:
        placed, worth, used, cost = self.search.best_figures()
        ticks = self.tables.ticks
        cost = (cost + self.tables.base_cost) / ticks.scale
        return Objective(-worth, used * ticks.problem.fewest_vehicles, cost, self.tables.needed - placed)

    def untried(self) -> list[int]:
        """The groups that the search has not come to."""
        return [] if self.search.iterations else self.search.untried_groups()

    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def progress(self) -> float:
        """The share of the budget that is spent."""
        by_time = self.elapsed() / self.time_limit if self.time_limit else 1
        return min(max(by_time, 0 if self.iterations is None else self.spent()), 1)

    def spent(self) -> float:
        spent, budget = (
            (self.elapsed(), self.time_limit) if self.iterations is None else (self.search.iterations, self.iterations)
        )
        return spent / budget if budget else 1

    def construct(self) -> Iterator[None]:
        """Builds the first routes. Even a time limit of zero allows for that in most problems."""
        ticks = self.tables.ticks
        deadline = Deadline(max(self.time_limit - self.elapsed(), _GRACE + _GRACE_A_VISIT * len(ticks.location)))
        self.search.give_up_in(deadline.seconds_left())
        while not self.search.construct(SLICE) and deadline.seconds_left():
            yield
        self.time_limit -= self._time_to_finish()
        self.search.give_up_in(self.time_limit - self.elapsed())
        self.search.mean_leg = _mean_leg(self.search.leg_costs()) * (
            _LINKED_HEAT if self.tables.has_linked_costs else 1
        )
        plan = self.by_vehicle(self.search.best_plan())
        cost, minimization = self.search.best_figures()[3], None
        if self.tables.route_price or fleet_minimization.fixed_costs_dominate(ticks, plan, cost):
            minimization = fleet_minimization.FleetMinimization(self.search, self._fewest_routes)
        self.phases = Phases(self.search, ticks.first_reload, self._may_serve_all, minimization)
        yield

    def _time_to_finish(self) -> float:
        """What the search must leave of its time for the final schedule, going by that of a few routes."""
        ticks, placed = self.tables.ticks, self.search.best_figures()[0]
        if placed < 4 * _SAMPLE or not self.elapsed() < self.time_limit < math.inf:
            return 0
        plan = [route for route in self.by_vehicle(self.search.best_plan()) if route[1]]
        sample, choices, seconds = plan[:: placed // _SAMPLE], self.search.best_choices(), []
        if (size := sum(len(visits) for _, visits in sample)) > 4 * _SAMPLE:
            return 0
        for routes in ([], sample):
            seconds.append(min(timeit.repeat(partial(scheduled, ticks, routes, choices), number=1, repeat=_READINGS)))
        needed = _MARGIN * (seconds[0] + (seconds[1] - seconds[0]) * placed / size) - _OVERRUN * self.time_limit
        return min(max(needed, 0), max(self.time_limit - self.elapsed(), 0))

    def anneal(self, share: float = 1) -> Iterator[None]:
        """Searches until this share of the budget is spent."""
        while self.progress() < share and self.worthwhile:
            self.search.anneal(*self.next_stretch(share, SLICE))
            yield

    def next_stretch(self, share: float, seconds: float) -> Stretch:
        """Up to this share of the budget, or the next turn of phase, and for at most this long."""
        phases, every = self.phases, self.round or _JUDGE_EVERY
        phases.advance(self.spent(), self.iterations is None or self.search.iterations % every == 0)
        seconds = min(seconds, share * self.time_limit - self.elapsed())
        if self.iterations is None:
            cooling = phases.cooling(self.spent()), 0.0, phases.cooling_rate() / self.time_limit
            return Stretch(_ENDLESS, seconds, *cooling, phases.squeezing)
        cooling = phases.cooling(0), phases.cooling_rate() / self.iterations, 0.0
        return Stretch(self._next_change(share, self.iterations, every), seconds, *cooling, phases.squeezing)

    def _next_change(self, share: float, budget: int, every: int) -> int:
        """The next iteration at which the phase may change."""
        done, stop = self.search.iterations, min(share, self.phases.next_change())
        judged = (done // every + 1) * every if self.phases.minimization or self.round else _ENDLESS
        return min(max(math.ceil(stop * budget), done + 1), judged)

    def step(self, iterations: int) -> None:
        """A few more iterations at the current temperature, whatever is left of the budget."""
        cooling = self.phases.cooling(self.spent())
        self.search.anneal(self.search.iterations + iterations, math.inf, cooling, 0, 0, self.phases.squeezing)


def _mean_leg(costs: list[float]) -> float:
    """The unit of temperature. The few legs to a remote visit are no measure of what a move can gain, so are capped."""
    legs = np.array([cost for cost in costs if cost] or [1], np.float64)
    median, long = np.percentile(legs, [50, 90])
    return float(np.minimum(legs, min(4 * long, 50 * median)).mean())


def load_visits(ticks: Ticks, network: sdtn.Network) -> NDArray[np.uint8]:
    """Adds the visits and their links, but for anchors. Returns, by group, whether no vehicle could serve it or its
    links clash.
    """
    for windows in ticks.windows:
        network.add_point(windows)
    loads, fleet = ticks.loads, np.array(ticks.count, bool)
    largest = np.array([loads.capacity[(able > 0) & fleet].max(axis=0, initial=-1) for able in ticks.skills.able.T])
    heaviest = np.maximum(np.maximum(loads.demand, loads.pickup), np.abs(loads.cargo))
    too_heavy = ((heaviest - largest[list(ticks.skills.needed)]).max(axis=1) > 0).tolist()
    hopeless = np.zeros(len(ticks.groups) + 1, np.uint8)  # the last is that of reloads
    for group, (visits, links) in enumerate(zip(ticks.groups, ticks.links_by_group(), strict=True)):
        if (
            group in ticks.underway.missed
            or any(too_heavy[visit] or visit in ticks.needless_alternatives for visit in visits)
            or _links_clash(ticks, links)
        ):
            hopeless[group] = 1
            continue
        for link in itertools.filterfalse(ticks.underway.is_conditional, links):
            add_link(network, link[0], link[1], link)
    for drop, collection, service, *_ in ticks.transfers.handovers:
        if min(ticks.windows[drop])[0] + service <= max(high for _, high in ticks.windows[drop]):
            network.add_constraint(drop, collection, -service)
    return hopeless


def _links_clash(ticks: Ticks, links: list[TickLink]) -> bool:
    if not links:
        return False
    first, second, low, high, _ = links[0]
    if len(links) == len(ticks.windows[first]) == len(ticks.windows[second]) == 1:  # most are, and need no network
        (one,), (other,) = ticks.windows[first], ticks.windows[second]
        return other[0] - one[1] > high or other[1] - one[0] < low
    net = sdtn.Network()
    points = {visit: net.add_point(ticks.windows[visit]) for visit in {end for link in links for end in link[:2]}}
    for link in links:
        add_link(net, points[link[0]], points[link[1]], link)
    return not net.solve()
