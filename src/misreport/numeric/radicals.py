"""Exact arithmetic with roots of whole numbers, in a form in which only 0 looks like 0.

The radicands are written over a base of coprime numbers, none of them a perfect power. Products of
roots of such numbers are linearly independent over the rationals (Besicovitch), so a polynomial in
them vanishes just if its reduced form does. No number has to be factored.
"""

import math
from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx, fmpz

Polynomial: TypeAlias = Any
_MOST_PRODUCTS = 200_000
"""The pairs of terms in one multiplication. Past this a tie is left undecided."""


class TooLarge(ArithmeticError):
    pass


class Radicals:
    """Polynomials in some `roots`, each (radicand, exponent), and in `unknowns` other numbers."""

    def __init__(self, roots: Collection[tuple[int, Fraction]], unknowns: int):
        self._base = _coprime(radicand for radicand, _ in roots)
        self._degree = math.lcm(*(exponent.denominator for _, exponent in roots))
        self._ring = fmpq_mpoly_ctx.get(("x", max(1, unknowns + len(self._base))), "lex")
        symbols = self._ring.gens()
        self.unknowns, self._roots = symbols[:unknowns], symbols[unknowns:]

    def constant(self, number: Fraction | int) -> Polynomial:
        return self._ring.constant(fmpq(*number.as_integer_ratio()))

    def root(self, radicand: int, exponent: Fraction) -> Polynomial:
        found = self.constant(1)
        for factor, symbol in zip(self._base, self._roots):
            times = 0
            while radicand % factor == 0:
                radicand, times = radicand // factor, times + 1
            whole, rest = divmod(int(times * exponent * self._degree), self._degree)
            found *= self.constant(Fraction(factor) ** whole) * symbol**rest
        return found

    def times(self, first: Polynomial, second: Polynomial) -> Polynomial:
        if len(first) * len(second) > _MOST_PRODUCTS:
            raise TooLarge
        product = first * second
        if not (first.is_constant() or second.is_constant()):
            for factor, symbol in zip(self._base, self._roots):
                product %= symbol**self._degree - factor
        return product


def _coprime(numbers: Iterable[int]) -> list[int]:
    """Pairwise coprime numbers, none a perfect power, of which each given one is a product."""
    base: list[int] = []
    pending = list(set(numbers))
    while pending:
        number = pending.pop()
        other = next((each for each in base if math.gcd(number, each) > 1), None)
        if other is not None:
            base.remove(other)
            common = math.gcd(number, other)
            pending += [common, number // common, other // common]
        elif number > 1:
            base.append(_least_root(number))
    return base


def _least_root(number: int) -> int:
    whole = fmpz(number)
    if not whole.is_perfect_power():
        return number
    roots = ((whole.root(degree), degree) for degree in range(2, number.bit_length() + 1))
    return _least_root(int(next(root for root, degree in roots if root**degree == whole)))
