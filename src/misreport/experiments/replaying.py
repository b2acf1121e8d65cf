"""Judging one given deviation: a stored witness, or one that a test spells out."""

from dataclasses import replace
from pathlib import Path

from misreport.errors import BadInput
from misreport.experiments import attacking
from misreport.experiments.jobs import Job, Steps, one
from misreport.experiments.options import NOBODY, SETTING, Options
from misreport.experiments.tasks import Bench, Result
from misreport.judge.problem import Problem
from misreport.judge.witness import Witness
from misreport.mechanisms.subject import Subject
from misreport.mechanisms.users.failures import Failure
from misreport.model.code import Code
from misreport.model.profiles import Deviation
from misreport.results.findings import Finding
from misreport.results.verdict import Verdict
from misreport.results.violations import Violation

_KEPT = {
    "varies": "{} differs from one load to the next. The instance in the witness was run.",
    "changed": "The copy of {} in the witness was run, not its file: it has the values and "
    "settings of the program that audited it.",
    "": "The copy of {} in the witness was run.",
}


class Retrial(Job):
    verb = "audit"
    keys = (*SETTING, "n", "property", "coalition", "min_gain", "seed", "call_seconds")
    makes = Verdict

    def __init__(self, options: Options, deviation: Deviation, subject: Subject | None = None):
        sized = options.model_copy(update={"n": deviation.n})
        super().__init__(sized, Path(), (subject, NOBODY, ()) if subject else None)
        self.deviation, self.source_changed = deviation, False
        self.stated_gains: dict[str, object] = {}
        self.best: Deviation | None = None
        """The most profitable witness of a file, which has to hold too."""
        self.best_fails = False
        self._stored: tuple[Code, ...] = ()

    @staticmethod
    def of(violation: Violation) -> "Retrial":
        problem: Problem = violation.problem()
        subject = problem.subject
        given = {key: getattr(subject, key) for key in ("mechanism", "k", "space")}
        given |= {"property": problem.property, "coalition": problem.coalition}
        given |= {"min_gain": problem.min_gain}
        deviation = violation.deviation()
        try:
            job = Retrial(Options.check(given, Retrial.keys), deviation, subject)
        except BadInput as error:
            raise violation.damaged(error) from None
        job.is_replay, job._stored = True, tuple(code for _, code in subject.codes)
        job.stated_gains["witness"] = violation.record["witness"].get("gains")
        if violation.record.get("most_profitable") is not None:
            job.best = violation.deviation("most_profitable")
            job.stated_gains["most_profitable"] = violation.record["most_profitable"].get("gains")
        job.source_changed = violation.record.get("fingerprints", {}) != subject.fingerprints
        if job.source_changed:
            job.notes.append("The source has changed since this witness was logged.")
        elif any(code.sources and not (code.root or code.module) for _, code in subject.codes):
            job.notes.append(
                "The mechanism's file is not here, so the copy in the witness was run."
            )
        return job

    def note_on(self, code: Code) -> str:
        if code.pickled and code in self._stored:
            return _KEPT.get(code.kept, _KEPT[""]).format(code.name)
        if code.kept == "varies" and self.is_replay:
            return (
                f"{code.name} differs from one load to the next, and the witness has no instance "
                "of it. A new one was run, so another replay may end otherwise."
            )
        return super().note_on(code)

    def steps(self) -> Steps[Finding]:
        witness = best = None
        if (yield from self.settle()):
            witness = best = yield from self._hear(self.deviation)
        if witness and self.best not in (None, self.deviation):
            assert self.best
            best = yield from self._hear(self.best)
            self.best_fails = best is None
        if witness is None:
            return self.finding("inconclusive" if self.failure else "survived")
        for key, fresh in (("witness", witness), ("most_profitable", best)):
            gains = fresh.to_json()["gains"] if fresh and fresh.evidence == "exact" else None
            if gains and self.stated_gains.get(key) not in (None, gains):
                self.notes.append("The file states other gains. These were computed just now.")
                break
        if self.best_fails:
            outcome = "could not be tried" if self.failure else "does not"
            self.notes.append(f"The simplest witness holds, but the most profitable {outcome}.")
        return self.finding("refuted", witness=witness, most_profitable=self.best and best)

    def _hear(self, deviation: Deviation) -> Steps[Witness | None]:
        arguments = {"deviation": deviation, "seed": self.seed()}
        task = self.task(hear, arguments=arguments, limited=False, light=True)
        # The two witnesses of a file may differ in their number of agents.
        sized = replace(self.problem, sizes=range(deviation.n, deviation.n + 1))
        if deviation.n != self.deviation.n:
            sized = replace(sized, subject=replace(sized.subject, k=self.options.k))
        result = yield from one(replace(task, problem=sized))
        self.evaluations += result.get("evaluations", 0)
        if result.get("failure"):
            self.failure = Failure.from_json(result["failure"])
        return Witness.from_json(result["witness"]) if result.get("witness") else None

    def refused(self, error: BadInput) -> Finding:
        return replace(self.finding("inconclusive"), notes=(*self.notes, str(error)))


def hear(bench: Bench, deviation: Deviation, seed: int) -> Result:
    space = bench.mechanism.space
    if outside := [at for at in (*deviation.truth, *deviation.reports) if at not in space]:
        raise BadInput(f"The location {outside[0]} is outside the space {space}.")
    # The judge passes over a failure in silence; here it is the answer.
    for profile in (deviation.true_profile, deviation.reported_profile):
        bench.mechanism.read(profile)
    return attacking.retry(bench, [deviation], seed)
