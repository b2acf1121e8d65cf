"""One cell of a comparison: a mechanism on a sample of profiles, truthful and under attack."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

from misreport.errors import BadInput, DoesNotApply, unknown
from misreport.execution.tasks import Result, Task
from misreport.experiments.asked_objectives import AskedObjectives
from misreport.experiments.compare import distributions, means, tasks
from misreport.experiments.compare.distributions import NAMES
from misreport.experiments.compare.instances import Sample
from misreport.experiments.compare.tasks import SampledProfile, Step
from misreport.experiments.given_locations import columns_of
from misreport.experiments.job import Inputs, Job, Steps, one
from misreport.experiments.options import NOBODY, Options
from misreport.experiments.ratio import tasks as ratio_tasks
from misreport.experiments.refutation.steps import explain_failure, patience, sketch
from misreport.judge.problem import Problem, parse_profile, profile_text, require_affordable
from misreport.judge.statistical import FALSE_ALARM
from misreport.judge.witness import Witness
from misreport.mechanisms.base import Mechanism
from misreport.model.locations import Location
from misreport.model.objectives.base import noun
from misreport.options.table import FILE
from misreport.results.comparison import Comparison, Ratios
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
_LIES, _DYNAMICS, _RATIOS = 0.5, 0.35, 0.15
"""Shares of the budget."""
_FIRST_PASS = 60
"""A user's function may be slow, so every profile first gets this many evaluations."""
_FEW_TRIES = 40
"""With fewer tries at a lie on each profile, the cell warns that its search was thin."""
_TASK_NANOSECONDS = 2e8


