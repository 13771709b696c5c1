"""Each folder imports only what its docstring says, and what differs between platforms stands in one file."""

import graphlib
import re
import shutil
import subprocess
import textwrap
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = {
    ".".join(path.relative_to(ROOT / root).with_suffix("").parts) + path.suffix: path.read_text()
    for root in ("engine", "vrp", "bench")
    for path in (ROOT / root).rglob("*")
    if path.suffix in (".py", ".pyx", ".pxd", ".pxi")
}
PACKAGES = ["sdtn", "sdtn_vrp", "sdtn_bench"]
BASE = ["_model", "_base", "_rules", "_builder", "_ticks"]
MAY_IMPORT = {  # the other folders of its package
    "sdtn._core": [],
    "sdtn._numba": [],
    "sdtn._methods": ["_core"],
    "sdtn._io": ["_core"],
    "sdtn._layers": ["_core", "_methods", "_io"],
    "sdtn._cli": ["_core", "_methods", "_io", "_layers"],
    "sdtn_vrp._model": [],
    "sdtn_vrp._base": BASE[:1],
    "sdtn_vrp._rules": [*BASE[:2], "_builder"],  # only its Cython, which the builder compiles
    "sdtn_vrp._builder": BASE[:3],
    "sdtn_vrp._ticks": BASE[:4],
    "sdtn_vrp._check": ["_model"],
    "sdtn_vrp._roads": ["_model"],
    "sdtn_vrp._display": [*BASE, "_timing"],
    "sdtn_vrp._formats": [*BASE, "_check", "_roads", "_display"],
    "sdtn_vrp._timing": BASE,
    "sdtn_vrp._search": [*BASE, "_timing"],
    "sdtn_vrp._explain": [*BASE, "_timing"],
    "sdtn_vrp._editing": [*BASE, "_timing", "_search", "_explain", "_replanning"],
    "sdtn_vrp._replanning": [*BASE, "_timing", "_search"],
    "sdtn_vrp._jobs": [*BASE, "_timing", "_search"],
    "sdtn_vrp._instances": [*BASE, "_timing", "_search"],
    "sdtn_vrp._cli": [*BASE, "_check", "_formats", "_timing", "_search", "_display", "_roads", "_jobs", "_instances"],
    "sdtn_bench._common": [],
    "sdtn_bench._peers": [],
    "sdtn_bench._figures": ["_common"],
    "sdtn_bench._profiler": ["_common", "_peers"],
    "sdtn_bench._study": ["_common", "_peers"],
    "sdtn_bench._benchmarks": ["_common", "_peers", "_study"],
}
LAYERS = ["basics", "instance", "routes", "rules", "placing"]
MAY_CALL = {  # the other folders of the compiled search
    **{folder: LAYERS[:k] for k, folder in enumerate(LAYERS)},
    "sisr": LAYERS,
    "editor": LAYERS,
    "driver": [],
}


def imports(text):
    """The full name of everything that is imported from the project."""
    found = re.findall(r"^ *c?import (sdtn[\w.]*)", text, re.MULTILINE)
    for module, names in re.findall(r"^ *from (sdtn[\w.]*) c?import (\([^)]*\)|.*)", text, re.MULTILINE):
        found += [f"{module}.{name}" for name in re.findall(r"(?<!as )\b(?!as\b)\w+", re.sub("#.*", "", names))]
    return found


def folder_of(name):
    return ".".join(name.split(".")[:2])


def test_every_folder_is_listed_here_and_says_what_its_job_is():
    folders = {folder_of(name) for name in SOURCES if name.count(".") > 2}
    assert folders <= MAY_IMPORT.keys()
    assert all(SOURCES[f"{folder}.__init__.py"].startswith('"""') for folder in folders)


def test_imports_point_one_way():
    wrong = []
    for name, text in SOURCES.items():
        package, own = name.split(".")[0], folder_of(name)
        for target in imports(text):
            other, folder = target.split(".")[0], folder_of(target)
            upwards = PACKAGES.index(other) > PACKAGES.index(package)
            across = other == package and own != folder and {own, folder} <= MAY_IMPORT.keys()
            if upwards or (across and folder.split(".")[1] not in MAY_IMPORT[own]):
                wrong.append(f"{name} imports {target}")
    assert wrong == []


def test_no_python_files_import_each_other_in_a_circle():
    """Imports inside functions count too."""
    modules = {name.removesuffix(".py").removesuffix(".__init__"): text for name, text in SOURCES.items()}
    modules = {name: text for name, text in modules.items() if not name.endswith((".pyx", ".pxd", ".pxi"))}

    def module_of(target):
        return target if target in modules else target.rpartition(".")[0]

    graph = {name: {module_of(target) for target in imports(text)} - {name} for name, text in modules.items()}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("sdtn_vrp._display.table") < order.index("sdtn_vrp._solution")


