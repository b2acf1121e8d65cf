"""One exact number from its spelling."""

import math
import re
import unicodedata
from decimal import Decimal
from fractions import Fraction

from misreport.errors import BadInput
from misreport.io.text import shown

MAX_CHARACTERS = 4000

_DECIMAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:e[+-]?\d+)?", re.I | re.A)
_RATIO = re.compile(r"([+-]?\d+) ?/ ?(\d+)", re.A)
_CLOCK = re.compile(
    r"(\d\d?)(?=:| ?[ap])(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?)?",
    re.I | re.A,
)
_SIGNS = str.maketrans("−–‐‑⁄’", "----/'", "\u200b\u200e\u200f\ufeff")


def parse_number(text: str) -> Fraction:
    """An integer, a decimal, `1e-3`, `5/2` or a clock time (in hours), with no rounding."""
    if len(text) > MAX_CHARACTERS:
        raise BadInput(f"{shown(text)} is too long. Use at most {MAX_CHARACTERS:,} characters.")
    plain = tidy(text)
    if match := _DECIMAL.fullmatch(plain):
        # The float shows the magnitude at once; the exact power of ten might take for ever.
        if 0 < abs(float(plain)) < math.inf:
            return Fraction(*Decimal(plain).as_integer_ratio())
        if not match[1].strip("+-0."):
            return Fraction(0)
        raise _out_of_range(text)
    if match := _RATIO.fullmatch(plain):
        if not int(match[2]):
            raise BadInput(f"{shown(text)} divides by zero. Write a finite number.")
        ratio = Fraction(int(match[1]), int(match[2]))
        if ratio and not math.ulp(0) <= abs(ratio) <= math.nextafter(math.inf, 0):
            raise _out_of_range(text)
        return ratio
    if match := _CLOCK.fullmatch(plain):
        return _hours(match, text)
    finite = "finite " if plain.lower().lstrip("+-") in ("nan", "inf", "infinity", "∞") else ""
    raise BadInput(f"{shown(text)} is not a {finite}number. Write it like 3, -2.5, 5/2 or 8:45.")


def tidy(text: str) -> str:
    """`text` with typographic signs, spaces and full-width digits replaced by plain ones."""
    # Compatibility forms would turn 2² into 22 and 1½ into 11/2.
    if not text.isascii() and not any(unicodedata.category(c) == "No" for c in text):
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
    return text.strip()


def is_clock(text: str) -> bool:
    """Whether `text` is spelled as a time of day."""
    return bool(_CLOCK.fullmatch(tidy(text)))


def _hours(clock: re.Match[str], text: str) -> Fraction:
    hour, minute, second, half = clock.groups("")
    ticks, per_second = Decimal(second.replace(",", ".") or 0).as_integer_ratio()
    minutes = 60 * (int(hour) % 12 + 12 * (half in "pP") if half else int(hour)) + int(minute or 0)
    ticks += 60 * minutes * per_second
    if ticks > 24 * 3600 * per_second or (half and int(hour) > 12):
        raise BadInput(f"{shown(text)} is not a time of day. Write it like 20:45 or 8:45 pm.")
    return Fraction(ticks, 3600 * per_second)


def _out_of_range(text: str) -> BadInput:
    return BadInput(
        f"{shown(text)} is too large or too small to compute with. "
        "Rescale it to a size between 1e-308 and 1e308."
    )
