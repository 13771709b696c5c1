"""Problems from folders of CSV files and from workbooks, and the workbook of stops."""

import csv
import dataclasses
import datetime
import random
import warnings
from pathlib import Path

import openpyxl
import pytest

import sdtn
import sdtn_vrp
from sdtn_vrp import Break, Link, Loading, Problem, Resource, Rest, Shipment, Vehicle, Visit, read, solve
from sdtn_vrp._cli import main

EXAMPLE = Path(__file__).parents[2] / "docs/examples/orders"
VANS = "id,x,y,from,to\nvan,0,0,6:00,20:00\n"
CLEAN = "id,x,y,service,from,to\n007,1.5,2,10,08:30,13:00\nMüller,3,4.25,5,,\n"


def folder_of(tmp_path, encoding="utf-8", **sheets):
    (folder := tmp_path / "day").mkdir(exist_ok=True)
    for name, text in ({"visits": CLEAN, "vehicles": VANS} | sheets).items():
        (folder / f"{name}.csv").write_bytes(text.encode(encoding))
    return folder


def workbook_of(tmp_path, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(tmp_path / "day.xlsx")
    return tmp_path / "day.xlsx"


def content(problem):
    return problem.visits, problem.vehicles, problem.locations.tolist(), problem.time_unit


def clean_problem():
    visits = [Visit("007", 1, service=10, windows=[(510, 780)]), Visit("Müller", 2, service=5)]
    vehicles, places = [Vehicle("van", 0, 0, shift=(360, 1200))], [(0, 0), (1.5, 2), (3, 4.25)]
    return Problem(locations=places, vehicles=vehicles, visits=visits, time_unit="minutes")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "cp1252"),
        ("sep=|\n" + CLEAN.replace(",", "|"), "utf-8"),
        ("Orders, Monday,,,,\n\n,,,,,\n" + CLEAN.replace("\n", "\n\n"), "utf-8"),
        (CLEAN.replace("id,x,y,service,from,to", " ID ,X,Y,Service,FROM,To,,"), "utf-8"),
        (CLEAN.replace("08:30,13:00", "8:30 AM,1 pm"), "utf-8"),
        (CLEAN.replace("08:30,13:00", "8h30,13:00:00").replace(",10,", ",0:10,").replace(",5,", ",5 min,"), "utf-8"),
        (CLEAN.replace("007", '"=""007"""').replace("1.5", '"1,5"'), "utf-8"),
        (CLEAN.replace("from,to", "windows").replace("08:30,13:00", "8:30-13:00").replace(",,", ","), "utf-8"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, text, encoding):
    with warnings.catch_warnings(action="ignore"):
        assert content(read(folder_of(tmp_path, encoding, visits=text))) == content(clean_problem())


def test_a_workbook_has_its_own_times_and_shows_ids_with_zeros(tmp_path):
    header, times = ["ID", "X", "Y", "Service", "From", "To"], (datetime.time(8, 30), datetime.time(13))
    visits = [["Orders"], [], header, [7, 1.5, 2, datetime.timedelta(minutes=10), *times], ["Müller", 3, 4.25, 5]]
    path = workbook_of(tmp_path, Visits=visits, VEHICLES=list(csv.reader(VANS.splitlines())))
    workbook = openpyxl.load_workbook(path)
    workbook["Visits"]["A4"].number_format = "000"
    workbook.save(path)
    assert content(read(path)) == content(clean_problem())


