"""Implements `sdtn-bench layers`, which times the solvers for the richer classes of temporal problem against peers.

`layers.py` describes those classes, and has the measurements.
"""

import argparse

import sdtn
from sdtn._cli.command import at_least, warn_of_no_effect
from sdtn_bench._benchmarks import layers
from sdtn_bench._common import options
from sdtn_bench._study.families import Spec, make

_PARTS = ("estp", "rdtp", "dtp", "minimal")


def _job_shops(arguments: argparse.Namespace, *makespans: int) -> dict[str, sdtn.Model]:
    """Returns a model of the job shop ft06 for each makespan, by its label, or no models if the file is absent."""
    path = arguments.data / "jobshop/ft06.txt"
    if not path.exists():
        options.progress(f"{path} is absent, and is left out")
        return {}
    return {f"ft06 at {makespan}": layers.job_shop(path, makespan) for makespan in makespans}


@options.with_results
def _run(arguments: argparse.Namespace, results: options.Results) -> int:
    """Runs the chosen parts, and shows a table for each."""
    seeds = range(arguments.seeds)
    if "estp" not in arguments.parts:
        warn_of_no_effect(arguments, "without the part estp", "--points", "--peer")
    else:
        rows = [
            layers.estp(name, arguments.points, seed, arguments.peer) for name in ("h000", "h025") for seed in seeds
        ]
        results.show("ESTP", rows)
    if "rdtp" in arguments.parts:
        path = arguments.data / "networks/routes-R2_10_1.json"
        net = sdtn.read(path) if path.exists() else sdtn.Network.from_arrays(*make(Spec("vrp", 1000)))
        rows = [
            layers.beside_z3(label, [layers.either_or(net, 200, seed, planted) for seed in seeds])
            for label, planted in (("planted", True), ("random", False))
        ]
        results.show(f"{net.num_points:,} routing points and 200 either-or constraints", rows)
    if "dtp" in arguments.parts:
        groups = {label: [model] for label, model in _job_shops(arguments, 55, 54).items()}
        for clauses in (150, 180, 210):
            models = [layers.random_dtp(30, clauses, seed) for seed in range(4 * arguments.seeds)]
            groups[f"30 points, {clauses} clauses"] = models
        results.show("DTP", [layers.beside_z3(label, models) for label, models in groups.items()])
    if "minimal" in arguments.parts:
        problems = {f"{stops} deliveries": layers.deliveries(stops, 0) for stops in (6, 10, 14)}
        rows = [layers.minimal(label, model) for label, model in (problems | _job_shops(arguments, 55)).items()]
        results.show("Minimal networks, against a plain list of labelings", rows)
    return 0


def add(commands: options.Commands) -> None:
    """Adds the subcommand `layers` and its options."""
    parser = commands.add_parser("layers", help="time the ESTP, RDTP, DTP and minimal networks beside their peers")
    parser.add_argument("--parts", type=options.names(_PARTS), default=_PARTS, help=f"some of {','.join(_PARTS)}")
    parser.add_argument("--points", type=at_least(4), default=262_144, metavar="N", help="of an ESTP")
    parser.add_argument("--seeds", type=at_least(1), default=3, metavar="N", help="instances of each kind")
    parser.add_argument("--peer", metavar="PROGRAM", help="the ESTP authors' program, to time beside ours")
    options.add_data(parser)
    options.add_json(parser)
    parser.set_defaults(action=_run)
