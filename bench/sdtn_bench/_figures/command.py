"""sdtn-bench figures"""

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
    try:
        program, *words = map(os.path.expandvars, shlex.split(command))
        if program == parser.prog:
            return parse(parser, words)
    except (SystemExit, ValueError):  # argparse has said why
        pass
    raise ValueError(f"{place}: this is no command of {parser.prog} that measures")


def _measure(own: argparse.Namespace, command: str, given: argparse.Namespace, store: Store) -> list[Any]:
    options.progress(f"$ {command}")
    own.results = options.Results(None, store)
    for shared in ("data", "jobs"):
        if shared in own:
            setattr(own, shared, getattr(given, shared))
    if "preset" in own:  # a study resumes by its folder
        own.out = store.path("study", our_version(), command)
    if own.action(own) or not own.results.figures:
        raise ValueError(f"{command}: it gave no figures, or not all of them")
    return list(own.results.figures)


def _update(name: str, commands: dict[str, argparse.Namespace], arguments: argparse.Namespace) -> None:
    is_shared = arguments.jobs > 1 and any("jobs" in own for own in commands.values())
    machine = tables.machine() + (f", {arguments.jobs} runs at a time" if is_shared else "")
    store, figures = Store(arguments.store, machine), list[Any]()
    for command, own in commands.items():
        key = our_version(), str(arguments.data.resolve()), os.path.expandvars(command)
        figures += store.recall(partial(_measure, own, command, arguments, store), *key)
    page.write(arguments.page, name, figures, machine)
    options.progress(f"{arguments.page}: wrote {name}")


def _run(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> int:
    sections = page.read(arguments.page)
    writing.check_writable(arguments.page)
    work = {}
    for name in arguments.names or sections:
        if name not in sections:
            raise ValueError(f"{arguments.page}: no section is named {name}; there are {', '.join(sections)}")
        listed = sections[name].commands
        if unset := [own for own in _VARIABLE.findall(" ".join(listed.values())) if own not in os.environ]:
            if arguments.names:
                raise ValueError(f"{arguments.page}: the section {name} needs ${unset[0]}")
            options.progress(f"{name} stays as it is, since ${unset[0]} is not set")
        else:
            work[name] = {own: _parsed(parser, own, f"{arguments.page}, line {line}") for line, own in listed.items()}
    for name, commands in work.items():
        _update(name, commands, arguments)
    return 0


def add(commands: options.Commands, measuring: argparse.ArgumentParser) -> None:
    """`measuring` parses the commands that a page may hold."""
    parser = commands.add_parser("figures", help="measure the manual's tables, and write them there; it resumes")
    parser.add_argument("names", nargs="*", metavar="NAME", help="of the page's sections; default: all")
    parser.add_argument("--page", type=Path, default="docs/benchmarks.md", metavar="FILE", help="default: %(default)s")
    parser.add_argument(
        "--store", type=Path, default="build/figures", metavar="DIR", help="of finished runs; default: %(default)s"
    )
    parser.add_argument("--jobs", type=at_least(1), default=1, metavar="N", help="routing runs at a time")
    options.add_data(parser)
    parser.set_defaults(action=partial(_run, measuring))
