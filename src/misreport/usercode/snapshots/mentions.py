"""The names and constants that a function's code uses.

They are read from the code that runs, since its source may be missing or may have been edited.
"""

import dis
import inspect
import sys
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

ANY_ATTRIBUTE = frozenset(
    {"getattr", "hasattr", "vars", "dir", "__dict__", "attrgetter", "methodcaller", "getmembers"}
)
"""With these, code can read an attribute whose name it does not spell out."""
ANY_GLOBAL = frozenset({"globals", "eval", "exec"})
ANY_MODULE = frozenset({"__import__", "import_module", "modules"})
ENVIRONMENT = frozenset({"environ", "getenv"})
CLASS_NOTES = frozenset(
    """__annotate__ __annotate_func__ __annotations__ __annotations_cache__ __firstlineno__
    __static_attributes__""".split()  # noqa: SIM905
)
"""What Python notes in a class about its source. Some appear only once they are read."""

signature = partial(inspect.signature)
if sys.version_info >= (3, 14):
    from annotationlib import Format

    # An annotation is evaluated when it is read, and may name what only a type checker imports.
    signature = partial(inspect.signature, annotation_format=Format.FORWARDREF)


@dataclass(frozen=True)
class Mentions:
    globals: tuple[str, ...]
    attributes: frozenset[str]
    """Those that are read."""
    imports: tuple[str, ...]
    """Relative ones start with dots."""


def nested(outer: CodeType) -> list[CodeType]:
    """The code itself, and that of each function and class inside it."""
    codes = [outer]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return codes


def instructions(code: CodeType) -> list[dis.Instruction]:
    return [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]


def constants(code: CodeType) -> list[object]:
    """From Python 3.14, an integer below 256 is part of the instruction that loads it."""
    small = (step.argval for step in instructions(code) if step.opname == "LOAD_SMALL_INT")
    return [*code.co_consts, *small]


def closure(function: FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # A variable that is not yet assigned.
            values.append(cell.cell_contents)
    return values


def in_modules(values: list[Any], names: Collection[str], is_own: Callable[..., bool]) -> list[Any]:
    """What the names stand for in each of the user's modules among the values."""
    scopes = [vars(value) for value in values if isinstance(value, ModuleType) and is_own(value)]
    return [scope[name] for scope in scopes for name in names if name in scope]


@lru_cache(maxsize=4096)
def mentions(outer: CodeType) -> Mentions:
    names, attributes, imports = [], set(), []
    for steps in map(instructions, nested(outer)):
        for i, step in enumerate(steps):
            if step.opcode not in dis.hasname:
                continue
            if "GLOBAL" in step.opname or step.opname == "LOAD_NAME":
                names.append(step.argval)
            elif step.opname == "IMPORT_NAME":
                module = "." * steps[i - 2].argval + step.argval
                stem = module if module.endswith(".") else f"{module}."
                imports += [module, *(stem + name for name in steps[i - 1].argval or ())]
            elif not step.opname.startswith("STORE"):
                attributes.add(step.argval)
    return Mentions(tuple(dict.fromkeys(names)), frozenset(attributes), tuple(imports))
