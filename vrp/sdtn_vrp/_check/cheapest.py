"""Finds the cheapest values for the times that a solution leaves out, in a problem without traffic.

If each event had one window, this would be a linear programme over differences of times. Its dual is a minimum-cost
flow, whose node potentials are the times, and which is solved here by successive shortest paths. An event whose time
falls between two of its windows is then handled by branch and bound.

An *event* is the start of a stop or a break, or a route's departure or return. The *excess* of an event is the flow
into it less the flow out of it.
"""

import heapq
import itertools
from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal

from sdtn_vrp._check import cost, people
from sdtn_vrp._check.case import INFINITY, Case, Event, Times, exact
from sdtn_vrp._check.rules import Rules, pinned, within
from sdtn_vrp._check.times import earliest

_MAX_BRANCHES = 200
# The flow has some events of its own, which no route's can clash with, since routes are numbered from 1. All times are
# measured from the first. The times of the others are the largest values over all visits or routes.
_ZERO, _MAX_LATENESS = (0, "time zero"), (0, "largest lateness")
_MAKESPAN, _MAX_IDLE = (0, "latest return"), (0, "largest idle time")


@dataclass
class _Arc:
    """An `_Arc` charges `rate` for each unit by which time[tail] - time[head] exceeds `limit`.

    An infinite rate makes it a hard constraint. In the flow problem, `limit` is the arc's cost and `rate` its capacity.
    """

    tail: Event
    head: Event
    limit: Decimal
    rate: Decimal = INFINITY
    flow: Decimal = Decimal(0)


def _largest_arcs(event: Event, weight: float, least: Decimal, bounds: Times, times: Times) -> list[_Arc]:
    """Returns arcs that make `event` the largest of `least` and of each time less its bound, and that charge for it.

    It also gives `event` that value in `times`, so that they obey the hard arcs.
    """
    times[event] = max([least, *(times[other] - bound for other, bound in bounds.items())])
    arcs = [_Arc(_ZERO, event, -least), _Arc(event, _ZERO, least, exact(weight))]
    return arcs + [_Arc(other, event, bound) for other, bound in bounds.items()]


def _people_arcs(case: Case, times: Times) -> list[_Arc]:
    """Returns the arcs for soft gaps, late returns, the makespan and the largest idle time. It adds to `times` too."""
    arcs, weights = [], case.problem.weights
    for link in (link for link in case.links if link.gap_cost and link.first in times and link.second in times):
        (low, high), rate = case.bounds((link.min_gap, link.max_gap)), exact(link.gap_cost or 0)
        arcs += [_Arc(link.second, link.first, high, rate), _Arc(link.first, link.second, -low, rate)]
    for k in case.routes:
        if (due := case.vehicle(k).return_due) is not None:
            arcs.append(_Arc((k, "end"), _ZERO, case.rounded(due), exact(case.vehicle(k).late_return_cost)))
    if weights.makespan:
        arcs += _largest_arcs(
            _MAKESPAN, weights.makespan, Decimal(0), {(k, "end"): Decimal(0) for k in case.routes}, times
        )
    if weights.max_idle:
        least, busy_until = case.largest_unused_idle, Times()
        for k in case.routes:
            vehicle = case.vehicle(k)
            opens, closes = people.idle_span(case, vehicle)
            breaks = (pause for pause in vehicle.breaks if not people.is_missed(k, pause, times))
            busy = people.work_time(case, k) + sum(people.idle_break_time(case, vehicle, pause) for pause in breaks)
            least, busy_until[k, "end"] = max(least, closes - opens - busy), opens + busy
        arcs += _largest_arcs(_MAX_IDLE, weights.max_idle, least, busy_until, times)
    return arcs


def _cost_arcs(case: Case, times: Times, duration_rate: Decimal) -> list[_Arc]:
    """Returns the arcs for all costs of time. Each route's duration also pays `duration_rate`.

    It adds the flow's own events to `times`, with values that obey the hard arcs.
    """
    weights, arcs, due_times = case.problem.weights, _people_arcs(case, times), Times()
    for visit in (case.visits[stop.id] for route in case.routes.values() for stop in route.visits):
        if visit.due is not None:
            due, rate = case.rounded(visit.due), exact(weights.lateness) * exact(visit.lateness_cost)
            arcs.append(_Arc(visit.id, _ZERO, due, rate))
            due_times[visit.id] = due
        if visit.wanted_from is not None:
            arcs.append(_Arc(_ZERO, visit.id, -case.rounded(visit.wanted_from), exact(visit.earliness_cost)))
    for k in case.routes:
        # Paid time is charged like a step of overtime that begins at a duration of 0.
        steps = [(0, case.vehicle(k).duration_cost), (0, case.vehicle(k).waiting_cost), *case.vehicle(k).overtime]
        arcs.append(_Arc((k, "end"), (k, "start"), Decimal(0), duration_rate))
        arcs += [_Arc((k, "end"), (k, "start"), case.rounded(length), exact(rate)) for length, rate in steps]
    return _largest_arcs(_MAX_LATENESS, weights.max_lateness, Decimal(0), due_times, times) + arcs


