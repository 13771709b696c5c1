"""Runs FILO2, by Accorsi and Vigo, which solves only the capacitated problem. The user must have built its program."""

import tempfile
import time
from pathlib import Path

import sdtn_vrp
from sdtn._io import reading
from sdtn_bench._peers.programs import run_program
from sdtn_vrp import Problem, Solution


def solve(program: str, path: Path, problem: Problem, seed: int) -> tuple[Solution, float]:
    """Returns FILO2's solution with its default settings, and the seconds that it took from its start to its end.

    `path` is the problem's file in the CVRPLIB format, which may be compressed.
    """
    with tempfile.TemporaryDirectory() as folder:
        (plain_file := Path(folder, "problem.vrp")).write_bytes(reading.read_bytes(path))
        started = time.monotonic()
        run_program([program, str(plain_file), "--outpath", f"{folder}/", "--seed", str(seed)])
        seconds = time.monotonic() - started
        if not (answers := list(Path(folder).glob("*.sol"))):
            raise ValueError(f"{program} wrote no .sol file for {path}")
        return sdtn_vrp.read_solution(answers[0], problem), seconds
