"""Settling which function a name stands for, so that every worker runs that one.

A file may define another function on each load, and the caller may have changed a module that it
has imported. In both cases one instance is kept as a snapshot, and stands in for the file.
"""

import base64
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

from misreport.errors import BadInput
from misreport.execution.data_files import with_data
from misreport.execution.tasks import Result, TaskContext
from misreport.usercode.code import Code, code_of
from misreport.usercode.heartbeat import Heartbeat
from misreport.usercode.loading import load, unloaded
from misreport.usercode.snapshots import patches
from misreport.usercode.snapshots.patches import Binding
from misreport.usercode.snapshots.taking import Snapshot, take
from misreport.usercode.snapshots.varying import Signs

_MOST_LOADS = 24
"""A file that tosses one coin gives the same function this often once in eight million times."""
_LOADING_SECONDS = 0.25
"""After the second load, no other starts later than this."""

_NOTES = {
    "varies": "{} differs from one load to the next, as with unseeded randomness or the time at "
    "import. This is about one instance of it, which every worker ran and a witness stores.",
    "changed": "{} was taken as this program has it, with its present values and settings, and "
    "not as its file alone defines it. A witness stores that function.",
}


@dataclass(frozen=True)
class Choice:
    code: Code
    note: str = ""


_Joint = dict[tuple[Code, ...], dict[Code, Code]]
_choices: ContextVar[tuple[dict[Code, Choice], _Joint]] = ContextVar("choices")


@contextmanager
def shared_choices() -> Iterator[None]:
    """All the jobs of one launch, such as the cells of a campaign, judge the same instance."""
    token = _choices.set(({}, {}))
    try:
        yield
    finally:
        _choices.reset(token)


def choices() -> dict[Code, Choice]:
    return _choices.get(({}, {}))[0]


def joint_choices() -> _Joint:
    """The instance of each model that varies, with the code that uses it."""
    return _choices.get(({}, {}))[1]


def note_on(code: Code) -> str:
    if code.live is not None:
        return (
            f"{code.name} cannot be sent to a worker: {code.obstacle}. It ran in this process, "
            "where a hang cannot be cut off, and a witness cannot store it."
        )
    return _NOTES.get(code.kept, "").format(code.name)


class Question:
    """What has to be found out about a function before it is judged."""

    def __init__(self, code: Code, *, is_stored: bool, is_replayed: bool):
        self.code, self.is_replayed = code, is_replayed
        self.is_named = code.is_named
        self.callers: tuple[Any, Snapshot] | None = None
        self.arguments: dict[str, Any] = {}
        """For `examine`. Empty if there is nothing to ask a worker."""
        if self.is_named:
            if not is_replayed and (function := _imported(code)) is not None:
                self.callers = function, (snapshot := take(function))
                self.arguments |= {"digest": snapshot.digest, "bindings": snapshot.bindings}
            if Signs(code.sources).may_vary():
                self.arguments["may_vary"] = True
        elif is_stored and code.pickled and code.sources and Heartbeat.current is None:
            # Loading the file costs time, and matters only to a witness. A worker never does so,
            # since a file that audits itself on import would start workers without end.
            self.arguments = {"digest": code.digest, "bindings": code.bindings, "quietly": True}

    def choice(self, answer: Result) -> Choice:
        code, differs = self.code, answer.get("differs")
        if not self.is_named:
            alone = replace(code, root="", sources=(), module="", kept="changed")
            return Choice(alone if differs else code)
        is_file = code.name.rpartition(":")[0].endswith(".py")
        if differs and self.callers and not is_file:
            return Choice(code_of(*self.callers, code.name, "changed"))
        if "obstacle" in answer:
            raise BadInput(
                f"{code.name!r} differs from one load to the next, and one instance cannot be "
                f"sent to every worker: {answer['obstacle']}. Seed what it draws at import."
            )
        if "pickle" in answer:
            payload, mark = base64.b64decode(answer["pickle"]), answer["mark"]
            return Choice(
                Code(code.name, code.attribute, pickled=payload, mark=mark, kept="varies")
            )
        if self.is_replayed or not (differs or (not self.callers and _modules_of(code))):
            return Choice(code)
        return Choice(
            code,
            f"{code.name} was loaded afresh from its file, so changes that this program made to "
            "its modules play no part. Pass the function itself to include them.",
        )


def _modules_of(code: Code) -> dict[str, Any]:
    """Those of its files that this process has imported."""
    paths = {Path(code.root, path): path for path, _ in code.sources} if code.root else {}
    names = {path.name for path in paths}
    found: dict[str, Any] = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        # A script is still running, and loading a file may have left a module under another name.
        if isinstance(file, str) and file.endswith(tuple(names)) and name != "__main__":
            path = paths.get(Path(file).resolve())
            found |= {path: module} if path and vars(module).get("__spec__") else {}
    return found


def _imported(code: Code) -> Any:
    module: Any = sys.modules.get(code.module) if code.module else None
    module = module or (code.sources and _modules_of(code).get(code.sources[0][0]))
    try:
        function = reduce(getattr, code.attribute.split("."), module) if module else None
    except AttributeError:
        return None
    return function if callable(function) else None


def examine(context: TaskContext, questions: list[tuple[Code, dict[str, Any]]]) -> Result:
    return {"answers": [_answer(code, **arguments) for code, arguments in questions]}


def _answer(
    code: Code,
    digest: str = "",
    bindings: tuple[Binding, ...] = (),
    may_vary: bool = False,
    quietly: bool = False,
) -> Result:
    code = replace(code, pickled=b"")
    try:
        first = _loaded_afresh(code)
    except BadInput:
        if quietly:  # The caller has the function, whatever has become of its file.
            return {"differs": True}
        raise
    with patches.lifted():
        is_patched = bool(patches.differing(bindings))
    answer: Result = {"differs": bool(digest) and (first.digest != digest or is_patched)}
    if not may_vary or not _varies(code, first):
        return answer
    if first.obstacle:
        return answer | {"obstacle": first.obstacle}
    return answer | {"pickle": base64.b64encode(first.payload).decode(), "mark": first.mark}


def _varies(code: Code, first: Snapshot) -> bool:
    if Signs(code.sources).from_clocks() & {*first.data, *code.attribute.split(".")}:
        return True
    deadline = time.monotonic() + _LOADING_SECONDS
    for _ in range(_MOST_LOADS - 1):
        if _loaded_afresh(code).digest != first.digest:
            return True
        if time.monotonic() > deadline:
            break
    return False


def _loaded_afresh(code: Code) -> Snapshot:
    with patches.lifted(), unloaded(code):
        return take(load(with_data(code)))
