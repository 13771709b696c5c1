"""Checks the keys of the objects in a VROOM problem, and collects the warnings about them.

VROOM ignores any key that it doesn't know, so people keep their own data in such keys. We skip those with a warning,
but refuse a key that looks like a misspelling of one of VROOM's. An argument called `place` is the path of an object in
the JSON, such as `jobs[3]`.
"""

import difflib
import functools
import re
import warnings
from collections.abc import Collection
from typing import Any

from sdtn._io import strict_json
from sdtn_vrp._model.words import listed

# No key is taken for a misspelling of these. If one is misspelt, either nothing changes or it is reported as missing.
_NEVER_SUGGESTED = ("id", "type", "description", "location", "location_index")
# A key is taken for a misspelling of "service" if all its singular words, joined, equal one of these. So service_time
# and serviceDurations match, but max_service_time does not.
_SERVICE_SYNONYMS = ("servicetime", "serviceduration")


def _singular_words(key: str) -> list[str]:
    """Splits a key in snake case or camel case into lower-case words, and takes the plural ending off each."""
    words = re.findall("[a-z0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", key).lower())
    return [re.sub("ies$", "y", word).removesuffix("s") for word in words]


@functools.lru_cache(1024)
def _intended_key(key: str, known_keys: tuple[str, ...]) -> str | None:
    """Returns the known key of which `key` seems to be a misspelling, or None if it seems to be the user's own.

    A known key followed by more words, such as delivery_date, is seldom a mistake, so it must match more closely.
    """
    words = _singular_words(key)
    spellings = {"".join(_singular_words(name)): name for name in known_keys if name not in _NEVER_SUGGESTED}
    if "".join(words) in _SERVICE_SYNONYMS:
        return spellings.get("service")
    extends_known_key = len(words) > 1 and words[0] in spellings
    # The last argument is the least similarity that counts as a match, where 1 means equal.
    matches = difflib.get_close_matches("".join(words), spellings, 1, 0.9 if extends_known_key else 0.8)
    return spellings[matches[0]] if matches else None


class Keys:
    """A `Keys` checks the keys of one file's objects, and keeps the warnings until `warn` issues them."""

    def __init__(self) -> None:
        self._skipped: dict[str, str] = {}  # This maps each skipped key to the first place that has it.
        self._remarks: dict[str, str] = {}  # This maps the text of each other warning to its first place.

    def fields(self, item: Any, place: str, required: list[str], optional: Collection[str]) -> dict[str, Any]:
        """Returns an object's entries under lower-case keys, without unknown keys or optional keys that are null.

        An unknown key is noted for the warning. Raises ValueError if a required key is missing, or if an unknown key
        looks like a misspelling.
        """
        known_keys = (*required, *optional)
        strict_json.check_unique(item, place)
        if isinstance(item, dict) and (unknown_keys := [key for key in item if key.strip().lower() not in known_keys]):
            for key in unknown_keys:
                if intended := _intended_key(key, known_keys):
                    raise ValueError(
                        f"{place}: the key {strict_json.shown(key)} is unknown; did you mean {intended!r}?"
                    )
                self._skipped.setdefault(key, place)
            item = {key: value for key, value in item.items() if key.strip().lower() in known_keys}
        entries = strict_json.fields(item, place, required, known_keys)
        return {key: value for key, value in entries.items() if value is not None or key in required}

    def remark(self, place: str, text: str) -> None:
        """Notes a warning for `warn` to issue. Each text is issued once, with the first place that it was noted for."""
        self._remarks.setdefault(text, place)

    def warn(self) -> None:
        """Issues one warning for all the skipped keys, and one for each remark."""
        if self._skipped:
            names, place = listed(list(self._skipped), 40), next(iter(self._skipped.values()))
            warnings.warn(f"keys that are not VROOM's are skipped, first at {place}: {names}", stacklevel=6)
        for text, place in self._remarks.items():
            warnings.warn(f"{place}: {text}", stacklevel=6)