def test_every_kind_of_column_gives_the_record_that_python_would(tmp_path):
    folder = folder_of(
        tmp_path,
        visits="id,x,y,demand,demand_2,skills,uses,cost_by_driver,from,to,from_2,to_2\n"
        "a,1,0,2,,lift; drive,dock,ann=0; *=10,1:00,2:00,3:00,\nb,2,0\nc,1,0\n",
        vehicles="id,x,y,end_x,end_y,end,count,capacity,capacity_2,driver,skills,overtime,break_duration,break_after,"
        "break_duration_2,break_from_2,loading_service,loading_uses,rest_after_driving,rest_duration\n"
        'v,0,0,2,0,,,9,4,ann,"lift,drive",8:00=0.5; 10:00=1,30,2:00-4:00,5,9:00,20,dock\n'
        "w,0,0,,,none,none,,,,,,,,,,,,4:30,45\n",
        links="first,second,max_gap,vehicles\na,b,0:30,different\n",
        shipments="pickup,delivery,load,load_2\nb,c,,1\n",
        resources="id,capacity\ndock,2\n",
        settings="weights.lateness,2\nfewest vehicles,yes\n",
    )
    problem, windows, skills = read(folder), [(60, 120), (180, None)], ["lift", "drive"]
    a = Visit("a", 2, demand=[2, 0], skills=skills, uses=["dock"], cost_by_driver={"ann": 0, "*": 10}, windows=windows)
    breaks = [Break("break", 30, after=(120, 240)), Break("break 2", 5, windows=[(540, None)])]
    v = Vehicle("v", 0, 1, capacity=[9, 4], driver="ann", skills=skills, overtime=[(480, 0.5), (600, 1)], breaks=breaks)
    v = dataclasses.replace(v, loading=Loading(20, uses=["dock"]))
    assert list(problem.vehicles) == [v, Vehicle("w", 0, None, count=None, rest=Rest(270, 45))]
    assert list(problem.visits) == [a, Visit("b", 1), Visit("c", 2)]
    assert (*problem.links, *problem.resources) == (
        Link("a", "b", max_gap=30, vehicles="different"),
        Resource("dock", 2),
    )
    assert (*problem.shipments,) == (Shipment("b", "c", load=[0, 1]),)
    assert (problem.weights.lateness, problem.fewest_vehicles) == (2, True)


def test_a_window_over_midnight_and_one_in_the_small_hours_belong_to_the_night_shift(tmp_path):
    visits = "id,x,y,from,to\na,1,0,23:30,0:30\nb,2,0,2:00,3:00\n"
    problem = read(folder_of(tmp_path, visits=visits, vehicles="id,x,y,from,to\nvan,0,0,22:00,6:00\n"))
    assert [tuple(v.windows) for v in problem.visits] == [((1410, 1470),), ((1560, 1620),)]
    assert problem.vehicles[0].shift == (1320, 1800)


def test_a_row_with_several_dates_is_a_vehicle_for_each_with_one_driver(tmp_path):
    vans = "id,x,y,dates,from,to\nann,0,0,2027-01-04; 5 Jan 2027,8:00,12:00\n"
    problem = read(folder_of(tmp_path, vehicles=vans, settings="date,4.1.2027"))
    expected = [("ann/2027-01-04", "ann", (480, 720)), ("ann/2027-01-05", "ann", (1920, 2160))]
    assert [(v.id, v.driver, v.shift) for v in problem.vehicles] == expected


