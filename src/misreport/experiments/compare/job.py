"""One cell of a comparison: a mechanism on a sample of profiles, truthful and under attack."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from misreport.errors import BadInput, DoesNotApply, unknown
from misreport.execution.tasks import Result, Task
from misreport.experiments import ratio, ratio_plan
from misreport.experiments.compare import distributions, tasks
from misreport.experiments.compare.distributions import NAMES, SHARES
from misreport.experiments.compare.tasks import OBJECTIVES, SampledProfile, Step
from misreport.experiments.given_locations import columns_of
from misreport.experiments.job import Inputs, Job, Steps, one
from misreport.experiments.options import NOBODY, Options
from misreport.experiments.refutation.steps import explain_failure, patience, sketch
from misreport.judge.problem import Problem, require_affordable
from misreport.judge.statistical import FALSE_ALARM
from misreport.judge.witness import Evidence, Witness
from misreport.mechanisms.base import Mechanism
from misreport.model.locations import Location, from_json, to_json
from misreport.model.objectives import Objective
from misreport.options.table import FILE
from misreport.results.comparison import Comparison
from misreport.results.findings import Finding
from misreport.results.ratio import as_float
from misreport.results.storage import witness_files
from misreport.results.storage.run_folder import digest
from misreport.results.verdict import Verdict

DEFAULT_SAMPLES = 100
MOST_AGENTS = 1000
_NANOSECONDS_A_PROFILE = 2.5e7
_USUAL_EVALUATIONS = (1000, 12_000)
"""Without a budget, a profile gets what nominally takes the time above, within these limits."""
_LIES, _DYNAMICS, _EACH_RATIO = 0.5, 0.35, 0.075
"""Shares of the budget."""
_FIRST_PASS = 60
"""A user's function may be slow, so every profile first gets this many evaluations."""
_FEW_TRIES = 40
"""With fewer tries at a lie on each profile, the cell warns that its search was thin."""
_TASK_NANOSECONDS = 2e8
_WINDOW_UNITS = 10
"""Where a space has no end, agents are drawn on this many of the cost's units, so that it bends."""


