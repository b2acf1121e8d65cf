"""For whom the lotteries must be priced, and on which profiles their outcomes can be had again."""

from collections.abc import Sequence

import numpy as np

from misreport.numeric.compiled import Ints
from misreport.proof.enumeration.families import Around, Family
from misreport.proof.enumeration.tabulating import ABSENT, Written

Payer = tuple[int, Sequence[int]]
"""An agent's number, and its location alone or, if its cost needs that, the whole true profile."""


def payers_of(
    family: Family, lotteries: Ints, impersonal: bool, separable: bool
) -> tuple[Ints, list[Payer]]:
    """`Table.payers`, and the payers that it numbers. One that the model rules out is left out."""
    size = 1 if isinstance(family, Around) else family.size
    true = np.flatnonzero(lotteries[:size] != ABSENT)
    if not separable:
        rows, payers = family.rows(0, size)[true], np.zeros((family.n, size), np.int64)
        payers[:, true] = np.arange(family.n * len(true)).reshape(family.n, -1)
        return payers, [(i, row) for i in range(family.n) for row in rows]
    places: Sequence[Sequence[int]] = [range(family.m)] * family.n
    if len(true) < family.size and not family.symmetric:
        places = [np.unique(column).tolist() for column in family.rows(0, size)[true].T]
    known: dict[Payer, int] = {}
    payers = np.zeros((family.n, family.m), np.int64)
    for i, own in enumerate(places):
        for at in own:
            payers[i, at] = known.setdefault((0 if impersonal else i, (at,)), len(known))
    return payers, list(known)


def examples(family: Family, numbers: Ints, lotteries: Sequence[Written]) -> Ints:
    """Profiles whose lotteries hold, between them, every outcome of these."""
    if not lotteries:
        return family.rows(0, 1)[:0]
    first = dict(zip(*(each.tolist() for each in np.unique(numbers, return_index=True))))
    needed = {at: first[j] for j, lottery in enumerate(lotteries) for at, _ in lottery}
    return np.concatenate([family.rows(at, at + 1) for at in sorted(set(needed.values()))])
