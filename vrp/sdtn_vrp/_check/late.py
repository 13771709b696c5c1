"""Decides which rules a day under way may break, because what has already happened leaves no way to keep them.

A *day under way* is a plan that is partly driven already. A *fact* is a start that has really happened: that of a lock
with a `start`, or a stated one no later than the solution's `now`. The *committed* stops are those that a vehicle has
served or must still serve. They may miss their windows and other limits on times, but only as far as they would in the
*soonest schedule*, in which the vehicles serve nothing else and do everything as early as the facts allow. A fault that
is accepted for this reason is an *excuse*. "The day runs late" in docs/days.md describes all this for users.

A `cut` is a copy of the case whose routes keep only some stops, mostly the committed ones. A *lag* (a, b, least,
reason) requires time[b] >= time[a] + least. A *placing* lists (route number, break, place), where the place is the
index of the break's leg. A skipped break has the place -1 before the departure, or the number of legs after the return.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from sdtn_vrp._check.case import INFINITY, Case, Event, Times, exact, is_break, is_departure, is_return, text
from sdtn_vrp._check.driving import driving_by_leg, stated_rests
from sdtn_vrp._check.loads import excess_on, heavy_legs, load_faults
from sdtn_vrp._check.resources import waiting_lags
from sdtn_vrp._check.rules import Lag, Placing, Rules, releases, rules_of, stated_times, with_breaks, within
from sdtn_vrp._check.service import limit_faults, road_faults, travel_faults
from sdtn_vrp._check.times import earliest, faults
from sdtn_vrp._check.traffic import Drive
from sdtn_vrp._model import Break


def committed_stops(case: Case) -> set[str]:
    """Returns the ids of the committed stops.

    Those are the locked stops, the stops up to each route's last fact, the stop that each vehicle is driving to, the
    delivery of each shipment that is picked up at any of these, and any other stops that their routes can't do without.
    """
    rules, committed = rules_of(case), {name for name in case.locks if name in case.route_of}
    for number, route in case.routes.items():
        ids = [stop.id for stop in route.visits]
        begun_count = _begun_count(ids, rules)
        last_event = ids[begun_count - 1] if begun_count else (number, "start")
        has_driven_on = False
        if case.solution.now is not None and last_event in rules.facts:
            service_end = rules.stated[last_event] + case.legs_of(number)[begun_count].service
            # A vehicle that has begun its loading is bound for its first stop.
            has_driven_on = begun_count == 0 or service_end <= exact(case.solution.now)
        committed.update(ids[: begun_count + 1] if has_driven_on else ids[:begun_count])
    committed |= {shipment.delivery for shipment in case.shipments if shipment.pickup in committed}
    # A route may need further stops only if the solution has reloads, or if there are facts and the committed stops are
    # impossible on their own.
    if case.reloads or (rules.facts and not _is_possible(case.cut_to(committed), rules)):
        for number, route in case.routes.items():
            if any(stop.id in committed for stop in route.visits):
                committed |= _needed_stops(case, rules, number, committed)
    return committed


def _begun_count(ids: list[str], rules: Rules) -> int:
    """Returns how many of a route's stops have begun, which is all up to the last one that is a fact."""
    return max((count for count, name in enumerate(ids, 1) if name in rules.facts), default=0)


def _needed_stops(case: Case, rules: Rules, number: int, committed: set[str]) -> set[str]:
    """Returns the route's stops outside `committed` without which its committed stops are impossible, as `_is_possible`
    judges.

    The candidates are the route's reloads. If there are facts, and the reloads are not enough but the whole route is,
    all its other stops are candidates too. From the last to the first, each candidate that the route can do without is
    dropped, together with the candidates that must share its vehicle.
    """

    def is_possible_with(further_stops: set[str]) -> bool:
        return _is_possible(case.cut_to(committed | further_stops, only=number), rules)

    others = [stop.id for stop in case.routes[number].visits if stop.id not in committed]
    candidates = [name for name in others if name in case.reloads]
    if others and rules.facts and not is_possible_with(set(candidates)) and is_possible_with(set(others)):
        candidates = others
    needed = set(candidates)
    for name in reversed(candidates):
        fewer = needed - _sharing_a_vehicle(case, name)
        if is_possible_with(fewer):
            needed = fewer
    return needed


