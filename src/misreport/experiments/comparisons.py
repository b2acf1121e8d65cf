"""One cell of a comparison: a mechanism on a sample of profiles, truthful and under attack."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from misreport.errors import BadInput, DoesNotApply, unknown
from misreport.experiments import distributions, ratios, surveying
from misreport.experiments.accusing import explain_failure, patience, sketch
from misreport.experiments.distributions import FILE, SHARES
from misreport.experiments.jobs import Inputs, Job, Steps, one
from misreport.experiments.options import EFFORT, FOLLOWS_N, NOBODY, PROFILE, SETTING, Options
from misreport.experiments.tasks import Result, Task
from misreport.judge.problem import Problem, require_affordable
from misreport.judge.statistical import FALSE_ALARM
from misreport.judge.witness import Evidence, Witness
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.users.adapter import SEARCH_SAMPLES, UserMechanism
from misreport.mechanisms.users.failures import Failure
from misreport.model.optima import Objective
from misreport.results import violations
from misreport.results.comparison import Comparison
from misreport.results.findings import Finding
from misreport.results.folder import digest
from misreport.results.ratio import as_float
from misreport.results.verdict import Verdict

DEFAULT_SAMPLES = 100
MOST_AGENTS = 1000
_NANOSECONDS_A_PROFILE = 2.5e7
_USUAL_EVALUATIONS = (1000, 12_000)
"""Without a budget, a profile gets what nominally takes the time above, within these limits."""
_LIES, _DYNAMICS, _EACH_RATIO = 0.5, 0.35, 0.075
"""Shares of the budget."""
_GLANCE = 60
"""A user's function may be slow, so every profile first gets this many evaluations."""
_THIN = 40
_TASK_NANOSECONDS = 2e8
_OBJECTIVES = (Objective.SOCIAL, Objective.MAX)


