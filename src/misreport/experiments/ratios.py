"""The search for a mechanism's worst approximation ratio."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from misreport.attacks.search import Search
from misreport.attacks.sizing import plain_sizes
from misreport.attacks.worst_ratio import worst_profiles
from misreport.errors import DoesNotApply
from misreport.experiments.accusing import explain_failure, patience
from misreport.experiments.jobs import Inputs, Job, Steps, one
from misreport.experiments.options import EFFORT, SETTING, Options, number
from misreport.experiments.rounds import allotments
from misreport.experiments.tasks import Bench, Result, Task
from misreport.judge.judge import Judge
from misreport.judge.objectives import approximation
from misreport.judge.problem import Problem
from misreport.judge.shrink import shrink
from misreport.judge.witness import Evidence
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.users.adapter import SEARCH_SAMPLES, OutOfTime
from misreport.mechanisms.users.failures import Failed, Failure
from misreport.model.clusters import needs_search
from misreport.model.numerals import intended, settled
from misreport.model.optima import Objective, most_sites
from misreport.model.profiles import Deviation, Profile
from misreport.model.reals import Undecided
from misreport.results.findings import Finding
from misreport.results.folder import digest
from misreport.results.ratio import Ratio, as_float

_DEFAULT_NANOSECONDS = 3e9
_KEPT_WHILE_SHRINKING = 1 - 1e-4


class RatioSearch(Job):
    verb = "ratio"
    keys = (*SETTING, "n", "objective", "bound", *EFFORT)
    campaign_keys = ("reaches",)
    makes = Ratio

    def __init__(self, options: Options, base: Path = Path(), inputs: Inputs | None = None):
        super().__init__(options, base, inputs)
        self.objective = Objective.parse(options.objective)
        self.bound, self.reaches = (
            None if given is None else number(given) for given in (options.bound, options.reaches)
        )

    @staticmethod
    def describe(mechanism: Mechanism, problem: Problem) -> Result:
        sizes, cost = plain_sizes(mechanism, problem.scope().sizes), mechanism.cost
        if sizes[-1] > (most := min(200, most_sites(cost))):
            raise DoesNotApply(f"The ratio search takes up to {most} agents under the cost {cost}.")
        each = 4 if cost.linear else 250 * sizes[-1] if needs_search(cost) else 12 * sizes[-1]
        return {"effort": sum(3 * mechanism.effort(n) + n * n * each for n in sizes) / len(sizes)}

    def steps(self) -> Steps[Finding]:
        fields: dict[str, Any] = {"objective": self.objective.value, "reaches": self.reaches}
        about = yield from self.settle(self.objective, self.bound)
        if about is None:
            return self.finding("inconclusive", **fields)
        if not self.options.budget and not self.options.seconds:
            self.budget = int(max(1000, _DEFAULT_NANOSECONDS / about["effort"]))
        stream, worst = self._tasks(about["effort"]), None
        while (result := (yield stream)) is not None:
            self.evaluations += result.get("evaluations", 0)
            if result.get("failure"):
                self.failure = self.failure or Failure.from_json(result["failure"])
            if result.get("worst") and (worst is None or _rank(result["worst"]) > _rank(worst)):
                worst = result["worst"]
            if result.get("fatal") or (self.failure and worst is None):
                break
        yield from explain_failure(self)
        if worst:
            arguments = self._question() | {"worst": worst, "seconds": patience(self)}
            task = self.task(tidy, f"tidy/{digest(worst)}", arguments=arguments, limited=False)
            worst = (yield from one(task)).get("worst") or worst
            fields |= Ratio.read_details(worst)
        if worst and worst["evidence"] == Evidence.STATISTICAL:
            self.notes.append("This is a sampler, so the ratio is an estimate from fresh draws.")
        verdict = "inconclusive" if self.failure or not worst else "survived"
        verdict = "refuted" if worst and worst["exceeds"] else verdict
        return self.finding(verdict, seed=self.options.seed, **fields)

    def finding(self, verdict: str, kind: type[Finding] | None = None, **fields: object) -> Finding:
        asked = replace(self.problem, property=None)
        return super().finding(verdict, kind, **fields | {"problem": asked})

    def _question(self) -> dict[str, object]:
        return {"objective": self.objective, "bound": self.bound}

    def _tasks(self, effort: float) -> Iterator[Task]:
        habits = self.problem.subject.habits
        unit = SEARCH_SAMPLES if habits and habits.sampler else 1
        # Evolution needs some thousands of evaluations in a row to get anywhere.
        plan = allotments(
            {"ratio": 1.0}, effort / 4, self.budget, 4 * unit if self.budget > 999 else unit
        )
        for index, (_, budget) in enumerate(plan):
            arguments = self._question() | {"budget": budget, "seed": self.seed(index)}
            yield self.task(hunt, f"{index}/{budget}", arguments=arguments, warm_up=warm_up)


def _rank(worst: Result) -> tuple[bool, float]:
    ratio = math.inf if worst["ratio"] is None else as_float(Fraction(worst["ratio"]))
    return worst["exceeds"], ratio


def hunt(
    bench: Bench, objective: Objective, bound: Fraction | None, budget: int, seed: int
) -> Result:
    if bench.user:
        bench.user.begin(seed)
    search = Search(Judge(bench.mechanism, bench.scope), seed, budget, bench.deadline)
    found = [
        measured
        for profile in worst_profiles(search, objective)
        if (measured := _measure(bench, objective, bound, Profile.of(map(intended, profile))))
    ]
    failure = bench.user and bench.user.failure and bench.user.failure.to_json()
    return {
        "evaluations": search.evaluations,
        "worst": max(found, key=_rank, default=None),
        "failure": failure,
        "cut": search.is_late,
    }


def tidy(
    bench: Bench, objective: Objective, bound: Fraction | None, worst: Result, seconds: float
) -> Result:
    """The simplest profile whose ratio is about as bad."""
    exceeds, ratio = _rank(worst)
    start = Deviation.of(worst["truth"], worst["truth"])

    def holds(candidate: Deviation) -> bool:
        found = candidate.n in bench.scope.sizes and _measure(
            bench, objective, bound, candidate.true_profile
        )
        return bool(found and _rank(found) >= (exceeds, ratio * _KEPT_WHILE_SHRINKING))

    simple = start if bench.mechanism.sampler else shrink(start, holds, seconds, 300)
    return {"worst": _measure(bench, objective, bound, simple.true_profile, 1) or worst}


def _measure(
    bench: Bench, objective: Objective, bound: Fraction | None, truth: Profile, seed: int = 0
) -> Result | None:
    """The ratio on one profile, from the definition. `bound` defaults to the proved one."""
    mechanism = bench.mechanism
    if any(at not in mechanism.space for at in truth):
        return None
    with suppress(Failed, DoesNotApply, Undecided, OverflowError, OutOfTime):
        sampled = bench.user is not None and bench.user.sampler
        reading = (
            bench.user.sampled(truth, seed) if bench.user and sampled else mechanism.read(truth)
        )
        found = approximation(mechanism, objective, truth, reading)
        # In floats, a cost of 1e-16 against an optimum of 0 is rounding and no ratio.
        blur = mechanism.cost.in_floats(2.0**-30 * float(max(map(abs, truth))))
        if reading.rounded and float(found.value) <= blur:
            return None
        bound = bound or mechanism.ratio_bound(objective, truth.n)
        exact = found.evidence is not Evidence.NUMERICAL
        numbers = {"ratio": found.ratio, "value": found.value, "optimum": found.optimum}
        return {k: x if x is None else str(settled(x, exact=exact)) for k, x in numbers.items()} | {
            "truth": [str(at) for at in truth],
            "bound": bound and str(bound),
            "exceeds": bool(bound and not sampled and found.exceeds(bound)),
            "evidence": (Evidence.STATISTICAL if sampled else found.evidence).value,
        }
    return None


def warm_up(bench: Bench) -> Result:
    if not bench.user:
        for objective in Objective:
            worst_profiles(Search(Judge(bench.mechanism, bench.scope), 1, 40), objective)
    return {}
