"""Numbers that stand for every report at once: ratios of polynomials in the reports."""

import math
from fractions import Fraction
from numbers import Number, Rational
from typing import Any

import numpy as np
from flint import fmpq

from misreport.numeric.numerals import intended
from misreport.numeric.reals import Real
from misreport.numeric.smtlib import Polynomial, term
from misreport.proof.symbolic.quantities import Quantity, is_infinite
from misreport.proof.symbolic.runs import SymbolicRun, drift, is_homogeneous

_HIGHEST_DEGREE = 24
"""An iteration would raise the degree without end, long after the solver could cope."""


class Symbol(Quantity):
    __slots__ = ("_bottom", "_top")

    def __init__(self, run: SymbolicRun, top: Polynomial, bottom: Polynomial = None):
        if bottom is None:
            bottom = run.ring.constant(1)
        elif not bottom.is_one():
            common = top.gcd(bottom) * bottom.leading_coefficient()
            top, bottom = top / common, bottom / common
        if max(top.total_degree(), bottom.total_degree()) > _HIGHEST_DEGREE:
            run.escape(f"computes a polynomial of degree over {_HIGHEST_DEGREE} in the reports")
        self._run, self._top, self._bottom = run, top, bottom

    def _operand(self, other: Any, *, factor: bool = False) -> "Symbol | None":
        if type(other) is Symbol:
            return other
        if isinstance(other, Rational | float | np.floating | np.bool_):
            return constant(self._run, other, factor=factor)
        if isinstance(other, Number | Real | np.generic):
            self._run.escape(f"mixes a report with a {type(other).__name__}")
        return None

    def __add__(self, other: Any) -> Any:
        if is_infinite(other):
            return other
        if (b := self._operand(other)) is None:
            return NotImplemented
        top = self._top * b._bottom + b._top * self._bottom
        return Symbol(self._run, top, self._bottom * b._bottom)

    def __mul__(self, other: Any) -> Any:
        if (b := self._operand(other, factor=True)) is None:
            return NotImplemented
        return Symbol(self._run, self._top * b._top, self._bottom * b._bottom)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Symbol":
        return Symbol(self._run, -self._top, self._bottom)

    def __truediv__(self, other: Any) -> Any:
        b = self._operand(other, factor=True)
        return NotImplemented if b is None else self * b._reciprocal()

    def __rtruediv__(self, other: Any) -> Any:
        b = self._operand(other, factor=True)
        return NotImplemented if b is None else b * self._reciprocal()

    def _reciprocal(self) -> "Symbol":
        if not self:
            raise ZeroDivisionError("division by zero")
        return Symbol(self._run, self._bottom, self._top)

    def __pow__(self, exponent: Any) -> Any:
        if type(exponent) in (float, Fraction) and exponent * 2 == 1 and self._run.square_root:
            return self._run.square_root(self)
        small = range(-_HIGHEST_DEGREE, _HIGHEST_DEGREE + 1)
        if issubclass(type(exponent), Quantity) or exponent not in small:
            self._run.escape("takes a power that is not a small whole number")
        base, times = self if exponent >= 0 else self._reciprocal(), abs(int(exponent))
        return Symbol(self._run, base._top**times, base._bottom**times)

    def _difference_has(self, other: Any, sign: int) -> Any:
        if is_infinite(other):
            return sign == (-1 if other > 0 else 1)
        gap = self.__sub__(other)
        if gap is NotImplemented:
            return gap
        if gap._bottom.is_one() and _is_irreducible(gap._top):
            return self._run.has_sign(gap._top, sign)
        return self._run.sign(gap._top) * self._run.sign(gap._bottom) == sign

    def __divmod__(self, other: Any) -> Any:
        if (b := self._operand(other)) is None:
            return NotImplemented
        if isinstance(other, float) and intended(other) != other:
            # 0.3 // 0.1 is 2 in floats and 3 as it is meant.
            self._run.escape(f"takes whole multiples of {other}, which a float holds inexactly")
        whole = math.floor(self / b)
        return whole, self - whole * b

    def __rdivmod__(self, other: Any) -> Any:
        b = self._operand(other)
        return NotImplemented if b is None else divmod(b, self)

    def __floordiv__(self, other: Any) -> Any:
        return _part(self.__divmod__(other), 0)

    def __rfloordiv__(self, other: Any) -> Any:
        return _part(self.__rdivmod__(other), 0)

    def __mod__(self, other: Any) -> Any:
        return _part(self.__divmod__(other), 1)

    def __rmod__(self, other: Any) -> Any:
        return _part(self.__rdivmod__(other), 1)


