"""The command that decides small cases."""

from typing import Annotated

from typer import Option

from misreport.cli import options as o
from misreport.cli.searches import run_job


def prove(
    mechanism: o.Mechanism,
    n: Annotated[
        str | None,
        Option("--n", metavar="N", help="Agents: 4, or a range 3-5.  [default: k+1 and k+2]"),
    ] = None,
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
    seconds: Annotated[
        float | None, Option(metavar="S", help="Give up after this long.  [default: 300]")
    ] = None,
    seed: o.Seed = None,
    call_seconds: o.CallSeconds = None,
    smtlib: Annotated[
        str | None, Option(metavar="DIR", help="Write each query here as an SMT-LIB file.")
    ] = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Decide a property for all real profiles of a small size."""
    from misreport.experiments.proving import Proof

    run_job(Proof, locals())
