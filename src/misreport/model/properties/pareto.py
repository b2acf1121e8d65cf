"""Ex post Pareto efficiency: no outcome that can be drawn is beaten by another feasible one."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import ClassVar

from misreport.errors import BadModel
from misreport.model.locations import to_json
from misreport.model.lotteries import Lottery, Placement
from misreport.model.properties.axiom import Axiom
from misreport.model.properties.cases import (
    Batch,
    Breach,
    Case,
    Inquiry,
    as_stored,
    in_words,
    nudges,
)
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Undecided, sign


class Pareto(Axiom):
    value, adjective = "pareto", "Pareto efficient"
    weaker: ClassVar[tuple[str, ...]] = ("unanimous",)
    tried = "Each outcome that could be drawn was compared with a sample of the feasible ones."
    columns = ("{}", "{} of the better outcome")
    is_ex_post = has_gains = True
    work = 40
    by_all: ClassVar[bool] = False
    """Whether every agent must prefer the other outcome."""

    def require(self, inquiry: Inquiry) -> None:
        inquiry.require_rivals()

    def screen(self, batch: Batch) -> Floats:
        return batch.inquiry.dominance(batch, by_all=self.by_all)

    def breach(self, case: Case) -> Breach | None:
        is_undecided = False
        for outcome in case.possible():
            for rival in case.inquiry.rivals(case.truth, outcome):
                try:
                    if winners := self._winners(case, outcome, rival):
                        return self._breach(case, outcome, rival, winners)
                except Undecided:
                    is_undecided = True
        if is_undecided:
            raise Undecided
        return None

    def _winners(self, case: Case, outcome: Placement, rival: Placement) -> tuple[int, ...]:
        """Those who gain, if nobody loses."""
        least = replace(case, doubt=Fraction(0)).bounds(Lottery.certain(outcome), -1)
        others, winners = case.costs(Lottery.certain(rival)), list[int]()
        for i, pair in enumerate(zip(least, others)):
            with suppress(Undecided):
                winners += [i] * case.exceeds(*pair)
        rest = [i for i in range(len(least)) if i not in winners]
        if not winners or (rest and self.by_all):
            return ()
        # A facility that the two outcomes share has the same error in both, so a tie can be shown.
        for nudge in nudges([outcome], case.error) if rest else ():
            try:
                own, other = (case.costs(Lottery.certain(nudge(at))) for at in (outcome, rival))
            except BadModel:  # The move has left the outcomes that the cost is defined for.
                raise Undecided from None
            if any(sign(own[i] - other[i]) < 0 for i in rest):
                return ()
        return tuple(winners)

    def _breach(
        self, case: Case, outcome: Placement, rival: Placement, winners: tuple[int, ...]
    ) -> Breach:
        who = f"agent{'s' * (len(winners) > 1)} {', '.join(map(str, winners[:12]))}"
        who += ", …" * (len(winners) > 12) + " and worse for none"
        verb = "is" if len(list(case.possible())) == 1 else "can be"
        return Breach(
            f"The outcome {verb} {in_words(outcome)}, but {in_words(rival)} is better for "
            f"{'every agent' if len(winners) == len(case.truth) else who}.",
            winners,
            tuple(case.costs(Lottery.certain(at)) for at in (outcome, rival)),
            {"outcome": to_json(as_stored(outcome)), "better": to_json(as_stored(rival))},
        )
