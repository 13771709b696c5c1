"""The sdtn-bench command."""

import argparse
from collections.abc import Sequence

from sdtn import _command
from sdtn_bench._commands import engine, generate, large, layers, profile, routing, study


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="sdtn-bench", description="Benchmarks of the engine and the routing solver.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (profile, generate, study, engine, large, routing, layers):
        module.add(commands)
    return _command.run(parser, argv)
