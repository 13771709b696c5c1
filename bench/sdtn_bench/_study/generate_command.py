"""Defines the command `sdtn-bench generate`, which writes benchmark networks to files.

It writes the instances of a preset (see design.py), or one network of each family if --points is given. `sdtn-bench
study` shares the options that choose instances.
"""

import argparse
from pathlib import Path

import sdtn
from sdtn._cli.command import amount, at_least, warn_of_no_effect
from sdtn._io.terminal import printable
from sdtn_bench._common import options
from sdtn_bench._study import design, inequalities
from sdtn_bench._study.families import CYCLES, FAMILIES, PATHS, VERY_LARGE, Spec

# These options describe a single network, and are passed on to the fields of `Spec` with the same names.
_SHAPE = ("density", "domains", "disjunctive")


def add_design(parser: argparse.ArgumentParser, *extra_families: str) -> None:
    """Adds the options that choose instances: --preset, --families, --sweeps and --seed.

    --families also accepts the `extra_families`, which the caller must generate itself.
    """
    families = (*FAMILIES, *extra_families)
    parser.add_argument("--preset", choices=design.PRESETS, default="quick", help="default: quick")
    parser.add_argument(
        "--families",
        type=options.names(families),
        default=[*PATHS, *CYCLES, "vrp"],
        help=f"some of {','.join(families)}; default: those up to vrp",
    )
    parser.add_argument(
        "--sweeps",
        type=options.names(design.SWEEPS),
        default=design.SWEEPS,
        help=f"some of {','.join(design.SWEEPS)}",
    )
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N")


def instances(arguments: argparse.Namespace) -> list[design.Instance]:
    """Returns the instances that the options of `add_design` choose, leaving out any extra families."""
    families = [family for family in arguments.families if family in FAMILIES]
    return design.generated(design.PRESETS[arguments.preset], families, arguments.sweeps, arguments.seed)


def _single(family: str, arguments: argparse.Namespace) -> design.Instance:
    """Returns the one instance of this family that --points and the options beside it describe."""
    shape = {key: getattr(arguments, key) for key in _SHAPE if getattr(arguments, key) is not None}
    spec = Spec(family, arguments.points, feasible=not arguments.infeasible, seed=arguments.seed, **shape)
    return design.Instance(spec.name, family, "points", spec)


def _run(arguments: argparse.Namespace) -> int:
    """Writes the chosen networks, prints the path of each, and returns the exit code."""
    if arguments.points is None and (
        arguments.infeasible or any(getattr(arguments, key) is not None for key in _SHAPE)
    ):
        raise ValueError("--density, --domains, --disjunctive and --infeasible describe one network; add --points")
    if arguments.points and set(arguments.families) & set(VERY_LARGE):
        raise ValueError("the very large networks have sizes of their own; leave --points out")
    if arguments.points:
        warn_of_no_effect(arguments, "with --points", "--preset", "--sweeps")
    arguments.out.mkdir(parents=True, exist_ok=True)
    if arguments.points:
        networks = [_single(family, arguments) for family in arguments.families if family in FAMILIES]
    else:
        networks = instances(arguments)
    for instance in networks:
        path = arguments.out / f"{instance.name}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        sdtn.write(instance.load(), path, path.stem, f"made by sdtn-bench generate with the seed {arguments.seed}")
        print(printable(str(path)), flush=True)
    # The other families are the classes with strict inequalities, which are written as text.
    for family in (family for family in arguments.families if family not in FAMILIES):
        path = arguments.out / f"{family}-n{arguments.points or 512}-s{arguments.seed}.txt"
        inequalities.write(inequalities.make(family, arguments.points or 512, arguments.seed), path)
        print(printable(str(path)), flush=True)
    return 0


def add(commands: options.Commands) -> None:
    """Adds the command `generate` and its options to the parser."""
    parser = commands.add_parser("generate", help="write the papers' families of networks")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    add_design(parser, *inequalities.CLASSES)
    parser.add_argument("--points", type=at_least(3), metavar="N", help="one network of each family, not a preset's")
    parser.add_argument("--density", type=amount, metavar="SHARE", help="default: six constraints for each point")
    parser.add_argument("--domains", type=at_least(1), metavar="K", help="of a disjunctive point; default: 10")
    parser.add_argument("--disjunctive", type=amount, metavar="SHARE", help="of the points; default: 0.8")
    parser.add_argument("--infeasible", action="store_true")
    parser.set_defaults(action=_run)
