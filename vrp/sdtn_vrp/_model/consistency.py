"""Checks that the parts of a problem fit together."""

import itertools
import math
import warnings
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NoReturn

import numpy as np

from sdtn._io.strict_json import shown
from sdtn_vrp._model import validate
from sdtn_vrp._model.legs import shortest_legs
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._model.records import LENGTH, Break, Facility, ProblemParts, Vehicle, Visit, lengths_of, roads_of
from sdtn_vrp._model.time_fields import name_of, records_of, times_of
from sdtn_vrp._model.traffic import Traffic
from sdtn_vrp._model.validate import Misfit

MAX_TRAVEL_TICKS = 2**40  # so that the sum over all visits stays far from overflow
_MOST_RESTS = 10_000  # It holds for the longest leg, and for the shortest legs of all visits together.
_HALF_EARTH = 20_016  # km
_REGION = 20  # degrees


def check(problem: ProblemParts) -> None:
    for part in (
        _check_places,
        _check_degrees,
        _check_ids,
        check_locks,
        _check_dimensions,
        _check_times,
        _check_travel,
    ):
        part(problem)


def _unique_ids(records: Sequence[Vehicle | Visit | Break | Facility], place: str) -> set[str]:
    ids: set[str] = set()
    for index, record in enumerate(records):
        if record.id in ids:
            raise ValueError(f"{place}[{index}]: the id {record.id!r} comes twice")
        ids.add(record.id)
    return ids


def _matrices(problem: ProblemParts) -> dict[str, Table]:
    owners = [("", problem), *((f"profiles.{name}.", profile) for name, profile in problem.profiles.items())]
    tables = {place + key: getattr(owner, key) for place, owner in owners for key in ("distances", "durations")}
    for place, traffic in _traffics(problem).items():
        listed = () if traffic.durations is None else traffic.durations
        tables |= {f"{place}.durations[{k}]": table for k, table in enumerate(listed)}
    return {place: table for place, table in tables.items() if table is not None}


def _traffics(problem: ProblemParts) -> dict[str, Traffic]:
    own = {f"profiles.{name}.traffic": profile.traffic for name, profile in problem.profiles.items()}
    return {place: traffic for place, traffic in {"traffic": problem.traffic, **own}.items() if traffic}


def _check_places(problem: ProblemParts) -> None:
    tables = {"locations": problem.locations, **_matrices(problem)}
    tables |= {f"{place}.roads": own.roads for place, own in _traffics(problem).items()}  # type: ignore[misc]
    sizes = {key: len(table) for key, table in tables.items() if table is not None}
    needs_default = not problem.profiles or any(vehicle.profile is None for vehicle in problem.vehicles)
    if problem.locations is None and lengths_of(problem) is None and needs_default:
        raise ValueError(
            "a problem needs locations or distances" + ", or a profile for each vehicle" * bool(problem.profiles)
        )
    for vehicle in problem.vehicles:
        if vehicle.profile is not None and vehicle.profile not in problem.profiles:
            raise ValueError(f"vehicle {vehicle.id!r}: there is no profile {vehicle.profile!r}")
    if len(set(sizes.values())) > 1:
        raise ValueError("the numbers of rows differ: " + ", ".join(f"{key} has {n}" for key, n in sizes.items()))
    count = max(sizes.values())
    for key, traffic in _traffics(problem).items():
        for leg in (leg for leg in traffic.legs or () if max(leg) >= count):
            raise ValueError(f"{key}.legs: there is no location {max(leg)}; the {count} locations count from 0")
    places = [("vehicle", kind.id, place) for kind in problem.vehicles for place in (kind.start, kind.end)]
    places += [(point.noun, point.id, point.location) for point in (*problem.transfers, *problem.reloads)]
    for what, owner, place in places + [("visit", visit.id, visit.location) for visit in problem.visits]:
        if place is not None and place >= count:
            raise ValueError(f"{what} {owner!r}: there is no location {place}; the {count} locations count from 0")


