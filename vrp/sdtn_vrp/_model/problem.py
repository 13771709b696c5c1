"""A whole problem, which is checked when it is made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from sdtn._io.strict_json import shown
from sdtn_vrp._model import advice, consistency, matrices, validate
from sdtn_vrp._model.clock import SECONDS_IN
from sdtn_vrp._model.dates import read_clock_times
from sdtn_vrp._model.records import (
    MAX_VISITS,
    Link,
    ProblemParts,
    Profile,
    Reload,
    Shipment,
    Source,
    Transfer,
    Vehicle,
    Visit,
    Weights,
    record_of,
    set_fields,
)
from sdtn_vrp._model.traffic import Traffic, traffic_of

MAX_DECIMALS = 9
MAX_RELOADS = 1000
ROUNDINGS = ("nearest", "down")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem(ProblemParts):
    """Vehicles, visits, links, shipments, transfer points and reloads.

    Travel comes from `distances` and `durations` by location, or from a vehicle's own among `profiles`. None or
    infinity in a matrix is a leg that can't be driven. Without a matrix, travel is Euclidean, or along the great circle
    in km if `coordinates` is "lonlat". With `fewest_vehicles`, fewer routes are better at any cost. One visit of each
    list of `alternatives` serves that list. With `setup_in_windows`, a window bounds the start of the set-up, as in
    VROOM. `traffic` makes the travel times of the vehicles without a profile depend on the time. With a `time_unit`
    of "seconds", "minutes" or "hours", any time may be given as "08:30", and is shown so.

    Times and distances keep `decimals` digits, rounded to the "nearest" or "down". Use `dataclasses.replace` for a
    changed copy. `vehicle_order` gives the vehicle of each numbered route in a .sol file, if they are not in order.
    """

    def __setstate__(self, state: dict[str, Any]) -> None:
        set_fields(self, **{"profiles": {}} | state)

    def __init__(
        self,
        *,
        vehicles: Sequence[Vehicle],
        visits: Sequence[Visit],
        links: Sequence[Link] = (),
        locations: ArrayLike | None = None,
        distances: ArrayLike | None = None,
        durations: ArrayLike | None = None,
        weights: Weights | None = None,
        name: str = "",
        decimals: int = 3,
        rounding: str = "nearest",
        vehicle_order: Sequence[str] = (),
        shipments: Sequence[Shipment] = (),
        fewest_vehicles: bool = False,
        coordinates: str | None = None,
        profiles: Mapping[str, Profile | Mapping[str, Any]] | None = None,
        transfers: Sequence[Transfer] = (),
        reloads: Sequence[Reload] = (),
        alternatives: Sequence[Sequence[str]] = (),
        setup_in_windows: bool = False,
        traffic: Traffic | Mapping[str, Any] | None = None,
        time_unit: str | None = None,
        _source: Source | None = None,
        _zones: tuple[int, ...] = (),
    ) -> None:
        set_fields(
            self,
            _source=_source,
            _zones=_zones,
            vehicles=_records(vehicles, Vehicle, "vehicles"),
            visits=_records(visits, Visit, "visits"),
            links=_records(links, Link, "links"),
            locations=matrices.coordinates(locations),
            distances=matrices.matrix(distances, "distances"),
            durations=matrices.matrix(durations, "durations"),
            weights=_records([weights or Weights()], Weights, "weights")[0],
            name="" if name == "" else validate.name(name, "name"),
            decimals=validate.whole(decimals, "decimals"),
            rounding=validate.choice(rounding, "rounding", ROUNDINGS),
            vehicle_order=tuple(validate.sequence(vehicle_order, "vehicle_order")),
            shipments=_records(shipments, Shipment, "shipments"),
            transfers=_from_keys(transfers, Transfer, "transfers"),
            reloads=_from_keys(reloads, Reload, "reloads"),
            alternatives=tuple(
                validate.names(ids, f"alternatives[{k}]", f"alternatives[{k}]: a visit")
                for k, ids in enumerate(validate.sequence(alternatives, "alternatives"))
            ),
            setup_in_windows=validate.flag(setup_in_windows, "setup_in_windows"),
            traffic=traffic_of(traffic),
            time_unit=None if time_unit is None else validate.choice(time_unit, "time_unit", tuple(SECONDS_IN)),
            fewest_vehicles=validate.flag(fewest_vehicles, "fewest_vehicles"),
            coordinates=None
            if coordinates is None
            else validate.choice(coordinates, "coordinates", ("plane", "lonlat")),
            profiles={
                name: record_of(Profile, item, f"profiles.{name}")
                for name, item in validate.named({} if profiles is None else profiles, "profiles")
            },
        )
        if self.decimals > MAX_DECIMALS:
            raise ValueError(f"decimals must be at most {MAX_DECIMALS}, not {self.decimals}")
        if len(self.visits) > MAX_VISITS:
            raise ValueError(f"{len(self.visits)} visits are more than the limit of {MAX_VISITS}")
        if len(self.reloads) > MAX_RELOADS:
            raise ValueError(f"{len(self.reloads)} reloads are more than the limit of {MAX_RELOADS}")
        read_clock_times(self)
        consistency.check(self)
        advice.warn_of_unknown_types(self)
        advice.warn_of_night_breaks(self)

    def __repr__(self) -> str:
        counts = f"{len(self.visits)} visits, {len(self.links)} links, {len(self.vehicles)} kinds of vehicle"
        counts += f", {len(self.shipments)} shipments" if self.shipments else ""
        return f"<sdtn_vrp.Problem {self.name!r}: {counts}>"


def _from_keys(values: Any, kind: type, place: str) -> tuple[Any, ...]:
    return tuple(record_of(kind, item, f"{place}[{k}]") for k, item in enumerate(validate.sequence(values, place)))


def _records(values: Any, kind: type, place: str) -> tuple[Any, ...]:
    records = validate.sequence(values, place)
    for record in records:
        if not isinstance(record, kind):
            raise TypeError(f"{place} must hold sdtn_vrp.{kind.__name__} objects, not {shown(record)}")
    return records
