"""Parses one line of constraint text, such as `a - b <= 5 or 8 <= c <= 10`, into a formula.

docs/formats.md describes the syntax. `parse` reports every mistake as a ValueError whose message starts with the
column.
"""

import operator
import re
import reprlib
from decimal import Decimal
from fractions import Fraction
from typing import NoReturn

from sdtn._layers.expression import Expression, Point
from sdtn._layers.formula import MAX_DEPTH, Exact, Formula, all_of, any_of, exact

# Matches one token. The two escapes in `sign` are the minus sign and the en dash, which both mean minus.
_TOKEN = re.compile(
    r"""\s*(?:
    (?P<number>[0-9]{1,40}/[0-9]{1,40}|(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?)(?![\w.])
    |(?P<name>[^\W\d](?:[\w.]|\[[\w,]*\])*)
    |"(?P<quoted>[^"]+)"
    |(?P<relation>[<>!=]=|[<>=≤≥≠])
    |(?P<sign>[-+\u2212\u2013])
    |(?P<bracket>[()])
    |(?P<end>\#.*|$)
    |(?P<other>[\w.]+|\S))""",
    re.VERBOSE,
)
_RELATIONS = {
    **dict.fromkeys(["<=", "≤"], operator.le),
    **dict.fromkeys([">=", "≥"], operator.ge),
    **dict.fromkeys(["!=", "≠"], operator.ne),
    **dict.fromkeys(["=", "=="], operator.eq),
    "<": operator.lt,
    ">": operator.gt,
}
_NO_NUMBERS = ("nan", "inf", "infinity")
# These words, in upper or lower case, can be the name of a point only in double quotes.
RESERVED = frozenset(["and", "or", "not", *_NO_NUMBERS])


class _Parser:
    """Parses one line by recursive descent.

    `kind`, `text` and `column` describe the current token. `kind` is the name of its group in `_TOKEN`, or the word
    itself in lower case if it is reserved. `depth` counts the open brackets. A bracket may hold a formula or a sum, and
    only its content tells which, so the methods for all levels of the grammar may return either.
    """

    def __init__(self, line: str) -> None:
        self.tokens = _TOKEN.finditer(line)
        self.depth = 0
        self.advance()

    def advance(self) -> None:
        """Moves on to the next token."""
        token = next(self.tokens)
        self.kind = token.lastgroup or "end"
        self.text, self.column = token[self.kind], token.start(self.kind) + 1
        if self.kind == "name" and self.text.lower() in RESERVED:
            self.kind = self.text.lower()

    def expected(self, what: str) -> NoReturn:
        """Raises a ValueError which says that `what` was expected in place of the current token."""
        found = "the line ends" if self.kind == "end" else f"found {reprlib.repr(self.text)}"
        hint = "; write decimals with a point" if self.text == "," else ""
        hint = "; leave a bound out where there is none" if self.kind in _NO_NUMBERS else hint
        raise ValueError(f"expected {what}, but {found}{hint}")

    def junction(self, word: str) -> Formula | Expression:
        """Parses parts that are joined by `word`, which is "or" or "and". "and" binds more tightly.

        A lone sum without a comparison is returned as an `Expression`.
        """
        parts: list[Formula] = []
        while True:
            part = self.junction("and") if word == "or" else self.chain()
            if isinstance(part, Expression):
                return part if not parts and self.kind != word else self.expected("a comparison such as <=")
            parts.append(part)
            if self.kind != word:
                return any_of(parts) if word == "or" else all_of(parts)
            self.advance()

    def chain(self) -> Formula | Expression:
        """Parses a sum and any comparisons that follow it. A chain such as `a <= b < c` gives an `and`."""
        left, parts = self.sum(), []
        while self.kind == "relation" and isinstance(left, Expression):
            compare = _RELATIONS[self.text]
            self.advance()
            right = self.as_expression(self.sum())
            parts.append(compare(left, right))
            left = right
        return all_of(parts) if parts else left

    def as_expression(self, value: Formula | Expression) -> Expression:
        """Returns the value if it is an `Expression`, and raises ValueError if it is a formula."""
        if isinstance(value, Formula):
            raise ValueError("a comparison in brackets cannot be added or compared")
        return value

    def sum(self) -> Formula | Expression:
        """Parses terms that are joined by plus and minus signs. Signs may repeat, and may precede the first term."""
        total = Expression({}, 0) if self.kind == "sign" else self.term()
        while self.kind == "sign":
            negative = False
            while self.kind == "sign":
                negative ^= self.text != "+"
                self.advance()
            term = self.as_expression(self.term())
            total = self.as_expression(total) + (-term if negative else term)
        return total

    def term(self) -> Formula | Expression:
        """Parses a point's name, a number or a part in brackets."""
        value: Formula | Expression
        if self.kind in ("name", "quoted"):
            value = Point(self.text)
        elif self.kind == "number":
            value = Expression({}, _number(self.text))
        elif self.text == "(":
            value = self.bracketed()
        else:
            self.expected("a name or a number")
        self.advance()
        return value

    def bracketed(self) -> Formula | Expression:
        """Parses what follows an opening bracket, and leaves the closing bracket as the current token."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise ValueError(f"brackets are nested more than {MAX_DEPTH} deep")
        self.advance()
        value = self.junction("or")
        self.depth -= 1
        return value if (self.kind, self.text) == ("bracket", ")") else self.expected("')'")


def _number(text: str) -> Exact:
    """Returns the exact value of a number token, which is an integer, a decimal or a fraction."""
    # An integer of up to 18 digits is below HORIZON, and so needs no check.
    if len(text) <= 18 and text.isdigit():
        return int(text)
    numerator, slash, denominator = text.partition("/")
    if slash and not int(denominator):
        raise ValueError(f"{text} divides by zero")
    return exact(Fraction(int(numerator), int(denominator)) if slash else Decimal(text))


def parse(line: str) -> Formula | None:
    """Returns the formula on the line, or None if the line is blank or only a comment."""
    parser = _Parser(line)
    try:
        formula = None if parser.kind == "end" else parser.junction("or")
        if isinstance(formula, Expression):
            parser.expected("a comparison such as <=")
        if parser.kind != "end" or "\n" in line.strip():
            parser.expected("'and', 'or' or the end of one line")
    except ValueError as error:
        raise ValueError(f"column {parser.column}: {error}") from None
    return formula


def constraint(given: Formula | str) -> Formula:
    """Returns `given` as a formula, and parses it first if it is text.

    Raises ValueError, with the text in the message, if the text is malformed or holds no constraint.
    """
    if not isinstance(given, Formula | str):
        raise TypeError(f"expected a constraint or its text, not {given!r}")
    try:
        formula = parse(given) if isinstance(given, str) else given
    except ValueError as error:
        raise ValueError(f"{reprlib.repr(given)}, {error}") from None
    if formula is None:
        raise ValueError(f"{given!r} holds no constraint")
    return formula
