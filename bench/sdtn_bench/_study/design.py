"""Which instances a study runs on: the paper's sweeps, or the files of a folder."""

import dataclasses
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import sdtn
from sdtn._io.terminal import printable
from sdtn_bench._study.families import CYCLES, PATHS, VERY_LARGE, Spec, make

SWEEPS = ("points", "density", "domains", "disjunctive")
_FOLDERS = {"density": "density", "num-disjunctions": "domains", "var-disjunctions": "disjunctive"}  # the authors'


@dataclass(frozen=True)
class Preset:
    values: dict[str, Sequence[float]]  # by sweep
    routing_points: Sequence[int]
    feasible: int  # instances of each configuration
    infeasible: int
    methods: Sequence[str]
    time_limit: float
    repetitions: int


PRESETS = {
    "quick": Preset(
        {"points": (100, 400, 1600, 6400), "density": (0.05, 0.2), "domains": (5, 50), "disjunctive": (0.2, 1)},
        (50, 200, 800),
        *(1, 1, sdtn.METHODS, 0.5, 5),
    ),
    "paper": Preset(
        {
            "points": [100 * 2**k for k in range(9)],
            "density": [share / 100 for share in range(20, 91, 5)],
            "domains": (5, *range(10, 101, 10)),
            "disjunctive": [share / 10 for share in range(1, 11)],
        },
        (10, 25, 50, *range(100, 1301, 100)),
        *(3, 2, sdtn.METHODS, 2, 20),
    ),
    "speed": Preset({"points": (25_600,)}, (300, 1300), *(2, 2, ("bfdc", "cra", "rult"), 5, 20)),
}


@dataclass(frozen=True)
class Instance:
    name: str
    family: str
    sweep: str
    source: Spec | Path

    def load(self) -> sdtn.Network:
        return sdtn.read(self.source) if isinstance(self.source, Path) else sdtn.Network.from_arrays(*make(self.source))

    def value(self, net: sdtn.Network) -> float:
        """Of what the sweep varies. Files say nothing of it, so theirs is measured, and rounded to form groups."""
        if isinstance(self.source, Spec):
            return float(getattr(self.source, self.sweep))
        size, counts = net.num_points, [len(net.domains(point)) for point in net.points()]
        if self.sweep == "density":
            return round(net.num_constraints / max(size * (size - 1), 1), 2)
        if self.sweep == "disjunctive":
            return round(sum(count > 1 for count in counts) / max(size, 1), 2)
        return float(max(counts, default=0) if self.sweep == "domains" else size)


def _configurations(preset: Preset, family: str, sweep: str) -> Iterator[Spec]:
    if family in VERY_LARGE or family == "vrp":
        if sweep == "points":
            yield from [VERY_LARGE[family]] if family in VERY_LARGE else (Spec("vrp", n) for n in preset.routing_points)
    elif family in PATHS or sweep == "points":
        base = Spec(family, 1008 if sweep == "density" else 2000)
        yield from (dataclasses.replace(base, **{sweep: value}) for value in preset.values.get(sweep, ()))  # type: ignore[arg-type]


def generated(preset: Preset, families: Collection[str], sweeps: Collection[str], seed: int) -> list[Instance]:
    instances = []
    for family, sweep in ((family, sweep) for family in families for sweep in sweeps):
        verdicts = [True] * preset.feasible + [False] * preset.infeasible * (family not in CYCLES)
        for base in _configurations(preset, family, sweep):
            for number, feasible in enumerate([True] if family in VERY_LARGE else verdicts):
                spec = dataclasses.replace(base, feasible=feasible, seed=len(verdicts) * seed + number)
                group = "vl" if family in VERY_LARGE else family
                instances.append(Instance(f"{group}/{sweep}/{spec.name}", group, sweep, spec))
    return instances


def in_folder(folder: Path) -> list[Instance]:
    """The first folder below it names the family, and a deeper one may name the sweep."""
    instances = []
    for path in [folder] if folder.is_file() else sorted(folder.rglob("*")):
        if path.is_file() and path.name.lower().endswith((".json", ".json.gz")):
            parts = path.relative_to(folder).parts or (path.name,)
            sweeps = [_FOLDERS.get(part.lower(), part.lower()) for part in parts[:-1]]
            sweep = next((name for name in sweeps if name in SWEEPS), "points")
            family = parts[0] if len(parts) > 1 else folder.resolve().name
            instances.append(Instance(printable("/".join(parts)), printable(family), sweep, path))
    if not instances:
        raise ValueError(f"{folder}: no .json files there")
    return instances
