"""Networks in the JSON of Sartori, Smet and Vanden Berghe."""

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
    """The network in a file. Id k is point k - 1, and the constraints have the handles 0, 1, 2 and so on."""
    Network(solver)  # a wrong solver is not the file's fault
    return parse(reading.read_bytes(path), path, solver)


def parse(data: bytes, path: files.PathLike, solver: str = "bfdc") -> Network:
    with files.blamed_on(path):
        if (arrays := scan(data)) is None:
            text = reading.decode(data, path)
            arrays = scan(text.encode("utf-8", "replace"))
        if arrays is not None:
            return Network.from_arrays(*arrays, solver)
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
    """Exact, unless the exponent is so large that the number could not be a time anyway."""
    if _DECIMAL.fullmatch(text):
        return Decimal(text)
    return float("inf") if abs(float(text)) > 1 else float("nan")


def _number(value: Any, place: str) -> int:
    if isinstance(value, bool):
        raise ValueError(f"{place}: expected a number, not {json.dumps(value)}")
    return _arguments.time(value, f"{place}: the value")


def _check_count(document: dict[str, Any], key: str, count: int, place: str) -> None:
    if key in document and _number(document[key], place) != count:
        raise ValueError(f"{place} is {document[key]}, but {count} are listed")


def _domains(variables: strict_json.Items) -> list[list[tuple[int, int]]]:
    found: dict[int, list[tuple[int, int]]] = {}
    for place, item in variables:
        variable = strict_json.fields(item, place, ["id", "domains"], ["domain-size"])
        number = _number(variable["id"], f"{place}.id")
        if number in found:
            raise ValueError(f"{place}: the id {number} comes twice")
        if not 1 <= number <= len(variables):
            raise ValueError(f"{place}: the id is {number}, but ids run from 1 to {len(variables)}")
        found[number] = [
            _domain(domain, at) for at, domain in strict_json.items(variable["domains"], f"{place}.domains")
        ]
        _check_count(variable, "domain-size", len(found[number]), f"{place}.domain-size")
    return [found[number] for number in sorted(found)]


def _domain(item: Any, place: str) -> tuple[int, int]:
    domain = strict_json.fields(item, place, ["l", "u"])
    low, high = _number(domain["l"], f"{place}.l"), _number(domain["u"], f"{place}.u")
    if low > high:
        raise ValueError(f"{place}: the domain is reversed: l is {low} and u is {high}")
    return low, high


def _constraint(text: Any, place: str, count: int) -> tuple[int, int, int]:
    words = text.split() if isinstance(text, str) else []
    if len(words) != 3 or not all(map(_DECIMAL.fullmatch, words)):
        raise ValueError(f'{place}: expected three integers in a string, as in "1 2 -3", not {strict_json.shown(text)}')
    a, b, w = (_number(Decimal(word), place) for word in words)
    for number in (a, b):
        if not 1 <= number <= count:
            raise ValueError(f"{place}: there is no variable with the id {number}")
    return a - 1, b - 1, w


def write(net: Network, path: files.PathLike, name: str | None = None, comment: str = "") -> None:
    """Writes the network with its true status. Of parallel constraints, only the tightest is kept."""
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
        constraints = ['"1 1 0"']  # always true; the authors' program wants at least one
    header = {
        "name": Path(path).name.split(".")[0] if name is None else name,
        "num-variables": len(variables),
        "num-constraints": len(constraints),
        "status": "feasible" if net.solve() else "infeasible",
        "comment": comment,
    }
    body = ['"variables":[', ",\n".join(variables), '],\n"constraints":[', ",\n".join(constraints), "]}\n"]
    writing.write_text(path, "\n".join([json.dumps(header)[:-1] + ",", *body]))


def tightest(rows: NDArray[np.int64]) -> NDArray[np.int64]:
    by_weight = np.argsort(rows[:, 2], kind="stable")
    _, first = np.unique((rows[:, 0] << 32 | rows[:, 1])[by_weight], return_index=True)
    return rows[np.sort(by_weight[first])]
