"""Compiles every .pyx file under the three source roots into an extension module. On Linux it also links the C library.

With SDTN_CHECKED=1 it makes the checked build for `make sanitize`, which has bounds checks, assertions and sanitizers.
"""

import gc
import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOTS = ["engine", "vrp", "bench"]
# Modules whose names start with these get -O3. The other modules gain nothing from it but a longer build.
HOT = ("sdtn._core", "sdtn._methods", "sdtn_vrp._search", "sdtn_vrp._builder")
CORE = "sdtn._core.compiled"
# The C library is linked from the core's object file. It is listed among the extensions, so that it is installed like
# one.
LIBRARY = "sdtn.lib.libsdtn"
JOBS = min(os.cpu_count() or 1, 8)
CHECKED = os.environ.get("SDTN_CHECKED") == "1"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
# GCC stops inlining once a module has grown by a set percentage, and rare paths would use that budget up. This sets
# the percentage for these modules. Clang ignores it.
INLINE_GROWTH = {CORE: 200, "sdtn_vrp._search.compiled": 50}
DIRECTIVES = {"language_level": 3, "wraparound": False, "cdivision": True, "auto_pickle": False, "binding": False}
DIRECTIVES |= {"boundscheck": CHECKED, "initializedcheck": CHECKED, "emit_code_comments": CHECKED}
DIRECTIVES["optimize.unpack_method_calls"] = False  # It generates much C, for calls that no hot loop makes.


def flags_for(compiler: str, module: str) -> tuple[list[str], list[str]]:
    """Returns the compiler flags and the linker flags for a module.

    Multiplications and additions are never fused, so that a seed gives the same routes on every machine.
    """
    if compiler == "msvc":
        return ["/O2", "/fp:precise"], []
    optimisation = "-O3" if module.startswith(HOT) else "-O2"
    build_flags = ["-O0", "-g1", "-UNDEBUG", "-fno-wrapv", *SANITIZERS] if CHECKED else [optimisation, "-g0"]
    # Looking for warnings in Cython's C is slow, so only the checked build does it.
    warning_flags = ["-Wno-misleading-indentation", *([] if CHECKED else ["-w"])]
    if module in INLINE_GROWTH:
        build_flags += [f"--param=inline-unit-growth={INLINE_GROWTH[module]}", "-Wno-unused-command-line-argument"]
    if module == CORE:  # These let the linker leave all that needs Python out of the C library.
        build_flags += ["-ffunction-sections", "-fdata-sections", "-fno-semantic-interposition"]
    return [*build_flags, *warning_flags, "-fno-math-errno", "-ffp-contract=off"], SANITIZERS if CHECKED else []


def translate_to_c(modules: list[Extension]) -> list[Extension]:
    """Runs Cython on the modules, and returns matching extensions whose sources are the generated C files."""
    gc.disable()  # Cython's syntax trees live to the end, and scanning them for garbage takes a sixth of its time.
    return cythonize(
        modules,
        include_path=ROOTS,
        build_dir="build/checked/c" if CHECKED else "build",
        nthreads=JOBS,
        compiler_directives=DIRECTIVES,
    )


class Build(build_ext):
    def build_extensions(self) -> None:
        """Translates the modules to C, sets their flags, and compiles them in parallel.

        Cython runs here and not on import, since pip also runs this file just to read the metadata.
        """
        modules = [module for module in self.extensions if module.name != LIBRARY]
        for module, c_module in zip(modules, translate_to_c(modules), strict=True):
            module.sources, module.depends = c_module.sources, c_module.depends
            module.extra_compile_args, module.extra_link_args = flags_for(self.compiler.compiler_type, module.name)
        # The largest module takes longest, so it must not be left to compile on its own at the end.
        self.extensions.sort(key=lambda module: sum(map(os.path.getsize, module.sources)), reverse=True)
        self.parallel = JOBS
        super().build_extensions()
        if len(modules) < len(self.extensions):
            self.link_library(next(module for module in modules if module.name == CORE))

    def build_extension(self, module: Extension) -> None:
        if module.name != LIBRARY:
            super().build_extension(module)

    def get_ext_filename(self, name: str) -> str:
        """Returns the file name of an extension. That of the C library has no tag for the version of Python."""
        is_library = name in (LIBRARY, LIBRARY.rpartition(".")[2])
        return os.path.join(*name.split(".")) + ".so" if is_library else super().get_ext_filename(name)

    def link_library(self, core: Extension) -> None:
        """Links libsdtn.so from the functions of the core whose names begin with sdtn_, and from all that they reach.

        The link fails if any of that needs Python.
        """
        objects = self.compiler.object_filenames(core.sources, output_dir=self.build_temp)
        exports, library = Path(self.build_temp, "library.map"), Path(self.get_ext_fullpath(LIBRARY))
        exports.write_text("{ global: sdtn_*; local: *; };\n")
        library.parent.mkdir(parents=True, exist_ok=True)
        options = f"-Wl,--gc-sections,--no-undefined,--version-script={exports},-soname,{library.name}"
        self.spawn([self.compiler.compiler_so[0], "-shared", options, *objects, "-lm", "-o", str(library)])


def extensions() -> list[Extension]:
    """Returns an extension for each .pyx file, named after its path below its root, and one for the C library."""
    modules = [
        Extension(
            ".".join(source.relative_to(root).with_suffix("").parts),
            [source.as_posix()],
            define_macros=[("SDTN_CHECKED", str(int(CHECKED)))],
        )
        for root in ROOTS
        for source in sorted(Path(root).rglob("*.pyx"))
    ]
    # The sanitizers' own data would keep the code that needs Python in the library.
    return [*modules, Extension(LIBRARY, [])] if sys.platform == "linux" and not CHECKED else modules


if __name__ == "__main__":  # Cython's worker processes may import this file.
    setup(ext_modules=extensions(), cmdclass={"build_ext": Build})
