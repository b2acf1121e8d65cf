"""What an agent pays for the distance to its nearest facility."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, ClassVar

import numpy as np
from flint import acb

from misreport.errors import BadInput, unknown
from misreport.io import parse_number
from misreport.numeric import reals
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.numerals import in_full
from misreport.numeric.reals import Number, ball


@dataclass(frozen=True)
class Cost(ABC):
    """A nondecreasing function of distance that is 0 at 0. Call it on a number or an array."""

    name: str = field(compare=False)
    has_formula: ClassVar[bool] = True
    """False where nothing is known of it but its values."""

    @property
    def concave(self) -> bool:
        return self.strictly_concave

    @property
    def strictly_concave(self) -> bool:
        return False

    @property
    def linear(self) -> bool:
        return False

    @property
    def increasing(self) -> bool:
        """Whether every further step costs something."""
        return True

    @property
    def kinks(self) -> tuple[Fraction, ...]:
        """The distances at which the formula changes."""
        return ()

    @property
    def unit(self) -> Fraction:
        """The distance around which the cost bends, and so the scale to search first."""
        return self.kinks[0] if self.kinks else Fraction(1)

    @property
    def reach(self) -> float:
        """Beyond this distance floats cannot hold the cost."""
        return math.inf

    @property
    def unserved(self) -> Fraction | None:
        """The cost when there is no facility at all; None if that is infinite."""
        return None

    def __call__(self, distance: Any) -> Any:
        if isinstance(distance, float):
            return self.in_floats(distance)
        if isinstance(distance, np.ndarray) and distance.dtype != object:
            return self.batch(distance.astype(float))
        if isinstance(distance, np.ndarray):
            return np.frompyfunc(self, 1, 1)(distance)
        return self.exact(Fraction(distance) if isinstance(distance, int) else distance)

    def in_floats(self, distance: float) -> float:
        return float(self.batch(np.array([distance]))[0])

    @abstractmethod
    def exact(self, distance: Fraction) -> Number: ...

    @abstractmethod
    def batch(self, distances: Floats) -> Floats: ...

    def area(self, low: Fraction, high: Fraction) -> Number | None:
        """The integral over a range with no kink inside, where it has a closed form."""
        return None

    def analytic(self, distance: acb, near: Fraction, check: bool) -> acb:
        """The formula that holds around `near`, continued to complex balls, for quadrature."""
        raise NotImplementedError

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Piecewise(Cost):
    """Pieces of equal width; the last slope goes on for ever. One slope is a linear cost."""

    slopes: tuple[Fraction, ...]
    width: Fraction = Fraction(1)

    @cached_property
    def concave(self) -> bool:
        return all(a >= b for a, b in pairwise(self.slopes))

    @cached_property
    def linear(self) -> bool:
        return len(set(self.slopes)) == 1

    @property
    def increasing(self) -> bool:
        return all(self.slopes)

    @cached_property
    def kinks(self) -> tuple[Fraction, ...]:
        return tuple(self.width * i for i in range(1, len(self.slopes)))

    @property
    def unserved(self) -> Fraction | None:
        return self._heights[-1] if self.slopes[-1] == 0 else None

    @cached_property
    def _heights(self) -> tuple[Fraction, ...]:
        return (Fraction(0), *accumulate(slope * self.width for slope in self.slopes[:-1]))

    @cached_property
    def _table(self) -> tuple[Floats, Floats, float]:
        return floats([0, *self.kinks]), floats(self._heights), float(self.slopes[-1])

    def _piece(self, distance: Number) -> int:
        return next((i for i, kink in enumerate(self.kinks) if distance < kink), len(self.kinks))

    def exact(self, distance: Fraction) -> Number:
        if not self.kinks:
            return distance if self.slopes[0] == 1 else self.slopes[0] * distance
        piece = self._piece(distance)
        return self._heights[piece] + self.slopes[piece] * (distance - piece * self.width)

    def in_floats(self, distance: float) -> float:
        return super().in_floats(distance) if self.kinks else self._table[2] * distance

    def batch(self, distances: Floats) -> Floats:
        knots, heights, last = self._table
        if len(knots) == 1:
            return distances if last == 1 else last * distances
        bent = np.interp(distances, knots, heights)
        return bent + last * np.maximum(distances - knots[-1], 0) if last else bent

    def area(self, low: Fraction, high: Fraction) -> Number:
        return (high - low) * self.exact((low + high) / 2)

    def analytic(self, distance: acb, near: Fraction, check: bool) -> acb:
        slope = self.slopes[self._piece(near)]
        return (distance - ball(near)) * ball(slope) + ball(self.exact(near))


@dataclass(frozen=True)
class Power(Cost):
    exponent: Fraction

    @property
    def strictly_concave(self) -> bool:
        return self.exponent < 1

    @property
    def reach(self) -> float:
        return 10 ** (200 / float(self.exponent)) if self.exponent > 10 else math.inf

    def exact(self, distance: Fraction) -> Number:
        return reals.power(distance, self.exponent)

    def batch(self, distances: Floats) -> Floats:
        return distances ** float(self.exponent)

    def area(self, low: Fraction, high: Fraction) -> Number:
        return (high * self.exact(high) - low * self.exact(low)) / (self.exponent + 1)

    def analytic(self, distance: acb, near: Fraction, check: bool) -> acb:
        return distance.pow(acb(ball(self.exponent)), analytic=check)


@dataclass(frozen=True)
class Exponential(Cost):
    """1 − exp(−rate·d)."""

    rate: Fraction

    strictly_concave = True

    @property
    def unit(self) -> Fraction:
        return 1 / self.rate

    unserved = Fraction(1)

    def exact(self, distance: Fraction) -> Number:
        return 1 - reals.exp(-self.rate * distance)

    def batch(self, distances: Floats) -> Floats:
        return -np.expm1(-float(self.rate) * distances)

    def area(self, low: Fraction, high: Fraction) -> Number:
        return high - low - (self.exact(high) - self.exact(low)) / self.rate

    def analytic(self, distance: acb, near: Fraction, check: bool) -> acb:
        return -(-distance * ball(self.rate)).expm1()


@dataclass(frozen=True)
class Logarithmic(Cost):
    """log(1 + d)."""

    strictly_concave = True

    def exact(self, distance: Fraction) -> Number:
        return reals.log(1 + distance)

    def batch(self, distances: Floats) -> Floats:
        return np.log1p(distances)

    def analytic(self, distance: acb, near: Fraction, check: bool) -> acb:
        return distance.log1p() if distance.real > -1 else acb("nan")


@dataclass(frozen=True)
class ConvexExponential(Cost):
    """exp(d) − 1."""

    reach = 512.0

    def exact(self, distance: Fraction) -> Number:
        return reals.exp(distance) - 1

    def batch(self, distances: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.expm1(distances)

    def analytic(self, distance: acb, near: Fraction, check: bool) -> acb:
        return distance.expm1()


@dataclass(frozen=True)
class Radius(Cost):
    """0 up to and including the radius, 1 beyond it."""

    radius: Fraction

    increasing = False

    @property
    def kinks(self) -> tuple[Fraction, ...]:
        return (self.radius,)

    unserved = Fraction(1)

    def exact(self, distance: Fraction) -> Number:
        return Fraction(1 if distance > self.radius else 0)

    def batch(self, distances: Floats) -> Floats:
        return np.where(np.isnan(distances), np.nan, distances > float(self.radius))

    def area(self, low: Fraction, high: Fraction) -> Number:
        return (high - low) * self.exact((low + high) / 2)

    def analytic(self, distance: acb, near: Fraction, check: bool) -> acb:
        return acb(ball(self.exact(near)))


LINEAR = Piecewise("linear", (Fraction(1),))

_PLAIN: dict[str, Cost] = {
    "linear": LINEAR,
    "sqrt": Power("sqrt", Fraction(1, 2)),
    "log": Logarithmic("log"),
    "convex-exp": ConvexExponential("convex-exp"),
}


def _positive(text: str, spec: str) -> Fraction:
    value = parse_number(text)
    if value <= 0:
        raise BadInput(
            f"Cost {spec!r} needs a positive number, not {text}: a cost grows with distance."
        )
    if not 1e-100 < value < 1e100:
        raise BadInput(f"Cost {spec!r}: {text} is out of range. Keep it between 1e-100 and 1e100.")
    return value


def _power(spec: str, argument: str) -> Cost:
    exponent = _positive(argument, spec)
    if exponent > 100:
        raise BadInput(f"Cost {spec!r}: the largest exponent is 100.")
    return Piecewise(spec, (Fraction(1),)) if exponent == 1 else Power(spec, exponent)


def _piecewise(spec: str, argument: str) -> Cost:
    listed, at, width = argument.partition("@")
    slopes = [parse_number(slope) for slope in listed.split(",")]
    if min(slopes) < 0:
        raise BadInput(
            f"Cost {spec!r} decreases: it has the slope {in_full(min(slopes))}. "
            "Slopes must be at least 0."
        )
    if not any(slopes):
        raise BadInput(f"Cost {spec!r} is 0 everywhere. Give it a positive slope.")
    for text, slope in zip(listed.split(","), slopes):
        if slope:
            _positive(text, spec)
    while len(slopes) > 1 and slopes[-1] == slopes[-2]:
        slopes.pop()
    return Piecewise(spec, tuple(slopes), _positive(width, spec) if at else Fraction(1))


_FAMILIES: dict[str, tuple[str, Callable[[str, str], Cost]]] = {
    "power": ("A", _power),
    "exponential": ("RATE", lambda spec, rate: Exponential(spec, _positive(rate, spec))),
    "piecewise": ("S0,S1,…[@WIDTH]", _piecewise),
    "radius": ("R", lambda spec, radius: Radius(spec, _positive(radius, spec))),
}

COST_FORMS = (*_PLAIN, *(f"{name}:{form}" for name, (form, _) in _FAMILIES.items()))


def parse_cost(spec: str) -> Cost:
    name, colon, argument = spec.partition(":")
    if name in _PLAIN:
        if colon:
            raise BadInput(f"Cost {name!r} takes no argument, but got {spec!r}.")
        return _PLAIN[name]
    if name not in _FAMILIES:
        raise unknown("cost", name, [*_PLAIN, *_FAMILIES])
    form, build = _FAMILIES[name]
    if not argument:
        raise BadInput(f"Cost {name!r} needs an argument: write {name}:{form}.")
    return build(spec, argument)
