"""Which deviations an audit is about."""

from dataclasses import dataclass
from fractions import Fraction

from misreport.model.profiles import Deviation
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

    def largest(self, n: int) -> int:
        return 1 if self.property is Property.SP else min(n, self.coalition or n)

    def admits(self, deviation: Deviation, space: Space) -> bool:
        return (
            deviation.n in self.sizes
            and min(deviation.counts) > 0
            and 0 < deviation.liar_count <= self.largest(deviation.n)
            and (self.truth is None or deviation.truth == self.truth)
            and all(at in space for at in (*deviation.truth, *deviation.reports))
        )
