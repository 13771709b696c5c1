"""A model as SMT-LIB 2."""

import re
from collections.abc import Iterable, Mapping, Sequence

from sdtn._layers.formula import Exact, Formula, Junction

_SAFE = re.compile(r"[^|\\@.\x00-\x1f\x7f][^|\\\x00-\x1f\x7f]*")
_TAKEN = re.compile(  # symbols of the language and its theories, which bars do not set apart
    r"true|false|not|and|or|xor|ite|distinct|let|as|par|exists|forall|match|abs|div|mod|to_real|to_int|is_int|[-+*/<>=!_]+"
)


def _symbols(names: Sequence[str]) -> dict[str, str]:
    """A name that cannot be a symbol gives way to its number, in a form that no other name has."""
    prefix = "point "
    while any(name.startswith(prefix) for name in names):
        prefix += " "
    return {
        name: f"|{name if _SAFE.fullmatch(name) and not _TAKEN.fullmatch(name) else f'{prefix}{number}'}|"
        for number, name in enumerate(names, 1)
    }


def _number(value: Exact) -> str:
    size = f"{abs(value)}" if value.denominator == 1 else f"(/ {abs(value.numerator)} {value.denominator})"
    return f"(- {size})" if value < 0 else size


def _term(formula: Formula, symbols: Mapping[str, str]) -> str:
    if isinstance(formula, Junction):
        return f"({formula.word} {' '.join(_term(part, symbols) for part in formula.parts)})"
    (atom,) = formula.atoms()
    relation = "distinct" if atom.relation == "!=" else atom.relation
    if atom.a is None:
        return f"({relation} {_number(-atom.k)} {symbols[str(atom.b)]})"
    left = symbols[atom.a] if atom.b is None else f"(- {symbols[atom.a]} {symbols[atom.b]})"
    return f"({relation} {left} {_number(atom.k)})"


def script(names: Sequence[str], formulas: Iterable[Formula]) -> str:
    symbols = _symbols(names)
    declarations = [f"(declare-const {symbol} Real)" for symbol in symbols.values()]
    assertions = [f"(assert {_term(formula, symbols)})" for formula in formulas]
    return "\n".join(["(set-logic QF_LRA)", *declarations, *assertions, "(check-sat)", ""])
