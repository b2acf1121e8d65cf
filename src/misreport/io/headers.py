"""Where a table's titles end, and where its header and its data begin."""

import re
from collections.abc import Sequence
from itertools import pairwise

from misreport.errors import BadInput
from misreport.io.numbers import tidy
from misreport.io.table import (
    GAP,
    SAMPLE,
    Row,
    Table,
    check_count,
    counts_up,
    is_gap,
    is_numeric,
    same_name,
)
from misreport.io.text import listed, shown

# Failed attempts at a number, which must never pass for a title or a column's name.
_BROKEN = re.compile(
    r"[-+(<>~$€£.']*\d\S*(?: \S{1,3})?|[-?.∞]+|[+-]?(?:inf|infinity)|true|false|#\S+[!?]"
    rf"|(?=.)(?:{GAP.pattern})",
    re.I,
)
_CAPTION = re.compile(r".*:|year|date|version|(?:export|creat|generat|updat)ed.*", re.I)
YEAR = re.compile(r"(?:19|20)\d\d(?:\.0|/\d\d|/\d{4})?|2100")
# What people call a column of labels.
HEADING = re.compile(
    r"(?:.*[ _])?(?:name|code|id)|label|index|agent|town|city|village|place|site|stop|station"
    r"|location|country|state|county|region|province|district|municipality|area|ward|geo|entity",
    re.I,
)


def lay_out(
    rows: list[Row], names: Sequence[str], unit: str, separator: str = "", *, across: bool = True
) -> Table:
    """Split non-blank rows into titles, header and data. `names` are the columns asked for.

    With `across`, a lone row of numbers holds one location in each cell.
    """
    start = _first_data_row(rows)
    body = rows[start:]
    width = max((len(row.cells) for row in body[:SAMPLE]), default=0)
    one_row = len(body) == 1 and sum(map(bool, body[0].cells)) > 1 and not names
    if across and one_row and not any(len(row.cells) >= width for row in rows[:start]):
        cells = body[0].cells
        if all(is_numeric(cell) for cell in [cell for cell in cells if cell][:2]):
            check_count(len(cells))
            cells = cells if separator else cells[cells.index(next(filter(None, cells))) :]
            return turned(Row(body[0].number, cells), unit, separator, _titles(rows[:start], unit))

    is_header, remarks = numeric_header(rows[:start], body, names, unit)
    at = start if is_header else _header_row(rows[:start], width, names, separator)
    header = [] if at is None else rows[at].cells
    body = rows if at is None else rows[at + 1 :]
    if separator.isspace() and len(header) == width - 1 and counts_up(body, 0):
        header = ["", *header]  # R and pandas print no cell above the row numbers.

    notes = _titles(rows[: at or 0], unit) + remarks
    if gaps := [a.number for a, b in pairwise(body) if b.number > a.number + 1]:
        notes.append(f"The data go on after a gap below {unit} {listed(gaps)}.")
    return Table(body, header, unit, separator, tuple(notes))


def turned(row: Row, unit: str, separator: str, notes: Sequence[str]) -> Table:
    """A table with each cell of `row` as a row."""
    note = f"Read the {len(row.cells):,} values of {unit} {row.number} as locations."
    return Table([Row(row.number, [c]) for c in row.cells], (), unit, separator, (*notes, note))


def headed(rows: list[Row], at: int | None, start: int, unit: str, separator: str) -> Table:
    """The table whose header is the row `at`. If it has none, its data begin at the row `start`."""
    header, body = ([], rows[start:]) if at is None else (rows[at].cells, rows[at + 1 :])
    is_short = body and len(header) == len(body[0].cells) - 1
    if header and separator.isspace() and is_short and counts_up(body, 0):
        header = ["", *header]  # R and pandas print no cell above the row numbers.
    notes = _titles(rows[: start if at is None else at], unit)
    return Table(body, header, unit, separator, tuple(notes))


def numeric_header(
    above: list[Row], rows: list[Row], names: Sequence[str], unit: str
) -> tuple[bool, list[str]]:
    """Whether the first row with numbers is a header such as `town,2024`, and a note if in doubt.

    It is if the user names one of its cells, or if it shows two signs of a header. One is a doubt.
    """
    if not rows or (len(rows) == 1 and not is_words(rows[0].cells[:1])):
        return False, []
    cells, signs = rows[0].cells, _signs_of_header(rows)
    if any(is_named(row.cells, names) for row in above) and not is_named(cells, names):
        return False, []
    has_header = any(len(row.cells) >= len(cells) for row in above[-1:])
    if has_header and signs < 2 and not (signs and is_named(cells, names)):
        return False, []
    places = [str(place) for place in range(1, len(cells) + 2)]
    by_name = is_named(cells, [name for name in names if name.strip() not in places])
    if by_name or (not has_header and (signs > 1 or has_default_names(rows))):
        return True, []
    row = f"{unit.capitalize()} {rows[0].number} ({shown(' '.join(cells).strip())})"
    place, number = [(i, cell) for i, cell in enumerate(cells, 1) if is_numeric(cell)][-1]
    if signs and not names:
        raise BadInput(
            f"{row} may be a header or an agent. If it is a header, name a column, as in --column "
            f"{number}. If it is an agent, give the column's number, as in --column {place}."
        )
    if signs or (YEAR.fullmatch(number) and not has_header):
        return False, [f"{row} was read as data. If it is a header, give --column a name in it."]
    return False, []


