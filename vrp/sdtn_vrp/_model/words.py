"""The user's names in our sentences."""

import difflib
import json
from collections.abc import Iterable, Sequence

_SHOWN_NAMES = 5


def quoted(name: str) -> str:
    """So that a space at its end shows, and a name is never taken for a word of the sentence."""
    return json.dumps(name, ensure_ascii=False)


def listed(names: Sequence[str], most: int = _SHOWN_NAMES) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def labelled(what: str, *names: str) -> str:
    """As in 'vehicle "1"' or 'visits "1", "2"', since things of different kinds may share an id."""
    return f"{what}{'s' * (len(names) > 1)} {listed(names)}"


def suggestion(name: str, known: Iterable[str]) -> str:
    by_key = {other.strip().casefold(): other for other in known}
    close = difflib.get_close_matches(name.strip().casefold(), by_key, 1, 0.75)
    return f"; did you mean {quoted(by_key[close[0]])}?" if close else ""
