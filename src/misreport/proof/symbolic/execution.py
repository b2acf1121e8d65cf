"""Running a mechanism on symbols, and holding each run to the mechanism's real answer."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from types import FrameType
from typing import Any, TypeVar

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Mechanism
from misreport.model.costs import LINEAR
from misreport.model.formulas import SpaceFormulas
from misreport.model.lotteries import EvaluatedLottery, Lottery
from misreport.model.model import Model
from misreport.model.preferences import Nearest
from misreport.model.profiles import Profile
from misreport.numeric.numerals import in_full
from misreport.proof.symbolic import symbols
from misreport.proof.symbolic.allow_list import is_built_in
from misreport.proof.symbolic.containers import StandIn
from misreport.proof.symbolic.purity import Reachable
from misreport.proof.symbolic.runs import Hashed, Obstacle, SymbolicRun
from misreport.proof.symbolic.substitution import Substitution
from misreport.proof.symbolic.symbols import Symbol
from misreport.usercode.calling.answers import parse
from misreport.usercode.heartbeat import guarded
from misreport.usercode.loading import describe

Outcomes = list[tuple[Symbol, list[Symbol]]]
_Result = TypeVar("_Result")

_ROUNDING = Fraction(1, 2**40)
"""An answer computed in floats may be off by this share of the largest location in play."""


@dataclass(frozen=True)
class LotteryFormula:
    """A lottery in SMT-LIB terms. An outcome's probability is its weight over `scale`."""

    outcomes: tuple[tuple[str, tuple[str, ...]], ...]
    scale: str
    linear: bool


