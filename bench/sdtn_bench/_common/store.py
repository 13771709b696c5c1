"""Keeps finished measurements on disk, so that an interrupted command can resume."""

import functools
import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import sdtn
import sdtn_bench
import sdtn_vrp
from sdtn._io import reading, writing

_T = TypeVar("_T")
_SOURCES = (".py", ".pyx", ".pxd", ".pxi")


def digest(data: bytes) -> str:
    """Returns a short hash of the data, which can serve as a file name."""
    return hashlib.sha256(data).hexdigest()[:24]


@functools.cache
def our_version() -> str:
    """Returns a hash of the Python and Cython source of our three packages, so any edit gives a new version."""
    folders = (Path(package.__path__[0]) for package in (sdtn, sdtn_vrp, sdtn_bench))
    paths = (path for folder in folders for path in sorted(folder.rglob("*")) if path.suffix in _SOURCES)
    return digest(b"".join(path.read_bytes() for path in paths))


class Store:
    """A `Store` holds JSON values by key, with one file for each. A key is a sequence of JSON values.

    The description of the machine is part of every key, so one machine's results are never used for another. A store
    without a folder keeps nothing.
    """

    def __init__(self, folder: Path | None = None, machine: str = "") -> None:
        self._folder, self._machine = folder, machine

    def path(self, *key: object) -> Path | None:
        """Returns the path for this key, whether or not it exists, or None if the store has no folder."""
        return self._folder and self._folder / digest(json.dumps([self._machine, *key]).encode())

    def get(self, *key: object) -> Any:
        """Returns the value that is stored under this key, or None if there is none."""
        if (path := self.path(*key)) is None or not path.exists():
            return None
        try:
            return json.loads(reading.read_text(path))["value"]
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{path}: this stored result is damaged; delete it to measure it again") from None

    def put(self, value: object, *key: object) -> None:
        """Stores the value under this key, if the store has a folder."""
        if path := self.path(*key):
            path.parent.mkdir(parents=True, exist_ok=True)
            writing.write_text(path, json.dumps({"machine": self._machine, "key": key, "value": value}) + "\n")

    def recall(self, measure: Callable[[], _T], *key: object) -> _T:
        """Returns the value under this key. If there is none yet, calls `measure` and stores its result first."""
        value: _T | None = self.get(*key)
        if value is None:
            self.put(value := measure(), *key)
        return value
