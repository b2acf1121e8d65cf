"""A column's cells as exact locations, with every row accounted for."""

import re
from fractions import Fraction

from misreport.errors import BadInput
from misreport.model.files.columns import label
from misreport.model.files.numbers import is_clock, parse_number, tidy
from misreport.model.files.table import Row, Table, Typed, counts_up
from misreport.model.files.text import shown

# A number under each decimal mark, with or without its thousands grouped.
_SPELLING = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:[{mark}]\d+)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {
    ".": str.maketrans("", "", ", '"),
    ",": str.maketrans(",", ".", ". '"),
}
_SUMMARY = re.compile(
    r"(?:grand |sub-?)?totals?\b.{0,20}|(?:sum|mean|average|avg|median|count|summe|gesamt"
    r"|mittelwert|somme|moyenne|suma|totale|totaal|итого|合计|合計) ?:?",
    re.I,
)


def read_locations(table: Table, index: int) -> tuple[list[Fraction], list[str]]:
    """One location for each row of `table`, and notes on how they were read."""
    _check_rows(table, index)
    cells = [row.cell(index) for row in table.rows]
    mark, notes = _decimal_mark(table, cells)
    locations = []
    for row, cell in zip(table.rows, cells):
        try:
            locations.append(_number(cell, mark))
        except BadInput as error:
            raise _at(table, row, str(error)) from None

    if clocks := {
        cell for cell in set(cells) if (":" in cell or cell[-1] in "mM.") and is_clock(cell)
    }:
        notes.append("Read clock times as hours after midnight: 8:45 is 8.75.")
        for row, cell, hours in zip(table.rows, cells, locations):
            # Among clock times, 8.45 and 845 are more likely to mean 8:45 than themselves.
            if cell not in clocks and not (hours.denominator == 1 and 0 <= hours <= 24):
                raise _at(table, row, f"{shown(cell)} is among clock times. Write it like 8:45.")
    elif _ends_in_sum(locations):
        last, before = table.rows[-1], table.rows[-2]
        if last.cells.count("") > before.cells.count("") or len(last.cells) < len(before.cells):
            raise _at(table, last, f"{shown(cells[-1])} is the total of the rows above. Delete it.")
        if len(locations) > 3:  # 1, 2, 3 is no cause for doubt.
            notes.append(
                f"The last location, {shown(cells[-1])}, is the sum of the rest. Is it a total?"
            )
    return locations, notes


def _check_rows(table: Table, index: int) -> None:
    """Refuse totals, missing cells, and rows whose cells may have slipped into another column."""
    width = len(table.header) or max(len(table.rows[0].cells), index + 1)
    if table.header and counts_up(table.rows, width):
        width += 1  # an index without a name, in the last place
    for row in table.rows:
        for cell in row.cells:
            if cell[:1].isalpha() and _SUMMARY.fullmatch(cell):
                raise _at(
                    table,
                    row,
                    f"{shown(cell)} marks a summary, not an agent. Delete the row, or rename it.",
                )
        missing = not row.cell(index)
        if missing or (len(row.cells) > width and table.unit != "row"):
            text = shown((table.separator or " ").join(row.cells))
            problem = (
                f"{label(table, index)} is empty in {text}. Fill it in or delete the row."
                if missing
                else f"{text} has {len(row.cells)} cells, not {width}. Give every column a name "
                "in the header, and put quotation marks around a cell that holds the separator."
            )
            raise _at(table, row, problem)


def _decimal_mark(table: Table, cells: list[str]) -> tuple[str, list[str]]:
    """The column's decimal mark. `1,234` is read only where another cell shows what it means."""
    texts = [(row, tidy(c)) for row, c in zip(table.rows, cells) if not isinstance(c, Typed)]
    if table.separator != ";" and not any("," in text for _, text in texts):
        return ".", []
    proof: dict[str, tuple[Row, str]] = {}
    doubts = []
    for row, text in texts:
        if "," in text or "." in text:
            marks = [mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(text)]
            if len(marks) == 2:
                doubts.append((row, text))
            elif marks:
                proof.setdefault(marks[0], (row, text))
    if len(proof) == 2:
        (_, first), (row, text) = proof.values()
        problem = f"{shown(text)} and {shown(first)} have different decimal marks. Use only one."
        raise _at(table, row, problem)
    if not proof:
        # Semicolons come from places that write 1.234 for a thousand, beside a plain 980.
        whole = any(text.isdigit() for _, text in texts)
        for row, text in doubts:
            if "," in text or (whole and table.separator == ";"):
                point = text.replace(",", ".")
                fix = f"Write {point.replace('.', '')} or {point}0."
                raise _at(table, row, f"{shown(text)} may mean thousands or decimals. {fix}")
    mark = next(iter(proof), ".")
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
    return abs(sum(rest) - last) < 1e-12 * abs(last)


def _at(table: Table, row: Row, problem: str) -> BadInput:
    return BadInput(f"{table.unit.capitalize()} {row.number}: {problem}")
