"""The numbers in a syntax tree that could act as tolerances."""

import ast
import math
import operator
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from misreport.results.tiny_gain import Constant

_OPERATORS: dict[type, Callable[[float, float], Any]] = {
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.LShift: lambda a, b: a * 2.0**b,
}
_CONVERSIONS = ("float", "float64", "float32", "Decimal", "Fraction")
_ROUNDINGS = ("round", "around")
_MATH_DEFAULTS = {"rel_tol": 1e-9}
_NUMPY_DEFAULTS = {"rtol": 1e-5, "atol": 1e-8}
_NEAR_ONE = 1e-3
"""A factor as close to 1 as 1.000001 is a tolerance written in another way."""
_LONGEST_TEXT = 60


def parsed(source: str) -> ast.Module:
    """Empty for text that is not Python."""
    try:
        return ast.parse(source)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


def size(value: float) -> float:
    """How large a tolerance the number would be."""
    excess = abs(abs(value) - 1)
    return float(f"{excess:.6g}") if 0 < excess < _NEAR_ONE else abs(value)


def assigned(node: ast.AST) -> list[str]:
    """The names that a statement gives a value to."""
    if not isinstance(node, ast.Assign | ast.AnnAssign):
        return []
    targets = node.targets if isinstance(node, ast.Assign) else [node.target]
    names = (part for target in targets for part in ast.walk(target))
    return [name.id for name in names if isinstance(name, ast.Name)]


def defaults(arguments: ast.arguments) -> list[tuple[str, ast.expr]]:
    positional = [*arguments.posonlyargs, *arguments.args]
    pairs = [
        *zip(reversed(positional), reversed(arguments.defaults)),
        *zip(arguments.kwonlyargs, arguments.kw_defaults),
    ]
    return [(argument.arg, default) for argument, default in pairs if default]


def outer_names(node: ast.AST) -> Iterator[ast.Name | ast.Attribute]:
    """Each `name` and `name.attribute` that is read from outside the node."""
    parts = list(ast.walk(node))
    own = {part.arg for part in parts if isinstance(part, ast.arg)}
    own |= {p.id for p in parts if isinstance(p, ast.Name) and isinstance(p.ctx, ast.Store)}
    # In `def rule(reports, eps=eps)` the default is read outside.
    signatures = (part for part in parts if isinstance(part, ast.arguments))
    outside = {default for each in signatures for _, default in defaults(each)}
    for part in parts:
        first = part
        while isinstance(first, ast.Attribute):
            first = first.value
        if isinstance(first, ast.Name) and (first.id not in own or first in outside):
            assert isinstance(part, ast.Name | ast.Attribute)
            yield part


@dataclass(frozen=True)
class Reader:
    """Reads the code of one file. `lookup` gives the number that a name stands for, if any."""

    file: str
    source: str
    lookup: Callable[[ast.Name | ast.Attribute], float | None]

    def constants(self, node: ast.AST, passed: Collection[str] = ()) -> Iterator[Constant]:
        """`passed` names the arguments whose defaults are not used."""
        if isinstance(node, ast.arguments):
            for name, default in defaults(node):
                if name not in passed:
                    yield from self._named(name, default)
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value and assigned(node):
            names = assigned(node)
            yield from self._named(names[0] if len(names) == 1 else "", node.value)
        elif isinstance(node, ast.expr) and (value := self.value(node)) is not None:
            # A name is reported where it is defined.
            if not isinstance(node, ast.Name | ast.Attribute):
                yield from self._found(node, size(value))
        else:
            yield from self._implied(node)
            for child in ast.iter_child_nodes(node):
                yield from self.constants(child, passed)

    def value(self, node: ast.expr) -> float | None:
        """Of a constant expression. Sums are left apart, since `1/4 - 1e-9` holds a tolerance."""
        with suppress(ArithmeticError, TypeError, ValueError):
            return float(self._folded(node))
        return None

    def _folded(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return number
            case ast.Name() | ast.Attribute():
                return self.lookup(node)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -self._folded(operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                # In floats a huge power overflows at once, where whole numbers would take for ever.
                return _OPERATORS[type(op)](float(self._folded(left)), float(self._folded(right)))
            case ast.Call(args=[ast.Constant(value=str(text))]) if _called(node) in _CONVERSIONS:
                return Fraction(text) if "/" in text else float(text)
            case ast.Call(args=[only]) if _called(node) in _CONVERSIONS:
                return self._folded(only)
            case ast.Call(args=[top, bottom]) if _called(node) == "Fraction":
                return self._folded(top) / self._folded(bottom)
            case ast.Call(args=[base, power]) if _called(node) == "pow":
                return math.pow(self._folded(base), self._folded(power))
        return None

    def _named(self, name: str, node: ast.expr) -> Iterator[Constant]:
        if name and (value := self.value(node)) is not None:
            if not isinstance(node, ast.Name | ast.Attribute):
                yield from self._found(node, size(value), f"{name} = {{}}")
        else:
            yield from self.constants(node)

    def _implied(self, node: ast.AST) -> Iterator[Constant]:
        """Tolerances that are not written out as small numbers."""
        match node:
            case ast.BinOp(op=ast.Div(), right=right) if divisor := self.value(right):
                yield from self._found(right, abs(1 / divisor), "the division by {}")
        if not isinstance(node, ast.Call):
            return
        name, keywords = _called(node), {each.arg: each.value for each in node.keywords}
        if name in _ROUNDINGS:
            written = keywords.get("ndigits") or keywords.get("decimals")
            # `x.round(9)` has the digits first, and `round(x, 9)` second.
            digits = next((self.value(each) for each in [written, *node.args[-1:]] if each), None)
            if digits and digits > 0:
                yield from self._found(node, 10.0**-digits)
        elif name in ("isclose", "allclose"):
            owner = ast.unparse(node.func).partition(".")[0]
            imported = owner == name and "from numpy import" in self.source
            of_numpy = name == "allclose" or imported or owner in ("np", "numpy")
            usual = _NUMPY_DEFAULTS if of_numpy else _MATH_DEFAULTS
            for key, value in list(usual.items())[max(0, len(node.args) - 2) :]:
                if key not in keywords:
                    yield from self._found(node.func, value, f"the default {key}={value:g} of {{}}")

    def _found(self, node: ast.expr, value: float, form: str = "{}") -> Iterator[Constant]:
        if 0 < value < math.inf:
            text = " ".join((ast.get_source_segment(self.source, node) or "").split())
            text = text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + "…"
            yield Constant(form.format(text), value, self.file, node.lineno)


def _called(call: ast.Call) -> str:
    return getattr(call.func, "id", None) or getattr(call.func, "attr", "")
