"""Extracts SDTP instances from a routing run, after sections 4.3 and A.2 of Sartori, Smet and Vanden Berghe.

Unlike the paper, we split the windows before the search. Its routes are then feasible with the gaps, and the moves that
it rejects are the checks that a heuristic really fails.
"""

import itertools
import random
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sdtn
from sdtn._io import files, writing
from sdtn._io.network_file import tightest
from sdtn_vrp._base.choices import BreakPlace, Choices
from sdtn_vrp._base.records import UNBOUNDED, Ints, Routing
from sdtn_vrp._instances import generate
from sdtn_vrp._instances.picks import PICKS, fingerprint, suits
from sdtn_vrp._model import Problem, validate
from sdtn_vrp._model.records import traffic_for
from sdtn_vrp._search.driver.run import Run
from sdtn_vrp._solve import check_budget
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.queues import attach_queues
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._timing.underway.locks import ticks_of

DEFAULT_TIME_LIMIT = 5.0
_LIMIT = 10**8 - 1  # The SDTP solver of the paper's authors takes no larger value.
_ATTEMPTS = 60  # The sampler tries so often to get a new feasible network, or a new infeasible one.
_RARE_ATTEMPTS = 3000  # It tries so often for one that only the gaps make infeasible, since those are rare.
_CONTESTANTS = 20  # The slowest network of a stage of the search is chosen among so many.
_PATIENCE = 50  # Each attempt runs the search for so many iterations.


@dataclass(frozen=True)
class Sample:
    """A `Sample` is a network from a routing run. Its `comment` says where it came from."""

    name: str
    network: sdtn.Network
    feasible: bool
    comment: str


def extract(
    problem: Problem,
    count: int = 10,
    *,
    out: files.PathLike | None = None,
    domains: int = 5,
    gap: float | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    callback: Callable[[Sample], object] | None = None,
    pick: str = "spread",
) -> list[Sample]:
    """Runs a routing search, and returns `count` different networks from all stages of it. Their times are in ticks.

    With the `pick` "spread", three in five are feasible, as far as the search shows enough of each sort, and the others
    hold an insertion that it rejected. With "infeasible" all hold such an insertion, and with "disjunctive" one that
    fails only because of the gaps between windows. With "slowest", each is the one of several from its stage that takes
    the most work to solve.

    A problem without links or shipments gets links first, and one without duration limits gets those. Each
    visit's windows are split into about `domains` pieces in all, which lie `gap` apart.

    If `out` names a folder, the networks are written there once all are found. `callback` sees each as it comes. Ctrl-C
    keeps those found so far.
    """
    check_budget(time_limit, iterations, seed)
    if any(traffic_for(problem, vehicle) for vehicle in problem.vehicles):
        raise ValueError("extract is not supported with traffic, since the SDTP format can't hold a curve; a trace can")
    count, pick = validate.whole(count, "count"), validate.choice(pick, "pick", PICKS)
    stem = re.sub(r"[^\w-]+", "_", problem.name)[:60] or "routes"
    names = [f"{stem}-{number:0{len(str(count))}}" for number in range(1, count + 1)]
    if out is not None:
        Path(out).mkdir(parents=True, exist_ok=True)
        writing.check_writable(Path(out, f"{stem}.json"))
    if not (problem.links or problem.shipments):
        problem = generate.add_special_visits(
            problem, share=0.25, max_gap=10, rng=random.Random(seed), customers=len(problem.visits)
        )
    ticks = ticks_of(generate.split_windows(generate.add_duration_limits(problem), domains, gap))
    time_limit = DEFAULT_TIME_LIMIT if time_limit is None and iterations is None else time_limit
    sampler = _Sampler(ticks, Run(ticks, time_limit, iterations, seed, sdtn.Network()))
    origin = f"From {problem.name or 'a problem'} by SISR with seed {seed}, windows split in up to {domains}"
    origin += f", times multiplied by {ticks.scale}"
    samples: list[Sample] = []
    try:
        for index, name in enumerate(names):
            # This keeps the feasible networks at three fifths of all so far, as nearly as whole numbers allow.
            wants_feasible = 5 * sum(sample.feasible for sample in samples) <= 3 * index + 1
            network, description = sampler.take((index + 1) / count, wants_feasible, pick)
            comment = f"{origin}: {description} at iteration {sampler.run.search.iterations}"
            samples.append(Sample(name, network, network.solve(), comment))
            if callback is not None:
                callback(samples[-1])
    except KeyboardInterrupt:
        warnings.warn(f"interrupted after {len(samples)} of {count} networks", stacklevel=2)
    if out is not None:
        for sample in samples:
            sdtn.write(sample.network, Path(out, f"{sample.name}.json"), sample.name, sample.comment)
    return samples


