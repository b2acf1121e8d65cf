"""The append-only record of finished tasks, from which a run resumes."""

import json
import os
import time
from array import array
from pathlib import Path
from typing import Any

from misreport.results.files import read_lines, saving

_SYNC_SECONDS = 5.0


class Journal:
    """Only the offsets of earlier runs' lines are kept in memory."""

    def __init__(self, path: Path):
        self.path = path
        self._offsets: dict[str, array[int]] = {}
        for offset, record in read_lines(path):
            if {"job", "task", "seconds", "result"} <= record.keys():
                self._offsets.setdefault(record["job"], array("q")).append(offset)
        with saving(path):
            self._file = path.open("a+b", buffering=0)
            if self._file.seek(0, os.SEEK_END):
                self._file.seek(-1, os.SEEK_END)
                # A torn last line is closed, so that it spoils nothing that follows.
                if self._file.read(1) != b"\n":
                    self._file.write(b"\n")
        self._synced = time.monotonic()

    def entries(self, job: str) -> dict[str, dict[str, Any]]:
        """What earlier runs finished of a job, by the name of the task."""
        if job not in self._offsets:
            return {}
        with self.path.open("rb") as file:
            records = []
            for offset in self._offsets[job]:
                file.seek(offset)
                records.append(json.loads(file.readline()))
        return {record["task"]: record for record in records}

    def append(self, job: str, task: str, seconds: float, result: dict[str, Any]) -> None:
        record = {"job": job, "task": task, "seconds": seconds, "result": result}
        line = json.dumps(record, separators=(",", ":")).encode() + b"\n"
        with saving(self.path):
            while line:  # A filling disk takes part of a line before it refuses.
                line = line[self._file.write(line) :]
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()
