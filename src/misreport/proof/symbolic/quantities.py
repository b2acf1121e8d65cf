"""What all symbolic numbers share: comparing, rounding, and noticing what cannot be followed."""

import math
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NoReturn, Self

from misreport.proof.symbolic.runs import Hashed, SymbolicRun

_LARGEST_WHOLE_PART = 100
"""Rounding takes a branch for each whole part, so there must be few of them."""


class Quantity:
    """Behaves as a Fraction does, or else records an obstacle with its run."""

    __slots__ = ("_run",)
    _run: SymbolicRun
    is_symbol = True
    """By this, `exact_roots` knows to leave a root to `**`."""

    # A subclass writes these. The last says whether self − other has the sign −1, 0 or 1 given.
    __add__: Callable[..., Any]
    __mul__: Callable[..., Any]
    __neg__: Callable[..., Any]
    __pow__: Callable[..., Any]
    _difference_has: Callable[..., Any]

    def __sub__(self, other: Any) -> Any:
        difference = self.__rsub__(other)
        return difference if difference is NotImplemented else -difference

    def __rsub__(self, other: Any) -> Any:
        return (-self).__add__(other)

    def __abs__(self) -> Any:
        return -self if self < 0 else self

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

    def sqrt(self) -> Any:
        """On an array of objects, NumPy calls the methods of these names."""
        return self**0.5

    def hypot(self, other: Any) -> Any:
        return (self * self + other * other) ** 0.5

    def conjugate(self) -> Self:
        return self

    def __pos__(self) -> Self:
        return self

    __copy__ = __pos__

    def __deepcopy__(self, memo: object) -> Self:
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
        return type(self)


def _refusal(action: str) -> Callable[..., NoReturn]:
    def refuse(self: Quantity, *_: object) -> NoReturn:
        self._run.escape(action)

    return refuse


for _action, _methods in {
    "turns a report into a float": ("float", "complex"),
    "turns a report into text": ("repr", "str", "format", "reduce_ex"),
    "uses a report as an exponent": ("rpow",),
}.items():
    for _method in _methods:
        setattr(Quantity, f"__{_method}__", _refusal(_action))
for _name in {*dir(Fraction), *dir(float)} - {*dir(Quantity)}:
    if not _name.startswith("__"):
        setattr(Quantity, _name, property(_refusal(f"asks for a report's {_name}")))


def is_infinite(number: Any) -> bool:
    return issubclass(type(number), float) and math.isinf(number)


def _negated(answer: Any) -> Any:
    return answer if answer is NotImplemented else not answer
