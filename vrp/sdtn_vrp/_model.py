"""A routing problem, by ids and in the user's own units. Every part checks itself when it is made."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdtn._io.strict_json import shown
from sdtn_vrp import _tables, _values
from sdtn_vrp._values import Misfit

Span = tuple[float | None, float | None]

MAX_DECIMALS = 9
MAX_VISITS = 200_000
MAX_TRAVEL_TICKS = 2**40  # so that the sum over all visits stays far from overflow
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
    capacity: float | None = None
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
            capacity=_values.optional(self.capacity, f"{at} capacity", 0),
            shift=(0, None) if self.shift is None else _values.span(self.shift, f"{at} shift"),
            max_duration=_values.optional(self.max_duration, f"{at} max_duration", 0),
            skills=tuple(_values.name(skill, f"{at} a skill") for skill in _values.sequence(skills, f"{at} skills")),
            fixed_cost=_values.number(self.fixed_cost, f"{at} fixed_cost", 0),
        )


@dataclass(frozen=True)
class Visit:
    """Service must start within one of `windows`, if any are given, and is late after `due`."""

    id: str
    location: int
    _: KW_ONLY
    service: float = 0
    demand: float = 0
    skill: str | None = None
    windows: Sequence[Span] = ((None, None),)
    due: float | None = None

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
            demand=_values.number(self.demand, f"{at} demand", 0),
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
    """Vehicles, visits and links. Travel comes from `distances` and `durations` by location, or is Euclidean.
    None or infinity in either is a leg that can't be driven.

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
        )
        if self.decimals > MAX_DECIMALS:
            raise ValueError(f"decimals must be at most {MAX_DECIMALS}, not {self.decimals}")
        if len(self.visits) > MAX_VISITS:
            raise ValueError(f"{len(self.visits)} visits are more than the limit of {MAX_VISITS}")
        self._check_places()
        self._check_ids()
        self._check_magnitudes()

    def __repr__(self) -> str:
        counts = f"{len(self.visits)} visits, {len(self.links)} links, {len(self.vehicles)} kinds of vehicle"
        return f"<sdtn_vrp.Problem {self.name!r}: {counts}>"

    def _check_places(self) -> None:
        tables = {key: getattr(self, key) for key in ("locations", "distances", "durations")}
        sizes = {key: len(table) for key, table in tables.items() if table is not None}
        if self.locations is None and self.distances is None:
            raise ValueError("a problem needs locations or distances")
        if len(set(sizes.values())) > 1:
            raise ValueError("the numbers of rows differ: " + ", ".join(f"{key} has {n}" for key, n in sizes.items()))
        count = max(sizes.values())
        places = [("vehicle", kind.id, place) for kind in self.vehicles for place in (kind.start, kind.end)]
        for what, owner, place in places + [("visit", visit.id, visit.location) for visit in self.visits]:
            if place >= count:
                raise ValueError(f"{what} {owner!r}: there is no location {place}; the {count} locations count from 0")

    def _check_ids(self) -> None:
        vehicles, visits = _unique_ids(self.vehicles, "vehicles"), _unique_ids(self.visits, "visits")
        for index, link in enumerate(self.links):
            for end in (link.first, link.second):
                if end not in visits:
                    raise ValueError(f"links[{index}]: there is no visit {end!r}")
        for index, kind in enumerate(self.vehicle_order):
            if not isinstance(kind, str) or kind not in vehicles:
                raise ValueError(f"vehicle_order[{index}]: there is no vehicle {shown(kind)}")

    def _check_magnitudes(self) -> None:
        longest, latest = MAX_TRAVEL_TICKS / 10**self.decimals, _values.LARGEST / 10**self.decimals

        def refuse(subject: str, value: float, limit: float, *where: Any, hint: str = "") -> NoReturn:
            cause = f"{value:.12g} is too large for {self.decimals} decimals, which allow {limit:.3g}"
            raise Misfit(f"{subject}: {cause}; {hint}use fewer decimals or larger units", *where)

        for visit in self.visits:
            if visit.service > longest:
                refuse(f"the service of {visit.id!r}", visit.service, longest, "service", visit.location)
        times = [(v.id, v.location, time) for v in self.visits for span in (*v.windows, (v.due,)) for time in span]
        times += [(kind.id, kind.start, time) for kind in self.vehicles for time in (*kind.shift, kind.max_duration)]
        for owner, location, time in times:
            if time and abs(time) > latest:
                refuse(f"a time of {owner!r}", time, latest, "time", location)
        for index, link in enumerate(self.links):
            for gap in (link.min_gap, link.max_gap):
                if gap and abs(gap) > longest:
                    refuse(f"links[{index}]", gap, longest)
        for key, table in (("distances", self.distances), ("durations", self.durations)):
            if table is not None and table.max(initial=0, where=np.isfinite(table)) > longest:
                i, j = np.argwhere(np.isfinite(table) & (table > longest))[0].tolist()
                refuse(f"{key}[{i}][{j}]", table[i, j], longest, "cell", i, j, hint="write null for no road, or ")
        places = self.locations if self.distances is None else None
        if places is not None and len(places) and (span := float(np.hypot(*np.ptp(places, axis=0)))) > longest:
            remote = int(np.abs(places - np.median(places, axis=0)).sum(axis=1).argmax())
            refuse(f"the distance from location {remote} to the others", span, longest, "place", remote)


def _records(values: Any, kind: type, place: str) -> tuple[Any, ...]:
    records = _values.sequence(values, place)
    for record in records:
        if not isinstance(record, kind):
            raise TypeError(f"{place} must hold sdtn_vrp.{kind.__name__} objects, not {shown(record)}")
    return records


def _unique_ids(records: Sequence[Vehicle | Visit], place: str) -> set[str]:
    ids: set[str] = set()
    for index, record in enumerate(records):
        if record.id in ids:
            raise ValueError(f"{place}[{index}]: the id {record.id!r} comes twice")
        ids.add(record.id)
    return ids
