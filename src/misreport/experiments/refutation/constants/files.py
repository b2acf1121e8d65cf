"""The constants that a function reaches, where it is named by its file."""

import ast
from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import partial
from pathlib import PurePosixPath

from misreport.experiments.refutation.constants.syntax import Reader, assigned, outer_names, parsed
from misreport.results.tiny_gain import Constant
from misreport.usercode.code import Code

_Definition = tuple[str, ast.stmt]
"""A statement, with the path of its file."""


def in_files(code: Code, passed: Collection[str]) -> Iterator[Constant]:
    """Another function in the same file may have a tolerance too, so only names in use count."""
    if not code.sources:
        return
    files = _Files(dict(code.sources))
    reached = files.find(code.sources[0][0], code.attribute.partition(".")[0])
    entries = len(reached)
    for place, (path, node) in enumerate(reached):
        yield from files.readers[path].constants(node, passed if place < entries else ())
        for name in outer_names(node):
            reached += [each for each in files.resolve(path, name) if each not in reached]


class _Files:
    def __init__(self, sources: dict[str, str]):
        self.readers = {
            path: Reader(path, text, partial(self._number, path)) for path, text in sources.items()
        }
        self._defined: dict[tuple[str, str], list[_Definition]] = defaultdict(list)
        self._imported: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)
        """For a file and a name in it: the module that it comes from, and its name there."""
        self._folding: set[ast.stmt] = set()
        for path, text in sources.items():
            tree = parsed(text)
            self._define(path, tree)
            for node in ast.walk(tree):
                for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                    origin = getattr(node, "module", None) or "", alias.name
                    self._imported[path, alias.asname or alias.name].append(origin)

    def _define(self, path: str, block: ast.AST) -> None:
        for node in ast.iter_child_nodes(block):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                self._defined[path, node.name].append((path, node))
            elif isinstance(node, ast.Assign | ast.AnnAssign):
                for name in assigned(node):
                    self._defined[path, name].append((path, node))
            elif not (isinstance(node, ast.If) and "__main__" in ast.unparse(node.test)):
                self._define(path, node)

    def find(self, path: str, name: str, seen: tuple[str, ...] = ()) -> list[_Definition]:
        if own := self._defined.get((path, name)):
            return list(own)
        stars = [(module, name) for module, _ in self._imported.get((path, "*"), ())]
        return [
            definition
            for module, original in self._imported.get((path, name), stars)
            for other in self._paths(module)
            if other not in seen
            for definition in self.find(other, original, (*seen, path))
        ]

    def resolve(self, path: str, node: ast.Name | ast.Attribute) -> list[_Definition]:
        if isinstance(node, ast.Name):
            return self.find(path, node.id)
        modules = (name for _, name in self._imported.get((path, ast.unparse(node.value)), ()))
        paths = (other for module in modules for other in self._paths(module))
        return [definition for other in paths for definition in self.find(other, node.attr)]

    def _paths(self, module: str) -> list[str]:
        """The files that a module may be. A relative import gives only the end of its name."""

        def dotted(path: str) -> str:
            return "." + ".".join(PurePosixPath(path).with_suffix("").parts)

        ends = f".{module}", f".{module}.__init__" if module else ".__init__"
        return [path for path in self.readers if dotted(path).endswith(ends)]

    def _number(self, path: str, name: ast.Name | ast.Attribute) -> float | None:
        for other, node in self.resolve(path, name)[-1:]:
            plain = isinstance(node, ast.Assign | ast.AnnAssign) and node not in self._folding
            if plain and (value := getattr(node, "value", None)):
                self._folding.add(node)
                try:
                    return self.readers[other].value(value)
                finally:
                    self._folding.remove(node)
        return None
