"""This process's memory, in MiB."""

import contextlib
import ctypes
import resource
import sys
from pathlib import Path


def _status(key: str) -> float:
    """Linux's own figure, or elsewhere the peak."""
    status = Path("/proc/self/status")
    for line in status.read_text().splitlines() if status.exists() else ():
        if line.startswith(key):
            return int(line.split()[1]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def resident_mib() -> float:
    return _status("VmRSS")


def peak_mib() -> float:
    return _status("VmHWM")


def forget_peak() -> None:
    """Gives freed memory back and restarts the peak, where the system can; elsewhere figures come out too high."""
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
