"""False-name-proofness: no agent gains by a lie, or by further reports under false names."""

from collections.abc import Iterator

import numpy as np

from misreport.errors import DoesNotApply
from misreport.model.codes import per_number
from misreport.model.generators import Generator
from misreport.model.locations import to_json
from misreport.model.profiles import Deviation
from misreport.model.properties.axiom import Axiom
from misreport.model.properties.cases import Batch, Breach, Case, Inquiry, figure, in_words
from misreport.numeric.compiled import Floats


class FalseNameProof(Axiom):
    """A lie under the agent's own name alone is searched for and judged as it is for `sp`."""

    value = adjective = "false-name-proof"
    weaker = ("sp",)
    tried = "One agent at a time lied, or added up to n + 1 reports under false names."
    form = "one liar at most, and then the reports under its false names"
    second_profile = "reports"
    columns = ("{} if truthful", "{} with false names")
    forbids_lies = takes_densities = has_gains = True
    is_of_one_profile, most_aliases = False, 2

    def require(self, inquiry: Inquiry) -> None:
        if inquiry.facilities(100) != inquiry.facilities(101):
            raise DoesNotApply("False names need a k that does not follow the number of reports.")

    def cases(
        self, profiles: Floats, generator: Generator, sizes: range
    ) -> Iterator[tuple[Floats, Floats]]:
        rng, space, (rows, n) = generator.rng, generator.space, profiles.shape[:2]
        # The attacker's profile may be the reported one, with its last entries for false names.
        if fewer := [size for size in range(n - self.most_aliases, n) if size in sizes]:
            yield profiles[:, : rng.choice(fewer)], profiles
        if n not in sizes:
            return
        every, liar = np.arange(rows), rng.integers(n, size=(rows,))
        count = int(rng.choice([1, 2, rng.integers(1, n + 2)]))
        options = generator.places(profiles, liar[:, None], count + 2)[:, 0]
        options = space.conformed(options, options[:, :1])
        # Its false names repeat the truth, or one lie, or each tell a lie of their own.
        way = per_number(rng.integers(3, size=(rows, 1)), space)
        aliases = np.choose(way, [options[:, :1], options[:, 1:2], options[:, 2:]])
        own = profiles.copy()
        own[every, liar] = options[every, rng.choice([0, 0, 0, 1], rows)]
        yield profiles, np.hstack([own, aliases])

    def is_case(self, deviation: Deviation) -> bool:
        return bool(deviation.aliases) and len(deviation.liars) <= 1

    def screen(self, batch: Batch) -> Floats:
        model, truth, n = batch.model, batch.truth, batch.truth.shape[1]
        lying = model.space.differ(truth, batch.reports[:, :n])
        able = (lying | ~lying.any(axis=1, keepdims=True)) & model.may_report(
            truth, batch.reports[:, :n]
        )
        for alias in batch.reports[:, n:].swapaxes(0, 1):
            said = np.repeat(alias[:, None], n, axis=1)
            able &= ~model.space.differ(said, model.space.conformed(said, truth))
            able &= model.may_report(truth, said)
        before = batch.paid(batch.before)
        return batch.excess(before, np.where(able, batch.paid(batch.after), before))

    def breach(self, case: Case) -> Breach | None:
        lie, can_pose_as = case.deviation, case.model.can_pose_as
        least, most = case.bounds(case.before, -1), case.bounds(case.after, 1)
        for i in lie.liars or range(len(lie.truth)):
            at, said = lie.truth[i], lie.reports[i]
            is_able = all(x == at or can_pose_as(at, x) for x in (said, *lie.aliases))
            if is_able and case.exceeds(least[i], most[i]):
                before, after = case.costs(case.before), case.costs(case.after)
                own = "the truth" if said == at else in_words((said,))
                names = "a false name" if len(lie.aliases) == 1 else "false names"
                return Breach(
                    f"Agent {i} reports {own}, adds {in_words(lie.aliases)} under {names}, "
                    f"and gains {figure(before[i] - after[i])}.",
                    (i,),
                    (before, after),
                    {"false_reports": to_json(lie.aliases)},
                )
        return None