def _sharing_a_vehicle(case: Case, name: str) -> set[str]:
    """Returns this stop and all that shipments or links tie to the same vehicle, directly or through others."""
    pairs = [*case.pickup_of.items(), *((link.first, link.second) for link in case.links if link.vehicles == "same")]
    names = {name}
    while new_names := {other for pair in pairs if names.intersection(pair) for other in pair} - names:
        names |= new_names
    return names


def _is_possible(cut: Case, rules: Rules) -> bool:
    """Returns whether the routes of a case from `Case.cut_to` obey the rules that no choice of times can mend.

    Those are capacities, roads, the releases for trips that have left, `max_visits`, `max_distance`, `max_travel`
    outside traffic, and the user's rule. `rules` belong to the whole case, and supply the facts.
    """
    left_before_release = (
        name
        for trip_start, name, earliest_start in releases(cut)
        if trip_start in rules.facts and rules.stated[trip_start] < earliest_start and name not in rules.facts
    )
    if any(load_faults(cut)) or any(road_faults(cut)) or any(left_before_release) or any(limit_faults(cut)):
        return False
    if any(not _is_in_traffic(cut, number) for number, _ in travel_faults(cut, {})):
        return False
    return cut.rule is None or all(
        cut.rule.cost(route.vehicle, cut.stop_ids(k)) < math.inf for k, route in cut.routes.items() if route.visits
    )


def _is_in_traffic(case: Case, number: int) -> bool:
    return any(leg.drive for leg in case.legs_of(number))


def has_begun(case: Case, rules: Rules, number: int, pause: Break) -> bool:
    """Returns whether the break is a fact, or is stated to start within a listed rest that had begun by `now`."""
    event, now = (number, "break", pause.id), case.solution.now
    if event in rules.facts:
        return True
    if now is None or event not in rules.stated or not case.vehicle(number).rest:
        return False
    rests, rest_duration = case.routes[number].rests, case.rest_rule(number)[1]
    rest_starts = (exact(rest.start) for rest in rests if rest.start is not None and rest.start <= now)
    return any(start <= rules.stated[event] < start + rest_duration for start in rest_starts)


def _break_fits(cut: Case, number: int, pause: Break, leg: int) -> bool:
    """Returns whether the routes have a schedule that needs no excuse, with the break on that leg."""
    rules = with_breaks(cut, rules_of(cut), [(number, pause, leg)])
    times, fault = earliest(cut, rules)
    return not (fault or any(faults(cut, rules, times)))


