"""Checks that the parts of a problem fit together, after each record has checked its own fields.

Every check raises ValueError at the first fault. Its subclass `Misfit` may also tell a reader where to find the value
in its file. A *tick* is the integer unit of time and distance that the solver works in, which is 10**-decimals of the
user's unit. Several checks make sure that sums of ticks can't overflow.
"""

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
from sdtn_vrp._model.records import (
    LENGTH,
    Break,
    Facility,
    ProblemParts,
    Resource,
    Vehicle,
    Visit,
    lengths_of,
    roads_of,
)
from sdtn_vrp._model.time_fields import name_of, records_of, times_of
from sdtn_vrp._model.traffic import Traffic
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._model.words import suggestion

# No leg or service may take more ticks than this, so that the sum over all visits stays far from overflow.
MAX_TRAVEL_TICKS = 2**40
_MOST_RESTS = 10_000  # This limits the rests on the longest leg, and on the shortest legs of all visits together.
_HALF_EARTH = 20_016  # No distance along the great circle is longer than this, in km.
_REGION = 20  # Coordinates are suspected of being degrees only if they spread over less than this.


def check(problem: ProblemParts) -> None:
    """Runs every check on the problem. It raises ValueError at the first fault, and may also warn."""
    for check_part in (
        _check_places,
        _check_degrees,
        _check_ids,
        _check_resources,
        check_locks,
        _check_dimensions,
        _check_times,
        _check_travel,
    ):
        check_part(problem)


def _unique_ids(records: Sequence[Vehicle | Visit | Break | Facility | Resource], place: str) -> set[str]:
    """Returns the ids of the records, and raises if one comes twice. `place` names their list in the message."""
    ids: set[str] = set()
    for index, record in enumerate(records):
        if record.id in ids:
            raise ValueError(f"{place}[{index}]: the id {record.id!r} comes twice")
        ids.add(record.id)
    return ids


def _matrices(problem: ProblemParts) -> dict[str, Table]:
    """Returns every matrix of distances or durations in the problem, its profiles and their traffic, by key path."""
    owners = [("", problem), *((f"profiles.{name}.", profile) for name, profile in problem.profiles.items())]
    tables = {place + key: getattr(owner, key) for place, owner in owners for key in ("distances", "durations")}
    for place, traffic in _traffics(problem).items():
        durations = () if traffic.durations is None else traffic.durations
        tables |= {f"{place}.durations[{k}]": table for k, table in enumerate(durations)}
    return {place: table for place, table in tables.items() if table is not None}


def _traffics(problem: ProblemParts) -> dict[str, Traffic]:
    """Returns the traffic of the problem and of each profile that has one, by its key path."""
    of_profiles = {f"profiles.{name}.traffic": profile.traffic for name, profile in problem.profiles.items()}
    return {place: traffic for place, traffic in {"traffic": problem.traffic, **of_profiles}.items() if traffic}


def _check_places(problem: ProblemParts) -> None:
    """Checks that each vehicle has a source of distances, that all tables have one size, and that locations exist."""
    tables = {"locations": problem.locations, **_matrices(problem)}
    tables |= {f"{place}.roads": traffic.roads for place, traffic in _traffics(problem).items()}  # type: ignore[misc]
    sizes = {key: len(table) for key, table in tables.items() if table is not None}
    needs_default = not problem.profiles or any(vehicle.profile is None for vehicle in problem.vehicles)
    if problem.locations is None and lengths_of(problem) is None and needs_default:
        hint = ", or a profile for each vehicle" if problem.profiles else ""
        raise ValueError(f"a problem needs locations or distances{hint}")
    for vehicle in problem.vehicles:
        if vehicle.profile is not None and vehicle.profile not in problem.profiles:
            raise ValueError(f"vehicle {vehicle.id!r}: there is no profile {vehicle.profile!r}")
    if len(set(sizes.values())) > 1:
        raise ValueError("the numbers of rows differ: " + ", ".join(f"{key} has {n}" for key, n in sizes.items()))
    count = max(sizes.values())
    for key, traffic in _traffics(problem).items():
        for leg in traffic.legs or ():
            if max(leg) >= count:
                raise ValueError(f"{key}.legs: there is no location {max(leg)}; the {count} locations count from 0")
    places = [("vehicle", vehicle.id, place) for vehicle in problem.vehicles for place in (vehicle.start, vehicle.end)]
    places += [(point.noun, point.id, point.location) for point in (*problem.transfers, *problem.reloads)]
    for what, owner, place in places + [("visit", visit.id, visit.location) for visit in problem.visits]:
        if place is not None and place >= count:
            raise ValueError(f"{what} {owner!r}: there is no location {place}; the {count} locations count from 0")


