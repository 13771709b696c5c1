"""Defines the command `sdtn-bench extract`, which writes the networks that the questions in a trace were asked about.

A trace is a file of the calls that were made on a network. It is replayed once to find the *candidates*, which are the
calls that suit the `--pick`. It is then replayed up to the chosen ones, where the network is copied, and a probe's
edits are applied to the copy. Equal networks count once.
"""

import argparse
import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import sdtn
from sdtn._cli.command import at_least, input_path, output_folder
from sdtn._io import files, reading, writing
from sdtn._io.network_file import tightest
from sdtn_bench._common import options
from sdtn_bench._profiler import profile
from sdtn_bench._profiler.profile import CODES, Profile, replay_of
from sdtn_bench._profiler.replay import OPERATIONS, QUESTIONS, Replay
from sdtn_vrp._instances.picks import PICKS, fingerprint, suits

_TRIES = 2000  # At most this many candidates are looked at, and _TRIES_A_NETWORK more for each network that is wanted.
_TRIES_A_NETWORK = 50


class _Instance(NamedTuple):
    rank: int  # This is the candidate's place in the order of preference.
    call: int
    network: sdtn.Network
    key: bytes  # Equal networks have the same key.


def _survey(data: bytes, pick: str) -> Profile:
    """Replays the trace under one solver, and returns what is known of each call."""

    def make() -> Replay:
        return replay_of(data, "bfdc", filled=sdtn.Network() if pick == "disjunctive" else None)

    return profile.profile(data, makers={"bfdc": make})


def _candidates(report: Profile, pick: str, count: int) -> NDArray[np.intp]:
    """Returns the indices of the calls that may suit the pick, in the order of preference."""
    # A read of times counts as a question if it follows an edit, since it then solves the network.
    is_read = np.isin(report.operations, [CODES["read earliest"], CODES["read latest"]])
    is_question = np.isin(report.operations, QUESTIONS)
    is_candidate = is_question | (is_read & ~np.insert((is_question | is_read)[:-1], 0, False)[: len(is_read)])
    if pick == "infeasible":
        is_candidate &= report.flags["is_refused"]
    elif pick == "disjunctive":
        is_candidate &= report.flags["fits_without_gaps"]
    calls = np.flatnonzero(is_candidate)
    if pick == "slowest":
        return calls[np.argsort(-report.best_times[calls], kind="stable")]
    # The first `count` are evenly spread. The others follow in a fixed random order, to stand in for equal networks.
    share = len(calls) / count
    spread = np.unique(((np.arange(count) + 0.5) * share).astype(np.intp)) if len(calls) else calls
    return np.concatenate([calls[spread], np.random.default_rng(0).permutation(np.delete(calls, spread))])


def _networks_at(data: bytes, calls: list[int], left_out: set[str]) -> Iterator[tuple[int, sdtn.Network]]:
    """Yields each of these calls, in the order of the trace, with the network that it asks about.

    A call whose network has curves is skipped. "curves" is then added to `left_out`, as "penalties" is for those.
    """
    replay = replay_of(data, "bfdc")
    for call in sorted(calls):
        replay.advance(call - replay.done)
        if (edits := replay.upcoming()) is None:
            left_out.add("curves")
            continue
        net, (rows, handles) = replay.network.copy(), edits
        for handle in set(handles):
            net.remove_constraint(handle)
        for row in rows:
            net.add_constraint(*row)
        if net.num_curves:
            left_out.add("curves")
            continue
        if net.penalties():
            left_out.add("penalties")
        offsets, bounds, all_rows = net.to_arrays()
        yield call, sdtn.Network.from_arrays(offsets, bounds, tightest(all_rows))


def _choose(data: bytes, candidates: NDArray[np.intp], pick: str, count: int, left_out: set[str]) -> list[_Instance]:
    """Returns up to `count` different networks that suit the pick, from the most preferred candidates that have one.

    Each round replays the trace, and looks at twice as many candidates as the one before.
    """
    chosen: list[_Instance] = []
    candidates, start, size = candidates[: _TRIES + _TRIES_A_NETWORK * count], 0, count
    while len(chosen) < count and start < len(candidates):
        ranks = {call: rank for rank, call in enumerate(candidates[start : start + size].tolist(), start)}
        for call, net in _networks_at(data, list(ranks), left_out):
            key = fingerprint(net)
            if suits(net, pick) and all(key != instance.key for instance in chosen):
                chosen = sorted([*chosen, _Instance(ranks[call], call, net, key)])[:count]
        start, size = start + size, 2 * size
    return chosen if pick == "slowest" else sorted(chosen, key=lambda instance: instance.call)


def _comment(report: Profile, source: str, call: int) -> str:
    """Returns the text that says where in the trace a network came from."""
    mark = f", marked {report.mark_texts[report.marks[call]]}" if report.marks[call] else ""
    return f"From the trace {source}: call {call + 1}, {OPERATIONS[report.operations[call]]}{mark}"


def _run(arguments: argparse.Namespace) -> int:
    """Writes the networks, prints a line for each, and returns the exit code."""
    data, source = reading.read_bytes(arguments.file), Path(arguments.file).name
    if not profile.is_trace(data):
        raise sdtn.FormatError(f"{arguments.file}: this is not a trace; `sdtn-vrp extract` takes a routing problem")
    stem = re.sub(r"[^\w-]+", "_", source.partition(".")[0])[:60] or "trace"
    Path(arguments.out).mkdir(parents=True, exist_ok=True)
    writing.check_writable(Path(arguments.out, f"{stem}.json"))
    left_out: set[str] = set()
    with files.as_format_errors(arguments.file):
        report = _survey(data, arguments.pick)
        candidates = _candidates(report, arguments.pick, arguments.count)
        instances = _choose(data, candidates, arguments.pick, arguments.count, left_out)

    warn = partial(warnings.warn, stacklevel=1)
    if report.cut:
        warn(f"{arguments.file}: the trace was cut short, and is replayed up to the cut")
    if "curves" in left_out:
        warn("networks with curves are skipped, since the SDTP format can't hold a curve")
    if not instances:
        raise ValueError(f"{arguments.file}: no question was found that suits --pick {arguments.pick}")
    if "penalties" in left_out:
        warn("the SDTP format has no penalties, so they are left out")
    if len(instances) < arguments.count:
        warn(f"only {len(instances)} different networks were found that suit --pick {arguments.pick}")

    for number, (_, call, net, _) in enumerate(instances, 1):
        name = f"{stem}-{number:0{len(str(arguments.count))}}"
        path = Path(arguments.out, f"{name}.json")
        sdtn.write(net, path, name, _comment(report, source, call))
        size = f"{net.num_points} points, {net.num_constraints} constraints"
        print(f"{path}: {'feasible' if net.solve() else 'infeasible'}, {size}, from call {call + 1}")
    return 0


def add(commands: options.Commands) -> None:
    """Adds the command `extract` and its options to the parser."""
    parser = commands.add_parser("extract", help="write the networks that the questions in a trace were asked about")
    parser.add_argument("file", type=input_path, metavar="TRACE", help="as written by Network.record or sdtn_record")
    parser.add_argument("--out", type=output_folder, required=True, metavar="DIR")
    parser.add_argument("--count", type=at_least(1), default=10, metavar="N", help="default: 10")
    parser.add_argument("--pick", type=str.lower, choices=PICKS, default="spread", help="default: spread")
    parser.set_defaults(action=_run)
