"""Divides the routes into *parts*, which are regions that jobs can improve at the same time.

A *job* is one of the parallel workers of a search. A *kind* is a set of vehicles that differ only in their id, and a
*relay* is a shipment's drop or collection at a transfer point.

Where a link, shipment or transfer joins two parts, the visits of its group are *pinned*: they keep their places and
times for the round, so that no part can make another infeasible. Of a large group, only the pieces at the two ends are
pinned. A *group* is a set of visits that links or a shipment join, a *piece* is a part of one that can move alone,
and groups are *rivals* if they are alternatives to each other.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sdtn_vrp._base.records import Ints, Routing
from sdtn_vrp._rules.declaration import FastPath
from sdtn_vrp._search.driver.tables import Tables

_LEAST_VISITS, _LEAST_ROUTES = 200, 4  # There must be this many visits and routes for each part.
_MOST_PINNED = 0.25  # At most this share of the visits may be pinned.
_MOST_IN_A_PART = 1.5  # No part may have more than this many times an equal share of the visits.


class Part(NamedTuple):
    """A `Part` is the share of the problem that one job may change in a round."""

    has_stop: bytes  # This has a byte for each stop, which is 1 if the stop belongs to the part.
    pinned: list[int]  # These are the pinned stops of all parts.
    vehicles: list[int]  # For each kind of vehicle, this is the number of unused ones that the part may take.

    def has(self, route: list[int]) -> bool:
        """Returns whether the route belongs to this part. Reloads don't count, since all parts draw on them."""
        return any(map(self.has_stop.__getitem__, route))


