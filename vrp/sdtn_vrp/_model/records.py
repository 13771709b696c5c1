"""Defines the records that a problem is made of: vehicles, visits, links, shipments and so on.

Each record is frozen. It checks and normalises its fields when it is made, and raises ValueError for a wrong value.
What depends on other records, such as whether an id exists, is checked when the `Problem` is made.

All values are in the user's units. A time may also be a text such as "08:30", which the `Problem` turns into a number.
"""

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

Span = tuple[float | None, float | None]  # A span is a lower and an upper bound. None is no bound.
Load = float | Sequence[float]  # A load is a number, or one number for each dimension.
Coordinates = tuple[float, float]
# A mention is one use of a location in a file of VROOM's. It holds the key ("location", "start" or "end"), the id of
# the visit or the vehicle, and the index of the location.
Mention = tuple[str, str, int]

MAX_VISITS = 200_000
MAX_BREAKS = 32  # This limit is for each vehicle.
# A matrix of costs in a file of VROOM's becomes the distances of an extra profile, whose name has this suffix.
COSTS_SUFFIX = " costs"
_ANY_TIME = ((None, None),)
_RATES = (
    "fixed_cost",
    "distance_cost",
    "travel_cost",
    "service_cost",
    "duration_cost",
    "waiting_cost",
    "late_return_cost",
    "unused_cost",
)
_Record = TypeVar("_Record")


class Meaning(enum.Enum):
    """Tells what kind of time a field holds."""

    INSTANT = "a point in time, which has a day and a zone"
    LENGTH = "a length of time that adds up along a route"
    LIMIT = "a bound on a length of time"


INSTANT, LENGTH, LIMIT = Meaning
# A field that holds times has one of these as its metadata. That is how time_fields.py finds the times of a record,
# to convert clock times and to check that no time is too large.
_INSTANT, _LENGTH, _LIMIT = ({"time": meaning} for meaning in Meaning)


def set_fields(record: object, **values: Any) -> None:
    """Sets fields of a frozen dataclass. It is for use while the record is being made."""
    for key, value in values.items():
        object.__setattr__(record, key, value)


@functools.cache
def _keys(kind: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Returns the names of a record class's required fields, and those of its optional fields."""
    required = tuple(field.name for field in fields(kind) if field.default is MISSING)
    return required, tuple(field.name for field in fields(kind) if field.name not in required)


def record_of(kind: type[_Record], item: Any, place: str) -> _Record:
    """Returns `item` as a record of the class `kind`. It is such a record already, or a dictionary of its fields.

    A None in the dictionary selects the field's default. It is kept in a required field, and in `count` and `min_gap`,
    for which it means no bound. Error messages start with `place`, the item's position in the input.
    """
    if isinstance(item, kind):
        return item
    required, optional = _keys(kind)  # type: ignore[arg-type]
    values = strict_json.fields(item, place, required, optional)
    with validate.at(place):
        keeps_none = (*required, "count", "min_gap")
        return kind(**{key: value for key, value in values.items() if value is not None or key in keeps_none})


@dataclass(frozen=True)
class Break:
    """A `Break` is a pause that a vehicle's driver takes. It has no location, and may fall anywhere on a leg.

    - `id` names the break, and is unique among the breaks of its vehicle.
    - `duration` is how long the break lasts.
    - `windows` are (earliest, latest) pairs, and the break starts within one of them. None is no bound.
    - `after` is a (least, most) pair that bounds the time from the vehicle's departure to the start of the break.
    - `may_skip` lets the break also fall before the departure or after the return, so that a route that is over by then
      does not wait for it. A break with neither `windows` nor `after` is then always skipped.
    - `max_load`, if it is given, allows the break only while no more than that load is on board.
    - `at_stop` allows the break only at a stop, before or after its service, and not on the road or at the vehicle's
      start or end.
    - `miss_cost`, if it is given, lets the driver miss the break at that cost. A break that has not been taken by the
      return is then missed, so `may_skip` only lets it fall before the departure.
    - `description` is free text, which outputs such as the solution's table repeat.
    """

    id: str
    duration: float = field(metadata=_LENGTH)
    _: KW_ONLY
    windows: Sequence[Span] = field(default=_ANY_TIME, metadata=_INSTANT)
    after: Span | None = field(default=None, metadata=_LIMIT)
    may_skip: bool = True
    max_load: float | Sequence[float | None] | None = None
    description: str = ""
    at_stop: bool = False
    miss_cost: float | None = None

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, "a break's id"))
        prefix = f"break {self.id!r}:"
        set_fields(
            self,
            duration=validate.time(self.duration, f"{prefix} duration", 0),
            windows=validate.windows(self.windows, f"{prefix} windows"),
            after=None if self.after is None else validate.span(self.after, f"{prefix} after", 0),
            max_load=validate.load(self.max_load, f"{prefix} max_load", validate.optional),
            may_skip=validate.flag(self.may_skip, f"{prefix} may_skip"),
            at_stop=validate.flag(self.at_stop, f"{prefix} at_stop"),
            miss_cost=validate.optional(self.miss_cost, f"{prefix} miss_cost", 0),
            description=validate.text(self.description, f"{prefix} description"),
        )
        if self.miss_cost is not None and self.duration == 0:
            raise ValueError(f"{prefix} a miss_cost needs a duration above 0")


