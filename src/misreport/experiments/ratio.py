"""The search for a mechanism's worst approximation ratio."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from misreport.errors import DoesNotApply
from misreport.execution.tasks import Result, Task, TaskContext
from misreport.experiments.budget import allotments
from misreport.experiments.given_locations import named_in
from misreport.experiments.job import Inputs, Job, Steps, one
from misreport.experiments.options import Options
from misreport.experiments.refutation.steps import explain_failure, patience
from misreport.judge.approximation import approximation
from misreport.judge.judge import Judge
from misreport.judge.problem import Problem
from misreport.judge.shrinking.deviations import shrink
from misreport.judge.witness import Evidence
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.metering import OutOfTime
from misreport.model.locations import numbers_in, to_json
from misreport.model.objectives import Objective
from misreport.model.profiles import Deviation, Profile
from misreport.numeric.numerals import settled
from misreport.numeric.reals import Undecided
from misreport.options.checking import number
from misreport.results.findings import Finding
from misreport.results.ratio import Ratio, as_float
from misreport.results.storage.run_folder import digest
from misreport.search.goals.worst_ratio import worst_profiles
from misreport.search.search import Search
from misreport.search.sizing import plain_sizes
from misreport.usercode.calling.failures import Failed

_DEFAULT_NANOSECONDS = 3e9
_MOST_AGENTS = 200
_KEPT_WHILE_SHRINKING = 1 - 1e-4
"""A simpler profile may lose the rest of the ratio, which rounding its locations costs."""
_ROUNDING = 2.0**-30
"""In floats, a distance below this share of the locations may be rounding, and gives no ratio."""

Asked = tuple[Objective, Fraction | None]
"""An objective, and the bound that its ratio is tested against. None stands for the proved one."""


class RatioSearch(Job):
    verb = "ratio"
    makes = Ratio

    def __init__(self, options: Options, base: Path = Path(), inputs: Inputs | None = None):
        super().__init__(options, base, inputs)
        self.objective = Objective.parse(options.objective)
        bound, self.reaches = (
            None if given is None else number(given) for given in (options.bound, options.reaches)
        )
        self.asked = self.objective, bound

    @staticmethod
    def describe(mechanism: Mechanism, problem: Problem) -> Result:
        sizes, cost = plain_sizes(mechanism, problem.scope().sizes), mechanism.cost
        sites, each = mechanism.space.optimum_limits(cost, sizes[-1])
        if sizes[-1] > (most := min(_MOST_AGENTS, sites)):
            raise DoesNotApply(f"The ratio search takes up to {most} agents under the cost {cost}.")
        effort = sum(3 * mechanism.effort(n) + n * n * each for n in sizes) / len(sizes)
        return {"effort": effort, "no_optimum": unknown_optima(mechanism)}

    def steps(self) -> Steps[Finding]:
        fields: dict[str, Any] = {"objective": self.objective.value, "reaches": self.reaches}
        about = yield from self.settle(*self.asked)
        if about is None:
            return self.finding("inconclusive", **fields)
        if reason := about["no_optimum"].get(self.objective):
            raise DoesNotApply(reason)
        if not self.options.budget and not self.options.seconds:
            self.budget = int(max(1000, _DEFAULT_NANOSECONDS / about["effort"]))
        stream, worst = self._tasks(about["effort"]), None
        while (result := (yield stream)) is not None:
            self.evaluations += result.get("evaluations", 0)
            self.note_failure(result)
            if result.get("worst") and (worst is None or _rank(result["worst"]) > _rank(worst)):
                worst = result["worst"]
            if result.get("fatal") or (self.failure and worst is None):
                break
        yield from explain_failure(self)
        if worst:
            arguments = {"asked": self.asked, "worst": worst, "seconds": patience(self)}
            task = self.task(tidy, f"tidy/{digest(worst)}", arguments=arguments, limited=False)
            worst = (yield from one(task)).get("worst") or worst
            fields |= Ratio.read_details(worst, self.space)
        if worst and worst["evidence"] == Evidence.STATISTICAL:
            self.notes.append("This is a sampler, so the ratio is an estimate from fresh draws.")
        verdict = "inconclusive" if self.failure or not worst else "survived"
        verdict = "refuted" if worst and worst["exceeds"] else verdict
        return self.finding(verdict, seed=self.options.seed, **fields)

    def finding(self, verdict: str, kind: type[Finding] | None = None, **fields: object) -> Finding:
        asked = replace(self.problem, property=None)
        return super().finding(verdict, kind, **fields | {"problem": asked})

    def _tasks(self, effort: float) -> Iterator[Task]:
        unit = self.calls_each
        # Evolution needs some thousands of evaluations in a row to get anywhere.
        plan = allotments(
            {"ratio": 1.0}, effort / 4, self.budget, 4 * unit if self.budget > 999 else unit
        )
        for index, (_, budget) in enumerate(plan):
            arguments = {"asked": self.asked, "budget": budget, "seed": self.seed(index)}
            yield self.task(search_worst, f"{index}/{budget}", arguments=arguments, warm_up=warm_up)


def unknown_optima(mechanism: Mechanism) -> dict[str, str]:
    """The objectives whose optimum is not known in the mechanism's model, each with the reason."""
    reasons, alone = {}, Profile.of([mechanism.space.along(Fraction(0))])
    for name, objective in Objective.known.items():
        try:
            objective.optimum(mechanism.game, alone, 1)
        except DoesNotApply as error:
            reasons[name] = str(error)
    return reasons


