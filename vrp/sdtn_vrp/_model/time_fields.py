"""Reads and changes all the times of a record, by the fields that records.py marks as times.

The *place* of a time is its key path within the record, such as "shift" or "breaks[0].windows". Its
`Meaning` says whether it is a point in time, a length of time that adds up along a route, or a limit on a length.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sdtn_vrp._model.records import INSTANT, Meaning, ProblemParts, Vehicle

# These fields of a vehicle hold records with times of their own.
NESTED_RECORDS = ("breaks", "locked", "rest", "loading")
# These fields of a problem list the records that can hold times.
RECORD_LISTS = ("vehicles", "visits", "links", "shipments", "transfers", "reloads", "drivers")

Times = tuple[Any, ...]  # This is one time, or the two ends of a span. Each is a number, a clock time or None.
# A `Change` takes the place of some times, their meaning and the times themselves, and returns new times.
Change = Callable[[str, Meaning, Times], Times]


@functools.cache
def _time_fields(kind: Any) -> dict[str, Meaning]:
    """Returns the meaning of each field of a record class that holds times, by the field's name."""
    return {key.name: key.metadata["time"] for key in dataclasses.fields(kind) if "time" in key.metadata}


def changed_times(record: Any, change: Change, rebuild: Callable[..., Any], prefix: str = "") -> dict[str, Any]:
    """Applies `change` to the record's times, and returns the new value of each field that differs, by its name.

    The record itself is not changed, and a field that is None or empty is skipped, and so is a length of 0. A nested
    record whose times change is made anew by `rebuild`, which is called as `dataclasses.replace` is. `prefix` starts
    each place.
    """
    changed = {}
    for key, meaning in _time_fields(record.__class__).items():
        value = getattr(record, key)
        if (value or (value == 0 and meaning is INSTANT)) and (
            new := _changed(key, value, prefix + key, meaning, change)
        ) != value:
            changed[key] = new
    if not isinstance(record, Vehicle):
        return changed
    for key in NESTED_RECORDS:
        value = getattr(record, key)
        is_list = isinstance(value, tuple)  # Otherwise it is one record, or None.
        parts = [(f"{key}[{k}].", part) for k, part in enumerate(value)] if is_list else [(f"{key}.", value)]
        updates = [(part, changed_times(part, change, rebuild, place)) for place, part in parts if part]
        if any(update for _, update in updates):
            rebuilt = tuple(rebuild(part, **update) for part, update in updates)
            changed[key] = rebuilt if is_list else rebuilt[0]
    return changed


def _changed(key: str, value: Any, place: str, meaning: Meaning, change: Change) -> Any:
    """Returns the value of the field `key` in the same shape, with `change` applied to each time or span in it."""
    if not isinstance(value, tuple | Mapping):
        return change(place, meaning, (value,))[0]
    if isinstance(value, Mapping):
        return {name: change(f"{place}.{name}", meaning, (time,))[0] for name, time in value.items()}
    if key == "overtime":
        return tuple((change(place, meaning, (length,))[0], rate) for length, rate in value)
    if key == "windows":
        return tuple([change(place, meaning, window) for window in value])
    return change(place, meaning, value)


def times_of(record: Any) -> list[tuple[str, Meaning, Times]]:
    """Returns the times of a record and of those nested in it, as (place, meaning, times). Lengths of 0 are skipped."""
    entries = []

    def collect(place: str, meaning: Meaning, times: Times) -> Times:
        entries.append((place, meaning, times))
        return times

    changed_times(record, collect, type(record))  # No time changes, so the last argument is never called.
    return entries


def records_of(problem: ProblemParts) -> Iterator[tuple[str, int, Any]]:
    """Yields each record that can hold times, with the name of its list and its index there."""
    for key in RECORD_LISTS:
        for index, record in enumerate(getattr(problem, key)):
            yield key, index, record


def name_of(key: str, index: int, record: Any) -> str:
    """Returns a record's id in quotes, or else its position such as "links[3]". It takes an item of `records_of`."""
    return repr(record.id) if hasattr(record, "id") else f"{key}[{index}]"
