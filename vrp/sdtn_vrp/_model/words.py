"""Formats the user's ids and names for error messages, warnings and reasons."""

import difflib
import json
from collections.abc import Iterable, Sequence

_SHOWN_NAMES = 5


def quoted(name: str) -> str:
    """Returns the name in double quotes, escaped as in JSON.

    The quotes show a space at the end of a name, and keep a name from being read as a word of the sentence.
    """
    return json.dumps(name, ensure_ascii=False)


def listed(names: Sequence[str], most: int = _SHOWN_NAMES) -> str:
    """Returns the first `most` names, quoted and separated by commas, and then "and N more" if there are others."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def labelled(what: str, *names: str) -> str:
    """Returns the names after the noun `what`, as in 'vehicle "1"' or 'visits "1", "2"'.

    The noun is needed because things of different kinds may share an id.
    """
    plural = "s" if len(names) > 1 else ""
    return f"{what}{plural} {listed(names)}"


def suggestion(name: str, candidates: Iterable[str]) -> str:
    """Returns '; did you mean "x"?' for the candidate that is most like `name`, or "" if none is close."""
    by_key = {candidate.strip().casefold(): candidate for candidate in candidates}
    matches = difflib.get_close_matches(name.strip().casefold(), by_key, 1, 0.75)
    return f"; did you mean {quoted(by_key[matches[0]])}?" if matches else ""
