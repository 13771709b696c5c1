"""Runs every example of the manual.

The blocks of a page run in order, and its `python` blocks share their variables. A comment after `print(...)` is that
call's output, and an `output` block is all else that the block before it prints. In a `console` block, a line that
starts with `$` is a command, and the lines after it appear in its output, with `...` for anything. `sh` blocks are
set-up and long benchmarks, which are only checked against the commands' options.
"""

import contextlib
import importlib.metadata
import inspect
import io
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sdtn
import sdtn_vrp

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def command_of(line):
    program, *arguments = shlex.split(line, comments=True)
    return importlib.import_module(f"{program.replace('-', '_')}._cli").main, arguments


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_python(script, variables):
    """Returns the numbers of the lines whose comment is not what they print, and what the other lines print."""
    claims = {n: re.fullmatch(r"\s*print\(.*?\)  # (.*)", line) for n, line in enumerate(script.splitlines(), 1)}
    printed_by_line, other_output = {}, io.StringIO()

    def record(*values):
        line, text = inspect.currentframe().f_back.f_lineno, " ".join(map(str, values))
        printed_by_line.setdefault(line, []).append(text)
        if not claims.get(line):
            other_output.write(text + "\n")

    variables["print"] = record
    exec(script, variables)
    wrong_lines = [number for number, claim in claims.items() if claim and printed_by_line.get(number) != [claim[1]]]
    return wrong_lines, other_output.getvalue()


def without_timings(text):
    """Blanks what differs between two runs of a benchmark: numbers, their padding, and the order of the winners."""
    text = re.sub(r"(?<=goes to ).*|\b(bfdc|cra)(?= suits| and )", "_", text)
    return re.sub(r" +", " ", re.sub(r"(?<![\w.])\d[\d,]*(\.\d+)?(e-\d+)?\b", "0", text))


def missing_lines(console_block):
    """Runs the block's commands, and returns the lines that it shows but they don't print."""
    missing = []
    for step in console_block.split("$ ")[1:]:
        command, *shown_lines = step.splitlines()
        (main, arguments), printed = command_of(command), io.StringIO()
        with contextlib.redirect_stdout(printed):
            assert main(arguments) == 0
        comparable = without_timings if command.startswith("sdtn-bench") else str
        for line in shown_lines:
            if not re.search(".*".join(map(re.escape, comparable(line).split("..."))), comparable(printed.getvalue())):
                missing.append(line)
    return missing


def calls_in_tables(page):
    """Returns the name and the arguments of each call that stands in the first column of a table."""
    cells = re.findall(r"^\| (`.*?) \|", page.read_text().partition("\n## Cython")[0], re.MULTILINE)
    return [call for cell in cells for call in re.findall(r"`(?:\w+\.)*(\w+)\((.*?)\)`", cell)]


@pytest.mark.parametrize(
    ("page", "owners"),
    [
        ("api.md", [sdtn.Network, sdtn.Curve]),
        ("routing.md", [sdtn_vrp, sdtn_vrp.Solution]),
        ("embedding.md", [sdtn_vrp.Plan, sdtn_vrp.operators]),
    ],
)
def test_the_reference_names_the_arguments_that_each_call_takes(page, owners):
    checked = 0
    for name, arguments in calls_in_tables(ROOT / "docs" / page):
        function = next((getattr(owner, name) for owner in owners if hasattr(owner, name)), None)
        if function is None or not re.fullmatch(r"[\w*]*(=\S+)?(, [\w*]+(=\S+)?)*", arguments):
            continue
        parameters = [item for item in inspect.signature(function).parameters.values() if item.name != "self"]
        positional, _, keywords = (re.findall(r"(?:^|, )(\w+)", part) for part in arguments.partition("*"))
        by_position = [item.name for item in parameters if item.kind is item.POSITIONAL_OR_KEYWORD]
        assert positional == by_position[: len(positional)], name
        assert set(keywords) <= {item.name for item in parameters}, name
        checked += 1
    assert checked >= 8


def is_rounded_from(claims, row):
    """Returns whether each claimed number is one of the row's, without its sign and rounded to the claim's digits."""
    numbers = [float(text) for text in re.findall(r"(?<![\w.])\d+\.?\d*", row.replace(",", ""))]
    return all(any(f"{number:.{len(claim.partition('.')[2])}f}" == claim for number in numbers) for claim in claims)


def test_the_readmes_five_figures_are_those_of_the_benchmarks_page():
    """The link of each figure names a section of that page, and its title names a row of a table there."""
    figures = re.findall(r'benchmarks\.md#([\w-]+) "(.*)"\) \| (.*) \|', (ROOT / "README.md").read_text())
    sections = re.findall(r"^#+ (.*)\n((?:(?!#).*\n)*)", (ROOT / "docs/benchmarks.md").read_text(), re.MULTILINE)
    text_of = {title.lower().replace(" ", "-"): text for title, text in sections}
    assert len(figures) == 5
    for section, name, result in figures:
        rows, claims = (
            re.findall(rf"^\| {name} \|(.*)", text_of[section], re.MULTILINE),
            re.findall(r"\d+\.?\d*", result),
        )
        assert any(is_rounded_from(claims, row) for row in rows), result
        assert not any(is_rounded_from([*claims, "12345.6"], row) for row in rows)


def test_a_comment_is_held_to_its_own_line_of_output():
    script = "print(True)  # False\nprint(False)  # True\nprint(1, 2)  # 1 2\nprint(3)"
    assert run_python(script, {}) == ([1, 2], "3\n")


