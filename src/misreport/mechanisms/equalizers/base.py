"""What Equal Cost needs from a family of equalising laws."""

from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np

from misreport.model.compiled import Floats, Ints
from misreport.model.laws import Law
from misreport.model.reals import Number

BatchLaw = tuple[Ints, Floats, Floats]
"""For each atom: its row, its probability and its offset."""

QUANTILES = (np.arange(128) + 0.5) / 128
"""Where no closed form applies, a kernel stands these shares in for a density."""


class Equalizer(ABC):
    closed_form = True
    """Whether `batch_costs` is available."""
    continuous = False
    reach = float("inf")
    """The longest interval that the law is computed for."""
    error = Fraction(0)
    """The most by which the cost that is equalised differs from the cost that was given."""

    @abstractmethod
    def law(self, length: Number) -> Law | None:
        """The law of the facility's offset in its interval; None if no facility opens."""

    @abstractmethod
    def batch_law(self, lengths: Floats) -> BatchLaw: ...

    def batch_costs(self, lengths: Floats, gaps: Floats) -> Floats:
        """E c(gap + X): what a point pays that lies `gap` outside its interval.

        A point inside is given the cost of an end. That is the identity which defines the law, and
        it is checked against the definition by the tests and by every audit.
        """
        raise NotImplementedError

    def tolerance(self, closed_form: bool) -> float:
        return 2e-3 if self.continuous and not closed_form else 2.0**-45

    def effort(self, closed_form: bool) -> float:
        """Nanoseconds for each point."""
        return 15 if closed_form else 1500

    def notes(self) -> tuple[str, ...]:
        return ()


def regular(probabilities: Floats, offsets: Floats) -> BatchLaw:
    """From a table with the same number of atoms in every row."""
    owners = np.repeat(np.arange(len(offsets)), offsets.shape[1])
    return owners, np.broadcast_to(probabilities, offsets.shape).flatten(), offsets.ravel()
