"""The header of an edge list, and what its columns are. Text labels look just like a header."""

import re
from collections.abc import Sequence
from dataclasses import replace

from misreport.errors import BadInput
from misreport.io.columns import described, holds, name_of, width_of
from misreport.io.headers import has_default_names, headed, is_words
from misreport.io.table import SAMPLE, Row, Table, is_numeric

_MOST_TITLES = 20
_NOUN = r"(?: ?(?:node|vertex|id|name|label|town|city|stop|station|point))*"
_FIRST = re.compile(rf"{_NOUN} ?(?:u|i|from|source|src|start|origin|tail|parent|von){_NOUN}")
_SECOND = re.compile(
    rf"{_NOUN} ?(?:v|j|to|target|tgt|dst|dest|destination|end|head|child|nach){_NOUN}"
)
_NUMBERED = re.compile(r"(.*[^\d ]) ?1, \1 ?2|(.+) a, \2 b")
_LENGTHS = [
    re.compile(rf"(?:.* )?(?:{names})s?(?: .*)?")
    for names in ("length|len|länge|longueur", "distance|dist|km|mile|metre|meter", "weight|cost")
]
"""From the surest name for a length to the least sure."""
_INDEX = re.compile(r"|unnamed \d+|(?:(?:edge|link|road) ?)?(?:id|index|no|nr)?|row|key|fid|osmid")


def lay_out_edges(rows: list[Row], unit: str, separator: str) -> Table:
    """A row is a title or a header only if it could not be an edge of a connected graph."""
    width = len(rows[-1].cells) if rows else 0
    start = 0
    for at, row in enumerate(rows[:_MOST_TITLES]):
        below = [other for other in rows[at + 1 :] if other.cells != row.cells]
        is_joined = _is_joined(row, below)
        if has_default_names(rows[at : at + SAMPLE]) or _is_header(row, below, is_joined):
            return _without_repeats(headed(rows, at, 0, unit, separator))
        is_phrase = separator == " " and len(row.cells) > width
        is_title = is_phrase or sum(map(bool, row.cells)) == 1
        if is_joined or (is_numeric(row.cell(0)) and not is_title):
            break
        if not is_title and len(row.cells) >= width and any(map(is_numeric, row.cells[2:])):
            break
        start += is_title and start == at
    return headed(rows, None, start, unit, separator)


def _is_joined(row: Row, below: list[Row]) -> bool:
    """Whether the row, as an edge, would share a node with another."""
    ends = {*row.cells[:2]} - {""}
    return any(not ends.isdisjoint(other.cells) for other in below)


def _is_header(row: Row, below: list[Row], is_joined: bool) -> bool:
    if not is_words(row.cells) or sum(map(bool, row.cells)) < 2:
        return False
    table = Table(below[:SAMPLE], row.cells)
    if below and is_words(below[0].cells) and len(below[0].cells) > len(row.cells):
        return False
    if any(i > 1 and (not below or holds(table, i, is_numeric)) for i in _named_length(table)):
        return True
    if is_joined:
        return False
    ends = named_ends(row.cells)
    if not below:
        return bool(ends) and not row.cells[0][-1:].isdigit()
    # n1 and n2 above n3 and n4 are nodes.
    stem = row.cells[ends[0]][:-1] if ends else ""
    if ends and not (stem and below[0].cell(ends[0]).startswith(stem)):
        return True
    is_as_wide = len(row.cells) == width_of(Table(table.rows))
    return is_as_wide and any(
        all(is_numeric(other.cell(i)) for other in table.rows) for i in range(len(row.cells))
    )


def _without_repeats(table: Table) -> Table:
    """Files that were joined end to end have their header several times."""
    rows = [row for row in table.rows if row.cells != table.header]
    notes = ["Passed over the repeats of the header."] * (len(rows) < len(table.rows))
    return replace(table, rows=rows, notes=(*table.notes, *notes))


def _plain(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def named_ends(header: Sequence[str]) -> list[int]:
    """The two columns whose names say that they hold nodes, if there are such."""
    names = [_plain(name) for name in header[:SAMPLE]]
    ends = [[i for i, name in enumerate(names) if end.fullmatch(name)] for end in (_FIRST, _SECOND)]
    if all(len(found) == 1 for found in ends):
        return [found[0] for found in ends]
    pairs = [i for i in range(len(names) - 1) if _NUMBERED.fullmatch(", ".join(names[i : i + 2]))]
    return [pairs[0], pairs[0] + 1] if len(pairs) == 1 else []


def _named_length(table: Table) -> list[int]:
    """The columns with the surest name for a length that the header has."""
    names = [_plain(name) for name in table.header]
    found = ([i for i, name in enumerate(names) if each.fullmatch(name)] for each in _LENGTHS)
    return next(filter(None, found), [])


def edge_columns(table: Table) -> list[int]:
    """Those of the two nodes, and that of the length if there is one."""
    if not table.header:
        width = len(table.rows[0].cells)
        if width > 3:
            raise table.error(
                table.rows[0],
                f"there are {width} cells, and an edge is u,v or u,v,length. Add a header that "
                "names the columns source, target and length.",
            )
        return [0, 1, 2][: max(2, width)]
    columns = range(min(len(table.header), SAMPLE))
    free = [i for i in columns if not _INDEX.fullmatch(_plain(name_of(table, i)))]
    ends = named_ends(table.header)
    lengths = [i for i in _named_length(table) if i not in ends]
    if not ends:
        rest = [i for i in (columns if len(columns) == 2 else free) if i not in lengths]
        is_plain = len(rest) == 3 and not lengths and holds(table, rest[2], is_numeric)
        if len(rest) != 2 and not is_plain:
            raise BadInput(
                f"It is not clear which two columns hold the nodes: {described(table, [*columns])}."
                " Name them source and target."
            )
        ends = rest[:2]
    lengths = lengths or [i for i in free if i not in ends and holds(table, i, is_numeric)]
    if len(lengths) > 1:
        raise BadInput(
            f"Several columns may hold the lengths: {described(table, lengths)}. "
            "Name just one of them length."
        )
    return [*ends, *lengths]
