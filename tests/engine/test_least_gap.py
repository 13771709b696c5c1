import itertools
import random

import pytest

import sdtn
from shadow import Shadow, random_domains


@pytest.mark.parametrize("seed", range(60))
def test_the_least_gap_agrees_with_the_oracle_and_leaves_no_trace(solver, seed):
    shadow, rng = Shadow(solver), random.Random(seed)
    points = [shadow.add_point(random_domains(rng)) for _ in range(5)]
    for a, b in itertools.pairwise(points):
        shadow.add_constraint(a, b, -rng.randrange(6))
    for _ in range(rng.randrange(3)):
        shadow.add_constraint(*rng.sample(points, 2), rng.randrange(30))
    for a, b in rng.sample(list(itertools.product(points, repeat=2)), 8):
        shadow.check_least_gap(a, b)
        shadow.check_times(rng.random() < 0.5)
    shadow.check_content()
    assert shadow.net.depth == 0


def test_the_best_windows_may_be_neither_the_first_nor_the_last(solver):
    net = sdtn.Network(solver)
    a, b = net.add_point([(0, 5), (100, 105), (200, 205)]), net.add_point([(50, 55), (120, 125), (290, 295)])
    net.add_constraint(a, b, -10)
    assert (net.least_gap(a, b), net.least_gap(b, a), net.least_gap(a, a)) == (15, -295, 0)


def test_gaps_reach_across_the_whole_horizon(solver):
    net = sdtn.Network(solver)
    a, b = (net.add_point([(-sdtn.HORIZON, sdtn.HORIZON)]) for _ in range(2))
    assert net.least_gap(a, b) == -2 * sdtn.HORIZON
    net.add_constraint(a, b, -sdtn.HORIZON)
    assert (net.least_gap(a, b), net.least_gap(b, a)) == (sdtn.HORIZON, -2 * sdtn.HORIZON)


def test_the_work_follows_the_domains_and_not_their_width(warm):
    net = sdtn.Network(warm)
    a, b = (
        net.add_point([(k * 10**9 + shift, k * 10**9 + shift + 10**8) for k in range(500)]) for shift in (0, 5 * 10**8)
    )
    net.add_constraint(a, b, 0)
    assert net.least_gap(a, b) == 4 * 10**8
    assert net.stats.scans < 2000


def test_an_unknown_point_is_named():
    net = sdtn.Network()
    with pytest.raises(sdtn.UnknownError, match="no point 7"):
        net.least_gap(net.add_point(), 7)
