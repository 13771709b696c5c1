"""Loads in whole numbers. Each dimension has a scale of its own: exact if its total fits, and else on the safe side."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np

import sdtn
from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import Ints, StatedRoute
from sdtn_vrp._model import Break, Problem
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, FastPath, RouteRule


def _scale_for(amounts: set[float], count: int) -> Decimal:
    exact = [Decimal(repr(amount)) for amount in amounts]
    scale = Decimal(10) ** max([0, *(-int(amount.as_tuple().exponent) for amount in exact)])
    while count * max(exact, default=0) * scale > sdtn.HORIZON // 2:
        scale /= 10
    return scale


def _column(loads: Sequence[Any], dimension: int) -> list[Any]:
    return [load[dimension] if isinstance(load, tuple) else load for load in loads]


@dataclass(frozen=True, eq=False)
class Loads(RouteRule):
    """The arrays go by stop or by vehicle, and then by dimension."""

    scales: tuple[Decimal, ...]
    capacity: Ints
    max_load: Mapping[Break, tuple[int, ...]]
    demand: Ints
    pickup: Ints
    cargo: Ints  # It has a shipment's load at its pickup, and the negative of that at its delivery.
    total: Ints
    reloads: range  # These are the stops at reloads.
    vary: bool  # A route needs more than one sum to be judged.

    @classmethod
    def read(cls, problem: Problem, index: Mapping[str, int], reload_count: int) -> Self:
        """Reads the loads. The last argument counts the stops at reloads, which follow the problem's visits."""
        count, capacities = len(problem.visits), [vehicle.capacity for vehicle in problem.vehicles]
        given = [
            *(v.demand for v in problem.visits),
            *(v.pickup for v in problem.visits),
            *(s.load for s in problem.shipments),
        ]
        breaks = [pause for vehicle in problem.vehicles for pause in vehicle.breaks if pause.max_load is not None]
        capacities += [pause.max_load for pause in breaks]
        size = max((len(load) for load in (*given, *capacities) if isinstance(load, tuple)), default=1)
        amounts, limits, scales = (
            np.zeros((len(given), size), np.int64),
            np.zeros((len(capacities), size), np.int64),
            [],
        )
        for k in range(size):
            column = _column(given, k)
            scale = _scale_for(set(column), sum(map(bool, column)))
            scaled = {amount: math.ceil(Decimal(repr(amount)) * scale) for amount in set(column)}
            amounts[:, k] = [scaled[amount] for amount in column]
            exact = (math.inf if limit is None else Decimal(repr(limit)) * scale for limit in _column(capacities, k))
            limits[:, k] = [math.floor(min(limit, sdtn.HORIZON)) for limit in exact]
            scales.append(scale)
        capacity, for_breaks = np.split(limits, [len(problem.vehicles)])
        max_load = {pause: tuple(row) for pause, row in zip(breaks, for_breaks.tolist(), strict=True)}
        demand, pickup, cargo = np.zeros((3, count + reload_count, size), np.int64)
        demand[:count], pickup[:count] = amounts[:count], amounts[count : 2 * count]
        cargo[[index[shipment.pickup] for shipment in problem.shipments]] = amounts[2 * count :]
        cargo[[index[shipment.delivery] for shipment in problem.shipments]] = -amounts[2 * count :]
        vary = bool(size > 1 or amounts[count:].any() or breaks or reload_count)
        reloads = range(count, count + reload_count)
        return cls(tuple(scales), capacity, max_load, demand, pickup, cargo, amounts.sum(axis=0), reloads, vary)

    @property
    def size(self) -> int:
        """The number of dimensions."""
        return len(self.scales)

    def with_cargo(self, cargo: Ints) -> Self:
        """Returns the loads with further stops, which have this cargo and no other load."""
        demand, pickup = (np.vstack([amounts, np.zeros_like(cargo)]) for amounts in (self.demand, self.pickup))
        return replace(self, demand=demand, pickup=pickup, cargo=np.vstack([self.cargo, cargo]))

    def trips(self, visits: list[int]) -> list[slice]:
        """Returns the trips of a route, as ranges of its legs. Each but the first begins at a reload."""
        cuts = [leg for leg, visit in enumerate(visits if self.reloads else (), 1) if visit in self.reloads]
        return list(itertools.starmap(slice, itertools.pairwise([0, *cuts, len(visits) + 1])))

    def along(self, visits: list[int]) -> Ints:
        """What is on board on each leg of a route."""
        demand, pickup, cargo = np.zeros((3, len(visits) + 1, self.size), np.int64)
        demand[1:], pickup[1:], cargo[1:] = self.demand[visits], self.pickup[visits], self.cargo[visits]
        loads = np.cumsum(cargo, axis=0)
        for trip in self.trips(visits):
            loads[trip] += demand[trip].sum(axis=0) + np.cumsum(pickup[trip] - demand[trip], axis=0)
        return loads

    def least(self, visits: list[int]) -> Ints:
        """What a vehicle must hold to serve these visits, in whatever order."""
        demand, pickup, cargo = self.demand[visits], self.pickup[visits], self.cargo[visits]
        beside = np.where(cargo > 0, pickup, demand) + np.abs(cargo)
        most: Ints = np.vstack([demand.sum(axis=0), pickup.sum(axis=0), beside]).max(axis=0)
        return most

    def units(self, load: Ints) -> list[float]:
        return [float(Decimal(amount) / scale) for amount, scale in zip(load.tolist(), self.scales, strict=True)]

    def text(self, load: Ints) -> str:
        amounts = [f"{amount:.15g}" for amount in self.units(load)]
        return f"[{', '.join(amounts)}]" if self.size > 1 else amounts[0]

    @property
    def is_used(self) -> bool:
        return bool(self.total.any())

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return EVERY_FAST_PATH

    def route_fault(self, ticks: BaseTicks, route: StatedRoute) -> str:
        is_too_heavy = (self.along(route.stops) > self.capacity[route.kind]).any()
        return "would carry more than its capacity" if is_too_heavy else ""
