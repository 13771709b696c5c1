"""All that the times of some routes must obey."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal

from sdtn_vrp._check.case import ENDLESS, Case, Event, Times, exact, text
from sdtn_vrp._check.traffic import Drive
from sdtn_vrp._model import Break
from sdtn_vrp._model.records import traffic_for

Spans = list[tuple[Decimal, Decimal]]
Lag = tuple[Event, Event, Decimal | Drive, str]  # (a, b, least, rule) for b >= a + least
Placing = list[
    tuple[int, Break, int]
]  # a route, its break, and the visits before that: -1 or one more if it is skipped
ANY_TIME = [(-ENDLESS, ENDLESS)]


class OnArrival(int):
    """The place of a break in traffic that is taken at the end of its leg, and not at its start."""


@dataclass(frozen=True)
class Rules:
    windows: dict[Event, Spans]
    legs: list[Lag]
    lags: list[Lag]  # links, limits and breaks
    stated: Times
    facts: frozenset[Event]  # what has happened. No rule among facts is judged
    departures: Times  # from visits, where a file gives them


def stated_times(case: Case) -> Times:
    stated: list[tuple[Event, float | None]] = []
    for number, route in case.routes.items():
        stated += [((number, "start"), route.start), ((number, "end"), route.end)]
        stated += [(stop.id, stop.start) for stop in route.visits]
        stated += [((number, "break", stop.id), stop.start) for stop in route.breaks]
    return {event: exact(time) for event, time in stated if time is not None}


def _facts(case: Case, stated: Times) -> Times:
    """A return is never one, since more work may yet come before it."""
    now, stops = case.solution.now, (stop.id for route in case.routes.values() for stop in route.visits)
    facts: Times = {
        n: case.rounded(start) for n in stops if n in case.locks and (start := case.locks[n].start) is not None
    }
    if now is None:
        return facts
    return {event: time for event, time in stated.items() if time <= exact(now) and event[1:] != ("end",)} | facts


def rules_of(case: Case) -> Rules:
    """Without the breaks."""
    stated, windows = stated_times(case), dict[Event, Spans]()
    facts = _facts(case, stated)
    for number, route in case.routes.items():
        (opens, closes), first = case.bounds(case.vehicle(number).shift), case.legs_of(number)[0]
        opens = min(opens, case.last_departure(number, facts[first.target])) if first.target in facts else opens
        opens = min(opens, facts.get(first.origin, ENDLESS))
        windows[number, "start"] = windows[number, "end"] = [(opens, closes)]
        windows |= {stop.id: sorted(map(case.bounds, case.visits[stop.id].windows)) for stop in route.visits}
        for leg in (leg for leg in case.legs_of(number) if leg.setup and case.problem.setup_in_windows):
            windows[leg.target] = [(low + leg.setup, high + leg.setup) for low, high in windows[leg.target]]
    windows |= {event: ANY_TIME for event in facts if event in windows}
    legs: list[Lag] = [(leg.origin, leg.target, leg.lag(leg.service, leg.setup), "") for leg in case.legs]
    stops = (stop for route in case.routes.values() for stop in route.visits)
    departures: Times = {stop.id: exact(stop.departure) for stop in stops if stop.departure is not None}
    for head, _, low in releases(case):
        windows[head] = windows[head] if head in stated or head in facts else within(windows[head], low, ENDLESS)
    return Rules(windows, legs, _lags(case), stated | facts, frozenset(facts), departures)


def releases(case: Case) -> Iterator[tuple[Event, str, Decimal]]:
    """For each visit with a release: the start of its trip, its name, and the first time that this allows there.

    What is locked on a vehicle with a true start is on board.
    """
    for number, route in case.routes.items():
        head: Event = (number, "start")
        service, has_facts = Decimal(0), any(lock.start is not None for lock in case.vehicle(number).locked)
        for visit in (case.visits[stop.id] for stop in route.visits):
            if visit.id in case.reloads:
                head, service = visit.id, case.rounded(visit.service)
            elif visit.release is not None and not (has_facts and visit.id in case.locks):
                yield head, visit.id, case.rounded(visit.release) - service


def _lags(case: Case) -> list[Lag]:
    lags: list[Lag] = []
    for link in case.links:
        first, second, (low, high) = link.first, link.second, case.bounds((link.min_gap, link.max_gap))
        lags.append((first, second, low, f"{second} must start at least {text(low)} after {first}"))
        lags.append((second, first, -high, f"{second} must start at most {text(high)} after {first}"))
    for shipment in case.shipments:
        limit, service = case.bounds((None, shipment.max_ride))[1], case.rounded(case.visits[shipment.pickup].service)
        rule = f"the ride from {shipment.pickup} to {shipment.delivery} may last at most {text(limit)}"
        lags.append(
            (shipment.delivery, shipment.pickup, -limit - service, f"{rule} after a service of {text(service)}")
        )
    for pickup, drop, collect in case.handovers:
        service = case.rounded(case.visits[drop].service)
        lags.append(
            (drop, collect, service, f"{collect} collects {pickup}, so must wait for the end of its drop at {drop}")
        )
    for number in case.routes:
        limit = case.bounds((None, case.vehicle(number).max_duration))[1]
        lags.append(
            ((number, "end"), (number, "start"), -limit, f"{case.route_label(number)} may last at most {text(limit)}")
        )
    return [lag for lag in lags if lag[2].is_finite()]


def with_breaks(case: Case, rules: Rules, placing: Placing) -> Rules:
    """Breaks on one leg follow each other as they are listed."""
    windows, lags = dict(rules.windows), list(rules.lags)
    last: dict[tuple[int, int], tuple[Event, Decimal, Decimal]] = {}  # by leg: a break, its duration, and that of all
    arrived: set[tuple[int, int]] = set()
    for number, pause, place in placing:
        event, start, end, legs = (number, "break", pause.id), (number, "start"), (number, "end"), case.legs_of(number)
        name, duration = case.label(event), case.rounded(pause.duration)
        windows[event] = ANY_TIME if event in rules.facts else sorted(map(case.bounds, pause.windows))
        if pause.after is not None:
            low, high = case.bounds((pause.after[0] or 0, pause.after[1]))
            lags.append((start, event, low, f"{name} must start at least {text(low)} after the departure"))
            lags.append((event, start, -high, f"{name} must start at most {text(high)} after the departure"))
        if place < 0:
            lags.append((event, start, duration, f"{name} must be over before the departure"))
        elif place >= len(legs):
            lags.append((end, event, Decimal(0), f"{name} must follow the return"))
        else:
            leg = legs[place]
            before, busy, total = last.get((number, place), (leg.origin, leg.service, Decimal(0)))
            last[number, place] = event, duration, total + duration
            needed, target = leg.delay + total + duration, case.label(leg.target)
            if traffic_for(case.problem, case.vehicle(number)):
                drives = isinstance(place, OnArrival) and (number, place) not in arrived
                arrived.update([(number, place)] * drives)
                rule = f"in traffic {name} is taken at a stop, before or after the drive to {target}"
                onward = duration + leg.setup if (number, place) in arrived else leg.lag(duration, leg.setup)
                lags += [
                    (before, event, leg.lag(busy, Decimal(0)) if drives else busy, rule),
                    (event, leg.target, onward, rule),
                ]
                continue
            lags.append((before, event, busy, f"{name} must wait for the end of {case.label(before)}"))
            rule = (
                f"{name} lasts {text(duration)}, and must be over before {'the set-up of ' * bool(leg.setup)}{target}"
            )
            lags.append((event, leg.target, duration + leg.setup, rule))
            rule = f"with the break {pause.id}, {target} comes at least {text(needed)} after {case.label(leg.origin)}"
            lags.append((leg.origin, leg.target, needed, rule))
    return replace(rules, windows=windows, lags=[lag for lag in lags if lag[2].is_finite()])


def pinned(rules: Rules) -> Rules:
    """With each stated time as its event's only window, and no rule among those."""
    windows = rules.windows | {event: [(time, time)] for event, time in rules.stated.items()}
    legs, lags = ([lag for lag in own if not rules.stated.keys() >= {*lag[:2]}] for own in (rules.legs, rules.lags))
    return replace(rules, windows=windows, legs=legs, lags=lags, stated={})


def within(spans: Spans, low: Decimal, high: Decimal) -> Spans:
    return [(max(a, low), min(b, high)) for a, b in spans if a <= high and low <= b]
