import random

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from shadow import Shadow, random_curve, soak

picks = st.integers(0, 200)
weights = st.integers(-12, 25)
intervals = st.tuples(st.integers(-10, 60), st.integers(0, 25)).map(lambda pair: (pair[0], pair[0] + pair[1]))
domains = st.lists(intervals, max_size=4) | st.just([(0, 80)])
curves = st.integers(0, 10**6).map(lambda seed: random_curve(random.Random(seed)))
checks = st.sampled_from([True, True, False, None])

has_constraints = precondition(lambda self: self.shadow.rows)
has_penalties = precondition(lambda self: self.shadow.penalties)
has_frames = precondition(lambda self: self.shadow.frames)


class Machine(RuleBasedStateMachine):
    """After an edit, `check` asks for both schedules, the earliest alone, or none, so that edits pile up too."""

    def __init__(self, solver):
        super().__init__()
        self.shadow = Shadow(solver)

    def point(self, pick):
        return sorted(self.shadow.times)[pick % len(self.shadow.times)]

    def handle(self, pick):
        return sorted(self.shadow.rows)[pick % len(self.shadow.rows)]

    def then(self, check):
        if check is not None:
            self.shadow.check_times(check)
            self.shadow.check_critical_path(self.point(self.shadow.edits), check)

    @initialize(count=st.integers(3, 6))
    def start(self, count):
        for _ in range(count):
            self.shadow.add_point([(0, 80)])

    @rule(a=picks, b=picks, cause=picks, gap=st.integers(3, 20), reach=st.integers(0, 2), check=checks)
    def jump_on_cycle(self, a, b, cause, gap, reach, check):
        self.shadow.add_jump_on_cycle(self.point(a), self.point(b), gap, reach)
        self.shadow.nudge(self.point(cause), self.point(a), 1)
        self.then(check)

    @rule(a=picks, b=picks, cause=picks, gap=st.integers(3, 20), reach=st.integers(0, 2), by_weight=st.booleans())
    def jump_on_cycle_then_lose_its_cause(self, a, b, cause, gap, reach, by_weight):
        known = set(self.shadow.rows)
        self.jump_on_cycle(a, b, cause, gap, reach, True)
        for handle in [handle for handle in self.shadow.rows if handle not in known][-1:]:
            if by_weight:
                self.shadow.set_weight(handle, self.shadow.rows[handle][2] + 1)
            else:
                self.shadow.remove_constraint(handle)
        self.then(True)

    @rule(a=picks, b=picks, amount=st.integers(1, 4), check=checks)
    def nudge(self, a, b, amount, check):
        self.shadow.nudge(self.point(a), self.point(b), amount)
        self.then(check)

    @rule(domains=domains, check=checks)
    def add_point(self, domains, check):
        self.shadow.add_point(domains)
        self.then(check)

    @precondition(lambda self: len(self.shadow.times) > 2)
    @rule(a=picks, check=checks)
    def remove_point(self, a, check):
        self.shadow.remove_point(self.point(a))
        self.then(check)

    @rule(a=picks, domains=domains, check=checks)
    def set_domains(self, a, domains, check):
        self.shadow.set_domains(self.point(a), domains)
        self.then(check)

    @rule(a=picks, interval=intervals, add=st.booleans(), check=checks)
    def edit_domain(self, a, interval, add, check):
        (self.shadow.add_domain if add else self.shadow.remove_domain)(self.point(a), *interval)
        self.then(check)

    @rule(a=picks, b=picks, w=weights, check=checks)
    def add_constraint(self, a, b, w, check):
        self.shadow.add_constraint(self.point(a), self.point(b), w)
        self.then(check)

    @has_constraints
    @rule(c=picks, check=checks)
    def remove_constraint(self, c, check):
        self.shadow.remove_constraint(self.handle(c))
        self.then(check)

    @has_constraints
    @rule(c=picks, w=weights, check=checks)
    def set_weight(self, c, w, check):
        self.shadow.set_weight(self.handle(c), w)
        self.then(check)

    @has_constraints
    @rule(x=picks, c=picks, before=weights, detour=st.integers(-3, 5), keep=st.booleans(), check=checks)
    def insert(self, x, c, before, detour, keep, check):
        after = self.shadow.least_delay(self.handle(c)) - before + detour
        (self.shadow.insert if keep else self.shadow.can_insert)(self.point(x), self.handle(c), before, after)
        self.then(check)

    @rule(add=st.lists(st.tuples(picks, picks, weights), max_size=3), remove=st.lists(picks, max_size=2))
    def probe(self, add, remove):
        handles = [self.handle(c) for c in remove if self.shadow.rows]
        self.shadow.probe([(self.point(a), self.point(b), w) for a, b, w in add], handles)

    @rule(
        x=picks,
        add=st.lists(st.tuples(picks, picks, weights), max_size=3),
        remove=st.lists(picks, max_size=2),
        margin=st.none() | st.integers(-1, 2),
        minimal=st.booleans(),
    )
    def other_probes(self, x, add, remove, margin, minimal):
        rows = [(self.point(a), self.point(b), w) for a, b, w in add]
        handles = [self.handle(c) for c in remove if self.shadow.rows]
        self.shadow.probe_earliest(self.point(x), rows, handles, margin)
        self.shadow.probe_conflict(rows, handles, minimal)
        self.shadow.probe_many([(rows, handles), (rows[1:], [])])

    @has_constraints
    @rule(changes=st.lists(st.tuples(picks, weights), max_size=3), check=checks)
    def set_weights(self, changes, check):
        self.shadow.set_weights([self.handle(c) for c, _ in changes], [w for _, w in changes])
        self.then(check)

    @rule()
    def push(self):
        self.shadow.push()

    @has_frames
    @rule(keep=st.booleans(), check=checks)
    def close_frame(self, keep, check):
        self.shadow.commit() if keep else self.shadow.rollback()
        self.then(check)

    @rule(minimal=st.booleans(), method=st.sampled_from(["bfdc", "cra"]))
    def explain_and_solve_anew(self, minimal, method):
        self.shadow.check_conflict(minimal)
        self.shadow.check_scratch(method)

    def teardown(self):
        self.shadow.check_times(True)
        self.shadow.check_content()


