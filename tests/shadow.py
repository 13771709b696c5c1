"""A network and the oracle side by side: every operation goes to both, and every answer is compared.

`python tests/shadow.py EDITS [SEED]` makes that many random edits, among questions, for a long soak. With `curves`
after it, every network has those.
"""

import functools
import itertools
import pickle
import random
import sys

import pytest

import oracle
import sdtn


def real(delay):
    """As the engine takes it."""
    if not isinstance(delay, oracle.Curve):
        return delay
    curve = sdtn.Curve(delay.points) if delay.length is None else sdtn.Curve.from_speeds(delay.points, delay.length)
    return curve.between(delay.before, delay.after)


def real_rows(rows):
    return [(a, b, real(w)) for a, b, w in rows]


def detour(p, x, q, *delays):
    before, after = (delay if isinstance(delay, oracle.Curve) else -delay for delay in delays)
    return [(p, x, before), (x, q, after)]


class Shadow:
    def __init__(self, solver):
        self.net = sdtn.Network(solver)
        self.times = {}
        self.rows = {}
        self.penalties = {}
        self.frames = []
        self.issued = set()
        self.edits = 0

    def answer(self, rows=None):
        return oracle.extremes(self.times, list(self.rows.values()) if rows is None else rows)

    def remember(self, handle, row):
        assert handle not in self.issued
        self.issued.add(handle)
        self.rows[handle] = row

    def add_point(self, domains):
        self.edits += 1
        point = self.net.add_point(domains)
        assert point not in self.times
        self.times[point] = oracle.times_of(domains)
        return point

    def remove_point(self, point):
        self.edits += 1
        self.net.remove_point(point)
        del self.times[point]
        self.rows = {handle: row for handle, row in self.rows.items() if point not in row[:2]}
        self.penalties = {handle: row for handle, row in self.penalties.items() if point not in row[:2]}

    def set_domains(self, point, domains):
        self.edits += 1
        self.net.set_domains(point, domains)
        self.times[point] = oracle.times_of(domains)

    def add_domain(self, point, low, high):
        self.edits += 1
        self.net.add_domain(point, low, high)
        self.times[point] |= oracle.times_of([(low, high)])

    def remove_domain(self, point, low, high):
        self.edits += 1
        self.net.remove_domain(point, low, high)
        self.times[point] -= oracle.times_of([(low, high)])

    def add_constraint(self, a, b, w):
        self.edits += 1
        self.remember(self.net.add_constraint(a, b, w), (a, b, w))

    def add_delay(self, p, q, curve):
        self.edits += 1
        self.remember(self.net.add_delay(p, q, real(curve)), (p, q, curve))

    def curves(self):
        return [w for *_, w in self.rows.values() if isinstance(w, oracle.Curve)]

    def least_delay(self, handle):
        """For a curve, that at one time."""
        return oracle.asks(self.rows[handle][2], 30) - 30

    def remove_constraint(self, handle):
        self.edits += 1
        self.net.remove_constraint(handle)
        del self.rows[handle]

    def set_weight(self, handle, w):
        self.edits += 1
        self.net.set_weight(handle, w)
        self.rows[handle] = (*self.rows[handle][:2], w)

    def set_weights(self, handles, weights):
        self.edits += 1
        self.net.set_weights(handles, weights)
        for handle, w in zip(handles, weights, strict=True):
            self.rows[handle] = (*self.rows[handle][:2], w)

    def insert(self, x, handle, before, after):
        self.edits += 1
        into, out = self.net.insert(x, handle, real(before), real(after))
        p, q, _ = self.rows.pop(handle)
        for new, row in zip((into, out), detour(p, x, q, before, after), strict=True):
            self.remember(new, row)

    def add_penalty(self, *row):
        self.edits += 1
        handle = self.net.add_penalty(*row)
        assert handle not in self.issued
        self.issued.add(handle)
        self.penalties[handle] = row

    def remove_penalty(self, handle):
        self.edits += 1
        self.net.remove_penalty(handle)
        del self.penalties[handle]

    def push(self):
        self.net.push()
        self.frames.append((dict(self.times), dict(self.rows), dict(self.penalties)))

    def rollback(self):
        self.net.rollback()
        self.times, self.rows, self.penalties = self.frames.pop()

    def commit(self):
        self.net.commit()
        self.frames.pop()

    def pickle(self):
        self.net = pickle.loads(pickle.dumps(self.net))
        self.frames = []

    def check_verdict(self, verdict, add, remove):
        after = self.answer([row for handle, row in self.rows.items() if handle not in remove] + add)
        assert verdict == (after is not None)
        self.check_moves(add, remove)

    def check_moves(self, add, remove):
        before = self.answer()
        after = self.answer([row for handle, row in self.rows.items() if handle not in remove] + add)
        times = [(point, before[0][point], after[0][point]) for point in self.times] if before and after else []
        assert self.net.moved() == {point: (old, new) for point, old, new in times if old != new}

    def probe(self, add, remove):
        self.check_verdict(self.net.probe(add=real_rows(add), remove=remove), add, remove)

    def edited(self, add, remove):
        return [row for handle, row in self.rows.items() if handle not in remove] + add

    def probe_many(self, probes):
        """Takes a list of (add, remove), and pads them at the front."""
        width = max(len(items) for probe in probes for items in probe)
        add = [[(-1, 0, 0)] * (width - len(rows)) + real_rows(rows) for rows, _ in probes]
        mask = self.net.probe_many(add, [[-1] * (width - len(handles)) + handles for _, handles in probes])
        assert mask.tolist() == [self.answer(self.edited(*probe)) is not None for probe in probes]
        assert self.net.moved() == {}

    def probe_earliest(self, x, add, remove, margin):
        """Unless `margin` is None, `below` is that much above the true answer."""
        after = self.answer(self.edited(add, remove))
        below = None if margin is None else margin + (after[0][x] if after else 30)
        time = self.net.probe_earliest(x, real_rows(add), remove, below)
        if after is None or (margin is not None and margin <= 0):
            assert (time, self.net.moved()) == (None, {})
        else:
            assert time == after[0][x]
            self.check_moves(add, remove)

    def probe_conflict(self, add, remove, minimal):
        conflict = self.net.probe_conflict(real_rows(add), remove, minimal)
        assert (conflict is None) == (self.answer(self.edited(add, remove)) is not None)
        if conflict is not None:
            assert (set(conflict.constraints) & set(remove), sorted(set(conflict.added))) == (set(), conflict.added)
            self.check_reason(conflict, [add[index] for index in conflict.added], minimal)

    def check_critical_path(self, x, latest):
        if (answer := self.answer()) is None:
            with pytest.raises(sdtn.InfeasibleError):
                self.net.critical_path(x, latest)
            return
        path, time = [self.rows[handle] for handle in self.net.critical_path(x, latest)], answer[latest][x]
        if time == (max if latest else min)(self.times[x]):
            assert path == []
        else:
            assert oracle.replayed(self.times, path, latest) == (x, time)

    def can_insert(self, x, handle, before, after):
        p, q, _ = self.rows[handle]
        verdict = self.net.can_insert(x, handle, real(before), real(after))
        self.check_verdict(verdict, detour(p, x, q, before, after), [handle])

    def can_insert_many(self, x, before, after):
        others = {handle: [row for other, row in self.rows.items() if other != handle] for handle in self.rows}
        detours = [others[handle] + detour(p, x, q, before, after) for handle, (p, q, _) in self.rows.items()]
        mask = self.net.can_insert_many(x, list(self.rows), real(before), real(after))
        assert mask.tolist() == [self.answer(rows) is not None for rows in detours]

    def check_times(self, latest):
        answer = self.answer()
        assert self.net.solve() == (answer is not None)
        if answer is None:
            with pytest.raises(sdtn.InfeasibleError):
                self.net.latest_schedule() if latest else self.net.earliest_schedule()
            return
        assert {point: self.net.earliest(point) for point in self.times} == answer[0]
        if latest:
            assert {point: self.net.latest(point) for point in self.times} == answer[1]

    def check_least_gap(self, a, b):
        if (gap := oracle.least_gap(self.times, list(self.rows.values()), a, b)) is not None:
            assert gap <= self.net.least_gap(a, b) <= gap + len(self.curves())
            return
        with pytest.raises(sdtn.InfeasibleError):
            self.net.least_gap(a, b)

    def check_feasible_times(self, point):
        rows = list(self.rows.values())
        times = {time for time in self.times[point] if oracle.extremes(self.times | {point: {time}}, rows)}
        assert self.net.feasible_times(point) == oracle.intervals_of(times)

    def check_conflict(self, minimal):
        conflict = self.net.conflict(minimal)
        assert (conflict is None) == (self.answer() is not None)
        if conflict is not None:
            self.check_reason(conflict, [], minimal)

    def check_reason(self, conflict, added_rows, minimal):
        times = {point: self.times[point] for point in conflict.points}
        rows = [self.rows[handle] for handle in conflict.constraints] + added_rows
        assert len(set(conflict.constraints)) == len(conflict.constraints)
        assert oracle.extremes(times, rows) is None
        for k in range(len(rows) if minimal else 0):
            assert oracle.extremes(times, rows[:k] + rows[k + 1 :]) is not None

    def cost(self, rows=None, times=None):
        rows = list(self.rows.values()) if rows is None else rows
        return oracle.least_cost(times or self.times, rows, self.penalties.values())

    def domains_used(self, schedule):
        return {
            point: oracle.times_of(
                [(low, high) for low, high in oracle.intervals_of(own) if low <= schedule[point] <= high]
            )
            for point, own in self.times.items()
        }

    def check_cheap_schedule(self):
        """All that a network with curves promises."""
        if self.answer() is None:
            with pytest.raises(sdtn.InfeasibleError):
                self.net.least_cost(False)
            return
        schedule = dict(enumerate(self.net.cheapest_schedule(False).tolist()))
        assert oracle.holds(schedule, self.times, self.rows.values())
        assert self.net.least_cost(False) == oracle.cost_of(schedule, self.penalties.values())
        assert self.net.least_cost(False) <= oracle.cost_of(self.answer()[0], self.penalties.values())

    def check_cheap_insertion(self, x, handle, before, after):
        change = self.net.insertion_cost(x, handle, real(before), real(after), False)
        old = self.answer() and self.net.least_cost(False)
        self.push()
        self.insert(x, handle, before, after)
        assert (change is None) == (old is None or self.answer() is None)
        assert change is None or not self.curves() or change == self.net.least_cost(False) - old
        self.rollback()

    def check_cost(self, exact, with_schedule):
        if self.curves():
            self.check_cheap_schedule()
        elif self.answer() is None:
            with pytest.raises(sdtn.InfeasibleError):
                (self.net.cheapest_schedule if with_schedule else self.net.least_cost)(exact)
        elif exact and not with_schedule:
            assert self.net.least_cost() == self.cost()
        else:
            found = self.net.cheapest_schedule(exact).tolist()
            schedule, times = (
                {point: found[point] for point in self.times},
                self.times if exact else self.domains_used(found),
            )
            assert schedule == oracle.cheapest(times, list(self.rows.values()), self.penalties.values())
            assert self.net.least_cost(exact) == oracle.cost_of(schedule, self.penalties.values())

    def check_change(self, ask, add, remove, exact):
        """One that is not exact may lead to other domains, but never below the least cost."""
        before, after = self.cost(), self.cost([row for handle, row in self.rows.items() if handle not in remove] + add)
        if before is None or after is None:
            assert ask() is None
        elif exact or all(len(oracle.intervals_of(times)) == 1 for times in self.times.values()):
            assert ask() == after - before
        else:
            assert self.net.least_cost(False) + ask() >= after
        self.check_moves(add, remove)

    def probe_cost(self, add, remove, exact):
        self.check_change(lambda: self.net.probe_cost(add, remove, exact), add, remove, exact)

    def insertion_cost(self, x, handle, before, after, exact):
        p, q, _ = self.rows[handle]
        rows = detour(p, x, q, before, after)
        self.check_change(lambda: self.net.insertion_cost(x, handle, before, after, exact), rows, [handle], exact)

    def check_limited_change(self, ask, add, remove, margin):
        """`ask` gets a `below` that is `margin` above the true change."""
        before, after = self.cost(), self.cost(self.edited(add, remove))
        change = None if before is None or after is None else after - before
        assert ask((change or 0) + margin) == (change if margin > 0 else None)

    def probe_cost_below(self, add, remove, margin):
        self.check_limited_change(lambda below: self.net.probe_cost(add, remove, below=below), add, remove, margin)

    def insertion_cost_below(self, x, handle, before, after, margin):
        p, q, _ = self.rows[handle]
        ask = functools.partial(self.net.insertion_cost, x, handle, before, after, True)
        self.check_limited_change(ask, detour(p, x, q, before, after), [handle], margin)

    def check_cheap_probe(self, add, remove):
        """For rows with curves, whose cost is that of making the edits."""
        old = self.answer() and self.net.least_cost(False)
        change = self.net.probe_cost(real_rows(add), remove, False)
        self.push()
        for handle in remove:
            self.remove_constraint(handle)
        for row in add:
            self.add_delay(*row)
        assert (change is None) == (old is None or self.answer() is None)
        assert change is None or change == self.net.least_cost(False) - old
        self.rollback()

    def check_cost_bounds(self, branches):
        if self.answer() is None:
            with pytest.raises(sdtn.InfeasibleError):
                self.net.cost_bounds(branches)
            return
        low, high = self.net.cost_bounds(branches)
        assert low <= self.cost() <= self.net.least_cost(False) <= high
        assert low == high or branches < 1000 or self.curves()

    def check_marginal_cost(self, handle, by):
        """The bound holds for a looser one as well, where `by` is negative."""
        if self.answer() is not None:
            times, rate = self.domains_used(self.net.cheapest_schedule(False)), self.net.marginal_cost(handle)
            rows, penalties = (
                [(*row[:2], row[2] - by * (own == handle), *row[3:]) for own, row in kind.items()]
                for kind in (self.rows, self.penalties)
            )
            cost = oracle.least_cost(times, rows, penalties)
            assert rate >= 0
            assert cost is None or cost >= self.net.least_cost(False) + by * rate

    def check_content(self):
        assert self.net.points() == sorted(self.times)
        assert self.net.constraints() == {handle: (a, b, real(w)) for handle, (a, b, w) in self.rows.items()}
        assert (self.net.num_curves, self.net.penalties()) == (len(self.curves()), self.penalties)
        assert all(self.net.domains(point) == oracle.intervals_of(times) for point, times in self.times.items())

    def check_scratch(self, method):
        schedule, answer = sdtn.solve(self.net, "bfdc" if self.curves() else method), self.answer()
        assert (schedule is None) == (answer is None)
        assert answer is None or {point: schedule[point] for point in self.times} == answer[0]

    def add_jump_on_cycle(self, start, jumper, gap, reach):
        """Cuts a gap just above the jumper's time, and ties it to `start` in both directions.

        Whatever nudges `start` then makes the jumper jump, and the jump drags `start` along: supports that form a
        cycle, where the first cause is no longer tight.
        """
        answer = self.answer()
        if answer is not None and start != jumper:
            lead = answer[0][jumper] - answer[0][start]
            self.remove_domain(jumper, answer[0][jumper] + 1, answer[0][jumper] + gap)
            self.add_constraint(start, jumper, -lead)
            self.add_constraint(jumper, start, lead + reach)

    def add_curve_on_cycle(self, start, end, curve, short):
        """With a limit that the curve passes by so much at the earliest time, and may meet at a later one."""
        answer = self.answer()
        if answer is not None:
            self.add_delay(start, end, curve)
            self.add_constraint(end, start, oracle.arrival(curve, answer[0][start]) - answer[0][start] - short)

    def nudge(self, source, target, amount):
        """Adds a constraint that the earliest schedule breaks by `amount`."""
        answer = self.answer()
        if answer is not None:
            self.add_constraint(source, target, answer[0][source] - answer[0][target] - amount)


