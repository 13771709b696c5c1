import dataclasses
import gzip
import json
import random
import warnings
from pathlib import Path

import numpy as np
import pytest

import sdtn
import sdtn_vrp
from problems import on_a_line, random_problem, with_loads
from samples import BELHAIZA, HOMECARE, MATRIX, SAMPLES, SOLOMON, VRPLIB, content
from sdtn_vrp import Link, Problem, Vehicle, Visit, Weights, check, solve

DIALECTS = ("X101-FSMFD", "SD-PR01", "PC-C1_10_1")  # of PyVRP, which test_vroom.py covers


@pytest.mark.parametrize("text", [SOLOMON, VRPLIB, BELHAIZA, SOLOMON.lower(), VRPLIB.lower()])
def test_three_text_formats_give_one_model(read, text):
    expected = Problem(
        locations=[(0, 0), (3, 4), (1, 1)],
        vehicles=[Vehicle("depot0", 0, 0, count=2, capacity=10, shift=(0, 99))],
        visits=[
            Visit("1", 1, service=2, demand=6, windows=[(10, 20)]),
            Visit("2", 2, service=2, demand=5, windows=[(0, 50)]),
        ],
        decimals=1,
        rounding="down",
    )
    assert content(read(text)) == content(expected)


def test_a_formats_rounding_can_be_overridden(read):
    assert solve(read(SOLOMON), iterations=9).cost == 12.8
    assert solve(read(SOLOMON, decimals=4, rounding="nearest"), iterations=9).cost == 12.8284


