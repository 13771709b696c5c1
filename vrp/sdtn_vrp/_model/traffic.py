"""Travel times that depend on the time of day."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdtn._io import strict_json
from sdtn_vrp._model import matrices, validate
from sdtn_vrp._model.clock import ClockTime
from sdtn_vrp._model.matrices import Table

_FORMS = {"speeds": ("from", "roads"), "durations": ("at",), "legs": ()}  # and the keys that go with each
_KEYS = [key for form, others in _FORMS.items() for key in (*others, form)]
_MOST_ROADS = 2**16
_MOST_PERIODS = 100_000  # It allows a speed for each second of a day, or for each minute of two months.
_SLOWEST, _FASTEST = 1e-6, 1e6


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Traffic:
    """In one of three forms. Where leaving later would arrive sooner, the vehicle waits.

    With `speeds`, a leg's duration is its time at speed 1, and from `from_[k]` on, a vehicle between two locations
    moves at `speeds[roads[a][b]][k]`. With `durations`, each matrix is for leaving `at` that time, straight in between.
    Each of `legs` is two locations, departures and their arrivals, where a departure that comes twice is a jump.
    """

    from_: tuple[float, ...] | None
    speeds: tuple[tuple[float, ...], ...] | None
    roads: NDArray[np.uint16] | None
    at: tuple[float, ...] | None
    durations: Table | None  # by time, and then by location
    legs: Mapping[tuple[int, int], Table] | None  # each as its departures and its arrivals

    def __init__(self, **keys: Any) -> None:
        given = {key.removesuffix("_"): value for key, value in keys.items() if value is not None}
        given = strict_json.fields(given, "traffic", [], _KEYS)
        form = next((form for form in _FORMS if form in given), "")
        if not form or given.keys() - {form, *_FORMS[form]} or given.keys().isdisjoint(_FORMS[form][:1] or [form]):
            raise ValueError("traffic needs from and speeds, and roads for several rows; or at and durations; or legs")
        values: dict[str, Any] = {key: _times(given[key], f"traffic.{key}") for key in ("from", "at") if key in given}
        if form == "speeds":
            values["speeds"] = _speeds(given["speeds"], len(values["from"]))
            values["roads"] = _roads(given.get("roads"), len(values["speeds"]))
        elif form == "durations":
            values["durations"] = _durations(given["durations"], len(values["at"]))
        else:
            values["legs"] = _legs(given["legs"])
        for key in _KEYS:
            object.__setattr__(self, "from_" if key == "from" else key, values.get(key))

    def __repr__(self) -> str:
        return f"<sdtn_vrp.Traffic with {next(form for form in _FORMS if getattr(self, form) is not None)}>"

    @cached_property
    def _least(self) -> Table | None:
        """The shortest of its `durations` for each leg, which stands for a matrix that isn't given."""
        return None if self.durations is None else self.durations.min(axis=0)


def traffic_of(value: Any) -> Traffic | None:
    """From its keys, unless it is one already."""
    if value is None or isinstance(value, Traffic):
        return value
    keys = {key.removesuffix("_"): item for key, item in validate.named(value, "traffic")}
    return Traffic(**strict_json.fields(keys, "traffic", [], _KEYS))


def _times(values: Any, place: str) -> tuple[float, ...]:
    if len(listed := validate.sequence(values, place)) > _MOST_PERIODS:
        raise ValueError(f"{place} has {len(listed)} times, more than the limit of {_MOST_PERIODS}")
    times = tuple(validate.time(time, f"{place}[{k}]") for k, time in enumerate(listed))
    if not times:
        raise ValueError(f"{place} is empty")
    for k, (earlier, later) in enumerate(itertools.pairwise(times), 1):
        if ClockTime not in (type(earlier), type(later)) and later <= earlier:
            raise ValueError(f"{place}[{k}]: the times must rise, but {later} follows {earlier}")
    return times


def _speeds(values: Any, count: int) -> tuple[tuple[float, ...], ...]:
    """One row may stand alone."""
    rows = validate.sequence(values, "traffic.speeds")
    rows = (rows,) if all(map(np.isscalar, rows)) else rows
    if len(rows) > _MOST_ROADS:
        raise ValueError(f"traffic.speeds has {len(rows)} rows, more than the limit of {_MOST_ROADS}")
    speeds = []
    for place, row in ((f"traffic.speeds[{k}]", row) for k, row in enumerate(rows)):
        speeds.append(
            tuple(validate.number(speed, f"{place}[{k}]") for k, speed in enumerate(validate.sequence(row, place)))
        )
        if len(speeds[-1]) != count:
            raise ValueError(f"{place} has {len(speeds[-1])} speeds, but traffic.from has {count} times")
        for k, speed in enumerate(speeds[-1]):
            if not _SLOWEST <= speed <= _FASTEST:
                raise ValueError(f"{place}[{k}] must be above 0, from {_SLOWEST:g} to {_FASTEST:g}, not {speed}")
    return tuple(speeds)


def _roads(values: Any, count: int) -> NDArray[np.uint16] | None:
    if (table := matrices.matrix(values, "traffic.roads")) is None:
        if count > 1:
            raise ValueError(f"traffic.speeds has {count} rows, so traffic.roads must give each leg its row")
        return None
    for i, j in np.argwhere((table >= count) | (table != np.floor(table)))[:1].tolist():
        raise ValueError(
            f"traffic.roads[{i}][{j}]: traffic.speeds has no row {table[i, j]:g}; its {count} count from 0"
        )
    roads = table.astype(np.uint16)
    roads.flags.writeable = False
    return roads


def _durations(values: Any, count: int) -> Table:
    listed = validate.sequence(values, "traffic.durations")
    if len(listed) != count:
        raise ValueError(f"traffic.durations has {len(listed)} matrices, but traffic.at has {count} times")
    tables = [matrices.rows(own, f"traffic.durations[{k}]", None) for k, own in enumerate(listed)]
    for k, table in enumerate(tables):
        if len(table) != len(tables[0]):
            raise ValueError(f"traffic.durations[{k}] has {len(table)} rows, but the first has {len(tables[0])}")
        for i, j in np.argwhere(np.isinf(table) != np.isinf(tables[0]))[:1].tolist():
            cause = "a road that is closed only at some times is not supported; give it a long duration then"
            raise ValueError(f"traffic.durations[{k}][{i}][{j}]: {cause}")
    stacked = np.array(tables)
    stacked.flags.writeable = False
    return stacked


def _legs(values: Any) -> dict[tuple[int, int], Table]:
    legs: dict[tuple[int, int], Table] = {}
    rows = [(*key, *own) for key, own in values.items()] if isinstance(values, Mapping) else values
    for k, row in enumerate(validate.sequence(rows, "traffic.legs")):
        if len(items := validate.sequence(row, place := f"traffic.legs[{k}]")) != 4:
            raise ValueError(f"{place} must be two locations, the departures and the arrivals")
        ends = validate.whole(items[0], f"{place}[0]"), validate.whole(items[1], f"{place}[1]")
        departures, arrivals = (validate.sequence(own, place) for own in items[2:])
        if not 0 < len(departures) == len(arrivals):
            raise ValueError(f"{place} has {len(departures)} departures and {len(arrivals)} arrivals")
        with validate.at(place):
            table = matrices.rows([departures, arrivals], "its times", len(departures))
        if (np.diff(table[0]) < 0).any() or (table[1] < table[0]).any():
            raise ValueError(f"{place}: its departures must not fall, and no arrival may come before its departure")
        if legs.setdefault(ends, table) is not table:
            raise ValueError(f"{place}: the leg from {ends[0]} to {ends[1]} comes twice")
    return legs
