"""The times under some rules: those that are stated, the earliest for the others, and what is wrong with them."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from sdtn_vrp._check.case import ENDLESS, Case, Event, Times, text
from sdtn_vrp._check.rules import Lag, Rules, pinned, within
from sdtn_vrp._check.traffic import Drive, hopeless_until

_LONG_AGO = Decimal(-(10**20))
_SWEEPS = 50  # A cycle through traffic may creep on for long, and any sweep leaves valid bounds.


def _slack(case: Case, times: Times) -> Decimal:
    """What floating point may have done to a stated time."""
    largest = max((abs(time) for time in times.values() if time > _LONG_AGO / 2), default=Decimal(0))
    return case.tick / 1000 + largest / 10**15


def earliest(case: Case, rules: Rules) -> tuple[Times, str]:
    """Sweeps until nothing moves. Also returns what makes the routes impossible, if anything does."""
    windows, slack = rules.windows, _slack(case, rules.stated)
    for event in (event for event, allowed in windows.items() if not allowed):
        return {}, f"{case.label(event)} is outside its windows"
    times = {event: max(allowed[0][0], _LONG_AGO) for event, allowed in windows.items()} | rules.stated
    legs = case.legs if rules.departures else ()
    ready = {
        leg.target: rules.departures[leg.origin] + leg.lag(Decimal(0), leg.setup)
        for leg in legs
        if leg.origin in rules.departures
    }
    free = [lag for lag in rules.legs + rules.lags if lag[1] not in rules.stated]
    quiet = 0  # sweeps since an event last crossed a gap; each takes in at least one more lag on every path
    raisers, noise = dict[Event, Lag](), case.tick / 10**15 * case.has_traffic
    while True:
        moved, quiet, culprit = None, quiet + 1, ""
        for a, b, least, rule in free:
            time = max(times[a] + least, ready.get(b, _LONG_AGO))
            if time > times[b] + noise:
                start = next((max(low, time) for low, high in windows[b] if time <= high + slack), None)
                if start is None:
                    cause = f", since {rule}" if rule else ""
                    return times, f"{case.label(b)} cannot be before {text(time)}{cause}, which is too late"
                times[b], moved, culprit, raisers[b] = start, b, rule or culprit, (a, b, least, rule)
                quiet = 0 if start > time else quiet
        if moved is None:
            return times, ""
        if quiet > len(rules.lags) + 2 and culprit:
            event, later = _skip(case, raisers, moved, times) if case.has_traffic else (moved, ENDLESS)
            if later > -_LONG_AGO:
                return times, f"no schedule fits the routes: {culprit}"
            ready[event], quiet = max(later, ready.get(event, later)), 0


def latest(case: Case, rules: Rules) -> Times:
    """Returns for each event a time that no schedule passes. The rules must have a schedule, and no stated times."""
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


def _skip(case: Case, raisers: dict[Event, Lag], event: Event, times: Times) -> tuple[Event, Decimal]:
    """An event on the cycle that keeps raising this one, and the time before which that cycle can't hold."""
    path: dict[Event, Decimal | Drive] = {}
    while event in raisers and event not in path:
        path[event], event = raisers[event][2], raisers[event][0]
    if event not in path:
        return event, times[event]
    return event, hopeless_until(list(path.values())[list(path).index(event) :][::-1], times[event])


def _after(time: Decimal, least: Decimal | Drive) -> Decimal:
    """A stated time may lie between two ticks."""
    return least.unrounded(time) if isinstance(least, Drive) else time + least


def faults(case: Case, rules: Rules, times: Times) -> Iterator[str]:
    slack = _slack(case, times)
    for event, allowed in rules.windows.items():
        if not any(low - slack <= times[event] <= high + slack for low, high in allowed):
            limit = "the shift" if len(event) == 2 and not isinstance(event, str) else "its windows"
            yield f"{case.label(event)} is at {text(times[event])}, outside {limit}"
    for leg, (*_, least, _) in zip(case.legs, rules.legs, strict=True):
        done = times[leg.origin] + leg.service
        leaves = rules.departures.get(leg.origin, done)
        if leaves + slack < done:
            yield f"{case.label(leg.origin)} is left at {text(leaves)}, but its service lasts until {text(done)}"
        least = Decimal(0) if rules.facts.issuperset((leg.origin, leg.target)) else least
        if times[leg.target] + slack < (arrival := _after(times[leg.origin] + max(leaves - done, Decimal(0)), least)):
            cause = f", since {case.label(leg.origin)} is left at {text(leaves)}" if leaves > done + slack else ""
            found = f"{case.label(leg.target)} is at {text(times[leg.target])}"
            yield f"{found}, but cannot be before {text(arrival)}{cause}"
    for a, b, least, rule in rules.lags:
        if times[b] + slack < _after(times[a], least) and not rules.facts.issuperset((a, b)):
            yield f"{rule}, but the times are {text(min(times[a], times[b]))} and {text(max(times[a], times[b]))}"


def shortened(case: Case, rules: Rules, times: Times, first: int = 0) -> Times:
    """From a valid earliest schedule: each route that is paid for its duration as short as the stated times and the
    lateness allow. Those that pay most go first, counting from this one.
    """
    paid = sorted(
        (k for k in case.routes if case.vehicle(k).duration_cost), key=lambda k: -case.vehicle(k).duration_cost
    )
    paid = [k for k in paid[first:] + paid[:first] if not {(k, "start"), (k, "end")} <= rules.stated.keys()]
    if not paid:
        return times
    rules = pinned(rules)
    windows = rules.windows
    for name in (stop.id for route in case.routes.values() for stop in route.visits):
        windows[name] = within(windows[name], -ENDLESS, max(case.bounds((None, case.visits[name].due))[1], times[name]))
    for number in paid:
        start, end = (number, "start"), (number, "end")
        rules = replace(rules, lags=[*rules.lags, (end, start, -_least_gap(case, rules, start, end), "it is paid")])
    return earliest(case, rules)[0]


def _least_gap(case: Case, rules: Rules, start: Event, end: Event) -> Decimal:
    """The start is put off as far as the current windows allow, and then a tick more, until no schedule is left."""
    paths, moved, least = {start: Decimal(0)}, True, ENDLESS
    while moved:
        moved = False
        for a, b, delay, _ in rules.legs + rules.lags:
            if a in paths and paths[a] + delay > paths.get(b, -ENDLESS) + case.tick / 1000:
                paths[b], moved = paths[a] + delay, True
    while True:
        times, obstacle = earliest(case, rules)
        if obstacle:
            return least
        closes = {
            event: next((b for _, b in rules.windows[event] if times[event] <= b), times[event]) for event in paths
        }
        leaves = min(closes[event] - path for event, path in paths.items())
        least = min(least, max(times[end] - leaves, paths.get(end, -ENDLESS)))
        if least == paths.get(end):
            return least
        later = within(rules.windows[start], max(leaves, times[start]) + case.tick, ENDLESS)
        rules = replace(rules, windows=rules.windows | {start: later})
