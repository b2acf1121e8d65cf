"""Keeping users' text as text, in a terminal, a CSV file and LaTeX."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

NO_MATHS = "tex2jax_ignore mathjax_ignore"
"""Without these HTML classes a notebook reads text between dollar signs as mathematics."""
_NUMBER = re.compile(r"[-+]?(\d+/\d+|\d*\.?\d+(e[-+]?\d+)?)")
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "−": "$-$",
    "×": r"$\times$",
    "≈": r"$\approx$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "∞": r"$\infty$",
    "…": r"\dots{}",
}


def printable(text: str) -> str:
    """With control characters, line ends included, written out so that no terminal obeys them."""
    if text.isprintable():
        return text
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


def csv_cell(value: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula; an apostrophe makes it text."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    risky = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if risky else text


def latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))


def aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    """The lines of a table whose columns are as wide as their widest cell."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    return [
        indent + "   ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip()
        for row in cells
    ]
