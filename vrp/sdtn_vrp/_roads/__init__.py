"""Fills a problem's matrices from an OSRM server. May import the model.

A *place* here is a distinct pair of coordinates, to six decimals. Several of a problem's locations may share a place,
and the server is asked about each place only once. *Roads* are the travel times and distances between places.

Only a problem that was read from a file of VROOM's has a `_source`. In such a problem, a profile's matrix of costs is
held as the distances of a second profile, whose name ends in `COSTS_SUFFIX`.
"""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sdtn_vrp._model import Problem, Profile, Vehicle, validate
from sdtn_vrp._model.clock import SECONDS_IN
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._model.records import COSTS_SUFFIX
from sdtn_vrp._model.words import listed
from sdtn_vrp._roads.osrm import Roads, RoadsError, Server
from sdtn_vrp._roads.snapping import owners_by_place, warn_of_moves

# This is one address, or an address for each profile, where the key None is for the vehicles that have no other.
Servers = str | Mapping[str | None, str]
Callback = Callable[[int, int], object]  # It gets the number of pairs of places received, and the number of all pairs.
MOST_PLACES = 20_000


def with_roads(
    problem: Problem, url: Servers, profile: str | None = None, *, timeout: float = 20, callback: Callback | None = None
) -> Problem:
    """Returns a copy of the problem whose matrices come from the table service of an OSRM server.

    `url` is the server's address. It is for the vehicles that have no matrices of a profile, or for one `profile` if
    that is named. `url` may also map profiles to addresses, with the key None for all other vehicles, and `profile` is
    then ignored.

    The problem needs "lonlat" coordinates and a `time_unit`. Distances are in km, but in metres for a file of VROOM's.

    Each request gets three tries of `timeout` seconds. If they fail, or the server refuses, ConnectionError is raised.
    `callback` is called with the number of pairs of places received so far, and the number of all pairs.
    """
    check_places(problem)
    if validate.number(timeout, "timeout") <= 0:
        raise ValueError(f"timeout must be above 0, not {timeout}")
    urls = servers_of(url, profile)
    vehicles = _vehicles_for_roads(problem)
    urls = _urls_by_profile(problem, vehicles, urls)
    servers = {address: Server(address, timeout) for address in urls.values()}
    # Adding 0.0 turns -0.0 into 0.0.
    places, place_of_location = np.unique(np.asarray(problem.locations).round(6) + 0.0, axis=0, return_inverse=True)
    pairs_done, all_pairs, tables = 0, len(servers) * len(places) ** 2, {}

    def report(new_pairs: int) -> None:
        nonlocal pairs_done
        pairs_done += new_pairs
        if callback:
            callback(pairs_done, all_pairs)

    for address, server in servers.items():
        try:
            roads = server.roads(places, report)
        except RoadsError as error:
            if error.place is None:
                raise
            owner = owners_by_place(problem, place_of_location.ravel()).get(error.place, "a location that nothing uses")
            raise RoadsError(f"{error}; that is the place of {owner}, {places[error.place].tolist()}") from None
        warn_of_moves(problem, places, place_of_location.ravel(), roads, server.name)
        tables[address] = _in_units(problem, roads, place_of_location.ravel())
    return _with_matrices(problem, vehicles, {name: tables[address] for name, address in urls.items()})


def servers_of(url: Servers, profile: str | None = None) -> dict[str | None, str]:
    """Returns the addresses by profile, from the `url` and `profile` that `with_roads` takes.

    It checks only the profiles' names, and that each address is a string. `Server` checks the form of an address.
    """
    addresses = dict(url) if isinstance(url, Mapping) else {profile: url}
    names = [None if name is None else validate.name(name, "a profile's name") for name in addresses]
    return dict(zip(names, (validate.text(address, "url") for address in addresses.values()), strict=True))


def check_places(problem: Problem) -> None:
    """Raises ValueError unless the problem has longitudes and latitudes, a time unit, and not too many locations."""
    if problem.locations is None or problem.coordinates != "lonlat":
        raise ValueError('roads need a longitude and a latitude for every location, with "coordinates": "lonlat"')
    if problem.time_unit is None:
        raise ValueError(f"roads need the problem's time_unit: {', '.join(SECONDS_IN)}")
    if len(problem.locations) > MOST_PLACES:
        raise ValueError(f"roads for {len(problem.locations)} locations are more than the limit of {MOST_PLACES}")


