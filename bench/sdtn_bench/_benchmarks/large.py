"""The very large networks: the time to solve one, and the memory on top of its arrays."""

import time

import sdtn
from sdtn_bench._common.memory import forget_peak, in_new_process, peak_mib, resident_mib
from sdtn_bench._common.tables import Row
from sdtn_bench._study.families import Spec, make


def _solve(spec: Spec) -> Row:
    arrays = make(spec)
    size = sum(array.nbytes for array in arrays) / 2**20
    forget_peak()
    before, started = resident_mib(), time.perf_counter()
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
        "arrays (MiB)": size,
        "peak on top (MiB)": peak_mib() - before,
        "ratio": (peak_mib() - before) / size,
    }


def solve(spec: Spec) -> Row:
    return in_new_process(_solve, spec)