def is_load_excused(case: Case, placing: Placing, number: int, pause: Break) -> bool:
    """Returns whether the break may stay where `placing` has it, although more than its `max_load` is on board.

    It may if the facts leave it no leg within its `max_load`, other than one on which it makes a committed stop late.
    The break must then come after all the route's committed stops, and the excess load must be the same with only those
    stops on the route.
    """
    committed, stops = committed_stops(case), case.routes[number].visits
    place = next(place for route, other, place in placing if (route, other) == (number, pause))
    cut = case.cut_to(committed, only=number)
    last_leg = len(cut.routes[number].visits)  # This leg of the cut route follows all committed stops.
    heavy = heavy_legs(cut, number, pause)
    committed_before_break = sum(stop.id in committed for stop in stops[:place])
    if committed_before_break < last_leg or last_leg not in heavy:
        return False
    if excess_on(case, number, place, pause) != excess_on(cut, number, last_leg, pause):
        return False

    rules, soonest = rules_of(case), _soonest_schedule(case, placing)[0]
    ids = [stop.id for stop in cut.routes[number].visits]
    begun_count = _begun_count(ids, rules)
    # Without a `now`, the break may still be put on a leg that leads to a fact.
    light_past_legs = set(range(begun_count)) - heavy
    if case.solution.now is None and any(_break_fits(cut, number, pause, leg) for leg in light_past_legs):
        return False
    if not soonest:
        return False
    # If a committed stop that is still to come has a link, the break is excused without trying other legs.
    if any({link.first, link.second} & set(ids[begun_count:]) for link in case.links):
        return True
    # There is no excuse if a leg still to come that is within `max_load` keeps each committed stop in time, or no later
    # than it is with the break where `placing` has it.
    for leg in set(range(begun_count, last_leg)) - heavy:
        moved = [(k, other, leg if (k, other) == (number, pause) else old_place) for k, other, old_place in placing]
        times = _soonest_schedule(case, moved)[0]
        if times and all(times[name] <= max(soonest[name], _last_closing(rules, name)) for name in ids):
            return False
    return True


def _last_closing(rules: Rules, event: Event) -> Decimal:
    """Returns the time at which the last of the event's windows closes."""
    return max(high for _, high in rules.windows[event])


def is_travel_excused(case: Case, number: int) -> bool:
    """Returns whether the route may exceed its `max_travel`, since the facts may have pushed it into slow traffic.

    That needs a leg in traffic, a fact somewhere in the case, and a route that has only committed stops.
    """
    ids = [stop.id for stop in case.routes[number].visits]
    return bool(_is_in_traffic(case, number) and rules_of(case).facts and committed_stops(case).issuperset(ids))


def _full_break_lags(case: Case, placing: Placing) -> Iterator[Lag]:
    """Yields a lag from each leg's origin to each break on it, for the service and the earlier breaks on that leg.

    A service that really started late may overlap a break that has begun. The events that follow may then wait until
    both the service and the break have had their full time.
    """
    break_time = defaultdict[tuple[int, int], Decimal](Decimal)
    for number, pause, place in placing:
        if 0 <= place < len(case.legs_of(number)):
            leg = case.legs_of(number)[place]
            yield leg.origin, (number, "break", pause.id), leg.service + break_time[number, place], ""
            break_time[number, place] += case.rounded(pause.duration)


def _full_rest_lags(case: Case, cut: Case, number: int, stated: Times) -> Iterator[Lag]:
    """Yields lags that give each rest of a route its full time in the soonest schedule, in addition to the breaks.

    `cut` has only the committed stops, and the route's times must all be `stated`. As far as the cut route has the same
    legs as the whole route, it has the rests that the solution lists. From there on, it has the fewest rests that its
    driving needs.
    """
    limit, rest_duration = case.rest_rule(number)
    durations = {(number, "break", pause.id): case.rounded(pause.duration) for pause in case.vehicle(number).breaks}
    since_rest_at = {leg.origin: since_rest for leg, since_rest, _ in driving_by_leg(case, number, stated)}
    now = -INFINITY if case.solution.now is None else exact(case.solution.now)
    whole_route_legs = set(case.legs_of(number))
    since_rest = None  # This is the driving since the last rest, once the cut route differs from the whole one.
    for leg in (leg for leg in cut.legs_of(number) if leg.travel.is_finite()):
        breaks = [e for e in durations if stated[leg.origin] <= stated.get(e, INFINITY) < stated[leg.target]]
        if since_rest is None and leg in whole_route_legs:
            listed_rests = stated_rests(case, number, leg, stated)
            count = len(listed_rests)
        else:
            since_rest = (since_rest_at[leg.origin] if since_rest is None else since_rest) + leg.travel
            listed_rests, count = [], case.rests_needed(number, since_rest)
            since_rest -= count * limit
        if not count:
            continue
        leg_time = leg.delay + count * rest_duration + sum(durations[event] for event in breaks)
        if listed_rests and (first_rest_start := listed_rests[0][0]) <= now:
            # That rest has begun. The vehicle stood still for whatever time before it could not have been driven.
            departure = stated[leg.origin] + leg.service
            most_driving = min(leg.travel, limit - since_rest_at[leg.origin])
            leg_time += max(first_rest_start - departure - most_driving, Decimal(0))
        yield leg.origin, leg.target, leg_time, ""
        # A break within a listed rest may come as late as the end of the leg.
        for event in breaks:
            if within(listed_rests, stated[event], stated[event]):
                yield leg.origin, event, leg_time - durations[event], ""


