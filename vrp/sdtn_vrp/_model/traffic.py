"""Defines `Traffic`, which makes travel times depend on the time of day, and checks its three forms."""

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

# This maps the key that selects each form to the other keys of that form. The first of those is required.
_FORMS = {"speeds": ("from", "roads"), "durations": ("at",), "legs": ()}
_KEYS = [key for form, others in _FORMS.items() for key in (*others, form)]
_MOST_ROADS = 2**16  # This limits the rows of `speeds`, since `roads` holds their indices in 16 bits.
_MOST_PERIODS = 100_000  # This allows a speed for each second of a day, or for each minute of two months.
_SLOWEST, _FASTEST = 1e-6, 1e6  # Each of `speeds` must lie in this range.


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Traffic:
    """`Traffic` makes travel times depend on the time of day. It belongs to a `Problem` or to a `Profile`.

    It is made from keywords, in exactly one of three forms. The fields of the other forms are None.

    1. `from_`, `speeds` and `roads` give speeds by period. A leg's duration is then its time at speed 1. From the time
       `from_[k]` on, a vehicle between the locations a and b moves at `speeds[roads[a][b]][k]`, so it may change speed
       within a leg. The first speed also holds before its time. If `speeds` has one row, `roads` may be left out.
    2. `at` and `durations` give one matrix of travel times for leaving at each of the times `at`. Travel times are
       interpolated linearly in between, and are constant before the first time and after the last.
    3. `legs` gives rows of [a, b, departures, arrivals] for the leg from location a to location b. Arrivals are
       interpolated linearly. A departure that is listed twice is a jump, at which the first arrival holds. Other legs
       keep their usual durations. The field holds the rows as a mapping from (a, b).

    Where leaving later would arrive sooner, the vehicle waits. A vehicle's `speed` applies as well.
    """

    from_: tuple[float, ...] | None
    speeds: tuple[tuple[float, ...], ...] | None
    roads: NDArray[np.uint16] | None
    at: tuple[float, ...] | None
    durations: Table | None  # This is indexed as [time][from location][to location].
    legs: Mapping[tuple[int, int], Table] | None  # Each table has a row of departures and a row of arrivals.

    def __init__(self, **keys: Any) -> None:
        given = {key.removesuffix("_"): value for key, value in keys.items() if value is not None}
        given = strict_json.fields(given, "traffic", [], _KEYS)
        form = next((form for form in _FORMS if form in given), "")
        other_keys = _FORMS.get(form, ())
        has_foreign_key = bool(given.keys() - {form, *other_keys})
        lacks_times = bool(other_keys) and other_keys[0] not in given
        if not form or has_foreign_key or lacks_times:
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
        """Returns each leg's least duration over all times, or None unless the traffic has `durations`.

        This serves as the distances where there is no other matrix and there are no coordinates.
        """
        return None if self.durations is None else self.durations.min(axis=0)


def traffic_of(value: Any) -> Traffic | None:
    """Returns a `Traffic` made from a mapping of its keys. A `Traffic` or None is returned as it is."""
    if value is None or isinstance(value, Traffic):
        return value
    keys = {key.removesuffix("_"): item for key, item in validate.named(value, "traffic")}
    return Traffic(**strict_json.fields(keys, "traffic", [], _KEYS))


def _times(values: Any, place: str) -> tuple[float, ...]:
    """Returns the checked times of `from` or `at`, which must rise.

    Clock times are not compared here. They are checked when the traffic is made again with numbers.
    """
    if len(items := validate.sequence(values, place)) > _MOST_PERIODS:
        raise ValueError(f"{place} has {len(items)} times, more than the limit of {_MOST_PERIODS}")
    times = tuple(validate.time(time, f"{place}[{k}]") for k, time in enumerate(items))
    if not times:
        raise ValueError(f"{place} is empty")
    for k, (earlier, later) in enumerate(itertools.pairwise(times), 1):
        if ClockTime not in (type(earlier), type(later)) and later <= earlier:
            raise ValueError(f"{place}[{k}]: the times must rise, but {later} follows {earlier}")
    return times