@dataclass(frozen=True)
class Rest:
    """A `Rest` is the rule that a driver must rest after a certain amount of driving.

    - `after_driving` is the most time that may be driven from the departure to the first rest, or since the last rest.
    - `duration` is the length of a rest, which is unbroken time with no driving and no service.

    Both must be above 0. A rest may fall anywhere on a leg, and a wait or a break that is long enough counts as one.
    """

    after_driving: float = field(metadata=_LIMIT)
    duration: float = field(metadata=_LENGTH)

    def __post_init__(self) -> None:
        for key in ("after_driving", "duration"):
            set_fields(self, **{key: validate.time(getattr(self, key), f"a rest's {key}", 0)})
            if getattr(self, key) == 0:
                raise ValueError(f"a rest's {key} must be above 0")


@dataclass(frozen=True)
class Resource:
    """A `Resource` is something that only a few vehicles can use at a time, such as a dock or a crane.

    - `id` names the resource.
    - `capacity` is the number of stops and loadings that may hold it at once. It is at least 1.

    A visit, a reload, a transfer point or a `Loading` holds each resource that it `uses`, from the start of its service
    to the end. One may begin as another ends. The search chooses their order.
    """

    id: str
    capacity: int = 1

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, "a resource's id"))
        set_fields(self, capacity=validate.whole(self.capacity, f"resource {self.id!r}: capacity"))
        if self.capacity == 0:
            raise ValueError(f"resource {self.id!r}: capacity must be at least 1")


def _resource_ids(uses: Any, prefix: str) -> tuple[str, ...]:
    """Returns the checked ids in a record's `uses`. Error messages start with `prefix`."""
    names = validate.names(uses, f"{prefix} uses", f"{prefix} a resource")
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"{prefix} uses has {twice!r} twice; holding several units of one resource is not supported")
    return names


@dataclass(frozen=True)
class Loading:
    """A `Loading` is the work at a vehicle's start before it drives off. A vehicle that is not used has none.

    - `service` is how long it takes. The route's `start` is its start, and it counts towards the route's duration.
    - `uses` has the ids of the resources that it holds meanwhile.
    """

    service: float = field(default=0, metadata=_LENGTH)
    uses: Sequence[str] = ()

    def __post_init__(self) -> None:
        set_fields(self, service=validate.time(self.service, "service", 0), uses=_resource_ids(self.uses, "its"))


@dataclass(frozen=True)
class Lock:
    """A `Lock` fixes a stop at the beginning of a vehicle's route. It is an item of `Vehicle.locked`.

    - `id` names a visit, or one of the vehicle's reloads.
    - `start`, if it is given, is when the service starts. It is taken as a fact, which holds even outside the visit's
      windows, before the shift, or sooner than the vehicle could get there.
    """

    id: str
    start: float | None = field(default=None, metadata=_INSTANT)

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, "a locked stop's id"))
        set_fields(self, start=validate.optional_time(self.start, f"locked stop {self.id!r}: start"))