def _uses_coordinates(problem: ProblemParts) -> bool:
    """Returns whether some vehicle's distances are computed from coordinates, for lack of a matrix."""
    return lengths_of(problem) is None and any(vehicle.profile is None for vehicle in problem.vehicles)


def _check_degrees(problem: ProblemParts) -> None:
    """Checks that "lonlat" coordinates are in range, and warns if undeclared coordinates look like degrees.

    They look like degrees if they lie in a small region far from the origin, and some have more than one decimal.
    """
    places = problem.locations
    if places is None or not len(places):
        return
    if problem.coordinates == "lonlat":
        is_out_of_range = (np.abs(places) > (180, 90)).any(axis=1)
        if is_out_of_range.any():
            index = int(is_out_of_range.argmax())
            cause = "is no longitude and latitude in degrees; the longitude comes first"
            raise Misfit(f"locations[{index}]: {places[index].tolist()} {cause}", "place", index)
    elif problem.coordinates is None and _uses_coordinates(problem):
        # These are the largest absolute values on the two axes. Either axis may be the longitude.
        smaller, larger = sorted(np.abs(places).max(axis=0))
        extent = np.ptp(places, axis=0).max()
        fits_degrees = smaller <= 90 and larger <= 180
        is_small_and_remote = 0 < extent < _REGION and 3 * extent < larger
        if fits_degrees and is_small_and_remote and (places != places.round(1)).any():
            advice = 'set "coordinates" to "lonlat" for great-circle km, or to "plane" if they are right'
            warnings.warn(
                f"the locations look like degrees, but are taken as points on a plane; {advice}", stacklevel=4
            )


def _check_ids(problem: ProblemParts) -> None:
    """Checks that ids are unique and that each id referred to exists. It also checks shipments and alternatives."""
    vehicles, visits = _unique_ids(problem.vehicles, "vehicles"), _unique_ids(problem.visits, "visits")
    for index, link in enumerate(problem.links):
        for end in (link.first, link.second):
            if end not in visits:
                raise ValueError(f"links[{index}]: there is no visit {end!r}")
    _check_shipments(problem, visits)
    _check_alternatives(problem, visits)
    transfers, reloads = _unique_ids(problem.transfers, "transfers"), _unique_ids(problem.reloads, "reloads")
    if shared_ids := transfers & visits:
        raise ValueError(f"the transfer point {min(shared_ids)!r} has the id of a visit")
    if shared_ids := reloads & (visits | transfers):
        name = min(shared_ids)
        raise ValueError(f"the reload {name!r} has the id of a {'visit' if name in visits else 'transfer point'}")
    for vehicle in problem.vehicles:
        _unique_ids(vehicle.breaks, f"vehicle {vehicle.id!r}: breaks")
        for key, names in (("locked", [lock.id for lock in vehicle.locked]), ("initial", vehicle.initial)):
            for name in names:
                if name not in visits and name not in vehicle.reloads:
                    raise ValueError(f"vehicle {vehicle.id!r}: {key}: there is no visit {name!r}")
        for name in vehicle.reloads:
            if name not in reloads:
                raise ValueError(f"vehicle {vehicle.id!r}: there is no reload {name!r}")
    for index, vehicle_id in enumerate(problem.vehicle_order):
        if not isinstance(vehicle_id, str) or vehicle_id not in vehicles:
            raise ValueError(f"vehicle_order[{index}]: there is no vehicle {shown(vehicle_id)}")


