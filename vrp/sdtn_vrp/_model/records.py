"""The parts of a problem. Each checks itself when it is made."""

import enum
import functools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, field, fields
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from sdtn._io import strict_json
from sdtn_vrp._model import matrices, validate
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._model.traffic import Traffic, traffic_of

Span = tuple[float | None, float | None]
Load = float | Sequence[float]  # a number, or one for each dimension
Coordinates = tuple[float, float]
Mention = tuple[str, str, int]  # "location", "start" or "end"; the id of its visit or vehicle; and the location

MAX_VISITS = 200_000
MAX_BREAKS = 32
COSTS = " costs"  # ends the name of a profile of VROOM's whose distances are a matrix of costs
_ANY_TIME = ((None, None),)
_RATES = ("fixed_cost", "distance_cost", "travel_cost", "service_cost", "duration_cost")
_Record = TypeVar("_Record")


class Meaning(enum.Enum):
    INSTANT = "a point in time, which has a day and a zone"
    LENGTH = "a length of time that adds up along a route"
    LIMIT = "a bound on a length of time"


INSTANT, LENGTH, LIMIT = Meaning
# A field that holds times has one of these as its metadata. Clock times and the checks of time_fields.py go by that.
_INSTANT, _LENGTH, _LIMIT = ({"time": meaning} for meaning in Meaning)


def set_fields(record: object, **values: Any) -> None:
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
    with validate.at(place):
        kept = (*required, "count", "min_gap")
        return kind(**{key: value for key, value in values.items() if value is not None or key in kept})


@dataclass(frozen=True)
class Break:
    """A pause that may fall anywhere on a leg. `windows` bound its start, and `after` its start less the departure.

    With `may_skip` it may also fall before the departure or after the return. With `max_load` it is taken only while no
    more than that is on board.
    """

    id: str
    duration: float = field(metadata=_LENGTH)
    _: KW_ONLY
    windows: Sequence[Span] = field(default=_ANY_TIME, metadata=_INSTANT)
    after: Span | None = field(default=None, metadata=_LIMIT)
    may_skip: bool = True
    max_load: float | Sequence[float | None] | None = None
    description: str = ""

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, "a break's id"))
        at = f"break {self.id!r}:"
        set_fields(
            self,
            duration=validate.time(self.duration, f"{at} duration", 0),
            windows=validate.windows(self.windows, f"{at} windows"),
            after=None if self.after is None else validate.span(self.after, f"{at} after", 0),
            max_load=validate.load(self.max_load, f"{at} max_load", validate.optional),
            may_skip=validate.flag(self.may_skip, f"{at} may_skip"),
            description=validate.text(self.description, f"{at} description"),
        )


@dataclass(frozen=True)
class Rest:
    """A driver drives at most `after_driving` from the departure, or from one rest to the next. A rest is an unbroken
    `duration` with no driving and no service, anywhere on a leg.
    """

    after_driving: float = field(metadata=_LIMIT)
    duration: float = field(metadata=_LENGTH)

    def __post_init__(self) -> None:
        for key in ("after_driving", "duration"):
            set_fields(self, **{key: validate.time(getattr(self, key), f"a rest's {key}", 0)})
            if getattr(self, key) == 0:
                raise ValueError(f"a rest's {key} must be above 0")


@dataclass(frozen=True)
class Lock:
    """A stop that stays where it is. A given `start` is a fact, which holds even outside the visit's windows."""

    id: str
    start: float | None = field(default=None, metadata=_INSTANT)

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, "a locked stop's id"))
        set_fields(self, start=validate.optional_time(self.start, f"locked stop {self.id!r}: start"))


