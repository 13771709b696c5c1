"""Exports a model as an SMT-LIB 2 script over the reals, in the logic QF_LRA."""

import re
from collections.abc import Iterable, Mapping, Sequence

from sdtn._layers.formula import Exact, Formula, Junction

# Matches the names that can be written as a symbol between bars, as in |name|.
_SAFE = re.compile(r"[^|\\@.\x00-\x1f\x7f][^|\\\x00-\x1f\x7f]*")
# Matches the symbols of the language and its theories. Bars do not help here, since |and| means `and`.
_TAKEN = re.compile(
    r"true|false|not|and|or|xor|ite|distinct|let|as|par|exists|forall|match|"
    r"abs|div|mod|to_real|to_int|is_int|[-+*/<>=!_]+"
)


def _symbols(names: Sequence[str]) -> dict[str, str]:
    """Returns the SMT-LIB symbol for each point's name.

    A name that cannot be a symbol is replaced by the point's number, after a prefix with which no name starts.
    """
    prefix = "point "
    while any(name.startswith(prefix) for name in names):
        prefix += " "
    symbols = {}
    for number, name in enumerate(names, 1):
        is_usable = _SAFE.fullmatch(name) and not _TAKEN.fullmatch(name)
        symbols[name] = f"|{name}|" if is_usable else f"|{prefix}{number}|"
    return symbols


def _number(value: Exact) -> str:
    """Returns the number as an SMT-LIB term."""
    magnitude = f"{abs(value)}" if value.denominator == 1 else f"(/ {abs(value.numerator)} {value.denominator})"
    return f"(- {magnitude})" if value < 0 else magnitude


def _term(formula: Formula, symbols: Mapping[str, str]) -> str:
    """Returns the formula as an SMT-LIB term. `symbols` maps the names of points to their symbols."""
    if isinstance(formula, Junction):
        return f"({formula.word} {' '.join(_term(part, symbols) for part in formula.parts)})"
    (atom,) = formula.atoms()
    relation = "distinct" if atom.relation == "!=" else atom.relation
    # None is time zero, so an atom such as 0 - b <= k is written as -k <= b.
    if atom.a is None:
        return f"({relation} {_number(-atom.k)} {symbols[str(atom.b)]})"
    left_side = symbols[atom.a] if atom.b is None else f"(- {symbols[atom.a]} {symbols[atom.b]})"
    return f"({relation} {left_side} {_number(atom.k)})"


def script(names: Sequence[str], formulas: Iterable[Formula]) -> str:
    """Returns a script that declares the named points, asserts the formulas and checks satisfiability."""
    symbols = _symbols(names)
    declarations = [f"(declare-const {symbol} Real)" for symbol in symbols.values()]
    assertions = [f"(assert {_term(formula, symbols)})" for formula in formulas]
    return "\n".join(["(set-logic QF_LRA)", *declarations, *assertions, "(check-sat)", ""])
