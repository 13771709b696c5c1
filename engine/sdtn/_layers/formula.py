"""Defines constraints as immutable values, and the exact numbers that they use.

A `Formula` is either an `Atom`, which compares the difference of two points with a number, or a `Junction`, which joins
formulas with `and` or `or`. All numbers here are in the user's units.
"""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from sdtn._arguments import HORIZON

Exact: TypeAlias = int | Fraction
Number: TypeAlias = int | Fraction | Decimal | float

MAX_DEPTH = 50  # This limits the nesting of `and` within `or` within `and`, and so on.


def exact(value: Number) -> Exact:
    """Returns the number as an int, or as a Fraction if it is not whole. A float means the decimal that it prints as.

    Raises ValueError if the number is not finite, or if its numerator or denominator exceeds HORIZON.
    """
    if type(value) is int and -HORIZON <= value <= HORIZON:
        return value
    if isinstance(value, numbers.Rational):
        fraction = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, Decimal | numbers.Real):
        decimal = Decimal(str(value))
        # An extreme exponent is refused here, before it can make a huge Fraction.
        if not decimal.is_finite() or (decimal and abs(decimal.adjusted()) > 30):
            raise ValueError(f"{value:.6g} is not a number that a time can be")
        fraction = Fraction(decimal)
    else:
        raise TypeError(f"expected a number or a point, not {value!r}")
    if max(abs(fraction.numerator), fraction.denominator) > HORIZON:
        raise ValueError("a number has too many digits: about 18 fit")
    return ratio(fraction.numerator, fraction.denominator)


def ratio(numerator: int, denominator: int) -> Exact:
    """Returns the exact quotient, as an int if it is whole and as a Fraction otherwise."""
    return numerator // denominator if numerator % denominator == 0 else Fraction(numerator, denominator)


def spelled(value: Exact) -> str:
    """Returns the number as text: as a decimal if that has finitely many digits, and as a fraction otherwise."""
    # A decimal that ends has at most log2(denominator) digits after the point.
    digits = value.denominator.bit_length() - 1
    if digits == 0 or 10**digits % value.denominator:
        return str(value)
    whole, decimals = divmod(abs(value.numerator) * 10**digits // value.denominator, 10**digits)
    sign = "-" if value < 0 else ""
    return f"{sign}{whole}.{decimals:0{digits}}".rstrip("0")


class Formula:
    """A `Formula` is a constraint on points. Join formulas with & for `and`, and with | for `or`."""

    __slots__ = ()

    def __and__(self, other: "Formula") -> "Formula":
        return all_of([self, other])

    def __or__(self, other: "Formula") -> "Formula":
        return any_of([self, other])

    def __bool__(self) -> bool:
        raise TypeError("a constraint has no truth value: write (a) & (b), (a) | (b) or x.within(low, high)")

    def atoms(self) -> Iterator["Atom"]:
        """Yields every comparison in the formula, from left to right."""
        raise NotImplementedError

    def holds(self, schedule: Mapping[str, Exact]) -> bool:
        """Returns whether the formula is true in `schedule`, which maps the names of points to their times."""
        raise NotImplementedError


@dataclass(frozen=True, slots=True)
class Atom(Formula):
    """An `Atom` compares a - b with k by <=, < or !=. `a` and `b` are names of points, or None for time zero."""

    a: str | None
    b: str | None
    relation: str
    k: Exact

    def atoms(self) -> Iterator["Atom"]:
        yield self

    def holds(self, schedule: Mapping[str, Exact]) -> bool:
        gap = (0 if self.a is None else schedule[self.a]) - (0 if self.b is None else schedule[self.b])
        return gap <= self.k if self.relation == "<=" else gap < self.k if self.relation == "<" else gap != self.k

    def sides(self) -> tuple["Atom", ...]:
        """Returns inequalities of which one must hold: the two strict sides of a !=, or else the atom itself."""
        if self.relation != "!=":
            return (self,)
        return Atom(self.a, self.b, "<", self.k), Atom(self.b, self.a, "<", -self.k)

    def __str__(self) -> str:
        if self.a is None:
            return f"{self.b} {self.relation.replace('<', '>')} {spelled(-self.k)}"
        return f"{self.a}{'' if self.b is None else f' - {self.b}'} {self.relation} {spelled(self.k)}"


@dataclass(frozen=True, slots=True)
class Junction(Formula):
    """A `Junction` is the `and` or the `or` of two or more parts. No part is a junction with the same word."""

    word: str  # This is "and" or "or".
    parts: tuple[Formula, ...]
    depth: int  # Counts the levels of nested junctions, including this one.

    def atoms(self) -> Iterator[Atom]:
        for part in self.parts:
            yield from part.atoms()

    def holds(self, schedule: Mapping[str, Exact]) -> bool:
        return (all if self.word == "and" else any)(part.holds(schedule) for part in self.parts)

    def __str__(self) -> str:
        return f" {self.word} ".join(f"({part})" if isinstance(part, Junction) else str(part) for part in self.parts)


def parts_of(formula: Formula, word: str) -> tuple[Formula, ...]:
    """Returns the parts of a junction that has this word ("and" or "or"). Any other formula is its own only part."""
    if not isinstance(formula, Formula):
        raise TypeError(f"expected a constraint, not {formula!r}")
    return formula.parts if isinstance(formula, Junction) and formula.word == word else (formula,)


def _joined(word: str, formulas: Iterable[Formula]) -> Formula:
    """Joins the formulas with "and" or "or", flattening junctions of the same word. A single part is returned as is."""
    parts = tuple(part for formula in formulas for part in parts_of(formula, word))
    if not parts:
        raise ValueError("there are no constraints to join")
    depth = 1 + max(getattr(part, "depth", 0) for part in parts)
    if depth > MAX_DEPTH:
        raise ValueError(f"the constraint is nested more than {MAX_DEPTH} deep")
    return parts[0] if len(parts) == 1 else Junction(word, parts, depth)


def all_of(formulas: Iterable[Formula]) -> Formula:
    """Returns the constraint that every one of the formulas holds. There must be at least one formula."""
    return _joined("and", formulas)


def any_of(formulas: Iterable[Formula]) -> Formula:
    """Returns the constraint that at least one of the formulas holds. There must be at least one formula."""
    return _joined("or", formulas)