def _check_resources(problem: ProblemParts) -> None:
    """Checks that the ids of the resources are unique, and that every `uses` names only those.

    It warns of a reload, a transfer point or a loading that uses a resource for no time, and so never holds it.
    """
    ids = _unique_ids(problem.resources, "resources")
    users = [
        (f"{point.noun} {point.id!r}", point.uses, point.service) for point in (*problem.transfers, *problem.reloads)
    ]
    users += [(f"vehicle {v.id!r}: loading", v.loading.uses, v.loading.service) for v in problem.vehicles if v.loading]
    visits = [(f"visit {visit.id!r}", visit.uses, visit.service) for visit in problem.visits if visit.uses]
    for user, names, _ in users + visits:
        for name in names:
            if name not in ids:
                raise ValueError(f"{user}: there is no resource {name!r}{suggestion(name, ids)}")
    if idle_users := [(user, names[0]) for user, names, service in users if names and not service]:
        user, name = idle_users[0]
        warnings.warn(f"{user} has no service, so it never holds the resource {name!r}", stacklevel=4)


def _check_alternatives(problem: ProblemParts, visits: set[str]) -> None:
    """Checks that each list of alternatives is not empty and names only visits, and that no visit is listed twice."""
    list_of_visit: dict[str, int] = {}
    for index, ids in enumerate(problem.alternatives):
        if not ids:
            raise ValueError(f"alternatives[{index}] is empty")
        for name in ids:
            if name not in visits:
                raise ValueError(f"alternatives[{index}]: there is no visit {name!r}")
            if name in list_of_visit:
                cause = (
                    f"{name!r} is in alternatives[{list_of_visit[name]}] already; a visit in two lists is not supported"
                )
                raise ValueError(f"alternatives[{index}]: {cause}")
            list_of_visit[name] = index


def check_locks(problem: ProblemParts) -> None:
    """Checks the locked stops of all vehicles.

    No visit may be locked twice, and the given starts on a route must not decrease. At most one of a list of
    alternatives may be locked. A locked delivery needs its pickup locked before it on the same vehicle.
    """
    # This maps a locked visit to the index of its vehicle, and to its index among that vehicle's locks.
    positions: dict[str, tuple[int, int]] = {}
    for owner, vehicle in enumerate(problem.vehicles):
        for rank, lock in enumerate(vehicle.locked):
            if lock.id not in vehicle.reloads and positions.setdefault(lock.id, (owner, rank)) != (owner, rank):
                raise ValueError(f"vehicle {vehicle.id!r}: the visit {lock.id!r} is locked twice")
        given_starts = [(lock.id, lock.start) for lock in vehicle.locked if lock.start is not None]
        for (first, earlier), (second, later) in itertools.pairwise(given_starts):
            if later < earlier:
                cause = f"{second!r} is locked after {first!r}, but starts before it"
                raise ValueError(f"vehicle {vehicle.id!r}: {cause}")
    for ids in problem.alternatives:
        if len(locked := [name for name in ids if name in positions]) > 1:
            raise ValueError(f"{locked[0]!r} and {locked[1]!r} are alternatives, but both are locked")
    for shipment in problem.shipments:
        if shipment.delivery not in positions:
            continue
        owner, rank = positions[shipment.delivery]
        # The pickup must be locked on the same vehicle, with a lower index. One that is not locked gets the delivery's
        # position, and so fails the test.
        if not (owner, 0) <= positions.get(shipment.pickup, (owner, rank)) < (owner, rank):
            cause = (
                f"the delivery {shipment.delivery!r} is locked, so its pickup {shipment.pickup!r} must be, before it"
            )
            raise ValueError(f"vehicle {problem.vehicles[owner].id!r}: {cause}")


def _refuse(problem: ProblemParts, subject: str, value: float, limit: float, *where: Any, hint: str = "") -> NoReturn:
    """Raises `Misfit` for a value that is above the `limit` that the problem's decimals allow.

    `where` holds the `what`, `location` and `column` of the `Misfit`. `hint` comes before the usual advice.
    """
    cause = f"{value:.12g} is too large for {problem.decimals} decimals, which allow {limit:.3g}"
    raise Misfit(f"{subject}: {cause}; {hint}use fewer decimals or larger units", *where)


