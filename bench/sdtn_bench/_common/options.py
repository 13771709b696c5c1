"""Holds the command-line options that the subcommands share, and `Results`, which collects their tables."""

import argparse
import os
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from sdtn._cli.command import output_path
from sdtn._io import writing
from sdtn._io.terminal import printable
from sdtn_bench._common import tables
from sdtn_bench._common.store import Store

if TYPE_CHECKING:
    Commands: TypeAlias = argparse._SubParsersAction[argparse.ArgumentParser]
else:
    Commands = Any


def add_data(parser: argparse.ArgumentParser) -> None:
    """Adds the option `--data`, which names the folder of published instances."""
    default = os.environ.get("SDTN_DATA", "../shared/data")
    parser.add_argument("--data", type=Path, default=default, metavar="DIR", help="instances; default: $SDTN_DATA")


def add_examples(parser: argparse.ArgumentParser) -> None:
    """Adds the option `--examples`, which names the folder of the manual's example programs."""
    parser.add_argument("--examples", type=Path, default="docs/examples", metavar="DIR", help="of the manual, to time")


def add_json(parser: argparse.ArgumentParser) -> None:
    """Adds the option `--out`, or `--json`, which names a file for the results."""
    parser.add_argument(
        "--out", "--json", type=output_path, metavar="FILE", help="also write the results as JSON, after each step"
    )


def names(allowed: Collection[str]) -> Callable[[str], list[str]]:
    """Returns an argparse type that reads a comma-separated list of names, each of which must be in `allowed`.

    The type puts the names in lower case, and drops repeats and the word "none".
    """

    def parse_names(text: str) -> list[str]:
        chosen = [name.strip().lower() for name in text.split(",") if name.strip().lower() not in ("", "none")]
        for name in chosen:
            if name not in allowed:
                raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(allowed)}")
        return list(dict.fromkeys(chosen))

    return parse_names


def progress(message: str) -> None:
    """Prints a message on standard error, so that it stays apart from the tables."""
    print(printable(message), file=sys.stderr, flush=True)


class Results:
    """Collects a command's tables by title, and saves them as JSON at `path`, if there is one.

    A file is saved whenever a table changes, so that an interruption loses nothing. A stream cannot be replaced, so it
    gets the tables once, at the end of the `with` block. `store` is where the command may keep its finished runs.
    """

    def __init__(self, path: str | None, store: Store | None = None) -> None:
        self.path, self.store = path, store or Store()
        self.tables: dict[str, Sequence[tables.Row]] = {}
        # This holds what the manual gets for each table that was shown: its title and its rows, or, if the table has
        # a summary, an empty title and that one row.
        self.figures: list[tuple[str, Sequence[tables.Row]]] = []
        if path:
            writing.check_writable(path)

    def keep(self, title: str, rows: Sequence[tables.Row]) -> None:
        """Records a table, which may be unfinished, without printing it. It replaces any table with the same title."""
        self.tables[title] = rows
        if self.path and not writing.is_stream(self.path):
            tables.save(self.path, self.tables)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.path and self.tables and writing.is_stream(self.path):
            tables.save(self.path, self.tables)

    def show(
        self, title: str, rows: Sequence[tables.Row], notes: Iterable[str] = (), summary: tables.Row | None = None
    ) -> None:
        """Records a finished table, and prints it with the notes below it.

        `summary` is one row that stands for the whole table in the manual. It is not printed.
        """
        self.keep(title, rows)
        self.figures.append(("", [summary]) if summary else (title, rows))
        tables.show(title, rows, notes)


def with_results(action: Callable[[argparse.Namespace, Results], int]) -> Callable[[argparse.Namespace], int]:
    """Decorates a subcommand's action so that it gets a `Results` as its second argument.

    The subcommand must have the option of `add_json`. If another command runs it and has set `arguments.results`, the
    action gets those results instead of new ones.
    """

    def run(arguments: argparse.Namespace) -> int:
        with arguments.results or Results(arguments.out) as results:
            return action(arguments, results)

    return run
