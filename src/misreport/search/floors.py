"""Keeping a search away from gains that would not count."""

import numpy as np

from misreport.judge.gains import tiny_gains
from misreport.judge.judge import Judge
from misreport.model.properties import Property
from misreport.numeric.compiled import Flags, Floats
from misreport.search.scoring import NO_CHANGE


class Floors:
    """`Judge.floor` in floats, for batches."""

    def __init__(self, judge: Judge):
        self._mechanism, self._scope = judge.mechanism, judge.scope
        self.fixed = float(max(judge.mechanism.allowance(), judge.scope.min_gain))
        """The part that is the same for every profile, which the compiled loops apply."""
        self.are_raised = bool(judge.scope.min_gain or judge.scope.substantial)
        self.property = judge.scope.property
        """What is searched for. Samples cannot show a tie, so a sampler's liars must gain."""
        if judge.mechanism.sampler and self.property.allows_ties:
            self.property = Property.GSP

    def under(self, truth: Floats, reports: Floats) -> Floats:
        """The gain that must be exceeded, for each row."""
        if not self._scope.substantial:
            return np.full(len(truth), self.fixed)
        cost, space = self._mechanism.cost, self._mechanism.space
        tiny = tiny_gains(cost, space, truth, reports, given=self._scope.truth is not None)
        return np.maximum(tiny * self._mechanism.cost_scale, self.fixed)

    def are_cleared(self, truth: Floats, reports: Floats, gains: Floats, lying: Flags) -> Flags:
        """For each row: whether every liar gains enough, or where liars may tie, anyone."""
        deciding = self.property.deciding_gains(gains, lying | self.property.allows_ties)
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
