"""A problem in integer ticks and indices, before any of its optional rules. May import the model."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal

from sdtn_vrp._base.records import UNBOUNDED, TickSpan, TickWindows
from sdtn_vrp._base.travel import Travel
from sdtn_vrp._model import Problem, Span, Visit
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.words import labelled

_SHOWN_WINDOWS = 4
_GUARD = 1e-7  # This much of a tick keeps the error of floats from pushing a value across a rounding boundary.


@dataclass(frozen=True, eq=False)
class Scale:
    """Converts between the user's units and ticks."""

    scale: int  # One unit has this many ticks.
    bias: float  # It is added before a value is cut down to a whole tick.

    @staticmethod
    def for_problem(problem: Problem) -> "Scale":
        return Scale(10**problem.decimals, _GUARD + (0.5 if problem.rounding == "nearest" else 0))

    def of(self, value: float) -> int:
        """Returns the value in ticks."""
        if isinstance(value, int):
            return int(value * self.scale)
        return int((Decimal(repr(value)) * self.scale + Decimal(repr(self.bias))).to_integral_value(ROUND_FLOOR))

    def limit(self, value: float | None) -> int:
        """Returns an upper limit in ticks, where None is no limit."""
        return UNBOUNDED if value is None else self.of(value)

    def span(self, span: Span) -> TickSpan:
        return -UNBOUNDED if span[0] is None else self.of(span[0]), self.limit(span[1])

    def units(self, ticks: int) -> float:
        """Returns so many ticks in the user's units."""
        whole, rest = divmod(int(ticks), self.scale)
        return float(int(ticks) / self.scale) if rest else int(whole)


@dataclass(frozen=True, eq=False)
class BaseTicks(Scale):
    """The stops and the vehicles of a problem.

    The stops are the problem's own visits, then the stops at reloads, and then the relays at transfer points. The
    index of a vehicle is called its `kind`, since one with a `count` stands for many.
    """

    problem: Problem
    index: Mapping[str, int]  # It has the index of each of the problem's own visits by its id.
    first_reload: int  # This is the number of those visits.
    first_relay: int

    # These go by stop. A service is the least that any vehicle needs, and windows allow for any set-up.
    visits: tuple[Visit, ...]
    location: tuple[int, ...]
    service: tuple[int, ...]
    windows: tuple[TickWindows, ...]

    # These go by vehicle.
    count: tuple[int, ...]  # It is no more than the visits could need.
    shifts: tuple[TickSpan, ...]
    departures: tuple[TickSpan, ...]  # They are the shifts, unless the day is under way.
    travels: tuple[Travel, ...]

    @property
    def reload_stops(self) -> range:
        return range(self.first_reload, self.first_relay)

    def surplus(self) -> dict[int, int]:
        """Returns by vehicle how many beyond its `count` drive empty. No visit needs them, so they only add a cost."""
        vehicles = enumerate(self.problem.vehicles)
        extra = {kind: (vehicle.count or 0) - self.count[kind] for kind, vehicle in vehicles if vehicle.drives_empty}
        return {kind: count for kind, count in extra.items() if count}

    def leg(self, kind: int, origin: int | None, target: int | None) -> tuple[int, int]:
        """Returns the locations of two stops. None stands for the vehicle's departure or its return."""
        vehicle, nowhere = self.problem.vehicles[kind], self.travels[kind].nowhere
        here = vehicle.start if origin is None else self.location[origin]
        there = vehicle.end if target is None else self.location[target]
        return nowhere if here is None else here, nowhere if there is None else there

    def clock(self, ticks: int) -> str:
        """Returns a point in time as people read it."""
        time = self.units(ticks)
        return clock_of(self.problem).text(time) if self.problem.time_unit else str(time)

    def starts_in(self, windows: TickWindows) -> str:
        """Returns words such as "from 08:00 to 09:00 or at 14:00"."""

        def words(low: int, high: int) -> str:
            if low in (-UNBOUNDED, high):
                return f"{'at' if low == high else 'by'} {self.clock(high)}"
            return f"from {self.clock(low)}" + ("" if high == UNBOUNDED else f" to {self.clock(high)}")

        more = [f"in {len(windows) - _SHOWN_WINDOWS} later windows"] if len(windows) > _SHOWN_WINDOWS else []
        return " or ".join([*(words(*window) for window in windows[:_SHOWN_WINDOWS]), *more])

    def visit_label(self, *stops: int) -> str:
        what = "transfer point" if all(stop >= self.first_relay for stop in stops) else "visit"
        what = "reload" if all(stop in self.reload_stops for stop in stops) else what
        return labelled(what, *(self.visits[stop].id for stop in stops))

    def vehicle_label(self, kind: int) -> str:
        return labelled("vehicle", self.problem.vehicles[kind].id)
