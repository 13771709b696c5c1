"""Clock times beside dates, and the zones in which times are shown."""

import dataclasses
import datetime
import json
import pickle

import pytest

import sdtn_vrp
from problems import CASES, case, on_a_line, solved, with_initial
from sdtn_vrp import Break, Lock, Reload, Vehicle, Visit
from sdtn_vrp._cli import main

MONDAY = ("2027-01-04T07:00+01:00", "2027-01-04T17:00+01:00")
TUESDAY = ("2027-01-05T07:00+01:00", "2027-01-05T17:00+01:00")
MONDAY_IN_UTC = ("2027-01-04T07:00Z", "2027-01-04T17:00Z")
NIGHT = ("2027-01-04T22:00+01:00", "2027-01-05T06:00+01:00")


def minutes(date):
    return datetime.datetime.fromisoformat(date).timestamp() / 60


def dated(visits, *shifts, van=None, **options):
    """Returns a problem in minutes with one vehicle for each shift."""
    vehicles = [Vehicle(f"van {k}", 0, 0, shift=shift, **van or {}) for k, shift in enumerate(shifts)]
    return on_a_line(visits, vehicles, time_unit="minutes", **options)


def test_lunch_is_taken_on_the_day_of_the_shift_and_in_its_zone():
    (route,) = solved(case("dated-lunch")).routes
    assert minutes("2027-01-04T11:30+01:00") <= route.breaks[0].start <= minutes("2027-01-04T13:30+01:00")


def test_a_due_time_is_on_the_day_of_the_window():
    assert solved(case("dated-due")).cost == 20


def test_traffic_is_on_the_problems_one_day():
    (route,) = solved(case("dated-traffic")).routes
    assert route.end - route.start == 80


def test_now_is_on_the_problems_one_day():
    problem, initial = with_initial("dated-now")
    plan = sdtn_vrp.Plan(problem, initial, now="08:25")
    assert (plan.is_locked("job/2"), plan.solution().now) == (True, 60 * minutes("2026-12-25T08:25Z"))


def test_each_record_takes_its_own_day_and_zone_where_the_problem_has_several():
    lunch = Break("lunch", "00:30", windows=[("12:00", "13:00")])
    visits = [Visit("a", 1, windows=[TUESDAY], due="09:00", wanted_from="08:00", release="07:30", service="00:10")]
    problem = dated(visits, MONDAY, MONDAY_IN_UTC, TUESDAY, van={"breaks": [lunch], "max_duration": "08:00"})
    noons = ["2027-01-04T12:00+01:00", "2027-01-04T12:00Z", "2027-01-05T12:00+01:00"]
    assert [vehicle.breaks[0].windows[0][0] for vehicle in problem.vehicles] == list(map(minutes, noons))
    visit, midnight = problem.visits[0], minutes("2027-01-05T00:00+01:00")
    assert (visit.due - midnight, visit.wanted_from - midnight, visit.release - midnight) == (540, 480, 450)
    assert (visit.service, problem.vehicles[0].max_duration, problem.vehicles[0].breaks[0].duration) == (10, 480, 30)


def test_windows_locks_and_reloads_take_the_problems_one_day():
    van = {"locked": [Lock("a", "08:10")], "reloads": ["yard"]}
    yard = Reload("yard", 0, windows=[("09:00", "10:00")])
    problem = dated([Visit("a", 1, windows=[("08:00", "09:00")])], MONDAY, van=van, reloads=[yard])
    times = problem.visits[0].windows[0][0], problem.vehicles[0].locked[0].start, problem.reloads[0].windows[0][0]
    assert [time - minutes("2027-01-04T00:00+01:00") for time in times] == [480, 490, 540]


@pytest.mark.parametrize(
    ("window", "opening"),
    [
        (("02:00", "03:00"), "2027-01-05T02:00+01:00"),
        (("26:00", "27:00"), "2027-01-05T02:00+01:00"),
        (("23:00", "23:30"), "2027-01-04T23:00+01:00"),
    ],
)
def test_a_break_of_a_dated_night_shift_lies_in_that_night(window, opening):
    problem = dated([], NIGHT, van={"breaks": [Break("meal", 30, windows=[window])]})
    assert problem.vehicles[0].breaks[0].windows[0][0] == minutes(opening)


