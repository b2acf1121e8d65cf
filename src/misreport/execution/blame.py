"""Whether an exception or a crash in a task is the doing of the user's code, or misreport's own."""

import inspect
import traceback
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import dropwhile
from pathlib import Path
from types import FrameType

import numpy as np

from misreport.faults import PACKAGE
from misreport.mechanisms.adapter.probe import simple_profile
from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import Lottery
from misreport.model.outcomes import Outcomes, Unlisted
from misreport.model.profiles import Deviation, Profile
from misreport.numeric.compiled import floats
from misreport.usercode.calling.answers import BadAnswer, Rules
from misreport.usercode.calling.failures import Failure, is_marked
from misreport.usercode.code import Code, is_library
from misreport.usercode.loading import describe, users_line

_CALLERS = ("bound_function.py", "batch_calls.py", "conventions.py", "cost.py", "loading.py")
"""The files that call a user's function, which has no frame of its own if it is compiled."""
_SEARCH = str(PACKAGE / "search" / "search.py")
"""A user's attacker is on the stack of all that its search does, and is not to blame for that."""


def is_users_class(kind: object) -> bool:
    """Whether it is a subclass of Mechanism that is not part of misreport, as the twins are."""
    is_mechanism = isinstance(kind, type) and issubclass(kind, Mechanism)
    return is_mechanism and kind.__module__.partition(".")[0] != "misreport"


def users_failure(
    error: BaseException, codes: Sequence[Code], mechanism: Mechanism | None
) -> Failure | None:
    """The failure that an exception shows in the user's code. None if the fault is misreport's."""
    frames = _below_search(error) or _frames(error)
    message = f"running it ended in {describe(error)}"
    where = users_line(traceback.extract_tb(error.__traceback__))
    if (
        is_marked(error)
        or any(_is_users(frame.f_code.co_filename, codes) for frame in frames)
        or _is_in_subclass(error, frames, mechanism)
    ):
        return Failure(f"{type(error).__name__} at {where}", message, (), (), where)
    if mechanism is not None and is_users_class(type(mechanism)):
        # A bad answer breaks whichever part of misreport uses it next, far from the user's lines.
        for profile in _profiles(frames, mechanism):
            if bad := _bad_answer(mechanism, profile):
                return Failure.of(bad, profile)
    return None


def is_past_attacker(error: BaseException) -> bool:
    """Whether it was raised in trying a well-formed proposal, and so is not the attacker's."""
    frames = _below_search(error)
    if len(frames) < 2 or frames[0].f_code.co_name not in ("score", "cross"):
        return False
    given = frames[0].f_locals
    arrays = [given[key] for key in ("truth", "reports", "base", "options") if key in given]
    if not all(isinstance(a, np.ndarray) and a.dtype == float and a.size for a in arrays):
        return False
    if (counts := given.get("counts")) is None:
        fits = arrays[0].shape[1] in given["self"].sizes
    else:
        fits = False
        with suppress(TypeError, ValueError):
            fits = floats(counts).shape == arrays[0].shape[:2] and floats(counts).min() >= 1
    return fits and all(np.isfinite(array).all() for array in arrays)


def is_users_crash(files: Sequence[str], codes: Sequence[Code], *, in_call: bool) -> bool:
    """`files` are those of the dead worker's stack, outermost first. A kill leaves none."""
    below_search = files[files.index(_SEARCH) :] if _SEARCH in files else files
    if any(_is_users(file, codes) for file in below_search):
        return True
    if not (codes and in_call):
        return False
    ours = [place for place, file in enumerate(files) if _is_ours(file)]
    if not ours:
        return True
    caller, *called = files[ours[-1] :]
    return Path(caller).name in _CALLERS and all(
        is_library(file) or file.startswith("<frozen") for file in called[:1]
    )


def _frames(error: BaseException) -> list[FrameType]:
    return [frame for frame, _ in traceback.walk_tb(error.__traceback__)]


def _below_search(error: BaseException) -> list[FrameType]:
    return list(dropwhile(lambda frame: frame.f_code.co_filename != _SEARCH, _frames(error)))


def _is_ours(file: str) -> bool:
    return Path(file).is_relative_to(PACKAGE)


def _is_users(file: str, codes: Sequence[Code]) -> bool:
    """Not every file outside the libraries is: a debugger or a plug-in may be on the stack too."""
    return not _is_ours(file) and any(_is_part_of(Path(file), code) for code in codes)


def _is_part_of(file: Path, code: Code) -> bool:
    if code.module:
        return code.module.partition(".")[0] in (*file.parts, file.stem)
    if is_library(str(file)):
        return False
    if code.live is not None:
        inner = inspect.unwrap(code.live.func if isinstance(code.live, partial) else code.live)
        written = (inner, *vars(inner if isinstance(inner, type) else type(inner)).values())
        return any(inspect.isfunction(f) and Path(f.__code__.co_filename) == file for f in written)
    # A pickle names the file of each function in it, and each module that it imports.
    listed = any(file.as_posix().endswith(f"/{path}") for path, _ in code.sources)
    return listed or file.stem.encode(errors="replace") in code.pickled


def _is_in_subclass(
    error: BaseException, frames: list[FrameType], mechanism: Mechanism | None
) -> bool:
    """A subclass can also break a method that it inherits, or not fit the way it is called."""
    # `kind` is the class that the registry is making an instance of.
    innermost = frames[-1].f_locals
    if is_users_class(innermost.get("kind")) or is_users_class(type(innermost.get("self"))):
        return True
    for frame in frames:
        modules = [kind.__module__ for kind in _users_classes(frame.f_locals.get("self"))]
        if frame.f_globals.get("__name__") in modules:
            return True
    if isinstance(error, AttributeError):
        return is_users_class(type(error.obj)) or is_users_class(error.obj)
    own = tuple(f"{kind.__qualname__}." for kind in _users_classes(mechanism))
    return isinstance(error, TypeError) and str(error).startswith(own)


def _users_classes(instance: object) -> Iterator[type]:
    return filter(is_users_class, type(instance).__mro__)


def _profiles(frames: list[FrameType], mechanism: Mechanism) -> Iterator[Profile]:
    """Those that were in use when it broke, and then a plain one."""
    for frame in reversed(frames):
        for value in list(frame.f_locals.values()):
            if isinstance(value, Deviation):
                yield from value.profiles
            elif isinstance(value, Profile):
                yield value
    yield Profile.of(simple_profile(mechanism.k + 1, mechanism.space))


def _bad_answer(mechanism: Mechanism, profile: Profile) -> BadAnswer | None:
    """What is wrong with the form of a subclass's lottery or kernel on this profile."""
    kind = type(mechanism)
    try:
        row = mechanism.space.encode(profile.locations)[None]
        if not isinstance(lottery := mechanism.lottery(profile), Lottery):
            return BadAnswer("form", f"its lottery is a {type(lottery).__name__}, not a Lottery")
        if lottery.sweep is None:
            k, may_be_empty = mechanism.facilities(profile.n), mechanism.cost.unserved is not None
            Rules(k, mechanism.space, may_be_empty).in_floats(lottery, profile.locations)
        has_kernel = kind.outcomes is not Mechanism.outcomes
        if has_kernel and not isinstance(mechanism.outcomes(row, None), Outcomes | Unlisted):
            return BadAnswer("form", "its `outcomes` did not return Outcomes")
        if getattr(mechanism.expected_costs(row, row), "shape", None) != row.shape[:2]:
            return BadAnswer("form", "its `expected_costs` did not return one for each point")
    except BadAnswer as bad:
        return bad
    except Exception:  # Anything else may be the very fault that is being looked into.
        return None
    return None
