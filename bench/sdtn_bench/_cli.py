"""The sdtn-bench command."""

import argparse
from collections.abc import Sequence
from types import ModuleType

from sdtn._cli import command
from sdtn_bench._benchmarks import (
    engine_command,
    jobs_command,
    large_command,
    layers_command,
    plans_command,
    rests_command,
    routing_command,
    rule_command,
    traffic_command,
    transfers_command,
)
from sdtn_bench._common.options import Commands
from sdtn_bench._figures import command as figures_command
from sdtn_bench._profiler import command as profile_command
from sdtn_bench._study import command as study_command
from sdtn_bench._study import generate_command

_MEASURING = (
    study_command,
    engine_command,
    large_command,
    jobs_command,
    plans_command,
    transfers_command,
    rests_command,
    traffic_command,
    rule_command,
    routing_command,
    layers_command,
)


def _parser(*modules: ModuleType) -> tuple[argparse.ArgumentParser, Commands]:
    parser = argparse.ArgumentParser(prog="sdtn-bench", description="Benchmarks of the engine and the routing solver.")
    parser.set_defaults(results=None)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in modules:
        module.add(commands)
    return parser, commands


def main(argv: Sequence[str] | None = None) -> int:
    parser, commands = _parser(profile_command, generate_command, *_MEASURING)
    figures_command.add(commands, _parser(*_MEASURING)[0])
    return command.run(parser, argv)
