import copy
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import sdtn
from sdtn import HORIZON, UnknownError


@pytest.fixture
def net(solver):
    net = sdtn.Network(solver)
    net.add_point([(0, 10), (20, 30)], name="load")
    net.add_point()
    net.add_constraint(0, 1, -5, name="drive")
    return net


def picture(net):
    return net.points(), [net.domains(p) for p in net.points()], net.constraints(), net.latest_schedule().tolist()


def test_domains_are_merged_whatever_their_order(net):
    point = net.add_point([(20, 25), (0, 4), (5, 9), (21, 22), (11, 11)])
    assert net.domains(point) == [(0, 9), (11, 11), (20, 25)]
    assert net.domains(1) == [(0, HORIZON)]


@pytest.mark.parametrize("two", [2.0, np.float32(2), np.int8(2), np.uint64(2), Fraction(2), Decimal("2.0")])
def test_whole_numbers_of_any_type_are_times(net, two):
    net.set_domains(0, [(two, 9)])
    assert net.earliest(np.int64(1)) == 7


BAD_CALLS = [
    (lambda net: net.add_constraint(0, 7, 1), UnknownError, "no point 7"),
    (lambda net: net.add_constraint(-1, 0, 1), UnknownError, "no point -1"),
    (lambda net: net.add_constraint(2**32, 0, 1), UnknownError, "no point 4294967296"),
    (lambda net: net.add_constraint(2**80, 0, 1), UnknownError, "no point"),
    (lambda net: net.add_constraint(0.0, 1, 1), TypeError, "a point must be an integer"),
    (lambda net: net.add_constraint(0, 1, 2.5), ValueError, "scale"),
    (lambda net: net.add_constraint(0, 1, float("nan")), ValueError, "scale"),
    (lambda net: net.add_constraint(0, 1, float("inf")), ValueError, "not a whole number"),
    (lambda net: net.add_constraint(0, 1, "3"), TypeError, "must be a number"),
    (lambda net: net.add_constraint(0, 1, HORIZON + 1), ValueError, "HORIZON"),
    (lambda net: net.add_constraint(0, 1, 3, name=4), TypeError, "name"),
    (lambda net: net.set_weight(0, -(2**70)), ValueError, "HORIZON"),
    (lambda net: net.set_weight(9, 0), UnknownError, "handle 9"),
    (lambda net: net.remove_constraint(2**32), UnknownError, "handle"),
    (lambda net: net.remove_point(2), UnknownError, "no point 2"),
    (lambda net: net.add_point([(0, 1), (5, 4)]), ValueError, r"\(5, 4\) is reversed"),
    (lambda net: net.add_point((0, 1)), ValueError, r"expected a domain \(low, high\)"),
    (lambda net: net.set_domains(0, [(0, 1), None]), ValueError, "expected a domain"),
    (lambda net: net.add_domain(0, 3, 2), ValueError, "reversed"),
    (lambda net: net.remove_domain(5, 2, 3), UnknownError, "no point 5"),
    (lambda net: net.earliest(5), UnknownError, "no point 5"),
    (lambda net: net.domains(5), UnknownError, "no point 5"),
    (lambda net: net.probe(add=[(0, 1, -9), (0, 5, 0)]), UnknownError, "no point 5"),
    (lambda net: net.probe(add=[(0, 1)]), ValueError, r"\(a, b, w\)"),
    (lambda net: net.probe(remove=[0, 3]), UnknownError, "handle 3"),
    (lambda net: net.insert(9, 0, 1, 1), UnknownError, "no point 9"),
    (lambda net: net.can_insert(0, 9, 1, 1), UnknownError, "handle 9"),
    (lambda net: net.rollback(), RuntimeError, "without a push"),
    (lambda net: net.commit(), RuntimeError, "without a push"),
    (lambda net: net.__init__("fast"), ValueError, "bfdc, cra, cold"),
    (lambda net: sdtn.solve(net, "fast"), ValueError, "unknown method"),
    (lambda net: sdtn.solve(None), TypeError, "Network"),
]


@pytest.mark.parametrize(("call", "error", "message"), BAD_CALLS)
def test_a_bad_call_says_why_and_changes_nothing(net, call, error, message):
    before = picture(net)
    with pytest.raises(error, match=message):
        call(net)
    assert picture(net) == before


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([], [], []), "start at 0"),
        (([0, 2], [(0, 1)], []), "end at the number of domains"),
        (([0, 9, 1], [(0, 1)], []), r"offsets\[1\] is 9"),
        (([0, 1], [(3, 1)], []), r"bounds\[0\].*reversed"),
        (([0, 1], [(0, 2**61)], []), r"bounds\[0\].*HORIZON"),
        (([0, 1], np.array([(0, 2**64 - 1)], np.uint64), []), "HORIZON"),
        (([0, 1], np.array([(0, 0.5)]), []), "scale"),
        (([0, 1], np.array([(0, np.nan)]), []), "scale"),
        (([0, 1], [(0, 1, 2)], []), r"shape \(n, 2\)"),
        (([0, 2], [(0, 1), (2,)], []), "different lengths"),
        (([0, 1], [(0, 1)], [(0, 1, 0)]), r"constraints\[0\]: there is no point 1"),
        (([0, 1], [(0, 1)], [(0, 0, 2**62)]), r"constraints\[0\].*HORIZON"),
    ],
)
def test_bad_arrays_are_refused_with_their_place(arrays, message):
    with pytest.raises(ValueError, match=message):
        sdtn.Network.from_arrays(*arrays)


