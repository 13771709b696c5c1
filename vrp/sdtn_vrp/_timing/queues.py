"""Gives the stops and loadings of given routes an order on the resources that they use.

A resource with a capacity of c has c *units*. A *hold* is the time for which one stop or loading takes one unit. A
*queue* is the holds of one unit in their order, and each of them must start after the one before it has ended. A hold
is *loose* while it is in no queue. A *slot* is a place in a queue.

The order normally comes from `choices`, which have the start of each hold in some valid schedule. `fit_holds` finds
slots for the others. A *fact* is a start that has really happened, and a *kind* is the index of a vehicle. Times are in
ticks.
"""

import itertools
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sdtn_vrp._base.choices import NO_CHOICES, Choices, HoldTime, loading_key, route_key
from sdtn_vrp._base.records import Hold, Queues, Routing
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.timetable import Timetable

_ATTEMPTS = 8  # `ordered_timetables` makes this many attempts at an order.


def holds_of(ticks: Ticks, routes: Routing) -> list[Hold]:
    """Returns the holds of these routes. A route has a loading only if it has stops or its vehicle drives empty."""
    holds = []
    for route, (kind, stops) in enumerate(routes if ticks.resources.is_used else ()):
        is_driven = stops or ticks.problem.vehicles[kind].drives_empty
        for stop in (None, *_serving_stops(ticks, kind, stops)) if is_driven else ():
            for resource, longest in ticks.resources.uses(ticks, kind, stop):
                if length := min(ticks.builder.service(kind, stop), longest):
                    holds.append(Hold(route, stop, resource, length))
    return holds


def _serving_stops(ticks: Ticks, kind: int, stops: list[int]) -> Iterator[int]:
    """Yields the route's stops, but only one of any drops and collections that share a service at a transfer point.

    That one is the last collection, or else the first drop. The others can always start at its time.
    """
    relays, are_one_stop = ticks.transfers.relays, ticks.builder.are_one_stop
    for previous, stop, following in zip([-1, *stops], stops, [*stops[1:], -1], strict=False):
        if stop not in relays:
            yield stop
        elif relays[stop].collects:
            if not (following in relays and relays[following].collects and are_one_stop(kind, stop, following)):
                yield stop
        elif not (previous in relays and are_one_stop(kind, previous, stop)):
            yield stop


def _known_times(ticks: Ticks, routes: Routing, choices: Choices, holds: list[Hold]) -> dict[Hold, HoldTime]:
    """Returns the time of each of these holds that `choices` has, or whose window leaves it only one start."""
    # A stop's time is found whatever route it was on. A loading's belongs to its route's key.
    chosen = defaultdict[tuple[bool, int, int], list[HoldTime]](list)
    for key, route_choices in choices.items():
        for time in reversed(route_choices.holds):
            chosen[time.stop is None, key if time.stop is None else time.stop, time.resource].append(time)
    times = {}
    for hold in holds:
        key = route_key(*routes[hold.route]) if hold.stop is None else hold.stop
        if waiting := chosen[hold.stop is None, key, hold.resource]:
            times[hold] = waiting.pop()
        windows = [ticks.departures[routes[hold.route][0]]] if hold.stop is None else ticks.windows[hold.stop]
        is_fixed = len(windows) == 1 and windows[0][0] == windows[0][1]
        if is_fixed and (hold not in times or times[hold].start != windows[0][0]):
            times[hold] = HoldTime(hold.stop, hold.resource, windows[0][0])
    return times


