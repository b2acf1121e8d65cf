"""Keeping square roots exact in a user's function, so that its equal distances stay equal.

Only a root of fractions is kept. One of an irrational number is taken in floats, as it would have
been anyway, so an iteration such as Weiszfeld's soon goes on in floats and is noticed to.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from types import FunctionType
from typing import Any

from misreport.numeric.reals import Real, power
from misreport.usercode.code import is_library
from misreport.usercode.rebinding import Names, rebound

_HALF = Fraction(1, 2)
_SQRT, _HYPOT, _DIST, _POWER = math.sqrt, math.hypot, math.dist, Fraction.__pow__


def _stays_exact(numbers: Iterable[Any]) -> bool:
    """Whole numbers alone are the function's own constants, whose root it expects as a float."""
    kinds = set(map(type, numbers))
    if any(hasattr(kind, "is_symbol") for kind in kinds):
        return True
    return not (kinds <= {int} or any(issubclass(kind, float | Real) for kind in kinds))


def sqrt(x: Any) -> Any:
    if type(x) is Fraction and x >= 0:
        return power(x, _HALF)
    return x**_HALF if hasattr(type(x), "is_symbol") else _SQRT(x)


def hypot(*sides: Any) -> Any:
    return sqrt(sum(x * x for x in sides)) if _stays_exact(sides) else _HYPOT(*sides)


def dist(a: Sequence[Any], b: Sequence[Any], /) -> Any:
    a, b = tuple(a), tuple(b)
    if len(a) == len(b) and _stays_exact((*a, *b)):
        return hypot(*(x - y for x, y in zip(a, b)))
    return _DIST(a, b)


def _power(base: Fraction, exponent: Any, *rest: Any) -> Any:
    is_root = type(exponent) in (float, Fraction) and exponent == _HALF and base >= 0
    return power(base, _HALF) if is_root else _POWER(base, exponent, *rest)


_STAND_INS = ((_SQRT, sqrt), (_HYPOT, hypot), (_DIST, dist))


class ExactRoots:
    """For `math.sqrt`, `hypot` and `dist` under any name, `** 0.5`, and NumPy's on objects."""

    def __init__(self, values: Iterable[Any]):
        own = (f for f in values if isinstance(f, FunctionType))
        scopes = (f.__globals__ for f in own if not is_library(f.__code__.co_filename))
        self._changes: list[tuple[Names, Names]] = [
            (
                scope,
                {name: new for name, x in scope.items() for old, new in _STAND_INS if x is old},
            )
            for scope in {id(scope): scope for scope in (vars(math), *scopes)}.values()
        ]

    @contextmanager
    def applied(self) -> Iterator[None]:
        with rebound(self._changes), ExitStack() as undo:
            undo.callback(setattr, Fraction, "__pow__", _POWER)
            Fraction.__pow__ = _power  # type: ignore[method-assign]
            # On an array of objects, NumPy calls the method of the function's name.
            for method in (sqrt, hypot):
                setattr(Fraction, method.__name__, method)
                undo.callback(delattr, Fraction, method.__name__)
            yield
