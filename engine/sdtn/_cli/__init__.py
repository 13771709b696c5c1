"""Implements the `sdtn` command, with its subcommands `check`, `export` and `config`. May import all of sdtn.

The module `command` holds what this command shares with `sdtn-vrp` and `sdtn-bench`.
"""

import argparse
import json
from collections.abc import Sequence

from sdtn._cli import command
from sdtn._cli.check import check as check_file
from sdtn._include import get_include, library_folder
from sdtn._io.terminal import printable
from sdtn._layers.model import Model
from sdtn._methods import METHODS


def _run_check(arguments: argparse.Namespace) -> int:
    """Prints the report on a file. Returns the exit code: 0 if feasible, 1 if not, and 3 if the time ran out."""
    report = check_file(arguments.file, arguments.method, arguments.time_limit)
    print(json.dumps(report.to_json()) if arguments.json else "\n".join(map(printable, report.lines)))
    return {True: 0, False: 1, None: command.NO_ANSWER}[report.feasible]


def _run_export(arguments: argparse.Namespace) -> int:
    """Prints a file of constraint text as SMT-LIB, and returns the exit code 0."""
    print(Model.read(arguments.file).to_smtlib(), end="")
    return 0


def _run_config(arguments: argparse.Namespace) -> int:
    """Prints what a compiler or CMake needs in order to find the C library, and returns the exit code 0."""
    if arguments.cmake == (arguments.cflags or arguments.libs):
        raise ValueError("config needs --cflags, --libs or both of those, or else --cmake")
    words = [f"-I{get_include()}"] if arguments.cflags else []
    if arguments.libs:
        words += [f"-L{library_folder()}", f"-Wl,-rpath,{library_folder()}", "-lsdtn"]
    if arguments.cmake:
        words.append(str(library_folder() / "cmake" / "sdtn"))
    print(*words)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the `sdtn` command and returns its exit code. `argv` defaults to the arguments of the process."""
    parser = argparse.ArgumentParser(prog="sdtn", description="Exact answers for temporal networks.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    check = commands.add_parser(
        "check",
        help="print a schedule or a conflict",
        epilog="Exits 0 if feasible, 1 if not, 2 on bad input, and 3 if the time limit ran out.",
    )
    check.add_argument(
        "file", type=command.input_path, metavar="FILE", help="a network in the SDTP authors' JSON, or constraint text"
    )
    check.add_argument("--method", type=str.lower, choices=METHODS, default="bfdc", help="for an SDTP; default: bfdc")
    check.add_argument("--time-limit", type=command.amount, metavar="S", help="give up after S seconds")
    check.add_argument("--json", action="store_true", help="print the answer as JSON")
    check.set_defaults(action=_run_check)
    export = commands.add_parser("export", help="print constraint text as SMT-LIB")
    export.add_argument("file", type=command.input_path, metavar="FILE", help="constraint text")
    export.set_defaults(action=_run_export)
    config = commands.add_parser("config", help="print the flags for building a C or C++ program with the engine")
    config.add_argument("--cflags", action="store_true", help="the compiler's flags, for <sdtn/network.h>")
    config.add_argument("--libs", action="store_true", help="the linker's flags")
    config.add_argument("--cmake", action="store_true", help="the folder for find_package(sdtn), as sdtn_DIR")
    config.set_defaults(action=_run_config)
    return command.run(parser, argv)
