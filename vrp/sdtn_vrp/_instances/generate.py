"""Generates problems with synchronized visits, in the manner of Hojabri, Gendreau, Potvin and Rousseau (2018).

A *special* visit is a second visit to a customer, which needs a special vehicle and must start soon after the regular
one. A *kind* is the index of a vehicle, and *ticks* are the integer unit of time.
"""

import dataclasses
import math
import random
from collections.abc import Mapping
from typing import Any

from sdtn_vrp._base.records import UNBOUNDED
from sdtn_vrp._base.travel import NO_ROAD
from sdtn_vrp._instances.docks import at_docks
from sdtn_vrp._instances.rush_hours import add_rush_hours
from sdtn_vrp._instances.towns import add_transfers, between_towns
from sdtn_vrp._instances.week import week_of_care
from sdtn_vrp._model import MAX_VISITS, Link, Problem, Rest, Shipment, Vehicle, Visit, record_of, validate
from sdtn_vrp._ticks import Ticks

_DURATION_SHARE = 0.7  # A duration limit is this share of the shift.
_LEAST_SIDE = 1.5  # With rests, the square of customers is at least so many times as wide as the limit on driving.
_DRAWS = 200  # So many locations are tried for a delivery.
# A special vehicle is a copy of a regular one, except in these fields.
_NOT_COPIED: dict[str, Any] = {"capacity": None, "reloads": (), "locked": (), "initial": (), "drives_empty": False}
_NOT_COPIED |= {"loading": None, "driver": None, "unused_cost": 0}
_Spans = list[tuple[int, int]]


def generate(
    source: Problem | int,
    *,
    share: float = 0.25,
    max_gap: float = 10,
    domains: int = 1,
    gap: float | None = None,
    limit_duration: bool = False,
    seed: int = 0,
    shipments: float = 0,
    max_ride: float | None = None,
    transfers: int = 0,
    towns: int = 0,
    rest: Rest | Mapping[str, float] | None = None,
    rush: float | None = None,
    docks: int = 0,
    drivers: int = 0,
) -> Problem:
    """Returns a problem in which a `share` of the customers need a special vehicle as well as a regular one.

    `source` is the problem to start from, or the number of customers of a random VRPTW. The special visit starts 0 to
    `max_gap` after the regular one. The fleet is large enough to serve every visit that a vehicle could serve alone.
    The other arguments add more rules:

    - `domains` splits each visit's windows into about so many pieces in all, which lie `gap` apart.
    - `limit_duration` gives every vehicle a duration limit.
    - `shipments` is the share of the customers whose demand is taken on to another customer's place, within `max_ride`.
    - `towns` makes a random problem of `source` shipments between so many towns, and `transfers` adds transfer points.
    - `rest` gives every vehicle that rule on rests. A random problem is then so wide that most routes need one.
    - `rush` adds two rush hours, in which vehicles move at that share of their usual speed.
    - `docks` gives a random problem small vehicles, which load and reload at so many busy docks. The fleet may then be
      unable to serve all.
    - `drivers` makes a week of home care with `source` visits and so many drivers, with series, soft links and limits
      on hours. It has no special visits, and goes only with `domains`, `limit_duration` and `rest`.
    """
    for name, value in (("share", share), ("shipments", shipments)):
        if not 0 <= validate.number(value, name) <= 1:
            raise ValueError(f"{name} must be from 0 to 1, not {value}")
    rng, rest_rule = random.Random(seed), None if rest is None else record_of(Rest, rest, "rest")
    if isinstance(source, Problem):
        if towns or docks or drivers:
            raise ValueError(f"{'towns' if towns else 'docks' if docks else 'drivers'} need a size, not a problem")
        problem = source
    elif validate.whole(drivers, "drivers"):
        if towns or docks or shipments or transfers or rush is not None:
            raise ValueError("drivers can't go with towns, docks, shipments, transfers or rush")
        problem, share = week_of_care(validate.whole(source, "the size"), int(drivers), rng), 0
    else:
        size = validate.whole(source, "the size")
        problem = between_towns(size, towns, max_ride, rng) if towns else _random_vrptw(size, rest_rule, rng)
    if validate.whole(docks, "docks"):
        if towns:
            raise ValueError("docks can't go with towns, whose vehicles have no demand to load")
        problem = at_docks(problem, int(docks))
    if rest_rule:
        problem = dataclasses.replace(
            problem, vehicles=[dataclasses.replace(v, rest=rest_rule) for v in problem.vehicles]
        )
    customers = len(problem.visits)
    if shipments:
        problem = _add_shipments(problem, shipments, validate.optional(max_ride, "max_ride", 0), rng)
    if validate.whole(transfers, "transfers"):
        problem = add_transfers(problem, transfers)
    if not drivers:
        problem = add_special_visits(problem, share, validate.number(max_gap, "max_gap", 0), rng, customers)
    problem = split_windows(add_duration_limits(problem) if limit_duration else problem, domains, gap)
    problem = problem if rush is None else add_rush_hours(problem, rush)
    return dataclasses.replace(problem, name=f"{problem.name}-s{share * 100:g}-k{domains}")