@pytest.mark.parametrize(
    ("form", "values"),
    [
        ("LOWER_ROW", "1 2 3"),
        ("UPPER_ROW", "1\n2 3"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 3 0"),
    ],
)
def test_triangular_matrices_are_unfolded(read, form, values):
    text = MATRIX.replace("FULL_MATRIX", form).replace("0 1 2\n1 0 3\n2 3 0", values)
    assert content(read(text)) == content(read(MATRIX))


def test_home_care_maps_to_linked_visits_with_soft_ends(read):
    problem = read(HOMECARE)
    assert problem.visits[:2] == (
        Visit("p1/wash", 1, service=7, skill="wash", windows=[(0, None)], due=5),
        Visit("p1/lift", 1, service=2, skill="lift", windows=[(0, None)], due=5),
    )
    assert problem.links == (
        Link("p1/wash", "p1/lift", 8, 9, "different"),
        Link("p2/lift", "p2/lift#2", 0, 0, "different"),
    )
    assert solve(problem, iterations=200).cost == (24 + 6 + 6) / 3


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", " \r\n\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: "\n" + text.replace("  ", "\t").rstrip(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, name, saved):
    assert content(read(saved(SAMPLES[name]))) == content(read(SAMPLES[name]))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("solomon", "50      2\n", "5", "line 11: expected 7 numbers"),
        ("solomon", "    2      1 ", "    1      1 ", "line 11: the customer number 1 comes twice"),
        ("solomon", "10     20", "20     10", "line 10: .*reversed"),
        ("solomon", "3      4", "nan    4", "line 10: 'nan' is not a number"),
        ("solomon", "3      4", "3,5    4", "line 10: .*write decimals with a point"),
        ("solomon", "DEMAND  READY TIME", "READY TIME  DEMAND", "line 8: expected the columns"),
        ("vrplib", "DEPOT_SECTION", "BACKHAUL_SECTION\n2\nDEPOT_SECTION", "line 20: BACKHAUL_SECTION needs a TYPE"),
        ("vrplib", "VRPTW", "OVRP", "line 2: TYPE 'OVRP' is not supported"),
        ("vrplib", "EUC_2D", "XRAY1", "line 7: EDGE_WEIGHT_TYPE 'XRAY1' is not supported"),
        ("vrplib", "CAPACITY", "CAPACTY", "line 5: CAPACTY is not supported"),
        ("vrplib", "VEHICLES : 2", "DISTANCE : 9", "line 4: DISTANCE with time windows"),
        ("vrplib", "DIMENSION : 3", "DIMENSION : 99999", "line 8: .* has 3 rows, but 99999 are announced"),
        ("vrplib", "DIMENSION : 3", "DIMENSION : 999999999", "line 3: .* more than the limit of 200000"),
        ("vrplib", "3 5\n", "2 5\n", "line 15: the id 2 comes twice"),
        ("matrix", "1 0 3\n2", "1 0\n3 2", "line 7: this row of the matrix has 2 values"),
        ("matrix", "1 0 3", "1 0 -3", "line 7: a distance must not be negative"),
        ("belhaiza", "4 1 2 1", "4 1 3 1", "line 1: 3 customers are announced, but 2 are listed"),
        ("belhaiza", "1 1 1 0 50", "1 1 2 0 50", "line 5: expected id, x, y"),
        ("care", '"id": "c2"', '"id": "c2", "working_shift": [0, 9]', r"caregivers\[1\]: the key 'working_shift'"),
        ("care", '"id": "p2"', '"id": "p1"', r"patients\[1\]: the id 'p1' comes twice"),
        ("care", "[3, 0, 3]", "[3, 0]", r"distances\[1\] has 2 values, but must have 3"),
        ("care", "[3, 0, 3]", "[3, NaN, 3]", r"distances\[1\]\[1\] must be a finite number"),
        ("care", "[3, 0, 3]", '[3, "0", 3]', r"distances\[1\]\[1\] must be a number"),
        ("own", '"capacity"', '"capacty"', r"vehicles\[0\]: .*did you mean 'capacity'"),
        ("own", '"id": "hob"', '"id": "oven"', r"visits\[3\]: the id 'oven' comes twice"),
        ("own", '"location": 9', '"location": 10', "visit 'survey': there is no location 10"),
        ("own", '"service": 50', '"service": -1', r"visits\[1\]: .*service must be at least 0"),
        ("own", '"service": 50', '"service": 1e15', "too large for 0 decimals"),
        ("own", "[[660, 760]]", "[660, 760]", r"visits\[12\]: .*windows\[0\] must be a list"),
        ("own", '["fit"]', '"fit"', r"vehicles\[1\]: .*skills must be a list"),
        ("own", '"second": "fit hob"', '"second": "ghost"', r"links\[1\]: there is no visit 'ghost'"),
        ("own2", '"delivery": "clinic"', '"delivery": "ghost"', r"shipments\[0\]: there is no visit 'ghost'"),
        ("own2", '"delivery": "clinic"', '"delivery": "home"', r"shipments\[0\]: .*two different visits"),
        ("own2", "45}", '45}, {"pickup": "parcel", "delivery": "home"}', r"shipments\[1\]: .*'home' is part of"),
        ("own2", "[0, 1]", "[0, 1, 2]", "the shipment from 'home' has 3 dimensions, but .* 'van' has 2"),
        ("own2", "[5, 0]", "5", "the pickup of visit 'parcel' has 1 dimension, but"),
        ("own2", '"max_ride": 45', '"max_ride": -1', "max_ride must be at least 0"),
        ("darp", "2 4 90", "2 6 90", "line 1: 6 nodes are announced, but 4 are listed"),
        ("darp", "2 -2 40", "2 -3 40", "line 4: the load of 2 is not what line 6 delivers"),
        ("lilim", "2  1  0\n", "2  2  0\n", "line 3: the other end of this shipment, on line 5, does not name it"),
        ("lilim", "4  5  5  -2  40  60  2  2  0\n", "", "line 4: .*is it cut short"),
        ("sartori", "7 2 0\nEOF\n", "", "line 10: EDGES has 2 rows, but SIZE announces 3"),
        ("sartori", "5 0 3", "5 0", "line 12: this row of the matrix has 2 values"),
        ("spd", "VRPSPD", "CVRP", "line 12: PICKUP_AND_DELIVERY_SECTION needs a TYPE"),
        ("own", "sdtn-vrp/1", "sdtn-vrp/9", "format is 'sdtn-vrp/9'"),
    ],
)
def test_a_broken_file_is_refused_with_its_name_and_the_place(read, name, old, new, message):
    assert old in SAMPLES[name]
    with pytest.raises(sdtn.FormatError, match=f"input: .*{message}"):
        read(SAMPLES[name].replace(old, new))


def test_a_belhaiza_row_with_a_spare_column_is_read_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 5"):
        assert content(read(BELHAIZA.replace("1 1 1 0 50", "1 1 1 1 0 50"))) == content(read(BELHAIZA))


@pytest.mark.filterwarnings("ignore:.*rounding to")
@pytest.mark.parametrize("seed", range(16))
def test_our_own_format_keeps_a_whole_problem(tmp_path, seed):
    problem = with_loads(random_problem(seed, 12), seed) if seed > 5 else random_problem(seed, 12)
    sdtn_vrp.write(problem, tmp_path / "p.json")
    assert content(sdtn_vrp.read(tmp_path / "p.json")) == content(problem)


@pytest.mark.parametrize(("name", "format"), [("s.json", None), ("s.sol", None), ("s.json", "homecare")])
def test_solutions_come_back_from_every_format(read, tmp_path, name, format):
    problem = read(HOMECARE)
    solution = solve(problem, iterations=200)
    sdtn_vrp.write_solution(solution, tmp_path / name, problem, format)
    again = sdtn_vrp.read_solution(tmp_path / name, problem)
    assert check(problem, again) == check(problem, solution)
    assert again == solution or (name, format) != ("s.json", None)


