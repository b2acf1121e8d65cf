"""Writing files so that a crash or a full disk never leaves half of one, and reading them back."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from misreport.errors import BadInput
from misreport.model.files import read_text
from misreport.results.findings import FORMAT

MOST_BYTES = 512 * 2**20


@contextmanager
def saving(path: Path) -> Iterator[None]:
    """Turn a failure to write into a message that says what is safe."""
    try:
        yield
    except OSError as error:
        raise BadInput(
            f"Cannot write {str(path)!r}: {error.strerror or error}. What was finished is saved; "
            "put that right and run the same command again to continue."
        ) from None


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[TextIO]:
    """The old file stays whole until the new one is."""
    partial = path.with_name(f".{path.name}.partial")
    with saving(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def write_json(path: Path, record: dict[str, Any]) -> None:
    """One key a line."""
    entries = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    with replacing(path) as file:
        file.write("{\n" + ",\n".join(entries) + "\n}\n")


def read_json(path: Path) -> dict[str, Any]:
    """A document of this or an earlier format."""
    try:
        record = json.loads(read_text(path, limit=MOST_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise BadInput(f"{str(path)!r} is not valid JSON: {error}.") from None
    version = record.get("format") if isinstance(record, dict) else None
    if not isinstance(version, int):
        raise BadInput(f'{str(path)!r} was not written by misreport: it has no "format" key.')
    if version > FORMAT:
        raise BadInput(
            f"{str(path)!r} has format {version}, and this misreport reads up to {FORMAT}. "
            "Upgrade misreport."
        )
    return record


def read_lines(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """The offset and record of each line of a JSON Lines file. A torn line is passed over."""
    if not path.is_file():
        return
    with path.open("rb") as file:
        offset = 0
        for line in file:
            try:
                record = json.loads(line)
            except ValueError:
                record = None
            if isinstance(record, dict):
                yield offset, record
            offset += len(line)
