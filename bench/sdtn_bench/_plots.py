"""The pictures of the profiler and the study."""

import contextlib
import io
import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sdtn import METHODS, _files
from sdtn._command import printable
from sdtn_bench._profile import SOLVERS, Profile
from sdtn_bench._replay import QUESTIONS
from sdtn_bench._results import PEER, REFUSED, Result
from sdtn_vrp._plot import STYLE, picture_format

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextlib.contextmanager
def _figure(path: _files.PathLike, title: str, size: tuple[float, float]) -> Iterator["Figure"]:
    suffix, picture = picture_format(path), io.BytesIO()
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=size, layout="constrained")
        figure.suptitle(printable(title))
        yield figure
        figure.savefig(picture, format=suffix, dpi=110)
    _files.write_bytes(path, picture.getvalue())


def _log_scale(axis: Any) -> None:
    """Plain numbers, since the style treats no text as mathematics."""
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}")
    axis.set_minor_formatter("")


def profile(found: Profile, title: str, path: _files.PathLike) -> None:
    rows = [row for row in found.rows() if row["operation"] != "all"]
    with _figure(path, title, (12, 4.8)) as figure:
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
                _log_scale(axes.xaxis)
                axes.grid(axis="x", alpha=0.3)
                axes.legend()


def sweep(results: Sequence[Result], name: str, path: _files.PathLike) -> None:
    """As in the paper, timeouts count in a mean, and a size at which a method solved nothing is left out."""
    groups: dict[str, dict[str, dict[float, list[Result]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    for result in results:
        if result.sweep == name and result.status != REFUSED and result.method.removeprefix(PEER) in METHODS:
            groups[result.family][result.method][result.value].append(result)
    columns = min(max(len(groups), 1), 4)
    lines = math.ceil(max(len(groups), 1) / columns)
    with _figure(path, f"Mean time by {name}", (1.5 + 3.6 * columns, 0.5 + 3.2 * lines)) as figure:
        legend = {}
        for number, (family, methods) in enumerate(groups.items(), 1):
            axes = figure.add_subplot(lines, columns, number, title=printable(family), xlabel=name, ylabel="µs")
            for method, runs in methods.items():
                values = sorted(value for value, own in runs.items() if any(result.answered for result in own))
                means = [1e6 * statistics.mean(result.seconds for result in runs[value]) for value in values]
                colour = f"C{METHODS.index(method.removeprefix(PEER))}"
                style = "x--" if method.startswith(PEER) else "o-"
                (legend[method],) = axes.plot(values, means, style, color=colour, markersize=3)
            axes.set_yscale("log")
            _log_scale(axes.yaxis)
            if name == "points":
                axes.set_xscale("log")
                _log_scale(axes.xaxis)
            axes.grid(alpha=0.3)
        figure.legend(legend.values(), legend, loc="outside right center")
