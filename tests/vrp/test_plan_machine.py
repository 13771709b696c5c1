"""Every call of a Plan is held to the checker, and its options and times to enumeration."""

import itertools
import pickle
from collections import Counter

import pytest
from hypothesis import assume, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from brute_force import INF, Enumeration, earliest, is_on_time
from bulk import bulk
from problems import tiny_problem, with_days, with_loads
from sdtn_vrp import Plan, check

picks = st.integers(0, 1000)


class Oracle(Enumeration):
    """Routes are (vehicle, order) here."""

    def whole(self, routes):
        """With the vehicles that drive empty, and their cost but for times. None if a rule is broken."""
        used = Counter(vehicle.id for vehicle, _ in routes)
        idle = [(v, ()) for v in self.problem.vehicles if v.drives_empty for _ in range(v.count - used[v.id])]
        found = [self.route(*route) for route in [*routes, *idle]]
        for vehicle, order in routes:
            in_order = not any(
                rule == "same" and low >= 0 and a in order and b in order[: order.index(a)]
                for a, b, low, _, rule in self.links
            )
            skilled = all({self.visits[v].skill, *self.visits[v].skills} <= {None, *vehicle.skills} for v in order)
            locked = self.locked[vehicle.id]
            if not (in_order and skilled and self.obeys_rules(order) and order[: len(locked)] == locked):
                return None
        if None in found or any(locked and not used[name] for name, locked in self.locked.items()):
            return None
        return [route for _, route in found], sum(cost % 10**6 for cost, _ in found)

    def cost(self, routes):
        if (whole := self.whole(routes)) is None:
            return INF
        served = {v for _, order in routes for v in order}
        prizes = sum(visit.prize or 0 for v, visit in enumerate(self.visits) if v not in served)
        return whole[1] + prizes + self.time_cost(whole[0])

    def placements(self, routes, group):
        if not group:
            yield routes
            return
        used = Counter(vehicle.id for vehicle, _ in routes)
        for rest in (
            [*routes, *([] if v is None else [(v, ())])]
            for v in [None, *self.problem.vehicles]
            if v is None or used[v.id] < v.count
        ):
            for k, (vehicle, order) in list(enumerate(rest))[len(routes) if len(rest) > len(routes) else 0 :]:
                for rank in range(len(order) + 1):
                    longer = vehicle, (*order[:rank], group[0], *order[rank:])
                    yield from self.placements([*rest[:k], longer, *rest[k + 1 :]], group[1:])

    def networks(self, routes):
        return [network[:2] for network in self.schedules(whole[0])] if (whole := self.whole(routes)) else []