def test_route_k_of_a_sol_file_is_vehicle_k(read, tmp_path):
    fleet = "VEHICLES : 3\nVEHICLES_DEPOT_SECTION\n1 3\n2 3\n3 1\nDEPOT_SECTION\n3\n"
    problem = read(MATRIX.replace("DEPOT_SECTION\n", fleet))
    sdtn_vrp.write_solution(solve(problem, iterations=50), tmp_path / "s.sol", problem)
    assert (tmp_path / "s.sol").read_text() == "Route #1:\nRoute #2:\nRoute #3: 1\nCost 2\n"
    assert sdtn_vrp.read_solution(tmp_path / "s.sol", problem).routes[0].vehicle == "depot0"


def test_a_start_at_an_opening_that_was_cut_down_is_judged_by_the_earliest_schedule(read, tmp_path):
    problem = read(HOMECARE.replace("[30, 60]", "[29.999999999999996, 60]"))
    sdtn_vrp.write_solution(solve(problem, iterations=200), tmp_path / "s.json", problem, "homecare")
    text = (tmp_path / "s.json").read_text()
    (tmp_path / "s.json").write_text(text.replace('"arrival_time": 30', '"arrival_time": 29'))
    with pytest.warns(UserWarning, match="a whole unit early"):
        assert check(problem, sdtn_vrp.read_solution(tmp_path / "s.json", problem)).valid
    (tmp_path / "s.json").write_text(text.replace('"arrival_time": 30', '"arrival_time": 28'))
    assert not check(problem, sdtn_vrp.read_solution(tmp_path / "s.json", problem)).valid


def test_a_problem_takes_numpy_values_and_keeps_its_own_copy():
    matrix = np.array([[0, 4], [6, 0]], np.int32)
    visits = [Visit(np.int64(7), np.int64(1), service=np.float32(0.5), windows=np.array([[5.0, 9.0]]))]
    problem = Problem(distances=matrix, vehicles=[Vehicle("v", 0, 0)], visits=visits, weights=Weights(distance=2))
    matrix[:] = 0
    solution = solve(problem, iterations=5)
    assert (solution.cost, solution.routes[0].end, solution.routes[0].visits[0].id) == (20, 11.5, "7")


@pytest.mark.parametrize(
    ("make", "takes_null"),
    [
        (lambda: Vehicle("v", 0, 0, count=np.inf), True),
        (lambda: Vehicle("v", 0, 0, capacity=[1, np.inf]), True),
        (lambda: Visit("a", 1, windows=[(-np.inf, 5)]), True),
        (lambda: Link("a", "b", max_gap=np.inf), True),
        (lambda: Vehicle("v", 0, 0, fixed_cost=np.inf), False),
        (lambda: Visit("a", 1, service=np.inf), False),
    ],
)
def test_null_is_offered_for_infinity_only_where_it_is_taken(make, takes_null):
    with pytest.raises(ValueError, match="must be a finite number") as refusal:
        make()
    assert ("use null" in str(refusal.value)) == takes_null


def test_decimal_coordinates_do_not_round_down_through_float_error():
    problem = dataclasses.replace(
        on_a_line([Visit("a", 1)], decimals=1, rounding="down"), locations=[(0.1, 0), (0.3, 0)]
    )
    assert solve(problem, iterations=5).cost == 0.4


def mutated(text, rng):
    words = [
        "",
        "-1",
        "0",
        "1e999",
        "null",
        "[]",
        "{}",
        '"x"',
        "true",
        "\n",
        "9" * 30,
        "1.5",
        ":",
        "NaN",
        "\0",
        "[[1]]",
    ]
    pieces = text.replace(",", " ,").replace("]", " ]").replace("}", " }").replace("[", "[ ").split(" ")
    for _ in range(rng.randint(1, 2)):
        pieces[rng.randrange(len(pieces))] = rng.choice([*words, rng.choice(pieces)])
    return " ".join(pieces)[: rng.choice([None, None, None, rng.randrange(len(text))])]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_refused_or_solved_but_never_crashes(read, name, rounds=300):
    rng, refused = random.Random(name), 0
    for _ in range(rounds):
        try:
            problem = read(mutated(SAMPLES[name], rng))
        except sdtn.FormatError:
            refused += 1
        else:
            assert check(problem, solve(problem, iterations=5)).faults == []
    assert refused > rounds / 2


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("format", ["json", "sol", "homecare"])
def test_a_damaged_solution_is_refused_or_judged_but_never_crashes(read, tmp_path, format, rounds=300):
    problem, rng, rejected = read(HOMECARE), random.Random(format), 0
    sdtn_vrp.write_solution(solve(problem, iterations=50), tmp_path / "s", problem, format)
    text = " ".join((tmp_path / "s").read_text().split("  "))
    for _ in range(rounds):
        (tmp_path / "s").write_text(mutated(text, rng))
        try:
            rejected += not check(problem, sdtn_vrp.read_solution(tmp_path / "s", problem)).valid
        except sdtn.FormatError:
            rejected += 1
    assert rejected > rounds / 2


