"""Campaign files: tables of options, in which a list makes a grid."""

import math
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

from misreport.errors import BadInput, unknown
from misreport.experiments.jobs import Inputs, Job
from misreport.experiments.options import SETTING, Options
from misreport.model.files import read_text
from misreport.results.findings import FORMAT
from misreport.results.folder import digest

MOST_BYTES = 10 * 2**20
MOST_CELLS = 200_000
_KINDS = {
    "audit": "auditing:Audit",
    "prove": "proving:Proof",
    "ratio": "ratios:RatioSearch",
    "check": "checking:ClaimCheck",
}
_ROW_KEYS = ("expect", "name")
_RUN_KEYS = ("format", "jobs", "out")


def job_type(kind: str) -> type[Job]:
    module, name = _KINDS[kind].split(":")
    return getattr(import_module(f"misreport.experiments.{module}"), name)


def _keys(kind: str) -> tuple[str, ...]:
    return (*job_type(kind).keys, *job_type(kind).campaign_keys, *_ROW_KEYS)


@dataclass(frozen=True)
class _Table:
    title: str
    kind: str
    axes: dict[str, list[Any]]

    def cells(self) -> Iterator[dict[str, Any]]:
        """In the order written, with the last key varying fastest."""
        return (dict(zip(self.axes, values)) for values in product(*self.axes.values()))


class Campaign:
    """`overrides`, from the command line, replace the file's values in every table."""

    def __init__(self, path: Path, overrides: Mapping[str, Any] | None = None):
        self.path, self.text = path, read_text(path, limit=MOST_BYTES)
        self.overrides = {key: x for key, x in (overrides or {}).items() if x is not None}
        self._inputs: dict[str, Inputs] = {}
        try:
            self._read(_normalised(tomllib.loads(self.text)))
        except tomllib.TOMLDecodeError as error:
            hint = " Write a Windows path with / or in 'single quotes'." * ("\\" in self.text)
            raise self.error(f"It is not valid TOML: {error}.{hint}") from None
        except RecursionError:
            raise self.error("It is nested too deeply.") from None
        except BadInput as error:
            raise self.error(str(error)) from None

    def error(self, message: str) -> BadInput:
        return BadInput(f"Cannot use the campaign {str(self.path)!r}. {message}")

    def _read(self, document: dict[str, Any]) -> None:
        kinds = [key for key in document if key in _KINDS]
        defaults = {key: x for key, x in document.items() if key not in (*_KINDS, *_RUN_KEYS)}
        known = {key for kind in kinds or ["audit"] for key in _keys(kind)}
        for key in defaults.keys() - known:
            raise _unknown_key(key, {*known, *_KINDS, *_RUN_KEYS})
        if document.get("format", FORMAT) not in range(1, FORMAT + 1):
            raise BadInput(f"It has format {document['format']!r}; this misreport reads {FORMAT}.")
        self.jobs, self.out = document.get("jobs"), document.get("out")
        self.tables: list[_Table] = []
        for kind in kinds:
            tables = document[kind] if isinstance(document[kind], list) else [document[kind]]
            for number, table in enumerate(tables, 1):
                title = f"[[{kind}]] number {number}"
                try:
                    self.tables.append(self._table(title, kind, defaults, table))
                except BadInput as error:
                    raise BadInput(f"In {title}: {error}") from None
        self.size = sum(math.prod(map(len, table.axes.values())) for table in self.tables)
        if not self.size:
            raise BadInput('It has nothing to run. Add an [[audit]] table with a mechanism = "…".')
        if self.size > MOST_CELLS:
            raise BadInput(f"Its grids have {self.size:,} cells, and the limit is {MOST_CELLS:,}.")

    def _table(self, title: str, kind: str, defaults: dict[str, Any], table: Any) -> _Table:
        if not isinstance(table, dict):
            raise BadInput(f"Expected a table of options, but got {table!r}.")
        own, keys = _normalised(table), _keys(kind)
        for key in own.keys() - set(keys):
            raise _unknown_key(key, set(keys))
        inherited = {key: x for key, x in defaults.items() if key in keys and key not in own}
        options = inherited | own | {k: x for k, x in self.overrides.items() if k in keys}
        return _Table(title, kind, {key: _axis(key, value) for key, value in options.items()})

    def each_job(self) -> Iterator[tuple[str, Job]]:
        """Every cell as a job, with the title of its table. Jobs are made as they are needed."""
        for table in self.tables:
            for cell in table.cells():
                try:
                    yield table.title, self._job(table.kind, cell)
                except BadInput as error:
                    raise self.error(f"In {table.title}: {error}") from None

    def _job(self, kind: str, cell: dict[str, Any]) -> Job:
        # No search can meet that expectation.
        proves = kind == "audit" and cell.get("expect") == "proved"
        maker, base = job_type("prove" if proves else kind), self.path.parent
        options = Options.check(cell, _keys(kind))
        if options.expect not in (None, *maker.verdicts):
            raise unknown("expectation", str(options.expect), maker.verdicts)
        # Each file is read once, so an edit in mid-run cannot mix two versions of it.
        key = repr([cell.get(key) for key in (*SETTING, "at", "profile", "column") if key != "k"])
        if key not in self._inputs:
            self._inputs[key] = (options.subject(base), *options.locations(base))
        subject, truth, notes = self._inputs[key]
        return maker(options, base, (replace(subject, k=options.k), truth, notes))

    @property
    def fingerprints(self) -> dict[str, str]:
        """Of the files met so far: all of them, once every job has been made."""
        codes = (code for subject, _, _ in self._inputs.values() for _, code in subject.codes)
        return {code.name: code.fingerprint for code in codes}

    @property
    def plan(self) -> str:
        profiles = [truth for _, truth, _ in self._inputs.values()]
        return digest(
            [(t.kind, list(t.axes.items())) for t in self.tables], self.fingerprints, profiles
        )


def _normalised(table: dict[str, Any]) -> dict[str, Any]:
    """Keys are the options' names, with a dash or an underscore."""
    keys = [key.replace("-", "_") for key in table]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise BadInput(f"The key {twice[0]!r} is given twice.")
    return dict(zip(keys, table.values()))


def _unknown_key(key: str, known: set[str]) -> BadInput:
    return unknown("key", key.replace("_", "-"), {name.replace("_", "-") for name in known})


def _axis(key: str, value: Any) -> list[Any]:
    """The values that a key takes across the grid."""
    if key == "param" and isinstance(value, dict):
        axes = [_axis(name, each) for name, each in value.items()]
        if math.prod(map(len, axes)) > MOST_CELLS:
            raise BadInput(f"The parameters make more than {MOST_CELLS:,} cells.")
        return [dict(zip(value, values)) for values in product(*axes)]
    if not isinstance(value, list):
        return [value]
    if not value:
        raise BadInput(f"{key} is an empty list, which would leave nothing to run.")
    texts = [item for item in value if isinstance(item, str)]
    if key == "param" and len({text.partition("=")[0] for text in texts}) == len(value):
        return [value]  # Different names are one set of parameters.
    is_profile = not any(isinstance(x, list) or "," in str(x) for x in value)
    return [value] if key == "at" and is_profile else value
