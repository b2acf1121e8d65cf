"""Irrational numbers whose signs can be certified and whose ties can be shown.

A `Real` is a rational combination of atoms such as sqrt(2) or exp(-3). A sign is settled by ball
arithmetic at rising precision. A tie is shown by algebra: equal atoms cancel, and sums, products
and quotients of roots are multiplied out.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

from flint import arb, ctx, fmpq, fmpz

from misreport.numeric.radicals import Polynomial, Radicals, TooLarge

PRECISIONS = (96, 256, 1024)
"""The bits of working precision that are tried in turn."""
_HIGHEST_ROOT = 8
"""Higher roots are not simplified, since their radicands would grow too long."""
_MOST_ATOMS = 400
"""A number with more atoms in it is not multiplied out."""


class Undecided(ArithmeticError):
    """A number is too close to zero for its sign to be settled, and no tie can be shown."""


class _Atom:
    """`function(*arguments)` as a ball. Atoms are interned, so equal ones are one object."""

    __slots__ = ("__weakref__", "_balls", "arguments", "function", "rounded")

    def __init__(self, function: Callable[..., arb], arguments: tuple[Any, ...], rounded: bool):
        self.function = function
        self.arguments = arguments
        self.rounded = rounded or any(is_rounded(argument) for argument in arguments)
        self._balls: dict[int, arb] = {}
        # Evaluating as atoms are built keeps long products from recursing deeply.
        with ctx.workprec(PRECISIONS[0]):
            self.ball()

    def ball(self) -> arb:
        if ctx.prec not in self._balls:
            self._balls[ctx.prec] = self.function(*self.arguments)
        return self._balls[ctx.prec]


_atoms: WeakValueDictionary[Hashable, _Atom] = WeakValueDictionary()
_Terms: TypeAlias = "dict[_Atom | None, Fraction]"


class Real:
    """A number not known to be rational. Mixed with a float it gives a float, as Fraction does."""

    __slots__ = ("terms",)

    def __init__(self, terms: _Terms):
        self.terms = terms

    def __add__(self, other: Any) -> Any:
        return float(self) + other if _is_inexact(other) else total((self, other))

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Real):
            (first, a), (second, b) = self._split(), other._split()
            return first * second * irrational(_product, *sorted((a, b), key=hash))
        if _is_inexact(other):
            return float(self) * other
        if other == 0:
            return Fraction(0)
        return _number({atom: weight * other for atom, weight in self.terms.items()})

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> Any:
        if isinstance(other, Real) and self._split()[1].terms == other._split()[1].terms:
            return self._split()[0] / other._split()[0]
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: Any) -> Any:
        weight, unit = self._split()
        return irrational(_reciprocal, unit) * other / weight

    def __pow__(self, exponent: Any) -> Any:
        if not isinstance(exponent, int):
            return float(self) ** exponent
        if exponent < 0:
            return 1 / self**-exponent
        if exponent <= 2:
            return self * self if exponent == 2 else self if exponent else Fraction(1)
        weight, unit = self._split()
        return weight**exponent * irrational(_whole_power, unit, exponent)

    def __abs__(self) -> Any:
        return self * sign(self)

    def __lt__(self, other: Any) -> bool:
        return sign(self - other) < 0

    def __le__(self, other: Any) -> bool:
        return sign(self - other) <= 0

    def __gt__(self, other: Any) -> bool:
        return sign(self - other) > 0

    def __ge__(self, other: Any) -> bool:
        return sign(self - other) >= 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Real | Fraction | int | float) and sign(self - other) == 0

    def __bool__(self) -> bool:
        return sign(self) != 0

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __float__(self) -> float:
        return float(enclosure(self).mid())

    def __repr__(self) -> str:
        return f"Real({enclosure(self)})"

    def _split(self) -> tuple[Fraction, Real]:
        """Take out the weight of a lone term, so that 2·x·y and x·2·y are the same atom."""
        if len(self.terms) > 1:
            return Fraction(1), self
        ((atom, weight),) = self.terms.items()
        return weight, Real({atom: Fraction(1)})


Number: TypeAlias = Any
"""A Fraction, a Real, a float, or a symbolic number: definitions are written for all of them."""


def irrational(function: Callable[..., arb], *arguments: Any, rounded: bool = False) -> Real:
    """The number that `function(*arguments)` encloses at any working precision.

    `rounded` marks a value that came from floats: more precision will not narrow it.
    """
    key = (function, *(frozenset(a.terms.items()) if isinstance(a, Real) else a for a in arguments))
    atom = _atoms.get(key)
    if atom is None:
        atom = _atoms[key] = _Atom(function, arguments, rounded)
    return Real({atom: Fraction(1)})


def around(middle: float, radius: float, question: Hashable = None) -> Real:
    """A rounded number in this interval. Two are equal only if they answer the same question."""
    return irrational(_ball, middle, radius, question, rounded=True)


def _ball(middle: float, radius: float, _: Hashable) -> arb:
    return arb(middle, radius)


def total(numbers: Iterable[Number]) -> Number:
    """A sum in linear time, however many distinct atoms it has."""
    terms: _Terms = {}
    rational: Number = Fraction(0)
    for number in numbers:
        if isinstance(number, Real):
            for atom, weight in number.terms.items():
                terms[atom] = terms.get(atom, 0) + weight
        else:
            rational = rational + number
    if not terms:
        return rational
    if isinstance(rational, float):
        return float(_number(terms)) + rational
    terms[None] = terms.get(None, 0) + rational
    return _number(terms)


def ball(number: Number) -> arb:
    """An enclosure at the current working precision."""
    if isinstance(number, Real):
        parts = (ball(w) * atom.ball() if atom else ball(w) for atom, w in number.terms.items())
        return sum(parts, arb(0))
    return arb(fmpq(*number.as_integer_ratio()))


def enclosure(number: Number, bits: int = 72) -> arb:
    """An enclosure with `bits` correct bits, or the tightest that the precisions allow."""
    for precision in PRECISIONS:
        with ctx.workprec(precision):
            try:
                value = ball(number)
            except RecursionError:
                break
        if value.rel_accuracy_bits() >= bits or is_rounded(number):
            break
    return value


def sign(number: Number) -> int:
    """-1, 0 or 1, for certain. Raises Undecided otherwise."""
    value = enclosure(number, bits=2) if isinstance(number, Real) else number
    if value > 0:
        return 1
    if value < 0:
        return -1
    if value == 0 or vanishes(number):
        return 0
    raise Undecided


def vanishes(number: Number) -> bool:
    """True only if it is exactly 0. Atoms other than roots count as unknowns."""
    if not isinstance(number, Real):
        return bool(number == 0)
    atoms = [atom for atom in number.terms if atom]
    for atom in atoms:
        if len(atoms) > _MOST_ATOMS:
            return False
        if atom.function in _ARITHMETIC:
            inner = (x for part in atom.arguments if isinstance(part, Real) for x in part.terms)
            atoms += [x for x in dict.fromkeys(inner) if x and x not in atoms]
    roots = {x: (int(x.arguments[0]), x.arguments[1]) for x in atoms if _is_root(x)}
    others = [x for x in atoms if x not in roots and x.function not in _ARITHMETIC]
    field = Radicals(roots.values(), len(others))
    known = {x: field.root(*root) for x, root in roots.items()} | dict(zip(others, field.unknowns))
    quotients = {x: (top, field.constant(1)) for x, top in known.items()}
    try:
        top, bottom = _quotient(number, field, quotients)
    except TooLarge:
        return False
    return bool(top.is_zero() and not bottom.is_zero())


def _is_root(atom: _Atom) -> bool:
    if atom.function is not _power or isinstance(atom.arguments[0], Real):
        return False
    return bool(atom.arguments[1].denominator <= _HIGHEST_ROOT)


def _quotient(
    number: Real, field: Radicals, known: dict[_Atom, tuple[Polynomial, Polynomial]]
) -> tuple[Polynomial, Polynomial]:
    """The number as one polynomial over another. `known` has the atoms that are done."""
    top, bottom = field.constant(number.terms.get(None, 0)), field.constant(1)
    for atom, weight in number.terms.items():
        if atom is None:
            continue
        if atom not in known:
            first, *rest = atom.arguments
            a, b = _quotient(first, field, known)
            if atom.function is _reciprocal:
                a, b = b, a
            elif atom.function is _product:
                a, b = map(field.times, (a, b), _quotient(rest[0], field, known))
            else:
                a, b = (reduce(field.times, [part] * rest[0]) for part in (a, b))
            known[atom] = a, b
        a, b = known[atom]
        a *= field.constant(weight)
        if b == bottom:
            top += a
        else:
            top, bottom = field.times(top, b) + field.times(a, bottom), field.times(bottom, b)
    return top, bottom


def is_rounded(number: Any) -> bool:
    return isinstance(number, Real) and any(atom and atom.rounded for atom in number.terms)


def power(base: Fraction | Real, exponent: Fraction) -> Number:
    """`base ** exponent`, with perfect powers taken out so that sqrt(8) and 2·sqrt(2) tie."""
    if isinstance(base, Real):
        return _power_of_real(base, exponent)
    if base in (0, 1):
        return base
    if exponent.denominator == 1:
        return base**exponent
    root = exponent.denominator
    if root > _HIGHEST_ROOT:
        return irrational(_power, base, exponent)
    inside = base.numerator * base.denominator ** (root - 1)
    outside = Fraction(1, base.denominator)
    for prime in (2, 3, 5, 7):
        while inside % prime**root == 0:
            inside //= prime**root
            outside *= prime
    whole = int(fmpz(inside).root(root))
    if whole**root == inside:
        return (outside * whole) ** exponent.numerator
    return outside**exponent.numerator * irrational(_power, Fraction(inside), exponent)


def _power_of_real(base: Real, exponent: Fraction) -> Number:
    atom, weight = next(iter(base.terms.items()))
    if len(base.terms) == 1 and atom and _is_root(atom) and weight > 0:
        radicand, (top, bottom) = atom.arguments[0], atom.arguments[1].as_integer_ratio()
        return power(weight**bottom * radicand**top, exponent / bottom)
    if exponent.denominator == 1:
        return base ** int(exponent)
    return irrational(_power, base, exponent) if base else Fraction(0)


def exp(argument: Fraction) -> Number:
    return irrational(_exp, argument) if argument else Fraction(1)


def log(argument: Fraction) -> Number:
    return irrational(_log, argument) if argument != 1 else Fraction(0)


def _number(terms: _Terms) -> Number:
    kept = {atom: weight for atom, weight in terms.items() if weight}
    return Real(kept) if any(kept) else kept.get(None, Fraction(0))


def _is_inexact(value: Any) -> bool:
    return not isinstance(value, Real | Fraction | int)


def _product(first: Real, second: Real) -> arb:
    return ball(first) * ball(second)


def _whole_power(number: Real, exponent: int) -> arb:
    return ball(number) ** exponent


def _reciprocal(number: Real) -> arb:
    return 1 / ball(number)


def _power(base: Fraction, exponent: Fraction) -> arb:
    return ball(base) ** ball(exponent)


def _exp(argument: Fraction) -> arb:
    return ball(argument).exp()


def _log(argument: Fraction) -> arb:
    return ball(argument - 1).log1p()


_ARITHMETIC = (_product, _whole_power, _reciprocal)
