"""Runs every example of the manual.

The `python` blocks of a page form one script, in which a comment after `print(...)` is that call's output. In a
`console` block, a line that starts with `$` is a command, and the lines after it appear in its output. `sh` blocks are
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


def wrong_comments(script):
    """The numbers of the lines whose comment is not what that very line prints."""
    printed = {}

    def record(*values):
        printed.setdefault(inspect.currentframe().f_back.f_lineno, []).append(" ".join(map(str, values)))

    exec(script, {"print": record})
    claims = {n: re.fullmatch(r"\s*print\(.*?\)  # (.*)", line) for n, line in enumerate(script.splitlines(), 1)}
    return [number for number, claim in claims.items() if claim and printed.get(number) != [claim[1]]]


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


def test_a_comment_is_held_to_its_own_line_of_output():
    assert wrong_comments("print(True)  # False\nprint(False)  # True\nprint(1, 2)  # 1 2") == [1, 2]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_shows_what_its_examples_print(page, checkout, monkeypatch):
    assert wrong_comments("".join(blocks(page, "python"))) == []
    for step in "".join(blocks(page, "console")).split("$ ")[1:]:
        (main, arguments), printed = command_of(step.splitlines()[0]), io.StringIO()
        with contextlib.redirect_stdout(printed):
            assert main(arguments) == 0
        for expected in step.splitlines()[1:]:
            assert expected == "..." or expected in printed.getvalue()
    for name in ("sdtn_vrp._cli.run", "sdtn._cli.command.run"):  # the first imports the second
        monkeypatch.setattr(name, lambda parser, argv: parser.parse_args(argv))
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("sdtn"):
            main, arguments = command_of(line)
            assert main(arguments).action
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists()


def test_the_files_that_the_formats_page_shows_can_be_read(checkout):
    import sdtn
    import sdtn_vrp

    paths = [checkout / name for name in ("network", "problem", "shipments", "soft", "solution", "text")]
    for path, block in zip(paths, blocks(ROOT / "docs/formats.md", "(?:json|text)"), strict=True):
        path.write_text(block)
    problem = sdtn_vrp.read(paths[1])
    assert sdtn.read(paths[0]).solve()
    assert sdtn_vrp.check(problem, sdtn_vrp.read_solution(paths[4], problem)).valid
    assert [sdtn_vrp.solve(sdtn_vrp.read(path), iterations=9).unassigned for path in paths[2:4]] == [(), ()]
    assert sdtn.Model.read(paths[5]).solve()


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
