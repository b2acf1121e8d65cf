"""The edges of a graph, from a table in any of the forms that a profile takes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from misreport.errors import BadInput
from misreport.io.columns import label, name_of
from misreport.io.edge_headers import edge_columns, lay_out_edges, named_ends
from misreport.io.headers import is_words
from misreport.io.labels import text_label, whole_label
from misreport.io.locations import read_numbers
from misreport.io.sources import Source, opened
from misreport.io.table import SAMPLE, Layout, Row, Table, is_gap, is_numeric
from misreport.io.text import listed, shown

Label = int | str
Edge = tuple[Label, Label, Fraction]

MOST_EDGES = 50_000
_MOST_ROWS = 2 * MOST_EDGES + SAMPLE
"""An edge may be listed in both directions."""
_MOST_CELLS = 20 * _MOST_ROWS
_OTHER_FORMATS = {
    "GraphML or other XML": r"\A\s*<(?:\?xml|graphml|gexf)",
    "GML or DOT": r"^\s*(?:strict )?(?:di)?graph\b[^\n,;]*\s*[\[{]",
    "DIMACS": r"^p \w+ \d+ \d+",
    "Matrix Market": r"\A%%MatrixMarket",
    "a list of each node's neighbours": r'\A\s*\{\s*"\d+"\s*:\s*\[',
    "Pajek": r"^\*vertices \d",
}
_SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
# What networkx's write_edgelist puts after the two nodes.
_ATTRIBUTES = re.compile(r"(?<=\S)([ \t,;])\{(?:'.*)?\}$", re.M)


@dataclass(frozen=True)
class EdgeFile:
    """The edges in file order, and sentences for the user on how the file was understood."""

    edges: tuple[Edge, ...]
    places: tuple[str, ...]
    """Where each edge is written, such as "Line 3"."""
    notes: tuple[str, ...]
    may_have_header: bool = False
    """Whether the first edge could as well be the names of the columns."""


class _Edges(Layout):
    keys = ("edges", "links")

    def fits(self, cells: list[str]) -> bool:
        return sum(map(bool, cells)) > 1

    def lay_out(self, rows: list[Row], names: Sequence[str], unit: str, separator: str) -> Table:
        self.check_rows(len(rows))
        return lay_out_edges(rows, unit, separator)

    def check_rows(self, rows: int) -> None:
        if rows > _MOST_ROWS:
            raise BadInput(f"It lists more than the limit of {MOST_EDGES:,} edges.")

    def prepared(self, text: str) -> str:
        for name, sign in _OTHER_FORMATS.items():
            if re.search(sign, text[:5000], re.I | re.M):
                raise BadInput(
                    f"It is {name}, not a list of edges. Save each edge as u,v or u,v,length, or "
                    "read the file with networkx and pass the graph in Python."
                )
        if text.lstrip()[:1] in "[{":
            self.check_rows((text.count("[") + text.count("{")) // 2)
        else:
            self.check_rows(text.rstrip().count("\n") // 2)
        if max(map(text.count, ",;\t|")) > _MOST_CELLS:
            raise BadInput(f"It has over {_MOST_CELLS:,} cells. Keep only the nodes and lengths.")
        return _ATTRIBUTES.sub(_length_attribute, super().prepared(text))


def _length_attribute(found: re.Match[str]) -> str:
    for key in ("length", "weight"):
        if value := re.search(rf"'{key}': (?:np\.\w+\()?([^,)}}]+)", found[0]):
            return found[1] + value[1]
    return ""


def read_edges(source: Source) -> EdgeFile:
    """Rows of `u,v` or `u,v,length`. Labels are whole numbers if all are, and else text."""
    layout = _Edges()
    with opened(source, "graph", layout=layout) as (table, _):
        if not any(any(row.cells) for row in table.rows):
            raise BadInput("There are no edges. Write u,v or u,v,length on each line.")
        layout.check_rows(len(table.rows))
        columns = edge_columns(table)
        _check_rows(table, columns)
        labels, label_notes = _labels(table, columns[:2])
        numbers, _, number_notes = read_numbers(table, columns[2:])
    lengths = numbers[0] if numbers else [Fraction(1)] * len(table.rows)
    first = table.rows[0]
    return EdgeFile(
        tuple(zip(labels[::2], labels[1::2], lengths)),
        tuple(map(table.place, table.rows)),
        (*table.notes, *_understanding(table, columns, labels), *label_notes, *number_notes),
        not table.header and is_words(first.cells),
    )


def _check_rows(table: Table, columns: list[int]) -> None:
    width = len(table.header) or len(columns)
    names = {name for i in columns[:2] if not is_numeric(name := name_of(table, i))}
    for row in table.rows:
        if (
            table.unit == "item"
            and not names.isdisjoint(row.cells)
            and not named_ends(table.header)
        ):
            raise BadInput("It seems to list each node's neighbours. List edges, as [u, v].")
        if not all(row.cell(i) for i in columns[:2]):
            problem = "lacks a node. Write an edge as u,v or u,v,length."
        elif any(row.cells[width:]) and not (table.header and table.unit == "row"):
            problem = (
                f"has {len(row.cells)} cells, not {width}. Give all edges the same columns, and "
                "put quotation marks around a cell that holds the separator."
            )
        elif any(is_gap(row.cell(i)) for i in columns[2:]):
            problem = "has no length. Give every edge one, or none."
        else:
            continue
        raise table.error(row, f"{shown((table.separator or ',').join(row.cells))} {problem}")


def _labels(table: Table, ends: list[int]) -> tuple[list[Label], list[str]]:
    """Those of the first edge, then those of the second, and so on."""
    cells = [text_label(row.cell(i)) for row in table.rows for i in ends]
    wholes = {cell: whole_label(cell) for cell in dict.fromkeys(cells)}
    texts = [cell for cell, whole in wholes.items() if whole is None]
    if not texts:
        notes = [
            f"Took {shown(a)} and {shown(b)} for the same node."
            for a, b in _alike({cell: str(whole) for cell, whole in wholes.items()})
        ]
        return [wholes[cell] or 0 for cell in cells], notes
    row, gaps = (
        table.rows[cells.index(texts[0]) // 2],
        [x for x in texts if is_gap(x) or _SHEET_ERROR.fullmatch(x)],
    )
    if gaps == texts and len(texts) < len(wholes):
        raise table.error(row, f"{shown(texts[0])} marks a gap where a node should be.")
    notes = [f"Took {listed(map(shown, gaps))} for a node, not for a gap."] * bool(gaps)
    if len(texts) < len(wholes) or all(map(is_numeric, texts)):
        notes.append(
            f"All labels are text, since {shown(texts[0])} in {table.place(row).lower()} is not a "
            "plain whole number."
        )
    loose = {cell: " ".join(cell.casefold().lstrip("0").split()) for cell in wholes}
    notes += [f"{shown(a)} and {shown(b)} are different nodes." for a, b in _alike(loose)]
    return list(cells), notes


def _alike(keys: dict[str, str]) -> list[tuple[str, str]]:
    """The first two cells that have the same key, if any do."""
    first: dict[str, str] = {}
    return [(first[key], c) for c, key in keys.items() if first.setdefault(key, c) != c][:1]


def _understanding(table: Table, columns: list[int], labels: list[Label]) -> list[str]:
    """Notes on the columns, or on a first row that may not be an edge."""
    first, others = table.rows[0], len(table.rows) - 1
    if table.header:
        u, v, *length = (label(table, i) for i in columns)
        lengths = f"its lengths from {length[0]}" if length else "gave each the length 1"
        return [f"Took the graph's edges from {u} and {v}, and {lengths}."]
    row = f"{table.place(first)} of the graph ({shown(' '.join(first.cells))}) was read as an edge"
    if is_words(first.cells):
        return [f"{row}, not as a header."]
    is_sizes = others > 2 and labels[:2] == [len(set(labels[2:])), others]
    return [f"{row}. If it counts the nodes and edges, delete it."] * is_sizes
