"""Dividing the routes into parts that can be improved at the same time.

A link, shipment or transfer between two parts is pinned to its times for the round, so no part can upset another.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdtn_vrp._base.records import Ints, Routing
from sdtn_vrp._rules.declaration import FastPath
from sdtn_vrp._search.driver.tables import Tables

_LEAST_VISITS, _LEAST_ROUTES = 200, 4  # of a part
_MOST_PINNED = 0.25  # of the visits
_MOST_IN_A_PART = 1.5  # times its due share


class Part(NamedTuple):
    own: bytes  # by visit
    pinned: list[int]
    vehicles: list[int]  # by kind: the empty ones that it may use

    def has(self, route: list[int]) -> bool:
        """Reloads belong to no part, since all draw on the same pools."""
        return any(map(self.own.__getitem__, route))


class Partitioner:
    def __init__(self, tables: Tables, seed: int) -> None:
        ticks = tables.ticks
        self._tables, self._rng = tables, np.random.default_rng(seed % 2**64)
        self._group = np.zeros(len(ticks.location), np.int64)
        for number, group in enumerate(ticks.groups):
            self._group[group] = number
        self._group[ticks.reload_stops] = len(ticks.groups)
        self._leader = np.arange(len(tables.groups))  # one group of each set of rivals, which must share a part
        for choice in ticks.rivals:
            self._leader[choice] = choice[0]
        self._group[list(ticks.transfers.relays)] = self._group[
            [relay.pickup for relay in ticks.transfers.relays.values()]
        ]
        self._links = np.array([link[:2] for link in ticks.coupling.links], np.int64).reshape(-1, 2)
        self._fleet = np.array([sum(ticks.count[vehicle] for vehicle in own) for own in tables.kinds])

    def partition(self, plan: Routing, jobs: int) -> list[Part]:
        """No parts if the problem is too small to part, or too closely linked."""
        routes, size = [route for route in plan if route[1]], self._tables.ticks.first_reload
        count = min(jobs, size // _LEAST_VISITS, len(routes) // _LEAST_ROUTES)
        if count < 2 or self._tables.ticks.coupling.shares_times:
            return []
        unit, placed = self._units(routes)
        part = self._split(unit, count)
        crossing = self._links[placed[self._links].all(axis=1) & (part[self._links[:, 0]] != part[self._links[:, 1]])]
        pinned = np.flatnonzero(np.isin(self._group, self._group[crossing]) & placed).tolist()
        if len(pinned) > _MOST_PINNED * size or np.bincount(part[:size]).max() > _MOST_IN_A_PART * size / count:
            return []
        if pinned and FastPath.PINNED_VISITS not in self._tables.ticks.fast_paths:
            return []
        part[self._tables.ticks.reload_stops] = -1
        free = self._fleet - np.bincount([kind for kind, _ in routes], minlength=len(self._fleet))
        turns = self._rng.integers(count, size=len(free))
        return [
            Part((part == k).tobytes(), pinned, ((free + (turns + k) % count) // count).tolist()) for k in range(count)
        ]

    def groups_of(self, part: Part) -> NDArray[np.bool_]:
        """By group: whether it is in the part."""
        own = np.zeros(len(self._tables.groups), bool)
        own[self._group[: self._tables.ticks.first_reload]] = np.frombuffer(
            part.own, bool, self._tables.ticks.first_reload
        )
        return own

    def _units(self, routes: Routing) -> tuple[Ints, NDArray[np.bool_]]:
        """By visit: a number for what it must share a part with, and whether it is placed."""
        unit = self._leader[self._group] + len(routes)
        unit[list(itertools.chain.from_iterable(visits for _, visits in routes))] = np.repeat(
            np.arange(len(routes)), [len(visits) for _, visits in routes]
        )
        placed, home = unit < len(routes), np.arange(len(routes) + len(self._leader))
        home[self._leader[self._group[placed]] + len(routes)] = unit[placed]
        return np.where(placed, unit, home[unit]), placed

    def _split(self, unit: Ints, count: int) -> Ints:
        """By visit. The largest part is cut again and again, across the line between two visits that are drawn."""
        ticks = self._tables.ticks
        own, location = unit[: ticks.first_reload], np.array(ticks.location[: ticks.first_reload])
        sizes, part = np.bincount(own, minlength=unit.max() + 1), np.zeros(unit.max() + 1, np.int64)
        for new in range(count - 1, 0, -1):
            here, there = (self._distances(end, location) for end in self._rng.choice(location[part[own] == 0], 2))
            side = np.bincount(own, here - there, len(sizes)) / np.maximum(sizes, 1)
            order = np.flatnonzero(part == 0)[np.argsort(side[part == 0], kind="stable")]
            before = np.cumsum(sizes[order]) - sizes[order] / 2
            part[order[before < sizes[order].sum() / (new + 1)]] = new
        return part[unit]

    def _distances(self, origin: int, targets: Ints) -> NDArray[np.float64]:
        travel = self._tables.ticks.travels[0]
        if travel.distances is not None:
            return np.array(travel.distances[origin, targets], float)
        assert travel.places is not None
        return np.array(np.linalg.norm(travel.places[targets] - travel.places[origin], axis=1))
