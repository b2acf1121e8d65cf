"""Two claims of Equal Cost: all agents pay the same, and no more than the optimal max cost."""

import numpy as np
from flint import ctx

from misreport.model.locations import shown
from misreport.model.objectives import Objective
from misreport.model.properties.axiom import Axiom
from misreport.model.properties.cases import Batch, Breach, Case, Inquiry, figure
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import settled
from misreport.numeric.reals import Number, Real, Undecided, ball, sign

_PRECISION = 160
_AGREEMENT = 2.0**-40
"""Irrational costs that cannot be told apart, and agree to this share, bear a claim out."""


class EqualCosts(Axiom):
    value, adjective = "equal-costs", "equally costly for all agents"
    tried = "The agents' expected costs were compared on each profile."
    takes_densities = has_gains = True

    def screen(self, batch: Batch) -> Floats:
        paid = batch.paid(batch.before)
        return batch.excess(paid, paid.min(axis=1, keepdims=True))

    def breach(self, case: Case) -> Breach | None:
        least, most = (case.bounds(case.before, way) for way in (-1, 1))
        for dear, cheap in (pair for i in range(1, len(least)) for pair in ((0, i), (i, 0))):
            if compare(least[dear], most[cheap] + case.floor) > 0:
                costs = case.costs(case.before)
                sense, verb = (-1, "gets") if case.model.in_utilities else (1, "pays")
                one, other = (f"agent {i} {verb} {figure(sense * costs[i])}" for i in (dear, cheap))
                return Breach(
                    f"At {shown(case.truth)}, {one} and {other}.", (dear, cheap), (costs,)
                )
        return None


class WithinOptimalMax(Axiom):
    value, adjective = "within-optimal-max", "within the optimal max cost"
    tried = "Each agent's expected cost was compared with the optimal max cost."
    takes_densities = has_gains = True
    work = 6

    def require(self, inquiry: Inquiry) -> None:
        inquiry.model.require_nearest("The optimal max cost")

    def screen(self, batch: Batch) -> Floats:
        k = batch.inquiry.facilities(batch.truth.shape[1])
        best = Objective.MAX.batch_optima(batch.model, batch.truth, k)
        return batch.excess(batch.paid(batch.before), np.asarray(best)[:, None])

    def breach(self, case: Case) -> Breach | None:
        profile = case.deviation.true_profile
        best = Objective.MAX.optimum(case.model, profile, case.inquiry.facilities(profile.n)).value
        for agent, least in enumerate(case.bounds(case.before, -1)):
            if compare(least, best + case.floor) > 0:
                costs = case.costs(case.before)
                return Breach(
                    f"At {shown(case.truth)}, agent {agent} pays {figure(costs[agent])} "
                    f"and the optimal max cost is {figure(best)}.",
                    (agent,),
                    (costs,),
                    {"optimal_max_cost": str(settled(best))},
                )
        return None


def compare(first: Number, second: Number) -> int:
    """1 or −1 for certain, and 0 for a tie or close agreement. Raises Undecided otherwise."""
    difference = first - second
    if not isinstance(difference, Real):
        return sign(difference)
    with ctx.workprec(_PRECISION):
        enclosed = ball(difference)
        if enclosed > 0 or enclosed < 0:
            return 1 if enclosed > 0 else -1
        if abs(enclosed) < abs(ball(first)) * _AGREEMENT:
            return 0
    raise Undecided
