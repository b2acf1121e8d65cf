"""The edges of a graph from a file."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from misreport.io.numbers import parse_number
from misreport.io.text import MAX_BYTES, read_text


@dataclass(frozen=True)
class EdgeFile:
    """The edges in file order, and sentences for the user on how the file was understood."""

    edges: tuple[tuple[int | str, int | str, Fraction], ...]
    notes: tuple[str, ...]


def read_edges(path: str | Path, *, most: int) -> EdgeFile:
    rows = [line.split(",") for line in read_text(path, limit=MAX_BYTES).split()][:most]
    label = int if all(end.isdecimal() for row in rows for end in row[:2]) else str
    return EdgeFile(
        tuple((label(u), label(v), parse_number((*x, "1")[0])) for u, v, *x in rows), ()
    )
