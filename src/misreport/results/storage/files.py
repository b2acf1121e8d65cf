"""Writing files so that a crash or a full disk never leaves half of one, and reading them back."""

import codecs
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from misreport.errors import BadInput
from misreport.io import read_text
from misreport.model.stored import NotUnderstood
from misreport.results.findings import NEWEST_FORMAT

MOST_BYTES = 512 * 2**20
DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)
"""What using a record can raise if someone has changed it. BadInput is among them."""
_SYNC_SECONDS = 5.0
"""Syncing each line would be slow. A power cut loses at most this much of a journal."""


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
            with suppress(OSError):
                partial.unlink()


def write_json(path: Path, record: dict[str, Any], *, durable: bool = True) -> None:
    """One key a line."""
    entries = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    with replacing(path, durable=durable) as file:
        file.write("{\n" + ",\n".join(entries) + "\n}\n")


class Appender:
    """A file of lines that only grows. A line is safe from `kill -9` once `append` returns."""

    def __init__(self, path: Path):
        self.path, self._synced = path, time.monotonic()
        with saving(path):
            self._file = path.open("a+b", buffering=0)
            self._file.seek(max(0, self._file.seek(0, os.SEEK_END) - 1))
            # A torn last line is closed before the next, so that it spoils nothing that follows.
            self._lead = b"\n" * (self._file.read(1) not in (b"", b"\n"))

    def append(self, line: bytes) -> None:
        data, self._lead = self._lead + line + b"\n", b"\n"
        with saving(self.path):
            while data:  # A filling disk takes part of a line before it refuses.
                data = data[self._file.write(data) :]
            self._lead = b""
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        with suppress(OSError, ValueError), self._file:
            os.fsync(self._file.fileno())


def read_json(path: Path) -> dict[str, Any]:
    """A document of this or an earlier format."""
    text = read_text(path, limit=MOST_BYTES)
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        reason = cause(error) if text.strip() else "it is empty"
        raise BadInput(f"{str(path)!r} is not valid JSON: {reason}.") from None
    version = record.get("format") if isinstance(record, dict) else None
    if type(version) not in (int, float) or not version >= 1:  # type: ignore[operator]
        raise BadInput(f'{str(path)!r} was not written by misreport: it has no "format" number.')
    if record["format"] > NEWEST_FORMAT:
        raise NotUnderstood(f"Cannot read {str(path)!r}: {NotUnderstood.of('the format', version)}")
    return record


@contextmanager
def unless_damaged() -> Iterator[None]:
    """Pass over a damaged document, but never over one that a newer release may have written."""
    try:
        yield
    except DAMAGE as error:
        if isinstance(error, NotUnderstood):
            raise


def cause(error: BaseException) -> str:
    """One of DAMAGE, as part of a sentence."""
    if isinstance(error, KeyError):
        return f"the key {error} is missing"
    if isinstance(error, RecursionError):
        return "it is nested too deeply"
    if isinstance(error, ValueError):
        return str(error)[:300].rstrip(".")
    return f"a value is of the wrong kind ({str(error)[:100]})"


def each_line(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """The offset and content of each line that is not blank, whatever an editor added around it."""
    file.seek(0)
    offset = file.seek(3 * (file.read(3) == codecs.BOM_UTF8))
    for line in file:
        if content := line.strip(b" \t\r\n\x1a"):
            yield offset, content
        offset += len(line)


def parse_line(line: bytes) -> dict[str, Any] | None:
    """None if it is torn or damaged."""
    try:
        record = json.loads(line.decode())
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def read_lines(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """The offset and record of each line of a JSON Lines file. A torn line is passed over."""
    if path.is_file():
        with path.open("rb") as file:
            for offset, line in each_line(file):
                if (record := parse_line(line)) is not None:
                    yield offset, record