def _signs_of_header(rows: list[Row]) -> int:
    """In how many ways the first row is unlike those below it."""
    years, heading, unlike = [], False, False
    for i, cell in enumerate(rows[0].cells[:SAMPLE]):
        below = [row.cell(i) for row in rows[1:SAMPLE] if not is_gap(row.cell(i))]
        if YEAR.fullmatch(cell):
            # Among numbers of its own size, 2024 is just another number.
            alike = sum(bool(re.fullmatch(r"[12]\d{3}(?:\.\d+)?", other)) for other in below)
            years += [cell] * (2 * alike < max(1, len(below)))
        elif below and (is_words([cell]) or not (cell or i)):
            heading |= bool(HEADING.fullmatch(cell)) and not any(map(HEADING.fullmatch, below))
            numbers, capitals = all(map(is_numeric, below)), not any(map(str.islower, below))
            unlike |= (numbers or (cell.islower() and capitals)) if cell else is_words(below)
    in_order = len(set(years)) > 1 and sorted(years) in (years, years[::-1])
    return bool(years) + in_order + heading + unlike


def is_named(cells: list[str], names: Sequence[str]) -> bool:
    return any(same_name(cell, name) for name in names for cell in cells if cell)


def _first_data_row(rows: list[Row]) -> int:
    """The first row with a number in it, unless that is a title such as `Year, 2024`."""
    numeric = (i for i, row in enumerate(rows) if any(map(is_numeric, row.cells)))
    start = next(numeric, len(rows))
    if start and len(rows[start - 1].cells) > 1:
        return start
    for i in range(start, min(start + 20, len(rows) - 2)):
        row, below = rows[i], rows[i + 1]
        if not is_words(row.cells[:1]):
            break
        set_apart = _CAPTION.fullmatch(row.cells[0]) or len(below.cells) > len(row.cells)
        has_numbers = any(map(is_numeric, below.cells))
        if set_apart and has_numbers and _signs_of_header(rows[i + 1 : i + SAMPLE]) > 1:
            return i + 1
        if set_apart and is_words(below.cells) and any(map(is_numeric, rows[i + 2].cells)):
            return i + 2 if len(below.cells) >= len(rows[i + 2].cells) else start
    return start


def _header_row(above: list[Row], width: int, names: Sequence[str], separator: str) -> int | None:
    """Which of the rows above the first number names the columns.

    The rows below it count as data. So, in doubt, take the earlier row: a wrong choice then ends
    in an error, where the later one would drop a location that cannot be read.
    """
    for i, row in enumerate(above):
        if is_named(row.cells, names):
            return next(j for j in range(len(above) - 1, i - 1, -1) if above[j].cells == row.cells)
    at = len(above) - 1
    while at > 0:
        row, before = above[at], above[at - 1]
        # Spaces alone do not tell a title from a header, but a title is seldom one word.
        phrase = separator == " " or (width == 1 and " " in before.cells[0])
        rival = before.number + 1 == row.number and len(before.cells) >= width and not phrase
        if is_words(row.cells) and not rival:
            break
        at -= 1
    if at == 0 and len(above[0].cells) >= width and all(map(is_gap, above[0].cells[width > 1 :])):
        return None
    if at == 0 and all(
        _BROKEN.fullmatch(tidy(name)) for name in above[0].cells[width - 1 :] or "x"
    ):
        raise BadInput(
            f"The first entry, {shown(above[0].cells[-1])} in row {above[0].number}, is neither a "
            "number nor a column's name. Correct it, add a header, or name it with --column."
        )
    return at if above else None


def is_words(cells: list[str]) -> bool:
    return any(cells) and not any(is_numeric(c) or _BROKEN.fullmatch(tidy(c)) for c in cells)


def has_default_names(rows: list[Row]) -> bool:
    """Whether the first row is `,0,1`, which pandas writes above columns without names."""
    first = rows[0].cells
    numbered = len(first) > 1 and first == ["", *map(str, range(len(first) - 1))]
    return numbered and all(row.cell(0) for row in rows[1:SAMPLE])


def _titles(rows: list[Row], unit: str) -> list[str]:
    titles = [f"{unit} {row.number} ({shown(' '.join(row.cells).strip())})" for row in rows]
    return [f"Passed over as a title: {listed(titles)}."] if titles else []
