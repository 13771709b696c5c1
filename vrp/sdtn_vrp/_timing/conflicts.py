"""A conflict of the engine, in the words of routing."""

import itertools

import numpy as np

import sdtn
from sdtn_vrp._base.choices import BreakPlace
from sdtn_vrp._base.records import UNBOUNDED, TickLink
from sdtn_vrp._model.words import labelled
from sdtn_vrp._ticks import Ticks
from sdtn_vrp._timing.pauses import Pauses
from sdtn_vrp._timing.timetable import Timetable

_MOST_CONSTRAINTS = 400  # to shrink a conflict takes time quadratic in its size
_MOST_CLAUSES = 12
_ANY_TIME = [(-UNBOUNDED, UNBOUNDED)]
Domains = list[tuple[int, int]]
Row = tuple[int, int, int | sdtn.Curve]


def explain(table: Timetable, breaks: Pauses | None = None) -> str:
    """Why the timetable is infeasible: its links, then travel and limits, then the windows and shifts that matter."""
    conflict, words = table.net.conflict(), _Words(table)
    assert conflict is not None
    for point in (point for point in conflict.points if not table.net.domains(point)):
        what = (
            f"the windows of {words.visit(point)} are"
            if point in words.visits
            else f"the shift of {words.vehicle(point)} is"
        )
        return f"{what} over" + " before the load is released" * table.ticks.releases.is_used
    if len(conflict.constraints) > _MOST_CONSTRAINTS:
        visits = [words.visits[point] for point in conflict.points if point in words.visits]
        return f"the links, travel and windows of {table.ticks.visit_label(*visits)} can't all hold"
    conflict = table.net.conflict(minimal=True) or conflict
    rows = {handle: table.net.constraint(handle) for handle in conflict.constraints}
    clauses = [words.link(table.links[handle], *row) for handle, row in rows.items() if handle in table.links]
    if len(clauses) > _MOST_CLAUSES:
        clauses[_MOST_CLAUSES // 2 :] = [f"and so on, over {len(clauses)} links"]
    of_breaks = set(filter(breaks.holds, rows) if breaks else ())
    others = {*table.links, *table.limits, *of_breaks}
    clauses += words.journeys([row for handle, row in rows.items() if handle not in others], list(rows.values()))
    clauses += [words.of_pause(*row) for handle, row in rows.items() if handle in of_breaks]
    clauses += [words.limit(*row) for handle, row in rows.items() if handle in table.limits]
    domains = {point: table.net.domains(point) for point in conflict.points}
    needed = _needed(domains, list(rows.values()))
    clauses += [words.bound(point, needed[point]) for point in sorted(needed, key=lambda p: -needed[p][-1][1])]
    return "; ".join(dict.fromkeys(clauses))


def break_outside_shift(ticks: Ticks, kind: int) -> str:
    """Returns a reason if some break rules out every route of the vehicle."""
    return ticks.breaks.outside_shift(ticks, kind, ticks.limits.by_vehicle[kind].duration)


def explain_breaks(breaks: Pauses, route: int) -> str:
    """Why a feasible route, whose breaks are lifted, has no time for its pauses. It tells of the likeliest legs."""
    ticks, net, kind = breaks.table.ticks, breaks.net, breaks.table.plan[route][0]
    if cause := break_outside_shift(ticks, kind):
        return cause
    (stops, legs), pauses = breaks.stops[route], breaks.of(route)
    with breaks.trial():
        while len(breaks.places(route)) < len(pauses) and (place := next(breaks.fitting(route), None)):
            breaks.lay(route, [place])
        if breaks.rest(route) and len(breaks.places(route)) == len(pauses):
            return _explain_rests(breaks, route)
    with breaks.trial():
        while len(breaks.places(route)) + 1 < len(pauses) and (place := next(breaks.fitting(route), None)):
            breaks.lay(route, [place])
        pause = pauses[len(breaks.places(route))]
        cause = f"{ticks.vehicle_label(kind)} would have no time for {labelled('break', pause.id)}"
        if max(high for _, high in pause.windows) < pause.not_before:
            return f"{cause}, which can no longer start"
        if pause.max_load is not None:
            cause += f" with no more than {ticks.loads.text(np.array(pause.max_load))} on board"
        origins = zip(legs, [None, *stops], strict=True)
        free = [net.earliest(net.constraint(handle)[0]) + ticks.builder.stay(kind, stop) for handle, stop in origins]
        last = min(max(high for _, high in pause.windows), free[0] + pause.after[1])
        first = max((leg for leg, time in enumerate(free) if time <= last), default=0)
        for leg in range(first, min(first + 2, len(legs))):
            with breaks.trial():
                breaks.lay(route, [BreakPlace(leg)])
                where = f"After {ticks.visit_label(stops[leg - 1])}" if leg else "On the first leg"
                cause += "" if net.solve() else f". {where}: {explain(breaks.table, breaks)}"
    return cause


def _explain_rests(breaks: Pauses, route: int) -> str:
    ticks, kind = breaks.table.ticks, breaks.table.plan[route][0]
    rule, driving = ticks.rests.by_vehicle[kind], sum(driven + travel for _, driven, travel, _ in breaks.driving(route))
    assert rule is not None
    cause = (
        f"{ticks.vehicle_label(kind)} would drive for {ticks.units(driving)}, and have no time to rest for "
        f"{ticks.units(rule.duration)} after each {ticks.units(rule.limit)}"
    )
    breaks.lay_late_rests(route)
    return cause + (
        "" if breaks.net.solve() else f". With each rest as late as it can be: {explain(breaks.table, breaks)}"
    )


def _delay(w: int | sdtn.Curve, time: int) -> int:
    return w(time) if isinstance(w, sdtn.Curve) else -w


def _needed(domains: dict[int, Domains], rows: list[Row]) -> dict[int, Domains]:
    """Widens each point's domains as far as leaves the conflict a conflict."""
    net = sdtn.Network()
    copies = {point: net.add_point(own) for point, own in domains.items()}
    for a, b, w in rows:
        net.add_delay(copies[a], copies[b], w if isinstance(w, sdtn.Curve) else -w)
    needed = {}
    for point, own in sorted(domains.items(), reverse=True):  # shifts come last in a timetable, and are dropped first
        for wider in (_ANY_TIME, [(own[0][0], UNBOUNDED)], [(-UNBOUNDED, own[-1][1])], own):
            net.set_domains(copies[point], wider)
            if not net.solve():
                break
        if wider != _ANY_TIME:
            needed[point] = wider
    return needed


class _Words:
    def __init__(self, table: Timetable) -> None:
        self.table = table
        self.visits = dict(zip(table.points.values(), table.points, strict=True))  # by point
        self.kinds: dict[int, int] = {}  # by point
        for (kind, visits), ends in zip(table.plan, table.ends, strict=True):
            self.kinds |= dict.fromkeys(itertools.chain(ends, map(table.points.__getitem__, visits)), kind)
        self.breaks: dict[int, str] = {}  # their ids, by point
        for (kind, _), (_, end) in zip(table.plan, table.ends, strict=True):
            self.breaks |= enumerate((pause.id for pause in table.ticks.breaks.by_vehicle[kind]), end + 1)

    def visit(self, point: int) -> str:
        """Or break."""
        if point in self.breaks:
            return labelled("break", self.breaks[point])
        return self.table.ticks.visit_label(self.visits[point])

    def vehicle(self, point: int) -> str:
        return self.table.ticks.vehicle_label(self.kinds[point])

    def event(self, point: int) -> str:
        if point in self.visits or point in self.breaks:
            return f"the start of {self.visit(point)}"
        return "the departure" if any(point == start for start, _ in self.table.ends) else "the return"

    def of_pause(self, a: int, b: int, w: int | sdtn.Curve) -> str:
        if isinstance(w, sdtn.Curve):
            return (
                f"in traffic a break is taken at a stop, so the drive lies between {self.event(a)} and {self.event(b)}"
            )
        if w > 0:
            return f"{self.event(a)} must be at most {self.time(w)} after {self.event(b)}"
        if a not in self.breaks and b not in self.breaks:
            has_breaks, has_rests = self.table.ticks.breaks.is_used, self.table.ticks.rests.is_used
            what = "its pauses" if has_breaks and has_rests else "resting" if has_rests else "the break"
            return f"with {what}, it takes {self.time(-w)} from {self.event(a)} to {self.event(b)}"
        return f"{self.event(b)} must be {f'at least {self.time(-w)} after' if w else 'no sooner than'} {self.event(a)}"

    def time(self, ticks: int) -> str:
        return str(self.table.ticks.units(ticks))

    def link(self, link: TickLink, a: int, b: int, w: int) -> str:
        if relay := self.table.ticks.transfers.relays.get(link[0]):
            return f"{self.table.ticks.visit_label(relay.pickup)} is collected at {self.visit(b)} after its drop"
        if link in self.table.ticks.shipments.rides or link[0] in self.table.ticks.shipments.typed_limits:
            if self.visits[a] == link[0]:
                return f"{self.visit(b)} is the delivery of {self.visit(a)}, so comes after its service"
            return f"the ride from {self.visit(b)} to {self.visit(a)} may last at most {self.time(w - link[2])}"
        if w == 0:
            return f"{self.visit(b)} can't start before {self.visit(a)}"
        if w < 0:
            return f"{self.visit(b)} must start at least {self.time(-w)} after {self.visit(a)}"
        return f"{self.visit(a)} must start at most {self.time(w)} after {self.visit(b)}"

    def _soonest(self, point: int, rows: list[Row]) -> int:
        """By the openings of windows, and the rows that lead on in time."""
        times = {end: self.table.net.domains(end)[0][0] for row in rows for end in row[:2]}
        for a, b, w in [row for row in rows if isinstance(row[2], sdtn.Curve) or row[2] <= 0] * min(
            len(rows), _MOST_CLAUSES
        ):
            times[b] = min(max(times[b], times[a] + _delay(w, times[a])), UNBOUNDED)
        return times[point]

    def journeys(self, legs: list[Row], rows: list[Row]) -> list[str]:
        """Legs that follow each other, as one clause. In traffic it tells of their soonest time among these rows."""
        onward = {a: (b, w) for a, b, w in legs}
        clauses = []
        for first in sorted(onward.keys() - {b for b, _ in onward.values()}):
            chain = [first]
            while chain[-1] in onward:
                chain.append(onward[chain[-1]][0])
            weights, last = [onward[point][1] for point in chain[:-1]], chain[-1]
            is_curved = any(isinstance(w, sdtn.Curve) for w in weights)
            since, total = self._soonest(first, rows) if is_curved else 0, 0
            for w in weights:
                total += _delay(w, since + total)
            passed = ", ".join(map(self.visit, chain[1:-1])) if len(chain) <= 5 else f"{len(chain) - 2} visits"
            via = f" by way of {passed}" if passed else ""
            origin = f"the start of {self.visit(first)}" if first in self.visits else "its departure"
            target = self.visit(last) if last in self.visits else "its return"
            vehicle = next((self.vehicle(point) for point in chain if point in self.kinds), "the vehicle")
            least = "at least " if self.table.least else ""
            clauses.append(
                f"{vehicle} needs {least}{self.time(total)} from {origin} to {target}{via}"
                + f", in the traffic from {self.table.ticks.clock(since)} on" * is_curved
            )
        return clauses

    def limit(self, end: int, _: int, w: int) -> str:
        return f"{self.vehicle(end)} may be out for at most {self.time(w)}"

    def bound(self, point: int, domains: Domains) -> str:
        low, high = domains[0][0], domains[-1][1]
        if point not in self.visits and point not in self.breaks:
            if low == -UNBOUNDED:
                return f"the shift of {self.vehicle(point)} ends at {self.table.ticks.clock(high)}"
            if low > self.table.ticks.departures[self.kinds[point]][0]:
                return (
                    f"{self.vehicle(point)} can't leave before {self.table.ticks.clock(low)}, when its load is released"
                )
            return f"the shift of {self.vehicle(point)} starts at {self.table.ticks.clock(low)}"
        if len(domains) == 1 and high == UNBOUNDED:
            return f"{self.visit(point)} can't start before {self.table.ticks.clock(low)}"
        if len(domains) == 1 and low == -UNBOUNDED:
            return f"{self.visit(point)} must start by {self.table.ticks.clock(high)}"
        return f"{self.visit(point)} must start {self.table.ticks.starts_in(domains)}"
