"""A routing problem, by ids and in the user's own units. Every part checks itself when it is made."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdtn._io import strict_json
from sdtn._io.strict_json import shown
from sdtn_vrp import _consistency, _tables, _values

Span = tuple[float | None, float | None]
Load = float | Sequence[float]  # a number, or one for each dimension
Coordinates = tuple[float, float]
Mention = tuple[str, str, int]  # "location", "start" or "end"; the id of its visit or vehicle; and the location

MAX_DECIMALS = 9
MAX_VISITS = 200_000
MAX_BREAKS = 32
ROUNDINGS = ("nearest", "down")
_ANY_TIME = ((None, None),)
_RATES = ("fixed_cost", "distance_cost", "travel_cost", "service_cost", "duration_cost")
_Record = TypeVar("_Record")


def _set(record: object, **values: Any) -> None:
    for key, value in values.items():
        object.__setattr__(record, key, value)


@functools.cache
def _keys(kind: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    required = tuple(field.name for field in fields(kind) if field.default is MISSING)
    return required, tuple(field.name for field in fields(kind) if field.name not in required)


def record_of(kind: type[_Record], item: Any, place: str) -> _Record:
    """From its keys, unless it is one already. Null stands for the default, except where it means no bound."""
    if isinstance(item, kind):
        return item
    required, optional = _keys(kind)  # type: ignore[arg-type]
    values = strict_json.fields(item, place, required, optional)
    with _values.at(place):
        kept = (*required, "count", "min_gap")
        return kind(**{key: value for key, value in values.items() if value is not None or key in kept})


@dataclass(frozen=True)
class Break:
    """A pause that may fall anywhere on a leg. `windows` bound its start, and `after` its start less the departure.

    With `may_skip` it may also fall before the departure or after the return.
    """

    id: str
    duration: float
    _: KW_ONLY
    windows: Sequence[Span] = _ANY_TIME
    after: Span | None = None
    may_skip: bool = True
    description: str = ""

    def __post_init__(self) -> None:
        _set(self, id=_values.name(self.id, "a break's id"))
        at = f"break {self.id!r}:"
        _set(
            self,
            duration=_values.number(self.duration, f"{at} duration", 0),
            windows=_values.windows(self.windows, f"{at} windows"),
            after=None if self.after is None else _values.span(self.after, f"{at} after", 0),
            may_skip=_values.flag(self.may_skip, f"{at} may_skip"),
            description=_values.text(self.description, f"{at} description"),
        )


@dataclass(frozen=True)
class Lock:
    """A stop that stays where it is. A given `start` is a fact, which holds even outside the visit's windows."""

    id: str
    start: float | None = None

    def __post_init__(self) -> None:
        _set(self, id=_values.name(self.id, "a locked stop's id"))
        _set(self, start=_values.optional(self.start, f"locked stop {self.id!r}: start"))


@dataclass(frozen=True)
class Vehicle:
    """`count` alike vehicles (None for as many as needed) that leave `start` and return to `end` within `shift`.

    Without a `start` the route begins at its first visit, and without an `end` it ends with its last. Breaks and locked
    stops may also be given by their keys. `initial` names the visits that a search begins with on this vehicle.
    """

    id: str
    start: int | None
    end: int | None
    _: KW_ONLY
    count: int | None = 1
    capacity: float | Sequence[float | None] | None = None
    shift: Span = (0, None)
    max_duration: float | None = None
    skills: Sequence[str] = ()
    fixed_cost: float = 0
    profile: str | None = None
    speed: float = 1
    distance_cost: float = 1
    travel_cost: float = 0
    service_cost: float = 0
    duration_cost: float = 0
    max_distance: float | None = None
    max_travel: float | None = None
    max_visits: int | None = None
    breaks: Sequence[Break] = ()
    locked: Sequence[Lock] = ()
    initial: Sequence[str] = ()
    drives_empty: bool = False
    description: str = ""

    def __post_init__(self) -> None:
        _set(self, id=_values.name(self.id, "a vehicle's id"))
        at = f"vehicle {self.id!r}:"
        for key in ("start", "end", "count", "max_visits"):
            if getattr(self, key) is not None:
                _set(self, **{key: _values.whole(getattr(self, key), f"{at} {key}")})
        for key in ("max_duration", "max_distance", "max_travel"):
            _set(self, **{key: _values.optional(getattr(self, key), f"{at} {key}", 0)})
        breaks = enumerate(_values.sequence(self.breaks, f"{at} breaks"))
        locks = enumerate(Lock(s) if isinstance(s, str) else s for s in _values.sequence(self.locked, f"{at} locked"))
        _set(
            self,
            **{key: _values.number(getattr(self, key), f"{at} {key}", 0) for key in (*_RATES, "speed")},
            capacity=_values.load(self.capacity, f"{at} capacity", _values.optional),
            shift=(0, None) if self.shift is None else _values.span(self.shift, f"{at} shift"),
            skills=_values.names(self.skills, f"{at} skills", f"{at} a skill"),
            profile=None if self.profile is None else _values.name(self.profile, f"{at} profile"),
            breaks=tuple(record_of(Break, item, f"{at} breaks[{k}]") for k, item in breaks),
            locked=tuple(record_of(Lock, item, f"{at} locked[{k}]") for k, item in locks),
            initial=_values.names(self.initial, f"{at} initial", f"{at} an initial visit"),
            drives_empty=_values.flag(self.drives_empty, f"{at} drives_empty"),
            description=_values.text(self.description, f"{at} description"),
        )
        if self.speed == 0:
            raise ValueError(f"{at} speed must be above 0")
        if len(self.breaks) > MAX_BREAKS:
            raise ValueError(f"{at} {len(self.breaks)} breaks are more than the limit of {MAX_BREAKS}")
        if self.locked and self.count != 1:
            raise ValueError(f"{at} locked stops belong to one vehicle, so count must be 1; list the others apart")
        if self.drives_empty and (self.count is None or self.count > MAX_VISITS):
            raise ValueError(f"{at} with drives_empty every vehicle drives, so count must be at most {MAX_VISITS}")


