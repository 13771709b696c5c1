"""Defines `Problem`, which gathers the records of a routing problem and checks them as a whole when it is made."""

import copy
import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from sdtn._io.strict_json import shown
from sdtn_vrp._model import advice, consistency, matrices, people, validate
from sdtn_vrp._model.clock import SECONDS_IN
from sdtn_vrp._model.dates import read_clock_times
from sdtn_vrp._model.own_dates import read_own_dates
from sdtn_vrp._model.records import (
    MAX_VISITS,
    Driver,
    Link,
    ProblemParts,
    Profile,
    Reload,
    Resource,
    Series,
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
    """A `Problem` describes vehicles, the visits that they should serve, and the travel between locations.

    It is frozen, and is checked when it is made. Use `dataclasses.replace` for a changed copy.

    These fields say what is to be done:

    - `vehicles` and `visits` hold `Vehicle` and `Visit` objects.
    - `links` tie the start times of two visits together, and `shipments` carry a load from one visit to another.
    - `transfers` are the points where a shipment may change vehicles, and `reloads` the places where a vehicle may
      begin another trip.
    - `alternatives` holds lists of visit ids. At most one visit of each list is served, and that serves the list. A
      visit can be in only one list.
    - `resources` are the docks, cranes and the like that stops and loadings must share.
    - `drivers` limit and price the hours of people over all their shifts, and `series` are sets of visits that should
      see few drivers.
    - `setup_in_windows` makes a visit's windows bound the start of its set-up, as in VROOM, and not of its service.

    These fields describe travel. Vehicles and visits refer to a location by its index, from 0.

    - `locations` has a pair of coordinates for each location.
    - `coordinates` is "plane" for Euclidean distances, or "lonlat" for longitudes and latitudes in degrees, with
      distances in km along the great circle. None is like "plane", but warns if the values look like degrees.
    - `distances` and `durations` are square matrices, indexed as [from location][to location]. None or infinity in a
      matrix is a leg that can't be driven. Without `durations`, travel times equal distances. Without `distances`,
      distances come from `locations`, or else equal the durations.
    - `profiles` maps a name to a `Profile`, which holds other matrices for the vehicles that name it.
    - `traffic` makes travel times depend on the time, for the vehicles without a profile.

    These fields say what is best:

    - `weights` prices distance, lateness and uneven work.
    - `fewest_vehicles` makes fewer routes better at any cost. Serving required visits still comes first.

    These fields concern units and files:

    - `time_unit` is "seconds", "minutes", "hours" or None. With a unit, a time may be given as "08:30" or as an ISO
      date. The problem holds it as a number, and reports show it as a clock time.
    - `date` is the day from whose midnight clock times and numbers count, such as "2027-01-04". `timezone` is the IANA
      name of the zone in which times are given and shown, such as "Europe/Brussels".
    - `decimals` is the number of decimal digits that times and distances keep, at most 9. `rounding` is "nearest" or
      "down". Loads are not rounded.
    - `name` is the name of the problem.
    - `vehicle_order` gives the vehicle's id for each numbered route in a .sol file. It is needed only if the routes do
      not follow the order of `vehicles`.

    A transfer point, a reload, a resource, a driver, a series, a profile or the traffic may also be given as a
    dictionary of its fields.
    """

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restores a pickled problem. One that was pickled without `profiles` gets none."""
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
        resources: Sequence[Resource] = (),
        drivers: Sequence[Driver] = (),
        series: Sequence[Series] = (),
        date: str | datetime.date | None = None,
        timezone: str | None = None,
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
            resources=_from_keys(resources, Resource, "resources"),
            drivers=_from_keys(drivers, Driver, "drivers"),
            series=_from_keys(series, Series, "series"),
            alternatives=tuple(
                validate.names(ids, f"alternatives[{k}]", f"alternatives[{k}]: a visit")
                for k, ids in enumerate(validate.sequence(alternatives, "alternatives"))
            ),
            setup_in_windows=validate.flag(setup_in_windows, "setup_in_windows"),
            traffic=traffic_of(traffic),
            time_unit=None if time_unit is None else validate.choice(time_unit, "time_unit", tuple(SECONDS_IN)),
            date=None if date is None else validate.day(date, "date"),
            timezone=None if timezone is None else validate.timezone(timezone, "timezone"),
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
        read_own_dates(self)
        read_clock_times(self)
        consistency.check(self)
        people.check(self)
        advice.warn_of_unknown_types(self)
        advice.warn_of_night_breaks(self)

    def __repr__(self) -> str:
        counts = f"{len(self.visits)} visits, {len(self.links)} links, {len(self.vehicles)} kinds of vehicle"
        counts += f", {len(self.shipments)} shipments" if self.shipments else ""
        return f"<sdtn_vrp.Problem {self.name!r}: {counts}>"


def altered(problem: Problem, **values: Any) -> Problem:
    """Returns a shallow copy of the problem with these fields or private attributes set. It is for internal use, since
    nothing is checked.
    """
    problem_copy = copy.copy(problem)
    set_fields(problem_copy, **values)
    return problem_copy


def _from_keys(values: Any, kind: type, place: str) -> tuple[Any, ...]:
    """Returns a tuple of records of the class `kind`, from such records or from dictionaries of their fields."""
    return tuple(record_of(kind, item, f"{place}[{k}]") for k, item in enumerate(validate.sequence(values, place)))


def _records(values: Any, kind: type, place: str) -> tuple[Any, ...]:
    """Returns the items as a tuple, and raises TypeError unless each is a record of the class `kind`."""
    records = validate.sequence(values, place)
    for record in records:
        if not isinstance(record, kind):
            raise TypeError(f"{place} must hold sdtn_vrp.{kind.__name__} objects, not {shown(record)}")
    return records
