"""Reading the locations that a user gives, and checking that they are in the space.

A user's own space is loaded only in a worker. Here it is None, and the worker calls `admitted`.
"""

import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import compress
from pathlib import Path
from typing import Any

from misreport.errors import BadInput
from misreport.io import read_columns, read_profile
from misreport.io.locations import complete_rows, read_counts
from misreport.io.sources import Held, Source, is_frame, is_path, located, titled
from misreport.io.table import Row, Table, is_gap
from misreport.model.locations import Location, numbers_in, shown
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.options.table import Values
from misreport.spaces.product.spelling import AgentSpelling
from misreport.spaces.spelling import LATITUDE, LONGITUDE, Spelling, spelling_of

LARGEST_LOCATION = 1e100
"""The square of a distance must still fit in a float, with room to spare."""
NOBODY = Profile((), ())
"""Stands for a true profile that was not given."""

_Read = tuple[Profile, tuple[str, ...]]
_Where = Callable[[int], str]
"""The words that begin an error about an agent, up to its verb."""


def true_profile(
    options: Values, space: Space | None, folder: Path, spelling: Spelling | None = None
) -> _Read:
    """From `at` or `profile`, with notes on how it was understood."""
    profile, counts, spelling = options.profile, options.counts, spelling or spelling_of(space)
    if options.at is not None and profile is not None:
        raise BadInput("Give the true locations once: either --at or --profile.")
    given, option = (options.at, "--at") if profile is None else (profile, "--profile")
    if is_path(profile) or is_frame(given) or isinstance(given, Held):
        source = located(profile, folder) if is_path(profile) else given
        return _from_table(source, options, space, spelling)
    if options.column is not None:
        raise BadInput("--column chooses a column of the --profile file, but none was given.")
    if isinstance(profile, Mapping) or not isinstance(profile, Iterable | None):
        raise BadInput(f"profile must name a file or list locations, but got {profile!r}.")
    if given is None and counts is not None:
        raise BadInput("--counts goes with --at or --profile, but neither was given.")
    if given is None:
        return NOBODY, ()
    points, left_out = items_in(given, spelling), list[str]()
    sizes = [1] * len(points)
    if counts is not None or options.skip_missing:
        points, sizes, left_out = _counted(points, options, spelling, option)
    found, notes = _located(points, space, spelling, option)
    return Profile(found, tuple(sizes)), (*left_out, *notes)


def count_column(options: Values) -> Any:
    if not isinstance(options.counts, str | numbers.Integral | None):
        is_file = is_path(getattr(options.profile, "path", options.profile))
        kind = "a --profile file" if is_file else "a frame"
        raise BadInput(f"With {kind}, --counts names one of its columns.")
    return options.counts


def _from_table(source: Source, options: Values, space: Space | None, spelling: Spelling) -> _Read:
    columns, counts = columns_of(options.column), count_column(options)
    if not (forms := spelling.forms(len(columns))):
        file = read_profile(source, next(iter(columns), None), counts, options.skip_missing)
        found = _located(file.locations, space, spelling, "--profile")[0]
        return Profile(found, file.counts), file.notes
    read = read_columns(source, forms, spelling.needs, columns, counts, options.skip_missing)
    table, is_label = read.table, len(read.values) == 1 and forms[0][0].is_label

    def where(agent: int) -> str:
        place = table.place(table.rows[agent]).lower()
        return f"In {titled('profile', source)}, the agent of {place}"

    try:
        points = read.values[0] if is_label else list(zip(*read.values))
        found, notes = _located(points, space, spelling, "--profile", where)
    except BadInput as error:
        if is_label and not table.header and not spelling.is_label(str(points[0])):
            raise BadInput(f"{error} If it is a header, name it with --column.") from None
        raise
    if any(re.fullmatch(f"{LATITUDE}|{LONGITUDE}", name, re.I) for name in read.names):
        notes.append(
            "Latitude and longitude are read as flat coordinates, in degrees, not as points on a "
            "globe. Project them first if true distances matter."
        )
    return Profile(found, read.counts), (*read.notes, *notes)


def columns_of(given: Any) -> list[Any]:
    """The option `column` as a list. A table of columns by field gives FIELD=COLUMN."""
    if isinstance(given, Mapping):
        return [f"{name}={each}" for name, own in given.items() for each in columns_of(own)]
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if is_several else [] if given is None else [given]


