"""A network from Numba, and from C and C++."""

import math
import re
import shutil
from pathlib import Path

import numba
import numpy as np
import pytest

import sdtn
from cpp_example import EXAMPLE, built
from sdtn._network import _ADDRESSES


def tour(net):
    a, b = net.add_point([(0, 5), (20, 30)]), net.add_point(np.array([[0, 100]]))
    c = net.add_point()
    gap = net.add_constraint(a, b, -10)
    net.set_domains(c, ((0, 50),))
    net.remove_domain(c, low=0, high=9)
    net.add_domain(c, 60, 70.0)
    verdicts = [
        net.can_insert(c, gap, 3, 7),
        net.probe([(b, a, 5)]),
        net.probe(add=[(b, a, 5)], remove=[gap]),
        net.probe(),
    ]
    verdicts += [
        net.probe([(c, a, -8)]),
        net.solve(),
        net.has_point(9),
        net.has_constraint(gap),
        net.conflict() is None,
    ]
    numbers = [net.moved()[a][1], net.least_gap(a, b), net.constraint(gap)[2], net.feasible_times(b)[0][0]]
    net.push()
    into, out = net.insert(c, gap, before=3, after=7)
    net.set_weight(out, -8)
    numbers += [net.earliest(b), net.latest(a), net.depth, net.num_points, net.num_constraints, len(net.constraints())]
    net.remove_constraint(into)
    net.remove_point(a)
    net.rollback()
    net.push()
    net.add_constraint(b, a, 0)
    numbers += net.conflict(minimal=True).constraints + net.points() + [net.domains(c)[1][1], net.stats.probes]
    net.remove_constraint(gap)
    net.commit()
    return (
        verdicts,
        numbers,
        list(net.earliest_schedule()),
        list(net.latest_schedule()),
        list(net.can_insert_many(c, net.add_constraint(a, b, 0), 0, 0)),
    )


def test_the_same_function_runs_with_and_without_njit(solver):
    plain, compiled = sdtn.Network(solver), sdtn.Network(solver)
    assert COMPILED_TOUR(compiled) == tour(plain)
    assert (compiled.constraints(), compiled.stats) == (plain.constraints(), plain.stats)


COMPILED_TOUR = numba.njit(tour)


def priced_tour(net):
    a, b, x = net.add_point([(0, 5), (20, 30)]), net.add_point([(0, 100)]), net.add_point()
    gap, late = net.add_constraint(a, b, -10), net.add_penalty(b, None, 12, 3)
    early = net.add_penalty(None, a, -25, 4.0)
    numbers = [net.least_cost(), net.least_cost(exact=False), net.marginal_cost(gap), net.penalties()[late][3]]
    changes = [net.probe_cost([(a, b, -15)]), net.probe_cost([(b, a, 0)]), net.probe_cost(remove=[gap], exact=False)]
    changes += [net.insertion_cost(x, gap, 6, 7), net.insertion_cost(x, gap, 60, 70.0, False)]
    schedule = list(net.cheapest_schedule())
    net.remove_penalty(early)
    return numbers, changes, schedule, net.least_cost()


def test_costs_are_the_same_with_and_without_njit():
    expected = [69, 69, 3, 3], [15, None, -69, 9, None], [25, 35, 0], 0
    assert numba.njit(priced_tour)(sdtn.Network()) == priced_tour(sdtn.Network()) == expected


def neighbourhood_tour(net, curve):
    a, b, c = net.add_point([(5, 99)]), net.add_point([(0, 10), (30, 99)]), net.add_point([(0, 99)])
    first, second = net.add_constraint(a, b, -10), net.add_constraint(b, c, -10)
    net.add_penalty(c, None, 0, 2)
    net.mark("a label")
    rows, many_rows = np.array([[a, c, -50], [a, b, 0]]), [(a, c, -k) for k in range(60)]
    answers = [net.probe_earliest(c, rows, [first]), net.probe_earliest(c, many_rows, below=math.inf)]
    answers += [net.probe_earliest(c, ((a, c, -50), (np.int32(a), b, 0.0)), (first, np.int32(second)), 56.0)]
    for below in (0, 40, 41):
        answers.append(net.probe_earliest(c, below=below if below else None))
    answers += [net.probe_earliest(c, [(a, c, curve)]), net.probe_cost(rows, below=30), net.probe_cost(rows, below=31)]
    answers += [
        net.insertion_cost(net.add_point(), second, 5, 9, below=8),
        net.insertion_cost(3, second, 5, curve, False, 99),
    ]
    net.probe(rows)
    numbers = [net.moved()[c][1], len(net.moved()), net.cost_bounds()[0], net.cost_bounds(branches=0)[1]]
    numbers += net.critical_path(c) + net.critical_path(a, latest=True) + net.probe_conflict([(c, a, 5)]).added
    net.set_weights((first, second), np.array([-1, -2]))
    net.set_weights([second], -3)
    return answers, numbers, net.earliest(c), list(net.probe_many(np.array([[[c, a, 3]], [[c, a, 4]]])))


def test_the_calls_for_neighbourhoods_are_the_same_with_and_without_njit(tmp_path):
    curve = sdtn.Curve([(0, 45)])
    answers = [55, 64, 55, 40, None, 40, 50, None, 30, None, 80]
    expected = answers, [55, 1, 80, 80, 0, 1, 1, 0, 0], 9, [False, True]
    traces = []
    for function in (neighbourhood_tour, numba.njit(neighbourhood_tour)):
        with (net := sdtn.Network()).record(tmp_path / "t.trace"):
            assert function(net, curve) == expected
        traces.append((tmp_path / "t.trace").read_bytes())
    assert traces[0] == traces[1]


