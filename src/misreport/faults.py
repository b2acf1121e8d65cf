"""Turning a fault of misreport's own into an InternalError, and saving its traceback.

It needs only the standard library, so it also works when a dependency cannot be imported.
"""

import platform
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from misreport.errors import BadInput, InternalError, MechanismFailed

PACKAGE = Path(__file__).parent
_MOST_CHARACTERS = 300


@dataclass
class Call:
    """A command or a verb that is under way."""

    folder: Path | None = None
    deferred: dict[str, InternalError] = field(default_factory=dict)
    """By traceback, so that one fault in a thousand cells makes one file."""


current_call: ContextVar[Call] = ContextVar("call")


def internal(error: BaseException) -> InternalError:
    """The exception as a fault of misreport's own."""
    if isinstance(error, InternalError):
        return error
    # Unlike `str`, this copes with an exception that cannot print itself.
    said = " ".join("".join(traceback.format_exception_only(error)).split())[:_MOST_CHARACTERS]
    fault = InternalError(said, "".join(traceback.format_exception(error)))
    fault.__cause__ = error
    return fault


def is_fault(error: BaseException) -> bool:
    """False for the errors that are meant for the user, and for trouble with the user's paths."""
    if isinstance(error, OSError) and error.errno is not None:
        path = Path(str(error.filename or ""))
        installed = path.is_relative_to(PACKAGE) or "site-packages" in path.parts
        frames = traceback.walk_tb(error.__traceback__)
        return installed or any(frame.f_code.co_name == "<module>" for frame, _ in frames)
    return isinstance(error, Exception) and not isinstance(error, BadInput | MechanismFailed)


def save_in(folder: Path) -> None:
    """The tracebacks of the present command or verb go to this run folder."""
    current_call.get(Call()).folder = folder


def defer(error: BaseException) -> InternalError:
    """Save a fault's traceback at once, and raise it only when the command or verb is done."""
    call, fault = current_call.get(Call()), internal(error)
    return _saved(call.deferred.setdefault(fault.trace, fault), call.folder)


@contextmanager
def reported(expected: Callable[[Exception], bool] = lambda _: False) -> Iterator[None]:
    """Any fault in the block, raised or deferred, leaves it as an InternalError."""
    token = current_call.set(call := Call())
    try:
        yield
    except Exception as error:
        if not is_fault(error) or expected(error):
            raise
        if _follows_interrupt(error):
            raise KeyboardInterrupt from None
        fault = _saved(internal(error), call.folder)
        raise fault from fault.__cause__
    finally:
        current_call.reset(token)
    for fault in call.deferred.values():
        raise fault


def version() -> str:
    """That of misreport. Importing the package for it would make a circle."""
    return sys.modules["misreport"].__version__


def _follows_interrupt(error: BaseException) -> bool:
    """Compiled code, above all while it is imported, may turn Ctrl-C into another error."""
    return isinstance(error.__cause__ or error.__context__, KeyboardInterrupt)


def _saved(fault: InternalError, folder: Path | None) -> InternalError:
    heading = f"misreport {version()}, Python {platform.python_version()}, {platform.system()}"
    text = f"{heading}\n{fault.summary}\n\n{fault.trace}".encode(errors="backslashreplace")
    for place in (folder, None):
        if fault.path is None:
            with suppress(OSError):
                handle, name = tempfile.mkstemp(".txt", "misreport-traceback-", place)
                with open(handle, "wb") as file:
                    file.write(text)
                fault.path = Path(name)
    return fault
