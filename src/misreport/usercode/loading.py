"""Running a user's file to get at a function in it."""

import atexit
import importlib
import linecache
import os
import re
import shutil
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from misreport.errors import BadInput, unknown
from misreport.usercode.code import Code, is_library
from misreport.usercode.heartbeat import Heartbeat, guarded
from misreport.usercode.snapshots import patches
from misreport.usercode.snapshots.ownership import Ownership
from misreport.usercode.snapshots.restoring import restore

_LOADING = "MISREPORT_LOADING"
"""The variable in which a worker tells any workers of its own which files are being loaded."""
_GUARD = 'Loading a file runs it: put its script under `if __name__ == "__main__":`.'
_AGAIN = "it has misreport load it again"
_added_paths: list[str] = []
_modules: dict[tuple[str, str, str], ModuleType] = {}
"""The module that each of a user's files has become, by its root, its path and its text."""


def load(code: Code) -> Callable[..., Any]:
    if code.live is not None:
        return code.live
    try:
        with _once(code):
            for _ in guarded(np.empty((1, 0)), [None]):
                found: Any = _run(code)
        if code.pickled:
            return found
    except (Exception, SystemExit) as error:
        if isinstance(error, BadInput) and _AGAIN in str(error):
            raise BadInput(f"Cannot load {code.name!r}: {_AGAIN}. {_GUARD}") from None
        raise BadInput(
            f"Cannot load {code.name!r}: {located(error)}.{_script_hint(error)}"
        ) from None
    for part in code.attribute.split("."):
        if not hasattr(found, part):
            public = (name for name in dir(found) if not name.startswith("_"))
            functions = [name for name in public if callable(getattr(found, name, None))]
            raise unknown("function", part, functions[:40])
        found = getattr(found, part)
    if not callable(found):
        raise BadInput(f"{code.name!r} is a {type(found).__name__}, not a function.")
    return found


@contextmanager
def _once(code: Code) -> Iterator[None]:
    """A file that audits itself by name as it loads would start workers within workers."""
    if code.pickled or Heartbeat.current is None:
        yield
        return
    outer = os.environ.get(_LOADING, "")
    if (file := code.module or str(Path(code.root, code.sources[0][0]))) in outer.splitlines():
        raise BadInput(_AGAIN)
    os.environ[_LOADING] = f"{outer}{file}\n"
    try:
        yield
    finally:
        os.environ[_LOADING] = outer


def _script_hint(error: BaseException) -> str:
    """Advice, if a user's file has exited, or failed on its arguments or input, as it loaded."""
    stack = traceback.extract_tb(error.__traceback__)
    own = [f for f in stack if not is_library(f.filename) and not f.filename.startswith("<")]
    if not any(frame.name == "<module>" for frame in own):
        return ""
    # Arguments may be taken from argv a few lines before they turn out to be missing.
    before = linecache.getlines(own[-1].filename)[: own[-1].lineno][-4:]
    lines = [f.line or "" for f in own] + before * isinstance(error, IndexError)
    reads = re.search(r"\bargv\b|\binput\(|\bstdin\b", "".join(lines))
    unread = reads and isinstance(error, LookupError | ValueError | EOFError | OSError)
    return f" {_GUARD}" if unread or isinstance(error, SystemExit) else ""


def _run(code: Code) -> Any:
    if code.pickled:
        _search_first([path for path in code.paths if path not in sys.path])
        return restore(code.pickled) if code.part is None else _parts(code.pickled)[code.part]
    return importlib.import_module(code.module) if code.module else _run_file(code)


_parts = lru_cache(maxsize=4)(restore)


def describe(error: BaseException) -> str:
    if isinstance(error, SystemExit):
        return f"it called sys.exit({'' if error.code is None else repr(error.code)})"
    return f"{type(error).__name__}: {str(error)[:300]}".removesuffix(": ")


def located(error: BaseException) -> str:
    where = users_line(traceback.extract_tb(error.__traceback__))
    return describe(error) + (f" ({where})" if where else "")