def _is_irreducible(polynomial: Polynomial) -> bool:
    """Then one test settles a comparison, and a tie, which may be irrational, is no branch."""
    return polynomial.total_degree() <= 1 or [power for _, power in polynomial.factor()[1]] == [1]


def _part(pair: Any, index: int) -> Any:
    return pair if pair is NotImplemented else pair[index]


def unknowns(run: SymbolicRun) -> list[Symbol]:
    return [Symbol(run, variable) for variable in run.ring.gens()]


def constant(run: SymbolicRun, number: Any, *, factor: bool = False) -> Symbol:
    """A float location is the number it holds, since that is what Python compares with.

    A float factor or probability is the simple fraction that it rounds: thirds must add up to 1.
    """
    if type(number) is Symbol:
        return number
    if issubclass(type(number), Quantity):
        run.escape("answers with a square root, such as a Euclidean distance")
    if isinstance(number, np.generic):
        number = number.item()
    if isinstance(number, float):
        if not math.isfinite(number):
            run.escape(f"computes with {number}")
        meant = intended(number) if factor else Fraction(number)
        if meant != number or number not in run.floats:
            run.floats[number] = meant
        number = meant
    if not isinstance(number, Rational):
        run.escape("computes with an irrational number")
    return Symbol(run, run.ring.constant(fmpq(int(number.numerator), int(number.denominator))))


def value(symbol: Symbol | Fraction) -> Fraction:
    """At the point that steers the run."""
    if not isinstance(symbol, Symbol):
        return symbol
    return symbol._run.value(symbol._top) / symbol._run.value(symbol._bottom)


def denominator(symbol: Symbol) -> Symbol:
    return Symbol(symbol._run, symbol._bottom)


def degree(symbol: Symbol) -> float:
    """Infinite unless it is a polynomial."""
    return int(symbol._top.total_degree()) if symbol._bottom.is_one() else math.inf


def uses_only(symbol: Symbol, count: int) -> bool:
    """Whether it depends on no unknown but the first so many."""
    return not any(
        power > 0 for x in (symbol._top, symbol._bottom) for power in x.degrees()[count:]
    )


def squares_in(symbol: Symbol) -> list[tuple[Fraction, Symbol]]:
    """Positive weights and linear terms whose weighted squares sum to it, if there are any."""
    rest, found = symbol._top, []
    for i in range(len(symbol._run.point) if degree(symbol) == 2 else 0):
        slope = rest.derivative(i)
        if not (bend := slope.derivative(i)).is_zero():
            weight = bend.leading_coefficient() / 2
            side = slope / (2 * weight)
            rest -= weight * side * side
            found.append((Fraction(int(weight.p), int(weight.q)), Symbol(symbol._run, side)))
    return found if rest.is_zero() and all(weight > 0 for weight, _ in found) else []


def follows_reports(symbol: Symbol, power: int) -> bool:
    """Under a shift and a stretch of the reports, whether it moves with them (1) or stays (0)."""
    top, bottom = symbol._top, symbol._bottom
    return (
        is_homogeneous(top)
        and is_homogeneous(bottom)
        and (top.is_zero() or top.total_degree() - bottom.total_degree() == power)
        and drift(top) * bottom - top * drift(bottom) == power * bottom**2
    )


def text(symbol: Symbol) -> str:
    top = term(symbol._top)
    return top if symbol._bottom.is_one() else f"(/ {top} {term(symbol._bottom)})"
