"""Options and output that the subcommands share."""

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
    default = os.environ.get("SDTN_DATA", "../shared/data")
    parser.add_argument("--data", type=Path, default=default, metavar="DIR", help="instances; default: $SDTN_DATA")


def add_examples(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--examples", type=Path, default="docs/examples", metavar="DIR", help="of the manual, to time")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", "--json", type=output_path, metavar="FILE", help="also write the results as JSON, after each step"
    )


def names(allowed: Collection[str]) -> Callable[[str], list[str]]:
    def listed(text: str) -> list[str]:
        chosen = [name.strip().lower() for name in text.split(",") if name.strip().lower() not in ("", "none")]
        for name in chosen:
            if name not in allowed:
                raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(allowed)}")
        return list(dict.fromkeys(chosen))

    return listed


def progress(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


class Results:
    """Tables by title, which are saved whenever one changes, so that an interruption loses none.

    A stream cannot be replaced, so it gets them once, at the end of the `with` block.
    """

    def __init__(self, path: str | None, store: Store | None = None) -> None:
        self.path, self.store = path, store or Store()
        self.tables: dict[str, Sequence[tables.Row]] = {}
        self.figures: list[tuple[str, Sequence[tables.Row]]] = []
        """For the manual: each table that is shown, with its title, or its summary with none."""
        if path:
            writing.check_writable(path)

    def keep(self, title: str, rows: Sequence[tables.Row]) -> None:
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
        self.keep(title, rows)
        self.figures.append(("", [summary]) if summary else (title, rows))
        tables.show(title, rows, notes)


def with_results(action: Callable[[argparse.Namespace, Results], int]) -> Callable[[argparse.Namespace], int]:
    """For a command that has `add_json`. One that another command runs may be handed that one's results."""

    def run(arguments: argparse.Namespace) -> int:
        with arguments.results or Results(arguments.out) as results:
            return action(arguments, results)

    return run
