"""What a map needs of a lottery: the chance of a facility at each site, and on each curve."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from misreport.drawing.illustrator import Chance, Outline
from misreport.drawing.labels import significant
from misreport.model.locations import Location, rank, to_json
from misreport.model.lotteries import Placement
from misreport.model.space import Space
from misreport.numeric.reals import Number

_MOST_SITES = 120
_MOST_NUMBERS = 2400
"""In many dimensions fewer sites are kept, so that a witness file stays small."""


class MapOutline(Outline):
    sites: tuple[tuple[Any, Chance], ...]
    """Locations in JSON, each with the probability of a facility there."""
    sample: tuple[tuple[Any, Chance], ...] = ()
    """If unlikely sites were too many: some of them, each with the probability it stands for."""
    curves: tuple[tuple[tuple[Any, ...], Chance], ...] = ()
    """Points along each curve that a facility moves on, and the probability that it is there."""
    spread: tuple[str, str] | None = None
    """The probability of all curves, and what they are, in words."""

    def lines(self) -> list[tuple[str, str]]:
        return super().lines() + ([self.spread] if self.spread else [])


@dataclass(frozen=True)
class ShownLottery:
    """A `MapOutline` whose locations have been read."""

    sites: list[tuple[Location, float]]
    sample: list[tuple[Location, float]]
    curves: list[tuple[list[Location], float]]
    empty: float
    draws: int

    @property
    def locations(self) -> list[Location]:
        """The likeliest sites come first."""
        on_curves = (at for points, _ in self.curves for at in points)
        return [*(at for at, _ in (*self.sites, *self.sample)), *on_curves]


def read(outlines: Sequence[MapOutline], space: Space) -> list[ShownLottery]:
    """Nothing if a stored location does not have the form of the space's."""

    def shown(outline: MapOutline) -> ShownLottery:
        sites, sample = (
            sorted(((space.from_json(at), p) for at, p in part), key=lambda site: -site[1])
            for part in (outline.sites, outline.sample)
        )
        curves = [(list(map(space.from_json, points)), p) for points, p in outline.curves]
        lottery = ShownLottery(sites, sample, curves, outline.empty, outline.draws)
        space.encode(lottery.locations).reshape(len(lottery.locations), *space.shape)
        return lottery

    try:
        return list(map(shown, outlines))
    except (ValueError, TypeError, LookupError, ArithmeticError):
        return []


def stored_sites(chances: Mapping[Placement, Number], space: Space) -> dict[str, Any]:
    """The `sites` of a `MapOutline`, and its `sample` if it needs one."""
    sites: dict[Location, float] = defaultdict(float)
    for placement, chance in chances.items():
        for at in dict.fromkeys(placement):
            sites[at] += float(chance)
    most = min(_MOST_SITES, _MOST_NUMBERS // int(np.prod(space.shape)))
    if len(sites) <= most:
        return {"sites": _listed(sites)}
    least = 2 * sum(sites.values()) / most
    rest = sorted((at for at, chance in sites.items() if chance < least), key=rank)
    # Evenly spaced in probability, so that the sample is dense where facilities are likely.
    sums, sample = np.cumsum([sites[at] for at in rest]), defaultdict[Location, float](float)
    for i in np.searchsorted(sums, (np.arange(most) + 0.5) * sums[-1] / most):
        sample[rest[i]] += sums[-1] / most
    likely = {at: chance for at, chance in sites.items() if chance >= least}
    return {"sites": _listed(likely), "sample": _listed(sample)}


def _listed(sites: Mapping[Location, float]) -> list[list[Any]]:
    return [[to_json(at), significant(chance)] for at, chance in sites.items()]


Wording = Callable[[Number], str]
"""How a probability is written."""