class Machine(RuleBasedStateMachine):
    @initialize(
        seed=st.integers(0, 10**6),
        loads=st.booleans(),
        days=st.booleans(),
        solver=st.sampled_from(["bfdc", "cra", "cold"]),
    )
    def start(self, seed, loads, days, solver):
        problem = with_loads(tiny_problem(seed, 6), seed) if loads else tiny_problem(seed, 6)
        self.problem = problem = with_days(problem, seed) if days else problem
        assume(is_on_time(problem))
        self.plan, self.oracle, self.frames = Plan(problem, solver=solver), Oracle(problem), []
        self.ids, self.vehicles = [visit.id for visit in problem.visits], {v.id: v for v in problem.vehicles}
        assume(max(len(self.plan.group(name)) for name in self.ids) <= 3)
        paid, crossing = (
            any(v.duration_cost for v in problem.vehicles),
            any(k.vehicles != "same" for k in problem.links),
        )
        resting = any(v.breaks for v in problem.vehicles) and problem.weights.max_lateness
        self.has_least_cost = not ((paid and crossing) or resting)
        for name in self.ids[:3]:
            if name in self.plan.unassigned:
                self.plan.insert(name)

    def routes(self, move=None):
        stops = dict(enumerate(self.plan.routes)) | (move or {})
        return [
            (self.vehicles[self.plan.vehicle(k)], tuple(map(self.ids.index, own))) for k, own in stops.items() if own
        ]

    def state(self):
        return self.plan.routes, self.plan.unassigned, self.plan.cost

    def group(self, name):
        return [self.ids.index(member) for member in self.plan.group(name)]

    @invariant()
    def is_valid_at_its_cost(self):
        solution = self.plan.solution()
        verdict = check(self.problem, solution)
        assert (verdict.faults, verdict.cost, solution.unassigned) == (
            [],
            pytest.approx(self.plan.cost),
            self.plan.unassigned,
        )
        assert not self.has_least_cost or self.oracle.cost(self.routes()) == pytest.approx(self.plan.cost)

    @precondition(lambda self: self.plan.unassigned)
    @rule(pick=picks, choice=st.none() | picks, limit=st.integers(1, 3))
    def place(self, pick, choice, limit):
        plan, before = self.plan, self.state()
        name = plan.unassigned[pick % len(plan.unassigned)]
        costs = sorted(
            filter(
                lambda cost: cost < INF, map(self.oracle.cost, self.oracle.placements(self.routes(), self.group(name)))
            )
        )
        options = plan.options(name)
        assert len(options) == len(costs)
        assert not self.has_least_cost or [plan.cost + option.cost for option in options] == pytest.approx(costs)
        assert [option.cost for option in plan.options(name, limit)] == pytest.approx(
            [option.cost for option in options[:limit]]
        )
        assert (plan.why_not(name) is None, self.state()) == (bool(options), before)
        if choice is None:
            assert plan.insert(name) == bool(options)
        elif options:
            options = options[choice % len(options) :]
            assert plan.apply(options[0])
            assert set(options[0].routes.values()) <= set(plan.routes)
        assert plan.cost == pytest.approx(before[2] + sum(option.cost for option in options[:1]))

    @rule(pick=picks, samples=st.lists(st.integers(0, 320), min_size=4, max_size=4))
    def times(self, pick, samples):
        visit, before = pick % len(self.ids), self.state()
        group = self.group(self.ids[visit]) if self.ids[visit] in self.plan.unassigned else []
        networks = [
            own for routes in self.oracle.placements(self.routes(), group) for own in self.oracle.networks(routes)
        ]
        slots = [(low, INF if high is None else high) for low, high in self.plan.times(self.ids[visit])]
        edges = [time + step for slot in slots for time in slot for step in (-1, 0, 1) if time < INF]
        for time in {
            *samples,
            *edges,
            *(time for window in self.oracle.windows[visit] for time in window if abs(time) < INF),
        }:
            is_open = any(low <= time <= high for low, high in self.oracle.windows[visit])
            fits = is_open and any(earliest(windows | {visit: [(time, time)]}, arcs) for windows, arcs in networks)
            assert fits == any(low <= time <= high for low, high in slots), time
        assert self.state() == before

    @rule(chosen=st.lists(picks, max_size=2))
    def remove(self, chosen):
        plan, out = self.plan, set(self.plan.unassigned)
        names = [name for name in (self.ids[pick % len(self.ids)] for pick in chosen) if not plan.is_locked(name)]
        asked = {member for name in names for member in plan.group(name)} - out
        rest = {k: [name for name in route if name not in asked] for k, route in enumerate(plan.routes)}
        needs_more = self.oracle.cost(self.routes(rest)) == INF
        gone = plan.remove(names)
        assert (sorted(gone), set(gone) >= asked) == (sorted(set(plan.unassigned) - out), True)
        assert (set(gone) > asked) == needs_more

    @rule(first=picks, second=picks, order=st.permutations(range(6)), cut=picks, keeps=st.booleans())
    def move(self, first, second, order, cut, keeps):
        """Deals the visits of up to two routes anew."""
        plan, before = self.plan, self.state()
        first, second = (pick % len(plan.routes) for pick in (first, second))
        names = list(itertools.chain(*(plan.routes[k] for k in {first, second})))
        names, cut = [names[k] for k in order if k < len(names)], cut % (len(names) + 1)
        move = {first: names} if first == second else {first: names[:cut], second: names[cut:]}
        cost, price = self.oracle.cost(self.routes(move)), plan.price(move)
        assert (price is None, plan.why_not(move) is not None, self.state()) == (cost == INF, cost == INF, before)
        assert price is None or not self.has_least_cost or plan.cost + price == pytest.approx(cost)
        if keeps:
            assert plan.apply(move) == (price is not None)
            assert plan.cost == pytest.approx(before[2] + (price or 0))

    @rule()
    def push(self):
        self.plan.push()
        self.frames.append(self.state())

    @precondition(lambda self: self.frames)
    @rule(keeps=st.booleans())
    def close_frame(self, keeps):
        now, then = self.state(), self.frames.pop()
        self.plan.commit() if keeps else self.plan.rollback()
        assert self.state() == (now if keeps else then)

    @rule(pickles=st.booleans())
    def go_on_with_a_copy(self, pickles):
        original, before = self.plan, self.state()
        self.plan, self.frames = pickle.loads(pickle.dumps(original)) if pickles else original.copy(), []
        original.remove(name for name in self.ids if not original.is_locked(name))
        assert self.state() == before

    @rule(seed=picks)
    def improve(self, seed):
        before = self.plan.objective()
        self.plan.improve(iterations=20, seed=seed)
        assert self.plan.objective() <= before


TestPlan = Machine.TestCase
TestPlan.settings = settings(max_examples=bulk(250), stateful_step_count=12)
