"""The calls for other people's heuristics: critical paths, the other probes, batches, and costs with a budget."""

import itertools
import math
import pickle
import random

import numpy as np
import pytest

import oracle
import sdtn
from shadow import Shadow, random_domains


def chain(*domains, delay=10):
    net = sdtn.Network()
    points = [net.add_point(own, name=name) for own, name in zip(domains, "abcdef", strict=False)]
    return net, [net.add_constraint(a, b, -delay) for a, b in itertools.pairwise(points)]


def test_a_critical_path_passes_a_jump_and_begins_where_its_cause_is_enough():
    net, legs = chain([(5, 99)], [(0, 99)], [(0, 20), (50, 99)], [(0, 99)])
    assert (net.earliest(3), net.critical_path(3), net.critical_path(0)) == (60, legs, [])
    assert net.critical_path(0, latest=True) == legs[::-1]
    net.set_domains(1, [(11, 99)])  # This point's own first time now forces the jump.
    assert (net.earliest(1), net.critical_path(3)) == (15, legs[1:])


def test_a_critical_path_passes_a_point_twice_where_a_jump_lies_on_a_cycle(solver):
    net = sdtn.Network.from_arrays(
        [0, 1, 2, 4], [(5, 5), (0, 100), (0, 3), (30, 40)], [(0, 1, 0), (1, 2, 0), (2, 1, 10)], solver
    )
    assert (net.earliest(1), net.critical_path(1)) == (20, [0, 1, 2])


def test_a_critical_path_round_a_slow_cycle_of_curves_is_listed_or_refused():
    def creeping(span):
        """The drive takes one tick too long until `span`, so each lap gains a tick."""
        net = sdtn.Network()
        leave, arrive = net.add_point(), net.add_point()
        net.add_delay(leave, arrive, sdtn.Curve([(span - 1, 11), (span, 10)]))
        net.add_constraint(arrive, leave, 10)
        return net

    assert creeping(50).critical_path(0) == [0, 1] * 50
    net = creeping(10**12)
    with pytest.raises(sdtn.TooLargeError, match="cycle of curves"):
        net.critical_path(0)
    assert net.earliest(0) == 10**12


@pytest.mark.parametrize("seed", range(30))
def test_probes_of_a_network_without_cycles_agree_with_the_oracle(seed):
    """Such a network answers `probe_earliest` by passes over its points, unless the edits close a cycle."""
    shadow, rng = Shadow(["bfdc", "cra"][seed % 2]), random.Random(seed)
    points = [shadow.add_point([*random_domains(rng), (60, 200)] if seed % 3 else [(0, 150)]) for _ in range(10)]
    rng.shuffle(points)

    def forward_row():
        first, second = sorted(rng.sample(range(10), 2))
        return points[first], points[second], -rng.randint(-2, 18)

    for _ in range(14):
        shadow.add_constraint(*forward_row())
    for _ in range(150):
        remove = rng.sample(list(shadow.rows), rng.randint(0, 3))
        add = [forward_row() for _ in range(rng.randint(0, 2))]
        add += [(b, a, -rng.randint(-20, 15)) for a, b, _ in map(shadow.rows.get, remove) if rng.random() < 0.5]
        x = rng.choice(points) if seed % 5 == 0 else points[-2]
        shadow.probe_earliest(x, add, remove, rng.choice([None, -3, 0, 0, 1, 1, 9]))
        if rng.random() < 0.1:
            shadow.push()
            shadow.remove_constraint(rng.choice(list(shadow.rows)))
            shadow.add_constraint(*forward_row())
            shadow.probe_earliest(points[-1], [forward_row()], [], 1)
            shadow.commit() if rng.random() < 0.5 else shadow.rollback()


def test_a_limit_cuts_a_probe_of_a_long_chain_short():
    net, legs = chain(*[[(0, 10**6)]] * 2)
    for point in range(2, 1000):
        legs.append(net.add_constraint(point - 1, net.add_point(), -10))
    assert [net.probe_earliest(999, [(0, 1, -15)], legs[:1]) for _ in range(3)] == [9995] * 3
    scans = net.stats.scans
    assert net.probe_earliest(999, [(0, 1, -15)], legs[:1], below=9995) is None
    assert net.stats.scans - scans < 5


