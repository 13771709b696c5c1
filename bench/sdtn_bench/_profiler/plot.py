"""The picture of a profile."""

import numpy as np

from sdtn._io import files
from sdtn_bench._common.figures import figure_at, log_scale
from sdtn_bench._profiler.profile import SOLVERS, Profile
from sdtn_bench._profiler.replay import QUESTIONS


def plot(found: Profile, title: str, path: files.PathLike) -> None:
    rows = [row for row in found.rows() if row["operation"] != "all"]
    with figure_at(path, title, (12, 4.8)) as figure:
        totals, spread = figure.subplots(1, 2)
        names = list(dict.fromkeys(row["operation"] for row in rows))
        for number, solver in enumerate(SOLVERS):
            widths = [max(row["total (ms)"], 1e-6) for row in rows if row["solver"] == solver]
            totals.barh(np.arange(len(names)) + 0.27 * (number - 1), widths, 0.27, label=solver)
            if len(times := found.microseconds(solver, np.isin(found.operations, QUESTIONS))):
                shares = np.linspace(0, 99.9, 500)
                spread.plot(np.maximum(np.percentile(times, shares), 0.005), shares, label=solver)
        totals.set(yticks=range(len(names)), yticklabels=names, xlabel="total time (ms)", title="By operation")
        totals.invert_yaxis()
        spread.set(xlabel="time (µs)", ylabel="% of questions answered within it", title="Solves and probes")
        for axes in (totals, spread):
            if axes.has_data():
                axes.set_xscale("log")
                log_scale(axes.xaxis)
                axes.grid(axis="x", alpha=0.3)
                axes.legend()
