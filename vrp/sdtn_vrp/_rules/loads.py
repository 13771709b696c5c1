"""The rule for loads and capacities, which are scaled to whole numbers.

Each dimension has a scale of its own. The scale makes all its loads whole numbers, unless their sum might then leave
the engine's range. In that case loads are rounded up and capacities down, so a route that fits here also fits in the
user's units.

A *trip* is the part of a route from the departure or a reload to the next reload or the return.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import numpy as np

import sdtn
from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import Ints, RouteWithLegs
from sdtn_vrp._model import Break, Problem
from sdtn_vrp._rules.declaration import EVERY_FAST_PATH, FastPath, RouteRule


def _scale_for(amounts: set[float], count: int) -> Decimal:
    """Returns the power of ten by which to multiply the amounts of one dimension.

    It makes them all whole, unless `count` times the largest would then exceed half the horizon. In that case it is
    lower. `count` is the number of loads that are not 0.
    """
    exact = [Decimal(repr(amount)) for amount in amounts]
    scale = Decimal(10) ** max([0, *(-int(amount.as_tuple().exponent) for amount in exact)])
    while count * max(exact, default=0) * scale > sdtn.HORIZON // 2:
        scale /= 10
    return scale


def _column(loads: Sequence[Any], dimension: int) -> list[Any]:
    """Returns each load's amount in one dimension. A load that is not a tuple has the same amount in all."""
    return [load[dimension] if isinstance(load, tuple) else load for load in loads]


