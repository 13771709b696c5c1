"""Runs VROOM, through pyvroom, at its highest exploration level. It gets no time limit, and ends when it is done."""

import tempfile
import time
from pathlib import Path

import sdtn_vrp
from sdtn._extras import require

_EXPLORATION = 5


def solve(path: Path, problem: sdtn_vrp.Problem) -> tuple[sdtn_vrp.Solution, float]:
    """Returns VROOM's solution for the file at `path`, and the seconds that it took once it had read the file.

    `problem` must be the same problem, as we read it.
    """
    instance = require("vroom", "peers").Input.from_json(path)
    started = time.monotonic()
    answer = instance.solve(exploration_level=_EXPLORATION, nb_threads=1)
    seconds = time.monotonic() - started
    with tempfile.TemporaryDirectory() as folder:
        answer.to_json(Path(folder, "answer.json"))
        return sdtn_vrp.read_solution(Path(folder, "answer.json"), problem), seconds
