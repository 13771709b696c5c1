"""Constraints as values: comparisons of differences, joined by `and` and `or`, with exact numbers."""

import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from sdtn._arguments import HORIZON

Exact: TypeAlias = int | Fraction
Number: TypeAlias = int | Fraction | Decimal | float

MAX_DEPTH = 50  # of `and` within `or` within `and`, and so on


def exact(value: Number) -> Exact:
    """A float means the decimal that it prints as."""
    if type(value) is int and -HORIZON <= value <= HORIZON:
        return value
    if isinstance(value, numbers.Rational):
        found = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, Decimal | numbers.Real):
        decimal = Decimal(str(value))
        if not decimal.is_finite() or (decimal and abs(decimal.adjusted()) > 30):
            raise ValueError(f"{value:.6g} is not a number that a time can be")
        found = Fraction(decimal)
    else:
        raise TypeError(f"expected a number or a point, not {value!r}")
    if max(abs(found.numerator), found.denominator) > HORIZON:
        raise ValueError("a number has too many digits: about 18 fit")
    return ratio(found.numerator, found.denominator)


def ratio(numerator: int, denominator: int) -> Exact:
    return numerator // denominator if numerator % denominator == 0 else Fraction(numerator, denominator)


def spelled(value: Exact) -> str:
    """As a decimal if that ends, else as a fraction."""
    digits = value.denominator.bit_length() - 1
    if digits == 0 or 10**digits % value.denominator:
        return str(value)
    whole, part = divmod(abs(value.numerator) * 10**digits // value.denominator, 10**digits)
    return f"{'-' * (value < 0)}{whole}.{part:0{digits}}".rstrip("0")


class Formula:
    """A constraint. Join them with & and |."""

    __slots__ = ()

    def __and__(self, other: "Formula") -> "Formula":
        return all_of([self, other])

    def __or__(self, other: "Formula") -> "Formula":
        return any_of([self, other])

    def __bool__(self) -> bool:
        raise TypeError("a constraint has no truth value: write (a) & (b), (a) | (b) or x.within(low, high)")

    def atoms(self) -> Iterator["Atom"]:
        raise NotImplementedError

    def holds(self, schedule: Mapping[str, Exact]) -> bool:
        """Whether these times, by name, satisfy it."""
        raise NotImplementedError


@dataclass(frozen=True, slots=True)
class Atom(Formula):
    """a - b compared with k by <=, < or !=. None stands for time zero."""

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
        """Inequalities of which one must hold."""
        if self.relation != "!=":
            return (self,)
        return Atom(self.a, self.b, "<", self.k), Atom(self.b, self.a, "<", -self.k)

    def __str__(self) -> str:
        if self.a is None:
            return f"{self.b} {self.relation.replace('<', '>')} {spelled(-self.k)}"
        return f"{self.a}{'' if self.b is None else f' - {self.b}'} {self.relation} {spelled(self.k)}"


@dataclass(frozen=True, slots=True)
class Junction(Formula):
    """Two parts or more, none of them a junction with the same word."""

    word: str  # "and" or "or"
    parts: tuple[Formula, ...]
    depth: int

    def atoms(self) -> Iterator[Atom]:
        for part in self.parts:
            yield from part.atoms()

    def holds(self, schedule: Mapping[str, Exact]) -> bool:
        return (all if self.word == "and" else any)(part.holds(schedule) for part in self.parts)

    def __str__(self) -> str:
        return f" {self.word} ".join(f"({part})" if isinstance(part, Junction) else str(part) for part in self.parts)


def parts_of(formula: Formula, word: str) -> tuple[Formula, ...]:
    if not isinstance(formula, Formula):
        raise TypeError(f"expected a constraint, not {formula!r}")
    return formula.parts if isinstance(formula, Junction) and formula.word == word else (formula,)


def _joined(word: str, formulas: Iterable[Formula]) -> Formula:
    parts = tuple(part for formula in formulas for part in parts_of(formula, word))
    if not parts:
        raise ValueError("there are no constraints to join")
    depth = 1 + max(getattr(part, "depth", 0) for part in parts)
    if depth > MAX_DEPTH:
        raise ValueError(f"the constraint is nested more than {MAX_DEPTH} deep")
    return parts[0] if len(parts) == 1 else Junction(word, parts, depth)


def all_of(formulas: Iterable[Formula]) -> Formula:
    """Holds if every one does."""
    return _joined("and", formulas)


def any_of(formulas: Iterable[Formula]) -> Formula:
    """Holds if at least one does."""
    return _joined("or", formulas)