@pytest.mark.parametrize(
    ("shifts", "cause"), [((MONDAY, TUESDAY), "several days"), ((MONDAY, MONDAY_IN_UTC), r"zones \+01:00 and UTC")]
)
def test_a_clock_time_that_could_mean_two_times_is_refused_with_its_place(shifts, cause):
    with pytest.raises(ValueError, match=rf"visits\[1\]: due: the clock time '09:00' is ambiguous.*{cause}"):
        dated([Visit("a", 1), Visit("b", 1, due="09:00")], *shifts)
    with pytest.raises(ValueError, match=f"traffic.from: .* is ambiguous.*{cause}"):
        dated([], *shifts, traffic={"from": ["00:00", "08:00"], "speeds": [[1, 0.5]]})
    with pytest.raises(ValueError, match=f"now: .* is ambiguous.*{cause}"):
        sdtn_vrp.solve(dated([], *shifts), initial=sdtn_vrp.Solution([]), now="09:00")


def test_a_length_of_time_cannot_be_a_date():
    with pytest.raises(ValueError, match=r"visits\[0\]: service: this is a length of time"):
        dated([Visit("a", 1, service=MONDAY[0])], MONDAY)


def test_a_date_without_a_zone_beside_zoned_dates_gets_a_warning():
    words = r"'2027-01-04T09:00' names no zone.*add \+01:00"
    with pytest.warns(UserWarning, match=words):
        sdtn_vrp.Plan(dated([], MONDAY), sdtn_vrp.Solution([]), now="2027-01-04T09:00")
    with pytest.warns(UserWarning, match=words):
        dated([Visit("a", 1, due="2027-01-04T09:00")], MONDAY)


def test_now_takes_the_day_of_a_problem_whose_only_date_is_a_closing():
    plan = sdtn_vrp.Plan(dated([], (0, MONDAY[1])), sdtn_vrp.Solution([]), now="09:00")
    assert plan.solution().now == minutes("2027-01-04T09:00+01:00")


def test_traffic_of_one_day_is_refused_for_a_night_that_has_two():
    def traffic(*times):
        return {"from": times, "speeds": [[1, 0.5, 1]]}

    with pytest.raises(ValueError, match=r"traffic\.from: .* is ambiguous"):
        dated([], NIGHT, traffic=traffic("00:00", "07:00", "18:00"))
    starts = dated([], NIGHT, traffic=traffic("18:00", "24:00", "31:00")).traffic.from_
    assert starts[-1] == minutes("2027-01-05T07:00+01:00")


def test_a_break_that_misses_a_night_shift_by_a_day_gets_a_warning():
    with pytest.warns(UserWarning, match="opens at 02:00, which is before the shift starts at 22:00.*write 26:00"):
        case("night-lunch")


def test_times_are_shown_in_the_zone_that_the_file_names(capsys):
    main(["solve", str(CASES / "local-time.json"), "--iterations", "10"])
    report = capsys.readouterr().out
    assert ("09:00..10:00" in report, "+02:00" in report, "07:00" in report) == (True, True, False)
    solution = solved(case("local-time"))
    assert solution.table()[0]["clock"] == "2026-06-01 09:00"
    assert "can't start before 2026-06-01 19:00" in solution.reasons["late"]


def test_times_in_utc_say_so(capsys):
    main(["solve", str(CASES / "dated-traffic.json"), "--iterations", "10"])
    assert "UTC" in capsys.readouterr().out
    assert solved(case("dated-traffic")).table()[0]["clock"].endswith(" UTC")


def test_the_zone_outlives_a_file_a_pickle_and_a_change(tmp_path):
    problem = case("local-time")
    sdtn_vrp.write(problem, tmp_path / "day.json")
    assert json.loads((tmp_path / "day.json").read_text())["vehicles"][0]["shift"][0] == "2026-06-01T08:00:00+02:00"
    twins = [sdtn_vrp.read(tmp_path / "day.json"), pickle.loads(pickle.dumps(problem))]
    for twin in (*twins, dataclasses.replace(problem, name="other")):
        assert (twin.visits, twin.vehicles) == (problem.visits, problem.vehicles)
        assert solved(twin).table()[0]["clock"] == "2026-06-01 09:00"
