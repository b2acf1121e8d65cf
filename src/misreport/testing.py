"""The conformance suite: what a space, preferences, a property and an objective must satisfy.

Every built-in one passes it. Each check raises AssertionError, and names the rule that is broken.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import product

import numpy as np

from misreport.errors import DoesNotApply
from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model import locations
from misreport.model.costs import parse_cost
from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.preferences import Nearest, Preferences
from misreport.model.profiles import Deviation, Profile
from misreport.model.properties import Axiom, Property
from misreport.model.properties.cases import Batch
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.reals import Undecided
from misreport.search.search import Search
from misreport.spaces import parse_space

__all__ = ["check_objective", "check_preferences", "check_property", "check_space"]

_ROUNDING = 1e-9
"""The share by which a batch form may differ from the exact one."""
_TRIALS, _AGENTS, _FACILITIES = 12, 4, 2
_CHANCES = (Fraction(1, 4), Fraction(3, 4))


def check_space(space: Space | str) -> None:
    """Return nothing if the distance is a metric and the codes agree with the locations.

    Args:
        space: An instance of a subclass of `Space`, or the name of a built-in space.

    >>> check_space("circle:24")
    """
    space, rng = _space(space), np.random.default_rng(0)
    codes = space.sample(rng, (_TRIALS,))
    _require(codes.shape == (_TRIALS, *space.shape), "sample gives the shape (*size, *shape)")
    anywhere = space.project(rng.normal(0, 10, codes.shape))
    points = [*space.decode(codes), *space.decode(anywhere), space.along(Fraction(0))]
    for at in map(space.clamped, points):
        _require(at in space, f"sample, project and along stay in the space, unlike {at}")
        _require(all(x in space for x in space.simpler(at)), "simpler stays in the space")
        stored = space.wrap(space.from_json(locations.to_json(at)))
        _require(stored == at, f"a location is a fraction, a label or a tuple, unlike {at!r}")
    points = list(space.decode(codes))
    _require(np.array_equal(space.encode(points), codes), "encode undoes decode")
    _require(np.array_equal(space.project(codes), codes), "project leaves a code as it is")
    exact = floats([[float(space.distance(a, b)) for b in points] for a in points])
    same = np.array([[a == b for b in points] for a in points])
    _require(((exact == 0) == same).all() and exact.min() >= 0, "only a is at distance 0 from a")
    _require(_close(exact, exact.T), "distance is symmetric")
    detours = (exact[:, :, None] + exact[None]).min(axis=1)
    _require((exact <= detours * (1 + _ROUNDING)).all(), "distance obeys the triangle inequality")
    _require(
        _close(space.batch_distance(codes[:, None], codes), exact), "batch_distance is distance"
    )
    nearest = space.batch_nearest(codes[None], np.zeros(1, np.int64), codes[None, :2])
    for found in (nearest[0], [float(space.nearest(at, points[:2])) for at in points]):
        _require(_close(found, exact[:, :2].min(axis=1)), "nearest is the least distance")


def check_preferences(
    preferences: type[Preferences], space: Space | str = "line", cost: str = "linear"
) -> None:
    """Return nothing if the batch forms, the bounds and the declarations agree with `cost`.

    Args:
        preferences: A subclass of `Preferences`.
        space: The space to try them in.
        cost: The cost of a distance that they are given.

    >>> check_preferences(Nearest, "interval:0,1", "sqrt")
    """
    model = Model(preferences(_space(space), parse_cost(cost)))
    own, error = model.preferences, Fraction(1, 64)
    for truth, lottery, codes, batch in _trials(model.space):
        table = floats(
            [[float(own.cost(*x, fs)) for x in enumerate(truth)] for _, fs in lottery.outcomes]
        )
        expected = floats(_CHANCES) @ table
        paid = [float(own.expected_cost(*agent, lottery)) for agent in enumerate(truth)]
        _require(_close(paid, expected), "expected_cost is the mean of cost")
        _require(_close(own.batch_costs(batch, codes)[0], expected), "batch_costs is expected_cost")
        turned = own.batch_costs(batch, floats(codes[:, ::-1]), np.arange(_AGENTS)[::-1])
        _require(_close(turned[0, ::-1], expected), "batch_costs goes by the agents' numbers")
        _require(_close(own.outcome_costs(batch, codes), table), "outcome_costs is cost")
        placement = lottery.outcomes[0][1]
        for i, agent in enumerate(truth):
            alike = _close(float(own.cost(0, agent, placement)), table[0, i])
            _require(alike or not own.impersonal, "an impersonal cost ignores the agent's number")
            with suppress(Undecided):
                least, most = (float(own.bound(i, agent, placement, e)) for e in (-error, error))
                _require(least <= table[0, i] <= most, "bound encloses the cost")


def check_property(claim: Property) -> None:
    """Return nothing if every violation is one that the search and the prover would look for.

    Args:
        claim: An instance of a subclass of `Property`.

    >>> check_property(Property.GSP)
    """
    _require(bool(claim.adjective), "it has an adjective")
    if isinstance(claim, Axiom):
        _check_axiom(claim)
    if not claim.forbids_lies:
        return
    agents, violated = range(3), False
    for gains, lying, most in product(
        product((-1, 0, 1), repeat=3), product((0, 1), repeat=3), (1, 3)
    ):
        liars = [i for i in agents if lying[i]]
        tests = (lambda i, gains=gains: gains[i] > 0), (lambda i, gains=gains: gains[i] >= 0)
        members = claim.coalition(liars, [1] * 3, most, *tests)
        for weaker in map(Property.parse, claim.weaker):
            breaks = weaker.coalition(liars, [1] * 3, most, *tests)
            _require(bool(members or not breaks), f"what violates {weaker} violates it too")
        if members:
            violated = True
            _require(0 < len(liars) <= claim.most_liars, "most_liars limits the liars")
            _require(
                set(liars) <= set(members) and len(members) <= most, "the coalition is allowed"
            )
            _require(min(gains[i] for i in liars) >= 0, "no liar loses in a violation")
            margin = claim.deciding_gains(np.array(gains), np.isin(agents, members))
            _require(margin > 0, "a violation has a positive margin")
    _require(violated, "something violates it")


def _check_axiom(axiom: Axiom) -> None:
    """It is tried on two rules, of which the second ignores what is best for the agents."""
    _require(bool(axiom.tried and axiom.columns), "it says what a search tries, and has columns")
    scope = Scope(axiom, range(_AGENTS, _AGENTS + 1))
    for name in ("median", "phantom-median:1,1,1,1,1"):
        judge = Judge(MechanismSpec.of(name).build(), scope)
        mechanism, search = judge.mechanism, Search(judge, 0, 0)
        rows = floats(search.rng.integers(8, size=(_TRIALS, 1 if axiom.is_of_clones else _AGENTS)))
        rows = floats(np.broadcast_to(rows, (_TRIALS, _AGENTS)))
        for truth, reports in axiom.cases(rows, search.generator, scope.sizes):
            before, after = (mechanism.outcomes(floats(x), None) for x in (truth, reports))
            scores = axiom.screen(Batch(judge.examiner, truth, reports, before, after, search.rng))
            _require(scores.shape == (len(truth),), "screen gives a score for each row")
            for at, said in zip(truth, reports):
                case = Deviation.of(at, said)
                _require(axiom.is_case(case), "is_case accepts what cases makes")
                witness = judge.confirm(case)
                _require(not witness or witness.sentence, "a breach is explained in words")


def check_objective(
    objective: Objective, space: Space | str = "line", preferences: type[Preferences] = Nearest
) -> None:
    """Return nothing if its batch form agrees with it, and no lottery beats its optimum.

    Args:
        objective: An instance of a subclass of `Objective`.
        space: The space to try it in.
        preferences: What the agents pay.

    >>> check_objective(Objective.MAX, "circle:1")
    """
    model = Model(preferences(_space(space), parse_cost("linear")))
    for truth, lottery, codes, batch in _trials(model.space):
        value = float(objective.of(model, truth, lottery))
        _require(_close(objective.of_batch(model, codes, batch), value), "of_batch is of")
        with suppress(DoesNotApply):
            best = objective.optimum(model, truth, _FACILITIES)
            least = float(objective.of(model, truth, Lottery.certain(best.facilities)))
            _require(_close(float(best.value), least), "the optimum's facilities have its value")
            _require(least <= value or _close(least, value), "nothing beats the optimum")
            fast = objective.batch_optima(model, codes, _FACILITIES)
            _require(_close(fast, least), "batch_optima is optimum")


def _trials(space: Space) -> Iterator[tuple[Profile, Lottery, Floats, Outcomes]]:
    """Random profiles and lotteries, each exactly and as a batch of one."""
    rng = np.random.default_rng(0)
    for _ in range(_TRIALS):
        codes = space.sample(rng, (1, _AGENTS))
        placed = space.sample(rng, (1, len(_CHANCES), _FACILITIES))
        lottery = Lottery(zip(_CHANCES, map(space.decode, placed[0])))
        yield (
            Profile.of(space.decode(codes[0])),
            lottery,
            codes,
            Outcomes.table(floats(_CHANCES), placed),
        )


def _space(given: Space | str) -> Space:
    return parse_space(given) if isinstance(given, str) else given


def _close(first: object, second: object) -> bool:
    a, b = floats(first), floats(second)
    return bool(np.abs(a - b).max() <= _ROUNDING * np.abs(b).max() + math.ulp(1))


def _require(holds: object, rule: str) -> None:
    if not holds:
        raise AssertionError(f"It breaks this rule: {rule}.")
