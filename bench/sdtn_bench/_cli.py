"""The sdtn-bench command."""

import argparse
from collections.abc import Sequence

from sdtn import _command
from sdtn_bench._commands import engine, routing


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="sdtn-bench", description="Benchmarks of the engine and the routing solver.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (engine, routing):
        module.add(commands)
    return _command.run(parser, argv)
