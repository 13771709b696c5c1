"""Provides the loop of `can_insert` calls in native_calls.pyx on the C library, for `call_costs.py` to time.

The loop is compiled with the flags that `sdtn config` gives to any C program, and is called through ctypes.
"""

import ctypes
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn_bench._common.options import progress

_Ints = NDArray[np.int64]
_SOURCE = """
#include <sdtn/network.h>

/* Builds a network from the arrays of `Network.to_arrays`. Row k gets the handle k. */
sdtn_net *build(const int64_t *offsets, int64_t points, const sdtn_interval *bounds, const int64_t *rows,
                int64_t count) {
    sdtn_net *net = sdtn_new(SDTN_BFDC);
    for (int64_t k = 0; k < points; ++k) sdtn_add_point(net, bounds + offsets[k], offsets[k + 1] - offsets[k]);
    for (int64_t k = 0; k < count; ++k) sdtn_add_constraint(net, rows[3 * k], rows[3 * k + 1], rows[3 * k + 2]);
    return net;
}

/* Returns how many of these calls are feasible. Each has four numbers: the point, the gap and the two delays. */
int64_t count_fitting(sdtn_net *net, const int64_t *calls, int64_t count) {
    int64_t fitting = 0;
    for (const int64_t *call = calls; call != calls + 4 * count; call += 4)
        fitting += sdtn_can_insert(net, call[0], call[1], call[2], call[3]) == SDTN_FEASIBLE;
    return fitting;
}
"""


def _address(array: _Ints) -> ctypes.c_void_p:
    return array.ctypes.data_as(ctypes.c_void_p)


def library_loop(net: sdtn.Network, calls: list[tuple[int, ...]], folder: Path) -> Callable[[], int] | None:
    """Copies the network to the C library, and returns a function that makes these calls of `can_insert` there.

    That function returns how many are feasible. The loop is built in `folder`. If it can't be, this says so and returns
    None.
    """
    config = subprocess.run(
        [sys.executable, "-m", "sdtn", "config", "--cflags", "--libs"], capture_output=True, text=True
    )
    (folder / "loop.c").write_text(_SOURCE)
    command = ["cc", "-O2", "-shared", "-fPIC", "loop.c", "-o", "loop.so", *config.stdout.split()]
    if config.returncode or not shutil.which("cc") or subprocess.run(command, cwd=folder).returncode:
        progress("the C library is not timed, since a program for it does not build")
        return None
    loop = ctypes.CDLL(str(folder / "loop.so"))
    loop.build.restype, loop.count_fitting.restype = ctypes.c_void_p, ctypes.c_int64
    offsets, bounds, rows = net.to_arrays()
    point_count, row_count = ctypes.c_int64(len(offsets) - 1), ctypes.c_int64(len(rows))
    copy = ctypes.c_void_p(loop.build(_address(offsets), point_count, _address(bounds), _address(rows), row_count))
    row_by_handle = {handle: row for row, handle in enumerate(net.constraints())}
    numbers = np.array([(x, row_by_handle[gap], before, after) for x, gap, before, after in calls], np.int64)
    return lambda: int(loop.count_fitting(copy, _address(numbers), ctypes.c_int64(len(numbers))))
