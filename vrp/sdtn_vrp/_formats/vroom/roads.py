"""Works out where the tasks and vehicles of a VROOM problem are, and how the vehicles travel.

If the file has matrices, a location is a row of them, and distances are in metres. If it has none, each distinct pair
of coordinates is a location, and travel is along the great circle, in km. An argument called `place` is the path of an
object in the JSON, such as `jobs[3]`, for error messages.
"""

import unicodedata
import warnings
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from sdtn_vrp._formats.precision import digits_of
from sdtn_vrp._formats.vroom.keys import Keys
from sdtn_vrp._model import Coordinates, Mention, Profile, Vehicle, matrices, validate
from sdtn_vrp._model.records import COSTS_SUFFIX

_PLACEHOLDER_SPEED = 36  # Vehicles drive at so many km/h until a roads server has supplied the matrices.
_MATRIX_KEYS = ("durations", "distances", "costs")
_NO_MATRIX = (
    'there is no matrix. Name an OSRM server with --roads URL, add "matrices": {"car": {"durations": [...]}} with a '
    "location_index, start_index or end_index for each place, or ask for great-circle travel with --speed KM_PER_HOUR "
    "(roads= or speed= from Python)"
)


def _profiles_of(vehicles: Any) -> set[str]:
    """Returns the names of the profiles that the file's vehicles use, where "car" is the default.

    Malformed vehicles raise no error here, since they are reported when they are read.
    """
    if not isinstance(vehicles, list):
        return set()
    objects = (item for item in vehicles if isinstance(item, dict))
    names = (next((value for key, value in item.items() if key.strip().lower() == "profile"), None) for item in objects)
    return {"car" if name in (None, "") else unicodedata.normalize("NFC", str(name)) for name in names}


