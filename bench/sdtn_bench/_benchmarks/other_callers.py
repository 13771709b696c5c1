"""The loop of native_calls.pyx from Numba, and from the manual's C++ module."""

import importlib.machinery
import importlib.util
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from sdtn_bench._common.options import progress


def _count_fitting(net: Any, x: int, gaps: Any, before: Any, after: Any) -> int:
    fitting = 0
    for k in range(len(gaps)):
        fitting += net.can_insert(x, gaps[k], before[k], after[k])
    return fitting


def callers(examples: Path, folder: Path) -> dict[str, Callable[..., object]]:
    """Those that can be had. The module is built in `folder`."""
    found: dict[str, Callable[..., object]] = {}
    if importlib.util.find_spec("numba"):
        found["Numba"] = importlib.import_module("numba").njit(_count_fitting)
    else:
        progress("Numba is not timed, since it is not installed")
    if not (examples / "cpp").is_dir():
        progress(f"C++ is not timed, since {examples / 'cpp'} is absent; set --examples")
        return found
    built = shutil.copytree(examples / "cpp", folder / "cpp", ignore=shutil.ignore_patterns("build", "*.so", "*.pyd"))
    if subprocess.run([sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"], cwd=built).returncode:
        progress("C++ is not timed, since its module does not build")
        return found
    spec = importlib.machinery.PathFinder.find_spec("fitting", [str(built)])
    assert spec is not None
    return found | {"C++": importlib.util.module_from_spec(spec).fitting}