def random_domains(rng, gaps=True):
    cuts = sorted(rng.sample(range(-10, 70), 2 * rng.randint(1, 5 if gaps else 1)))
    return [(-10, 70)] if rng.random() < (0.3 if gaps else 0.7) else list(zip(cuts[::2], cuts[1::2], strict=True))


def random_curve(rng):
    times = sorted(rng.sample(range(-10, 70), rng.randint(1, 5)))
    ends = [rng.choice([0, 0, rng.randint(-3, 5)]) for _ in range(2)]
    if rng.random() < 0.4:
        return oracle.Curve(tuple((time, rng.randint(1, 6)) for time in times), rng.randint(0, 40), *ends)
    arrivals = itertools.accumulate((time + rng.randint(-3, 22) for time in times), max)
    return oracle.Curve(tuple((time, end - time) for time, end in zip(times, arrivals, strict=True)), None, *ends)


def on_the_same_road(curve, rng):
    """Two of these make a detour that implies the curve, or just fails to."""
    length = rng.choice([curve.length, rng.randint(0, curve.length)])
    return oracle.Curve(curve.points, length, *(end + rng.choice([-1, 0, 0, 1]) for end in (curve.before, curve.after)))


def probe_steps(shadow, rng, add, remove):
    return [
        (1, lambda: shadow.probe(add, remove)),
        (1, lambda: shadow.probe_many([(add, remove), (add[:1], []), ([], remove)])),
        (2, lambda: shadow.probe_conflict(add, remove, rng.random() < 0.5)),
        (4, lambda: shadow.probe_earliest(rng.choice(list(shadow.times)), add, remove, rng.choice([None, 0, 1, 9]))),
    ]


