"""Puts the sdtn-bench command together from its subcommands. Each has a module whose `add` registers it."""

import argparse
from collections.abc import Sequence
from types import ModuleType

from sdtn._cli import command
from sdtn_bench._benchmarks import (
    engine_command,
    jobs_command,
    large_command,
    layers_command,
    pairs_command,
    plans_command,
    replanning_command,
    rests_command,
    routing_command,
    rule_command,
    specialist_command,
    traffic_command,
    transfers_command,
)
from sdtn_bench._common.options import Commands
from sdtn_bench._figures import command as figures_command
from sdtn_bench._profiler import command as profile_command
from sdtn_bench._profiler import extract as extract_command
from sdtn_bench._study import command as study_command
from sdtn_bench._study import generate_command

# These subcommands measure something, so `sdtn-bench figures` may run them for a page of the manual.
_MEASURING = (
    study_command,
    engine_command,
    large_command,
    jobs_command,
    plans_command,
    transfers_command,
    rests_command,
    replanning_command,
    traffic_command,
    rule_command,
    pairs_command,
    routing_command,
    specialist_command,
    layers_command,
)


def _parser(*modules: ModuleType) -> tuple[argparse.ArgumentParser, Commands]:
    """Returns a parser with the subcommands of these modules, and the object to which more subcommands can be added."""
    parser = argparse.ArgumentParser(prog="sdtn-bench", description="Benchmarks of the engine and the routing solver.")
    parser.set_defaults(results=None)  # `sdtn-bench figures` sets this, to collect a subcommand's tables.
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in modules:
        module.add(commands)
    return parser, commands


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the subcommand that the arguments name, and returns its exit code."""
    parser, commands = _parser(profile_command, extract_command, generate_command, *_MEASURING)
    figures_command.add(commands, _parser(*_MEASURING)[0])
    return command.run(parser, argv)