@dataclass(frozen=True)
class Vehicle:
    """`count` alike vehicles (None for as many as needed) that leave `start` and return to `end` within `shift`.

    Without a `start` the route begins at its first visit, and without an `end` it ends with its last. Breaks, the rest
    and locked stops may also be given by their keys. `initial` names the visits that a search begins with on this
    vehicle. Each (length, rate) of `overtime` adds that rate for each unit of a route's duration beyond that length.
    It may stop at the `reloads` with these ids, for `max_trips` trips in all. Its `type` picks its times at a visit.
    """

    id: str
    start: int | None
    end: int | None
    _: KW_ONLY
    count: int | None = 1
    capacity: float | Sequence[float | None] | None = None
    shift: Span = field(default=(0, None), metadata=_INSTANT)
    max_duration: float | None = field(default=None, metadata=_LIMIT)
    skills: Sequence[str] = ()
    fixed_cost: float = 0
    profile: str | None = None
    speed: float = 1
    distance_cost: float = 1
    travel_cost: float = 0
    service_cost: float = 0
    duration_cost: float = 0
    max_distance: float | None = None
    max_travel: float | None = field(default=None, metadata=_LIMIT)
    max_visits: int | None = None
    breaks: Sequence[Break] = ()
    locked: Sequence[Lock] = ()
    initial: Sequence[str] = ()
    drives_empty: bool = False
    overtime: Sequence[tuple[float, float]] = field(default=(), metadata=_LIMIT)
    rest: Rest | None = None
    type: str | None = None
    reloads: Sequence[str] = ()
    max_trips: int | None = None
    description: str = ""

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, "a vehicle's id"))
        at = f"vehicle {self.id!r}:"
        for key in ("start", "end", "count", "max_visits", "max_trips"):
            if not validate.is_null(getattr(self, key), f"{at} {key}"):
                set_fields(self, **{key: validate.whole(getattr(self, key), f"{at} {key}")})
        for key in ("max_duration", "max_travel"):
            set_fields(self, **{key: validate.optional_time(getattr(self, key), f"{at} {key}", 0)})
        breaks = enumerate(validate.sequence(self.breaks, f"{at} breaks"))
        locks = enumerate(Lock(s) if isinstance(s, str) else s for s in validate.sequence(self.locked, f"{at} locked"))
        set_fields(
            self,
            **{key: validate.number(getattr(self, key), f"{at} {key}", 0) for key in (*_RATES, "speed")},
            max_distance=validate.optional(self.max_distance, f"{at} max_distance", 0),
            capacity=validate.load(self.capacity, f"{at} capacity", validate.optional),
            shift=(0, None) if self.shift is None else validate.span(self.shift, f"{at} shift"),
            skills=validate.names(self.skills, f"{at} skills", f"{at} a skill"),
            profile=None if self.profile is None else validate.name(self.profile, f"{at} profile"),
            breaks=tuple(record_of(Break, item, f"{at} breaks[{k}]") for k, item in breaks),
            locked=tuple(record_of(Lock, item, f"{at} locked[{k}]") for k, item in locks),
            initial=validate.names(self.initial, f"{at} initial", f"{at} an initial visit"),
            drives_empty=validate.flag(self.drives_empty, f"{at} drives_empty"),
            rest=None if self.rest is None else record_of(Rest, self.rest, f"{at} rest"),
            type=None if self.type is None else validate.name(self.type, f"{at} type"),
            reloads=validate.names(self.reloads, f"{at} reloads", f"{at} a reload"),
            overtime=validate.steps(self.overtime, f"{at} overtime"),
            description=validate.text(self.description, f"{at} description"),
        )
        if self.speed == 0:
            raise ValueError(f"{at} speed must be above 0")
        if self.max_trips == 0:
            raise ValueError(f"{at} max_trips must be at least 1")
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
    `skill` and all of `skills`. A visit with a `prize` may be left out at that cost. `lateness_cost` weighs its
    lateness, and each unit by which it starts before `wanted_from` costs `earliness_cost`. The trip that carries its
    demand leaves no sooner than `release`. `setup` comes before the service, unless the stop before has the same
    location.
    """

    id: str
    location: int
    _: KW_ONLY
    service: float = field(default=0, metadata=_LENGTH)
    demand: Load = 0
    skill: str | None = None
    windows: Sequence[Span] = field(default=_ANY_TIME, metadata=_INSTANT)
    due: float | None = field(default=None, metadata=_INSTANT)
    pickup: Load = 0
    skills: Sequence[str] = ()
    priority: float = 0
    prize: float | None = None
    lateness_cost: float = 1
    wanted_from: float | None = field(default=None, metadata=_INSTANT)
    earliness_cost: float = 1
    release: float | None = field(default=None, metadata=_INSTANT)
    setup: float = field(default=0, metadata=_LENGTH)
    service_by_type: Mapping[str, float] | None = field(default=None, hash=False, metadata=_LENGTH)
    setup_by_type: Mapping[str, float] | None = field(default=None, hash=False, metadata=_LENGTH)
    description: str = ""

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, "a visit's id"))
        at = f"visit {self.id!r}:"
        set_fields(
            self,
            location=validate.whole(self.location, f"{at} location"),
            service=validate.time(self.service, f"{at} service", 0),
            demand=validate.load(self.demand, f"{at} demand"),
            pickup=validate.load(self.pickup, f"{at} pickup"),
            skill=None if self.skill is None else validate.name(self.skill, f"{at} skill"),
            windows=validate.windows(self.windows, f"{at} windows"),
            due=validate.optional_time(self.due, f"{at} due"),
            skills=validate.names(self.skills, f"{at} skills", f"{at} a skill"),
            priority=validate.number(self.priority, f"{at} priority", 0),
            prize=validate.optional(self.prize, f"{at} prize", 0),
            lateness_cost=validate.number(self.lateness_cost, f"{at} lateness_cost", 0),
            wanted_from=validate.optional_time(self.wanted_from, f"{at} wanted_from"),
            release=validate.optional_time(self.release, f"{at} release"),
            setup=validate.time(self.setup, f"{at} setup", 0),
            service_by_type=validate.times_by_name(self.service_by_type, f"{at} service_by_type"),
            setup_by_type=validate.times_by_name(self.setup_by_type, f"{at} setup_by_type"),
            earliness_cost=validate.number(self.earliness_cost, f"{at} earliness_cost", 0),
            description=validate.text(self.description, f"{at} description"),
        )


def times_for(visit: Visit, type: str | None) -> tuple[float, float]:
    """Its service and its set-up, for a vehicle of this type."""
    services, setups = visit.service_by_type or {}, visit.setup_by_type or {}
    return services.get(type or "", visit.service), setups.get(type or "", visit.setup)


@dataclass(frozen=True)
class Link:
    """min_gap <= start[second] - start[first] <= max_gap, on "any", the "same" or "different" vehicles."""

    first: str
    second: str
    min_gap: float | None = field(default=0, metadata=_LENGTH)
    max_gap: float | None = field(default=None, metadata=_LENGTH)
    vehicles: str = "any"

    def __post_init__(self) -> None:
        set_fields(
            self,
            first=validate.name(self.first, "a link's first"),
            second=validate.name(self.second, "a link's second"),
        )
        at = f"the link from {self.first!r} to {self.second!r}:"
        if self.first == self.second:
            raise ValueError(f"{at} a link needs two different visits")
        low, high = validate.span((self.min_gap, self.max_gap), f"{at} the gap")
        rule = validate.choice(self.vehicles, f"{at} vehicles", ("any", "same", "different"))
        set_fields(self, min_gap=low, max_gap=high, vehicles=rule)


@dataclass(frozen=True)
class Shipment:
    """A load that is taken from one visit to another, within `max_ride` of the end of the first's service."""

    pickup: str
    delivery: str
    load: Load = 0
    max_ride: float | None = field(default=None, metadata=_LIMIT)

    def __post_init__(self) -> None:
        set_fields(
            self, **{end: validate.name(getattr(self, end), f"a shipment's {end}") for end in ("pickup", "delivery")}
        )
        at = f"the shipment from {self.pickup!r} to {self.delivery!r}:"
        if self.pickup == self.delivery:
            raise ValueError(f"{at} a shipment needs two different visits")
        set_fields(
            self,
            load=validate.load(self.load, f"{at} load"),
            max_ride=validate.optional_time(self.max_ride, f"{at} max_ride", 0),
        )


