"""Profiles of agents whose fields have names. A field is in one column, or spread over several."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import ClassVar

from misreport.errors import BadInput
from misreport.io.columns import choose_column, described, label, name_of, width_of
from misreport.io.fields import Columns, Field, Form, read_chosen
from misreport.io.headers import has_default_names, headed, is_named
from misreport.io.sources import Source, opened
from misreport.io.table import SAMPLE, Layout, Row, Table, check_count, is_numeric, same_name
from misreport.io.text import listed, shown

_MOST_TITLES = 20
_MOST_COMBINATIONS = 1000
_BRACKETED = re.compile(r"[(\[{].*[)\]}]")
_Chosen = dict[int, Field]
Forms = Mapping[str, Sequence[Form]]
"""For each field's name, the ways to write it: what each of its columns then holds."""


def read_named_columns(
    source: Source,
    forms: Forms,
    columns: Sequence[object] = (),
    counts: object = None,
    skip_missing: bool = False,
) -> tuple[Columns, list[int]]:
    """The columns in the order of the fields, and how many of them each field has.

    `columns` are names or numbers in that order, or else FIELD=COLUMN. A field that they leave out
    is found by its header.
    """
    counts = None if counts is None else str(counts)
    owners, asked = _asked(forms, [*map(str, columns)])
    fields = [field for ways in forms.values() for form in ways for field in form]
    tests = list(dict.fromkeys(field.is_label for field in fields if field.is_label))

    def is_label(cell: str) -> bool:
        return any(test(cell) for test in tests)

    layout, wanted = _Agents(forms, is_label), [*asked, *forms]
    with opened(source, "profile", wanted, counts, layout) as (table, names):
        if not any(any(row.cells) for row in table.rows):
            raise BadInput(f"There are no agents. Write one on each line: {listed(forms)}.")
        check_count(len(table.rows))
        counted = None if counts is None else choose_column(table, counts, "--counts")
        names = names[: -len(forms)]
        if len(names) == 1 and not owners and not is_named(list(table.header), names):
            names = names[0].split(",")
        indices = [choose_column(table, name.strip(), "--column") for name in names]
        if owners or (table.header and not indices):
            found = _by_name(table, forms, list(zip(owners, indices)), counted)
        else:
            found = _in_order(table, forms, indices, counted)
        chosen = {i: field for each in found for i, field in each.items()}
        if twice := [i for i in indices if indices.count(i) > 1]:
            raise BadInput(f"--column names {label(table, twice[0])} twice.")
        took = (
            f"{name} from {' and '.join(label(table, i) for i in each)}"
            for name, each in zip(forms, found)
        )
        read = read_chosen(table, chosen, counted, skip_missing, is_label, listed(took))
        return read, list(map(len, found))


def has_header(source: Source, name: str, form: Form) -> bool:
    """Whether a column bears the name of an agent's only field."""
    layout = _Agents({name: [form]}, form[0].is_label) if form[0].is_label else None
    try:
        with opened(source, "profile", [name], None, layout) as (table, _):
            return is_named(list(table.header), [name])
    except BadInput:  # The reading proper says what is wrong.
        return False


def _asked(forms: Forms, columns: list[str]) -> tuple[list[str], list[str]]:
    """The field of each column, if they are given as FIELD=COLUMN, and the columns."""
    if not any("=" in text and text.partition("=")[0].strip() in forms for text in columns):
        return [], columns
    pairs: list[tuple[str, str]] = []
    for text in columns:
        for place, part in enumerate(text.split(",")):
            name, equals, column = (x.strip() for x in part.partition("="))
            if equals and name in forms:
                pairs.append((name, column))
            elif equals or not place:
                raise BadInput(
                    f"Cannot read --column {shown(text)}. Write FIELD=COLUMN for each, where FIELD "
                    f"is one of {listed(forms)}."
                )
            else:
                pairs.append((pairs[-1][0], name))
    return [name for name, _ in pairs], [column for _, column in pairs]


def _in_order(table: Table, forms: Forms, indices: list[int], taken: int | None) -> list[_Chosen]:
    """The columns that were named, or else all of a table without a header."""
    given, indices = bool(indices), indices or [i for i in range(width_of(table)) if i != taken]
    ways = islice(product(*forms.values()), _MOST_COMBINATIONS)
    fitting = [way for way in ways if sum(map(len, way)) == len(indices)]
    if len(fitting) != 1:
        count = f"{len(indices)} column{'s' * (len(indices) != 1)}"
        has = f"--column names {count}" if given else f"the rows have {count} and no header"
        raise BadInput(
            f"An agent has the fields {listed(forms)}, but {has}. Head each column with its "
            "field's name, or give --column FIELD=COLUMN."
        )
    rest = iter(indices)
    return [{next(rest): field for field in form} for form in fitting[0]]


