"""A mechanism's answer on symbols: reading it, checking it, and writing it in SMT-LIB."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from misreport.model.formulas import SpaceFormulas
from misreport.model.locations import Location, map_numbers
from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.proof.symbolic import symbols
from misreport.proof.symbolic.quantities import Quantity
from misreport.proof.symbolic.runs import Obstacle, SymbolicRun
from misreport.proof.symbolic.symbols import Symbol
from misreport.usercode.calling import forms
from misreport.usercode.calling.answers import Answer, parse

Outcomes = list[tuple[Symbol, list[Location]]]
"""Every number in these locations is a symbol."""


@dataclass(frozen=True)
class LotteryFormula:
    """A lottery in SMT-LIB terms. An outcome's probability is its weight over `scale`.

    Each facility is the terms of its vector, with spaces between them.
    """

    outcomes: tuple[tuple[str, tuple[str, ...]], ...]
    scale: str
    linear: bool

    @property
    def is_sure(self) -> bool:
        """Whether it has one outcome, and that has a facility."""
        return len(self.outcomes) == 1 and bool(self.outcomes[0][1])


class _Box(Fraction):
    """Carries a symbol through the one parser of answers, which takes only ordinary numbers."""

    symbol: Quantity


def boxed(run: SymbolicRun, result: Any) -> Any:
    if issubclass(type(result), Quantity):
        # No label is a half, so the parser never takes a symbol for a node.
        box = _Box(1, 2)
        box.symbol = result
        return box
    if type(result) is Lottery:
        if result.sweep:
            run.escape("returns a lottery with a density")
        result = result.outcomes
    if type(result) is np.ndarray:
        return boxed(run, result.tolist())
    if issubclass(type(result), Iterable) and not issubclass(type(result), str | bytes | Mapping):
        parts = [boxed(run, part) for part in result]
        # On a network, only a tuple names a point of an edge.
        return tuple(parts) if issubclass(type(result), tuple) else parts
    return result


def parsed(result: Any, space: Space, k: int) -> Answer:
    return parse(result, None if space.is_numbers else space, k)


def checked(run: SymbolicRun, answer: Answer, model: Model, k: int) -> Outcomes:
    """Each check is a comparison, so a region in which it fails is a branch and is found."""
    outcomes = [
        (
            symbols.constant(run, _unboxed(chance), factor=True),
            [_location(run, at, model.space) for at in facilities],
        )
        for chance, facilities in answer
    ]
    require_distribution([chance for chance, _ in outcomes])
    for chance, facilities in outcomes:
        if any(at not in model.space for at in facilities):
            raise Obstacle(f"a facility is outside the space {model.space}")
        if len(facilities) > k and len(Profile.of(facilities).merged().locations) > k:
            raise Obstacle(f"it places more than k = {k} facilities")
        if not facilities and model.cost.unserved is None and chance:
            raise Obstacle("it places no facility")
    return outcomes


def require_distribution(chances: list[Symbol]) -> None:
    if any(chance < 0 for chance in chances):
        raise Obstacle("a probability is negative")
    if sum(chances) != 1:
        raise Obstacle("its probabilities do not sum to exactly 1")


def _location(run: SymbolicRun, given: Any, space: Space) -> Location:
    symbolic = partial(symbols.constant, run)

    def unboxed(part: Any) -> Any:
        if isinstance(part, list | tuple):
            return tuple(map(unboxed, part))
        is_number = space.has_coordinates or type(part) is _Box
        return symbolic(_unboxed(part)) if is_number else part

    if space.has_coordinates:
        return space.wrap(unboxed(given))
    if (at := forms.read(given, space)) is None:
        raise Obstacle(f"a facility is no location of the space {space}")
    if any(type(part) is _Box for part in forms.atoms(given)):
        return space.wrap(unboxed(given))
    for part in forms.atoms(given):
        if isinstance(part, float):
            symbolic(part)  # The run keeps a list of the floats that a proof rests on.
    return map_numbers(symbolic, at)


def opened(value: Any) -> Any:
    """The inverse of `boxed`."""
    return type(value)(map(opened, value)) if type(value) in (list, tuple) else _unboxed(value)


def _unboxed(number: Any) -> Any:
    return number.symbol if type(number) is _Box else number


def is_scale_free(outcomes: Outcomes, formulas: SpaceFormulas) -> bool:
    numbers = (x for _, facilities in outcomes for at in facilities for x in formulas.vector(at))
    return all(symbols.follows_reports(chance, 0) for chance, _ in outcomes) and all(
        symbols.follows_reports(x, 1) for x in numbers
    )


def formula(run: SymbolicRun, outcomes: Outcomes, formulas: SpaceFormulas) -> LotteryFormula:
    """Probabilities go over one positive denominator, so that the solver need not divide."""
    chances: dict[tuple[str, ...], Any] = defaultdict(int)
    linear = True
    for chance, facilities in outcomes:
        vectors = [[symbols.constant(run, x) for x in formulas.vector(at)] for at in facilities]
        linear &= all(symbols.degree(x) <= 1 for vector in vectors for x in vector)
        chances[tuple(sorted(set(map(_text, vectors))))] += chance
    linear &= all(symbols.degree(p) <= 0 for p in chances.values())
    scale = common_denominator(run, chances.values())
    # A facility at a report is named by it, whatever its form, so that branches share a lottery.
    named = _reports_by_vector(run, formulas) if linear and formulas.has_choice else {}
    placed = {tuple(sorted(named.get(at, at) for at in each)): p for each, p in chances.items()}
    weights = [(symbols.text(p * scale), placement) for placement, p in sorted(placed.items())]
    return LotteryFormula(tuple(weights), symbols.text(scale), linear)


def common_denominator(run: SymbolicRun, chances: Iterable[Symbol]) -> Symbol:
    """One that is positive on the run's branch."""
    scale = symbols.constant(run, 1)
    for chance in chances:
        scale *= symbols.denominator(chance * scale)
    return abs(scale)


def _text(vector: Iterable[Symbol]) -> str:
    return " ".join(map(symbols.text, vector))


def _reports_by_vector(run: SymbolicRun, formulas: SpaceFormulas) -> dict[str, str]:
    """From the vector of each report on this branch, to the unknowns that stand for it on all."""
    found = {}
    for point, unknowns in zip(formulas.rows(run.point), formulas.rows(symbols.unknowns(run))):
        at = formulas.location(formulas.form_of(point), unknowns)
        found[_text(symbols.constant(run, x) for x in formulas.vector(at))] = _text(unknowns)
    return found
