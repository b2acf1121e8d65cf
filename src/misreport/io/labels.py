"""Labels, which may or may not be whole numbers."""

import re
import unicodedata
from decimal import Decimal

from misreport.io.numbers import tidy
from misreport.io.table import Typed

# Tables of floats write 7 as 7.0 or 7.000000e+00. In 7.000 the mark may set off thousands.
_WHOLE = re.compile(r"(0|-?[1-9]\d{0,99})(?:[.,](?!000$)0+)?", re.A)
_SCIENTIFIC = re.compile(r"-?\d(?:\.\d{1,30})?[eE]\+\d\d", re.A)


def whole_label(cell: str) -> int | None:
    """The whole number that a cell spells. 007 is none, since 7 may be another label."""
    if found := _WHOLE.fullmatch(text := tidy(cell)):
        return int(found[1])
    is_whole = _SCIENTIFIC.fullmatch(text) and Decimal(text) == int(Decimal(text))
    return int(Decimal(text)) if is_whole else None


def text_label(cell: str) -> str:
    """One spelling for accents, for spaces, and for a whole number kept as a float."""
    text = cell.removesuffix(".0") if type(cell) is Typed else cell
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")
