"""The verbs, for Python. Their options have the names and take the strings of the command line."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeAlias

from misreport.errors import BadInput
from misreport.experiments.auditing import Audit
from misreport.experiments.campaigns import Campaign
from misreport.experiments.constants import fitting
from misreport.experiments.evaluating import Evaluate
from misreport.experiments.jobs import Job
from misreport.experiments.launch import Launch
from misreport.experiments.options import Options, items_of, placed, whole
from misreport.experiments.proving import Proof
from misreport.experiments.ratios import RatioSearch
from misreport.experiments.replaying import Retrial
from misreport.mechanisms.subject import Named
from misreport.model.profiles import Deviation
from misreport.model.spaces import parse_space
from misreport.results.campaign import CampaignResult
from misreport.results.evaluation import Evaluation
from misreport.results.ratio import Ratio
from misreport.results.replay import Replay
from misreport.results.tiny import TinyGain
from misreport.results.verdict import Verdict

Sizes: TypeAlias = int | str | range | None
Locations: TypeAlias = str | Iterable[Any] | None
Counts: TypeAlias = str | int | Iterable[Any] | None
Params: TypeAlias = Mapping[str, Any] | Sequence[str] | str | None
Gain: TypeAlias = float | Fraction | str | None
Place: TypeAlias = str | Path | None


def launch(kind: type[Job], given: Mapping[str, Any]) -> Any:
    """Run one job from the arguments of a verb."""
    options = Options.check({key: given[key] for key in kind.keys}, kind.keys)
    return Launch(whole(given["jobs"]), given["scheduler"], given["out"]).job(kind(options))


def audit(
    mechanism: Named,
    *,
    n: Sizes = None,
    property: str | None = None,
    k: int | None = None,
    cost: Named = "linear",
    design_cost: Named | None = None,
    space: str = "line",
    param: Params = None,
    coalition: int | None = None,
    min_gain: Gain = None,
    at: Locations = None,
    profile: Locations | Path = None,
    column: str | int | None = None,
    counts: Counts = None,
    skip_missing: bool = False,
    budget: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    call_seconds: float | None = None,
    attack: Named | Sequence[Named] | None = None,
    studies: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place = None,
) -> Verdict:
    """Search for a profitable lie. `mechanism` is a name, "file.py:function" or a function.

    Without `property` it attacks what the mechanism claims, or "sp". Nothing is written unless
    `out` names a folder. Raises BadInput; a broken mechanism gives an inconclusive verdict.
    Gains up to and including `min_gain` are ignored.
    """
    return launch(Audit, locals())


def prove(
    mechanism: Named,
    *,
    n: Sizes = None,
    property: str | None = None,
    k: int | None = None,
    cost: Named = "linear",
    design_cost: Named | None = None,
    space: str = "line",
    param: Params = None,
    coalition: int | None = None,
    min_gain: Gain = None,
    at: Locations = None,
    profile: Locations | Path = None,
    column: str | int | None = None,
    counts: Counts = None,
    skip_missing: bool = False,
    seconds: float | None = None,
    seed: int = 0,
    call_seconds: float | None = None,
    smtlib: Place = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place = None,
) -> Verdict:
    """Decide the property for all real profiles of n agents. Needs the `prove` extra.

    The verdict is "proved", "refuted", or "inconclusive" with the reason in `proof["reason"]`.
    """
    return launch(Proof, locals())


def ratio(
    mechanism: Named,
    *,
    objective: str = "social",
    n: Sizes = None,
    k: int | None = None,
    cost: Named = "linear",
    design_cost: Named | None = None,
    space: str = "line",
    param: Params = None,
    bound: Any = None,
    budget: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    call_seconds: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Place = None,
) -> Ratio:
    """Search for the worst approximation ratio for "social" or "max" cost."""
    return launch(RatioSearch, locals())


def evaluate(
    mechanism: Named,
    at: Locations = None,
    *,
    reports: Locations = None,
    k: int | None = None,
    cost: Named = "linear",
    design_cost: Named | None = None,
    space: str = "line",
    param: Params = None,
    profile: Locations | Path = None,
    column: str | int | None = None,
    counts: Counts = None,
    skip_missing: bool = False,
    seed: int = 0,
    call_seconds: float | None = None,
) -> Evaluation:
    """The lottery, each agent's cost, and both objectives. Raises MechanismFailed if it breaks."""
    given = locals()
    options = Options.check({key: given[key] for key in Evaluate.keys}, Evaluate.keys)
    return Launch(jobs=1).job(Evaluate(options, reports))


def run(
    campaign: str | Path,
    *,
    out: Place = None,
    budget: int | None = None,
    seconds: float | None = None,
    seed: int | None = None,
    studies: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> CampaignResult:
    """Run a campaign file into `out`, or results/NAME. Running it again continues."""
    overrides = {"budget": budget, "seconds": seconds, "seed": seed, "studies": studies}
    return Launch(whole(jobs), scheduler, out).campaign(Campaign(Path(campaign), overrides))


def replay(path: str | Path) -> Replay:
    """Judge afresh the witnesses in a file or a run folder. This runs the code that they name."""
    return Launch().replay(Path(path))


def assert_strategyproof(
    mechanism: Named,
    *,
    property: str = "sp",
    truth: Locations = None,
    reports: Locations = None,
    counts: Counts = None,
    **options: Any,
) -> Verdict:
    """Fail a test, with the witness, unless the mechanism survives `audit` with these options.

    With `truth` and `reports`, only that one lie is judged, and `counts` goes with them.
    """
    __tracebackhide__ = True
    if truth is None and reports is None:
        verdict = audit(mechanism, property=property, counts=counts, **options)
    elif truth is None or reports is None:
        raise BadInput("Give both truth and reports, or neither.")
    else:
        checked = Options.check(
            options | {"mechanism": mechanism, "property": property}, Retrial.keys
        )
        space = parse_space(checked.space)
        at, said = placed(truth, space, "truth"), placed(reports, space, "reports")
        sizes = tuple(map(whole, [1] * len(at) if counts is None else items_of(counts)))
        if not len(at) == len(said) == len(sizes):
            raise BadInput("truth, reports and counts must have one entry for each agent.")
        if not all(type(size) is int and size > 0 for size in sizes):
            raise BadInput(f"counts must be whole numbers from 1, but got {counts!r}.")
        deviation = Deviation(at, said, sizes)
        most = 1 if property == "sp" else checked.coalition or deviation.n
        # Otherwise the test would pass whatever the mechanism does.
        if not 0 < deviation.liar_count <= most:
            raise BadInput(
                f"{deviation.liar_count} agents lie, but {property} here is about 1 to {most}."
            )
        verdict = Launch(jobs=1).job(Retrial(checked, deviation))
        if verdict.witness and verdict.witness.is_tiny:
            constants = fitting(checked, verdict.problem, [verdict.witness])
            verdict = replace(verdict, tiny_gain=TinyGain(constants=constants))
    if verdict.verdict != "survived":
        raise AssertionError(f"\n{verdict}")
    return verdict