@pytest.mark.parametrize("line", [":", " : :", "17"])
def test_a_stray_line_after_the_routes_is_named(read, tmp_path, line):
    (tmp_path / "s").write_text(f"Route #1: 1 2\n{line}\n")
    with pytest.raises(sdtn.FormatError, match="line 2: expected 'Route #k"):
        sdtn_vrp.read_solution(tmp_path / "s", read(SOLOMON))


@pytest.mark.filterwarnings("ignore:.*a whole unit early")
def test_every_published_solution_has_its_published_cost(data):
    care = {"CPLEX_HCSRP_10_2": 246.627, "CPLEX_HCSRP_50_1": 943.728, "VNS_HCSRP_100_1": 1255.93, "003-rome": 365.667}
    folders = ("solomon", "homberger", "multidepot", "homecare", "vrplib")
    paths = [path for folder in folders for kind in ("*.sol", "*.best.json") for path in (data / folder).glob(kind)]
    assert paths
    for path in (path for path in paths if path.stem not in DIALECTS):
        stem = path.name.removesuffix(".sol").removesuffix(".best.json")
        problem = sdtn_vrp.read(next(p for p in path.parent.glob(f"{stem}.*") if p != path))
        verdict = check(problem, sdtn_vrp.read_solution(path, problem))
        assert verdict.faults == [], path.name
        if path.suffix == ".sol":
            stated = float(path.read_text().split()[-1]) / (1000 if path.parent.name == "multidepot" else 1)
            assert verdict.cost == pytest.approx(stated, abs=0.005, rel=5e-6), path.name
        for cost in (cost for key, cost in care.items() if key in stem):
            assert verdict.cost == pytest.approx(cost, abs=0.005), path.name


def test_published_instances_read_as_the_vrplib_package_reads_them(data):
    vrplib = pytest.importorskip("vrplib")
    for path in [*data.glob("*/*.vrp"), *data.glob("vrplib/*.vrptw"), *data.glob("vrplib/*.txt")]:
        if path.stem in DIALECTS:
            continue
        theirs, ours = vrplib.read_instance(path), sdtn_vrp.read(path)
        places = [visit.location for visit in ours.visits]
        assert [visit.demand for visit in ours.visits] == theirs["demand"][places].tolist()
        if ours.distances is not None:
            assert np.array_equal(ours.distances, theirs["edge_weight"])
        if "time_window" in theirs:
            assert [list(visit.windows[0]) for visit in ours.visits] == theirs["time_window"][places].tolist()
    with pytest.raises(sdtn.FormatError, match="BACKHAUL_SECTION"):
        sdtn_vrp.read(data / "vrplib" / "BHR101A.vrpbtw")


def test_the_solution_file_has_the_documented_shape(tmp_path):
    problem = on_a_line([Visit("a", 1, windows=[(60, 70.5)])])
    sdtn_vrp.write_solution(solve(problem, iterations=5), tmp_path / "s.json", problem)
    route = {"vehicle": "van", "start": 50, "end": 70, "visits": [{"id": "a", "start": 60, "latest": 70.5}]}
    expected = {"format": "sdtn-vrp-solution/1", "cost": 20, "unassigned": [], "routes": [route]}
    assert json.loads((tmp_path / "s.json").read_text()) == expected


def test_an_accent_matches_whichever_way_it_is_stored():
    vehicle = sdtn_vrp.Vehicle("van", 0, 0, skills=["r\u00e9parer"])
    assert sdtn_vrp.Visit("a", 0, skill="re\u0301parer").skill in vehicle.skills


def test_the_solutions_that_we_keep_are_valid_and_beat_the_published_ones(data):
    kept = sorted((Path(__file__).parents[2] / "bench/solutions").glob("[!i]*"))
    kept += (Path(__file__).parents[2] / "bench/solutions").glob("instance*")  # test_unified.py has those named i-*.
    assert kept
    for path in kept:
        theirs, source = sorted(data.glob(f"*/{path.stem}.*"))  # .best.json and .json, or .sol and .txt
        problem = sdtn_vrp.read(source)
        with warnings.catch_warnings(action="ignore"):
            published = sdtn_vrp.read_solution(theirs, problem)
        verdict = sdtn_vrp.check(problem, solution := sdtn_vrp.read_solution(path, problem))
        assert (verdict.faults, solution.unassigned) == ([], ()), path.name
        saved = (len(published.routes) - len(solution.routes)) * problem.fewest_vehicles
        assert (-saved, verdict.cost) < (0, sdtn_vrp.check(problem, published).cost)