class Compare(Job):
    verb = "compare"
    keys = (*SETTING, "n", "coalition", "distribution", "samples", *PROFILE, *EFFORT)
    makes = Comparison

    def __init__(self, options: Options, base: Path = Path(), inputs: Inputs | None = None):
        subject, self.population, notes = inputs or (
            options.subject(base),
            *options.locations(base),
        )
        asked = options.model_copy(update={"property": "sp" if options.coalition == 1 else "gsp"})
        super().__init__(asked, base, (subject, NOBODY, notes))
        usual = FILE if self.population.n else "uniform"
        self.distribution = usual if options.distribution is None else options.distribution
        if self.distribution not in (*SHARES, FILE):
            raise unknown("distribution", self.distribution, (*SHARES, FILE))
        if self.distribution == FILE and not self.population.n:
            raise BadInput("The distribution 'file' needs locations: give --profile FILE.")
        # The sample must be the same for every mechanism, however dear its evaluations are.
        affordable = max(1, (options.budget or 10**18) // _USUAL_EVALUATIONS[0])
        self.samples = options.samples or min(DEFAULT_SAMPLES, affordable)
        self.cases: dict[int, Result] = {}
        self.worst: dict[Objective, Result] = {}
        self.warnings: list[str] = []
        self.about: Result = {}
        self.broken = self.late = False

    @staticmethod
    def describe(mechanism: Mechanism, problem: Problem) -> Result:
        n, ratio_effort = problem.scope().sizes[0], None
        if n > MOST_AGENTS:
            raise DoesNotApply(f"A comparison takes up to {MOST_AGENTS:,} agents.")
        require_affordable(mechanism, n, as_crowd=False)
        if isinstance(mechanism, UserMechanism) and (mechanism.habits.k or 0) > mechanism.k:
            raise DoesNotApply(f"It places {mechanism.habits.k} facilities, and k = {mechanism.k}.")
        with suppress(DoesNotApply):
            ratio_effort = ratios.RatioSearch.describe(mechanism, problem)["effort"]
        bounds = (mechanism.ratio_bound(objective, n) for objective in _OBJECTIVES)
        return {
            "effort": mechanism.effort(n),
            "ratio_effort": ratio_effort,
            "bounds": [bound and float(bound) for bound in bounds],
            "window": [str(x) for x in distributions.window(mechanism.space, mechanism.cost)],
            "own_k": _own_k(mechanism, n),
        }

    def steps(self) -> Steps[Finding]:
        about = yield from self.settle(self.samples)
        if about is None:
            return self.finding("inconclusive")
        self.about, self.n = about, self.problem.scope().sizes[0]
        if self.distribution == FILE and self.n > self.population.n:
            raise DoesNotApply(f"The profile has only {self.population.n:,} locations.")
        habits = self.problem.subject.habits
        self.unit = SEARCH_SAMPLES if habits and habits.sampler else 1
        if not self.options.budget:
            fewest, most = _USUAL_EVALUATIONS
            usual = min(max(_NANOSECONDS_A_PROFILE / about["effort"], fewest), most)
            self.budget = self.samples * int(usual * (2 if self.unit > 1 else 1))
        each = int(self.budget * _LIES / self.samples)
        glances = habits and not habits.sampler and each > 4 * _GLANCE
        for turn, budget in enumerate([_GLANCE, each - _GLANCE] if glances else [each]):
            sample = self.cases if turn else range(self.samples)
            yield from self._visit(surveying.lie, turn, list(sample), budget)
            if not turn:
                yield from self._hunt()
            alone = [i for i, case in self.cases.items() if _awaits_dynamics(case)]
            plays = int(self.budget * _DYNAMICS / self.samples)
            yield from self._visit(surveying.play, turn, alone, plays)
        yield from explain_failure(self)
        return (yield from self._conclude(each // self.unit))

    def _visit(
        self, step: Callable[..., Result], turn: int, indices: list[int], budget: int
    ) -> Steps[None]:
        if self.broken or not indices:
            return
        nominal = budget * self.about["effort"] + 1e6 * self.n
        size = int(min(max(_TASK_NANOSECONDS / nominal, 1), 25))
        chunks = [indices[start : start + size] for start in range(0, len(indices), size)]
        stream = self._tasks(step, turn, chunks, budget)
        for _ in chunks:
            result = yield stream
            self._take(result)
            for index, learnt in (result or {}).get("learnt", ()):
                self.cases[index] = self.cases.get(index, {}) | learnt
            self.broken |= bool(self.failure and not self.cases)
            if result is None or self.broken:
                return

    def _tasks(
        self, step: Callable[..., Result], turn: int, chunks: list[list[int]], budget: int
    ) -> Iterator[Task]:
        alarm = FALSE_ALARM / (2 * self.samples)
        for chunk in chunks:
            cases = [
                surveying.Case(i, self._truth(i), self.seed(turn, i), self.cases.get(i, {}))
                for i in chunk
            ]
            yield self.task(
                surveying.each,
                f"{step.__name__}/{budget}/{digest([vars(case) for case in cases])}",
                arguments={"step": step, "cases": cases, "budget": budget, "alarm": alarm},
                warm_up=surveying.warm_up,
            )

    def _truth(self, index: int) -> tuple[Fraction, ...]:
        seed = self.options.seed
        if self.distribution == FILE:
            return distributions.subsample(self.population, self.n, seed, index)
        start, width = map(Fraction, self.about["window"])
        return distributions.drawn(self.distribution, self.n, seed, index, start, width)

    def _hunt(self) -> Steps[None]:
        """The worst ratios on any profile, not only those of the sample."""
        effort = self.about["ratio_effort"]
        for objective in _OBJECTIVES if effort and self.cases else ():
            budget = int(self.budget * _EACH_RATIO)
            if not self.options.budget:
                budget = int(min(budget, max(1000, _TASK_NANOSECONDS / effort)))
            arguments = {"objective": objective, "bound": None, "budget": budget}
            arguments |= {"seed": self.seed(2)}
            name = f"{objective.value}/{budget}"
            if not self.broken:
                task = self.task(ratios.hunt, name, arguments=arguments, warm_up=ratios.warm_up)
                result = yield from one(task)
                self._take(result)
                if result.get("worst"):
                    self.worst[objective] = result["worst"]

    def _take(self, result: Result | None) -> None:
        result = result or {"cut": True}
        self.evaluations += result.get("evaluations", 0)
        self.late |= bool(result.get("cut"))
        self.broken |= bool(result.get("fatal"))
        if result.get("failure"):
            self.failure = self.failure or Failure.from_json(result["failure"])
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
        if tries < _THIN:
            self.warnings.append(f"Each profile got only {tries} tries at a lie. Raise --budget.")
        if self.unit > 1:
            self.notes.append(
                "This is a sampler: its costs are estimates, and small gains go unconfirmed."
            )
        fields = _measures(cases) | self._worst_ratios(cases)
        lies = [case for case in cases if "witness" in case]
        if not lies:
            # The first try on each profile is the truth.
            untested = self.failure or tries < 2
            return self.finding("inconclusive" if untested else "survived", **fields)
        best = max(lies, key=lambda case: case["gain"])["witness"]
        if self.unit == 1 and not self.broken:
            arguments = {"raw": best, "seconds": patience(self) / 4}
            task = self.task(
                surveying.tidy, f"tidy/{digest(best)}", arguments=arguments, limited=False
            )
            best = (yield from one(task)).get("witness", best)
        logged = yield from self._log(best)
        return self.finding("refuted", **fields | logged)

    def _worst_ratios(self, cases: list[Result]) -> dict[str, Any]:
        fields = {}
        for i, objective in enumerate(_OBJECTIVES):
            # The largest of many estimates is mostly luck, so a sampler's sample does not count.
            seen = [case["truthful"][i] for case in cases] if self.unit == 1 else []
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
        witness = Witness.from_json(raw)
        fields: Result = {"witness": witness, "witness_file": f"{violations.FOLDER}/{name}.json"}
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
        name = Path(str(file).replace("\\", "/")).name + f" [{column}]" * (column is not None)
        return name + f" by {self.options.counts}" * (self.options.counts is not None)


def _own_k(mechanism: Mechanism, n: int) -> int | str | None:
    """The number of facilities that the mechanism is made for, or None if it takes any."""
    if isinstance(mechanism, UserMechanism):
        return mechanism.caller.default_k if mechanism.caller.names("k") else mechanism.k
    return FOLLOWS_N if mechanism.facilities(n) != mechanism.facilities(n + 1) else mechanism.only_k


def _awaits_dynamics(case: Result) -> bool:
    """Where no single agent is known to gain by a lie, nobody moves: floats start no dynamics."""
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
    for i, objective in enumerate(_OBJECTIVES):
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
