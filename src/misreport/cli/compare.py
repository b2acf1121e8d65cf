"""The command that compares mechanisms."""

from typing import Annotated

from typer import Argument, Exit, Option

from misreport.cli import options as o
from misreport.cli.output import complain, finish
from misreport.errors import BadInput


def compare(
    mechanisms: Annotated[
        list[str],
        Argument(metavar="MECH…", help="Names from `misreport list`, or file.py:function."),
    ],
    n: Annotated[
        list[str] | None,
        Option("--n", metavar="N", help="Agents: 4, 3-6 or 4,8,16.  [default: k+2 and k+5]"),
    ] = None,
    k: Annotated[
        list[str] | None,
        Option(
            "--k",
            metavar="K",
            help="Facilities: 2, 1-3, 1,2 or n-1.  [default: what the mechanisms imply, or 1]",
        ),
    ] = None,
    cost: Annotated[
        list[str] | None,
        Option("--cost", metavar="COST", help="One or several: linear,sqrt.  [default: linear]"),
    ] = None,
    design_cost: o.DesignCost = None,
    space: o.Space = "line",
    param: o.Param = None,
    coalition: o.Coalition = None,
    distribution: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="One or several of uniform, clustered, heavy-tailed and file.  "
            "[default: uniform, or file with --profile]",
        ),
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="Profiles for each cell.  [default: 100]")
    ] = None,
    profile: Annotated[
        str | None, Option(metavar="FILE", help="Draw each profile from these locations.")
    ] = None,
    column: o.Column = None,
    counts: o.Counts = None,
    skip_missing: o.SkipMissing = False,
    budget: o.Budget = None,
    seconds: o.Seconds = None,
    seed: o.Seed = None,
    call_seconds: o.CallSeconds = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    out: o.Out = None,
    as_json: o.Json = False,
    as_latex: Annotated[bool, Option("--latex", help="Print the table as LaTeX.")] = False,
) -> None:
    """Run mechanisms on the same profiles, truthfully and under manipulation.

    --budget and --seconds are for each cell: one mechanism in one setting. Exits 0 whether or not
    lies are found, and 3 if a mechanism failed or a cell has no result.
    """
    given = {key: value for key, value in locals().items() if not key.startswith("as_")}
    if as_json and as_latex:
        raise BadInput("Choose one of --json and --latex. The run folder keeps both forms.")

    from misreport.cli.progress import watching
    from misreport.experiments.comparing import run_comparison
    from misreport.experiments.launch import Launch

    with watching() as watcher:
        result = run_comparison(given, Launch(jobs, scheduler, out, watcher), always_keep=True)
    status = 3 * any(cell.failure or cell.verdict == "inconclusive" for cell in result)
    if (as_json or as_latex) and result.folder and not out:
        complain(f"The run folder is {result.folder}")
    if as_latex:
        print(result.to_latex(), end="")
        raise Exit(status)
    finish(result, as_json, status)
