"""Which column of a table holds the locations."""

import re
from collections.abc import Callable

from misreport.errors import BadInput
from misreport.io.table import SAMPLE, Table, counts_up, is_gap, is_numeric, same_name
from misreport.io.text import listed, shown

_MAX_GUESSED = 20_000
"""Among more columns than this, none is chosen unless it is named."""
_INDEX_NAME = re.compile(r"|unnamed: \d+|#|(?:.*[ _])?id|index|no\.?|nr\.?|row|agent", re.I)


def choose_column(table: Table, column: str | None, option: str, taken: int | None = None) -> int:
    """The column that the user named or numbered, or else the only one that can be meant."""
    width = width_of(table)
    if column is not None:
        return _named(table, column, width, option)
    if width > _MAX_GUESSED:
        raise BadInput(f"There are {width:,} columns. Put one location on each line.")
    filled = [i for i in range(width) if i != taken and _sample(table, i)]
    if len(filled) == 1 and len(table.header) <= filled[0] + 1:
        return filled[0]
    numeric = [i for i in filled if holds(table, i, is_numeric)]
    candidates = [i for i in numeric if not is_index(table, i)]
    if len(candidates) == 1:
        return candidates[0]
    problem = "Several columns hold numbers" if candidates else "No column looks like locations"
    choices = described(table, candidates or list(range(width)))
    raise BadInput(f"{problem}: {choices}. Choose one with --column, by name or number.")


def width_of(table: Table) -> int:
    return max(len(table.header), *(len(row.cells) for row in table.rows[:SAMPLE]))


def holds(table: Table, index: int, is_value: Callable[[str], bool]) -> bool:
    """A column with many unreadable cells still counts, or another would be taken in its place."""
    cells = [c for row in table.rows[:SAMPLE] if is_value(c := row.cell(index)) or not is_gap(c)]
    return 0 < len(cells) <= 4 * sum(map(is_value, cells))


def label(table: Table, index: int) -> str:
    """A column as messages name it."""
    name = name_of(table, index)
    return f"column {index + 1} {shown(name)}" if name else f"column {index + 1}"


def _named(table: Table, column: str, width: int, option: str) -> int:
    matches = [i for i, name in enumerate(table.header) if name == column]
    matches = matches or [i for i, name in enumerate(table.header) if same_name(name, column)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise BadInput(
            f"Several columns are named {shown(column)}: {described(table, matches)}. "
            f"Give {option} the number of one."
        )
    if re.fullmatch("[0-9]{1,9}", column.strip()) and 1 <= int(column) <= width:
        return int(column) - 1
    raise BadInput(
        f"There is no column {shown(column)}. Give {option} the name or number of one of these: "
        f"{described(table, list(range(width)))}."
    )


def is_index(table: Table, index: int) -> bool:
    """Whether a column only numbers the rows. Counting up is not enough: locations do that too."""
    name = name_of(table, index)
    if not table.header or not _INDEX_NAME.fullmatch(name):
        return False
    # Sorting or filtering a table leaves its index whole but out of order.
    whole = all(cell.isdigit() for cell in _sample(table, index) if is_numeric(cell))
    return counts_up(table.rows, index) or (whole and (bool(name) or index == 0))


def name_of(table: Table, index: int) -> str:
    return table.header[index] if index < len(table.header) else ""


def _sample(table: Table, index: int) -> list[str]:
    return [cell for row in table.rows[:SAMPLE] if not is_gap(cell := row.cell(index))]


def described(table: Table, indices: list[int]) -> str:
    return listed(f"{label(table, i)} (first {shown(table.rows[0].cell(i))})" for i in indices)
