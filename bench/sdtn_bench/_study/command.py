"""Defines the command `sdtn-bench study`, which times the methods that solve from scratch on many networks.

Results go to results.csv as they are measured, so the same command resumes an interrupted study. The peer is the
program of the SDTP paper's authors, which can be timed beside ours.
"""

import argparse
import importlib.util
import shutil
from collections.abc import Sequence
from pathlib import Path

import sdtn
from sdtn._cli.command import amount, at_least, warn_of_no_effect
from sdtn_bench._common import options
from sdtn_bench._study import design, generate_command, measure, plots
from sdtn_bench._study.measure import Settings
from sdtn_bench._study.results import Log, Result


def _settings(arguments: argparse.Namespace) -> Settings:
    """Returns the settings from the options, with the preset's as defaults, after checking that each method can run."""
    preset = design.PRESETS[arguments.preset]
    if arguments.peer and not shutil.which(arguments.peer):
        raise ValueError(f"{arguments.peer}: there is no such program")
    settings = Settings(
        arguments.methods or preset.methods,
        preset.time_limit if arguments.time_limit is None else arguments.time_limit,
        arguments.repetitions or preset.repetitions,
        arguments.peer,
    )
    # Each method solves a tiny network, so that a missing extra is reported at once, and no import is timed later.
    for method in settings.methods:
        sdtn.solve(sdtn.Network.from_arrays([0, 1], [(0, 1)], []), method)
    return settings


def _measure(instances: Sequence[design.Instance], settings: Settings, log: Log) -> int:
    """Measures whatever the log lacks for these instances, and returns the number of files that could not be read."""
    logged, unreadable_count = {(result.instance, result.method) for result in log.results}, 0
    for number, instance in enumerate(instances, 1):
        if missing := [column for column in settings.columns() if (instance.name, column) not in logged]:
            options.progress(f"[{number}/{len(instances)}] {instance.name}")
            try:
                for result in measure.measure(instance, settings, missing):
                    log.add(result)
            except sdtn.FormatError as error:
                options.progress(f"skipped: {error}")
                unreadable_count += 1
    return unreadable_count


def _report(results: Sequence[Result], tables: options.Results, folder: Path) -> None:
    """Shows the summary tables, and saves a plot of each sweep in the folder if Matplotlib is installed."""
    tables.show("Summary of results", measure.summary(results))
    if rows := measure.against_peer(results):
        tables.show("Against the peer: its time over ours, by geometric mean", rows)
    if importlib.util.find_spec("matplotlib") is None:
        options.progress("no plots: install sdtn with its 'plot' extra, and run this again")
        return
    for sweep in dict.fromkeys(result.sweep for result in results):
        plots.sweep(results, sweep, folder / f"{sweep}.png")


def _run(arguments: argparse.Namespace) -> int:
    """Runs or resumes the study, and reports it. Returns the exit code, which is 2 if a file could not be read."""
    settings = _settings(arguments)
    if arguments.folder:
        warn_of_no_effect(arguments, "with a folder of networks", "--families", "--sweeps", "--seed")
    instances = design.in_folder(arguments.folder) if arguments.folder else generate_command.instances(arguments)
    arguments.out.mkdir(parents=True, exist_ok=True)
    log = Log(arguments.out / "results.csv")
    if other_limits := {result.time_limit for result in log.results} - {settings.time_limit}:
        raise ValueError(
            f"{log.path}: these results have a time limit of {min(other_limits):g} s; choose another --out"
        )
    unreadable_count = _measure(instances, settings, log)
    names, columns = {instance.name for instance in instances}, settings.columns()
    chosen_results = [result for result in log.results if result.instance in names and result.method in columns]
    # `arguments.results` is None unless `sdtn-bench figures` runs this command and collects its tables.
    _report(chosen_results, arguments.results or options.Results(str(arguments.out / "summary.json")), arguments.out)
    return 2 if unreadable_count else 0


def add(commands: options.Commands) -> None:
    """Adds the command `study` and its options to the parser."""
    parser = commands.add_parser("study", help="time the paper's methods; run it again to resume")
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER", help="of networks; default: generate them")
    parser.add_argument("--out", type=Path, default="study", metavar="DIR", help="default: study")
    generate_command.add_design(parser)
    parser.add_argument("--methods", type=options.names(sdtn.METHODS), help="default: the preset's")
    parser.add_argument("--time-limit", type=amount, metavar="S", help="for each solve; default: the preset's")
    parser.add_argument("--repetitions", type=at_least(1), metavar="N", help="default: the preset's")
    parser.add_argument("--peer", metavar="PROGRAM", help="the authors' stest, to time beside ours")
    parser.set_defaults(action=_run)