class Compare(Job):
    verb = "compare"
    makes = Comparison

    def __init__(self, options: Options, base: Path = Path(), inputs: Inputs | None = None):
        subject, self.population, notes = inputs or (
            options.subject(base),
            *options.locations(base),
        )
        asked = replace(options, property="sp" if options.coalition == 1 else "gsp")
        super().__init__(asked, base, (subject, NOBODY, notes))
        usual = FILE if self.population.n else "uniform"
        self.distribution = usual if options.distribution is None else options.distribution
        if self.distribution not in (*NAMES, FILE):
            raise unknown("distribution", self.distribution, (*NAMES, FILE))
        if self.distribution == FILE and not self.population.n:
            raise BadInput("The distribution 'file' needs locations: give --profile FILE.")
        # The sample must be the same for every mechanism, however dear its evaluations are.
        affordable = max(1, (options.budget or 10**18) // _USUAL_EVALUATIONS[0])
        self.samples = options.samples or min(DEFAULT_SAMPLES, affordable)
        self.cases: dict[int, Result] = {}
        self.worst: dict[Objective, Result | None] = {}
        self.warnings: list[str] = []
        self.about: Result = {}
        self.broken = self.late = False

    @staticmethod
    def describe(mechanism: Mechanism, problem: Problem) -> Result:
        n, ratio_efforts = problem.scope().sizes[0], {}
        if n > MOST_AGENTS:
            raise DoesNotApply(f"A comparison takes up to {MOST_AGENTS:,} agents.")
        require_affordable(mechanism, n, as_crowd=False)
        own_k = mechanism.own_k(n)
        if isinstance(own_k, int) and own_k > mechanism.k and not mechanism.is_told("k"):
            raise DoesNotApply(f"It places {own_k} facilities, and k = {mechanism.k}.")
        if n <= ratio_plan.MOST_AGENTS:
            ratio_efforts = ratio.RatioSearch.describe(mechanism, problem)["efforts"]
        unit = Fraction(mechanism.cost.unit).limit_denominator(10**12)
        bounds = (mechanism.ratio_bound(objective, n) for objective in OBJECTIVES)
        return {
            "effort": mechanism.effort(n),
            "ratio_efforts": ratio_efforts,
            "width": str(_WINDOW_UNITS * unit),
            "bounds": [bound and float(bound) for bound in bounds],
            "window": to_json(mechanism.space.window(_WINDOW_UNITS * unit) or ()),
            "no_optimum": ratio.unknown_optima(mechanism),
            "own_k": own_k,
        }

    def steps(self) -> Steps[Finding]:
        about = yield from self.settle(self.samples)
        if about is None:
            return self.finding("inconclusive")
        self.about, self.n = about, self.problem.scope().sizes[0]
        if self.distribution == FILE and self.n > self.population.n:
            raise DoesNotApply(f"The profile has only {self.population.n:,} locations.")
        self.own = self.space.distributions() if self.space else {}
        known = SHARES if about["window"] else self.own
        if self.distribution not in (FILE, *known):
            advice = f"Take {', '.join(known)}, or give" if known else "Give"
            raise DoesNotApply(
                f"The distribution {self.distribution!r} is not defined in the space "
                f"{self.problem.subject.space}. {advice} the locations with --profile."
            )
        self.notes += about["no_optimum"].values()
        if not self.options.budget:
            fewest, most = _USUAL_EVALUATIONS
            usual = min(max(_NANOSECONDS_A_PROFILE / about["effort"], fewest), most)
            self.budget = self.samples * int(usual * (2 if self.calls_each > 1 else 1))
        each = int(self.budget * _LIES / self.samples)
        twice = self.problem.subject.convention and self.calls_each == 1 and each > 4 * _FIRST_PASS
        for turn, budget in enumerate([_FIRST_PASS, each - _FIRST_PASS] if twice else [each]):
            sample = self.cases if turn else range(self.samples)
            yield from self._on_each(tasks.lie, turn, list(sample), budget)
            if not turn:
                yield from self._search_worst_ratios()
            alone = [i for i, case in self.cases.items() if _awaits_dynamics(case)]
            plays = int(self.budget * _DYNAMICS / self.samples)
            yield from self._on_each(tasks.play, turn, alone, plays)
        yield from explain_failure(self)
        return (yield from self._conclude(each // self.calls_each))

    def _on_each(self, step: Step, turn: int, indices: list[int], budget: int) -> Steps[None]:
        if self.broken or not indices:
            return
        nominal = budget * self.about["effort"] + 1e6 * self.n
        size = int(min(max(_TASK_NANOSECONDS / nominal, 1), 25))
        chunks = [indices[start : start + size] for start in range(0, len(indices), size)]
        stream = (self._task(step, turn, chunk, budget) for chunk in chunks)
        for _ in chunks:
            result = yield stream
            self._take(result)
            for index, learnt in (result or {}).get("learnt", ()):
                self.cases[index] = self.cases.get(index, {}) | learnt
            self.broken |= bool(self.failure and not self.cases)
            if result is None or self.broken:
                return

    def _task(self, step: Step, turn: int, chunk: list[int], budget: int) -> Task:
        cases = [
            SampledProfile(i, self._truth(i), self.seed(turn, i), self.cases.get(i, {}))
            for i in chunk
        ]
        alarm = FALSE_ALARM / (2 * self.samples)
        name = f"{step.__name__}/{budget}/{digest([vars(case) for case in cases])}"
        arguments = {"step": step, "cases": cases, "budget": budget, "alarm": alarm}
        return self.task(tasks.each, name, arguments=arguments, warm_up=tasks.warm_up)

    def _truth(self, index: int) -> tuple[Location, ...]:
        seed = self.options.seed
        if self.distribution == FILE:
            return distributions.subsample(self.population, self.n, seed, index)
        if not self.about["window"]:
            rng = distributions.generator(self.n, seed, index)
            return self.own[self.distribution](rng, self.n, Fraction(self.about["width"]))
        start, width = from_json(self.about["window"])
        return distributions.drawn(self.distribution, self.n, seed, index, start, width)

    def _search_worst_ratios(self) -> Steps[None]:
        """The worst ratios on any profile, not only those of the sample."""
        for objective in OBJECTIVES if self.cases else ():
            effort, budget = (
                self.about["ratio_efforts"].get(objective),
                int(self.budget * _EACH_RATIO),
            )
            if effort and not self.options.budget:
                budget = int(min(budget, max(1000, _TASK_NANOSECONDS / effort)))
            if effort and not self.broken:
                arguments = {"asked": (objective, None), "budget": budget, "seed": self.seed(2)}
                task = self.task(ratio.search_worst, f"{objective}/{budget}", arguments=arguments)
                result = yield from one(replace(task, warm_up=ratio.warm_up))
                self._take(result)
                self.worst[objective] = result.get("worst")

    def _take(self, result: Result | None) -> None:
        result = result or {"cut": True}
        self.evaluations += result.get("evaluations", 0)
        self.late |= bool(result.get("cut"))
        self.broken |= bool(result.get("fatal"))
        self.note_failure(result)
        if result.get("trouble") and not self.warnings:
            self.warnings.append(f"Some profiles were left out. {result['trouble']}")

    def _conclude(self, tries: int) -> Steps[Finding]:
        cases = list(self.cases.values())
        if self.late:
            self.warnings.append(
                f"The time ran out with {len(cases):,} of {self.samples:,} profiles searched, "
                "perhaps only in part. Raise --seconds."
            )
        if not cases:
            return self.finding("inconclusive")
        if tries < _FEW_TRIES:
            self.warnings.append(f"Each profile got only {tries} tries at a lie. Raise --budget.")
        if self.calls_each > 1:
            self.notes.append(
                "This is a sampler: its costs are estimates, and small gains go unconfirmed."
            )
        self.notes += dict.fromkeys(note for case in cases for note in case.get("notes", ()))
        fields = _measures(cases) | self._worst_ratios(cases)
        lies = [case for case in cases if "witness" in case]
        if not lies:
            # The first try on each profile is the truth.
            untested = self.failure or tries < 2
            return self.finding("inconclusive" if untested else "survived", **fields)
        best = max(lies, key=lambda case: case["gain"])["witness"]
        if self.calls_each == 1 and not self.broken:
            arguments = {"raw": best, "seconds": patience(self) / 4}
            task = self.task(tasks.tidy, f"tidy/{digest(best)}", arguments=arguments, limited=False)
            best = (yield from one(task)).get("witness", best)
        logged = yield from self._log(best)
        return self.finding("refuted", **fields | logged)

    def _worst_ratios(self, cases: list[Result]) -> dict[str, Any]:
        fields = {}
        for i, objective in enumerate(OBJECTIVES):
            # The largest of many estimates is mostly luck, so a sampler's sample does not count.
            seen = [case["truthful"][i] for case in cases] if self.calls_each == 1 else []
            if worst := self.worst.get(objective):
                seen.append(as_float(Fraction(worst["ratio"])) if worst["ratio"] else math.inf)
                if worst["exceeds"]:
                    self.warnings.append(f"Its {objective} cost exceeds the proved bound.")
            highest = max((ratio for ratio in seen if ratio is not None), default=None)
            fields[f"worst_{objective}_ratio"] = _rounded(highest)
            fields[f"{objective}_bound"] = self.about["bounds"][i]
        return fields

    def _log(self, raw: Result) -> Steps[Result]:
        """The most profitable lie gets a witness file, which `replay` checks like any other."""
        name = f"{self.problem.subject.label}-{self.problem.property}-{digest(self.key, raw)[:10]}"
        witness = Witness.read_in(self.space, raw)
        fields: Result = {"witness": witness, "witness_file": f"{witness_files.FOLDER}/{name}.json"}
        if not self.folder:
            return {"witness": witness}
        verdict = super().finding(
            "refuted", Verdict, most_profitable=witness, seed=self.options.seed, **fields
        )
        drawn = yield from sketch(self, witness)
        self.folder.log(verdict, {"job": self.key, "polished": True, "sketch": drawn})
        return fields

    def finding(self, verdict: str, kind: type[Finding] | None = None, **fields: Any) -> Any:
        own: dict[str, Any] = {
            "distribution": self._source(),
            "seed": self.options.seed,
            "warnings": tuple(self.warnings),
        }
        return super().finding(verdict, **own | fields)

    def refused(self, error: BadInput) -> Finding:
        """A cell that does not apply keeps its place in the table."""
        if isinstance(error, DoesNotApply):
            return self.finding("skipped", notes=(str(error),), expect=None)
        return super().refused(error)

    def _source(self) -> str:
        file, column = self.options.profile, self.options.column
        if self.distribution != FILE or not isinstance(file, str | Path):
            return self.distribution
        columns = ", ".join(map(str, columns_of(column)))
        name = Path(str(file).replace("\\", "/")).name + f" [{columns}]" * bool(columns)
        return name + f" by {self.options.counts}" * (self.options.counts is not None)


def _awaits_dynamics(case: Result) -> bool:
    """Dynamics start only from a confirmed lie by one agent, never from a gain seen in floats."""
    return case.get("liars") == 1 and "ending" not in case


def _measures(cases: list[Result]) -> dict[str, Any]:
    sizes = [case["liars"] for case in cases if "liars" in case]
    gains = [case["gain"] for case in cases if "gain" in case]
    evidence = {Evidence(name) for case in cases for name in case.get("evidence", ())}
    endings = Counter(
        "unplayed" if _awaits_dynamics(case) else case.get("ending", "converged") for case in cases
    )
    fields: dict[str, Any] = {
        "profiles": len(cases),
        "lied_on": tuple(
            sum(size <= most for size in sizes) for most in range(1, max(sizes, default=1) + 1)
        ),
        "mean_gain": _mean(gains),
        "largest_gain": _rounded(max(gains, default=None)),
        "gini": _mean(case["gini"] for case in cases),
        "evidence": max(evidence, key=list(Evidence).index).value if evidence else None,
        "converged": endings["converged"],
        "cycled": endings["cycled"],
        "unsettled": endings["unsettled"] + endings["unplayed"],
    }
    for i, objective in enumerate(OBJECTIVES):
        fields[f"{objective}_ratio"] = _mean(case["truthful"][i] for case in cases)
        # Without the very profiles on which agents move, a mean would flatter the mechanism.
        for stage in ("after_lie", "after_dynamics")[: 1 if endings["unplayed"] else 2]:
            ratio = _mean((case.get(stage) or case["truthful"])[i] for case in cases)
            fields[f"{objective}_ratio_{stage}"] = ratio
    return fields


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return _rounded(math.fsum(known) / len(known)) if known else None


def _rounded(value: float | None) -> float | None:
    """Digits beyond these are rounding, and would differ between machines."""
    return None if value is None else float(f"{value:.6g}")
