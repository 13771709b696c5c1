"""Lists the instances that a study runs on: generated ones as in the SDTP paper, or the files of a folder.

A family is a kind of network (see families.py). A sweep varies one parameter and keeps the others fixed: the number of
points, the density of constraints, the number of domains of a disjunctive point, or the share of such points.
"""

import dataclasses
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import sdtn
from sdtn._io.terminal import printable
from sdtn_bench._study.families import CYCLES, PATHS, VERY_LARGE, Spec, make

SWEEPS = ("points", "density", "domains", "disjunctive")
# The paper's authors publish their instances in folders with these names.
_SWEEP_OF_FOLDER = {"density": "density", "num-disjunctions": "domains", "var-disjunctions": "disjunctive"}


@dataclass(frozen=True)
class Preset:
    """A `Preset` holds the size of a study: its instances, and the defaults for how they are timed."""

    values: dict[str, Sequence[float]]  # Maps each sweep to the values of its parameter.
    routing_points: Sequence[int]  # The family vrp has these sizes in place of `values["points"]`.
    feasible: int  # Each configuration gets this many feasible instances.
    infeasible: int  # Each configuration gets this many infeasible instances.
    methods: Sequence[str]
    time_limit: float  # Each solve may take this many seconds.
    repetitions: int  # Each method is timed up to this many times on each instance.


PRESETS = {
    "quick": Preset(
        {"points": (100, 400, 1600, 6400), "density": (0.05, 0.2), "domains": (5, 50), "disjunctive": (0.2, 1)},
        (50, 200, 800),
        feasible=1,
        infeasible=1,
        methods=sdtn.METHODS,
        time_limit=0.5,
        repetitions=5,
    ),
    "paper": Preset(
        {
            "points": [100 * 2**k for k in range(9)],
            "density": [share / 100 for share in range(20, 91, 5)],
            "domains": (5, *range(10, 101, 10)),
            "disjunctive": [share / 10 for share in range(1, 11)],
        },
        (10, 25, 50, *range(100, 1301, 100)),
        feasible=3,
        infeasible=2,
        methods=sdtn.METHODS,
        time_limit=2,
        repetitions=20,
    ),
    "speed": Preset(
        {"points": (25_600,)},
        (300, 1300),
        feasible=2,
        infeasible=2,
        methods=("bfdc", "cra", "rult"),
        time_limit=5,
        repetitions=20,
    ),
}


@dataclass(frozen=True)
class Instance:
    """An `Instance` names one network of a study. Its `source` is the parameters to generate it from, or its file."""

    name: str
    family: str
    sweep: str
    source: Spec | Path

    def load(self) -> sdtn.Network:
        return sdtn.read(self.source) if isinstance(self.source, Path) else sdtn.Network.from_arrays(*make(self.source))

    def value(self, net: sdtn.Network) -> float:
        """Returns this instance's value of the parameter that its sweep varies. `net` is the loaded network.

        A file does not state the value, so it is measured on the network, and shares are rounded so that they form
        groups.
        """
        if isinstance(self.source, Spec):
            return float(getattr(self.source, self.sweep))
        size, counts = net.num_points, [len(net.domains(point)) for point in net.points()]
        if self.sweep == "density":
            return round(net.num_constraints / max(size * (size - 1), 1), 2)
        if self.sweep == "disjunctive":
            return round(sum(count > 1 for count in counts) / max(size, 1), 2)
        return float(max(counts, default=0) if self.sweep == "domains" else size)


def _configurations(preset: Preset, family: str, sweep: str) -> Iterator[Spec]:
    """Yields a spec for each value of the sweep, or none if the family does not take part in that sweep.

    Only the shortest-path families, in PATHS, take part in sweeps other than that of points. Their networks then have a
    fixed number of points. A very large family has a single size.
    """
    if family in VERY_LARGE or family == "vrp":
        if sweep == "points":
            yield from [VERY_LARGE[family]] if family in VERY_LARGE else (Spec("vrp", n) for n in preset.routing_points)
    elif family in PATHS or sweep == "points":
        base = Spec(family, 1008 if sweep == "density" else 2000)
        yield from (dataclasses.replace(base, **{sweep: value}) for value in preset.values.get(sweep, ()))  # type: ignore[arg-type]


def generated(preset: Preset, families: Collection[str], sweeps: Collection[str], seed: int) -> list[Instance]:
    """Returns the preset's instances for these families and sweeps. No network is built until an instance is loaded.

    A configuration is one family at one value of a sweep. It gets the preset's numbers of feasible and infeasible
    instances, each with its own seed. A family with negative cycles gets only `preset.feasible` instances. A very large
    family gets one, and is reported under the family "vl".
    """
    instances = []
    for family, sweep in ((family, sweep) for family in families for sweep in sweeps):
        verdicts = [True] * preset.feasible
        if family not in CYCLES:  # Those families are infeasible whatever `Spec.feasible` says.
            verdicts += [False] * preset.infeasible
        for base in _configurations(preset, family, sweep):
            for number, feasible in enumerate([True] if family in VERY_LARGE else verdicts):
                spec = dataclasses.replace(base, feasible=feasible, seed=len(verdicts) * seed + number)
                group = "vl" if family in VERY_LARGE else family
                instances.append(Instance(f"{group}/{sweep}/{spec.name}", group, sweep, spec))
    return instances


def in_folder(folder: Path) -> list[Instance]:
    """Returns an instance for each .json or .json.gz file at any depth of the folder, which may also be one file.

    The first subfolder on a file's path names its family, and without one the folder itself does. Any subfolder may
    name the sweep, which is otherwise that of points. Raises ValueError if there is no such file.
    """
    instances = []
    for path in [folder] if folder.is_file() else sorted(folder.rglob("*")):
        if path.is_file() and path.name.lower().endswith((".json", ".json.gz")):
            parts = path.relative_to(folder).parts or (path.name,)
            sweeps = [_SWEEP_OF_FOLDER.get(part.lower(), part.lower()) for part in parts[:-1]]
            sweep = next((name for name in sweeps if name in SWEEPS), "points")
            family = parts[0] if len(parts) > 1 else folder.resolve().name
            instances.append(Instance(printable("/".join(parts)), printable(family), sweep, path))
    if not instances:
        raise ValueError(f"{folder}: no .json files there")
    return instances
