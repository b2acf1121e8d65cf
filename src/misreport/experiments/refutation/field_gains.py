"""What a liar would gain by other values of the fields that it misstates. It only illustrates."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice, product
from typing import Any

import numpy as np

from misreport.drawing.illustrator import PathIllustrator
from misreport.drawing.labels import coordinate, significant
from misreport.execution.tasks import Result
from misreport.experiments.refutation.nearby_gains import NearbyGains
from misreport.model.fields import Fields, Situated
from misreport.model.locations import Location, map_numbers, numbers_in, shown
from misreport.spaces.product.formulas import leaves_of
from misreport.spaces.product.geometry import Part

_MOST_BARS = 12
_STEPS = (8, 32, 128)


def field_gains(near: NearbyGains) -> Iterator[Result]:
    """Ever finer records for the first liar: a curve if it misstates a number, and else bars."""
    space, agent = near.mechanism.space, near.liars[0]
    at, said = near.lie.truth[agent], near.lie.reports[agent]
    leaves = leaves_of(space)
    misstated = [leaf for leaf in leaves if leaf.of(at) != leaf.of(said)]
    moving = [leaf for leaf in misstated if leaf.space.has_coordinates and not leaf.space.discrete]
    names = [_name(leaf, at) for leaf in misstated]
    record: Result = {"agent": agent, "draws": near.draws}
    record["names"] = [
        name for name, leaf in zip(names, misstated) if leaf in (moving or misstated)
    ]
    record["fixed"] = [name for name in names if name not in record["names"]]

    def measured(reports: list[Location]) -> Result:
        gains = near.gains([agent], [[report] for report in reports])[:, near.watched.index(agent)]
        return record | {"gains": list(map(significant, gains.tolist()))}

    if not moving:
        reports = _choices(misstated, at, said, near.lie.reports)
        labels = [", ".join(shown(leaf.of(x), coordinate) for leaf in misstated) for x in reports]
        ends = reports.index(at), reports.index(said)
        yield measured(reports) | {"labels": labels, "ends": ends}
        return
    for steps in near.affordable(_STEPS, 1):
        axis, reports = _path(moving, at, said, near.lie.reports, steps)
        yield measured(reports) | axis


def _name(leaf: Part, location: Location) -> str:
    """Empty for an agent with one field, which is just its value."""
    name = ""
    for place in leaf.path:
        if not isinstance(location, Situated):
            name += location._fields[place] if isinstance(location, Fields) else f"[{place}]"
        location = location[place]
    return f"entry {name}" if name.startswith("[") else name


def _with(leaves: Sequence[Part], values: Sequence[Location], said: Location) -> Location:
    for leaf, value in zip(leaves, values):
        said = leaf.replaced(said, value)
    return said


def _choices(
    leaves: Sequence[Part], at: Location, said: Location, others: Sequence[Location]
) -> list[Location]:
    """The truth, the lie, and the values that are listed nearest to them."""

    def values(leaf: Part) -> list[Location]:
        own = [leaf.of(at), leaf.of(said)]
        listed = list(leaf.space.all_locations() or dict.fromkeys([*own, *map(leaf.of, others)]))
        ends = list(map(listed.index, own))
        ranked = sorted(range(len(listed)), key=lambda i: min(abs(i - end) for end in ends))
        return [listed[i] for i in sorted(ranked[: max(2, _MOST_BARS // len(leaves) ** 2)])]

    each = islice(product(*map(values, leaves)), _MOST_BARS)
    return list(dict.fromkeys([*(_with(leaves, row, said) for row in each), at, said]))


def _path(
    leaves: Sequence[Part], at: Location, said: Location, others: Sequence[Location], steps: int
) -> tuple[Result, list[Location]]:
    """An axis, and the reports along it. Several numbers move together, on a straight line."""
    leaf, line = leaves[0], leaves[0].space.illustrator
    if len(leaves) == 1 and isinstance(line, PathIllustrator):
        start, stop = leaf.of(at), leaf.of(said)
        moves = line.moves(start, stop, list(map(leaf.of, others)), steps)
        truth, lie, ending = line.axis(start, stop, np.array(moves, float))
        axis: dict[str, Any] = {"moves": list(map(float, moves)), "ends": [truth, lie]}
        reports = [leaf.replaced(said, line.moved(start, move)) for move in moves]
        return axis | {"ending": ending.replace("location", "value")}, reports
    shares = [Fraction(2 * i, steps) - Fraction(1, 2) for i in range(steps + 1)]
    points = ([_between(leaf.of(at), leaf.of(said), t) for leaf in leaves] for t in shares)
    axis = {"moves": list(map(float, shares)), "ends": [0, 1]}
    reports = [_with(leaves, row, said) for row in points]
    return axis | {"ending": ", from the truth (0) to the lie (1)"}, reports


def _between(start: Location, stop: Location, share: Fraction) -> Location:
    ends = numbers_in([stop])
    return map_numbers(lambda x: x + share * (next(ends) - x), start)
