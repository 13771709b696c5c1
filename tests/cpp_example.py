"""Builds the manual's C++ module, or a changed copy of it."""

import importlib.machinery
import importlib.util
import subprocess
import sys
from pathlib import Path

EXAMPLE = Path(__file__).parent.parent / "docs/examples/cpp"


def built(folder):
    subprocess.run([sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"], cwd=folder, check=True)
    return importlib.util.module_from_spec(importlib.machinery.PathFinder.find_spec("fitting", [str(folder)]))