@dataclass(frozen=True)
class Visit:
    """Service must start within one of `windows`, if any are given, and is late after `due`.

    `demand` is on board from the departure to the visit, and `pickup` from the visit to the return. The vehicle needs
    `skill` and all of `skills`. A visit with a `prize` may be left out at that cost.
    """

    id: str
    location: int
    _: KW_ONLY
    service: float = 0
    demand: Load = 0
    skill: str | None = None
    windows: Sequence[Span] = _ANY_TIME
    due: float | None = None
    pickup: Load = 0
    skills: Sequence[str] = ()
    priority: float = 0
    prize: float | None = None
    description: str = ""

    def __post_init__(self) -> None:
        _set(self, id=_values.name(self.id, "a visit's id"))
        at = f"visit {self.id!r}:"
        _set(
            self,
            location=_values.whole(self.location, f"{at} location"),
            service=_values.number(self.service, f"{at} service", 0),
            demand=_values.load(self.demand, f"{at} demand"),
            pickup=_values.load(self.pickup, f"{at} pickup"),
            skill=None if self.skill is None else _values.name(self.skill, f"{at} skill"),
            windows=_values.windows(self.windows, f"{at} windows"),
            due=_values.optional(self.due, f"{at} due"),
            skills=_values.names(self.skills, f"{at} skills", f"{at} a skill"),
            priority=_values.number(self.priority, f"{at} priority", 0),
            prize=_values.optional(self.prize, f"{at} prize", 0),
            description=_values.text(self.description, f"{at} description"),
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
    """A load that is taken from one visit to another, within `max_ride` of the end of the first's service."""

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
class Transfer:
    """A place where one vehicle may drop a shipment and another collect it, no sooner than the end of the drop.

    A stop there takes `service`, however many shipments change, and starts within one of `windows`.
    """

    id: str
    location: int
    _: KW_ONLY
    service: float = 0
    windows: Sequence[Span] = _ANY_TIME

    def __post_init__(self) -> None:
        _set(self, id=_values.name(self.id, "a transfer point's id"))
        at = f"transfer point {self.id!r}:"
        _set(
            self,
            location=_values.whole(self.location, f"{at} location"),
            service=_values.number(self.service, f"{at} service", 0),
            windows=_values.windows(self.windows, f"{at} windows"),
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


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """The roads of some vehicles, as matrices by location. One of them stands for both."""

    distances: Any = None
    durations: Any = None

    def __post_init__(self) -> None:
        _set(self, **{key: _tables.matrix(getattr(self, key), key) for key in ("distances", "durations")})
        if self.distances is None and self.durations is None:
            raise ValueError("a profile needs distances or durations")

    def __repr__(self) -> str:
        return f"<sdtn_vrp.Profile of {len(self.durations if self.distances is None else self.distances)} locations>"


@dataclass(frozen=True)
class Source:
    """What a file of VROOM's says beyond the model. Copies and pickles keep it, and our own format does not."""

    schedule: str  # the default
    coordinates: Mapping[Mention, Coordinates | None]  # which may differ at one location of a matrix
    seconds: float = field(compare=False)  # that it took to read


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """Vehicles, visits, links, shipments and transfer points.

    Travel comes from `distances` and `durations` by location, or from a vehicle's own among `profiles`. None or
    infinity in a matrix is a leg that can't be driven. Without a matrix, travel is Euclidean, or along the great circle
    in km if `coordinates` is "lonlat". With `fewest_vehicles`, fewer routes are better at any cost.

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
    coordinates: str | None = None
    transfers: Sequence[Transfer] = ()
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    _source: Source | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        _set(self, **{"profiles": {}} | state)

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
        _source: Source | None = None,
    ) -> None:
        _set(
            self,
            _source=_source,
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
            transfers=tuple(
                record_of(Transfer, item, f"transfers[{k}]")
                for k, item in enumerate(_values.sequence(transfers, "transfers"))
            ),
            fewest_vehicles=_values.flag(fewest_vehicles, "fewest_vehicles"),
            coordinates=None
            if coordinates is None
            else _values.choice(coordinates, "coordinates", ("plane", "lonlat")),
            profiles={
                name: record_of(Profile, item, f"profiles.{name}")
                for name, item in _values.named({} if profiles is None else profiles, "profiles")
            },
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
