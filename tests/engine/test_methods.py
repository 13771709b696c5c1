"""Every method from scratch, and the other whole-network questions, against the oracle."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oracle
import sdtn
from sdtn import HORIZON

EARLIEST = ("bfdc", "cra", "rult", "ult")


def small_network(rng, most=7):
    size = rng.randint(1, most)
    cuts = [sorted(rng.sample(range(-20, 50), 2 * rng.randint(1, 4))) for _ in range(size)]
    domains = [list(zip(own[::2], own[1::2], strict=True)) for own in cuts]
    rows = []
    for _ in range(rng.randint(0, size + 1)):
        a, b, w = rng.randrange(size), rng.randrange(size), rng.randint(-12, 15)
        rows += [(a, b, w), (b, a, rng.randint(0, 8) - w)][: rng.randint(1, 2)] * (a != b or rng.random() < 0.2)
    net = sdtn.Network()
    times = {net.add_point(own): oracle.times_of(own) for own in domains}
    for row in rows:
        net.add_constraint(*row)
    return net, times, rows


@pytest.mark.parametrize("method", sdtn.METHODS)
@settings(max_examples=200)
@given(seed=st.integers(0, 2**32))
def test_every_method_agrees_with_the_oracle(method, seed):
    net, times, rows = small_network(random.Random(seed))
    schedule, answer = sdtn.solve(net, method), oracle.extremes(times, rows)
    assert (schedule is None) == (answer is None)
    assert answer is None or oracle.holds(schedule.tolist(), times, rows)
    assert answer is None or method not in EARLIEST or dict(enumerate(schedule.tolist())) == answer[0]


@pytest.mark.parametrize("method", sdtn.METHODS)
def test_every_method_takes_no_points_no_domains_and_default_domains(method):
    net = sdtn.Network()
    assert sdtn.solve(net, method).tolist() == []
    points = [net.add_point() for _ in range(40)]
    for a, b in itertools.pairwise(points):
        net.add_constraint(a, b, -3)
    net.add_constraint(points[-1], points[0], 3 * 39)
    net.remove_point(net.add_point())
    assert np.diff(sdtn.solve(net, method)[:40]).tolist() == [3] * 39
    assert net.probe(add=[(points[-1], points[0], 3 * 39 - 1)]) is False
    with net.trial():
        net.add_constraint(points[-1], points[0], 3 * 39 - 1)
        assert sdtn.solve(net, method) is None
    net.set_domains(0, [])
    assert sdtn.solve(net, method) is None


@pytest.mark.parametrize("method", sdtn.METHODS)
@settings(max_examples=40)
@given(seed=st.integers(0, 2**32))
def test_times_at_the_horizon_get_the_right_answer_or_a_refusal(method, seed):
    rng, ends = random.Random(seed), [-HORIZON, -HORIZON + 1, -1, 0, HORIZON - 1, HORIZON]
    net = sdtn.Network()
    for _ in range(6):
        net.add_point([sorted(rng.choices(ends, k=2)) for _ in range(rng.randint(1, 3))])
    rows = [(rng.randrange(6), rng.randrange(6), rng.choice(ends)) for _ in range(rng.randint(1, 6))]
    for row in rows:
        net.add_constraint(*row)
    try:
        schedule = sdtn.solve(net, method)
    except sdtn.TooLargeError:
        assert method in ("cp", "scp", "ilp")
        return
    assert (schedule is not None) == net.solve()
    assert schedule is None or all(int(schedule[a]) - int(schedule[b]) <= w for a, b, w in rows)


@pytest.mark.parametrize("method", sdtn.METHODS)
def test_no_method_takes_a_timeout_for_infeasible(method):
    size, rng = 3000, np.random.default_rng(0)
    lows = np.tile(40 * np.arange(50), size) + rng.integers(5, size=50 * size)
    rows = [(k + 1, k, -1 if k % 7 == 0 else 0) for k in range(size - 1)]
    net = sdtn.Network.from_arrays(50 * np.arange(size + 1), np.column_stack([lows, lows + 30]), rows)
    with pytest.raises(TimeoutError):
        sdtn.solve(net, method, time_limit=0)
    assert net.solve()


@pytest.mark.parametrize("method", ["ult", "kab", "kaj"])
def test_a_quadratic_method_refuses_a_large_network(method):
    net = sdtn.Network.from_arrays(np.arange(200_001), np.tile([0, 9], (200_000, 1)), [])
    with pytest.raises(sdtn.TooLargeError, match=f"too large for {method}.*200,000, and the limit is 10,000"):
        sdtn.solve(net, method)


@settings(max_examples=300)
@given(seed=st.integers(0, 2**32))
def test_preferences_reach_the_best_sum_of_any_choice_of_domains(seed):
    net, times, rows = small_network(rng := random.Random(seed), 4)
    preferences = {point: [rng.randint(-5, 9) for _ in net.domains(point)] for point in times}
    sums = [
        sum(value for _, value in choice)
        for choice in itertools.product(*(zip(net.domains(p), preferences[p], strict=True) for p in times))
        if oracle.extremes({p: oracle.times_of([domain]) for p, (domain, _) in enumerate(choice)}, rows)
    ]
    schedule = sdtn.maximize(net, preferences)
    assert (schedule is None) == (not sums)
    if sums:
        assert oracle.holds(schedule.tolist(), times, rows)
        ranks = {p: sum(high < schedule[p] for _, high in net.domains(p)) for p in times}
        assert sum(preferences[point][rank] for point, rank in ranks.items()) == max(sums)


def test_preferences_must_match_the_merged_domains():
    net = sdtn.Network.from_arrays([0, 2], [(0, 4), (5, 9)], [])
    with pytest.raises(ValueError, match="1 domains once they are merged, but 2 preferences"):
        sdtn.maximize(net, {0: [1, 2]})
    with pytest.raises(sdtn.UnknownError):
        sdtn.maximize(net, {3: [1]})


@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_the_feasible_times_of_a_point_are_those_that_can_be_fixed(seed):
    net, times, rows = small_network(random.Random(seed), 5)
    possible = {time for time in times[0] if oracle.extremes(times | {0: {time}}, rows)}
    assert net.feasible_times(0) == oracle.intervals_of(possible)


@pytest.mark.parametrize("seed", range(24))
def test_the_packed_layout_of_a_large_network_gives_the_same_schedule(seed):
    """Many small networks side by side, so that the oracle can judge a network large enough to be packed."""
    rng, net, expected = random.Random(seed), sdtn.Network(), []
    parts = [part for part in (small_network(rng) for _ in range(40)) if oracle.extremes(*part[1:])]
    while len(expected) < 4200:
        _, times, rows = rng.choice(parts)
        for own in times.values():
            net.add_point(oracle.intervals_of(own))
        for a, b, w in rows:
            net.add_constraint(a + len(expected), b + len(expected), w)
        expected += oracle.extremes(times, rows)[0].values()
    cycle = [net.add_point([(0, [50, HORIZON, 2**30][seed % 3])]) for _ in range(3)]
    step = [0, 20, 2**29, 2**40][seed // 3 % 4]
    net.add_constraint(cycle[0], cycle[1], -step)
    net.add_constraint(cycle[1], cycle[2], -step)
    expected = [*expected, 0, step, 2 * step] if 2 * step <= net.domains(cycle[2])[0][1] else None
    closing = net.add_constraint(cycle[2], cycle[0], 2 * step)
    for weight, answer in [(2 * step, expected), (2 * step - 1, None), (2 * step, expected)]:
        net.set_weight(closing, weight)
        for _ in range(3):
            schedule = sdtn.solve(net)
            assert (None if schedule is None else schedule.tolist()) == answer