class PricedMachine(Machine):
    """Its checks ask for the least cost as well: the exact one, or that within the domains."""

    def then(self, check):
        super().then(check)
        if check is not None:
            self.shadow.check_cost(check, self.shadow.edits % 3 == 0)

    @rule(a=st.none() | picks, b=st.none() | picks, w=st.integers(-60, 60), rate=st.integers(0, 6), check=checks)
    def add_penalty(self, a, b, w, rate, check):
        self.shadow.add_penalty(*(None if pick is None else self.point(pick) for pick in (a, b)), w, rate)
        self.then(check)

    @rule(a=picks, b=picks, time=st.integers(0, 80), rate=st.integers(1, 6), check=checks)
    def pull_apart(self, a, b, time, rate, check):
        self.shadow.add_penalty(None, self.point(a), -time, rate)
        self.shadow.add_penalty(self.point(a), self.point(b), -5, rate + 1)
        self.then(check)

    @has_penalties
    @rule(c=picks, check=checks)
    def remove_penalty(self, c, check):
        self.shadow.remove_penalty(sorted(self.shadow.penalties)[c % len(self.shadow.penalties)])
        self.then(check)

    @rule(
        add=st.lists(st.tuples(picks, picks, weights), max_size=3),
        remove=st.lists(picks, max_size=2),
        exact=st.booleans(),
    )
    def probe_cost(self, add, remove, exact):
        handles = [self.handle(c) for c in remove if self.shadow.rows]
        self.shadow.probe_cost([(self.point(a), self.point(b), w) for a, b, w in add], handles, exact)

    @rule(a=picks, b=picks, w=weights, remove=st.lists(picks, max_size=1), margin=st.integers(-1, 2))
    def probe_cost_below(self, a, b, w, remove, margin):
        handles = [self.handle(c) for c in remove if self.shadow.rows]
        self.shadow.probe_cost_below([(self.point(a), self.point(b), w)], handles, margin)

    @rule(branches=st.sampled_from([0, 2, 1000]))
    def cost_bounds(self, branches):
        self.shadow.check_cost_bounds(branches)

    @has_constraints
    @rule(x=picks, c=picks, before=weights, detour=st.integers(-3, 9), exact=st.booleans())
    def insertion_and_marginal_cost(self, x, c, before, detour, exact):
        after = -self.shadow.rows[self.handle(c)][2] - before + detour
        self.shadow.insertion_cost(self.point(x), self.handle(c), before, after, exact)
        self.shadow.check_marginal_cost(self.handle(c), detour)


