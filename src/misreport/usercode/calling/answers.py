"""Turning a user's answer into a lottery, and refusing one that breaks the rules."""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from misreport.model.locations import Location, from_value, in_floats, numbers_in, shown
from misreport.model.lotteries import EvaluatedLottery, Lottery
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.numerals import in_full
from misreport.numeric.reals import Real, enclosure, is_rounded, total
from misreport.usercode.calling import forms
from misreport.usercode.calling.forms import SEQUENCES, atoms
from misreport.usercode.calling.forms import Answer as Answer
from misreport.usercode.calling.forms import BadAnswer as BadAnswer

FlatAnswer = tuple[Sequence[float], Sequence[float]]
"""The probabilities, and for each in turn the codes of k facilities (inf where absent)."""

_SUM_TOLERANCE = 1e-6
"""How far probabilities may sum from 1: wide enough for float32, too narrow for a typed 0.333."""
_SUM_ROUNDING = 1e-15
"""A sum this near to 1 is as near as floats come, so its parts need no rescaling."""
_SINGLE_PRECISION = 2.0**-21
"""The relative error of a few operations in float32, which a user's function may compute in."""
_LARGEST = 1e300
"""A coordinate past this would overflow in a distance."""
_LISTS = (*SEQUENCES, np.ndarray)
_CHANCES = (float, np.float64, Fraction, int)


@dataclass(frozen=True)
class UserLottery(EvaluatedLottery):
    chance_error: Fraction = Fraction(0)
    """How far a probability may be off, by its own looks: float32, or a sum that is not 1."""
    from_floats: bool = False
    """The function was given the reports rounded to floats."""
    lossless: bool = False
    """No operation rounded during the call, so the answer is what exact arithmetic gives."""
    underflowed: bool = False
    place_error: Fraction = Fraction(0)
    """How far a facility was moved to bring it back into the space."""


def parse(result: Any, space: Space | None = None, k: int = 1) -> Answer:
    """The outcomes that a function's result stands for. Without a space, locations are numbers."""
    if isinstance(result, Lottery) and result.sweep is None:
        result = result.outcomes
    return forms.outcomes(result, space, k)


