"""A profile from a file: recognise the format, find the column, read its cells."""

import re
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from misreport.errors import BadInput
from misreport.io.columns import choose_column, label
from misreport.io.delimited import read_delimited
from misreport.io.locations import read_agents
from misreport.io.records import read_json
from misreport.io.table import check_count
from misreport.io.text import MAX_BYTES, decode, read_bytes
from misreport.io.workbook import read_workbook

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
# A header such as `[km]` is not the start of a list.
_JSON = re.compile(r'\s*(?:\{|\[\s*[-\d"{\[\]])')


@dataclass(frozen=True)
class ProfileFile:
    """The locations in file order, and sentences for the user on how the file was understood."""

    locations: tuple[Fraction, ...]
    notes: tuple[str, ...]
    counts: tuple[int, ...] = ()
    """How many agents stand at each location."""


def read_profile(
    path: str | Path,
    column: str | int | None = None,
    counts: object = None,
    skip_missing: bool = False,
) -> ProfileFile:
    """Read CSV, TSV, plain text, JSON or xlsx. A column is a header name or a number from 1."""
    column, counts = (None if name is None else str(name) for name in (column, counts))
    data = read_bytes(path, limit=MAX_BYTES)
    text = None if data.startswith((_ZIP, _OLD_OFFICE)) else decode(data, path)
    try:
        if data.startswith(_OLD_OFFICE):
            raise BadInput("This is an xls or password-protected workbook. Save it as xlsx or CSV.")
        if text is None:
            table, column = read_workbook(data, column, counts)
        elif _JSON.match(text) or (Path(path).suffix.lower() == ".json" and text.strip()):
            table = read_json(text, column, counts)
        else:
            table = read_delimited(text, [*filter(None, (column, counts))])
        if not any(any(row.cells) for row in table.rows):
            raise BadInput("There are no locations. Write one number on each line.")
        check_count(len(table.rows))
        counted = None if counts is None else choose_column(table, counts, "--counts")
        index = choose_column(table, column, "--column", counted)
        locations, sizes, notes = read_agents(table, index, counted, skip_missing)
    except BadInput as error:
        raise BadInput(f"Cannot read the profile {str(path)!r}. {error}") from None
    if table.header or len(table.rows[0].cells) > 1:
        notes.insert(0, f"Took the locations from {label(table, index)}.")
    return ProfileFile(tuple(locations), (*table.notes, *notes), tuple(sizes))
