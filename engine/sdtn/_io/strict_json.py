"""Strict reading of JSON. Every complaint is a ValueError that starts with the place."""

import difflib
import json
import math
import re
import reprlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

_START = re.compile(r"(?:\s++|//[^\n]*+|#[^\n]*+|/\*(?:[^*]++|\*(?!/))*+\*/)*+[{\[]")


def is_json(text: str) -> bool:
    """Also if comments come first, so that `parse` can say what is wrong with them."""
    return _START.match(text) is not None


def parse(text: str, **options: Any) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_unique, **options)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the JSON ends too early; is the file cut short?" if cut else f"not valid JSON ({error.msg})"
        if text.startswith(("//", "/*", "#"), error.pos):
            cause = "JSON has no comments; take this one out"
        raise ValueError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except ValueError:  # Python converts only so many digits
        digits = re.search("[0-9]{600}", text)
        line = text.count("\n", 0, digits.start() if digits else 0) + 1
        raise ValueError(f"line {line}: a number has far too many digits") from None
    except RecursionError:
        raise ValueError("the JSON is nested far deeper than any of our formats") from None


class _Repeated(dict[str, Any]):
    """An object with a key that came twice. `fields` refuses it, once the place is known."""

    key: str


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) == len(pairs):
        return found
    repeated = _Repeated()
    for key, value in pairs:
        if key in repeated:
            repeated.key = key
        repeated[key] = value
    return repeated


def shown(value: Any) -> str:
    return "null" if value is None else reprlib.repr(value)


def check_unique(value: Any, place: str) -> None:
    if isinstance(value, _Repeated):
        raise ValueError(f"{place}: the key {value.key!r} comes twice")


def fields(value: Any, place: str, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """An object with all the required keys and no unknown one. Keys may come in any letter case."""
    if not isinstance(value, dict):
        raise ValueError(f"{place}: expected an object, not {shown(value)}")
    check_unique(value, place)
    found = {}
    for key, item in value.items():
        known = str(key).strip().lower()
        if known not in required and known not in optional:
            close = difflib.get_close_matches(known, [*required, *optional], 1)
            hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join([*required, *optional])}"
            raise ValueError(f"{place}: the key {shown(key)} is unknown or not supported; {hint}")
        if known in found:
            raise ValueError(f"{place}: the key {known!r} comes twice")
        found[known] = item
    for key in required:
        if key not in found:
            raise ValueError(f"{place}: the key {key!r} is missing")
    return found


@dataclass(frozen=True)
class Items:
    """The items of a list, each with its place, which is spelled only when it is reached."""

    values: list[Any]
    place: str

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: int) -> tuple[str, Any]:
        return f"{self.place}[{index}]", self.values[index]

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return map(self.__getitem__, range(len(self)))


def items(value: Any, place: str, most: float = math.inf) -> Items:
    if not isinstance(value, list):
        raise ValueError(f"{place}: expected a list, not {shown(value)}")
    if len(value) > most:
        raise ValueError(f"{place}: {len(value)} items are more than the limit of {most}")
    return Items(value, place)


def keys_of(value: Any) -> set[str]:
    """To tell formats apart. Empty unless it is an object."""
    return {key.lower() for key in value} if isinstance(value, dict) else set()
