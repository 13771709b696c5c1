"""The optimum of a tiny problem in whole numbers, by enumeration. It shares only the model with the solver.

`python tests/brute_force.py 1000` compares the two on that many problems of up to seven visits. Every other one has
shipments and loads, and half have working days. With `trips` after it, they have up to five visits, with trips, set-ups
and alternatives.
"""

import bisect
import itertools
import math
import sys
from collections import Counter, defaultdict

import oracle
import sdtn_vrp
from problems import tiny_problem, with_days, with_loads, with_trips

INF = math.inf
ROUTE = 10**6  # the price of one, where the fewest are best


def bounds(span):
    return -INF if span[0] is None else span[0], INF if span[1] is None else span[1]


def first_time(windows, time):
    return min((max(low, time) for low, high in windows if time <= high), default=INF)


def amount(load, dimension):
    value = load[dimension] if isinstance(load, tuple) else load
    return INF if value is None else value


def earliest(windows, arcs):
    times, quiet = {event: first_time(own, -(10**9)) for event, own in windows.items()}, 0
    while quiet <= len(times) and INF not in times.values():
        before, quiet = dict(times), quiet + 1
        for a, b, least in arcs:
            if times[a] + least > times[b]:
                wanted = times[a] + least
                times[b] = first_time(windows[b], wanted)
                quiet *= times[b] == wanted
                if times[b] == INF:
                    return None
        if times == before:
            return times
    return None


def shortest(windows, arcs, times, number):
    """The least limit on the route's duration that leaves a schedule."""
    start, end = ("start", number), ("end", number)
    limits = range(int(times[end] - times[start]) + 1)
    return bisect.bisect(limits, False, key=lambda limit: earliest(windows, [*arcs, (end, start, -limit)]) is not None)


def lost(problem, served):
    """What it comes to that only the visits with these ids are served: priority, those required, and prizes."""
    listed = {name for ids in problem.alternatives for name in ids}
    lists = [*problem.alternatives, *([visit.id] for visit in problem.visits if visit.id not in listed)]
    out = [[visit for visit in problem.visits if visit.id in ids] for ids in lists if served.isdisjoint(ids)]
    prizes = [[visit.prize for visit in own] for own in out]
    priority = sum(max(visit.priority for visit in own) for own in out)
    return priority, sum(None in own for own in prizes), sum(max(own) for own in prizes if None not in own)


def by_type(vehicle, visit, key):
    return (getattr(visit, f"{key}_by_type") or {}).get(vehicle.type, getattr(visit, key))


