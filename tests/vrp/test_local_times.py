"""A problem's date and timezone, and the dates of vehicles and visits. Expected times come from zoneinfo alone."""

import dataclasses
import datetime
import pickle
import random
import zoneinfo

import pytest

import sdtn_vrp
from problems import on_a_line
from sdtn_vrp import Break, Vehicle, Visit, check, solve

ZONES = ["Europe/Brussels", "America/New_York", "Australia/Lord_Howe", "Asia/Kathmandu", "America/Santiago", "UTC"]
CHANGES = ["2027-03-13", "2027-03-27", "2027-04-03", "2027-09-04", "2027-10-02", "2027-10-30", "2027-11-06"]


def minutes(day, clock, zone):
    return datetime.datetime.fromisoformat(f"{day}T{clock}").replace(tzinfo=zoneinfo.ZoneInfo(zone)).timestamp() / 60


@pytest.mark.parametrize("seed", range(60))
def test_times_are_those_of_the_wall_clock_across_summer_time(seed, tmp_path):
    rng = random.Random(seed)
    zone, first = rng.choice(ZONES), datetime.date.fromisoformat(rng.choice(CHANGES))
    days, date = [str(first + datetime.timedelta(k)) for k in range(3)], first if seed % 2 else None
    day, opens = rng.choice(days), f"{rng.randint(7, 11):02}:15"
    van = Vehicle(
        "van", 0, 0, date=day, shift=("05:00", "18:00"), breaks=[Break("tea", 5, windows=[("15:00", "16:00")])]
    )
    visit = Visit("a", 1, dates=days, windows=[(opens, "12:00")])
    problem = on_a_line([visit], [van], time_unit="minutes", date=date, timezone=zone)
    origin = minutes(first, "00:00", zone) if date else 0

    def spans(days, *clocks):
        return [tuple(minutes(day, clock, zone) - origin for clock in clocks) for day in days]

    sdtn_vrp.write(problem, tmp_path / "day.json")
    copies = sdtn_vrp.read(tmp_path / "day.json"), dataclasses.replace(problem), pickle.loads(pickle.dumps(problem))
    for copy in (problem, *copies):
        assert list(copy.visits[0].windows) == spans(days, opens, "12:00")
        assert [copy.vehicles[0].shift] == spans([day], "05:00", "18:00")
        assert list(copy.vehicles[0].breaks[0].windows) == spans([day], "15:00", "16:00")
        solution = solve(copy, iterations=3)
        assert (solution.table()[0]["start_clock"], check(copy, solution).valid) == (f"{day} {opens}", True)


def test_a_night_shift_is_an_hour_longer_when_the_clocks_go_back_and_a_doubtful_time_names_its_zone():
    visit = Visit("a", 1, windows=[("2027-10-31T02:30+01:00", None)])
    settings = {"time_unit": "minutes", "date": "2027-10-30", "timezone": "Europe/Brussels"}
    problem = on_a_line([visit], [Vehicle("van", 0, 0, shift=("22:00", "30:00"))], **settings)
    assert problem.vehicles[0].shift == (22 * 60, 31 * 60)
    row = solve(problem, iterations=3, initial=sdtn_vrp.Solution([]), now="23:00").table()[0]
    assert (row["start"], row["clock"]) == (27.5 * 60, "2027-10-31 02:30 +01:00")


def test_a_visit_without_windows_has_the_whole_of_each_of_its_dates():
    visit = Visit("a", 1, dates=["2027-01-06", datetime.date(2027, 1, 4)])
    problem = on_a_line([visit], [Vehicle("van", 0, 0)], time_unit="hours", date="2027-01-04")
    assert list(problem.visits[0].windows) == [(0, 24), (48, 72)]


@pytest.mark.parametrize(
    ("visit", "settings", "message"),
    [
        ({}, {"date": "2027-01-04", "time_unit": None}, "needs a time_unit"),
        ({}, {"date": "04/01/2027"}, "date must be"),
        ({}, {"timezone": "Europe/Brusels"}, "Europe/Brussels"),
        ({}, {"timezone": "../../etc/passwd"}, "timezone"),
        ({"dates": ["2027-01-04", "2027-01-05"], "due": "9:00"}, {}, r"visits\[0\]: due: this time is ambiguous"),
        ({"windows": [("2027-01-04T08:00+01:00", None)]}, {"date": "2027-01-04"}, "need a timezone"),
    ],
)
def test_a_date_or_a_zone_that_makes_no_sense_is_refused(visit, settings, message):
    with pytest.raises(ValueError, match=message):
        on_a_line([Visit("a", 1, **visit)], [Vehicle("van", 0, 0)], **{"time_unit": "minutes"} | settings)
