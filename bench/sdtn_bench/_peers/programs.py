"""Runs a peer that is a program of its own, and not a Python package."""

import subprocess
from typing import Any


def run_program(command: list[str], **options: Any) -> subprocess.CompletedProcess[str]:
    """Runs a program and captures its output. Raises ValueError with the start of that output if it fails."""
    process = subprocess.run(command, capture_output=True, text=True, errors="replace", **options)
    if process.returncode:
        output = (process.stderr + process.stdout).strip()[:300]
        raise ValueError(f"{command[0]} failed with code {process.returncode}: {output}")
    return process