def search_code():
    """By folder, without comments and docstrings."""
    code = dict.fromkeys(MAY_CALL, "")
    for name, text in SOURCES.items():
        if name.startswith("sdtn_vrp._search.") and name.endswith((".pxi", ".pxd")):
            code[name.split(".")[2]] += re.sub(r'""".*?"""| *#[^\n]*', "", text, flags=re.DOTALL)
    return code


def defined(code):
    """Its functions, types and constants."""
    functions = re.findall(r"^cdef [^(=\n]*?(\w+)\(", code, re.MULTILINE)
    types = re.findall(r"^cdef (?:struct|enum|class) (\w+)", code, re.MULTILINE)
    lines = "\n".join(re.findall(r"^cdef enum.*\n(?:    .*\n|\n)+|^cdef [^(\n]*=.*", code, re.MULTILINE))
    return {*functions, *types, *re.findall(r"\b[A-Z][A-Z_]+(?= =|$)", lines, re.MULTILINE)}


def test_calls_between_the_folders_of_the_search_point_one_way():
    code = search_code()
    homes = {name: folder for folder, text in code.items() for name in defined(text)}
    assert [homes[name] for name in ("checked", "Placer", "BLINK", "NEAR")] == ["routes", *["placing"] * 3]
    for folder, text in code.items():
        used = {"".join(found) for found in re.findall(r"(?<![\w.])(?:([a-z_]\w*)\(|([A-Z]\w*))", text)}
        foreign = {name: homes[name] for name in used - defined(text) if name in homes}
        assert {name: home for name, home in foreign.items() if home not in MAY_CALL[folder]} == {}, folder
        assert "May use" in SOURCES[f"sdtn_vrp._search.{folder}.__init__.py"]


def test_no_folder_of_the_solver_has_more_than_twenty_files():
    sizes = Counter(name.rsplit(".", 2)[0] for name in SOURCES if name.startswith("sdtn_vrp"))
    assert [folder for folder, size in sizes.items() if size > 20] == []


def test_the_model_imports_its_own_files_one_way():
    order = ["words", "clock", "validate", "matrices", "traffic", "records", "time_fields", "dates", "own_dates"]
    order += ["advice", "legs", "consistency", "people", "problem"]
    for rank, name in enumerate(order):
        used = {target.split(".")[2] for target in imports(SOURCES[f"sdtn_vrp._model.{name}.py"]) if "_vrp" in target}
        assert used <= set(order[:rank])


def test_the_compiled_search_reaches_the_engine_only_through_its_public_interface():
    compiled = [text for name, text in SOURCES.items() if name.startswith("sdtn_vrp") and not name.endswith(".py")]
    used = {folder_of(target) for text in compiled for target in imports(text) if target.startswith("sdtn.")}
    assert used == {"sdtn.Network", "sdtn.native", "sdtn._platform"}


def test_the_checker_shares_only_the_model_with_the_search():
    own = [text for name, text in SOURCES.items() if folder_of(name) == "sdtn_vrp._check"]
    used = {folder_of(target) for text in own for target in imports(text)}
    assert used - {"sdtn_vrp._check"} == {"sdtn_vrp._model"}


def test_only_the_platform_file_knows_the_system_and_the_compiler():
    pattern = r"__builtin_|^from posix|unistd\.h|^import (resource|fcntl)"
    assert [name for name, text in SOURCES.items() if re.search(pattern, text, re.MULTILINE)] == ["sdtn._platform.pxd"]


@pytest.mark.parametrize("first", ["", "#include <windows.h>"])
@pytest.mark.parametrize("branch", ["", "#include <intrin.h>\n#include <io.h>\n#include <process.h>\n#undef __GNUC__"])
def test_the_platform_file_compiles_and_links_for_windows(tmp_path, first, branch):
    """The second branch is the one for compilers without GCC's built-ins."""
    if not (compiler := shutil.which("x86_64-w64-mingw32-gcc")):
        pytest.skip("needs mingw-w64")
    uses = "sdtn_nanoseconds() + sdtn_write(1, v, 0) + sdtn_close(9) + sdtn_process_id() + sdtn_lowest_bit(n)"
    main = f"int main(int n, char** v) {{ sdtn_prefetch(v); sdtn_mark_cold(); return (int)({uses}); }}"
    platform = textwrap.dedent(SOURCES["sdtn._platform.pxd"].split('"""')[1])
    (tmp_path / "main.c").write_text("\n".join([first, branch, platform, main]))
    done = subprocess.run([compiler, "-Wall", "-Werror", "main.c"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
