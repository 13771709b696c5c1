"""Collects the constraints on the times of a case's routes, as windows of events and lags between them.

An *event* is the start of a stop or a break, or a route's departure or return. A *lag* says that one event comes at
least so long after another. An upper bound is a negative lag in the opposite direction. A time is *stated* if the
solution gives it, and *open* otherwise. A *fact* is a start that has really happened: that of a lock with a `start`, or
a stated time, other than a return, that is no later than the solution's `now`. The *place* of a break is the leg that
it is on, and a *placing* gives a place to each of several breaks.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from sdtn_vrp._check.case import INFINITY, Case, Event, Times, exact, is_return, text
from sdtn_vrp._check.traffic import Drive
from sdtn_vrp._model import Break

Spans = list[tuple[Decimal, Decimal]]  # Each span is a lower and an upper bound, both included.
# The lag (a, b, least, reason) requires time[b] >= time[a] + least. `reason` words it for a message, and may be empty.
# In traffic `least` may be a `Drive`, which can be added to a time like a number.
Lag = tuple[Event, Event, Decimal | Drive, str]
# Each entry is a route's number, one of its breaks, and the break's place, which is the index of a leg. A skipped break
# has the place -1 if it is before the departure, and the number of legs if it is after the return.
Placing = list[tuple[int, Break, int]]
ANY_TIME = [(-INFINITY, INFINITY)]


class OnArrival(int):
    """An `OnArrival` is the place of a break that is taken at a stop after its leg's drive, and not before it."""


@dataclass(frozen=True)
class Rules:
    """`Rules` holds the constraints on the times of a case, and the times that are given."""

    # Every event has an entry, with its windows in order of their openings. An empty list means that no time will do.
    windows: dict[Event, Spans]
    legs: list[Lag]  # There is one lag for each of `Case.legs`, in the same order.
    lags: list[Lag]  # These come from links, hand-overs, limits on rides and durations, breaks and rests.
    stated: Times  # These are the solution's times, and the starts of locks, which take precedence.
    facts: frozenset[Event]  # No window of a fact is checked. Two facts need only be in their route's order.
    departures: Times  # These are the times at which vehicles leave stops, where a file gives them.


def stated_times(case: Case) -> Times:
    """Returns the times that the solution states for departures, returns, stops and breaks."""
    stated: list[tuple[Event, float | None]] = []
    for number, route in case.routes.items():
        stated += [((number, "start"), route.start), ((number, "end"), route.end)]
        stated += [(stop.id, stop.start) for stop in route.visits]
        stated += [((number, "break", stop.id), stop.start) for stop in route.breaks]
    return {event: exact(time) for event, time in stated if time is not None}


def _facts(case: Case, stated: Times) -> Times:
    """Returns the times of the facts. A return is never a fact, since more stops may yet be put before it."""
    stop_ids = (stop.id for route in case.routes.values() for stop in route.visits)
    locked_starts: Times = {}
    for name in stop_ids:
        if name in case.locks and (start := case.locks[name].start) is not None:
            locked_starts[name] = case.rounded(start)
    if (now := case.solution.now) is None:
        return locked_starts
    started = {event: time for event, time in stated.items() if time <= exact(now) and not is_return(event)}
    return started | locked_starts