@pytest.mark.parametrize(("below", "answer"), [(math.inf, 25), (25.5, 25), (25, None), (2**70, 25), (-math.inf, None)])
def test_below_may_be_any_number(below, answer):
    net, legs = chain([(0, 99)], [(0, 99)])
    net.add_penalty(1, None, 10, 1)
    assert net.probe_earliest(1, [(0, 1, -25)], below=below) == answer
    assert net.probe_cost([(0, 1, -35)], below=below) == answer
    assert net.insertion_cost(net.add_point(), legs[0], 30, sdtn.Curve([(0, 5)]), False, below) == answer


@pytest.mark.parametrize(("below", "error"), [(math.nan, ValueError), ("9", TypeError)])
def test_below_must_be_a_number(below, error):
    with pytest.raises(error, match="below must be a number"):
        chain([(0, 9)])[0].probe_earliest(0, below=below)


def test_the_reason_for_a_failed_probe_names_the_added_rows():
    net, legs = chain([(0, 99)], [(0, 99)], [(0, 99)])
    conflict = net.probe_conflict(iter([(0, 2, 0), (2, 0, 15)]), minimal=True)
    assert (conflict.constraints, conflict.added, conflict.points) == (legs, [1], [0, 1, 2])
    assert "add[1]: c - a <= 15" in str(conflict)
    assert net.probe_conflict([(2, 0, 15)], legs[:1]) is None


def test_arrays_of_any_layout_and_type_probe_like_lists():
    net, legs = chain([(0, 99)], [(0, 99)], [(0, 99)])
    rows = np.array([(2, 0, 15)] * 12)
    for add in (rows, rows[::3], np.asfortranarray(rows), rows.astype(np.int32), list(rows)):
        assert (net.probe(add), net.probe(add, np.array(legs)[::-1])) == (False, True)
    with pytest.raises(sdtn.UnknownError, match="no point 4294967296"):
        net.probe(np.array([(2**32, 0, 0)]))
    with pytest.raises(ValueError, match="out of range"):
        net.probe(np.array([(0, 1, 2**61)]))


def test_a_batch_may_lack_either_argument_or_be_empty():
    net, legs = chain([(0, 99)], [(0, 99)])
    assert net.probe_many([[(1, 0, 5)], [(1, 0, 10)]]).tolist() == [False, True]
    assert net.probe_many(remove=[legs, [-1]]).tolist() == net.probe_many([], [legs, [-1]]).tolist() == [True, True]
    assert net.probe_many(np.empty((0, 4, 3), int), np.empty((0, 4), int)).shape == net.probe_many().shape == (0,)


@pytest.mark.parametrize(
    ("add", "remove", "message"),
    [
        ([(0, 1, 5)], None, r"add must have the shape \(m, k, 3\)"),
        ([[(0, 1, 5)], []], None, "pad the shorter ones"),
        ([[(0, 1, 5)]], [[0], [0]], "add has 1 probes, but remove has 2"),
        (None, [0], r"remove must have the shape \(m, j\)"),
        ([[(0, 1, 2.5)]], None, "not a whole number"),
        ([[(0, 1, 0)], [(0, 1, 2**61)]], None, r"add\[1\]: the weight is out of range"),
        ([[(-1, 9, 0)], [(0, 7, 0)]], None, "no point 7"),
        (None, [[-1], [-2]], "no constraint with handle -2"),
    ],
)
def test_a_bad_batch_is_refused_with_its_cause(add, remove, message):
    with pytest.raises(ValueError, match=message):
        chain([(0, 99)], [(0, 99)])[0].probe_many(add, remove)


def test_weights_change_all_together_or_not_at_all():
    net, legs = chain([(0, 99)], [(0, 99)], [(0, 99)])
    for handles, weights, message in [
        ([*legs, 7], -1, "handle 7"),
        (legs, [0, 2**61], "range"),
        (legs, [0], "2 handles"),
    ]:
        with pytest.raises(ValueError, match=message):
            net.set_weights(handles, weights)
    assert net.earliest(2) == 20
    net.set_weights(iter(legs), -4)
    assert net.earliest(2) == 8


