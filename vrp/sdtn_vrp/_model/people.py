"""Checks that a problem's drivers, shifts and series fit together, and that their rules combine with its other rules.

Every check raises ValueError at the first fault. A *driver* is a name that vehicles give as their `driver`, or the id
of a vehicle that gives none.
"""

import itertools
import math
from collections import Counter, defaultdict

from sdtn_vrp._model.records import ProblemParts, Vehicle, driver_of
from sdtn_vrp._model.validate import Misfit
from sdtn_vrp._model.words import suggestion

MAXIMA = ("makespan", "max_duration", "max_distance", "max_idle")  # These weights price a maximum over routes.
OTHER_DRIVERS = "*"  # In a visit's `cost_by_driver`, this key stands for all drivers that have no key of their own.


def check(problem: ProblemParts) -> None:
    """Runs every check of this file on the problem."""
    shifts_by_driver = defaultdict[str, list[Vehicle]](list)
    for vehicle in problem.vehicles:
        shifts_by_driver[driver_of(vehicle)].append(vehicle)
        _check_shift(vehicle)
        _check_combinations(problem, vehicle)
    _check_names(problem, set(shifts_by_driver))
    people = {vehicle.driver for vehicle in problem.vehicles} | {driver.id for driver in problem.drivers}
    for name in (name for name in shifts_by_driver if name in people):
        _check_one_person(name, shifts_by_driver[name])
    _check_series(problem)
    if _has_traffic(problem) and any(link.gap_cost for link in problem.links):
        raise Misfit("a link's gap_cost is not supported in a problem with traffic")


def _check_shift(vehicle: Vehicle) -> None:
    """Checks that the vehicle's `leave_by` and `return_due` are not before its shift opens."""
    opens = vehicle.shift[0]
    for key in ("leave_by", "return_due"):
        if opens is not None and (time := getattr(vehicle, key)) is not None and time < opens:
            raise Misfit(f"vehicle {vehicle.id!r}: {key} is {time}, before its shift opens at {opens}")


def _check_combinations(problem: ProblemParts, vehicle: Vehicle) -> None:
    """Refuses the rules on people that can't be combined with this vehicle's traffic, its rests or its other breaks."""
    prefix, at_stop = f"vehicle {vehicle.id!r}:", {pause.at_stop for pause in vehicle.breaks}
    if len(at_stop) > 1:
        raise Misfit(f"{prefix} either all of its breaks or none must be at_stop")
    if True in at_stop and vehicle.rest:
        raise Misfit(f"{prefix} a break that is at_stop is not supported together with rest")
    if problem.weights.max_idle and vehicle.shift[0] is None:
        raise Misfit(f"{prefix} weights.max_idle needs a shift that opens at some time")
    if _has_traffic(problem):
        rules = {
            f"{prefix} waiting_cost": vehicle.waiting_cost,
            f"{prefix} a break's miss_cost": any(pause.miss_cost is not None for pause in vehicle.breaks),
            "weights.max_idle": problem.weights.max_idle,
        }
        if name := next((name for name, is_used in rules.items() if is_used), None):
            raise Misfit(f"{name} is not supported in a problem with traffic")


def _has_traffic(problem: ProblemParts) -> bool:
    return bool(problem.traffic) or any(profile.traffic for profile in problem.profiles.values())


def _check_names(problem: ProblemParts, drivers: set[str]) -> None:
    """Checks that `drivers` and each `cost_by_driver` name only these drivers, and that no driver has two entries."""
    seen = set[str]()
    for index, driver in enumerate(problem.drivers):
        if driver.id not in drivers:
            raise Misfit(f"drivers[{index}]: no vehicle has the driver {driver.id!r}{suggestion(driver.id, drivers)}")
        if driver.id in seen:
            raise Misfit(f"drivers[{index}]: the id {driver.id!r} comes twice")
        seen.add(driver.id)
    for visit in problem.visits:
        for name in visit.cost_by_driver or ():
            if name != OTHER_DRIVERS and name not in drivers:
                cause = f"no vehicle has the driver {name!r}{suggestion(name, drivers)}"
                raise Misfit(f"visit {visit.id!r}: cost_by_driver: {cause}")


def _check_one_person(name: str, shifts: list[Vehicle]) -> None:
    """Checks that each of one driver's vehicles is a single one, and that no two of their shifts overlap."""
    for vehicle in shifts:
        if vehicle.count is None or vehicle.count > 1:
            raise Misfit(f"vehicle {vehicle.id!r}: its count must be 1, since {name!r} drives it")

    def span(vehicle: Vehicle) -> tuple[float, float]:
        opens, closes = vehicle.shift
        return -math.inf if opens is None else opens, math.inf if closes is None else closes

    for first, second in itertools.pairwise(sorted((vehicle for vehicle in shifts if vehicle.count), key=span)):
        if span(second)[0] < span(first)[1]:
            raise Misfit(f"driver {name!r}: the shifts of the vehicles {first.id!r} and {second.id!r} overlap")


def _check_series(problem: ProblemParts) -> None:
    """Checks that each series names visits that exist, each of them once."""
    visits = {visit.id for visit in problem.visits} if problem.series else set()
    for index, series in enumerate(problem.series):
        for name, count in Counter(series.visits).items():
            if name not in visits:
                raise Misfit(f"series[{index}]: there is no visit {name!r}{suggestion(name, visits)}")
            if count > 1:
                raise Misfit(f"series[{index}]: the visit {name!r} comes twice")


def priced_people_key(problem: ProblemParts) -> str:
    """Returns the name of a key on people or soft links that gives this problem a cost, or "" if there is none."""
    vehicles = problem.vehicles
    is_priced = {
        "gap_cost": any(link.gap_cost for link in problem.links),
        "cost_by_driver": any(visit.cost_by_driver for visit in problem.visits),
        "driver_cost": any(series.driver_cost for series in problem.series),
        "a driver's overtime": any(driver.overtime for driver in problem.drivers),
        "return_due": any(vehicle.return_due is not None for vehicle in vehicles),
        "waiting_cost": any(vehicle.waiting_cost for vehicle in vehicles),
        "unused_cost": any(vehicle.unused_cost for vehicle in vehicles),
        "miss_cost": any(pause.miss_cost is not None for vehicle in vehicles for pause in vehicle.breaks),
    }
    is_priced |= {f"weights.{key}": bool(getattr(problem.weights, key)) for key in MAXIMA}
    return next((key for key, is_used in is_priced.items() if is_used), "")
