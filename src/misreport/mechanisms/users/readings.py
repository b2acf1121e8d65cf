"""One careful call, for the judge: in fractions where the function runs on them, else in floats."""

import time
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from misreport.mechanisms.users.answers import BadAnswer, UserReading, parse
from misreport.mechanisms.users.arithmetic import Direction, TooLong, cpu_limit, rounding
from misreport.mechanisms.users.failures import WRONG_FORM, Failed, Failure
from misreport.model.profiles import Profile
from misreport.model.reals import Undecided
from misreport.model.watch import FloatWatch, guarded

if TYPE_CHECKING:
    from misreport.mechanisms.users.adapter import UserMechanism


def read(user: "UserMechanism", reports: Profile) -> UserReading:
    """Raises Failed if neither kind of number will do."""
    if user.last_was_rounded and user.is_hurried:
        return read_floats(user, reports)
    return read_exactly(user, reports)


def read_exactly(user: "UserMechanism", reports: Profile) -> UserReading:
    """As `read`, but fractions are tried however short the time is."""
    exact = _attempt(user, reports, exact=True)
    user.last_was_rounded = not isinstance(exact, UserReading) or exact.inexact
    if isinstance(exact, UserReading) and not exact.inexact:
        return exact
    # What is wrong in exact arithmetic is wrong, even if floats round it away.
    if isinstance(exact, BadAnswer) and exact.kind in ("sum", "negative"):
        raise Failed(user.explained(Failure.of(exact, reports, user.definition())))
    # Fractions mixed with floats can take branches that neither would alone, so start again.
    return read_floats(user, reports)


def read_floats(
    user: "UserMechanism", reports: Profile, direction: Direction = Direction.NEAREST
) -> UserReading:
    """The answer on the reports as floats hold them, whichever type the function needs."""
    held = Profile(tuple(Fraction(float(at)) for at in reports), reports.counts)
    needed = user.habits.needs_fractions
    first = _attempt(user, reports if needed else held, needed, direction)
    if isinstance(first, UserReading):
        return replace(first, from_floats=True)
    if direction is Direction.NEAREST:
        second = _attempt(user, held, not needed)
        if isinstance(second, UserReading):
            return replace(second, from_floats=True)
    raise Failed(user.explained(Failure.of_call(first, reports, user.definition())))


def only_row(table: Any) -> Any:
    """What the batch form answers for a batch of one."""
    if not hasattr(table, "__len__") or getattr(table, "ndim", 1) == 0 or len(table) != 1:
        raise BadAnswer(
            "form",
            f"it returned shape {np.shape(table)} for 1 profile; a batch needs (profiles, k)",
        )
    return table[0]


def _attempt(
    user: "UserMechanism", reports: Profile, exact: bool, direction: Direction = Direction.NEAREST
) -> UserReading | BaseException:
    """The reading, or what went wrong with the usual container."""
    rounded, errors = [float(at) for at in reports], []
    given = reports.locations if exact else rounded
    size = len(given) if user.takes_counts else reports.n
    foreign = direction is not Direction.NEAREST or (exact and not user.habits.needs_fractions)
    if exact and foreign and size >= user.fractions_below:
        return TooLong()
    underflows: list[object] = []
    for container in guarded(np.array([rounded] * 3), user.containers):
        user.caller.clear_caches()
        started = time.monotonic()
        try:
            with (
                FloatWatch() as watch,
                np.errstate(under="call", call=lambda *what: underflows.append(what)),
                cpu_limit(user.patience(size)) if foreign else nullcontext(),
                rounding(direction) as flags,
            ):
                answer = parse(user.call(given, reports.counts, exact=exact, container=container))
            if not foreign:
                user.pace = time.monotonic() - started
            return replace(
                user.rules.exactly(answer, watch.rounded or not exact, rounded),
                lossless=not (flags.rounded or watch.rounded or user.caller.may_round_unseen),
                underflowed=flags.underflowed or bool(underflows),
            )
        except Undecided:
            raise
        except (Exception, SystemExit, TooLong) as error:
            errors.append(error)
            if exact and isinstance(error, TooLong) and direction is Direction.NEAREST:
                user.fractions_below = size
            if not isinstance(error, WRONG_FORM):
                break
        finally:
            if direction is not Direction.NEAREST:
                user.caller.clear_caches()
    return errors[0]
