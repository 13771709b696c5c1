"""Compiles every .pyx file under the three source roots."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

ROOTS = ["engine", "vrp", "bench"]
JOBS = min(os.cpu_count() or 1, 8)
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off"]

extensions = [
    Extension(".".join(source.relative_to(root).with_suffix("").parts), [str(source)], extra_compile_args=FLAGS)
    for root in ROOTS
    for source in sorted(Path(root).rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        include_path=ROOTS,
        build_dir="build",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "initializedcheck": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": JOBS}},
)
