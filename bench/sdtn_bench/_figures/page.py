"""A Markdown page with sections between markers: each has its commands in a fence, and then their tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sdtn._io import reading, writing
from sdtn_bench._common.tables import Row, cell

_OPENS, _CLOSES = re.compile(r"<!--\s*figures:\s*([\w-]+)\s*-->"), re.compile(r"<!--\s*end of figures\s*-->")
_MARKER = re.compile(r"<!--\s*(end of\s*)?figures\b")
_MARKUP = re.compile(r"[\\|<*`\[&]|(?<![^\W_])_|_(?![^\W_])")  # an underscore within a word is none


@dataclass(frozen=True)
class Section:
    commands: dict[int, str]  # by line number
    tables: slice  # of the page's lines


def _section(path: Path, lines: Sequence[str], opens: int, closes: int) -> Section:
    fences = [k for k in range(opens, closes) if lines[k].startswith("```")][:2]
    listed = range(fences[0] + 1, fences[1]) if len(fences) == 2 else ()
    if not (commands := {k + 1: lines[k].strip() for k in listed if lines[k].strip()}):
        raise ValueError(f"{path}, line {opens + 1}: expected a fenced block of commands after this marker")
    return Section(commands, slice(fences[1] + 1, closes))


def _sections(path: Path, lines: Sequence[str]) -> dict[str, Section]:
    found, name, opens = dict[str, Section](), None, 0
    for k, line in enumerate(map(str.strip, lines)):
        if name is None and (marker := _OPENS.fullmatch(line)):
            name, opens = marker[1], k
            if name in found:
                raise ValueError(f"{path}, line {k + 1}: a second section is named {name}")
        elif name is not None and _CLOSES.fullmatch(line):
            found[name], name = _section(path, lines, opens, k), None
        elif _MARKER.match(line):
            expected = "<!-- figures: NAME -->" if name is None else "<!-- end of figures -->"
            raise ValueError(f"{path}, line {k + 1}: expected {expected}")
    if name is not None:
        raise ValueError(f"{path}, line {opens + 1}: no <!-- end of figures --> follows this marker")
    if not found:
        raise ValueError(f"{path}: no line is a marker such as <!-- figures: NAME -->")
    return found


def _lines(path: Path) -> list[str]:
    return reading.read_text(path).split("\n")


def read(path: Path) -> dict[str, Section]:
    return _sections(path, _lines(path))


def _plain(value: object) -> str:
    return _MARKUP.sub(r"\\\g<0>", cell(value))


def _table(title: str, rows: Sequence[Row]) -> list[str]:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    head, *body = (
        f"| {' | '.join(map(_plain, values))} |" for values in (columns, *(map(row.get, columns) for row in rows))
    )
    return [*([f"{_plain(title)}:", ""] if title else []), head, "|---" * len(columns) + "|", *body, ""]


def write(path: Path, name: str, figures: Sequence[tuple[str, Sequence[Row]]], caption: str) -> None:
    """Untitled tables that follow each other become one. The page is read anew, since it may have been edited."""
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
