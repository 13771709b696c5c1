"""Matrices from a server that knows the roads. May import the model."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sdtn_vrp._model import Problem, Profile, Vehicle, validate
from sdtn_vrp._model.clock import SECONDS_IN
from sdtn_vrp._model.matrices import Table
from sdtn_vrp._model.records import COSTS
from sdtn_vrp._model.words import listed
from sdtn_vrp._roads.osrm import Roads, RoadsError, Server
from sdtn_vrp._roads.snapping import owners_by_place, warn_of_moves

Servers = str | Mapping[str | None, str]  # by profile, with None for the vehicles that have no other
Callback = Callable[[int, int], object]
MOST_PLACES = 20_000


def with_roads(
    problem: Problem, url: Servers, profile: str | None = None, *, timeout: float = 20, callback: Callback | None = None
) -> Problem:
    """A copy whose matrices come from the table service of the OSRM server at `url`, for one `profile` if it is named.

    `url` may also map profiles to addresses. The problem needs "lonlat" coordinates and a `time_unit`. Distances are in
    km, but in metres for a file of VROOM's. Each request gets `timeout` seconds and three tries, and then raises
    ConnectionError. `callback` gets the pairs of places that have come, and the number of all.
    """
    check_places(problem)
    if validate.number(timeout, "timeout") <= 0:
        raise ValueError(f"timeout must be above 0, not {timeout}")
    urls = servers_of(url, profile)
    vehicles = _off_the_great_circle(problem)
    urls = _by_profile(problem, vehicles, urls)
    servers = {own: Server(own, timeout) for own in urls.values()}
    places, rows = np.unique(np.asarray(problem.locations).round(6) + 0.0, axis=0, return_inverse=True)
    done, pairs, tables = 0, len(servers) * len(places) ** 2, {}

    def report(more: int) -> None:
        nonlocal done
        done += more
        if callback:
            callback(done, pairs)

    for own, server in servers.items():
        try:
            roads = server.roads(places, report)
        except RoadsError as error:
            if error.place is None:
                raise
            owner = owners_by_place(problem, rows.ravel()).get(error.place, "a location that nothing uses")
            raise RoadsError(f"{error}; that is the place of {owner}, {places[error.place].tolist()}") from None
        warn_of_moves(problem, places, rows.ravel(), roads, server.name)
        tables[own] = _in_units(problem, roads, rows.ravel())
    return _filled(problem, vehicles, {name: tables[own] for name, own in urls.items()})


def servers_of(url: Servers, profile: str | None = None) -> dict[str | None, str]:
    given = dict(url) if isinstance(url, Mapping) else {profile: url}
    names = [None if name is None else validate.name(name, "a profile's name") for name in given]
    return dict(zip(names, (validate.text(own, "url") for own in given.values()), strict=True))


def check_places(problem: Problem) -> None:
    if problem.locations is None or problem.coordinates != "lonlat":
        raise ValueError('roads need a longitude and a latitude for every location, with "coordinates": "lonlat"')
    if problem.time_unit is None:
        raise ValueError(f"roads need the problem's time_unit: {', '.join(SECONDS_IN)}")
    if len(problem.locations) > MOST_PLACES:
        raise ValueError(f"roads for {len(problem.locations)} locations are more than the limit of {MOST_PLACES}")


def _off_the_great_circle(problem: Problem) -> list[Vehicle]:
    """A file of VROOM's without matrices was read in km. Its vehicles get back their profiles, speeds and metres."""
    source = problem._source
    if source is None or not source.speed:
        return list(problem.vehicles)
    return [
        dataclasses.replace(
            own,
            profile=(source.profiles or {}).get(own.id, "car"),
            speed=100 / round(100 * source.speed / 3600 / own.speed, 6),
            distance_cost=own.distance_cost / 1000,
            max_distance=own.max_distance and round(own.max_distance * 1000, 6),
        )
        if own.profile is None
        else own
        for own in problem.vehicles
    ]


def _by_profile(problem: Problem, vehicles: list[Vehicle], urls: dict[str | None, str]) -> dict[str | None, str]:
    """An address that names none is for those that have no matrices of a profile, or else for the only one."""
    used = {own.profile and own.profile.removesuffix(COSTS) for own in vehicles}
    lacking = {own.profile for own in vehicles if own.profile not in problem.profiles} - urls.keys()
    named: dict[str | None, str] = {name: url for name, url in urls.items() if name is not None}
    if None not in urls or None in used:
        for name in sorted(filter(None, lacking)):
            raise ValueError(f"the profile {name!r} has no matrix and no roads; add --roads {name}=URL")
        return urls
    if len(rest := sorted(filter(None, lacking or used - named.keys()))) > 1 and not lacking:
        raise ValueError(f"each vehicle has a profile with matrices; name one, as in --roads {rest[0]}=URL")
    if len(rest) > 1:
        warnings.warn(
            f"the profiles {listed(rest)} get the same roads; --roads PROFILE=URL tells them apart", stacklevel=3
        )
    return dict.fromkeys(rest, urls[None]) | named


def _in_units(problem: Problem, roads: Roads, rows: Any) -> dict[str, Table]:
    """VROOM itself rounds to whole metres and seconds."""
    closed = np.isinf(roads.metres) | np.isinf(roads.seconds)
    if problem._source:
        tables = np.floor(roads.metres + 0.5), np.floor(roads.seconds + 0.5)
    else:
        tables = (roads.metres / 1000).round(4), (roads.seconds / SECONDS_IN[problem.time_unit or ""]).round(6)
    for table in tables:
        table[closed] = np.inf
        np.fill_diagonal(table, 0)
    return {key: table[np.ix_(rows, rows)] for key, table in zip(("distances", "durations"), tables, strict=True)}


def _filled(problem: Problem, vehicles: list[Vehicle], tables: dict[str | None, dict[str, Table]]) -> Problem:
    """A profile keeps its traffic, and a matrix of VROOM's costs."""
    profiles = dict(problem.profiles)
    for name, own in ((name, own) for name, own in tables.items() if name is not None):
        profiles[name] = Profile(**own, traffic=getattr(profiles.get(name), "traffic", None))
        if name + COSTS in profiles:
            profiles[name + COSTS] = dataclasses.replace(profiles[name + COSTS], durations=own["durations"])
    if not problem._source and (slowed := [own.id for own in vehicles if own.speed != 1 and own.profile in tables]):
        warnings.warn(
            f"the times on the roads are divided by the speed of {listed(slowed)}, which is not 1", stacklevel=3
        )
    return dataclasses.replace(problem, vehicles=vehicles, profiles=profiles, **tables.get(None, {}))  # type: ignore[arg-type]
