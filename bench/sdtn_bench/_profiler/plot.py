"""Draws the picture of a profile, for `sdtn-bench profile --plot`."""

import numpy as np

from sdtn._io import files
from sdtn_bench._common.figures import figure_at, log_scale
from sdtn_bench._profiler.profile import SOLVERS, Profile
from sdtn_bench._profiler.replay import QUESTIONS


def plot(profile: Profile, title: str, path: files.PathLike) -> None:
    """Saves two charts that compare the solvers: total time by operation, and the distribution of a question's time.

    A question is a call that gives a verdict, such as a solve or a probe. Tiny times are raised to a floor, since the
    axes are logarithmic.
    """
    rows = [row for row in profile.rows() if row["operation"] != "all"]
    with figure_at(path, title, (12, 4.8)) as figure:
        totals_axes, spread_axes = figure.subplots(1, 2)
        names = list(dict.fromkeys(row["operation"] for row in rows))
        for number, solver in enumerate(SOLVERS):
            widths = [max(row["total (ms)"], 1e-6) for row in rows if row["solver"] == solver]
            totals_axes.barh(np.arange(len(names)) + 0.27 * (number - 1), widths, 0.27, label=solver)
            if len(times := profile.microseconds(solver, np.isin(profile.operations, QUESTIONS))):
                percentiles = np.linspace(0, 99.9, 500)
                spread_axes.plot(np.maximum(np.percentile(times, percentiles), 0.005), percentiles, label=solver)
        totals_axes.set(yticks=range(len(names)), yticklabels=names, xlabel="total time (ms)", title="By operation")
        totals_axes.invert_yaxis()
        spread_axes.set(xlabel="time (µs)", ylabel="% of questions answered within it", title="Solves and probes")
        for axes in (totals_axes, spread_axes):
            if axes.has_data():
                axes.set_xscale("log")
                log_scale(axes.xaxis)
                axes.grid(axis="x", alpha=0.3)
                axes.legend()
