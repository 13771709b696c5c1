"""Draws the pictures of `sdtn-bench study`, one for each sweep. A sweep varies one parameter of the networks."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence

from sdtn import METHODS
from sdtn._io import files
from sdtn._io.terminal import printable
from sdtn_bench._common.figures import figure_at, log_scale
from sdtn_bench._study.results import PEER, REFUSED, Result


def sweep(results: Sequence[Result], name: str, path: files.PathLike) -> None:
    """Saves a chart for each family, with each method's mean time against the parameter of the sweep `name`.

    As in the paper, timeouts count in a mean, and a value at which a method solved nothing is left out. The methods of
    the peer, which is the authors' program, are dashed.
    """
    # The results are grouped by family, then by method, then by the value of the parameter.
    groups: dict[str, dict[str, dict[float, list[Result]]]] = defaultdict(
        lambda: defaultdict(lambda: defaultdict(list))
    )
    for result in results:
        if result.sweep == name and result.status != REFUSED and result.method.removeprefix(PEER) in METHODS:
            groups[result.family][result.method][result.value].append(result)
    columns = min(max(len(groups), 1), 4)
    rows = math.ceil(max(len(groups), 1) / columns)
    with figure_at(path, f"Mean time by {name}", (1.5 + 3.6 * columns, 0.5 + 3.2 * rows)) as figure:
        legend = {}
        for number, (family, methods) in enumerate(groups.items(), 1):
            axes = figure.add_subplot(rows, columns, number, title=printable(family), xlabel=name, ylabel="µs")
            for method, by_value in methods.items():
                values = sorted(
                    value
                    for value, value_results in by_value.items()
                    if any(result.answered for result in value_results)
                )
                means = [1e6 * statistics.mean(result.seconds for result in by_value[value]) for value in values]
                colour = f"C{METHODS.index(method.removeprefix(PEER))}"
                style = "x--" if method.startswith(PEER) else "o-"
                (legend[method],) = axes.plot(values, means, style, color=colour, markersize=3)
            axes.set_yscale("log")
            log_scale(axes.yaxis)
            if name == "points":
                axes.set_xscale("log")
                log_scale(axes.xaxis)
            axes.grid(alpha=0.3)
        figure.legend(legend.values(), legend, loc="outside right center")
