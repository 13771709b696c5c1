"""The instances of Sartori, Smet and Vanden Berghe (section 4 and appendix A), made from a seed."""

import dataclasses
import math
import zlib
from dataclasses import dataclass

import numpy as np

import sdtn
import sdtn_vrp
from sdtn._io.network_file import tightest
from sdtn_bench._study.graphs import GRAPHS, LAYER, Ints, Random, most_arcs

Arrays = tuple[Ints, Ints, Ints]

PATHS = ("rand", "grid", "seq", "late")
CYCLES = ("nc02", "nc03", "nc04", "nc05")
_FAR = 5 * 10**7  # the source's time: above every distance, and below the 10**8 of the authors' program
_SPREAD, _GAP = 2000, 200
_PAST_FIRST = 0.6  # of the disjunctive points must end up beyond their first domain
_CHUNK = 2**22  # domains made at a time


@dataclass(frozen=True)
class Spec:
    family: str
    points: int
    arcs: int | None = None  # six for each point, unless `density` is given
    density: float | None = None  # as a share of the most that the base graph can have
    domains: int = 10
    disjunctive: float = 0.8  # the share of points that have that many domains
    feasible: bool = True
    seed: int = 0

    @property
    def name(self) -> str:
        arcs = f"-d{self.density:g}" if self.density else f"-m{self.arcs}" if self.arcs else ""
        status = "feasible" if self.feasible and self.family not in CYCLES else "infeasible"
        return f"{self.family}-n{self.points}{arcs}-k{self.domains}-t{self.disjunctive:g}-{status}-s{self.seed}"


VERY_LARGE = {
    "vl1": Spec("plane", 50_000, 500_000, domains=20, disjunctive=0.9),
    "vl2": Spec("plane", 85_900, 859_000, domains=60, disjunctive=0.9),
    "vl3": Spec("seq", 200_000, 2_000_000, domains=100),
    "vl4": Spec("late", 400_000, 4_000_000, domains=180),
    "vl5": Spec("rand", 1_000_000, 10_000_000, domains=500),
}
FAMILIES = (*PATHS, *CYCLES, "vrp", *VERY_LARGE)


def make(spec: Spec) -> Arrays:
    """The arguments of `Network.from_arrays`."""
    if spec.points < 3 or not 0 <= spec.disjunctive <= 1 or not 0 <= (spec.density or 0) <= 1:
        raise ValueError("a network needs at least 3 points, and shares run from 0 to 1")
    if spec.family == "vrp":
        return _from_routing(spec)
    rng = np.random.default_rng([spec.seed, zlib.crc32(dataclasses.replace(spec, feasible=True).name.encode())])
    graph = spec.family if spec.family in GRAPHS else "seq" if spec.family == "late" and spec.seed % 2 else "rand"
    size = math.ceil(spec.points / LAYER) * LAYER if graph == "grid" else spec.points
    most = most_arcs(graph, size)
    rows = GRAPHS[graph](size, min(round(spec.density * most) if spec.density else spec.arcs or 6 * size, most), rng)
    names = rng.permutation(size)  # so that neither the points' nor the rows' order gives the structure away
    rows[:, :2] = names[rows[:, :2]]
    rng.shuffle(rows)
    offsets, bounds = _accepted_domains(spec, _planted(size, rows, names[0]), rows, names[0], rng)
    if spec.family in CYCLES:
        return offsets, bounds, tightest(np.vstack([rows, _negative_cycles(spec.family, size, rng)]))
    return (offsets, bounds, rows) if spec.feasible else _made_infeasible((offsets, bounds, rows), rng)


def _planted(size: int, rows: Ints, source: int) -> Ints:
    """A schedule: the source's time less the distance from it."""
    bounds = np.tile([0, _FAR], (size, 1))
    bounds[source, 0] = _FAR
    return sdtn.Network.from_arrays(np.arange(size + 1), bounds, rows).earliest_schedule()


