"""Lists as people type them, with brackets around a point and quotation marks around a label."""

import re

_QUOTED = r""""(?:[^"]|"")*"|'(?:[^']|'')*'"""
# Only a whole item can be quoted, so the apostrophe of King's Cross opens nothing.
_TOKEN = re.compile(
    rf"(?:^|(?<=[,;(\[{{=:]))\s*(?:{_QUOTED})(?=\s*(?:[,;)\]}}=:]|$))|[,;()\[\]{{}}]"
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}


def split(text: str, separator: str) -> list[str]:
    """The items between those separators that are in no brackets and no quotation marks."""
    items, start, depth = [], 0, 0
    for token in _TOKEN.finditer(text):
        depth = max(0, depth + (token[0] in _CLOSING) - (token[0] in _CLOSING.values()))
        if token[0] == separator and not depth:
            items.append(text[start : token.start()].strip())
            start = token.end()
    return [*items, text[start:].strip()]


def inside(text: str) -> str | None:
    """What one pair of brackets around all of `text` holds."""
    if not text or _CLOSING.get(text[0]) != text[-1]:
        return None
    depth = 0
    for token in _TOKEN.finditer(text[:-1] + ","):
        depth += (token[0] in _CLOSING) - (token[0] in _CLOSING.values())
        if not depth:
            return None
    return text[1:-1].strip()


def unquoted(text: str) -> str:
    return text[1:-1].replace(2 * text[0], text[0]) if re.fullmatch(_QUOTED, text) else text


def as_item(label: str) -> str:
    """The label as it must be typed among others."""
    is_plain = label == label.strip() and re.fullmatch(r"""[^,;()\[\]{}"']+""", label)
    return label if is_plain else '"' + label.replace('"', '""') + '"'
