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
from misreport.experiments.job import Inputs, Job, Steps, one
from misreport.experiments.options import Options
from misreport.experiments.ratio_plan import ratio_plan
from misreport.experiments.refutation.steps import explain_failure, patience
from misreport.judge.approximation import approximation, searched_note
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
from misreport.search.goals.worst_crowds import worst_crowds
from misreport.search.goals.worst_ratio import worst_profiles
from misreport.search.search import Search
from misreport.usercode.calling.failures import Failed

_DEFAULT_NANOSECONDS = 3e9
_MOST_LISTED = 12
"""In a longer profile of points, neighbours on one spot are shown as a crowd."""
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
        about: Result = {"efforts": {}, "plan_notes": {}, "no_optimum": unknown_optima(mechanism)}
        for name, objective in Objective.known.items():
            try:
                if name not in about["no_optimum"]:
                    plan = ratio_plan(mechanism, problem.scope().sizes, objective)
                    about["efforts"][name], about["plan_notes"][name] = plan.effort, plan.note
            except DoesNotApply as error:
                about["no_optimum"][name] = str(error)
        return about

    def steps(self) -> Steps[Finding]:
        fields: dict[str, Any] = {"objective": self.objective.value, "reaches": self.reaches}
        about = yield from self.settle(*self.asked)
        if about is None:
            return self.finding("inconclusive", **fields)
        if reason := about["no_optimum"].get(self.objective):
            raise DoesNotApply(reason)
        effort, note = (about[key][self.objective] for key in ("efforts", "plan_notes"))
        self.notes += [note] * bool(note)
        if not self.options.budget and not self.options.seconds:
            self.budget = int(max(1000, _DEFAULT_NANOSECONDS / effort))
        stream, worst = self._tasks(effort), None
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
            if worst.get("searched"):
                self.notes.append(searched_note(self.objective, worst["searched"]))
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
    space, largest = mechanism.space, float(max(map(abs, numbers_in(truth)), default=0))
    is_network = not (space.has_coordinates or space.discrete)
    return mechanism.cost.in_floats(share * max(largest, space.magnitude * is_network))


def _rank(worst: Result) -> tuple[bool, float]:
    ratio = math.inf if worst["ratio"] is None else as_float(Fraction(worst["ratio"]))
    return worst["exceeds"], ratio


def search_worst(context: TaskContext, asked: Asked, budget: int, seed: int) -> Result:
    """The profile with the worst ratio that this budget finds."""
    mechanism, (objective, _), meant = context.mechanism, asked, context.mechanism.space.meant
    mechanism.begin(seed)
    plan, judge = (
        ratio_plan(mechanism, context.scope.sizes, objective),
        Judge(mechanism, context.scope),
    )
    share = budget // (bool(plan.sizes) + plan.has_crowds)
    plain, crowded = (Search(judge, seed, share, context.deadline) for _ in range(2))
    profiles = []
    if plan.sizes:
        profiles += [Profile.of(meant(at)) for at in worst_profiles(plain, objective, plan.sizes)]
    if plan.has_crowds:
        crowds = worst_crowds(crowded, objective, mechanism.facilities(context.scope.sizes[-1]))
        profiles += [Profile(meant(at), tuple(map(int, counts))) for at, counts in crowds]
    found = [_measure(context, asked, profile) for profile in profiles]
    return {
        "evaluations": plain.evaluations + crowded.evaluations,
        "worst": max(filter(None, found), key=_rank, default=None),
        "failure": mechanism.failure and mechanism.failure.to_json(),
        "cut": plain.is_late or crowded.is_late,
    }


def tidy(context: TaskContext, asked: Asked, worst: Result, seconds: float) -> Result:
    """The simplest profile whose ratio is about as bad."""
    (exceeds, ratio), space = _rank(worst), context.mechanism.space
    truth = tuple(space.named(space.from_json(at)) for at in worst["truth"])
    start = Deviation(truth, truth, tuple(worst.get("counts") or (1,) * len(truth)))

    def holds(candidate: Deviation) -> bool:
        allowed = candidate.n in context.scope.sizes
        found = allowed and _measure(context, asked, candidate.true_profile)
        return bool(found and _rank(found) >= (exceeds, ratio * _KEPT_WHILE_SHRINKING))

    simple = start if context.mechanism.sampler else shrink(start, holds, seconds, 300, space)
    is_crowd = "counts" in worst or (simple.n > _MOST_LISTED and not space.is_numbers)
    simple = simple.regrouped() if is_crowd else simple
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
        written: Result = {
            key: x
            if x is None
            else str(settled(x, exact=exact and (key == "value" or not found.error)))
            for key, x in numbers.items()
        }
        extras = {
            "optimum_error": found.error and str(settled(found.error, exact=False)),
            "searched": found.searched,
            "counts": truth.has_crowds and list(truth.counts),
        }
        return (
            written
            | {key: x for key, x in extras.items() if x}
            | {
                "truth": to_json(truth.locations),
                "bound": bound and str(bound),
                "exceeds": bool(bound and not sampled and found.exceeds(bound)),
                "evidence": (Evidence.STATISTICAL if sampled else found.evidence).value,
            }
        )
    return None


def warm_up(context: TaskContext) -> Result:
    if context.mechanism.has_kernel:
        for objective in Objective.known.values():
            with suppress(DoesNotApply):
                search = Search(Judge(context.mechanism, context.scope), 1, 40)
                sizes = ratio_plan(context.mechanism, context.scope.sizes, objective).sizes
                if sizes:
                    worst_profiles(search, objective, sizes)
    return {}
