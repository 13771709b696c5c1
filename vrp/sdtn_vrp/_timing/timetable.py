"""Given routes as a network: for their times, for extraction, and for the reasons why a visit is out."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator

import sdtn
from sdtn_vrp._ticks import UNBOUNDED, Duration, Routing, TickLink, Ticks
from sdtn_vrp._ticks.travel import NO_ROAD

REFUSED = "would have a route that the rule refuses"


class Timetable:
    """A network with a point for each visit on a route, and for each departure, return and break."""

    def __init__(self, ticks: Ticks, plan: Routing, least: Duration | None = None) -> None:
        self.ticks = ticks
        self.least = least  # in place of the travel times
        self.plan: Routing = []
        self.net = sdtn.Network()
        self.points: dict[int, int] = {}  # by visit
        self.ends: list[tuple[int, int]] = []  # by route
        self.legs: list[list[int]] = []  # by route: the constraint from each of its points to the next
        self.limits: dict[int, int] = {}  # the route of each duration limit, by handle
        self.links: dict[int, TickLink] = {}  # by handle
        self.add_visits(sorted(visit for _, visits in plan for visit in visits), ticks.links)
        for kind, visits in plan:
            self.add_route(kind, visits)

    def add_visits(self, visits: Iterable[int], links: Iterable[TickLink]) -> list[int]:
        """With those of the links whose ends are then both present. Returns the handles of their constraints."""
        for visit in visits:
            self.points[visit] = self.net.add_point(self.ticks.windows[visit])
        present = (link for link in links if link[0] in self.points and link[1] in self.points)
        added = {
            h: link for link in present for h in add_link(self.net, self.points[link[0]], self.points[link[1]], link)
        }
        self.links |= added
        return list(added)

    @contextlib.contextmanager
    def trying(self, visits: list[int], links: list[TickLink]) -> Iterator[None]:
        """These visits, and any edit of the network, for the length of a `with` block."""
        with self.net.trial():
            handles = self.add_visits(visits, links)
            yield
        for visit in visits:
            del self.points[visit]
        for handle in handles:
            del self.links[handle]

    def add_route(self, kind: int, visits: list[int]) -> None:
        ticks = self.ticks
        start, end = self.net.add_point([ticks.departures[kind]]), self.net.add_point([ticks.shifts[kind]])
        for pause in ticks.breaks[kind]:
            self.net.add_point(pause.windows)
        points = itertools.pairwise([start, *(self.points[visit] for visit in visits), end])
        stops = itertools.pairwise([None, *visits, None])
        self.legs.append(
            [
                self.net.add_delay(a, b, self.curve(kind, origin, target))
                for (a, b), (origin, target) in zip(points, stops, strict=True)
            ]
        )
        if ticks.max_duration[kind] < UNBOUNDED:
            self.limits[self.net.add_constraint(end, start, ticks.max_duration[kind])] = len(self.plan)
        self.ends.append((start, end))
        self.plan.append((kind, visits))
        self.settle(len(self.plan) - 1, visits)

    def settle(self, route: int, visits: list[int]) -> None:
        """What depends on the vehicle or on the order: windows that bound a set-up, ride limits, and releases."""
        ticks, net, kind = self.ticks, self.net, self.plan[route][0]
        for origin, visit in itertools.pairwise([None, *visits] if ticks.unshifted else ()):
            if visit in ticks.unshifted:
                net.set_domains(self.points[visit], ticks.windows_on(kind, origin, visit))
        for link in (ticks.ride_on(kind, visit) for visit in visits if visit in ticks.max_rides):
            if link[1] in self.points:
                self.links[net.add_constraint(self.points[link[1]], self.points[link[0]], link[3])] = link
        head, service = self.ends[route][0], 0
        for visit in visits if ticks.release else ():
            if visit in ticks.loads.reloads:
                head, service = self.points[visit], ticks.service[visit]
            elif visit in ticks.release and self.least and ticks.max_reloads[kind]:  # a reload might come between
                net.remove_domain(self.points[visit], -UNBOUNDED, ticks.release[visit] - 1)
            elif visit in ticks.release:
                net.remove_domain(head, -UNBOUNDED, ticks.release[visit] - service - 1)

    def add_prices(self) -> None:
        """What its times cost, as penalties."""
        ticks, net, prices = self.ticks, self.net, self.ticks.prices
        worst = net.add_point() if prices.worst else None
        net.add_penalty(worst, None, 0, prices.worst)
        for visit, point in ((visit, point) for visit, point in self.points.items() if visit < ticks.own_count):
            wanted, rate = prices.early[visit]
            if rate:
                net.add_penalty(None, point, -wanted, rate)
            if prices.late[visit]:
                net.add_penalty(point, None, ticks.due[visit], prices.late[visit])
            if worst is not None and ticks.due[visit] < UNBOUNDED:
                net.add_constraint(point, worst, ticks.due[visit])
        for (kind, _), (start, end) in zip(self.plan, self.ends, strict=True):
            for length, rate in prices.paid[kind]:
                net.add_penalty(end, start, length, rate)

    def delay(self, kind: int, origin: int | None, target: int | None) -> int:
        return self.ticks.delay(kind, origin, target, self.least)

    def curve(self, kind: int, origin: int | None, target: int | None) -> sdtn.Curve | int:
        return self.delay(kind, origin, target) if self.least else self.ticks.curve(kind, origin, target)


def add_link(net: sdtn.Network, first: int, second: int, link: TickLink) -> list[int]:
    low, high = link[2:4]
    rows = [(first, second, -low), (second, first, high)]
    return [net.add_constraint(a, b, w) for a, b, w in rows if w < UNBOUNDED]


def broken_limit(ticks: Ticks, kind: int, visits: list[int], legs: int = 0) -> str:
    """Which limit on visits, trips, distance or travel it passes, by more than the rounding of so many legs."""
    most = ticks.problem.vehicles[kind].max_visits
    if len(visits) > len(ticks.overdriven.get(kind, visits)):
        return "runs late, and drives for more than its limit already"
    if most is not None and sum(visit < ticks.own_count for visit in visits) > most:
        return f"may make at most {most} visit{'s' * (most != 1)}"
    if sum(visit in ticks.loads.reloads for visit in visits) > ticks.max_reloads[kind]:
        return f"may make at most {ticks.max_reloads[kind] + 1} trip{'s' * (ticks.max_reloads[kind] > 0)}"
    limits = ticks.max_distance[kind], ticks.max_travel[kind]
    amounts = ticks.driven(kind, visits) if min(limits) < UNBOUNDED else (0, 0)
    for words, amount, limit in zip(("a distance of", "for"), amounts, limits, strict=True):
        if amount > limit + legs * (1 + 1 / ticks.travels[kind].speed):
            return f"would drive {words} {ticks.units(amount)}, and its limit is {ticks.units(limit)}"
    return ""


def broken_rule(ticks: Ticks, kind: int, visits: list[int]) -> str:
    """The first rule of a route that it breaks whatever its times, if any."""
    for visit in (visit for visit in visits if not ticks.able[kind, ticks.skill[visit]]):
        return f"{'lacks a skill for' if visit < ticks.own_count else 'may not stop at'} {ticks.visit_label(visit)}"
    for origin, target in itertools.pairwise([None, *visits, None]):
        if ticks.travels[kind].duration(*ticks.leg(kind, origin, target)) == NO_ROAD:
            here = "its start" if origin is None else ticks.visit_label(origin)
            return f"has no road from {here} to {'its end' if target is None else ticks.visit_label(target)}"
    if (ticks.loads.along(visits) > ticks.loads.capacity[kind]).any():
        return "would carry more than its capacity"
    return broken_limit(ticks, kind, visits) or refusal(ticks, kind, visits)


def refusal(ticks: Ticks, kind: int, visits: list[int]) -> str:
    """By the user's rule, which is not asked about half a shipment."""
    present = set(visits if ticks.rule else ())
    if not present or any((ride[0] in present) != (ride[1] in present) for ride in ticks.rides):
        return ""
    return REFUSED if ticks.rule_cost(kind, visits) == math.inf else ""
