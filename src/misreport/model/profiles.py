"""Profiles, and the deviations that lead from a true profile to a reported one."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

from misreport.model.locations import Location, in_order, map_numbers, numbers_in


@dataclass(frozen=True)
class Profile:
    """Locations in agent order. `counts[i]` agents stand at `locations[i]`."""

    locations: tuple[Location, ...]
    counts: tuple[int, ...]

    @staticmethod
    def of(locations: Iterable[Location]) -> "Profile":
        each = tuple(locations)
        return Profile(each, (1,) * len(each))

    @property
    def n(self) -> int:
        return sum(self.counts)

    @property
    def has_crowds(self) -> bool:
        return self.n > len(self.counts)

    def __iter__(self) -> Iterator[Location]:
        return iter(self.locations)

    def expanded(self) -> list[Location]:
        return [at for at, count in zip(self.locations, self.counts) for _ in range(count)]

    def ranked(self, rank: int) -> Location:
        """The location of the agent at this place in sorted order, counting from 0."""
        for at, count in in_order(zip(self.locations, self.counts), lambda site: site[0]):
            rank -= count
            if rank < 0:
                return at
        raise IndexError("there are not that many agents")

    def merged(self) -> "Profile":
        """One entry for each distinct location, in sorted order."""
        locations: list[Location] = []
        counts: list[int] = []
        for at, count in in_order(zip(self.locations, self.counts), lambda site: site[0]):
            if locations and locations[-1] == at:
                counts[-1] += count
            else:
                locations.append(at)
                counts.append(count)
        return Profile(tuple(locations), tuple(counts))


@dataclass(frozen=True)
class Deviation:
    """Entry i stands for `counts[i]` agents who are at `truth[i]` and report `reports[i]`.

    Any further reports are made under false names.
    """

    truth: tuple[Location, ...]
    reports: tuple[Location, ...]
    counts: tuple[int, ...]

    @staticmethod
    def of(truth: Iterable[Location], reports: Iterable[Location]) -> "Deviation":
        """From numbers of any kind, one for each agent."""
        at = tuple(map(Fraction, truth))
        return Deviation(at, tuple(map(Fraction, reports)), (1,) * len(at))

    @property
    def n(self) -> int:
        return sum(self.counts)

    @property
    def liars(self) -> tuple[int, ...]:
        return tuple(i for i, (at, said) in enumerate(zip(self.truth, self.reports)) if at != said)

    @property
    def liar_count(self) -> int:
        return sum(self.counts[i] for i in self.liars)

    @property
    def aliases(self) -> tuple[Location, ...]:
        """The reports under false names."""
        return self.reports[len(self.truth) :]

    @property
    def true_profile(self) -> Profile:
        return Profile(self.truth, self.counts)

    @property
    def reported_profile(self) -> Profile:
        return Profile(self.reports, self.counts + (1,) * len(self.aliases))

    @property
    def profiles(self) -> tuple[Profile, Profile]:
        return self.true_profile, self.reported_profile

    @property
    def locations(self) -> tuple[Location, ...]:
        return (*self.truth, *self.reports)

    @property
    def numbers(self) -> list[Fraction]:
        """The distinct coordinates in both profiles, in rising order."""
        return sorted(set(numbers_in(self.locations)))

    def regrouped(self) -> "Deviation":
        """Neighbouring entries that are at one place and say the same become one."""
        runs = groupby(zip(self.truth, self.reports, self.counts), key=lambda entry: entry[:2])
        return Deviation(*zip(*((*pair, sum(entry[2] for entry in run)) for pair, run in runs)))

    def inside(self, clamped: Callable[[Location], Location]) -> "Deviation":
        """With each tuple put back in its space, which moving its numbers singly may have left."""
        truth, reports = (
            tuple(clamped(at) if isinstance(at, tuple) else at for at in row)
            for row in (self.truth, self.reports)
        )
        return Deviation(truth, reports, self.counts)

    def moved(self, places: dict[Fraction, Fraction]) -> "Deviation":
        """Replace each coordinate that is a key of `places`, everywhere, so that ties are kept."""
        truth, reports = (
            tuple(map_numbers(lambda x: places.get(x, x), at) for at in row)
            for row in (self.truth, self.reports)
        )
        return Deviation(truth, reports, self.counts)
