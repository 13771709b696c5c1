"""Matrices from an OSRM server, for which a stand-in answers."""

import base64
import itertools
import json
import time

import numpy as np
import pytest

import sdtn_vrp
from osrm_stand_in import ANSWERS, MONACO, PARIS, SWAPPED, nearest, serving
from sdtn_vrp import Problem, Vehicle, Visit, check, solve, with_roads
from sdtn_vrp._cli import main

SECONDS, METRES = (np.array(ANSWERS[key])[:8, :8] for key in ("durations", "distances"))


@pytest.fixture(autouse=True)
def without_pauses(monkeypatch):
    monkeypatch.setattr("sdtn_vrp._roads.osrm._PAUSES", (0, 0))


def day(places=MONACO, vehicles=None, time_unit="minutes"):
    visits = [Visit(f"stop {k}", k) for k in range(1, len(places))]
    vehicles = vehicles or [Vehicle("van", 0, 0)]
    return Problem(locations=places, coordinates="lonlat", time_unit=time_unit, vehicles=vehicles, visits=visits)


def vroom_file(folder, **vehicle):
    jobs = [{"id": k, "location": MONACO[k]} for k in range(1, 5)]
    vehicles = [{"id": 1, "start": MONACO[0], "end": MONACO[0], **vehicle}]
    (folder / "vroom.json").write_text(json.dumps({"vehicles": vehicles, "jobs": jobs}))
    return str(folder / "vroom.json")


@pytest.mark.parametrize(("unit", "seconds"), [("seconds", 1), ("minutes", 60), ("hours", 3600)])
def test_roads_come_in_km_and_in_the_problems_unit_of_time(unit, seconds):
    with serving() as server:
        problem = with_roads(day(time_unit=unit), server.url)
    assert np.allclose(problem.distances, METRES / 1000)
    assert np.allclose(problem.durations, SECONDS / seconds, atol=1e-6)
    assert len(server.requests) == 1


