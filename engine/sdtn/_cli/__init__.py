"""Implements the `sdtn` command, with its subcommands `check` and `export`. May import all of sdtn.

The module `command` holds what this command shares with `sdtn-vrp` and `sdtn-bench`.
"""

import argparse
import json
from collections.abc import Sequence

from sdtn._cli import command
from sdtn._cli.check import check as check_file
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
    return command.run(parser, argv)
