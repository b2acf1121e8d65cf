"""Taking a snapshot of a function."""

import decimal
import hashlib
import io
import linecache
import os
import pickle
import re
import sys
from dataclasses import dataclass
from typing import Any

from misreport.usercode.snapshots.mentions import ANY_ATTRIBUTE, ENVIRONMENT
from misreport.usercode.snapshots.ownership import Ownership
from misreport.usercode.snapshots.patches import Binding
from misreport.usercode.snapshots.restoring import HEADER, PYTHON, restore
from misreport.usercode.snapshots.writing import Writer

_PASSING = ("_", "OLDPWD", "PYTEST_CURRENT_TEST")
"""The shell and pytest change these between any two runs."""
_VARIABLE = re.compile(r"[A-Z][A-Z0-9_]+")


class Together(tuple[Any, ...]):
    """Several functions or classes for one snapshot, in which what they share stays shared."""


@dataclass(frozen=True)
class Snapshot:
    payload: bytes
    digest: str
    """The same for the same code and values, in any process and folder."""
    bindings: tuple[Binding, ...]
    environment: dict[str, str | None]
    """The variables that it may read, with None for one that is not set."""
    obstacle: str
    """Why the payload is not the whole function, if it is not."""
    has_stale_cache: bool
    has_code: bool
    data: frozenset[str]
    """The names under which it may read values, other than modules and generators."""
    surroundings: str
    """If it reads the environment, a digest of all of it, since it may compute a name."""

    @property
    def mark(self) -> str:
        """Covers libraries and the environment too."""
        return _hashed(repr((self.digest, sorted(self.bindings), self.surroundings)).encode())


def take(function: Any) -> Snapshot:
    """Never raises. Of the user's code, it runs only imports and what fills an `lru_cache`."""
    stream, writer = _written(function)
    used = writer.attributes | writer.globals
    environment = _variables(writer) if used & ENVIRONMENT else {}
    bindings = tuple((*place, value) for place, value in writer.libraries.bindings.items())
    about = {
        "aside": writer.aside,
        "modules": list(writer.libraries.modules),
        "bindings": bindings,
        "environment": environment,
        "recursion": sys.getrecursionlimit(),
        # A notebook keeps the text of its cells only here.
        "cells": {
            file: linecache.getlines(file)
            for file in writer.files
            if file in linecache.cache and not os.path.exists(file)
        },
    }
    payload = HEADER + f"{PYTHON}\n".encode() + pickle.dumps(about) + stream
    obstacle = writer.obstacle or _own_precision(writer) or _fault_of_copy(payload)
    if not used & ANY_ATTRIBUTE and writer.has_plain_classes:
        # A stamp that nothing reads, such as the time when an object was made, is no difference.
        stream, _ = _written(function, writer.attributes)
    variables = sorted(item for item in os.environ.items() if item[0] not in _PASSING)
    around = _hashed(ascii(variables).encode()) if used & ENVIRONMENT else ""
    data = frozenset(used - writer.not_data)
    flags = writer.has_stale_cache, bool(writer.files) or writer.has_plain_classes
    return Snapshot(payload, _hashed(stream), bindings, environment, obstacle, *flags, data, around)


def _written(function: Any, read: set[str] | None = None) -> tuple[bytes, Writer]:
    stream = io.BytesIO()
    several = tuple(function) if isinstance(function, Together) else ()
    writer = Writer(stream, Ownership(*several or [function]), read)
    try:
        writer.write(several or function)
    except Exception as error:
        writer.obstacle = writer.obstacle or f"copying it ends in {type(error).__name__}"
    return stream.getvalue(), writer


def _own_precision(writer: Writer) -> str:
    """These libraries keep their precision in the process, where no name leads to it."""
    words = {str(text).partition(".")[0] for text in writer.texts}
    now, usual = decimal.getcontext(), decimal.DefaultContext
    if "decimal" in words and (now.prec, now.rounding) != (usual.prec, usual.rounding):
        return "it uses decimal with a context that this program has set"
    mpmath = sys.modules.get("mpmath")
    if mpmath and "mpmath" in words and mpmath.mp.prec != sys.float_info.mant_dig:
        return "it uses mpmath with a precision that this program has set"
    return ""


def _fault_of_copy(payload: bytes) -> str:
    try:
        restore(payload, with_patches=False)
    except Exception as error:
        return f"a copy of it cannot be rebuilt ({type(error).__name__}: {str(error)[:100]})"
    return ""


def _variables(writer: Writer) -> dict[str, str | None]:
    """Those that it names in full, or by a prefix such as "RULE_". No other is ever stored."""
    texts = [text for text in writer.texts if isinstance(text, str)]
    code_names = writer.attributes | writer.globals
    prefixes = tuple(text for text in texts if text.endswith("_") and _VARIABLE.fullmatch(text))
    names = {name for name in os.environ if name.startswith(prefixes)}
    names |= {text for text in texts if text in os.environ and text != "_"}
    names |= {text for text in texts if _VARIABLE.fullmatch(text) and text not in code_names}
    return {name: os.environ.get(name) for name in sorted(names)}


def _hashed(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