def rules_of(case: Case) -> Rules:
    """Returns the rules of the case's routes, without those of breaks and rests. `with_breaks` adds the breaks."""
    stated, windows = stated_times(case), dict[Event, Spans]()
    facts = _facts(case, stated)
    for number, route in case.routes.items():
        opens, closes = case.bounds(case.vehicle(number).shift)
        # Facts may show that the vehicle left before its shift.
        first_leg = case.legs_of(number)[0]
        if first_leg.target in facts:
            opens = min(opens, case.last_departure(number, facts[first_leg.target]))
        opens = min(opens, facts.get(first_leg.origin, INFINITY))
        windows[number, "start"] = windows[number, "end"] = [(opens, closes)]
        if (leave_by := case.vehicle(number).leave_by) is not None:
            windows[number, "start"] = [(opens, min(closes, _latest_departure(case, number, leave_by)))]
        windows |= {stop.id: sorted(map(case.bounds, case.visits[stop.id].windows)) for stop in route.visits}
        if case.problem.setup_in_windows:
            # The problem's windows bound the start of the set-up, but an event is the start of the service.
            for leg in case.legs_of(number):
                if leg.setup:
                    windows[leg.target] = [(low + leg.setup, high + leg.setup) for low, high in windows[leg.target]]
    windows |= {event: ANY_TIME for event in facts if event in windows}
    legs: list[Lag] = [(leg.origin, leg.target, leg.lag(leg.service, leg.setup), "") for leg in case.legs]
    stops = (stop for route in case.routes.values() for stop in route.visits)
    departures: Times = {stop.id: exact(stop.departure) for stop in stops if stop.departure is not None}
    # A release narrows only an open time. `service.release_faults` checks the stated ones.
    for trip_start, _, earliest in releases(case):
        if trip_start not in stated and trip_start not in facts:
            windows[trip_start] = within(windows[trip_start], earliest, INFINITY)
    return Rules(windows, legs, _lags(case), stated | facts, frozenset(facts), departures)


def _latest_departure(case: Case, number: int, leave_by: float) -> Decimal:
    """Returns the vehicle's `leave_by`. If it has locked stops and that time is past, it may leave at `now` instead."""
    is_overdue = case.vehicle(number).locked and case.solution.now is not None and case.solution.now > leave_by
    return case.rounded(case.solution.now or 0 if is_overdue else leave_by)


def releases(case: Case) -> Iterator[tuple[Event, str, Decimal]]:
    """Yields, for each visit with a release, the event that starts its trip, its id, and that event's earliest time.

    A trip starts with the route's loading or with a reload, whose service may come before the release. If any lock of
    a vehicle has a `start`, the goods of its locked visits are on board already, so those visits are left out.
    """
    for number, route in case.routes.items():
        trip_start: Event = (number, "start")
        head_service = case.legs_of(number)[0].service
        has_facts = any(lock.start is not None for lock in case.vehicle(number).locked)
        for visit in (case.visits[stop.id] for stop in route.visits):
            if visit.id in case.reloads:
                trip_start, head_service = visit.id, case.rounded(visit.service)
            elif visit.release is not None and not (has_facts and visit.id in case.locks):
                yield trip_start, visit.id, case.rounded(visit.release) - head_service


def _lags(case: Case) -> list[Lag]:
    """Returns the lags of links, ride limits, hand-overs and limits on the duration of a route."""
    lags: list[Lag] = []
    for link in (link for link in case.links if link.gap_cost is None):
        first, second = link.first, link.second
        low, high = case.bounds((link.min_gap, link.max_gap))
        lags.append((first, second, low, f"{second} must start at least {text(low)} after {first}"))
        lags.append((second, first, -high, f"{second} must start at most {text(high)} after {first}"))
    for shipment in case.shipments:
        limit, service = case.bounds((None, shipment.max_ride))[1], case.rounded(case.visits[shipment.pickup].service)
        reason = (
            f"the ride from {shipment.pickup} to {shipment.delivery} may last at most {text(limit)} "
            f"after a service of {text(service)}"
        )
        # The limit counts from the end of the pickup's service.
        lags.append((shipment.delivery, shipment.pickup, -limit - service, reason))
    for pickup, drop, collect in case.handovers:
        reason = f"{collect} collects {pickup}, so must wait for the end of its drop at {drop}"
        lags.append((drop, collect, case.rounded(case.visits[drop].service), reason))
    for number in case.routes:
        limit = case.bounds((None, case.vehicle(number).max_duration))[1]
        reason = f"{case.route_label(number)} may last at most {text(limit)}"
        lags.append(((number, "end"), (number, "start"), -limit, reason))
    # A case that is cut to one route still has the links and shipments that lead to other routes.
    stops = {stop.id for route in case.routes.values() for stop in route.visits}
    return [lag for lag in lags if lag[2].is_finite() and all(end in stops for end in lag[:2] if isinstance(end, str))]


