"""A routing problem, by ids and in the user's own units. Every part checks itself when it is made."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdtn._io.strict_json import shown
from sdtn_vrp import _consistency, _tables, _values

Span = tuple[float | None, float | None]
Load = float | Sequence[float]  # a number, or one for each dimension

MAX_DECIMALS = 9
MAX_VISITS = 200_000
ROUNDINGS = ("nearest", "down")


def _set(record: object, **values: Any) -> None:
    for key, value in values.items():
        object.__setattr__(record, key, value)


@dataclass(frozen=True)
class Vehicle:
    """`count` alike vehicles (None for as many as needed) that leave `start` and return to `end` within `shift`."""

    id: str
    start: int
    end: int
    _: KW_ONLY
    count: int | None = 1
    capacity: float | Sequence[float | None] | None = None
    shift: Span = (0, None)
    max_duration: float | None = None
    skills: Sequence[str] = ()
    fixed_cost: float = 0

    def __post_init__(self) -> None:
        _set(self, id=_values.name(self.id, "a vehicle's id"))
        at = f"vehicle {self.id!r}:"
        skills = sorted(self.skills) if isinstance(self.skills, set | frozenset) else self.skills
        _set(
            self,
            start=_values.whole(self.start, f"{at} start"),
            end=_values.whole(self.end, f"{at} end"),
            count=None if self.count is None else _values.whole(self.count, f"{at} count"),
            capacity=_values.load(self.capacity, f"{at} capacity", _values.optional),
            shift=(0, None) if self.shift is None else _values.span(self.shift, f"{at} shift"),
            max_duration=_values.optional(self.max_duration, f"{at} max_duration", 0),
            skills=tuple(_values.name(skill, f"{at} a skill") for skill in _values.sequence(skills, f"{at} skills")),
            fixed_cost=_values.number(self.fixed_cost, f"{at} fixed_cost", 0),
        )


@dataclass(frozen=True)
class Visit:
    """Service must start within one of `windows`, if any are given, and is late after `due`.

    `demand` is on board from the departure to the visit, and `pickup` from the visit to the return.
    """

    id: str
    location: int
    _: KW_ONLY
    service: float = 0
    demand: Load = 0
    skill: str | None = None
    windows: Sequence[Span] = ((None, None),)
    due: float | None = None
    pickup: Load = 0

    def __post_init__(self) -> None:
        _set(self, id=_values.name(self.id, "a visit's id"))
        at = f"visit {self.id!r}:"
        windows = ((None, None),) if self.windows is None else _values.sequence(self.windows, f"{at} windows")
        if not windows:
            raise ValueError(f"{at} windows is empty, which allows no time at all; leave it out to allow any")
        _set(
            self,
            location=_values.whole(self.location, f"{at} location"),
            service=_values.number(self.service, f"{at} service", 0),
            demand=_values.load(self.demand, f"{at} demand"),
            pickup=_values.load(self.pickup, f"{at} pickup"),
            skill=None if self.skill is None else _values.name(self.skill, f"{at} skill"),
            windows=tuple(_values.span(window, f"{at} windows[{k}]") for k, window in enumerate(windows)),
            due=_values.optional(self.due, f"{at} due"),
        )


@dataclass(frozen=True)
class Link:
    """min_gap <= start[second] - start[first] <= max_gap, on "any", the "same" or "different" vehicles."""

    first: str
    second: str
    min_gap: float | None = 0
    max_gap: float | None = None
    vehicles: str = "any"

    def __post_init__(self) -> None:
        _set(
            self, first=_values.name(self.first, "a link's first"), second=_values.name(self.second, "a link's second")
        )
        at = f"the link from {self.first!r} to {self.second!r}:"
        if self.first == self.second:
            raise ValueError(f"{at} a link needs two different visits")
        low, high = _values.span((self.min_gap, self.max_gap), f"{at} the gap")
        rule = _values.choice(self.vehicles, f"{at} vehicles", ("any", "same", "different"))
        _set(self, min_gap=low, max_gap=high, vehicles=rule)


@dataclass(frozen=True)
class Shipment:
    """A load that one vehicle takes from one visit to another, within `max_ride` of the end of the first's service."""

    pickup: str
    delivery: str
    load: Load = 0
    max_ride: float | None = None

    def __post_init__(self) -> None:
        _set(self, **{end: _values.name(getattr(self, end), f"a shipment's {end}") for end in ("pickup", "delivery")})
        at = f"the shipment from {self.pickup!r} to {self.delivery!r}:"
        if self.pickup == self.delivery:
            raise ValueError(f"{at} a shipment needs two different visits")
        _set(
            self,
            load=_values.load(self.load, f"{at} load"),
            max_ride=_values.optional(self.max_ride, f"{at} max_ride", 0),
        )


