"""Delays that depend on the time. The state machine holds their edits to the oracle."""

import copy
import gc
import itertools
import pickle
import random
import tracemalloc
from fractions import Fraction

import numba
import numpy as np
import pytest

import oracle
import sdtn
from bulk import bulk
from sdtn import Curve
from sdtn_bench._profiler.profile import profile, z3_sample
from shadow import random_curve, real

RUSH = Curve([(420, 10), (480, 25), (600, 10)])


def commute(solver="bfdc", scale=1):
    net = sdtn.Network(solver)
    home, work = (net.add_point([(440 * scale, 900 * scale)]) for _ in range(2))
    leg = net.add_delay(
        home, work, Curve([(420 * scale, 10 * scale), (480 * scale, 25 * scale), (600 * scale, 10 * scale)])
    )
    return net, home, work, leg


def test_a_curve_is_straight_in_between_level_beyond_and_rounded_up():
    assert [RUSH(time) for time in (-5, 420, 421, 450, 480, 481, 599, 600, sdtn.HORIZON)] == [
        10,
        10,
        11,
        18,
        25,
        25,
        11,
        10,
        10,
    ]
    assert RUSH.between(30, 2)(420) == 50
    assert Curve.from_speeds([(0, 2), (10, 1)], 30)(0) == 20


@pytest.mark.parametrize("seed", range(40))
def test_arrivals_and_departures_are_the_oracles(seed):
    curve = random_curve(random.Random(seed))
    arrivals = {time: oracle.arrival(curve, time) for time in range(-90, 130)}
    assert {time: time + real(curve)(time) for time in arrivals} == arrivals
    for due in range(-20, 100):
        assert real(curve).departure(due) == max(time for time, end in arrivals.items() if end <= due)


def test_a_curve_is_exact_up_to_the_horizon():
    far, rng = sdtn.HORIZON, random.Random(0)
    curve = Curve([(-far, 3), (far - 1, far)])
    for time in (rng.randint(-far, far - 1) for _ in range(200)):
        assert curve(time) == -(-(3 + Fraction((far - 3) * (time + far), 2 * far - 1)) // 1)
    assert Curve.from_speeds([(0, far), (5, 1)], far)(-far) == 1


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Curve([(0, 20), (10, 9)]), ValueError, "arrives at 20 from 0, and at 19 from 10"),
        (lambda: Curve([(5, 1), (5, 2)]), ValueError, "times must rise"),
        (lambda: Curve([]), ValueError, "at least one"),
        (lambda: Curve([(0, 1.5)]), ValueError, "whole number"),
        (lambda: Curve([(0, 2**61)]), ValueError, "out of range"),
        (lambda: Curve([1, 2]), ValueError, "shape"),
        (lambda: Curve.from_speeds([(0, 0)], 5), ValueError, "above 0"),
        (lambda: Curve.from_speeds([(0, 1)], -5), ValueError, "negative"),
        (lambda: RUSH.__init__([(0, 1)]), TypeError, "never changes"),
        (lambda: commute()[0].add_delay(0, 1, "rush"), TypeError, "rush"),
        (lambda: commute()[0].add_delay(0, 7, RUSH), sdtn.UnknownError, "point 7"),
    ],
)
def test_a_wrong_curve_is_refused(make, error, words):
    with pytest.raises(error, match=words):
        make()


def test_a_duration_limit_leaves_the_times_before_and_after_the_rush(solver):
    net, home, work, leg = commute(solver)
    limit = net.add_constraint(work, home, 18)
    assert net.feasible_times(home) == [(440, 452), (536, 890)]
    net.remove_domain(home, 440, 460)
    assert (net.earliest(home), net.earliest(work), net.least_gap(home, work)) == (536, 554, 10)
    net.remove_domain(home, 530, 900)
    assert net.conflict(minimal=True).constraints == [leg, limit]
    assert "t[1] >= t[0] + curve(t[0]), for sdtn.Curve([(420, 10), " in str(net.conflict())
    net.set_weight(leg, -5)
    assert (net.earliest(home), net.num_curves, net.constraint(leg)) == (461, 0, (home, work, -5))


