"""Reads the text format of Lyu and Yu (2023) for pickup and delivery with transfers.

A node's name is a letter for its kind, and a number that counts from 0. Request k has the pickup `pk` and the delivery
`dk`, vehicle k has the origin `ok` and the end `ek`, and `tk` is a transfer point.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from sdtn._io.strict_json import shown
from sdtn_vrp._formats.lines import Line, announced, by_row, take
from sdtn_vrp._formats.precision import FINE
from sdtn_vrp._model import Shipment, Transfer, Vehicle, Visit

# These are the words of a file's first and third lines.
_HEADINGS = ["nr", "nv", "nt", "capacity"], ["node", "x", "y", "a", "b", "load"]
_NAME = re.compile(r"([pdoet])([0-9]{1,9})")


class _Node(NamedTuple):
    """A `_Node` holds the row of one node."""

    line: Line
    name: str
    location: int  # Locations are numbered in the order of the rows.
    coordinates: tuple[float, float]
    window: tuple[float, float]
    load: float


def recognises(lines: Sequence[Line]) -> bool:
    """Returns whether a file's first line begins with the column titles of this format."""
    return lines[0].text.lower().split()[:3] == _HEADINGS[0][:3]


def _nodes(lines: Iterator[Line], counts: dict[str, int]) -> dict[str, _Node]:
    """Reads the rows of the nodes, and returns the nodes by name. `counts` says how many each letter has."""
    nodes: dict[str, _Node] = {}
    for line in lines:
        word, _, numbers_text = " ".join(line.text.split()).partition(" ")
        if not (match := _NAME.fullmatch(word.lower())) or int(match[2]) >= counts[match[1]]:
            line.fail(f"{shown(word)} is not one of the nodes that are announced")
        if (name := f"{match[1]}{int(match[2])}") in nodes:
            line.fail(f"the node {name} comes twice")
        x, y, opens, closes, load = Line(line.number, numbers_text).values("x, y, opening, closing, load")
        if load and match[1] in "oet":
            line.fail(f"a load at {name} is not supported")
        nodes[name] = _Node(line, name, len(nodes), (x, y), line.window(opens, closes), load)
    return nodes


def _vehicle(origin: _Node, end: _Node, capacity: float) -> Vehicle:
    """Returns the vehicle between these two nodes. It drives to its end even if it serves nothing."""
    if not end.window[0] <= origin.window[0] <= end.window[1] <= origin.window[1]:
        end.line.fail("a window for the end is supported only if it opens with the origin's and closes no later")
    shift = origin.window[0], end.window[1]
    return Vehicle(origin.name, origin.location, end.location, capacity=capacity, shift=shift, drives_empty=True)


def _shipment(pickup: _Node, delivery: _Node) -> Shipment:
    """Returns the shipment between these two nodes, and fails unless the delivery unloads what the pickup loads."""
    if delivery.load != -pickup.line.amount(pickup.load, "a load"):
        pickup.line.fail(
            f"the load of {pickup.load} is not what line {delivery.line.number} delivers, {-delivery.load}"
        )
    return Shipment(pickup.name, delivery.name, pickup.load)


def read(lines: Iterator[Line]) -> dict[str, Any]:
    """Returns the keyword arguments of `Problem` for a file in this format, and its `Where` under "where"."""
    first_line = next(lines)
    sizes, columns = take(lines, 2, first_line, "the nodes")
    for line, words in zip((first_line, columns), _HEADINGS, strict=True):
        if line.text.lower().split() != words:
            line.fail(f"expected the heading {' '.join(words)!r}, not {shown(line.text)}")
    *numbers, capacity = sizes.values("requests, vehicles, transfer points, capacity")
    request_count, vehicle_count, transfer_count = (sizes.whole(number, "a count") for number in numbers)
    sizes.check_size(max(2 * request_count, vehicle_count, transfer_count))
    counts = {"p": request_count, "d": request_count, "o": vehicle_count, "e": vehicle_count, "t": transfer_count}
    nodes = _nodes(announced(lines, sum(counts.values()), sizes, "nodes"), counts)
    by_kind = {kind: [nodes[f"{kind}{k}"] for k in range(count)] for kind, count in counts.items()}
    return {
        "locations": [node.coordinates for node in nodes.values()],
        "vehicles": [
            _vehicle(*ends, sizes.amount(capacity, "the capacity"))
            for ends in zip(by_kind["o"], by_kind["e"], strict=True)
        ],
        "visits": [Visit(node.name, node.location, windows=[node.window]) for node in (*by_kind["p"], *by_kind["d"])],
        "shipments": list(itertools.starmap(_shipment, zip(by_kind["p"], by_kind["d"], strict=True))),
        "transfers": [Transfer(node.name, node.location, windows=[node.window]) for node in by_kind["t"]],
        "decimals": FINE,
        "where": by_row([node.line for node in nodes.values()]),
    }