def chosen_queues(ticks: Ticks, routes: Routing, choices: Choices) -> tuple[Queues, list[Hold]]:
    """Returns queues with the holds whose starts are known, in the order of those starts, and the holds that are left.

    If all of a resource's holds have units in `choices`, they keep them. Otherwise each takes the unit that restricts
    it least. So the known starts keep the queues, unless they overuse a resource.
    """
    holds, queues = holds_of(ticks, routes), Queues()
    times = _known_times(ticks, routes, choices, holds)
    lacks_units = {time.resource for time in times.values() if time.unit is None}

    def restriction(hold: Hold, unit: int) -> tuple[int, int]:
        """Returns a key that is least for a free unit that the same route had last, and next for an unused one."""
        if (hold.resource, unit) not in queues:
            return 1, 0
        last = queues[hold.resource, unit][-1]
        free_from = times[last].start + last.length
        return 0 if last.route == hold.route and free_from <= times[hold].start else 2, free_from

    for hold in sorted(times, key=lambda hold: times[hold].start):
        unit = times[hold].unit
        if unit is None or hold.resource in lacks_units:
            units = range(ticks.problem.resources[hold.resource].capacity)
            unit = min(units, key=lambda unit: restriction(hold, unit))
        queues.setdefault((hold.resource, unit), []).append(hold)
    return queues, [hold for hold in holds if hold not in times]


def _add_wait(table: Timetable, earlier: Hold, later: Hold) -> None:
    """Adds the constraint that one hold starts after another has ended."""
    table.waits[table.net.add_constraint(table.point_of(earlier), table.point_of(later), -earlier.length)] = earlier


def attach_queues(table: Timetable, choices: Choices) -> list[Hold]:
    """Adds the `chosen_queues` to a timetable that has none, and returns the holds that stay loose."""
    table.queues, loose_holds = chosen_queues(table.ticks, table.routes, choices)
    for queue in table.queues.values():
        for earlier, later in itertools.pairwise(queue):
            _add_wait(table, earlier, later)
    return loose_holds


class Slot(NamedTuple):
    """A `Slot` is a place in a queue for one hold."""

    shortfall: int  # The hold's latest start here is this long before its earliest. If that is above 0, it can't fit.
    delay: int  # The hold and the next one here would have to start this much later, in all.
    unit: int
    position: int  # This many holds of the queue would come before it.


def slots_for(table: Timetable, hold: Hold) -> list[Slot]:
    """Returns the slots for a loose hold, best first. The network must be feasible."""
    net, point, slots = table.net, table.point_of(hold), []
    for unit in range(table.ticks.problem.resources[hold.resource].capacity):
        queue = table.queues.get((hold.resource, unit), [])
        for position, (earlier, later) in enumerate(itertools.pairwise([None, *queue, None])):
            start, latest, later_delay = net.earliest(point), net.latest(point), 0
            if earlier:
                start = max(start, net.earliest(table.point_of(earlier)) + earlier.length)
            if later:
                latest = min(latest, net.latest(table.point_of(later)) - hold.length)
                later_delay = max(start + hold.length - net.earliest(table.point_of(later)), 0)
            slots.append(Slot(max(start - latest, 0), start - net.earliest(point) + later_delay, unit, position))
        if not queue:
            break  # Other empty queues would be no different.
    # Of two slots with the same delay, the one where the hold itself waits comes first.
    return sorted(slots, key=lambda slot: (slot.shortfall, slot.delay, -slot.position))


def enqueue(table: Timetable, hold: Hold, slot: Slot) -> None:
    """Puts a loose hold into a slot, whether or not that is feasible. It makes a new `table.queues`."""
    queue = table.queues.get((hold.resource, slot.unit), [])
    for earlier in queue[: slot.position][-1:]:
        _add_wait(table, earlier, hold)
    for later in queue[slot.position :][:1]:
        _add_wait(table, hold, later)
    table.queues = table.queues | {(hold.resource, slot.unit): [*queue[: slot.position], hold, *queue[slot.position :]]}


def fit_holds(table: Timetable, holds: list[Hold]) -> bool:
    """Puts each of these loose holds in turn into the first of its slots that is feasible, and returns whether all fit.

    A hold that fits nowhere gets the slot that comes nearest, so that the network's conflict then says why.
    """
    for hold in holds:
        if not table.net.solve():
            return False
        slots = slots_for(table, hold)
        feasible_slots = (slot for slot in slots if not slot.shortfall and _is_feasible(table, hold, slot))
        enqueue(table, hold, next(feasible_slots, slots[0]))
    return table.net.solve()


