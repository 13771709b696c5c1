"""Optional names of points and constraints, and the words that conflicts use."""

from collections.abc import Sequence

_SHOWN_DOMAINS = 4

Key = tuple[str, int]  # ("point", index) or ("constraint", handle)


class Names:
    """Names that follow a network through push, rollback and commit."""

    def __init__(self, known: dict[Key, str] | None = None) -> None:
        self.known = dict(known or {})
        self._trail: list[tuple[int, Key, str | None]] = []  # depth of the frame, key, previous name

    def set(self, key: Key, name: str | None, depth: int) -> None:
        previous = self.known.get(key)
        if previous != name:
            if depth:
                self._trail.append((depth, key, previous))
            self._store(key, name)

    def close_frame(self, depth: int, keep: bool) -> None:
        """Ends the frames above `depth`."""
        inner = []
        while self._trail and self._trail[-1][0] > depth:
            inner.append(self._trail.pop())
        if not keep:
            for _, key, previous in inner:
                self._store(key, previous)
        elif depth:
            self._trail += [(depth, key, previous) for _, key, previous in reversed(inner)]

    def describe_constraint(self, handle: int, a: int, b: int, w: object) -> str:
        name = self.known.get(("constraint", handle), f"constraint {handle}")
        if not isinstance(w, int):
            return f"{name}: {self._time(b)} >= {self._time(a)} + curve({self._time(a)}), for {w!r}"
        return f"{name}: {self._time(a)} - {self._time(b)} <= {w}"

    def describe_point(self, point: int, domains: Sequence[tuple[int, int]]) -> str:
        if not domains:
            return f"{self._time(point)} has no domain"
        shown = " or ".join(f"[{low}, {high}]" for low, high in domains[:_SHOWN_DOMAINS])
        rest = f" or {len(domains) - _SHOWN_DOMAINS} more" if len(domains) > _SHOWN_DOMAINS else ""
        return f"{self._time(point)} in {shown}{rest}"

    def _time(self, point: int) -> str:
        return self.known.get(("point", point), f"t[{point}]")

    def _store(self, key: Key, name: str | None) -> None:
        if name is None:
            self.known.pop(key, None)
        else:
            self.known[key] = name
