"""Judging one given deviation: a stored witness, or one that a test spells out."""

from dataclasses import replace
from pathlib import Path

from misreport.errors import BadInput
from misreport.experiments import attacking
from misreport.experiments.jobs import Job, Steps, one
from misreport.experiments.options import SETTING, Options
from misreport.experiments.tasks import Bench, Result
from misreport.judge.problem import Problem
from misreport.judge.witness import Witness
from misreport.mechanisms.subject import Subject
from misreport.mechanisms.users.failures import Failure
from misreport.model.profiles import Deviation
from misreport.results.findings import Finding
from misreport.results.verdict import Verdict
from misreport.results.violations import Violation


class Retrial(Job):
    verb = "audit"
    keys = (*SETTING, "n", "property", "coalition", "seed", "call_seconds")
    makes = Verdict

    def __init__(self, options: Options, deviation: Deviation, subject: Subject | None = None):
        sized = options.model_copy(update={"n": deviation.n})
        super().__init__(sized, Path(), (subject, (), ()) if subject else None)
        self.deviation, self.source_changed = deviation, False
        self.stated_gains: object = None

    @staticmethod
    def of(violation: Violation) -> "Retrial":
        problem: Problem = violation.problem()
        subject = problem.subject
        given = {key: getattr(subject, key) for key in ("mechanism", "k", "space")}
        given |= {"property": problem.property, "coalition": problem.coalition}
        deviation = violation.deviation()
        try:
            job = Retrial(Options.check(given, Retrial.keys), deviation, subject)
        except BadInput as error:
            raise violation.damaged(error) from None
        job.stated_gains = violation.record["witness"].get("gains")
        job.source_changed = violation.record.get("fingerprints", {}) != subject.fingerprints
        if job.source_changed:
            job.notes.append("The source has changed since this witness was logged.")
        elif any(code.sources and not (code.root or code.module) for _, code in subject.codes):
            job.notes.append(
                "The mechanism's file is not here, so the copy in the witness was run."
            )
        return job

    def steps(self) -> Steps[Finding]:
        result: Result = {}
        if (yield from self.settle()):
            arguments = {"deviation": self.deviation, "seed": self.seed()}
            result = yield from one(self.task(hear, arguments=arguments, limited=False, light=True))
        self.evaluations = result.get("evaluations", 0)
        if result.get("witness"):
            fresh = result["witness"]
            if fresh["evidence"] == "exact" and self.stated_gains not in (None, fresh["gains"]):
                self.notes.append("The file states other gains. These were computed just now.")
            return self.finding("refuted", witness=Witness.from_json(result["witness"]))
        if result.get("failure"):
            self.failure = Failure.from_json(result["failure"])
        return self.finding("inconclusive" if self.failure else "survived")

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
