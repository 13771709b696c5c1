"""Random constraints of each class as text and, built apart from it, as Z3 terms."""

import operator
from fractions import Fraction

import z3

NAMES = "abcdef"
RELATIONS = {
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
    "=": operator.eq,
    "!=": operator.ne,
}


def number(rng, size=8):
    return Fraction(rng.randint(-size, size), rng.choice([1, 1, 1, 2, 3]))


def atom(a, b, relation, k):
    left = z3.Real(a) - (z3.Real(b) if b else 0)
    return f"{a}{f' - {b}' if b else ''} {relation} {k}", RELATIONS[relation](left, z3.Q(k.numerator, k.denominator))


def join(word, parts):
    return f" {word} ".join(f"({text})" for text, _ in parts), (z3.And if word == "and" else z3.Or)(
        [t for _, t in parts]
    )


def difference(rng, relations=("<=", ">=", "<=", "="), size=8):
    a, b = rng.sample(NAMES, 2)
    return atom(a, b if rng.random() < 0.8 else None, rng.choice(relations), number(rng, size))


def window(rng, name):
    low = number(rng, 15)
    ends = [atom(name, None, ">=", low), atom(name, None, "<=", low + abs(number(rng, 5)))]
    return join("and", ends if rng.random() < 0.85 else [rng.choice(ends)])


def windows(rng):
    name = rng.choice(NAMES)
    return join("or", [window(rng, name) for _ in range(rng.randint(2, 4))])


def hyperarc(rng, relation):
    tail, *heads = rng.sample(NAMES, rng.randint(3, 4))
    return join("or", [atom(tail, head if rng.random() < 0.9 else None, relation, number(rng)) for head in heads])


def nested(rng, leaf, depth=2):
    if depth == 0 or rng.random() < 0.25:
        return leaf()
    return join(rng.choice(["or", "or", "and"]), [nested(rng, leaf, depth - 1) for _ in range(2)])


def constraints(rng, kind):
    def some(most, make):
        return [make() for _ in range(rng.randint(1, most))]

    if kind == "estp":
        plain = some(9, lambda: difference(rng, ("<=", "<", "=", "=", ">="), 1))
        return plain + some(3, lambda: nested(rng, lambda: difference(rng, ("!=",), 1)))
    plain = some(3 if kind != "stp" else 9, lambda: difference(rng))
    return (
        plain
        + {
            "stp": lambda: [],
            "sdtp": lambda: some(6, lambda: windows(rng)),
            "rdtp": lambda: [
                windows(rng),
                *some(12, lambda: join("or", [window(rng, x) for x in rng.sample(NAMES, 2)])),
            ],
            "heads": lambda: some(3, lambda: windows(rng))[1:] + some(25, lambda: hyperarc(rng, ">=")),
            "tails": lambda: some(3, lambda: windows(rng))[1:] + some(25, lambda: hyperarc(rng, "<=")),
            "dtp": lambda: [windows(rng), *some(20, lambda: nested(rng, lambda: difference(rng, list(RELATIONS), 4)))],
        }[kind]()
    )


def satisfiable(terms):
    solver = z3.SimpleSolver()
    solver.add(*terms)
    return solver.check() == z3.sat


def fixed(name, value):
    return z3.Real(name) == z3.Q(value.numerator, value.denominator)
