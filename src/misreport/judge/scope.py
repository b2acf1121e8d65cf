"""Which deviations an audit is about."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from misreport.model.fields import agents_in, given_in
from misreport.model.locations import Location
from misreport.model.model import Model
from misreport.model.profiles import Deviation, Profile
from misreport.model.properties import Axiom, Property


@dataclass(frozen=True)
class Scope:
    """`coalition` is the largest allowed, None for any. `truth` fixes the true profile."""

    property: Property
    sizes: range
    coalition: int | None = None
    truth: tuple[Location, ...] | None = None
    min_gain: Fraction = Fraction(0)
    """Gains up to and including this do not count."""
    substantial: bool = False
    """Whether tiny gains do not count either."""
    counts: tuple[int, ...] = ()
    """How many agents each row of `truth` stands for. Empty if each stands for one."""
    predicate: Callable[..., Any] | None = None
    """The user's function, if the property is one and a worker has loaded it."""

    def entries(self) -> Profile:
        """The given rows with counts, each as one agent and then any others."""
        rows = zip(self.truth or (), self.counts)
        parts = [(at, part) for at, count in rows for part in (1, count - 1) if part]
        return Profile(tuple(at for at, _ in parts), tuple(part for _, part in parts))

    def largest(self, n: int) -> int:
        return int(min(n, self.coalition or n, self.property.most_liars))

    def given(self) -> tuple[Location, ...] | None:
        """The true location of each entry of a deviation, if the profile is given."""
        return self.entries().locations if self.counts else self.truth

    def admits(self, deviation: Deviation, model: Model) -> bool:
        """Whether it is a lie that the audit is about."""
        return (
            self.property.forbids_lies
            and not deviation.aliases
            and deviation.n in self.sizes
            and min(deviation.counts) > 0
            and 0 < deviation.liar_count <= self.largest(deviation.n)
            and (self.truth is None or self._starts_from(self.truth, deviation))
            and model.admits(deviation)
        )

    def admits_case(self, deviation: Deviation, model: Model) -> bool:
        """Whether it is a case of an axiom that the audit is about."""
        return (
            isinstance(self.property, Axiom)
            and deviation.n in self.sizes
            and set(deviation.counts) == {1}
            and self.property.is_case(deviation)
            and (self.truth is None or self._starts_from(self.truth, deviation))
            and all(map(model.exists, deviation.profiles))
            and given_in(deviation.truth) == given_in(deviation.reports)
        )

    def _starts_from(self, truth: tuple[Location, ...], deviation: Deviation) -> bool:
        """A crowded row may be split into several entries, so that only some of its agents lie.

        Given data is no part of a true profile that the user has fixed.
        """
        truth, agents = agents_in(truth), agents_in(deviation.truth)
        if not self.counts:
            return agents == truth
        honest = Deviation(agents, agents, deviation.counts)
        return honest.regrouped() == Deviation(truth, truth, self.counts).regrouped()
