"""Finding the table in a file whose rows hold several numbers, or labels that are known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from misreport.io.headers import (
    HEADING,
    has_default_names,
    headed,
    is_named,
    is_words,
    lay_out,
    turned,
)
from misreport.io.table import SAMPLE, Layout, Row, Table, is_numeric

_MOST_TITLES = 20


@dataclass(frozen=True)
class Numbers(Layout):
    width: int

    def fits(self, cells: list[str]) -> bool:
        return sum(map(is_numeric, cells)) >= self.width

    def lay_out(self, rows: list[Row], names: Sequence[str], unit: str, separator: str) -> Table:
        table = lay_out(rows, names, unit, separator, across=self.width == 1)
        if len(table.header) == 1 < self.width and " " in table.header[0] and not names:
            start = len(rows) - len(table.rows)
            return headed(rows, None, start, unit, separator)  # That is a title.
        if table.header or len(table.rows) < 2 or self.width == 1:
            return table
        first, second = table.rows[:2]
        if first.cells != [*map(str, range(len(first.cells)))] or "." not in "".join(second.cells):
            return table
        note = f"{table.place(first)} was read as data. If pandas wrote it as a header, delete it."
        return replace(table, notes=(*table.notes, note))


@dataclass(frozen=True)
class Labels(Layout):
    is_label: Callable[[str], bool]
    is_heading: Callable[[str], bool]
    widths: tuple[int, ...]
    """How many cells an agent may have."""

    def fits(self, cells: list[str]) -> bool:
        return any(map(self.is_label, cells))

    def lay_out(self, rows: list[Row], names: Sequence[str], unit: str, separator: str) -> Table:
        """A first row is kept unless it shows itself a header: it may be a mistyped label."""
        at = self._header(rows, names)
        start = 0
        while at is None and start + 1 < len(rows) and self._is_title(rows[start], rows[-1]):
            start += 1
        table = headed(rows, at, start, unit, separator)
        if len(table.rows) != 1 or len(table.header) > 1 or names or 1 not in self.widths:
            return table
        cells = table.rows[0].cells
        is_one_agent = len(cells) in self.widths and not self.is_label(cells[-1])
        if is_one_agent or len(cells) == 1:
            return table
        return turned(table.rows[0], unit, separator, table.notes)

    def _is_title(self, row: Row, last: Row) -> bool:
        is_phrase = len(row.cells) == 1 and " " in row.cells[0]
        return is_phrase and len(last.cells) > 1 and not self.fits(row.cells)

    def _header(self, rows: list[Row], names: Sequence[str]) -> int | None:
        # A short number gives a column's place, and a cell that equals it is a label or a count.
        names = [name for name in names if not (name.strip().isdigit() and len(name) < 4)]
        top = list(enumerate(rows[:_MOST_TITLES]))
        for at, row in top:
            if is_named(row.cells, names) or has_default_names(rows[at : at + SAMPLE]):
                return at
        found = [
            at
            for at, row in top
            if not self.fits(row.cells) and self._heads(row, rows[:at], rows[at + 1 : SAMPLE])
        ]
        # A title may end in a heading, as in "Homes by name".
        usual = (at for at in found if any(map(self.is_heading, rows[at].cells)))
        return next(usual, found[0] if found else None)

    def _heads(self, row: Row, above: list[Row], below: list[Row]) -> bool:
        """Whether it has a usual heading or a word over numbers, and no label stands above that."""
        for i, cell in enumerate(row.cells[:SAMPLE]):
            if not is_words([cell]) or any(self.is_label(other.cell(i)) for other in above):
                continue
            column = [other.cell(i) for other in below if other.cell(i)]
            is_over_numbers = bool(column) and all(map(is_numeric, column))
            if is_over_numbers or self.is_heading(cell) or HEADING.fullmatch(cell):
                return not any(self.fits(o.cells) and len(o.cells) >= len(row.cells) for o in above)
        return False