def _counted(
    points: list[Any], options: Values, spelling: Spelling, option: str
) -> tuple[list[Any], list[int], list[str]]:
    """Those that have no gap and stand for somebody, their counts, and notes on the others."""

    def gap_in(at: Any) -> str | None:
        if spelling.is_label(text := str(at).strip()):
            return None
        parts = items_of(at) if isinstance(at, Iterable) else [text]
        parts = spelling.cells(at) if isinstance(spelling, AgentSpelling) else parts
        texts = (str(part).strip() for part in parts)
        return next((x for x in texts if is_gap(x) and not spelling.is_label(x)), None)

    # The table is there to find gaps and read counts, so any other location is just a number.
    cells = [i if (gap := gap_in(at)) is None else gap for i, at in enumerate(points, 1)]
    columns = [cells] if options.counts is None else [cells, items_of(options.counts)]
    if not 0 < len(cells) == len(columns[-1]):
        raise BadInput(f"Give {option} some locations, and --counts one number for each.")
    rows = [Row(i, [str(x).strip() for x in row]) for i, row in enumerate(zip(*columns), 1)]
    table = Table(rows, [option, "--counts"], "item")
    kept, skipped = complete_rows(table, [*range(len(columns))], options.skip_missing)
    sizes, notes = read_counts(kept, len(columns) - 1 or None, ".", skipped)
    found = [points[row.number - 1] for row in compress(kept.rows, sizes)]
    return found, [*filter(None, sizes)], [note for note in notes if note.startswith("Left out")]


def placed(given: Any, space: Space | None, option: str) -> tuple[Location, ...]:
    """Locations from a list, or from text such as "0,1,5/2", "0,0; 4,0" or "ash,birch"."""
    spelling = spelling_of(space)
    if is_frame(given) or isinstance(given, Held):
        return _from_table(given, Values(""), space, spelling)[0].locations
    return _located(items_in(given, spelling), space, spelling, option)[0]


def located_all(
    points: Iterable[Any],
    location: Callable[[Any], Location],
    option: str,
    where: _Where | None = None,
    *,
    is_agent: bool = False,
) -> tuple[Location, ...]:
    """`location` of each. With `is_agent`, an error gives the number of the agent."""
    read, where = list[Location](), where or (_by_agent(option) if is_agent else None)
    try:
        for point in points:
            read.append(location(point))
    except BadInput as error:
        place = where(len(read)) if where else f"Cannot read {option}"
        raise BadInput(f"{place}: {error}") from None
    if not read:
        raise BadInput(f"{option} has no location in it.")
    where = where or _by_agent(option)
    for agent, at in enumerate(read):
        if any(abs(x) > LARGEST_LOCATION for x in numbers_in([at])):
            raise BadInput(f"{where(agent)} is beyond the limit of 1e100.")
    return tuple(read)


def _located(
    points: Iterable[Any],
    space: Space | None,
    spelling: Spelling,
    option: str,
    where: _Where | None = None,
) -> tuple[tuple[Location, ...], list[str]]:
    is_agent = isinstance(spelling, AgentSpelling)
    read = located_all(points, spelling.location, option, where, is_agent=is_agent)
    found, where = tuple(map(spelling.rounded, read)), where or _by_agent(option)
    notes = []
    if moved := sum(at is not given for at, given in zip(found, read)):
        notes.append(f"Moved points into the space that missed it by under 1e-12: {moved:,}.")
    return found if space is None else _admitted(found, space, where), notes


def admitted(locations: Iterable[Location], space: Space, option: str) -> tuple[Location, ...]:
    """The locations as the space names them. Raises BadInput for one that is not in it."""
    return _admitted(locations, space, _by_agent(option))


def _by_agent(option: str) -> _Where:
    return lambda agent: f"In {option}, agent {agent}"


def _admitted(locations: Iterable[Location], space: Space, where: _Where) -> tuple[Location, ...]:
    found = []
    for agent, at in enumerate(locations):
        # A full turn of a circle may be typed for 0.
        found.append(space.named(space.wrap(at) if 0 != space.modulus == at else at))
        if found[-1] is None:
            written = shown(at) if len(shown(at)) <= 80 else shown(at)[:79] + "…"
            outside = f"{where(agent)} is at {written}, outside the space {space}."
            raise BadInput(f"{outside} {spelling_of(space).fault(at)}".rstrip())
    return tuple(found)


def items_of(given: Any) -> list[Any]:
    items = given.strip("[]() ").split(",") if isinstance(given, str) else given
    return list(items) if isinstance(items, Iterable) else [items]


def items_in(given: Any, spelling: Spelling) -> list[Any]:
    if getattr(given, "ndim", None) == 0:  # A NumPy array with no axis claims to be iterable.
        return [given.item()]
    return spelling.items(given) if isinstance(given, str) else items_of(given)
