"""Stores the optional names of a network's points and constraints, and uses them to describe conflicts."""

from collections.abc import Sequence

_SHOWN_DOMAINS = 4  # A point's description lists at most this many domains.

Key = tuple[str, int]  # A key is ("point", index) or ("constraint", handle).


class Names:
    """Holds the names of a network's points and constraints, and keeps them in step with its frames."""

    def __init__(self, by_key: dict[Key, str] | None = None) -> None:
        self.known = dict(by_key or {})  # This maps each key that has a name to that name.
        # Each change inside a frame is logged as (depth of the frame, key, previous name), so that it can be undone.
        self._trail: list[tuple[int, Key, str | None]] = []

    def set(self, key: Key, name: str | None, depth: int) -> None:
        """Sets a name, or removes it if `name` is None. `depth` is the number of frames that the network has open."""
        previous = self.known.get(key)
        if previous != name:
            if depth:
                self._trail.append((depth, key, previous))
            self._store(key, name)

    def depth(self) -> int:
        """Returns the depth of the innermost open frame in which a name has changed, or 0 if there is none."""
        return self._trail[-1][0] if self._trail else 0

    def close_frame(self, depth: int, keep: bool) -> None:
        """Closes the frames deeper than `depth`.

        If `keep` is true, their changes pass to the enclosing frame, if there is one. Otherwise they are undone.
        """
        changes = []
        while self._trail and self._trail[-1][0] > depth:
            changes.append(self._trail.pop())
        if not keep:
            for _, key, previous in changes:
                self._store(key, previous)
        elif depth:
            self._trail += [(depth, key, previous) for _, key, previous in reversed(changes)]

    def describe_constraint(self, handle: int, a: int, b: int, w: object) -> str:
        """Returns a constraint's name and inequality as a line of text. `w` is its weight or its `Curve`."""
        return self.describe_row(self.known.get(("constraint", handle), f"constraint {handle}"), a, b, w)

    def describe_row(self, name: str, a: int, b: int, w: object) -> str:
        """Returns this name and the inequality of (a, b, w) as a line of text."""
        if not isinstance(w, int):
            return f"{name}: {self._time(b)} >= {self._time(a)} + curve({self._time(a)}), for {w!r}"
        return f"{name}: {self._time(a)} - {self._time(b)} <= {w}"

    def describe_point(self, point: int, domains: Sequence[tuple[int, int]]) -> str:
        """Returns a point's name and its first few domains as a line of text."""
        if not domains:
            return f"{self._time(point)} has no domain"
        shown = " or ".join(f"[{low}, {high}]" for low, high in domains[:_SHOWN_DOMAINS])
        rest = f" or {len(domains) - _SHOWN_DOMAINS} more" if len(domains) > _SHOWN_DOMAINS else ""
        return f"{self._time(point)} in {shown}{rest}"

    def _time(self, point: int) -> str:
        """Returns the text for a point's time: the point's name, or "t[index]" if it has none."""
        return self.known.get(("point", point), f"t[{point}]")

    def _store(self, key: Key, name: str | None) -> None:
        if name is None:
            self.known.pop(key, None)
        else:
            self.known[key] = name
