"""The C library, in programs that have no Python in their process."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sdtn
from sdtn._cli import main
from sdtn_bench._cli import main as bench

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the C library is built only on Linux")
PACKAGE, HERE = Path(sdtn.get_include(), "sdtn"), Path(__file__).parent


def output_of(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def config(capsys, *flags):
    assert main(["config", *flags]) == 0
    return capsys.readouterr().out.split()


def test_the_example_builds_with_cmake_runs_without_python_and_records_a_trace(tmp_path, capsys):
    cmake = shutil.which("cmake", path=Path(sys.executable).parent) or "cmake"
    example, (folder,) = HERE.parents[1] / "docs/examples/library", config(capsys, "--cmake")
    output_of(cmake, "-S", example, "-B", tmp_path, f"-Dsdtn_DIR={folder}")
    output_of(cmake, "--build", tmp_path)
    report = output_of(tmp_path / "local_search", tmp_path / "search.trace", env={})
    first, last = map(int, re.fullmatch(r"distance (\d+) -> (\d+), feasible: yes\n", report).groups())
    assert last < first / 2
    assert "python" not in [line.split()[0][3:9] for line in output_of("ldd", tmp_path / "local_search").splitlines()]
    assert bench(["profile", str(tmp_path / "search.trace")]) == 0
    assert re.search(r"\| 2-opt\* ", capsys.readouterr().out)


def test_the_manuals_c_program_prints_what_its_comment_says(tmp_path, capsys):
    page = (HERE.parents[1] / "docs/embedding.md").read_text()
    (tmp_path / "kitchen.c").write_text(source := re.search(r"```c\n(.*?)```", page, re.DOTALL)[1])
    output_of("cc", tmp_path / "kitchen.c", "-o", tmp_path / "kitchen", *config(capsys, "--cflags", "--libs"))
    assert output_of(tmp_path / "kitchen", env={}).split() == re.findall(r"/\* (\d+) \*/", source)


def test_a_c_program_gets_the_right_answer_from_every_function(tmp_path, capsys):
    source = (HERE / "library_tour.c").read_text()
    declared = set(re.findall(r"\b(sdtn_\w+)\(", (PACKAGE / "network.h").read_text()))
    assert declared - set(re.findall(r"sdtn_\w+", source)) == set()
    flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", *config(capsys, "--cflags", "--libs")]
    output_of("cc", HERE / "library_tour.c", "-o", tmp_path / "tour", *flags)
    assert output_of(tmp_path / "tour", tmp_path / "tour.trace", env={}) == "done\n"
    assert bench(["profile", str(tmp_path / "tour.trace")]) == 0


def test_the_library_has_each_function_of_the_table_with_the_same_arguments():
    def signatures(header, pattern):
        text = (PACKAGE / header).read_text().replace("Py_ssize_t", "sdtn_size").replace("struct ", "")
        found = re.findall(pattern, text, re.DOTALL)
        return {name: re.sub(r"\s|(?<=\*)(net|curve)\b", "", result + rest) for result, name, rest in found}

    table = signatures("sdtn.h", r"\n    ([\w ]+\*?)\(\*(\w+)\)(\(.*?\));")
    library = signatures("network.h", r"\n([\w ]+?[ *])sdtn_(\w+)(\(.*?\));")
    assert set(table) - set(library) == {"borrow", "give_back", "check", "borrow_curve"}
    assert [name for name in table.keys() & library.keys() if table[name] != library[name]] == []


def test_the_core_has_no_variable_that_only_an_import_would_fill():
    sources = [path for path in (HERE.parents[1] / "engine/sdtn/_core").rglob("*.px[id]") if path.name != "holder.pxi"]
    assert [path.name for path in sources if re.search(r"^cdef [\w *]+=", path.read_text(), re.MULTILINE)] == []


@pytest.mark.parametrize("flags", [[], ["--cmake", "--libs"]])
def test_config_says_which_flags_it_needs(flags, capsys):
    assert main(["config", *flags]) == 2
    assert "needs --cflags, --libs or both" in capsys.readouterr().err
