"""The rule for shipments, in which one vehicle carries a load from a pickup to a delivery.

The times of a shipment are constrained by its *ride*, which is a link from the pickup to the delivery. The delivery
starts after the pickup's service is over, and at most `max_ride` after that.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from sdtn_vrp._base import BaseTicks
from sdtn_vrp._base.records import SAME, UNBOUNDED, TickLink
from sdtn_vrp._model.records import times_for
from sdtn_vrp._rules.declaration import (
    EVERY_FAST_PATH,
    Coupling,
    FastPath,
    Notes,
    ProblemRule,
    ReportedSolution,
    all_except,
)
from sdtn_vrp._rules.loads import Loads
from sdtn_vrp._rules.setups import Setups


@dataclass(frozen=True, eq=False)
class Shipments(ProblemRule):
    rides: tuple[TickLink, ...]  # Each ride is wide enough for the service time that its pickup has on any vehicle.
    # Maps a pickup to its delivery and its `max_ride` in ticks, if it has that limit and its service time depends on
    # the vehicle's type. `ride_after` gives the exact ride once the vehicle is known.
    limits_with_typed_service: Mapping[int, tuple[int, int]]
    have_other_loads: bool  # An end of some shipment also has a `demand` or a `pickup` as a visit.

    @classmethod
    def read(cls, ticks: BaseTicks, setups: Setups, loads: Loads) -> Self:
        rides, typed_limits = [], {}
        for shipment in ticks.problem.shipments:
            pickup, delivery = ticks.index[shipment.pickup], ticks.index[shipment.delivery]
            limit = ticks.limit(shipment.max_ride)
            longest_service = setups.longest(pickup)[0] if setups.is_used else ticks.service[pickup]
            if limit < UNBOUNDED and longest_service > ticks.service[pickup]:
                typed_limits[pickup] = delivery, limit
            rides.append(
                TickLink(pickup, delivery, ticks.service[pickup], min(longest_service + limit, UNBOUNDED), SAME)
            )
        ends = [stop for ride in rides for stop in (ride.first, ride.second)]
        return cls(tuple(rides), typed_limits, bool(loads.demand[ends].any() or loads.pickup[ends].any()))

    def ride_after(self, pickup: int, service: int) -> TickLink:
        """Returns the exact ride of a pickup in `limits_with_typed_service`, for a vehicle on which its service takes
        `service`.
        """
        delivery, limit = self.limits_with_typed_service[pickup]
        return TickLink(pickup, delivery, service, service + limit, SAME)

    @property
    def is_used(self) -> bool:
        return bool(self.rides)

    def fast_paths(self, ticks: BaseTicks) -> FastPath:
        """Returns the search's ways to save work that still obey the shipments. declaration.py describes each.

        A ride with a limit needs the legs in the network.
        """
        allowed = all_except(FastPath.USER_RULE_BY_INSERTION) if self.have_other_loads else EVERY_FAST_PATH
        if any(ride.high < UNBOUNDED for ride in self.rides):
            allowed &= all_except(FastPath.UNTIMED_LEGS)
        return allowed

    def coupling(self) -> Coupling:
        """Couples the routes of each ride's two ends, which differ if the shipment changes vehicles."""
        return Coupling(self.rides)

    @staticmethod
    def visit_notes(reported: ReportedSolution) -> Notes:
        for shipment in reported.problem.shipments:
            pickup, delivery = shipment.pickup, shipment.delivery
            yield pickup, f"pickup for {delivery}"
            if pickup in reported.starts and delivery in reported.starts:
                service = times_for(reported.visits[pickup], reported.vehicle_of[pickup].type)[0]
                ride = reported.length(reported.starts[pickup] + service, reported.starts[delivery])
                limit = "" if shipment.max_ride is None else f" of at most {shipment.max_ride:.15g}"
                yield delivery, f"delivery from {pickup}, ride {ride}{limit}"
