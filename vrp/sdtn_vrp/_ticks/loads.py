"""Loads in whole numbers. Each dimension has a scale of its own: exact if its total fits, and else on the safe side."""

import itertools
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn_vrp._model import Problem

Ints = NDArray[np.int64]


def _scale_for(amounts: set[float], count: int) -> Decimal:
    exact = [Decimal(repr(amount)) for amount in amounts]
    scale = Decimal(10) ** max([0, *(-int(amount.as_tuple().exponent) for amount in exact)])
    while count * max(exact, default=0) * scale > sdtn.HORIZON // 2:
        scale /= 10
    return scale


def _column(loads: Sequence[Any], dimension: int) -> list[Any]:
    return [load[dimension] if isinstance(load, tuple) else load for load in loads]


class Loads:
    """The arrays are by visit or vehicle, and then by dimension."""

    def __init__(self, problem: Problem, index: Mapping[str, int]) -> None:
        count, capacities = len(problem.visits), [vehicle.capacity for vehicle in problem.vehicles]
        given = [
            *(v.demand for v in problem.visits),
            *(v.pickup for v in problem.visits),
            *(s.load for s in problem.shipments),
        ]
        breaks = [pause for vehicle in problem.vehicles for pause in vehicle.breaks if pause.max_load is not None]
        capacities += [pause.max_load for pause in breaks]
        self.size = max((len(load) for load in (*given, *capacities) if isinstance(load, tuple)), default=1)
        amounts = np.zeros((len(given), self.size), np.int64)
        self.capacity = np.zeros((len(capacities), self.size), np.int64)
        self._scales = []
        for k in range(self.size):
            column = _column(given, k)
            scale = _scale_for(set(column), sum(map(bool, column)))
            scaled = {amount: math.ceil(Decimal(repr(amount)) * scale) for amount in set(column)}
            amounts[:, k] = [scaled[amount] for amount in column]
            limits = (math.inf if limit is None else Decimal(repr(limit)) * scale for limit in _column(capacities, k))
            self.capacity[:, k] = [math.floor(min(limit, sdtn.HORIZON)) for limit in limits]
            self._scales.append(scale)
        self.capacity, most = np.split(self.capacity, [len(problem.vehicles)])
        self.max_load = {pause: tuple(row) for pause, row in zip(breaks, most.tolist(), strict=True)}
        self.reloads = range(count, count)
        self.demand, self.pickup = amounts[:count], amounts[count : 2 * count]
        self.cargo = np.zeros_like(self.demand)
        """A shipment's load, at its pickup, and negated at its delivery."""
        self.cargo[[index[shipment.pickup] for shipment in problem.shipments]] = amounts[2 * count :]
        self.cargo[[index[shipment.delivery] for shipment in problem.shipments]] = -amounts[2 * count :]
        self.total = amounts.sum(axis=0)
        self.vary = bool(self.size > 1 or amounts[count:].any() or breaks)
        """Whether a route needs more than one sum to be judged."""

    def add_cargo(self, cargo: Ints) -> None:
        """For more visits, which have no other load."""
        self.demand, self.pickup = (np.vstack([own, np.zeros_like(cargo)]) for own in (self.demand, self.pickup))
        self.cargo = np.vstack([self.cargo, cargo])

    def add_reloads(self, count: int) -> None:
        """As the next visits."""
        self.reloads, self.vary = range(len(self.cargo), len(self.cargo) + count), self.vary or count > 0
        self.add_cargo(np.zeros((count, self.size), np.int64))

    def trips(self, visits: list[int]) -> list[slice]:
        """Of a route's legs. Each but the first begins at a reload."""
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
        return [float(Decimal(amount) / scale) for amount, scale in zip(load.tolist(), self._scales, strict=True)]

    def text(self, load: Ints) -> str:
        amounts = [f"{amount:.15g}" for amount in self.units(load)]
        return f"[{', '.join(amounts)}]" if self.size > 1 else amounts[0]
