"""What the judge needs from a mechanism that gives draws from its lottery, and not the lottery."""

from collections.abc import Callable
from typing import Protocol

from misreport.model.outcomes import Outcomes
from misreport.numeric.compiled import Floats

SEARCH_SAMPLES = 48
"""How many draws stand for a sampler's lottery while searching."""


class Sampler(Protocol):
    def one_by_one(
        self, reports: Floats, counts: Floats | None, before: Callable[[int], object] | None = None
    ) -> Outcomes:
        """A call for each row, in order. `before(row)` may seed it."""

    def reseed(self, seed: int) -> None:
        """Restart every source of randomness that it can be seen to reach."""

    def seeder(self, run: Callable[[], object]) -> Callable[[int], None]:
        """A quicker `reseed`, for only the sources that `run` draws from."""

    def patience(self, n: int) -> float:
        """The processor time for a call in unusual arithmetic, after which it is cut short."""
