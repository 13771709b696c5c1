"""Reads the vehicles of a VRPLIB file. In PyVRP's dialects, each may have its own depot, capacity, costs and clients.

A *kind* is a tuple of the (name, value) pairs that the file's sections give one vehicle. Vehicles of the same kind
become one `Vehicle` with a count. Nodes count from 1 in the file and from 0 here.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

from sdtn_vrp._formats.vrplib.layout import Document
from sdtn_vrp._model import Reload, Vehicle, Visit

ALLOWED = "VEHICLES_ALLOWED_CLIENTS_SECTION"
RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION"
# Each of these keys gives one value for all vehicles, or with _SECTION added, a value for each. It maps to the field of
# `Vehicle` that it fills, except that "max_reloads" is converted to `max_trips`.
BY_VEHICLE = {
    "CAPACITY": "capacity",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "distance_cost",
    "VEHICLES_MAX_DISTANCE": "max_distance",
    "VEHICLES_MAX_DURATION": "max_duration",
    "VEHICLES_MAX_RELOADS": "max_reloads",
}


class Fleet:
    """A `Fleet` holds the vehicles of one file, grouped into kinds.

    If only some kinds may serve a client, the client needs a skill that exactly those kinds have.
    """

    def __init__(self, document: Document, depots: dict[int, Visit], size: int, can_wait: bool, is_tour: bool) -> None:
        """Reads the vehicles. `depots` has each depot's node by its location, and `size` is the number of nodes.

        `can_wait` says whether the problem has windows that can make a vehicle wait, in which case a DISTANCE limit is
        refused. If the file has no VEHICLES, there is one vehicle if `is_tour`, and otherwise one for each client.
        """
        self._document, self._depots, self._size = document, depots, size
        # DISTANCE limits a route's travel plus service, so it becomes a limit on duration. LKH-3 writes 0 for no limit.
        self._distance_limit = document.number("DISTANCE") or None
        if self._distance_limit and can_wait:
            document.lines["DISTANCE"].fail(
                "DISTANCE with time windows is not supported: our limit would count waiting"
            )
        if len(depots) > 1 and "VEHICLES_DEPOT_SECTION" not in document:
            raise ValueError("there are several depots, so VEHICLES_DEPOT_SECTION must say where each vehicle is based")
        columns = {name: column for key, name in BY_VEHICLE.items() if (column := self._column(key, name)) is not None}
        if "VEHICLES_DEPOT_SECTION" in document:
            columns["depot"] = self._home_depots()
        if ALLOWED in document:
            columns["clients"] = self._clients()
        if RELOADS in document:
            columns["reloads"] = self._reloads()
        # If no section lists the vehicles, this list is empty, and all vehicles have the kind ().
        self._kind_by_vehicle = [
            tuple(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)
        ]
        count = document.whole("VEHICLES") if "VEHICLES" in document else 1 if is_tour else size - len(depots)
        counts = Counter(self._kind_by_vehicle) or {(): count}
        self._count_by_kind = dict(sorted(counts.items(), key=lambda kind: dict(kind[0]).get("depot", 0)))
        self._names = self._name_kinds()
        self._skills = {client: skill for client in range(size) if (skill := self._skill(client))}

    def _column(self, key: str, name: str) -> list[Any] | None:
        """Returns each vehicle's value from the section for `key`, or None if the file has no such section.

        `name` is what error messages call the value.
        """
        document, section = self._document, f"{key}_SECTION"
        if section not in document:
            return None
        if key in document:
            document.lines[section].fail(f"{key} and {section} are both given")
        return [
            line.amount(row[0], f"a {name}") for line, row in document.table(section, document.whole("VEHICLES"), name)
        ]

    def _home_depots(self) -> list[Any]:
        """Returns the location of each vehicle's depot."""
        rows = self._document.table("VEHICLES_DEPOT_SECTION", self._document.whole("VEHICLES"), "depot")
        for line, (number,) in rows:
            if number - 1 not in self._depots:
                line.fail(f"node {number} is not a depot")
        return [int(number) - 1 for _, (number,) in rows]

    def _reloads(self) -> list[Any]:
        """Returns for each vehicle the ids of the depots at which it may reload, in the order of the nodes."""
        rows = self._document.table(RELOADS, self._document.whole("VEHICLES"), None)
        for line, numbers in rows:
            for number in numbers:
                if number - 1 not in self._depots:
                    line.fail(f"node {number} is not a depot")
        return [tuple(str(int(number) - 1) for number in sorted(set(numbers))) for _, numbers in rows]

    def _clients(self) -> list[Any]:
        """Returns for each vehicle the set of the locations of the clients that it may serve."""
        rows = self._document.table(ALLOWED, self._document.whole("VEHICLES"), None)
        for line, numbers in rows:
            for number in numbers:
                if not 1 <= line.whole(number, "a client") <= self._size or number - 1 in self._depots:
                    line.fail(f"node {number} is not a client")
        return [frozenset(int(number) - 1 for number in numbers) for _, numbers in rows]

    def _name_kinds(self) -> dict[Any, str]:
        """Returns the vehicle id of each kind, such as `depot0`, or `depot0-1` if its depot has several kinds."""
        depots = {kind: dict(kind).get("depot", next(iter(self._depots))) for kind in self._count_by_kind}
        kinds_per_depot, named_per_depot, names = Counter(depots.values()), Counter[int](), {}
        for kind, depot in depots.items():
            named_per_depot[depot] += 1
            names[kind] = f"depot{depot}" + (f"-{named_per_depot[depot]}" if kinds_per_depot[depot] > 1 else "")
        return names

    def _skill(self, client: int) -> str | None:
        """Returns the skill that a client needs, whose text lists the kinds that may serve it.

        Returns None if every kind may serve the client, or if the node is a depot.
        """
        if ALLOWED not in self._document or client in self._depots:
            return None
        allowed_ids = [name for kind, name in self._names.items() if client in dict(kind)["clients"]]
        if len(allowed_ids) == len(self._names):
            return None
        return f"allowed on {' or '.join(allowed_ids) or 'no vehicle'}"

    def restricted(self, visit: Visit) -> Visit:
        """Returns the visit with the skill that it needs, or unchanged if every vehicle may serve it."""
        return replace(visit, skill=self._skills[visit.location]) if visit.location in self._skills else visit

    def _vehicle(self, kind: Any, count: int) -> Vehicle:
        """Returns the `Vehicle` for `count` vehicles of one kind. Their shift is the window of their depot."""
        vehicle_fields: dict[str, Any] = {
            name: value for key, name in BY_VEHICLE.items() if (value := self._document.number(key)) is not None
        }
        vehicle_fields |= dict(kind)
        depot, clients = vehicle_fields.pop("depot", next(iter(self._depots))), vehicle_fields.pop("clients", ())
        if "max_reloads" in vehicle_fields:
            vehicle_fields["max_trips"] = vehicle_fields.pop("max_reloads") + 1
        limits = vehicle_fields.pop("max_duration", None), self._distance_limit
        window = self._depots[depot].windows[0]
        return Vehicle(
            self._names[kind],
            depot,
            depot,
            count=count,
            shift=(0, None) if window[0] is None else window,
            max_duration=min((limit for limit in limits if limit is not None), default=None),
            skills=sorted({self._skills[client] for client in clients if client in self._skills}),
            **vehicle_fields,
        )

    def parts(self) -> dict[str, Any]:
        """Returns the keyword arguments of `Problem` that describe the fleet and its reloads.

        `vehicle_order` keeps the file's order of the vehicles if grouping has changed it, since a .sol file numbers its
        routes in that order.
        """
        vehicles = [self._vehicle(kind, count) for kind, count in self._count_by_kind.items()]
        order = [self._names[kind] for kind in self._kind_by_vehicle]
        is_in_order = not order or order == [vehicle.id for vehicle in vehicles for _ in range(vehicle.count or 0)]
        reload_ids = {name for vehicle in vehicles for name in vehicle.reloads}
        reload_depots = [depot for depot in self._depots.values() if depot.id in reload_ids]
        reloads = [Reload(depot.id, depot.location, windows=depot.windows) for depot in reload_depots]
        return {"vehicles": vehicles, "vehicle_order": [] if is_in_order else order, "reloads": reloads}
