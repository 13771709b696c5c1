"""Measures the time to solve a very large network and the memory that it needs, for `sdtn-bench large`."""

import time

import sdtn
from sdtn_bench._common.memory import forget_peak, in_new_process, peak_mib, resident_mib
from sdtn_bench._common.tables import Row
from sdtn_bench._study.families import Spec, make


def _solve(spec: Spec) -> Row:
    """Generates, loads and solves a network, and returns a row with the times and the memory.

    The memory is the peak beyond the generated arrays, and the ratio is that over the size of those arrays.
    """
    arrays = make(spec)
    arrays_mib = sum(array.nbytes for array in arrays) / 2**20
    forget_peak()
    resident_before, started = resident_mib(), time.perf_counter()
    net = sdtn.Network.from_arrays(*arrays)
    loaded = time.perf_counter()
    feasible = sdtn.solve(net) is not None
    return {
        "points": net.num_points,
        "constraints": net.num_constraints,
        "domains": len(arrays[1]),
        "feasible": "yes" if feasible else "no",
        "load (s)": loaded - started,
        "solve (s)": time.perf_counter() - loaded,
        "arrays (MiB)": arrays_mib,
        "peak on top (MiB)": peak_mib() - resident_before,
        "ratio": (peak_mib() - resident_before) / arrays_mib,
    }


def solve(spec: Spec) -> Row:
    """Returns the row of measurements for this network, taken in a new process so that the peak memory is its alone."""
    return in_new_process(_solve, spec)
