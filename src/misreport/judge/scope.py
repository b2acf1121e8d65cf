"""Which deviations an audit is about."""

from dataclasses import dataclass
from fractions import Fraction

from misreport.model.profiles import Deviation, Profile
from misreport.model.properties import Property
from misreport.model.spaces import Space


@dataclass(frozen=True)
class Scope:
    """`coalition` is the largest allowed, None for any. `truth` fixes the true profile."""

    property: Property
    sizes: range
    coalition: int | None = None
    truth: tuple[Fraction, ...] | None = None
    min_gain: Fraction = Fraction(0)
    """Gains up to and including this do not count."""
    substantial: bool = False
    """Whether tiny gains do not count either."""
    counts: tuple[int, ...] = ()
    """How many agents each row of `truth` stands for. Empty if each stands for one."""

    def entries(self) -> Profile:
        """The given rows with counts, each as one agent and then any others."""
        rows = zip(self.truth or (), self.counts)
        parts = [(at, part) for at, count in rows for part in (1, count - 1) if part]
        return Profile(tuple(at for at, _ in parts), tuple(part for _, part in parts))

    def largest(self, n: int) -> int:
        return 1 if self.property is Property.SP else min(n, self.coalition or n)

    def admits(self, deviation: Deviation, space: Space) -> bool:
        return (
            deviation.n in self.sizes
            and min(deviation.counts) > 0
            and 0 < deviation.liar_count <= self.largest(deviation.n)
            and (self.truth is None or self._starts_from(self.truth, deviation))
            and all(at in space for at in (*deviation.truth, *deviation.reports))
        )

    def _starts_from(self, truth: tuple[Fraction, ...], deviation: Deviation) -> bool:
        """A crowded row may be split into several entries, so that only some of its agents lie."""
        if not self.counts:
            return deviation.truth == truth
        honest = Deviation(deviation.truth, deviation.truth, deviation.counts)
        return honest.regrouped() == Deviation(truth, truth, self.counts).regrouped()
