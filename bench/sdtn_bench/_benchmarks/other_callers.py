"""Provides the loop of `can_insert` calls in native_calls.pyx from Numba and from C++, for `call_costs.py` to time."""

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
    """Returns the number of gaps at which the point `x` can be inserted. Numba compiles this function.

    `gaps` holds the handles of constraints, and `before` and `after` hold the delays into and out of `x` for each.
    """
    fitting = 0
    for k in range(len(gaps)):
        fitting += net.can_insert(x, gaps[k], before[k], after[k])
    return fitting


def callers(examples: Path, folder: Path) -> dict[str, Callable[..., object]]:
    """Returns the Numba and the C++ version of `_count_fitting` by name, and leaves out with a message any that is
    unavailable.

    The C++ module is the manual's example in `examples`, which is copied to `folder` and built there.
    """
    available: dict[str, Callable[..., object]] = {}
    if importlib.util.find_spec("numba"):
        available["Numba"] = importlib.import_module("numba").njit(_count_fitting)
    else:
        progress("Numba is not timed, since it is not installed")
    if not (examples / "cpp").is_dir():
        progress(f"C++ is not timed, since {examples / 'cpp'} is absent; set --examples")
        return available
    build_folder = shutil.copytree(
        examples / "cpp", folder / "cpp", ignore=shutil.ignore_patterns("build", "*.so", "*.pyd")
    )
    if subprocess.run([sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"], cwd=build_folder).returncode:
        progress("C++ is not timed, since its module does not build")
        return available
    spec = importlib.machinery.PathFinder.find_spec("fitting", [str(build_folder)])
    assert spec is not None
    return available | {"C++": importlib.util.module_from_spec(spec).fitting}
