"""Comparing every deviation of a coalition at once, on the ranks of the lotteries."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from misreport.numeric.compiled import Ints
from misreport.proof.enumeration.families import Coalition, Family
from misreport.proof.enumeration.tabulating import ABSENT

_CELLS = 2**21
"""About the most entries of an array in one step."""
_STEP_NANOSECONDS = 3e5


class Step(NamedTuple):
    """Some of a coalition's blocks, and some of the true profiles in each."""

    coalition: Coalition
    blocks: range
    truths: range


@dataclass(frozen=True)
class Table:
    """All that the comparisons need to know.

    Attributes:
        lotteries: For each profile of the family, the number of its lottery.
        payers: For agent i at location x, the row of the three arrays that says what it pays.
        rank, gain, tie: As `Ranker.ranks` gives them, with a row for each payer.
    """

    family: Family
    lotteries: Ints
    payers: Ints
    rank: Ints
    gain: Ints
    tie: Ints

    def suspects(self, step: Step, allows_ties: bool) -> Iterator[tuple[Ints, Ints]]:
        """Each true and reported profile that may be a violation, the clearest first."""
        rows = self.family.blocks(step.coalition, step.blocks.start, step.blocks.stop)
        reached = self.lotteries[self.family.numbers(rows)]
        truths = slice(step.truths.start, step.truths.stop)
        # The axes are the true profile in its block, the block, and the lottery after the lie.
        before, after = reached[:, truths].T, _distinct(reached)
        found = (before != ABSENT)[:, :, None] & (after != ABSENT)
        someone_gains = np.zeros_like(found)
        payers = [self.payers[i, rows[0, truths, i]] for i in step.coalition]
        for payer in payers:
            few, which = np.unique(payer, return_inverse=True)
            rank = self.rank[few[:, None, None], after][which]
            own, gain, tie = (
                x[payer[:, None], before, None] for x in (self.rank, self.gain, self.tie)
            )
            gains = (rank < gain) & (rank != own)
            someone_gains |= gains
            found &= rank < tie if allows_ties else gains
        truth, block, option = np.nonzero(found & someone_gains)
        old, new = before[truth, block], after[block, option]
        drops = [self.rank[payer[truth], old] - self.rank[payer[truth], new] for payer in payers]
        for j in np.argsort(-np.sum(drops, axis=0), kind="stable"):
            for reports in rows[block[j], reached[block[j]] == new[j]]:
                yield rows[block[j], step.truths[truth[j]]], reports


def steps(family: Family, coalition: Coalition, lotteries: int) -> Iterator[Step]:
    blocks, width, truths = family.shape(len(coalition))
    options = min(width, lotteries)
    tall = max(1, _CELLS // (truths * options + width * family.n))
    wide = max(1, _CELLS // options)
    for block in range(0, blocks, tall):
        for truth in range(0, truths, wide):
            yield Step(
                coalition, range(blocks)[block : block + tall], range(truths)[truth : truth + wide]
            )


def effort(family: Family, step: Step, lotteries: int) -> float:
    """Roughly the nanoseconds that the step takes."""
    members = len(step.coalition)
    width = family.shape(members)[1]
    comparing = len(step.truths) * members * (40 + 2 * min(width, lotteries))
    return _STEP_NANOSECONDS + len(step.blocks) * (comparing + 20 * width * family.n)


def _distinct(numbers: Ints) -> Ints:
    """The distinct numbers of each row, padded with `ABSENT`."""
    ordered = np.sort(numbers)
    ordered[:, 1:][ordered[:, 1:] == ordered[:, :-1]] = ABSENT
    most = max(1, int((ordered != ABSENT).sum(axis=1).max()))
    return np.sort(ordered)[:, -most:]
