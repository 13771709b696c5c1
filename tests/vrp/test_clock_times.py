"""Times written as on a clock."""

import dataclasses
import json
import pickle

import pytest

import sdtn_vrp
from problems import KITCHENS, on_a_line
from sdtn_vrp import Break, Link, Lock, Rest, Vehicle, Visit, solve
from sdtn_vrp._cli import main


def report(path, capsys, *options):
    main(["solve", str(path), "--iterations", "200", *options])
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        ("08:30", "minutes", 510),
        ("8:30", "hours", 8.5),
        ("08:30:15", "seconds", 30615),
        ("08:30:15", "minutes", 510.25),
        ("25:00", "minutes", 1500),
        ("2026-01-05T08:00:00+01:00", "seconds", 1767596400),
    ],
)
def test_a_clock_time_is_a_number_in_the_problems_unit(text, unit, number):
    assert on_a_line([Visit("a", 1, due=text)], time_unit=unit).visits[0].due == number


def test_every_kind_of_time_may_be_a_clock_time():
    def day(time):
        pause = Break("lunch", time(30), windows=[(time(690), time(810))], after=(time(60), None))
        van = Vehicle("van", 0, 0, shift=(time(480), time(1020)), max_duration=time(500), breaks=[pause])
        van = dataclasses.replace(van, rest=Rest(time(270), time(45)), locked=[Lock("a", time(540))])
        first = Visit("a", 1, service=time(15), windows=[(time(500), time(600)), (time(900), None)], due=time(550))
        second = Visit("b", 2, wanted_from=time(600), earliness_cost=1, release=time(485), setup=time(5))
        return on_a_line([first, second], [van], [Link("a", "b", time(20), time(200))], time_unit="minutes")

    numbers, clocks = day(lambda minutes: minutes), day(lambda minutes: f"{minutes // 60}:{minutes % 60:02}")
    assert (clocks.vehicles, clocks.visits, clocks.links) == (numbers.vehicles, numbers.visits, numbers.links)


@pytest.mark.parametrize(
    "text", ["8", "8:3", "08:60", "08:30:60", "-1:00", "8.30", "8:30 pm", "noon", "", "2026-01-05"]
)
def test_what_is_no_clock_time_is_refused_with_its_place(text, read):
    stored = json.loads(KITCHENS.read_text()) | {"time_unit": "minutes"}
    stored["visits"][2]["due"] = text
    with pytest.raises(ValueError, match=r"input: .*(chairs|visits\[2\]).*due"):
        read(json.dumps(stored))


def test_clock_times_need_a_unit_and_are_held_to_their_order():
    with pytest.raises(ValueError, match="'08:30' needs a time_unit"):
        on_a_line([Visit("a", 1, due="08:30")])
    with pytest.raises(ValueError, match="time_unit"):
        on_a_line([], time_unit="days")
    with pytest.raises(ValueError, match="window"):
        on_a_line([Visit("a", 1, windows=[("22:00", "06:00")])], time_unit="minutes")


def test_the_unit_is_stored_and_solutions_keep_numbers(tmp_path):
    problem = on_a_line([Visit("a", 1, windows=[("08:30", "09:00")])], time_unit="minutes")
    sdtn_vrp.write(problem, tmp_path / "day.json")
    sdtn_vrp.write_solution(solve(problem, iterations=1), tmp_path / "out.json", problem)
    assert sdtn_vrp.read(tmp_path / "day.json").time_unit == pickle.loads(pickle.dumps(problem)).time_unit == "minutes"
    assert json.loads((tmp_path / "out.json").read_text())["routes"][0]["visits"][0]["start"] == 510


def test_the_report_the_reasons_and_the_picture_show_clock_times(tmp_path, capsys):
    visits = [Visit("a", 1, windows=[("11:53", "25:00")]), Visit("b", 5, windows=[("07:00", "08:10")])]
    sdtn_vrp.write(
        on_a_line(visits, [Vehicle("van", 0, 0, shift=("08:00", None))], time_unit="minutes"), tmp_path / "day.json"
    )
    text = report(tmp_path / "day.json", capsys, "--plot", str(tmp_path / "day.svg"))
    assert [
        words for words in ("leaves at 11:43", "11:53..25:00", "starts at 08:00", "by 08:10") if words not in text
    ] == []
    assert not any(number in text for number in ("713", "480", "490"))
    assert ">11:50<" in (tmp_path / "day.svg").read_text()


def test_now_may_be_a_clock_time(tmp_path, capsys):
    (day := tmp_path / "day.json").write_text(json.dumps(json.loads(KITCHENS.read_text()) | {"time_unit": "minutes"}))
    report(day, capsys, "--out", out := str(tmp_path / "out.json"))
    text = report(day, capsys, "--initial", out, "--now", "10:30")
    assert text == report(day, capsys, "--initial", out, "--now", "630")
    assert "has started" in text


def test_vrooms_timestamps_show_as_dates_and_a_stop_repeats_none_of_its_route(tmp_path, capsys):
    monday, day = 1767600000, 86400
    jobs = [{"id": k, "location_index": 1, "time_windows": [[monday + k * day + 900] * 2]} for k in (0, 1)]
    stored = {"vehicles": [{"id": 1, "start_index": 0, "end_index": 0}], "jobs": jobs}
    (tmp_path / "day.json").write_text(json.dumps(stored | {"matrices": {"car": {"durations": [[0, 600], [600, 0]]}}}))
    heading, _, first, second, _ = report(tmp_path / "day.json", capsys).splitlines()
    assert "leaves at 2026-01-05 08:05 and returns at 2026-01-06 08:25" in heading
    assert first.split()[:2] == ["job/0", "08:15"]
    assert second.split()[:3] == ["job/1", "2026-01-06", "08:15"]
