"""The keys of VROOM's problems. VROOM passes over any that it doesn't know, so people keep their own data there."""

import difflib
import functools
import re
import warnings
from collections.abc import Collection
from typing import Any

from sdtn._io import strict_json
from sdtn_vrp._model.words import listed

_HARMLESS = ("id", "type", "description", "location", "location_index")  # misspelt, these change nothing or are missed
_SERVICE_TIMES = ("servicetime", "serviceduration")


def _words(key: str) -> list[str]:
    """In the singular."""
    words = re.findall("[a-z0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", key).lower())
    return [re.sub("ies$", "y", word).removesuffix("s") for word in words]


@functools.lru_cache(1024)
def _meant(key: str, known: tuple[str, ...]) -> str | None:
    """The key that this one is a slip for. One of VROOM's with more words, such as delivery_date, is seldom a slip."""
    words, spellings = _words(key), {"".join(_words(own)): own for own in known if own not in _HARMLESS}
    if "".join(words) in _SERVICE_TIMES:
        return spellings.get("service")
    is_longer = len(words) > 1 and words[0] in spellings
    close = difflib.get_close_matches("".join(words), spellings, 1, 0.9 if is_longer else 0.8)
    return spellings[close[0]] if close else None


class Keys:
    """Reads the objects of one file, and remembers what it skips."""

    def __init__(self) -> None:
        self._skipped: dict[str, str] = {}  # the first place of each
        self._remarks: dict[str, str] = {}

    def fields(self, item: Any, place: str, required: list[str], optional: Collection[str]) -> dict[str, Any]:
        """Without the keys that are null or the user's own."""
        known = (*required, *optional)
        strict_json.check_unique(item, place)
        if isinstance(item, dict) and (own := [key for key in item if key.strip().lower() not in known]):
            for key in own:
                if meant := _meant(key, known):
                    raise ValueError(f"{place}: the key {strict_json.shown(key)} is unknown; did you mean {meant!r}?")
                self._skipped.setdefault(key, place)
            item = {key: value for key, value in item.items() if key.strip().lower() in known}
        found = strict_json.fields(item, place, required, known)
        return {key: value for key, value in found.items() if value is not None or key in required}

    def remark(self, place: str, text: str) -> None:
        """For a warning, which names the first place alone."""
        self._remarks.setdefault(text, place)

    def warn(self) -> None:
        if self._skipped:
            names, place = listed(list(self._skipped), 40), next(iter(self._skipped.values()))
            warnings.warn(f"keys that are not VROOM's are skipped, first at {place}: {names}", stacklevel=6)
        for text, place in self._remarks.items():
            warnings.warn(f"{place}: {text}", stacklevel=6)
