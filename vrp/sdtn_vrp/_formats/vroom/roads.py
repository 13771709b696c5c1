"""Where VROOM's tasks and vehicles are, and how they travel: by its matrices in metres, or along the great circle."""

import unicodedata
import warnings
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from sdtn_vrp._formats.precision import digits_of
from sdtn_vrp._formats.vroom.keys import Keys
from sdtn_vrp._model import Coordinates, Mention, Profile, Vehicle, matrices, validate
from sdtn_vrp._model.records import COSTS

_ANY_SPEED = 36  # km/h, until the roads have come
_KINDS = ("durations", "distances", "costs")
_NO_MATRIX = (
    'there is no matrix. Name an OSRM server with --roads URL, add "matrices": {"car": {"durations": [...]}} with a '
    "location_index, start_index or end_index for each place, or ask for great-circle travel with --speed KM_PER_HOUR "
    "(roads= or speed= from Python)"
)


def _profiles_of(vehicles: Any) -> set[str]:
    """What is wrong with a vehicle is found when it is read."""
    listed = (item for item in vehicles if isinstance(item, dict)) if isinstance(vehicles, list) else ()
    names = (next((value for key, value in item.items() if key.strip().lower() == "profile"), None) for item in listed)
    return {"car" if name in (None, "") else unicodedata.normalize("NFC", str(name)) for name in names}


