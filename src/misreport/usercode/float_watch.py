"""Noticing whether a user's code rounds."""

from fractions import Fraction
from typing import Any, Self

from misreport.numeric.reals import Real


class FloatWatch:
    """Notices an exact number being turned into a float.

    A function can round on the inside and still return fractions, as `reports[np.argmin(…)]` does.
    Every such conversion passes through `__float__`, which is replaced while the block runs.
    """

    def __enter__(self) -> Self:
        self.rounded = False
        self._originals: dict[Any, Any] = {kind: kind.__float__ for kind in (Fraction, Real)}
        for kind, original in self._originals.items():
            kind.__float__ = self._noting(original)
        return self

    def _noting(self, original: Any) -> Any:
        def convert(number: Any) -> float:
            self.rounded = True
            return original(number)

        return convert

    def __exit__(self, *error: object) -> None:
        for kind, original in self._originals.items():
            kind.__float__ = original
