"""How a user's function failed, and on what."""

import inspect
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from misreport.errors import MechanismFailed
from misreport.mechanisms.users.answers import BadAnswer
from misreport.model.code import is_library
from misreport.model.loading import describe, users_line
from misreport.model.numerals import in_full
from misreport.model.profiles import Profile

WRONG_FORM = (TypeError, AttributeError)
"""Only these suggest that another container would do: an array merely hides a division by 0."""


@dataclass(frozen=True)
class Failure:
    """`kind` is the same for the same fault; `where` is the user's own line."""

    kind: str
    message: str
    reports: tuple[Fraction, ...]
    counts: tuple[int, ...]
    where: str

    @staticmethod
    def of(error: BaseException, reports: Profile, where: str = "") -> "Failure":
        where = users_line(traceback.extract_tb(error.__traceback__)) or where
        at = tuple(map(Fraction, reports))
        if isinstance(error, BadAnswer):
            return Failure(error.kind, str(error), at, reports.counts, where)
        message = (
            describe(error) if isinstance(error, SystemExit) else f"it raised {describe(error)}"
        )
        return Failure(f"{type(error).__name__} at {where}", message, at, reports.counts, where)

    @property
    def profile(self) -> Profile:
        return Profile(self.reports, self.counts)

    def __str__(self) -> str:
        entries = [
            in_full(at) + (f" ×{n}" if n > 1 else "") for at, n in zip(self.reports, self.counts)
        ]
        shown = ", ".join(
            entries if len(entries) <= 20 else [*entries[:20], f"… {len(entries)} in all"]
        )
        on = f"on the reports [{shown}] " if entries else ""
        return f"{on}{self.message}" + (f" ({self.where})" if self.where else "")

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {
            "reports": [str(at) for at in self.reports],
            "counts": list(self.counts),
        }

    @staticmethod
    def from_json(record: dict[str, Any]) -> "Failure":
        reports = tuple(map(Fraction, record["reports"]))
        return Failure(
            record["kind"], record["message"], reports, tuple(record["counts"]), record["where"]
        )


class Failed(MechanismFailed):
    def __init__(self, failure: Failure):
        super().__init__(failure)
        self.failure = failure

    def __str__(self) -> str:
        return f"The mechanism failed: {self.failure}."


def definition(function: Callable[..., Any]) -> str:
    """Where a function starts, for a failure that no line of it can be blamed for."""
    inner = inspect.unwrap(function.func if isinstance(function, partial) else function)
    code = getattr(inner, "__code__", None) or getattr(type(inner).__call__, "__code__", None)
    start = code and traceback.FrameSummary(code.co_filename, code.co_firstlineno, code.co_name)
    return users_line([start]) if start else ""


def returning_line(call: Callable[[], object]) -> str:
    """The user's line that made the value which the call returns."""
    found: list[tuple[traceback.FrameSummary, object]] = []

    def note(frame: Any, event: str, value: object) -> None:
        # A decorator hands on the very value that it was given, and is not to blame for it.
        if event == "return" and (value is None or not found or found[-1][1] is not value):
            code = frame.f_code
            line = traceback.FrameSummary(code.co_filename, frame.f_lineno, code.co_name)
            if not is_library(code.co_filename):
                found[:] = [(line, value)]

    earlier = sys.getprofile()
    sys.setprofile(note)
    try:
        call()
    except (Exception, SystemExit):
        return ""
    finally:
        sys.setprofile(earlier)
    return users_line([line for line, _ in found])
