"""What a result depends on besides its options. Work is reused only while all of it is the same."""

import hashlib
import os
import re
import sys
import uuid
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import FrameType
from typing import Any

from misreport import faults
from misreport.usercode.code import Code, is_library
from misreport.usercode.heartbeat import Heartbeat

_MOST_FILES = 1000
_MOST_HASHED_BYTES = 64 * 2**20
_read: dict[str, str] = {}
"""The files that a user's code has opened in this worker, with a mark of those that it read."""


@cache
def engine() -> dict[str, str]:
    """With any of these changed, the same seed may give other results."""
    content = hashlib.sha256()
    # Every folder counts, so that none can be forgotten. Even drawings are made in tasks.
    for file in sorted(faults.PACKAGE.rglob("*.py"), key=Path.as_posix):
        content.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return {
        "misreport": f"{faults.version()}+{content.hexdigest()[:12]}",
        "python": "{}.{}".format(*sys.version_info),
    } | {name: version(name) for name in ("numpy", "scipy", "optuna")}


def code_mark(code: Code) -> str:
    """A fingerprint covers the source. A function passed as an object also carries values."""
    if code.live is not None:  # Nothing tells whether it is the same as last time.
        return uuid.uuid4().hex
    if code.pickled:  # It may open a file by a relative path, on inputs that no trial call meets.
        return (
            code.fingerprint + (code.mark or hashlib.sha256(code.pickled).hexdigest()) + os.getcwd()
        )
    text = "".join(text for _, text in code.sources)
    words = set(re.findall(r"\w+", text)) if "environ" in text or "getenv" in text else set()
    named = sorted((name, os.environ[name]) for name in words - {"_"} if name in os.environ)
    return code.fingerprint + (repr(named) if named else "")


def watch_reads() -> None:
    """In a worker: note the data files, and the modules from elsewhere, that users' code loads."""
    sys.addaudithook(_notice)


def files_read(codes: Iterable[Code]) -> list[str]:
    """Marks of their contents, without the files that travel with the code anyway."""
    carried = tuple(os.sep + str(Path(path)) for code in codes for path, _ in code.sources)
    return sorted({mark for path, mark in _read.items() if mark and not path.endswith(carried)})


def forget_reads() -> None:
    _read.clear()


def _notice(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in ("open", "exec") or not (Heartbeat.current and Heartbeat.current.call()):
        return
    # An error in a hook would surface inside the user's own call.
    with suppress(OSError, TypeError, ValueError, AttributeError):
        opened = event == "open"
        path = os.path.abspath(os.fsdecode(arguments[0] if opened else arguments[0].co_filename))
        if path in _read or len(_read) >= _MOST_FILES or not _is_users(path, sys._getframe(1)):
            return
        _read[path] = ""
        if not (opened and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
            _read[path] = _content_mark(Path(path))


def _is_users(path: str, frame: FrameType | None) -> bool:
    if is_library(path) or "__pycache__" in path or path.startswith(("/proc/", "/sys/", "/dev/")):
        return False
    # A library reads its settings on import, which only some of a worker's tasks witness.
    while frame and (is_library(file := frame.f_code.co_filename) or file.startswith("<")):
        if frame.f_code.co_name == "<module>":
            return False
        if frame.f_globals.get("__name__", "").startswith("misreport."):
            break
        frame = frame.f_back
    return True


def _content_mark(path: Path) -> str:
    if not path.is_file():
        return ""
    status = path.stat()
    if status.st_size > _MOST_HASHED_BYTES:
        return f"{status.st_size}@{status.st_mtime_ns}"
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