class Roads:
    """A profile that no vehicle has is left out if its matrices are too small. A server will fill those that are
    `awaited`, and None stands for any if there are no matrices.
    """

    def __init__(self, parts: dict[str, Any], speed: float | None, awaited: Collection[str | None], keys: Keys) -> None:
        if "matrix" in parts and "matrices" in parts:
            raise ValueError("matrix is the old form of matrices, so they can't both be given")
        given = {"car": {"durations": parts["matrix"]}} if "matrix" in parts else parts.get("matrices", {})
        used = _profiles_of(parts["vehicles"])
        self.matrices: dict[str, dict[str, Any]] = {}
        for name, item in validate.named(given, "matrices"):
            tables = keys.fields(item, f"matrices.{name}", [], _KINDS).items()
            self.matrices[name] = {key: matrices.matrix(table, f"matrices.{name}.{key}") for key, table in tables}
            if "durations" not in self.matrices[name] and name in used:
                raise ValueError(f"matrices.{name}: the key 'durations' is missing")
        size = max((len(table) for own in self.matrices.values() for table in own.values()), default=0)
        for name in (name for name in awaited if name is not None and size):
            own = self.matrices.setdefault(name, {"durations": np.zeros((size, size))})
            own.setdefault("distances", own["durations"])
        if not self.matrices and speed is None and not awaited:
            raise ValueError(_NO_MATRIX)
        if self.matrices and speed is not None:
            warnings.warn("the speed has no effect, since the file has matrices", stacklevel=6)
        self._speed, self._profiles = speed or _ANY_SPEED, dict[str, str]()
        sizes = {name: min(map(len, own.values())) for name, own in self.matrices.items() if "durations" in own}
        self._size = min((sizes[name] for name in used & sizes.keys()), default=max(sizes.values(), default=0))
        self._usable = [name for name, size in sizes.items() if size >= self._size]
        self.given: dict[Mention, Coordinates | None] = {}
        self._places: dict[int, Coordinates | None] = {}  # by location
        self._numbers: dict[Coordinates, int] = {}  # the other way round, without matrices

    def location(self, item: dict[str, Any], key: str, place: str, owner: str) -> int | None:
        """None if the item names none."""
        point, where = None, f"{place}.{key}"
        if key in item:
            given = validate.sequence(item[key], where)
            without_altitude = validate.pair(given[:2] if len(given) == 3 else given, where)
            longitude, latitude = point = tuple(validate.number(value, where) for value in without_altitude)
            if not self.matrices and (abs(longitude) > 180 or abs(latitude) > 90):
                raise ValueError(
                    f"{where}: {item[key]} is no longitude and latitude in degrees; the longitude comes first"
                )
        if not self.matrices:
            if point is None and f"{key}_index" in item:
                raise ValueError(f"{place}: without a matrix, {key}_index needs the coordinates in {key}")
            return None if point is None else self._numbers.setdefault((longitude, latitude), len(self._numbers))
        if f"{key}_index" not in item:
            if point is not None:
                raise ValueError(f"{place}: with a matrix, {key} needs its row in {key}_index")
            return None
        if (index := validate.whole(item[f"{key}_index"], f"{where}_index")) >= self._size:
            raise ValueError(f"{where}_index: there is no row {index}; the matrix has {self._size}, which count from 0")
        self._places[index] = self._places.get(index) or (None if point is None else (longitude, latitude))
        self.given[key, owner, index] = None if point is None else (longitude, latitude)
        return index

    def of_vehicle(
        self, vehicle: dict[str, Any], place: str, owner: str, factor: float, costs: dict[str, float]
    ) -> dict[str, Any]:
        """The keywords of a Vehicle that depend on its roads."""
        name = "car" if vehicle.get("profile", "") == "" else validate.name(vehicle["profile"], f"{place}.profile")
        limit = validate.optional(vehicle.get("max_distance"), f"{place}.max_distance", 0)
        own = {"speed": factor, "travel_cost": costs["per_hour"] / 3600, "max_distance": limit}
        if not self.matrices:
            self._profiles[owner] = name
            in_km = {"distance_cost": costs["per_km"], "max_distance": limit and limit / 1000}
            return own | in_km | {"speed": factor * self._speed / 3600}
        if name not in self.matrices:
            advice = f"add matrices.{name}.durations, or --roads {name}=URL"
            raise ValueError(f"{place}: there is no matrix for the profile {name!r}; {advice}")
        if "costs" in self.matrices[name]:
            if (costs["per_hour"], costs["per_km"], limit) != (3600, 0, None):
                raise ValueError(
                    f"{place}: per_hour, per_km and max_distance are not supported beside a matrix of costs"
                )
            return own | {"profile": name + COSTS, "travel_cost": 0}
        if "distances" not in self.matrices[name] and (costs["per_km"] or limit is not None):
            raise ValueError(f"{place}: per_km and max_distance need matrices.{name}.distances")
        return own | {"profile": name, "distance_cost": costs["per_km"] / 1000}

    def great_circle(self) -> tuple[float | None, dict[str, str] | None]:
        """As in `Source`."""
        return (None, None) if self.matrices else (self._speed, self._profiles)

    def parts(self, vehicles: Sequence[Vehicle]) -> dict[str, Any]:
        """The keywords of a Problem. Beside matrices, coordinates are kept only if every place has them."""
        if not self.matrices:
            return {"locations": list(self._numbers), "coordinates": "lonlat", "decimals": 3, "where": _where}
        profiles, size = {}, self._size
        usable = {name: {key: t[:size, :size] for key, t in self.matrices[name].items()} for name in self._usable}
        for name, own in usable.items():
            if "costs" in own:
                profiles[name + COSTS] = Profile(own["costs"], own["durations"])
            if "distances" in own or "costs" not in own:
                profiles[name] = Profile(own.get("distances"), own["durations"])
        digits = max((digits_of(table) for own in usable.values() for table in own.values()), default=0)
        parts = {"profiles": profiles, "decimals": digits + 2 * any(v.speed != 1 for v in vehicles), "where": _where}
        if not (known := [point for point in self._places.values() if point]) or len(known) < len(self._places):
            return parts
        in_degrees = all(abs(longitude) <= 180 and abs(latitude) <= 90 for longitude, latitude in known)
        locations = [self._places.get(index) or known[0] for index in range(size)]
        return parts | {"locations": locations, "coordinates": "lonlat" if in_degrees else "plane"}


def _where(misfit: validate.Misfit) -> str:
    return "matrices" if misfit.what == "cell" else f"at location {misfit.location}"
