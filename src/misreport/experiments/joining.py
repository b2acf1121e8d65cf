"""Keeping a user's model in one piece with the rule, the objective and the predicate that use it.

Copied apart, each would have its own instance of a class or a table that they share. A choice
`Side.LEFT` of the model would then differ from the rule's `Side.LEFT`, and no error would show it.
"""

import base64
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from misreport.errors import BadInput
from misreport.execution.data_files import with_data
from misreport.execution.tasks import Result, TaskContext
from misreport.usercode.calling.references import reachable
from misreport.usercode.code import Code, code_of
from misreport.usercode.loading import load, unloaded
from misreport.usercode.snapshots import patches
from misreport.usercode.snapshots.taking import Together, take

Joined = dict[Code, Code]
"""What stands in for each piece of code."""


def callers_joined(codes: Sequence[Code]) -> Joined:
    """Those that the caller passed as objects become parts of one snapshot."""
    group = [code for code in codes if code.original is not None]
    if len(group) < 2:
        return {}
    whole = Together(code.original for code in group)
    snapshot = take(whole)
    if snapshot.obstacle:
        return {code: code_of(code.original, snapshot, code.name) for code in group}
    # A witness stores all of them as files, or else all as this snapshot.
    has_files = all(code.sources for code in group)
    parts = (replace(code, pickled=snapshot.payload, part=part) for part, code in enumerate(group))
    return {
        code: part if has_files else replace(part, root="", sources=(), module="")
        for code, part in zip(group, parts)
    }


def loaded_once(context: TaskContext, codes: tuple[Code, ...]) -> Result:
    """In a worker: one instance of files that differ from one load to the next."""
    with patches.lifted(), unloaded(*codes):
        snapshot = take(Together([load(with_data(code)) for code in codes]))
    if snapshot.obstacle:
        raise BadInput(
            f"{codes[0].name!r} or its model differs from one load to the next, and one instance "
            f"cannot be sent to every worker: {snapshot.obstacle}. Seed what it draws at import."
        )
    return {"pickle": base64.b64encode(snapshot.payload).decode(), "mark": snapshot.mark}


def parts_of(instance: Result, codes: Sequence[Code]) -> Joined:
    """From what `loaded_once` gave."""
    payload, mark = base64.b64decode(instance["pickle"]), instance["mark"]
    return {
        code: Code(code.name, code.attribute, pickled=payload, part=part, mark=mark, kept="varies")
        for part, code in enumerate(codes)
    }


def require_one_copy(context: TaskContext, model: Code, others: Sequence[Code]) -> None:
    """In a worker. Code that is named cannot be joined with code that is passed as an object."""
    kind: Any = context.load(model)
    own = {x.__qualname__: x for x in reachable(kind) if isinstance(x, type)}
    for code in (code for code in others if code.is_named != model.is_named):
        for x in reachable(context.load(code)):
            twin = own.get(x.__qualname__, x) if isinstance(x, type) else x
            if twin is not x and twin not in kind.__mro__:
                raise BadInput(
                    f"{code.name} and the model {model.name} would each have their own copy of the "
                    f"class {x.__name__}. Give both by name, or pass both as objects."
                )