@dataclass(frozen=True)
class Vehicle:
    """A `Vehicle` describes one vehicle, or several identical ones. A limit that is None does not apply.

    These fields say what the vehicle is:

    - `id` names the vehicle, and `description` is free text.
    - `extra` maps names of your own to texts, which the table of stops repeats.
    - `date` is the day from whose midnight its times count. A shift without a close then ends with that day. The
      `Problem` converts those times, and its copy of the vehicle has no `date`.
    - `start` and `end` are the indices of the locations that it leaves from and returns to. If `start` is None the
      route begins at its first visit, and if `end` is None it ends with its last.
    - `count` is the number of such vehicles, or None for as many as are needed.
    - `driver` names the person who works this shift, and needs a `count` of 1. With None, that name is the `id`.
    - `skills` are the skills that it offers to visits.
    - `type` selects its times from a visit's `service_by_type` and `setup_by_type`.
    - `profile` names the entry of `Problem.profiles` whose matrices it uses. With None it uses those of the problem.
    - `speed` divides its travel times.
    - `loading` is the work at its start before it drives off.

    These fields limit a route:

    - `capacity` is the most load on board on any leg. It is a number, or one for each dimension.
    - `shift` is the earliest departure and the latest return. The vehicle may leave later than it could.
    - `leave_by` is the latest departure.
    - `max_duration` limits the time from departure to return, waiting included.
    - `max_distance` limits the distance, and `max_travel` the time on the road.
    - `max_visits` limits the number of visits. Stops at reloads and transfer points do not count.
    - `breaks` are the driver's breaks, at most 32, and `rest` is the rule for rests from driving.
    - `reloads` are the ids of the reloads at which it may stop, for at most `max_trips` trips in all.

    These fields price a route:

    - `fixed_cost` is paid for each vehicle that drives, and `unused_cost` for each that doesn't.
    - `distance_cost` is paid for each unit of distance, and is multiplied by `Weights.distance`.
    - `travel_cost` is paid for each unit of time on the road, and `service_cost` for each unit of time at visits.
    - `duration_cost` is paid for each unit of time from departure to return, waiting and breaks included.
    - `overtime` holds (length, rate) pairs. Each adds its rate for each unit of a route's duration beyond its length.
    - `waiting_cost` is paid for each unit of a route's duration that is no driving, service, set-up, break or rest.
    - `return_due` is a soft deadline for the return. Each unit by which the return is later costs `late_return_cost`.
    - `drives_empty` makes the vehicle go from its start to its end even if it serves no visit.

    These fields give it stops in advance:

    - `locked` lists the stops with which its route must begin, in order, each as a `Lock` or an id. It needs a `count`
      of 1.
    - `initial` lists the ids of the stops with which a search starts on this vehicle, unless the search is given a
      solution. The search may move them.

    A break, a lock, the loading or the rest may also be given as a dictionary of its fields.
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
    loading: Loading | None = None
    driver: str | None = None
    leave_by: float | None = field(default=None, metadata=_INSTANT)
    return_due: float | None = field(default=None, metadata=_INSTANT)
    late_return_cost: float = 1
    waiting_cost: float = 0
    unused_cost: float = 0
    date: str | None = None
    extra: Mapping[str, str] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, "a vehicle's id"))
        prefix = f"vehicle {self.id!r}:"
        for key in ("start", "end", "count", "max_visits", "max_trips"):
            if not validate.is_null(getattr(self, key), f"{prefix} {key}"):
                set_fields(self, **{key: validate.whole(getattr(self, key), f"{prefix} {key}")})
        for key in ("max_duration", "max_travel"):
            set_fields(self, **{key: validate.optional_time(getattr(self, key), f"{prefix} {key}", 0)})
        breaks = enumerate(validate.sequence(self.breaks, f"{prefix} breaks"))
        locks = enumerate(
            Lock(stop) if isinstance(stop, str) else stop for stop in validate.sequence(self.locked, f"{prefix} locked")
        )
        set_fields(
            self,
            **{key: validate.number(getattr(self, key), f"{prefix} {key}", 0) for key in (*_RATES, "speed")},
            max_distance=validate.optional(self.max_distance, f"{prefix} max_distance", 0),
            capacity=validate.load(self.capacity, f"{prefix} capacity", validate.optional),
            shift=(0, None) if self.shift is None else validate.span(self.shift, f"{prefix} shift"),
            skills=validate.names(self.skills, f"{prefix} skills", f"{prefix} a skill"),
            profile=None if self.profile is None else validate.name(self.profile, f"{prefix} profile"),
            breaks=tuple(record_of(Break, item, f"{prefix} breaks[{k}]") for k, item in breaks),
            locked=tuple(record_of(Lock, item, f"{prefix} locked[{k}]") for k, item in locks),
            initial=validate.names(self.initial, f"{prefix} initial", f"{prefix} an initial visit"),
            drives_empty=validate.flag(self.drives_empty, f"{prefix} drives_empty"),
            rest=None if self.rest is None else record_of(Rest, self.rest, f"{prefix} rest"),
            loading=None if self.loading is None else record_of(Loading, self.loading, f"{prefix} loading"),
            driver=None if self.driver is None else validate.name(self.driver, f"{prefix} driver"),
            leave_by=validate.optional_time(self.leave_by, f"{prefix} leave_by"),
            return_due=validate.optional_time(self.return_due, f"{prefix} return_due"),
            type=None if self.type is None else validate.name(self.type, f"{prefix} type"),
            reloads=validate.names(self.reloads, f"{prefix} reloads", f"{prefix} a reload"),
            overtime=validate.steps(self.overtime, f"{prefix} overtime"),
            date=None if self.date is None else validate.day(self.date, f"{prefix} date"),
            extra=validate.texts_by_name(self.extra, f"{prefix} extra"),
            description=validate.text(self.description, f"{prefix} description"),
        )
        if self.unused_cost and self.count is None:
            raise ValueError(f"{prefix} unused_cost needs a count")
        if self.speed == 0:
            raise ValueError(f"{prefix} speed must be above 0")
        if self.max_trips == 0:
            raise ValueError(f"{prefix} max_trips must be at least 1")
        if len(self.breaks) > MAX_BREAKS:
            raise ValueError(f"{prefix} {len(self.breaks)} breaks are more than the limit of {MAX_BREAKS}")
        if self.locked and self.count != 1:
            raise ValueError(f"{prefix} locked stops belong to one vehicle, so count must be 1; list the others apart")
        if self.drives_empty and (self.count is None or self.count > MAX_VISITS):
            raise ValueError(f"{prefix} with drives_empty every vehicle drives, so count must be at most {MAX_VISITS}")


@dataclass(frozen=True)
class Visit:
    """A `Visit` is a stop that one vehicle should make at a location, to perform a service.

    These fields say where and when:

    - `id` names the visit, and `description` is free text, which outputs such as the solution's table repeat.
    - `extra` maps names of your own to texts, which the table of stops repeats too.
    - `location` is an index into the problem's locations and matrices.
    - `service` is how long the service takes.
    - `setup` is extra time just before the service. It is skipped if the stop before, or the vehicle's start, has the
      same location.
    - `service_by_type` and `setup_by_type` map a vehicle's `type` to a time that replaces `service` or `setup`.
    - `windows` are (earliest, latest) pairs, and the service must start within one of them. None is no bound.
    - `dates` are the days on any one of which it may be served. It has its windows on each, or else the whole day. The
      `Problem` converts those times, and its copy of the visit has no `dates`.
    - `due` is a soft deadline. Each unit by which the service starts later costs `lateness_cost` times
      `Weights.lateness`.
    - `wanted_from` is a soft opening. Each unit by which the service starts sooner costs `earliness_cost`.
    - `release` is the earliest time at which the trip that serves the visit may leave the vehicle's start or a reload.
    - `uses` has the ids of the resources that the visit holds during its service.

    These fields say what the visit needs of a vehicle:

    - `demand` is on board from the start of the trip to the visit, and `pickup` from the visit to the end of the trip.
      Each is a number, or one for each dimension. Without reloads, the whole route is one trip.
    - `skill` and all of `skills` must be among the vehicle's skills.
    - `cost_by_driver` maps a driver to what it costs if that driver serves the visit. The key "*" stands for all other
      drivers, who cost 0 without it.

    These fields matter if not every visit is served:

    - `priority` ranks the visit. The best solution leaves out the least total priority, whatever that costs.
    - `prize` makes the visit optional: it may be left out at that cost. With None, the visit is required.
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
    uses: Sequence[str] = ()
    cost_by_driver: Mapping[str, float] | None = field(default=None, hash=False)
    dates: Sequence[str] = ()
    extra: Mapping[str, str] | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, "a visit's id"))
        prefix = f"visit {self.id!r}:"
        set_fields(
            self,
            location=validate.whole(self.location, f"{prefix} location"),
            service=validate.time(self.service, f"{prefix} service", 0),
            demand=validate.load(self.demand, f"{prefix} demand"),
            pickup=validate.load(self.pickup, f"{prefix} pickup"),
            skill=None if self.skill is None else validate.name(self.skill, f"{prefix} skill"),
            windows=validate.windows(self.windows, f"{prefix} windows"),
            due=validate.optional_time(self.due, f"{prefix} due"),
            skills=validate.names(self.skills, f"{prefix} skills", f"{prefix} a skill"),
            priority=validate.number(self.priority, f"{prefix} priority", 0),
            prize=validate.optional(self.prize, f"{prefix} prize", 0),
            lateness_cost=validate.number(self.lateness_cost, f"{prefix} lateness_cost", 0),
            wanted_from=validate.optional_time(self.wanted_from, f"{prefix} wanted_from"),
            release=validate.optional_time(self.release, f"{prefix} release"),
            setup=validate.time(self.setup, f"{prefix} setup", 0),
            service_by_type=validate.times_by_name(self.service_by_type, f"{prefix} service_by_type"),
            setup_by_type=validate.times_by_name(self.setup_by_type, f"{prefix} setup_by_type"),
            earliness_cost=validate.number(self.earliness_cost, f"{prefix} earliness_cost", 0),
            uses=_resource_ids(self.uses, prefix),
            cost_by_driver=validate.costs_by_name(self.cost_by_driver, f"{prefix} cost_by_driver"),
            description=validate.text(self.description, f"{prefix} description"),
            extra=validate.texts_by_name(self.extra, f"{prefix} extra"),
        )
        if self.dates != ():
            days = {validate.day(day, f"{prefix} dates") for day in validate.sequence(self.dates, f"{prefix} dates")}
            set_fields(self, dates=tuple(sorted(days)))


