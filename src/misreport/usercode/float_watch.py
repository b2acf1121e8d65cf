"""Noticing whether a user's code rounds."""

import math
from fractions import Fraction
from typing import Any, Self

from misreport.numeric.reals import Real


class FloatWatch:
    """Notices an exact number being turned into a float.

    A function can round on the inside and still return fractions, as `reports[np.argmin(…)]` does.
    Every such conversion passes through `__float__`, which is replaced while the block runs.
    """

    def __init__(self, towards: float | None = None):
        """With `towards`, a number that no float holds moves towards inf or −inf; 0 leaves it."""
        self._towards = towards
        self.rounded = False
        self._converted: list[tuple[Any, float]] = []

    @property
    def lossy(self) -> bool:
        """Whether some conversion changed its number. Only a watch with `towards` knows.

        It is found out afterwards, since comparing would raise the processor's inexact flag.
        """
        return not all(_is_held(*pair) for pair in self._converted)

    def __enter__(self) -> Self:
        self._originals: dict[Any, Any] = {kind: kind.__float__ for kind in (Fraction, Real)}
        for kind, original in self._originals.items():
            kind.__float__ = self._noting(original)
        return self

    def _noting(self, original: Any) -> Any:
        def convert(number: Any) -> float:
            self.rounded = True
            held = original(number)
            if self._towards is not None:
                self._converted.append((number, held))
            if self._towards and not _is_held(number, held):
                return math.nextafter(held, self._towards)
            return held

        return convert

    def __exit__(self, *error: object) -> None:
        for kind, original in self._originals.items():
            kind.__float__ = original


def _is_held(number: Any, held: float) -> bool:
    return type(number) is Fraction and number == held
