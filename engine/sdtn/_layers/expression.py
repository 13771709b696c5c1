"""Sums of points and numbers, whose comparisons are constraints."""

from typing import TypeAlias

from sdtn._layers.formula import Atom, Exact, Formula, Number, exact

Operand: TypeAlias = "Expression | Number"


class Expression:
    """What is compared must come down to one point, or to one point less another, against a number."""

    __slots__ = ("_constant", "_counts")

    def __init__(self, counts: dict[str, int], constant: Exact) -> None:
        self._counts, self._constant = counts, constant

    def _plus(self, other: Operand, sign: int) -> "Expression":
        if not isinstance(other, Expression):
            return Expression(self._counts, self._constant + sign * exact(other))
        counts = self._counts | {
            name: self._counts.get(name, 0) + sign * count for name, count in other._counts.items()
        }
        if len(counts) > 8:
            raise ValueError("a comparison may hold one point, or the difference of two")
        return Expression(counts, self._constant + sign * other._constant)

    def __add__(self, other: Operand) -> "Expression":
        return self._plus(other, 1)

    __radd__ = __add__

    def __sub__(self, other: Operand) -> "Expression":
        return self._plus(other, -1)

    def __rsub__(self, other: Number) -> "Expression":
        return -self + other

    def __neg__(self) -> "Expression":
        return Expression({}, 0) - self

    def _against_zero(self, relation: str) -> Formula:
        names = {count: name for name, count in self._counts.items() if count}
        if not self._counts:
            raise ValueError("the comparison holds no point")
        if len(names) != sum(map(bool, self._counts.values())) or not names.keys() <= {1, -1}:
            raise ValueError("a comparison may hold one point, or the difference of two")
        cancelled = None if names else next(iter(self._counts))
        return Atom(names.get(1, cancelled), names.get(-1, cancelled), relation, exact(-self._constant))

    def __le__(self, other: Operand) -> Formula:
        return (self - other)._against_zero("<=")

    def __lt__(self, other: Operand) -> Formula:
        return (self - other)._against_zero("<")

    def __ge__(self, other: Operand) -> Formula:
        return (-self + other)._against_zero("<=")

    def __gt__(self, other: Operand) -> Formula:
        return (-self + other)._against_zero("<")

    def __eq__(self, other: Operand) -> Formula:  # type: ignore[override]
        return self.within(other, other)

    def __ne__(self, other: Operand) -> Formula:  # type: ignore[override]
        return (self - other)._against_zero("!=")

    def within(self, low: Operand, high: Operand) -> Formula:
        """low <= self <= high, which Python cannot pass on as one constraint."""
        return (self >= low) & (self <= high)


class Point(Expression):
    """A named time. `Model.point` makes one."""

    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise ValueError(f"a point's name must be a string that is not empty, not {name!r}")
        super().__init__({name: 1}, 0)
        self.name = name

    def __repr__(self) -> str:
        return f"<sdtn.Point {self.name!r}>"


def name_of(point: Point | str) -> str:
    if not isinstance(point, Point | str):
        raise TypeError(f"expected a point or its name, not {point!r}")
    return point if isinstance(point, str) else point.name
