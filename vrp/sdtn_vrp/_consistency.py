"""Checks that the parts of a problem fit together."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from sdtn._io.strict_json import shown
from sdtn_vrp import _values
from sdtn_vrp._values import Misfit

if TYPE_CHECKING:
    from sdtn_vrp._model import Problem, Vehicle, Visit

MAX_TRAVEL_TICKS = 2**40  # so that the sum over all visits stays far from overflow


def check(problem: "Problem") -> None:
    for part in (_check_places, _check_ids, _check_dimensions, _check_magnitudes):
        part(problem)


def _unique_ids(records: "Sequence[Vehicle | Visit]", place: str) -> set[str]:
    ids: set[str] = set()
    for index, record in enumerate(records):
        if record.id in ids:
            raise ValueError(f"{place}[{index}]: the id {record.id!r} comes twice")
        ids.add(record.id)
    return ids


def _check_places(problem: "Problem") -> None:
    tables = {key: getattr(problem, key) for key in ("locations", "distances", "durations")}
    sizes = {key: len(table) for key, table in tables.items() if table is not None}
    if problem.locations is None and problem.distances is None:
        raise ValueError("a problem needs locations or distances")
    if len(set(sizes.values())) > 1:
        raise ValueError("the numbers of rows differ: " + ", ".join(f"{key} has {n}" for key, n in sizes.items()))
    count = max(sizes.values())
    places = [("vehicle", kind.id, place) for kind in problem.vehicles for place in (kind.start, kind.end)]
    for what, owner, place in places + [("visit", visit.id, visit.location) for visit in problem.visits]:
        if place >= count:
            raise ValueError(f"{what} {owner!r}: there is no location {place}; the {count} locations count from 0")


def _check_ids(problem: "Problem") -> None:
    vehicles, visits = _unique_ids(problem.vehicles, "vehicles"), _unique_ids(problem.visits, "visits")
    for index, link in enumerate(problem.links):
        for end in (link.first, link.second):
            if end not in visits:
                raise ValueError(f"links[{index}]: there is no visit {end!r}")
    _check_shipments(problem, visits)
    for index, kind in enumerate(problem.vehicle_order):
        if not isinstance(kind, str) or kind not in vehicles:
            raise ValueError(f"vehicle_order[{index}]: there is no vehicle {shown(kind)}")


def _check_magnitudes(problem: "Problem") -> None:
    longest, latest = MAX_TRAVEL_TICKS / 10**problem.decimals, _values.LARGEST / 10**problem.decimals

    def refuse(subject: str, value: float, limit: float, *where: Any, hint: str = "") -> NoReturn:
        cause = f"{value:.12g} is too large for {problem.decimals} decimals, which allow {limit:.3g}"
        raise Misfit(f"{subject}: {cause}; {hint}use fewer decimals or larger units", *where)

    for visit in problem.visits:
        if visit.service > longest:
            refuse(f"the service of {visit.id!r}", visit.service, longest, "service", visit.location)
    times = [(v.id, v.location, time) for v in problem.visits for span in (*v.windows, (v.due,)) for time in span]
    times += [(kind.id, kind.start, time) for kind in problem.vehicles for time in (*kind.shift, kind.max_duration)]
    for owner, location, time in times:
        if time and abs(time) > latest:
            refuse(f"a time of {owner!r}", time, latest, "time", location)
    for index, link in enumerate(problem.links):
        for gap in (link.min_gap, link.max_gap):
            if gap and abs(gap) > longest:
                refuse(f"links[{index}]", gap, longest)
    for index, shipment in enumerate(problem.shipments):
        if shipment.max_ride and shipment.max_ride > latest:
            refuse(f"shipments[{index}].max_ride", shipment.max_ride, latest)
    for key, table in (("distances", problem.distances), ("durations", problem.durations)):
        if table is not None and table.max(initial=0, where=np.isfinite(table)) > longest:
            i, j = np.argwhere(np.isfinite(table) & (table > longest))[0].tolist()
            refuse(f"{key}[{i}][{j}]", table[i, j], longest, "cell", i, j, hint="write null for no road, or ")
    places = problem.locations if problem.distances is None else None
    if places is not None and len(places) and (span := float(np.hypot(*np.ptp(places, axis=0)))) > longest:
        remote = int(np.abs(places - np.median(places, axis=0)).sum(axis=1).argmax())
        refuse(f"the distance from location {remote} to the others", span, longest, "place", remote)


def _check_shipments(problem: "Problem", visits: set[str]) -> None:
    taken: dict[str, int] = {}
    for index, shipment in enumerate(problem.shipments):
        for end in (shipment.pickup, shipment.delivery):
            if end not in visits:
                raise ValueError(f"shipments[{index}]: there is no visit {end!r}")
            if taken.setdefault(end, index) != index:
                raise ValueError(
                    f"shipments[{index}]: the visit {end!r} is part of shipments[{taken[end]}] too; give each "
                    "shipment two visits of its own, which may share a location"
                )


def _check_dimensions(problem: "Problem") -> None:
    """No load, and no capacity, fit any number of dimensions."""
    loads: list[tuple[str, str, Any]] = [
        ("capacity of vehicle", v.id, v.capacity) for v in problem.vehicles if v.capacity is not None
    ]
    loads += [("demand of visit", visit.id, visit.demand) for visit in problem.visits if visit.demand != 0]
    loads += [("pickup of visit", visit.id, visit.pickup) for visit in problem.visits if visit.pickup != 0]
    loads += [("load of the shipment from", s.pickup, s.load) for s in problem.shipments if s.load != 0]
    sizes = [len(load) if isinstance(load, tuple) else 1 for *_, load in loads]
    for (what, owner, _), size in zip(loads, sizes, strict=True):
        if size != sizes[0]:
            raise ValueError(
                f"the {what} {owner!r} has {size} dimension{'s' * (size > 1)}, but the {loads[0][0]} {loads[0][1]!r} "
                f"has {sizes[0]}"
            )