@pytest.mark.parametrize(
    ("other", "settings", "day"),
    [("25/01/2027", "", 3), ("01/25/2027", "", 90), ("2027-01-09", "date_order,dmy", 3), ("", "date_order,mdy", 90)],
)
def test_another_date_or_a_setting_tells_whether_the_day_comes_first(tmp_path, other, settings, day):
    visits = f"id,x,y,date\na,1,0,04/01/2027\nb,1,0,{other}\n"
    problem = read(folder_of(tmp_path, visits=visits, settings=f"date,2027-01-01\n{settings}"))
    assert problem.visits[0].windows[0][0] == day * 1440


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"visits": "id,x,y,date\na,1,0,04/01/2027"}, "visits.csv, row 2, column date: the date .* is ambiguous"),
        ({"visits": 'id,x,y,demand\na,1,0,"1,250"'}, "row 2, column demand: .* is ambiguous"),
        ({"visits": "id,x,y,from\na,1,0,8"}, "row 2, column from: 8 is ambiguous"),
        ({"visits": "Title\n\nid,x,y,From\na,1,0,noon"}, "row 4, column From: expected a time"),
        ({"visits": "id,x,y,service\na,1,0,-5"}, "row 2, column service: .*service"),
        ({"visits": "id,x,y\na,1,0\na,2,0"}, "visits.csv, row [23], column id: "),
        ({"visits": "id,x,y\na,1,5,0"}, "row 2, column 4: .*decimal comma"),
        ({"visits": "id,x,y\na,1"}, "row 2, column x: there is no y beside it"),
        ({"visits": "id,x,y\n,1,2"}, "row 2, column id: this cell is empty"),
        ({"visits": "id,x,y,X\n"}, "row 1, column X: the header has this column twice"),
        ({"visits": 'id,x,y\n"a,1,2\nb,1,2\n'}, "row 2: a quote is not closed"),
        ({"visits": "name,x,y\na,1,2"}, "row 1: expected a header with the column id"),
        ({"visits": "id,lat,lon\na,50,4"}, "row 2, column lat: all places must be given in one way"),
        ({"vehicles": "id,lat,lon\nvan,150,4"}, "vehicles.csv, row 2, column lat: degrees must be"),
        ({"vehicles": "id,x,y,start\nvan,0,0,8:00"}, "column start: .*a shift is from and to"),
        ({"links": "first,second\n007,Miller"}, "links.csv, row 2, column second: .*Miller"),
        ({"settings": "name,a\ntimzone,UTC"}, "settings.csv, row 2, column key: .*timezone"),
        ({"settings": "value,key\nUTC,timezone"}, "settings.csv, row 1, column key: there is no setting"),
        ({"settings": "datum;04.01.2027"}, "settings.csv, row 1, column key: there is no setting"),
        ({"visits": "id,x,y,from,to\na,1,0,9:00,5:00"}, 'row 2, column to: 05:00 is before 09:00.*"29:00"'),
        ({"visits": "id,x,y,service\na,1,0,1 Std"}, "row 2, column service: expected a length of time"),
        ({"settings": "Kitchens\nUTC"}, "settings.csv, row 2, column key: expected the name of a setting"),
        ({"settings": "timezone,Mars/Olympus"}, "settings.csv, row 1, column value: .*Mars"),
    ],
)
def test_an_error_names_the_sheet_the_row_and_the_column(tmp_path, sheets, message):
    with pytest.raises(ValueError, match=f"day: sheet .*{message}"):
        read(folder_of(tmp_path, **sheets))


def test_a_formula_without_a_result_and_a_damaged_workbook_are_refused(tmp_path):
    path = workbook_of(tmp_path, visits=[["id", "x", "y"], ["a", "=1+1", 0]], vehicles=[["id", "x", "y"], ["v", 0, 0]])
    with pytest.raises(ValueError, match="sheet visits, row 2, column x: the formula has no saved result"):
        read(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ValueError, match="damaged or cut short"):
        read(path)


def test_own_columns_get_one_warning_and_reach_the_stops_as_text(tmp_path):
    visits = "id,x,y,from,Phone,Demnd,start\n007,1.5,2,8:30,0123,4,=1+1\n"
    with pytest.warns(UserWarning, match='"Phone", "Demnd" .did you mean .demand.') as caught:
        problem = read(folder_of(tmp_path, visits=visits, settings="date,2027-07-01\ntimezone,Asia/Tokyo"))
    assert len(caught) == 1
    for name in ("stops.xlsx", "stops.csv"):
        sdtn_vrp.write_solution(solve(problem, iterations=5), tmp_path / name, problem)
    header, cells = openpyxl.load_workbook(tmp_path / "stops.xlsx")["stops"].iter_rows()
    row = {name.value: cell for name, cell in zip(header, cells, strict=True)}
    texts = [(row[name].value, row[name].data_type) for name in ("id", "Phone", "visit start")]
    assert texts == [("007", "s"), ("0123", "s"), ("=1+1", "s")]
    assert row["start"].value == datetime.datetime(2027, 7, 1, 8, 30)
    (row,) = csv.DictReader((tmp_path / "stops.csv").read_text("utf-8-sig").splitlines())
    assert (row["start"], row["start_clock"], row["visit start"]) == ("510", "2027-07-01 08:30", "'=1+1")


