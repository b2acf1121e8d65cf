"""Floats that know their gradient in the reports and record every comparison made with them."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from misreport.model.compiled import Floats

_MOST_COMPARISONS = 400


@dataclass(frozen=True, slots=True)
class Comparison:
    """The sign of `value` decided a branch at `site`."""

    site: tuple[str, int, int]
    value: float
    gradient: Floats
    equality: bool


class Traced(float):
    """Whatever it does not overload, such as `math.sqrt`, sees a plain float and ends the trace."""

    __slots__ = ("gradient", "log")
    gradient: Floats
    log: list[Comparison]

    def _made(self, value: float, gradient: Floats) -> "Traced":
        made = Traced(value)
        made.gradient, made.log = gradient, self.log
        return made

    def _note(self, value: float, gradient: Floats, equality: bool = False) -> None:
        if len(self.log) < _MOST_COMPARISONS and math.isfinite(value):
            frame = sys._getframe(2)
            code = frame.f_code
            self.log.append(
                Comparison(
                    (code.co_name, code.co_firstlineno, frame.f_lasti), value, gradient, equality
                )
            )

    def __neg__(self) -> "Traced":
        return self._made(-float(self), -self.gradient)

    def __pos__(self) -> "Traced":
        return self

    def __abs__(self) -> "Traced":
        return self if float(self) >= 0 else -self

    def __bool__(self) -> bool:
        self._note(float(self), self.gradient, equality=True)
        return float(self) != 0

    __hash__ = float.__hash__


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
        self._note(
            float(self) - float(other), self.gradient - getattr(other, "gradient", 0.0), equality
        )
        return decide(float(self), float(other))

    setattr(Traced, f"__{name}__", method)


_arithmetic("add", lambda a, b: a + b, lambda a, da, b, db: da + db)
_arithmetic("sub", lambda a, b: a - b, lambda a, da, b, db: da - db)
_arithmetic("mul", lambda a, b: a * b, lambda a, da, b, db: da * b + a * db)
_arithmetic("truediv", lambda a, b: a / b, lambda a, da, b, db: (da - a / b * db) / b)
_arithmetic("mod", lambda a, b: a % b, lambda a, da, b, db: da - (a // b) * db)
_arithmetic(
    "pow", lambda a, b: a**b, lambda a, da, b, db: (b * a**b / a if a else 0.0) * da + 0 * db
)
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    _comparison(_name)


def trace(function: Callable[[list[Traced]], Any], reports: Floats) -> list[Comparison]:
    """The comparisons that the function makes on these reports, up to any error that it raises."""
    log: list[Comparison] = []
    numbers = [Traced(at) for at in reports.tolist()]
    for number, gradient in zip(numbers, np.eye(len(numbers))):
        number.gradient, number.log = gradient, log
    try:
        with np.errstate(all="ignore"):
            function(numbers)
    except (Exception, SystemExit):
        pass
    return log
