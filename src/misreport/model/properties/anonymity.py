"""Anonymity: the order of the reports does not change the distribution of the outcome."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from misreport.model.generators import Generator
from misreport.model.locations import Location, shown, to_json
from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.profiles import Deviation
from misreport.model.properties.axiom import Axiom
from misreport.model.properties.cases import NOISE, Batch, Breach, Case, as_stored, figure, in_words
from misreport.model.properties.likeness import are_alike, fingerprints, leaves
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number, sign, total


class Anonymous(Axiom):
    value = adjective = "anonymous"
    tried = "Each profile was compared with a reordering of it."
    form = "reports that are the truth in another order"
    second_profile = "reordered"
    columns = ("{}", "its {} when reordered")
    takes_densities, is_of_one_profile = True, False

    def cases(
        self, profiles: Floats, generator: Generator, sizes: range
    ) -> Iterator[tuple[Floats, Floats]]:
        rng, (rows, n) = generator.rng, profiles.shape[:2]
        order, every = rng.random((rows, n)).argsort(axis=1), np.arange(rows)[:, None]
        # In half of the rows only two agents trade places, which is the easier witness to read.
        swap, pair = np.tile(np.arange(n), (rows, 1)), order[:, :2]
        swap[every, pair] = pair[:, ::-1]
        reordered = profiles[every, np.where(rng.random((rows, 1)) < 0.5, swap, order)]
        moved = generator.space.differ(profiles, reordered).any(axis=1)
        yield profiles[moved], reordered[moved]

    def is_case(self, deviation: Deviation) -> bool:
        return bool(deviation.liars) and Counter(deviation.truth) == Counter(deviation.reports)

    def screen(self, batch: Batch) -> Floats:
        if _goes_by_costs(batch.model):
            paid = batch.paid(batch.before), batch.paid(batch.after, batch.reports)
            first, second = map(_by_agent, paid, (batch.truth, batch.reports))
            return np.maximum(batch.excess(first, second), batch.excess(second, first))
        first, second = fingerprints(batch.truth, batch.rng, batch.before, batch.after)
        return np.abs(first - second).max(axis=1) - 64 * NOISE

    def breach(self, case: Case) -> Breach | None:
        reports, model = case.deviation.reports, case.inquiry.model
        if case.before.sweep or case.after.sweep:
            return _by_costs(case)
        found = _by_outcomes(case)
        if not _goes_by_costs(model):
            return found
        # An outcome too short to say who is served where is the same for all, whatever they pay.
        is_short = all(len(leaves(outcome)) < len(reports) for _, outcome in case.before.outcomes)
        return None if is_short and not found else _by_costs(case)


def _goes_by_costs(model: Model) -> bool:
    """Whether an outcome may name agents, so that it has to be reordered with them."""
    return model.facility_space is None and not model.preferences.impersonal


def _by_agent(paid: Floats, profiles: Floats) -> Floats:
    """The costs in an order that depends only on who the agents are."""
    codes = profiles.reshape(*paid.shape, -1).transpose(2, 0, 1)
    return np.take_along_axis(paid, np.lexsort((paid, *codes)), axis=1)


def _by_outcomes(case: Case) -> Breach | None:
    """An outcome that is likelier in one order than all that are near it are in the other."""
    space = case.inquiry.model.facility_space
    for turned, (one, other) in enumerate([(case.before, case.after), (case.after, case.before)]):
        for outcome in dict.fromkeys(at for _, at in one.outcomes):
            same = [p for p, at in one.outcomes if are_alike(space, outcome, at, 0)]
            near = [p for p, at in other.outcomes if are_alike(space, outcome, at, 2 * case.error)]
            if sign(total(same) - total(near) - case.doubt * (len(same) + len(near))) > 0:
                first, second = (figure(total(each)) for each in (same, near)[:: 1 - 2 * turned])
                return _breach(
                    case,
                    f"The outcome {in_words(outcome)} has probability {first}",
                    f"probability {second}",
                    {"outcome": to_json(as_stored(outcome)), "probabilities": [first, second]},
                )
    return None


def _by_costs(case: Case) -> Breach | None:
    """Agents who are alike cannot be told apart, so only their total counts."""
    lie = case.deviation

    def totals(lottery: Lottery, agents: tuple[Location, ...], way: int) -> dict[Location, Number]:
        paid = defaultdict(list)
        bounds = case.bounds(lottery, way, agents) if way else None
        for at, cost in zip(agents, bounds or case.inquiry.model.expected_costs(agents, lottery)):
            paid[at].append(cost)
        return {at: total(costs) for at, costs in paid.items()}

    for way in (1, -1):
        first, second = totals(case.before, lie.truth, -way), totals(case.after, lie.reports, way)
        if at := [at for at in first if way * sign(first[at] - second[at]) > 0][:1]:
            paid = totals(case.before, lie.truth, 0), totals(case.after, lie.reports, 0)
            sense, word = (-1, "utility") if case.model.in_utilities else (1, "cost")
            one, other = (figure(sense * each[at[0]]) for each in paid)
            whose = f"The {word} of the agent"
            whose = whose if lie.truth.count(at[0]) == 1 else f"The total {word} of the agents"
            return _breach(case, f"{whose} {shown(at[0])} is {one}", other, {"agent": to_json(*at)})
    return None


def _breach(case: Case, claim: str, instead: str, detail: dict[str, object]) -> Breach:
    lie = case.deviation
    places: dict[Location, list[int]] = defaultdict(list)
    for place, at in enumerate(lie.reports):
        places[at].append(place)
    paid = case.inquiry.model.expected_costs(lie.reports, case.after)
    order = f"the order {in_words(lie.reports)}" if len(paid) <= 12 else "another order"
    return Breach(
        f"{claim}, but {instead} if the same reports come in {order}.",
        lie.liars,
        (case.costs(case.before), [paid[places[at].pop(0)] for at in lie.truth]),
        detail,
    )
