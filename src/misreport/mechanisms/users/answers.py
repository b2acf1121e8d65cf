"""Reading what a user's function returns, and refusing what is not an outcome."""

import math
from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.mechanisms.base import Reading
from misreport.model.lotteries import Lottery
from misreport.model.numerals import in_full
from misreport.model.reals import Real, enclosure, is_rounded, total
from misreport.model.spaces import Space

Answer = list[tuple[Any, list[Any]]]
"""(probability, facilities) pairs, holding ints, floats, Fractions and Reals."""

# Wide enough for float32 probabilities, too narrow for a typed 0.333.
_SUM_TOLERANCE = 1e-6
_FORMS = "a number, a sequence of facilities, or a list of (probability, facilities) pairs"
_SCALARS = (float, int, Fraction, Real)
_SEQUENCES = (list, tuple)
_SINGLE_PRECISION = 2.0**-21


@dataclass(frozen=True)
class UserReading(Reading):
    chance_error: Fraction = Fraction(0)
    """How far a probability may be off, by its own looks: float32, or a sum that is not 1."""
    from_floats: bool = False
    """The function was given the reports rounded to floats."""
    lossless: bool = False
    """No operation rounded during the call, so the answer is what exact arithmetic gives."""
    underflowed: bool = False


class BadAnswer(Exception):
    """`kind` tells faults apart, whatever numbers the message quotes."""

    def __init__(self, kind: str, message: str):
        super().__init__(message)
        self.kind = kind


def parse(result: Any) -> Answer:
    if type(result) in _SCALARS:
        return [(1, [result])]
    if isinstance(result, Lottery) and result.sweep is None:
        result = result.outcomes
    items = _unpacked(result)
    if not isinstance(items, list):
        return [(1, [items])]
    if len(items) == 2 and type(items[0]) in _SCALARS and type(items[1]) in _SEQUENCES:
        items = [items]  # One (probability, facilities) pair, not two facilities.
    parts = [item if type(item) in _SCALARS else _unpacked(item) for item in items]
    if parts and all(isinstance(part, list) and len(part) == 2 for part in parts):
        return [(_scalar(p), _facilities(facilities)) for p, facilities in parts]
    return [(1, _facilities(parts))]