def _check_times(problem: ProblemParts) -> None:
    """Checks that no time of a record, and no `max_distance`, is too large to be held in ticks.

    Lengths of time that add up along a route have a stricter limit than other times.
    """
    max_length, max_time = MAX_TRAVEL_TICKS / 10**problem.decimals, validate.LARGEST / 10**problem.decimals
    for key, index, record in records_of(problem):
        for place, meaning, times in times_of(record):
            limit = max_length if meaning is LENGTH else max_time
            for time in times:
                if time and abs(time) > limit:
                    # `what` and `location` go into the `Misfit`, so that a file's reader can point to the value. A
                    # vehicle is found by its start, and any other record without a location gets 0.
                    is_stop = isinstance(record, Visit | Facility)
                    if not hasattr(record, "id"):
                        what = ""  # A link or a shipment has no location by which a reader could find it.
                    elif is_stop and meaning is LENGTH:
                        what = "service"
                    else:
                        what = "time"
                    location = record.location if is_stop else getattr(record, "start", None) or 0
                    _refuse(problem, f"the {place} of {name_of(key, index, record)}", time, limit, what, location)
    for vehicle in problem.vehicles:
        if vehicle.max_distance and vehicle.max_distance > max_time:
            _refuse(problem, f"the max_distance of {vehicle.id!r}", vehicle.max_distance, max_time)


def _check_travel(problem: ProblemParts) -> None:
    """Checks that no leg is too long to be held in ticks at any vehicle's speed, and then checks rests and traffic.

    It also warns if the problem's traffic applies to no vehicle.
    """
    limit, longest_leg = MAX_TRAVEL_TICKS / 10**problem.decimals, 0.0
    for key, table in _matrices(problem).items():
        longest_leg = max(longest_leg, table.max(initial=0, where=np.isfinite(table)))
        if longest_leg > limit:
            i, j = np.argwhere(np.isfinite(table) & (table > limit))[0].tolist()
            _refuse(problem, f"{key}[{i}][{j}]", table[i, j], limit, "cell", i, j, hint="write null for no road, or ")
    places = problem.locations if problem.distances is None else None
    if places is not None and len(places):
        # The diagonal of the bounding box stands in for the longest distance between coordinates.
        diagonal = float(np.hypot(*np.ptp(places, axis=0)))
        if problem.coordinates == "lonlat":
            diagonal = min(diagonal * _HALF_EARTH / 180, _HALF_EARTH)  # This converts degrees to km.
        longest_leg = max(longest_leg, diagonal)
        if longest_leg > limit:
            outlier = int(np.abs(places - np.median(places, axis=0)).sum(axis=1).argmax())
            _refuse(
                problem, f"the distance from location {outlier} to the others", longest_leg, limit, "place", outlier
            )
    for vehicle in problem.vehicles:
        if longest_leg / vehicle.speed > limit:
            _refuse(problem, f"the longest leg at the speed of {vehicle.id!r}", longest_leg / vehicle.speed, limit)
    for vehicle in problem.vehicles:
        _check_rest(problem, vehicle, longest_leg / vehicle.speed)
    _check_rest_count(problem)
    slowest = min((vehicle.speed for vehicle in problem.vehicles), default=1)
    for place, traffic in _traffics(problem).items():
        _check_traffic(problem, place, traffic, longest_leg, min(slowest, 1))
    if problem.traffic and problem.vehicles and all(vehicle.profile is not None for vehicle in problem.vehicles):
        warnings.warn("the traffic has no effect, since every vehicle has a profile; give it to those", stacklevel=4)


def _check_traffic(problem: ProblemParts, place: str, traffic: Traffic, leg: float, speed: float) -> None:
    """Checks that the traffic's times and its longest leg fit in ticks, and that no two times round to one tick.

    It also refuses any vehicle with a `rest`. `place` is the traffic's key path. `leg` is the longest leg in the
    problem at speed 1, and `speed` is the lowest speed of any vehicle, but at most 1.
    """
    max_length, max_time = MAX_TRAVEL_TICKS / 10**problem.decimals, validate.LARGEST / 10**problem.decimals
    for vehicle in problem.vehicles:
        if vehicle.rest:
            raise Misfit(f"vehicle {vehicle.id!r}: rest is not supported in a problem with traffic; use breaks")
    times, leg_tables = traffic.from_ or traffic.at or (), list((traffic.legs or {}).values())
    # Adding this before the floor gives the problem's rounding. A value within 1e-7 below a tick counts as that tick.
    offset = Decimal("1e-7") + (Decimal("0.5") if problem.rounding == "nearest" else 0)
    ticks = [math.floor(Decimal(repr(time)).scaleb(problem.decimals) + offset) for time in times]
    for k in range(1, len(times)):
        if ticks[k] == ticks[k - 1]:
            cause = f"{problem.decimals} decimals can't tell the times {times[k - 1]} and {times[k]} apart"
            raise Misfit(f"{place}: {cause}")
    if (largest_time := max([0, *map(abs, times), *(np.abs(table).max() for table in leg_tables)])) > max_time:
        _refuse(problem, f"a time of {place}", largest_time, max_time)
    slowest_traffic = min(map(min, traffic.speeds or [[1]]))
    leg = max([leg / slowest_traffic, *(np.diff(table, axis=0).max() for table in leg_tables)])
    if leg / speed > max_length:
        _refuse(problem, f"the longest leg in {place}", leg / speed, max_length)


