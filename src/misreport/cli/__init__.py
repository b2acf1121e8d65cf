"""The command line: argument parsing and printing, nothing else.

Commands import what they need when they run, so that `--help` loads no heavy library.
"""

import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import misreport
from misreport.cli import campaigns, compare, prove, report, searches, simple
from misreport.cli.output import complain
from misreport.errors import BadInput, MechanismFailed

app = typer.Typer(
    help="Attack facility-location mechanisms, and log each profitable lie as a checkable witness.",
    epilog="Exit status: 0 survived or proved, 1 refuted, 2 bad input, 3 inconclusive.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_COMMANDS: dict[str, Callable[..., None]] = {
    "list": simple.list_names,
    "evaluate": simple.evaluate,
    "audit": searches.audit,
    "prove": prove.prove,
    "ratio": searches.ratio,
    "run": campaigns.run,
    "compare": compare.compare,
    "replay": simple.replay,
    "report": report.report,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"misreport {misreport.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Workers are the parallelism; threads inside NumPy only slow its start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="misreport")
    except BadInput as error:
        complain(f"error: {error}")
        sys.exit(2)
    except MechanismFailed as error:
        complain(f"INCONCLUSIVE  {error}")
        sys.exit(3)
    except OSError as error:
        complain(f"error: {error}")
        sys.exit(2)
