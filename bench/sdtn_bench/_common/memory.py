"""Measures the memory of this process, in MiB."""

import contextlib
import ctypes
import math
import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

_T = TypeVar("_T")


def _status(key: str) -> float:
    """Returns the entry `key` of Linux's /proc/self/status, in MiB.

    Other systems give the peak resident memory, whatever the key. On Windows, where Python offers neither, the result
    is NaN.
    """
    status = Path("/proc/self/status")
    if status.exists():
        for line in status.read_text().splitlines():
            if line.startswith(key):
                return int(line.split()[1]) / 2**10
    if sys.platform == "win32":
        return math.nan
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def resident_mib() -> float:
    return _status("VmRSS")


def peak_mib() -> float:
    return _status("VmHWM")


def forget_peak() -> None:
    """Returns freed memory to the system, and resets the peak to the present resident memory.

    Where the system can't do that, nothing happens, and later measurements come out too high.
    """
    with contextlib.suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")  # This is Linux's code for resetting the peak.


def in_new_process(work: Callable[..., _T], *arguments: object) -> _T:
    """Returns `work(*arguments)`, computed in a new process so that earlier work does not count in its peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