class Enumeration:
    """After the visits come two stops at each reload for each visit: one just before it, and one that ends its route.

    No route has two reloads in a row.
    """

    def __init__(self, problem):
        self.problem, self.size = problem, len(problem.visits)
        reloads = [sdtn_vrp.Visit(r.id, r.location, service=r.service, windows=r.windows) for r in problem.reloads]
        self.visits = [*problem.visits, *(stop for stop in reloads * 2 for _ in problem.visits)]
        self.first_final = self.size * (1 + len(reloads))  # The stops from this one on end their routes.
        self.windows = [list(map(bounds, visit.windows)) for visit in self.visits]
        index = {visit.id: k for k, visit in enumerate(self.visits)}
        self.links = [
            (index[k.first], index[k.second], *bounds((k.min_gap, k.max_gap)), k.vehicles) for k in problem.links
        ]
        self.cargo = [(index[s.pickup], index[s.delivery], s.load) for s in problem.shipments]
        self.rides = [(index[s.pickup], index[s.delivery], bounds((0, s.max_ride))[1]) for s in problem.shipments]
        self.links += [(a, b, 0, INF, "same") for a, b, _ in self.rides]
        self.locked = {v.id: tuple(index[lock.id] for lock in v.locked) for v in problem.vehicles}
        for lock in (lock for vehicle in problem.vehicles for lock in vehicle.locked if lock.start is not None):
            self.windows[index[lock.id]] = [(lock.start, lock.start)]
        is_late = problem.weights.max_lateness and any(visit.due is not None for visit in self.visits)
        self.is_coupled = is_late or any(link.vehicles != "same" for link in problem.links)
        self.best = INF

    def leg(self, vehicle, a, b):
        """Its distance and its duration."""
        if a is None or b is None:
            return 0, 0
        roads = self.problem.profiles.get(vehicle.profile, self.problem)
        length = round(math.dist(*roads.locations[[a, b]])) if roads.distances is None else roads.distances[a, b]
        duration = length if roads.durations is None else roads.durations[a, b]
        return (length, math.floor(duration / vehicle.speed + 0.5)) if max(length, duration) < INF else (INF, INF)

    def setups(self, vehicle, order):
        """At the end of each leg."""
        places = [vehicle.start, *(self.visits[v].location for v in order)]
        moves = (here != there for here, there in itertools.pairwise(places))
        return [*(by_type(vehicle, self.visits[v], "setup") * moved for v, moved in zip(order, moves, strict=True)), 0]

    def holds(self, limit, order, leg):
        done, ahead = order[:leg], order[leg:]
        trip = [list(itertools.takewhile(lambda v: v < self.size, own)) for own in (done[::-1], ahead)]
        aboard = [self.visits[v].pickup for v in trip[0]] + [self.visits[v].demand for v in trip[1]]
        aboard += [load for a, b, load in self.cargo if a in done and b in ahead]
        size = max(len(load) if isinstance(load, tuple) else 1 for load in (limit, *aboard))
        return all(sum(amount(load, k) for load in aboard) <= amount(limit, k) for k in range(size))

    def fits(self, vehicle, order):
        return all(self.holds(vehicle.capacity, order, leg) for leg in range(len(order) + 1))

    def route(self, vehicle, order):
        """With its cost but for its times, and the delay of each leg. None if it breaks a rule of its own."""
        places = itertools.pairwise([vehicle.start, *(self.visits[v].location for v in order), vehicle.end])
        lengths, durations = zip(*(self.leg(vehicle, a, b) for a, b in places), strict=True)
        services = [0, *(by_type(vehicle, self.visits[v], "service") for v in order)]
        services = list(map(sum, zip(services, self.setups(vehicle, order), strict=True)))
        sums = (
            (sum(lengths), vehicle.max_distance),
            (sum(durations), vehicle.max_travel),
            (sum(v < self.size for v in order), vehicle.max_visits),
        )
        if any(total == INF or total > bounds((0, limit))[1] for total, limit in sums) or not self.fits(vehicle, order):
            return None
        cost = vehicle.fixed_cost + self.problem.weights.distance * vehicle.distance_cost * sum(lengths)
        cost += vehicle.travel_cost * sum(durations) + vehicle.service_cost * sum(services)
        delays = tuple(map(sum, zip(services, durations, strict=True)))
        return cost + ROUTE * self.problem.fewest_vehicles, (vehicle, order, delays)

    def orders(self, vehicle, order=(), free=None):
        """Every order that could reach each of its visits in time."""
        here, service = (
            (self.visits[order[-1]].location, by_type(vehicle, self.visits[order[-1]], "service"))
            if order
            else (vehicle.start, 0)
        )
        free, locked = vehicle.shift[0] if free is None else free, self.locked[vehicle.id]
        if order and len(order) >= len(locked) and not self.size <= order[-1] < self.first_final:
            yield order
        others = set(range(self.size)).difference(order, *self.locked.values())
        if order and order[-1] >= self.size:
            others = {order[-1] % self.size} if order[-1] < self.first_final else set()
        elif sum(v >= self.size for v in order) + 1 < (vehicle.max_trips or INF):
            stops = [v for v in range(self.size, self.first_final) if v % self.size in others]
            stops += range(self.first_final + order[-1], len(self.visits), self.size) if order else ()
            others |= {v for v in stops if self.visits[v].id in vehicle.reloads}
        for v in locked[len(order) : len(order) + 1] or sorted(others):
            visit = self.visits[v]
            start = first_time(self.windows[v], free + service + self.leg(vehicle, here, visit.location)[1])
            too_late = any((a, rule) == (v, "same") and b in order and low >= 0 for a, b, low, _, rule in self.links)
            if start < INF and {visit.skill, *visit.skills} <= {None, *vehicle.skills} and not too_late:
                yield from self.orders(vehicle, (*order, v), start)

    def network(self, routes):
        windows, arcs = {}, []
        for number, (vehicle, order, delays) in enumerate(routes):
            events = [("start", number), *order, ("end", number)]
            windows |= {event: self.windows[event] if event in order else [bounds(vehicle.shift)] for event in events}
            arcs += zip(events, events[1:], delays, strict=False)
            self.add_stops(vehicle, events, windows, arcs)
            arcs += [] if vehicle.max_duration is None else [(events[-1], events[0], -vehicle.max_duration)]
        for a, b, low, high, _ in self.links:
            arcs += [(a, b, low), (b, a, -high)] if a in windows and b in windows else []
        return windows, arcs

    def add_stops(self, vehicle, events, windows, arcs):
        """What set-ups, releases and ride limits ask of a route."""
        order, (head, stay) = events[1:-1], (events[0], 0)
        for v, setup in zip(order, self.setups(vehicle, order), strict=False):
            visit, is_fact = self.visits[v], any(k.id == self.visits[v].id and k.start for k in vehicle.locked)
            if self.problem.setup_in_windows and not is_fact:
                windows[v] = [(low + setup, high + setup) for low, high in windows[v]]
            if v >= self.size:
                head, stay = v, visit.service
            elif visit.release is not None and not (v in self.locked[vehicle.id] and vehicle.locked[0].start):
                windows[head] = [
                    (max(a, visit.release - stay), b) for a, b in windows[head] if b >= visit.release - stay
                ]
        rides = ((a, b, limit) for a, b, limit in self.rides if a in order and b in order)
        arcs += [(b, a, -limit - by_type(vehicle, self.visits[a], "service")) for a, b, limit in rides]

    def late(self, times):
        late = {v: times[v] - visit.due for v, visit in enumerate(self.visits) if v in times and visit.due is not None}
        total, weights = sum(self.visits[v].lateness_cost * max(late[v], 0) for v in late), self.problem.weights
        return weights.lateness * total, weights.max_lateness * max([0, *late.values()])

    def lateness(self, routes):
        """What the total and the largest cost in the earliest schedule without breaks, or None if there is none."""
        times = earliest(*self.network(routes))
        return None if times is None else self.late(times)

    def ways_to_rest(self, number, route):
        """The arcs of each way to take a route's breaks, in any order."""
        vehicle, order, delays = route
        events, setups = [("start", number), *order, ("end", number)], self.setups(vehicle, order)
        services = [0, *(by_type(vehicle, self.visits[v], "service") for v in order)]
        choices = [
            [*[-1, len(delays)] * own.may_skip, *(k for k in range(len(delays)) if self.holds(own.max_load, order, k))]
            for own in vehicle.breaks
        ]
        ways = set()
        for legs in itertools.product(*choices):
            for turns in itertools.permutations(zip(vehicle.breaks, legs, strict=True)):
                arcs, before = [], defaultdict(list)
                for pause, leg in turns:
                    point, (low, high) = (pause.id, number), bounds(pause.after or (None, None))
                    arcs += [(events[0], point, low), (point, events[0], -high)]
                    if leg in (-1, len(delays)):
                        arcs.append((point, events[0], pause.duration) if leg < 0 else (events[-1], point, 0))
                        continue
                    arcs += [((other.id, number), point, other.duration) for other in before[leg]]
                    before[leg].append(pause)
                    arcs += [
                        (events[leg], point, services[leg]),
                        (point, events[leg + 1], pause.duration + setups[leg]),
                    ]
                    arcs.append((events[leg], events[leg + 1], delays[leg] + sum(own.duration for own in before[leg])))
                ways.add(frozenset(arcs))
        return ways

    def schedules(self, routes):
        """For each way to take all breaks that is feasible: the network, and its earliest schedule."""
        windows, arcs = self.network(routes)
        for number, (vehicle, *_) in enumerate(routes):
            windows |= {(pause.id, number): list(map(bounds, pause.windows)) for pause in vehicle.breaks}
        choices = itertools.starmap(self.ways_to_rest, enumerate(routes))
        fitting = ([way for way in ways if not way or earliest(windows, [*arcs, *way])] for ways in choices)
        for ways in itertools.product(*fitting):
            whole = [*arcs, *itertools.chain(*ways)]
            if (times := earliest(windows, whole)) is not None:
                yield windows, whole, times

    def penalties(self, routes):
        """As the oracle takes them, but for the largest lateness."""
        served, weight = [(v, self.visits[v]) for _, order, _ in routes for v in order], self.problem.weights.lateness
        rows = [(v, None, own.due, weight * own.lateness_cost) for v, own in served if own.due is not None]
        rows += [(None, v, -own.wanted_from, own.earliness_cost) for v, own in served if own.wanted_from is not None]
        for k, (vehicle, *_) in enumerate(routes):
            rows += [(("end", k), ("start", k), *step) for step in [(0, vehicle.duration_cost), *vehicle.overtime]]
        return [row for row in rows if row[3]]

    def least_cost(self, routes, windows, arcs, times, bound):
        """Or `bound`, if that is no more. The oracle is slow, so it is asked only where costs may trade."""
        penalties = self.penalties(routes)
        durations = {k: shortest(windows, arcs, times, k) for k in {row[0][1] for row in penalties if None not in row}}
        paid = sum(rate * max(durations[a[1]] - w, 0) for a, b, w, rate in penalties if None not in (a, b))
        least, dues = sum(self.late(times)) + paid, [(v, self.visits[v].due) for _, order, _ in routes for v in order]
        dues = [(v, due) for v, due in dues if due is not None]
        if least >= bound or (len(durations) + bool(dues) <= 1 and all(row[0] is not None for row in penalties)):
            return min(least, bound)
        last = int(max(times.values())) + 250
        domains = {e: oracle.times_of((max(a, -50), min(b, last)) for a, b in own) for e, own in windows.items()}
        rows = [(a, b, -least) for a, b, least in arcs if least > -INF] + [(v, "worst", due) for v, due in dues]
        penalties.append(("worst", None, 0, self.problem.weights.max_lateness))
        rows, penalties = ([(a, b, *map(int, rest)) for a, b, *rest in own] for own in (rows, penalties))
        return min(oracle.least_cost(domains | {"worst": range(last)}, rows, penalties), bound)

    def time_cost(self, routes, bound=INF):
        """The least for lateness, earliness and paid time, or `bound` if that is no more."""
        if len(routes) > 1 and not self.is_coupled:
            return sum(self.time_cost([route], max(bound, 0)) for route in routes)
        for way in self.schedules(routes):
            if (bound := self.least_cost(routes, *way, bound)) == 0:
                break
        return bound

    def obeys_rules(self, members):
        return all(
            rule != ("different" if a in members and b in members else "same")
            for a, b, _, _, rule in self.links
            if a in members or b in members
        )

    def candidates(self):
        """For each set of visits, its routes with a lower bound on their cost, cheapest first."""
        found = defaultdict(list)
        for vehicle in self.problem.vehicles:
            for order in filter(self.obeys_rules, self.orders(vehicle)):
                cost, route = self.route(vehicle, order) or (INF, None)
                if route and (late := self.lateness([route])) and next(self.schedules([route]), None):
                    found[frozenset(v for v in order if v < self.size)].append(
                        (cost + late[0] + vehicle.duration_cost * sum(route[2]), cost, route)
                    )
        return {members: sorted(routes, key=lambda route: route[0]) for members, routes in found.items()}

    def complete(self, routes, cost):
        """With the vehicles that drive empty."""
        used = Counter(route[0].id for route in routes)
        idle = [self.route(v, ()) for v in self.problem.vehicles if v.drives_empty for _ in range(v.count - used[v.id])]
        if None not in idle and all(used[name] for name, locked in self.locked.items() if locked):
            cost += sum(own for own, _ in idle)
            self.best = min(
                self.best, cost + self.time_cost([*routes, *(route for _, route in idle)], self.best - cost)
            )

    def cover(self, candidates, left, routes=(), cost=0):
        if (late := self.lateness(routes)) is None:
            return
        bound = cost + sum(late) + sum(route[0].duration_cost * sum(route[2]) for route in routes)
        if not left and bound < self.best:
            self.complete(routes, cost)
        for members in (members for members in candidates if members <= left and min(left) in members):
            for least, own, route in candidates[members]:
                if bound + least >= self.best:
                    break
                if route[0].count is None or sum(other[0] is route[0] for other in routes) < route[0].count:
                    self.cover(candidates, left - members, (*routes, route), cost + own)

    def closed_sets(self, size):
        sets = map(frozenset, itertools.combinations(range(self.size), size))
        lists = [{v for v in range(self.size) if self.visits[v].id in ids} for ids in self.problem.alternatives]
        sets = (served for served in sets if all(len(served & own) < 2 for own in lists))
        return (served for served in sets if all((a in served) == (b in served) for a, b, *_ in self.links))

    def servable(self):
        """The visits that some solution serves."""
        candidates, found = self.candidates(), set()
        for served in (served for size in range(self.size + 1) for served in self.closed_sets(size)):
            self.best = INF
            self.cover(candidates, served)
            found |= served if self.best < INF else set()
        return found

    def optimum(self):
        """The priority and the visits without a prize that are left out, and the least cost."""
        candidates = self.candidates()
        sets = (served for size in range(self.size + 1) for served in self.closed_sets(size))
        choices = [(served, lost(self.problem, {self.visits[v].id for v in served})) for served in sets]
        for loss, alike in itertools.groupby(sorted(choices, key=lambda own: own[1][:2]), lambda own: own[1][:2]):
            for served, (*_, prizes) in reversed(list(alike)):
                self.cover(candidates, served, (), prizes)
            if self.best < INF:
                return *loss, self.best
        return None


