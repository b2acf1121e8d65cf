"""Making a user's functions build the stand-in containers, for the length of one run.

This only widens what can be proved. A table that it misses hashes a symbol, which is an obstacle.
"""

import ast
import builtins
import collections
import linecache
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from functools import _lru_cache_wrapper, lru_cache, partial
from types import CodeType, FunctionType
from typing import Any

from misreport.proof.symbolic import containers
from misreport.proof.symbolic.quantities import Quantity
from misreport.usercode.rebinding import Names, rebound
from misreport.usercode.snapshots.mentions import nested


def _is_ordered(item: Any) -> bool:
    if type(item) is tuple:
        return all(map(_is_ordered, item))
    return type(item) in (int, str, Fraction) or issubclass(type(item), Quantity)


def _order_free(function: Callable[..., Any]) -> Callable[..., Any]:
    """Spares `sorted(set(reports))` a branch for each order of the set."""

    def call(*arguments: Any, **options: Any) -> Any:
        if len(arguments) == 1 and "key" not in options:
            items = containers.unordered(arguments[0])
            # A key can tie, and sets are only partly ordered: there the order shows.
            if items is not arguments[0] and all(map(_is_ordered, items)):
                return function(items, **options)
        return function(*arguments, **options)

    return call


_STAND_INS: dict[int, Callable[..., Any]] = {
    id(set): containers.Set,
    id(frozenset): containers.FrozenSet,
    id(dict): containers.Dict,
    id(collections.Counter): containers.Counter,
    id(collections.defaultdict): containers.DefaultDict,
    **{id(function): _order_free(function) for function in (sorted, min, max, sum)},
}


def _stand_in(callee: Any) -> Any:
    if type(callee) is _lru_cache_wrapper:
        return callee.__wrapped__
    return _STAND_INS.get(id(callee), callee)


_HOOKS = {"<set>": containers.Set, "<dict>": containers.Dict, "<callee>": _stand_in}


class Substitution:
    def __init__(self, functions: Iterable[FunctionType]):
        self._codes = [(function, _rewritten(function)) for function in functions]
        self._names: dict[int, tuple[Names, Names]] = {}
        for function, _ in self._codes:
            scope = function.__globals__
            _, replaced = self._names.setdefault(id(scope), (scope, dict(_HOOKS)))
            for name in (name for code in nested(function.__code__) for name in code.co_names):
                found = scope.get(name, vars(builtins).get(name))
                if id(found) in _STAND_INS:
                    replaced[name] = _STAND_INS[id(found)]

    @property
    def code_ids(self) -> set[int]:
        return {id(inner) for _, code in self._codes for inner in nested(code)}

    @contextmanager
    def applied(self) -> Iterator[None]:
        with rebound(self._names.values()), ExitStack() as stack:
            for function, code in self._codes:
                stack.callback(setattr, function, "__code__", function.__code__)
                function.__code__ = code
            yield


def _rewritten(function: FunctionType) -> CodeType:
    """Its code with hooks in place of the displays, if the source at hand compiles to that code."""
    code = function.__code__
    # Pickling keeps a function's `__file__`, but not the file name in its code.
    file = function.__globals__.get("__file__") or code.co_filename
    linecache.checkcache(file)
    try:
        plain, hooked = _compiled(file, "".join(linecache.getlines(file)))
    except (SyntaxError, ValueError):
        return code
    place = code.co_name, code.co_firstlineno
    before, after = (
        [c for c in nested(module) if (c.co_name, c.co_firstlineno) == place]
        for module in (plain, hooked)
    )
    return after[0] if before == [code] and len(after) == 1 else code


@lru_cache(maxsize=16)
def _compiled(file: str, source: str) -> tuple[CodeType, CodeType]:
    hooked: Any = ast.fix_missing_locations(_Hooks().visit(ast.parse(source)))
    build = partial(compile, filename=file, mode="exec", dont_inherit=True)
    return build(source), build(hooked)


class _Hooks(ast.NodeTransformer):
    """Sends each callee, and each display of a set or a dict, through one of `_HOOKS`."""

    def visit(self, node: ast.AST) -> ast.AST:
        self.generic_visit(node)
        match node:
            case ast.Call():
                node.func = _hook("<callee>", node.func, node)
            case ast.Set():
                return _hook("<set>", ast.List(node.elts, ast.Load()), node)
            case ast.SetComp():
                return _hook("<set>", ast.ListComp(node.elt, node.generators), node)
            case ast.Dict() if None not in node.keys:
                pairs = [_pair(key, value) for key, value in zip(node.keys, node.values)]
                return _hook("<dict>", ast.List(pairs, ast.Load()), node)
            case ast.DictComp():
                listed = ast.ListComp(_pair(node.key, node.value), node.generators)
                return _hook("<dict>", listed, node)
        return node


def _pair(key: Any, value: ast.expr) -> ast.expr:
    return ast.Tuple([key, value], ast.Load())


def _hook(name: str, argument: ast.expr, place: ast.AST) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name(name, ast.Load()), [argument], []), place)