def _is_computed(problem: ProblemParts) -> bool:
    return lengths_of(problem) is None and any(vehicle.profile is None for vehicle in problem.vehicles)


def _check_degrees(problem: ProblemParts) -> None:
    """Undeclared, degrees give themselves away as fine fractions in a small region far from the origin."""
    places = problem.locations
    if places is None or not len(places):
        return
    if problem.coordinates == "lonlat":
        for index in np.flatnonzero((np.abs(places) > (180, 90)).any(axis=1))[:1].tolist():
            cause = "is no longitude and latitude in degrees; the longitude comes first"
            raise Misfit(f"locations[{index}]: {places[index].tolist()} {cause}", "place", index)
    elif problem.coordinates is None and _is_computed(problem):
        (nearer, farther), extent = sorted(np.abs(places).max(axis=0)), np.ptp(places, axis=0).max()
        if nearer <= 90 and 3 * extent < farther <= 180 and 0 < extent < _REGION and (places != places.round(1)).any():
            advice = 'set "coordinates" to "lonlat" for great-circle km, or to "plane" if they are right'
            warnings.warn(
                f"the locations look like degrees, but are taken as points on a plane; {advice}", stacklevel=4
            )


def _check_ids(problem: ProblemParts) -> None:
    vehicles, visits = _unique_ids(problem.vehicles, "vehicles"), _unique_ids(problem.visits, "visits")
    for index, link in enumerate(problem.links):
        for end in (link.first, link.second):
            if end not in visits:
                raise ValueError(f"links[{index}]: there is no visit {end!r}")
    _check_shipments(problem, visits)
    _check_alternatives(problem, visits)
    points, reloads = _unique_ids(problem.transfers, "transfers"), _unique_ids(problem.reloads, "reloads")
    for name in sorted(points & visits):
        raise ValueError(f"the transfer point {name!r} has the id of a visit")
    for name in sorted(reloads & (visits | points)):
        raise ValueError(f"the reload {name!r} has the id of a {'visit' if name in visits else 'transfer point'}")
    for vehicle in problem.vehicles:
        _unique_ids(vehicle.breaks, f"vehicle {vehicle.id!r}: breaks")
        for key, names in (("locked", [lock.id for lock in vehicle.locked]), ("initial", vehicle.initial)):
            for name in (name for name in names if name not in visits and name not in vehicle.reloads):
                raise ValueError(f"vehicle {vehicle.id!r}: {key}: there is no visit {name!r}")
        for name in (name for name in vehicle.reloads if name not in reloads):
            raise ValueError(f"vehicle {vehicle.id!r}: there is no reload {name!r}")
    for index, kind in enumerate(problem.vehicle_order):
        if not isinstance(kind, str) or kind not in vehicles:
            raise ValueError(f"vehicle_order[{index}]: there is no vehicle {shown(kind)}")


def _check_alternatives(problem: ProblemParts, visits: set[str]) -> None:
    seen: dict[str, int] = {}
    for index, ids in enumerate(problem.alternatives):
        if not ids:
            raise ValueError(f"alternatives[{index}] is empty")
        for name in ids:
            if name not in visits:
                raise ValueError(f"alternatives[{index}]: there is no visit {name!r}")
            if name in seen:
                cause = f"{name!r} is in alternatives[{seen[name]}] already; a visit in two lists is not supported"
                raise ValueError(f"alternatives[{index}]: {cause}")
            seen[name] = index


