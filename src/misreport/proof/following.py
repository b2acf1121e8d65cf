"""Running a mechanism on symbols, and holding each run to the mechanism's real answer."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from types import FrameType
from typing import Any

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Mechanism, Reading
from misreport.mechanisms.equalizers.piecewise import LinearSystem
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.answers import parse
from misreport.mechanisms.users.failures import is_from_call
from misreport.model.custom_cost import CustomCost
from misreport.model.loading import describe
from misreport.model.lotteries import Lottery
from misreport.model.numerals import in_full
from misreport.model.profiles import Profile
from misreport.model.watch import guarded
from misreport.proof import symbols
from misreport.proof.containers import StandIn
from misreport.proof.library import is_understood
from misreport.proof.runs import Obstacle, Run
from misreport.proof.substitution import Substitution
from misreport.proof.symbols import Symbol
from misreport.proof.vetting import Reach

Outcomes = list[tuple[Symbol, list[Symbol]]]


@dataclass(frozen=True)
class Formula:
    """A lottery in SMT-LIB terms. An outcome's probability is its weight over `scale`."""

    outcomes: tuple[tuple[str, tuple[str, ...]], ...]
    scale: str
    linear: bool


class Follower:
    """A mechanism with `counts[i]` agents behind its i-th report."""

    def __init__(self, mechanism: Mechanism, counts: tuple[int, ...]):
        self.mechanism, self.counts = mechanism, counts
        self.floats: dict[float, Fraction] = {}
        self.scale_free = True
        user = mechanism if isinstance(mechanism, UserMechanism) else None
        _require_finite(mechanism, user)
        roots = [user.caller.function, user.caller.params] if user else [mechanism]
        self.built_in = is_understood(mechanism)
        self._reach = None if self.built_in else Reach(roots)
        self._watched = self._reach.code_ids if self._reach else None
        self._substitution: Substitution | None = None

    def substitute_containers(self) -> bool:
        """Use the stand-ins from now on; False if that is nothing new."""
        if self._substitution or self._reach is None:
            return False
        self._substitution = Substitution(self._reach.functions)
        self._watched = self._reach.code_ids | self._substitution.code_ids
        return True

    def follow(self, run: Run, order: Sequence[int]) -> Formula:
        """The lottery on the run's branch, when the reports are the unknowns in this order."""
        unknowns = symbols.unknowns(run)
        profile = Profile(tuple(run.point[i] for i in order), self.counts)
        run.watched = self._watched
        try:
            outcomes = self._checked(run, self._call(run, [unknowns[i] for i in order], profile))
        except (Obstacle, Exception, SystemExit) as error:
            if run.obstacle:
                raise run.obstacle from None
            self._read(profile)
            is_function = isinstance(self.mechanism, UserMechanism)
            ours = not is_from_call(error) if is_function else self.built_in
            if ours and not isinstance(error, Obstacle):
                raise
            fault = str(error) if isinstance(error, Obstacle) else f"it raised {describe(error)}"
            raise Obstacle(f"in exact arithmetic, on {_shown(profile)}, {fault}") from None
        if run.obstacle:
            raise run.obstacle
        if self._reach and self._reach.has_changed():
            raise Obstacle("it keeps state between calls")
        self._validate(run, outcomes, profile)
        self.floats |= run.floats
        formula = _formula(run, outcomes)
        self.scale_free = self.scale_free and run.scale_free and _is_scale_free(outcomes)
        return formula

    def _call(self, run: Run, reports: list[Symbol], profile: Profile) -> Iterable[Any]:
        mechanism = self.mechanism
        with ExitStack() as stack:
            if not self.built_in:
                StandIn.run = run
                stack.enter_context(_fractions_of_symbols())
                stack.enter_context(_noticing_mistakes(run))
            if self._substitution:
                stack.enter_context(self._substitution.applied())
            for _ in guarded(np.array([profile.locations], float), [None]):
                if isinstance(mechanism, UserMechanism):
                    mechanism.caller.clear_caches()
                    result = _boxed(run, mechanism.call(reports, self.counts, exact=True))
                else:
                    result = _boxed(run, mechanism.lottery(Profile(tuple(reports), self.counts)))
        return parse(result)

    def _checked(self, run: Run, answer: Iterable[Any]) -> Outcomes:
        """Each check is a comparison, so a region in which it fails is a branch and is found."""
        space, k = self.mechanism.space, self.mechanism.facilities(sum(self.counts))
        outcomes = [
            (
                symbols.constant(run, _unboxed(chance), factor=True),
                [space.wrap(symbols.constant(run, _unboxed(at))) for at in facilities],
            )
            for chance, facilities in answer
        ]
        if any(chance < 0 for chance, _ in outcomes):
            raise Obstacle("a probability is negative")
        if sum(chance for chance, _ in outcomes) != 1:
            raise Obstacle("its probabilities do not sum to exactly 1")
        for chance, facilities in outcomes:
            if any(at not in space for at in facilities):
                raise Obstacle(f"a facility is outside the space {space}")
            if len(facilities) > k and len(Profile.of(facilities).merged().locations) > k:
                raise Obstacle(f"it places more than k = {k} facilities")
            if not facilities and self.mechanism.cost.unserved is None and chance:
                raise Obstacle("it places no facility")
        return outcomes

    def _read(self, profile: Profile) -> Reading:
        """Raises Failed where the function fails on ordinary numbers too."""
        try:
            return self.mechanism.read(profile)
        except DoesNotApply as error:
            raise Obstacle(str(error).rstrip(".")) from None

    def _validate(self, run: Run, outcomes: Outcomes, profile: Profile) -> None:
        """The untouched function, on ordinary numbers, must give what the branch predicts."""
        reading = self._read(profile)
        predicted = [(symbols.value(p), [*map(symbols.value, fs)]) for p, fs in outcomes]
        found = reading.lottery.outcomes
        if _distribution(predicted) == _distribution(found):
            return
        if reading.rounded and run.floats and self._nearly_equal(predicted, found, profile):
            return
        if any(step.is_choice for step in run.steps):
            raise Obstacle(f"its answer to {_shown(profile)} depends on the order of a set")
        if reading.rounded:
            raise Obstacle(f"its answer to {_shown(profile)} depends on rounding in floats")
        raise Obstacle(f"it answers {_shown(profile)} differently on symbolic numbers")

    def _nearly_equal(self, predicted: Any, found: Any, profile: Profile) -> bool:
        if not all(fs for _, fs in (*predicted, *found)):
            return False
        places = {at for _, fs in (*predicted, *found) for at in fs}
        slack = max(abs(at) for at in (*places, *profile)) / 2**40
        first, second, space = Lottery(predicted), Lottery(found), self.mechanism.space
        return all(
            abs(first.expected_cost(at, space=space) - second.expected_cost(at, space=space))
            <= slack
            for at in places
        )


