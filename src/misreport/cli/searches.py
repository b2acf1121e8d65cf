"""The commands that search, or prove."""

from typing import TYPE_CHECKING, Annotated, Any, NoReturn

from typer import Argument, Exit, Option

from misreport.cli.options import Json, Mechanism, with_flags
from misreport.cli.output import STATUS, complain, finish
from misreport.errors import BadInput

if TYPE_CHECKING:
    from misreport.experiments.job import Job


@with_flags
def audit(mechanism: Mechanism, *, as_json: Json = False, **options: Any) -> None:
    """Search for a profitable lie."""
    from misreport.execution import slots

    slots.expect(mechanism, options)
    from misreport.experiments.audit.job import Audit

    _run_job(Audit, options | {"mechanism": mechanism}, as_json)


@with_flags
def prove(mechanism: Mechanism, *, as_json: Json = False, **options: Any) -> None:
    """Decide a property for all real profiles of a small size."""
    from misreport.experiments.prove.job import Proof

    _run_job(Proof, options | {"mechanism": mechanism}, as_json)


@with_flags
def ratio(mechanism: Mechanism, *, as_json: Json = False, **options: Any) -> None:
    """Search for the worst approximation ratio."""
    from misreport.experiments.ratio.job import RatioSearch

    _run_job(RatioSearch, options | {"mechanism": mechanism}, as_json)


@with_flags
def bound(*, as_json: Json = False, **options: Any) -> None:
    """Prove a lower bound on the ratio of every strategyproof mechanism."""
    from misreport.experiments.bound.job import BoundSearch

    _run_job(BoundSearch, options, as_json)


def _run_job(kind: "type[Job]", options: dict[str, Any], as_json: bool) -> NoReturn:
    from misreport.cli.progress import watching
    from misreport.experiments.launch import Launch
    from misreport.experiments.options import Options

    job = kind(Options.of(kind.verb, options))
    with watching() as watcher:
        finding = Launch.of(options, watcher).job(job, always_keep=True)
    if as_json and finding.folder and not options["out"]:
        complain(f"The run folder is {finding.folder}")
    finish(finding, as_json, STATUS[finding.verdict])


@with_flags
def compare(
    mechanisms: Annotated[
        list[str],
        Argument(metavar="MECH…", help="Names from `misreport list`, or file.py:function."),
    ],
    *,
    as_json: Json = False,
    as_latex: Annotated[bool, Option("--latex", help="Print the table as LaTeX.")] = False,
    **options: Any,
) -> None:
    """Run mechanisms on the same profiles, truthfully and under manipulation.

    --budget and --seconds are for each cell: one mechanism in one setting. Exits 0 whether or not
    lies are found, and 3 if a mechanism failed or a cell has no result.
    """
    if as_json and as_latex:
        raise BadInput("Choose one of --json and --latex. The run folder keeps both forms.")

    from misreport.cli.progress import watching
    from misreport.experiments.comparison_launch import run_comparison
    from misreport.experiments.launch import Launch

    with watching() as watcher:
        given, launch = options | {"mechanisms": mechanisms}, Launch.of(options, watcher)
        result = run_comparison(given, launch, always_keep=True)
    status = 3 * any(cell.failure or cell.verdict == "inconclusive" for cell in result)
    if (as_json or as_latex) and result.folder and not options["out"]:
        complain(f"The run folder is {result.folder}")
    if as_latex:
        print(result.to_latex(), end="")
        raise Exit(status)
    finish(result, as_json, status)