@dataclass(frozen=True)
class Facility:
    """A place where a vehicle may stop without a visit. A stop takes `service`, and starts within one of `windows`."""

    id: str
    location: int
    _: KW_ONLY
    service: float = field(default=0, metadata=_LENGTH)
    windows: Sequence[Span] = field(default=_ANY_TIME, metadata=_INSTANT)
    noun: ClassVar[str]

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, f"a {self.noun}'s id"))
        at = f"{self.noun} {self.id!r}:"
        set_fields(
            self,
            location=validate.whole(self.location, f"{at} location"),
            service=validate.time(self.service, f"{at} service", 0),
            windows=validate.windows(self.windows, f"{at} windows"),
        )


@dataclass(frozen=True)
class Transfer(Facility):
    """A place where one vehicle may drop a shipment and another collect it, no sooner than the end of the drop.

    A stop there takes `service`, however many shipments change, and starts within one of `windows`.
    """

    noun = "transfer point"


@dataclass(frozen=True)
class Reload(Facility):
    """A place where a vehicle unloads what it has picked up, and loads the demand of its next trip.

    A stop there takes `service`, and starts within one of `windows`. Shipments stay on board.
    """

    noun = "reload"


@dataclass(frozen=True)
class Weights:
    """The cost of a unit of distance, of total lateness, and of the largest lateness."""

    distance: float = 1
    lateness: float = 1
    max_lateness: float = 0

    def __post_init__(self) -> None:
        for weight in fields(self):
            set_fields(self, **{weight.name: validate.number(getattr(self, weight.name), f"weights.{weight.name}", 0)})


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """The roads of some vehicles, as matrices by location. One of them stands for both. Its `traffic` is its own."""

    distances: Any = None
    durations: Any = None
    traffic: Any = None

    def __post_init__(self) -> None:
        set_fields(self, **{key: matrices.matrix(getattr(self, key), key) for key in ("distances", "durations")})
        set_fields(self, traffic=traffic_of(self.traffic))
        if lengths_of(self) is None:
            raise ValueError("a profile needs distances or durations")

    def __repr__(self) -> str:
        return f"<sdtn_vrp.Profile of {len(cast(Table, lengths_of(self)))} locations>"