class CurvedMachine(Machine):
    @rule(a=picks, b=picks, curve=curves, check=checks)
    def add_delay(self, a, b, curve, check):
        self.shadow.add_delay(self.point(a), self.point(b), curve)
        self.then(check)

    @rule(a=picks, b=picks, cause=picks, curve=curves, short=st.integers(-3, 4), keep=st.booleans())
    def curve_on_cycle(self, a, b, cause, curve, short, keep):
        self.shadow.add_curve_on_cycle(self.point(a), self.point(b), curve, short)
        known = set(self.shadow.rows)
        self.nudge(cause, a, 4, True)
        for handle in () if keep else self.shadow.rows.keys() - known:
            self.shadow.remove_constraint(handle)
        self.then(True)

    @has_constraints
    @rule(x=picks, c=picks, before=curves | weights, after=curves, keep=st.booleans(), check=checks)
    def insert_curves(self, x, c, before, after, keep, check):
        (self.shadow.insert if keep else self.shadow.can_insert)(self.point(x), self.handle(c), before, after)
        self.then(check)

    @rule(a=picks, b=picks, curve=curves, limit=weights, remove=st.lists(picks, max_size=1))
    def probe_curve_on_cycle(self, a, b, curve, limit, remove):
        rows = [(self.point(a), self.point(b), curve), (self.point(b), self.point(a), limit)]
        handles = [self.handle(c) for c in remove if self.shadow.rows]
        self.shadow.probe(rows, handles)
        self.shadow.probe_earliest(self.point(a), rows, handles, None)
        self.shadow.probe_conflict(rows, handles, True)

    @rule(a=picks, b=picks)
    def sweep(self, a, b):
        self.shadow.check_feasible_times(self.point(a))
        self.shadow.check_least_gap(self.point(a), self.point(b))


def test_every_operation_with_curves_agrees_with_the_oracle(solver):
    run_state_machine_as_test(lambda: CurvedMachine(solver), settings=settings(max_examples=40, stateful_step_count=30))


@pytest.mark.parametrize("seed", range(4))
def test_long_random_histories_with_curves_agree_with_the_oracle(solver, seed):
    soak(solver, seed, 1500, costs=seed % 2, curves=True)


def test_every_operation_agrees_with_the_oracle(solver):
    run_state_machine_as_test(lambda: Machine(solver), settings=settings(max_examples=150, stateful_step_count=40))


@pytest.mark.parametrize("seed", range(10))
def test_long_random_histories_agree_with_the_oracle(solver, seed):
    soak(solver, seed, 2000)


def test_every_cost_agrees_with_the_oracle(solver):
    run_state_machine_as_test(lambda: PricedMachine(solver), settings=settings(max_examples=50, stateful_step_count=40))


@pytest.mark.parametrize("seed", range(6))
def test_the_costs_of_long_random_histories_agree_with_the_oracle(solver, seed):
    soak(solver, seed, 1500, costs=True)
