"""The times at a visit that depend on the route: its service by the vehicle's type, and its set-up."""

from collections.abc import Callable

from sdtn_vrp._model import Problem
from sdtn_vrp._model.records import times_for


class Services:
    """The tables go by the vehicle's type, and then by visit. They are empty unless such times `vary`."""

    def __init__(self, problem: Problem, of: Callable[[float], int]) -> None:
        special = [v for v in problem.visits if v.setup or v.service_by_type or v.setup_by_type]
        named = {name for visit in special for name in (*(visit.service_by_type or ()), *(visit.setup_by_type or ()))}
        types = [vehicle.type if vehicle.type in named else None for vehicle in problem.vehicles]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(types if special else ()))}
        self.vary = bool(numbers)
        self.type_of = [numbers.get(name, 0) for name in types]
        times = [[times_for(visit, name) for visit in problem.visits] for name in numbers]
        self.service, self.setup = ([[of(own[k]) for own in row] for row in times] for k in range(2))

    def longest(self, visit: int) -> tuple[int, int]:
        """Its service and its set-up, on any vehicle."""
        service, setup = (max(row[visit] for row in table) for table in (self.service, self.setup))
        return service, setup
