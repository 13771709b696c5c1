"""The unified home-care format."""

import csv
import json
from pathlib import Path

import pytest

import sdtn_vrp
from problems import CASES
from sdtn_vrp import check, read_solution, solve

SMALL = CASES / "unified-small.json"
RECORDS = Path(__file__).parents[2] / "bench/solutions"


def entry(patient, service, start, end):
    return {"patient": patient, "service": service, "arrival_time": start, "departure_time": end}


def verdict_on(tmp_path, first_route, lift=(70, 90)):
    routes = {"c1": first_route, "c2": [entry("p1", "lift", *lift)]}
    document = {"routes": [{"caregiver_id": name, "locations": entries} for name, entries in routes.items()]}
    (tmp_path / "solution.json").write_text(json.dumps(document))
    problem = sdtn_vrp.read(SMALL)
    return check(problem, read_solution(tmp_path / "solution.json", problem))


WITH_LUNCH = [entry("p1", "wash", 70, 100), entry("p1", "lunch_break", 100, 130), entry("p2", "wash", 145, 185)]


def test_a_solution_costs_what_its_components_say(tmp_path):
    verdict = verdict_on(tmp_path, WITH_LUNCH)
    # c1 drives 40, waits 5, is 10 late for the second window, and is back 5 late. Of 205 it idles 205 - 40 - 70 - 30.
    assert (verdict.faults, verdict.costs) == (
        [],
        {"distance": 2 * 60, "lateness": 30, "max_lateness": 10, "waiting": 5, "late_returns": 20}
        | {"max_idle": 65, "cost_by_driver": 9, "prizes": 50},
    )


def test_a_missed_lunch_costs_its_weight(tmp_path):
    assert verdict_on(tmp_path, [WITH_LUNCH[0], entry("p2", "wash", 130, 170)]).costs["missed_breaks"] == 25


def test_what_their_validator_lets_pass_is_refused(tmp_path):
    assert not verdict_on(tmp_path, WITH_LUNCH, lift=(65, 85)).valid
    with pytest.raises(ValueError, match=r"routes\[1\].locations\[0\]: it lasts 25, but lift takes 20"):
        verdict_on(tmp_path, WITH_LUNCH, lift=(70, 95))


def test_a_written_solution_reads_back_at_its_cost(tmp_path):
    problem = sdtn_vrp.read(SMALL)
    solution = solve(problem, iterations=300)
    sdtn_vrp.write_solution(solution, tmp_path / "out.json", problem, "homecare")
    written, verdict = (
        json.loads((tmp_path / "out.json").read_text()),
        check(problem, read_solution(tmp_path / "out.json", problem)),
    )
    assert written["cost"] == {"objective": solution.cost, "violations": 0}
    assert (verdict.faults, verdict.cost, sum(written["cost_components"].values())) == ([], *[solution.cost] * 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"qualification": "HARD"', '"workload_balance": 3', "workload_balance: a weight for this is not supported"),
        ('"missed_lunch_break": 25', '"missed_lunch_break": "HARD"', "missed_lunch_break: a hard rule"),
        ('"departing_point": "office"', '"departing_point": "home"', r"caregivers\[0\]: there is no terminal point"),
        ('"distance_matrix_index": 3', '"distance_matrix_index": 4', r"patients\[2\].distance_matrix_index"),
        ('"end": 70', '"end": 50', r"patients\[0\].time_windows\[0\]: its end of 50"),
    ],
)
def test_a_bad_problem_is_refused_with_its_place(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(SMALL.read_text().replace(old, new))


def test_each_published_cost_is_reproduced_and_our_records_beat_them(data):
    with (data / "unified/best.csv").open() as file:
        published = {row["name"]: float(row["cost"]) for row in csv.DictReader(file)}
    for name, cost in published.items():
        problem = sdtn_vrp.read(data / f"unified/{name}.json.gz")
        verdict = check(problem, read_solution(data / f"unified/{name}.best.json.gz", problem))
        assert (name, verdict.faults, verdict.cost) == (name, [], cost)
        if (RECORDS / f"{name}.json").exists():
            record = check(problem, read_solution(RECORDS / f"{name}.json", problem))
            assert (name, record.faults, record.cost < cost) == (name, [], True)
