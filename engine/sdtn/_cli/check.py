"""Does the work of `sdtn check`: it solves a file, and reports a schedule or a conflict.

The report uses the file's own terms: ids that count from 1 for a network, and names and lines for constraint text.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdtn import _methods
from sdtn._io import files, network_file, reading, strict_json
from sdtn._layers.answer import headline
from sdtn._layers.formula import spelled
from sdtn._layers.model import Model
from sdtn._names import Names
from sdtn._network import Network

# A conflict with more constraints than this is not made minimal, since that takes time quadratic in its size.
_MOST_TO_SHRINK = 2000


@dataclass(frozen=True)
class Report:
    """Holds the result of checking a file, ready to print as text or as JSON."""

    kind: str  # This is the class of the problem, such as "stp" or "sdtp".
    feasible: bool | None  # This is None if the time limit ran out.
    details: dict[str, Any]  # This holds the "schedule" or the "conflict" for the JSON output, if there is one.
    lines: list[str]  # These are the lines of the text output.

    def to_json(self) -> dict[str, Any]:
        return {"class": self.kind, "feasible": self.feasible, **self.details}


def load(path: files.PathLike) -> Network | Model:
    """Reads a file as a `Network` if its content is JSON, and otherwise as a `Model` in constraint text."""
    data = reading.read_bytes(path)
    if data[:1] != b"{":
        text = reading.decode(data, path)
        if not strict_json.is_json(text):
            return Model._from_file(text, path)
        data = text.encode()
    return network_file.parse(data, path)


def check(path: files.PathLike, method: str, time_limit: float | None) -> Report:
    """Reads and solves a file, and returns the report. `method` is one of `METHODS`, and `time_limit` is in seconds."""
    problem = load(path)
    with files.as_format_errors(path):
        if isinstance(problem, Model):
            return _check_model(problem, method, time_limit)
        return _check_network(problem, method, time_limit)


def _check_model(model: Model, method: str, time_limit: float | None) -> Report:
    """Solves a model and returns the report. Warns if `method` does not apply to the model's class."""
    answer, details = model.solve(time_limit, method=method), dict[str, Any]()
    if method != "bfdc" and answer.kind not in ("stp", "sdtp"):
        warnings.warn(f"{method} cannot solve the class {answer.kind}, whose own algorithm was used", stacklevel=2)
    if answer.feasible:
        details["schedule"] = {name: t if isinstance(t, int) else spelled(t) for name, t in answer.schedule.items()}
    elif lines := answer.conflict:
        details["conflict"] = {"constraints": [line.text for line in lines], "lines": [line.number for line in lines]}
    return Report(answer.kind, answer.feasible, details, answer.lines())


def _check_network(net: Network, method: str, time_limit: float | None) -> Report:
    """Solves a network from scratch and returns the report, which numbers the points from 1, as the file does."""
    # The network is an SDTP if some point has several domains. The first array has the offsets of the points' domains.
    kind = "sdtp" if np.any(np.diff(net.to_arrays()[0]) > 1) else "stp"
    try:
        times = _methods.solve(net, method, time_limit)
    except TimeoutError:
        return Report(kind, None, {}, [headline(kind, None)])
    if times is not None:
        schedule = {str(number): time for number, time in enumerate(times.tolist(), 1)}
        lines = [headline(kind, True), *(f"{point} = {time}" for point, time in schedule.items())]
        return Report(kind, True, {"schedule": schedule}, lines)
    conflict = net.conflict()
    assert conflict is not None
    if len(conflict.constraints) <= _MOST_TO_SHRINK:
        conflict = net.conflict(minimal=True) or conflict
    rows = [net.constraint(handle) for handle in conflict.constraints]
    names = Names({("point", point): f"t[{point + 1}]" for point in conflict.points})
    lines = [headline(kind, False)]
    lines += [f"  t[{a + 1}] - t[{b + 1}] <= {w}" for a, b, w in rows]
    lines += [f"  {names.describe_point(point, net.domains(point))}" for point in conflict.points]
    details = {"constraints": [f"{a + 1} {b + 1} {w}" for a, b, w in rows], "points": [p + 1 for p in conflict.points]}
    return Report(kind, False, {"conflict": details}, lines)
