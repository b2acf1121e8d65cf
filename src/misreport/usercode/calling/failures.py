"""How a user's function failed, and on what."""

import inspect
import math
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Annotated, Any

import numpy as np

from misreport.errors import BadModel, InternalError, MechanismFailed
from misreport.faults import internal
from misreport.model.fields import agents_in, given_in, situated
from misreport.model.locations import map_numbers, named_values, shown
from misreport.model.lotteries import Lottery
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.model.stored import Given, Locations, Stored, omitted_if
from misreport.numeric.compiled import floats
from misreport.numeric.numerals import in_full, rounded
from misreport.usercode.calling import answers
from misreport.usercode.calling.answers import BadAnswer
from misreport.usercode.code import is_library
from misreport.usercode.loading import describe, users_line

WRONG_FORM = (TypeError, AttributeError)
"""Only these suggest that another container would do: an array merely hides a division by 0."""
_MARK = "_raised_by_users_function"
_MOST_SHOWN = 20
_LARGEST = 1e300
"""Past this a number may overflow as it is read, which is the answer's doing."""


@dataclass(frozen=True)
class Failure(Stored):
    """`kind` is the same for the same fault; `where` is the user's own line."""

    kind: str
    message: str
    reports: Locations
    counts: tuple[int, ...]
    where: str
    given: Given = field(default_factory=dict, hash=False)
    codes: Annotated[tuple[float, ...], omitted_if(())] = ()
    """The reports of a hang or a crash, until a worker that has their space has decoded them."""

    @classmethod
    def read_in(cls, space: Space | None, record: Mapping[str, Any]) -> "Failure":
        failure = super().read_in(space, record)
        if space and failure.codes:
            rows = floats(failure.codes[: len(failure.codes) // (w := math.prod(space.shape)) * w])
            return failure.on(
                Profile.of(space.meant(space.project(rows.reshape(-1, *space.shape))))
            )
        if space and space.has_fields:
            return failure.on(Profile(space.all_named(failure.profile), failure.counts))
        return failure

    def on(self, reports: Profile) -> "Failure":
        at = tuple(map_numbers(Fraction, report) for report in reports)
        return replace(
            self, reports=agents_in(at), counts=reports.counts, given=given_in(at), codes=()
        )

    @staticmethod
    def of(error: BaseException, reports: Profile, where: str = "") -> "Failure":
        where = users_line(traceback.extract_tb(error.__traceback__)) or where
        if isinstance(error, BadAnswer):
            return Failure(error.kind, str(error), (), (), where).on(reports)
        message = (
            describe(error) if isinstance(error, SystemExit) else f"it raised {describe(error)}"
        )
        return Failure(f"{type(error).__name__} at {where}", message, (), (), where).on(reports)

    @staticmethod
    def of_call(error: BaseException, reports: Profile, where: str) -> "Failure":
        """For what was caught around a call. Raises InternalError if the call is not the cause."""
        if isinstance(error, BadModel):
            raise error
        if not is_from_call(error):
            raise internal(error)
        return Failure.of(error, reports, where)

    @staticmethod
    def of_fault(fault: InternalError) -> "Failure":
        """What a cell of a campaign keeps when misreport itself has failed on it."""
        return Failure("internal", fault.summary, (), (), fault.place)

    @property
    def has_input(self) -> bool:
        return bool(self.reports or self.codes)

    @property
    def is_ours(self) -> bool:
        """Whether it is no fault of the mechanism's. Stored runs may have either kind."""
        return self.kind in ("internal", "lost")

    @property
    def sentence(self) -> str:
        return f"{self}." if self.is_ours else f"The mechanism failed: {self}."

    @property
    def profile(self) -> Profile:
        return Profile(situated(self.reports, self.given), self.counts)

    def __str__(self) -> str:
        each = zip(self.reports[:_MOST_SHOWN], self.counts)
        entries = [shown(at, _as_given) + f" ×{n}" * (n > 1) for at, n in each]
        if len(self.reports) > _MOST_SHOWN:
            entries.append(f"… {len(self.reports)} in all")
        on = f"on the reports [{', '.join(entries)}] " if entries else ""
        on += f"and {named_values(self.given, _as_given)} " if self.given else ""
        lead = "misreport itself failed: " if self.is_ours else on
        return f"{lead}{self.message}" + (f" ({self.where})" if self.where else "")


def _as_given(at: Fraction) -> str:
    """A report that is the float of a short decimal is shown as that decimal."""
    typed = Fraction(rounded(at, 12))
    return in_full(typed if abs(at) < _LARGEST and float(typed) == at else at)


class Failed(MechanismFailed):
    def __init__(self, failure: Failure):
        super().__init__(failure)
        self.failure = failure

    def __str__(self) -> str:
        return self.failure.sentence


def mark(error: BaseException) -> None:
    """Note that it came out of a user's function, whichever code beneath that raised it."""
    vars(error)[_MARK] = True


def is_marked(error: BaseException) -> bool:
    return _MARK in vars(error)


def is_from_call(error: BaseException) -> bool:
    """Whether the function raised it, ran too long, or gave an answer that could not be read."""
    if is_marked(error) or isinstance(error, BadAnswer) or not isinstance(error, Exception):
        return True
    # A plain answer is accepted or refused with BadAnswer, so any other error in reading it is a
    # fault of the reader. Reading a generator or an unknown object runs the user's code.
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    read = (frame.f_locals for frame in frames if frame.f_globals is vars(answers))
    given = (names[key] for names in read for key in ("result", "answer") if key in names)
    return not all(map(_is_plain, given))


def _is_plain(value: Any, depth: int = 4) -> bool:
    if type(value) is Lottery and value.sweep is None:
        value = value.outcomes
    elif type(value) is np.ndarray or isinstance(value, np.generic):
        value = value.tolist()
    if type(value) in (list, tuple):
        return depth > 0 and all(_is_plain(part, depth - 1) for part in value)
    return type(value) in (int, float, Fraction) and abs(value) < _LARGEST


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
