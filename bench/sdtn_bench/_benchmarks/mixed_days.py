"""Generates a working day in a city with any set of the solver's rules, so that rules can be timed together.

Each rule is one function, which changes a `_Day`. It draws its own random numbers, so that other rules change it
little. Locations 0 and 1 are depots. Every day has windows, and three kinds of vehicle with about seven visits for each
vehicle.
"""

import math
import random
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any, TypeVar

from sdtn_vrp import (
    Break,
    Driver,
    Link,
    Loading,
    Problem,
    Reload,
    Resource,
    Rest,
    Series,
    Shipment,
    Transfer,
    Vehicle,
    Visit,
    Weights,
)

_SHIFT = 600  # A shift lasts this many minutes.
_SIDE = 60  # The city is a square, and it takes this many minutes to drive along one side.
_T = TypeVar("_T")
_Keywords = dict[str, Any]


class _Day:
    """A `_Day` holds the keywords of a problem, of its vehicles and of its visits, while the rules are added."""

    def __init__(self, size: int, seed: int) -> None:
        self.random = random.Random(seed)  # This is replaced for each rule.
        draw = self.random.randint
        self.places = [(draw(0, _SIDE), draw(0, _SIDE)) for _ in range(size * 4 // 5 + 2)]
        self.problem: _Keywords = {"locations": self.places, "decimals": 0}
        self.weights: _Keywords = {}
        self.visits: list[_Keywords] = [
            {"id": f"visit {k}", "location": draw(2, len(self.places) - 1), "service": 5 * draw(0, 5)}
            for k in range(size)
        ]
        self.vehicles: list[_Keywords] = [
            {"id": name, "start": 0, "end": 0, "count": math.ceil(size / 3 / 7), "shift": (0, _SHIFT)}
            for name in ("car", "van", "truck")
        ]
        self.wanted_at = {visit["id"]: draw(60, 420) for visit in self.visits}  # Windows and soft times are near this.
        self._unpaired = self.random.sample(list(self.wanted_at), size)

    def some(self, items: list[_T], share: float) -> list[_T]:
        return self.random.sample(items, math.ceil(share * len(items)))

    def pairs(self, share: float, gap: int) -> list[tuple[str, str]]:
        """Returns `share` times as many pairs as there are visits, with no visit in two pairs of any rule. The second
        of a pair is wanted `gap` after the first.
        """
        count = min(int(share * len(self.visits)), len(self._unpaired) // 2)
        pairs = [(self._unpaired.pop(), self._unpaired.pop()) for _ in range(count)]
        self.wanted_at |= {second: self.wanted_at[first] + gap for first, second in pairs}
        return pairs

    def add(self, key: str, records: list[Any]) -> None:
        self.problem[key] = [*self.problem.get(key, ()), *records]

    def set_on_vehicles(self, **keywords: Any) -> None:
        for vehicle in self.vehicles:
            vehicle.update(keywords)


RULES: dict[str, Callable[[_Day], None]] = {}  # The rules are applied in this order.


def _rule(function: Callable[[_Day], None]) -> Callable[[_Day], None]:
    RULES[function.__name__.lstrip("_")] = function
    return function


@_rule
def _links(day: _Day) -> None:
    day.add("links", [Link(*pair, 0, 0, "different") for pair in day.pairs(0.04, 0)])
    day.add("links", [Link(*pair, 0, 30) for pair in day.pairs(0.05, 10)])
    day.add("links", [Link(*pair, 10, 120, "same") for pair in day.pairs(0.03, 60)])


@_rule
def _soft_gaps(day: _Day) -> None:
    day.add("links", [Link(*pair, 50, 70, gap_cost=0.5, together=False) for pair in day.pairs(0.1, 60)])


@_rule
def _shipments(day: _Day) -> None:
    if "shipments" not in day.problem:
        rides = ((*pair, day.random.randint(1, 4), day.random.choice([None, 120])) for pair in day.pairs(0.2, 70))
        day.add("shipments", [Shipment(*ride) for ride in rides])


@_rule
def _transfers(day: _Day) -> None:
    _shipments(day)
    day.add("transfers", [Transfer("hub", 1, service=5)])


@_rule
def _alternatives(day: _Day) -> None:
    day.add("alternatives", day.pairs(0.05, 30))


@_rule
def _loads(day: _Day) -> None:
    for visit in day.some(day.visits, 0.75):
        visit["pickup" if day.random.random() < 0.25 else "demand"] = day.random.randint(1, 5)
    day.set_on_vehicles(capacity=20)


@_rule
def _trips(day: _Day) -> None:
    if "capacity" not in day.vehicles[0]:
        _loads(day)
    day.add("reloads", [Reload("yard", 0, service=10), Reload("store", 1, service=10)])
    day.set_on_vehicles(capacity=10, reloads=["yard", "store"])


@_rule
def _releases(day: _Day) -> None:
    for visit in day.some(day.visits, 0.3):
        visit["release"] = max(day.wanted_at[visit["id"]] - day.random.randint(90, 250), 0)


@_rule
def _breaks(day: _Day) -> None:
    day.set_on_vehicles(breaks=[Break("lunch", 30, windows=[(180, 270)])])
    day.vehicles[0]["breaks"] = [Break("coffee", 10, after=(60, 150)), *day.vehicles[0]["breaks"]]


@_rule
def _breaks_at_stops(day: _Day) -> None:
    for vehicle in day.vehicles:
        breaks = vehicle.get("breaks") or [Break("lunch", 30, windows=[(180, 270)])]
        vehicle["breaks"] = [replace(pause, at_stop=True) for pause in breaks]


@_rule
def _missed_breaks(day: _Day) -> None:
    for vehicle in day.vehicles:
        *others, lunch = vehicle.get("breaks") or [Break("lunch", 30, windows=[(180, 270)])]
        vehicle["breaks"] = [*others, replace(lunch, miss_cost=40)]


@_rule
def _rests(day: _Day) -> None:
    day.set_on_vehicles(rest=Rest(after_driving=70, duration=20))


@_rule
def _paid_time(day: _Day) -> None:
    day.set_on_vehicles(duration_cost=0.5)


@_rule
def _overtime(day: _Day) -> None:
    day.set_on_vehicles(overtime=[(200, 0.5), (300, 1)])


@_rule
def _travel_costs(day: _Day) -> None:
    day.set_on_vehicles(travel_cost=0.5)


@_rule
def _waiting(day: _Day) -> None:
    day.set_on_vehicles(waiting_cost=0.5)


@_rule
def _late_returns(day: _Day) -> None:
    day.set_on_vehicles(return_due=420, leave_by=240)


@_rule
def _earliness(day: _Day) -> None:
    for visit in day.some(day.visits, 0.5):
        visit.update(wanted_from=day.wanted_at[visit["id"]], earliness_cost=0.5)


@_rule
def _lateness(day: _Day) -> None:
    for visit in day.some(day.visits, 0.5):
        visit["due"] = day.wanted_at[visit["id"]] + 15
    day.weights["max_lateness"] = 1


@_rule
def _limits(day: _Day) -> None:
    day.set_on_vehicles(max_duration=420, max_distance=250, max_visits=12)


@_rule
def _skills(day: _Day) -> None:
    day.vehicles[-1]["skills"] = ["lift"]
    for visit in day.some(day.visits, 0.15):
        visit["skill"] = "lift"


@_rule
def _prizes(day: _Day) -> None:
    for visit in day.some(day.visits, 0.3):
        visit.update({"prize": day.random.randint(5, 90)} if day.random.random() < 0.7 else {"priority": 2})


@_rule
def _mixed_fleet(day: _Day) -> None:
    day.vehicles[0].update(speed=2, fixed_cost=20, end=None)
    day.vehicles[1].update(start=1, end=1, fixed_cost=60, shift=(60, _SHIFT))


@_rule
def _fewest_vehicles(day: _Day) -> None:
    day.problem["fewest_vehicles"] = True


@_rule
def _setups(day: _Day) -> None:
    day.vehicles[-1]["type"] = "crane"
    for visit in day.some(day.visits, 0.5):
        visit.update(setup=10, service_by_type={"crane": 5})


@_rule
def _resources(day: _Day) -> None:
    """Lets all vehicles load at one row of docks, and three visits in ten share a crane with nine others."""
    users, docks = day.some(day.visits, 0.3), Resource("docks", math.ceil(len(day.visits) / 60))
    day.add("resources", [docks, *(Resource(f"crane {k}") for k in range(math.ceil(len(users) / 10)))])
    day.set_on_vehicles(loading=Loading(10, uses=["docks"]))
    for number, visit in enumerate(users):
        visit["uses"] = [f"crane {number // 10}"]


@_rule
def _preferences(day: _Day) -> None:
    for visit in day.some(day.visits, 0.5):
        visit["cost_by_driver"] = {day.random.choice(day.vehicles)["id"]: 0, "*": 10}


@_rule
def _series(day: _Day) -> None:
    """Puts half of the visits in series of three, which are at one location where that is possible."""
    names = sorted(day.wanted_at, key=lambda name: day.visits[int(name.split()[1])]["location"])
    day.add("series", [Series(names[k : k + 3], driver_cost=10) for k in range(0, len(names) - 3, 6)])


@_rule
def _maxima(day: _Day) -> None:
    day.weights.update(makespan=1, max_duration=1, max_distance=1)


@_rule
def _max_idle(day: _Day) -> None:
    day.weights["max_idle"] = 1


@_rule
def _hours(day: _Day) -> None:
    """Gives each of the trucks a driver, whose hours are limited and paid."""
    truck = day.vehicles.pop()
    drivers = [Driver(f"driver {k}", max_duration=450, overtime=[(300, 0.5)]) for k in range(truck["count"])]
    day.vehicles += [truck | {"id": f"truck {k}", "count": 1, "driver": d.id} for k, d in enumerate(drivers)]
    day.add("drivers", drivers)
    for costs in (visit.get("cost_by_driver", {}) for visit in day.visits):
        if "truck" in costs:
            costs[day.random.choice(drivers).id] = costs.pop("truck")


@_rule
def _traffic(day: _Day) -> None:
    roads = [day.random.choices([0, 1], k=len(day.places)) for _ in day.places]
    speeds = [[1, 0.5, 1, 0.5, 1], [1, 0.75, 1, 0.75, 1]]
    day.problem["traffic"] = {"from": [0, 60, 180, 330, 420], "speeds": speeds, "roads": roads}


# The solver refuses the first rule together with any of the others.
REFUSED = {"traffic": ("rests", "soft_gaps", "waiting", "missed_breaks", "max_idle"), "rests": ("breaks_at_stops",)}


def go_together(rules: Collection[str]) -> bool:
    """Returns whether the solver takes all these rules in one problem."""
    return not any(other in rules for rule in rules for other in REFUSED.get(rule, ()))


def mixed_day(size: int, rules: Collection[str], seed: int = 0) -> Problem:
    """Returns a day of this many visits with windows and with these `RULES`."""
    day = _Day(size, seed)
    for name in (name for name in RULES if name in rules):
        day.random = random.Random(f"{seed} {name}")
        RULES[name](day)
    day.random = random.Random(f"{seed} windows")
    for visit in day.some(day.visits, 0.7):
        opens, width = day.wanted_at[visit["id"]] - 20, day.random.choice([30, 60, 120, 240])
        windows = [(opens, opens + width), (opens + width + 60, opens + width + 100)]
        visit["windows"] = windows[: day.random.choice([1, 1, 2])]
    vehicles, visits = [Vehicle(**keys) for keys in day.vehicles], [Visit(**keys) for keys in day.visits]
    return Problem(vehicles=vehicles, visits=visits, weights=Weights(**day.weights), **day.problem)