def times_for(visit: Visit, type: str | None) -> tuple[float, float]:
    """Returns the visit's service time and its set-up time for a vehicle of this type."""
    services, setups = visit.service_by_type or {}, visit.setup_by_type or {}
    return services.get(type or "", visit.service), setups.get(type or "", visit.setup)


@dataclass(frozen=True)
class Link:
    """A `Link` ties the start times of two visits together.

    - `first` and `second` are the ids of the two visits.
    - `min_gap` and `max_gap` bound the time between their starts, so that `min_gap <= start[second] - start[first] <=
      max_gap`. A gap may be negative, and None is no bound.
    - `vehicles` is "same" if one vehicle must serve both visits, "different" if two must, and "any" if either will do.
    - `gap_cost`, if it is given, makes the two gaps soft. Each unit by which the time lies outside them costs this
      much.
    - `together` says that both visits are served or neither is. If it is false, either may be served without the other,
      and the link holds only if both are.
    """

    first: str
    second: str
    min_gap: float | None = field(default=0, metadata=_LENGTH)
    max_gap: float | None = field(default=None, metadata=_LENGTH)
    vehicles: str = "any"
    _: KW_ONLY
    gap_cost: float | None = None
    together: bool = True

    def __post_init__(self) -> None:
        set_fields(
            self,
            first=validate.name(self.first, "a link's first"),
            second=validate.name(self.second, "a link's second"),
        )
        prefix = f"the link from {self.first!r} to {self.second!r}:"
        if self.first == self.second:
            raise ValueError(f"{prefix} a link needs two different visits")
        low, high = validate.span((self.min_gap, self.max_gap), f"{prefix} the gap")
        rule = validate.choice(self.vehicles, f"{prefix} vehicles", ("any", "same", "different"))
        set_fields(self, min_gap=low, max_gap=high, vehicles=rule)
        set_fields(
            self,
            gap_cost=validate.optional(self.gap_cost, f"{prefix} gap_cost", 0),
            together=validate.flag(self.together, f"{prefix} together"),
        )


