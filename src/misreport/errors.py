"""The errors that reach a user."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class BadInput(ValueError):
    """Raised for an argument or a file that cannot be used. A command exits 2.

    Its one argument is the message, which names the value, the cause and a way out.

    >>> try:
    ...     misreport.audit("median", k=0, jobs=1)
    ... except misreport.BadInput as error:
    ...     print(error)
    k must be at least 1, but got 0.
    """


class DoesNotApply(BadInput):
    """The mechanism is not defined for this n, k, cost or space. A grid skips such cells."""


class BadModel(BadInput):
    """A user's model cannot be read, or its code broke. The mechanism is never blamed for it."""


class MechanismFailed(RuntimeError):
    """Raised by `evaluate` if a user's mechanism raises, hangs, dies or returns no outcome.

    Its one argument is the message, with the cause and the reports. A search gives an inconclusive
    verdict instead, and a command exits 3.

    >>> try:
    ...     misreport.evaluate(lambda reports: 1 / 0, "0,1")
    ... except misreport.MechanismFailed as error:
    ...     print("ZeroDivisionError" in str(error))
    True
    """


class InternalError(Exception):
    """Raised for a fault of misreport's own, which says nothing about the mechanism.

    Args:
        summary: What went wrong, in one line.
        trace: The traceback, from whichever process failed. `path` is the file that it is saved
            in, or None if no folder could be written.

    >>> print(misreport.InternalError("a worker died"))
    misreport itself failed: a worker died (no folder could take the traceback)
    """

    def __init__(self, summary: str, trace: str = ""):
        super().__init__(summary, trace)
        self.summary, self.trace = summary, trace
        self.path: Path | None = None

    @property
    def place(self) -> str:
        return f"traceback in {self.path}" if self.path else "no folder could take the traceback"

    def __str__(self) -> str:
        return f"misreport itself failed: {self.summary} ({self.place})"


def usual(spec: str, known: Iterable[str]) -> str:
    """`name` or `name:argument`, in the spelling of `known` if only the letter case differs."""
    name, colon, argument = spec.partition(":")
    return name.lower() + colon + argument if name.lower() in known else spec


def unknown(kind: str, name: str, known: Iterable[str]) -> BadInput:
    """The error for a name that is not one of `known`, with the nearest one suggested."""
    names = sorted(known)
    nearest = get_close_matches(name.lower().replace("_", "-"), names, n=1, cutoff=0.55)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    choices = f" Choose from: {', '.join(names)}." if names else ""
    return BadInput(f"Unknown {kind} {name!r}.{hint}{choices}")