def users_line(stack: list[traceback.FrameSummary]) -> str:
    """The innermost line of a stack that is the user's own."""
    own = [f for f in stack if not is_library(f.filename) and not f.filename.startswith("<frozen")]
    # A mechanism from an installed package is in a library too: the first one that we call.
    installed = [f for f in stack if "-packages" in f.filename and not _is_ours(f.filename)]
    for frame in own[-1:] or installed[:1]:
        text = f": {frame.line}" if frame.line else ""
        return f"{Path(frame.filename).name}, line {frame.lineno}, in {frame.name}{text}"
    return ""


def _is_ours(file: str) -> bool:
    package = Path(file.rpartition("-packages")[2]).parts[1:2]
    return package in [("misreport",), ("joblib",), ("numpy",)]


def forget_earlier_code() -> None:
    """A worker outlives its audits: one folder's `helpers.py` must not stand in for another's."""
    patches.undo()
    _modules.clear()
    _parts.cache_clear()
    if Heartbeat.current is None:
        return
    for name in _users_modules():
        del sys.modules[name]
    for path in _added_paths:
        if path in sys.path:
            sys.path.remove(path)
    _added_paths.clear()
    importlib.invalidate_caches()


def _users_modules(*packages: str) -> dict[str, ModuleType]:
    found: dict[str, ModuleType] = {}
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if file and file.endswith(".py") and name != "__main__":
            is_named = name.partition(".")[0] in packages and Ownership().has(module)
            found |= {name: module} if is_named or not is_library(file) else {}
    return found


@contextmanager
def unloaded(*codes: Code) -> Iterator[None]:
    """In the block, loading runs the user's files again. The earlier modules then come back."""
    packages, path = [code.module.partition(".")[0] for code in codes], list(sys.path)
    earlier, by_file = _users_modules(*packages), dict(_modules)
    for name in earlier:
        del sys.modules[name]
    _modules.clear()
    try:
        yield
    finally:
        for name in _users_modules(*packages):
            del sys.modules[name]
        sys.modules.update(earlier)
        _modules.clear()
        _modules.update(by_file)
        sys.path[:] = path


def _search_first(paths: list[str]) -> None:
    sys.path[:0] = paths
    _added_paths.extend(paths)


def _run_file(code: Code) -> ModuleType:
    """A file runs once, so that a rule and a model which use it get the same classes and values."""
    keys = [(code.root, *source) for source in code.sources]
    is_edited = any(key[:2] == known[:2] and key != known for key in keys for known in _modules)
    if keys[0] in _modules and not is_edited:
        return _modules[keys[0]]
    root = Path(code.root) if code.root and _is_in_place(code) else _unpack(code)
    earlier = set(sys.modules)
    module = _execute(code, root)
    by_file = {m.__file__: m for name, m in _users_modules().items() if name not in earlier}
    _modules.update({key: by_file[f] for key in keys if (f := str(root / key[1])) in by_file})
    _modules[keys[0]] = module
    return module


def _execute(code: Code, root: Path) -> ModuleType:
    relative, text = code.sources[0]
    file = root / relative
    _search_first(list(dict.fromkeys([str(file.parent), str(root)])))
    parts = Path(relative).with_suffix("").parts
    name = ".".join(parts)
    module = ModuleType(f"_users_{name}" if name in sys.modules else name)
    module.__file__, module.__package__ = str(file), ".".join(parts[:-1])
    sys.modules[module.__name__] = module
    exec(compile(text, str(file), "exec", dont_inherit=True), vars(module))
    return module


def _is_in_place(code: Code) -> bool:
    """Whether this machine has the same files, and with them any data files beside them."""
    try:
        return all(
            Path(code.root, path).read_text("utf-8-sig") == text for path, text in code.sources
        )
    except (OSError, UnicodeError):
        return False


def _unpack(code: Code) -> Path:
    root = Path(tempfile.mkdtemp(prefix="misreport-")).resolve()
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    for path, text in code.sources:
        file = (root / path).resolve()
        if not file.is_relative_to(root):
            raise BadInput(f"the stored path {path!r} leads out of its folder")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, "utf-8")
    return root