@dataclass(frozen=True)
class Weights:
    """The cost of a unit of distance, of total lateness, and of the largest lateness."""

    distance: float = 1
    lateness: float = 1
    max_lateness: float = 0

    def __post_init__(self) -> None:
        for weight in fields(self):
            _set(self, **{weight.name: _values.number(getattr(self, weight.name), f"weights.{weight.name}", 0)})


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Vehicles, visits, links and shipments.

    Travel comes from `distances` and `durations` by location, or is Euclidean. None or infinity in either is a leg that
    can't be driven. With `fewest_vehicles`, fewer routes are better at any cost.

    Times and distances keep `decimals` digits, rounded to the "nearest" or "down". Use `dataclasses.replace` for a
    changed copy. `vehicle_order` gives the vehicle of each numbered route in a .sol file, if they are not in order.
    """

    vehicles: Sequence[Vehicle]
    visits: Sequence[Visit]
    links: Sequence[Link]
    locations: NDArray[np.float64] | None
    distances: NDArray[np.float64] | None
    durations: NDArray[np.float64] | None
    weights: Weights
    name: str
    decimals: int
    rounding: str
    vehicle_order: tuple[str, ...]
    # Problems that were pickled without these get the defaults.
    shipments: Sequence[Shipment] = ()
    fewest_vehicles: bool = False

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
    ) -> None:
        _set(
            self,
            vehicles=_records(vehicles, Vehicle, "vehicles"),
            visits=_records(visits, Visit, "visits"),
            links=_records(links, Link, "links"),
            locations=_tables.coordinates(locations),
            distances=_tables.matrix(distances, "distances"),
            durations=_tables.matrix(durations, "durations"),
            weights=_records([weights or Weights()], Weights, "weights")[0],
            name="" if name == "" else _values.name(name, "name"),
            decimals=_values.whole(decimals, "decimals"),
            rounding=_values.choice(rounding, "rounding", ROUNDINGS),
            vehicle_order=tuple(_values.sequence(vehicle_order, "vehicle_order")),
            shipments=_records(shipments, Shipment, "shipments"),
            fewest_vehicles=_values.flag(fewest_vehicles, "fewest_vehicles"),
        )
        if self.decimals > MAX_DECIMALS:
            raise ValueError(f"decimals must be at most {MAX_DECIMALS}, not {self.decimals}")
        if len(self.visits) > MAX_VISITS:
            raise ValueError(f"{len(self.visits)} visits are more than the limit of {MAX_VISITS}")
        _consistency.check(self)

    def __repr__(self) -> str:
        counts = f"{len(self.visits)} visits, {len(self.links)} links, {len(self.vehicles)} kinds of vehicle"
        counts += f", {len(self.shipments)} shipments" if self.shipments else ""
        return f"<sdtn_vrp.Problem {self.name!r}: {counts}>"


def _records(values: Any, kind: type, place: str) -> tuple[Any, ...]:
    records = _values.sequence(values, place)
    for record in records:
        if not isinstance(record, kind):
            raise TypeError(f"{place} must hold sdtn_vrp.{kind.__name__} objects, not {shown(record)}")
    return records
