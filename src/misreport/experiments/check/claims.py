"""The paper's claims that are not about manipulation, as checks that a campaign can run.

Each computes from the exact definition, and refutes only on a certified sign.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import ctx

from misreport.errors import DoesNotApply
from misreport.judge.approximation import optimum
from misreport.mechanisms.base import Mechanism
from misreport.model.costs import LINEAR, Cost
from misreport.model.locations import shown, to_json
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.numeric.numerals import settled, short
from misreport.numeric.reals import Number, Real, Undecided, ball, sign

MOST_EVALUATIONS = 1000
"""An exact evaluation takes milliseconds, so a budget meant for a kernel is cut to this."""
_PRECISION = 160
_AGREEMENT = 2.0**-40
"""Irrational costs that cannot be told apart, and agree to this share, bear a claim out."""
_GRID = 16
_MOST_CELLS = 2000
_RESIDUAL = 1e-9
"""A law equalises a grid if its equations hold to this, which is far above their rounding."""


@dataclass(frozen=True)
class ClaimResult:
    """The claim is refuted if there is a counterexample. Its numbers are strings, as in results."""

    evaluations: int
    undecided: int
    counterexample: dict[str, Any] | None
    detail: str


_Refutation = tuple[dict[str, Any], str] | None
"""A counterexample, and the same in words."""


@dataclass(frozen=True)
class Claim:
    """Call it to check it. `held` says what was seen if no attempt refutes it."""

    attempt: Callable[[Mechanism, range, np.random.Generator], _Refutation]
    held: str
    evaluations: int = 1
    """In one attempt."""

    def __call__(
        self, mechanism: Mechanism, sizes: range, rng: np.random.Generator, budget: int
    ) -> ClaimResult:
        each = self.evaluations
        attempts, undecided = max(1, min(budget, MOST_EVALUATIONS) // each), 0
        for done in range(1, attempts + 1):
            try:
                if refutation := self.attempt(mechanism, sizes, rng):
                    return ClaimResult(done * each, undecided, *refutation)
            except (Undecided, OverflowError):
                undecided += 1
        held = self.held.format(f"{attempts - undecided:,}")
        return ClaimResult(attempts * each, undecided, None, held)


def equal_costs(mechanism: Mechanism, sizes: range, rng: np.random.Generator) -> _Refutation:
    """Every agent has the same expected cost."""
    profile = _placed(mechanism.space, _distances(mechanism, sizes, rng))
    costs = _costs(mechanism, profile)
    for dear, cheap in (pair for i in range(1, len(costs)) for pair in ((0, i), (i, 0))):
        if _compare(costs[dear], costs[cheap] + mechanism.allowance()) > 0:
            return _record(profile, costs) | {"agents": [dear, cheap]}, (
                f"At {shown(profile.locations)}, agent {dear} pays {_short(costs[dear])} "
                f"and agent {cheap} pays {_short(costs[cheap])}."
            )
    return None


def within_optimal_max(mechanism: Mechanism, sizes: range, rng: np.random.Generator) -> _Refutation:
    """No agent's expected cost exceeds the optimal max cost."""
    profile = _placed(mechanism.space, _distances(mechanism, sizes, rng))
    costs, best = _costs(mechanism, profile), optimum(mechanism, Objective.MAX, profile).value
    for agent, paid in enumerate(costs):
        if _compare(paid, best + mechanism.allowance()) > 0:
            found = {"agents": [agent], "optimal_max_cost": str(settled(best))}
            return _record(profile, costs) | found, (
                f"At {shown(profile.locations)}, agent {agent} pays {_short(paid)} "
                f"and the optimal max cost is {_short(best)}."
            )
    return None


def increasing_cost(mechanism: Mechanism, sizes: range, rng: np.random.Generator) -> _Refutation:
    """The expected cost C(ℓ) increases with the length ℓ of the shortest cover.

    C(ℓ) is what any agent pays, so one is drawn for a profile and one for a smaller copy.
    """
    mechanism.game.require_nearest("How a cost depends on the cover")
    space, allowance = mechanism.space, mechanism.allowance()

    def measured(distances: list[Fraction]) -> tuple[Fraction, Profile, int, Number]:
        profile = _placed(space, distances)
        # The least largest distance to a facility is half the length of the shortest cover.
        radius = space.optimum(Objective.MAX, profile, mechanism.facilities(profile.n), LINEAR)
        agent = int(rng.integers(profile.n))
        return 2 * radius.value, profile, agent, _costs(mechanism, profile, agent)[0]

    distances = _distances(mechanism, sizes, rng)
    first, share = min(distances), 1 - Fraction(1, 2 ** int(rng.integers(1, 20)))
    copy = [first + share * (distance - first) for distance in distances]
    both = sorted(map(measured, (copy, distances)), key=lambda found: found[0])
    lengths, profiles, agents, costs = zip(*both)
    fall, strict = costs[0] - costs[1], mechanism.cost.increasing and not allowance
    tied = strict and not isinstance(fall, Real) and fall == 0
    if lengths[0] == lengths[1] or not (tied or _compare(costs[0], costs[1] + allowance) > 0):
        return None
    return {
        "profiles": [to_json(each.locations) for each in profiles],
        "lengths": [str(length) for length in lengths],
        "agents": list(agents),
        "costs": [str(settled(paid)) for paid in costs],
    }, " ".join(
        f"At {shown(each.locations)}, ℓ is {short(length)} and agent {agent} pays {_short(paid)}."
        for length, each, agent, paid in both
    )


