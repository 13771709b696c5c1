"""Turns a random problem into a day at a busy depot, where vehicles load and reload at a few docks."""

import dataclasses
import math
from typing import cast

from sdtn_vrp._model import Loading, Problem, Reload, Resource

_CAPACITY = 150  # This holds about ten of the random problem's visits.
_FIXED_COST = 100  # This is enough to make a reload cheaper than another vehicle.
_BUSY_SHARE = 0.75  # The fewest trips that could carry the demand keep the docks busy for this share of the day.
_LEAD_SHARE = 0.15  # The docks open this share of the day before any window does.


def at_docks(problem: Problem, docks: int) -> Problem:
    """Returns a random problem of one kind of vehicle with small vehicles that load and reload at so many docks.

    A turn at a dock takes so long that the docks limit how many trips can leave in time. All windows are moved later by
    a little, so that the first vehicles can load before then.
    """
    (vehicle,) = problem.vehicles
    day = cast(float, vehicle.shift[1])
    trips = math.ceil(sum(cast(float, visit.demand) for visit in problem.visits) / _CAPACITY)
    service = max(round(_BUSY_SHARE * day * docks / max(trips, 10 * docks)), 1)
    lead = max(round(_LEAD_SHARE * day), service)
    visits = [
        dataclasses.replace(visit, windows=[(cast(float, a) + lead, cast(float, b) + lead) for a, b in visit.windows])
        for visit in problem.visits
    ]
    vehicle = dataclasses.replace(
        vehicle,
        capacity=_CAPACITY,
        fixed_cost=_FIXED_COST,
        shift=(0, day + lead),
        loading=Loading(service, ["dock"]),
        reloads=["yard"],
    )
    yard = Reload("yard", cast(int, vehicle.start), service=service, uses=["dock"])
    return dataclasses.replace(
        problem, visits=visits, vehicles=[vehicle], reloads=[yard], resources=[Resource("dock", docks)]
    )