def _augment(source: Event, arcs_at: dict[Event, list[_Arc]], times: Times, excess: Times) -> None:
    """Sends flow from `source` along a shortest path to the nearest event whose excess is negative.

    `arcs_at` lists the arcs that begin or end at each event. `times` are the potentials, which keep reduced costs from
    being negative. This updates `times`, `excess` and the `flow` of the arcs on the path.
    """
    # Run Dijkstra's algorithm on the residual graph. The counter breaks ties, since events can't be compared.
    counter, reached_by, distances = itertools.count(), dict[Event, _Arc | None](), Times()
    heap: list[tuple[Decimal, int, Event, _Arc | None]] = [(Decimal(0), 0, source, None)]
    while True:
        distance, _, event, step = heapq.heappop(heap)
        if event in distances:
            continue
        distances[event], reached_by[event] = distance, step
        if excess[event] < 0:
            break
        for arc in arcs_at[event]:
            reduced_cost = arc.limit - times[arc.tail] + times[arc.head]
            if arc.tail == event and arc.flow < arc.rate:
                heapq.heappush(heap, (distance + reduced_cost, next(counter), arc.head, arc))
            elif arc.head == event and arc.flow:
                heapq.heappush(heap, (distance - reduced_cost, next(counter), arc.tail, arc))
    sink, sink_distance = event, distance
    for event, distance in distances.items():
        times[event] += sink_distance - distance

    # Trace the path back, and send as much as it can carry.
    path, event = [], sink
    while step := reached_by[event]:
        is_forward = step.head == event
        path.append((step, is_forward))
        event = step.tail if is_forward else step.head
    capacities = (arc.rate - arc.flow if is_forward else arc.flow for arc, is_forward in path)
    amount = min(excess[source], -excess[sink], *capacities)
    excess[source] -= amount
    excess[sink] += amount
    for arc, is_forward in path:
        arc.flow += amount if is_forward else -amount


def _cheapest_ignoring_gaps(case: Case, rules: Rules, earliest_times: Times, duration_rate: Decimal) -> Times:
    """Returns the cheapest times if each event may be anywhere from its earliest time to the end of its last window."""
    times = earliest_times | {_ZERO: Decimal(0)}
    # Each entry (a, b, least, reason) of the rules requires time[b] >= time[a] + least, and becomes a hard arc.
    arcs = _cost_arcs(case, times, duration_rate) + [
        _Arc(a, b, Decimal(0) - least) for a, b, least, _ in rules.legs + rules.lags
    ]
    for event, spans in rules.windows.items():
        arcs += [_Arc(_ZERO, event, -earliest_times[event]), _Arc(event, _ZERO, max(high for _, high in spans))]
    arcs_at, excess = defaultdict[Event, list[_Arc]](list), dict.fromkeys(times, Decimal(0))
    for arc in (arc for arc in arcs if arc.limit.is_finite() and arc.rate):
        arcs_at[arc.tail].append(arc)
        arcs_at[arc.head].append(arc)
        # An arc that charges at the earliest times has a negative reduced cost, so it starts saturated.
        if times[arc.tail] - times[arc.head] > arc.limit and arc.rate.is_finite():
            arc.flow = arc.rate
            excess[arc.tail], excess[arc.head] = excess[arc.tail] - arc.rate, excess[arc.head] + arc.rate
    for event in times:
        while excess[event] > 0:
            _augment(event, arcs_at, times, excess)
    return {event: times[event] - times[_ZERO] for event in earliest_times}


def cheapest(case: Case, rules: Rules, valid_times: Times, duration_rate: Decimal) -> Times:
    """Returns the cheapest times that obey the rules, given some `valid_times` that do.

    If the windows need more than `_MAX_BRANCHES` branches, it returns the best so far, at worst `valid_times`. The flow
    also charges `duration_rate` for the duration of each route.
    """
    rules, best = pinned(rules), valid_times
    # A branch is given by the windows that it leaves to each event.
    stack = [rules.windows]
    for _ in range(_MAX_BRANCHES):
        if not stack:
            break
        branch = replace(rules, windows=stack.pop())
        earliest_times, fault = earliest(case, branch)
        if fault:
            continue
        times = _cheapest_ignoring_gaps(case, branch, earliest_times, duration_rate)
        if cost.of_times(case, times) >= cost.of_times(case, best):
            continue
        between_windows = (e for e, spans in branch.windows.items() if not within(spans, times[e], times[e]))
        if (event := next(between_windows, None)) is None:
            best = times
        else:
            sides = (times[event], INFINITY), (-INFINITY, times[event])
            stack += [branch.windows | {event: within(branch.windows[event], *side)} for side in sides]
    return best
