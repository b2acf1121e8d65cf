"""Square roots of symbols, such as Euclidean distances. They are compared by squaring them."""

from fractions import Fraction
from typing import Any

from misreport.proof.symbolic import symbols
from misreport.proof.symbolic.quantities import Quantity, is_infinite
from misreport.proof.symbolic.symbols import Symbol


class Root(Quantity):
    """`rest + factor · √radicand`.

    Radicands are ordered by their text, and `rest` and `factor` hold only earlier ones. So equal
    roots cancel, and squaring removes one root at a time.
    """

    __slots__ = ("_factor", "_key", "_radicand", "_rest")

    def __init__(self, rest: Any, factor: Any, radicand: Symbol, key: str):
        self._run = radicand._run
        self._rest, self._factor, self._radicand, self._key = rest, factor, radicand, key

    def _with(self, rest: Any, factor: Any) -> Any:
        return rest if _vanishes(factor) else Root(rest, factor, self._radicand, self._key)

    def _parts(self, other: Any, *, factor: bool = False) -> tuple[Any, Any] | None:
        """Its rest and its factor, for a number that has no later radicand than this one."""
        if type(other) is Root and other._key == self._key:
            return other._rest, other._factor
        rest = other if type(other) is Root else self._radicand._operand(other, factor=factor)
        return None if rest is None else (rest, symbols.constant(self._run, 0))

    def __add__(self, other: Any) -> Any:
        if is_infinite(other):
            return other
        if type(other) is Root and other._key > self._key:
            return other + self
        if (parts := self._parts(other)) is None:
            return NotImplemented
        return self._with(self._rest + parts[0], self._factor + parts[1])

    def __mul__(self, other: Any) -> Any:
        if type(other) is Root and other._key > self._key:
            return other * self
        if (parts := self._parts(other, factor=True)) is None:
            return NotImplemented
        (a, b), (c, d) = (self._rest, self._factor), parts
        return self._with(a * c + b * d * self._radicand, a * d + b * c)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return self._with(-self._rest, -self._factor)

    def __truediv__(self, other: Any) -> Any:
        if type(other) is Root:
            return other.__rtruediv__(self)
        divisor = self._radicand._operand(other, factor=True)
        return NotImplemented if divisor is None else self * (1 / divisor)

    def __rtruediv__(self, other: Any) -> Any:
        self._run.escape("divides by a square root, such as a Euclidean distance")

    def __pow__(self, exponent: Any) -> Any:
        if issubclass(type(exponent), Quantity) or exponent not in (1, 2):
            self._run.escape("takes a power of a square root, other than its square")
        return self * self if exponent == 2 else self

    def _difference_has(self, other: Any, sign: int) -> Any:
        if is_infinite(other):
            return sign == (-1 if other > 0 else 1)
        gap = self.__sub__(other)
        if gap is NotImplemented:
            return gap
        if sign:
            return _is_positive(gap * sign)
        return not (_is_positive(gap) or _is_positive(-gap))


def parts_of(root: Root) -> tuple[Any, Any, Symbol]:
    """Its rest, its factor and its radicand."""
    return root._rest, root._factor, root._radicand


def square_root(radicand: Symbol) -> Any:
    if radicand < 0:
        radicand._run.escape("takes the square root of a negative number")
    if _vanishes(radicand):
        return radicand
    zero, one = (symbols.constant(radicand._run, Fraction(x)) for x in (0, 1))
    return Root(zero, one, radicand, symbols.text(radicand))


def _vanishes(number: Any) -> bool:
    """At all reports, and so without a comparison."""
    return type(number) is Symbol and symbols.degree(number) < 0


def _is_positive(number: Any) -> bool:
    """The term with the larger square gives the sum its sign."""
    if type(number) is not Root:
        return bool(number > 0)
    rest, factor = number._rest, number._factor
    if _vanishes(rest):
        return _is_positive(factor) and number._radicand > 0
    excess = factor * factor * number._radicand - rest * rest
    if _is_positive(factor):
        return _is_positive(excess) or _is_positive(rest)
    return _is_positive(-excess) and _is_positive(rest)
