"""Penalties and the least cost, beyond what the state machine reaches."""

import copy
import itertools
import pickle
import random
import signal

import numpy as np
import pytest
from ortools.sat.python import cp_model
from scipy.optimize import linprog

import oracle
import sdtn
from bulk import bulk
from shadow import Shadow


def linked_day(net, rng, routes, length, domains, links):
    """Around a schedule that is feasible. Returns the routes' points."""
    stops = []
    for _ in range(routes):
        time, route = rng.randrange(5), []
        for _ in range(length):
            delay, width = rng.randint(1, 4), rng.randint(0, 2) if domains > 1 else 20
            time += delay + rng.randint(0, 3)
            period = width + rng.randint(2, 6)
            first = time - rng.randint(0, width) - rng.randrange(domains) * period
            point = net.add_point([(first + k * period, first + k * period + width) for k in range(domains)])
            if route:
                net.add_constraint(route[-1][0], point, -delay)
            net.add_penalty(point, None, time + rng.randint(-9, 9), rng.randint(0, 5))
            net.add_penalty(None, point, -time + rng.randint(-9, 9), rng.randint(0, 4))
            route.append((point, time))
        net.add_penalty(route[-1][0], route[0][0], 0, 2)
        stops.append(route)
    for _ in range(links):
        (a, at), (b, bt) = (route[place] for place in [rng.randrange(length)] for route in rng.sample(stops, 2))
        net.add_constraint(a, b, at - bt)
        net.add_constraint(b, a, bt - at + 3)
    return [[point for point, _ in route] for route in stops]


def edit(net, rng, rows, penalties):
    handle, penalty = rng.choice(list(rows)), rng.choice(list(penalties))
    if rng.random() < 0.6:
        net.set_weight(handle, rows[handle][2] + rng.randint(-3, 4))
    else:
        a, b, w, _ = penalties[penalty]
        net.remove_penalty(penalty)
        net.add_penalty(a, b, w + rng.randint(-8, 8), rng.randint(0, 9))


def by_highs(net):
    count, penalties, rows = net.num_points, list(net.penalties().values()), list(net.constraints().values())
    matrix = np.zeros((len(penalties) + len(rows), count + len(penalties) + 1))
    for k, (a, b, *_) in enumerate(penalties + rows):
        matrix[k, -1 if a is None else a], matrix[k, -1 if b is None else b] = 1, -1
    matrix[range(len(penalties)), range(count, count + len(penalties))] = -1
    bounds = [net.domains(point)[0] for point in net.points()] + [(0, None)] * len(penalties) + [(0, 0)]
    rates = [0] * count + [row[3] for row in penalties] + [0]
    return round(linprog(rates, matrix, [row[2] for row in penalties + rows], bounds=bounds, method="highs").fun)


def by_cp_sat(net):
    model, solver, costs = cp_model.CpModel(), cp_model.CpSolver(), []
    times = {p: model.new_int_var_from_domain(cp_model.Domain.from_intervals(net.domains(p)), "") for p in net.points()}
    times[None] = 0
    for a, b, w in net.constraints().values():
        model.add(times[a] - times[b] <= w)
    for a, b, w, rate in net.penalties().values():
        excess = model.new_int_var(0, 1000, "")
        model.add(times[a] - times[b] - excess <= w)
        costs.append(rate * excess)
    model.minimize(sum(costs))
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    assert solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("peer", "shape"), [(by_highs, (25, 12, 1, 60)), (by_cp_sat, (10, 8, 3, 10))])
def test_warm_costs_of_larger_networks_are_those_of_highs_and_cp_sat(peer, shape, seed):
    net, rng = sdtn.Network(), random.Random(seed)
    linked_day(net, rng, *shape)
    for _ in range(4):
        assert net.least_cost() == peer(net)
        for _ in range(30):
            net.push()
            edit(net, rng, net.constraints(), net.penalties())
            net.commit() if net.solve() and net.least_cost(rng.random() < 0.7) else net.rollback()


@pytest.mark.parametrize("seed", range(bulk(6)))
def test_proofs_that_are_kept_stay_true_through_edits_elsewhere(seed):
    shadow, rng = Shadow("bfdc"), random.Random(seed)
    routes = linked_day(shadow, rng, 6, 6, 4, 5)
    for _ in range(60):
        shadow.push()
        a, b = rng.choice(list(itertools.pairwise(rng.choice(routes))))
        edit(shadow, rng, shadow.rows, shadow.penalties)
        if rng.random() < 0.3:
            low = min(shadow.times[a]) + rng.randint(-5, 25)
            rng.choice([shadow.add_domain, shadow.remove_domain])(a, low, low + 1)
        shadow.check_cost(rng.random() < 0.7, rng.random() < 0.2)
        shadow.probe_cost([(a, b, -rng.randint(1, 9))], [rng.choice(list(shadow.rows))][: rng.randint(0, 1)], True)
        shadow.commit() if shadow.answer() and rng.random() < 0.8 else shadow.rollback()


@pytest.mark.parametrize("seed", range(30))
def test_the_oracle_finds_what_enumeration_finds(seed):
    rng = random.Random(seed)
    times = {point: frozenset(rng.sample(range(12), 5)) for point in range(4)}
    rows = [(*rng.sample(range(4), 2), rng.randint(-2, 6)) for _ in range(3)]
    penalties = [(*rng.sample([None, *times], 2), rng.randint(-6, 6), rng.randint(0, 3)) for _ in range(5)]
    schedules = (dict(enumerate(each)) for each in itertools.product(*map(sorted, times.values())))
    feasible = [schedule for schedule in schedules if oracle.holds(schedule, times, rows)]
    best = min(feasible, key=lambda schedule: oracle.cost_of(schedule, penalties), default=None)
    assert oracle.cheapest(times, rows, penalties) == best


