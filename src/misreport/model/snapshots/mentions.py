"""The names that a function's code uses."""

import dis
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType

ANY_ATTRIBUTE = frozenset(
    {"getattr", "hasattr", "vars", "dir", "__dict__", "attrgetter", "methodcaller", "getmembers"}
)
"""With these, code can read an attribute whose name it does not spell out."""
ANY_GLOBAL = frozenset({"globals", "eval", "exec"})
ANY_MODULE = frozenset({"__import__", "import_module", "modules"})
ENVIRONMENT = frozenset({"environ", "getenv"})


@dataclass(frozen=True)
class Mentions:
    globals: tuple[str, ...]
    attributes: frozenset[str]
    """Those that are read."""
    imports: tuple[str, ...]
    """Relative ones start with dots."""


@lru_cache(maxsize=4096)
def mentions(outer: CodeType) -> Mentions:
    names, attributes, imports, codes = [], set(), [], [outer]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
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