def _is_feasible(table: Timetable, hold: Hold, slot: Slot) -> bool:
    """Returns whether the network would stay feasible with the hold in this slot."""
    queue = table.queues.get((hold.resource, slot.unit), [])
    neighbours = [*queue[: slot.position][-1:], hold, *queue[slot.position :][:1]]
    pairs = itertools.pairwise(neighbours)
    return table.net.probe(add=[(table.point_of(a), table.point_of(b), -a.length) for a, b in pairs])


def order_holds(table: Timetable, choices: Choices, attempt: int = 0) -> bool:
    """Queues all holds of a timetable that has no queues yet, and returns whether its network is then feasible.

    Attempt 0 keeps the order in `choices`, and queues the other holds by their earliest starts. The later attempts
    ignore `choices`. Attempt 1 goes by earliest starts, attempt 2 by latest starts, and any other at random.
    """
    holds = attach_queues(table, {} if attempt else choices)
    if not table.net.solve():
        return False
    bound = table.net.latest if attempt == 2 else table.net.earliest
    holds.sort(key=lambda hold: bound(table.point_of(hold)))
    if attempt > 2:
        random.Random(attempt).shuffle(holds)
    return fit_holds(table, holds)


def ordered_timetables(ticks: Ticks, routes: Routing, choices: Choices) -> Iterator[Timetable]:
    """Yields feasible timetables of these routes, each with another attempt at an order, that of `choices` first.

    It yields at most one if there are no holds. That none is found does not prove that there is none.
    """
    for attempt in range(_ATTEMPTS):
        if order_holds(table := Timetable(ticks, routes), choices, attempt):
            yield table
        if not table.waits:
            return


def with_queues(choices: Choices, table: Timetable) -> Choices:
    """Returns the choices with the queues of a feasible timetable added, at its earliest times."""
    units = {hold: unit for (_, unit), queue in table.queues.items() for hold in queue}
    times = {hold: HoldTime(*hold[1:3], table.net.earliest(table.point_of(hold)), unit) for hold, unit in units.items()}
    return with_hold_times(choices, table.routes, times)


def with_hold_times(choices: Choices, routes: Routing, times: dict[Hold, HoldTime]) -> Choices:
    """Returns the choices with these times of the routes' holds added."""
    times_by_key = defaultdict[int, list[HoldTime]](list)
    for hold in sorted(times, key=lambda hold: hold.route):
        times_by_key[route_key(*routes[hold.route])].append(times[hold])
    return choices | {key: choices.get(key, NO_CHOICES)._replace(holds=tuple(t)) for key, t in times_by_key.items()}


def without_overused_facts(ticks: Ticks, routes: Routing, facts: dict[int, int]) -> Ticks:
    """Returns ticks in which the holds that are facts overuse no resource, but leave it no freer than it really is.

    `facts` maps a stop, or the `loading_key` of a vehicle, to its start. A hold that finds all units taken is ignored
    if it ends before any of them is free. Otherwise it takes over the unit that would be free first.
    """
    keys = {h: loading_key(routes[h.route][0]) if h.stop is None else h.stop for h in holds_of(ticks, routes)}
    starts = {hold: facts[key] for hold, key in keys.items() if key in facts}
    running, shortened = defaultdict[int, list[Hold]](list), dict[tuple[int, int], int]()
    for hold, start in sorted(starts.items(), key=lambda item: item[1]):
        holders = [other for other in (*running[hold.resource], hold) if starts[other] + other.length > start]
        if len(holders) > ticks.problem.resources[hold.resource].capacity:
            holders.remove(first_to_end := min(holders, key=lambda other: starts[other] + other.length))
            shortened[keys[first_to_end], hold.resource] = start - starts[first_to_end]
        running[hold.resource] = holders
    return replace(ticks, resources=replace(ticks.resources, shortened=shortened))
