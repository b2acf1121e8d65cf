"""A claim of Equal Cost: what an agent pays increases with the length ℓ of the shortest cover."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from misreport.model.costs import LINEAR
from misreport.model.generators import Generator
from misreport.model.locations import shown
from misreport.model.objectives import Objective
from misreport.model.profiles import Deviation, Profile
from misreport.model.properties.axiom import Axiom
from misreport.model.properties.cases import Batch, Breach, Case, Inquiry, figure
from misreport.model.properties.equal_costs import compare
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import settled
from misreport.numeric.reals import Real, Undecided


class IncreasingCost(Axiom):
    """A case is two profiles. In place of reports stands the one with the shorter cover."""

    value, adjective = "increasing-cost", "dearer for a longer cover"
    tried = "Each profile was compared with a smaller copy of it."
    form = "two different profiles of one length"
    second_profile = "in the other profile"
    columns = ("{}", "{} there")
    takes_densities, is_of_one_profile, work = True, False, 6

    def require(self, inquiry: Inquiry) -> None:
        inquiry.model.require_nearest("How a cost depends on the cover")

    def cases(
        self, profiles: Floats, generator: Generator, sizes: range
    ) -> Iterator[tuple[Floats, Floats]]:
        shares = 2.0 ** -generator.rng.integers(1, 12, size=(len(profiles), 1))
        yield profiles, generator.space.between(profiles, profiles[:, :1], shares)

    def is_case(self, deviation: Deviation) -> bool:
        return bool(deviation.liars) and not deviation.aliases

    def screen(self, batch: Batch) -> Floats:
        longer, shorter = batch.paid(batch.before), batch.paid(batch.after, batch.reports)
        return batch.excess(shorter, longer.min(axis=1, keepdims=True))

    def breach(self, case: Case) -> Breach | None:
        lie, model = case.deviation, case.model
        longer, shorter = (_cover(case.inquiry, profile) for profile in lie.profiles)
        if compare(longer, shorter) <= 0:
            return None
        most, least = case.bounds(case.before, 1), case.bounds(case.after, -1, lie.reports)
        agents = range(len(most))
        far, near = min(agents, key=lambda i: float(most[i])), np.argmax(list(map(float, least)))
        fall = least[near] - most[far]
        is_strict = model.cost.increasing and not (case.floor or case.error or case.doubt)
        is_tied = is_strict and not isinstance(fall, Real) and fall == 0
        if not (is_tied or compare(least[near], most[far] + case.floor) > 0):
            return None
        costs = case.costs(case.before), model.expected_costs(lie.reports, case.after)
        both = (lie.reports, shorter, int(near), costs[1]), (lie.truth, longer, far, costs[0])
        return Breach(
            " ".join(
                f"At {shown(at)}, ℓ is {figure(length)} and agent {i} pays {figure(paid[i])}."
                for at, length, i, paid in both
            ),
            (far,),
            costs,
            {
                "lengths": [str(settled(length)) for _, length, _, _ in both],
                "agents": [i for _, _, i, _ in both],
                "costs": [str(settled(paid[i])) for _, _, i, paid in both],
            },
        )


def _cover(inquiry: Inquiry, profile: Profile) -> Fraction:
    """The least largest distance to a facility is half the length of the shortest cover."""
    k = inquiry.facilities(profile.n)
    radius = inquiry.model.space.optimum(Objective.MAX, profile, k, LINEAR)
    if not radius.exact:
        raise Undecided
    return 2 * radius.value
