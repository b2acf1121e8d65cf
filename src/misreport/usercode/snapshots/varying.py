"""Reading a user's files for signs that they define another function each time they are loaded."""

import ast
import re
from collections.abc import Iterable, Iterator

from misreport.usercode.snapshots.ownership import FOUNDATIONS

_CLOCKS = frozenset(
    """time time_ns monotonic monotonic_ns perf_counter perf_counter_ns process_time localtime
    gmtime now utcnow today getpid getppid pid gethostname""".split()  # noqa: SIM905
)
_CHANCE = re.compile(r"rand|rng|uuid|secrets|rvs|sample|shuffle|choice|^(id|hash)$", re.IGNORECASE)
_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


class Signs:
    def __init__(self, sources: Iterable[tuple[str, str]]):
        self._statements: list[ast.stmt] = []
        self._local: set[str] = set()
        for path, text in sources:
            self._local.update(re.split(r"[/.]", path))
            try:
                body = ast.parse(text).body
            except (SyntaxError, ValueError):
                continue
            self._statements += [s for s in body if not _is_main_block(s)]
        self._nodes = [node for s in self._statements for node in ast.walk(s)]

    def may_vary(self) -> bool:
        """Whether loading calls on chance, a clock, or a library that may do so unseen."""
        run = [node for s in self._statements for node in _run_at_once(s)]
        called = {word for node in run if isinstance(node, ast.Call) for word in _words(node)}
        meanings = [*self._imports()]
        meanings += [
            (node.name, _words(node))
            for node in self._nodes
            if isinstance(node, (*_DEFINITIONS, ast.ClassDef))
        ]
        while more := {w for name, words in meanings if name in called for w in words} - called:
            called |= more
        return any(word in _CLOCKS or _CHANCE.search(word) for word in called)

    def from_clocks(self) -> set[str]:
        """The names that loading binds to what it computes from the time or the process.

        Loading again at once would give these the same values, so only the text can show them.
        """
        clocks = {*_CLOCKS, *(name for name, words in self._imports() if words & _CLOCKS)}
        found: set[str] = set()
        while True:
            known = len(found), len(clocks)
            for node in self._nodes:
                if isinstance(node, _DEFINITIONS):
                    names = _tainted(node.body, clocks, found)
                    clocks.update([node.name] if "return" in names else ())
            found = _tainted(self._statements, clocks, found)
            if (len(found), len(clocks)) == known:
                return found

    def _imports(self) -> Iterator[tuple[str, set[str]]]:
        for node in self._nodes:
            if isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    dotted = f"{getattr(node, 'module', None) or ''}.{alias.name}"
                    path = dotted.strip(".").split(".")
                    known = path[0] in FOUNDATIONS or path[0] in self._local or path[0] == "pytest"
                    words = set(path) if known else {*path, "random"}
                    yield alias.asname or alias.name.partition(".")[0], words


def _is_main_block(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and ast.unparse(statement.test) == "__name__ == '__main__'"


def _run_at_once(node: ast.AST) -> Iterator[ast.AST]:
    """Without the bodies of functions."""
    yield node
    if isinstance(node, _DEFINITIONS):
        parts: Iterable[ast.AST] = [node.args, *node.decorator_list]
    else:
        parts = [node.args] if isinstance(node, ast.Lambda) else ast.iter_child_nodes(node)
    for part in parts:
        yield from _run_at_once(part)


def _word(node: ast.AST) -> str:
    return node.id if isinstance(node, ast.Name) else getattr(node, "attr", "")


def _words(node: ast.AST) -> set[str]:
    return set(map(_word, ast.walk(node))) - {""}


def _tainted(body: list[ast.stmt], clocks: set[str], given: set[str]) -> set[str]:
    """Follows a clock's value through assignments and conditions. "return" stands for a result."""
    found = set(given)

    def is_tainted(expression: ast.AST) -> bool:
        return any(
            _word(node) in found or (isinstance(node, ast.Call) and _word(node.func) in clocks)
            for node in _run_at_once(expression)
        )

    def visit(node: ast.AST, forced: bool) -> None:
        if isinstance(node, _DEFINITIONS):
            found.update([node.name] if forced or is_tainted(node.args) else ())
        elif isinstance(node, ast.Return):
            found.update(["return"] if forced or is_tainted(node) else ())
        elif isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign):
            if forced or (node.value and is_tainted(node.value)):
                for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                    found.update(map(_word, getattr(target, "elts", [target])))
                    found.update([_word(target.value)] if isinstance(target, ast.Subscript) else ())
        elif isinstance(node, ast.Expr):
            # After `random.seed(os.getpid())`, whatever `random` gives depends on the process.
            called = node.value.func if isinstance(node.value, ast.Call) else None
            if isinstance(called, ast.Attribute) and called.attr == "seed" and is_tainted(node):
                found.add(_word(called.value))
        else:
            forced = forced or (isinstance(node, ast.If) and is_tainted(node.test))
            for part in ast.iter_child_nodes(node):
                visit(part, forced)
        found.discard("")

    for statement in body:
        visit(statement, False)
    return found