class Compare(Job):
    verb = "compare"
    makes = Comparison

    def __init__(self, options: Options, base: Path = Path(), inputs: Inputs | None = None):
        subject, self.population, notes = inputs or (
            replace(options, objective="social").subject(base),
            *options.locations(base),
        )
        asked = replace(options, property="sp" if options.coalition == 1 else "gsp")
        super().__init__(asked, base, (subject, NOBODY, notes))
        self.objectives = AskedObjectives.of(options.objective, base)
        self.sample: Sample | None = None
        """How the workers draw the profiles, if only they can."""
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
        self.worst: dict[str, Result | None] = {}
        self.warnings: list[str] = []
        self.about: Result = {}
        self.broken = self.late = False

    @staticmethod
    def describe(mechanism: Mechanism, problem: Problem) -> Result:
        n = problem.scope().sizes[0]
        if n > MOST_AGENTS:
            raise DoesNotApply(f"A comparison takes up to {MOST_AGENTS:,} agents.")
        require_affordable(mechanism, n, as_crowd=False)
        own_k = mechanism.own_k(n)
        if isinstance(own_k, int) and own_k > mechanism.k and not mechanism.is_told("k"):
            raise DoesNotApply(f"It places {own_k} facilities, and k = {mechanism.k}.")
        return {"effort": mechanism.effort(n), "own_k": own_k}

    @property
    def _is_drawn_by_workers(self) -> bool:
        return self.space is None or self.problem.subject.is_declared

    def settle(self, *identity: Any, check_only: bool = False) -> Steps[Result | None]:
        """Only a worker knows which objectives suit a model, and how to read its agents."""
        about = yield from super().settle(*identity, check_only=check_only)
        if about is None:
            return None
        population = profile_text(self.population) if self._is_drawn_by_workers else ""
        arguments = {"asked": self.objectives, "population": population}
        task = self.task(tasks.survey, arguments=arguments, limited=False, light=True)
        result = yield from one(replace(task, tools=self.tools()))
        self.note_failure(result)
        if "laws" not in result:
            return None
        self.notes += result["notes"]
        return about | result

    def steps(self) -> Steps[Finding]:
        about = yield from self.settle(self.samples, *[name for name, _ in self.objectives.each])
        if about is None:
            return self.finding("inconclusive")
        self.about, self.n = about, self.problem.scope().sizes[0]
        size = (parse_profile(about["population"]) if about["population"] else self.population).n
        if self.distribution == FILE and self.n > size:
            raise DoesNotApply(f"The profile has only {size:,} locations.")
        if self.distribution not in (FILE, *(known := about["laws"])):
            advice = f"Take {', '.join(known)}, or give" if known else "Give"
            subject = self.problem.subject
            where = (
                f"space {subject.space}" if subject.has_plain_agents else f"model {subject.model}"
            )
            raise DoesNotApply(
                f"The distribution {self.distribution!r} is not defined in the {where}. "
                f"{advice} the locations with --profile."
            )
        if self._is_drawn_by_workers:
            width, agents = Fraction(about["width"]), about["population"]
            self.sample = Sample(self.distribution, self.n, self.options.seed, width, agents)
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
            alone = [i for i, case in self.cases.items() if means.awaits_dynamics(case)]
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
        name = f"{step.__name__}/{budget}/{digest([vars(case) for case in cases], self._drawing)}"
        arguments = {"step": step, "cases": cases, "budget": budget, "alarm": alarm}
        arguments |= {"asked": self.objectives, "sample": self.sample}
        task = self.task(tasks.each, name, arguments=arguments, warm_up=tasks.warm_up)
        return replace(task, tools=self.tools())

    @cached_property
    def _drawing(self) -> str:
        return digest(self.sample)

    def _truth(self, index: int) -> tuple[Location, ...]:
        if self.sample:
            return ()
        rng = distributions.generator(self.n, self.options.seed, index)
        if self.distribution == FILE:
            return distributions.chosen_from(self.population, self.n, rng)
        if window := self.about["window"]:
            return distributions.on_window(self.distribution, *map(Fraction, window))(rng, self.n)
        assert self.space
        law = self.space.distributions()[self.distribution]
        return law(rng, self.n, Fraction(self.about["width"]))

    def _search_worst_ratios(self) -> Steps[None]:
        """The worst ratios on any profile, not only those of the sample."""
        efforts = self.about["ratio_efforts"] if self.cases else {}
        for name, effort in efforts.items():
            budget = int(self.budget * _RATIOS / len(self.about["bounds"]))
            if not self.options.budget:
                budget = int(min(budget, max(1000, _TASK_NANOSECONDS / effort)))
            if not self.broken:
                arguments = {"asked": (name, None), "budget": budget, "seed": self.seed(2)}
                task = self.task(ratio_tasks.search_worst, f"{name}/{budget}", arguments=arguments)
                posed = self.objectives.posed(self.problem, name)
                result = yield from one(replace(task, problem=posed, warm_up=ratio_tasks.warm_up))
                self._take(result)
                self.worst[name] = result.get("worst")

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
            word = "utilities" if self.about["in_utilities"] else "costs"
            self.notes.append(
                f"This is a sampler: its {word} are estimates, and small gains go unconfirmed."
            )
        met = dict.fromkeys(note for case in cases for note in case.get("notes", ()))
        self.notes += [note for note in met if note not in self.notes]
        fields = means.lies_and_dynamics(cases) | self._ratios(cases)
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

    def _ratios(self, cases: list[Result]) -> dict[str, Any]:
        found = {}
        for i, (name, bound) in enumerate(self.about["bounds"].items()):
            # The largest of many estimates is mostly luck, so a sampler's sample does not count.
            seen = [case["truthful"][i] for case in cases] if self.calls_each == 1 else []
            worst, needs_all = self.worst.get(name) or {}, self.problem.subject.is_declared
            if "negative" in worst:
                self.notes.append(f"{worst['negative']} So there is no worst ratio.")
            elif worst:
                seen.append(as_float(Fraction(worst["ratio"])) if worst["ratio"] else math.inf)
                if worst["exceeds"]:
                    what = noun(name, maximised=self.about["in_utilities"])
                    self.warnings.append(f"Its {what} exceeds the proved bound.")
            own = means.mean_ratios(cases, i, needs_all=needs_all)
            highest = max((ratio for ratio in seen if ratio is not None), default=None)
            is_void = "negative" in worst or (needs_all and own["ratio"] is None)
            found[name] = Ratios(
                **own, worst=None if is_void else means.rounded(highest), bound=bound
            )
        if "incentive" in self.objectives.unusual:
            found["incentive"] = Ratios(**means.incentives(cases))
        return Comparison.fields_for(found) | {"in_utilities": self.about["in_utilities"]}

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
