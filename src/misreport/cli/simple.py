"""The commands that search for nothing."""

from typing import Annotated

from typer import Argument, Exit, Option

import misreport
from misreport.cli import options as o
from misreport.cli.output import complain, finish
from misreport.errors import BadInput


def list_names(as_json: o.Json = False) -> None:
    """Show the mechanisms and what is claimed for them, the attackers, costs and spaces."""
    finish(misreport.list(), as_json)


def evaluate(
    mechanism: o.Mechanism,
    at: o.At = None,
    reports: Annotated[
        str | None, Option(metavar="X,X,…", help="What the agents say.  [default: the truth]")
    ] = None,
    k: o.K = None,
    cost: o.Cost = "linear",
    design_cost: o.DesignCost = None,
    space: o.Space = "line",
    param: o.Param = None,
    profile: o.Profile = None,
    column: o.Column = None,
    counts: o.Counts = None,
    skip_missing: o.SkipMissing = False,
    seed: o.Seed = None,
    call_seconds: o.CallSeconds = None,
    jobs: Annotated[int | None, Option(hidden=True)] = None,
    as_json: o.Json = False,
) -> None:
    """Show the lottery, each agent's cost, the objectives and ratios on one profile."""
    given = {key: value for key, value in locals().items() if key not in ("jobs", "as_json")}
    finish(misreport.evaluate(**given), as_json)


def replay(
    path: Annotated[str, Argument(metavar="FILE_OR_DIR", help="A witness file or a run folder.")],
    pytest: Annotated[bool, Option("--pytest", help="Print each witness as a test.")] = False,
    latex: Annotated[bool, Option("--latex", help="Print each witness as LaTeX.")] = False,
    jobs: Annotated[int | None, Option(hidden=True)] = None,
    as_json: o.Json = False,
) -> None:
    """Check stored witnesses again. This runs the code that they name."""
    if pytest + latex + as_json > 1:
        raise BadInput("Choose one of --pytest, --latex and --json.")
    result = misreport.replay(path)
    if not (pytest or latex):
        finish(result, as_json, int(not result.holds))
    for each in result.witnesses:
        if each.holds:
            print(each.verdict.to_pytest() if pytest else each.verdict.to_latex())
        else:
            complain(f"{each.file} no longer holds, and is left out.")
    raise Exit(int(not result.holds))
