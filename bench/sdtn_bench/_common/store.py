"""Results that outlive a command, so that it can resume."""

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
    return hashlib.sha256(data).hexdigest()[:24]


@functools.cache
def our_version() -> str:
    """It changes with any of our source."""
    folders = (Path(package.__path__[0]) for package in (sdtn, sdtn_vrp, sdtn_bench))
    paths = (path for folder in folders for path in sorted(folder.rglob("*")) if path.suffix in _SOURCES)
    return digest(b"".join(path.read_bytes() for path in paths))


class Store:
    """JSON values by key, a file for each, and only for one machine. Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None = None, machine: str = "") -> None:
        self._folder, self._machine = folder, machine

    def path(self, *key: object) -> Path | None:
        return self._folder and self._folder / digest(json.dumps([self._machine, *key]).encode())

    def get(self, *key: object) -> Any:
        """None if it has none."""
        if (path := self.path(*key)) is None or not path.exists():
            return None
        try:
            return json.loads(reading.read_text(path))["value"]
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{path}: this stored result is damaged; delete it to measure it again") from None

    def put(self, value: object, *key: object) -> None:
        if path := self.path(*key):
            path.parent.mkdir(parents=True, exist_ok=True)
            writing.write_text(path, json.dumps({"machine": self._machine, "key": key, "value": value}) + "\n")

    def recall(self, measure: Callable[[], _T], *key: object) -> _T:
        value: _T | None = self.get(*key)
        if value is None:
            self.put(value := measure(), *key)
        return value
