"""The profiles of a lattice: a few movers take each of their options, and the other agents stay."""

from functools import cache
from itertools import product

import numpy as np

from misreport.numeric.compiled import Floats, Ints


@cache
def picks(movers: int, choices: int) -> Ints:
    """For each profile of a lattice, the option that each mover takes."""
    return np.array(list(product(range(choices), repeat=movers)), np.int64)


def lattice_profiles(base: Floats, movers: Ints, options: Floats) -> Floats:
    """From the arguments of `Search.cross`, every profile of every group: (groups, M, n, …)."""
    taken = picks(*options.shape[1:3])
    reports = np.repeat(base[:, None], len(taken), axis=1)
    for j, pick in enumerate(taken.T):
        reports[np.arange(len(base)), :, movers[:, j]] = options[:, j, pick]
    return reports
