"""Keeping a search away from gains that would not count."""

import numpy as np

from misreport.attacks.scoring import NO_CHANGE
from misreport.judge.gains import tiny_gains
from misreport.judge.judge import Judge
from misreport.model.compiled import Flags, Floats
from misreport.model.properties import Property


class Floors:
    """`Judge.floor` in floats, for batches."""

    def __init__(self, judge: Judge):
        self._mechanism, self._scope = judge.mechanism, judge.scope
        self.fixed = float(max(judge.mechanism.allowance(), judge.scope.min_gain))
        """The part that is the same for every profile, which the compiled loops apply."""
        self.are_raised = bool(judge.scope.min_gain or judge.scope.substantial)

    def under(self, truth: Floats, reports: Floats) -> Floats:
        """The gain that must be exceeded, for each row."""
        if not self._scope.substantial:
            return np.full(len(truth), self.fixed)
        cost, space = self._mechanism.cost, self._mechanism.space
        tiny = tiny_gains(cost, space, truth, reports, given=self._scope.truth is not None)
        return np.maximum(tiny, self.fixed)

    def are_cleared(self, truth: Floats, reports: Floats, gains: Floats, lying: Flags) -> Flags:
        """For each row: whether every liar gains enough, or for strong-gsp whether anyone does."""
        if self._scope.property is Property.STRONG_GSP and not self._mechanism.sampler:
            deciding = gains.max(axis=1)
        else:
            deciding = np.where(lying, gains, np.inf).min(axis=1)
        return np.asarray(deciding > self.under(truth, reports))

    def lower(
        self, margins: Floats, truth: Floats, reports: Floats, before: Floats, after: Floats
    ) -> None:
        """Take the floor off each margin, or an optimiser would settle on gains below it."""
        rows = np.flatnonzero(margins > NO_CHANGE)
        owners = rows // (len(after) // len(truth))
        change = np.abs(before[owners] - after[rows]).max(axis=1)
        floor = self.under(truth[owners], reports[rows])
        lowered = np.maximum(margins[rows] - floor / change, NO_CHANGE)
        margins[rows] = np.where(change > floor, lowered, NO_CHANGE)