def _check_rest(problem: ProblemParts, vehicle: Vehicle, leg: float) -> None:
    """Checks that both times of a vehicle's rest are at least a tick, and that its rests on one leg stay within limits.

    The limits are on their number and their total time. `leg` is the time of the longest leg at this vehicle's speed.
    """
    if vehicle.rest is None:
        return
    prefix, tick = f"vehicle {vehicle.id!r}: rest", 10**-problem.decimals
    for key, value in vars(vehicle.rest).items():
        if value < tick:
            raise Misfit(f"{prefix}: its {key} of {value} is less than {problem.decimals} decimals can hold")
    if (count := leg // vehicle.rest.after_driving) > _MOST_RESTS:
        cause = f"the longest leg, of {leg:.12g}, would need more than the limit of {_MOST_RESTS} rests"
        raise Misfit(
            f"{prefix}: {cause}; give after_driving in the unit of the travel times, and write null for no road"
        )
    if (total := (count + 1) * vehicle.rest.duration) > MAX_TRAVEL_TICKS * tick:
        _refuse(problem, f"{prefix}: their time on the longest leg", total, MAX_TRAVEL_TICKS * tick)


def _check_rest_count(problem: ProblemParts) -> None:
    """Refuses rests so frequent that even the shortest legs from the visits would need too many in all.

    Listing them all in a solution would take long.
    """
    resting = [(vehicle.rest.after_driving * vehicle.speed, vehicle) for vehicle in problem.vehicles if vehicle.rest]
    if not resting or _traffics(problem):
        return
    # `reach` is the least that any vehicle covers between two rests, measured as travel time at speed 1.
    reach, vehicle = min(resting, key=lambda pair: pair[0])
    roads = roads_of(problem, vehicle.profile)
    legs, locations_per_leg = shortest_legs(problem, lengths_of(roads) if roads.durations is None else roads.durations)
    if (count := locations_per_leg * (legs // reach).sum()) > _MOST_RESTS:
        cause = f"even the shortest legs from the visits would need about {count:.0f} rests, more than the limit of"
        advice = "give after_driving in the unit of the travel times"
        raise Misfit(f"vehicle {vehicle.id!r}: rest: {cause} {_MOST_RESTS}; {advice}")


def _check_shipments(problem: ProblemParts, visits: set[str]) -> None:
    """Checks that each shipment names visits that exist, and that no visit is part of two shipments."""
    shipment_of_visit: dict[str, int] = {}
    for index, shipment in enumerate(problem.shipments):
        for end in (shipment.pickup, shipment.delivery):
            if end not in visits:
                raise ValueError(f"shipments[{index}]: there is no visit {end!r}")
            if shipment_of_visit.setdefault(end, index) != index:
                raise ValueError(
                    f"shipments[{index}]: the visit {end!r} is part of shipments[{shipment_of_visit[end]}] too; "
                    "give each shipment two visits of its own, which may share a location"
                )


def _check_dimensions(problem: ProblemParts) -> None:
    """Checks that all loads and capacities have the same number of dimensions.

    A load of 0 and a capacity of None fit any number.
    """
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
            plural = "s" if size > 1 else ""
            raise ValueError(
                f"the {what} {owner!r} has {size} dimension{plural}, but the {loads[0][0]} {loads[0][1]!r} "
                f"has {sizes[0]}"
            )