def check_locks(problem: ProblemParts) -> None:
    places: dict[str, tuple[int, int]] = {}
    for kind, vehicle in enumerate(problem.vehicles):
        for rank, lock in enumerate(vehicle.locked):
            if lock.id not in vehicle.reloads and places.setdefault(lock.id, (kind, rank)) != (kind, rank):
                raise ValueError(f"vehicle {vehicle.id!r}: the visit {lock.id!r} is locked twice")
        facts = [(lock.id, lock.start) for lock in vehicle.locked if lock.start is not None]
        for (first, earlier), (second, later) in itertools.pairwise(facts):
            if later < earlier:
                cause = f"{second!r} is locked after {first!r}, but starts before it"
                raise ValueError(f"vehicle {vehicle.id!r}: {cause}")
    for ids in problem.alternatives:
        if len(locked := [name for name in ids if name in places]) > 1:
            raise ValueError(f"{locked[0]!r} and {locked[1]!r} are alternatives, but both are locked")
    for shipment in (shipment for shipment in problem.shipments if shipment.delivery in places):
        kind, rank = places[shipment.delivery]
        if not (kind, 0) <= places.get(shipment.pickup, (kind, rank)) < (kind, rank):
            cause = (
                f"the delivery {shipment.delivery!r} is locked, so its pickup {shipment.pickup!r} must be, before it"
            )
            raise ValueError(f"vehicle {problem.vehicles[kind].id!r}: {cause}")


def _refuse(problem: ProblemParts, subject: str, value: float, limit: float, *where: Any, hint: str = "") -> NoReturn:
    cause = f"{value:.12g} is too large for {problem.decimals} decimals, which allow {limit:.3g}"
    raise Misfit(f"{subject}: {cause}; {hint}use fewer decimals or larger units", *where)


def _check_times(problem: ProblemParts) -> None:
    longest, latest = MAX_TRAVEL_TICKS / 10**problem.decimals, validate.LARGEST / 10**problem.decimals
    for key, index, record in records_of(problem):
        for place, meaning, times in times_of(record):
            limit = longest if meaning is LENGTH else latest
            for time in times:
                if time and abs(time) > limit:
                    is_stop = isinstance(record, Visit | Facility)
                    what = "" if not hasattr(record, "id") else "service" if is_stop and meaning is LENGTH else "time"
                    location = record.location if is_stop else getattr(record, "start", None) or 0
                    _refuse(problem, f"the {place} of {name_of(key, index, record)}", time, limit, what, location)
    for vehicle in problem.vehicles:
        if vehicle.max_distance and vehicle.max_distance > latest:
            _refuse(problem, f"the max_distance of {vehicle.id!r}", vehicle.max_distance, latest)


def _check_travel(problem: ProblemParts) -> None:
    longest, found = MAX_TRAVEL_TICKS / 10**problem.decimals, 0.0
    for key, table in _matrices(problem).items():
        found = max(found, table.max(initial=0, where=np.isfinite(table)))
        if found > longest:
            i, j = np.argwhere(np.isfinite(table) & (table > longest))[0].tolist()
            _refuse(problem, f"{key}[{i}][{j}]", table[i, j], longest, "cell", i, j, hint="write null for no road, or ")
    places = problem.locations if problem.distances is None else None
    if places is not None and len(places):
        span = float(np.hypot(*np.ptp(places, axis=0)))
        found = max(found, min(span * _HALF_EARTH / 180, _HALF_EARTH) if problem.coordinates == "lonlat" else span)
        if found > longest:
            remote = int(np.abs(places - np.median(places, axis=0)).sum(axis=1).argmax())
            _refuse(problem, f"the distance from location {remote} to the others", found, longest, "place", remote)
    for vehicle in (vehicle for vehicle in problem.vehicles if found / vehicle.speed > longest):
        _refuse(problem, f"the longest leg at the speed of {vehicle.id!r}", found / vehicle.speed, longest)
    for vehicle in problem.vehicles:
        _check_rest(problem, vehicle, found / vehicle.speed)
    _check_rest_count(problem)
    slowest = min((vehicle.speed for vehicle in problem.vehicles), default=1)
    for place, traffic in _traffics(problem).items():
        _check_traffic(problem, place, traffic, found, min(slowest, 1))
    if problem.traffic and problem.vehicles and all(vehicle.profile is not None for vehicle in problem.vehicles):
        warnings.warn("the traffic has no effect, since every vehicle has a profile; give it to those", stacklevel=4)