def curve_steps(shadow, rng, a, b):
    steps = [
        (6, lambda: shadow.add_delay(a, b, random_curve(rng))),
        (8, lambda: shadow.add_curve_on_cycle(a, b, random_curve(rng), rng.randint(-3, 4))),
        (0.5, lambda: shadow.check_least_gap(a, b)),
        (1, lambda: shadow.check_feasible_times(a)),
    ]
    add = [(a, b, random_curve(rng)), (b, a, rng.randint(0, 25))][: rng.randint(1, 2)]
    remove = rng.sample(list(shadow.rows), min(len(shadow.rows), rng.randint(0, 1)))
    steps += probe_steps(shadow, rng, add, remove)
    steps.append((2 * bool(shadow.penalties), lambda: shadow.check_cheap_probe(add[:1], remove)))
    if shadow.rows:
        handle, delays = rng.choice(list(shadow.rows)), [random_curve(rng), rng.randint(-5, 9)]
        delays = rng.choice([delays, delays[::-1], [delays[0], random_curve(rng)]])
        if isinstance(gap := shadow.rows[handle][2], oracle.Curve) and gap.length and rng.random() < 0.6:
            delays = [rng.choice([*[on_the_same_road(gap, rng)] * 4, rng.randint(-1, 4)]) for _ in range(2)]
        steps += [
            (4, lambda: shadow.insert(a, handle, *delays)),
            (3, lambda: shadow.can_insert(a, handle, *delays)),
            (0.5, lambda: shadow.can_insert_many(a, *delays)),
            (2 * bool(shadow.penalties), lambda: shadow.check_cheap_insertion(a, handle, *delays)),
        ]
    return steps