@dataclass(frozen=True, eq=False)
class Loads(RouteRule):
    """Holds the scaled loads and capacities. The last index of each array is the dimension."""

    scales: tuple[Decimal, ...]  # An amount in the user's units is multiplied by the scale of its dimension.
    capacity: Ints  # Holds the capacity of each kind of vehicle.
    max_load: Mapping[Break, tuple[int, ...]]  # Maps each break that has a `max_load` to that limit.
    demand: Ints  # Holds for each stop what is brought to it from the start of its trip.
    pickup: Ints  # Holds for each stop what is taken from it to the end of its trip.
    cargo: Ints  # Holds for each stop a shipment's load if it is loaded there, or the negative if it is unloaded.
    total: Ints  # Holds the sum of all demands, pickups and shipments' loads.
    reloads: range  # The stops with these indices are at reloads.
    # Says whether a route's load must be followed leg by leg. Otherwise one sum of demands decides whether it fits.
    needs_profiles: bool

    @classmethod
    def read(cls, problem: Problem, index: Mapping[str, int], reload_count: int) -> Self:
        """Scales the problem's loads. `reload_count` is the number of stops at reloads, which follow the visits."""
        count, capacities = len(problem.visits), [vehicle.capacity for vehicle in problem.vehicles]
        user_loads = [
            *(v.demand for v in problem.visits),
            *(v.pickup for v in problem.visits),
            *(s.load for s in problem.shipments),
        ]
        breaks = [pause for vehicle in problem.vehicles for pause in vehicle.breaks if pause.max_load is not None]
        capacities += [pause.max_load for pause in breaks]
        dimensions = max((len(load) for load in (*user_loads, *capacities) if isinstance(load, tuple)), default=1)
        amounts = np.zeros((len(user_loads), dimensions), np.int64)
        limits = np.zeros((len(capacities), dimensions), np.int64)
        scales = []
        for dimension in range(dimensions):
            column = _column(user_loads, dimension)
            scale = _scale_for(set(column), sum(map(bool, column)))
            scaled = {amount: math.ceil(Decimal(repr(amount)) * scale) for amount in set(column)}
            amounts[:, dimension] = [scaled[amount] for amount in column]
            exact = (
                math.inf if limit is None else Decimal(repr(limit)) * scale for limit in _column(capacities, dimension)
            )
            limits[:, dimension] = [math.floor(min(limit, sdtn.HORIZON)) for limit in exact]
            scales.append(scale)
        capacity, break_limits = np.split(limits, [len(problem.vehicles)])
        max_load = {pause: tuple(row) for pause, row in zip(breaks, break_limits.tolist(), strict=True)}
        demand, pickup, cargo = np.zeros((3, count + reload_count, dimensions), np.int64)
        demand[:count], pickup[:count] = amounts[:count], amounts[count : 2 * count]
        cargo[[index[shipment.pickup] for shipment in problem.shipments]] = amounts[2 * count :]
        cargo[[index[shipment.delivery] for shipment in problem.shipments]] = -amounts[2 * count :]
        # The rows of `amounts` from `count` on are the pickups and the shipments' loads.
        needs_profiles = bool(dimensions > 1 or amounts[count:].any() or breaks or reload_count)
        reloads = range(count, count + reload_count)
        return cls(
            tuple(scales), capacity, max_load, demand, pickup, cargo, amounts.sum(axis=0), reloads, needs_profiles
        )

    @property
    def size(self) -> int:
        """The number of dimensions."""
        return len(self.scales)

    def with_cargo(self, cargo: Ints) -> Self:
        """Returns a copy with one more stop for each row of `cargo`. The new stops have no demand or pickup."""
        demand, pickup = (np.vstack([amounts, np.zeros_like(cargo)]) for amounts in (self.demand, self.pickup))
        return replace(self, demand=demand, pickup=pickup, cargo=np.vstack([self.cargo, cargo]))

    def trips(self, visits: list[int]) -> list[slice]:
        """Returns a slice of the route's legs for each of its trips. Every trip but the first begins at a reload."""
        cuts = [leg for leg, visit in enumerate(visits, 1) if visit in self.reloads] if self.reloads else []
        return list(itertools.starmap(slice, itertools.pairwise([0, *cuts, len(visits) + 1])))

    def on_legs(self, visits: list[int]) -> Ints:
        """Returns the load on board on each leg of the route with these stops, indexed by leg and dimension."""
        demand, pickup, cargo = np.zeros((3, len(visits) + 1, self.size), np.int64)
        demand[1:], pickup[1:], cargo[1:] = self.demand[visits], self.pickup[visits], self.cargo[visits]
        loads = np.cumsum(cargo, axis=0)
        for trip in self.trips(visits):
            loads[trip] += demand[trip].sum(axis=0) + np.cumsum(pickup[trip] - demand[trip], axis=0)
        return loads

    def least_capacity(self, visits: list[int]) -> Ints:
        """Returns a lower bound, by dimension, on the capacity that serves these visits on one trip in any order."""
        demand, pickup, cargo = self.demand[visits], self.pickup[visits], self.cargo[visits]
        # A shipment is on board together with the `pickup` of its first visit, and with the `demand` of its last.
        at_one_stop = np.where(cargo > 0, pickup, demand) + np.abs(cargo)
        capacity: Ints = np.vstack([demand.sum(axis=0), pickup.sum(axis=0), at_one_stop]).max(axis=0)
        return capacity

    def units(self, load: Ints) -> list[float]:
        """Converts a scaled load to the user's units."""
        return [float(Decimal(amount) / scale) for amount, scale in zip(load.tolist(), self.scales, strict=True)]

    def text(self, load: Ints) -> str:
        """Formats a scaled load in the user's units: as a number, or as a list if there are several dimensions."""
        amounts = [f"{amount:.15g}" for amount in self.units(load)]
        return f"[{', '.join(amounts)}]" if self.size > 1 else amounts[0]

    @property
    def is_used(self) -> bool:
        return bool(self.total.any())

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        return EVERY_FAST_PATH

    def route_fault(self, ticks: BaseTicks, route: RouteWithLegs) -> str:
        is_too_heavy = (self.on_legs(route.stops) > self.capacity[route.kind]).any()
        return "would carry more than its capacity" if is_too_heavy else ""
