"""Making a command's flags from the table of options. Their values are checked as in Python."""

from collections.abc import Callable
from inspect import Parameter
from typing import Annotated, Any

import typer

from misreport.options.signatures import with_options
from misreport.options.table import OPTIONS, Option, options_of

Mechanism = Annotated[str, typer.Argument(metavar="MECH", help=OPTIONS["mechanism"].help)]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
UnusedJobs = Annotated[int | None, typer.Option(hidden=True)]
"""A script may pass `--jobs` to every command."""

_KINDS: dict[Any, type] = {int: int, int | None: int, float | None: float, bool: bool}


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Its `**options` become the flags of the verb of its name. It may name one to put it first."""
    options = options_of(command.__name__).items()
    flags = {key: _flag(key, option) for key, option in options if key != "mechanism"}
    signature = with_options(command, flags.values())
    placed = [flags.get(x.name, x).replace(kind=x.kind) for x in signature.parameters.values()]
    vars(command)["__signature__"] = signature.replace(parameters=placed)
    command.__annotations__ = {each.name: each.annotation for each in placed}
    return command


def _flag(key: str, option: Option) -> Parameter:
    """A flag that is left out gives None, which stands for the default everywhere."""
    kind: Any = list[str] if option.repeats else _KINDS.get(option.annotation, str)
    flag = typer.Option(
        f"--{key.replace('_', '-')}",
        metavar=option.metavar or None,
        help=(option.help + option.default_note).strip(),
        parser=_count if key == "budget" else None,
    )
    annotation = Annotated[kind | None, flag]
    return Parameter(key, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _count(text: str) -> int:
    try:
        return int(text) if text.replace("_", "").isdecimal() else int(float(text))
    except (ValueError, OverflowError):
        raise typer.BadParameter(f"{text!r} is not a number such as 200000 or 2e5.") from None
