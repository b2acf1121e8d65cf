"""The profiles of a lattice: a few movers take each of their options, and the other agents stay."""

from functools import cache
from itertools import product

import numpy as np

from misreport.model.model import Model
from misreport.model.space import Space
from misreport.numeric.compiled import Flags, Floats, Ints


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


def conformed_lattice(space: Space, base: Floats, options: Floats) -> tuple[Floats, Floats]:
    """With a mover's options differing only in what is private, and one copy of the given data."""
    base = space.conformed(base)
    firsts = space.conformed(np.hstack([base[:, :1], options[:, :, 0]]))[:, 1:]
    return base, space.conformed(options, firsts[:, :, None])


def possible_lies(model: Model, options: Floats) -> Flags:
    """By group, then by the true option and the reported one of a mover. Empty if all are."""
    if not model.is_restricted:
        return np.zeros((0, 0, 0), bool)
    groups, movers, choices = options.shape[:3]
    return model.may_swap(options.reshape(-1, *options.shape[2:])).reshape(
        groups, movers * choices, choices
    )