@pytest.mark.parametrize("exact", [True, False])
def test_the_work_of_a_question_does_not_grow_with_the_network(exact):
    scans = []
    for routes in (20, 400):
        net, rng = sdtn.Network(), random.Random(0)
        legs = [leg for route in linked_day(net, rng, routes, 8, 2, routes) for leg in itertools.pairwise(route)]
        net.least_cost(exact)
        before = net.stats.scans
        for a, b in rng.choices(legs, k=1000):
            net.probe_cost([(a, b, -5)], exact=exact)
        scans.append(net.stats.scans - before)
    assert 0 < scans[1] < 2 * scans[0]


def test_a_network_without_penalties_costs_nothing_and_is_stored_as_before():
    net = sdtn.Network.from_arrays([0, 1, 2], [(3, 9), (0, 9)], [(0, 1, -2)])
    assert (net.least_cost(), net.cheapest_schedule().tolist(), net.marginal_cost(0)) == (0, [3, 5], 0)
    assert (net.probe_cost([(0, 1, -3)]), net.probe_cost([(0, 1, -7)]), net.penalties()) == (0, None, {})
    assert (net.__getstate__()["version"], "penalties" in net.__getstate__()) == (1, False)


def test_costs_beyond_64_bits_are_exact_and_rates_beyond_the_limit_are_refused():
    net = sdtn.Network()
    a, b = net.add_point([(-sdtn.HORIZON, -sdtn.HORIZON + 1)]), net.add_point([(sdtn.HORIZON, sdtn.HORIZON)])
    handle = net.add_penalty(b, a, -sdtn.HORIZON, 2**59 - 1)
    cost = (2**59 - 1) * (3 * sdtn.HORIZON - 1)
    for rate in (2, 2**200):
        with pytest.raises(OverflowError, match=r"add up to at most 2\*\*59"):
            net.add_penalty(a, None, 0, rate)
    assert (net.least_cost(), list(net.penalties()), net.marginal_cost(handle)) == (cost, [handle], 2**59 - 1)
    net.remove_point(a)
    assert (net.least_cost(), net.penalties()) == (0, {})


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((0, None, 0, -1), ValueError, "must not be negative"),
        ((0, None, 0, 0.5), TypeError, "a rate must be an integer"),
        ((0, None, 0.5, 1), ValueError, "not a whole number"),
        ((0, -1, 0, 1), sdtn.UnknownError, "no point"),
        ((7, None, 0, 1), sdtn.UnknownError, "no point"),
    ],
)
def test_a_bad_penalty_is_refused_and_changes_nothing(arguments, error, words):
    net = sdtn.Network.from_arrays([0, 1], [(3, 9)], [])
    with pytest.raises(error, match=words):
        net.add_penalty(*arguments)
    assert net.penalties() == {}


def test_the_handles_of_penalties_and_constraints_are_never_taken_for_each_other():
    net = sdtn.Network.from_arrays([0, 1], [(3, 9)], [(0, 0, 0)])
    penalty = net.add_penalty(0, None, 0, 2.0)
    for call in (lambda: net.remove_penalty(0), lambda: net.remove_constraint(penalty)):
        with pytest.raises(sdtn.UnknownError):
            call()
    net.remove_penalty(penalty)
    assert net.add_penalty(0, None, 1, 2) != penalty
    with pytest.raises(sdtn.UnknownError):
        net.marginal_cost(penalty)


@pytest.mark.parametrize("clone", [sdtn.Network.copy, copy.deepcopy, lambda net: pickle.loads(pickle.dumps(net))])
def test_a_copy_has_the_penalties_and_gives_out_the_same_handles(clone):
    net, rng = sdtn.Network(), random.Random(0)
    linked_day(net, rng, 3, 4, 2, 2)
    for handle in rng.sample(list(net.penalties()), 5):
        net.remove_penalty(handle)
    other = clone(net)
    assert (other.penalties(), other.least_cost()) == (net.penalties(), net.least_cost())
    assert [other.add_penalty(0, 1, 0, 1) for _ in range(7)] == [net.add_penalty(0, 1, 0, 1) for _ in range(7)]


def test_a_file_that_leaves_penalties_out_says_so(tmp_path):
    net = sdtn.Network.from_arrays([0, 1], [(3, 9)], [])
    net.add_penalty(0, None, 0, 1)
    with pytest.warns(UserWarning, match="no penalties"):
        sdtn.write(net, tmp_path / "net.json")


def tangled():
    """Each point is wanted in the middle of its gap, and all pull at one hub, so that no proof stands alone."""
    net = sdtn.Network()
    hub = net.add_point([(-100, 100)])
    for _ in range(60):
        point = net.add_point([(-10, -10), (10, 10)])
        for a, b in itertools.permutations((point, hub)):
            net.add_penalty(a, b, 10, 1)
        for a, b in itertools.permutations((point, None)):
            net.add_penalty(a, b, 0, 3)
    for a, b in itertools.permutations(range(1, 61), 2):
        net.add_penalty(a, b, 0, int(abs(a - b) == 1))
    return net


def test_past_the_limit_it_points_to_the_quick_answer_which_still_works():
    net = tangled()
    with pytest.raises(sdtn.TooLargeError, match="exact=False"):
        net.least_cost()
    schedule = dict(enumerate(net.cheapest_schedule(exact=False).tolist()))
    assert net.least_cost(exact=False) == oracle.cost_of(schedule, net.penalties().values()) == 1800


def test_a_signal_interrupts_the_branching_and_the_network_stays_usable():
    net, previous = tangled(), signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.01)
            net.probe_cost([(1, 2, 0)])
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    for point in range(5, 61):
        net.remove_point(point)
    assert (net.depth, net.least_cost()) == (0, 120)
