"""A conflict of the engine, in the words of routing."""

import itertools

import sdtn
from sdtn_vrp._ticks import UNBOUNDED, TickLink
from sdtn_vrp._timing.timetable import Timetable
from sdtn_vrp._words import listed, quoted

_SHOWN_WINDOWS = 4
_MOST_CONSTRAINTS = 400  # to shrink a conflict takes time quadratic in its size
_MOST_CLAUSES = 12
_ANY_TIME = [(-UNBOUNDED, UNBOUNDED)]
Domains = list[tuple[int, int]]


def explain(table: Timetable) -> str:
    """Why the timetable is infeasible: its links, then travel and limits, then the windows and shifts that matter."""
    conflict, words = table.net.conflict(), _Words(table)
    assert conflict is not None
    if len(conflict.constraints) > _MOST_CONSTRAINTS:
        names = [table.ticks.visits[words.visits[p]].id for p in conflict.points if p in words.visits]
        return f"the links, travel and windows of {listed(names)} can't all hold"
    conflict = table.net.conflict(minimal=True) or conflict
    rows = {handle: table.net.constraint(handle) for handle in conflict.constraints}
    clauses = [words.link(table.links[handle], *row) for handle, row in rows.items() if handle in table.links]
    if len(clauses) > _MOST_CLAUSES:
        clauses[_MOST_CLAUSES // 2 :] = [f"and so on, over {len(clauses)} links"]
    clauses += words.journeys(
        [row for handle, row in rows.items() if handle not in table.links and handle not in table.limits]
    )
    clauses += [words.limit(*row) for handle, row in rows.items() if handle in table.limits]
    domains = {point: table.net.domains(point) for point in conflict.points}
    needed = _needed(domains, list(rows.values()))
    clauses += [words.bound(point, needed[point]) for point in sorted(needed, key=lambda p: -needed[p][-1][1])]
    return "; ".join(dict.fromkeys(clauses))


def _needed(domains: dict[int, Domains], rows: list[tuple[int, int, int]]) -> dict[int, Domains]:
    """Widens each point's domains as far as leaves the conflict a conflict."""
    net = sdtn.Network()
    copies = {point: net.add_point(own) for point, own in domains.items()}
    for a, b, w in rows:
        net.add_constraint(copies[a], copies[b], w)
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

    def visit(self, point: int) -> str:
        return quoted(self.table.ticks.visits[self.visits[point]].id)

    def vehicle(self, point: int) -> str:
        return quoted(self.table.ticks.problem.vehicles[self.kinds[point]].id)

    def time(self, ticks: int) -> str:
        return str(self.table.ticks.units(ticks))

    def link(self, link: TickLink, a: int, b: int, w: int) -> str:
        if relay := self.table.ticks.relays.get(link[0]):
            return f"{quoted(self.table.ticks.visits[relay.pickup].id)} is collected at {self.visit(b)} after its drop"
        if link in self.table.ticks.rides:
            if self.visits[a] == link[0]:
                return f"{self.visit(b)} is the delivery of {self.visit(a)}, so comes after its service"
            return f"the ride from {self.visit(b)} to {self.visit(a)} may last at most {self.time(w - link[2])}"
        if w == 0:
            return f"{self.visit(b)} can't start before {self.visit(a)}"
        if w < 0:
            return f"{self.visit(b)} must start at least {self.time(-w)} after {self.visit(a)}"
        return f"{self.visit(a)} must start at most {self.time(w)} after {self.visit(b)}"

    def journeys(self, legs: list[tuple[int, int, int]]) -> list[str]:
        """Legs that follow each other, as one clause."""
        onward = {a: (b, -w) for a, b, w in legs}
        clauses = []
        for first in sorted(onward.keys() - {b for b, _ in onward.values()}):
            chain = [first]
            while chain[-1] in onward:
                chain.append(onward[chain[-1]][0])
            total, last = sum(onward[point][1] for point in chain[:-1]), chain[-1]
            passed = ", ".join(map(self.visit, chain[1:-1])) if len(chain) <= 5 else f"{len(chain) - 2} visits"
            via = f" by way of {passed}" if passed else ""
            origin = f"the start of {self.visit(first)}" if first in self.visits else "its departure"
            target = self.visit(last) if last in self.visits else "its return"
            vehicle = next((self.vehicle(point) for point in chain if point in self.kinds), "the vehicle")
            least = "at least " if self.table.least else ""
            clauses.append(f"{vehicle} needs {least}{self.time(total)} from {origin} to {target}{via}")
        return clauses

    def limit(self, end: int, _: int, w: int) -> str:
        return f"{self.vehicle(end)} may be out for at most {self.time(w)}"

    def bound(self, point: int, domains: Domains) -> str:
        low, high = domains[0][0], domains[-1][1]
        if point not in self.visits:
            if low == -UNBOUNDED:
                return f"the shift of {self.vehicle(point)} ends at {self.time(high)}"
            return f"the shift of {self.vehicle(point)} starts at {self.time(low)}"
        if len(domains) == 1 and high == UNBOUNDED:
            return f"{self.visit(point)} can't start before {self.time(low)}"
        if len(domains) == 1 and low == -UNBOUNDED:
            return f"{self.visit(point)} must start by {self.time(high)}"
        windows = [self._window(*domain) for domain in domains[:_SHOWN_WINDOWS]]
        more = [f"in {len(domains) - _SHOWN_WINDOWS} later windows"] if len(domains) > _SHOWN_WINDOWS else []
        return f"{self.visit(point)} must start {' or '.join(windows + more)}"

    def _window(self, low: int, high: int) -> str:
        if low == -UNBOUNDED:
            return f"by {self.time(high)}"
        return f"from {self.time(low)}" + ("" if high == UNBOUNDED else f" to {self.time(high)}")