@dataclass(frozen=True)
class Source:
    """What a file of VROOM's says beyond the model. Copies and pickles keep it, and our own format does not."""

    schedule: str  # the default
    coordinates: Mapping[Mention, Coordinates | None]  # which may differ at one location of a matrix
    seconds: float = field(compare=False)  # that it took to read
    speed: float | None = None  # in km/h along the great circle, if the file has no matrix
    profiles: Mapping[str, str] | None = None  # then also the name of each vehicle's, by its id


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ProblemParts:
    """The fields of a problem, which `consistency` checks."""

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
    reloads: Sequence[Reload] = ()
    alternatives: Sequence[tuple[str, ...]] = ()
    setup_in_windows: bool = False
    traffic: Traffic | None = None
    time_unit: str | None = None
    _source: Source | None = None
    _zones: tuple[int, ...] = ()  # Its dates were written in these zones; see `Clock`.


def roads_of(problem: ProblemParts, profile: str | None) -> ProblemParts | Profile:
    return problem if profile is None else problem.profiles[profile]


def lengths_of(roads: ProblemParts | Profile) -> Table | None:
    """The distances, or the durations that stand for them. None if they come from coordinates."""
    if roads.distances is not None or getattr(roads, "locations", None) is not None:
        return roads.distances
    return roads.traffic._least if roads.durations is None and roads.traffic else roads.durations


def traffic_for(problem: ProblemParts, vehicle: Vehicle) -> Traffic | None:
    return roads_of(problem, vehicle.profile).traffic
