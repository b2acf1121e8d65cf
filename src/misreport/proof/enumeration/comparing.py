"""Comparing every deviation of a coalition at once, on the ranks of the lotteries."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from misreport.numeric.compiled import Flags, Ints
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
            If that depends on the others, x is the number of the whole true profile.
        rank, gain, tie: As `Ranker.ranks` gives them, with a row for each payer.
        may_report: For an agent at x, the row `may_report[x]` says which locations it can report.
            None if it can report all.
    """

    family: Family
    lotteries: Ints
    payers: Ints
    rank: Ints
    gain: Ints
    tie: Ints
    is_separable: bool = True
    may_report: Flags | None = None

    @property
    def options(self) -> float:
        """The most lies of a coalition that are compared: one for each lottery, if all can be."""
        return self.rank.shape[1] if self.may_report is None else math.inf

    def suspects(self, step: Step, allows_ties: bool) -> Iterator[tuple[Ints, Ints]]:
        """Each true and reported profile that may be a violation, the clearest first."""
        rows = self.family.blocks(step.coalition, step.blocks.start, step.blocks.stop)
        numbers = self.family.numbers(rows)
        reached = self.lotteries[numbers]
        truths = slice(step.truths.start, step.truths.stop)
        # The axes are the true profile in its block, the block, and the lottery after the lie.
        before, after = (
            reached[:, truths].T,
            _distinct(reached) if self.may_report is None else reached,
        )
        found = (before != ABSENT)[:, :, None] & (after != ABSENT)
        someone_gains = np.zeros_like(found)
        payers = []
        for i in step.coalition:
            at = rows[0, truths, i]
            if self.may_report is not None:
                found &= self.may_report[at[:, None, None], rows[0, :, i]]
            if self.is_separable:
                payer = self.payers[i, at, None]
                few, which = np.unique(payer[:, 0], return_inverse=True)
                rank = self.rank[few[:, None, None], after][which]
            else:
                payer = self.payers[i, numbers[:, truths].T]
                rank = self.rank[payer[:, :, None], after]
            payers.append(np.broadcast_to(payer, before.shape))
            own, gain, tie = (x[payer, before, None] for x in (self.rank, self.gain, self.tie))
            gains = (rank < gain) & (rank != own)
            someone_gains |= gains
            found &= rank < tie if allows_ties else gains
        truth, block, option = np.nonzero(found & someone_gains)
        old, new = before[truth, block], after[block, option]
        drops = [self.rank[x[truth, block], old] - self.rank[x[truth, block], new] for x in payers]
        for j in np.argsort(-np.sum(drops, axis=0), kind="stable"):
            lies = reached[block[j]] == new[j] if self.may_report is None else [option[j]]
            for reports in rows[block[j], lies]:
                yield rows[block[j], step.truths[truth[j]]], reports


def steps(family: Family, coalition: Coalition, most_options: float) -> Iterator[Step]:
    blocks, width, truths = family.shape(len(coalition))
    options = int(min(width, most_options))
    tall = max(1, _CELLS // (truths * options + width * family.n))
    wide = max(1, _CELLS // options)
    for block in range(0, blocks, tall):
        for truth in range(0, truths, wide):
            yield Step(
                coalition, range(blocks)[block : block + tall], range(truths)[truth : truth + wide]
            )


def effort(family: Family, step: Step, most_options: float) -> float:
    """Roughly the nanoseconds that the step takes."""
    members = len(step.coalition)
    width = family.shape(members)[1]
    comparing = len(step.truths) * members * (40 + 2 * min(width, most_options))
    return _STEP_NANOSECONDS + len(step.blocks) * (comparing + 20 * width * family.n)


def _distinct(numbers: Ints) -> Ints:
    """The distinct numbers of each row, padded with `ABSENT`."""
    ordered = np.sort(numbers)
    ordered[:, 1:][ordered[:, 1:] == ordered[:, :-1]] = ABSENT
    most = max(1, int((ordered != ABSENT).sum(axis=1).max()))
    return np.sort(ordered)[:, -most:]
