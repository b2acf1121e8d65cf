"""CSV, TSV and plain text."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from misreport.errors import BadInput
from misreport.io.headers import lay_out
from misreport.io.table import (
    MAX_LOCATIONS,
    SAMPLE,
    Layout,
    Row,
    Table,
    check_count,
    is_numeric,
    trimmed,
)
from misreport.io.text import listed, shown

# From the least likely to occur inside a cell to the most. The first means one cell a line.
_SEPARATORS = ("", "\t", ";", "|", ",", " ")
_NEARLY_BEST = 0.6
"""An earlier separator wins if it frees numbers on this share of the lines that the best does."""
_LONG_LINE = 10_000
"""Room for a point with hundreds of coordinates."""
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.I)
# Not comments: the header `#,time`, the label `#1`, and spreadsheet errors such as `#N/A`.
_COMMENT = re.compile(r"\s*(?:#(?![,;|\t\d]|N/?[AV]\b|[A-Z/0]+[!?]|#+$)|//|% |```)")
_TUPLE = re.compile(r"\s*\(([^()]*)\)\s*[,;]?\s*")
_DECIMAL_COMMA = re.compile(r"(?<!\S)[+-]?\d+,\d+(?!\S)")


def read_delimited(text: str, names: Sequence[str], layout: Layout | None = None) -> Table:
    """The table in `text`, with its separator declared by a `sep=` line or worked out."""
    lines = text.rstrip("\n").split("\n")
    # Refuse before parsing, with room for a blank line or a decimal comma beside each location.
    longest = max(lines, key=len)
    cells = max(len(longest.split(None, 3 * MAX_LOCATIONS)), *map(longest.count, ",;|"))
    check_count(max(len(lines), cells) // 2, spare=SAMPLE)
    check_count(len(lines) - lines.count(""), spare=SAMPLE)
    if declared := _DECLARED.fullmatch(lines[0]):
        lines[0] = ""
    comments = [number for number, line in enumerate(lines, 1) if _COMMENT.match(line)]
    for number in comments:
        lines[number - 1] = ""
    if layout is None:
        separator = declared[1] if declared else _separator(lines, names)
        table = lay_out(list(_rows(lines, separator)), names, "line", separator)
    else:
        lines = _without_parentheses(lines, layout)
        separator = declared[1] if declared else _fitting_separator(lines, layout)
        table = layout.lay_out(list(_rows(lines, separator)), names, "line", separator)
    notes = [f"Passed over as a comment: line {listed(comments)}."] if comments else []
    return replace(table, notes=(*notes, *table.notes))


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """The non-blank rows, each with the number of its first line."""
    # Decoded text holds no control characters, so this one splits nothing.
    delimiter = separator or "\x1f"
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)' if separator != " " else "(?!)")
    if separator == " ":
        # An unbreakable space keeps `8:45 pm` in one cell.
        lines = (re.sub(r"(?i)(?<=\d) (?=[ap]\.?m\b)", "\xa0", " ".join(s.split())) for s in lines)
    source = (padding.sub('"', s) + "\n" if '"' in s else s.rstrip(" ") for s in lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            if filled := trimmed([cell.strip() for cell in cells]):
                yield Row(number, filled)
            elif cells == [""] and not separator:
                yield Row(number, cells)  # A lone `""` is how a missing value is written.
            number = reader.line_num + 1
    except csv.Error as error:
        raise BadInput(
            f"Line {number} cannot be split into cells ({error}). Check its quotation marks."
        ) from None


def _split(line: str, separator: str) -> list[str]:
    """One line's cells, leniently: a wrong guess at the separator must not raise."""
    cells = next(csv.reader([line], delimiter=separator or "\x1f", skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _sample(lines: list[str], length: int) -> dict[int, str]:
    """The beginnings of the first lines that are not blank, by their numbers."""
    filled = ((n, line[:length].strip(" ")) for n, line in enumerate(lines, 1) if line.strip())
    return dict(islice(filled, SAMPLE))


def _without_parentheses(lines: list[str], layout: Layout) -> list[str]:
    """A line such as `(0, 1)` is a row, unless it is a label as it stands."""
    tuples = [line for line in _sample(lines, _LONG_LINE).values() if _TUPLE.fullmatch(line)]
    if not tuples or any(layout.fits([line.strip()]) for line in tuples):
        return lines
    return [found[1] if (found := _TUPLE.fullmatch(line)) else line for line in lines]


def _fitting_separator(lines: list[str], layout: Layout) -> str:
    """The first separator under which most lines fit the layout, or else under which they split."""
    sample = list(_sample(lines, _LONG_LINE).values())
    split = {s: [_split(line, s) for line in sample] for s in _SEPARATORS}
    fitting = {s: list(filter(layout.fits, rows)) for s, rows in split.items()}
    if not any(fitting.values()):
        split[" "] = [cells for cells in split[" "] if any(map(is_numeric, cells))]
        fitting = {s: [cells for cells in rows if len(cells) > 1] for s, rows in split.items()}
    most = max(map(len, fitting.values()))
    if len(fitting[""]) == most:
        return ""
    good = [
        separator
        for separator, rows in fitting.items()
        if len(rows) >= _NEARLY_BEST * most and any(len(cells) > 1 for cells in rows)
    ]
    has_other_commas = any("," in _DECIMAL_COMMA.sub("", line) for line in sample)
    return " " if good == [",", " "] and not has_other_commas else next(iter(good), "")


def _separator(lines: list[str], names: Sequence[str]) -> str:
    """The first separator that sets numbers free on most of the lines where any can."""
    sample = _sample(lines, 2000)

    def score(separator: str) -> int:
        rows = (_split(line, separator) for line in sample.values())
        return sum(any(map(is_numeric, row)) for row in rows if len(row) > 1 or not separator)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    best = next(s for s in _SEPARATORS if scores[s] >= _NEARLY_BEST * max(scores.values()))
    if best in ("", ","):
        for separator in ", ":
            if (verdict := _splits_numbers(sample, separator, names)) is not None:
                return separator if verdict else best
    return best


def _splits_numbers(sample: dict[int, str], separator: str, names: Sequence[str]) -> bool | None:
    """Whether lines like `1,5` or `1 234` hold two numbers or one; None if there are none."""
    rows = {n: _split(line, separator) for n, line in sample.items()}
    data = [
        n for n, cells in rows.items() if any(cells) and all(map(is_numeric, filter(None, cells)))
    ]
    split = [n for n in data if len(rows[n]) > 1]
    if not split:
        return None
    line = sample[split[0]]
    header = [cells for n, cells in rows.items() if n < data[0]]
    doubtful: object
    if len(data) == 1 and not (header and len(header[-1]) > 1):
        one_number = r"[+-]?\d+,\d+" if header else r"[+-]?[1-9]\d{0,2},\d{3}"
        mixed = ", " in line and re.search(r"\d,\d", line)
        doubtful = mixed or re.fullmatch(one_number, line)
    elif len(data) == 1 or (header and len(header[-1]) > 1 and (separator == "," or split == data)):
        return True
    elif header or split != data:
        return False
    else:
        doubtful = not names and all(is_numeric(sample[n]) for n in split)
    if doubtful:
        raise BadInput(
            f"Line {split[0]}: in {shown(line)}, {separator!r} may separate numbers or be part of "
            "one. Put one location on each line under a header, or choose a column with --column."
        )
    return True
