"""A campaign's test of a claim that is not about manipulation."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from misreport.errors import DoesNotApply, unknown
from misreport.execution.tasks import Result, TaskContext
from misreport.experiments.check.claims import CLAIMS
from misreport.experiments.job import Inputs, Job, Steps, one
from misreport.experiments.options import Options
from misreport.results.check import Check
from misreport.results.findings import Finding

_DEFAULT_BUDGET = 200


class ClaimCheck(Job):
    verb = "check"
    makes = Check

    def __init__(self, options: Options, base: Path = Path(), inputs: Inputs | None = None):
        super().__init__(options, base, inputs)
        if options.claim not in CLAIMS:
            raise unknown("claim", options.claim or "", CLAIMS)
        self.budget = options.budget or _DEFAULT_BUDGET

    def steps(self) -> Steps[Finding]:
        claim, result = self.options.claim, {}
        if (yield from self.settle(claim)):
            arguments = {"claim": claim, "budget": self.budget, "seed": self.seed()}
            task = self.task(check, str(self.budget), arguments=arguments, limited=False)
            result = yield from one(task)
        self.note_failure(result)
        self.evaluations = result.get("evaluations", 0)
        verdict = "survived" if self.evaluations > result.get("undecided", 0) else "inconclusive"
        return self.finding(
            "refuted" if result.get("counterexample") else verdict,
            **Check.read_details(result | {"claim": claim, "seed": self.options.seed}),
            problem=replace(self.problem, property=None),
            command="",
        )


def check(context: TaskContext, claim: str, budget: int, seed: int) -> Result:
    if context.mechanism.sampler:
        raise DoesNotApply("A claim is checked on exact lotteries, and this function is a sampler.")
    rng = np.random.default_rng(seed)
    return asdict(CLAIMS[claim](context.mechanism, context.scope.sizes, rng, budget))
