"""The verdict on a file, in the file's own terms."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sdtn import _files, _methods, _network_file
from sdtn._names import Names


@dataclass(frozen=True)
class Report:
    kind: str
    feasible: bool
    schedule: dict[str, int | str] = field(default_factory=dict)
    conflict: Any = None
    reasons: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        answer = {"schedule": self.schedule} if self.feasible else {"conflict": self.conflict}
        return {"class": self.kind, "feasible": self.feasible, **answer}

    def lines(self) -> list[str]:
        if self.feasible:
            return [f"feasible ({self.kind})", *(f"{point} = {time}" for point, time in self.schedule.items())]
        return [f"infeasible ({self.kind}): these cannot hold together", *(f"  {line}" for line in self.reasons)]


def check(path: _files.PathLike, method: str, time_limit: float | None) -> Report:
    net = _network_file.read(path)
    kind = "sdtp" if np.any(np.diff(net.to_arrays()[0]) > 1) else "stp"
    times = _methods.solve(net, method, time_limit)
    if times is not None:
        return Report(kind, True, {str(number): time for number, time in enumerate(times.tolist(), 1)})
    conflict = net.conflict()
    assert conflict is not None
    if len(conflict.constraints) <= 2000:  # the time to shrink a conflict grows with the square of its size
        conflict = net.conflict(minimal=True) or conflict
    rows = [net.constraint(handle) for handle in conflict.constraints]
    names = Names({("point", point): f"t[{point + 1}]" for point in conflict.points})
    return Report(
        kind,
        False,
        conflict={
            "constraints": [f"{a + 1} {b + 1} {w}" for a, b, w in rows],
            "points": [point + 1 for point in conflict.points],
        },
        reasons=[f"t[{a + 1}] - t[{b + 1}] <= {w}" for a, b, w in rows]
        + [names.describe_point(point, net.domains(point)) for point in conflict.points],
    )
