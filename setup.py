"""Compiles every .pyx file under the three source roots. SDTN_CHECKED=1 makes the build for `make sanitize`."""

import os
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

if __name__ == "__main__":  # Cython's worker processes may import this file
    setup(
        ext_modules=cythonize(
            extensions,
            include_path=ROOTS,
            build_dir="build/checked/c" if CHECKED else "build",
            nthreads=JOBS,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "wraparound": False,
                "initializedcheck": CHECKED,
                "cdivision": True,
                "auto_pickle": False,
            },
        ),
        options={"build_ext": {"parallel": JOBS}},
    )