def _unpacked(value: Any) -> Any:
    """A scalar of a known type, or a list."""
    if type(value) in (list, tuple):
        return list(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return float(value)
    if isinstance(value, _SCALARS) and not isinstance(value, bool):
        return value
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return list(value)
    if isinstance(value, Decimal) or (hasattr(value, "__float__") and not isinstance(value, bool)):
        return float(value)
    raise BadAnswer("form", f"it returned {_shown(value)}, where it should return {_FORMS}")


def _scalar(value: Any) -> Any:
    while type(value) not in _SCALARS:
        value = _unpacked(value)
        if not isinstance(value, list):
            break
        # A column of facilities, as k-means gives, holds each in a list of one.
        if len(value) != 1:
            raise BadAnswer(
                "form", f"it returned {_shown(value)} for one number; it should return {_FORMS}"
            )
        value = value[0]
    return value


def _facilities(value: Any) -> list[Any]:
    items = value if type(value) in _SCALARS else _unpacked(value)
    return [_scalar(item) for item in items] if isinstance(items, list) else [items]


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


class Rules:
    """What an answer must satisfy in one setting."""

    def __init__(self, k: int, space: Space, may_be_empty: bool):
        self.k, self.space, self.may_be_empty = k, space, may_be_empty
        self._limits = (-math.inf, math.inf) if space.circular else space.limits
        self.lo, self.hi = self._widened(1.0)

    def _widened(self, magnitude: float) -> tuple[float, float]:
        """Rounding may carry a facility a hair past an end. It is then moved back."""
        lo, hi = self._limits
        slack = _SINGLE_PRECISION * (max(abs(lo), abs(hi)) if hi < math.inf else magnitude)
        return max(lo - slack, -1e300), min(hi + slack, 1e300)

    def in_floats(
        self, result: Any, reports: Iterable[Any] = ()
    ) -> tuple[Sequence[float], Sequence[float]]:
        """The probabilities, and k facilities for each of them (inf where absent)."""
        if type(result) in _SEQUENCES and (usual := self._usual(result)):
            return usual
        chances: list[float] = []
        flat: list[float] = []
        for p, facilities in parse(result):
            chances.append(float(p))
            flat += self._placement([float(at) for at in facilities], bool(chances[-1]), reports)
        whole = sum(chances)
        if not abs(whole - 1) < _SUM_TOLERANCE or min(chances) < -_SUM_TOLERANCE:
            raise _bad_probabilities(chances)
        return chances if whole == 1 else [p / whole for p in chances], flat

    def _usual(self, result: Any) -> tuple[Sequence[float], Sequence[float]] | None:
        """The hot loop's short cut for the two commonest forms. None leaves it to `parse`."""
        k = self.k
        try:
            if isinstance(result[0], float):
                if len(result) != k:
                    return None
                chances, flat = [1.0], result
            else:
                chances, flat = [], []
                for p, facilities in result:
                    if type(facilities) not in _SEQUENCES or not 0 < len(facilities) <= k:
                        return None
                    chances.append(p)
                    flat += facilities
                    if len(facilities) < k:
                        flat += facilities[:1] * (k - len(facilities))
            odds, places = array("d", chances), array("d", flat)
        except (TypeError, ValueError, IndexError, OverflowError):
            return None
        inside = self.lo <= min(places) and max(places) <= self.hi and not math.isnan(sum(places))
        return (odds, places) if inside and abs(sum(odds) - 1) < 1e-15 <= min(odds) else None

    def _placement(
        self, facilities: list[float], possible: bool, reports: Iterable[Any]
    ) -> list[float]:
        for at in facilities:
            if not self.lo <= at <= self.hi:
                if not math.isfinite(at):
                    raise BadAnswer(
                        "finite", f"it returned {'NaN' if math.isnan(at) else at} as a facility"
                    )
                lo, hi = self._widened(float(max(map(abs, reports), default=0)))
                if not lo <= at <= hi:
                    raise BadAnswer(
                        "space",
                        f"it placed a facility at {at:.12g}, outside the space {self.space}",
                    )
        if len(facilities) > self.k:
            facilities = list(dict.fromkeys(facilities))
            if len(facilities) > self.k:
                raise BadAnswer(
                    "many",
                    f"it placed too many facilities: {len(facilities)}, where k = {self.k}; "
                    "--k sets the number",
                )
        if not facilities and possible and not self.may_be_empty:
            raise BadAnswer("none", "it placed no facility")
        return facilities + [math.inf] * (self.k - len(facilities))

    def exactly(
        self, answer: Answer, rounded_inside: bool, reports: Iterable[Any] = ()
    ) -> UserReading:
        self.in_floats(answer, reports)
        chances = [Fraction(p) if isinstance(p, float | int) else p for p, _ in answer]
        rounded_chances = any(_was_rounded(p) for p, _ in answer)
        rounded_places = any(isinstance(at, float | Real) for _, fs in answer for at in fs)
        whole, error = total(chances), Fraction(0)
        if rounded_chances or rounded_inside:
            chances = [Fraction(max(float(p), 0)) for p in chances]
            whole = sum(chances)
            error = 2 * abs(whole - 1) + Fraction(_SINGLE_PRECISION) * _look_single(chances)
            chances = [p / whole for p in chances]
        elif not enclosure(whole - 1).contains(0) or any(enclosure(p) < 0 for p in chances):
            raise _bad_probabilities(chances)
        outcomes = [
            (p, [self._location(at, rounded_inside) for at in facilities])
            for p, (_, facilities) in zip(chances, answer)
            if isinstance(p, Real) or p
        ]
        return UserReading(
            Lottery(outcomes),
            rounded_places or rounded_inside,
            len(answer) > 1 and (rounded_chances or rounded_inside),
            error,
        )

    def _location(self, value: Any, rounded_inside: bool) -> Fraction:
        at = self.space.wrap(Fraction(float(value) if isinstance(value, Real) else value))
        if at in self.space:
            return at
        if not rounded_inside and not isinstance(value, float | Real):
            raise BadAnswer(
                "space", f"it placed a facility at {in_full(at)}, outside the space {self.space}"
            )
        return self.space.lo if at < self.space.lo else self.space.hi


def _was_rounded(chance: Any) -> bool:
    """`Fraction(0.1)` is a float in disguise, and its denominator gives it away."""
    if isinstance(chance, Fraction):
        return chance.denominator.bit_count() == 1 and chance.denominator > 2**48
    return isinstance(chance, float) or is_rounded(chance)


def _look_single(chances: list[Fraction]) -> bool:
    """Whether some probability fills a float32 and no more, as a rounded 1/3 does."""
    return any(p.numerator > 2**16 and float(np.float32(p)) == p for p in chances)


def _bad_probabilities(chances: list[Any]) -> BadAnswer:
    if any(math.isnan(p) for p in chances):
        return BadAnswer("finite", "it returned NaN as a probability")
    if min(map(float, chances)) < 0:
        return BadAnswer(
            "negative", f"it returned the negative probability {min(map(float, chances)):g}"
        )
    whole = total(chances)
    shown = in_full(whole) if isinstance(whole, Fraction) else f"{float(whole):.12g}"
    return BadAnswer("sum", f"its probabilities sum to {shown}, not to 1")


def has_floats(lottery: Lottery) -> bool:
    """A subclass of Mechanism is trusted to be exact only for as long as it returns no float."""
    numbers = (x for p, facilities in lottery.outcomes for x in (p, *facilities))
    return lottery.sweep is None and any(isinstance(x, float | np.floating) for x in numbers)


def as_rounded(lottery: Lottery) -> UserReading:
    outcomes = [
        (Fraction(float(p)), [Fraction(float(at)) for at in facilities])
        for p, facilities in lottery.outcomes
    ]
    return UserReading(Lottery(outcomes), True, len(outcomes) > 1)
