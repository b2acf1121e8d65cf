"""The append-only record of finished tasks, from which a run resumes."""

import json
import re
import zlib
from array import array
from pathlib import Path
from typing import Any

from misreport.results.storage.files import Appender, each_line, saving

FILE = "journal.jsonl"
_START = b'{"job":"'
_LINE = re.compile(rb'(\{"job":"(\w+)",.*),"crc":"([0-9a-f]{8})"\}')


class Journal:
    """Only the offsets of earlier runs' lines are kept in memory.

    A line counts only if its checksum holds, so damage costs work and never changes a result.
    """

    def __init__(self, path: Path):
        self.path = path
        self.damaged = 0
        """Lines that fail the check, apart from those that a crash cut short."""
        self._offsets: dict[bytes, array[int]] = {}
        with saving(path), path.open("a+b") as file:
            for offset, line in each_line(file):
                match = _LINE.fullmatch(line)
                if match and zlib.crc32(match[1]) == int(match[3], 16):
                    self._offsets.setdefault(match[2], array("q")).append(offset)
                elif match or not line.startswith(_START[: len(line)]):
                    self.damaged += 1
        self._lines = Appender(path)

    def entries(self, job: str) -> dict[str, dict[str, Any]]:
        """What earlier runs finished of a job, by the name of the task. The last line wins."""
        if (offsets := self._offsets.get(job.encode())) is None:
            return {}
        with self.path.open("rb") as file:
            records = []
            for offset in offsets:
                file.seek(offset)
                records.append(json.loads(file.readline()))
        return {record["task"]: record for record in records}

    def append(
        self, job: str, task: str, seconds: float, result: dict[str, Any], **limits: float
    ) -> None:
        record = {"job": job, "task": task, "seconds": seconds, **limits, "result": result}
        body = json.dumps(record, separators=(",", ":")).encode()[:-1]
        self._lines.append(b'%s,"crc":"%08x"}' % (body, zlib.crc32(body)))

    def close(self) -> None:
        self._lines.close()