def _vehicles_for_roads(problem: Problem) -> list[Vehicle]:
    """Returns the problem's vehicles as they should be once they travel on roads.

    Only those of a file of VROOM's without matrices change. That file was read for great-circle travel in km, so its
    vehicles get back their profiles, their speed factors, and costs and limits in metres.
    """
    source = problem._source
    if source is None or not source.speed:
        return list(problem.vehicles)
    vehicles = []
    for vehicle in problem.vehicles:
        if vehicle.profile is None:
            vehicle = dataclasses.replace(
                vehicle,
                profile=(source.profiles or {}).get(vehicle.id, "car"),
                # The reader set the speed to factor * km/h / 3600, so this recovers the factor. It had rounded
                # 100 / factor to a whole number as VROOM does, so rounding that again removes the error of floats.
                speed=100 / round(100 * source.speed / 3600 / vehicle.speed, 6),
                distance_cost=vehicle.distance_cost / 1000,
                max_distance=vehicle.max_distance and round(vehicle.max_distance * 1000, 6),
            )
        vehicles.append(vehicle)
    return vehicles


def _urls_by_profile(problem: Problem, vehicles: list[Vehicle], urls: dict[str | None, str]) -> dict[str | None, str]:
    """Returns the address to ask for each profile, where the key None stands for the problem's own matrices.

    An address in `urls` under None is for the vehicles without a profile. If there are no such vehicles, it is for the
    profiles that have neither matrices nor an address, with a warning if there are several. If there are none of those
    either, it is for the one profile in use that has no address, and ValueError is raised if several have none.
    ValueError is also raised if a profile is left without matrices.
    """
    used_profiles = {vehicle.profile and vehicle.profile.removesuffix(COSTS_SUFFIX) for vehicle in vehicles}
    lacking = {vehicle.profile for vehicle in vehicles if vehicle.profile not in problem.profiles} - urls.keys()
    named_urls: dict[str | None, str] = {name: url for name, url in urls.items() if name is not None}
    if None not in urls or None in used_profiles:
        if lacking_names := sorted(filter(None, lacking)):
            name = lacking_names[0]
            raise ValueError(f"the profile {name!r} has no matrix and no roads; add --roads {name}=URL")
        return urls
    # Every vehicle has a profile, so the address without a name goes to these profiles.
    recipients = sorted(filter(None, lacking or used_profiles - named_urls.keys()))
    if len(recipients) > 1 and not lacking:
        raise ValueError(f"each vehicle has a profile with matrices; name one, as in --roads {recipients[0]}=URL")
    if len(recipients) > 1:
        warnings.warn(
            f"the profiles {listed(recipients)} get the same roads; --roads PROFILE=URL tells them apart", stacklevel=3
        )
    return dict.fromkeys(recipients, urls[None]) | named_urls


def _in_units(problem: Problem, roads: Roads, place_of_location: Any) -> dict[str, Table]:
    """Returns the "distances" and "durations" between the problem's locations, in its units.

    A file of VROOM's gets whole metres and seconds, as VROOM itself rounds them. Any other problem gets km and its
    `time_unit`. A leg that is missing from either table is closed in both.
    """
    closed = np.isinf(roads.metres) | np.isinf(roads.seconds)
    if problem._source:
        tables = np.floor(roads.metres + 0.5), np.floor(roads.seconds + 0.5)
    else:
        tables = (roads.metres / 1000).round(4), (roads.seconds / SECONDS_IN[problem.time_unit or ""]).round(6)
    for table in tables:
        table[closed] = np.inf
        np.fill_diagonal(table, 0)
    return {
        key: table[np.ix_(place_of_location, place_of_location)]
        for key, table in zip(("distances", "durations"), tables, strict=True)
    }


def _with_matrices(problem: Problem, vehicles: list[Vehicle], tables: dict[str | None, dict[str, Table]]) -> Problem:
    """Returns a copy of the problem with these vehicles, and with the matrices that `tables` holds for each profile.

    The key None is for the problem's own matrices. A profile keeps its traffic. A profile that holds a matrix of
    VROOM's costs keeps that matrix, and gets only the new durations. Except for a file of VROOM's, it warns of vehicles
    on these matrices whose speed is not 1.
    """
    profiles = dict(problem.profiles)
    for name, matrices in tables.items():
        if name is None:
            continue
        profiles[name] = Profile(**matrices, traffic=getattr(profiles.get(name), "traffic", None))
        if name + COSTS_SUFFIX in profiles:
            profiles[name + COSTS_SUFFIX] = dataclasses.replace(
                profiles[name + COSTS_SUFFIX], durations=matrices["durations"]
            )
    scaled_ids = [vehicle.id for vehicle in vehicles if vehicle.speed != 1 and vehicle.profile in tables]
    if scaled_ids and not problem._source:
        warnings.warn(
            f"the times on the roads are divided by the speed of {listed(scaled_ids)}, which is not 1", stacklevel=3
        )
    return dataclasses.replace(problem, vehicles=vehicles, profiles=profiles, **tables.get(None, {}))  # type: ignore[arg-type]
