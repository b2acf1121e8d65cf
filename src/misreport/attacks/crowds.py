"""Search the multiplicities too: up to millions of agents on a few sites.

A crowd is a point in logarithms, of each gap and of each site's size, so that differential
evolution moves across orders of magnitude as easily as within one.
"""

import numpy as np

from misreport.attacks.evolution import evolve
from misreport.attacks.search import Search
from misreport.model.compiled import Floats, Ints

MOST_LISTED_AGENTS = 2000
"""The largest crowd that is spelled out for a function that does not take `counts`."""
_SIZE = 24
_OCTAVES = 24


def attack(search: Search) -> None:
    rng, sizes = search.rng, search.scope.sizes
    most = (
        sizes[-1]
        if search.mechanism.takes_counts
        else min(sizes[-1], max(MOST_LISTED_AGENTS, sizes.start))
    )
    while True:
        sites = int(rng.integers(2, min(most - 1, max(3, search.mechanism.k + 2), 7) + 1))
        rows = search.rows(sites + 1 if search.mechanism.takes_counts else most // 8)
        generations = int(np.clip(search.budget // (4 * rows), 2, 80))
        _Crowds(search, sites, most, max(1, rows // (2 * _SIZE))).climb(generations)


class _Crowds:
    """Each population keeps its own liar's site, the site it heads for, and how many lie."""

    def __init__(self, search: Search, sites: int, most: int, populations: int):
        rng = search.rng
        self.search, self.sites, self.most, self.populations = search, sites, most, populations
        self.home: Ints = rng.integers(sites, size=(populations, 1, 1))
        self.goal: Ints = (self.home + rng.integers(1, sites, size=self.home.shape)) % sites
        self.on_a_site = rng.random(self.home.shape) < 0.5
        self.alone = rng.random(self.home.shape) < (0.3 if search.largest(most) > 1 else 1)

    def climb(self, generations: int) -> None:
        members = self.search.rng.random((self.populations, _SIZE, 2 * self.sites + 2))
        evolve(self.search.rng, members, self._fitness, generations)

    def _fitness(self, members: Floats) -> Floats:
        np.clip(members, 0, 1, out=members)
        truth, reports, counts = (
            part.reshape(-1, self.sites + 1) for part in self._decode(members)
        )
        return self.search.score(truth, reports, counts).reshape(members.shape[:2])

    def _decode(self, members: Floats) -> tuple[Floats, Floats, Floats]:
        search, s = self.search, self.sites
        gaps, crowd, (step, party, scale) = (
            members[..., : s - 1],
            members[..., s - 1 : -3],
            np.split(members[..., -3:], 3, axis=-1),
        )
        places = np.cumsum(np.round(2.0 ** (_OCTAVES * gaps + 3)), axis=-1)
        places = np.concatenate([np.zeros_like(step), places], axis=-1)
        home, goal = (np.take_along_axis(places, site, axis=-1) for site in (self.home, self.goal))
        lie = np.where(
            self.on_a_site, goal, home + np.round((goal - home) * np.sinh(8 * step - 4) / 8)
        )
        room = min(float(search.space.length), search.terrain.reach / 8)
        unit = search.terrain.unit * 2.0 ** np.round(-_OCTAVES * scale)
        unit = np.minimum(unit, 2.0 ** np.floor(np.log2(room / places[..., -1:])))
        truth, reports = (
            search.space.project(
                float(search.space.lo or 0) + unit * np.concatenate([places, last], axis=-1)
            )
            for last in (home, lie)
        )
        liars = np.where(
            self.alone, 1.0, np.floor(min(search.largest(self.most), self.most - s) ** party)
        )
        return (
            truth,
            reports,
            np.concatenate([self._counts(self.most**crowd, liars), liars], axis=-1),
        )

    def _counts(self, wanted: Floats, liars: Floats) -> Floats:
        """Whole numbers, at least 1 each, whose sum with the liars is a size of the audit."""
        extra = np.maximum(wanted - 1, 1e-9)
        fixed = liars + self.sites
        total = np.clip(
            np.round(extra.sum(axis=-1, keepdims=True)),
            self.search.scope.sizes.start - fixed,
            self.most - fixed,
        )
        counts = np.floor(extra * np.maximum(total, 0) / extra.sum(axis=-1, keepdims=True))
        biggest = np.arange(self.sites) == extra.argmax(axis=-1)[..., None]
        return 1 + counts + biggest * (np.maximum(total, 0) - counts.sum(axis=-1, keepdims=True))
