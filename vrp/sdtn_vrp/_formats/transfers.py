"""Pickup and delivery with transfers, in the text of Lyu and Yu (2023)."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sdtn._io.strict_json import shown
from sdtn_vrp._formats.lines import Line, announced, by_row, take
from sdtn_vrp._formats.precision import FINE
from sdtn_vrp._model import Shipment, Transfer, Vehicle, Visit

_HEADINGS = ["nr", "nv", "nt", "capacity"], ["node", "x", "y", "a", "b", "load"]
_NAME = re.compile(r"([pdoet])([0-9]{1,9})")


class _Node(NamedTuple):
    line: Line
    name: str
    location: int
    place: tuple[float, float]
    window: tuple[float, float]
    load: float


def recognises(lines: Sequence[Line]) -> bool:
    return lines[0].text.lower().split()[:3] == _HEADINGS[0][:3]


def _nodes(lines: Iterator[Line], counts: dict[str, int]) -> dict[str, _Node]:
    nodes: dict[str, _Node] = {}
    for line in lines:
        word, _, rest = " ".join(line.text.split()).partition(" ")
        if not (name := _NAME.fullmatch(word.lower())) or int(name[2]) >= counts[name[1]]:
            line.fail(f"{shown(word)} is not one of the nodes that are announced")
        if (key := f"{name[1]}{int(name[2])}") in nodes:
            line.fail(f"the node {key} comes twice")
        x, y, opens, closes, load = Line(line.number, rest).values("x, y, opening, closing, load")
        if load and name[1] in "oet":
            line.fail(f"a load at {key} is not supported")
        nodes[key] = _Node(line, key, len(nodes), (x, y), line.window(opens, closes), load)
    return nodes


def _vehicle(origin: _Node, end: _Node, capacity: float) -> Vehicle:
    if not end.window[0] <= origin.window[0] <= end.window[1] <= origin.window[1]:
        end.line.fail("a window for the end is supported only if it opens with the origin's and closes no later")
    shift = origin.window[0], end.window[1]
    return Vehicle(origin.name, origin.location, end.location, capacity=capacity, shift=shift, drives_empty=True)


def _shipment(pickup: _Node, delivery: _Node) -> Shipment:
    if delivery.load != -pickup.line.amount(pickup.load, "a load"):
        pickup.line.fail(
            f"the load of {pickup.load} is not what line {delivery.line.number} delivers, {-delivery.load}"
        )
    return Shipment(pickup.name, delivery.name, pickup.load)


def read(lines: Iterator[Line]) -> dict[str, Any]:
    first = next(lines)
    sizes, columns = take(lines, 2, first, "the nodes")
    for line, words in zip((first, columns), _HEADINGS, strict=True):
        if line.text.lower().split() != words:
            line.fail(f"expected the heading {' '.join(words)!r}, not {shown(line.text)}")
    *numbers, capacity = sizes.values("requests, vehicles, transfer points, capacity")
    requests, fleet, points = (sizes.whole(number, "a count") for number in numbers)
    sizes.check_size(max(2 * requests, fleet, points))
    counts = {"p": requests, "d": requests, "o": fleet, "e": fleet, "t": points}
    nodes = _nodes(announced(lines, sum(counts.values()), sizes, "nodes"), counts)
    of = {kind: [nodes[f"{kind}{k}"] for k in range(count)] for kind, count in counts.items()}
    return {
        "locations": [node.place for node in nodes.values()],
        "vehicles": [
            _vehicle(*ends, sizes.amount(capacity, "the capacity")) for ends in zip(of["o"], of["e"], strict=True)
        ],
        "visits": [Visit(node.name, node.location, windows=[node.window]) for node in (*of["p"], *of["d"])],
        "shipments": list(itertools.starmap(_shipment, zip(of["p"], of["d"], strict=True))),
        "transfers": [Transfer(node.name, node.location, windows=[node.window]) for node in of["t"]],
        "decimals": FINE,
        "where": by_row([node.line for node in nodes.values()]),
    }
