"""Compiles every .pyx file under the three source roots. SDTN_CHECKED=1 makes the build for `make sanitize`."""

import os
import re
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

ROOTS = ["engine", "vrp", "bench"]
JOBS = min(os.cpu_count() or 1, 8)
CHECKED = os.environ.get("SDTN_CHECKED") == "1"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
FLAGS = ["-O0", "-g1", "-UNDEBUG", "-fno-wrapv", *SANITIZERS] if CHECKED else ["-O3", "-g0"]

extensions = [
    Extension(
        ".".join(source.relative_to(root).with_suffix("").parts),
        [str(source)],
        define_macros=[("SDTN_CHECKED", str(int(CHECKED)))],
        extra_compile_args=[*FLAGS, "-fno-math-errno", "-ffp-contract=off"],
        extra_link_args=SANITIZERS if CHECKED else [],
    )
    for root in ROOTS
    for source in sorted(Path(root).rglob("*.pyx"))
]


def translated(modules: list[Extension], bounds: bool) -> list[Extension]:
    directives = {"language_level": 3, "wraparound": False, "cdivision": True, "auto_pickle": False}
    return cythonize(
        modules,
        include_path=ROOTS,
        build_dir="build/checked/c" if bounds else "build",
        nthreads=JOBS,
        compiler_directives=directives | {"boundscheck": bounds, "initializedcheck": bounds},
    )


def needs_bounds_checks(module: Extension) -> bool:
    """Cython checks only views and Python sequences. Modules with neither reuse the ordinary build's C."""
    source = Path(module.sources[0]).read_text()
    return CHECKED and bool(re.search(r"::1\]|\b(list|tuple|bytes|bytearray) \w+ ?[,)=]", source))


if __name__ == "__main__":  # Cython's worker processes may import this file
    checked = [module for module in extensions if needs_bounds_checks(module)]
    plain = [module for module in extensions if module not in checked]
    setup(
        ext_modules=translated(plain, False) + (translated(checked, True) if checked else []),
        options={"build_ext": {"parallel": JOBS}},
    )