class SymbolicExecutor:
    """A mechanism with `counts[i]` agents behind its i-th report."""

    def __init__(self, mechanism: Mechanism, counts: tuple[int, ...]):
        self.mechanism, self.counts = mechanism, counts
        self.floats: dict[float, Fraction] = {}
        self.scale_free = formulas_of(mechanism.game).scale_free
        """Whether nothing so far tells a profile from a shifted, stretched copy of it."""
        _require_finite(mechanism)
        self.built_in = is_built_in(mechanism)
        self._reachable = None if self.built_in else Reachable(mechanism.definition_parts)
        self._watched = self._reachable.code_ids if self._reachable else None
        self._substitution: Substitution | None = None

    def with_stand_ins_if_needed(self, work: Callable[[], _Result]) -> _Result:
        """Stand-ins try every order of every set, so `work` is first tried without them."""
        try:
            return work()
        except Hashed:
            if self._substitution or self._reachable is None:
                raise
            self._substitution = Substitution(self._reachable.functions)
            self._watched = self._reachable.code_ids | self._substitution.code_ids
            return work()

    def execute(self, run: SymbolicRun, order: Sequence[int]) -> LotteryFormula:
        """The lottery on the run's branch, when the reports are the unknowns in this order."""
        unknowns = symbols.unknowns(run)
        profile = Profile(tuple(run.point[i] for i in order), self.counts)
        run.watched = self._watched
        answer = None
        try:
            answer = self._call(run, [unknowns[i] for i in order], profile)
            outcomes = self._checked(run, answer)
        except (Obstacle, Exception, SystemExit) as error:
            if run.obstacle:
                raise run.obstacle from None
            self._read(profile)
            is_our_fault = self.built_in or answer is not None
            if is_our_fault and not isinstance(error, Obstacle):
                raise
            fault = str(error) if isinstance(error, Obstacle) else f"it raised {describe(error)}"
            raise Obstacle(f"in exact arithmetic, on {_shown(profile)}, {fault}") from None
        if run.obstacle:
            raise run.obstacle
        if self._reachable and self._reachable.has_changed():
            raise Obstacle("it keeps state between calls")
        self._validate(run, outcomes, profile)
        self.floats |= run.floats
        formula = _formula(run, outcomes)
        self.scale_free = self.scale_free and run.scale_free and _is_scale_free(outcomes)
        return formula

    def _call(self, run: SymbolicRun, reports: list[Symbol], profile: Profile) -> Iterable[Any]:
        mechanism = self.mechanism
        with ExitStack() as stack:
            if not self.built_in:
                StandIn.run = run
                stack.enter_context(_fractions_of_symbols())
                stack.enter_context(_noticing_mistakes(run))
            if self._substitution:
                stack.enter_context(self._substitution.applied())
            for _ in guarded(np.array([profile.locations], float), [None]):
                mechanism.clear_caches()
                result = _boxed(run, mechanism.bare_call(reports, self.counts, exact=True))
        return parse(result)

    def _checked(self, run: SymbolicRun, answer: Iterable[Any]) -> Outcomes:
        """Each check is a comparison, so a region in which it fails is a branch and is found."""
        model, k = self.mechanism.game, self.mechanism.facilities(sum(self.counts))
        outcomes = [
            (
                symbols.constant(run, _unboxed(chance), factor=True),
                [model.space.wrap(symbols.constant(run, _unboxed(at))) for at in facilities],
            )
            for chance, facilities in answer
        ]
        if any(chance < 0 for chance, _ in outcomes):
            raise Obstacle("a probability is negative")
        if sum(chance for chance, _ in outcomes) != 1:
            raise Obstacle("its probabilities do not sum to exactly 1")
        for chance, facilities in outcomes:
            if any(at not in model.space for at in facilities):
                raise Obstacle(f"a facility is outside the space {model.space}")
            if len(facilities) > k and len(Profile.of(facilities).merged().locations) > k:
                raise Obstacle(f"it places more than k = {k} facilities")
            if not facilities and model.cost.unserved is None and chance:
                raise Obstacle("it places no facility")
        return outcomes

    def _read(self, profile: Profile) -> EvaluatedLottery:
        """Raises Failed where the function fails on ordinary numbers too."""
        try:
            return self.mechanism.read(profile)
        except DoesNotApply as error:
            raise Obstacle(str(error).rstrip(".")) from None

    def _validate(self, run: SymbolicRun, outcomes: Outcomes, profile: Profile) -> None:
        """The untouched function, on ordinary numbers, must give what the branch predicts."""
        real = self._read(profile)
        predicted = [(symbols.value(p), [*map(symbols.value, fs)]) for p, fs in outcomes]
        found = real.lottery.outcomes
        if _distribution(predicted) == _distribution(found):
            return
        if real.rounded and run.floats and self._nearly_equal(predicted, found, profile):
            return
        if any(step.is_choice for step in run.steps):
            raise Obstacle(f"its answer to {_shown(profile)} depends on the order of a set")
        if real.rounded:
            raise Obstacle(f"its answer to {_shown(profile)} depends on rounding in floats")
        raise Obstacle(f"it answers {_shown(profile)} differently on symbolic numbers")

    def _nearly_equal(self, predicted: Any, found: Any, profile: Profile) -> bool:
        """Whether each facility is as far from one lottery as from the other, but for rounding."""
        if not all(fs for _, fs in (*predicted, *found)):
            return False
        places = {at for _, fs in (*predicted, *found) for at in fs}
        slack = max(map(abs, (*places, *profile))) * _ROUNDING
        by_distance = Model(Nearest(self.mechanism.game.space, LINEAR))
        costs = (by_distance.expected_costs(list(places), Lottery(x)) for x in (predicted, found))
        return all(abs(first - second) <= slack for first, second in zip(*costs))


def formulas_of(model: Model) -> SpaceFormulas:
    """Those of its space. Raises Obstacle unless the solver can be told the whole model."""
    if not model.is_nearest:
        raise Obstacle("the solver knows only agents who pay for their nearest facility")
    # A user's subclass of a space would inherit formulas that may not describe it.
    if not (is_built_in(model.space) and (formulas := model.space.formulas())):
        raise Obstacle(f"the solver has no formulas for the space {model.space}")
    return formulas


def _require_finite(mechanism: Mechanism) -> None:
    """What rules out a finite set of formulas, before any run."""
    if mechanism.sampler or mechanism.is_told("rng"):
        raise Obstacle("it draws at random; return the lottery as (probability, facilities) pairs")
    if mechanism.is_told("cost") and not is_built_in(mechanism.design_cost):
        raise Obstacle(f"it is told the cost {mechanism.design_cost}, which is no built-in formula")
    if reason := mechanism.obstacle_to_proof():
        raise Obstacle(reason)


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


def _formula(run: SymbolicRun, outcomes: Outcomes) -> LotteryFormula:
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
    return LotteryFormula(tuple(weights), symbols.text(scale), linear)


class _Box(Fraction):
    """Carries a symbol through the one parser of answers, which takes only ordinary numbers."""

    symbol: Symbol


def _boxed(run: SymbolicRun, result: Any) -> Any:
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
def _noticing_mistakes(run: SymbolicRun) -> Iterator[None]:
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
