"""A profile of numbers from a file: find the column, and read its cells."""

from dataclasses import dataclass
from fractions import Fraction

from misreport.errors import BadInput
from misreport.io.columns import choose_column, label
from misreport.io.locations import read_agents
from misreport.io.sources import Source, opened
from misreport.io.table import check_count


@dataclass(frozen=True)
class ProfileFile:
    """The locations in file order, and sentences for the user on how the file was understood."""

    locations: tuple[Fraction, ...]
    notes: tuple[str, ...]
    counts: tuple[int, ...] = ()
    """How many agents stand at each location."""


def read_profile(
    path: Source,
    column: str | int | None = None,
    counts: object = None,
    skip_missing: bool = False,
) -> ProfileFile:
    """Read CSV, TSV, plain text, JSON or xlsx. A column is a header name or a number from 1."""
    counts = None if counts is None else str(counts)
    asked = [] if column is None else [str(column)]
    with opened(path, "profile", asked, counts) as (table, columns):
        if not any(any(row.cells) for row in table.rows):
            raise BadInput("There are no locations. Write one number on each line.")
        check_count(len(table.rows))
        counted = None if counts is None else choose_column(table, counts, "--counts")
        index = choose_column(table, next(iter(columns), None), "--column", counted)
        locations, sizes, notes = read_agents(table, index, counted, skip_missing)
    if table.header or len(table.rows[0].cells) > 1:
        notes.insert(0, f"Took the locations from {label(table, index)}.")
    return ProfileFile(tuple(locations), (*table.notes, *notes), tuple(sizes))
