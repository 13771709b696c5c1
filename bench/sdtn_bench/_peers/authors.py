"""Runs and times the C++ programs by the authors of the SDTP and ESTP papers, which the user must have built.

An SDTP is a simple disjunctive temporal problem. An ESTP is a simple temporal problem with strict inequalities too.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import sdtn
from sdtn_bench._peers.programs import run_program

# These are those of our methods that the SDTP authors' program also has.
SDTP_METHODS = ("bfdc", "cra", "rult", "ult", "kab", "kaj")


def time_sdtp(program: str, path: Path, method: str, repetitions: int, limit: float | None) -> tuple[list[float], bool]:
    """Has the SDTP authors' program solve the network in this file repeatedly, with a time limit in seconds or None.

    Returns the seconds of each repetition, as the program logs them, and whether any of them ran out of time.
    """
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.json")
        limit_options = [] if limit is None else ["--time-limit", str(max(round(1e6 * limit), 1))]
        solve_options = ["-i", str(path), "-a", method.upper(), "--num-repetitions", str(repetitions)]
        run_program([program, *solve_options, "--log", str(log), *limit_options])
        try:
            result = json.loads(log.read_text())["results"][0]
            seconds = [float(microseconds) / 1e6 for microseconds in result["runtimes"]]
        except (OSError, ValueError, LookupError, TypeError):
            raise ValueError(f"{program} wrote no log with results[0].runtimes for {path}") from None
    return seconds, any(value in (True, "true") for value in result.get("timeouts", ()))


def time_reading(program: str, path: Path) -> float:
    """Returns an estimate of the seconds that the SDTP authors' program takes to read this file.

    That is the time of a whole run less its solve, and less the same difference for a file of two points, which stands
    for the start-up.
    """

    def overhead(file: Path) -> float:
        started = time.perf_counter()
        seconds, _ = time_sdtp(program, file, "bfdc", 1, None)
        return time.perf_counter() - started - seconds[0]

    with tempfile.TemporaryDirectory() as folder:
        tiny = Path(folder, "tiny.json")
        sdtn.write(sdtn.Network.from_arrays([0, 1, 2], [(0, 9), (0, 9)], [(0, 1, 0)]), tiny)
        return max(overhead(path) - overhead(tiny), 1e-6)


def _widen_stack() -> None:
    """Raises the limit on this process's stack to the most that the system allows."""
    import resource

    resource.setrlimit(resource.RLIMIT_STACK, (resource.getrlimit(resource.RLIMIT_STACK)[1],) * 2)


def time_estp(program: str, path: Path) -> dict[str, float]:
    """Returns the seconds that the ESTP authors' program takes on this file with each of its two fast variants.

    The variants are BFCT and GORC (Goldberg-Radzik), and the argument 48 selects them. The program's recursion is as
    deep as the network is long, so it gets the largest possible stack.
    """
    with open(path) as file:
        output = run_program(
            [program, "48"], stdin=file, preexec_fn=None if sys.platform == "win32" else _widen_stack
        ).stdout
    try:
        return {name: float(json.loads(output)[f"OUR_{name}"]) for name in ("BFCT", "GORC")}
    except (ValueError, LookupError, TypeError):
        raise ValueError(f"{program} printed no times for OUR_BFCT and OUR_GORC") from None
