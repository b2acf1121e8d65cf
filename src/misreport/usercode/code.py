"""A user's function as data that can be fingerprinted, stored and sent to another process."""

import ast
import base64
import functools
import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.machinery import PathFinder
from importlib.util import decode_source
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any

from misreport.errors import BadInput
from misreport.model.stored import Stored, omitted_if
from misreport.moved import homes_of
from misreport.usercode.snapshots.mentions import nested
from misreport.usercode.snapshots.ownership import is_library as is_library
from misreport.usercode.snapshots.patches import Binding
from misreport.usercode.snapshots.taking import Snapshot, take

MOST_SOURCE_BYTES = 5 * 2**20


@dataclass(frozen=True)
class Code:
    """Building one from a name never runs the user's code; `loading.load` does, in a worker."""

    name: str
    attribute: str
    root: str = ""
    """The folder that `sources` are relative to."""
    sources: tuple[tuple[str, str], ...] = ()
    """(path, text) of the file, then of the local files that it imports."""
    module: str = ""
    """Set for an installed module, which is imported rather than carried."""
    pickled: bytes = b""
    paths: tuple[str, ...] = field(default=(), compare=False)
    live: Callable[..., Any] | None = None
    """Set for a function that cannot be pickled, and so cannot leave this process."""
    obstacle: str = ""
    """Why it cannot."""
    mark: str = ""
    """`mark`, `digest` and `bindings` are copied from the snapshot in `pickled`."""
    digest: str = ""
    bindings: tuple[Binding, ...] = field(default=(), compare=False)
    kept: str = ""
    """Why a snapshot stands in for a file: "changed" by the caller, or "varies" between loads."""
    part: int | None = None
    """Its place in `pickled`, if that holds a model together with the code that uses it."""
    original: Any = field(default=None, compare=False, repr=False)
    """The caller's own object. It stays in the caller's process."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"original": None}

    @functools.cached_property
    def fingerprint(self) -> str:
        content = repr(self.sources).encode() if self.sources else self.pickled
        if self.mark and not self.sources:
            content = self.mark.encode()
        if self.live is not None:  # Nothing shows it unchanged, so no earlier result is reused.
            content = os.urandom(16)
        return hashlib.sha256(self.attribute.encode() + content).hexdigest()[:16]

    @property
    def is_named(self) -> bool:
        """Whether it is loaded from its file or its module, and is no copy of an object."""
        return not self.pickled and self.live is None

    @property
    def file(self) -> Path | None:
        return Path(self.root, self.sources[0][0]) if self.sources and not self.module else None


_Optional = Annotated[str | None, omitted_if(None)]


@dataclass(frozen=True)
class StoredCode(Stored):
    """Code as a witness file has it: an installed module, a copy of its sources, or a pickle."""

    name: str
    attribute: str
    fingerprint: str = ""
    module: _Optional = None
    root: _Optional = None
    sources: Annotated[dict[str, str] | None, omitted_if(None)] = None
    files: Annotated[list[str] | None, omitted_if(None)] = None
    """The order of `sources`, which a JSON object does not keep. The first is the one to run."""
    mark: Annotated[str, omitted_if("")] = ""
    kept: Annotated[str, omitted_if("")] = ""
    pickle: _Optional = None
    part: Annotated[int | None, omitted_if(None)] = None

    @staticmethod
    def of(code: Code, folder: Path) -> "StoredCode":
        """Its file is named relative to the folder, so that both can be moved together."""
        stored = functools.partial(StoredCode, code.name, code.attribute, code.fingerprint)
        if code.module:
            return stored(module=code.module)
        if sources := dict(code.sources):
            return stored(root=_relative(code.root, folder), sources=sources, files=list(sources))
        pickle = base64.b64encode(code.pickled).decode()
        return stored(mark=code.mark, kept=code.kept, pickle=pickle, part=code.part)

    def found(self, folder: Path) -> Code:
        """The code as it is today if its file is still there, else as it was stored."""
        name, attribute = self.name, self.attribute
        if self.module is not None:
            return _from_module(name, self.module, attribute, folder)
        if self.pickle:
            pickled = base64.b64decode(self.pickle)
            return Code(
                name, attribute, pickled=pickled, part=self.part, mark=self.mark, kept=self.kept
            )
        if not self.sources or self.root is None:
            raise BadInput(f"{name!r} could not be stored with its witness. Put it in a file.")
        sources = tuple((file, self.sources[file]) for file in self.files or self.sources)
        root = (folder / self.root).resolve()
        for file in (root / sources[0][0], Path(name.rpartition(":")[0])):
            if file.suffix == ".py" and file.is_file():
                return _from_file(name, file.resolve(), attribute)
        return Code(name, attribute, "", sources)


def find_code(spec: str, folder: Path) -> Code:
    """Resolve `file.py:function` or `package.module:function`, relative to a folder."""
    place, _, attribute = spec.rpartition(":")
    if spec.endswith(".py") or not attribute:
        raise BadInput(f"Name a function in {spec!r}: write {spec.rstrip(':')}:function.")
    if not place.endswith(".py"):
        return _from_module(spec, place, attribute, folder)
    file = (folder / Path(place.replace("\\", "/")).expanduser()).resolve()
    if not file.is_file():
        raise BadInput(f"There is no file {place!r} in {str(folder)!r}.")
    return _from_file(spec, file, attribute)


def module_file(module: str, folder: Path) -> str | None:
    """Where a module is, without importing its parents. Empty for one that has no file."""
    search, origin = [str(folder), *sys.path], None
    for part in module.split("."):
        found = PathFinder.find_spec(part, search) if part.isidentifier() else None
        if found is None:
            return "" if module in sys.modules or _is_editable(module) else None
        search, origin = list(found.submodule_search_locations or ()), found.origin
    return origin or ""


def _is_editable(module: str) -> bool:
    top = module.partition(".")[0]
    finders = (finder for finder in sys.meta_path if finder is not PathFinder)
    return not PathFinder.find_spec(top) and any(finder.find_spec(top, None) for finder in finders)


def _from_module(name: str, module: str, attribute: str, folder: Path) -> Code:
    module = f"misreport.{homes[0]}" if (homes := homes_of(module)) else module
    origin = module_file(module, folder)
    if origin is None:
        raise BadInput(
            f"Cannot find the module {module!r} that {name!r} names. "
            f"For a file, write {module}.py:{attribute}."
        )
    if origin.endswith(".py") and not is_library(origin):
        return _from_file(name, Path(origin).resolve(), attribute)
    sources = ((module, _read(Path(origin))),) if origin.endswith(".py") else ()
    return Code(name, attribute, sources=sources, module=module)


def _from_file(name: str, file: Path, attribute: str) -> Code:
    root = file.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    sources, pending = {}, [file]
    while pending:
        path = pending.pop()
        key = path.relative_to(root).as_posix()
        if key not in sources:
            sources[key] = _read(path)
            try:
                pending += _local_imports(ast.parse(sources[key]), path, root)
            except (SyntaxError, ValueError) as error:
                if path == file:
                    raise BadInput(
                        f"{file.name!r} is not valid Python: {error}.".replace("<unknown>, ", "")
                    ) from None
    return Code(name, attribute, str(root), tuple(sources.items()))


def _read(path: Path) -> str:
    try:
        if path.stat().st_size > MOST_SOURCE_BYTES:
            raise BadInput(f"{path.name!r} is larger than the limit of 5 MB for a source file.")
        data = path.read_bytes()
        if data[:2] in (b"\xff\xfe", b"\xfe\xff"):  # As Windows PowerShell writes it.
            data = data.decode("utf-16").encode()
        return decode_source(data)
    except (OSError, SyntaxError, UnicodeError) as error:
        raise BadInput(
            f"Cannot read {path.name!r}: {error}. Python files are saved as UTF-8."
        ) from None


def _local_imports(tree: ast.Module, file: Path, root: Path) -> Iterator[Path]:
    """The files under `root` that a file imports, and the packages around them."""
    modules: list[tuple[Path, str]] = [(root, ".".join(file.relative_to(root).parts[:-1]))]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules += [(base, alias.name) for alias in node.names for base in (root, file.parent)]
        elif isinstance(node, ast.ImportFrom):
            bases = file.parents[node.level - 1 : node.level] if node.level else (root, file.parent)
            modules += [
                (base, f"{node.module or ''}.{alias.name}")
                for alias in node.names
                for base in bases
            ]
    for place, module in modules:
        for part in filter(None, module.split(".")):
            place = place / part
            for path in (place.with_name(f"{part}.py"), place / "__init__.py"):
                if path.is_file() and path.is_relative_to(root):
                    yield path


def _relative(root: str, folder: Path) -> str:
    try:
        return Path(os.path.relpath(root, folder.resolve())).as_posix() if root else root
    except ValueError:  # Another drive.
        return root


def _with_cache(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    """Stored pickles of format 1 name this function."""
    return functools.lru_cache(**parameters)(function)


def capture_code(function: Callable[..., Any]) -> Code:
    """Take a live function with the current values of whatever it refers to."""
    inner = function.func if isinstance(function, functools.partial) else function
    name = getattr(inner, "__name__", type(inner).__name__)
    snapshot = take(function)
    code = code_of(function, snapshot, name)
    module = sys.modules.get(getattr(inner, "__module__", None) or "")
    file = getattr(module, "__file__", None) or ""
    if code.live is not None or getattr(module, name, None) is not function:
        return code
    if module is sys.modules.get("__main__") or not file.endswith(".py") or not snapshot.has_code:
        return code
    if getattr(getattr(module, "__spec__", None), "_initializing", False):
        return code  # Like a script, its file would run this audit again if it were loaded.
    with suppress(BadInput, SyntaxError):
        if is_library(file):
            sources = ((inner.__module__, _read(Path(file))),)
            stored = Code(name, name, sources=sources, module=inner.__module__)
        else:
            stored = _from_file(name, Path(file).resolve(), name)
        reads_settings = any(text is not None for text in snapshot.environment.values())
        if _is_current(function, stored.sources[0][1]) and not reads_settings:
            return replace(code, root=stored.root, sources=stored.sources, module=stored.module)
    return replace(code, kept="changed")


def code_of(function: Callable[..., Any], snapshot: Snapshot, name: str, kept: str = "") -> Code:
    attribute = name.rpartition(":")[2]
    if snapshot.obstacle and snapshot.has_stale_cache:
        raise BadInput(
            f"{name!r} has a cache with answers that its function would not give now, and it "
            f"cannot be copied with them: {snapshot.obstacle}. Call cache_clear() first."
        )
    if snapshot.obstacle:
        return Code(name, attribute, live=function, obstacle=snapshot.obstacle, original=function)
    return Code(
        name,
        attribute,
        pickled=snapshot.payload,
        paths=tuple(sys.path),
        mark=snapshot.mark,
        digest=snapshot.digest,
        bindings=snapshot.bindings,
        kept=kept,
        original=function,
    )


def _is_current(function: Callable[..., Any], source: str) -> bool:
    """False once the file has been edited since it was imported, as happens beside a notebook."""
    codes = nested(compile(source, "", "exec", dont_inherit=True))
    inner = inspect.unwrap(function)
    if not isinstance(inner, FunctionType):
        return True
    used = (inner, *map(inner.__globals__.get, inner.__code__.co_names))
    own = (f for f in used if isinstance(f, FunctionType) and f.__globals__ is inner.__globals__)
    return all(f.__code__ in codes for f in own)