class Rules:
    """What an answer must satisfy in one setting.

    With `nearest`, agents pay for the nearest facility alone, so equal facilities count as one.
    """

    def __init__(self, k: int, space: Space, may_be_empty: bool, nearest: bool = True):
        self.k, self.space, self.may_be_empty, self._nearest = k, space, may_be_empty, nearest
        self.parse = partial(parse, space=None if space.is_numbers else space, k=k)
        self.width = math.prod(space.shape)
        self.padded = range(1 if nearest else k, k + 1)
        """The numbers of facilities that may be made up to k by repeating one."""
        self.on_line = space.float_range is not None
        """Whether a location is one float. Between `lo` and `hi` it then needs no other check."""
        # In another space 0 may be the code of no location, so the facilities are left absent.
        self.absent: list[Any] = [0.0 if self.on_line else math.inf] * k * self.width
        """What stands for the facilities of a call that failed."""
        lo, hi = space.float_range or (-math.inf, math.inf)
        self._size = max(abs(lo), abs(hi)) if hi < math.inf else space.magnitude or 1.0
        slack = _SINGLE_PRECISION * self._size
        self.lo, self.hi = max(lo - slack, -_LARGEST), min(hi + slack, _LARGEST)

    def in_floats(self, result: Any, reports: Iterable[Location] = ()) -> FlatAnswer:
        if self.on_line and type(result) in SEQUENCES and (usual := self._usual(result)):
            return usual
        if self.space.is_quick and (usual := self._quickly(result)):
            return usual
        chances: list[float] = []
        flat: list[float] = []
        for p, facilities in self.parse(result):
            chances.append(float(p))
            flat += self._placement(facilities, bool(chances[-1]), reports)
        return rescaled(chances), flat

    def new_store(self) -> Any:
        """What collects the second parts of many flat answers, for `placements`."""
        return array("d")

    def placements(self, stored: Any) -> Floats:
        """k facilities in each row, with those that rounding has carried outside moved back."""
        codes = floats(stored).reshape(-1, self.k, *self.space.shape)
        absent = np.isinf(codes)
        return np.where(absent, np.inf, self.space.project(np.where(absent, 0.0, codes)))

    def are_inside(self, codes: Floats) -> bool:
        """Whether a batch of facilities is in the space, but for rounding."""
        if not ((codes >= self.lo) & (codes <= self.hi)).all():
            return False
        strays = 0.0 if self.on_line else np.abs(self.space.project(codes) - codes).max()
        return bool(strays <= _SINGLE_PRECISION * self._size)

    def _usual(self, result: Any) -> FlatAnswer | None:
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
                    if type(facilities) not in SEQUENCES:
                        return None
                    chances.append(p)
                    flat += facilities
                    if len(facilities) != k:
                        if len(facilities) not in self.padded:
                            return None
                        flat += facilities[:1] * (k - len(facilities))
            odds, places = array("d", chances), array("d", flat)
        except (TypeError, ValueError, IndexError, OverflowError):
            return None
        inside = self.lo <= min(places) and max(places) <= self.hi and not math.isnan(sum(places))
        is_whole = abs(sum(odds) - 1) < _SUM_ROUNDING <= min(odds)
        return (odds, places) if inside and is_whole else None

    def _quickly(self, result: Any) -> FlatAnswer | None:
        """The same short cut, in a space that can read its own locations quickly."""
        chances, flat = array("d"), array("d")
        try:
            if (codes := self._quick_placement(result)) is not None:
                return (1.0,), array("d", codes)
            for pair in result if type(result) in SEQUENCES else ():
                if type(pair) not in SEQUENCES or len(pair) != 2 or type(pair[0]) not in _CHANCES:
                    return None
                if (codes := self._quick_placement(pair[1])) is None:
                    return None
                chances.append(pair[0])
                flat.extend(codes)
        except (TypeError, ValueError, OverflowError):
            return None
        if not (abs((whole := sum(chances)) - 1) < _SUM_TOLERANCE and min(chances) >= 0):
            return None
        return chances if abs(whole - 1) < _SUM_ROUNDING else [p / whole for p in chances], flat

    def _quick_placement(self, given: Any) -> Sequence[float] | None:
        code, k = self.space.quick_code, self.k
        if (one := code(given)) is not None:
            return [*one] * k if 1 in self.padded else None
        if type(given) not in _LISTS or len(given) not in self.padded:
            return None
        flat: list[float] = []
        for at in given:
            if (one := code(at)) is None:
                return None
            flat += one
        return flat + flat[: self.width] * (k - len(given))

    def _placement(self, given: list[Any], possible: bool, reports: Iterable[Any]) -> list[float]:
        if self.on_line:
            facilities = list(map(float, given))
            for at in facilities:
                if not self.lo <= at <= self.hi:
                    self._location(at, True, reports)
        else:
            facilities = [self._location(at, True, reports) for at in given]
        if len(facilities) > self.k:
            facilities = list(dict.fromkeys(facilities)) if self._nearest else facilities
            if len(facilities) > self.k:
                raise BadAnswer(
                    "many",
                    f"it placed too many facilities: {len(facilities)}, where k = {self.k}; "
                    "--k sets the number",
                )
        if not facilities and possible and not self.may_be_empty:
            raise BadAnswer("none", "it placed no facility")
        codes = facilities if self.on_line else self.space.encode(facilities).ravel().tolist()
        return codes + [math.inf] * (self.k * self.width - len(codes))

    def exactly(
        self, answer: Answer, rounded_inside: bool, reports: Iterable[Location] = ()
    ) -> UserLottery:
        self.in_floats(answer, reports)
        chances, rounded_chances, error = exact_chances([p for p, _ in answer], rounded_inside)
        outcomes = [
            (p, [self._location(at, rounded_inside or _is_inexact(at), reports) for at in places])
            for p, (_, places) in zip(chances, answer)
            if isinstance(p, Real) or p
        ]
        rounded_places = rounded_inside or _is_inexact([places for _, places in answer])
        given = (forms.read(at, self.space) for _, places in answer for at in places)
        strays = [at for at in given if at not in self.space] if rounded_places else []
        return UserLottery(
            Lottery(outcomes),
            rounded_places and not self.space.discrete,
            rounded_chances and len(answer) > 1,
            error,
            place_error=Fraction(
                max((self._gap(at, self._inside(at)) for at in strays), default=0)
            ),
        )

    def _location(self, value: Any, rounded: bool, reports: Iterable[Location]) -> Location:
        """Rounding may carry a facility a hair outside the space. It is then moved back."""
        space, numbers = self.space, [x for x in atoms(value) if isinstance(x, float)]
        for x in numbers:
            if not math.isfinite(x):
                text = "NaN" if math.isnan(x) else str(x)
                raise BadAnswer("finite", f"it returned {text} as a facility")
        if all(abs(x) <= _LARGEST for x in numbers):
            at = forms.member(value, space)
            if at is None and rounded and not space.discrete:
                at = self._moved_back(forms.read(value, space), reports)
            if at is not None:
                return at
        text = shown(
            forms.read(value, space) or from_value(value),
            (lambda x: f"{float(x):.12g}") if rounded else in_full,
        )
        raise BadAnswer("space", f"it placed a facility at {text}, outside the space {space}")

    def _moved_back(self, at: Location, reports: Iterable[Location]) -> Location | None:
        """The nearest location in the space, if rounding can explain the difference."""
        if at is None or (near := self._inside(at)) not in self.space:
            return None
        size = max([self._size, *(abs(float(x)) for x in numbers_in(reports))])
        return near if self._gap(at, near) <= _SINGLE_PRECISION * size * self.width else None

    def _inside(self, at: Location) -> Location:
        space = self.space
        if (near := space.clamped(at)) in space or not space.has_coordinates:
            return near
        return space.decode(space.project(space.encode([at])))[0]

    def _gap(self, at: Location, near: Location) -> float:
        """No less than their distance in any norm."""
        if self.space.has_coordinates:
            return float(np.ptp(self.space.encode([at, near]), axis=0).sum())
        return abs(float(self.space.distance(at, near)))


