"""Says in the words of routing why a timetable is infeasible, or why a route has no time for its breaks and rests.

The engine gives a *conflict*, which is a set of constraints and points that can't hold together. A *row* `(a, b, w)` is
the constraint `t[a] - t[b] <= w` on two points, in ticks. In traffic `w` may be a curve, which gives the least delay
from `a` to `b` by the time of `a`. A *pause* is a break or a rest, and it is *attached* while its constraints are in
the network and *lifted* otherwise. A *kind* is the index of a vehicle.
"""

import itertools

import numpy as np

import sdtn
from sdtn_vrp._base.choices import BreakPlace
from sdtn_vrp._base.records import UNBOUNDED, Hold, TickLink
from sdtn_vrp._model.words import labelled
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.timetable import Timetable

_MOST_CONSTRAINTS = 400  # A larger conflict is only summed up, since making it minimal takes quadratic time.
_MOST_CLAUSES = 12  # Of a conflict with more links than this, only the first few are spelt out.
_ANY_TIME = [(-UNBOUNDED, UNBOUNDED)]
Domains = list[tuple[int, int]]
Row = tuple[int, int, int | sdtn.Curve]


def explain(table: Timetable, pauses: Pauses | None = None) -> str:
    """Returns a sentence on why the timetable is infeasible, which it must be. Pass `pauses` if any are attached.

    The clauses name the conflict's links, then its travel, resources, pauses and limits on duration, and last the
    windows and shifts that matter to it.
    """
    conflict, words = table.net.conflict(), _Words(table)
    assert conflict is not None
    for point in conflict.points:
        if not table.net.domains(point):
            when = " before the load is released" if table.ticks.releases.is_used else ""
            if point in words.visits:
                return f"the windows of {words.visit(point)} are over{when}"
            return f"the shift of {words.vehicle(point)} is over{when}"
    if len(conflict.constraints) > _MOST_CONSTRAINTS:
        visits = [words.visits[point] for point in conflict.points if point in words.visits]
        return f"the links, travel and windows of {table.ticks.visit_label(*visits)} can't all hold"
    conflict = table.net.conflict(minimal=True) or conflict
    rows = {handle: table.net.constraint(handle) for handle in conflict.constraints}
    clauses = [words.link(table.links[handle], *row) for handle, row in rows.items() if handle in table.links]
    if len(clauses) > _MOST_CLAUSES:
        clauses[_MOST_CLAUSES // 2 :] = [f"and so on, over {len(clauses)} links"]
    pause_handles = set(filter(pauses.owns_constraint, rows) if pauses else ())
    non_leg_handles = {*table.links, *table.limits, *table.waits, *pause_handles}
    legs = [row for handle, row in rows.items() if handle not in non_leg_handles]
    clauses += words.journeys(legs, list(rows.values()))
    waits = [(table.waits[handle], row) for handle, row in rows.items() if handle in table.waits]
    clauses += words.queues(waits, list(rows.values()))
    clauses += [words.of_pause(*row) for handle, row in rows.items() if handle in pause_handles]
    clauses += [words.limit(*row) for handle, row in rows.items() if handle in table.limits]
    domains = {point: table.net.domains(point) for point in conflict.points}
    needed = _needed_domains(domains, list(rows.values()))
    # The bounds are sorted by their upper ends, latest first, so those that have only a lower end lead.
    clauses += [words.bound(point, needed[point]) for point in sorted(needed, key=lambda p: -needed[p][-1][1])]
    return "; ".join(dict.fromkeys(clauses))


def break_outside_shift(ticks: Ticks, kind: int) -> str:
    """Returns a reason if some break rules out every route of the vehicle, or else an empty string."""
    return ticks.breaks.outside_shift(ticks, kind, ticks.limits.by_vehicle[kind].duration)


def explain_breaks(pauses: Pauses, route: int) -> str:
    """Returns a sentence on why a route has no time for its pauses. They must be lifted, and the network feasible.

    Breaks are attached in turn, each at the first place that fits. If all fit and the route has a rule on rests, the
    rests are blamed. Otherwise the first break that does not fit is blamed, or the last break if all fit. The sentence
    then gives that break's conflicts on the last leg that can begin by its latest start, and on the next leg.
    """
    ticks, net, kind = pauses.table.ticks, pauses.net, pauses.table.routes[route][0]
    if cause := break_outside_shift(ticks, kind):
        return cause
    (stops, legs), breaks = pauses.stops[route], pauses.breaks_of(route)
    with pauses.trial():
        while len(pauses.places(route)) < len(breaks) and (place := next(pauses.feasible_places(route), None)):
            pauses.attach(route, [place])
        if pauses.rest_rule(route) and len(pauses.places(route)) == len(breaks):
            return _explain_rests(pauses, route)
    with pauses.trial():
        while len(pauses.places(route)) + 1 < len(breaks) and (place := next(pauses.feasible_places(route), None)):
            pauses.attach(route, [place])
        pause = breaks[len(pauses.places(route))]
        cause = f"{ticks.vehicle_label(kind)} would have no time for {labelled('break', pause.id)}"
        if max(high for _, high in pause.windows) < pause.not_before:
            return f"{cause}, which can no longer start"
        if pause.max_load is not None:
            cause += f" with no more than {ticks.loads.text(np.array(pause.max_load))} on board"
        origins = zip(legs, [None, *stops], strict=True)
        ready = [net.earliest(net.constraint(handle)[0]) + ticks.builder.stay(kind, stop) for handle, stop in origins]
        latest_start = min(max(high for _, high in pause.windows), ready[0] + pause.after[1])
        likeliest_leg = max((leg for leg, time in enumerate(ready) if time <= latest_start), default=0)
        for leg in range(likeliest_leg, min(likeliest_leg + 2, len(legs))):
            with pauses.trial():
                pauses.attach(route, [BreakPlace(leg)])
                where = f"After {ticks.visit_label(stops[leg - 1])}" if leg else "On the first leg"
                if not net.solve():
                    cause += f". {where}: {explain(pauses.table, pauses)}"
    return cause


def _explain_rests(pauses: Pauses, route: int) -> str:
    """Returns a sentence on why a route whose breaks are attached has no time for its rests.

    It leaves the rests attached as late as they can be, so the caller must be in a trial.
    """
    ticks, kind = pauses.table.ticks, pauses.table.routes[route][0]
    rule = ticks.rests.by_vehicle[kind]
    driving = sum(driven + travel for _, driven, travel, _ in pauses.driving(route))
    assert rule is not None
    cause = (
        f"{ticks.vehicle_label(kind)} would drive for {ticks.units(driving)}, and have no time to rest for "
        f"{ticks.units(rule.duration)} after each {ticks.units(rule.max_driving)}"
    )
    pauses.attach_late_rests(route)
    if pauses.net.solve():
        return cause
    return f"{cause}. With each rest as late as it can be: {explain(pauses.table, pauses)}"


def _delay(w: int | sdtn.Curve, time: int) -> int:
    """Returns the least time from `a` to `b` under a row with this `w`, if `a` is at `time`."""
    return w(time) if isinstance(w, sdtn.Curve) else -w


def _needed_domains(domains: dict[int, Domains], rows: list[Row]) -> dict[int, Domains]:
    """Returns the domains that a conflict needs, each widened as far as the rows stay infeasible.

    A point keeps only its lower bound, only its upper bound, or all its domains. One that needs none is left out.
    """
    net = sdtn.Network()
    copies = {point: net.add_point(intervals) for point, intervals in domains.items()}
    for a, b, w in rows:
        net.add_delay(copies[a], copies[b], w if isinstance(w, sdtn.Curve) else -w)
    needed = {}
    # Departures and returns are numbered after the stops, so this order drops shifts before it drops windows.
    for point, intervals in sorted(domains.items(), reverse=True):
        for wider in (_ANY_TIME, [(intervals[0][0], UNBOUNDED)], [(-UNBOUNDED, intervals[-1][1])], intervals):
            net.set_domains(copies[point], wider)
            if not net.solve():
                break
        if wider != _ANY_TIME:
            needed[point] = wider
    return needed


class _Words:
    """Turns the points and constraints of a timetable into phrases and clauses for the user."""

    def __init__(self, table: Timetable) -> None:
        self.table = table
        self.visits = dict(zip(table.points.values(), table.points, strict=True))  # A point maps to its stop.
        self.kinds: dict[int, int] = {}  # The point of each departure, stop and return maps to its vehicle.
        for (kind, visits), ends in zip(table.routes, table.ends, strict=True):
            self.kinds |= dict.fromkeys(itertools.chain(ends, map(table.points.__getitem__, visits)), kind)
        self.breaks: dict[int, str] = {}  # The point of each break maps to the break's id.
        for (kind, _), (_, end) in zip(table.routes, table.ends, strict=True):
            self.breaks |= enumerate((pause.id for pause in table.ticks.breaks.by_vehicle[kind]), end + 1)

    def visit(self, point: int) -> str:
        """Returns the label of the stop or the break that has this point."""
        if point in self.breaks:
            return labelled("break", self.breaks[point])
        return self.table.ticks.visit_label(self.visits[point])

    def vehicle(self, point: int) -> str:
        """Returns the label of the vehicle whose departure, stop or return has this point."""
        return self.table.ticks.vehicle_label(self.kinds[point])

    def event(self, point: int) -> str:
        """Returns a phrase for any point, such as "the departure"."""
        if point in self.visits or point in self.breaks:
            return f"the start of {self.visit(point)}"
        return "the departure" if any(point == start for start, _ in self.table.ends) else "the return"

    def of_pause(self, a: int, b: int, w: int | sdtn.Curve) -> str:
        """Returns a clause for a row that belongs to a break or a rest."""
        if isinstance(w, sdtn.Curve):
            before, after = self.event(a), self.event(b)
            return f"in traffic a break is taken at a stop, so the drive lies between {before} and {after}"
        if w > 0:
            return f"{self.event(a)} must be at most {self.time(w)} after {self.event(b)}"
        if a not in self.breaks and b not in self.breaks:
            has_breaks, has_rests = self.table.ticks.breaks.is_used, self.table.ticks.rests.is_used
            what = "its pauses" if has_breaks and has_rests else "resting" if has_rests else "the break"
            return f"with {what}, it takes {self.time(-w)} from {self.event(a)} to {self.event(b)}"
        relation = f"at least {self.time(-w)} after" if w else "no sooner than"
        return f"{self.event(b)} must be {relation} {self.event(a)}"

    def time(self, ticks: int) -> str:
        """Returns a length of time in the user's units."""
        return str(self.table.ticks.units(ticks))

    def link(self, link: TickLink, a: int, b: int, w: int) -> str:
        """Returns a clause for one row of a link, of a shipment's ride, or of a hand-over at a transfer point."""
        if relay := self.table.ticks.transfers.relays.get(link[0]):
            return f"{self.table.ticks.visit_label(relay.pickup)} is collected at {self.visit(b)} after its drop"
        if link in self.table.ticks.shipments.rides or link[0] in self.table.ticks.shipments.limits_with_typed_service:
            # `link[0]` is the pickup.
            if self.visits[a] == link[0]:
                return f"{self.visit(b)} is the delivery of {self.visit(a)}, so comes after its service"
            # A ride is counted from the end of the pickup's service, whose length is the link's lower bound.
            return f"the ride from {self.visit(b)} to {self.visit(a)} may last at most {self.time(w - link[2])}"
        if w == 0:
            return f"{self.visit(b)} can't start before {self.visit(a)}"
        if w < 0:
            return f"{self.visit(b)} must start at least {self.time(-w)} after {self.visit(a)}"
        return f"{self.visit(a)} must start at most {self.time(w)} after {self.visit(b)}"

    def _earliest_along(self, point: int, rows: list[Row]) -> int:
        """Returns a lower bound on a point's time, from the openings of domains and the rows whose delay is not
        negative.

        The network is infeasible, so it has no earliest times to ask for. A few rounds of propagation stand in for
        them.
        """
        times = {end: self.table.net.domains(end)[0][0] for row in rows for end in row[:2]}
        forward_rows = [row for row in rows if isinstance(row[2], sdtn.Curve) or row[2] <= 0]
        for _ in range(min(len(rows), _MOST_CLAUSES)):
            for a, b, w in forward_rows:
                times[b] = min(max(times[b], times[a] + _delay(w, times[a])), UNBOUNDED)
        return times[point]

    def journeys(self, legs: list[Row], rows: list[Row]) -> list[str]:
        """Returns a clause for each chain of consecutive `legs`, which says how long the vehicle needs for it.

        In traffic that is the time it needs if it sets out as early as `rows`, the whole conflict, allow.
        """
        leg_from = {a: (b, w) for a, b, w in legs}
        clauses = []
        for first in sorted(leg_from.keys() - {b for b, _ in leg_from.values()}):
            chain = [first]
            while chain[-1] in leg_from:
                chain.append(leg_from[chain[-1]][0])
            weights, last = [leg_from[point][1] for point in chain[:-1]], chain[-1]
            is_curved = any(isinstance(w, sdtn.Curve) for w in weights)
            start_time, total = self._earliest_along(first, rows) if is_curved else 0, 0
            for w in weights:
                total += _delay(w, start_time + total)
            stops_between = ", ".join(map(self.visit, chain[1:-1])) if len(chain) <= 5 else f"{len(chain) - 2} visits"
            via = f" by way of {stops_between}" if stops_between else ""
            origin = f"the start of {self.visit(first)}" if first in self.visits else "its departure"
            if first not in self.visits and self.table.ticks.loadings.by_vehicle[self.kinds[first]]:
                origin = "the start of its loading"
            target = self.visit(last) if last in self.visits else "its return"
            vehicle = next((self.vehicle(point) for point in chain if point in self.kinds), "the vehicle")
            qualifier = "at least " if self.table.least_travel else ""
            clause = f"{vehicle} needs {qualifier}{self.time(total)} from {origin} to {target}{via}"
            if is_curved:
                clause += f", in the traffic from {self.table.ticks.clock(start_time)} on"
            clauses.append(clause)
        return clauses

    def holder(self, point: int) -> str:
        """Returns the label of the stop or the loading that starts at this point."""
        return self.visit(point) if point in self.visits else f"the loading of {self.vehicle(point)}"

    def queues(self, waits: list[tuple[Hold, Row]], rows: list[Row]) -> list[str]:
        """Returns a clause for each run of stops and loadings that follow each other on a resource.

        `waits` has the rows of the queues, each with the earlier of its two holds. The clause says until when the
        resource is taken if all is as early as `rows`, the whole conflict, allow.
        """
        following = {(hold.resource, a): (b, hold.length) for hold, (a, b, _) in waits}
        clauses = []
        for resource, first in sorted(following.keys() - {(hold.resource, b) for hold, (_, b, _) in waits}):
            run, free_from = [first], self._earliest_along(first, rows)
            while (resource, run[-1]) in following:
                point, length = following[resource, run[-1]]
                free_from = max(free_from, self._earliest_along(run[-1], rows)) + length
                run.append(point)
            holders = " and then ".join(map(self.holder, run[:-1])) if len(run) <= 4 else f"{len(run) - 1} others"
            name = labelled("resource", self.table.ticks.problem.resources[resource].id)
            until = self.table.ticks.clock(free_from)
            clauses.append(f"{name} is taken by {holders} until {until} at the soonest, before {self.holder(run[-1])}")
        return clauses

    def limit(self, return_point: int, _: int, w: int) -> str:
        """Returns a clause for the row that limits a route's duration."""
        return f"{self.vehicle(return_point)} may be out for at most {self.time(w)}"

    def bound(self, point: int, domains: Domains) -> str:
        """Returns a clause for the domains that the conflict needs of a point: a window, a shift or a release."""
        low, high = domains[0][0], domains[-1][1]
        if point not in self.visits and point not in self.breaks:
            if low == -UNBOUNDED and high < self.table.ticks.shifts[self.kinds[point]][1]:
                return f"{self.vehicle(point)} must leave by {self.table.ticks.clock(high)}"
            if low == -UNBOUNDED:
                return f"the shift of {self.vehicle(point)} ends at {self.table.ticks.clock(high)}"
            if low > self.table.ticks.departures[self.kinds[point]][0]:
                release = self.table.ticks.clock(low + self.table.ticks.loadings.by_vehicle[self.kinds[point]])
                return f"{self.vehicle(point)} can't leave before {release}, when its load is released"
            return f"the shift of {self.vehicle(point)} starts at {self.table.ticks.clock(low)}"
        if len(domains) == 1 and high == UNBOUNDED:
            return f"{self.visit(point)} can't start before {self.table.ticks.clock(low)}"
        if len(domains) == 1 and low == -UNBOUNDED:
            return f"{self.visit(point)} must start by {self.table.ticks.clock(high)}"
        return f"{self.visit(point)} must start {self.table.ticks.describe_windows(domains)}"