def cost_steps(shadow, rng, a, b):
    exact, w = rng.random() < 0.6, rng.randint(-12, 25)
    row = rng.choice([(a, b, w), (a, b, w), (a, None, rng.randint(-10, 70)), (None, a, rng.randint(-70, 10))])
    steps = [
        (12, lambda: shadow.add_penalty(*row, rng.randint(0, 5))),
        (0.7 * len(shadow.penalties), lambda: shadow.remove_penalty(rng.choice(list(shadow.penalties)))),
        (20, lambda: shadow.check_cost(exact, rng.random() < 0.3)),
        (3 * (not shadow.curves()), lambda: shadow.probe_cost([(a, b, w)], [], exact)),
        (3 * (not shadow.curves()), lambda: shadow.probe_cost_below([(a, b, w)], [], rng.randint(-1, 2))),
        (3, lambda: shadow.check_cost_bounds(rng.choice([0, 2, 6, 1000]))),
    ]
    if shadow.rows and not shadow.curves():
        handle, before = rng.choice(list(shadow.rows)), rng.randint(-8, 8)
        after = -shadow.rows[handle][2] - before + rng.randint(-2, 9)
        steps += [
            (2, lambda: shadow.probe_cost([(a, b, w)][: rng.randint(0, 1)], [handle], exact)),
            (3, lambda: shadow.insertion_cost(a, handle, before, after, exact)),
            (2, lambda: shadow.probe_cost_below([(a, b, w)], [handle], rng.randint(-1, 2))),
            (3, lambda: shadow.insertion_cost_below(a, handle, before, after, rng.randint(-1, 2))),
            (2, lambda: shadow.check_marginal_cost(rng.choice([*shadow.rows, *shadow.penalties]), rng.randint(-4, 6))),
        ]
    return steps


