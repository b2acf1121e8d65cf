"""The paper's claims that are not about manipulation, as checks that a campaign can run.

Each is a property, which `audit` can search against too. A check draws a few plain profiles
instead, and computes each from the exact definition.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np

from misreport.errors import DoesNotApply
from misreport.judge.breaches import Examiner
from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism
from misreport.model.costs import Cost
from misreport.model.locations import to_json
from misreport.model.profiles import Deviation, Profile
from misreport.model.properties import Property
from misreport.model.properties.cases import Breach, Case
from misreport.model.properties.equalising_law import GRID, is_equalised_on_grid, no_law
from misreport.model.space import Space
from misreport.numeric.numerals import settled
from misreport.numeric.reals import Undecided

MOST_EVALUATIONS = 1000
"""An exact evaluation takes milliseconds, so a budget meant for a kernel is cut to this."""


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


def on_one_profile(
    axiom: str, mechanism: Mechanism, sizes: range, rng: np.random.Generator
) -> _Refutation:
    profile = _placed(mechanism.space, _distances(mechanism, sizes, rng))
    if (breach := _breach(axiom, mechanism, profile, profile)) is None:
        return None
    costs = [str(settled(x)) for x in breach.costs[0]]
    found = {"profile": to_json(profile.locations), "costs": costs, "agents": list(breach.agents)}
    return found | breach.detail, breach.sentence


def increasing_cost(mechanism: Mechanism, sizes: range, rng: np.random.Generator) -> _Refutation:
    """A profile is compared with a smaller copy of it."""
    distances = _distances(mechanism, sizes, rng)
    first, share = min(distances), 1 - Fraction(1, 2 ** int(rng.integers(1, 20)))
    copy = [first + share * (distance - first) for distance in distances]
    # On a circle, the copy may be the one with the longer cover.
    for longer, shorter in permutations(_placed(mechanism.space, x) for x in (distances, copy)):
        if breach := _breach("increasing-cost", mechanism, longer, shorter):
            profiles = [to_json(each.locations) for each in (shorter, longer)]
            return {"profiles": profiles} | breach.detail, breach.sentence
    return None


def equalising_law(mechanism: Mechanism, sizes: range, rng: np.random.Generator) -> _Refutation:
    """It is about the cost alone, so only a length is drawn."""
    mechanism.game.require_nearest("What equalises the costs on an interval")
    cost = mechanism.cost
    length = _scale(cost, min(cost.reach, 2.0**40), rng) * int(rng.integers(1, 17)) / 16
    found = no_law(cost, length)
    if not (found or is_equalised_on_grid(cost, length)):
        raise Undecided
    return found


CLAIMS = {
    "equal-costs": Claim(
        partial(on_one_profile, "equal-costs"), "All agents paid the same on {} profiles."
    ),
    "within-optimal-max": Claim(
        partial(on_one_profile, "within-optimal-max"),
        "No agent paid more than the optimal max cost on {} profiles.",
    ),
    "increasing-cost": Claim(increasing_cost, "The longer cover never cost less, in {} pairs.", 2),
    "equalising-law": Claim(equalising_law, f"A law equalised {GRID + 1} points for {{}} lengths."),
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


def _breach(name: str, mechanism: Mechanism, first: Profile, second: Profile) -> Breach | None:
    examiner = Examiner(mechanism, Scope(Property.parse(name), range(first.n, first.n + 1)))
    examiner.axiom.require(examiner)
    read = {profile: mechanism.read(profile) for profile in dict.fromkeys((first, second))}
    if mechanism.sampler:
        raise DoesNotApply("This claim is checked on exact lotteries, and a sampler gives none.")
    if any(each.rounded for each in read.values()):
        raise Undecided
    case = Deviation(first.locations, second.locations, first.counts)
    lotteries = read[first].lottery, read[second].lottery
    return examiner.axiom.breach(Case(examiner, case, *lotteries, floor=examiner.floor))
