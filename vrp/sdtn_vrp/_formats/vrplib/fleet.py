"""The vehicles of a VRPLIB file. In PyVRP's dialects each may have its own depot, capacity, costs and clients."""

from collections import Counter
from dataclasses import replace
from typing import Any

from sdtn_vrp._formats.vrplib.layout import Document
from sdtn_vrp._model import Reload, Vehicle, Visit

ALLOWED = "VEHICLES_ALLOWED_CLIENTS_SECTION"
RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION"
BY_VEHICLE = {  # as one value for all, or as a section
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_RELOADS": "max_reloads",
}


class Fleet:
    """Vehicles that are alike are one kind. A client that some may not serve needs a skill, which names the others."""

    def __init__(self, document: Document, depots: dict[int, Visit], size: int, can_wait: bool, is_tour: bool) -> None:
        self._document, self._depots, self._size = document, depots, size
        self._longest = document.number("DISTANCE") or None  # LKH-3 writes 0 for none
        if self._longest and can_wait:
            document.lines["DISTANCE"].fail(
                "DISTANCE with time windows is not supported: our limit would count waiting"
            )
        if len(depots) > 1 and "VEHICLES_DEPOT_SECTION" not in document:
            raise ValueError("there are several depots, so VEHICLES_DEPOT_SECTION must say where each vehicle is based")
        columns = {name: column for key, name in BY_VEHICLE.items() if (column := self._column(key, name)) is not None}
        columns |= {"depot": self._homes()} if "VEHICLES_DEPOT_SECTION" in document else {}
        columns |= {"clients": self._clients()} if ALLOWED in document else {}
        columns |= {"reloads": self._reloads()} if RELOADS in document else {}
        self._listed = [tuple(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
        count = document.whole("VEHICLES") if "VEHICLES" in document else 1 if is_tour else size - len(depots)
        counts = Counter(self._listed) or {(): count}
        self._kinds = dict(sorted(counts.items(), key=lambda kind: dict(kind[0]).get("depot", 0)))
        self._names = self._name_kinds()
        self._skills = {client: skill for client in range(size) if (skill := self._skill(client))}

    def _column(self, key: str, name: str) -> list[Any] | None:
        document, section = self._document, f"{key}_SECTION"
        if section not in document:
            return None
        if key in document:
            document.lines[section].fail(f"{key} and {section} are both given")
        return [
            line.amount(row[0], f"a {name}") for line, row in document.table(section, document.whole("VEHICLES"), name)
        ]

    def _homes(self) -> list[Any]:
        rows = self._document.table("VEHICLES_DEPOT_SECTION", self._document.whole("VEHICLES"), "depot")
        for line, (number,) in rows:
            if number - 1 not in self._depots:
                line.fail(f"node {number} is not a depot")
        return [int(number) - 1 for _, (number,) in rows]

    def _reloads(self) -> list[Any]:
        rows = self._document.table(RELOADS, self._document.whole("VEHICLES"), None)
        for line, number in ((line, number) for line, numbers in rows for number in numbers):
            if number - 1 not in self._depots:
                line.fail(f"node {number} is not a depot")
        return [tuple(str(int(number) - 1) for number in sorted(set(numbers))) for _, numbers in rows]

    def _clients(self) -> list[Any]:
        rows = self._document.table(ALLOWED, self._document.whole("VEHICLES"), None)
        for line, number in ((line, number) for line, numbers in rows for number in numbers):
            if not 1 <= line.whole(number, "a client") <= self._size or number - 1 in self._depots:
                line.fail(f"node {number} is not a client")
        return [frozenset(int(number) - 1 for number in numbers) for _, numbers in rows]

    def _name_kinds(self) -> dict[Any, str]:
        depots = {kind: dict(kind).get("depot", next(iter(self._depots))) for kind in self._kinds}
        totals, seen, names = Counter(depots.values()), Counter[int](), {}
        for kind, depot in depots.items():
            seen[depot] += 1
            names[kind] = f"depot{depot}" + (f"-{seen[depot]}" if totals[depot] > 1 else "")
        return names

    def _skill(self, client: int) -> str | None:
        if ALLOWED not in self._document or client in self._depots:
            return None
        able = [name for kind, name in self._names.items() if client in dict(kind)["clients"]]
        return None if len(able) == len(self._names) else f"allowed on {' or '.join(able) or 'no vehicle'}"

    def restricted(self, visit: Visit) -> Visit:
        return replace(visit, skill=self._skills[visit.location]) if visit.location in self._skills else visit

    def _vehicle(self, kind: Any, count: int) -> Vehicle:
        own: dict[str, Any] = {
            name: value for key, name in BY_VEHICLE.items() if (value := self._document.number(key)) is not None
        }
        own |= dict(kind)
        depot, clients = own.pop("depot", next(iter(self._depots))), own.pop("clients", ())
        own |= {"max_trips": own.pop("max_reloads") + 1} if "max_reloads" in own else {}
        limits, window = (own.pop("max_duration", None), self._longest), self._depots[depot].windows[0]
        return Vehicle(
            self._names[kind],
            depot,
            depot,
            count=count,
            shift=(0, None) if window[0] is None else window,
            max_duration=min((limit for limit in limits if limit is not None), default=None),
            skills=sorted({self._skills[client] for client in clients if client in self._skills}),
            **own,
        )

    def parts(self) -> dict[str, Any]:
        """The keywords of a Problem."""
        vehicles = [self._vehicle(kind, count) for kind, count in self._kinds.items()]
        order = [self._names[kind] for kind in self._listed]
        is_in_order = not order or order == [vehicle.id for vehicle in vehicles for _ in range(vehicle.count or 0)]
        used = {name for vehicle in vehicles for name in vehicle.reloads}
        reloads = [Reload(own.id, own.location, windows=own.windows) for own in self._depots.values() if own.id in used]
        return {"vehicles": vehicles, "vehicle_order": [] if is_in_order else order, "reloads": reloads}
