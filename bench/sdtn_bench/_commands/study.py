"""sdtn-bench study"""

import argparse
import importlib.util
import shutil
from collections.abc import Sequence
from pathlib import Path

import sdtn
from sdtn._command import amount, at_least
from sdtn_bench import _design, _plots, _study
from sdtn_bench._commands import generate, shared
from sdtn_bench._results import Log, Result
from sdtn_bench._study import Settings


def _settings(arguments: argparse.Namespace) -> Settings:
    preset = _design.PRESETS[arguments.preset]
    if arguments.peer and not shutil.which(arguments.peer):
        raise ValueError(f"{arguments.peer}: there is no such program")
    settings = Settings(
        arguments.methods or preset.methods,
        preset.time_limit if arguments.time_limit is None else arguments.time_limit,
        arguments.repetitions or preset.repetitions,
        arguments.peer,
    )
    for method in settings.methods:  # a missing extra shows now, and no import is timed
        sdtn.solve(sdtn.Network.from_arrays([0, 1], [(0, 1)], []), method)
    return settings


def _measure(instances: Sequence[_design.Instance], settings: Settings, log: Log) -> int:
    """Returns the number of files that could not be read."""
    done, unread = {(result.instance, result.method) for result in log.results}, 0
    for number, instance in enumerate(instances, 1):
        if missing := [column for column in settings.columns() if (instance.name, column) not in done]:
            shared.progress(f"[{number}/{len(instances)}] {instance.name}")
            try:
                for result in _study.measure(instance, settings, missing):
                    log.add(result)
            except sdtn.FormatError as error:
                shared.progress(f"skipped: {error}")
                unread += 1
    return unread


def _report(results: Sequence[Result], folder: Path) -> None:
    tables = shared.Results(str(folder / "summary.json"))
    tables.show("Summary of results", _study.summary(results))
    if rows := _study.against_peer(results):
        tables.show("Against the peer: its time over ours, by geometric mean", rows)
    if importlib.util.find_spec("matplotlib") is None:
        shared.progress("no plots: install sdtn with its 'plot' extra, and run this again")
        return
    for sweep in dict.fromkeys(result.sweep for result in results):
        _plots.sweep(results, sweep, folder / f"{sweep}.png")


def _run(arguments: argparse.Namespace) -> int:
    settings = _settings(arguments)
    instances = _design.in_folder(arguments.folder) if arguments.folder else generate.instances(arguments)
    arguments.out.mkdir(parents=True, exist_ok=True)
    log = Log(arguments.out / "results.csv")
    if others := {result.time_limit for result in log.results} - {settings.time_limit}:
        raise ValueError(f"{log.path}: these results have a time limit of {min(others):g} s; choose another --out")
    unread = _measure(instances, settings, log)
    names, columns = {instance.name for instance in instances}, settings.columns()
    _report([result for result in log.results if result.instance in names and result.method in columns], arguments.out)
    return 2 if unread else 0


def add(commands: shared.Commands) -> None:
    parser = commands.add_parser("study", help="time the paper's methods; run it again to resume")
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER", help="of networks; default: generate them")
    parser.add_argument("--out", type=Path, default="study", metavar="DIR", help="default: study")
    generate.add_design(parser)
    parser.add_argument("--methods", type=shared.names(sdtn.METHODS), help="default: the preset's")
    parser.add_argument("--time-limit", type=amount, metavar="S", help="for each solve; default: the preset's")
    parser.add_argument("--repetitions", type=at_least(1), metavar="N", help="default: the preset's")
    parser.add_argument("--peer", metavar="PROGRAM", help="the authors' stest, to time beside ours")
    parser.set_defaults(action=_run)
