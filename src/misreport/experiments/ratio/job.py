"""A ratio search as a job: its tasks are planned, and their worst profile is kept."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from misreport.errors import DoesNotApply
from misreport.execution.tasks import Result, Task
from misreport.experiments.budget import allotments
from misreport.experiments.job import Inputs, Job, Steps, one
from misreport.experiments.options import Options
from misreport.experiments.ratio.measures import rank
from misreport.experiments.ratio.plan import ratio_plan
from misreport.experiments.ratio.tasks import search_worst, tidy, warm_up
from misreport.experiments.refutation.steps import explain_failure, patience
from misreport.judge.approximation import objective_of, searched_note
from misreport.judge.problem import Problem
from misreport.judge.witness import Evidence
from misreport.mechanisms.base import Mechanism
from misreport.model.locations import named_values
from misreport.model.objectives import Objective
from misreport.options.checking import number
from misreport.results.findings import Finding
from misreport.results.ratio import CurvePoint, Ratio, as_float
from misreport.results.reporting import text
from misreport.results.storage.run_folder import digest
from misreport.search.goals.worst_ratio import ERRORS

_DEFAULT_NANOSECONDS = 3e9
_SLACK = 1 + 1e-6
"""An error or a ratio that is computed in floats may be this many times too large."""


class RatioSearch(Job):
    verb = "ratio"
    makes = Ratio
    knows_optima = True

    def __init__(self, options: Options, base: Path = Path(), inputs: Inputs | None = None):
        super().__init__(options, base, inputs)
        self.objective = self.problem.subject.objective or str(options.objective)
        bound, self.reaches = (
            None if given is None else number(given) for given in (options.bound, options.reaches)
        )
        self.asked = self.objective, bound
        self._best: dict[str, Result] = {}
        """The worst profile so far, and under "consistent" the worst with a perfect prediction."""
        self._by_error: list[list[float]] = []
        self._obstacle = ""

    @staticmethod
    def describe(mechanism: Mechanism, problem: Problem) -> Result:
        about: Result = {"efforts": {}, "plan_notes": {}, "no_optimum": {}}
        sizes = problem.scope().sizes
        for name in [problem.subject.objective] if problem.subject.objective else Objective.known:
            try:
                objective = objective_of(mechanism, name)
                plan = ratio_plan(mechanism, sizes, objective)
                about["efforts"][name], about["plan_notes"][name] = plan.effort, plan.note
            except DoesNotApply as error:
                about["no_optimum"][name] = str(error)
        return about | {"maximised": mechanism.game.in_utilities}

    def steps(self) -> Steps[Finding]:
        fields: dict[str, Any] = {"objective": self.objective, "reaches": self.reaches}
        about = yield from self.settle(*self.asked)
        if about is None:
            return self.finding("inconclusive", **fields)
        if reason := about["no_optimum"].get(self.objective):
            raise DoesNotApply(reason)
        if about["perfect"] and self.objective == "incentive":
            raise DoesNotApply("The incentive ratio has no optimum, so no prediction is perfect.")
        effort, note = (about[key][self.objective] for key in ("efforts", "plan_notes"))
        self.notes += [note] * bool(note)
        fields |= {"maximised": about["maximised"], "perfect": bool(about["perfect"])}
        if not self.options.budget and not self.options.seconds:
            self.budget = int(max(1000, _DEFAULT_NANOSECONDS / effort))
        yield from self._search(effort)
        yield from explain_failure(self)
        if worst := self._best.get("worst"):
            arguments = {"asked": self.asked, "worst": worst, "seconds": patience(self)}
            task = self.task(tidy, f"tidy/{digest(worst)}", arguments=arguments, limited=False)
            worst = (yield from one(task)).get("worst") or worst
            fields |= self._details(worst)
        elif self._obstacle and not self.failure:
            raise DoesNotApply(self._obstacle)
        elif self.objective == "incentive" and self.evaluations and not self.failure:
            fields |= {"ratio": Fraction(1), "bound": self.asked[1]}
        elif not self.failure:
            self.notes.append("No profile was measured. Allow more --seconds or --budget.")
        return self.finding(self._verdict(fields), seed=self.options.seed, **fields)

    def _search(self, effort: float) -> Steps[None]:
        stream, best = self._tasks(effort), self._best
        while (result := (yield stream)) is not None:
            self.evaluations += result.get("evaluations", 0)
            self.note_failure(result)
            self._by_error += result.get("by_error", [])
            self._obstacle = result.get("obstacle") or self._obstacle
            for key in ("worst", "consistent"):
                if result.get(key) and (key not in best or rank(result[key]) > rank(best[key])):
                    best[key] = result[key]
            is_settled = "negative" in best["worst"] if "worst" in best else self.failure
            if result.get("fatal") or is_settled:
                break

    def _details(self, worst: Result) -> dict[str, Any]:
        """The fields of the finding that its worst profile gives. Its notes are added."""
        details = Ratio.read_details(worst, self.space)
        if "negative" in worst:
            given = named_values(details.get("given_values", {}))
            where = text.places(details["truth"], details.get("counts", ()))
            where += f", given {given}" * bool(given)
            raise DoesNotApply(
                f"{worst['negative']} That happens on {where}, and a ratio then means nothing. "
                "Add a constant that keeps every value at or above 0."
            )
        if self.problem.subject.format == 1:
            details.pop("compared_with", None)
            details.pop("searched", None)
        if reason := worst.get("searched"):
            self.notes.append(searched_note(self.objective, reason, maximised="maximised" in worst))
        if worst["evidence"] == Evidence.STATISTICAL:
            self.notes.append("This is a sampler, so the ratio is an estimate from fresh draws.")
        if (consistent := self._best.get("consistent")) and "negative" not in consistent:
            details |= self._with_prediction(consistent, rank(worst)[2])
        return details

    def _with_prediction(self, consistent: Result, robustness: float) -> dict[str, Any]:
        if consistent["ratio"] is None:
            self.notes.append("The ratio is unbounded even with a perfect prediction.")
            return {}
        if consistent["exceeds"]:
            self.notes.append(f"Its consistency is above the proved {consistent['bound']}.")
        # Shrinking may have lost a little of the worst ratio, and no point may stand above it.
        found = [(0.0, rank(consistent)[2]), *self._by_error]
        curve = [
            (most, min(robustness, max(ratio for error, ratio in found if error <= most * _SLACK)))
            for most in (0.0, *ERRORS)
        ]
        return {
            "consistency": Ratio.read_details({"ratio": consistent["ratio"]})["ratio"],
            "curve": tuple(CurvePoint(x, float(f"{y:.6g}")) for x, y in curve if y < math.inf),
        }

    def _verdict(self, fields: dict[str, Any]) -> str:
        worst = self._best.get("worst", {})
        if worst.get("exceeds"):
            return "refuted"
        is_unsure = fields["perfect"] and worst.get("searched") and fields["bound"]
        if is_unsure and rank(worst)[2] > as_float(fields["bound"]) * _SLACK:
            return "inconclusive"
        return "inconclusive" if self.failure or "ratio" not in fields else "survived"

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
            arguments["by_error"] = True
            yield self.task(search_worst, f"{index}/{budget}", arguments=arguments, warm_up=warm_up)
