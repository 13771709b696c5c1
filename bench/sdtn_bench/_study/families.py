"""Generates the instances of Sartori, Smet and Vanden Berghe (section 4 and appendix A) from a seed.

Most families start from a base graph of graphs.py, whose arcs become the constraints. A schedule is planted, by
shortest paths from one point called the source, and domains are drawn around it, so that the network is feasible. An
infeasible instance is made from such a network afterwards. The family vrp comes from a routing search instead.
"""

import dataclasses
import math
import zlib
from dataclasses import dataclass

import numpy as np

import sdtn
import sdtn_vrp
from sdtn._io.network_file import tightest
from sdtn_bench._study.graphs import GRAPHS, LAYER, Ints, Random, most_arcs

# These are the arguments of `Network.from_arrays`: offsets, bounds and constraint rows. The domains of point p are
# `bounds[offsets[p]:offsets[p + 1]]`, each a row (low, high). A constraint row (a, b, w) says t[a] - t[b] <= w.
Arrays = tuple[Ints, Ints, Ints]

# These families come from shortest-path benchmarks. late has a rand or seq graph, and domains that force late times.
PATHS = ("rand", "grid", "seq", "late")
# These families add negative cycles to a rand graph, so they are always infeasible.
CYCLES = ("nc02", "nc03", "nc04", "nc05")
# The source is planted at this time, which is above every distance, and below the 10**8 of the authors' program.
_SOURCE_TIME = 5 * 10**7
_SPREAD = 2000  # A domain reaches up to this far to each side of the planted time.
_GAP = 200  # Up to this many ticks lie between two neighbouring domains.
_PAST_FIRST = 0.6  # This share of the disjunctive points should have their earliest time beyond their first domain.
_CHUNK = 2**22  # About this many domains are made at a time, to limit the memory.


@dataclass(frozen=True)
class Spec:
    """A `Spec` holds all the parameters that determine one generated network."""

    family: str
    points: int
    arcs: int | None = None  # The default is six constraints for each point. `density` overrides it.
    density: float | None = None  # This gives the arcs as a share of the most that the base graph can have.
    domains: int = 10  # Each disjunctive point has this many domains.
    disjunctive: float = 0.8  # This share of the points is disjunctive. The others have one domain.
    feasible: bool = True
    seed: int = 0

    @property
    def name(self) -> str:
        arcs = f"-d{self.density:g}" if self.density else f"-m{self.arcs}" if self.arcs else ""
        status = "feasible" if self.feasible and self.family not in CYCLES else "infeasible"
        return f"{self.family}-n{self.points}{arcs}-k{self.domains}-t{self.disjunctive:g}-{status}-s{self.seed}"


# Each of these families is a single network. Its two numbers are the points and the arcs.
VERY_LARGE = {
    "vl1": Spec("plane", 50_000, 500_000, domains=20, disjunctive=0.9),
    "vl2": Spec("plane", 85_900, 859_000, domains=60, disjunctive=0.9),
    "vl3": Spec("seq", 200_000, 2_000_000, domains=100),
    "vl4": Spec("late", 400_000, 4_000_000, domains=180),
    "vl5": Spec("rand", 1_000_000, 10_000_000, domains=500),
}
FAMILIES = (*PATHS, *CYCLES, "vrp", *VERY_LARGE)


def make(spec: Spec) -> Arrays:
    """Generates the network that the spec describes, and returns the arguments of `Network.from_arrays`."""
    if spec.points < 3 or not 0 <= spec.disjunctive <= 1 or not 0 <= (spec.density or 0) <= 1:
        raise ValueError("a network needs at least 3 points, and shares run from 0 to 1")
    if spec.family == "vrp":
        return _from_routing(spec)
    # The seed ignores `feasible`, so that an infeasible instance starts from the same network as the feasible one.
    rng = np.random.default_rng([spec.seed, zlib.crc32(dataclasses.replace(spec, feasible=True).name.encode())])
    if spec.family in GRAPHS:
        graph = spec.family
    elif spec.family == "late" and spec.seed % 2:
        graph = "seq"
    else:
        graph = "rand"
    size = math.ceil(spec.points / LAYER) * LAYER if graph == "grid" else spec.points
    arc_limit = most_arcs(graph, size)
    wanted_arcs = round(spec.density * arc_limit) if spec.density else spec.arcs or 6 * size
    rows = GRAPHS[graph](size, min(wanted_arcs, arc_limit), rng)
    # Points and rows are shuffled, so that their order does not reveal the structure.
    new_index = rng.permutation(size)
    rows[:, :2] = new_index[rows[:, :2]]
    rng.shuffle(rows)
    source = new_index[0]
    offsets, bounds = _accepted_domains(spec, _planted_schedule(size, rows, source), rows, source, rng)
    if spec.family in CYCLES:
        return offsets, bounds, tightest(np.vstack([rows, _negative_cycles(spec.family, size, rng)]))
    return (offsets, bounds, rows) if spec.feasible else _made_infeasible((offsets, bounds, rows), rng)


def _planted_schedule(size: int, rows: Ints, source: int) -> Ints:
    """Returns a schedule for the constraints: each point has the source's time less its distance from the source."""
    bounds = np.tile([0, _SOURCE_TIME], (size, 1))
    bounds[source, 0] = _SOURCE_TIME
    return sdtn.Network.from_arrays(np.arange(size + 1), bounds, rows).earliest_schedule()


