"""Compiles every .pyx file under the three source roots. SDTN_CHECKED=1 makes the build for `make sanitize`."""

import gc
import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOTS = ["engine", "vrp", "bench"]
# The other modules gain nothing from -O3 but a longer build.
HOT = ("sdtn._core", "sdtn._methods", "sdtn_vrp._search", "sdtn_vrp._builder")
JOBS = min(os.cpu_count() or 1, 8)
CHECKED = os.environ.get("SDTN_CHECKED") == "1"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# GCC inlines within a budget for the whole module, which rare paths would use up. Clang ignores this.
GROWTH = {"sdtn._core.compiled": 200, "sdtn_vrp._search.compiled": 50}  # in percent
DIRECTIVES = {"language_level": 3, "wraparound": False, "cdivision": True, "auto_pickle": False, "binding": False}
DIRECTIVES |= {"boundscheck": CHECKED, "initializedcheck": CHECKED, "emit_code_comments": CHECKED}
DIRECTIVES["optimize.unpack_method_calls"] = False  # much C, for calls that no hot loop makes


def flags_for(compiler: str, module: str) -> tuple[list[str], list[str]]:
    """To compile and to link. No multiply and add is fused, so that a seed gives the same routes on every machine."""
    if compiler == "msvc":
        return ["/O2", "/fp:precise"], []
    speed = "-O3" if module.startswith(HOT) else "-O2"
    level = ["-O0", "-g1", "-UNDEBUG", "-fno-wrapv", *SANITIZERS] if CHECKED else [speed, "-g0"]
    quick = ["-Wno-misleading-indentation", *([] if CHECKED else ["-w"])]  # looking for warnings in Cython's C is slow
    if module in GROWTH:
        level += [f"--param=inline-unit-growth={GROWTH[module]}", "-Wno-unused-command-line-argument"]
    return [*level, *quick, "-fno-math-errno", "-ffp-contract=off"], SANITIZERS if CHECKED else []


def translated(modules: list[Extension]) -> list[Extension]:
    gc.disable()  # Cython's syntax trees live to the end, and looking through them takes a sixth of its time
    return cythonize(
        modules,
        include_path=ROOTS,
        build_dir="build/checked/c" if CHECKED else "build",
        nthreads=JOBS,
        compiler_directives=DIRECTIVES,
    )


class Build(build_ext):
    def build_extensions(self) -> None:
        """Cython runs only here, since pip also runs this file just for the metadata."""
        for module, in_c in zip(self.extensions, translated(self.extensions), strict=True):
            module.sources, module.depends = in_c.sources, in_c.depends
            module.extra_compile_args, module.extra_link_args = flags_for(self.compiler.compiler_type, module.name)
        # The largest module takes longest, so it must not be left to compile on its own at the end.
        self.extensions.sort(key=lambda module: os.path.getsize(module.sources[0]), reverse=True)
        self.parallel = JOBS
        super().build_extensions()


def extensions() -> list[Extension]:
    return [
        Extension(
            ".".join(source.relative_to(root).with_suffix("").parts),
            [source.as_posix()],
            define_macros=[("SDTN_CHECKED", str(int(CHECKED)))],
        )
        for root in ROOTS
        for source in sorted(Path(root).rglob("*.pyx"))
    ]


if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(ext_modules=extensions(), cmdclass={"build_ext": Build})