def equalising_law(mechanism: Mechanism, sizes: range, rng: np.random.Generator) -> _Refutation:
    """Some law makes every point of an interval pay the same. A strictly convex cost has none."""
    mechanism.game.require_nearest("What equalises the costs on an interval")
    cost = mechanism.cost
    length = _scale(cost, min(cost.reach, 2.0**40), rng) * int(rng.integers(1, 17)) / 16
    if _ends_always_pay_more(cost, length):
        return {"length": str(length), "points": [str(at) for at in (0, length / 2, length)]}, (
            f"Wherever the facility is in [0, {short(length)}], the two ends pay more on "
            "average than the middle, so no law makes the three pay the same."
        )
    if not _is_equalised_on_grid(cost, length):
        raise Undecided
    return None


CLAIMS = {
    "equal-costs": Claim(equal_costs, "All agents paid the same on {} profiles."),
    "within-optimal-max": Claim(
        within_optimal_max, "No agent paid more than the optimal max cost on {} profiles."
    ),
    "increasing-cost": Claim(increasing_cost, "The longer cover never cost less, in {} pairs.", 2),
    "equalising-law": Claim(
        equalising_law, f"A law equalised {_GRID + 1} points for {{}} lengths."
    ),
}


def _scale(cost: Cost, room: float, rng: np.random.Generator) -> Fraction:
    """Mostly where the cost bends, otherwise anywhere from 1e-9 to 1e9 times that."""
    near = rng.random() < 0.6
    factor = 2 ** int(rng.integers(5)) if near else Fraction(10) ** int(rng.integers(-9, 10))
    return cost.unit * factor if cost.unit * factor < room else Fraction(room) / 2


def _distances(mechanism: Mechanism, sizes: range, rng: np.random.Generator) -> list[Fraction]:
    """Agents' distances along the space, on a coarse lattice or a fine one. Some nearly meet."""
    space, cost = mechanism.space, mechanism.cost
    n, steps = sizes[rng.integers(len(sizes))], int(rng.choice([4, 8, 16, 1000]))
    span = _scale(cost, min(mechanism.reach, cost.reach, mechanism.design_cost.reach), rng)
    if space.length < math.inf and (span > space.length or rng.random() < 0.5):
        span = space.length if space.length < mechanism.reach else span
    shares = [Fraction(int(step), steps) for step in rng.integers(steps + 1, size=n)]
    if rng.random() < 0.3:
        shares[0] = abs(shares[-1] - Fraction(1, 10 ** int(rng.integers(2, 10))))
    return [span * share % space.modulus if space.modulus else span * share for share in shares]


def _placed(space: Space, distances: Iterable[Fraction]) -> Profile:
    return Profile.of(map(space.along, distances))


def _costs(mechanism: Mechanism, profile: Profile, agent: int | None = None) -> list[Number]:
    """What everyone pays, or only the given agent."""
    evaluated = mechanism.read(profile)
    if mechanism.sampler:
        raise DoesNotApply("This claim is checked on exact lotteries, and a sampler gives none.")
    if evaluated.rounded:
        raise Undecided
    agents = range(profile.n) if agent is None else [agent]
    paid = mechanism.game.expected_cost
    return [paid(i, profile.locations[i], evaluated.lottery) for i in agents]


def _compare(first: Number, second: Number) -> int:
    """1 or −1 for certain, and 0 for a tie or close agreement. Raises Undecided otherwise."""
    difference = first - second
    if not isinstance(difference, Real):
        return sign(difference)
    with ctx.workprec(_PRECISION):
        enclosed = ball(difference)
        if enclosed > 0 or enclosed < 0:
            return 1 if enclosed > 0 else -1
        if abs(enclosed) < abs(ball(first)) * _AGREEMENT:
            return 0
    raise Undecided


def _ends_always_pay_more(cost: Cost, length: Fraction) -> bool:
    """Whether c(t) + c(ℓ − t) > 2·c(ℓ/2 − t) for every t up to ℓ/2, and so by symmetry for all.

    The cost grows with distance, which bounds each term over a whole cell of values of t.
    """

    def holds(low: Fraction, high: Fraction) -> bool:
        try:
            return _compare(cost(low) + cost(length - high), 2 * cost(length / 2 - low)) > 0
        except Undecided:
            return False

    cells = [(Fraction(0), length / 2)]
    for _ in range(_MOST_CELLS):
        low, high = cells.pop()
        if not holds(low, high):
            if not holds(low, low):
                return False
            cells += [(low, (low + high) / 2), ((low + high) / 2, high)]
        if not cells:
            return True
    return False


def _is_equalised_on_grid(cost: Cost, length: Fraction) -> bool:
    """Whether probabilities on a grid exist under which its points all pay the same, in floats."""
    from scipy.optimize import nnls

    steps = np.arange(_GRID + 1)
    paid = cost.batch(np.abs(steps[:, None] - steps) * float(length / _GRID))
    if not np.isfinite(paid).all():
        return False
    system = np.vstack([np.diff(paid, axis=0) / (paid.max() or 1), np.ones(_GRID + 1)])
    return bool(nnls(system, np.append(np.zeros(_GRID), 1))[1] < _RESIDUAL)


def _record(profile: Profile, costs: list[Number]) -> dict[str, Any]:
    return {"profile": to_json(profile.locations), "costs": [str(settled(x)) for x in costs]}


def _short(number: Number) -> str:
    return short(settled(number))