def _by_name(
    table: Table, forms: Forms, asked: list[tuple[str, int]], taken: int | None
) -> list[_Chosen]:
    found = {name: [i for owner, i in asked if owner == name] for name in forms}

    def free() -> list[int]:
        used = {i for indices in found.values() for i in indices}
        return [i for i in range(len(table.header)) if i != taken and i not in used]

    for name in (name for name in forms if not found[name]):
        if any(same_name(name_of(table, i), name) for i in free()):
            found[name] = [choose_column(table, name, "--column")]
    for name in (name for name, ways in forms.items() if len(ways) > 1 and not found[name]):
        parts = {i: _part(name_of(table, i), name) for i in free()}
        found[name] = _arranged({i: part for i, part in parts.items() if part}, forms[name])
    # Columns such as x and y say of no field that they are its own, so only one may want them.
    if len(missing := [name for name in forms if not found[name]]) == 1:
        wide = [field for form in forms[missing[0]] if len(form) > 1 for field in form]
        parts = {i: name_of(table, i) for i in free()}
        usual = {i: part for i, part in parts.items() if any(field.heads(part) for field in wide)}
        found[missing[0]] = _arranged(usual, forms[missing[0]])
    return [_fitted(table, name, forms[name], indices) for name, indices in found.items()]


def _part(header: str, name: str) -> str:
    """The x of location_x, or the 1 of location[1]."""
    found = re.fullmatch(rf"{re.escape(name)}(?:[ _.\[(]+(\w+)[\])]?|(\d+))", header, re.I)
    return (found[1] or found[2]).lower() if found else ""


def _arranged(parts: dict[int, str], ways: Sequence[Form]) -> list[int]:
    """In file order, except that x comes before y, 1 before 2, and u, v, t stay so."""
    form = next((form for form in ways if len(form) == len(parts) > 1), None)
    if form is None:
        return []
    own = [[i for i, part in parts.items() if field.heads(part)] for field in form]
    if all(len(each) == 1 for each in own) and len({each[0] for each in own}) == len(form):
        return [each[0] for each in own]
    is_short = all(len(part) == 1 or part.isdecimal() for part in parts.values())
    return sorted(parts, key=lambda i: parts[i].lower().zfill(9) if is_short else "")


def _fitted(table: Table, name: str, ways: Sequence[Form], indices: list[int]) -> _Chosen:
    if not indices:
        raise BadInput(
            f"No column is headed {shown(name)}. Give --column {name}=COLUMN, with the name or "
            f"number of one of these: {described(table, [*range(width_of(table))])}."
        )
    form = next((form for form in ways if len(form) == len(indices)), None)
    if form is None:
        sizes = " or ".join(str(len(form)) for form in ways)
        raise BadInput(f"--column names {len(indices)} for {shown(name)}, which takes {sizes}.")
    return dict(zip(indices, form))


@dataclass(frozen=True)
class _Agents(Layout):
    keys: ClassVar[tuple[str, ...]] = ("agents",)
    forms: Forms
    is_label: Callable[[str], bool]

    def _is_value(self, cell: str) -> bool:
        return is_numeric(cell) or self.is_label(cell) or bool(_BRACKETED.fullmatch(cell))

    def fits(self, cells: list[str]) -> bool:
        return sum(map(self._is_value, _rejoined(cells, ","))) >= len(self.forms)

    def lay_out(self, rows: list[Row], names: Sequence[str], unit: str, separator: str) -> Table:
        """A first row with any value in it is an agent, unless it names a column."""
        if separator:
            rows = [Row(row.number, _rejoined(row.cells, separator)) for row in rows]
        # A short number gives a column's place, and a cell that equals it is a value.
        names = [name for name in names if not (name.strip().isdigit() and len(name) < 4)]
        top = rows[:_MOST_TITLES]
        start = next((i for i, row in enumerate(top) if self.fits(row.cells)), len(top))
        named = [sum(is_named([cell], names) for cell in row.cells) for row in top[: start + 1]]
        at = max(range(len(named)), key=lambda i: (named[i], i)) if any(named) else None
        if at is not None and at == start and any(map(self.is_label, names)):
            at = max(range(start), key=lambda i: (named[i], i)) if any(named[:start]) else None
        if at is None and rows and has_default_names(rows[:SAMPLE]):
            at = 0
        if at is None:
            start = next((i for i, r in enumerate(top) if any(map(self._is_value, r.cells))), 0)
            at = start - 1 if start and len(top[start - 1].cells) >= len(self.forms) else None
        return headed(rows, at, start, unit, separator)

    def prepared(self, text: str) -> str:
        return re.sub(r",\s*\]", "]", made) if (made := super().prepared(text)) != text else text


def _rejoined(cells: list[str], separator: str) -> list[str]:
    """People seldom put quotation marks around (0,1), which the separator then splits."""
    joined, depth = list[str](), 0
    for cell in cells:
        if depth:
            joined[-1] += separator + cell
        else:
            joined.append(cell)
        if depth or cell.startswith(("(", "[", "{")):
            depth = max(0, depth + sum(map(cell.count, "([{")) - sum(map(cell.count, ")]}")))
    return cells if depth else joined
