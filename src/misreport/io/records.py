"""JSON: lists, records, objects of columns, and the layouts that pandas writes."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from misreport.errors import BadInput
from misreport.io.headers import YEAR, numeric_header
from misreport.io.table import Layout, Row, Table, Typed, check_count, is_numeric, same_name
from misreport.io.text import listed, shown


def read_json(
    text: str, columns: Sequence[str], counts: str | None, layout: Layout | None = None
) -> Table:
    """The table in a JSON document, or in one document a line."""
    names = [*filter(None, (*columns, counts))]
    # Refuse a long list before parsing it. Each quoted value may hold a comma of its own.
    for members in re.findall(r"[\[{][^\[\]{}]{1000000,}", text):
        check_count(members.count(",") - members.count('"') // 2)
    decoder = json.JSONDecoder(
        parse_float=Typed, parse_int=Typed, parse_constant=Typed, object_pairs_hook=_object
    )
    try:
        try:
            document = decoder.decode(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            try:
                document = [decoder.decode(line) for line in text.split("\n") if line.strip()]
            except json.JSONDecodeError:
                raise error from None
        keys = document if layout and isinstance(document, dict) else {}
        if key := next((k for k in keys if layout and k.lower() in layout.keys), None):
            table = _passing_over(_table(keys[key], None, None), [k for k in keys if k != key])
        else:
            first = next(iter(columns), None)
            table = _table(document, first, counts or next(iter(columns[1:]), None))
    except json.JSONDecodeError as error:
        raise BadInput(
            f"Line {error.lineno} is not valid JSON at {shown(text[error.pos : error.pos + 50])}: "
            f"{error.msg}. Correct it, or save the locations one to a line."
        ) from None
    except RecursionError:
        raise BadInput("The JSON is nested too deeply. Save a plain list of numbers.") from None
    if layout and table.rows and not table.header:
        laid_out = layout.lay_out(table.rows, names, "item", "")
        return replace(laid_out, notes=(*table.notes, *laid_out.notes))
    top = table.rows[0].cells if table.rows and not table.header else []
    if len(top) < 2:
        return table
    is_header, notes = any(cell in names for cell in top), list[str]()
    if any(map(is_numeric, top)):
        is_header, notes = numeric_header([], table.rows, names, "item")
    table = replace(table, notes=(*table.notes, *notes))
    return replace(table, header=top, rows=table.rows[1:]) if is_header else table


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise BadInput(f"The key {shown(key)} appears twice in one object. Rename one of them.")
    return members


def _table(document: Any, column: str | None, beside: str | None) -> Table:
    """`beside` is another column that is needed, if there is one."""
    if not isinstance(document, dict):
        return _from_items(document if isinstance(document, list) else [document])
    if isinstance(data := document.get("data"), list):
        if isinstance(names := document.get("columns"), list):  # pandas: split, tight
            return replace(_from_items(data), header=[_cell(name) for name in names])
        if "schema" in document:  # pandas: table
            return _from_items(data)

    parts: dict[str, Any] = {
        key: part for key, part in document.items() if isinstance(part, list | dict)
    }
    if not parts:
        return _from_items(list(document.values()))
    lists: dict[str, Any] = {key: part for key, part in parts.items() if isinstance(part, list)}
    parts = lists or parts
    if column and not beside:
        parts = {k: part for k, part in parts.items() if same_name(k, column)} or parts
    key, first = next(iter(parts.items()))
    members = first.values() if isinstance(first, dict) else first
    if len(parts) == 1 and any(isinstance(member, list | dict) for member in members):
        table = _table(first, None if column and same_name(key, column) else column, beside)
        if column and same_name(key, column) and not table.header:
            table = replace(table, header=[key])
    elif lists:
        columns = zip_longest(*parts.values())
        table = replace(_from_items([list(row) for row in columns]), header=list(parts))
    elif _keyed_by_row(parts, beside or column):
        return _from_items(list(document.values()))
    else:
        labels = dict.fromkeys(label for part in parts.values() for label in part)
        check_count(len(labels))
        rows = [[part.get(label) for part in parts.values()] for label in labels]
        table = replace(_from_items(rows), header=list(parts))
    return _passing_over(table, [key for key in document if key not in parts])


def _passing_over(table: Table, keys: list[str]) -> Table:
    note = f"Passed over the keys {listed(map(shown, keys))}."
    return replace(table, notes=(note,)) if keys else table


def _keyed_by_row(parts: dict[str, Any], column: str | None) -> bool:
    """Whether an object of objects is {row: {column: value}}, rather than the transpose."""
    inner = next(iter(parts.values()))
    if len(parts) == 1 or all(map(_is_row_number, inner)):
        return False
    named = column is not None and any(same_name(key, column) for key in inner)
    mixed = len({type(value) for value in inner.values() if value is not None}) > 1
    return named or mixed or len(inner) == 1 or all(map(_is_row_number, parts))


def _is_row_number(key: str) -> bool:
    return key.isdigit() and not YEAR.fullmatch(key)


def _from_items(items: list[Any]) -> Table:
    check_count(len(items))
    names = list(dict.fromkeys(key for item in items if isinstance(item, dict) for key in item))
    if len(names) > 1000:
        raise BadInput("The records have over 1,000 different keys. Save a plain list of numbers.")

    def cells(item: Any) -> list[str]:
        if names:
            return [_cell(item.get(name)) for name in names] if isinstance(item, dict) else []
        return [_cell(value) for value in item] if isinstance(item, list) else [_cell(item)]

    return Table([Row(i, cells(item)) for i, item in enumerate(items, 1)], names, "item")


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value if isinstance(value, Typed) else value.strip()
    return "" if value is None else json.dumps(value)
