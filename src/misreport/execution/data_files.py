"""Taking the data files that a user's code names along to a cluster."""

import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from misreport.usercode.code import Code

Files = tuple[tuple[str, bytes], ...]
"""The relative path and the content of each."""
Packed = Mapping[Code | None, Files]
"""The files beside each piece of code, and under None those in the present folder."""

_MOST_BYTES = 5 * 2**20
"""For each folder. They are sent with every task."""
_roots: dict[Code, str] = {}
_home = cache(os.getcwd)


def pack(codes: tuple[Code, ...], parameters: str) -> Packed:
    """The files whose relative paths stand between quotes in the code or in its parameters."""
    texts = [parameters, *(text for code in codes for _, text in code.sources)]
    names = {
        name for text in texts for name in re.findall(r"""["']([^"'\\\n]+)(?=\\?["'])""", text)
    }
    packed: dict[Code | None, Files] = {None: _read(Path(), names) if codes else ()}
    for code in filter(lambda code: code.file and code.root, codes):
        beside = {Path(path).parent.joinpath(name) for path, _ in code.sources for name in names}
        if found := dict(_read(Path(code.root), beside)):
            sources = {path: text.encode() for path, text in code.sources}
            packed[code] = tuple((sources | found).items())
    return packed


def _read(folder: Path, names: Iterable[str | Path]) -> Files:
    found, room = [], _MOST_BYTES
    for path in sorted(set(map(Path, names))):
        # A hidden file may hold secrets, and `..` leads out of the folder.
        if not path.anchor and not any(part.startswith(".") for part in path.parts):
            with suppress(OSError, ValueError):
                if (file := folder / path).is_file() and file.stat().st_size <= room:
                    found.append((path.as_posix(), content := file.read_bytes()))
                    room -= len(content)
    return tuple(found)


def unpack(packed: Packed) -> None:
    """In a worker: put the files where the code will look for them."""
    for code, files in packed.items():
        if code is None:
            os.chdir(_folder_with(files, _home()))
        else:
            _roots[code] = _folder_with(files, code.root)


def with_data(code: Code) -> Code:
    """The code as a worker should load it."""
    return replace(code, root=_roots[code]) if code in _roots else code


@cache
def _folder_with(files: Files, usual: str) -> str:
    """The usual folder if it has these very files, since it may have others too. Else a new one."""
    with suppress(OSError):
        if all(Path(usual, path).read_bytes() == content for path, content in files):
            return usual
    folder = tempfile.mkdtemp()
    for path, content in files:
        Path(folder, path).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, path).write_bytes(content)
    return folder
