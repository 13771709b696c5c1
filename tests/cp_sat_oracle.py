"""The optimum of a tiny routing problem, from a CP-SAT model that shares no code with the solver.

It takes the problems of mixed.py without the rules in `UNSUPPORTED`. `python tests/cp_sat_oracle.py resources 300`
holds the search to the optimum on 300 mixes with that rule, and prints how often it misses.
"""

import itertools
import math
import sys
from collections import defaultdict

from ortools.sat.python import cp_model

import mixed
from sdtn_vrp import Link, check, solve

UNSUPPORTED = (*mixed.TRAFFIC, "rests", "transfers", "locks", "closed_roads", "user_rule", "setups", "releases")
END = 1500  # No time in these problems needs to be later.
CENTS = 100  # Every cost is a whole number of these parts.
MOST_EFFORT = 5  # This is in CP-SAT's deterministic seconds, so the same problems are proved on every machine.
RELOADS = 3  # The routes may reload this often in all.


def cents(rate):
    assert math.isclose(rate * CENTS, round(rate * CENTS))
    return round(rate * CENTS)


class Model:
    """Has a circuit for each vehicle, a start for each stop, and a `cumulative` for each resource."""

    def __init__(self, problem):
        self.problem, self.model = problem, cp_model.CpModel()
        self.stops = [*problem.visits, *list(problem.reloads) * RELOADS]
        self.number = {visit.id: k for k, visit in enumerate(problem.visits)}
        self.fleet = [vehicle for vehicle in problem.vehicles for _ in range(vehicle.count)]
        self.starts = [self.time(stop.windows) for stop in self.stops]
        self.on = [[self.flag() for _ in self.stops] for _ in self.fleet]
        self.served = [self.flag() for _ in self.stops]
        self.costs, self.holds, self.used = [], defaultdict(list), []
        self.largest = {key: self.amount(3 * END) for key in ("makespan", "max_duration", "max_distance", "max_idle")}
        self.hours = defaultdict(int)
        for k, stop in enumerate(self.stops):
            self.model.add(sum(on[k] for on in self.on) == self.served[k])
            self.hold(stop.uses, self.starts[k], stop.service, self.served[k])
        self.ranks = [self.amount() for _ in self.stops]
        for number, vehicle in enumerate(self.fleet):
            self.add_route(vehicle, self.on[number])
        # Of two alike vehicles or reloads, the first is used first.
        for (a, is_used), (b, is_next_used) in itertools.pairwise(self.used):
            if a is b:
                self.model.add_implication(is_next_used, is_used)
        for k in range(len(problem.visits), len(self.stops) - len(problem.reloads)):
            later = k + len(problem.reloads)
            self.model.add_implication(self.served[later], self.served[k])
            self.model.add(self.starts[k] <= self.starts[later]).only_enforce_if(self.served[later])
        for resource in problem.resources:
            intervals = self.holds[resource.id]
            self.model.add_cumulative(intervals, [1] * len(intervals), resource.capacity)
        self.add_links()
        self.add_soft_times()
        self.add_people()

    def flag(self):
        return self.model.new_bool_var("")

    def amount(self, most=END):
        return self.model.new_int_var(0, most, "")

    def time(self, windows):
        spans = [(-END if low is None else low, END if high is None else high) for low, high in windows]
        return self.model.new_int_var_from_domain(cp_model.Domain.from_intervals(spans), "")

    def excess(self, difference, *conditions):
        """Returns a variable that is at least the difference if the conditions hold, and at least 0."""
        excess = self.amount(3 * END)
        self.model.add(excess >= difference).only_enforce_if(conditions)
        return excess

    def hold(self, names, start, length, is_present):
        for name in names if length else ():
            self.holds[name].append(self.model.new_optional_fixed_size_interval_var(start, length, is_present, ""))

    def leg(self, vehicle, origin, target):
        """Returns the distance and the travel time between two locations."""
        if origin is None or target is None:
            return 0, 0
        length = math.floor(math.dist(self.problem.locations[origin], self.problem.locations[target]) + 0.5)
        return length, math.floor(length / vehicle.speed + 0.5)

    def add_route(self, vehicle, on):
        """Adds a vehicle. Its nodes are the stops and then its depot, and `on` says which stops it serves."""
        model, stops, depot = self.model, self.stops, len(self.stops)
        used, leaves, returns = self.flag(), self.time([vehicle.shift]), self.time([vehicle.shift])
        self.used.append((vehicle, used))
        loading = vehicle.loading.service if vehicle.loading else 0
        self.hold(vehicle.loading.uses if vehicle.loading else (), leaves, loading, used)
        starts, services = [*self.starts, leaves], [*(stop.service for stop in stops), loading]
        next_starts = [self.time([(None, None)]) for _ in starts]
        # On the leg that leaves each node, these are on board: demands to deliver, pickups, and shipments.
        loads = [[self.amount(99) for _ in range(3)] for _ in starts]
        paused, missed, at_stops = self.add_breaks(vehicle, [*on, used], starts, services, next_starts, loads, returns)
        empty = self.flag()
        arcs, distance, travel = [(depot, depot, empty)], 0, 0
        for i, j in itertools.product(range(depot + 1), repeat=2):
            if i == j != depot:
                arcs.append((i, i, ~on[i]))
                model.add_implication(on[i], ~empty)
                continue
            if i == j and not vehicle.drives_empty:
                continue
            arc = empty if i == j else self.flag()
            arcs += [(i, j, arc)] * (i != j)
            origin = vehicle.start if i == depot else stops[i].location
            length, time = self.leg(vehicle, origin, vehicle.end if j == depot else stops[j].location)
            distance, travel = distance + length * arc, travel + time * arc
            model.add(next_starts[i] == (returns if j == depot else starts[j])).only_enforce_if(arc)
            model.add(next_starts[i] >= starts[i] + services[i] + time + paused[i]).only_enforce_if(arc)
            for leg, before_drive, start, length in (rows[i] for rows in at_stops):
                model.add(start + length + time <= next_starts[i]).only_enforce_if(arc, leg, before_drive)
                model.add(start >= starts[i] + services[i] + time).only_enforce_if(arc, leg, ~before_drive)
                if (i == depot) != (j == depot):
                    model.add(before_drive == (j == depot)).only_enforce_if(arc, leg)
            self.carry(loads[i], loads[j], j, arc)
            if depot not in (i, j):
                model.add(self.ranks[j] > self.ranks[i]).only_enforce_if(arc)
        model.add_circuit(arcs)
        model.add(used == (1 if vehicle.drives_empty else 1 - empty))
        model.add(loads[depot][1] + loads[depot][2] == 0)
        for load in loads if vehicle.capacity is not None else ():
            model.add(sum(load) <= vehicle.capacity)
        visit_count = len(self.problem.visits)
        for k, stop in enumerate(stops):
            if (stop.skill not in (None, *vehicle.skills)) if k < visit_count else stop.id not in vehicle.reloads:
                model.add(on[k] == 0)
        for is_on in on[visit_count:]:  # No route consists of reloads alone.
            model.add(sum(on[:visit_count]) >= is_on)
        duration = self.excess(returns - leaves, used)
        if vehicle.leave_by is not None:
            model.add(leaves <= vehicle.leave_by).only_enforce_if(used)
        trips = sum(on[visit_count:]) + 1
        limited = [(duration, vehicle.max_duration), (distance, vehicle.max_distance), (travel, vehicle.max_travel)]
        for total, limit in (*limited, (sum(on[:visit_count]), vehicle.max_visits), (trips, vehicle.max_trips)):
            if limit is not None:
                model.add(total <= limit)
        service = sum(length * present for length, present in zip(services, [*on, used], strict=True))
        self.costs += [cents(vehicle.fixed_cost) * used, cents(vehicle.distance_cost) * distance]
        self.costs += [cents(vehicle.travel_cost) * travel, cents(vehicle.service_cost) * service]
        for length, rate in [(0, vehicle.duration_cost), *vehicle.overtime]:
            self.costs.append(cents(rate) * self.excess(duration - length))
        self.costs += [cents(vehicle.waiting_cost) * self.excess(duration - travel - service - sum(paused))]
        self.costs.append(cents(vehicle.unused_cost) * (1 - used))
        if vehicle.return_due is not None:
            self.costs.append(cents(vehicle.late_return_cost) * self.excess(returns - vehicle.return_due, used))
        self.hours[vehicle.driver or vehicle.id] += duration
        for key, value in (("makespan", returns), ("max_duration", duration), ("max_distance", distance)):
            model.add(self.largest[key] >= value).only_enforce_if(used)
        self.add_idle_time(vehicle, used, returns, travel + service, missed)

    def add_idle_time(self, vehicle, used, returns, work, missed):
        """Bounds the largest idle time. A break that may be skipped counts if it could lie within the idle span."""
        opens = vehicle.shift[0]
        closes = next(time for time in (vehicle.return_due, vehicle.shift[1], opens) if time is not None)
        for pause, is_missed in zip(vehicle.breaks, missed, strict=True):
            starts = range(opens, closes - pause.duration + 1)
            fits = any((low or 0) <= time <= (high or END) for low, high in pause.windows for time in starts)
            work += pause.duration * (1 - is_missed) * (fits or not pause.may_skip)
        for end in (closes, returns):
            self.model.add(self.largest["max_idle"] >= end - opens - work).only_enforce_if(used)
        self.model.add(self.largest["max_idle"] >= closes - opens).only_enforce_if(~used)

    def add_people(self):
        problem, model, routes_of = self.problem, self.model, defaultdict(list)
        self.costs += [cents(getattr(problem.weights, key)) * value for key, value in self.largest.items()]
        for driver in problem.drivers:
            if driver.max_duration is not None:
                model.add(self.hours[driver.id] <= driver.max_duration)
            self.costs += [cents(rate) * self.excess(self.hours[driver.id] - most) for most, rate in driver.overtime]
        for number, (vehicle, on) in enumerate(zip(self.fleet, self.on, strict=True)):
            routes_of[vehicle.driver or number].append(on)
            for visit, is_on in zip(problem.visits, on, strict=False):
                costs = visit.cost_by_driver or {}
                self.costs.append(cents(costs.get(vehicle.driver or vehicle.id, costs.get("*", 0))) * is_on)
        for series in problem.series:
            faces = [self.flag() for _ in routes_of]
            for is_seen, routes in zip(faces, routes_of.values(), strict=True):
                for on, name in itertools.product(routes, series.visits):
                    model.add_implication(on[self.number[name]], is_seen)
            model.add(sum(faces) <= (series.max_drivers or len(faces)))
            self.costs.append(cents(series.driver_cost) * self.excess(sum(faces) - 1))

    def carry(self, before, after, stop, arc):
        """Ties the loads on the leg that `arc` takes to those on the leg from its target, the node `stop`."""
        if stop < len(self.problem.visits):
            visit = self.stops[stop]
            cargo = sum(s.load * ((s.pickup == visit.id) - (s.delivery == visit.id)) for s in self.problem.shipments)
            rows = [after[0] == before[0] - visit.demand, after[1] == before[1] + visit.pickup]
            rows.append(after[2] == before[2] + cargo)
        else:
            rows = [before[0] == 0, after[1] == 0, after[2] == before[2]]
        for row in rows:
            self.model.add(row).only_enforce_if(arc)

    def add_breaks(self, vehicle, present, starts, services, next_starts, loads, returns):
        """Adds the vehicle's breaks. Returns for each node how long those on the leg from it take, for each break
        whether it is missed, and for each break at a stop its variables on each leg.
        """
        model, paused, taken, used = self.model, [0] * len(starts), [], present[-1]
        missed, at_stops = [], []
        for pause in vehicle.breaks:
            start, legs = self.time(pause.windows), [self.flag() for _ in starts]
            before, after, is_missed = self.flag(), self.flag(), self.flag()
            model.add(sum(legs) + before + after + is_missed == used)
            model.add(before + after <= int(pause.may_skip))
            model.add((is_missed if pause.miss_cost is None else after) == 0)
            self.costs.append(cents(pause.miss_cost or 0) * is_missed)
            missed.append(is_missed)
            model.add(start + pause.duration <= starts[-1]).only_enforce_if(before)
            model.add(start >= returns).only_enforce_if(after)
            if pause.after:
                model.add_linear_constraint(start - starts[-1], *pause.after).only_enforce_if(used, ~is_missed)
            if pause.at_stop:
                at_stops.append([(leg, self.flag(), start, pause.duration) for leg in legs])
            for k, leg in enumerate(legs):
                model.add_implication(leg, present[k])
                model.add(start >= starts[k] + services[k]).only_enforce_if(leg)
                model.add(start + pause.duration <= next_starts[k]).only_enforce_if(leg)
                if pause.max_load is not None:
                    model.add(sum(loads[k]) <= pause.max_load).only_enforce_if(leg)
                paused[k] += pause.duration * leg
            model.add(sum(legs) == (is_taken := self.flag()))
            taken.append(model.new_optional_fixed_size_interval_var(start, pause.duration, is_taken, ""))
        model.add_no_overlap(taken)
        return paused, missed, at_stops

    def add_links(self):
        model, links = self.model, list(self.problem.links)
        for shipment in self.problem.shipments:
            pickup, delivery = self.number[shipment.pickup], self.number[shipment.delivery]
            longest = None if shipment.max_ride is None else shipment.max_ride + self.stops[pickup].service
            links.append(Link(shipment.pickup, shipment.delivery, 0, longest, "same"))
            model.add(self.ranks[pickup] < self.ranks[delivery])
        for link in links:
            a, b = self.number[link.first], self.number[link.second]
            both, gap = (self.served[a], self.served[b]), self.starts[b] - self.starts[a]
            if link.together:
                model.add(self.served[a] == self.served[b])
            low, high = -END if link.min_gap is None else link.min_gap, END if link.max_gap is None else link.max_gap
            if link.gap_cost is None:
                model.add_linear_constraint(gap, low, high).only_enforce_if(both)
            else:
                self.costs += [cents(link.gap_cost) * self.excess(miss, *both) for miss in (low - gap, gap - high)]
            for on in self.on if link.vehicles != "any" else ():
                model.add(on[a] == on[b] if link.vehicles == "same" else on[a] + on[b] <= 1).only_enforce_if(both)

    def add_soft_times(self):
        weights, largest = self.problem.weights, self.amount(3 * END)
        for visit, start, served in zip(self.problem.visits, self.starts, self.served, strict=False):
            if visit.due is not None:
                late = self.excess(start - visit.due, served)
                self.model.add(largest >= late)
                self.costs.append(cents(weights.lateness * visit.lateness_cost) * late)
            if visit.wanted_from is not None:
                self.costs.append(cents(visit.earliness_cost) * self.excess(visit.wanted_from - start, served))
        self.costs.append(cents(weights.max_lateness) * largest)

    def optimum(self):
        """Returns the least (priority left out, required visits left out, vehicles if they count, cost) that CP-SAT
        finds within `MOST_EFFORT`, and whether it has proved that to be the least.
        """
        problem, priority, required = self.problem, 0, 0
        listed = {name for names in problem.alternatives for name in names}
        for names in (*problem.alternatives, *([visit.id] for visit in problem.visits if visit.id not in listed)):
            visits = [problem.visits[self.number[name]] for name in names]
            self.model.add((is_out := self.flag()) == 1 - sum(self.served[self.number[name]] for name in names))
            priority += max(visit.priority for visit in visits) * is_out
            if any(visit.prize is None for visit in visits):
                required += is_out
            else:
                self.costs.append(cents(max(visit.prize for visit in visits)) * is_out)
        vehicles = sum(used for _, used in self.used) if problem.fewest_vehicles else 0
        solver, least, is_proved = cp_model.CpSolver(), [], True
        solver.parameters.num_workers, solver.parameters.max_deterministic_time = 1, MOST_EFFORT
        solver.parameters.linearization_level = 0
        for objective in (priority, required, vehicles, sum(self.costs)):
            self.model.minimize(objective)
            status = solver.solve(self.model)
            assert status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
            is_proved &= status == cp_model.OPTIMAL
            least.append(round(solver.objective_value))
            self.model.add(objective <= least[-1])
            self.model.clear_hints()
            for index, value in enumerate(solver.response_proto.solution):
                self.model.add_hint(self.model.get_int_var_from_proto_index(index), value)
        return (*least[:-1], least[-1] / CENTS), is_proved