def test_compiled_code_refuses_a_cost_beyond_64_bits_and_a_point_that_is_not_time_zero():
    net = sdtn.Network.from_arrays([0, 1], [(2**50, 2**50)], [])
    ask = numba.njit(lambda net, b: net.add_penalty(0, b, 0, 2**50) + net.least_cost())
    with pytest.raises(sdtn.UnknownError):
        ask(net, -1)
    with pytest.raises(OverflowError, match="does not fit 64 bits"):
        ask(net, None)


def blunder(net, which):
    if which == 0:
        net.add_constraint(0, 7, 0)
    elif which == 1:
        net.remove_constraint(99)
    elif which == 2:
        net.add_domain(0, 9, 3)
    elif which == 3:
        net.can_insert(0, 0, 2**61, 0)
    elif which == 4:
        net.rollback()
    elif which == 5:
        net.set_weight(0, 2.5)
    elif which == 6:
        net.probe([(2**32, 0, 0)])
    elif which == 7:
        net.latest(2**32)
    elif which == 8:
        net.add_point([(3, 1)])
    else:
        net.add_constraint(1, 0, -500)
        net.earliest(0)


@pytest.mark.parametrize("which", range(10))
def test_both_raise_the_same_errors_and_leave_the_network_usable(which):
    errors = []
    for function in (blunder, COMPILED_BLUNDER):
        net = sdtn.Network.from_arrays([0, 1, 2], [(0, 9), (0, 9)], [(0, 1, 0)])
        with pytest.raises(Exception) as caught, net.trial():
            function(net, which)
        errors.append((caught.type, str(caught.value), net.solve(), net.num_constraints))
    assert errors[0] == errors[1]


COMPILED_BLUNDER = numba.njit(blunder)


def forgiving(net, which):
    try:
        COMPILED_BLUNDER(net, which)
    except Exception:
        return -1 - net.add_point()
    return 0


def test_compiled_code_can_catch_the_errors_and_go_on():
    compiled = numba.njit(forgiving)
    for which in range(10):
        net = sdtn.Network.from_arrays([0, 1, 2], [(0, 9), (0, 9)], [(0, 1, 0)])
        assert (compiled(net, which), net.num_points) == (-3, 3)


def test_names_follow_the_edits_of_compiled_code():
    @numba.njit(nogil=True)
    def edit(net):
        a = net.add_point([(0, 1)], name="early")
        net.push()
        net.add_point(None, name="gone")
        net.rollback()
        net.add_constraint(a, net.add_point([(0, 0)]), -5, name="too long")
        return net

    net = sdtn.Network()
    assert edit(net) is net
    assert [word in str(net.conflict()) for word in ("early", "too long", "gone")] == [True, True, False]


def test_compiled_code_leaves_names_right_where_it_needs_no_python():
    @numba.njit
    def edit(net, named_point, named_constraint):
        net.push()
        net.remove_constraint(named_constraint)
        net.rollback()
        net.rollback()  # This frame has named a point.
        net.remove_point(named_point)
        for _ in range(2):
            net.add_constraint(0, net.add_point([(0, 0)]), 0)

    net = sdtn.Network()
    first, second = net.add_point([(0, 0)]), net.add_point(name="removed")
    kept = net.add_constraint(first, first, -1, name="kept")
    net.push()
    net.add_point(name="undone")
    edit(net, second, kept)
    assert "kept: t[0] - t[0]" in str(net.conflict())
    assert "t[1] - t[2]" in str(net.probe_conflict([(1, 2, -1)], [kept]))


def test_compiled_code_cannot_keep_a_network_beyond_its_call():
    with pytest.raises(numba.TypingError, match="can't store an sdtn"):
        numba.typed.List([sdtn.Network()])


def test_the_cpp_example_builds_and_agrees_with_python(tmp_path):
    fitting = built(shutil.copytree(EXAMPLE, tmp_path / "cpp")).fitting
    net = sdtn.Network.from_arrays([0, 1, 2, 3], [(0, 0), (0, 50), (0, 99)], [(0, 1, 0)])
    gaps, before, after = np.zeros(4, np.int64), np.array([10, 40, 25, 0]), np.array([10, 40, 25, 51])
    assert fitting(net, 2, gaps, before, after) == [0, 2]
    with pytest.raises(ValueError, match="unknown point or handle"):
        fitting(net, 2, gaps + 5, before, after)
    with pytest.raises(TypeError):
        fitting(None, 2, gaps, before, after)
    assert net.solve()


def test_a_module_from_a_later_header_is_refused_on_import(tmp_path):
    folder, header = shutil.copytree(EXAMPLE, tmp_path / "cpp"), Path(sdtn.get_include(), "sdtn", "sdtn.h").read_text()
    (folder / "later.h").write_text(re.sub(r"SDTN_API_VERSION \d+", "SDTN_API_VERSION 999", header, count=1))
    (folder / "fitting.cpp").write_text((folder / "fitting.cpp").read_text().replace("<sdtn/sdtn.h>", '"later.h"'))
    with pytest.raises(ImportError, match="version 999 of the C table"):
        built(folder)


def test_the_header_lists_the_table_in_its_order():
    header = re.findall(r"\(\*(\w+)\)", Path(sdtn.get_include(), "sdtn", "sdtn.h").read_text())
    assert header == list(_ADDRESSES)[: list(_ADDRESSES).index("needs_python_to_close_frame")]