@dataclass(frozen=True)
class Driver:
    """A `Driver` holds the rules on a person's hours, which are the sum of the durations of that person's routes.

    - `id` is the `driver` of some vehicles, or the id of a single vehicle that names no driver.
    - `max_duration`, if it is given, limits the hours.
    - `overtime` holds (length, rate) pairs. Each adds its rate for each unit of the hours beyond its length.
    """

    id: str
    _: KW_ONLY
    max_duration: float | None = field(default=None, metadata=_LIMIT)
    overtime: Sequence[tuple[float, float]] = field(default=(), metadata=_LIMIT)

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, "a driver's id"))
        prefix = f"driver {self.id!r}:"
        set_fields(
            self,
            max_duration=validate.optional_time(self.max_duration, f"{prefix} max_duration", 0),
            overtime=validate.steps(self.overtime, f"{prefix} overtime"),
        )


@dataclass(frozen=True)
class Series:
    """A `Series` is a set of visits that should see few drivers, such as those of one patient in a week.

    - `visits` are the ids of the visits. Each is served or left out on its own.
    - `driver_cost` is paid for each driver beyond the first.
    - `max_drivers`, if it is given, limits the number of drivers. It is at least 1.

    The vehicles of an entry with a `count` above 1 have different drivers.
    """

    visits: Sequence[str]
    _: KW_ONLY
    driver_cost: float = 0
    max_drivers: int | None = None

    def __post_init__(self) -> None:
        set_fields(self, visits=validate.names(self.visits, "a series' visits", "a visit of a series"))
        if not self.visits:
            raise ValueError("a series needs at least one visit")
        prefix = f"the series of {self.visits[0]!r}:"
        set_fields(self, driver_cost=validate.number(self.driver_cost, f"{prefix} driver_cost", 0))
        if not validate.is_null(self.max_drivers, f"{prefix} max_drivers"):
            set_fields(self, max_drivers=validate.whole(self.max_drivers, f"{prefix} max_drivers"))
        if self.max_drivers == 0:
            raise ValueError(f"{prefix} max_drivers must be at least 1")


