"""Small seeded problems that mix three to eight rules, in whole minutes.

Each rule is one function here, which changes a `Draft`. A test fails if the solver has a rule that none of them uses.
"""

import dataclasses
import itertools
import math
import random
import warnings

from sdtn_vrp import (
    Break,
    Driver,
    Link,
    Loading,
    Problem,
    Reload,
    Resource,
    Rest,
    Series,
    Shipment,
    Transfer,
    Vehicle,
    Visit,
    Weights,
    solve,
)

DAY = 240
RULES = {}
TRAFFIC = ("speeds", "matrices", "legs")
PEOPLE = ("soft_gaps", "separable_links", "late_returns", "leave_by", "waiting", "lunch_at_stops", "missed_breaks")
PEOPLE += ("unused_costs", "maxima", "max_idle", "hours", "preferences", "series")


class Draft:
    """Holds the keywords of a problem, its vehicles and its visits."""

    def __init__(self, rng, size):
        self.rng, self.rule = rng, None
        self.places = [(rng.randint(0, 20), rng.randint(0, 20)) for _ in range(size + 1)]
        self.problem = {"locations": self.places, "decimals": 0}
        self.visits = [
            {"id": f"v{k}", "location": rng.randint(1, size), "service": rng.choice([0, 4, 10])} for k in range(size)
        ]
        self.vehicles = [
            {"id": f"k{k}", "start": 0, "end": 0, "count": rng.randint(1, 2), "shift": (0, DAY)}
            for k in range(rng.randint(1, 2))
        ]
        self.hour = {visit["id"]: rng.randint(20, DAY - 60) for visit in self.visits}  # It is wanted about then.
        self.unpaired = rng.sample(sorted(self.hour), size)

    def some(self, items):
        return self.rng.sample(items, self.rng.randint(math.ceil(len(items) / 3), len(items)))

    def pair(self):
        """Returns two visits that are in no other pair, the earlier first, or None if there are too few."""
        if len(self.unpaired) < 2:
            return None
        return sorted([self.unpaired.pop(), self.unpaired.pop()], key=self.hour.get)

    def weigh(self, **weights):
        self.problem["weights"] = dataclasses.replace(self.problem.get("weights", Weights()), **weights)

    def lengths(self):
        return [[round(math.dist(a, b)) for b in self.places] for a in self.places]

    def build(self):
        vehicles, visits = [Vehicle(**keys) for keys in self.vehicles], [Visit(**keys) for keys in self.visits]
        return Problem(vehicles=vehicles, visits=visits, **self.problem)


def rule(function):
    RULES[function.__name__] = function
    return function


@rule
def links(draft, rng):
    if pair := draft.pair():
        gaps = rng.choice([(0, 0, "different"), (0, 15, "any"), (10, None, "any"), (5, 80, "same")])
        draft.hour[pair[1]] = draft.hour[pair[0]] + gaps[0] + 20 * (gaps[2] == "same")
        draft.problem["links"] = [Link(*pair, *gaps)]


@rule
def shipments(draft, rng):
    if pair := draft.pair():
        draft.hour[pair[1]] = draft.hour[pair[0]] + 30
        draft.problem["shipments"] = [Shipment(*pair, rng.randint(0, 3), rng.choice([None, 40, 70]))]


@rule
def transfers(draft, rng):
    if "shipments" not in draft.problem:
        shipments(draft, rng)
    draft.problem["transfers"] = [Transfer("hub", rng.randrange(len(draft.places)), service=rng.choice([0, 3]))]


@rule
def alternatives(draft, rng):
    if pair := draft.pair():
        draft.problem["alternatives"] = [pair]


@rule
def windows(draft, rng):
    for visit in draft.some(draft.visits):
        opens, width = draft.hour[visit["id"]] - 10, rng.choice([12, 30, 70])
        visit["windows"] = [(opens, opens + width), (opens + width + 25, opens + width + 45)][: rng.choice([1, 1, 2])]


@rule
def loads(draft, rng):
    for visit in draft.some(draft.visits):
        visit[rng.choice(["demand", "demand", "pickup"])] = rng.randint(1, 4)
    for vehicle in draft.vehicles:
        vehicle["capacity"] = rng.randint(5, 12)


@rule
def trips(draft, rng):
    loads(draft, rng)
    draft.problem["reloads"] = [Reload("yard", rng.randint(0, 1), service=rng.choice([0, 6]))]
    for vehicle in draft.some(draft.vehicles):
        vehicle.update(reloads=["yard"], max_trips=rng.choice([None, 2, 3]))


