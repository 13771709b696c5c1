"""The sdtn-bench command."""

import argparse
from collections.abc import Sequence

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
from sdtn_bench._profiler import command as profile_command
from sdtn_bench._study import command as study_command
from sdtn_bench._study import generate_command

_COMMANDS = (
    profile_command,
    generate_command,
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


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="sdtn-bench", description="Benchmarks of the engine and the routing solver.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        module.add(commands)
    return command.run(parser, argv)