def _speeds(values: Any, count: int) -> tuple[tuple[float, ...], ...]:
    """Returns the checked rows of speeds, each with `count` values. A flat list of numbers is taken as one row."""
    rows = validate.sequence(values, "traffic.speeds")
    rows = (rows,) if all(map(np.isscalar, rows)) else rows
    if len(rows) > _MOST_ROADS:
        raise ValueError(f"traffic.speeds has {len(rows)} rows, more than the limit of {_MOST_ROADS}")
    speeds = []
    for index, row in enumerate(rows):
        place = f"traffic.speeds[{index}]"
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
    """Returns the checked matrix that gives each leg the index of one of the `count` rows of speeds.

    The result is None if no matrix is given, which is allowed only with one row.
    """
    if (table := matrices.matrix(values, "traffic.roads")) is None:
        if count > 1:
            raise ValueError(f"traffic.speeds has {count} rows, so traffic.roads must give each leg its row")
        return None
    is_invalid = (table >= count) | (table != np.floor(table))
    if is_invalid.any():
        i, j = np.argwhere(is_invalid)[0].tolist()
        raise ValueError(
            f"traffic.roads[{i}][{j}]: traffic.speeds has no row {table[i, j]:g}; its {count} count from 0"
        )
    roads = table.astype(np.uint16)
    roads.flags.writeable = False
    return roads


def _durations(values: Any, count: int) -> Table:
    """Returns the `count` checked matrices as one read-only array. All must agree in size and in closed legs."""
    items = validate.sequence(values, "traffic.durations")
    if len(items) != count:
        raise ValueError(f"traffic.durations has {len(items)} matrices, but traffic.at has {count} times")
    tables = [matrices.rows(item, f"traffic.durations[{k}]", None) for k, item in enumerate(items)]
    for k, table in enumerate(tables):
        if len(table) != len(tables[0]):
            raise ValueError(f"traffic.durations[{k}] has {len(table)} rows, but the first has {len(tables[0])}")
        closure_differs = np.isinf(table) != np.isinf(tables[0])
        if closure_differs.any():
            i, j = np.argwhere(closure_differs)[0].tolist()
            cause = "a road that is closed only at some times is not supported; give it a long duration then"
            raise ValueError(f"traffic.durations[{k}][{i}][{j}]: {cause}")
    stacked = np.array(tables)
    stacked.flags.writeable = False
    return stacked


def _legs(values: Any) -> dict[tuple[int, int], Table]:
    """Returns the checked departures and arrivals of each leg as a table of two rows, by the leg's two locations.

    `values` holds rows of [a, b, departures, arrivals], or is a mapping such as this function returns.
    """
    legs: dict[tuple[int, int], Table] = {}
    rows = [(*key, *times) for key, times in values.items()] if isinstance(values, Mapping) else values
    for k, row in enumerate(validate.sequence(rows, "traffic.legs")):
        if len(items := validate.sequence(row, place := f"traffic.legs[{k}]")) != 4:
            raise ValueError(f"{place} must be two locations, the departures and the arrivals")
        ends = validate.whole(items[0], f"{place}[0]"), validate.whole(items[1], f"{place}[1]")
        departures, arrivals = (validate.sequence(times, place) for times in items[2:])
        if not 0 < len(departures) == len(arrivals):
            raise ValueError(f"{place} has {len(departures)} departures and {len(arrivals)} arrivals")
        with validate.at(place):
            table = matrices.rows([departures, arrivals], "its times", len(departures))
        if (np.diff(table[0]) < 0).any() or (table[1] < table[0]).any():
            raise ValueError(f"{place}: its departures must not fall, and no arrival may come before its departure")
        if legs.setdefault(ends, table) is not table:
            raise ValueError(f"{place}: the leg from {ends[0]} to {ends[1]} comes twice")
    return legs