def rounding(mechanism: Mechanism, truth: Profile, share: float) -> float:
    """The cost of a distance that is this share of the largest coordinate."""
    return mechanism.cost.in_floats(share * float(max(map(abs, numbers_in(truth)), default=0)))


def _rank(worst: Result) -> tuple[bool, float]:
    ratio = math.inf if worst["ratio"] is None else as_float(Fraction(worst["ratio"]))
    return worst["exceeds"], ratio


def search_worst(context: TaskContext, asked: Asked, budget: int, seed: int) -> Result:
    """The profile with the worst ratio that this budget finds."""
    context.mechanism.begin(seed)
    search = Search(Judge(context.mechanism, context.scope), seed, budget, context.deadline)
    profiles = map(context.mechanism.space.meant, worst_profiles(search, asked[0]))
    found = [_measure(context, asked, Profile.of(each)) for each in profiles]
    failure = context.mechanism.failure and context.mechanism.failure.to_json()
    return {
        "evaluations": search.evaluations,
        "worst": max(filter(None, found), key=_rank, default=None),
        "failure": failure,
        "cut": search.is_late,
    }


def tidy(context: TaskContext, asked: Asked, worst: Result, seconds: float) -> Result:
    """The simplest profile whose ratio is about as bad."""
    (exceeds, ratio), space = _rank(worst), context.mechanism.space
    truth = tuple(named_in(space, space.from_json(at)) for at in worst["truth"])
    start = Deviation(truth, truth, (1,) * len(truth))

    def holds(candidate: Deviation) -> bool:
        allowed = candidate.n in context.scope.sizes
        found = allowed and _measure(context, asked, candidate.true_profile)
        return bool(found and _rank(found) >= (exceeds, ratio * _KEPT_WHILE_SHRINKING))

    simple = start if context.mechanism.sampler else shrink(start, holds, seconds, 300, space)
    return {"worst": _measure(context, asked, simple.true_profile, 1) or worst}


def _measure(context: TaskContext, asked: Asked, truth: Profile, seed: int = 0) -> Result | None:
    """The ratio on one profile, from the definition."""
    mechanism, (objective, bound) = context.mechanism, asked
    if any(at not in mechanism.space for at in truth):
        return None
    with suppress(Failed, DoesNotApply, Undecided, OverflowError, OutOfTime):
        sampled, evaluated = mechanism.sampler, mechanism.estimate(truth, seed)
        found = approximation(mechanism, objective, truth, evaluated)
        if evaluated.rounded and float(found.value) <= rounding(mechanism, truth, _ROUNDING):
            return None
        bound = bound or mechanism.ratio_bound(objective, truth.n)
        exact = found.evidence is not Evidence.NUMERICAL
        numbers = {"ratio": found.ratio, "value": found.value, "optimum": found.optimum}
        return {k: x if x is None else str(settled(x, exact=exact)) for k, x in numbers.items()} | {
            "truth": to_json(truth.locations),
            "bound": bound and str(bound),
            "exceeds": bool(bound and not sampled and found.exceeds(bound)),
            "evidence": (Evidence.STATISTICAL if sampled else found.evidence).value,
        }
    return None


def warm_up(context: TaskContext) -> Result:
    if context.mechanism.has_kernel:
        for objective in Objective.known.values():
            with suppress(DoesNotApply):
                worst_profiles(Search(Judge(context.mechanism, context.scope), 1, 40), objective)
    return {}
