"""Cells as exact locations and counts, with every row accounted for."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from misreport.errors import BadInput
from misreport.io.columns import label
from misreport.io.numbers import is_clock, parse_number, tidy
from misreport.io.table import Row, Table, Typed, counts_up, is_gap
from misreport.io.text import listed, shown

# A number under each decimal mark, with or without its thousands grouped.
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*(?![eE]))"
        rf"(?:[{mark}]\d+)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_SUMMARY = re.compile(
    r"(?:grand |sub-?)?totals?\b.{0,20}|(?:sum|mean|average|avg|median|count|summe|gesamt"
    r"|mittelwert|somme|moyenne|suma|totale|totaal|итого|合计|合計) ?:?",
    re.I,
)
_CLOCK_NOTE = "Read clock times as hours after midnight: 8:45 is 8.75."
_Test = Callable[[str], bool]
_SUM_ROUNDING = 1e-12
"""A spreadsheet adds in floats, so its total may be off by this share."""


def read_agents(
    table: Table, index: int, counted: int | None, skip_missing: bool
) -> tuple[list[Fraction], list[int], list[str]]:
    """The locations in column `index`, the counts in column `counted` if any, and notes."""
    needed = [index] if counted is None else [index, counted]
    kept, skipped = complete_rows(table, needed, skip_missing)
    locations, mark, notes = _locations(kept, index)
    counts, notes = read_counts(kept, counted, mark, [*notes, *skipped])
    return [at for at, count in zip(locations, counts) if count], [*filter(None, counts)], notes


def complete_rows(
    table: Table,
    columns: list[int],
    skip_missing: bool,
    is_label: _Test = lambda _: False,
    optional: Sequence[int] = (),
) -> tuple[Table, list[str]]:
    """Those with no gap in `columns`, and a note on the rest.

    A label is no gap, even `NA`. A row may leave out the `optional` columns, if it leaves out all.
    """
    gaps = _check_rows(table, columns, skip_missing, is_label, optional)
    kept = replace(table, rows=[row for i, row in enumerate(table.rows) if i not in gaps])
    where = f": {table.unit} {listed(table.rows[i].number for i in sorted(gaps))}" * bool(gaps)
    return kept, [f"Left out {_rows(len(gaps))} with a missing value{where}."] * skip_missing


def read_counts(
    table: Table, counted: int | None, mark: str, notes: list[str]
) -> tuple[list[int], list[str]]:
    """How many agents each row stands for, and `notes` with those on the counts added."""
    counts, notes = [1] * len(table.rows), list(notes)
    if counted is not None:
        mark, _ = _decimal_mark(table, [row.cell(counted) for row in table.rows], mark)
        counts = [_count(table, row, row.cell(counted), mark) for row in table.rows]
        notes.append(f"Took the counts from {label(table, counted)}: {sum(counts):,} agents.")
        if 0 in counts:
            notes.append(f"Left out {_rows(counts.count(0))} with a count of 0.")
    if not any(counts):
        raise BadInput(f"No agent is left. {' '.join(notes)}")
    return counts, notes


def read_numbers(table: Table, columns: list[int]) -> tuple[list[list[Fraction]], str, list[str]]:
    """The numbers of each column, the decimal mark that they share, and notes."""
    cells = [[row.cell(index) for row in table.rows] for index in columns]
    stacked = replace(table, rows=table.rows * len(columns))
    mark, notes = _decimal_mark(stacked, list(chain.from_iterable(cells)))
    found = [_column(table, each, mark) for each in cells]
    notes += [_CLOCK_NOTE] * any(has_clocks for _, has_clocks in found)
    return [numbers for numbers, _ in found], mark, notes


def doubted_total(table: Table, columns: list[list[Fraction]]) -> list[str]:
    """A note if the last row may add up the others. It is refused if its other cells are blank."""
    if not columns or not all(map(_ends_in_sum, columns)):
        return []
    last, before = table.rows[-1], table.rows[-2]
    if last.cells.count("") > before.cells.count("") or len(last.cells) < len(before.cells):
        raise table.error(last, "it is the total of the rows above. Delete it.")
    # The corners of a parallelogram are no cause for doubt.
    return ["The last row is the sum of the rest. Is it a total?"] * (len(table.rows) > 4)


def _rows(number: int) -> str:
    return f"{number:,} row" + "s" * (number != 1)


def _count(table: Table, row: Row, cell: str, mark: str) -> int:
    with suppress(BadInput):
        if (count := _number(cell, mark)) >= 0 and count.denominator == 1 and not is_clock(cell):
            return int(count)
    raise table.error(row, f"the count {shown(cell)} is not a whole number of agents, from 0 up.")


def _column(table: Table, cells: list[str], mark: str) -> tuple[list[Fraction], bool]:
    """The numbers, and whether they are clock times."""
    numbers = []
    for row, cell in zip(table.rows, cells):
        try:
            numbers.append(_number(cell, mark))
        except BadInput as error:
            raise table.error(row, str(error)) from None

    if clocks := {c for c in set(cells) if (":" in c or c[-1] in "mM.") and is_clock(c)}:
        for row, cell, hours in zip(table.rows, cells, numbers):
            # Among clock times, 8.45 and 845 are more likely to mean 8:45 than themselves.
            if cell not in clocks and not (hours.denominator == 1 and 0 <= hours <= 24):
                raise table.error(row, f"{shown(cell)} is among clock times. Write it like 8:45.")
    return numbers, bool(clocks)


def _locations(table: Table, index: int) -> tuple[list[Fraction], str, list[str]]:
    cells = [row.cell(index) for row in table.rows]
    mark, notes = _decimal_mark(table, cells)
    locations, has_clocks = _column(table, cells, mark)
    if has_clocks:
        notes.append(_CLOCK_NOTE)
    elif _ends_in_sum(locations):
        last, before = table.rows[-1], table.rows[-2]
        if last.cells.count("") > before.cells.count("") or len(last.cells) < len(before.cells):
            raise table.error(
                last, f"{shown(cells[-1])} is the total of the rows above. Delete it."
            )
        if len(locations) > 3:  # 1, 2, 3 is no cause for doubt.
            notes.append(
                f"The last location, {shown(cells[-1])}, is the sum of the rest. Is it a total?"
            )
    return locations, mark, notes


def _check_rows(
    table: Table, columns: list[int], skip_missing: bool, is_label: _Test, optional: Sequence[int]
) -> set[int]:
    """Which rows have a gap. Refuses totals, and cells that may be in the wrong column."""
    gaps, width = set(), len(table.header) or max(len(table.rows[0].cells), max(columns) + 1)
    if table.header and counts_up(table.rows, width):
        width += 1  # an index without a name, in the last place
    for place, row in enumerate(table.rows):
        missing = [i for i in columns if is_gap(row.cell(i)) and not is_label(row.cell(i))]
        if optional and all(i in missing for i in optional):
            missing = [i for i in missing if i not in optional]
        too_wide = len(row.cells) > width and table.unit != "row"
        if missing and skip_missing and not too_wide:
            gaps.add(place)
            continue
        for cell in row.cells:
            if cell[:1].isalpha() and _SUMMARY.fullmatch(cell) and not is_label(cell):
                fix = "Delete the row, or rename it."
                raise table.error(row, f"{shown(cell)} marks a summary, not an agent. {fix}")
        if missing or too_wide:
            text = shown((table.separator or " ").join(row.cells))
            gap = missing and row.cell(missing[0])
            problem = (
                f"{text} has {len(row.cells)} cells, not {width}. Give every column a name "
                "in the header, and put quotation marks around a cell that holds the separator."
                if too_wide
                else f"{shown(gap) + ' marks a gap' if gap else 'a cell is empty'} in "
                f"{label(table, missing[0])} of {text}. Fill it in, or give --skip-missing."
            )
            raise table.error(row, problem)
    return gaps


def _decimal_mark(table: Table, cells: list[str], beside: str = "") -> tuple[str, list[str]]:
    """The column's decimal mark. `1,234` is read only where another cell shows what it means.

    Counts come with the mark of the locations `beside` them. They are whole, so any other groups.
    """
    texts = [(row, tidy(c)) for row, c in zip(table.rows, cells) if not isinstance(c, Typed)]
    if table.separator != ";" and not beside and not any("," in text for _, text in texts):
        return ".", []
    evidence: dict[str, tuple[Row, str]] = {}
    doubts = []
    for row, text in texts:
        if "," in text or "." in text:
            marks = [mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(text)]
            if len(marks) == 2:
                doubts.append((row, text))
            elif marks:
                evidence.setdefault(marks[0], (row, text))
    if len(evidence) == 2:
        (_, first), (row, text) = evidence.values()
        problem = f"{shown(text)} and {shown(first)} have different decimal marks. Use only one."
        raise table.error(row, problem)
    if beside and table.separator == ";" and not any("," in text for _, text in doubts):
        beside = ","
    if not evidence:
        # Semicolons come from places that write 1.234 for a thousand, beside a plain 980.
        whole = any(text.isdigit() for _, text in texts)
        for row, text in doubts:
            if beside in text if beside else "," in text or (whole and table.separator == ";"):
                point = text.replace(",", ".")
                fix = f"Write {point.replace('.', '')} or {point}0."
                raise table.error(row, f"{shown(text)} may mean thousands or decimals. {fix}")
    mark = next(iter(evidence), beside or ".")
    notes = ["Read commas as decimal marks: 2,5 is 2.5."] if mark == "," else []
    if grouped := next((text for _, text in doubts if mark not in text), None):
        notes.append(f"Read {shown(grouped)} as {grouped.translate(_PLAIN[mark])}.")
    return mark, notes


def _number(cell: str, mark: str) -> Fraction:
    if not isinstance(cell, Typed) and _SPELLING[mark].fullmatch(text := tidy(cell)):
        return parse_number(text.translate(_PLAIN[mark]))
    if cell.startswith("="):
        raise BadInput(f"The formula {shown(cell)} has no saved result. Replace it by its value.")
    return parse_number(cell)


def _ends_in_sum(locations: list[Fraction]) -> bool:
    if len(locations) < 3 or locations[-1] in locations[:2]:
        return False
    *rest, last = map(float, locations)
    return abs(sum(rest) - last) < _SUM_ROUNDING * abs(last)