def _require_finite(mechanism: Mechanism, user: UserMechanism | None) -> None:
    """What rules out a finite set of formulas, before any run."""
    if mechanism.sampler or (user and user.caller.names("rng")):
        raise Obstacle("it draws at random; return the lottery as (probability, facilities) pairs")
    told_cost = not user or user.caller.names("cost")
    if told_cost and isinstance(mechanism.design_cost, CustomCost):
        raise Obstacle(f"it is told the cost {mechanism.design_cost}, which is not a formula")
    if (
        isinstance(getattr(mechanism, "equalizer", None), LinearSystem)
        and mechanism.space.hi is None
    ):
        raise Obstacle(
            f"its lottery grows with every piece of {mechanism.design_cost} that the reports "
            "span, without end; a short --space interval:A,B bounds them"
        )


def _shown(profile: Profile) -> str:
    return f"the reports [{', '.join(map(in_full, profile.expanded()))}]"


def _distribution(outcomes: Iterable[Any]) -> dict[frozenset[Fraction], Fraction]:
    chances: dict[frozenset[Fraction], Fraction] = defaultdict(Fraction)
    for chance, facilities in outcomes:
        if chance:
            chances[frozenset(facilities)] += chance
    return chances


def _is_scale_free(outcomes: Outcomes) -> bool:
    return all(
        symbols.follows_reports(chance, 0) and all(symbols.follows_reports(at, 1) for at in fs)
        for chance, fs in outcomes
    )


def _formula(run: Run, outcomes: Outcomes) -> Formula:
    """Probabilities go over one positive denominator, so that the solver need not divide."""
    chances: dict[tuple[str, ...], Any] = defaultdict(int)
    for chance, facilities in outcomes:
        chances[tuple(sorted({symbols.text(at) for at in facilities}))] += chance
    scale = symbols.constant(run, 1)
    for chance in chances.values():
        scale *= symbols.denominator(chance * scale)
    scale = abs(scale)
    weights = [(symbols.text(p * scale), placement) for placement, p in sorted(chances.items())]
    linear = all(symbols.degree(p) <= 0 for p in chances.values()) and all(
        symbols.degree(at) <= 1 for _, facilities in outcomes for at in facilities
    )
    return Formula(tuple(weights), symbols.text(scale), linear)


class _Box(Fraction):
    """Carries a symbol through the one parser of answers, which takes only ordinary numbers."""

    symbol: Symbol


def _boxed(run: Run, result: Any) -> Any:
    if type(result) is Symbol:
        box = _Box()
        box.symbol = result
        return box
    if type(result) is Lottery:
        if result.sweep:
            run.escape("returns a lottery with a density")
        result = result.outcomes
    if type(result) is np.ndarray:
        return _boxed(run, result.tolist())
    if issubclass(type(result), Iterable) and not issubclass(type(result), str | bytes | Mapping):
        return [_boxed(run, part) for part in result]
    return result


def _unboxed(number: Any) -> Any:
    return number.symbol if type(number) is _Box else number


@contextmanager
def _fractions_of_symbols() -> Iterator[None]:
    """`Fraction(report)` is how careful code makes its input exact, which a symbol already is."""
    original = vars(Fraction)["__new__"]

    def new(cls: type, numerator: Any = 0, denominator: Any = None, **options: Any) -> Any:
        if type(numerator) is not Symbol and type(denominator) is not Symbol:
            return original(cls, numerator, denominator, **options)
        return numerator if denominator is None else numerator / denominator

    Fraction.__new__ = staticmethod(new)  # type: ignore[method-assign]
    try:
        yield
    finally:
        Fraction.__new__ = original  # type: ignore[method-assign]


@contextmanager
def _noticing_mistakes(run: Run) -> Iterator[None]:
    """Code that catches a TypeError may be on a path that no ordinary number takes."""

    def on_event(frame: FrameType, event: str, details: Any) -> Any:
        if event == "exception" and issubclass(details[0], TypeError | AttributeError):
            run.note(f"raises {details[0].__name__} on symbolic numbers")
        return on_event

    def on_call(frame: FrameType, event: str, details: Any) -> Any:
        return on_event if run.watches(frame) else None

    earlier = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(earlier)
