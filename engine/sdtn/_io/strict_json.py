"""Reads JSON strictly, so that unknown, missing and repeated keys are errors.

Every error is a ValueError whose message starts with where the fault is, if that is known. An argument called `place`
gives that position as a path into the document, such as "variables[3].domains".
"""

import difflib
import json
import math
import re
import reprlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

# This matches any white space and comments, and then an opening brace or bracket.
_START = re.compile(r"(?:\s++|//[^\n]*+|#[^\n]*+|/\*(?:[^*]++|\*(?!/))*+\*/)*+[{\[]")


def is_json(text: str) -> bool:
    """Returns whether the text begins like a JSON object or list.

    Leading comments are skipped, so that such a file reaches `parse`, which explains that JSON has none.
    """
    return _START.match(text) is not None


def parse(text: str, **options: Any) -> Any:
    """Parses JSON text, or raises a ValueError that says in plain words what is wrong. `options` go to `json.loads`.

    An object with a repeated key is only marked here. `fields` and `check_unique` refuse it.
    """
    try:
        return json.loads(text, object_pairs_hook=_unique, **options)
    except json.JSONDecodeError as error:
        is_cut_short = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the JSON ends too early; is the file cut short?" if is_cut_short else f"not valid JSON ({error.msg})"
        if text.startswith(("//", "/*", "#"), error.pos):
            cause = "JSON has no comments; take this one out"
        raise ValueError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except ValueError:  # Python limits the number of digits that it converts to an int.
        # The error has no position. The limit is never below 640 digits, so this looks for the first number that comes
        # near it.
        digits = re.search("[0-9]{600}", text)
        line = text.count("\n", 0, digits.start() if digits else 0) + 1
        raise ValueError(f"line {line}: a number has far too many digits") from None
    except RecursionError:
        raise ValueError("the JSON is nested far deeper than any of our formats") from None


class _Repeated(dict[str, Any]):
    """Marks a JSON object that has a repeated key. `check_unique` refuses it later, when its place is known."""

    key: str  # This is the key that came more than once.


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Returns a JSON object's pairs as a dict, which is a `_Repeated` if a key comes more than once."""
    plain = dict(pairs)
    if len(plain) == len(pairs):
        return plain
    repeated = _Repeated()
    for key, value in pairs:
        if key in repeated:
            repeated.key = key
        repeated[key] = value
    return repeated


def shown(value: Any) -> str:
    """Returns a short form of a JSON value for an error message."""
    return "null" if value is None else reprlib.repr(value)


def check_unique(value: Any, place: str) -> None:
    """Raises ValueError if the value is an object in which `parse` found a repeated key."""
    if isinstance(value, _Repeated):
        raise ValueError(f"{place}: the key {value.key!r} comes twice")


def fields(value: Any, place: str, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """Checks that a value is an object with all the required keys and no unknown or repeated one, and returns its
    items.

    The keys may come in any letter case. In the returned dict they are in lower case, without surrounding spaces.
    """
    if not isinstance(value, dict):
        raise ValueError(f"{place}: expected an object, not {shown(value)}")
    check_unique(value, place)
    by_key = {}
    for key, item in value.items():
        normal_key = str(key).strip().lower()
        if normal_key not in required and normal_key not in optional:
            similar = difflib.get_close_matches(normal_key, [*required, *optional], 1)
            hint = f"did you mean {similar[0]!r}?" if similar else f"the keys are {', '.join([*required, *optional])}"
            raise ValueError(f"{place}: the key {shown(key)} is unknown or not supported; {hint}")
        if normal_key in by_key:
            raise ValueError(f"{place}: the key {normal_key!r} comes twice")
        by_key[normal_key] = item
    for key in required:
        if key not in by_key:
            raise ValueError(f"{place}: the key {key!r} is missing")
    return by_key


@dataclass(frozen=True)
class Items:
    """Gives the items of a JSON list as (place, value) pairs. An item's place is formatted only when it is read."""

    values: list[Any]
    place: str

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: int) -> tuple[str, Any]:
        return f"{self.place}[{index}]", self.values[index]

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return map(self.__getitem__, range(len(self)))


def items(value: Any, place: str, most: float = math.inf) -> Items:
    """Checks that a value is a list with at most `most` items, and returns them with their places."""
    if not isinstance(value, list):
        raise ValueError(f"{place}: expected a list, not {shown(value)}")
    if len(value) > most:
        raise ValueError(f"{place}: {len(value)} items are more than the limit of {most}")
    return Items(value, place)


def keys_of(value: Any) -> set[str]:
    """Returns an object's keys in lower case, for telling formats apart. Any other value gives the empty set."""
    return {key.lower() for key in value} if isinstance(value, dict) else set()