def outcome(problem, solution):
    """Returns the four numbers of `Model.optimum` for a valid solution."""
    assert check(problem, solution).faults == []
    served, visits = {stop.id for route in solution.routes for stop in route.visits}, {v.id: v for v in problem.visits}
    listed = {name for names in problem.alternatives for name in names}
    stakes = (*problem.alternatives, *([name] for name in visits if name not in listed))
    out = [[visits[name] for name in names] for names in stakes if served.isdisjoint(names)]
    priority = sum(max(visit.priority for visit in stake) for stake in out)
    required = sum(any(visit.prize is None for visit in stake) for stake in out)
    return priority, required, len(solution.routes) * problem.fewest_vehicles, round(solution.cost, 6)


def compared(seed, rules, iterations=3000, sizes=(4, 7)):
    """Returns the outcomes of the search and of the model, and whether the latter is proved to be the optimum.

    The problem is a mix with at least one of these rules.
    """
    _, problem, _ = mixed.solved_mix(seed, sizes=sizes, needed=rules, barred=UNSUPPORTED)
    return outcome(problem, solve(problem, iterations=iterations)), *Model(problem).optimum()


if __name__ == "__main__":
    count, first = int(sys.argv[2]), int((sys.argv[3:] or [0])[0])
    proved_count = miss_count = 0
    for seed in range(first, first + count):
        found, least, is_proved = compared(seed, sys.argv[1].split(","))
        proved_count += is_proved
        if found > least or (is_proved and found != least):
            miss_count += 1
            print(f"seed {seed}: the search has {found}, and CP-SAT {least}", flush=True)
    print(f"The search missed CP-SAT's best on {miss_count} of {count}. CP-SAT proved its best on {proved_count}.")