def random_step(shadow, rng, gaps=True, costs=False, curves=False):
    points, handles = list(shadow.times), list(shadow.rows)
    if len(points) < 3:
        return shadow.add_point(random_domains(rng, gaps))
    a, b = rng.choice(points), rng.choice(points)
    low, w = rng.randint(-12, 70), rng.randint(-12, 25)
    steps = [
        (2 * (len(points) < 9), lambda: shadow.add_point(random_domains(rng, gaps))),
        (1, lambda: shadow.remove_point(a)),
        (4, lambda: shadow.set_domains(a, random_domains(rng, gaps) if rng.random() < 0.97 else [])),
        (3 * gaps, lambda: shadow.add_domain(a, low, low + rng.randint(0, 15))),
        (2 * gaps, lambda: shadow.remove_domain(a, low, low + rng.randint(0, 15))),
        (3, lambda: shadow.add_constraint(a, b, w)),
        (6 * gaps, lambda: shadow.add_jump_on_cycle(a, b, rng.randint(3, 15), rng.randint(0, 2))),
        (4 * (not gaps), lambda: [shadow.add_constraint(a, b, w), shadow.add_constraint(b, a, -w)]),
        (8, lambda: shadow.nudge(a, b, rng.randint(1, 3))),
        (3, lambda: shadow.probe([(a, b, w), (b, rng.choice(points), rng.randint(-9, 20))][: rng.randint(0, 2)], [])),
        (3 * (len(shadow.frames) < 4), shadow.push),
        (2 * bool(shadow.frames), shadow.rollback),
        (1 * bool(shadow.frames), shadow.commit),
        (25, lambda: shadow.check_times(rng.random() < 0.6)),
        (3, lambda: shadow.check_conflict(rng.random() < 0.5)),
        (1, lambda: shadow.check_scratch(rng.choice(["bfdc", "cra", "rult", "ult"]))),
        (1, lambda: shadow.check_least_gap(a, b)),
        (0.5, lambda: shadow.check_feasible_times(a)),
        (8, lambda: shadow.check_critical_path(a, rng.random() < 0.5)),
        (1, shadow.check_content),
        (0.1, shadow.pickle),
    ]
    if handles:
        handle = rng.choice(handles)
        before = rng.randint(-8, 8)
        after = shadow.least_delay(handle) - before + rng.randint(-2, 5)
        steps += [
            (3 * len(handles), lambda: shadow.remove_constraint(handle)),
            (4, lambda: shadow.set_weight(handle, rng.randint(-3, 6) - shadow.least_delay(handle))),
            (1, lambda: shadow.set_weights([handle, rng.choice(handles)], [w, rng.randint(-3, 20)])),
            (4, lambda: shadow.insert(a, handle, before, after)),
            (3, lambda: shadow.can_insert(a, handle, before, after)),
            (1, lambda: shadow.can_insert_many(a, before, after)),
            (3, lambda: shadow.probe([(a, b, w)][: rng.randint(0, 1)], [handle, rng.choice(handles)])),
        ]
    add = [(a, b, w), (b, rng.choice(points), rng.randint(-9, 20))][: rng.randint(0, 2)]
    steps += probe_steps(shadow, rng, add, rng.sample(handles, min(len(handles), rng.randint(0, 2))))
    steps += cost_steps(shadow, rng, a, b) if costs else []
    steps += curve_steps(shadow, rng, a, b) if curves else []
    return rng.choices([step for _, step in steps], [weight for weight, _ in steps])[0]()


def soak(solver, seed, steps, costs=False, curves=False):
    """With every third seed no point has a gap until late, since such a network keeps fewer supports."""
    shadow, rng = Shadow(solver), random.Random(seed)
    for step in range(steps):
        random_step(shadow, rng, seed % 3 != 2 or step > 0.8 * steps, costs, curves)
    shadow.check_times(True)
    shadow.check_content()
    return shadow.edits


if __name__ == "__main__":
    curves, numbers = "curves" in sys.argv, [int(word) for word in sys.argv[1:] if word != "curves"]
    edits, (count, seed) = 0, (*numbers, 0)[:2]
    while edits < count:
        edits += soak(
            ["bfdc", "cra", "bfdc", "cra", "cold"][seed % 5], seed, 1000, seed % 4 > 0, curves or seed % 7 == 6
        )
        seed += 1
    print(f"every answer agreed with the oracle over {edits:,} edits")
