"""What audits and proofs share: from a confirmed witness to a polished, logged verdict."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from misreport.errors import BadInput
from misreport.experiments import attacking, sketching
from misreport.experiments.jobs import Job, Steps, one
from misreport.judge.witness import Witness
from misreport.mechanisms.users.failures import Failure
from misreport.results import violations
from misreport.results.folder import digest
from misreport.results.verdict import Verdict

_SKETCH_SECONDS = 1.0


def patience(job: Job) -> float:
    """The most time for shrinking. Only a slow function, or a huge profile, ever uses it up."""
    return min(20.0, max(2.0, job.limit / 2))


def refute(job: Job, raw: dict[str, Any], **fields: Any) -> Steps[Verdict]:
    """Log the witness at once, then shrink it and look for its most profitable form."""
    mark = digest(raw)[:8]
    name = f"{job.problem.subject.label}-{job.problem.property}-{digest(job.key, mark)[:10]}"
    fields |= {"witness_file": f"{violations.FOLDER}/{name}.json", "seed": job.options.seed}
    witness = Witness.from_json(raw)
    verdict: Verdict = job.finding("refuted", witness=witness, most_profitable=witness, **fields)
    extras = {"job": job.key, "found_seconds": verdict.seconds}
    if job.folder:
        job.folder.log(verdict, extras | {"polished": False})
    arguments = {"raw": raw, "seed": job.seed(1), "seconds": patience(job)}
    task = job.task(attacking.polish, f"polish/{mark}", arguments=arguments, limited=False)
    result = yield from one(task)
    if "witness" in result:
        simple, best = (Witness.from_json(result[key]) for key in ("witness", "most_profitable"))
        verdict = replace(verdict, witness=simple, most_profitable=best)
    verdict = replace(verdict, seconds=round(job.seconds, 6))
    if job.folder:
        drawn = yield from sketch(job, verdict.witness or witness)
        job.folder.log(verdict, extras | {"polished": True, "sketch": drawn})
    job.announce(verdict)
    return verdict


def sketch(job: Job, witness: Witness) -> Steps[dict[str, Any]]:
    """What a picture of the witness needs, or as much of it as the mechanism gives in time."""
    drawn: dict[str, Any] = {}
    # Two tasks, so that a hang on some new report does not cost the lotteries too.
    functions = [sketching.lotteries, sketching.landscape]
    if any(code.live for _, code in job.problem.subject.codes):
        functions.pop()  # It runs in this process, where nothing could end a hang.
    for function in functions:
        name = f"{function.__name__}/{digest(witness.to_json())[:8]}"
        arguments = {"witness": witness, "seconds": _SKETCH_SECONDS}
        task = job.task(function, name, arguments=arguments, limited=False)
        call_seconds = min(job.call_seconds, max(_SKETCH_SECONDS, 50 * job.slowest))
        with suppress(BadInput):
            result = yield from one(replace(task, call_seconds=call_seconds))
            drawn |= {key: result[key] for key in ("lotteries", "curve", "pair") if result.get(key)}
    return drawn


def explain_failure(job: Job) -> Steps[None]:
    """Replace the job's failure by the smallest input that shows it."""
    failure = job.failure
    if failure is None or not failure.reports or job.problem.subject.habits is None:
        return
    is_fatal = failure.kind in ("hang", "died")
    function = attacking.provoke if is_fatal else attacking.shrink_failure
    arguments = {"failure": failure.to_json(), "seconds": patience(job) / (1 + 3 * is_fatal)}
    name = f"failure/{digest(failure.to_json())[:8]}"
    task = job.task(function, name, arguments=arguments, limited=False)
    # Smaller inputs are no slower than the usual ones, so a hang among them shows sooner.
    result = yield from one(
        replace(task, call_seconds=min(job.call_seconds, max(0.5, 50 * job.slowest)))
    )
    if result.get("failure") and result["failure"]["kind"] == failure.kind:
        job.failure = Failure.from_json(result["failure"])
