"""The networks on which a plausible shortcut gives a wrong answer, or takes for ever."""

import json

import numpy as np
import pytest

import sdtn
from sdtn import HORIZON


def build(solver, domains, rows):
    net = sdtn.Network(solver)
    for own in domains:
        net.add_point(own)
    return net, [net.add_constraint(*row) for row in rows]


def default_points(count, rows, solver):
    return sdtn.Network.from_arrays(np.arange(count + 1), np.tile([0, HORIZON], (count, 1)), rows, solver)


def test_removing_the_cause_of_a_jump_undoes_it_though_the_cause_is_no_longer_tight(solver):
    p, j, i = range(3)
    net, (cause, _, _) = build(solver, [[(5, 5)], [(0, 100)], [(0, 3), (30, 40)]], [(p, j, 0), (j, i, 0), (i, j, 10)])
    assert (net.earliest(j), net.earliest(i)) == (20, 30)
    net.remove_constraint(cause)
    assert (net.earliest(j), net.earliest(i)) == (0, 0)


def test_coming_back_to_a_new_constraint_after_a_jump_is_no_negative_cycle(solver):
    j, i = range(2)
    net, _ = build(solver, [[(5, 100)], [(0, 3), (30, 40)]], [(i, j, 10)])
    assert net.solve()
    assert net.probe(add=[(j, i, 0)])
    net.add_constraint(j, i, 0)
    assert net.earliest_schedule().tolist() == [20, 30]


@pytest.mark.parametrize("method", sdtn.METHODS)
def test_a_path_through_every_point_is_feasible(solver, method):
    net, _ = build(solver, [[(0, 10)], [(0, 10)]], [(0, 1, -1)])
    assert net.earliest_schedule().tolist() == [0, 1]
    assert sdtn.solve(net, method) is not None


def test_a_small_negative_cycle_among_a_million_points_is_found_at_once(warm):
    net = default_points(1_000_000, [], warm)
    assert net.solve()
    before = net.stats.scans
    cycle = [net.add_constraint(5, 6, 0), net.add_constraint(6, 7, 0), net.add_constraint(7, 5, -1)]
    assert not net.solve()
    assert net.stats.scans - before < 20
    assert net.conflict().constraints == cycle
    assert sdtn.solve(net, "bfdc") is None
    assert sdtn.solve(net, "cra") is None


def test_a_negative_cycle_does_not_drag_a_long_chain_along(warm):
    net = default_points(100_000, [(k, k + 1, 0) for k in range(99_999)], warm)
    assert net.solve()
    before = net.stats.scans
    assert not net.probe(add=[(1, 0, -1)])
    assert net.stats.scans - before < 50


def test_interleaved_domains_are_exhausted_in_linear_time(solver):
    a, b = (np.repeat(4 * np.arange(100_000) + shift, 2).reshape(-1, 2) for shift in (0, 2))
    net = sdtn.Network.from_arrays([0, 100_000, 200_000], np.vstack([a, b]), [(0, 1, 0), (1, 0, 0)], solver)
    assert not net.solve()
    assert net.stats.scans < 210_000
    assert sdtn.solve(net, "bfdc") is None
    assert sdtn.solve(net, "cra") is None


def test_taking_a_point_out_of_a_shortcut_makes_a_route_infeasible(solver):
    net, legs = build(solver, [[(0, 0)], [(0, 50)], [(0, 10)]], [(0, 1, -2), (1, 2, -2)])
    assert not net.probe(add=[(0, 2, -30)], remove=legs)
    assert net.solve()


def test_inserting_a_shortcut_makes_a_route_feasible(solver):
    net, (direct,) = build(solver, [[(0, 0)], [(0, 50)], [(0, 10)]], [(0, 2, -30)])
    assert not net.solve()
    assert net.can_insert(1, direct, 2, 2)
    net.insert(1, direct, 2, 2)
    assert net.earliest_schedule().tolist() == [0, 2, 4]


def test_a_duration_limit_rejects_an_insertion_that_passes_the_filter(solver):
    net, (gap, _) = build(solver, [[(0, 100)]] * 3, [(0, 1, -10), (1, 0, 15)])
    assert net.can_insert(2, gap, 7, 8)
    assert not net.can_insert(2, gap, 8, 8)


@pytest.mark.parametrize("method", ["bfdc", "cra"])
def test_extreme_times_and_weights_do_not_overflow(solver, method):
    net, _ = build(solver, [[(-HORIZON, HORIZON)]] * 3, [(0, 1, -HORIZON), (1, 2, -HORIZON), (2, 1, HORIZON)])
    assert net.earliest_schedule().tolist() == net.latest_schedule().tolist() == [-HORIZON, 0, HORIZON]
    assert sdtn.solve(net, method).tolist() == [-HORIZON, 0, HORIZON]
    chain = default_points(10_000, [(k, k + 1, -HORIZON) for k in range(9_999)], solver)
    assert not chain.solve()
    assert sdtn.solve(chain, method) is None


def test_a_chain_of_a_million_points_needs_no_recursion(warm):
    count = 1_000_000
    rows = np.column_stack([np.arange(count - 1), np.arange(1, count), np.full(count - 1, -1)])
    net = default_points(count, rows, warm)
    assert net.earliest(count - 1) == count - 1
    net.remove_constraint(0)
    assert net.earliest(count - 1) == count - 2


def test_generated_networks_have_their_expected_answers(data, solver):
    expected = json.loads((data / "networks" / "expected.json").read_text())
    assert expected
    for name, answer in expected.items():
        net = sdtn.read(data / "networks" / f"{name}.json", solver)
        assert net.solve() == answer["feasible"], name
        for method in ("bfdc", "cra"):
            schedule = sdtn.solve(net, method)
            assert (None if schedule is None else schedule.tolist()) == answer.get("earliest"), (name, method)
        if answer["feasible"]:
            assert net.earliest_schedule().tolist() == answer["earliest"], name
            assert net.latest_schedule().tolist() == answer["latest"], name