@pytest.mark.parametrize(("limit", "count"), [(100, 130), (30, 130), (3, 11), (1, 4)])
def test_each_pair_is_asked_once_in_blocks_that_the_server_takes(limit, count):
    places = [(MONACO[k % 8][0] + k // 8 * 1e-5, MONACO[k % 8][1]) for k in range(count)]
    progress, rows = [], [nearest(place) for place in places * 2]
    with serving(limit=limit) as server:
        problem = with_roads(
            day(places * 2, time_unit="seconds"), server.url, callback=lambda *own: progress.append(own)
        )
    assert np.allclose(problem.durations, SECONDS[np.ix_(rows, rows)])
    assert len(server.pairs) == len(set(server.pairs)) == count**2
    assert progress == sorted(set(progress))
    assert progress[-1] == (count**2, count**2)


def test_null_is_no_road():
    closed = [(k, 3) for k in range(8) if k != 3]
    with serving(closed=[*closed, (0, 1)]) as server:
        problem = with_roads(day(), server.url)
    solution = solve(problem, iterations=200)
    assert (solution.unassigned, check(problem, solution).valid) == (("stop 3",), True)
    assert solution.routes[0].visits[0].id != "stop 1"


def test_a_place_that_was_moved_far_is_named_and_swapped_coordinates_are_suggested():
    with serving() as server, pytest.warns(UserWarning) as caught:
        with_roads(day([*MONACO, PARIS, SWAPPED]), server.url)
    paris, swapped = (str(own.message) for own in caught)
    assert 'visit "stop 8"' in paris and "swapped" not in paris
    assert 'visit "stop 9"' in swapped and "swapped" in swapped


def trickle(handler):
    handler.reply(200, b"{", length=999)
    for _ in range(20):
        time.sleep(0.05)
        handler.wfile.write(b" ")


def answer(**keys):
    return lambda handler: handler.reply(200, json.dumps(handler.server.table(handler.path)[1] | keys).encode())


@pytest.mark.parametrize(
    ("mishap", "tries", "words"),
    [
        (lambda handler: handler.reply(503, b"busy"), 3, "HTTP status 503, on each of 3 tries"),
        (lambda handler: handler.reply(200, b'{"code"', length=99), 3, "breaks off its answer"),
        (lambda handler: handler.wfile.write(b"SSH-2.0\r\n"), 3, "can't be reached"),
        (lambda handler: time.sleep(1), 3, "no answer within 0.3 s"),
        (trickle, 3, "no answer within 0.3 s"),
        (lambda handler: handler.reply(200, b"<html>Welcome"), 1, "does not answer as OSRM does.*Welcome"),
        (lambda handler: handler.reply(302, b"", Location=handler.path), 1, "HTTP status 302"),
        (lambda handler: handler.reply(400, json.dumps(ANSWERS["invalid"]).encode()), 1, "Coordinates are invalid"),
        (lambda handler: handler.reply(414, b""), 4, "even a table of two places"),
        (answer(durations=[[0, 1]]), 1, "without the durations of 8 by 8"),
        (answer(distances="far"), 1, "without the distances"),
        (answer(sources=[None] * 8), 1, "without the sources"),
    ],
)
def test_a_server_that_fails_gives_a_clear_error_after_a_few_tries(mishap, tries, words):
    with serving(mishaps=[mishap] * 9) as server, pytest.raises(ConnectionError, match=f"{server.url} .*{words}"):
        with_roads(day(), server.url, timeout=0.3 if "0.3" in words else 20)
    assert len(server.requests) == tries


def test_a_failure_that_passes_is_tried_again():
    with serving(mishaps=[lambda handler: handler.reply(429, b"")] * 2) as server:
        assert np.allclose(with_roads(day(), server.url).distances, METRES / 1000)


def test_a_password_is_sent_and_never_shown():
    with serving(mishaps=[lambda handler: handler.reply(401, b"")]) as server, pytest.raises(ConnectionError) as caught:
        with_roads(day(), server.url.replace("//", "//me:s%40fe@"))
    assert server.requests[0].headers["Authorization"] == f"Basic {base64.b64encode(b'me:s@fe').decode()}"
    assert "fe@" not in str(caught.value)


def test_what_cannot_have_roads_is_refused_before_any_request():
    plane = Problem(locations=[(0, 0), (300, 400)], vehicles=[Vehicle("van", 0, 0)], visits=[], time_unit="minutes")
    with serving() as server:
        for problem, url, words in [
            (plane, server.url, "longitude"),
            (day(time_unit=None), server.url, "time_unit"),
            (day(), server.url.replace("http", "ftp"), "no address"),
            (day(), "", "no address"),
        ]:
            with pytest.raises(ValueError, match=words):
                with_roads(problem, url)
    assert server.requests == []


def test_each_profile_gets_the_roads_of_its_own_server(tmp_path):
    stored = {
        "format": "sdtn-vrp/3",
        "locations": MONACO,
        "coordinates": "lonlat",
        "time_unit": "seconds",
        "visits": [],
    }
    stored["vehicles"] = [{"id": "van", "start": 0, "end": 0}, {"id": "rider", "start": 0, "end": 0, "profile": "bike"}]
    (tmp_path / "day.json").write_text(json.dumps(stored))
    with serving() as cars, serving(slower=3) as bikes:
        problem = sdtn_vrp.read(tmp_path / "day.json", roads={None: cars.url, "bike": bikes.url})
    assert np.allclose(problem.durations, SECONDS)
    assert np.allclose(problem.profiles["bike"].durations, 3 * SECONDS)


@pytest.mark.parametrize("vehicle", [{}, {"profile": "truck"}])
def test_a_file_of_vrooms_keeps_metres_and_seconds(tmp_path, vehicle):
    tours = [(0, *order, 0) for order in itertools.permutations(range(1, 5))]
    totals = [
        [int(sum(np.floor(own[leg] + 0.5) for leg in itertools.pairwise(tour))) for own in (SECONDS, METRES)]
        for tour in tours
    ]
    with serving() as server:
        out = ["--out", str(tmp_path / "out.json"), "--out-format", "vroom"]
        assert main(["solve", vroom_file(tmp_path, **vehicle), "--roads", server.url, "--iterations", "200", *out]) == 0
    summary = json.loads((tmp_path / "out.json").read_text())["summary"]
    assert [summary["duration"], summary["distance"]] == min(totals)


def test_a_saved_problem_needs_no_server(tmp_path, capsys):
    saved, out, source = str(tmp_path / "saved.json"), str(tmp_path / "out.json"), vroom_file(tmp_path)
    with serving() as server:
        assert (
            main(["solve", source, "--roads", server.url, "--save-problem", saved, "--iterations", "99", "--out", out])
            == 0
        )
    assert main(["check", saved, out]) == 0


def test_the_command_names_a_server_that_fails_and_writes_nothing(tmp_path, capsys):
    source = vroom_file(tmp_path)
    with serving(mishaps=[lambda handler: handler.connection.close()] * 3) as server:
        assert main(["solve", source, "--roads", server.url, "--save-problem", str(tmp_path / "saved.json")]) == 2
        assert main(["solve", source, "--roads", f"bike={server.url}"]) == 2
    assert f"the roads server {server.url} can't be reached" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["vroom.json"]


def test_a_move_in_one_block_is_not_forgotten_for_a_later_one():
    def snap_far(handler):
        status, table = handler.server.table(handler.path)
        table["sources"] = [table["sources"][0] | {"distance": 5000}, *table["sources"][1:]]
        handler.reply(status, json.dumps(table).encode())

    def too_big(handler):
        handler.reply(414, b"")

    with serving(mishaps=[too_big, snap_far]) as server, pytest.warns(UserWarning, match="by 5000 m"):
        with_roads(day(), server.url)
    assert len(server.requests) > 3


def test_a_refusal_is_given_whole_and_names_the_visit():
    words = "Could not find a matching segment for coordinate 3"
    body = json.dumps({"code": "NoSegment", "message": words}).encode()
    with (
        serving(mishaps=[lambda handler: handler.reply(400, body)]) as server,
        pytest.raises(ConnectionError) as caught,
    ):
        with_roads(day(), server.url)
    third = server.requests[0].path.rpartition("/")[2].partition("?")[0].split(";")[3]
    assert words in str(caught.value)
    assert f'"stop {nearest(tuple(map(float, third.split(","))))}"' in str(caught.value)


@pytest.mark.parametrize(
    "url",
    [
        "htp://me:hunter2@HOST",
        "me:hunter2@HOST",
        "http//me:hunter2@HOST",
        "http:/me:hunter2@HOST",
        "http://me:hunter2/x@HOST",
        "http://me:hunter2@HOST:port",
        "HOST/?key=hunter2",
        "http://HOST&key=hunter2",
        "http://HOST/a b?key=hunter2",
    ],
)
def test_a_mistyped_address_is_shown_without_its_secrets(url, tmp_path, capsys):
    with serving(mishaps=[lambda handler: handler.reply(401, handler.path.encode())] * 2) as server:
        url = url.replace("HOST", server.url.removeprefix("http://"))
        with pytest.raises((ValueError, ConnectionError)) as caught:
            with_roads(day(), url)
        assert main(["solve", vroom_file(tmp_path), "--roads", url]) == 2
    assert "hunter2" not in str(caught.value) + capsys.readouterr().err


def test_a_wait_that_the_server_asks_for_is_kept_unless_it_is_long(monkeypatch):
    def busy(seconds):
        return lambda handler: handler.reply(429, b"", **{"Retry-After": seconds})

    monkeypatch.setattr("time.sleep", (waits := []).append)
    with serving(mishaps=[busy(7)]) as server:
        with_roads(day(), server.url)
    with serving(mishaps=[busy(3600)]) as server, pytest.raises(ConnectionError, match="a wait of 3600 s"):
        with_roads(day(), server.url)
    assert waits == [7]


def test_a_server_that_hangs_up_on_a_long_address_gets_smaller_blocks():
    def hang_up_if_long(handler):
        if len(handler.path) > 600:
            handler.connection.close()
        else:
            answer()(handler)

    places = [(x + k * 1e-5, y) for k in range(5) for x, y in MONACO]
    with serving(mishaps=[hang_up_if_long] * 99) as server:
        assert np.allclose(with_roads(day(places), server.url).distances, np.tile(METRES, (5, 5)) / 1000)


def test_roads_replace_the_speed_as_the_crow_flies_of_a_sheet(tmp_path):
    (tmp_path / "vehicles.csv").write_text(f"id,lon,lat,kmh\nvan,{MONACO[0][0]},{MONACO[0][1]},30\n")
    (tmp_path / "visits.csv").write_text(f"id,lon,lat\nshop,{MONACO[1][0]},{MONACO[1][1]}\n")
    with serving() as server:
        (route,) = solve(sdtn_vrp.read(tmp_path, roads=server.url), iterations=1).routes
    assert route.visits[0].start - route.start == pytest.approx(SECONDS[0, 1] / 60, abs=0.01)
