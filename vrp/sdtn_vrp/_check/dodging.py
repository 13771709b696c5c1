"""Cheap times in traffic, where a solution leaves them open. The cost is not convex, so each event that gains by
waiting tries every time at which something later on its route bends, in turn.
"""

from collections import defaultdict
from dataclasses import replace
from decimal import Decimal

from sdtn_vrp._check import cost
from sdtn_vrp._check.case import ENDLESS, Case, Event, Times
from sdtn_vrp._check.rules import Rules, pinned, within
from sdtn_vrp._check.times import earliest
from sdtn_vrp._check.traffic import Drive

_EFFORT, _FEWEST_TRIES = 300_000, 4  # events that may be timed, and tries for each event beyond those


def score(case: Case, times: Times) -> tuple[Decimal, Decimal]:
    """The travel time beyond the limits, and the cost."""
    limits = ((k, case.vehicle(k).max_travel) for k in case.routes)
    over = (max(case.driven(k, times) - case.rounded(limit), Decimal(0)) for k, limit in limits if limit is not None)
    return sum(over, Decimal(0)), cost.of_times(case, times) + cost.of_travel(case, times)


def _bends(case: Case, rules: Rules, number: int, times: Times) -> dict[Event, set[Decimal]]:
    """For each event of the route: the later times that bring it, or one that follows, to a bend or a bound."""
    legs, bends = case.legs_of(number), defaultdict[Event, set[Decimal]](set)
    rank = {event: k for k, event in enumerate([legs[0].origin, *(leg.target for leg in legs)])}
    rank |= {event: len(rank) for event in rules.windows if event[:2] == (number, "break")}
    last = {event: max(high for _, high in rules.windows[event]) for event in rank}
    for event in rank:
        bends[event].update(time for span in rules.windows[event] for time in span)
        soft = (case.visits[event].due, case.visits[event].wanted_from) if isinstance(event, str) else ()
        bends[event].update([times[event], *(case.rounded(time) for time in soft if time is not None)])
    lags = [(a, b, least) for a, b, least, _ in rules.legs + rules.lags if a in rank and b in rank]
    onward = [lag for lag in lags if isinstance(lag[2], Drive) or lag[2] >= 0]
    for a, b, least in sorted(onward, key=lambda lag: (times[lag[0]], rank[lag[0]]), reverse=True):
        last[a] = min(last[a], last[b] - least) if last[b].is_finite() else last[a]
        own = [time - least for time in bends[b] if time.is_finite()] + (
            least.bends() if isinstance(least, Drive) else []
        )
        bends[a] = {time for time in (*bends[a], *own, last[a]) if times[a] <= time <= last[a] and time.is_finite()}
    return bends


def dodged(case: Case, rules: Rules, times: Times) -> Times:
    """From the earliest schedule."""
    waiting: list[tuple[int, Event]] = [(k, (k, "start")) for k in case.routes]
    stops = ((k, case.visits[stop.id]) for k, route in case.routes.items() for stop in route.visits)
    waiting += [(k, visit.id) for k, visit in stops if visit.wanted_from is not None]
    waiting = [own for own in waiting if own[1] not in rules.stated]
    waiting, rules, least = waiting * min(len(waiting), 2), pinned(rules), score(case, times)
    for number, event in waiting:
        later, best = sorted(time for time in _bends(case, rules, number, times)[event] if time > times[event]), rules
        for time in later[:: -1 - len(later) // (_FEWEST_TRIES + _EFFORT // len(times) // len(waiting))][::-1]:
            own = replace(rules, windows=rules.windows | {event: within(rules.windows[event], time, ENDLESS)})
            found, obstacle = earliest(case, own)
            if not obstacle and (tried := score(case, found)) < least:
                best, times, least = own, found, tried
        rules = best
    return times
