"""One careful call of a user's cost, for the judge: exact if it can be, and else enclosed."""

import math
from collections.abc import Callable, Hashable
from contextlib import nullcontext, suppress
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np

from misreport.declared.members import Member
from misreport.numeric.numerals import is_round
from misreport.numeric.reals import Number, Real, Undecided, around
from misreport.usercode.calling.arithmetic import Direction, TooLong, cpu_limit, rounding
from misreport.usercode.calling.inspected import Inspected
from misreport.usercode.float_watch import FloatWatch

_SECONDS = 0.5
_ROUNDING = 2.0**-36
"""The error allowed to a cost in floats, as a share of it or of the model's scale of costs."""
_SPREAD_FACTOR = 4
"""It is also allowed this many times what rounding up or down does to it."""
_WAYS = ((Direction.DOWN, -math.inf), (Direction.UP, math.inf), (Direction.UP, -math.inf))
"""How operations round, and which way fractions become floats."""

Call = Callable[[bool], Any]
"""Calls the cost on fresh arguments, which are exact or else floats."""


class CarefulCosts:
    """Nothing is assumed of the cost, so a branch that rounding flips widens its enclosure."""

    def __init__(self, member: Member, code: Inspected, rounds_unseen: bool, scale: float = 1):
        self._member, self._roots, self._scale = member, code.exact_roots, scale
        self._may_be_lossless = not (code.may_round_unseen or rounds_unseen) and all(
            is_round(x) for x in code.values if isinstance(x, float)
        )
        self._is_coarse = code.is_coarse

    def paid(self, call: Call, question: Hashable, on: Callable[[], str]) -> Number:
        """Two rounded costs tie only if they answer the same `question`."""
        exact = True
        try:
            value, is_lossless = self._called(call, exact=True)
        except (Exception, SystemExit, TooLong):
            exact = False
            try:
                value, is_lossless = self._called(call, exact=False)[0], False
            except (OverflowError, FloatingPointError) as error:
                raise OverflowError(str(error)) from None
            except (Exception, SystemExit) as error:
                raise self._member.broke(error, on()) from None
        value = checked(self._member, value, on)
        if repr(checked(self._member, self._called(call, exact)[0], on)) != repr(value):
            raise self._member.gave(
                value, on(), "Another call gave another value, which it must not."
            )
        if is_lossless:
            return value if isinstance(value, Real) else Fraction(value)
        seen = [float(value)]
        for direction, towards in _WAYS:
            with suppress(Exception, TooLong):
                seen.append(float(self._called(call, exact, direction, towards)[0]))
        if not all(map(math.isfinite, seen)):
            raise Undecided
        share = 2.0**-8 if self._is_coarse else _ROUNDING
        doubt = _SPREAD_FACTOR * (max(seen) - min(seen)) + share * max(abs(seen[0]), self._scale)
        return around(seen[0], doubt, question)

    def _called(
        self, call: Call, exact: bool, direction: Direction = Direction.NEAREST, towards: float = 0
    ) -> tuple[Any, bool]:
        """The value, and whether nothing was rounded on the way to it."""
        is_foreign = exact or direction is not Direction.NEAREST
        with (
            FloatWatch(towards) as watch,
            np.errstate(over="raise"),
            self._roots.applied() if exact else nullcontext(),
            cpu_limit(_SECONDS) if is_foreign else nullcontext(),
            rounding(direction) as flags,
        ):
            value = call(exact)
        if isinstance(value, float | np.floating) or watch.rounded:
            return value, self._may_be_lossless and not (watch.lossy or flags.rounded)
        return value, True


def checked(member: Member, value: Any, on: Callable[[], str]) -> Any:
    """The value as a plain number. Raises BadModel if it is none, or is not finite."""
    if isinstance(value, np.generic | np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Rational | Real) or (isinstance(value, float) and math.isfinite(value)):
        return value
    hint = " For an outcome that is ruled out, use a large number." * (
        value in (math.inf, -math.inf) if isinstance(value, float) else 0
    )
    raise member.gave(value, on(), f"It must give a finite number.{hint}")
