"""A user's text: read from a file in any encoding, and shown in a message."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from misreport.errors import BadInput

MAX_BYTES = 50_000_000

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (1250, 1251, 1252, 1253, 1255, 1256, 932, 949, 950)]
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")


def read_text(path: str | Path, *, limit: int) -> str:
    """The text of a file of at most `limit` bytes, with every line ending in a line feed."""
    return decode(read_bytes(path, limit=limit), path)


def read_bytes(path: str | Path, *, limit: int) -> bytes:
    """The content of a file or pipe, of which no more than `limit` bytes are ever taken."""
    name = repr(str(path))
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise BadInput(f"{name} is a folder. Name a file inside it.")
        with file.open("rb") as stream:
            data = stream.read(limit + 1)
    except BadInput:
        raise
    except FileNotFoundError:
        raise BadInput(f"The file {name} does not exist. Check the name and folder.") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise BadInput(f"Cannot read {name}: {getattr(error, 'strerror', error)}.") from None
    if len(data) > limit:
        size = f"{limit / 10**6:g} MB" if limit >= 10**6 else f"{limit:,} bytes"
        raise BadInput(f"{name} is larger than the limit of {size}. Use a smaller file.")
    return data


def decode(data: bytes, path: str | Path) -> str:
    """The text in `data`; `path` is only for messages."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data:
        encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise BadInput(
                f"{str(path)!r} is a binary file or damaged text. Save it as UTF-8 text."
            ) from None
        text = data.decode(_code_page(data), errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS tools end a file with Ctrl-Z.
    if _CONTROL.search(text):
        raise BadInput(f"{str(path)!r} is a binary file, not text. Save it as UTF-8 text.")
    # Windows writes CR CR LF when a CSV writer's line ends are translated a second time.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _wide_encoding(data: bytes) -> str:
    """UTF-16 or UTF-32 without a mark: digits and punctuation are ASCII in the right one only."""
    head = data[:4096]

    def ascii_bytes(encoding: str) -> int:
        plain = re.findall(r"[ -~\t\r\n]", head.decode(encoding, errors="replace"))
        return len("".join(plain).encode(encoding))

    best = max(_MARKS.values(), key=ascii_bytes)
    return best if ascii_bytes(best) > len(head) / 4 else "utf-8"


def _code_page(data: bytes) -> str:
    """A guess at a legacy encoding. They all agree on digits, so only names depend on it."""
    # Statistics on a few accented letters do worse than assuming Western Windows.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f].){2}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    lines = [line for line in data[:200_000].splitlines() if not line.isascii()]
    best = from_bytes(b"\n".join(lines[:200]), cp_isolation=[*_CODE_PAGES, "gb18030"]).best()
    return best.encoding if best else "cp1252"


def shown(text: str) -> str:
    """A user's text as it appears in a message: quoted, escaped and short."""
    return repr(text if len(text) <= 40 else text[:39] + "…")


def listed(items: Iterable[object]) -> str:
    """The first few of `items`, for a message."""
    names = [str(item) for item in items]
    return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")
