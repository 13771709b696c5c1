"""A day that runs late. What a vehicle is committed to may pass its bounds, if the facts allow nothing sooner."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from sdtn_vrp._check.case import ENDLESS, Case, Times, exact
from sdtn_vrp._check.driving import clocks, stated_rests
from sdtn_vrp._check.loads import excess_on, heavy_legs, load_faults
from sdtn_vrp._check.rules import Lag, Placing, Rules, releases, rules_of, stated_times, with_breaks, within
from sdtn_vrp._check.service import limit_faults, road_faults, travel_faults
from sdtn_vrp._check.times import earliest, faults
from sdtn_vrp._check.traffic import Drive
from sdtn_vrp._model import Break


def committed(case: Case) -> set[str]:
    """Returns the locked stops, those that have started, those that a vehicle is driving to, the deliveries of them
    all, and the other stops that they need.
    """
    rules, names = rules_of(case), {name for name in case.locks if name in case.route_of}
    for number, route in case.routes.items():
        ids = [stop.id for stop in route.visits]
        begun = max((rank for rank, name in enumerate(ids, 1) if name in rules.facts), default=0)
        last = ids[begun - 1] if begun else (number, "start")
        done = rules.stated[last] + case.legs_of(number)[begun].service if last in rules.facts else ENDLESS
        names.update(ids[: begun + (case.solution.now is not None and done <= exact(case.solution.now))])
    names |= {shipment.delivery for shipment in case.shipments if shipment.pickup in names}
    may_need_others = case.reloads or (rules.facts and not _is_possible(case.cut_to(names), rules))
    for number, route in case.routes.items():
        if may_need_others and any(stop.id in names for stop in route.visits):
            names |= _needed(case, rules, number, names)
    return names


def _needed(case: Case, rules: Rules, number: int, names: set[str]) -> set[str]:
    """Returns further stops without which the route's committed ones are impossible: only reloads, if those will do."""
    others = [stop.id for stop in case.routes[number].visits if stop.id not in names]
    candidates = [name for name in others if name in case.reloads]
    is_enough = not (others and rules.facts) or _is_possible(case.cut_to(names.union(candidates), only=number), rules)
    if not is_enough and _is_possible(case.cut_to(names.union(others), only=number), rules):
        candidates = others
    needed = set(candidates)
    for name in reversed(candidates):
        if _is_possible(case.cut_to(names | (fewer := needed - _sharing_a_vehicle(case, name)), only=number), rules):
            needed = fewer
    return needed


def _sharing_a_vehicle(case: Case, name: str) -> set[str]:
    """Returns the stop, and all that shipments or links tie to its vehicle."""
    pairs = [*case.pickups.items(), *((link.first, link.second) for link in case.links if link.vehicles == "same")]
    names = {name}
    while more := {other for pair in pairs if names.intersection(pair) for other in pair} - names:
        names |= more
    return names


def _is_possible(cut: Case, rules: Rules) -> bool:
    """Returns whether the routes obey all rules that don't depend on their open times."""
    unreleased = (
        name
        for head, name, first in releases(cut)
        if head in rules.facts and rules.stated[head] < first and name not in rules.facts
    )
    if any(load_faults(cut)) or any(road_faults(cut)) or any(unreleased) or any(limit_faults(cut)):
        return False
    if any(not any(leg.drive for leg in cut.legs_of(number)) for number, _ in travel_faults(cut, {})):
        return False
    return cut.rule is None or all(
        cut.rule.cost(r.vehicle, cut.ids(k)) < math.inf for k, r in cut.routes.items() if r.visits
    )


def has_begun(case: Case, rules: Rules, number: int, pause: Break) -> bool:
    """Returns whether the break is a fact, or is part of a rest that has begun."""
    event, now = (number, "break", pause.id), case.solution.now
    if event in rules.facts:
        return True
    if now is None or event not in rules.stated or not case.vehicle(number).rest:
        return False
    rests = (exact(stop.start) for stop in case.routes[number].rests if stop.start is not None and stop.start <= now)
    return any(start <= rules.stated[event] < start + case.rest(number)[1] for start in rests)


