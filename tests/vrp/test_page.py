"""The page, in headless Chromium."""

import itertools
import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import sdtn_vrp
from problems import any_day, on_a_line
from sdtn_vrp import Link, Problem, Vehicle, Visit, solve

MARKUP = "</script><img src=x onerror=alert(1)><b>&amp;", "<a href='x'>%{x}</a>", "@@data@@ $x$ <!--"
SPOT = """([plot, id]) => {
  const { xaxis, yaxis } = (plot = document.getElementById(plot))._fullLayout, box = plot.getBoundingClientRect();
  const number = allStops.find((stop) => stop.id === id).number;
  const trace = plot.data.find((own) => own.customdata?.includes(number)), k = trace.customdata.indexOf(number);
  return [box.x + xaxis._offset + xaxis.l2p(trace.x[k]), box.y + yaxis._offset + yaxis.l2p(trace.y[k])];
}"""


@pytest.fixture(scope="module")
def browser():
    if not (program := os.environ.get("SDTN_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on the path; set SDTN_CHROMIUM to the program")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@pytest.fixture
def page_of(browser, tmp_path):
    """Offline. A request, an error or a dialog fails the test."""
    page, events = browser.new_page(offline=True, viewport={"width": 1400, "height": 800}), []
    for kind in ("request", "pageerror", "dialog"):
        page.on(kind, lambda event: getattr(event, "url", "").startswith("file:") or events.append(event))

    def page_of(problem, **options):
        sdtn_vrp.plot(problem, solve(problem, iterations=100, **options), tmp_path / "day.html")
        page.goto((tmp_path / "day.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield page_of
    page.close()
    assert events == []


def linked_day():
    visits = [
        Visit("drop", 1, service=10, demand=4, skill="a", windows=[("09:00", "09:30")]),
        Visit("fit", 2, service=30, skill="b"),
        Visit("survey", 4, service=10, skill="c", windows=[("10:00", "11:00")]),
        Visit("hoist", 5, skill="crane"),
    ]
    vehicles = [Vehicle(name, 0, 0, capacity=9, shift=("08:00", "12:00"), skills=[name]) for name in "abc"]
    return on_a_line(visits, vehicles, [Link("drop", "fit", 10, 20)], time_unit="minutes")


def facts(page, plot, name):
    page.mouse.move(0, 0)
    page.wait_for_selector("#facts", state="hidden")
    page.mouse.move(*page.evaluate(SPOT, [plot, name]))
    return page.wait_for_selector("#facts").inner_text()


def rows(page):
    return [text.partition(": ")[2] for text in page.locator("#timeline .ytick").all_text_contents()]


def test_pointing_at_a_stop_shows_its_facts_and_what_is_out_has_its_reason(page_of):
    page = page_of(linked_day())
    for plot in ("timeline", "map"):
        text = " ".join(facts(page, plot, "drop").split())
        for words in ("visit 09:00 to 09:10", "window 09:00 to 09:30", "slack 30 minutes", "load 0", "linked to fit"):
            assert words in text
    assert all(words in page.inner_text("#out") for words in ("hoist", "crane"))


def test_choosing_a_route_shows_it_with_those_that_it_is_linked_to(page_of):
    page = page_of(linked_day())
    assert sorted(rows(page)) == ["a", "b", "c"]
    page.select_option("#route", str(rows(page).index("b")))
    assert rows(page) == ["b", "a"]
    assert sorted(page.locator("#map .textpoint").all_text_contents()) == ["drop", "fit"]
    page.select_option("#route", "")
    facts(page, "map", "survey")
    page.mouse.click(*page.evaluate(SPOT, ["map", "survey"]))
    page.wait_for_function("() => chooser.value !== ''")
    assert rows(page) == ["c"]


def test_zooming_gives_finer_clock_times(page_of):
    page = page_of(linked_day())
    x, y = page.evaluate(SPOT, ["timeline", "drop"])
    page.mouse.move(x - 30, y + 25)
    page.mouse.down()
    page.mouse.move(x + 30, y + 25, steps=4)
    page.mouse.up()
    page.wait_for_selector("#timeline .xtick:has-text('09:04')")
    assert "10:00" not in page.locator("#timeline .xtick").all_text_contents()


def test_ids_that_look_like_markup_stay_text(page_of):
    visits = [Visit(name, k + 1, service=9) for k, name in enumerate(MARKUP)] + [
        Visit(f"out {MARKUP[0]}", 5, skill=MARKUP[1])
    ]
    page = page_of(on_a_line(visits, [Vehicle("<i>van</i>", 0, 0)], name=MARKUP[0]))
    assert all(name in facts(page, "timeline", name) for name in MARKUP)
    assert (rows(page), MARKUP[0] in page.inner_text("#out"), MARKUP[0] in page.title()) == (["<i>van</i>"], True, True)
    assert MARKUP[1] in page.locator("#map .textpoint").all_text_contents()
    assert page.locator("img, i, svg a").count() == 0


def test_days_of_any_kind_are_drawn(page_of):
    matrix = Problem(distances=[[0, 1], [1, 0]], vehicles=[Vehicle("van", 0, 0)], visits=[Visit("a", 1)])
    busy = sdtn_vrp.generate(40, rush=0.5, shipments=0.3, transfers=1)
    for problem in itertools.chain([matrix, on_a_line([]), busy], (any_day(seed, 8) for seed in range(2))):
        page = page_of(problem)
        assert page.is_visible("#timeline .main-svg")
        assert page.is_visible("#map") == (problem.locations is not None)


def test_each_resource_has_a_row(page_of):
    page = page_of(sdtn_vrp.read(Path(__file__).parents[2] / "docs/examples/log_trucks.json"))
    assert {"east loader", "north loader", "crane"} <= set(page.locator("#timeline .ytick text").all_text_contents())


def test_a_week_can_be_shown_by_day_and_by_driver(page_of):
    page = page_of(sdtn_vrp.read(Path(__file__).parents[2] / "docs/examples/care_week.json"))
    page.select_option("#driver", label="ben")
    assert rows(page) == ["ben/mon", "ben/tue", "ben/wed"]
    page.select_option("#day", label="day 2")
    assert rows(page) == ["ben/tue"]


def test_a_changed_stop_says_what_has_changed_and_the_axis_follows_summer_time(page_of, tmp_path):
    visit = Visit("night call", 1, service=10, windows=[("26:00", "28:30")])
    settings = {"time_unit": "minutes", "date": "2027-03-27", "timezone": "Europe/Brussels"}
    problem = on_a_line([visit], [Vehicle("van", 0, 0, shift=("22:00", "30:00"))], **settings)
    old = sdtn_vrp.Solution([sdtn_vrp.Route("van", [sdtn_vrp.Stop("night call", 23 * 60)])])
    page = page_of(problem, initial=old, time_change_cost=1)
    assert "moved" in facts(page, "timeline", "night call")
    ticks = " ".join(page.locator("#timeline .xtick").all_text_contents())
    assert ("03:0" in ticks, "01:5" in ticks, "02:0" in ticks) == (True, True, False)
