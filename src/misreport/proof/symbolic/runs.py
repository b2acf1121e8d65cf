"""One run of a mechanism: the point that steers it, and each decision taken on the way."""

import traceback
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction
from types import FrameType
from typing import Any, NoReturn

from flint import fmpq, fmpq_mpoly_ctx

from misreport.numeric.smtlib import Polynomial, term
from misreport.usercode.loading import users_line

_MOST_STEPS = 1000
"""A call that makes more comparisons is probably a bisection, with endless branches."""
_CHOICE = "choice"


class Obstacle(BaseException):
    """Why there can be no proof. Not an Exception, so that most handlers let it through."""


class Hashed(Obstacle):
    """A symbolic number met one of Python's own hash tables."""


@dataclass(frozen=True)
class Decision:
    """`test` is a formula in the reports, or a free choice where Python's behaviour is open."""

    test: str
    outcome: bool
    linear: bool = True

    @property
    def is_choice(self) -> bool:
        return self.test == _CHOICE

    @property
    def formula(self) -> str:
        return self.test if self.outcome else f"(not {self.test})"

    def flipped(self) -> "Decision":
        return Decision(self.test, not self.outcome, self.linear)


class SymbolicRun:
    """Every comparison is answered as it falls at `point`, and written down.

    The run stands for all the reports at which its steps have the same outcomes.
    """

    def __init__(self, point: Sequence[Fraction], prefix: Sequence[Decision] = ()):
        self.point = tuple(point)
        self.ring = fmpq_mpoly_ctx.get(("x", len(point)), "deglex")
        self.steps: list[Decision] = []
        self.floats: dict[float, Fraction] = {}
        """The float constants that were met, and how each was read."""
        self.scale_free = True
        """Whether no test so far can tell the reports from a shifted, stretched copy of them."""
        self.obstacle: Obstacle | None = None
        self.watched: Collection[int] | None = None
        """The ids of the user's code objects. None for a built-in mechanism."""
        self.square_root: Callable[[Any], Any] | None = None
        """What takes the root of a symbol, in a space where roots are followed."""
        self._values = [fmpq(x.numerator, x.denominator) for x in point]
        self._choices = iter([step.outcome for step in prefix if step.is_choice])
        self._tested: set[str] = set()

    def watches(self, frame: FrameType | None) -> bool:
        return frame is not None and id(frame.f_code) in (self.watched or ())

    def note(self, action: str, kind: type[Obstacle] = Obstacle) -> Obstacle:
        """Record the first obstacle, so that catching it changes nothing."""
        if self.obstacle is None:
            where = "" if self.watched is None else users_line(traceback.extract_stack())
            self.obstacle = kind(f"it {action}" + (f" ({where})" if where else ""))
        return self.obstacle

    def escape(self, action: str, kind: type[Obstacle] = Obstacle) -> NoReturn:
        raise self.note(action, kind)

    def value(self, polynomial: Polynomial) -> Fraction:
        value = polynomial(*self._values)
        return Fraction(int(value.p), int(value.q))

    def has_sign(self, polynomial: Polynomial, sign: int) -> bool:
        value = polynomial(*self._values)
        outcome = (value > 0) - (value < 0) == sign
        if not polynomial.is_constant():
            leading = polynomial.leading_coefficient()
            relation = "<=>"[1 + (sign if leading > 0 else -sign)]
            test = f"({relation} {term(polynomial / leading)} 0.0)"
            if test not in self._tested:
                self._tested.add(test)
                self.scale_free &= is_homogeneous(polynomial) and drift(polynomial) == 0
                self._take(Decision(test, outcome, polynomial.total_degree() == 1))
        return outcome

    def sign(self, polynomial: Polynomial) -> int:
        """Factor by factor, since the factors are usually linear where their product is not."""
        constant, factors = polynomial.factor()
        sign = (constant > 0) - (constant < 0)
        for factor, power in factors:
            if self.has_sign(factor, 0):
                return 0
            if power % 2 and self.has_sign(factor, -1):
                sign = -sign
        return sign

    def choose(self) -> bool:
        """Either answer: both are explored."""
        outcome = next(self._choices, True)
        self._take(Decision(_CHOICE, outcome))
        return outcome

    def _take(self, step: Decision) -> None:
        if len(self.steps) >= _MOST_STEPS:
            self.escape(f"makes more than {_MOST_STEPS:,} different comparisons in one call")
        self.steps.append(step)


def is_homogeneous(polynomial: Polynomial) -> bool:
    return len({sum(powers) for powers in polynomial.monoms()}) <= 1


def drift(polynomial: Polynomial) -> Polynomial:
    """How fast it changes when all the reports move to the right together."""
    return sum(map(polynomial.derivative, range(polynomial.context().nvars())))