def _draw_domains(spec: Spec, planted: Ints, source: int, rng: Random) -> tuple[Ints, Ints]:
    """Draws domains for all points, and returns their offsets and bounds.

    Each point gets a domain that holds its planted time. A disjunctive point gets more of the same width around it.
    """
    size, count = len(planted), spec.domains
    disjunctive = rng.permutation(size)[: round(spec.disjunctive * size)]
    counts = np.ones(size, np.int64)
    counts[disjunctive] = count
    offsets = np.concatenate([[0], np.cumsum(counts)])
    planted_domain = np.column_stack(
        [planted - rng.integers(_SPREAD + 1, size=size), planted + rng.integers(_SPREAD + 1, size=size)]
    )
    ranks = rng.integers(count, size=size)  # This is the index of the planted domain among a point's domains.
    if spec.family == "late":
        # The domains are narrow, and the planted one comes last. The source cannot be earlier than its planted time,
        # which forces all other points into their last domain.
        planted_domain[disjunctive] = planted[disjunctive, None] + [0, 1]
        planted_domain[source, 0] = planted[source]
        ranks[:] = count - 1
        ranks[source] = 0
    bounds = np.empty((offsets[-1], 2), np.int64)
    bounds[offsets[:-1]] = planted_domain
    for points in np.array_split(disjunctive, 1 + len(disjunctive) * count // _CHUNK):
        widths = np.diff(planted_domain[points])
        # Each point's domains are laid out with random gaps, and then shifted so that the one at its rank is the
        # planted domain.
        lows = np.cumsum(widths + rng.integers(2, _GAP + 2, (len(points), count)), axis=1)
        lows += planted_domain[points, :1] - np.take_along_axis(lows, ranks[points, None], axis=1)
        bounds[offsets[points, None] + np.arange(count)] = np.stack([lows, lows + widths], axis=2)
    return offsets, bounds


def _accepted_domains(spec: Spec, planted: Ints, rows: Ints, source: int, rng: Random) -> tuple[Ints, Ints]:
    """Returns the offsets and bounds of domains in which enough disjunctive points must leave their first domain.

    It draws up to 20 times, and keeps the last draw if none is good enough. With few domains or many points another
    draw cannot help, so it keeps the first.
    """
    for _ in range(20):
        offsets, bounds = _draw_domains(spec, planted, source, rng)
        is_disjunctive = np.diff(offsets) > 1
        if spec.domains < 5 or len(planted) > 5000 or not is_disjunctive.any():
            break
        earliest = sdtn.Network.from_arrays(offsets, bounds, rows).earliest_schedule()
        if np.mean((earliest > bounds[offsets[:-1], 1])[is_disjunctive]) >= _PAST_FIRST:
            break
    return offsets, bounds


def _made_infeasible(arrays: Arrays, rng: Random) -> Arrays:
    """Returns the feasible network with the times from one point's earliest to its latest removed from its domains.

    It prefers a point that keeps domains on both sides of the hole. A point that would keep none gets the single time
    just after the hole.
    """
    offsets, bounds, _ = arrays
    net = sdtn.Network.from_arrays(*arrays)
    earliest, latest = net.earliest_schedule(), net.latest_schedule()
    # For each point, this counts on how many sides of its feasible times it has other times in its domains.
    sides = (earliest > bounds[offsets[:-1], 0]).astype(int) + (latest < bounds[offsets[1:] - 1, 1])
    point = rng.choice(np.flatnonzero(sides == sides.max()))
    net.remove_domain(point, earliest[point], latest[point])
    if not net.domains(point):
        net.add_domain(point, latest[point] + 1, latest[point] + 1)
    return net.to_arrays()


def _negative_cycles(family: str, size: int, rng: Random) -> Ints:
    """Returns the rows of disjoint cycles through random points, in each of which one arc weighs -1 and the others 0.

    This is the filter of Cherkassky et al. (2010), which adds negative cycles to a graph.
    """
    root = math.isqrt(size)
    # Each family has a number of cycles, and a number of points on each.
    shapes = {"nc02": (1, 3), "nc03": (root, 3), "nc04": (int(size ** (1 / 3) + 1e-9), max(root, 2)), "nc05": (1, size)}
    count, length = shapes[family]
    points = rng.permutation(size)[: min(count, size // length) * length].reshape(-1, length)
    weights = np.zeros_like(points)
    weights[:, 0] = -1
    return np.stack([points, np.roll(points, -1, axis=1), weights], axis=2).reshape(-1, 3)


def _from_routing(spec: Spec) -> Arrays:
    """Searches a generated routing problem, and returns the last sampled network that has the spec's verdict.

    The network has about `spec.points` points: the customers, a quarter as many special visits, and the routes' ends.
    """
    problem = sdtn_vrp.generate(max(round(spec.points / 1.4), 4), limit_duration=True, seed=spec.seed)
    for sample in sdtn_vrp.extract(problem, 5, domains=spec.domains, iterations=2000, seed=spec.seed)[::-1]:
        if sample.feasible == spec.feasible:
            return sample.network.to_arrays()
    raise ValueError(f"{spec.name}: the search gave no such network; try more points")
