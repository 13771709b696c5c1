"""Reads the commands in a Markdown page, and writes their tables there, for `sdtn-bench figures`.

A section lies between the markers `<!-- figures: NAME -->` and `<!-- end of figures -->`. It begins with a fenced block
of commands, one to a line. Everything after that block is replaced when the tables are written.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sdtn._io import reading, writing
from sdtn_bench._common.tables import Row, cell

_OPENS, _CLOSES = re.compile(r"<!--\s*figures:\s*([\w-]+)\s*-->"), re.compile(r"<!--\s*end of figures\s*-->")
# This also matches a misspelt or misplaced marker, so that it can be reported.
_MARKER = re.compile(r"<!--\s*(end of\s*)?figures\b")
# This matches a character that Markdown could take as markup. An underscore within a word is not markup.
_MARKUP = re.compile(r"[\\|<*`\[&]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True)
class Section:
    """A `Section` holds the commands between one pair of markers, and the place for their tables."""

    commands: dict[int, str]  # This maps a line number, counted from 1, to the command on that line.
    tables: slice  # This selects the page's lines between the block of commands and the closing marker.


def _section(path: Path, lines: Sequence[str], opening: int, closing: int) -> Section:
    """Returns the section between the markers at the indices `opening` and `closing`. It must have a command."""
    fences = [k for k in range(opening, closing) if lines[k].startswith("```")][:2]
    command_lines = range(fences[0] + 1, fences[1]) if len(fences) == 2 else ()
    if not (commands := {k + 1: lines[k].strip() for k in command_lines if lines[k].strip()}):
        raise ValueError(f"{path}, line {opening + 1}: expected a fenced block of commands after this marker")
    return Section(commands, slice(fences[1] + 1, closing))


def _sections(path: Path, lines: Sequence[str]) -> dict[str, Section]:
    """Returns the sections in these lines by name. Raises ValueError if there is none, or if a marker is wrong."""
    sections, name, opening = dict[str, Section](), None, 0
    for k, line in enumerate(map(str.strip, lines)):
        if name is None and (marker := _OPENS.fullmatch(line)):
            name, opening = marker[1], k
            if name in sections:
                raise ValueError(f"{path}, line {k + 1}: a second section is named {name}")
        elif name is not None and _CLOSES.fullmatch(line):
            sections[name], name = _section(path, lines, opening, k), None
        elif _MARKER.match(line):
            expected = "<!-- figures: NAME -->" if name is None else "<!-- end of figures -->"
            raise ValueError(f"{path}, line {k + 1}: expected {expected}")
    if name is not None:
        raise ValueError(f"{path}, line {opening + 1}: no <!-- end of figures --> follows this marker")
    if not sections:
        raise ValueError(f"{path}: no line is a marker such as <!-- figures: NAME -->")
    return sections


def _lines(path: Path) -> list[str]:
    return reading.read_text(path).split("\n")


def read(path: Path) -> dict[str, Section]:
    """Returns the sections of the page by name."""
    return _sections(path, _lines(path))


def _plain(value: object) -> str:
    """Returns a value as the text of a table cell, with Markdown's special characters escaped."""
    return _MARKUP.sub(r"\\\g<0>", cell(value))


def _table(title: str, rows: Sequence[Row]) -> list[str]:
    """Returns the lines of a Markdown table, with its title above it unless that is empty."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    cells_by_line = (columns, *(map(row.get, columns) for row in rows))
    head, *body = (f"| {' | '.join(map(_plain, cells))} |" for cells in cells_by_line)
    title_lines = [f"{_plain(title)}:", ""] if title else []
    return [*title_lines, head, "|---" * len(columns) + "|", *body, ""]


def write(path: Path, name: str, figures: Sequence[tuple[str, Sequence[Row]]], caption: str) -> None:
    """Replaces the tables of the named section with `figures`, which are pairs of a title and rows, and a caption.

    Consecutive tables without a title are merged into one. The page is read again first, since it may have been edited
    while the commands ran.
    """
    tables = list[tuple[str, list[Row]]]()
    for title, rows in figures:
        if tables and not title and not tables[-1][0]:
            tables[-1][1].extend(rows)
        elif rows:
            tables.append((title, list(rows)))
    lines = _lines(path)
    if (section := _sections(path, lines).get(name)) is None:
        raise ValueError(f"{path}: the section {name} is gone")
    lines[section.tables] = ["", *(line for table in tables for line in _table(*table)), f"*{_plain(caption)}*"]
    writing.write_text(path, "\n".join(lines))
