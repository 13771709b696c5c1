"""The life of a trace file: its header, and that it gets closed."""

import atexit
import os
import weakref
from collections.abc import Callable
from typing import Protocol, Self

from sdtn._io import files

MAGIC = b"\x89sdtn-trace\n"
VERSION = 1


class _Recorded(Protocol):
    def _end_trace(self, token: object) -> int: ...


_open: "weakref.WeakKeyDictionary[_Recorded, object]" = weakref.WeakKeyDictionary()


class Recording:
    """A trace that is being written. It ends with `close`, with its `with` block, or with its network."""

    def __init__(self, network: _Recorded, path: files.PathLike, begin: Callable[[int], object]) -> None:
        self._network, self._path = network, os.fspath(path)
        with open(path, "wb") as file:
            file.write(MAGIC + bytes([VERSION]))
            file.flush()
            self._token = _open[network] = begin(os.dup(file.fileno()))

    def close(self) -> None:
        """Raises OSError if a write failed; the trace then holds what came before."""
        if error := self._network._end_trace(self._token):
            raise OSError(error, f"the trace was cut short ({os.strerror(error)})", self._path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@atexit.register
def _close_all() -> None:
    for network, token in list(_open.items()):
        try:
            network._end_trace(token)
        except RuntimeError:  # still borrowed, so the trace ends as after a crash
            continue