def test_a_console_block_is_held_to_what_its_commands_print(checkout):
    block = "$ sdtn-vrp generate --size 8 --share 0 --out p.json\np.json: ... 0 links\np.json: 9 visits"
    assert missing_lines(block) == ["p.json: 9 visits"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for name, heading in re.findall(r'\]\((?!http)([^)#]*)#?([^) ]*)(?: "[^"]*")?\)', page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_shows_what_its_examples_print(page, checkout, monkeypatch):
    variables, unshown_output = {}, ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
        assert unshown_output == (block if language == "output" else "")
        unshown_output = ""
        if language == "python":
            wrong_lines, unshown_output = run_python(block, variables)
            assert wrong_lines == [], block
        elif language == "console":
            assert missing_lines(block) == []
        elif language == "csv":
            assert any(path.read_text().startswith(block) for path in (checkout / "docs/examples/orders").iterdir())
    assert unshown_output == ""
    for name in ("sdtn_vrp._cli.run", "sdtn._cli.command.run"):  # the first imports the second
        monkeypatch.setattr(name, lambda parser, argv: parser.parse_args(argv))
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("sdtn"):
            main, arguments = command_of(line)
            assert main(arguments).action


def test_the_files_that_the_formats_page_shows_can_be_read(checkout):
    import sdtn
    import sdtn_vrp

    paths = [checkout / name for name in ("network", "problem", "shipments", "soft", "docks", "solution", "text")]
    for path, block in zip(paths, blocks(ROOT / "docs/formats.md", "(?:json|text)"), strict=True):
        path.write_text(block)
    problem = sdtn_vrp.read(paths[1])
    assert sdtn.read(paths[0]).solve()
    assert sdtn_vrp.check(problem, sdtn_vrp.read_solution(paths[5], problem)).valid
    assert [sdtn_vrp.solve(sdtn_vrp.read(path), iterations=9).unassigned for path in paths[2:5]] == [()] * 3
    assert sdtn.Model.read(paths[6]).solve()


def distances(checkout, script):
    output = subprocess.check_output([sys.executable, f"docs/examples/{script}"], cwd=checkout, text=True)
    return tuple(map(int, re.fullmatch(r"distance (\d+) -> (\d+), feasible: True\n", output).groups()))


def test_the_cython_example_makes_the_same_moves_as_the_python_one(checkout):
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(build, cwd=checkout / "docs/examples/nogil", check=True, env=os.environ | {"CFLAGS": "-O0"})
    first, last = distances(checkout, "relocate.py")
    assert last < first / 2
    assert distances(checkout, "relocate_compiled.py") == (first, last)


@pytest.mark.parametrize("script", ["ruin_and_recreate.py", "with_alns.py"])
def test_a_heuristic_on_a_plan_comes_near_our_own(script, checkout, monkeypatch, capsys):
    import sdtn_vrp

    problem = sdtn_vrp.generate(30, shipments=0.2, max_ride=60)
    sdtn_vrp.write(problem, "problem.json")
    monkeypatch.setattr("sys.argv", [script, "problem.json"])
    runpy.run_path(f"docs/examples/{script}", run_name="__main__")
    served, count, cost = re.search(r"(\d+) of (\d+) visits.*cost ([\d.]+)", capsys.readouterr().out).groups()
    assert served == count
    assert float(cost) < 1.05 * sdtn_vrp.solve(problem, iterations=5000).cost
    assert (checkout / "docs/examples" / script).read_text().count("\n") <= 50


@pytest.mark.parametrize("script", ["ruin_and_recreate.py", "with_alns.py"])
def test_an_example_without_its_argument_solves_the_manuals_problem(script, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [script])
    runpy.run_path(str(ROOT / "docs/examples" / script), run_name="__main__")
    assert "13 of 13 visits" in capsys.readouterr().out


def test_the_tabu_search_finds_the_optimum_and_agrees_with_longest_paths_by_hand(tmp_path, monkeypatch):
    from sdtn_bench._benchmarks import job_shop

    # The machine 0 has work for 12, and can be kept busy throughout.
    (tmp_path / "shop.txt").write_text("3 2\n1 4 0 4\n1 3 0 2\n0 6 1 2\n")
    monkeypatch.setattr(job_shop, "_ITERATIONS", 20)
    rows = job_shop.measure([tmp_path / "shop.txt"], ROOT / "docs/examples")
    assert [(row["ours, makespan"], row["by hand, makespan"]) for row in rows] == [(12, 12)] * 2


@pytest.mark.parametrize("program", ["sdtn", "sdtn-vrp", "sdtn-bench"])
def test_each_command_and_package_states_the_version_that_is_installed(program, capsys):
    with pytest.raises(SystemExit, match="0"):
        command_of(program)[0](["--version"])
    version = importlib.import_module(program.replace("-", "_")).__version__
    assert (capsys.readouterr().out, version) == (f"{program} {version}\n", importlib.metadata.version("sdtn"))


@pytest.mark.parametrize("script", ["last_in_first_out.py", "goods_apart.py"])
def test_an_example_of_a_rule_gives_routes_that_obey_it(script, monkeypatch, capsys):
    pytest.importorskip("numba")
    monkeypatch.setattr("sys.argv", [script])
    found = runpy.run_path(str(ROOT / "docs/examples" / script), run_name="__main__")
    assert (capsys.readouterr().out.split()[1], found["solution"].unassigned) == ("True", ())
