"""The cheapest times, where a solution leaves them open: a minimum-cost flow, and branching on the gaps between
windows.
"""

import heapq
import itertools
from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal

from sdtn_vrp._check import cost
from sdtn_vrp._check.case import ENDLESS, Case, Event, Times, exact
from sdtn_vrp._check.rules import Rules, pinned, within
from sdtn_vrp._check.times import earliest

_BRANCHES = 200
_ZERO, _WORST = (0, "time zero"), (0, "largest lateness")


@dataclass
class _Arc:
    """Each unit by which the tail's time less the head's exceeds `most` costs `rate`."""

    tail: Event
    head: Event
    most: Decimal
    rate: Decimal = ENDLESS
    flow: Decimal = Decimal(0)


def _prices(case: Case, times: Times) -> list[_Arc]:
    """Gives `times` the largest lateness."""
    weights, arcs = case.problem.weights, [_Arc(_ZERO, _WORST, Decimal(0))]
    arcs.append(_Arc(_WORST, _ZERO, Decimal(0), exact(weights.max_lateness)))
    for visit in (case.visits[stop.id] for route in case.routes.values() for stop in route.visits):
        if visit.due is not None:
            due, rate = case.rounded(visit.due), exact(weights.lateness) * exact(visit.lateness_cost)
            arcs += [_Arc(visit.id, _ZERO, due, rate), _Arc(visit.id, _WORST, due)]
            times[_WORST] = max(times[_WORST], times[visit.id] - due)
        if visit.wanted_from is not None:
            arcs.append(_Arc(_ZERO, visit.id, -case.rounded(visit.wanted_from), exact(visit.earliness_cost)))
    for k in case.routes:
        steps = [(0, case.vehicle(k).duration_cost), *case.vehicle(k).overtime]
        arcs += [_Arc((k, "end"), (k, "start"), case.rounded(length), exact(rate)) for length, rate in steps]
    return arcs


def _send(source: Event, at: dict[Event, list[_Arc]], times: Times, excess: Times) -> None:
    """Along a shortest path to an event that lacks flow. The times are its potentials."""
    order, steps, settled = itertools.count(), dict[Event, _Arc | None](), Times()
    heap: list[tuple[Decimal, int, Event, _Arc | None]] = [(Decimal(0), 0, source, None)]
    while True:
        distance, _, event, step = heapq.heappop(heap)
        if event in settled:
            continue
        settled[event], steps[event] = distance, step
        if excess[event] < 0:
            break
        for arc in at[event]:
            slack = arc.most - times[arc.tail] + times[arc.head]
            if arc.tail == event and arc.flow < arc.rate:
                heapq.heappush(heap, (distance + slack, next(order), arc.head, arc))
            elif arc.head == event and arc.flow:
                heapq.heappush(heap, (distance - slack, next(order), arc.tail, arc))
    for other, own in settled.items():
        times[other] += distance - own
    path, here = [], event
    while step := steps[here]:
        path.append((step, step.head == here))
        here = step.tail if step.head == here else step.head
    amount = min(excess[source], -excess[event], *(a.rate - a.flow if ahead else a.flow for a, ahead in path))
    excess[source], excess[event] = excess[source] - amount, excess[event] + amount
    for arc, ahead in path:
        arc.flow += amount if ahead else -amount


def _without_gaps(case: Case, rules: Rules, first: Times) -> Times:
    """From the earliest schedule."""
    times = first | {_ZERO: Decimal(0), _WORST: Decimal(0)}
    arcs = _prices(case, times) + [_Arc(a, b, Decimal(0) - least) for a, b, least, _ in rules.legs + rules.lags]
    for event, spans in rules.windows.items():
        arcs += [_Arc(_ZERO, event, -first[event]), _Arc(event, _ZERO, max(high for _, high in spans))]
    at, excess = defaultdict[Event, list[_Arc]](list), dict.fromkeys(times, Decimal(0))
    for arc in (arc for arc in arcs if arc.most.is_finite() and arc.rate):
        at[arc.tail].append(arc)
        at[arc.head].append(arc)
        if times[arc.tail] - times[arc.head] > arc.most and arc.rate.is_finite():
            arc.flow = arc.rate
            excess[arc.tail], excess[arc.head] = excess[arc.tail] - arc.rate, excess[arc.head] + arc.rate
    for event in times:
        while excess[event] > 0:
            _send(event, at, times, excess)
    return {event: times[event] - times[_ZERO] for event in first}


def cheapest(case: Case, rules: Rules, valid: Times) -> Times:
    """No dearer than these valid times, which it falls back on where the windows leave too many choices."""
    rules = pinned(rules)
    stack = [rules.windows]
    for _ in range(_BRANCHES):
        if not stack:
            break
        own = replace(rules, windows=stack.pop())
        first, obstacle = earliest(case, own)
        if obstacle or cost.of_times(case, found := _without_gaps(case, own, first)) >= cost.of_times(case, valid):
            continue
        gap = next((e for e, spans in own.windows.items() if not within(spans, found[e], found[e])), None)
        if gap is None:
            valid = found
        else:
            sides = (found[gap], ENDLESS), (-ENDLESS, found[gap])
            stack += [own.windows | {gap: within(own.windows[gap], *side)} for side in sides]
    return valid