def _with_longer_drives(case: Case, lags: list[Lag]) -> list[Lag]:
    """Returns the lags with a tick added to each drive in traffic.

    A tick is one unit of the problem's last decimal. A solver that rounds to whole ticks the times at which a travel
    time changes its slope may find a drive that much longer.
    """
    return [
        (a, b, replace(least, after=least.after + case.tick) if isinstance(least, Drive) else least, reason)
        for a, b, least, reason in lags
    ]


def _soonest_schedule(case: Case, placing: Placing, rest_lags: Sequence[Lag] = ()) -> tuple[Times, frozenset[Event]]:
    """Returns the soonest schedule, or no times if there is none, and the events whose times the facts fix in it.

    The schedule has only the committed stops. Each event's last window never closes, and only fixed events and returns
    may be before `now`. The fixed events are the facts, and the departure of each route whose first stop is one.
    `rest_lags` are as in `eased_rules`.
    """
    committed, facts = committed_stops(case), rules_of(case).facts
    cut = case.cut_to(committed)
    cut.routes = {k: route for k, route in cut.routes.items() if route.visits or (k, "start") in facts}

    # Each break stays after the same committed stops. A skipped break stays skipped, and an `OnArrival` stays one.
    cut_placing = []
    for number, pause, place in placing:
        if number in cut.routes:
            stops = case.routes[number].visits
            committed_before = sum(stop.id in committed for stop in stops[:place])
            is_after_return = place > len(stops)
            cut_place = min(place, committed_before + 1 if is_after_return else committed_before)
            cut_placing.append((number, pause, type(place)(cut_place)))
    rules = with_breaks(cut, rules_of(cut), cut_placing)
    if not all(rules.windows.values()):
        return {}, frozenset()  # A load is released after its trip's last window, which no fact excuses.

    # Give breaks and rests their full time. `rest_lags` fit only the routes that have lost no stop.
    lags, stated = [*rules.lags, *_full_break_lags(cut, cut_placing)], stated_times(case)
    if case.problem.resources:
        lags += waiting_lags(cut, rules)
    uncut_routes = {k for k in cut.routes if len(cut.routes[k].visits) == len(case.routes[k].visits)}
    for lag in rest_lags:
        origin = lag[0]
        number = case.route_of[origin] if isinstance(origin, str) else origin[0]
        if number in uncut_routes:
            lags.append(lag)
    for number in cut.routes:
        if case.vehicle(number).rest and case.is_timed(number):
            lags += _full_rest_lags(case, cut, number, stated)
    rules = replace(rules, legs=_with_longer_drives(case, rules.legs), lags=_with_longer_drives(case, lags))

    fixed = {event: rules.stated[event] for event in rules.facts}
    for number in cut.routes:
        if (first_leg := cut.legs_of(number)[0]).target in fixed:
            fixed.setdefault(first_leg.origin, cut.last_departure(number, fixed[first_leg.target]))
    now = -INFINITY if case.solution.now is None else exact(case.solution.now)
    windows = {}
    for event, spans in rules.windows.items():
        never_closing = [*spans, (_last_closing(rules, event), INFINITY)]
        windows[event] = within(never_closing, -INFINITY if is_return(event) else now, INFINITY)
    times, fault = earliest(cut, replace(rules, windows=windows, stated=fixed, departures={}))
    return {} if fault else times, frozenset(fixed)