def _fits(cut: Case, number: int, pause: Break, leg: int) -> bool:
    """Returns whether the routes have a schedule that needs no excuse, with the break on that leg."""
    rules = with_breaks(cut, rules_of(cut), [(number, pause, leg)])
    times, obstacle = earliest(cut, rules)
    return not (obstacle or any(faults(cut, rules, times)))


def excuses_load(case: Case, placing: Placing, number: int, pause: Break) -> bool:
    """Returns whether the facts leave this break no leg within its `max_load`, unless it makes a visit late.

    It must then come after all that its vehicle is committed to, with nothing else on board.
    """
    kept, stops = committed(case), case.routes[number].visits
    place = next(place for route, other, place in placing if (route, other) == (number, pause))
    cut = case.cut_to(kept, only=number)
    count = len(cut.routes[number].visits)
    heavy = heavy_legs(cut, number, pause)
    if sum(stop.id in kept for stop in stops[:place]) < count or count not in heavy:
        return False
    if excess_on(case, number, place, pause) != excess_on(cut, number, count, pause):
        return False
    rules, soonest = rules_of(case), _soonest(case, placing)[0]
    names = [stop.id for stop in cut.routes[number].visits]
    begun = max((rank for rank, name in enumerate(names, 1) if name in rules.facts), default=0)
    if case.solution.now is None and any(_fits(cut, number, pause, leg) for leg in set(range(begun)) - heavy):
        return False
    if not soonest or any({link.first, link.second} & set(names[begun:]) for link in case.links):
        return bool(soonest)
    for leg in set(range(begun, count)) - heavy:
        moved = [(k, other, leg if (k, other) == (number, pause) else old) for k, other, old in placing]
        times = _soonest(case, moved)[0]
        if times and all(
            times[name] <= max(soonest[name], *(high for _, high in rules.windows[name])) for name in names
        ):
            return False
    return True


def is_held_up(case: Case, number: int) -> bool:
    """Whether facts have put the route into its traffic, and it does only what it is committed to."""
    stops = [stop.id for stop in case.routes[number].visits]
    in_traffic = any(leg.drive for leg in case.legs_of(number))
    return bool(in_traffic and rules_of(case).facts and committed(case).issuperset(stops))


def _in_full(case: Case, placing: Placing) -> Iterator[Lag]:
    """A true start may overlap with a break that has begun. What follows may wait until both had their time."""
    taken = defaultdict[tuple[int, int], Decimal](Decimal)
    for number, pause, place in (own for own in placing if 0 <= own[2] < len(case.legs_of(own[0]))):
        leg = case.legs_of(number)[place]
        yield leg.origin, (number, "break", pause.id), leg.service + taken[number, place], ""
        taken[number, place] += case.rounded(pause.duration)


def _after_rests(case: Case, cut: Case, number: int, stated: Times) -> Iterator[Lag]:
    """Each rest in full, beside the breaks: those that the solution lists on the legs that are committed, and those
    that would be due if the vehicle did nothing else after them.
    """
    limit, duration = case.rest(number)
    lengths = {(number, "break", own.id): case.rounded(own.duration) for own in case.vehicle(number).breaks}
    before = {leg.origin: clock for leg, clock, _ in clocks(case, number, stated)}
    now = -ENDLESS if case.solution.now is None else exact(case.solution.now)
    real, clock = set(case.legs_of(number)), None
    for leg in (leg for leg in cut.legs_of(number) if leg.travel.is_finite()):
        own = [e for e in lengths if stated[leg.origin] <= stated.get(e, ENDLESS) < stated[leg.target]]
        rests = stated_rests(case, number, leg, stated)
        count = len(rests)
        if clock is not None or leg not in real:
            clock = (before[leg.origin] if clock is None else clock) + leg.travel
            count, rests = case.rests_for(number, clock), []
            clock -= count * limit
        if count:
            whole = leg.delay + count * duration + sum(map(lengths.__getitem__, own))
            if rests and rests[0][0] <= now:  # it may have stood still before the one that has begun
                leaves = stated[leg.origin] + leg.service
                whole += max(rests[0][0] - leaves - min(leg.travel, limit - before[leg.origin]), Decimal(0))
            yield leg.origin, leg.target, whole, ""
            yield from ((leg.origin, e, whole - lengths[e], "") for e in own if within(rests, stated[e], stated[e]))


