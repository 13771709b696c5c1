"""Stops at transfer points, in the routes that a user gives."""

import itertools
from collections.abc import Callable, Sequence

from sdtn_vrp._base.records import Routing
from sdtn_vrp._editing.setting import Setting
from sdtn_vrp._model.solution import SolutionParts
from sdtn_vrp._model.words import quoted
from sdtn_vrp._ticks import Ticks

_INSTEAD = "ids alone can't say who changes vehicles. Use remove, and then options or insert"


def with_transfers_kept(
    setting: Setting, old: list[int], ids: Sequence[str], visit_of: Callable[[str], int]
) -> list[int]:
    """The visits of a route that keeps the old one's transfers: its stops at transfer points are those, in turn."""
    ticks = setting.ticks
    runs = itertools.groupby(old, lambda visit: ticks.visits[visit].id)
    stops = [(name, list(visits)) for name, visits in runs if name in setting.points]
    are_points = [isinstance(name, str) and name in setting.points for name in ids]
    if list(itertools.compress(ids, are_points)) != [name for name, _ in stops]:
        raise ValueError(f"a move can't add, drop or reorder a route's transfers, since {_INSTEAD}")
    turns = (visits for _, visits in stops)
    parts = (next(turns) if is_point else [visit_of(name)] for name, is_point in zip(ids, are_points, strict=True))
    new = list(itertools.chain.from_iterable(parts))
    for pickup in {ticks.transfers.relays[visit].pickup for visit in old if visit in ticks.transfers.relays}:
        ends = setting.group_of[pickup]
        before, after = (
            [
                v
                for v in own
                if v in ends or (v in ticks.transfers.relays and ticks.transfers.relays[v].pickup == pickup)
            ]
            for own in (old, new)
        )
        if before != after:
            raise ValueError(f"a move can't change the transfer of {quoted(setting.ids[pickup])}, since {_INSTEAD}")
    return new


def check_ways(ticks: Ticks, solution: SolutionParts, routes: Routing) -> None:
    """Raises unless the routes hold each change of vehicles in the solution, as part of a whole way."""
    changes = sum(len(stop.drop) + len(stop.collect) for route in solution.routes for stop in route.visits)
    whole = ticks.transfers.without_broken_ways(ticks.shipments.rides, routes)
    if changes != len({visit for _, visits in whole for visit in visits if visit in ticks.transfers.relays}):
        cause = "a transfer that is broken, or that only `check` supports"
        raise ValueError(f"the solution has {cause}. solve(initial=...) repairs such routes")
