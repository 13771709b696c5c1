"""What was released keeps working. The folder named for a release's commit holds files that its build wrote."""

import json
import pickle
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import sdtn
import sdtn_vrp
from cpp_example import EXAMPLE, built
from release import surface
from sdtn_bench._cli import main as bench
from sdtn_vrp import Break, Link, Lock, Reload, Rest, Route, Shipment, Stop, Transfer, Vehicle, Visit, Weights

STORED, SECOND, THIRD = (Path(__file__).parent / commit for commit in ("60fbe58", "d1ea679", "9b60c79"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=[STORED, SECOND, THIRD], ids=lambda folder: folder.name)
def pinned(request):
    return json.loads((request.param / "surface.json").read_text())


def unpickled(name, folder=STORED):
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


def test_every_public_name_takes_the_arguments_that_it_took(pinned):
    now = surface.python_names()
    for name, old in pinned["python"].items():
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


def test_every_flag_takes_what_it_took(pinned):
    now = surface.flags()
    for flag, (required, takes_value, choices) in pinned["flags"].items():
        assert flag in now
        assert (now[flag][0] <= required, now[flag][1]) == (True, takes_value), flag
        assert set(choices) <= set(now[flag][2]) or not now[flag][2], flag
    commands = {flag.rpartition(" ")[0] for flag in pinned["flags"]}
    added = [flag for flag in now.keys() - pinned["flags"].keys() if flag.rpartition(" ")[0] in commands]
    assert [flag for flag in added if now[flag][0]] == []


def meant_by(typed, flags):
    """Returns the flags that argparse considers for this word: the flag itself, or else all that begin with it."""
    return [typed] if typed in flags else [flag for flag in flags if flag.startswith(typed)]


def test_every_abbreviation_of_a_flag_means_what_it_meant(pinned):
    for command, now in surface.destinations().items():
        old = [name.removeprefix(f"{command} ") for name in pinned["flags"] if name.startswith(f"{command} --")]
        for flag in old:
            for typed in (flag[:length] for length in range(len("--x"), len(flag))):
                # `--schedule` was short for `--scheduler`, until a release made it a flag of its own.
                if meant_by(typed, old) == [flag] and typed != "--schedule":
                    assert [now[meant] for meant in meant_by(typed, now)] == [now[flag]], f"{command} {typed}"


def test_the_cython_interface_declares_what_it_declared(pinned):
    now = surface.native_names()
    assert {name: now.get(name, "missing") for name in pinned["native"]} == pinned["native"]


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


@pytest.mark.parametrize(
    "trace, calls",
    [
        (STORED / "network.trace", "23"),
        (STORED / "search.trace", "146"),
        (SECOND / "network.trace", "8"),
        (SECOND / "search.trace", "2,808"),
        (THIRD / "penalties.trace", "13"),
        (THIRD / "curves.trace", "10"),
        (THIRD / "search.trace", "273"),
    ],
)
def test_a_stored_trace_replays_with_its_answers(trace, calls, capsys):
    assert bench(["profile", str(trace)]) == 0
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


@pytest.fixture(params=["json", "pickle"])
def day(request):
    """In format 2."""
    if request.param == "pickle":
        return unpickled("problem", SECOND), unpickled("solution", SECOND)
    problem = sdtn_vrp.read(SECOND / "problem.json")
    return problem, sdtn_vrp.read_solution(SECOND / "solution.json", problem)


def test_a_stored_day_opens_whole_and_is_written_as_it_was(day, tmp_path):
    problem, _ = day
    lunch = Break("lunch", 30, windows=[(100, 160)], description="canteen")
    assert problem.vehicles[0].breaks == (lunch, Break("rest", 10, after=(20, 200), may_skip=False))
    assert problem.vehicles[0].locked == (Lock("first", 25),)
    assert problem.shipments == (Shipment("farm", "market", (3, 1), 280),)
    assert problem.transfers == (Transfer("hub", 1, service=5, windows=[(0, 350)]),)
    sdtn_vrp.write(problem, tmp_path / "problem.json")
    assert (tmp_path / "problem.json").read_bytes() == (SECOND / "problem.json").read_bytes()


def test_the_stored_solution_of_a_day_opens_whole_and_is_still_valid(day, tmp_path):
    problem, solution = day
    west = solution.routes[0]
    assert (west.visits[3].drop, west.breaks) == (("farm",), (Stop("rest", 54.1), Stop("lunch", 135.2)))
    verdict = sdtn_vrp.check(problem, solution)
    assert (verdict.faults, verdict.cost) == ([], 400.3)
    assert sdtn_vrp.solve(problem, iterations=100, initial=solution).cost <= 400.3
    sdtn_vrp.write_solution(solution, tmp_path / "solution.json", problem)
    assert (tmp_path / "solution.json").read_bytes() == (SECOND / "solution.json").read_bytes()


def test_a_pickled_plan_keeps_its_routes_and_attributes_and_can_be_edited():
    plan = unpickled("plan", SECOND)
    assert plan.routes == (("first", "lift", "farm", "hub"), ("hub", "market"), ("aide",))
    assert (plan.cost, plan.note, plan.times("aide")) == (400.3, "mine", [(44.1, 163.9)])
    assert (sorted(plan.remove(["farm"])), plan.insert("farm")) == (["farm", "market"], True)
    assert sdtn_vrp.check(plan.problem, plan.solution()).faults == []


def test_a_pickled_plan_of_a_day_under_way_keeps_what_has_started():
    plan = unpickled("underway", SECOND)
    solution = plan.solution()
    assert (plan.cost, plan.is_locked("lift"), solution.now, solution.routes[0].start) == (106.8, True, 40, 5)
    assert sdtn_vrp.check(plan.problem, solution).faults == []


def test_a_pickled_network_keeps_its_penalties_and_their_handles():
    net = unpickled("penalties", THIRD)
    penalties = {6442450944: (None, 0, -45, 2), 2147483649: (2, None, 25, 1), 2147483650: (2, 0, 20, 3)}
    assert (net.solver, net.penalties()) == ("cra", penalties)
    assert (net.least_cost(), net.cheapest_schedule().tolist()) == (45, [50, 55, 70])


def test_a_pickled_network_keeps_both_kinds_of_curve():
    net = unpickled("curves", THIRD)
    assert (net.earliest_schedule().tolist(), net.latest_schedule().tolist()) == ([50, 95, 173], [60, 115, 500])
    assert (net.num_curves, net.least_cost(exact=False)) == (2, 146)


def stored_in_format_3(name, form):
    """Returns the problem with this name and its solution, from their JSON files or from their pickles."""
    if form == "pickle":
        return unpickled(name, THIRD), unpickled(f"{name}-solution", THIRD)
    problem = sdtn_vrp.read(THIRD / f"{name}.json")
    return problem, sdtn_vrp.read_solution(THIRD / f"{name}-solution.json", problem)


@pytest.mark.parametrize("form", ["json", "pickle"])
@pytest.mark.parametrize(("name", "cost"), [("trips", 167.7), ("traffic", 220)])
def test_a_problem_in_format_3_and_its_solution_are_valid_and_are_written_as_they_were(name, cost, form, tmp_path):
    problem, solution = stored_in_format_3(name, form)
    verdict = sdtn_vrp.check(problem, solution)
    assert (verdict.faults, verdict.cost) == ([], cost)
    assert sdtn_vrp.solve(problem, iterations=100, initial=solution).cost <= cost
    sdtn_vrp.write(problem, tmp_path / "problem.json")
    sdtn_vrp.write_solution(solution, tmp_path / "solution.json", problem)
    assert (tmp_path / "problem.json").read_bytes() == (THIRD / f"{name}.json").read_bytes()
    assert (tmp_path / "solution.json").read_bytes() == (THIRD / f"{name}-solution.json").read_bytes()


@pytest.mark.parametrize("form", ["json", "pickle"])
def test_a_problem_in_format_3_opens_whole(form):
    problem, solution = stored_in_format_3("trips", form)
    truck, site = problem.vehicles[0], problem.visits[0]
    assert (truck.rest, truck.overtime, truck.max_trips) == (Rest(120, 20), ((240, 0.5),), 3)
    assert (site.service_by_type, site.setup_by_type, problem.visits[1].release) == ({"crane": 20}, {"crane": 8}, 540)
    assert problem.reloads == (Reload("yard", 0, service=15, windows=[(360, 960)]),)
    assert (problem.alternatives, problem.time_unit) == ((("home", "locker"),), "minutes")
    assert solution.routes[0].rests == (Stop("rest", 660),)


@pytest.mark.parametrize(
    ("name", "routes", "cost"),
    [
        ("trips-plan", {("site", "yard", "shop", "locker")}, 167.7),
        ("trips-underway", {("site", "yard", "shop", "locker")}, 167.7),
        ("traffic-plan", {("shop",), ("flat",), ("pier",)}, 220),
        ("traffic-underway", {("shop",), ("flat",), ("pier",)}, 220),
        ("yards-plan", {("farm", "hub", "w2", "west yard", "w1"), ("hub", "market", "e1", "east yard", "e2")}, 240),
    ],
)
def test_a_pickled_plan_keeps_its_reloads_rests_transfers_and_departures(name, routes, cost):
    plan = unpickled(name, THIRD)
    assert (set(plan.routes), plan.cost) == (routes, cost)
    verdict = sdtn_vrp.check(plan.problem, plan.solution())
    assert (verdict.faults, verdict.cost) == ([], cost)


def test_a_pickled_problem_of_vrooms_still_gets_an_answer_in_that_format(tmp_path):
    problem = unpickled("vroom", THIRD)
    sdtn_vrp.write_solution(sdtn_vrp.solve(problem, iterations=1), tmp_path / "answer.json", problem, "vroom")
    (route,) = json.loads((tmp_path / "answer.json").read_text())["routes"]
    assert (route["vehicle"], route["cost"], route["steps"][1]["location"]) == (1, 600, [2.4, 48.9])


def declarations(*headers):
    """Of the C table, and of the types and constants before it."""
    text = re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in headers), flags=re.DOTALL)
    text = re.sub(r"typedef struct (\w+) \1;(?<!_net;)", r"\1;", text.replace("sdtn_size", "Py_ssize_t"))
    before, table = text[text.index("enum {") : text.index("} sdtn_api;")].split("intptr_t version;")
    before = re.sub("^#.*", "", before.replace('extern "C"', ""), flags=re.MULTILINE)
    return [[" ".join(part.split()) for part in re.split("[;,{}]", own) if part.strip()] for own in (before, table)]


