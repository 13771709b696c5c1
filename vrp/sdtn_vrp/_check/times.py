"""Computes the earliest and the latest times under a set of `Rules`, and finds the faults of given times.

A *lag* (a, b, least, reason) requires time[b] >= time[a] + least. A time is *stated* if the solution gives it, and
*open* otherwise. A *sweep* applies every lag once, as in the Bellman-Ford algorithm. A *tick* is one unit of the last
decimal that the problem keeps. In traffic `least` may be a `Drive`, which can be added to a time or subtracted from
one.
"""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from sdtn_vrp._check.case import INFINITY, Case, Event, Times, text
from sdtn_vrp._check.rules import Lag, Rules, pinned, within
from sdtn_vrp._check.traffic import Drive, infeasible_until

_LONG_AGO = Decimal(-(10**20))  # This finite time stands in for the earliest time of an event with no lower bound.
# `latest` stops after this many sweeps, and one more for each of `Rules.lags`. A cycle through traffic may converge
# very slowly, and the bounds are valid after any number of sweeps.
_SWEEPS = 50


def _tolerance(case: Case, times: Times) -> Decimal:
    """Returns the error that is allowed for in these times, since a solution states them as floats."""
    largest = max((abs(time) for time in times.values() if time > _LONG_AGO / 2), default=Decimal(0))
    return case.tick / 1000 + largest / 10**15


def earliest(case: Case, rules: Rules) -> tuple[Times, str]:
    """Returns the stated times with the earliest for all other events, and a fault if there is no such schedule.

    The fault is "" on success, and otherwise the times are not a schedule. A stated time never moves, so its windows
    and the lags that lead to it are left for `faults` to check.
    """
    windows, tolerance = rules.windows, _tolerance(case, rules.stated)
    for event, spans in windows.items():
        if not spans:
            return {}, f"{case.label(event)} is outside its windows"
    times = {event: max(spans[0][0], _LONG_AGO) for event, spans in windows.items()} | rules.stated
    lower_bounds: Times = {}  # These come from stated departures from stops, and from cycles in traffic.
    if rules.departures:
        for leg in case.legs:
            if leg.origin in rules.departures:
                lower_bounds[leg.target] = rules.departures[leg.origin] + leg.lag(Decimal(0), leg.setup)
    lags_to_open = [lag for lag in rules.legs + rules.lags if lag[1] not in rules.stated]
    # This counts the sweeps since an event last jumped to a later window. The legs are in route order, so one sweep
    # follows any run of them, and takes in at least one more of `rules.lags` on every path. Times that still rise after
    # more sweeps than there are such lags are therefore on a cycle.
    sweeps_since_jump = 0
    raised_by: dict[Event, Lag] = {}
    negligible = case.tick / 10**15 if case.has_traffic else Decimal(0)
    while True:
        last_raised, last_reason = None, ""
        sweeps_since_jump += 1
        for a, b, least, reason in lags_to_open:
            time = max(times[a] + least, lower_bounds.get(b, _LONG_AGO))
            if time > times[b] + negligible:
                start = next((max(low, time) for low, high in windows[b] if time <= high + tolerance), None)
                if start is None:
                    cause = f", since {reason}" if reason else ""
                    return times, f"{case.label(b)} cannot be before {text(time)}{cause}, which is too late"
                times[b], raised_by[b] = start, (a, b, least, reason)
                last_raised, last_reason = b, reason or last_reason
                if start > time:
                    sweeps_since_jump = 0
        if last_raised is None:
            return times, ""
        if sweeps_since_jump > len(rules.lags) + 2 and last_reason:
            # A cycle of constant lags can never hold. In traffic it may hold later, when its drives are quicker.
            event, later = last_raised, INFINITY
            if case.has_traffic:
                event, later = _skip_cycle(raised_by, last_raised, times)
            if later > -_LONG_AGO:  # The cycle can't hold at any real time.
                return times, f"no schedule fits the routes: {last_reason}"
            lower_bounds[event] = max(later, lower_bounds.get(event, later))
            sweeps_since_jump = 0


def latest(case: Case, rules: Rules) -> Times:
    """Returns an upper bound on the time of each event, which may be infinite, and need not be tight.

    The rules must have a schedule, and no stated times (see `pinned`).
    """
    times = {event: max(high for _, high in spans) for event, spans in rules.windows.items()}
    lags = [*reversed(rules.legs), *rules.lags]
    for _ in range(_SWEEPS + len(rules.lags)):
        has_moved = False
        for a, b, least, _ in lags:
            if times[b].is_finite() and (time := times[b] - least) < times[a] - case.tick / 1000:
                times[a] = max((min(high, time) for low, high in rules.windows[a] if low <= time), default=time)
                has_moved = True
        if not has_moved:
            break
    return times


def _skip_cycle(raised_by: dict[Event, Lag], event: Event, times: Times) -> tuple[Event, Decimal]:
    """Returns an event on the cycle of lags that keeps raising `event`, and a time before which that cycle can't hold.

    `raised_by` has the lag that last raised each event. If those lags lead back to no cycle, the result is the event at
    which they end, with its present time.
    """
    path: dict[Event, Decimal | Drive] = {}  # Going backwards, this has each event with the lag that raised it.
    while event in raised_by and event not in path:
        predecessor, _, least, _ = raised_by[event]
        path[event] = least
        event = predecessor
    if event not in path:
        return event, times[event]
    backward_cycle = list(path.values())[list(path).index(event) :]
    return event, infeasible_until(backward_cycle[::-1], times[event])


