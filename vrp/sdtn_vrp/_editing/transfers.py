"""Checks the stops at transfer points in routes that a user gives.

A *relay* is one shipment's drop or collection at a transfer point. The user sees a run of relays at one point as a
single stop with the point's id, which does not say which shipments change vehicles there.
"""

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
    """Returns the stops of a new route, given as `ids`, that replaces the route `old` and keeps its transfers.

    Each id of a transfer point stands for the old route's next run of relays, and `visit_of` translates the other ids.
    Raises ValueError if the new route changes a transfer.
    """
    ticks = setting.ticks
    runs = itertools.groupby(old, lambda visit: ticks.visits[visit].id)
    relay_runs = [(name, list(visits)) for name, visits in runs if name in setting.transfer_points]
    are_points = [isinstance(name, str) and name in setting.transfer_points for name in ids]
    if list(itertools.compress(ids, are_points)) != [name for name, _ in relay_runs]:
        raise ValueError(f"a move can't add, drop or reorder a route's transfers, since {_INSTEAD}")
    remaining_runs = (visits for _, visits in relay_runs)
    parts = (
        next(remaining_runs) if is_point else [visit_of(name)] for name, is_point in zip(ids, are_points, strict=True)
    )
    new = list(itertools.chain.from_iterable(parts))
    relays = ticks.transfers.relays
    for pickup in {relays[visit].pickup for visit in old if visit in relays}:
        ends = setting.group_of[pickup]
        # The shipment's own stops on this route, which are its ends and its relays, must stay as they are.
        before, after = (
            [stop for stop in route if stop in ends or (stop in relays and relays[stop].pickup == pickup)]
            for route in (old, new)
        )
        if before != after:
            raise ValueError(f"a move can't change the transfer of {quoted(setting.ids[pickup])}, since {_INSTEAD}")
    return new


def check_ways(ticks: Ticks, solution: SolutionParts, routes: Routing) -> None:
    """Raises ValueError unless `routes`, which are the solution's routes as indices, have all its drops and
    collections.

    Each must also be part of an unbroken path from its shipment's pickup to its delivery.
    """
    relay_count = sum(len(stop.drop) + len(stop.collect) for route in solution.routes for stop in route.visits)
    unbroken = ticks.transfers.without_broken_transfers(ticks.shipments.rides, routes)
    if relay_count != len({visit for _, visits in unbroken for visit in visits if visit in ticks.transfers.relays}):
        cause = "a transfer that is broken, or that only `check` supports"
        raise ValueError(f"the solution has {cause}. solve(initial=...) repairs such routes")
