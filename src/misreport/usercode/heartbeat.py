"""Showing a worker's supervisor which input the user's code is working on."""

from __future__ import annotations

import json
import math
import mmap
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import intended

if TYPE_CHECKING:
    from misreport.model.locations import Location
    from misreport.model.space import Space

_Item = TypeVar("_Item")


class Heartbeat:
    """Shared memory in which a worker shows its supervisor the call that it is in.

    Reports in a built-in space are held as codes, a whole batch at a time. Others are held as JSON,
    call by call: the supervisor does not load a user's space, and so could not decode them.
    """

    _BATCHES, _ROW, _WIDTH, _TEXT, _LEEWAY, _HEADER = range(6)
    _CODED = -1
    """In place of a text's length: the floats are codes, and not plain numbers."""
    _MODEL = -2
    """In place of a text's length: the call is one of a model's, and has no reports."""
    CELLS = 2**18
    current: Heartbeat | None = None

    def __init__(self, path: Path):
        if not path.exists():
            path.write_bytes(bytes(8 * (self._HEADER + self.CELLS)))
        with path.open("r+b") as file:
            memory = mmap.mmap(file.fileno(), 0)
        self._header = memoryview(memory)[: 8 * self._HEADER].cast("q")
        self._cells = np.frombuffer(memory, np.float64, offset=8 * self._HEADER)

    def follow(self, rows: Floats, items: Iterable[_Item], coded: bool = False) -> Iterator[_Item]:
        rows = rows.reshape(len(rows), math.prod(rows.shape[1:]))
        header, width, remaining = self._header, rows.shape[1], iter(items)
        step = max(1, self.CELLS // max(1, width))
        header[self._WIDTH], header[self._TEXT] = min(width, self.CELLS), self._CODED * coded
        try:
            for start in range(0, len(rows), step):
                block = rows[start : start + step].ravel()[: self.CELLS]
                self._cells[: len(block)] = block
                header[self._BATCHES] += 1
                for header[self._ROW], item in enumerate(islice(remaining, step), 1):
                    yield item
        finally:
            header[self._ROW] = 0

    def follow_locations(self, rows: list[Any], items: Iterable[_Item]) -> Iterator[_Item]:
        header, memory = self._header, self._cells.data.cast("B")
        try:
            for row, item in zip(rows, items):
                while len(text := json.dumps(row, default=str).encode()) > len(memory):
                    row = row[: len(row) // 2]
                memory[: len(text)] = text
                header[self._BATCHES] += 1
                header[self._TEXT], header[self._ROW] = len(text), 1
                yield item
        finally:
            header[self._ROW] = 0

    def follow_model(self, items: Iterable[_Item]) -> Iterator[_Item]:
        header = self._header
        header[self._WIDTH], header[self._TEXT] = 0, self._MODEL
        header[self._BATCHES] += 1
        try:
            for header[self._ROW], item in enumerate(items, 1):
                yield item
        finally:
            header[self._ROW] = 0

    @property
    def is_in_model(self) -> bool:
        return self._header[self._TEXT] == self._MODEL and self.call() is not None

    def codes(self) -> tuple[float, ...]:
        """The call's reports if they are held as codes, for a worker to decode."""
        return tuple(self.input()) if self._header[self._TEXT] == self._CODED else ()

    @property
    def leeway(self) -> float:
        """The seconds that the size of the call's input adds to the limit for a hang."""
        return self._header[self._LEEWAY] / 1000

    @leeway.setter
    def leeway(self, seconds: float) -> None:
        self._header[self._LEEWAY] = int(1000 * seconds)

    def beat(self) -> None:
        """Start the present call's time afresh."""
        self._header[self._BATCHES] += 1

    def call(self) -> tuple[int, int] | None:
        """A value that changes with every call; None between calls."""
        row = self._header[self._ROW]
        return (self._header[self._BATCHES], row) if row else None

    def input(self) -> list[Any]:
        """The reports of the call as they are held. There are none while a file is being loaded."""
        row, width, text = (self._header[i] for i in (self._ROW, self._WIDTH, self._TEXT))
        if row and text > 0:
            try:
                return json.loads(self._cells.view(np.uint8)[:text].tobytes())
            except ValueError:  # The worker is just writing those of its next call.
                return []
        return self._cells[(row - 1) * width : row * width].tolist() if row else []

    def reports(self, space: Space | None = None) -> tuple[Location, ...]:
        """The locations that `input` stands for."""
        held = self.input()
        if space is None or self._header[self._TEXT] != self._CODED:
            return _meant(held)
        whole = len(held) - len(held) % math.prod(space.shape)
        return space.meant(space.project(np.reshape(held[:whole], (-1, *space.shape))))


def _meant(held: Any) -> Location:
    if isinstance(held, list):
        return tuple(_meant(x) for x in held if not isinstance(x, float) or math.isfinite(x))
    return intended(held) if isinstance(held, float) else held


def allow(seconds: float) -> None:
    """From now on, a call is no hang until it has lasted this much longer than the usual limit."""
    if Heartbeat.current:
        Heartbeat.current.leeway = seconds


def in_model(items: Iterable[_Item]) -> Iterable[_Item]:
    """Iterate over `items`, so that a hang or a crash meanwhile is put down to the model."""
    heart = Heartbeat.current
    return items if heart is None or heart.call() else heart.follow_model(items)


def guarded(
    rows: Floats | list[list[Location]], items: Iterable[_Item], *, coded: bool = False
) -> Iterable[_Item]:
    """Iterate over `items`, one for each row, so that a hang or a crash is traced to its row."""
    heart = Heartbeat.current
    # A cost called from inside a mechanism is part of the mechanism's call.
    if heart is None or heart.call():
        return items
    if isinstance(rows, list):
        return heart.follow_locations(rows, items)
    return heart.follow(rows, items, coded)