def test_arrays_may_be_strided_unmerged_and_of_mixed_types():
    bounds = np.array([[5, 0, 0], [9, 6, 0]], np.int32).T[:2]
    net = sdtn.Network.from_arrays([0, 2], bounds, np.empty((0, 3)))
    assert net.domains(0) == [(0, 9)]
    assert sdtn.Network.from_arrays([0, 1], [(1.0, HORIZON - 1)], []).domains(0) == [(1, HORIZON - 1)]


def test_an_empty_network_is_feasible(solver):
    net = sdtn.Network(solver)
    assert net.solve()
    assert net.probe()
    assert net.latest_schedule().shape == sdtn.solve(net).shape == (0,)
    assert sdtn.Network.__new__(sdtn.Network).solve()


def test_a_handle_stays_invalid_after_its_slot_is_reused(net):
    net.remove_constraint(0)
    with net.trial():
        undone = net.add_constraint(0, 1, 1)
    assert net.add_constraint(0, 1, 2) not in (0, undone)
    for handle in (0, undone):
        with pytest.raises(UnknownError):
            net.remove_constraint(handle)


def test_a_probe_leaves_no_trace_even_in_the_handles_to_come(net):
    twin = net.copy()
    net.probe(add=[(1, 0, 50)] * 20, remove=[0])
    assert [net.add_constraint(0, 1, 0) for _ in range(3)] == [twin.add_constraint(0, 1, 0) for _ in range(3)]


def test_a_trial_rolls_back_after_an_exception_and_unclosed_frames(net):
    before = picture(net)
    with pytest.raises(KeyError), net.trial():
        net.remove_point(0)
        net.push()
        net.add_point()
        raise KeyError
    assert (picture(net), net.depth) == (before, 0)


def test_the_frame_of_a_trial_cannot_be_committed(net):
    with net.trial(), pytest.raises(RuntimeError, match="trial"):
        net.commit()


def test_an_argument_that_edits_the_network_while_it_is_read_does_no_harm(net):
    class Meddler:
        def __index__(self):
            net.remove_point(0)
            return 1

    with pytest.raises(UnknownError):
        net.add_constraint(0, Meddler(), 3)
    assert net.points() == [1]


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda net: pickle.loads(pickle.dumps(net))])
def test_a_copy_keeps_handles_and_indices_and_is_independent(net, duplicate):
    net.remove_constraint(net.add_constraint(1, 0, 99))
    kept = net.add_constraint(1, 0, 50)
    net.remove_point(net.add_point())
    twin = duplicate(net)
    assert (picture(twin), twin.solver) == (picture(net), net.solver)
    assert (twin.add_point(), twin.add_constraint(0, 1, 0)) == (net.add_point(), net.add_constraint(0, 1, 0))
    twin.remove_constraint(kept)
    assert net.has_constraint(kept)


@pytest.mark.parametrize("numbering", [([7], [1], [], []), ([0], [1], [0], []), ([0], [1], [], [0]), ([], [], [], [])])
def test_a_damaged_pickle_is_refused(net, numbering):
    with pytest.raises(ValueError, match="damaged"):
        sdtn.Network().__setstate__({**net.__getstate__(), "numbering": numbering})


def test_a_conflict_speaks_in_names_which_follow_rollbacks(net):
    with net.trial():
        net.remove_point(0)
        net.add_point(name="impostor")
    net.set_domains(1, [(0, 4)])
    assert str(net.conflict()).splitlines() == [
        "These cannot hold together:",
        "  drive: load - t[1] <= -5",
        "  load in [0, 10] or [20, 30]",
        "  t[1] in [0, 4]",
    ]
    assert repr(net) == f"<sdtn.Network solver='{net.solver}', 2 points, 1 constraints>"


def test_counters_read_as_attributes_and_as_a_mapping(net):
    net.solve()
    net.probe(add=[(1, 0, 5), (net.add_point([(11, 11)]), 0, 0)])
    assert list(net.stats) == ["solves", "probes", "scans", "jumps", "resets"]
    assert (net.stats.solves, net.stats["probes"]) == (1, 1)
    assert net.stats.jumps > 0


def test_a_batch_takes_single_values_and_arrays_of_any_kind(solver):
    net = sdtn.Network.from_arrays(
        np.arange(5), [(0, 0), (10, 10), (30, 30), (0, 99)], [(0, 1, -5), (1, 2, -5)], solver
    )
    assert net.can_insert_many(3, [0, 1], 6, 6).tolist() == [False, True]
    assert net.can_insert_many([3, 3], np.int32(0), np.array([5.0, 6.0]), np.array([5, 0, 5])[::2]).tolist() == [
        True,
        False,
    ]
    assert net.can_insert_many(3, np.array([0, 1])[::-1], np.array(6), 6).tolist() == [True, False]
    assert net.can_insert_many(3, [], [], []).shape == (0,)
    with pytest.raises(sdtn.UnknownError, match="handle 7"):
        net.can_insert_many(3, [0, 7], 1, 1)
    with pytest.raises(sdtn.UnknownError, match="no point 4294967299"):
        net.can_insert_many(2**32 + 3, [0], 1, 1)
    with pytest.raises(ValueError, match="before has 3 values, but the arguments before it have 2"):
        net.can_insert_many(3, [0, 1], [1, 2, 3], 1)
    with pytest.raises(ValueError, match="whole number"):
        net.can_insert_many(3, [0, 1], 1.5, 1)