def test_the_names_of_removed_constraints_are_neither_kept_nor_lost():
    net, (leg,) = chain([(0, 9)], [(0, 9)], delay=0)
    for number in range(1000):
        net.remove_constraint(net.add_constraint(0, 1, 0, name=f"gone {number}"))
    named = net.add_constraint(1, 0, -1, name="back")
    with net.trial():
        net.remove_constraint(named)
    assert "back: b - a <= -1" in str(net.conflict())
    assert b"gone" not in pickle.dumps(net)
    assert net.conflict().constraints == [leg, named]


def log_trucks(trucks, seed, closes=2400):
    """Trucks queue at loaders that close three times a day, and are paid by the minute."""
    net, rng, queues = sdtn.Network(), random.Random(seed), [[] for _ in range(trucks // 2)]
    for _ in range(trucks):
        stops = [net.add_point([(0, 180), (210, 420), (480, 690), (720, closes)]) for _ in range(6)]
        for a, b in itertools.pairwise(stops):
            net.add_constraint(a, b, -rng.randint(45, 80))
        net.add_penalty(stops[-1], stops[0], 0, 1)
        for rank, stop in enumerate(stops):
            rng.choice(queues).append((rank, stop))
    for queue in queues:
        for (_, a), (_, b) in itertools.pairwise(sorted(queue)):
            net.add_constraint(a, b, -15)
    return net


@pytest.mark.parametrize("seed", range(3))
def test_the_least_cost_is_found_where_all_points_depend_on_each_other(seed):
    net = log_trucks(60, seed)
    relaxed = net.copy()
    for point in net.points():
        relaxed.set_domains(point, [(0, 2400)])
    # The last domain is long enough for all the work, so the gaps need cost nothing.
    assert net.copy().least_cost(exact=False) > relaxed.least_cost() == net.copy().least_cost()
    assert net.cost_bounds() == (relaxed.least_cost(),) * 2


@pytest.mark.parametrize("seed", range(4))
def test_bounds_close_in_on_the_least_cost_that_an_integer_program_finds(seed):
    from sdtn_bench._peers.linear import least_cost_over_domains

    net = log_trucks(12, seed, closes=800)
    least, is_proved, _ = least_cost_over_domains(net, 60)
    highs = []
    for branches in (0, 4, 16, 64, 10**5):
        low, high = net.cost_bounds(branches)
        schedule = dict(enumerate(net.cheapest_schedule(exact=False).tolist()))
        assert low <= least <= oracle.cost_of(schedule, net.penalties().values()) <= high
        highs.append(high)
    assert (is_proved, low, highs[-1], highs) == (True, least, least, sorted(highs, reverse=True))
    for leg in range(0, 60, 7):
        a, b, w = net.constraint(leg)
        change = net.probe_cost([(a, b, w - 20)], [leg])
        assert [net.probe_cost([(a, b, w - 20)], [leg], below=change + margin) for margin in (0, 1)] == [None, change]


def test_cost_bounds_refuses_a_negative_budget_and_gives_costs_beyond_64_bits():
    net = sdtn.Network.from_arrays([0, 1], [(2**50, 2**50)], [])
    net.add_penalty(0, None, 0, 2**50)
    assert net.cost_bounds(10**30) == (2**100, 2**100)
    with pytest.raises(ValueError, match="must not be negative"):
        net.cost_bounds(-1)


@pytest.mark.parametrize("is_solved_first", [False, True])
@pytest.mark.parametrize("minimal", [False, True])
def test_a_conflict_is_whole_even_as_the_first_question(is_solved_first, minimal):
    net = sdtn.Network.from_arrays([0, 1, 2, 3], [(0, 9)] * 3, [(0, 1, -6), (1, 2, -6)])
    assert not (is_solved_first and net.solve())
    assert net.conflict(minimal).constraints == [0, 1]
