"""Reading the locations that a user gives, and checking that they are in the space.

A user's own space is loaded only in a worker. Here it is None, and the worker calls `admitted`.
"""

import numbers
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

from misreport.errors import BadInput
from misreport.io import read_profile
from misreport.io.locations import read_agents
from misreport.io.table import Row, Table, is_gap
from misreport.model.locations import Location, numbers_in, shown
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.options.checking import number
from misreport.options.table import Values

LARGEST_LOCATION = 1e100
"""The square of a distance must still fit in a float, with room to spare."""
NOBODY = Profile((), ())
"""Stands for a true profile that was not given."""


def true_profile(
    options: Values, space: Space | None, folder: Path
) -> tuple[Profile, tuple[str, ...]]:
    """From `at` or `profile`, with notes on how it was understood."""
    profile, counts = options.profile, options.counts
    if options.at is not None and profile is not None:
        raise BadInput("Give the true locations once: either --at or --profile.")
    if isinstance(profile, str | os.PathLike):
        if not isinstance(counts, str | numbers.Integral | None):
            raise BadInput("With a --profile file, --counts names one of its columns.")
        column = options.column[0] if isinstance(options.column, list) else options.column
        path = folder / Path(str(profile).replace("\\", "/")).expanduser()
        file = read_profile(path, column, counts, options.skip_missing)
        return Profile(placed(file.locations, space, "--profile"), file.counts), file.notes
    if options.column is not None:
        raise BadInput("--column chooses a column of the --profile file, but none was given.")
    if isinstance(profile, Mapping) or not isinstance(profile, Iterable | None):
        raise BadInput(f"profile must name a file or list locations, but got {profile!r}.")
    given, option = (options.at, "--at") if profile is None else (profile, "--profile")
    if given is None and counts is not None:
        raise BadInput("--counts goes with --at or --profile, but neither was given.")
    if given is None:
        return NOBODY, ()
    if counts is None and not options.skip_missing:
        return Profile.of(placed(given, space, option)), ()
    points = cells = _points(given, space)
    if not _has_numbers(space):  # A table holds numbers, so each point is entered by its place.
        cells = ["" if is_gap(str(at).strip()) else place for place, at in enumerate(points)]
    columns = [cells] if counts is None else [cells, items_of(counts)]
    if not 0 < len(cells) == len(columns[-1]):
        raise BadInput(f"Give {option} some locations, and --counts one number for each.")
    rows = [Row(i, [str(x).strip() for x in row]) for i, row in enumerate(zip(*columns), 1)]
    table = Table(rows, [option, "--counts"], "item")
    found, sizes, notes = read_agents(table, 0, len(columns) - 1 or None, options.skip_missing)
    kept = found if _has_numbers(space) else [points[int(place)] for place in found]
    left_out = tuple(note for note in notes if note.startswith("Left out"))
    return Profile(placed(kept, space, option), tuple(sizes)), left_out


def placed(given: Any, space: Space | None, option: str) -> tuple[Location, ...]:
    """Locations from a list, or from text such as "0,1,5/2", "0,0; 4,0" or "ash,birch"."""
    try:
        found = tuple(map(number if _has_numbers(space) else _location, _points(given, space)))
    except BadInput as error:
        raise BadInput(f"Cannot read {option}: {error}") from None
    if not found:
        raise BadInput(f"{option} has no location in it.")
    for agent, at in enumerate(found):
        if any(abs(x) > LARGEST_LOCATION for x in numbers_in([at])):
            raise BadInput(f"In {option}, agent {agent} is beyond the limit of 1e100.")
    return found if space is None else admitted(found, space, option)


def admitted(locations: Iterable[Location], space: Space, option: str) -> tuple[Location, ...]:
    """The locations as the space names them. Raises BadInput for one that is not in it."""
    found = []
    for agent, at in enumerate(locations):
        # A full turn of a circle may be typed for 0.
        found.append(named_in(space, space.wrap(at) if 0 != space.modulus == at else at))
        if found[-1] is None:
            raise BadInput(
                f"In {option}, agent {agent} is at {shown(at)}, outside the space {space}."
            )
    return tuple(found)


def named_in(space: Space, at: Location) -> Location | None:
    """The space's own name for what was typed or stored. None if it has no such location."""
    if isinstance(at, Fraction) and _has_numbers(space):
        return space.wrap(at) if at in space else None
    # A user's space need not expect a label, or a tuple of another length.
    with suppress(TypeError, ValueError, LookupError, AttributeError):
        # A label such as "7" was read as a number.
        for name in (space.wrap(at), shown(at)) if not space.has_coordinates else (at,):
            if name in space and (codes := space.encode([name])).shape == (1, *space.shape):
                return space.decode(codes)[0] if space.discrete else space.wrap(name)
    return None


def items_of(given: Any) -> list[Any]:
    items = given.strip("[]() ").split(",") if isinstance(given, str) else given
    return list(items) if isinstance(items, Iterable) else [items]


def _has_numbers(space: Space | None) -> bool:
    """Whether each location is known to be one number."""
    return space is not None and space.is_numbers


def _points(given: Any, space: Space | None) -> list[Any]:
    if isinstance(given, str) and ";" in given and not _has_numbers(space):
        return list(given.strip("[] ").removesuffix(";").split(";"))
    return items_of(given)


def _location(given: Any) -> Location:
    """A number, a tuple of numbers, or else a label."""
    if not isinstance(given, str):
        return tuple(map(_location, given)) if isinstance(given, Iterable) else number(given)
    with suppress(BadInput):
        parts = tuple(map(number, items_of(given)))
        return parts if len(parts) > 1 else parts[0]
    if not given.strip():
        raise BadInput("a location is empty.")
    return given.strip()
