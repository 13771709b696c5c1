"""Checks that no resource is held by more stops and loadings at once than its capacity allows.

The order on a resource is a choice that only the times show. So the start of everything that holds one must be stated,
by the solution or by a lock. A *fault* is a sentence that says what is wrong. A *fact* is a start that has really
happened, and where only facts overuse a resource, the fault is an *excuse*, which leaves the solution valid.
"""

import heapq
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from sdtn_vrp._check.case import Case, Event, Times, text
from sdtn_vrp._check.rules import Lag, Rules, rules_of

_MOST_NAMED = 4  # A fault names at most this many stops and loadings.


class _Hold(NamedTuple):
    """A `_Hold` is the time for which one stop or loading takes a resource."""

    start: Decimal
    end: Decimal
    event: Event  # This is the start of the stop, or for a loading the departure of its route.


def _holds(case: Case, stated: Times) -> Iterator[tuple[str, list[_Hold]]]:
    """Yields the id of each resource, with those of its holds that have a stated start, sorted by that."""
    holds: dict[str, list[_Hold]] = {resource.id: [] for resource in case.problem.resources}
    for event, service, names in case.holders():
        if event in stated:
            for name in names:
                holds[name].append(_Hold(stated[event], stated[event] + service, event))
    return ((name, sorted(holds[name], key=lambda hold: hold[:2])) for name in holds)


def _label(case: Case, event: Event) -> str:
    return case.label(event) if isinstance(event, str) else f"the loading of {case.route_label(event[0])}"


def _named(case: Case, events: list[Event]) -> str:
    """Returns a list in words of these stops and loadings."""
    labels = [_label(case, event) for event in events[:_MOST_NAMED]]
    if len(events) > _MOST_NAMED:
        labels.append(f"{len(events) - _MOST_NAMED} more")
    return " and ".join(filter(None, (", ".join(labels[:-1]), labels[-1])))


def judge(case: Case) -> tuple[list[str], list[str]]:
    """Returns the faults and the excuses in the use of resources."""
    if not case.problem.resources:
        return [], []
    rules, faults, excuses = rules_of(case), list[str](), list[str]()
    if untimed := [event for event, _, _ in case.holders() if event not in rules.stated]:
        faults.append(f"what uses a resource needs a stated start, and there is none for {_named(case, untimed)}")
    for resource, (name, holds) in zip(case.problem.resources, _holds(case, rules.stated), strict=True):
        running: list[tuple[Decimal, int]] = []  # This heap has the end and the index of each hold that is not over.
        for index, hold in enumerate(holds):
            while running and running[0][0] <= hold.start + case.tick / 1000:
                heapq.heappop(running)
            heapq.heappush(running, (hold.end, index))
            if len(running) > resource.capacity:
                events = [holds[k].event for _, k in running]
                fault = f"at {text(hold.start)}, resource {name} is held by {_named(case, events)}"
                fault += f", but its capacity is {resource.capacity}"
                (excuses if rules.facts.issuperset(events) else faults).append(fault)
    return faults, excuses


def waiting_lags(case: Case, rules: Rules) -> Iterator[Lag]:
    """Yields a lag for each hold that is no fact, from each hold that is stated to end before it on the same resource.

    The lag (a, b, least, reason) requires time[b] >= time[a] + least. These lags keep the stated order, so they show
    how late the wait for a resource makes a stop. Holds that were over by the solution's `now` delay nothing.
    """
    now = case.solution.now
    for name, all_holds in _holds(case, rules.stated):
        holds = [hold for hold in all_holds if now is None or hold.end > now]
        for later in (hold for hold in holds if hold.event not in rules.facts):
            for earlier in holds:
                if earlier.end <= later.start + case.tick / 1000:
                    yield earlier.event, later.event, earlier.end - earlier.start, f"resource {name} is taken"
