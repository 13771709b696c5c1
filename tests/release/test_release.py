"""What was released keeps working. The folder named for a release's commit holds files that its build wrote."""

import json
import pickle
from pathlib import Path

import pytest

import sdtn
import sdtn_vrp
from release import surface
from sdtn_bench._cli import main as bench
from sdtn_vrp import Link, Route, Stop, Vehicle, Visit, Weights

STORED = Path(__file__).parent / "60fbe58"
PINNED = json.loads((STORED / "surface.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def test_every_public_name_takes_the_arguments_that_it_took():
    now = surface.python_names()
    for name, old in PINNED["python"].items():
        assert name in now
        if old is not None:
            positional = [parameter for parameter in old if parameter[1] in POSITIONAL]
            assert now[name][: len(positional)] == positional, name
            assert [parameter for parameter in old if parameter not in now[name]] == [], name
            added = [parameter for parameter in now[name] if parameter not in old]
            assert all(len(parameter) == 3 for parameter in added), f"{name} has a new argument without a default"


def test_a_network_takes_its_solver_by_position_and_by_name():
    assert (sdtn.Network().solver, sdtn.Network("cra").solver, sdtn.Network(solver="cold").solver) == (
        "bfdc",
        "cra",
        "cold",
    )


def test_every_flag_takes_what_it_took():
    now = surface.flags()
    for flag, (required, takes_value, choices) in PINNED["flags"].items():
        assert flag in now
        assert (now[flag][0] <= required, now[flag][1]) == (True, takes_value), flag
        assert set(choices) <= set(now[flag][2]) or not now[flag][2], flag
    commands = {flag.rpartition(" ")[0] for flag in PINNED["flags"]}
    added = [flag for flag in now.keys() - PINNED["flags"].keys() if flag.rpartition(" ")[0] in commands]
    assert [flag for flag in added if now[flag][0]] == []


def test_the_cython_interface_declares_what_it_declared():
    now = surface.native_names()
    assert {name: now.get(name, "missing") for name in PINNED["native"]} == PINNED["native"]


def test_a_pickled_network_keeps_its_handles_names_and_vacancies():
    net = unpickled("network")
    assert (net.solver, net.constraints()) == ("cra", {2**33: (0, 1, -4), 1: (1, 3, -6), 2: (3, 0, 25)})
    assert [net.domains(p) for p in net.points()] == [[(0, 5), (20, 30)], [(0, 89), (200, 210)], [(0, 9), (40, 60)]]
    assert (net.add_point(), net.add_constraint(0, 1, 0)) == (2, 3)
    net.set_weight(2, 5)
    assert "limit: c - a <= 5" in str(net.conflict())


@pytest.mark.parametrize("load", [lambda: unpickled("network"), lambda: sdtn.read(STORED / "network.json")])
def test_a_stored_network_has_its_times(load):
    net = load()
    assert (net.earliest_schedule().tolist(), net.latest_schedule().tolist()) == ([20, 24, 0, 40], [30, 49, 0, 55])


@pytest.mark.parametrize("trace, calls", [("network.trace", 23), ("search.trace", 146)])
def test_a_stored_trace_replays_with_its_answers(trace, calls, capsys):
    assert bench(["profile", str(STORED / trace)]) == 0
    assert f"{calls} calls; the three solvers agree" in capsys.readouterr().out


@pytest.fixture(params=["json", "pickle"])
def stored(request):
    if request.param == "pickle":
        return unpickled("problem"), unpickled("solution")
    problem = sdtn_vrp.read(STORED / "problem.json")
    return problem, sdtn_vrp.read_solution(STORED / "solution.json", problem)


def test_a_stored_problem_opens_whole_and_is_written_as_it_was(stored, tmp_path):
    problem, _ = stored
    assert problem.vehicles[0] == Vehicle(
        "van", 0, 0, count=2, capacity=10, shift=(0, 300), max_duration=200, skills=["deliver"], fixed_cost=5
    )
    assert problem.visits[1] == Visit("fit", 1, service=30, skill="install", due=55)
    assert (problem.links, problem.weights) == ((Link("drop", "fit", 0, 10, "different"),), Weights(1, 2, 0.5))
    sdtn_vrp.write(problem, tmp_path / "problem.json")
    assert (tmp_path / "problem.json").read_bytes() == (STORED / "problem.json").read_bytes()


def test_a_stored_solution_opens_whole_and_is_still_valid(stored, tmp_path):
    problem, solution = stored
    assert solution.routes[2] == Route("fitter", (Stop("fit", 60, 160),), 10, 109)
    verdict = sdtn_vrp.check(problem, solution)
    assert (verdict.faults, verdict.cost) == ([], 111)
    assert sdtn_vrp.solve(problem, iterations=100, initial=solution).cost == 111
    sdtn_vrp.write_solution(solution, tmp_path / "solution.json", problem)
    assert (tmp_path / "solution.json").read_bytes() == (STORED / "solution.json").read_bytes()
