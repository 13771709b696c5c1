"""A problem in integer ticks and indices, before any of its optional rules. May import the model.

A *tick* is the integer unit of time and distance. A *stop* is a visit, a stop at a reload, or a *relay*, which is one
shipment's drop or collection at a transfer point.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal

from sdtn_vrp._base.records import UNBOUNDED, TickSpan, TickWindows
from sdtn_vrp._base.travel import Travel
from sdtn_vrp._model import Problem, Span, Visit
from sdtn_vrp._model.dates import clock_of
from sdtn_vrp._model.words import labelled

_SHOWN_WINDOWS = 4  # A message lists at most this many windows, and only counts the rest.
# This fraction of a tick is added before rounding down, so that floating-point error does not lose a whole tick.
_GUARD = 1e-7


@dataclass(frozen=True, eq=False)
class Scale:
    """Converts between the user's units and ticks."""

    scale: int  # One of the user's units has this many ticks.
    bias: float  # This fraction of a tick is added before rounding down. About 0.5 rounds to the nearest tick.

    @staticmethod
    def for_problem(problem: Problem) -> "Scale":
        return Scale(10**problem.decimals, _GUARD + (0.5 if problem.rounding == "nearest" else 0))

    def of(self, value: float) -> int:
        """Converts a value in the user's units to ticks, with the problem's rounding."""
        if isinstance(value, int):
            return int(value * self.scale)
        return int((Decimal(repr(value)) * self.scale + Decimal(repr(self.bias))).to_integral_value(ROUND_FLOOR))

    def limit(self, value: float | None) -> int:
        """Converts an upper limit to ticks. None means no limit, and gives UNBOUNDED."""
        return UNBOUNDED if value is None else self.of(value)

    def span(self, span: Span) -> TickSpan:
        """Converts a span to ticks. An end that is None gives -UNBOUNDED or UNBOUNDED."""
        return -UNBOUNDED if span[0] is None else self.of(span[0]), self.limit(span[1])

    def units(self, ticks: int) -> float:
        """Converts ticks to the user's units. The result is an int if it is a whole number."""
        whole, remainder = divmod(int(ticks), self.scale)
        return float(int(ticks) / self.scale) if remainder else int(whole)


@dataclass(frozen=True, eq=False)
class BaseTicks(Scale):
    """Holds the stops and the vehicles of a problem, in ticks.

    The stops are numbered with the problem's visits first, then the stops at reloads, and then the relays. An index
    into the problem's `vehicles` is called a *kind*, since an entry with a `count` stands for many vehicles.
    """

    problem: Problem
    index: Mapping[str, int]  # Maps the id of each of the problem's visits to its index as a stop.
    first_reload: int  # The stops at reloads begin at this index, which is also the number of the problem's visits.
    first_relay: int  # The relays begin at this index.

    # These are indexed by stop. A service time is the least that any vehicle needs. The windows bound the start of the
    # service, and are wide enough for any set-up that may come before it.
    visits: tuple[Visit, ...]
    location: tuple[int, ...]
    service: tuple[int, ...]
    windows: tuple[TickWindows, ...]

    # These are indexed by kind.
    count: tuple[int, ...]  # The number of vehicles of a kind is capped at the number that the visits could need.
    shifts: tuple[TickSpan, ...]
    # A vehicle departs in this span. That is its shift, unless it has locked stops or the plan is already being driven.
    departures: tuple[TickSpan, ...]
    travels: tuple[Travel, ...]

    @property
    def reload_stops(self) -> range:
        return range(self.first_reload, self.first_relay)

    def surplus_vehicles(self) -> dict[int, int]:
        """Returns, for each kind with `drives_empty`, how many vehicles it has beyond the capped `count`, if any.

        No visit needs those vehicles, so they only add the cost of their empty routes.
        """
        vehicles = enumerate(self.problem.vehicles)
        extra = {kind: (vehicle.count or 0) - self.count[kind] for kind, vehicle in vehicles if vehicle.drives_empty}
        return {kind: count for kind, count in extra.items() if count}

    def leg(self, kind: int, origin: int | None, target: int | None) -> tuple[int, int]:
        """Returns the locations at the two ends of the leg from stop `origin` to stop `target`.

        None stands for the vehicle's departure or its return. The open end of a route has the location
        `Travel.nowhere`.
        """
        vehicle, nowhere = self.problem.vehicles[kind], self.travels[kind].nowhere
        here = vehicle.start if origin is None else self.location[origin]
        there = vehicle.end if target is None else self.location[target]
        return nowhere if here is None else here, nowhere if there is None else there

    def clock(self, ticks: int) -> str:
        """Formats a point in time: as a clock time if the problem has a `time_unit`, and otherwise as a number."""
        time = self.units(ticks)
        return clock_of(self.problem).text(time) if self.problem.time_unit else str(time)

    def describe_windows(self, windows: TickWindows) -> str:
        """Describes the windows for a message, in words such as "from 08:00 to 09:00 or at 14:00"."""

        def words(low: int, high: int) -> str:
            if low in (-UNBOUNDED, high):
                return f"{'at' if low == high else 'by'} {self.clock(high)}"
            return f"from {self.clock(low)}" + ("" if high == UNBOUNDED else f" to {self.clock(high)}")

        phrases = [words(*window) for window in windows[:_SHOWN_WINDOWS]]
        if len(windows) > _SHOWN_WINDOWS:
            phrases.append(f"in {len(windows) - _SHOWN_WINDOWS} later windows")
        return " or ".join(phrases)

    def visit_label(self, *stops: int) -> str:
        """Names these stops for a message, as reloads or transfer points if all are such, and otherwise as visits."""
        noun = "transfer point" if all(stop >= self.first_relay for stop in stops) else "visit"
        noun = "reload" if all(stop in self.reload_stops for stop in stops) else noun
        return labelled(noun, *(self.visits[stop].id for stop in stops))

    def vehicle_label(self, kind: int) -> str:
        return labelled("vehicle", self.problem.vehicles[kind].id)