def outcome(problem, solution):
    served = {stop.id for route in solution.routes for stop in route.visits}
    return *lost(problem, served)[:2], solution.cost + ROUTE * problem.fewest_vehicles * len(solution.routes)


def compare(seed, most_visits, iterations, loads=False, days=False, trips=False):
    """What the search finds, and the optimum. Days that are refused or run late give way to others."""
    plain = with_loads(tiny_problem(seed, most_visits), seed) if loads else tiny_problem(seed, most_visits)
    for turn in itertools.count():
        problem = with_days(plain, 1000 * seed + turn, soft=True) if days else plain
        problem = with_trips(problem, 1000 * seed + turn) if trips else problem
        if days and not is_on_time(problem):
            continue
        solution = sdtn_vrp.solve(problem, iterations=iterations)
        assert sdtn_vrp.check(problem, solution).faults == []
        found, optimum = outcome(problem, solution), Enumeration(problem).optimum()
        return found, min(found, optimum) if has_two_reloads_in_a_row(problem, solution) else optimum


def has_two_reloads_in_a_row(problem, solution):
    """Such a solution may beat the enumeration."""
    reloads = {point.id for point in problem.reloads}
    pairs = (pair for route in solution.routes for pair in itertools.pairwise(route.visits))
    return any({first.id, second.id} <= reloads for first, second in pairs)


def is_on_time(problem):
    """Whether the vehicles could do what they must in any case, and nothing else."""
    whole, deliveries = Enumeration(problem), {s.pickup: s.delivery for s in problem.shipments}
    names = {lock.id for vehicle in problem.vehicles for lock in vehicle.locked}
    names |= {deliveries[name] for name in names & deliveries.keys()}
    whole.cover(
        whole.candidates() if names else {}, frozenset(v for v, visit in enumerate(problem.visits) if visit.id in names)
    )
    return whole.best < INF


if __name__ == "__main__":
    trips, numbers = "trips" in sys.argv, [int(word) for word in sys.argv[1:] if word != "trips"]
    count, first = (*numbers, 0)[:2]
    results = (
        (seed, *compare(seed, 5 if trips else 7 - seed // 2 % 2, 10_000, seed % 2, seed // 2 % 2, trips))
        for seed in range(first, first + count)
    )
    misses = [(seed, found, best) for seed, found, best in results if found != best]
    print(*misses, f"the optimum on {count - len(misses)} of {count}", sep="\n")
