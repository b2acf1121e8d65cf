"""Trying a model out before a search: whether it has profiles, and how large its costs are."""

import math
from collections.abc import Callable

import numpy as np

from misreport.declared.model import DeclaredModel
from misreport.errors import BadInput, BadModel
from misreport.model.generators import ANY_RECIPE, Generator, Hints
from misreport.model.outcomes import Lotteries
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats
from misreport.usercode.calling.failures import definition

_DRAWS, _MOST_AGENTS, _MOST_SIZES = 1000, 200, 16
_LEAST_SHARE = 1 / 200
"""If a smaller share of the profiles drawn is valid, a search would learn next to nothing."""
_PRICED = 12


def _drawn(model: DeclaredModel, count: int, n: int, landmarks: tuple[float, ...]) -> Floats:
    """Distinct profiles as a search draws them. Half are sorted, as a model may demand."""
    space, hints = model.space, Hints(1.0, math.inf, 1.0, landmarks, None, 1, False)
    generator = (space.generator or Generator)(space, np.random.default_rng(n), hints)
    rows = np.vstack([generator.new_profiles(count // 10, n, ANY_RECIPE) for _ in range(10)])
    for start in range(0, len(rows), 20):
        rows[start : start + 10] = generator.in_order(rows[start : start + 10])
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]


def valid_profile(model: DeclaredModel, profile: Floats, landmarks: tuple[float, ...]) -> Floats:
    """The profile if it is valid, and otherwise one of its size that is, if one is found."""
    if model.are_valid(profile[None])[0]:
        return profile
    rows = _drawn(model, _DRAWS, len(profile), landmarks)
    return next(iter(rows[model.are_valid(rows)]), profile)


def require_valid_profiles(
    model: DeclaredModel, sizes: range, truth: Profile, landmarks: tuple[float, ...]
) -> tuple[str, ...]:
    """Notes on the sizes that `valid` bars. Raises BadModel if it leaves almost nothing."""
    if (member := model.declaration.valid) is None:
        return ()
    if truth.n:
        if not (set(member.names) & set(model.declaration.given) or model.exists(truth)):
            raise BadInput(
                f"The true profile is not one of the model's: {member.title} refuses it."
            )
        return ()
    tried = {
        n: _drawn(model, _DRAWS, n, landmarks) for n in sizes[:_MOST_SIZES] if n <= _MOST_AGENTS
    }
    met = {n: int(model.are_valid(rows).sum()) for n, rows in tried.items()}
    rare = [n for n, rows in tried.items() if met[n] < _LEAST_SHARE * len(rows)]
    if rare and len(rare) == len(tried):
        raise BadModel(
            f"{member.title} accepts almost nothing: {sum(met.values()):,} of "
            f"{sum(map(len, tried.values())):,} random profiles ({definition(member.function)}). "
            "Put the restriction into the domains, or choose an n that it allows."
        )
    listed = ", ".join(map(str, rare))
    return (f"{member.title} accepts almost no profile of n = {listed}.",) if rare else ()


def cost_scale(model: DeclaredModel, outcomes: Callable[[Floats], Lotteries], n: int) -> float:
    """How much costs differ among profiles about 1 wide, if that is less than 1.

    Without it, every gain would be called tiny under a cost that is written in small units.
    """
    rows = model.space.sample(np.random.default_rng(0), (_PRICED, n))
    lotteries = outcomes(rows)
    costs = model.preferences.batch_costs(lotteries, rows)
    known = costs[np.isfinite(costs)]
    spread = float(np.ptp(known)) if len(known) else 0.0
    width = min(1.0, float(model.space.length))
    return 10.0 ** math.ceil(math.log10(spread / width)) if 0 < spread < width else 1.0
