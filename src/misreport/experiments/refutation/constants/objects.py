"""The constants that a function reaches, where it is passed as an object.

Its source comes from `linecache`, which also holds a notebook's cells. Names have the values that
they have in the caller's process, which need not be those in the source.
"""

import ast
import inspect
import linecache
import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from decimal import Decimal
from functools import partial
from numbers import Real
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

from misreport.experiments.refutation.constants.syntax import (
    Reader,
    assigned,
    outer_names,
    parsed,
    size,
)
from misreport.results.tiny_gain import Constant
from misreport.usercode.code import is_library
from misreport.usercode.snapshots.mentions import signature

_MOST_ITEMS = 32
"""A longer list or dictionary is data, and no table of settings."""


def in_value(name: str, value: Any, file: str = "", line: int | None = None) -> Iterator[Constant]:
    """A number, or those in a short list or dictionary."""
    items = [(name, value)]
    if type(value) in (dict, list, tuple) and len(value) <= _MOST_ITEMS:
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        items = [(f"{name}[{key!r}]", item) for key, item in pairs]
    for label, item in items:
        if number := _number(item):
            yield Constant(f"{label} = {number:.12g}", size(number), file, line)


def in_object(function: Any, passed: Collection[str]) -> Iterator[Constant]:
    reached, seen, given = [function], set(), set(passed)
    for each in reached:
        if id(each) in seen:
            continue
        seen.add(id(each))
        if isinstance(each, partial):
            given |= each.keywords.keys()
            reached.append(each.func)
            yield from _in_members({"an argument": each.args, **each.keywords}, reached)
        elif isinstance(each, MethodType):
            reached += [each.__func__, each.__self__]
        elif isinstance(each, FunctionType) and not is_library(each.__code__.co_filename):
            yield from _in_function(each, given, reached)
            given = set()
        elif wrapped := inspect.getattr_static(each, "__wrapped__", None):
            reached.append(each.__func__ if isinstance(each, staticmethod) else wrapped)
        elif isinstance(each, type) and _is_users(each):
            reached += each.__bases__
            yield from _in_members(dict(vars(each)), reached)
        elif _is_users(type(each)):
            reached.append(type(each))
            yield from _in_members(getattr(each, "__dict__", {}), reached)


def _in_members(members: dict[str, Any], reached: list[Any]) -> Iterator[Constant]:
    for name, member in members.items():
        reached.append(member)
        if not name.startswith("__"):
            yield from in_value(name, member)


def _in_function(
    function: FunctionType, passed: Collection[str], reached: list[Any]
) -> Iterator[Constant]:
    """Whatever else the function refers to is added to `reached`."""
    code, closed = function.__code__, {}
    for name, cell in zip(code.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # The variable has no value yet.
            closed[name] = cell.cell_contents
    names = function.__globals__ | closed

    def meaning(node: ast.expr) -> Any:
        if isinstance(node, ast.Attribute):
            return inspect.getattr_static(meaning(node.value), node.attr, None)
        return names.get(getattr(node, "id", ""))

    source = "".join(linecache.getlines(code.co_filename, function.__globals__))
    reader = Reader(_file_name(code.co_filename), source, lambda node: _number(meaning(node)))
    tree = parsed(source)
    definitions = [node for node in ast.walk(tree) if _defines(node, function)]
    parameters = signature(function, follow_wrapped=False).parameters
    unread: dict[str, Any] = {} if definitions else dict(closed)
    for name, parameter in parameters.items():
        if name not in passed:
            unread[name] = parameter.default
    for definition in definitions:
        for constant in reader.constants(definition, passed):
            unread.pop(constant.text.partition(" = ")[0], None)
            yield constant
        first_uses = {ast.unparse(use): use for use in reversed(list(outer_names(definition)))}
        for label, use in first_uses.items():
            reached.append(value := meaning(use))
            owner = meaning(use.value) if isinstance(use, ast.Attribute) else None
            home = _home(owner, reader, tree)
            written = _assignment(*home, label.rpartition(".")[2], _number(value))
            yield from written or in_value(label, value, reader.file, use.lineno)
    yield from _in_members(unread, reached)


def _home(owner: Any, reader: Reader, tree: ast.Module) -> tuple[Reader, ast.Module]:
    """The code that defines an attribute of `owner`: its own if it is a module of the user's."""
    file = vars(owner).get("__file__") if isinstance(owner, ModuleType) else None
    if not file or is_library(file):
        return reader, tree
    source = "".join(linecache.getlines(file))
    return Reader(_file_name(file), source, lambda _: None), parsed(source)


def _assignment(reader: Reader, tree: ast.Module, name: str, value: float | None) -> list[Constant]:
    """The line that gives the name the value that it has."""
    for node in ast.walk(tree) if value else ():
        if value and assigned(node) == [name]:
            found = [c for c in reader.constants(node) if math.isclose(c.value, size(value))]
            if found:
                return found[:1]
    return []


def _defines(node: ast.AST, function: FunctionType) -> bool:
    code = function.__code__
    if isinstance(node, ast.Lambda):
        return code.co_name == "<lambda>" and node.lineno == code.co_firstlineno
    if not isinstance(node, ast.FunctionDef) or node.name != code.co_name:
        return False
    return code.co_firstlineno in (node.lineno, *(each.lineno for each in node.decorator_list))


def _file_name(path: str) -> str:
    """A notebook's kernel makes up a file name for each cell, which would tell nobody anything."""
    is_cell = "ipykernel_" in path or path.startswith("<ipython-input")
    return "its notebook cell" if is_cell else Path(path).name


def _is_users(kind: type) -> bool:
    """Whether the class comes from a script, a notebook or a module that is not installed."""
    module = inspect.getmodule(kind)
    file = getattr(module, "__file__", None)
    return kind.__module__ == "__main__" or module is None or bool(file and not is_library(file))


def _number(value: Any) -> float | None:
    with suppress(OverflowError, ValueError):
        if isinstance(value, Real | Decimal) and math.isfinite(number := float(value)):
            return number
    return None
