"""Reads and writes networks in the JSON format of Sartori, Smet and Vanden Berghe (see docs/formats.md).

The format calls a point a *variable*, and numbers the variables from 1. An argument called `place` says where a value
is in the document, for error messages.
"""

import itertools
import json
import re
import warnings
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdtn import _arguments
from sdtn._io import files, reading, strict_json, writing
from sdtn._io.network_scan import scan
from sdtn._network import Network

_DECIMAL = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]*)?([eE][+-]?[0-9]{1,2})?")


def read(path: files.PathLike, solver: str = "bfdc") -> Network:
    """Reads a file in the JSON network format, which may be gzipped, and returns its `Network`.

    The variable with id k becomes point k - 1, and the constraints get the handles 0, 1, 2 and so on. `solver` is as
    for `Network`. Raises FormatError if the content is not a valid network.
    """
    Network(solver)  # This raises for an unknown solver, so that the error does not name the file.
    return parse(reading.read_bytes(path), path, solver)


def parse(data: bytes, path: files.PathLike, solver: str = "bfdc") -> Network:
    """Returns the network in a file's content. `path` only names the file in messages."""
    with files.as_format_errors(path):
        # Try the fast scanner on the raw bytes, and then on the decoded text.
        if (arrays := scan(data)) is None:
            text = reading.decode(data, path)
            arrays = scan(text.encode("utf-8", "replace"))
        if arrays is not None:
            return Network.from_arrays(*arrays, solver)
        # The general reader takes the other valid files, and says what is wrong with an invalid one.
        document = strict_json.fields(
            strict_json.parse(text, parse_float=_decimal),
            "the top level",
            ["variables", "constraints"],
            ["name", "num-variables", "num-constraints", "status", "comment"],
        )
        variables = strict_json.items(document["variables"], "variables")
        constraints = strict_json.items(document["constraints"], "constraints")
        _check_count(document, "num-variables", len(variables), "num-variables")
        _check_count(document, "num-constraints", len(constraints), "num-constraints")
        domains = _domains(variables)
        return Network.from_arrays(
            np.cumsum([0, *map(len, domains)]),
            [domain for point in domains for domain in point],
            [_constraint(text, place, len(domains)) for place, text in constraints],
            solver,
        )


def _decimal(text: str) -> Decimal | float:
    """Parses a JSON number with a fraction or an exponent as an exact Decimal.

    A number with too many digits, or too long an exponent, becomes infinity or NaN, which is then refused as a time.
    """
    if _DECIMAL.fullmatch(text):
        return Decimal(text)
    return float("inf") if abs(float(text)) > 1 else float("nan")


def _number(value: Any, place: str) -> int:
    """Returns a JSON value as a whole number within ±HORIZON, or raises. A Boolean is refused."""
    if isinstance(value, bool):
        raise ValueError(f"{place}: expected a number, not {json.dumps(value)}")
    return _arguments.time(value, f"{place}: the value")


def _check_count(document: dict[str, Any], key: str, count: int, place: str) -> None:
    """Raises ValueError if the object states a count under `key` that differs from the actual `count`."""
    if key in document and _number(document[key], place) != count:
        raise ValueError(f"{place} is {document[key]}, but {count} are listed")


def _domains(variables: strict_json.Items) -> list[list[tuple[int, int]]]:
    """Returns each variable's domains, in the order of the ids. The ids must be 1 to n, in any order."""
    domains_by_id: dict[int, list[tuple[int, int]]] = {}
    for place, item in variables:
        variable = strict_json.fields(item, place, ["id", "domains"], ["domain-size"])
        number = _number(variable["id"], f"{place}.id")
        if number in domains_by_id:
            raise ValueError(f"{place}: the id {number} comes twice")
        if not 1 <= number <= len(variables):
            raise ValueError(f"{place}: the id is {number}, but ids run from 1 to {len(variables)}")
        domains_by_id[number] = [
            _domain(domain, domain_place)
            for domain_place, domain in strict_json.items(variable["domains"], f"{place}.domains")
        ]
        _check_count(variable, "domain-size", len(domains_by_id[number]), f"{place}.domain-size")
    return [domains_by_id[number] for number in sorted(domains_by_id)]


def _domain(item: Any, place: str) -> tuple[int, int]:
    """Returns an object {"l": low, "u": high} as the pair (low, high)."""
    domain = strict_json.fields(item, place, ["l", "u"])
    low, high = _number(domain["l"], f"{place}.l"), _number(domain["u"], f"{place}.u")
    if low > high:
        raise ValueError(f"{place}: the domain is reversed: l is {low} and u is {high}")
    return low, high


def _constraint(text: Any, place: str, count: int) -> tuple[int, int, int]:
    """Parses a string "a b w", with ids from 1 to `count`, into a row (a, b, w) with points that count from 0."""
    words = text.split() if isinstance(text, str) else []
    if len(words) != 3 or not all(map(_DECIMAL.fullmatch, words)):
        raise ValueError(f'{place}: expected three integers in a string, as in "1 2 -3", not {strict_json.shown(text)}')
    a, b, w = (_number(Decimal(word), place) for word in words)
    for number in (a, b):
        if not 1 <= number <= count:
            raise ValueError(f"{place}: there is no variable with the id {number}")
    return a - 1, b - 1, w


def write(net: Network, path: files.PathLike, name: str | None = None, comment: str = "") -> None:
    """Writes a network to a file in the JSON network format. A path that ends in .gz is compressed.

    `name` and `comment` go in the file's header, and `name` defaults to the file's name up to its first dot. The
    network is solved, so that the header can say whether it is feasible.

    Of several constraints from one point to another, only the tightest is written. Handles and the names of points and
    constraints are not stored. A removed point is written with the domain (0, 0). Penalties are left out with a
    warning, and a curve raises ValueError.
    """
    if net.num_curves:
        raise ValueError(f"{path}: the SDTP format can't hold a curve; a pickle keeps them")
    if net.penalties():
        warnings.warn(f"{path}: the format has no penalties, so they are left out; a pickle keeps them", stacklevel=2)
    offsets, bounds, rows = net.to_arrays()
    starts = offsets.tolist()
    domains = [f'{{"l":{low},"u":{high}}}' for low, high in bounds.tolist()]
    variables = [
        f'{{"id":{number},"domain-size":{stop - start},"domains":[{",".join(domains[start:stop])}]}}'
        for number, (start, stop) in enumerate(itertools.pairwise(starts), 1)
    ]
    constraints = [f'"{a + 1} {b + 1} {w}"' for a, b, w in tightest(rows).tolist()]
    if variables and not constraints:
        constraints = ['"1 1 0"']  # This always holds. The authors' program needs at least one constraint.
    header = {
        "name": Path(path).name.split(".")[0] if name is None else name,
        "num-variables": len(variables),
        "num-constraints": len(constraints),
        "status": "feasible" if net.solve() else "infeasible",
        "comment": comment,
    }
    body = ['"variables":[', ",\n".join(variables), '],\n"constraints":[', ",\n".join(constraints), "]}\n"]
    # The header loses its closing brace, so that the two lists continue the same object.
    writing.write_text(path, "\n".join([json.dumps(header)[:-1] + ",", *body]))


def tightest(rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """Returns the rows (a, b, w) that have the least w for their pair (a, b), one a pair, in their original order."""
    by_weight = np.argsort(rows[:, 2], kind="stable")
    # Each pair is packed into one integer. `np.unique` gives its first row, which has the least weight in this order.
    _, first = np.unique((rows[:, 0] << 32 | rows[:, 1])[by_weight], return_index=True)
    return rows[np.sort(by_weight[first])]
