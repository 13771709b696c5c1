"""Each folder imports only what its docstring says, and what differs between platforms stands in one file."""

import re
import shutil
import subprocess
import textwrap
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
MAY_IMPORT = {  # the other folders of its package
    "sdtn._core": [],
    "sdtn._numba": [],
    "sdtn._methods": ["_core"],
    "sdtn._io": ["_core"],
    "sdtn._layers": ["_core", "_methods", "_io"],
    "sdtn._cli": ["_core", "_methods", "_io", "_layers"],
    "sdtn_vrp._check": [],
    "sdtn_vrp._formats": ["_check"],
    "sdtn_vrp._timing": [],
    "sdtn_vrp._search": ["_timing"],
    "sdtn_vrp._explain": ["_timing"],
    "sdtn_vrp._editing": ["_timing", "_search", "_explain"],
    "sdtn_vrp._jobs": ["_timing", "_search"],
    "sdtn_vrp._instances": ["_timing", "_search"],
    "sdtn_bench._common": [],
    "sdtn_bench._peers": [],
    "sdtn_bench._profiler": ["_common", "_peers"],
    "sdtn_bench._study": ["_common", "_peers"],
    "sdtn_bench._benchmarks": ["_common", "_peers", "_study"],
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


def test_the_compiled_search_reaches_the_engine_only_through_its_public_interface():
    compiled = [text for name, text in SOURCES.items() if name.startswith("sdtn_vrp") and not name.endswith(".py")]
    used = {folder_of(target) for text in compiled for target in imports(text) if target.startswith("sdtn.")}
    assert used == {"sdtn.Network", "sdtn.native", "sdtn._platform"}


def test_the_checker_shares_only_the_model_with_the_search():
    own = [text for name, text in SOURCES.items() if folder_of(name) == "sdtn_vrp._check"]
    used = {folder_of(target) for text in own for target in imports(text)}
    assert used - {"sdtn_vrp._check"} == {"sdtn_vrp._model", "sdtn_vrp._solution"}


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
    main = f"int main(int n, char** v) {{ sdtn_prefetch(v); return (int)({uses}); }}"
    platform = textwrap.dedent(SOURCES["sdtn._platform.pxd"].split('"""')[1])
    (tmp_path / "main.c").write_text("\n".join([first, branch, platform, main]))
    done = subprocess.run([compiler, "-Wall", "-Werror", "main.c"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
