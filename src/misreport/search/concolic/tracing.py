"""Floats that know their gradient in the reports and record every comparison made with them."""

import dis
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.numeric.compiled import Floats

_MOST_COMPARISONS = 400
"""Later ones are not recorded, so that a long loop costs little."""
_PRECALL, _PRECALL_BYTES = dis.opmap.get("PRECALL"), 4
"""Once a function is warm, Python 3.11 calls `sorted` or `min` from this earlier instruction."""
_STEEPEST = 1e-9
"""A derivative that has no bound is cut off at 1 over this."""
_COMPARISONS = ("lt", "le", "gt", "ge", "eq")

Site = tuple[str, int, int]
"""A function's name and first line, and the instruction in it."""


@dataclass(frozen=True, slots=True)
class TracedComparison:
    """The sign of `value` decided a branch at `site`."""

    site: Site
    value: float
    gradient: Floats
    equality: bool


class _Trace(list[TracedComparison]):
    colliding = False
    """Whether all traced numbers get the same hash."""


class Traced(float):
    """Whatever it does not overload sees a plain float, and the trace of that number ends."""

    __slots__ = ("gradient", "record")
    gradient: Floats
    record: _Trace

    def _made(self, value: float, gradient: Floats) -> "Traced":
        made = Traced(value)
        made.gradient, made.record = gradient, self.record
        return made

    def _note(self, value: float, gradient: Floats, equality: bool = False) -> None:
        if len(self.record) < _MOST_COMPARISONS and math.isfinite(value):
            frame = sys._getframe(2)
            code, at = frame.f_code, frame.f_lasti
            at += _PRECALL_BYTES if code.co_code[at] == _PRECALL else 0
            site = code.co_name, code.co_firstlineno, at
            self.record.append(TracedComparison(site, value, gradient, equality))

    def __neg__(self) -> "Traced":
        return self._made(-float(self), -self.gradient)

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> "Traced":
        return self if float(self) >= 0 else -self

    def __bool__(self) -> bool:
        self._note(float(self), self.gradient, equality=True)
        return float(self) != 0

    def __hash__(self) -> int:
        # With one hash for all, a set or a Counter has to compare its members, which shows.
        return 0 if self.record.colliding else float.__hash__(self)

    def stepped(self, whole: float, step: float = 1.0) -> "Traced":
        """Rounding is a branch, at each whole step. Beyond that it passes the gradient on."""
        self._note(float(self) - step * round(float(self) / step), self.gradient, equality=True)
        return self._made(whole, self.gradient)

    def __floor__(self) -> Any:
        return self.stepped(math.floor(float(self)))

    def __ceil__(self) -> Any:
        return self.stepped(math.ceil(float(self)))

    def __round__(self, digits: Any = None) -> Any:
        return self.stepped(round(float(self), digits), 10.0 ** -(digits or 0) / 2)

    def __index__(self) -> int:
        return int(float(self))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """As objects, or NumPy would take this for the plain float that it also is."""
        return getattr(ufunc, method)(*(np.array(x, dtype=object) for x in inputs), **options)

    def conjugate(self) -> "Traced":
        return self


def _arithmetic(
    name: str, value: Callable[[float, float], Any], slope: Callable[[float, Any, float, Any], Any]
) -> None:
    """Overload an operator and its reflection. `slope` takes a, da, b, db."""

    def overload(reflected: bool) -> Callable[[Traced, Any], Any]:
        def method(self: Traced, other: Any) -> Any:
            if isinstance(other, np.ndarray) or not hasattr(other, "__float__"):
                return NotImplemented
            pairs = (float(self), self.gradient), (float(other), getattr(other, "gradient", 0.0))
            (a, da), (b, db) = pairs[::-1] if reflected else pairs
            result = value(a, b)
            return self._made(result, slope(a, da, b, db)) if isinstance(result, float) else result

        return method

    setattr(Traced, f"__{name}__", overload(False))
    setattr(Traced, f"__r{name}__", overload(True))


