"""What Equal Cost needs from a family of equalising laws."""

from abc import ABC, abstractmethod
from fractions import Fraction

from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number
from misreport.spaces.line.sweeps.batch_laws import Atoms, BatchLaw
from misreport.spaces.line.sweeps.exact import Law


class Equalizer(ABC):
    """It gives laws, exactly and in floats. What an agent pays under them is not its business."""

    continuous = False
    """Whether its laws have a density."""
    reach = float("inf")
    """The longest interval that the law is computed for."""
    error = Fraction(0)
    """The most by which the cost that is equalised differs from the cost that was given."""
    usual_atoms = 2
    """About how many atoms a law has in a search. It sizes batches."""

    @abstractmethod
    def law(self, length: Number) -> Law | None:
        """The law of the facility's offset in its interval; None if no facility opens."""

    @abstractmethod
    def batch_law(self, lengths: Floats) -> BatchLaw | Atoms:
        """The same laws in floats. An offset of NaN opens no facility."""

    def notes(self) -> tuple[str, ...]:
        return ()
