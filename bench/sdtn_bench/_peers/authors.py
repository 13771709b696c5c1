"""The programs of the SDTP and ESTP papers' authors, which the user has built."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import sdtn

SDTP_METHODS = ("bfdc", "cra", "rult", "ult", "kab", "kaj")


def _run(command: list[str], **options: Any) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", **options)
    if done.returncode:
        raise ValueError(
            f"{command[0]} failed with code {done.returncode}: {(done.stderr + done.stdout).strip()[:300]}"
        )
    return done


def time_sdtp(program: str, path: Path, method: str, repetitions: int, limit: float | None) -> tuple[list[float], bool]:
    """The seconds of each repetition, and whether one ran out of time."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.json")
        options = [] if limit is None else ["--time-limit", str(max(round(1e6 * limit), 1))]
        _run(
            [
                program,
                "-i",
                str(path),
                "-a",
                method.upper(),
                "--num-repetitions",
                str(repetitions),
                "--log",
                str(log),
                *options,
            ]
        )
        try:
            result = json.loads(log.read_text())["results"][0]
            seconds = [float(microseconds) / 1e6 for microseconds in result["runtimes"]]
        except (OSError, ValueError, LookupError, TypeError):
            raise ValueError(f"{program} wrote no log with results[0].runtimes for {path}") from None
    return seconds, any(value in (True, "true") for value in result.get("timeouts", ()))


def time_reading(program: str, path: Path) -> float:
    """The seconds of a whole run, less its solve and less a run on a file of two points."""

    def overhead(file: Path) -> float:
        started = time.perf_counter()
        seconds, _ = time_sdtp(program, file, "bfdc", 1, None)
        return time.perf_counter() - started - seconds[0]

    with tempfile.TemporaryDirectory() as folder:
        tiny = Path(folder, "tiny.json")
        sdtn.write(sdtn.Network.from_arrays([0, 1, 2], [(0, 9), (0, 9)], [(0, 1, 0)]), tiny)
        return max(overhead(path) - overhead(tiny), 1e-6)


def _widen_stack() -> None:
    import resource

    resource.setrlimit(resource.RLIMIT_STACK, (resource.getrlimit(resource.RLIMIT_STACK)[1],) * 2)


def time_estp(program: str, path: Path) -> dict[str, float]:
    """The seconds of its two fast variants, which 48 selects. It recurses as deep as the network is long."""
    with open(path) as file:
        output = _run([program, "48"], stdin=file, preexec_fn=None if sys.platform == "win32" else _widen_stack).stdout
    try:
        return {name: float(json.loads(output)[f"OUR_{name}"]) for name in ("BFCT", "GORC")}
    except (ValueError, LookupError, TypeError):
        raise ValueError(f"{program} printed no times for OUR_BFCT and OUR_GORC") from None
