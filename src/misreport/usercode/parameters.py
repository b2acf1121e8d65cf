"""A mechanism's extra parameters as text, which can be typed, compared and stored."""

import ast
import base64
from fractions import Fraction
from typing import Any

import cloudpickle
import numpy as np

from misreport.errors import BadInput
from misreport.model.fields import Choice
from misreport.usercode.snapshots.restoring import restore
from misreport.usercode.snapshots.taking import take

_PICKLED = "pickle:"


def from_text(text: str) -> Any:
    """A Python literal, in which 1/3 is a fraction; true or false; or else the text itself."""
    if text.startswith(_PICKLED):
        return restore(base64.b64decode(text.removeprefix(_PICKLED)))
    try:
        source = {"true": "True", "false": "False"}.get(text, text).strip()
        return _value(ast.parse(source, mode="eval").body)
    except (ValueError, SyntaxError, TypeError, ZeroDivisionError, MemoryError, RecursionError):
        return float(text) if text in ("inf", "-inf") else text


def _value(node: ast.expr) -> Any:
    if isinstance(node, ast.List | ast.Tuple):
        return (list if isinstance(node, ast.List) else tuple)(map(_value, node.elts))
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
        return Fraction(ast.literal_eval(node.left), ast.literal_eval(node.right))
    return ast.literal_eval(node)


def _written(value: Any) -> str:
    if isinstance(value, Fraction):
        return f"{value.numerator}/{value.denominator}"
    if type(value) is list:
        return f"[{', '.join(map(_written, value))}]"
    if type(value) is tuple:
        return f"({', '.join(map(_written, value))}{',' * (len(value) == 1)})"
    return repr(value)


def _has_choice(value: Any) -> bool:
    """A choice prints as its value, so its text would be read back as no choice at all."""
    return isinstance(value, Choice) or (type(value) is tuple and any(map(_has_choice, value)))


def to_text(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    for text in (value if isinstance(value, str) else _written(value), repr(value)):
        is_literal = not (text.startswith(_PICKLED) or _has_choice(value))
        if is_literal and repr(from_text(text)) == repr(value):
            return text
    snapshot = take(value)
    try:
        if snapshot.has_code and snapshot.obstacle:
            raise ValueError(snapshot.obstacle)
        # A plain pickle would only name a function, and a worker would import it afresh.
        pickled = snapshot.payload if snapshot.has_code else cloudpickle.dumps(value)
        return _PICKLED + base64.b64encode(pickled).decode()
    except Exception as error:
        raise BadInput(f"The parameter {value!r} cannot be sent to a worker: {error}.") from None


def is_typed(text: str) -> bool:
    """False for an object that only a pickle can hold."""
    return not text.startswith(_PICKLED)


def shown(text: str) -> str:
    return text if is_typed(text) else "…"
