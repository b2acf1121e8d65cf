"""Numbers that stand for every report at once: ratios of polynomials in the reports."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from numbers import Number, Rational
from typing import Any, NoReturn

import numpy as np
from flint import fmpq

from misreport.numeric.numerals import intended
from misreport.numeric.reals import Real
from misreport.numeric.smtlib import Polynomial, term
from misreport.proof.symbolic.runs import Hashed, SymbolicRun, drift, is_homogeneous

_HIGHEST_DEGREE = 24
"""An iteration would raise the degree without end, long after the solver could cope."""
_LARGEST_WHOLE_PART = 100
"""Rounding takes a branch for each whole part, so there must be few of them."""


class Symbol:
    """Behaves as a Fraction does, or else records an obstacle with its run."""

    __slots__ = ("_bottom", "_run", "_top")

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
        if _is_infinite(other):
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

    def __sub__(self, other: Any) -> Any:
        difference = self.__rsub__(other)
        return difference if difference is NotImplemented else -difference

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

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
        if type(exponent) is Symbol or exponent not in range(-_HIGHEST_DEGREE, _HIGHEST_DEGREE + 1):
            self._run.escape("takes a power that is not a small whole number")
        base, times = self if exponent >= 0 else self._reciprocal(), abs(int(exponent))
        return Symbol(self._run, base._top**times, base._bottom**times)

    def __abs__(self) -> "Symbol":
        return -self if self < 0 else self

    def _difference_has(self, other: Any, sign: int) -> Any:
        if _is_infinite(other):
            return sign == (-1 if other > 0 else 1)
        gap = self.__sub__(other)
        if gap is NotImplemented:
            return gap
        if gap._bottom.is_one() and gap._top.total_degree() <= 1:
            return self._run.has_sign(gap._top, sign)
        return self._run.sign(gap._top) * self._run.sign(gap._bottom) == sign

    def __lt__(self, other: Any) -> Any:
        return self._difference_has(other, -1)

    def __gt__(self, other: Any) -> Any:
        return self._difference_has(other, 1)

    def __eq__(self, other: object) -> Any:
        return self._difference_has(other, 0)

    def __le__(self, other: Any) -> Any:
        return _negated(self.__gt__(other))

    def __ge__(self, other: Any) -> Any:
        return _negated(self.__lt__(other))

    def __bool__(self) -> bool:
        return self != 0

    def __floor__(self) -> int:
        """A branch for each whole part, found by bisection."""
        low, high = -_LARGEST_WHOLE_PART, _LARGEST_WHOLE_PART + 1
        if not low <= self < high:
            self._run.escape(
                f"rounds a number that can exceed {_LARGEST_WHOLE_PART}, which takes a branch for "
                "each whole part; a short --space interval:A,B bounds them"
            )
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self < middle else (middle, high)
        return low

    def __ceil__(self) -> int:
        return -math.floor(-self)

    def __trunc__(self) -> int:
        return math.ceil(self) if self < 0 else math.floor(self)

    __int__ = __trunc__

    def __round__(self, digits: int | None = None) -> Any:
        if digits is not None:
            return round(self * Fraction(10) ** digits) / Fraction(10) ** digits
        half_up = math.floor(self + Fraction(1, 2))
        return half_up - 1 if half_up % 2 and self == half_up - Fraction(1, 2) else half_up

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

    def __pos__(self) -> "Symbol":
        return self

    __copy__ = __pos__

    def __deepcopy__(self, memo: object) -> "Symbol":
        return self

    def __hash__(self) -> int:
        # No hash makes a table compare a symbol with the constants in it. The built-in mechanisms
        # use tables only to add up equal atoms, where a missed match changes nothing.
        if self._run.watched is not None:
            self._run.escape("hashes a report, for a table that cannot be followed", Hashed)
        return 0

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        # `isinstance` and `match` end up here, for an abstract class by way of one more frame.
        asker = sys._getframe(1)
        abstract = asker.f_code.co_name == "__instancecheck__"
        if self._run.watches(asker) or (abstract and self._run.watches(asker.f_back)):
            self._run.escape("checks the type of a number")
        return Symbol


def _refusal(action: str) -> Callable[..., NoReturn]:
    def refuse(self: Symbol, *_: object) -> NoReturn:
        self._run.escape(action)

    return refuse


for _action, _methods in {
    "turns a report into a float": ("float", "complex"),
    "turns a report into text": ("repr", "str", "format", "reduce_ex"),
    "uses a report as an exponent": ("rpow",),
}.items():
    for _method in _methods:
        setattr(Symbol, f"__{_method}__", _refusal(_action))
for _name in {*dir(Fraction), *dir(float)} - {*dir(Symbol)}:
    if not _name.startswith("__"):
        setattr(Symbol, _name, property(_refusal(f"asks for a report's {_name}")))


def _is_infinite(number: Any) -> bool:
    return type(number) is not Symbol and isinstance(number, float) and math.isinf(number)


def _negated(answer: Any) -> Any:
    return answer if answer is NotImplemented else not answer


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


def value(symbol: Symbol) -> Fraction:
    """At the point that steers the run."""
    return symbol._run.value(symbol._top) / symbol._run.value(symbol._bottom)


def denominator(symbol: Symbol) -> Symbol:
    return Symbol(symbol._run, symbol._bottom)


def degree(symbol: Symbol) -> float:
    """Infinite unless it is a polynomial."""
    return int(symbol._top.total_degree()) if symbol._bottom.is_one() else math.inf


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
