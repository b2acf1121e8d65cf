"""Profiles in which an agent has several fields, one in each column: numbers, or labels."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import compress

from misreport.errors import BadInput
from misreport.io.columns import (
    choose_column,
    described,
    holds,
    is_index,
    label,
    name_of,
    width_of,
)
from misreport.io.field_headers import Labels, Numbers
from misreport.io.locations import complete_rows, doubted_total, read_counts, read_numbers
from misreport.io.sources import Source, opened
from misreport.io.table import SAMPLE, Layout, Table, check_count, is_gap, is_numeric
from misreport.io.text import listed

Value = Fraction | str | None
_MOST_CELLS = 5_000_000
_MOST_GUESSED = 1000
"""Among more columns than this, none is chosen unless it is named."""


@dataclass(frozen=True)
class Field:
    """What one column holds."""

    headings: str
    """A regular expression for the names that its column usually has, in any letter case."""
    is_label: Callable[[str], bool] | None = None
    """Whether a cell is one of its labels or choices. None for a field of numbers."""
    optional: bool = False
    """Whether a row may leave it empty, together with the other optional fields."""

    def heads(self, name: str) -> bool:
        return bool(re.fullmatch(self.headings, name, re.I))


Form = Sequence[Field]


@dataclass(frozen=True)
class Columns:
    """A row for each agent, or for each crowd. Those that were left out are not here."""

    values: tuple[Sequence[Value], ...]
    """For each field its column: numbers, or cells as written, known or not. None is a gap."""
    names: tuple[str, ...]
    """The columns' headings, or "" without a header."""
    counts: tuple[int, ...]
    table: Table
    """Its `place` says where a row is written."""
    notes: tuple[str, ...]


def read_columns(
    source: Source,
    forms: Sequence[Form],
    needs: str,
    columns: Sequence[object] = (),
    counts: object = None,
    skip_missing: bool = False,
) -> Columns:
    """The values of the agents' fields, from a file or a pandas frame.

    Args:
        forms: The fields that an agent has, or several such lists of different lengths.
        needs: For errors, such as "A point of the plane has 2 coordinates".
        columns: A name, or a number from 1, for each field. Without them, columns are taken by
            their headings, or else if just the right ones hold numbers and labels.
    """
    counts = None if counts is None else str(counts)
    fields = [field for form in forms for field in form]
    tests = list(dict.fromkeys(field.is_label for field in fields if field.is_label))

    def is_label(cell: str) -> bool:
        return any(test(cell) for test in tests)

    layout: Layout = Numbers(min(map(len, forms)))
    if tests:
        widths = tuple(map(len, forms))
        layout = Labels(is_label, lambda name: any(f.heads(name) for f in fields), widths)
    with opened(source, "profile", [*map(str, columns)], counts, layout) as (table, names):
        if not any(any(row.cells) for row in table.rows):
            raise BadInput(f"There are no locations. {needs}: write one on each line.")
        check_count(len(table.rows))
        if not (tests or names or table.header or counts):
            _check_widths(table, len(forms[0]), needs, skip_missing)
        counted = None if counts is None else choose_column(table, counts, "--counts")
        chosen = (
            _named(table, forms, needs, names) if names else _found(table, forms, needs, counted)
        )
        if len(chosen) * len(table.rows) > _MOST_CELLS:
            raise BadInput(f"There are more than {_MOST_CELLS:,} values. Use a sample of the rows.")
        return read_chosen(table, chosen, counted, skip_missing, is_label)


def _check_widths(table: Table, width: int, needs: str, skip_missing: bool) -> None:
    """Among plain rows of the right width, another is a point of the wrong dimension."""
    if not any(len(row.cells) == width for row in table.rows[:SAMPLE]):
        return
    for row in table.rows:
        is_odd = len(row.cells) > width or (len(row.cells) < width and not skip_missing)
        if is_odd and all(map(is_numeric, row.cells)):
            raise table.error(row, f"this point has dimension {len(row.cells)}. {needs}.")


def _named(
    table: Table, forms: Sequence[Form], needs: str, names: Sequence[str]
) -> dict[int, Field]:
    if len(names) == 1 and names[0] not in table.header and any(len(form) > 1 for form in forms):
        names = [name.strip() for name in names[0].split(",")]
    indices = [choose_column(table, name, "--column") for name in names]
    form = next((form for form in forms if len(form) == len(indices)), None)
    if form is None:
        raise BadInput(f"{needs}, but --column names {len(indices)}. Give one column for each.")
    if twice := [i for i in indices if indices.count(i) > 1]:
        raise BadInput(f"--column names {label(table, twice[0])} twice.")
    return dict(zip(indices, form))


