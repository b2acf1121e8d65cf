"""A mechanism's extra parameters as text, which can be typed, compared and stored."""

import ast
import base64
import pickle
import re
from fractions import Fraction
from typing import Any

import cloudpickle

from misreport.errors import BadInput

_PICKLED = "pickle:"


def from_text(text: str) -> Any:
    """A fraction such as 1/3, a Python literal, true or false, or else the text itself."""
    if text.startswith(_PICKLED):
        return pickle.loads(base64.b64decode(text.removeprefix(_PICKLED)))
    if re.fullmatch(r"[-+]?\d+/0*[1-9]\d*", text):
        return Fraction(text)
    try:
        return ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return float(text) if text in ("inf", "-inf") else text


def to_text(value: Any) -> str:
    if isinstance(value, Fraction):
        return f"{value.numerator}/{value.denominator}"
    for text in (str(value), repr(value)):
        if not text.startswith(_PICKLED) and repr(from_text(text)) == repr(value):
            return text
    try:
        return _PICKLED + base64.b64encode(cloudpickle.dumps(value)).decode()
    except Exception as error:
        raise BadInput(f"The parameter {value!r} cannot be sent to a worker: {error}.") from None


def shown(text: str) -> str:
    return "…" if text.startswith(_PICKLED) else text