def rescaled(chances: list[float]) -> list[float]:
    """So that they sum to 1. Raises BadAnswer unless they nearly do."""
    whole = sum(chances)
    if not abs(whole - 1) < _SUM_TOLERANCE or min(chances) < -_SUM_TOLERANCE:
        raise _bad_probabilities(chances)
    return chances if whole == 1 else [p / whole for p in chances]


def exact_chances(given: list[Any], rounded_inside: bool) -> tuple[list[Any], bool, Fraction]:
    """As exact numbers that sum to 1, whether any was rounded, and how far each may be off."""
    chances = [Fraction(p) if isinstance(p, float | int) else p for p in given]
    if rounded_inside or any(map(_was_rounded, given)):
        chances = [Fraction(max(float(p), 0)) for p in chances]
        whole = sum(chances)
        error = 2 * abs(whole - 1) + Fraction(_SINGLE_PRECISION) * _look_single(chances)
        return [p / whole for p in chances], True, error
    if not enclosure(total(chances) - 1).contains(0) or any(enclosure(p) < 0 for p in chances):
        raise _bad_probabilities(chances)
    return chances, False, Fraction(0)


def _is_inexact(value: Any) -> bool:
    return any(isinstance(x, float | Real) for x in atoms(value))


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
    if (least := min(map(float, chances))) < 0:
        return BadAnswer("negative", f"it returned the negative probability {least:g}")
    whole = total(chances)
    text = in_full(whole) if isinstance(whole, Fraction) else f"{float(whole):.12g}"
    return BadAnswer("sum", f"its probabilities sum to {text}, not to 1")


def has_floats(lottery: Lottery) -> bool:
    """A subclass of Mechanism is trusted to be exact only for as long as it returns no float."""
    numbers = atoms(lottery.outcomes)
    return lottery.sweep is None and any(isinstance(x, float | np.floating) for x in numbers)


def as_rounded(lottery: Lottery, *, discrete: bool = False) -> UserLottery:
    """As floats hold it. The locations of a `discrete` space stay as they are."""
    outcomes = [
        (Fraction(float(p)), facilities if discrete else in_floats(facilities))
        for p, facilities in lottery.outcomes
    ]
    return UserLottery(Lottery(outcomes), not discrete, len(outcomes) > 1)