class Partitioner:
    """Divides the routes of one problem into parts, differently each time."""

    def __init__(self, tables: Tables, seed: int) -> None:
        ticks = tables.ticks
        self._tables, self._rng = tables, np.random.default_rng(seed % 2**64)
        # `_group` has the group of each stop. Reloads have one of their own, and a relay has its shipment's.
        self._group = np.zeros(len(ticks.location), np.int64)
        for number, group in enumerate(ticks.groups):
            self._group[group] = number
        self._group[ticks.reload_stops] = len(ticks.groups)
        # Rivals must share a part, so `_leader` maps all groups of a set of rivals to one of them.
        self._leader = np.arange(len(tables.groups))
        for choice in ticks.rivals:
            self._leader[choice] = choice[0]
        relays = ticks.transfers.relays
        self._group[list(relays)] = self._group[[relay.pickup for relay in relays.values()]]
        # `_moves_with` has the piece of each stop whose group is divided into pieces, and otherwise its group.
        self._moves_with = self._group.copy()
        for number, piece in enumerate(tables.pieces, len(ticks.groups) + 1):
            self._moves_with[list(itertools.chain.from_iterable(piece))] = number
        self._links = np.array([link[:2] for link in ticks.coupling.links], np.int64).reshape(-1, 2)
        # `_fleet` has the number of vehicles of each kind.
        self._fleet = np.array([sum(ticks.count[vehicle] for vehicle in alike) for alike in tables.kinds])

    def partition(self, all_routes: Routing, jobs: int) -> list[Part]:
        """Returns at most `jobs` parts for these routes.

        It returns none if the problem is too small to divide, if any route may take times away from any other, or if
        the parts come out too uneven. It also returns none if too many visits would be pinned, or any at all under a
        rule that does not allow pinning.
        """
        routes, visit_count = [route for route in all_routes if route[1]], self._tables.ticks.first_reload
        part_count = min(jobs, visit_count // _LEAST_VISITS, len(routes) // _LEAST_ROUTES)
        if part_count < 2 or FastPath.DIVIDED_ROUTES not in self._tables.ticks.fast_paths:
            return []
        unit_of, placed = self._units(routes)
        part_of = self._split(unit_of, part_count)
        both_ends_placed = placed[self._links].all(axis=1)
        crossing = self._links[both_ends_placed & (part_of[self._links[:, 0]] != part_of[self._links[:, 1]])]
        pinned = np.flatnonzero(np.isin(self._moves_with, self._moves_with[crossing]) & placed).tolist()
        if len(pinned) > _MOST_PINNED * visit_count:
            return []
        if np.bincount(part_of[:visit_count]).max() > _MOST_IN_A_PART * visit_count / part_count:
            return []
        if pinned and FastPath.PINNED_VISITS not in self._tables.ticks.fast_paths:
            return []
        part_of[self._tables.ticks.reload_stops] = -1  # Reloads belong to no part.
        # The unused vehicles of each kind are shared out evenly, and chance decides which parts get the remainder.
        free = self._fleet - np.bincount([kind for kind, _ in routes], minlength=len(self._fleet))
        offsets = self._rng.integers(part_count, size=len(free))
        return [
            Part((part_of == k).tobytes(), pinned, ((free + (offsets + k) % part_count) // part_count).tolist())
            for k in range(part_count)
        ]

    def groups_of(self, part: Part) -> NDArray[np.bool_]:
        """Returns for each group whether it is in the part."""
        visit_count = self._tables.ticks.first_reload
        is_in_part = np.zeros(len(self._tables.groups), bool)
        is_in_part[self._group[:visit_count]] = np.frombuffer(part.has_stop, bool, visit_count)
        return is_in_part

    def _units(self, routes: Routing) -> tuple[Ints, NDArray[np.bool_]]:
        """Returns for each stop its *unit*, and whether it is on a route. The stops of a unit must share a part.

        The unit of a stop on a route is that route's index. An unassigned stop joins a route that serves a stop of its
        group or of a rival. If there is none, its group and their rivals are a unit, which is numbered after the
        routes.
        """
        unit = self._leader[self._group] + len(routes)
        unit[list(itertools.chain.from_iterable(visits for _, visits in routes))] = np.repeat(
            np.arange(len(routes)), [len(visits) for _, visits in routes]
        )
        placed = unit < len(routes)
        # `home` maps the unit of a set of rivals to a route that serves any of their stops, and else to itself.
        home = np.arange(len(routes) + len(self._leader))
        home[self._leader[self._group[placed]] + len(routes)] = unit[placed]
        return np.where(placed, unit, home[unit]), placed

    def _split(self, unit: Ints, count: int) -> Ints:
        """Returns for each stop the number of its part, given its unit. The `count` parts are about equal in visits.

        Part 0 begins with all units. Each other part is cut off from it in turn, across the line between two of its
        visits that are drawn at random.
        """
        ticks = self._tables.ticks
        unit_of_visit, location = unit[: ticks.first_reload], np.array(ticks.location[: ticks.first_reload])
        sizes, part = np.bincount(unit_of_visit, minlength=unit.max() + 1), np.zeros(unit.max() + 1, np.int64)
        for new_part in range(count - 1, 0, -1):
            to_first, to_second = (
                self._distances(end, location) for end in self._rng.choice(location[part[unit_of_visit] == 0], 2)
            )
            # A unit's `side` is how much nearer its visits are, on average, to the second visit than to the first.
            side = np.bincount(unit_of_visit, to_first - to_second, len(sizes)) / np.maximum(sizes, 1)
            order = np.flatnonzero(part == 0)[np.argsort(side[part == 0], kind="stable")]
            visits_before = np.cumsum(sizes[order]) - sizes[order] / 2
            # Part 0 still holds the shares of `new_part + 1` parts, and gives up one of them.
            part[order[visits_before < sizes[order].sum() / (new_part + 1)]] = new_part
        return part[unit]

    def _distances(self, origin: int, targets: Ints) -> NDArray[np.float64]:
        """Returns the distances from one location to others, by the first vehicle's matrix or in a straight line."""
        travel = self._tables.ticks.travels[0]
        if travel.distances is not None:
            return np.array(travel.distances[origin, targets], float)
        assert travel.coordinates is not None
        return np.array(np.linalg.norm(travel.coordinates[targets] - travel.coordinates[origin], axis=1))
