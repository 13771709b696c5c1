"""Opens and closes trace files, to which `Network.record` logs a network's edits and questions.

This module writes the header, makes sure that the file is closed, and compresses it if its name ends in .gz. The
compiled engine writes the records.
"""

import atexit
import contextlib
import os
import weakref
from collections.abc import Callable
from typing import Protocol, Self

from sdtn._io import writing
from sdtn._io.files import PathLike

# A trace file begins with these bytes, and then one byte for the version.
MAGIC = b"\x89sdtn-trace\n"
VERSION = 1


class _Trace:
    """Represents the file that a network records to.

    The file is compressed only when the trace ends, so that a crash leaves a trace that can be replayed.
    """

    def __init__(self, path: PathLike) -> None:
        self.path, self._full_path, self._owner_pid = os.fspath(path), os.path.abspath(path), os.getpid()
        self._needs_packing = writing.wants_packing(path) and not writing.is_stream(path)

    def ended(self, error: int) -> None:
        """Finishes the trace. The network calls this once it has closed the file.

        `error` is the errno of a failed write, which is raised as OSError, or 0. Only the process that began the trace
        compresses it, so a forked child does not.
        """
        if error:
            raise OSError(error, f"the trace was cut short ({os.strerror(error)})", self.path)
        if self._needs_packing and os.getpid() == self._owner_pid and os.path.exists(self._full_path):
            writing.pack(self._full_path)


class _Recorded(Protocol):
    """Describes the part of `Network` that this module calls."""

    def _end_trace(self, trace: _Trace) -> None: ...


# This holds each network's latest trace, so that those still open can be closed at exit.
_open_traces: "weakref.WeakKeyDictionary[_Recorded, _Trace]" = weakref.WeakKeyDictionary()


class Recording:
    """A recording of a network's edits and questions to a trace file, as `Network.record` returns it.

    It ends when `close` is called, when its `with` block ends, when its network is destroyed, or when the program
    exits.
    """

    def __init__(self, network: _Recorded, path: PathLike, begin: Callable[[int, _Trace], None]) -> None:
        """Writes the file's header, and passes `begin` a file descriptor that the network then owns."""
        self._network, self._trace = network, _Trace(path)
        with writing.in_place(path) as file:
            file.write(MAGIC + bytes([VERSION]))
            file.flush()
            begin(os.dup(file.fileno()), self._trace)
        _open_traces[network] = self._trace

    def close(self) -> None:
        """Ends the recording and closes the file. Calling it again does nothing.

        Raises OSError if a write failed. The trace then holds the records from before the failure.
        """
        self._network._end_trace(self._trace)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@atexit.register
def _close_all() -> None:
    """Ends the traces that are still open when the program exits."""
    for network, trace in list(_open_traces.items()):
        # If the network is in use or the file cannot be written, the trace is left as a crash would leave it.
        with contextlib.suppress(RuntimeError, OSError):
            network._end_trace(trace)