class _Sampler:
    """A `_Sampler` advances one search, and takes networks from its routes that differ from all that it has taken
    before.
    """

    def __init__(self, ticks: Ticks, run: Run) -> None:
        self.ticks = ticks
        self.run = run
        self.seen: set[bytes] = set()  # It has a hash of each network so far.
        # These bounds stand in for a window's missing ends, which the file format can't state.
        first, last = ticks.time_span()
        self.bounds = max(min((low for low, _ in ticks.shifts), default=first), -_LIMIT), min(last, _LIMIT)
        closing = max((high for _, high in ticks.shifts), default=UNBOUNDED)
        self.bounds = self.bounds[0], min(self.bounds[1], closing)
        for _ in run.construct():
            pass

    def take(self, share: float, feasible: bool, pick: str) -> tuple[sdtn.Network, str]:
        """Runs the search until this share of it is over, and returns a new network with words for what it holds.

        Unless the `pick` asks for infeasible ones, the network is feasible or not as `feasible` says, if the search
        shows a new one of that sort. Raises ValueError if it shows no new network that suits the pick.
        """
        for _ in self.run.anneal(share):
            pass
        verdicts = [False] if pick in ("infeasible", "disjunctive") else [feasible, not feasible]
        for verdict in verdicts:
            contestants = itertools.islice(self._new_networks(verdict, pick), _CONTESTANTS if pick == "slowest" else 1)
            # Each has been solved once, from scratch.
            if winner := max(contestants, key=lambda contestant: contestant[0].stats.scans, default=None):
                self.seen.add(fingerprint(winner[0]))
                return winner
        sort = f" that are {pick}" if len(verdicts) == 1 else ""
        raise ValueError(
            f"the search shows only {len(self.seen)} different networks{sort}; ask for fewer, or use a larger problem"
        )

    def _new_networks(self, feasible: bool, pick: str) -> Iterator[tuple[sdtn.Network, str]]:
        """Yields networks from the search that have this verdict, suit the pick and have not been taken, each with
        words for what it holds.
        """
        for routes, choices, description in self._candidates(
            feasible, _RARE_ATTEMPTS if pick == "disjunctive" else _ATTEMPTS
        ):
            network = sdtn.Network.from_arrays(*self._arrays(self.run.by_vehicle(routes), choices))
            if network.solve() == feasible and suits(network, pick) and fingerprint(network) not in self.seen:
                yield network, description

    def _candidates(self, feasible: bool, attempts: int) -> Iterator[tuple[Routing, Choices, str]]:
        """Yields routes from the search that are likely to be feasible, or likely not, each with its choices and with
        words for what they are.
        """
        search = self.run.search
        if feasible and (routes := search.current_routes()):
            yield routes, search.current_choices(), "the current routes"
        for _ in range(attempts):
            search.watch_for(rejected=not feasible)
            self.run.step(_PATIENCE)
            if snapshot := search.caught():
                description = "routes during a recreate" if feasible else "an insertion that was rejected"
                yield snapshot, search.caught_choices(), description

    def _arrays(self, routes: Routing, choices: Choices) -> tuple[Ints, Ints, Ints]:
        """Returns the network of these routes as the arguments of `Network.from_arrays`, in the form that the file will
        have.

        So every window has both ends, and only the tightest of parallel constraints is kept. If a route's pauses fit
        nowhere, its breaks go on its last leg, and its rests as late as they can. Resources get the order that
        `choices` has.
        """
        pauses = Pauses(Timetable(self.ticks, routes))
        if self.ticks.resources.is_used:
            attach_queues(pauses.table, choices)
        for route in (route for route in pauses.routes_with_pauses if not pauses.try_attach(route)):
            pauses.attach(route, [BreakPlace(len(routes[route][1]))] * len(pauses.breaks_of(route)))
            pauses.attach_late_rests(route)
        # `bounds` has the two ends of every window, and `rows` has the constraints.
        offsets, bounds, rows = pauses.net.to_arrays()
        low, high = self.bounds
        bounds[:, 0] = np.where(bounds[:, 0] == -UNBOUNDED, np.minimum(low, bounds[:, 1]), bounds[:, 0])
        bounds[:, 1] = np.where(bounds[:, 1] == UNBOUNDED, np.maximum(high, bounds[:, 0]), bounds[:, 1])
        if max(np.abs(bounds).max(), np.abs(rows).max()) > _LIMIT:
            raise ValueError("times reach 10**8 ticks, which the authors' program refuses; use fewer decimals")
        return offsets, bounds, tightest(rows)