def _after(time: Decimal, least: Decimal | Drive) -> Decimal:
    """Returns `time + least` without rounding a drive up, since a stated time may lie between two ticks."""
    return least.unrounded(time) if isinstance(least, Drive) else time + least


def faults(case: Case, rules: Rules, times: Times) -> Iterator[str]:
    """Yields a fault for each event outside its windows, and each leg or lag that these times violate.

    It also checks the times at which a file says that vehicles leave stops. Lags between two of `rules.facts`, the
    starts that have really happened, are not checked. `rules.legs` must match `case.legs`, so the rules must not come
    from `pinned`.
    """
    tolerance = _tolerance(case, times)
    for event, spans in rules.windows.items():
        if not any(low - tolerance <= times[event] <= high + tolerance for low, high in spans):
            is_departure_or_return = len(event) == 2 and not isinstance(event, str)
            limit = "the shift" if is_departure_or_return else "its windows"
            yield f"{case.label(event)} is at {text(times[event])}, outside {limit}"
    for leg, (_, _, least, _) in zip(case.legs, rules.legs, strict=True):
        service_end = times[leg.origin] + leg.service
        departure = rules.departures.get(leg.origin, service_end)
        if departure + tolerance < service_end:
            origin = case.label(leg.origin)
            yield f"{origin} is left at {text(departure)}, but its service lasts until {text(service_end)}"
        if rules.facts.issuperset((leg.origin, leg.target)):
            least = Decimal(0)  # Two facts need only be in order.
        wait = max(departure - service_end, Decimal(0))
        earliest_start = _after(times[leg.origin] + wait, least)
        if times[leg.target] + tolerance < earliest_start:
            has_waited = departure > service_end + tolerance
            cause = f", since {case.label(leg.origin)} is left at {text(departure)}" if has_waited else ""
            target = case.label(leg.target)
            yield f"{target} is at {text(times[leg.target])}, but cannot be before {text(earliest_start)}{cause}"
    for a, b, least, reason in rules.lags:
        if times[b] + tolerance < _after(times[a], least) and not rules.facts.issuperset((a, b)):
            yield f"{reason}, but the times are {text(min(times[a], times[b]))} and {text(max(times[a], times[b]))}"


def shortened(case: Case, rules: Rules, times: Times, first: int = 0) -> Times:
    """Returns a schedule in which each route with a `duration_cost` is as short as it can be made.

    The rules must have no traffic, and `times` must be their valid earliest schedule. Stated times stay, and no visit
    gets more lateness than it has in `times`. The routes are shortened one after another, in order of falling
    `duration_cost`. That order is rotated to begin at the index `first`.
    """
    paid_routes = [k for k in case.routes if case.vehicle(k).duration_cost]
    paid_routes.sort(key=lambda k: -case.vehicle(k).duration_cost)
    rotated = paid_routes[first:] + paid_routes[:first]
    to_shorten = [k for k in rotated if (k, "start") not in rules.stated or (k, "end") not in rules.stated]
    if not to_shorten:
        return times
    rules = pinned(rules)
    for name in (stop.id for route in case.routes.values() for stop in route.visits):
        due = case.bounds((None, case.visits[name].due))[1]
        rules.windows[name] = within(rules.windows[name], -INFINITY, max(due, times[name]))
    for number in to_shorten:
        start, end = (number, "start"), (number, "end")
        duration = _least_duration(case, rules, start, end)
        rules = replace(rules, lags=[*rules.lags, (end, start, -duration, "it is paid")])
    return earliest(case, rules)[0]


def _least_duration(case: Case, rules: Rules, start: Event, end: Event) -> Decimal:
    """Returns the least time from `start` to `end` in any schedule. The rules must have no traffic.

    Each round takes the earliest schedule, and delays `start` as far as it can with every event in the window that it
    is in. The next round makes `start` a tick later than that. The rounds stop when no schedule is left, or when the
    duration equals the longest path of lags from `start` to `end`, which no schedule can beat.
    """
    # Find the longest path of lags from `start` to each event that it leads to.
    paths, has_moved = {start: Decimal(0)}, True
    while has_moved:
        has_moved = False
        for a, b, delay, _ in rules.legs + rules.lags:
            if a in paths and paths[a] + delay > paths.get(b, -INFINITY) + case.tick / 1000:
                paths[b], has_moved = paths[a] + delay, True
    least = INFINITY
    while True:
        times, fault = earliest(case, rules)
        if fault:
            return least
        window_ends = {
            event: next((high for _, high in rules.windows[event] if times[event] <= high), times[event])
            for event in paths
        }
        latest_start = min(window_ends[event] - path for event, path in paths.items())
        least = min(least, max(times[end] - latest_start, paths.get(end, -INFINITY)))
        if least == paths.get(end):
            return least
        later_windows = within(rules.windows[start], max(latest_start, times[start]) + case.tick, INFINITY)
        rules = replace(rules, windows=rules.windows | {start: later_windows})
