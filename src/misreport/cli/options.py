"""The options that commands share. Their values are checked where the Python API checks them."""

from typing import Annotated

from typer import Argument, BadParameter, Option


def _count(text: str) -> int:
    try:
        return int(text) if text.replace("_", "").isdecimal() else int(float(text))
    except (ValueError, OverflowError):
        raise BadParameter(f"{text!r} is not a number such as 200000 or 2e5.") from None


Mechanism = Annotated[
    str, Argument(metavar="MECH", help="A name from `misreport list`, or file.py:function.")
]
N = Annotated[
    str | None,
    Option("--n", metavar="N", help="Agents: 4, or a range 3-8.  [default: from k+1 up]"),
]
Property = Annotated[
    str | None,
    Option(metavar="sp|gsp|strong-gsp", help="[default: what the mechanism claims, or sp]"),
]
K = Annotated[
    int | None,
    Option("--k", metavar="K", help="Facilities.  [default: 1, or what the mechanism implies]"),
]
Cost = Annotated[
    str,
    Option(
        "--cost",
        metavar="COST",
        help="linear, sqrt, power:A, exponential:RATE, piecewise:S0,S1,…[@WIDTH], radius:R, log, "
        "convex-exp or file.py:function.",
    ),
]
DesignCost = Annotated[
    str | None,
    Option(metavar="COST", help="The cost that the mechanism is told, if not the agents'."),
]
Space = Annotated[
    str, Option("--space", metavar="SPACE", help="line, half-line, interval:A,B or circle:LENGTH.")
]
Param = Annotated[
    list[str] | None, Option(metavar="NAME=VALUE", help="An extra argument for the mechanism.")
]
Coalition = Annotated[
    int | None, Option(metavar="M", help="The largest coalition.  [default: all]")
]
MinGain = Annotated[
    str | None, Option(metavar="G", help="Ignore gains up to and including G, such as 1e-6.")
]
At = Annotated[str | None, Option(metavar="X,X,…", help="The true locations, such as 0,1,5/2.")]
Profile = Annotated[
    str | None, Option(metavar="FILE", help="The true locations, from CSV, text, JSON or xlsx.")
]
Column = Annotated[
    str | None, Option(metavar="NAME", help="The column of the profile: a header, or a number.")
]
Counts = Annotated[
    str | None,
    Option(metavar="COLUMN", help="How many agents each row stands for. With --at, a list."),
]
SkipMissing = Annotated[
    bool, Option("--skip-missing", help="Leave out the rows of the profile that have a gap.")
]
Budget = Annotated[
    int | None, Option(metavar="N", parser=_count, help="Mechanism evaluations (repeatable).")
]
Seconds = Annotated[float | None, Option(metavar="S", help="Wall time, without start-up.")]
CallSeconds = Annotated[
    float | None, Option(metavar="S", help="Take a call that lasts longer than this for a hang.")
]
Seed = Annotated[int | None, Option(metavar="N", help="[default: 0]")]
Jobs = Annotated[int | None, Option(metavar="N", help="Worker processes.  [default: all cores]")]
Scheduler = Annotated[
    str | None, Option(metavar="tcp://HOST:PORT", help="Run on this Dask cluster.")
]
Out = Annotated[
    str | None, Option(metavar="DIR", help="The run folder.  [default: one under results/]")
]
Studies = Annotated[bool, Option("--studies", help="Save Optuna's studies in the run folder.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
