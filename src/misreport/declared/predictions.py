"""Given data that predicts an optimal outcome: making it perfect, and measuring its error."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from misreport.declared.optima import Optima
from misreport.declared.preferences import value_of
from misreport.errors import DoesNotApply
from misreport.model.locations import Location, in_order, map_numbers, shown
from misreport.model.lotteries import Placement
from misreport.model.own_outcome import OwnOutcome
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats, floats
from misreport.spaces.product.geometry import Part, Role, named_loosely
from misreport.spaces.product.space import Product

NAME = "prediction"
"""Given data of this name is taken for a prediction, whatever its domain."""


class Prediction:
    """Use `Prediction.of`.

    Attributes:
        is_perfect: Whether the setting says that it is always an optimal outcome.
    """

    def __init__(self, optima: Optima, names: Sequence[str], *, is_perfect: bool):
        declared, located = optima.feasible.declared, optima.model.space
        assert declared and isinstance(located, Product)
        self.optima, self.is_perfect, self._names = optima, is_perfect, names
        whole = located.parts[1]
        assert isinstance(whole.space, Product)
        self._parts = [
            Part(part.space, Role.GIVEN, whole.path + part.path, whole.start + part.start)
            for name, part in zip(declared.given, whole.space.parts)
            if name in names
        ]
        self.space = self._parts[0].space

    @staticmethod
    def of(optima: Optima) -> "Prediction | None":
        """None if nothing is given that could be an optimal outcome."""
        declared, outcomes = optima.feasible.declared, optima.feasible.space
        if declared and declared.perfect:
            return Prediction(optima, declared.perfect, is_perfect=True)
        if not (declared and outcomes and NAME in declared.given):
            return None
        wanted = outcomes if len(outcomes.parts) > 1 else outcomes.parts[0].space
        fits = str(declared.given[NAME]) == str(wanted)
        return Prediction(optima, [NAME], is_perfect=False) if fits else None

    def made_perfect(self, truth: Profile) -> Profile:
        """With an optimal outcome as the prediction. Of several, it is the one that ratios use."""
        at = self._location(self.optima.of(truth).facilities)
        located = truth.locations
        for part in self._parts:
            located = tuple(part.replaced(agent, at) for agent in located)
        return replace(truth, locations=located)

    def error(self, truth: Profile) -> float:
        row, best = self.optima.model.space.encode(truth)[None], self.optima.of(truth).facilities
        return float(self._errors(row, self.space.encode([self._location(best)]))[0])

    def limit(self, profiles: Floats, most: float) -> None:
        """Draw the prediction of each row towards the optimum until its error is at most this."""
        best = placed = self._best(profiles)
        if most:
            own = floats(self._parts[0].codes(profiles[:, 0]))
            shares = most / np.maximum(self._errors(profiles, best), most)
            placed = self.space.between(best, own, np.nan_to_num(shares) * (1 - 2.0**-30))
        for part in self._parts:
            part.put(profiles, placed[:, None])

    def _errors(self, profiles: Floats, best: Floats) -> Floats:
        """The distance to the optimum, over what an agent pays there: the most, or on average."""
        feasible, said = self.optima.feasible, floats(self._parts[0].codes(profiles[:, 0]))
        paid = np.abs(
            feasible.costs(
                feasible.batch(best.reshape(len(best), -1), np.arange(len(best))), profiles
            )
        )
        scale = (
            paid.max(axis=1)
            if self.optima.objective in ("max", "ex-ante-max")
            else paid.mean(axis=1)
        )
        if (space := feasible.model.facility_space) and feasible.k > 1:
            a, b = (x.reshape(len(x), feasible.k, *space.shape) for x in (best, said))
            apart = space.batch_distance(a[:, :, None], b[:, None])
            distances = np.maximum(apart.min(axis=1).max(axis=1), apart.min(axis=2).max(axis=1))
        else:
            distances = self.space.batch_distance(best, said)
        return np.where(distances > 0, distances / np.maximum(scale, 1e-300), 0.0)

    def _best(self, profiles: Floats) -> Floats:
        """The codes of a perfect prediction for each row."""
        placed = self.optima.placements(profiles)
        if placed.dtype == object:
            own = floats(self._parts[0].codes(profiles[:, 0]))
            known = [
                j for j, value in enumerate(placed) if not np.isscalar(value) or value == value
            ]
            if known:
                own[known] = self.space.encode(
                    self._location((OwnOutcome(placed[j]),)) for j in known
                )
            return own
        if placed[0].size != np.prod(self.space.shape, dtype=int):
            raise self._unfit(f"{self.optima.k} facilities")
        if placed.ndim == 2:
            placed = np.sort(placed, axis=1) if self.optima.feasible.is_built_in else placed
        return floats(placed).reshape(len(placed), *self.space.shape)

    def _location(self, outcome: Placement) -> Location:
        k, value = self.optima.k, value_of(outcome)
        if self.optima.model.facility_space:
            placed = [map_numbers(_as_fraction, at) for at in (outcome * k)[:k]]
            placed = in_order(placed) if self.optima.feasible.is_built_in else placed
            value = tuple(placed) if k > 1 else placed[0]
        if (at := named_loosely(self.space, value)) is None:
            raise self._unfit(
                f"the outcome {shown(outcome[0] if len(outcome) == 1 else outcome):.80}"
            )
        return at

    def _unfit(self, what: str) -> DoesNotApply:
        return DoesNotApply(
            f"A perfect {self._names[0]} is {what}, which its domain {self.space} cannot hold. "
            "Give --k, or declare its domain in the model's `given`."
        )


def _as_fraction(number: object) -> Fraction:
    return number if isinstance(number, Fraction) else Fraction(float(number))  # type: ignore[arg-type]