def _found(table: Table, forms: Sequence[Form], needs: str, taken: int | None) -> dict[int, Field]:
    """The only columns that can be meant: by their headings, or else by what they hold."""
    if (width := width_of(table)) > _MOST_GUESSED:
        raise BadInput(f"There are {width:,} columns. Put one agent on each line.")
    free = [i for i in range(width) if i != taken]
    forms = sorted(forms, key=len, reverse=True)
    for form in forms:
        headed = [i for i in free if any(field.heads(name_of(table, i)) for field in {*form})]
        if len(headed) == len(form) and len(chosen := _by_heading(table, form, headed)) == len(
            form
        ):
            return chosen
        if len(headed) > 1 and len({*form}) == 1 and not form[0].is_label:
            raise _mismatch(table, needs, headed, "coordinates")
    free = [i for i in free if not is_index(table, i)] or free
    fitting: list[int] = []
    for form in forms:
        tests = [field.is_label or is_numeric for field in form]
        fitting = [i for i in free if any(holds(table, i, test) for test in {*tests})]
        if len(fitting) == len(form) and all(map(holds, [table] * len(form), fitting, tests)):
            return dict(zip(fitting, form))
        if len(free) == len(form) == 1:
            return {free[0]: form[0]}
    raise _mismatch(table, needs, fitting, "labels" if forms[-1][0].is_label else "numbers")


def _by_heading(table: Table, form: Form, indices: list[int]) -> dict[int, Field]:
    """Fields that are alike take their columns in file order, except that x comes before y."""
    if all(len(name_of(table, i)) == 1 for i in indices):
        indices = sorted(indices, key=lambda i: name_of(table, i).lower())
    chosen: dict[int, Field] = {}
    for field in form:
        found = [i for i in indices if i not in chosen and field.heads(name_of(table, i))]
        chosen |= dict.fromkeys(found[:1], field)
    return chosen


def _mismatch(table: Table, needs: str, found: list[int], kind: str) -> BadInput:
    has = f"{len(found) or 'no'} column{'s' * (len(found) != 1)} of {'such ' * (kind == 'labels')}"
    return BadInput(
        f"{needs}, and from {table.place(table.rows[0]).lower()} on there "
        f"{'is' if len(found) == 1 else 'are'} {has}{kind}{'' if found else ' among'}: "
        f"{described(table, found or [*range(width_of(table))])}. Choose with --column, by name or "
        "number, or change --space."
    )


def read_chosen(
    table: Table,
    chosen: dict[int, Field],
    counted: int | None,
    skip_missing: bool,
    is_label: Callable[[str], bool],
    taken: str = "",
) -> Columns:
    """The cells of these columns. `taken` says in words what is taken from which."""
    needed = [*chosen] if counted is None else [*chosen, counted]
    optional = [i for i, field in chosen.items() if field.optional]
    # Without a header, a first row that leaves fields out would make the others too wide.
    is_short = not table.header and len(table.rows[0].cells) <= max(chosen)
    checked = replace(table, header=[""] * (max(needed) + 1)) if is_short else table
    kept, skipped = complete_rows(checked, needed, skip_missing, is_label, optional)

    numeric = [i for i, field in chosen.items() if not (field.is_label or field.optional)]
    numbers, mark, notes = read_numbers(kept, numeric)
    values: dict[int, Sequence[Value]] = dict(zip(numeric, numbers))
    for i, field in chosen.items():
        if field.is_label:
            cells = (row.cell(i) for row in kept.rows)
            values[i] = [c if field.is_label(c) or not is_gap(c) else None for c in cells]
        elif field.optional:
            filled = replace(kept, rows=[row for row in kept.rows if not is_gap(row.cell(i))])
            [column], mark, remarks = read_numbers(filled, [i])
            rest, notes = iter(column), notes + remarks
            values[i] = [None if is_gap(row.cell(i)) else next(rest) for row in kept.rows]
    notes += doubted_total(kept, numbers)
    sizes, notes = read_counts(kept, counted, mark, [*notes, *skipped])
    if taken or table.header or width_of(table) > len(chosen):
        taken = taken or f"the locations from {listed(label(table, i) for i in chosen)}"
        notes.insert(0, f"Took {taken}.")
    return Columns(
        tuple(list(compress(values[i], sizes)) for i in chosen),
        tuple(name_of(table, i) for i in chosen),
        tuple(filter(None, sizes)),
        replace(table, rows=list(compress(kept.rows, sizes))),
        (*table.notes, *notes),
    )
