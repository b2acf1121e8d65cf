"""The steps of shrinking for agents with several fields: those of each field's own space."""

from collections.abc import Callable, Iterable, Iterator

from misreport.model.locations import Location
from misreport.model.profiles import Deviation
from misreport.model.space import Space
from misreport.spaces.product.geometry import Part, ProductGeometry, Role

Pass = Callable[[Deviation], Iterator[Deviation]]


def by_field(
    space: ProductGeometry, passes_of: Callable[[Space], Iterable[Pass]], deviation: Deviation
) -> Iterator[Deviation]:
    """Fields in one space move together, which keeps their ties, and then each by itself."""
    kin: dict[Space, list[Part]] = {}
    for leaf in space.leaves:
        kin.setdefault(leaf.space, []).append(leaf)
    singles = [[leaf] for leaves in kin.values() if len(leaves) > 1 for leaf in leaves]
    for leaves in [*kin.values(), *singles]:
        # Given data takes one entry, however many agents carry a copy of it.
        entries = [
            (leaf, i)
            for leaf in leaves
            for i in range(1 if leaf.role is Role.GIVEN else len(deviation.truth))
        ]
        rows = deviation.truth, deviation.reports
        truth, reports = (tuple(leaf.of(row[i]) for leaf, i in entries) for row in rows)
        own = Deviation(truth, reports, (1,) * len(entries))
        for candidates in passes_of(leaves[0].space):
            for found in candidates(own):
                found = found.inside(leaves[0].space.clamped)
                at = _entered(deviation.truth, entries, found.truth)
                said = _entered(deviation.reports, entries, found.reports)
                yield Deviation(at, space.as_lies(at, said), deviation.counts)


def _entered(
    row: tuple[Location, ...], entries: list[tuple[Part, int]], values: tuple[Location, ...]
) -> tuple[Location, ...]:
    changed = list(row)
    for (leaf, i), value in zip(entries, values):
        for agent in range(len(row)) if leaf.role is Role.GIVEN else [i]:
            changed[agent] = leaf.replaced(changed[agent], value)
    return tuple(changed)