@pytest.mark.filterwarnings("ignore")
def test_every_command_takes_a_folder_and_none_writes_over_its_sheets(tmp_path, monkeypatch, capsys):
    from sdtn_bench._cli import main as bench

    monkeypatch.chdir(tmp_path)
    day = str(folder_of(tmp_path))
    assert main(["solve", day, "--iterations", "9", "--out", "routes.json"]) == 0
    assert main(["check", day, "routes.json"]) == 0
    assert main(["generate", day, "--out", "more.json"]) == 0
    assert main(["extract", day, "--iterations", "9", "--count", "1", "--out", "networks"]) == 0
    assert bench(["profile", day, "--iterations", "9"]) == 0
    assert bench(["routing", day, "--time-limit", "0.01", "--peers", "none"]) == 0
    assert main(["solve", day, "--out", "day/visits.csv"]) == 2
    assert (tmp_path / "day/visits.csv").read_text() == CLEAN


ODD_CELLS = [
    "",
    "0",
    "-1",
    "1e999",
    "nan",
    "none",
    "8:30",
    "25:61",
    "9999:00",
    "2027-02-30",
    "0001-01-01",
    "31.12.9999",
]
ODD_CELLS += ["[", "[1]", "[[1,2]]", '{"a":1}', "{}", "a=b", "1;2", "1-2", "yes", "1,5", '"', "\0", "²", "9" * 400]
ODD_CELLS += ["2027-01-04 8:30", "2027-01-04T08:30+01:00", "9999-12-31 23:59", "Herent", "[null]", "[[]]", "12 am"]


def fuzz(seed, folder):
    """Reads the example with a few odd cells or further columns, and returns whether that was accepted."""
    rng = random.Random(seed)
    sheets = {path.name: list(csv.reader(path.read_text().splitlines())) for path in sorted(EXAMPLE.iterdir())}
    keys = [field.name for kind in (Visit, Vehicle, Link) for field in dataclasses.fields(kind)]
    keys += ["from_2", "to_2", "demand_2", "capacity_2", "break_after", "break_max_load", "loading_service", "end_lat"]
    for _ in range(rng.randint(1, 3)):
        rows = rng.choice(list(sheets.values()))
        if rng.random() < 0.6:
            for row in rows:
                row.append("")
            rows[0][-1], rng.choice(rows[1:])[-1] = rng.choice(keys), rng.choice(ODD_CELLS)
        else:
            rng.choice(rows)[rng.randrange(len(rows[0]))] = rng.choice(ODD_CELLS)
    for name, rows in sheets.items():
        with open(folder / name, "w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=rng.choice(",;")).writerows(rows)
    try:
        read(folder)
    except sdtn.FormatError as error:
        return ".csv" not in str(error) and str(error)
    return True


@pytest.mark.filterwarnings("ignore")
def test_odd_cells_are_read_or_refused_with_their_sheet(tmp_path):
    assert {fuzz(seed, tmp_path) for seed in range(400)} == {True, False}


def test_a_second_break_without_a_duration_names_its_own_column(tmp_path):
    vans = "id,x,y,break_duration,break_from,break_to,break_from_2,break_to_2\nvan,0,0,30,11:00,12:00,13:00,14:00\n"
    with pytest.raises(sdtn.FormatError, match="column break_duration_2: this cell is empty"):
        read(folder_of(tmp_path, vehicles=vans))


def test_a_problem_is_never_written_over_a_workbook(tmp_path):
    path = workbook_of(tmp_path, visits=[["id", "x", "y"], ["a", 1, 1]], vehicles=[["id", "x", "y"], ["van", 0, 0]])
    saved = path.read_bytes()
    with pytest.raises(ValueError, match="never as a workbook"):
        sdtn_vrp.write(read(path), path)
    assert path.read_bytes() == saved
    with pytest.warns(UserWarning, match="never as a workbook"):
        sdtn_vrp.write(read(path), tmp_path / "new.xlsx")


def test_one_run_writes_the_solution_and_the_workbook(tmp_path):
    folder, plan, stops = folder_of(tmp_path), tmp_path / "plan.json", tmp_path / "stops.xlsx"
    assert main(["solve", str(folder), "--iterations", "5", "--out", str(plan), "--out", str(stops)]) == 0
    assert sdtn_vrp.check(read(folder), sdtn_vrp.read_solution(plan, read(folder))).valid
    assert any("007" in row for row in openpyxl.load_workbook(stops).active.values)
