"""No numbering and no order of edits makes a long network quadratic. Measured in scans, never in seconds."""

import numpy as np
import pytest

import sdtn

SIZE = 6000
LINEAR = 12  # scans a point


def chain(rng):
    return [(k, k + 1, -1) for k in range(SIZE - 1)]


def chain_with_shortcuts(rng):
    return chain(rng) + [(k, k + step, -1) for step in (2, 7) for k in range(SIZE - step)]


def comb(rng):
    """A source pushes every tenth point of a chain, each less than the wave from the one before."""
    return [(k, k + 1, 1) for k in range(1, SIZE - 1)] + [(0, k, 2 * k - 3 * SIZE) for k in range(1, SIZE, 10)]


def random_layers(rng):
    ends = [(a, b) for a in range(SIZE - 1) for b in {a + 1, *rng.integers(a + 1, min(a + 30, SIZE), 3).tolist()}]
    return [(a, b, int(rng.integers(-9, 4))) for a, b in ends]


def limited_chain(rng):
    return [*chain_with_shortcuts(rng), (SIZE - 1, 0, 2 * SIZE), (SIZE // 2, SIZE // 3, SIZE)]


def linked_chains(rng):
    """Three routes with duration limits, and five pairs of points that start together."""
    length = SIZE // 3
    rows = [(k, k + 1, -1 - k // length) for k in range(SIZE - 1) if (k + 1) % length]
    rows += [(first + length - 1, first, 4 * length) for first in range(0, SIZE, length)]
    pairs = [(k * length // 6, (1 + k % 2) * length + k * length // 6) for k in range(1, 6)]
    return rows + [(*pair, 0) for a, b in pairs for pair in ((a, b), (b, a))]


def shifts_in_a_row(rng):
    """Each shift of 20 points starts after the one before has started, and has a duration limit."""
    rows = [(k, k + 1, -1) for k in range(SIZE - 1) if (k + 1) % 20]
    return rows + [row for k in range(0, SIZE - 20, 20) for row in ((k + 19, k, 19), (k, k + 30, -15))]


SHAPES = [chain, chain_with_shortcuts, comb, random_layers, limited_chain, linked_chains, shifts_in_a_row]
NUMBERINGS = {
    "forwards": lambda rng: np.arange(SIZE),
    "backwards": lambda rng: np.arange(SIZE)[::-1],
    "shuffled": lambda rng: rng.permutation(SIZE),
}


def least_times(rows, floor):
    """Sweeps in the order in which the shapes are made, which is a good one."""
    times, moved, rows = list(floor), True, sorted(rows)
    while moved:
        moved = False
        for a, b, w in rows:
            if times[a] - w > times[b]:
                times[b], moved = times[a] - w, True
    return times


@pytest.fixture(
    params=[(shape, name) for shape in SHAPES for name in NUMBERINGS], ids=lambda p: f"{p[0].__name__}-{p[1]}"
)
def case(request):
    """Its rows as they were made, the index that each point gets, and the rows under those."""
    rng = np.random.default_rng(0)
    rows, names = request.param[0](rng), NUMBERINGS[request.param[1]](rng)
    renamed = np.array(rows)
    renamed[:, :2] = names[renamed[:, :2]]
    return rows, names, renamed[np.argsort(renamed[:, 0], kind="stable")]


def network(rows, solver):
    return sdtn.Network.from_arrays(np.arange(SIZE + 1), np.tile([0, 10**9], (SIZE, 1)), rows, solver)


def scans_of(net, question):
    before = net.stats.scans
    question()
    return (net.stats.scans - before) / SIZE


def test_the_first_solve_is_linear_on_both_sides(case, solver):
    rows, names, renamed = case
    net = network(renamed, solver)
    assert scans_of(net, net.solve) < LINEAR
    assert scans_of(net, net.latest_schedule) < LINEAR
    assert net.earliest_schedule()[names].tolist() == least_times(rows, [0] * SIZE)
    mirrored = [(SIZE - 1 - b, SIZE - 1 - a, w) for a, b, w in rows]
    assert (-net.latest_schedule()[names[::-1]]).tolist() == least_times(mirrored, [-(10**9)] * SIZE)


def test_constraints_that_come_all_at_once_are_linear(case, warm):
    rows, names, renamed = case
    net = network([], warm)
    net.latest_schedule()
    assert scans_of(net, lambda: net.probe(add=renamed)) < LINEAR
    for row in renamed.tolist():
        net.add_constraint(*row)
    assert scans_of(net, net.latest_schedule) < 2 * LINEAR
    assert net.earliest_schedule()[names].tolist() == least_times(rows, [0] * SIZE)


def test_a_push_and_the_reset_that_ends_it_are_linear(case, warm):
    rows, names, renamed = case
    net = network(renamed, warm)
    first = net.earliest_schedule().tolist()
    net.set_domains(names[0], [(10**6, 10**9)])
    assert scans_of(net, net.solve) < LINEAR
    assert net.earliest_schedule()[names].tolist() == least_times(rows, [10**6] + [0] * (SIZE - 1))
    for point in range(SIZE):
        net.add_domain(point, -5, 10**9)
    assert scans_of(net, net.solve) < LINEAR
    assert (net.earliest_schedule() + 5).tolist() == first


def test_a_long_negative_cycle_is_found_in_linear_time(case, solver):
    _, names, renamed = case
    spine = [(names[k], names[k + 1], 10**3) for k in range(SIZE - 1)]
    net = network([*renamed, *spine, (names[-1], names[0], -(10**3) * SIZE)], solver)
    assert scans_of(net, net.solve) < LINEAR
    assert not net.solve()


def test_a_bad_order_in_one_place_costs_nothing_elsewhere(warm):
    net = network(
        [(k + 1, k, 0) for k in range(199)] + [(0, 200, 10**6)] + [(k, k + 1, 0) for k in range(200, SIZE - 1)], warm
    )
    net.solve()
    for handle in range(199):
        net.set_weight(handle, -1)
    assert scans_of(net, net.solve) * SIZE < LINEAR * 200
    assert net.earliest(0) == 199


@pytest.mark.parametrize("method", ["bfdc", "cra", "rult"])
def test_the_methods_take_the_same_way(case, method):
    rows, names, renamed = case
    assert sdtn.solve(network(renamed, "bfdc"), method)[names].tolist() == least_times(rows, [0] * SIZE)