def _random_vrptw(size: int, rest: Rest | None, rng: random.Random) -> Problem:
    """Returns a random problem with time windows. Half of its customers are scattered and half clustered, at Solomon's
    density.
    """
    if not 1 <= size <= MAX_VISITS:
        raise ValueError(f"the size must be from 1 to {MAX_VISITS}, not {size}")
    side, service = round(max(10 * math.sqrt(size), _LEAST_SIDE * rest.after_driving if rest else 0)), 10

    def with_rests(travel: int) -> int:
        return travel + (math.ceil((travel // rest.after_driving + 1) * rest.duration) if rest else 0)

    closing = 2 * with_rests(side) + 600
    centres = [(rng.uniform(0, side), rng.uniform(0, side)) for _ in range(1 + size // 25)]
    locations, visits = [(side // 2, side // 2)], []
    for index in range(1, size + 1):
        clustered = [min(max(rng.gauss(centre, 6), 0), side) for centre in rng.choice(centres)]
        x, y = clustered if index % 2 else (rng.uniform(0, side), rng.uniform(0, side))
        locations.append((round(x), round(y)))
        travel_from_depot = with_rests(math.ceil(math.dist(locations[0], locations[index])))
        first, last, width = travel_from_depot, closing - travel_from_depot - service, rng.randint(60, 240)
        opens = rng.randint(first, last - width)
        visits.append(
            Visit(str(index), index, service=service, demand=rng.randint(1, 30), windows=[(opens, opens + width)])
        )
    fleet = Vehicle("regular", 0, 0, count=size, capacity=400, shift=(0, closing))
    return Problem(
        name=f"random{size}", locations=locations, vehicles=[fleet], visits=visits, decimals=1, rounding="down"
    )


def _unused(name: str, taken: set[str]) -> str:
    """Returns the name, with "s" added until it is not among those `taken`, and adds it to them."""
    while name in taken:
        name += "s"
    taken.add(name)
    return name


def _add_shipments(problem: Problem, share: float, max_ride: float | None, rng: random.Random) -> Problem:
    """Turns the demand of a share of the visits into shipments, each to a new visit at another visit's location.

    As in dial-a-ride, the delivery has no window. It lies where the first vehicle can take the load straight from the
    pickup, within its shift and limits. If no such location is drawn, it lies at the pickup.
    """
    if not problem.vehicles:
        raise ValueError("shipments need a vehicle, whose shift bounds where they can go")
    ticks, visits, shipments = Ticks.read(problem), list(problem.visits), list(problem.shipments)
    ids, trips, (opens, closes) = {*ticks.index, *ticks.trips.pools}, _round_trips(ticks, 0), ticks.shifts[0]
    unshipped = sorted(set(range(len(visits))) - {end for ride in ticks.shipments.rides for end in ride[:2]})
    longest_ride, max_duration = (
        UNBOUNDED if max_ride is None else ticks.of(max_ride),
        ticks.limits.by_vehicle[0].duration,
    )
    # The 1e-9 keeps an error of floating point from rounding a whole number up.
    for index in sorted(rng.sample(unshipped, math.ceil(share * len(unshipped) - 1e-9))):
        visit, service, (to_pickup, _) = visits[index], ticks.service[index], trips[index]
        start, place = max(min(ticks.windows[index])[0], opens + to_pickup), visit.location
        for other in rng.choices(range(len(trips)), k=_DRAWS):
            ride = ticks.builder.duration(0, visit.location, ticks.location[other])
            # This runs from the pickup's start to the return. The delivery takes the pickup's service, not that of
            # `other`.
            until_return = 2 * service + ride + trips[other][1] - ticks.service[other]
            if ride <= longest_ride and start + until_return <= closes and to_pickup + until_return <= max_duration:
                place = ticks.location[other]
                break
        visits[index] = dataclasses.replace(visit, demand=0)
        unloading = 0 if place == visit.location else visit.service
        visits.append(
            Visit(
                _unused(visit.id + "d", ids),
                place,
                service=unloading,
                skill=visit.skill,
                skills=visit.skills,
                prize=visit.prize and 0,  # The new visit is optional if the old one is, but adds no prize.
            )
        )
        shipments.append(Shipment(visit.id, visits[-1].id, visit.demand, max_ride))
    return dataclasses.replace(problem, visits=visits, shipments=shipments)


def add_special_visits(problem: Problem, share: float, max_gap: float, rng: random.Random, customers: int) -> Problem:
    """Gives a share of the first `customers` visits a special visit, and each kind of vehicle a special twin that has
    no capacity limit.

    Links slow routes down, so each regular kind gets one vehicle for each visit, unless its number matters: because
    it has locks, `drives_empty` or an `unused_cost`, or because the problem has rules on who its driver is.
    A visit without a `skill` gets one that only regular vehicles have.
    """
    chosen = sorted(rng.sample(range(customers), math.ceil(share * customers - 1e-9)))
    skills = {skill for vehicle in problem.vehicles for skill in vehicle.skills}
    skills |= {skill or "" for visit in problem.visits for skill in (visit.skill, *visit.skills)}
    regular, special = _unused("regular", skills), _unused("special", skills)
    visit_ids = {*(visit.id for visit in problem.visits), *(point.id for point in problem.reloads)}
    vehicle_ids = {vehicle.id for vehicle in problem.vehicles}
    visits = [dataclasses.replace(visit, skill=visit.skill or regular) for visit in problem.visits]
    links = list(problem.links)
    for visit in map(problem.visits.__getitem__, chosen):
        visits.append(
            Visit(
                _unused(visit.id + "s", visit_ids),
                visit.location,
                service=visit.service,
                skill=special,
                prize=visit.prize and 0,  # The new visit is optional if the old one is, but adds no prize.
            )
        )
        links.append(Link(visit.id, visits[-1].id, 0, max_gap))

    def keeps_count(vehicle: Vehicle) -> bool:
        return bool(vehicle.locked or vehicle.drives_empty or vehicle.unused_cost or vehicle.driver or problem.drivers)

    vehicles = [
        dataclasses.replace(
            vehicle,
            count=vehicle.count if keeps_count(vehicle) else len(problem.visits),
            skills=(*vehicle.skills, regular),
        )
        for vehicle in problem.vehicles
    ]
    if chosen:
        for index, vehicle in enumerate(problem.vehicles):
            name = _unused("special" if len(problem.vehicles) == 1 else f"special{index}", vehicle_ids)
            vehicles.append(dataclasses.replace(vehicle, id=name, count=len(chosen), skills=(special,), **_NOT_COPIED))
    return dataclasses.replace(problem, vehicles=vehicles, visits=visits, links=links, vehicle_order=())


def _round_trips(ticks: Ticks, kind: int) -> list[tuple[int, int]]:
    """Returns, for each visit alone on a route of this vehicle, the time from the departure to its start, and from then
    to the return.
    """
    return [
        (ticks.builder.delay(kind, None, visit), ticks.builder.delay(kind, visit, None))
        for visit in range(ticks.first_reload)
    ]


def add_duration_limits(problem: Problem) -> Problem:
    """Gives a duration limit to each vehicle that has neither one nor locked stops.

    The limit is a share of the shift, but long enough for any one visit or shipment.
    """
    ticks, vehicles = Ticks.read(problem), []
    times = [time for spans in ticks.windows for span in spans for time in span if abs(time) < UNBOUNDED]
    for kind, vehicle in enumerate(problem.vehicles):
        trips = _round_trips(ticks, kind)
        shipment_trips = [
            (trips[a][0] + ticks.builder.delay(kind, a, b), trips[b][1]) for a, b, *_ in ticks.shipments.rides
        ]
        trip = max((sum(trip) for trip in trips + shipment_trips if sum(trip) < NO_ROAD), default=0)
        trip += ticks.rests.rest_time_for(kind, trip) + sum(pause.duration for pause in ticks.breaks.by_vehicle[kind])
        opens, closes = ticks.shifts[kind]
        # A shift without an end is taken to last as long as all windows span, plus four of the longest round trips.
        shift = closes - opens if closes < UNBOUNDED else max(times, default=0) - min(times, default=0) + 4 * trip
        limit = ticks.units(max(trip, int(_DURATION_SHARE * shift)))
        vehicles.append(
            vehicle
            if vehicle.max_duration is not None or vehicle.locked
            else dataclasses.replace(vehicle, max_duration=limit)
        )
    return dataclasses.replace(problem, vehicles=vehicles)


def _pieces(low: int, high: int, count: int, gap: int | None) -> _Spans:
    """Splits a window into `count` equal pieces that lie `gap` apart, or into fewer if so many don't fit.

    The first and the last piece keep the window's ends. By default a gap is about half as long as a piece.
    """
    # A gap is at least 2 ticks, since pieces that lie 1 tick apart leave out no time.
    gap = max((high - low) // (3 * count), 2) if gap is None else gap
    count = min(count, (high - low) // gap + 1)
    inside = high - low - gap * (count - 1)
    return [(low + k * gap + inside * k // count, low + k * gap + inside * (k + 1) // count) for k in range(count)]


def _split(spans: _Spans, due: int, count: int, gap: int | None) -> _Spans:
    """Splits a visit's windows into about `count` pieces in all.

    A window without an end is split up to the visit's due time, if it has one, and its last piece stays without an end.
    """
    pieces = []
    for k, (low, high) in enumerate(spans):
        # The pieces are shared out evenly, and the last windows get the remainder.
        end, piece_count = due if high == UNBOUNDED else high, max((count + k) // len(spans), 1)
        cut = _pieces(low, end, piece_count, gap) if -UNBOUNDED < low <= end < UNBOUNDED else [(low, high)]
        pieces += [*cut[:-1], (cut[-1][0], high)]
    return pieces


def split_windows(problem: Problem, domains: int, gap: float | None) -> Problem:
    """Splits the windows of each visit into about `domains` pieces in all, which lie `gap` apart.

    A visit keeps its windows if the pieces would put it out of every vehicle's reach.
    """
    if validate.whole(domains, "domains") < 1 or domains > 10_000:
        raise ValueError(f"domains must be from 1 to 10000, not {domains}")
    if domains == 1:
        return problem
    ticks, visits = Ticks.read(problem), []
    gap_ticks = None if gap is None else ticks.of(validate.number(gap, "gap", 0))
    if gap_ticks is not None and gap_ticks < 2:
        raise ValueError(
            f"gap must be at least {ticks.units(2)}: with {problem.decimals} decimals a smaller one forbids no time"
        )
    trips = [_round_trips(ticks, kind) for kind in range(len(problem.vehicles))]
    for index, visit in enumerate(problem.visits):
        pieces = _split(
            list(ticks.setups.setup_windows.get(index, ticks.windows[index])),
            ticks.prices.due.get(index, UNBOUNDED),
            domains,
            gap_ticks,
        )
        reachable_spans = [
            (opens + round_trips[index][0], closes - round_trips[index][1])
            for (opens, closes), round_trips in zip(ticks.shifts, trips, strict=True)
        ]
        if any(max(low, first) <= min(high, last) for low, high in pieces for first, last in reachable_spans):
            windows = [
                tuple(None if abs(time) == UNBOUNDED else ticks.units(time) for time in piece) for piece in pieces
            ]
            visit = dataclasses.replace(visit, windows=[(low, high) for low, high in windows])
        visits.append(visit)
    return dataclasses.replace(problem, visits=visits)