def _domains(spec: Spec, planted: Ints, source: int, rng: Random) -> tuple[Ints, Ints]:
    size, count = len(planted), spec.domains
    chosen = rng.permutation(size)[: round(spec.disjunctive * size)]
    counts = np.ones(size, np.int64)
    counts[chosen] = count
    offsets = np.concatenate([[0], np.cumsum(counts)])
    own = np.column_stack(
        [planted - rng.integers(_SPREAD + 1, size=size), planted + rng.integers(_SPREAD + 1, size=size)]
    )
    ranks = rng.integers(count, size=size)
    if spec.family == "late":  # narrow domains, the planted one last, and a source that holds all points there
        own[chosen], own[source, 0], ranks[:] = planted[chosen, None] + [0, 1], planted[source], count - 1
        ranks[source] = 0
    bounds = np.empty((offsets[-1], 2), np.int64)
    bounds[offsets[:-1]] = own
    for points in np.array_split(chosen, 1 + len(chosen) * count // _CHUNK):
        widths = np.diff(own[points])
        lows = np.cumsum(widths + rng.integers(2, _GAP + 2, (len(points), count)), axis=1)
        lows += own[points, :1] - np.take_along_axis(lows, ranks[points, None], axis=1)
        bounds[offsets[points, None] + np.arange(count)] = np.stack([lows, lows + widths], axis=2)
    return offsets, bounds


def _accepted_domains(spec: Spec, planted: Ints, rows: Ints, source: int, rng: Random) -> tuple[Ints, Ints]:
    """Draws again while too few points leave their first domain. With few domains or many points that cannot help."""
    for _ in range(20):
        offsets, bounds = _domains(spec, planted, source, rng)
        several = np.diff(offsets) > 1
        if spec.domains < 5 or len(planted) > 5000 or not several.any():
            break
        earliest = sdtn.Network.from_arrays(offsets, bounds, rows).earliest_schedule()
        if np.mean((earliest > bounds[offsets[:-1], 1])[several]) >= _PAST_FIRST:
            break
    return offsets, bounds


def _made_infeasible(arrays: Arrays, rng: Random) -> Arrays:
    """Takes every feasible time from one point, preferably one that keeps domains on both sides of the hole."""
    offsets, bounds, _ = arrays
    net = sdtn.Network.from_arrays(*arrays)
    earliest, latest = net.earliest_schedule(), net.latest_schedule()
    sides = (earliest > bounds[offsets[:-1], 0]).astype(int) + (latest < bounds[offsets[1:] - 1, 1])
    point = rng.choice(np.flatnonzero(sides == sides.max()))
    net.remove_domain(point, earliest[point], latest[point])
    if not net.domains(point):
        net.add_domain(point, latest[point] + 1, latest[point] + 1)
    return net.to_arrays()


def _negative_cycles(family: str, size: int, rng: Random) -> Ints:
    """The filter of Cherkassky et al. (2010): cycles through random points, of length 0 but for one arc of -1."""
    root = math.isqrt(size)
    shapes = {"nc02": (1, 3), "nc03": (root, 3), "nc04": (int(size ** (1 / 3) + 1e-9), max(root, 2)), "nc05": (1, size)}
    count, length = shapes[family]
    points = rng.permutation(size)[: min(count, size // length) * length].reshape(-1, length)
    weights = np.zeros_like(points)
    weights[:, 0] = -1
    return np.stack([points, np.roll(points, -1, axis=1), weights], axis=2).reshape(-1, 3)


def _from_routing(spec: Spec) -> Arrays:
    """About `points` points: customers, a quarter as many special visits, and the routes' ends."""
    problem = sdtn_vrp.generate(max(round(spec.points / 1.4), 4), limit_duration=True, seed=spec.seed)
    for sample in sdtn_vrp.extract(problem, 5, domains=spec.domains, iterations=2000, seed=spec.seed)[::-1]:
        if sample.feasible == spec.feasible:
            return sample.network.to_arrays()
    raise ValueError(f"{spec.name}: the search gave no such network; try more points")
