"""Terms of SMT-LIB, as text: it crosses processes, and is exported as it is."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, TypeAlias

Polynomial: TypeAlias = Any
"""A `flint.fmpq_mpoly` in the reports x0, x1, …"""


def numeral(number: Any) -> str:
    top, bottom = int(number.numerator), int(number.denominator)
    size = f"{abs(top)}.0" if bottom == 1 else f"(/ {abs(top)}.0 {bottom}.0)"
    return f"(- {size})" if top < 0 else size


def term(polynomial: Polynomial) -> str:
    monomials = []
    for powers, weight in polynomial.terms():
        factors = [f"x{i}" for i, power in enumerate(powers) for _ in range(power)]
        monomials.append(product([numeral(weight), *factors]))
    return plus(monomials)


def plus(terms: Iterable[str]) -> str:
    return _joined("+", terms, numeral(Fraction(0)))


def product(terms: Iterable[str]) -> str:
    return _joined("*", terms, numeral(Fraction(1)))


def every(formulas: Iterable[str]) -> str:
    return _joined("and", formulas, "true")


def some(formulas: Iterable[str]) -> str:
    return _joined("or", formulas, "false")


def _joined(operator: str, operands: Iterable[str], neutral: str) -> str:
    kept = [operand for operand in operands if operand != neutral] or [neutral]
    return kept[0] if len(kept) == 1 else f"({operator} {' '.join(kept)})"


def variables(letter: str, count: int) -> list[str]:
    return [f"{letter}{i}" for i in range(count)]


def declarations(names: Iterable[str], sort: str = "Real") -> list[str]:
    return [f"(declare-const {name} {sort})" for name in names]


def definition(name: str, parameters: Iterable[str], sort: str, body: str) -> str:
    return f"(define-fun {name} ({' '.join(f'({p} Real)' for p in parameters)}) {sort} {body})"