def _rounded_twice(case: Case, lags: list[Lag]) -> list[Lag]:
    """A solver that moves the bends of a drive onto whole ticks may find it a tick longer."""
    return [
        (a, b, replace(lag, after=lag.after + case.tick) if isinstance(lag, Drive) else lag, rule)
        for a, b, lag, rule in lags
    ]


def _soonest(case: Case, placing: Placing, rests: Sequence[Lag] = ()) -> tuple[Times, frozenset[object]]:
    """With nothing but the committed visits, and no bound from above. Also returns the events that stand still."""
    kept = committed(case)
    cut, placed, facts = case.cut_to(kept), [], rules_of(case).facts
    cut.routes = {k: own for k, own in cut.routes.items() if own.visits or (k, "start") in facts}
    for number, pause, place in (own for own in placing if own[0] in cut.routes):
        visits = case.routes[number].visits
        placed.append(
            (
                number,
                pause,
                type(place)(min(place, sum(stop.id in kept for stop in visits[:place]) + (place > len(visits)))),
            )
        )
    rules = with_breaks(cut, rules_of(cut), placed)
    lags, stated = [*rules.lags, *_in_full(cut, placed)], stated_times(case)
    whole = {number for number in cut.routes if len(cut.routes[number].visits) == len(case.routes[number].visits)}
    lags += [lag for lag in rests if (case.route_of[lag[0]] if isinstance(lag[0], str) else lag[0][0]) in whole]
    for number in (k for k in cut.routes if case.vehicle(k).rest and case.is_timed(k)):
        lags += _after_rests(case, cut, number, stated)
    rules = replace(rules, legs=_rounded_twice(case, rules.legs), lags=_rounded_twice(case, lags))
    fixed = {event: rules.stated[event] for event in rules.facts}
    for number in cut.routes:
        if (leg := cut.legs_of(number)[0]).target in fixed:
            fixed.setdefault(leg.origin, cut.last_departure(number, fixed[leg.target]))
    now, windows = -ENDLESS if case.solution.now is None else exact(case.solution.now), {}
    for event, spans in rules.windows.items():
        endless = [*spans, (max(high for _, high in spans), ENDLESS)]
        windows[event] = within(endless, -ENDLESS if event[1:] == ("end",) else now, ENDLESS)
    times, obstacle = earliest(cut, replace(rules, windows=windows, stated=fixed, departures={}))
    return {} if obstacle else times, frozenset(fixed)


def excused(case: Case, rules: Rules, placing: Placing, rests: Sequence[Lag]) -> Rules:
    """Returns the rules, eased as far as the facts demand. `rests` are those being tried on routes without times."""
    soonest, fixed = _soonest(case, placing, rests)

    def eased(lag: Lag) -> Lag:
        a, b, least, rule = lag
        if b[1:] == ("start",) and isinstance(least, Decimal) and least > 0:
            return lag  # No fact lets a break be skipped before a departure that it doesn't precede.
        if a[1:2] == ("break",) and a not in rules.stated and isinstance(b, str):
            return lag  # A break with no stated start must really fit before the stop, or else come after it.
        is_quicker = b in fixed and a in soonest and soonest[b] < soonest[a] + least
        return (a, b, soonest[b] - soonest[a], rule) if is_quicker else lag

    def eased_leg(lag: Lag) -> Lag:
        least = eased(lag)[2]
        return (*lag[:2], max(least, Decimal(0)) if isinstance(least, Decimal) else least, lag[3])

    closes = {event: max(high for _, high in rules.windows[event]) for event in soonest if event in rules.windows}
    late = {event: (time, soonest[event]) for event, time in closes.items() if time < soonest[event]}
    # A shortcut may bring a return forward, an overlap a break, and a rest in a wait or less rounding a visit.
    is_rough = case.has_traffic or any(case.vehicle(number).rest for number in case.routes)
    late |= {event: (soonest[event],) * 2 for event in late if isinstance(event, str) and not is_rough}
    windows = rules.windows | {event: [*rules.windows[event], span] for event, span in late.items()}
    return replace(rules, windows=windows, legs=list(map(eased_leg, rules.legs)), lags=list(map(eased, rules.lags)))
