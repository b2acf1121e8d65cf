"""Running a mechanism on symbols, and holding each run to the mechanism's real answer."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from types import FrameType
from typing import Any, TypeVar

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Mechanism
from misreport.model.costs import LINEAR
from misreport.model.formulas import SpaceFormulas
from misreport.model.locations import Location, map_numbers, numbers_in, shown
from misreport.model.lotteries import EvaluatedLottery, Lottery
from misreport.model.model import Model
from misreport.model.preferences import Nearest
from misreport.model.profiles import Profile
from misreport.numeric.reals import Real
from misreport.proof.symbolic import answers, roots, symbols
from misreport.proof.symbolic.allow_list import is_built_in
from misreport.proof.symbolic.answers import LotteryFormula, Outcomes
from misreport.proof.symbolic.containers import StandIn
from misreport.proof.symbolic.purity import Reachable
from misreport.proof.symbolic.quantities import Quantity
from misreport.proof.symbolic.runs import Hashed, Obstacle, SymbolicRun
from misreport.proof.symbolic.substitution import Substitution
from misreport.spaces.provable import forget_notes
from misreport.usercode.exact_roots import ExactRoots
from misreport.usercode.heartbeat import guarded
from misreport.usercode.loading import describe

_Result = TypeVar("_Result")

_ROUNDING = Fraction(1, 2**40)
"""An answer computed in floats may be off by this share of the largest location in play."""


class SymbolicExecutor:
    """A mechanism with `counts[i]` agents behind its i-th report."""

    def __init__(self, mechanism: Mechanism, counts: tuple[int, ...]):
        self.mechanism, self.counts = mechanism, counts
        self.floats: dict[float, Fraction] = {}
        self.formulas = formulas_of(mechanism.game)
        self.scale_free = self.formulas.scale_free
        """Whether nothing so far tells a profile from a shifted, stretched copy of it."""
        _require_finite(mechanism)
        self.built_in = is_built_in(mechanism)
        self._reachable = None if self.built_in else Reachable(mechanism.definition_parts)
        self._watched = self._reachable.code_ids if self._reachable else None
        self._substitution: Substitution | None = None
        # Roots are kept exact just where the judge keeps them so.
        self._roots = None
        if mechanism.space.shape:
            self._roots = ExactRoots(self._reachable.functions if self._reachable else ())
        if self._reachable and _has_text(mechanism.space.along(Fraction(0))):
            # A set of texts hashes no symbol, and yet its order differs from process to process.
            self._use_stand_ins(self._reachable)

    def with_stand_ins_if_needed(self, work: Callable[[], _Result]) -> _Result:
        """Stand-ins try every order of every set, so `work` is first tried without them."""
        try:
            return work()
        except Hashed:
            if self._substitution or self._reachable is None:
                raise
            self._use_stand_ins(self._reachable)
            return work()

    def _use_stand_ins(self, reachable: Reachable) -> None:
        self._substitution = Substitution(reachable.functions)
        self._watched = reachable.code_ids | self._substitution.code_ids

    def execute(self, run: SymbolicRun, order: Sequence[int]) -> LotteryFormula:
        """The lottery on the run's branch, when the reports are the unknowns in this order.

        The run's point holds a vector for each report. A run stands only for reports of its forms.
        """
        formulas, space = self.formulas, self.mechanism.space
        points, unknowns = formulas.rows(run.point), formulas.rows(symbols.unknowns(run))
        forms = list(map(formulas.form_of, points))
        profile = Profile(tuple(formulas.location(forms[i], points[i]) for i in order), self.counts)
        reports = [formulas.location(forms[i], unknowns[i]) for i in order]
        run.watched, run.square_root = self._watched, roots.square_root if self._roots else None
        k = self.mechanism.facilities(profile.n)
        answer = None
        try:
            answer = answers.parsed(self._call(run, reports, profile), space, k)
            outcomes = answers.checked(run, answer, self.mechanism.game, k)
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
        if self._reachable and (forget_notes(space) or self._reachable.has_changed()):
            raise Obstacle("it keeps state between calls")
        self._validate(run, outcomes, profile)
        self.floats |= run.floats
        formula = answers.formula(run, outcomes, formulas)
        if self.scale_free:
            self.scale_free = run.scale_free and answers.is_scale_free(outcomes, formulas)
        return formula

    def _call(self, run: SymbolicRun, reports: list[Location], profile: Profile) -> Any:
        mechanism, row = self.mechanism, [map_numbers(float, at) for at in profile]
        with ExitStack() as stack:
            if not self.built_in:
                StandIn.run = run
                stack.enter_context(_fractions_of_symbols())
                stack.enter_context(_noticing_mistakes(run))
            if self._substitution:
                stack.enter_context(self._substitution.applied())
            if self._roots:
                stack.enter_context(self._roots.applied())
                stack.enter_context(_noticing_irrationals(run))
            for _ in guarded(np.array([row]) if mechanism.space.is_numbers else [row], [None]):
                mechanism.clear_caches()
                result = answers.boxed(run, mechanism.bare_call(reports, self.counts, exact=True))
        return result

    def _read(self, profile: Profile) -> EvaluatedLottery:
        """Raises Failed where the function fails on ordinary numbers too."""
        try:
            return self.mechanism.read(profile)
        except DoesNotApply as error:
            raise Obstacle(str(error).rstrip(".")) from None

    def _validate(self, run: SymbolicRun, outcomes: Outcomes, profile: Profile) -> None:
        """The untouched function, on ordinary numbers, must give what the branch predicts."""
        real = self._read(profile)
        predicted = [
            (symbols.value(p), [map_numbers(symbols.value, at) for at in fs]) for p, fs in outcomes
        ]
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
        slack = max(map(abs, numbers_in((*places, *profile))), default=1) * _ROUNDING
        by_distance = Model(Nearest(self.mechanism.game.space, LINEAR))
        costs = (by_distance.expected_costs(list(places), Lottery(x)) for x in (predicted, found))
        return all(-slack <= first - second <= slack for first, second in zip(*costs))


def formulas_of(model: Model) -> SpaceFormulas:
    """Those of its space. Raises Obstacle unless the solver can be told the whole model."""
    if not model.is_nearest:
        raise Obstacle("the solver knows only agents who pay for their nearest facility")
    # A user's subclass of a space would inherit formulas that may not describe it.
    try:
        formulas = model.space.formulas() if is_built_in(model.space) else None
    except DoesNotApply as reason:
        raise Obstacle(str(reason)) from None
    if formulas is None:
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


def _has_text(location: Location) -> bool:
    return any(map(_has_text, location)) if type(location) is tuple else type(location) is str


def _shown(profile: Profile) -> str:
    return f"the reports [{', '.join(map(shown, profile.expanded()))}]"


def _distribution(outcomes: Iterable[Any]) -> dict[frozenset[Location], Fraction]:
    chances: dict[frozenset[Location], Fraction] = defaultdict(Fraction)
    for chance, facilities in outcomes:
        if chance:
            chances[frozenset(facilities)] += chance
    return chances


@contextmanager
def _fractions_of_symbols() -> Iterator[None]:
    """`Fraction(report)` is how careful code makes its input exact, which a symbol already is."""
    original = vars(Fraction)["__new__"]

    def new(cls: type, numerator: Any = 0, denominator: Any = None, **options: Any) -> Any:
        if not any(issubclass(type(x), Quantity) for x in (numerator, denominator)):
            return original(cls, numerator, denominator, **options)
        return numerator if denominator is None else numerator / denominator

    Fraction.__new__ = staticmethod(new)  # type: ignore[method-assign]
    try:
        yield
    finally:
        Fraction.__new__ = original  # type: ignore[method-assign]


@contextmanager
def _noticing_irrationals(run: SymbolicRun) -> Iterator[None]:
    """An exact root of a constant would turn itself into a float on meeting a symbol."""
    original = Real.__float__
    Real.__float__ = lambda self: run.escape("computes with an irrational constant")  # type: ignore[method-assign]
    try:
        yield
    finally:
        Real.__float__ = original  # type: ignore[method-assign]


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
