"""Defines points and the arithmetic on them, so that a comparison such as `b - a >= 2` builds a constraint."""

from typing import TypeAlias

from sdtn._layers.formula import Atom, Exact, Formula, Number, exact

Operand: TypeAlias = "Expression | Number"


class Expression:
    """An `Expression` is a sum of points and numbers. Comparing it with another, or with a number, gives a `Formula`.

    The comparison must simplify to one point, or the difference of two points, against a number. Any other raises
    ValueError.
    """

    __slots__ = ("_constant", "_counts")

    def __init__(self, counts: dict[str, int], constant: Exact) -> None:
        """Makes the sum of `constant` and of the points named in `counts`, each multiplied by its count."""
        self._counts, self._constant = counts, constant

    def _plus(self, other: Operand, sign: int) -> "Expression":
        """Returns self + sign * other, where `sign` is 1 or -1."""
        if not isinstance(other, Expression):
            return Expression(self._counts, self._constant + sign * exact(other))
        counts = self._counts | {
            name: self._counts.get(name, 0) + sign * count for name, count in other._counts.items()
        }
        # A sum may name more than two points, since some may cancel later. The cap refuses a long sum early.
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
        """Returns the atom that compares this expression with zero by `relation`, which is "<=", "<" or "!="."""
        name_by_count = {count: name for name, count in self._counts.items() if count}
        if not self._counts:
            raise ValueError("the comparison holds no point")
        if len(name_by_count) != sum(map(bool, self._counts.values())) or not name_by_count.keys() <= {1, -1}:
            raise ValueError("a comparison may hold one point, or the difference of two")
        # If all points cancel, as in x - x, one of them stands on both sides. Otherwise a missing side is time zero.
        cancelled = None if name_by_count else next(iter(self._counts))
        return Atom(name_by_count.get(1, cancelled), name_by_count.get(-1, cancelled), relation, exact(-self._constant))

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
        """Returns the constraint low <= self <= high. Python's chained comparisons cannot build it."""
        return (self >= low) & (self <= high)


class Point(Expression):
    """A `Point` is a named variable whose value is a time. `Model.point` makes one."""

    __slots__ = ("name",)

    def __init__(self, name: str) -> None:
        if not isinstance(name, str) or not name:
            raise ValueError(f"a point's name must be a string that is not empty, not {name!r}")
        super().__init__({name: 1}, 0)
        self.name = name

    def __repr__(self) -> str:
        return f"<sdtn.Point {self.name!r}>"


def name_of(point: Point | str) -> str:
    """Returns the name of a point that is given as a `Point` or by its name."""
    if not isinstance(point, Point | str):
        raise TypeError(f"expected a point or its name, not {point!r}")
    return point if isinstance(point, str) else point.name