def driver_of(vehicle: Vehicle) -> str:
    """Returns the name of the vehicle's driver, which is its own id if it names none."""
    return vehicle.driver or vehicle.id


@dataclass(frozen=True)
class Shipment:
    """A `Shipment` is a load that is carried from one visit to another.

    - `pickup` and `delivery` are the ids of the two visits, which keep their windows, skills and links.
    - `load` is on board between them. It is a number, or one for each dimension.
    - `max_ride`, if it is given, limits the time from the end of the pickup's service to the start of the delivery's.

    Both visits are served, pickup first, or neither is. One vehicle serves both, unless the shipment changes vehicles
    at a `Transfer`. A visit belongs to one shipment at most.
    """

    pickup: str
    delivery: str
    load: Load = 0
    max_ride: float | None = field(default=None, metadata=_LIMIT)

    def __post_init__(self) -> None:
        set_fields(
            self, **{end: validate.name(getattr(self, end), f"a shipment's {end}") for end in ("pickup", "delivery")}
        )
        prefix = f"the shipment from {self.pickup!r} to {self.delivery!r}:"
        if self.pickup == self.delivery:
            raise ValueError(f"{prefix} a shipment needs two different visits")
        set_fields(
            self,
            load=validate.load(self.load, f"{prefix} load"),
            max_ride=validate.optional_time(self.max_ride, f"{prefix} max_ride", 0),
        )


@dataclass(frozen=True)
class Facility:
    """A `Facility` is a place where a vehicle may stop without a visit. It is the base of `Transfer` and `Reload`.

    A stop there takes `service`, starts within one of `windows`, and holds the resources that it `uses`.
    """

    id: str
    location: int
    _: KW_ONLY
    service: float = field(default=0, metadata=_LENGTH)
    windows: Sequence[Span] = field(default=_ANY_TIME, metadata=_INSTANT)
    uses: Sequence[str] = ()
    noun: ClassVar[str]  # Messages call a facility of this class by this word.

    def __post_init__(self) -> None:
        set_fields(self, id=validate.name(self.id, f"a {self.noun}'s id"))
        prefix = f"{self.noun} {self.id!r}:"
        set_fields(
            self,
            location=validate.whole(self.location, f"{prefix} location"),
            service=validate.time(self.service, f"{prefix} service", 0),
            windows=validate.windows(self.windows, f"{prefix} windows"),
            uses=_resource_ids(self.uses, prefix),
        )


@dataclass(frozen=True)
class Transfer(Facility):
    """A `Transfer` is a point at which one vehicle may drop a shipment, and another collect it once the drop has ended.

    - `id` names the point, and must differ from the id of every visit and reload.
    - `location` is an index into the problem's locations and matrices.
    - `service` is how long a stop there takes, however many shipments change vehicles.
    - `windows` are (earliest, latest) pairs, and a stop starts within one of them. None is no bound.
    - `uses` has the ids of the resources that a stop there holds during its service.

    The search decides which shipments change vehicles, and where.
    """

    noun = "transfer point"


