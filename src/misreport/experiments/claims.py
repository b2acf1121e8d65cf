"""The paper's claims that are not about manipulation, as checks that a campaign can run.

Each computes from the exact definition, and refutes only on a certified sign.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from flint import ctx

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Mechanism
from misreport.model.costs import Cost
from misreport.model.numerals import in_full, settled, short
from misreport.model.optima import optimal_max
from misreport.model.profiles import Profile
from misreport.model.reals import Number, Real, Undecided, ball, sign

MOST_EVALUATIONS = 1000
"""An exact evaluation takes milliseconds, so a budget meant for a kernel is cut to this."""
_PRECISION = 160
_AGREEMENT = 2.0**-40
"""Irrational costs that cannot be told apart, and agree to this share, bear a claim out."""
_GRID = 16
_MOST_CELLS = 2000


@dataclass(frozen=True)
class Finding:
    """The claim is refuted if there is a counterexample. Its numbers are strings, as in results."""

    evaluations: int
    undecided: int
    counterexample: dict[str, Any] | None
    detail: str


@dataclass(frozen=True)
class Claim:
    """Call it as its check."""

    statement: str
    check: Callable[[Mechanism, range, np.random.Generator, int], Finding]

    def __call__(
        self, mechanism: Mechanism, sizes: range, rng: np.random.Generator, budget: int
    ) -> Finding:
        return self.check(mechanism, sizes, rng, budget)


_Refutation = tuple[dict[str, Any], str] | None


def equal_costs(
    mechanism: Mechanism, sizes: range, rng: np.random.Generator, budget: int
) -> Finding:
    def attempt() -> _Refutation:
        profile = _profile(mechanism, sizes, rng)
        costs = _costs(mechanism, profile)
        pairs = [pair for i in range(1, len(costs)) for pair in ((0, i), (i, 0))]
        for dear, cheap in pairs:
            if _compare(costs[dear], costs[cheap] + mechanism.allowance()) > 0:
                return _record(profile, costs) | {"agents": [dear, cheap]}, (
                    f"At {_shown(profile)}, agent {dear} pays {_short(costs[dear])} "
                    f"and agent {cheap} pays {_short(costs[cheap])}."
                )
        return None

    return _search(attempt, budget, "All agents paid the same on {} profiles.")


def within_optimal_max(
    mechanism: Mechanism, sizes: range, rng: np.random.Generator, budget: int
) -> Finding:
    def attempt() -> _Refutation:
        profile = _profile(mechanism, sizes, rng)
        costs, k = _costs(mechanism, profile), mechanism.facilities(profile.n)
        best = optimal_max(profile, k, mechanism.cost, mechanism.space).value
        for agent, paid in enumerate(costs):
            if _compare(paid, best + mechanism.allowance()) > 0:
                found = {"agents": [agent], "optimal_max_cost": str(settled(best))}
                return _record(profile, costs) | found, (
                    f"At {_shown(profile)}, agent {agent} pays {_short(paid)} "
                    f"and the optimal max cost is {_short(best)}."
                )
        return None

    return _search(attempt, budget, "No agent paid more than the optimal max cost on {} profiles.")


def increasing_cost(
    mechanism: Mechanism, sizes: range, rng: np.random.Generator, budget: int
) -> Finding:
    """C(ℓ) is what any agent pays, so one is drawn for a profile and one for a smaller copy."""
    space, allowance = mechanism.space, mechanism.allowance()
    strict = mechanism.cost.increasing and not allowance

    def measured(profile: Profile) -> tuple[Fraction, Profile, int, Number]:
        length = space.shortest_cover(profile.locations, mechanism.facilities(profile.n)).length
        agent = int(rng.integers(profile.n))
        return length, profile, agent, _costs(mechanism, profile, agent)[0]

    def attempt() -> _Refutation:
        profile = _profile(mechanism, sizes, rng)
        left, share = min(profile), 1 - Fraction(1, 2 ** int(rng.integers(1, 20)))
        copy = Profile.of(left + share * (at - left) for at in profile)
        near, far = both = sorted(map(measured, (copy, profile)), key=lambda found: found[0])
        if near[0] == far[0]:
            return None
        fall = near[3] - far[3]
        tied = strict and not isinstance(fall, Real) and fall == 0
        if not tied and _compare(near[3], far[3] + allowance) <= 0:
            return None
        lengths, profiles, agents, costs = zip(*both)
        return {
            "profiles": [[str(at) for at in each] for each in profiles],
            "lengths": [str(length) for length in lengths],
            "agents": list(agents),
            "costs": [str(settled(paid)) for paid in costs],
        }, " ".join(
            f"At {_shown(each)}, ℓ is {short(length)} and agent {agent} pays {_short(paid)}."
            for length, each, agent, paid in both
        )

    return _search(attempt, budget, "The longer cover never cost less, in {} pairs.", each=2)


def equalising_law(
    mechanism: Mechanism, sizes: range, rng: np.random.Generator, budget: int
) -> Finding:
    """Refuted under a strictly convex cost, for every law. A concave cost is the control."""
    cost = mechanism.cost

    def attempt() -> _Refutation:
        length = _scale(cost, min(cost.reach, 2.0**40), rng) * int(rng.integers(1, 17)) / 16
        if _ends_always_pay_more(cost, length):
            points = [str(at) for at in (0, length / 2, length)]
            return {"length": str(length), "points": points}, (
                f"Wherever the facility is in [0, {short(length)}], the two ends pay more on "
                "average than the middle, so no law makes the three pay the same."
            )
        if not _is_equalised_on_grid(cost, length):
            raise Undecided
        return None

    return _search(attempt, budget, f"A law equalised {_GRID + 1} points for {{}} lengths.")


CLAIMS = {
    "equal-costs": Claim("every agent has the same expected cost", equal_costs),
    "within-optimal-max": Claim(
        "no agent's expected cost exceeds the optimal max cost", within_optimal_max
    ),
    "increasing-cost": Claim(
        "the expected cost increases with the length of the cover", increasing_cost
    ),
    "equalising-law": Claim(
        "some law makes every point of an interval pay the same", equalising_law
    ),
}


def _search(attempt: Callable[[], _Refutation], budget: int, held: str, each: int = 1) -> Finding:
    """`each` is the number of evaluations in one attempt."""
    attempts, undecided = max(1, min(budget, MOST_EVALUATIONS) // each), 0
    for done in range(1, attempts + 1):
        try:
            if refutation := attempt():
                return Finding(done * each, undecided, *refutation)
        except (Undecided, OverflowError):
            undecided += 1
    return Finding(attempts * each, undecided, None, held.format(f"{attempts - undecided:,}"))


def _scale(cost: Cost, room: float, rng: np.random.Generator) -> Fraction:
    """Mostly where the cost bends, otherwise anywhere from 1e-9 to 1e9 times that."""
    near = rng.random() < 0.6
    factor = 2 ** int(rng.integers(5)) if near else Fraction(10) ** int(rng.integers(-9, 10))
    return cost.unit * factor if cost.unit * factor < room else Fraction(room) / 2


def _profile(mechanism: Mechanism, sizes: range, rng: np.random.Generator) -> Profile:
    """Points of a coarse lattice, which tie, or a fine one; some sit a hair from another."""
    space, cost = mechanism.space, mechanism.cost
    n, steps = sizes[rng.integers(len(sizes))], int(rng.choice([4, 8, 16, 1000]))
    span = _scale(cost, min(mechanism.reach, cost.reach, mechanism.design_cost.reach), rng)
    if space.hi is not None and (span > space.length or rng.random() < 0.5):
        span = space.length if space.length < mechanism.reach else span
    shares = [Fraction(int(step), steps) for step in rng.integers(steps + 1, size=n)]
    if rng.random() < 0.3:
        shares[0] = abs(shares[-1] - Fraction(1, 10 ** int(rng.integers(2, 10))))
    return Profile.of(space.wrap((space.lo or 0) + span * share) for share in shares)


def _costs(mechanism: Mechanism, profile: Profile, agent: int | None = None) -> list[Number]:
    """What everyone pays, or only the given agent."""
    reading = mechanism.read(profile)
    if mechanism.sampler:
        raise DoesNotApply("This claim is checked on exact lotteries, and a sampler gives none.")
    if reading.rounded:
        raise Undecided
    places = profile.locations if agent is None else [profile.locations[agent]]
    return [reading.lottery.expected_cost(at, mechanism.cost, mechanism.space) for at in places]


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
    return bool(nnls(system, np.append(np.zeros(_GRID), 1))[1] < 1e-9)


def _record(profile: Profile, costs: list[Number]) -> dict[str, Any]:
    return {
        "profile": [str(at) for at in profile],
        "costs": [str(settled(paid)) for paid in costs],
    }


def _shown(profile: Profile) -> str:
    return f"({', '.join(map(in_full, profile))})"


def _short(number: Number) -> str:
    return short(settled(number))