@pytest.mark.parametrize("release", [SECOND, THIRD], ids=lambda folder: folder.name)
def test_the_c_table_begins_as_it_did(release):
    old_types, old = declarations(release / "sdtn.h")
    types, table = declarations(*(Path(sdtn.get_include(), "sdtn", name) for name in ("types.h", "sdtn.h")))
    assert (table[: len(old)], set(old_types) - set(types)) == (old, set())


@pytest.mark.parametrize("release", [SECOND, THIRD], ids=lambda folder: folder.name)
def test_a_module_that_was_built_with_the_released_header_runs(release, tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "cpp")
    source = (folder / "fitting.cpp").read_text()
    (folder / "fitting.cpp").write_text(source.replace("<sdtn/sdtn.h>", f'"{(release / "sdtn.h").as_posix()}"'))
    net = sdtn.Network.from_arrays([0, 1, 2, 3], [(0, 0), (0, 50), (0, 99)], [(0, 1, 0)])
    assert built(folder).fitting(net, 2, np.zeros(2, np.int64), np.array([40, 25]), np.array([40, 25])) == [1]


def test_a_pickled_plan_keeps_its_reloads_where_their_pools_have_grown():
    plan = unpickled("max-load-plan", THIRD)
    assert set(plan.routes) == {("a", "west", "b"), ("c", "east", "d")}
    assert sdtn_vrp.check(plan.problem, plan.solution()).cost == plan.cost == 160
