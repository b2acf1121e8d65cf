"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from typing import Any

from misreport.errors import BadInput
from misreport.io.headers import YEAR, lay_out
from misreport.io.table import (
    SAMPLE,
    Layout,
    Row,
    Table,
    Typed,
    check_count,
    is_numeric,
    same_name,
    trimmed,
)
from misreport.io.text import MAX_BYTES, listed, shown

_MAX_CELLS = 20_000_000


def read_workbook(
    data: bytes, columns: Sequence[str], counts: str | None, layout: Layout | None = None
) -> tuple[Table, list[str]]:
    """The sheet that holds the table, and `columns` without their `SHEET!` prefixes."""
    sheets = _sheets(data, layout)
    fits = layout.fits if layout else lambda cells: any(map(is_numeric, cells))
    names = [
        name for name, rows in sheets.items() if any(fits(row.cells) for row in rows[:SAMPLE])
    ] or list(sheets)[:1]
    keys = layout.keys if layout else ()
    names = [name for name in names if name.strip().lower() in keys] or names
    bare = []
    for column in columns:
        prefix, bang, rest = column.partition("!")
        named = [name for name in sheets if bang and same_name(name, prefix)]
        names = named or names
        bare += [rest] * bool(rest) if named else [column]
    wanted = [*filter(None, (*bare, counts))]
    for column in wanted:
        names = [name for name in names if _has_name(sheets[name], column)] or names
    if len(names) > 1 and keys:
        raise BadInput(
            f"Several sheets hold tables: {listed(map(shown, names))}. Name one {keys[0]!r}."
        )
    if len(names) > 1:
        raise BadInput(
            f"Several sheets hold {'locations' if layout else 'numbers'}: "
            f"{listed(map(shown, names))}. Choose one with --column "
            f"{names[0] + '!'!r}, adding the column's name after the ! if it has several."
        )
    if not names:
        return Table([]), bare
    table = (layout.lay_out if layout else lay_out)(sheets[names[0]], wanted, "row", "")
    notes = [f"Took the sheet {shown(names[0])}, one of {len(sheets)}."] if len(sheets) > 1 else []
    return replace(table, notes=(*notes, *table.notes)), bare


def _has_name(rows: list[Row], column: str) -> bool:
    cells = (cell for row in rows[:SAMPLE] for cell in row.cells)
    return any(same_name(c, column) for c in cells if not isinstance(c, Typed) or YEAR.fullmatch(c))


def _sheets(data: bytes, layout: Layout | None) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise BadInput(
                    f"The workbook unpacks to more than the limit of {MAX_BYTES // 10**6} MB. "
                    "Save the table as CSV."
                )
            for name in archive.namelist():
                if layout and "worksheets/" in name:
                    # Rows that end in a filled cell are counted far sooner than they are parsed.
                    layout.check_rows(archive.read(name).count(b"</c></row>"))
        with (
            warnings.catch_warnings(action="ignore"),  # about styles and other unread features
            closing(load_workbook(io.BytesIO(data), read_only=True)) as written,
            closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as computed,
        ):
            return {s.title: list(_rows(s, computed[s.title])) for s in written.worksheets}
    except BadInput:
        raise
    except Exception as error:  # A damaged file makes openpyxl raise almost anything.
        raise BadInput(
            f"This is not a readable xlsx workbook ({shown(str(error))}). Save it as xlsx or CSV."
        ) from None


def _rows(written: Any, computed: Any) -> Iterator[Row]:
    """The non-blank rows. A formula without a saved result stays, so as not to pass for a blank."""
    # Some programs declare a range that is too small, which would cut the data short.
    written.reset_dimensions()
    computed.reset_dimensions()
    results = enumerate(computed.values, 1)  # parsed only as far as the last formula
    seen = 0
    for number, values in enumerate(written.values, 1):
        seen += len(values)
        check_count(number, spare=50_000)
        if seen > _MAX_CELLS:
            raise BadInput(f"A sheet spans over {_MAX_CELLS:,} cells. Save the locations as CSV.")
        cells = [_cell(value) for value in values]
        if any(cell.startswith("=") for cell in cells):
            saved = next(row for at, row in results if at == number)
            cells = [
                cell if result is None else _cell(result) for cell, result in zip(cells, saved)
            ]
        if trimmed(cells):
            yield Row(number, cells)


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if type(value) in (int, float):
        return Typed(repr(value))
    if isinstance(value, timedelta):
        return "24:00" if value == timedelta(days=1) else str(value)
    if hasattr(value, "ref"):  # an array or data-table formula
        return "=…"
    return str(value).strip()