def with_breaks(case: Case, rules: Rules, placing: Placing) -> Rules:
    """Returns the rules with the windows and lags of the placed breaks added.

    Breaks on one leg follow each other in the order of `placing`.
    """
    windows, lags = dict(rules.windows), list(rules.lags)
    # This maps a route's number and a place to the last break added there, that break's duration, and the total
    # duration of the breaks there.
    last_break: dict[tuple[int, int], tuple[Event, Decimal, Decimal]] = {}
    driven_legs: set[tuple[int, int]] = set()  # On these legs in traffic, a break after the drive has been added.
    for number, pause, place in placing:
        event, start, end = (number, "break", pause.id), (number, "start"), (number, "end")
        legs, name, duration = case.legs_of(number), case.label(event), case.rounded(pause.duration)
        is_missed = pause.miss_cost is not None and place >= len(legs)
        windows[event] = ANY_TIME if event in rules.facts or is_missed else sorted(map(case.bounds, pause.windows))
        if pause.after is not None and not is_missed:
            low, high = case.bounds((pause.after[0] or 0, pause.after[1]))
            lags.append((start, event, low, f"{name} must start at least {text(low)} after the departure"))
            lags.append((event, start, -high, f"{name} must start at most {text(high)} after the departure"))
        if place < 0:
            lags.append((event, start, duration, f"{name} must be over before the departure"))
            continue
        if place >= len(legs):
            lags.append((end, event, Decimal(0), f"{name} must follow the return"))
            continue
        leg = legs[place]
        target = case.label(leg.target)
        previous, previous_duration, break_time = last_break.get((number, place), (leg.origin, leg.service, Decimal(0)))
        last_break[number, place] = event, duration, break_time + duration
        if case.takes_breaks_at_stops(number):
            # The drive is not interrupted, so it is part of the lag to the break or of the lag from it.
            to_break: Decimal | Drive = previous_duration
            if isinstance(place, OnArrival) and (number, place) not in driven_legs:
                driven_legs.add((number, place))
                to_break = leg.lag(previous_duration, Decimal(0))
            to_target = duration + leg.setup if (number, place) in driven_legs else leg.lag(duration, leg.setup)
            reason = f"{name} is taken at a stop, before or after the drive to {target}"
            reason = reason if pause.at_stop else f"in traffic {reason}"
            lags += [(previous, event, to_break, reason), (event, leg.target, to_target, reason)]
        else:
            # The break may interrupt the drive. It lies between the leg's ends, and makes the leg longer.
            lags.append((previous, event, previous_duration, f"{name} must wait for the end of {case.label(previous)}"))
            next_work = f"the set-up of {target}" if leg.setup else target
            reason = f"{name} lasts {text(duration)}, and must be over before {next_work}"
            lags.append((event, leg.target, duration + leg.setup, reason))
            needed = leg.delay + break_time + duration
            reason = f"with the break {pause.id}, {target} comes at least {text(needed)} after {case.label(leg.origin)}"
            lags.append((leg.origin, leg.target, needed, reason))
    return replace(rules, windows=windows, lags=[lag for lag in lags if lag[2].is_finite()])


def pinned(rules: Rules) -> Rules:
    """Returns rules without stated times, in which each time that was stated is its event's only window.

    Lags between two events that were both stated are dropped, so the result's `legs` need not match `Case.legs`.
    """

    def with_an_open_end(lags: list[Lag]) -> list[Lag]:
        return [lag for lag in lags if lag[0] not in rules.stated or lag[1] not in rules.stated]

    windows = rules.windows | {event: [(time, time)] for event, time in rules.stated.items()}
    legs, lags = with_an_open_end(rules.legs), with_an_open_end(rules.lags)
    return replace(rules, windows=windows, legs=legs, lags=lags, stated={})


def within(spans: Spans, low: Decimal, high: Decimal) -> Spans:
    """Returns the parts of the spans that lie between `low` and `high`."""
    return [(max(a, low), min(b, high)) for a, b in spans if a <= high and low <= b]
