"""The table that every format is read into, and what its cells look like."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, NamedTuple

from misreport.errors import BadInput
from misreport.io.numbers import is_clock, tidy

MAX_LOCATIONS = 1_000_000
SAMPLE = 200
"""Layout is judged from this many rows. Every row is then checked against it."""

_NUMERIC = re.compile(r"[+-]?[.,]?\d+(?:[.,]\d+|[ ']\d{3})*\.?(?:e[+-]?\d+| ?/ ?\d+)?", re.I)
GAP = re.compile(r"[-—?.:*]*|[+-]?nan|[<#]?n/?a>?|n\.[ad]\.?|nat|null|none|missing|unknown", re.I)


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
    unit: str = "line"
    """What a row's number counts."""
    separator: str = ""
    notes: tuple[str, ...] = ()

    def place(self, row: Row) -> str:
        return f"{self.unit.capitalize()} {row.number}"

    def error(self, row: Row, problem: str) -> BadInput:
        return BadInput(f"{self.place(row)}: {problem}")


class Layout(ABC):
    """How to find the table in a file whose rows hold something else than one number."""

    keys: ClassVar[tuple[str, ...]] = ()
    """The usual names of a sheet or a JSON key that holds the table."""

    @abstractmethod
    def fits(self, cells: list[str]) -> bool:
        """Whether these could be the cells of a row of data."""

    @abstractmethod
    def lay_out(self, rows: list[Row], names: Sequence[str], unit: str, separator: str) -> Table:
        """Split non-blank rows into titles, header and data. `names` are the columns asked for."""

    def prepared(self, text: str) -> str:
        """The text to parse, with its lines in their places. Python's tuples become JSON."""
        is_tuples = re.match(r"\s*\[\s*\(", text) and not re.search("[\"']", text)
        return text.replace("(", "[").replace(")", "]") if is_tuples else text

    def check_rows(self, rows: int) -> None:
        check_count(rows, spare=SAMPLE)


def is_numeric(cell: str) -> bool:
    """Whether a cell is spelled like a number or a time, in any locale."""
    return bool(_NUMERIC.fullmatch(tidy(cell))) or is_clock(cell)


def is_gap(cell: str) -> bool:
    """Whether a cell is empty, or one of the usual marks for a missing value."""
    return bool(GAP.fullmatch(tidy(cell)))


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


def same_name(name: str, column: str) -> bool:
    """A sheet may store the heading 2024 as 2024.0."""
    first, second = (tidy(text).removesuffix(".0").casefold().split() for text in (name, column))
    return first == second
