"""The median with evenly spaced phantoms (Freeman and others; Aziz, Lam, Lee and Walsh)."""

from fractions import Fraction

import numpy as np

from misreport.mechanisms.base import LineMechanism
from misreport.model.lotteries import Lottery
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats


class UniformPhantom(LineMechanism):
    name = "uniform-phantom"
    rule = "The median of the reports and the n − 1 points that cut the interval into equal parts"
    applies = "k = 1; an interval"
    holds = "gsp for any cost; unanimous and Pareto"
    spaces = ("interval",)
    only_k = 1
    anonymous = True

    def lottery(self, reports: Profile) -> Lottery:
        """The furthest point x such that a share x of the agents is there or beyond."""
        sites, beyond, options = reports.merged(), reports.n, []
        for at, count in zip(sites, sites.counts):
            options.append(min(at, self.space.lo + self.space.length * Fraction(beyond, reports.n)))
            beyond -= count
        return Lottery.certain([max(options)])

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        order = np.argsort(-reports, axis=1)
        sizes = np.ones(reports.shape) if counts is None else np.take_along_axis(counts, order, 1)
        beyond = sizes.cumsum(axis=1)
        phantoms = self.space.batch_along(float(self.space.length) * (beyond / beyond[:, -1:]))
        options = np.minimum(np.take_along_axis(reports, order, axis=1), phantoms)
        return Outcomes.certain(options.max(axis=1, keepdims=True))

    def claim(self) -> Property:
        return Property.GSP