@dataclass(frozen=True)
class Reload(Facility):
    """A `Reload` is a place where a vehicle unloads what it has picked up, and loads the demand of its next trip.

    - `id` names the reload, and must differ from the id of every visit and transfer point.
    - `location` is an index into the problem's locations and matrices.
    - `service` is how long a stop there takes.
    - `windows` are (earliest, latest) pairs, and a stop starts within one of them. None is no bound.
    - `uses` has the ids of the resources that a stop there holds during its service.

    Shipments stay on board. A vehicle stops only at the reloads that it lists in `Vehicle.reloads`, and the search
    decides whether and when.
    """

    noun = "reload"


@dataclass(frozen=True)
class Weights:
    """`Weights` holds the problem's factors for distance, lateness and uneven work in the cost of a solution.

    - `distance` is the cost of a unit of distance. It is multiplied by the vehicle's `distance_cost`.
    - `lateness` is the cost of a unit by which a visit starts after its `due`. It is multiplied by the visit's
      `lateness_cost`.
    - `max_lateness` is the cost of a unit of the largest lateness of any visit, regardless of `lateness_cost`.
    - `makespan` is the cost of a unit of the latest return of any route, counted from time 0.
    - `max_duration` and `max_distance` are the costs of a unit of the longest duration and distance of any route.
    - `max_idle` is the cost of a unit of the largest idle time of any vehicle. That is the time from the opening of its
      shift to its `return_due`, or else to the shift's close, or to its return if that is later, less its driving,
      service and breaks. A vehicle that is not used idles throughout.
    """

    distance: float = 1
    lateness: float = 1
    max_lateness: float = 0
    makespan: float = 0
    max_duration: float = 0
    max_distance: float = 0
    max_idle: float = 0

    def __post_init__(self) -> None:
        for weight in fields(self):
            set_fields(self, **{weight.name: validate.number(getattr(self, weight.name), f"weights.{weight.name}", 0)})


@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """A `Profile` holds the travel matrices of the vehicles that name it, such as those of bicycles.

    - `distances` and `durations` are square matrices, indexed as [from location][to location]. None or infinity in a
      matrix is a leg that can't be driven. If only one matrix is given, it serves as both.
    - `traffic` is a `Traffic`, or a dictionary of its keys. The problem's traffic does not apply to these vehicles.
    """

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
    """A `Source` holds what a file of VROOM's says beyond our model, such as what its answer must repeat.

    Copies and pickles of the problem keep it, and our own file format does not.
    """

    schedule: str  # This names the problem's default schedule, such as "compact".
    # A file with matrices gave these coordinates with each mention of a location. They may differ at one location.
    coordinates: Mapping[Mention, Coordinates | None]
    seconds: float = field(compare=False)  # Reading the file took this long.
    speed: float | None = None  # If the file has no matrix, this is the speed along the great circle in km/h.
    profiles: Mapping[str, str] | None = None  # If the file has no matrix, this maps a vehicle's id to its profile.


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ProblemParts:
    """Holds the fields of a `Problem`, whose docstring explains them.

    The modules that check a problem take this class, because `Problem` imports those modules.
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
    reloads: Sequence[Reload] = ()
    alternatives: Sequence[tuple[str, ...]] = ()
    setup_in_windows: bool = False
    traffic: Traffic | None = None
    time_unit: str | None = None
    resources: Sequence[Resource] = ()
    drivers: Sequence[Driver] = ()
    series: Sequence[Series] = ()
    date: str | None = None
    timezone: str | None = None
    _source: Source | None = None  # Only a problem that was read from a file of VROOM's has one.
    _zones: tuple[int, ...] = ()  # The problem's dates were written in these time zones; see `Clock.zones`.


def roads_of(problem: ProblemParts, profile: str | None) -> ProblemParts | Profile:
    """Returns the record that holds the matrices and the traffic of a profile. For None, that is the problem."""
    return problem if profile is None else problem.profiles[profile]


def lengths_of(roads: ProblemParts | Profile) -> Table | None:
    """Returns the matrix that serves as the distances of a problem or a profile.

    That is `distances` if it is given. Otherwise the result is None if there are coordinates to compute distances from.
    Without those it is `durations`, or else each leg's least duration in the traffic's matrices, or else None.
    """
    if roads.distances is not None or getattr(roads, "locations", None) is not None:
        return roads.distances
    return roads.traffic._least if roads.durations is None and roads.traffic else roads.durations


def traffic_for(problem: ProblemParts, vehicle: Vehicle) -> Traffic | None:
    """Returns the traffic that applies to the vehicle: that of its profile if it has one, and else the problem's."""
    return roads_of(problem, vehicle.profile).traffic