class Roads:
    """A `Roads` holds the matrices of one VROOM file, and collects its locations while tasks and vehicles are read.

    All matrices are cropped to the size of the smallest one in a profile that a vehicle uses. A profile that no vehicle
    uses is left out if it has a matrix smaller than that, or no durations.
    """

    def __init__(self, parts: dict[str, Any], speed: float | None, awaited: Collection[str | None], keys: Keys) -> None:
        """Reads the matrices from `parts`, the top-level keys of the file.

        A file without matrices needs a `speed` in km/h, or an entry in `awaited`. That names the profiles whose
        matrices a roads server will supply, and None in it stands for any profile if the file has no matrices.
        """
        if "matrix" in parts and "matrices" in parts:
            raise ValueError("matrix is the old form of matrices, so they can't both be given")
        stated_matrices = {"car": {"durations": parts["matrix"]}} if "matrix" in parts else parts.get("matrices", {})
        used_profiles = _profiles_of(parts["vehicles"])
        # This holds the matrices by profile, and then by "durations", "distances" or "costs".
        self.matrices: dict[str, dict[str, Any]] = {}
        for name, item in validate.named(stated_matrices, "matrices"):
            tables = keys.fields(item, f"matrices.{name}", [], _MATRIX_KEYS).items()
            self.matrices[name] = {key: matrices.matrix(table, f"matrices.{name}.{key}") for key, table in tables}
            if "durations" not in self.matrices[name] and name in used_profiles:
                raise ValueError(f"matrices.{name}: the key 'durations' is missing")
        size = max((len(table) for by_key in self.matrices.values() for table in by_key.values()), default=0)
        # In a file with matrices, an awaited profile gets placeholders for those that it lacks.
        for profile in awaited:
            if profile is not None and size:
                by_key = self.matrices.setdefault(profile, {"durations": np.zeros((size, size))})
                by_key.setdefault("distances", by_key["durations"])
        if not self.matrices and speed is None and not awaited:
            raise ValueError(_NO_MATRIX)
        if self.matrices and speed is not None:
            warnings.warn("the speed has no effect, since the file has matrices", stacklevel=6)
        self._speed = speed or _PLACEHOLDER_SPEED
        self._profiles: dict[str, str] = {}  # Without matrices, this has the profile's name for each vehicle's id.
        sizes = {
            name: min(map(len, by_key.values())) for name, by_key in self.matrices.items() if "durations" in by_key
        }
        # The number of locations is the size of the smallest matrix in any profile that a vehicle uses.
        self._size = min((sizes[name] for name in used_profiles & sizes.keys()), default=max(sizes.values(), default=0))
        self._usable = [name for name, size in sizes.items() if size >= self._size]
        # With matrices, this has the coordinates, or None, that each task, start and end states beside its index.
        self.given: dict[Mention, Coordinates | None] = {}
        # With matrices, this has the first coordinates that were stated for each location in use, or None.
        self._coordinates_of: dict[int, Coordinates | None] = {}
        # Without matrices, this numbers the distinct coordinates in the order in which they appear.
        self._location_of: dict[Coordinates, int] = {}

    def location(self, item: dict[str, Any], key: str, place: str, owner: str) -> int | None:
        """Returns the location that a task or a vehicle states, or None if it has none, and records the coordinates.

        `key` is "location", "start" or "end", and `owner` is our id for the visit or the vehicle.
        """
        point, where = None, f"{place}.{key}"
        if key in item:
            values = validate.sequence(item[key], where)
            without_altitude = validate.pair(values[:2] if len(values) == 3 else values, where)
            longitude, latitude = point = tuple(validate.number(value, where) for value in without_altitude)
            if not self.matrices and (abs(longitude) > 180 or abs(latitude) > 90):
                raise ValueError(
                    f"{where}: {item[key]} is no longitude and latitude in degrees; the longitude comes first"
                )
        if not self.matrices:
            if point is None and f"{key}_index" in item:
                raise ValueError(f"{place}: without a matrix, {key}_index needs the coordinates in {key}")
            if point is None:
                return None
            return self._location_of.setdefault((longitude, latitude), len(self._location_of))
        if f"{key}_index" not in item:
            if point is not None:
                raise ValueError(f"{place}: with a matrix, {key} needs its row in {key}_index")
            return None
        if (index := validate.whole(item[f"{key}_index"], f"{where}_index")) >= self._size:
            raise ValueError(f"{where}_index: there is no row {index}; the matrix has {self._size}, which count from 0")
        coordinates = None if point is None else (longitude, latitude)
        self._coordinates_of[index] = self._coordinates_of.get(index) or coordinates
        self.given[key, owner, index] = coordinates
        return index

    def of_vehicle(
        self, vehicle: dict[str, Any], place: str, owner: str, factor: float, costs: dict[str, float]
    ) -> dict[str, Any]:
        """Returns the keyword arguments of `Vehicle` that depend on its roads, such as its profile and its speed.

        `owner` is our id for the vehicle, `factor` is its speed factor after VROOM's rounding, and `costs` is its
        "costs" object with the defaults filled in. A matrix of costs serves as the distances of a separate profile,
        whose name ends in `COSTS_SUFFIX`. In a file without matrices, the speed is in km a second, and the profile's
        name is only recorded for `great_circle`.
        """
        name = "car" if vehicle.get("profile", "") == "" else validate.name(vehicle["profile"], f"{place}.profile")
        max_distance = validate.optional(vehicle.get("max_distance"), f"{place}.max_distance", 0)
        vehicle_fields = {"speed": factor, "travel_cost": costs["per_hour"] / 3600, "max_distance": max_distance}
        if not self.matrices:
            self._profiles[owner] = name
            in_km = {"distance_cost": costs["per_km"], "max_distance": max_distance and max_distance / 1000}
            return vehicle_fields | in_km | {"speed": factor * self._speed / 3600}
        if name not in self.matrices:
            advice = f"add matrices.{name}.durations, or --roads {name}=URL"
            raise ValueError(f"{place}: there is no matrix for the profile {name!r}; {advice}")
        if "costs" in self.matrices[name]:
            if (costs["per_hour"], costs["per_km"], max_distance) != (3600, 0, None):
                raise ValueError(
                    f"{place}: per_hour, per_km and max_distance are not supported beside a matrix of costs"
                )
            return vehicle_fields | {"profile": name + COSTS_SUFFIX, "travel_cost": 0}
        if "distances" not in self.matrices[name] and (costs["per_km"] or max_distance is not None):
            raise ValueError(f"{place}: per_km and max_distance need matrices.{name}.distances")
        return vehicle_fields | {"profile": name, "distance_cost": costs["per_km"] / 1000}

    def great_circle(self) -> tuple[float | None, dict[str, str] | None]:
        """Returns the `speed` and `profiles` of a `Source`: the speed in km/h, and the profile's name by vehicle id.

        Both are None if the file has matrices.
        """
        return (None, None) if self.matrices else (self._speed, self._profiles)

    def parts(self, vehicles: Sequence[Vehicle]) -> dict[str, Any]:
        """Returns the keyword arguments of `Problem` that describe travel, and the function `_where` under "where".

        Call it after all tasks and vehicles have been read. In a file with matrices, coordinates are kept only if every
        location in use has them.
        """
        if not self.matrices:
            return {"locations": list(self._location_of), "coordinates": "lonlat", "decimals": 3, "where": _where}
        profiles, size = {}, self._size
        cropped = {name: {key: t[:size, :size] for key, t in self.matrices[name].items()} for name in self._usable}
        for name, by_key in cropped.items():
            if "costs" in by_key:
                profiles[name + COSTS_SUFFIX] = Profile(by_key["costs"], by_key["durations"])
            if "distances" in by_key or "costs" not in by_key:
                profiles[name] = Profile(by_key.get("distances"), by_key["durations"])
        digits = max((digits_of(table) for by_key in cropped.values() for table in by_key.values()), default=0)
        if any(vehicle.speed != 1 for vehicle in vehicles):
            digits += 2  # VROOM multiplies times by the inverse of the speed factor, of which it keeps two decimals.
        parts = {"profiles": profiles, "decimals": digits, "where": _where}
        points = [point for point in self._coordinates_of.values() if point]
        if not points or len(points) < len(self._coordinates_of):
            return parts
        in_degrees = all(abs(longitude) <= 180 and abs(latitude) <= 90 for longitude, latitude in points)
        # A row of the matrices that nothing uses gets the coordinates of another location.
        locations = [self._coordinates_of.get(index) or points[0] for index in range(size)]
        return parts | {"locations": locations, "coordinates": "lonlat" if in_degrees else "plane"}


def _where(misfit: validate.Misfit) -> str:
    """Returns the part of the file that has the value that `Problem` refused."""
    return "matrices" if misfit.what == "cell" else f"at location {misfit.location}"
