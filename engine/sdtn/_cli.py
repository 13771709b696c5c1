"""The sdtn command."""

import argparse
import json
from collections.abc import Sequence

from sdtn import _check, _command
from sdtn._methods import METHODS


def _run_check(arguments: argparse.Namespace) -> int:
    report = _check.check(arguments.file, arguments.method, arguments.time_limit)
    print(json.dumps(report.to_json()) if arguments.json else "\n".join(map(_command.printable, report.lines())))
    return 0 if report.feasible else 1


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="sdtn", description="Exact answers for temporal networks.")
    check = parser.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "check",
        help="print a schedule or a conflict",
        epilog="Exits 0 if feasible, 1 if not, 2 on bad input, and 3 if the time limit ran out.",
    )
    check.add_argument("file", metavar="FILE", help="a network in the SDTP authors' JSON")
    check.add_argument("--method", type=str.lower, choices=METHODS, default="bfdc", help="default: bfdc")
    check.add_argument("--time-limit", type=_command.amount, metavar="S", help="give up after S seconds")
    check.add_argument("--json", action="store_true", help="print the answer as JSON")
    check.set_defaults(action=_run_check)
    return _command.run(parser, argv)
