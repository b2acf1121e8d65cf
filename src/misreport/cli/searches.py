"""The commands that run one search."""

from typing import TYPE_CHECKING, Annotated, Any, NoReturn

from typer import Option

from misreport.cli import options as o
from misreport.cli.output import STATUS, complain, finish

if TYPE_CHECKING:
    from misreport.experiments.jobs import Job


def run_job(kind: "type[Job]", given: dict[str, Any]) -> NoReturn:
    """Run one job from a command's arguments, print its finding and exit."""
    from misreport.cli.progress import watching
    from misreport.experiments.launch import Launch
    from misreport.experiments.options import Options

    job = kind(Options.check({key: given[key] for key in kind.keys}, kind.keys))
    with watching() as watcher:
        launch = Launch(given["jobs"], given["scheduler"], given["out"], watcher)
        finding = launch.job(job, always_keep=True)
    if given["as_json"] and finding.folder and not given["out"]:
        complain(f"The run folder is {finding.folder}")
    finish(finding, given["as_json"], STATUS[finding.verdict])


def audit(
    mechanism: o.Mechanism,
    n: o.N = None,
    property: o.Property = None,
    k: o.K = None,
    cost: o.Cost = "linear",
    design_cost: o.DesignCost = None,
    space: o.Space = "line",
    param: o.Param = None,
    coalition: o.Coalition = None,
    min_gain: o.MinGain = None,
    at: o.At = None,
    profile: o.Profile = None,
    column: o.Column = None,
    counts: o.Counts = None,
    skip_missing: o.SkipMissing = False,
    budget: o.Budget = None,
    seconds: o.Seconds = None,
    seed: o.Seed = None,
    call_seconds: o.CallSeconds = None,
    attack: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Only these attackers: a name, file.py:function or default."),
    ] = None,
    studies: o.Studies = False,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Search for a profitable lie."""
    from misreport.experiments.auditing import Audit

    run_job(Audit, locals())


def ratio(
    mechanism: o.Mechanism,
    objective: Annotated[str, Option(metavar="social|max")] = "social",
    n: o.N = None,
    k: o.K = None,
    cost: o.Cost = "linear",
    design_cost: o.DesignCost = None,
    space: o.Space = "line",
    param: o.Param = None,
    bound: Annotated[
        str | None,
        Option(metavar="R", help="Exit 1 above this ratio.  [default: the proved bound]"),
    ] = None,
    budget: o.Budget = None,
    seconds: o.Seconds = None,
    seed: o.Seed = None,
    call_seconds: o.CallSeconds = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Search for the worst approximation ratio."""
    from misreport.experiments.ratios import RatioSearch

    run_job(RatioSearch, locals())