def looped(seed, scale, solver):
    """Routes over random curves, each with a limit that its first departure just misses, and links between them."""
    rng, net, firsts = random.Random(seed), sdtn.Network(solver), []
    for _ in range(3):
        points = [net.add_point([(0, 400 * scale)]) for _ in range(rng.randint(2, 5))]
        for p, q in itertools.pairwise(points):
            own = random_curve(rng)
            bends = [(time * scale, value * (1 if own.length is not None else scale)) for time, value in own.points]
            net.add_delay(p, q, real(oracle.Curve(tuple(bends), own.length and own.length * scale)))
        firsts.append(points)
    for points in firsts:
        if net.solve():
            net.add_constraint(points[-1], points[0], net.earliest(points[-1]) - net.earliest(points[0]) - 2)
    net.add_constraint(firsts[0][1], firsts[1][0], 0)
    return net


def test_the_scans_barely_grow_when_every_time_is_a_million_times_larger(solver):
    def scans(seed, scale):
        net = looped(seed, scale, solver)
        if net.solve():
            net.latest_schedule(), net.least_gap(0, 1), net.feasible_times(0)
        return net.stats.scans

    small, large = ([scans(seed, scale) for seed in range(100)] for scale in (10, 10**7))
    assert sum(large) < 1.5 * sum(small)
    assert max(large) < 3 * max(small)


def test_a_cycle_that_is_negative_at_all_times_is_found_at_once(solver):
    net = sdtn.Network(solver)
    a, b = net.add_point([(-sdtn.HORIZON, sdtn.HORIZON)]), net.add_point()
    net.add_delay(a, b, RUSH)
    net.add_constraint(b, a, 9)
    assert not net.solve()
    assert net.stats.scans < 100


@pytest.mark.parametrize("seed", range(bulk(150)))
def test_one_paid_route_gets_its_cheapest_departure_but_for_rounding(seed):
    rng, net = random.Random(seed), sdtn.Network()
    times = [range(rng.randint(0, 25 * k + 1), 160) for k in range(4)]
    rows = [(k, k + 1, random_curve(rng)) for k in range(3)]
    penalties = [(3, 0, 0, 2), (3, 0, rng.randint(20, 50), 3), (2, None, rng.randint(20, 90), 1)]
    for own in times:
        net.add_point([(own[0], own[-1])])
    for p, q, curve in rows:
        net.add_delay(p, q, real(curve))
    for penalty in penalties:
        net.add_penalty(*penalty)
    schedules = (oracle.extremes(dict(enumerate([[time], *times[1:]])), rows) for time in times[0])
    least = min(oracle.cost_of(own[0], penalties) for own in schedules if own)
    assert least <= net.least_cost(exact=False) <= least + 2 * 6


def linked_day(routes):
    """Each route meets the next at its second stop."""
    net, rng = sdtn.Network(), random.Random(0)
    legs = []
    for route in range(routes):
        points = [net.add_point([(400, 1000)]) for _ in range(6)]
        legs += [net.add_delay(p, q, RUSH.between(rng.randint(5, 20))) for p, q in itertools.pairwise(points)]
        net.add_penalty(points[-1], points[0], 0, 1)
        if route:
            net.add_constraint(points[2], points[2] - 6, 30)
            net.add_constraint(points[2] - 6, points[2], 30)
    return net, legs


def test_the_cost_of_an_edit_takes_work_near_it_alone():
    scans = []
    for routes in (30, 300):
        net, legs = linked_day(routes)
        x, cost = net.add_point(), net.least_cost(exact=False)
        before = net.stats.scans
        net.insert(x, legs[54], RUSH, RUSH)
        assert net.least_cost(exact=False) > cost - 100
        scans.append(net.stats.scans - before)
        times = net.cheapest_schedule(exact=False).tolist()
        for a, b, w in net.constraints().values():
            assert times[b] >= times[a] + (w(times[a]) if isinstance(w, Curve) else -w)
        assert net.least_cost(exact=False) == sum(times[a] - times[b] for a, b, *_ in net.penalties().values())
    assert scans[1] < 2 * scans[0]