def _check_traffic(problem: ProblemParts, place: str, traffic: Traffic, leg: float, speed: float) -> None:
    longest, latest = MAX_TRAVEL_TICKS / 10**problem.decimals, validate.LARGEST / 10**problem.decimals
    for vehicle in (vehicle for vehicle in problem.vehicles if vehicle.rest):
        raise Misfit(f"vehicle {vehicle.id!r}: rest is not supported in a problem with traffic; use breaks")
    times, tables = traffic.from_ or traffic.at or (), list((traffic.legs or {}).values())
    lift = Decimal("1e-7") + Decimal("0.5") * (problem.rounding == "nearest")
    ticks = [math.floor(Decimal(repr(time)).scaleb(problem.decimals) + lift) for time in times]
    for k in (k for k in range(1, len(times)) if ticks[k] == ticks[k - 1]):
        raise Misfit(f"{place}: {problem.decimals} decimals can't tell the times {times[k - 1]} and {times[k]} apart")
    if (last := max([0, *map(abs, times), *(np.abs(table).max() for table in tables)])) > latest:
        _refuse(problem, f"a time of {place}", last, latest)
    leg = max([leg / min(map(min, traffic.speeds or [[1]])), *(np.diff(table, axis=0).max() for table in tables)])
    if leg / speed > longest:
        _refuse(problem, f"the longest leg in {place}", leg / speed, longest)


def _check_rest(problem: ProblemParts, vehicle: Vehicle, leg: float) -> None:
    if vehicle.rest is None:
        return
    at, tick = f"vehicle {vehicle.id!r}: rest", 10**-problem.decimals
    for key, value in vars(vehicle.rest).items():
        if value < tick:
            raise Misfit(f"{at}: its {key} of {value} is less than {problem.decimals} decimals can hold")
    if (count := leg // vehicle.rest.after_driving) > _MOST_RESTS:
        cause = f"the longest leg, of {leg:.12g}, would need more than the limit of {_MOST_RESTS} rests"
        raise Misfit(f"{at}: {cause}; give after_driving in the unit of the travel times, and write null for no road")
    if (total := (count + 1) * vehicle.rest.duration) > MAX_TRAVEL_TICKS * tick:
        _refuse(problem, f"{at}: their time on the longest leg", total, MAX_TRAVEL_TICKS * tick)


def _check_rest_count(problem: ProblemParts) -> None:
    """Refuses rests so frequent that even the shortest legs are full of them. Writing them all out would take long."""
    resting = [(vehicle.rest.after_driving * vehicle.speed, vehicle) for vehicle in problem.vehicles if vehicle.rest]
    if not resting or _traffics(problem):
        return
    reach, vehicle = min(resting, key=lambda pair: pair[0])
    roads = roads_of(problem, vehicle.profile)
    legs, weight = shortest_legs(problem, lengths_of(roads) if roads.durations is None else roads.durations)
    if (count := weight * (legs // reach).sum()) > _MOST_RESTS:
        cause = f"even the shortest legs from the visits would need about {count:.0f} rests, more than the limit of"
        advice = "give after_driving in the unit of the travel times"
        raise Misfit(f"vehicle {vehicle.id!r}: rest: {cause} {_MOST_RESTS}; {advice}")


def _check_shipments(problem: ProblemParts, visits: set[str]) -> None:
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


def _check_dimensions(problem: ProblemParts) -> None:
    """No load, and no capacity, fit any number of dimensions."""
    loads: list[tuple[str, str, Any]] = [
        ("capacity of vehicle", v.id, v.capacity) for v in problem.vehicles if v.capacity is not None
    ]
    breaks = (pause for vehicle in problem.vehicles for pause in vehicle.breaks if pause.max_load not in (None, 0))
    loads += [("max_load of break", pause.id, pause.max_load) for pause in breaks]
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
