"""The table that every format is read into, and where its header and data begin."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from misreport.errors import BadInput
from misreport.model.files.numbers import is_clock, tidy
from misreport.model.files.text import shown

MAX_BYTES = 50_000_000
MAX_LOCATIONS = 1_000_000
# Layout is judged from this many rows. Every row is then checked against it.
SAMPLE = 200

_NUMERIC = re.compile(r"[+-]?[.,]?\d+(?:[.,]\d+|[ ']\d{3})*\.?(?:e[+-]?\d+| ?/ ?\d+)?", re.I)
# Failed attempts at a number, which must never pass for a title or a column's name.
_BROKEN = re.compile(
    r"[-+(<>~$€£.']*\d\S*(?: \S{1,3})?|[-?.∞]+|[+-]?(?:nan|inf|infinity)|<?n/?a>?|n\.a\.|nat"
    r"|null|none|missing|unknown|true|false|#n/a|#\S+[!?]",
    re.I,
)
_CAPTION = re.compile(r".*:|year|date|version|(?:export|creat|generat|updat)ed.*", re.I)


class Typed(str):
    """The digits of a cell that its format stores as a number, so that no locale applies."""


class Row(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    header: Sequence[str] = ()
    unit: str = "line"  # what a row's number counts
    separator: str = ""
    notes: tuple[str, ...] = ()


def is_numeric(cell: str) -> bool:
    """Whether a cell is spelled like a number or a time, in any locale."""
    return bool(_NUMERIC.fullmatch(tidy(cell))) or is_clock(cell)


def counts_up(rows: list[Row], column: int) -> bool:
    """Whether a column holds 0, 1, 2, … or 1, 2, 3, …, however spelled."""
    try:
        numbers = [float(row.cell(column)) for row in rows[:SAMPLE]]
    except ValueError:
        return False
    return numbers[0] in (0, 1) and all(b == a + 1 for a, b in pairwise(numbers))


def trimmed(cells: list[str]) -> list[str]:
    """`cells` without the empty ones that spreadsheets pad a row with."""
    while cells and not cells[-1]:
        cells.pop()
    return cells


def check_count(rows: int, spare: int = 0) -> None:
    """Refuse a profile past the limit; `spare` rows may yet turn out to be titles."""
    if rows > MAX_LOCATIONS + spare:
        raise BadInput(f"There are more than {MAX_LOCATIONS:,} locations. Use a sample of them.")


def listed(items: Iterable[object]) -> str:
    """The first few of `items`, for a message."""
    names = [str(item) for item in items]
    return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")


def same_name(name: str, column: str) -> bool:
    return tidy(name).casefold().split() == tidy(column).casefold().split()


def lay_out(rows: list[Row], column: str | None, unit: str, separator: str = "") -> Table:
    """Split the non-blank rows of a text file or a sheet into titles, header and data."""
    start = _first_data_row(rows)
    body = rows[start:]
    width = max((len(row.cells) for row in body[:SAMPLE]), default=0)
    one_row = len(body) == 1 and sum(map(bool, body[0].cells)) > 1 and column is None
    if one_row and not any(len(row.cells) >= width for row in rows[:start]):
        cells = body[0].cells
        if all(is_numeric(cell) for cell in [cell for cell in cells if cell][:2]):
            check_count(len(cells))
            cells = cells if separator else cells[cells.index(next(filter(None, cells))) :]
            notes = [f"Read the {len(cells):,} values of {unit} {body[0].number} as locations."]
            across = [Row(body[0].number, [cell]) for cell in cells]
            return Table(across, (), unit, separator, (*_titles(rows[:start], unit), *notes))

    at = _header_row(rows[:start], width, column, separator)
    header = [] if at is None else rows[at].cells
    if at is not None:
        start, body = at + 1, rows[at + 1 :]
    elif len(body) > 1 and _has_default_names(body):
        header, body = body[0].cells, body[1:]
    if separator.isspace() and len(header) == width - 1 and counts_up(body, 0):
        header = ["", *header]  # R and pandas print no cell above the row numbers.

    notes = _titles(rows[: start if at is None else at], unit)
    if gaps := [a.number for a, b in pairwise(body) if b.number > a.number + 1]:
        notes.append(f"The data go on after a gap below {unit} {listed(gaps)}.")
    return Table(body, header, unit, separator, tuple(notes))


def _first_data_row(rows: list[Row]) -> int:
    """The first row with a number in it, unless that is a title such as `Year, 2024`."""
    numeric = (i for i, row in enumerate(rows) if any(map(is_numeric, row.cells)))
    start = next(numeric, len(rows))
    if start and len(rows[start - 1].cells) > 1:
        return start
    for i in range(start, min(start + 20, len(rows) - 2)):
        row, below = rows[i], rows[i + 1]
        if not _is_words(row.cells[:1]):
            break
        set_apart = _CAPTION.fullmatch(row.cells[0]) or len(below.cells) > len(row.cells)
        if set_apart and _is_words(below.cells) and any(map(is_numeric, rows[i + 2].cells)):
            return i + 2 if len(below.cells) >= len(rows[i + 2].cells) else start
    return start


def _header_row(above: list[Row], width: int, column: str | None, separator: str) -> int | None:
    """Which of the rows above the first number names the columns.

    The rows below it count as data. So, in doubt, take the earlier row: a wrong choice then ends
    in an error, where the later one would drop a location that cannot be read.
    """
    for i, row in enumerate(above):
        if column is not None and any(same_name(name, column) for name in row.cells if name):
            return next(j for j in range(len(above) - 1, i - 1, -1) if above[j].cells == row.cells)
    at = len(above) - 1
    while at > 0:
        row, before = above[at], above[at - 1]
        # Spaces alone do not tell a title from a header, but a title is seldom one word.
        phrase = separator == " " or (width == 1 and " " in before.cells[0])
        rival = before.number + 1 == row.number and len(before.cells) >= width and not phrase
        if _is_words(row.cells) and not rival:
            break
        at -= 1
    if at == 0 and all(
        _BROKEN.fullmatch(tidy(name)) for name in above[0].cells[width - 1 :] or "x"
    ):
        raise BadInput(
            f"The first entry, {shown(above[0].cells[-1])} in row {above[0].number}, is neither a "
            "number nor a column's name. Correct it, or put a header above it."
        )
    return at if above else None


def _is_words(cells: list[str]) -> bool:
    return any(cells) and not any(is_numeric(c) or _BROKEN.fullmatch(tidy(c)) for c in cells)


def _has_default_names(rows: list[Row]) -> bool:
    """Whether the first row is `,0,1`, which pandas writes above columns without names."""
    first = rows[0].cells
    numbered = first == ["", *map(str, range(len(first) - 1))]
    return numbered and all(row.cell(0) for row in rows[1:SAMPLE])


def _titles(rows: list[Row], unit: str) -> list[str]:
    titles = [f"{unit} {row.number} ({shown(' '.join(row.cells).strip())})" for row in rows]
    return [f"Passed over as a title: {listed(titles)}."] if titles else []