def test_costs_are_exact_again_once_the_curves_are_gone():
    net, home, work, leg = commute()
    net.add_penalty(work, home, 0, 1)
    assert (net.cheapest_schedule(exact=False).tolist(), net.marginal_cost(leg)) == ([600, 610], 0)
    with net.trial():
        net.set_weight(leg, -7)
        assert (net.least_cost(), net.marginal_cost(leg)) == (7, 1)
    assert (net.least_cost(exact=False), net.probe_cost([(home, work, -14)], exact=False)) == (10, 4)


def test_what_cannot_hold_a_curve_refuses_it_by_name(tmp_path):
    net = commute()[0]
    calls = [net.least_cost, net.cheapest_schedule, net.to_arrays, lambda: sdtn.write(net, tmp_path / "net.json")]
    calls += [lambda: sdtn.maximize(net, {}), *(lambda own=own: sdtn.solve(net, own) for own in sdtn.METHODS[1:])]
    for call in calls:
        with pytest.raises(ValueError, match="curve"):
            call()
    assert (sdtn.solve(net).tolist(), list(tmp_path.iterdir())) == ([440, 455], [])


def test_copies_and_pickles_keep_curves():
    net, home, work, leg = commute()
    net.add_delay(home, work, Curve.from_speeds([(0, 2), (445, 1)], 30).between(1, 2), name="by bike")
    for twin in (net.copy("cra"), copy.deepcopy(net), pickle.loads(pickle.dumps(net))):
        assert (twin.constraints(), twin.earliest(work)) == (net.constraints(), 469)
    assert (net.__getstate__()["version"], net.constraint(leg)) == (3, (home, work, RUSH))
    net.remove_point(work)
    assert net.__getstate__()["version"] == 1


def test_a_network_keeps_the_curves_that_it_needs_and_no_others():
    net, home, work, leg = commute()
    net.push()
    net.remove_constraint(leg)
    net.add_delay(home, work, Curve([(0, 1)]))
    tracemalloc.start()
    for delay in range(3000):
        with net.trial():
            net.add_delay(home, work, Curve([(time, delay) for time in range(100)]))
    gc.collect()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    net.rollback()
    assert (net.constraint(leg)[2], net.earliest(work)) == (RUSH, 455)
    assert kept < 500_000


def tour(net, curves):
    a, b, x = net.add_point([(440, 900)]), net.add_point([(0, 500)]), net.add_point()
    leg, rush = net.add_delay(a, b, curves[0]), curves[0]
    net.add_penalty(b, a, 0, 1)
    verdicts = [
        net.can_insert(x, leg, rush, rush),
        net.can_insert(x, leg, 50, rush),
        net.can_insert(x, leg, curves[1], 3),
    ]
    numbers = [rush(450), rush.departure(500), net.insertion_cost(x, leg, rush, 2, False), net.num_curves]
    into, _ = net.insert(x, leg, rush, curves[1])
    net.remove_constraint(into)
    return verdicts, numbers, net.latest(x), curves[1]


def test_numba_gives_what_python_gives():
    curves = [RUSH, Curve.from_speeds([(0, 2)], 9)]
    expected = [True, False, True], [18, 476, 2, 1], 495, curves[1]
    assert numba.njit(tour)(sdtn.Network(), numba.typed.List(curves)) == tour(sdtn.Network(), curves) == expected


def test_a_trace_keeps_curves(tmp_path):
    net = commute()[0]
    with net.record(tmp_path / "trace"):
        tour(net, [RUSH, Curve.from_speeds([(0, 2), (460, 1)], 9)])
    data = (tmp_path / "trace").read_bytes()
    assert len(profile(data).operations) == 12
    with pytest.raises(ValueError, match="curves"):
        z3_sample(data, profile(data), 3)
    for place, byte in itertools.product(range(13, len(data)), (0, 1, 30, 255)):
        try:
            profile(data[:place] + np.uint8(byte).tobytes() + data[place + 1 :], limit=0)
        except ValueError as error:
            assert "byte" in str(error)
