"""The life of a trace file: its header, and that it gets closed and packed."""

import atexit
import contextlib
import os
import weakref
from collections.abc import Callable
from typing import Protocol, Self

from sdtn._io import writing
from sdtn._io.files import PathLike

MAGIC = b"\x89sdtn-trace\n"
VERSION = 1


class _Trace:
    """A file that a network writes to. Packing waits for its end, so that a crash leaves a trace that replays."""

    def __init__(self, path: PathLike) -> None:
        self.path, self._full_path, self._owner = os.fspath(path), os.path.abspath(path), os.getpid()
        self._unpacked = writing.wants_packing(path) and not writing.is_stream(path)

    def ended(self, error: int) -> None:
        """The network calls this once it has closed the file."""
        if error:
            raise OSError(error, f"the trace was cut short ({os.strerror(error)})", self.path)
        if self._unpacked and os.getpid() == self._owner and os.path.exists(self._full_path):
            writing.pack(self._full_path)


class _Recorded(Protocol):
    def _end_trace(self, trace: _Trace) -> None: ...


_open: "weakref.WeakKeyDictionary[_Recorded, _Trace]" = weakref.WeakKeyDictionary()


class Recording:
    """A trace that is being written. It ends with `close`, with its `with` block, or with its network."""

    def __init__(self, network: _Recorded, path: PathLike, begin: Callable[[int, _Trace], None]) -> None:
        self._network, self._trace = network, _Trace(path)
        with writing.in_place(path) as file:
            file.write(MAGIC + bytes([VERSION]))
            file.flush()
            begin(os.dup(file.fileno()), self._trace)
        _open[network] = self._trace

    def close(self) -> None:
        """Raises OSError if a write failed; the trace then holds what came before."""
        self._network._end_trace(self._trace)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@atexit.register
def _close_all() -> None:
    for network, trace in list(_open.items()):
        with contextlib.suppress(RuntimeError, OSError):  # borrowed or unwritable, so it ends as after a crash
            network._end_trace(trace)
