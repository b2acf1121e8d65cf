"""The laws of a facility's offset in a whole batch of intervals, in floats."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.numeric.compiled import Floats, Ints
from misreport.spaces.line.sweeps.densities import Beta

QUANTILES = (np.arange(128) + 0.5) / 128
"""Where a density has to be listed as atoms, it is listed at these shares of its mass."""
LISTING_ERROR = 2e-3
"""The relative error that this leaves in an expected cost."""

Atoms = tuple[Ints, Floats, Floats]
"""For each atom: its row, its probability and its offset."""


@dataclass(frozen=True)
class BatchLaw:
    """Row i is a law on [0, lengths[i]]: atoms plus densities. It unpacks as atoms alone."""

    lengths: Floats
    atoms: Atoms
    densities: Mapping[Fraction, Floats] = field(default_factory=dict)
    """For a shape b, the mass in each row that is spread as Beta(b, b). Shape 1 is uniform."""

    def __iter__(self) -> Iterator[Any]:
        parts = [self.atoms]
        for shape, masses in self.densities.items():
            shares = Beta(Fraction(1), Fraction(1), shape).quantiles(QUANTILES)
            parts.append(regular(masses[:, None] / len(shares), np.outer(self.lengths, shares)))
        return map(np.concatenate, zip(*parts))


def regular(probabilities: Floats, offsets: Floats) -> Atoms:
    """From a table with the same number of atoms in every row."""
    owners = np.repeat(np.arange(len(offsets)), offsets.shape[1])
    return owners, np.broadcast_to(probabilities, offsets.shape).flatten(), offsets.ravel()


def at_ends(probabilities: Floats | float, lengths: Floats) -> Atoms:
    """An atom of this probability at each end of each interval."""
    rows = np.arange(len(lengths))
    each = np.broadcast_to(probabilities, lengths.shape)
    return np.append(rows, rows), np.append(each, each), np.append(np.zeros(len(rows)), lengths)


NO_ATOMS: Atoms = (np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
