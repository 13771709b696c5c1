import pytest

import sdtn_vrp
from problems import on_a_line
from sdtn_bench._benchmarks import routing
from sdtn_bench._cli import main
from sdtn_vrp import Visit

COMMAND = "sdtn-bench routing in --time-limit 0.05 --peers none"


def section(name="small", command=COMMAND, tables=""):
    return f"<!-- figures: {name} -->\n```sh\n{command}\n```\n{tables}<!-- end of figures -->\n"


@pytest.fixture
def page(tmp_path, monkeypatch):
    """Beside two problems that cost 20 and 40, of which the first has a best-known cost of 16."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for k in (1, 2):
        sdtn_vrp.write(on_a_line([Visit("a", k)]), tmp_path / "in" / f"p{k}.json")
    (tmp_path / "in" / "best.csv").write_text("instance,cost\np1,16\n")
    return tmp_path / "page.md"


@pytest.fixture
def runs(monkeypatch):
    """The solver of each run that is made."""
    made, run_one = [], routing.run_one
    monkeypatch.setattr(routing, "run_one", lambda *given: made.append(given[1]) or run_one(*given))
    return made


def figures(*names):
    return main(["figures", "--page", "page.md", *names])


def test_only_the_tables_of_the_named_section_are_replaced(page):
    before, after = "# Täble\n\ntext\n", "\nmore\n" + section("other", tables="| kept |\n")
    page.write_text(before + section(tables="| old |\n") + after)
    assert figures("small") == 0
    head, _, rest = page.read_text().partition("\n| suite ")
    assert head == before + section().removesuffix("<!-- end of figures -->\n")
    assert "\n| in | 2 | 0.05 s | +25.00% on 1 |\n" in rest
    assert (rest.endswith("<!-- end of figures -->\n" + after), "| old |" in rest) == (True, False)


def test_an_interrupted_run_resumes_and_leaves_the_page_as_it_was(page, runs, monkeypatch):
    page.write_text(section())
    with monkeypatch.context() as patch:
        run_one = routing.run_one

        def once(*given):
            if runs:
                raise KeyboardInterrupt
            return run_one(*given)

        patch.setattr(routing, "run_one", once)
        assert (figures(), page.read_text()) == (130, section())
    assert (figures(), len(runs)) == (0, 2)
    written = page.read_text()
    assert (figures(), len(runs), page.read_text()) == (0, 2, written)


def test_a_peers_result_outlives_our_code_but_not_the_machine(page, runs, monkeypatch):
    pytest.importorskip("pyvrp")
    page.write_text(section(command=COMMAND.replace("none", "pyvrp")))
    assert figures() == 0
    for module in ("_benchmarks.routing", "_figures.command"):
        monkeypatch.setattr(f"sdtn_bench.{module}.our_version", lambda: "edited")
    assert (figures(), runs[4:]) == (0, ["sdtn"] * 2)
    monkeypatch.setattr("sdtn_bench._common.tables.machine", lambda: "another")
    assert (figures(), runs[6:], "*another*" in page.read_text()) == (0, ["sdtn", "pyvrp"] * 2, True)


def test_a_name_that_looks_like_markup_stays_text(page):
    (page.parent / "in").rename("<b>|_x")
    page.write_text(section(command=COMMAND.replace(" in ", " '<b>|_x' ")))
    assert (figures(), "| \\<b>\\|\\_x | 2 |" in page.read_text()) == (0, True)


def test_a_section_that_needs_an_unset_variable_is_left_unless_it_is_named(page, capsys, monkeypatch):
    monkeypatch.delenv("FOLDER", raising=False)
    page.write_text(text := section(command=COMMAND.replace(" in ", " $FOLDER ")))
    assert (figures(), figures("small"), page.read_text()) == (0, 2, text)
    assert "page.md: the section small needs $FOLDER" in capsys.readouterr().err
    monkeypatch.setenv("FOLDER", "in")
    assert (figures(), "| in | 2 |" in page.read_text()) == (0, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "page.md: no line is a marker"),
        (section() + section(), "page.md, line 6: a second section is named small"),
        (section() + "<!-- figures: open -->\n", "page.md, line 6: no <!-- end of figures --> follows"),
        ("<!-- end of figures -->\n", "page.md, line 1: expected <!-- figures: NAME -->"),
        (section(command=""), "page.md, line 1: expected a fenced block of commands"),
        (section() + section("b", "touch file"), "page.md, line 8: this is no command of sdtn-bench that measures"),
        (section(command="sdtn-bench figures"), "page.md, line 3: this is no command"),
        (section(command="sdtn-bench routing 'in"), "page.md, line 3: this is no command"),
    ],
)
def test_a_bad_page_is_refused_before_anything_runs(page, runs, capsys, text, message):
    page.write_text(text)
    assert (figures(), runs, page.read_text()) == (2, [], text)
    assert message in capsys.readouterr().err


def test_a_damaged_result_is_named(page, capsys):
    page.write_text(section())
    assert figures() == 0
    for path in (page.parent / "build" / "figures").iterdir():
        path.write_text("{")
    assert (figures(), "this stored result is damaged" in capsys.readouterr().err) == (2, True)