def eased_rules(case: Case, rules: Rules, placing: Placing, rest_lags: Sequence[Lag]) -> Rules:
    """Returns the rules, eased as far as the soonest schedule needs.

    A lag to an event whose time the facts fix shrinks to what that schedule has, and an event that is past its last
    window there gets a further window. If there is no soonest schedule, nothing is eased. `rest_lags` are the lags of
    the rests that are being tried on routes whose times are not all stated.
    """
    soonest, fixed = _soonest_schedule(case, placing, rest_lags)

    def eased(lag: Lag) -> Lag:
        a, b, least, reason = lag
        if is_departure(b) and isinstance(least, Decimal) and least > 0:
            return lag  # A break that is skipped before the departure must be over by then, whatever the facts.
        if is_break(a) and a not in rules.stated and isinstance(b, str):
            return lag  # A break with no stated start must really fit before the stop, or else come after it.
        is_violated = b in fixed and a in soonest and soonest[b] < soonest[a] + least
        return (a, b, soonest[b] - soonest[a], reason) if is_violated else lag

    def eased_leg(lag: Lag) -> Lag:
        """Eases the lag of a leg, but not below 0, so that the stops stay in order."""
        a, b, least, reason = eased(lag)
        return a, b, max(least, Decimal(0)) if isinstance(least, Decimal) else least, reason

    # The further window of a late stop holds only its time in the soonest schedule. If a rest within a wait or less
    # rounding in traffic may bring stops forward, the window reaches back to the end of the stop's last window. For
    # other events it always does, since a shortcut may bring a return forward, and an overlap a break.
    stops_may_be_sooner = case.has_traffic or any(case.vehicle(number).rest for number in case.routes)
    windows = dict(rules.windows)
    for event, time in soonest.items():
        if event in rules.windows and (closing := _last_closing(rules, event)) < time:
            must_be_exact = isinstance(event, str) and not stops_may_be_sooner
            windows[event] = [*rules.windows[event], (time if must_be_exact else closing, time)]
    return replace(rules, windows=windows, legs=list(map(eased_leg, rules.legs)), lags=list(map(eased, rules.lags)))


def kept_notes(case: Case, times: Times) -> Iterator[str]:
    """Yields a note for each bound that a visit or a route passes because the solution lists it as `late`."""
    listed = set(case.solution.late)
    for visit in (visit for visit in case.problem.visits if visit.id in listed and visit.id in times):
        legs = case.legs_of(case.route_of[visit.id]) if case.problem.setup_in_windows else []
        setup = sum(leg.setup for leg in legs if leg.target == visit.id)
        if (excess := times[visit.id] - setup - max(high for _, high in map(case.bounds, visit.windows))) > 0:
            yield f"visit {visit.id} is kept although it starts {text(excess)} past its last window"
    for link in (link for link in case.opened_links if link.first in times and link.second in times):
        (least, most), gap = case.bounds((link.min_gap, link.max_gap)), times[link.second] - times[link.first]
        if (excess := max(gap - most, least - gap)) > 0:
            name, mate = (link.second, link.first) if gap > most else (link.first, link.second)
            yield f"visit {name} is kept although it starts {text(excess)} too late for its link to {mate}"
    for number, route in case.routes.items():
        if route.late and case.solution.now is not None:
            vehicle, start, end = case.vehicles[route.vehicle], times[number, "start"], times[number, "end"]
            if (excess := end - case.bounds(vehicle.shift)[1]) > 0:
                yield f"{case.route_label(number)} keeps its visits, and returns {text(excess)} after its shift"
            if (excess := end - start - case.bounds((None, vehicle.max_duration))[1]) > 0:
                yield f"{case.route_label(number)} keeps its visits, and lasts {text(excess)} beyond its max_duration"
