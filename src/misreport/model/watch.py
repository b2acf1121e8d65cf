"""Watching a user's code run: whether it rounds, and which input it is working on."""

import mmap
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from misreport.model.compiled import Floats
from misreport.model.reals import Real

_Item = TypeVar("_Item")


class FloatWatch:
    """Notices an exact number being turned into a float.

    A function can round on the inside and still return fractions, as `reports[np.argmin(…)]` does.
    Every such conversion passes through `__float__`, which is replaced while the block runs.
    """

    def __enter__(self) -> Self:
        self.rounded = False
        self._originals: dict[Any, Any] = {kind: kind.__float__ for kind in (Fraction, Real)}
        for kind, original in self._originals.items():
            kind.__float__ = self._noting(original)
        return self

    def _noting(self, original: Any) -> Any:
        def convert(number: Any) -> float:
            self.rounded = True
            return original(number)

        return convert

    def __exit__(self, *error: object) -> None:
        for kind, original in self._originals.items():
            kind.__float__ = original


class Trail:
    """Shared memory in which a worker shows its supervisor the call that it is in."""

    _BATCHES, _ROW, _WIDTH, _HEADER = 0, 1, 2, 4
    CELLS = 2**18
    current: "Trail | None" = None

    def __init__(self, path: Path):
        if not path.exists():
            path.write_bytes(bytes(8 * (self._HEADER + self.CELLS)))
        with path.open("r+b") as file:
            memory = mmap.mmap(file.fileno(), 0)
        self._header = memoryview(memory)[: 8 * self._HEADER].cast("q")
        self._cells = np.frombuffer(memory, np.float64, offset=8 * self._HEADER)

    def follow(self, rows: Floats, items: Iterable[_Item]) -> Iterator[_Item]:
        header, width, remaining = self._header, rows.shape[1], iter(items)
        step = max(1, self.CELLS // max(1, width))
        header[self._WIDTH] = min(width, self.CELLS)
        try:
            for start in range(0, len(rows), step):
                block = rows[start : start + step].ravel()[: self.CELLS]
                self._cells[: len(block)] = block
                header[self._BATCHES] += 1
                for header[self._ROW], item in enumerate(islice(remaining, step), 1):
                    yield item
        finally:
            header[self._ROW] = 0

    def beat(self) -> None:
        """Start the present call's time afresh."""
        self._header[self._BATCHES] += 1

    def call(self) -> tuple[int, int] | None:
        """A value that changes with every call; None between calls."""
        row = self._header[self._ROW]
        return (self._header[self._BATCHES], row) if row else None

    def input(self) -> list[float]:
        """The reports of the call. There are none while a file is being loaded."""
        row, width = self._header[self._ROW], self._header[self._WIDTH]
        return self._cells[(row - 1) * width : row * width].tolist() if row else []


def guarded(rows: Floats, items: Iterable[_Item]) -> Iterable[_Item]:
    """Iterate over `items`, one for each row, so that a hang or a crash is traced to its row."""
    trail = Trail.current
    # A cost called from inside a mechanism is part of the mechanism's call.
    return trail.follow(rows, items) if trail and not trail.call() else items
