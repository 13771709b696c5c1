"""The work of an edit follows what it changes. Measured in scans and resets, never in seconds."""

import subprocess
import sys

import numpy as np
import pytest

import sdtn

LENGTH = 20


def routes(count, solver):
    """Chains of 20 points, each with two domains a point and a duration limit."""
    points = np.arange(count * LENGTH).reshape(count, LENGTH)
    rows = [(a, a + 1, -10) for a in points[:, :-1].flat] + [(route[-1], route[0], 400) for route in points]
    bounds = np.tile([(0, 95), (105, 1000)], (points.size, 1))
    net = sdtn.Network.from_arrays(np.arange(points.size + 1) * 2, bounds, rows, solver)
    net.latest_schedule()
    return net


def work(net):
    return net.stats.scans + net.stats.resets


EDITS = {
    "add_constraint": lambda net: net.add_constraint(3, 25, -40),
    "remove_constraint": lambda net: net.remove_constraint(4),
    "loosen": lambda net: net.set_weight(4, -2),
    "tighten": lambda net: net.set_weight(4, -30),
    "remove_point": lambda net: net.remove_point(7),
    "insert": lambda net: net.insert(net.add_point(), 4, 10, 10),
    "add_domain": lambda net: net.add_domain(10, 96, 104),
    "remove_domain": lambda net: net.remove_domain(2, 10, 60),
    "set_domains": lambda net: net.set_domains(0, [(-50, 20)]),
    "probe": lambda net: net.probe(add=[(3, 25, -40)], remove=[4]),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_costs_the_same_beside_a_thousand_other_routes(warm, edit):
    costs = []
    for count in (2, 1000):
        net = routes(count, warm)
        before = work(net)
        for _ in range(3):
            with net.trial():
                EDITS[edit](net)
                net.latest(0)
        costs.append(work(net) - before)
    assert 0 < costs[0] == costs[1]


def test_removing_a_constraint_that_never_raised_anything_is_free(warm):
    net = routes(2, warm)
    slack = net.add_constraint(3, 25, 5000)
    net.latest_schedule()
    before = work(net)
    net.remove_constraint(slack)
    net.latest_schedule()
    assert work(net) == before


def test_an_insertion_that_lengthens_its_gap_resets_nothing(warm):
    net = routes(2, warm)
    net.insert(net.add_point(), 4, 10, 10)
    net.latest_schedule()
    assert net.stats.resets == 0


def test_an_infeasible_network_is_not_solved_again_for_edits_elsewhere(warm):
    net = routes(1000, warm)
    culprit = net.add_constraint(0, 1, -5000)
    assert not net.solve()
    before = net.stats.scans
    for handle in range(100, 200):
        net.remove_constraint(handle)
        assert not net.solve()
    assert net.stats.scans - before <= net.stats.resets < 2000
    net.remove_constraint(culprit)
    assert net.solve()


def test_latest_times_first_asked_inside_trials_are_not_rebuilt_in_each(warm):
    net = sdtn.Network.from_arrays(*routes(1000, warm).to_arrays(), warm)
    for _ in range(3):
        before = work(net)
        with net.trial():
            net.set_weight(4, -30)
            net.latest(0)
    assert work(net) - before < 5 * LENGTH


def test_latest_times_are_right_after_more_edits_than_their_log_keeps(warm):
    net = routes(2, warm)
    for step in range(5000):
        net.set_weight(4, -10 - step % 7)
        net.solve()
    assert net.latest_schedule().tolist() == net.copy("cold").latest_schedule().tolist()


def test_running_out_of_memory_leaves_the_network_as_it_was():
    script = """
import os, resource, sdtn
net = sdtn.Network()
a, b = net.add_point([(0, 9)]), net.add_point()
net.add_constraint(a, b, -4)
net.push()
used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
resource.setrlimit(resource.RLIMIT_AS, (used + 2**26, resource.RLIM_INFINITY))
for grow, size in ((net.add_point, "num_points"), (lambda: net.add_constraint(a, b, 0), "num_constraints")):
    count = getattr(net, size)
    try:
        while True:
            grow()
            count += 1
    except MemoryError:
        assert getattr(net, size) == count
resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
assert net.earliest(b) == 4
net.rollback()
print(net.earliest_schedule().tolist())
"""
    if sys.platform != "linux" or "asan" in open("/proc/self/maps").read():  # noqa: SIM115
        pytest.skip("needs Linux's limit on address space, which the address sanitizer cannot live with")
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[0, 4]\n"