def _comparison(name: str) -> None:
    decide, equality = getattr(float, f"__{name}__"), name in ("eq", "ne")

    def method(self: Traced, other: Any) -> Any:
        if isinstance(other, np.ndarray) or not hasattr(other, "__float__"):
            return NotImplemented
        gradient = self.gradient - getattr(other, "gradient", 0.0)
        self._note(float(self) - float(other), gradient, equality)
        return decide(float(self), float(other))

    setattr(Traced, f"__{name}__", method)


_arithmetic("add", lambda a, b: a + b, lambda a, da, b, db: da + db)
_arithmetic("sub", lambda a, b: a - b, lambda a, da, b, db: da - db)
_arithmetic("mul", lambda a, b: a * b, lambda a, da, b, db: da * b + a * db)
_arithmetic("truediv", lambda a, b: a / b, lambda a, da, b, db: (da - a / b * db) / b)
_arithmetic("floordiv", lambda a, b: a // b, lambda a, da, b, db: (da - a / b * db) / b)
_arithmetic("mod", lambda a, b: a % b, lambda a, da, b, db: da - (a // b) * db)
_arithmetic(
    "pow", lambda a, b: a**b, lambda a, da, b, db: (b * a**b / a if a else 0.0) * da + 0 * db
)
for _name in (*_COMPARISONS, "ne"):
    _comparison(_name)


def _smooth(name: str) -> None:
    """NumPy calls a method of this name on objects."""

    def method(self: Traced) -> Traced:
        value = getattr(math, name)(float(self))
        return self._made(value, SMOOTH[name](float(self), value) * self.gradient)

    setattr(Traced, name, method)
    setattr(Traced, f"arc{name[1:]}" if name[0] == "a" else name, method)


SMOOTH: dict[str, Callable[[float, float], float]] = {
    "sqrt": lambda x, y: 0.5 / y if y else 0.0,
    "exp": lambda x, y: y,
    "log": lambda x, y: 1 / x,
    "log1p": lambda x, y: 1 / (1 + x),
    "log2": lambda x, y: 1 / (x * math.log(2)),
    "log10": lambda x, y: 1 / (x * math.log(10)),
    "sin": lambda x, y: math.cos(x),
    "cos": lambda x, y: -math.sin(x),
    "tanh": lambda x, y: 1 - y * y,
    "tan": lambda x, y: 1 + y * y,
    "atan": lambda x, y: 1 / (1 + x * x),
    "asin": lambda x, y: 1 / max(math.cos(y), _STEEPEST),
    "acos": lambda x, y: -1 / max(math.sin(y), _STEEPEST),
}
"""The derivative of each, from its argument and its value."""
for _name in SMOOTH:
    _smooth(_name)


def angle(y: Any, x: Any) -> Any:
    """`math.atan2`, which keeps the trace."""
    a, b = float(x), float(y)
    traced = next((each for each in (x, y) if isinstance(each, Traced)), None)
    if traced is None or not (a or b):
        return math.atan2(b, a)
    slope: Any = a * getattr(y, "gradient", 0.0) - b * getattr(x, "gradient", 0.0)
    return traced._made(math.atan2(b, a), slope / (a * a + b * b))


@contextmanager
def _fractions_yielding() -> Iterator[None]:
    """On the left of a comparison, a fraction would take a traced number for a plain float."""

    def yielding(usual: Any) -> Any:
        return lambda a, b: NotImplemented if isinstance(b, Traced) else usual(a, b)

    originals = {f"__{name}__": getattr(Fraction, f"__{name}__") for name in _COMPARISONS}
    try:
        for name, original in originals.items():
            setattr(Fraction, name, yielding(original))
        yield
    finally:
        for name, original in originals.items():
            setattr(Fraction, name, original)


def trace(
    function: Callable[[list[Traced]], Any], reports: Floats, colliding: bool
) -> list[TracedComparison]:
    """The comparisons that the function makes on these reports, up to any error that it raises."""
    record = _Trace()
    record.colliding = colliding
    numbers = [Traced(at) for at in reports.tolist()]
    for number, gradient in zip(numbers, np.eye(len(numbers))):
        number.gradient, number.record = gradient, record
    try:
        with np.errstate(all="ignore"), _fractions_yielding():
            function(numbers)
    except (Exception, SystemExit):
        pass
    return record