@rule
def releases(draft, rng):
    for visit in draft.some(draft.visits):
        visit["release"] = max(draft.hour[visit["id"]] - rng.randint(35, 120), 0)


@rule
def breaks(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        vehicle["breaks"] = []
        for number in range(rng.choice([1, 1, 2])):
            opens = rng.randint(40, 90) + 60 * number
            when = rng.choice([{"windows": [(opens, opens + rng.choice([10, 40]))]}, {"after": (opens // 3, opens)}])
            most = rng.choice([None, None, 4]) if "capacity" in vehicle else None
            pause = Break(f"b{number}", rng.choice([5, 15]), may_skip=rng.random() < 0.6, max_load=most, **when)
            vehicle["breaks"].append(pause)


@rule
def rests(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        vehicle["rest"] = Rest(rng.choice([12, 25, 40]), rng.choice([5, 15]))


@rule
def pay(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        vehicle.update(duration_cost=rng.choice([0.5, 1]), service_cost=rng.choice([0, 0.5]))


@rule
def overtime(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        vehicle["overtime"] = [(rng.randint(25, 80), 0.5), (rng.randint(90, 140), 1)][: rng.randint(1, 2)]


@rule
def travel_costs(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        vehicle.update(travel_cost=rng.choice([0.5, 1]), distance_cost=rng.choice([0, 1]))


@rule
def earliness(draft, rng):
    for visit in draft.some(draft.visits):
        visit.update(wanted_from=draft.hour[visit["id"]], earliness_cost=rng.choice([0.25, 1, 2]))


@rule
def lateness(draft, rng):
    for visit in draft.some(draft.visits):
        visit.update(due=draft.hour[visit["id"]] + rng.randint(0, 12), lateness_cost=rng.choice([0.25, 1, 3]))
    draft.weigh(max_lateness=rng.choice([0, 1]))


@rule
def limits(draft, rng):
    ranges = {"max_duration": (80, 180), "max_distance": (45, 110), "max_travel": (45, 110), "max_visits": (3, 6)}
    for vehicle in draft.vehicles:
        vehicle.update({key: rng.randint(*ranges[key]) for key in rng.sample(sorted(ranges), 2)})


@rule
def skills(draft, rng):
    draft.vehicles[0]["skills"] = ["lift"]
    rng.choice(draft.visits)["skill"] = "lift"


@rule
def prizes(draft, rng):
    for visit in draft.some(draft.visits):
        visit.update(rng.choice([{"prize": rng.randint(3, 40)}, {"priority": rng.randint(1, 2)}]))


@rule
def fleet(draft, rng):
    for vehicle in draft.vehicles:
        vehicle.update(start=rng.choice([0, 1, None]), end=rng.choice([0, 1, None]), fixed_cost=rng.choice([0, 15]))
        vehicle.update(speed=rng.choice([1, 1, 2]), shift=(rng.choice([0, 20]), rng.choice([DAY, None])))
    draft.vehicles[-1]["drives_empty"] = rng.random() < 0.3
    draft.problem["fewest_vehicles"] = rng.random() < 0.3


@rule
def setups(draft, rng):
    draft.vehicles[0]["type"] = "crane"
    for visit in draft.some(draft.visits):
        visit.update(rng.choice([{"setup": rng.choice([2, 9])}, {"service_by_type": {"crane": rng.choice([0, 15])}}]))
    draft.problem["setup_in_windows"] = rng.random() < 0.4


@rule
def loading(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        vehicle["loading"] = Loading(rng.choice([5, 20]))


@rule
def resources(draft, rng):
    draft.problem["resources"] = [Resource("dock", rng.choice([1, 1, 2])), Resource("crane")]

    def uses():
        return rng.choice([["dock"], ["dock"], ["crane"], ["dock", "crane"]])

    for vehicle in draft.vehicles:
        vehicle["count"] = 2
        if rng.random() < 0.5:
            vehicle["loading"] = Loading(rng.choice([5, 20]), uses())
    for visit in draft.some(draft.visits):
        visit.update(uses=uses(), service=rng.choice([4, 15, 30]))
    for key in draft.problem.keys() & {"reloads", "transfers"}:
        draft.problem[key] = [dataclasses.replace(point, uses=["dock"], service=6) for point in draft.problem[key]]


@rule
def soft_gaps(draft, rng):
    for _ in range(rng.randint(1, 3)):
        first, second = sorted(rng.sample(sorted(draft.hour), 2), key=draft.hour.get)
        gap = draft.hour[second] - draft.hour[first] + rng.choice([-20, 0, 20])
        is_free = {first, second} <= set(draft.unpaired) and "alternatives" not in draft.problem
        keys = {"gap_cost": rng.choice([0.25, 1, 3]), "together": is_free and rng.random() < 0.3}
        draft.unpaired = [name for name in draft.unpaired if not keys["together"] or name not in (first, second)]
        link = Link(first, second, *rng.choice([(gap, gap + 5), (gap, None), (None, gap)]), **keys)
        draft.problem["links"] = [*draft.problem.get("links", []), link]


@rule
def separable_links(draft, rng):
    for _ in range(rng.randint(1, 2)):
        first, second = sorted(rng.sample(sorted(draft.hour), 2), key=draft.hour.get)
        gaps = rng.choice(
            [(0, 0, "different"), (0, 25, "any"), (30, None, "any"), (5, None, "same"), (None, None, "different")]
        )
        draft.problem["links"] = [*draft.problem.get("links", []), Link(first, second, *gaps, together=False)]


@rule
def late_returns(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        vehicle.update(return_due=rng.choice([40, 100, 160]), late_return_cost=rng.choice([0.25, 1, 3]))


@rule
def leave_by(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        vehicle["leave_by"] = vehicle["shift"][0] + rng.choice([0, 0, 30])


@rule
def waiting(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        vehicle["waiting_cost"] = rng.choice([0.25, 1, 2])


@rule
def lunch_at_stops(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        breaks = vehicle.get("breaks") or [Break("lunch", 20, windows=[(70, 120)], may_skip=rng.random() < 0.5)]
        vehicle["breaks"] = [dataclasses.replace(pause, at_stop=True) for pause in breaks]


@rule
def missed_breaks(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        first, *others = vehicle.get("breaks") or [Break("lunch", 20, windows=[(70, 100)], may_skip=rng.random() < 0.5)]
        vehicle["breaks"] = [dataclasses.replace(first, miss_cost=rng.choice([3, 15, 60])), *others]


@rule
def unused_costs(draft, rng):
    for vehicle in draft.some(draft.vehicles):
        vehicle["unused_cost"] = rng.choice([5, 30])


@rule
def maxima(draft, rng):
    for key in rng.sample(["makespan", "max_duration", "max_distance"], rng.randint(1, 2)):
        draft.weigh(**{key: rng.choice([0.25, 1, 3])})


@rule
def max_idle(draft, rng):
    draft.weigh(max_idle=rng.choice([0.25, 1, 3]))


@rule
def hours(draft, rng):
    """Gives one driver the morning and the afternoon of the first vehicle."""
    draft.vehicles.append(draft.vehicles[0] | {"id": "spare", "fixed_cost": 40})
    draft.vehicles[0].update(driver="ann", count=1)
    if rng.random() < 0.7:
        later = {"id": "later", "shift": (DAY // 2, DAY), "leave_by": None, "return_due": None, "drives_empty": False}
        draft.vehicles.append(draft.vehicles[0] | later)
        draft.vehicles[0]["shift"] = (draft.vehicles[0]["shift"][0], DAY // 2)
    keys = rng.choice(
        [{"max_duration": rng.choice([50, 90, 130])}, {"overtime": [(rng.choice([30, 70]), rng.choice([0.5, 2]))]}]
    )
    draft.problem["drivers"] = [Driver("ann", **keys)]


@rule
def preferences(draft, rng):
    names = sorted({vehicle.get("driver", vehicle["id"]) for vehicle in draft.vehicles})
    for visit in draft.some(draft.visits):
        visit["cost_by_driver"] = {rng.choice(names): rng.choice([0, 0, 25])} | rng.choice([{}, {"*": 12}])


@rule
def series(draft, rng):
    limits = ({"driver_cost": 15}, {"max_drivers": 1}, {"driver_cost": 4, "max_drivers": 2})
    names = sorted(draft.hour)
    draft.problem["series"] = [Series(rng.sample(names, rng.randint(2, 4)), **rng.choice(limits)) for _ in range(2)]


@rule
def locks(draft, rng):
    if draft.unpaired:
        held = {"id": "held", "count": 1, "locked": [draft.unpaired.pop()], "skills": ["lift"], "driver": None}
        draft.vehicles.append(draft.vehicles[0] | held)


@rule
def closed_roads(draft, rng):
    table = [[round(length * rng.choice([0.5, 1, 1, 1.5])) for length in row] for row in draft.lengths()]
    for _ in draft.places:
        here, there = rng.sample(range(2, len(table)), 2)
        table[here][there] = None
    draft.problem["distances"] = table


@rule
def user_rule(draft, rng):
    draft.rule = rng.choice([_three_are_enough, _never_backwards])


def _three_are_enough(vehicle, stops):
    return 6 * max(len(stops) - 3, 0)


def _never_backwards(vehicle, stops):
    return ("v1", "v0") not in itertools.pairwise(stops)


@rule
def speeds(draft, rng):
    rows = [[1, rng.choice([0.25, 0.5]), 1, rng.choice([0.5, 2]), 1] for _ in range(2)]
    roads = [[rng.randrange(2) for _ in draft.places] for _ in draft.places]
    draft.problem["traffic"] = {"from": [0, rng.randint(15, 50), 75, 110, 170], "speeds": rows, "roads": roads}


@rule
def matrices(draft, rng):
    usual = draft.lengths()
    slow = [[[length * rng.choice([1, 2, 3]) for length in row] for row in usual] for _ in range(2)]
    draft.problem["traffic"] = {"at": [10, 55, 80, 130, 165], "durations": [usual, slow[0], usual, slow[1], usual]}


@rule
def legs(draft, rng):
    rows, lengths = [], draft.lengths()
    for here, there in draft.some(list(itertools.permutations(range(len(lengths)), 2))):
        time, usual = rng.randint(10, 150), lengths[here][there]
        peak = time + 12 + usual + rng.randint(5, 45)
        rows.append((here, there, [time, time + 12, time + 40], [time + usual, peak, time + 40 + usual]))
    draft.problem["traffic"] = {"legs": rows}


def _go_together(names):
    """The solver refuses these pairs by name, and the generator has no closed roads for traffic by leg."""
    if len(names & {*TRAFFIC, "rests"}) > 1 or names >= {"user_rule", "transfers"}:
        return False
    if names & set(TRAFFIC) and names & {"soft_gaps", "waiting", "missed_breaks", "max_idle"}:
        return False
    if names >= {"rests", "lunch_at_stops"}:
        return False
    return not ("closed_roads" in names and names & {"matrices", "legs"})


def draft_of(seed, sizes=(4, 8), needed=(), barred=()):
    """Returns a draft with one of the `needed` rules, if any are named, and none of the `barred` ones."""
    rng, names = random.Random(seed), set()
    while not (names and _go_together(names) and (names & set(needed) or not needed)):
        names = set(rng.sample([name for name in RULES if name not in barred], rng.randint(3, 8)))
    draft = Draft(rng, rng.randint(*sizes))
    for name in (name for name in RULES if name in names):
        RULES[name](draft, rng)
    return draft


def add_group(draft, rng):
    """Joins three to seven visits by a chain of links. An end of a shipment may join them too."""
    paired = [name for name in sorted(draft.hour) if name not in draft.unpaired and "shipments" in draft.problem]
    names = [draft.unpaired.pop() for _ in range(min(rng.randint(3, 7), len(draft.unpaired)))]
    if paired and not draft.problem.keys() & {"alternatives", "links"}:
        names.append(rng.choice(paired))
    links = []
    for first, second in itertools.pairwise(sorted(names, key=draft.hour.get)):
        gap = draft.hour[second] - draft.hour[first]
        gaps = rng.choice(
            [(gap, gap, "different"), (gap - 20, gap + 20, "any"), (0, None, "any"), (0, gap + 40, "same")]
        )
        links.append(Link(first, second, *gaps))
    draft.problem["links"] = [*draft.problem.get("links", []), *links]


def solved_mix(seed, has_group=False, **options):
    """Returns a draft, its problem and a solution. A draft whose locks or empty drives are refused is passed over."""
    for turn in itertools.count(1000 * seed):
        draft = draft_of(turn, **options)
        if has_group:
            add_group(draft, random.Random(turn))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return draft, (problem := draft.build()), solve(problem, iterations=100, rule=draft.rule)
            except ValueError as error:
                assert any(words in str(error) for words in ("locked stops", "drives_empty", "must do in any case"))
