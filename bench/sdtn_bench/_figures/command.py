"""Implements `sdtn-bench figures`, which updates the measured tables (the figures) in a page of the manual.

Each marked section of the page lists sdtn-bench commands, as `page.py` describes. They are run in this process, and
their tables replace those of the section. Finished commands are kept in a `Store`, so an interrupted update resumes.
"""

import argparse
import os
import re
import shlex
from functools import partial
from pathlib import Path
from typing import Any

from sdtn._cli.command import at_least, parse
from sdtn._io import writing
from sdtn_bench._common import options, tables
from sdtn_bench._common.store import Store, our_version
from sdtn_bench._figures import page

_VARIABLE = re.compile(r"\$(\w+)")


def _parsed(parser: argparse.ArgumentParser, command: str, place: str) -> argparse.Namespace:
    """Returns the parsed arguments of a command line from the page, with its environment variables expanded.

    Raises ValueError, whose message begins with `place`, if the parser does not accept the command.
    """
    try:
        program, *words = map(os.path.expandvars, shlex.split(command))
        if program == parser.prog:
            return parse(parser, words)
    except (SystemExit, ValueError):  # If argparse exits, it has already printed the reason.
        pass
    raise ValueError(f"{place}: this is no command of {parser.prog} that measures")


def _measure(
    command_arguments: argparse.Namespace, command: str, figures_arguments: argparse.Namespace, store: Store
) -> list[Any]:
    """Runs one command of the page, and returns its tables as pairs of a title and rows.

    `command_arguments` are the parsed arguments of `command`. Their `--data` and `--jobs` are overwritten with those
    that `sdtn-bench figures` got, which are in `figures_arguments`.
    """
    options.progress(f"$ {command}")
    command_arguments.results = options.Results(None, store)
    for option in ("data", "jobs"):
        if option in command_arguments:
            setattr(command_arguments, option, getattr(figures_arguments, option))
    if "preset" in command_arguments:  # This is a study, which resumes from the results in its output folder.
        command_arguments.out = store.path("study", our_version(), command)
    if command_arguments.action(command_arguments) or not command_arguments.results.figures:
        raise ValueError(f"{command}: it gave no figures, or not all of them")
    return list(command_arguments.results.figures)


def _update(name: str, commands: dict[str, argparse.Namespace], arguments: argparse.Namespace) -> None:
    """Runs those commands of the named section that have no stored result, and writes the section's tables.

    `commands` maps the text of each command to its parsed arguments.
    """
    shares_machine = arguments.jobs > 1 and any("jobs" in command_arguments for command_arguments in commands.values())
    machine = tables.machine() + (f", {arguments.jobs} runs at a time" if shares_machine else "")
    store, figures = Store(arguments.store, machine), list[Any]()
    for command, command_arguments in commands.items():
        key = our_version(), str(arguments.data.resolve()), os.path.expandvars(command)
        figures += store.recall(partial(_measure, command_arguments, command, arguments, store), *key)
    page.write(arguments.page, name, figures, machine)
    options.progress(f"{arguments.page}: wrote {name}")


def _run(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> int:
    """Updates the named sections of the page, or all of them. All their commands are parsed before any is run.

    A section that uses an unset environment variable is skipped, or is an error if the user named it.
    """
    sections = page.read(arguments.page)
    writing.check_writable(arguments.page)
    commands_by_section = {}
    for name in arguments.names or sections:
        if name not in sections:
            raise ValueError(f"{arguments.page}: no section is named {name}; there are {', '.join(sections)}")
        command_at_line = sections[name].commands
        variables = _VARIABLE.findall(" ".join(command_at_line.values()))
        if unset := [variable for variable in variables if variable not in os.environ]:
            if arguments.names:
                raise ValueError(f"{arguments.page}: the section {name} needs ${unset[0]}")
            options.progress(f"{name} stays as it is, since ${unset[0]} is not set")
        else:
            commands_by_section[name] = {
                command: _parsed(parser, command, f"{arguments.page}, line {line}")
                for line, command in command_at_line.items()
            }
    for name, commands in commands_by_section.items():
        _update(name, commands, arguments)
    return 0


def add(commands: options.Commands, measuring: argparse.ArgumentParser) -> None:
    """Adds the subcommand `figures`. `measuring` is the parser for the commands that a page may hold."""
    parser = commands.add_parser("figures", help="measure the manual's tables, and write them there; it resumes")
    parser.add_argument("names", nargs="*", metavar="NAME", help="of the page's sections; default: all")
    parser.add_argument("--page", type=Path, default="docs/benchmarks.md", metavar="FILE", help="default: %(default)s")
    parser.add_argument(
        "--store", type=Path, default="build/figures", metavar="DIR", help="of finished runs; default: %(default)s"
    )
    parser.add_argument("--jobs", type=at_least(1), default=1, metavar="N", help="routing runs at a time")
    options.add_data(parser)
    parser.set_defaults(action=partial(_run, measuring))
