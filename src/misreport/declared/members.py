"""A function of a model, with the arguments that it names filled in."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from misreport.errors import BadModel
from misreport.usercode.calling.failures import definition
from misreport.usercode.loading import describe, located


class Member:
    """`leading` names the arguments that go by position. Any of `offered` may follow by name."""

    def __init__(
        self, title: str, function: Any, leading: tuple[str, ...], offered: Collection[str]
    ):
        self.title, self.function = title, function
        usage = f"Write {re.split('[.: ]', title)[-1]}({', '.join(leading)})"
        try:
            parameters = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            raise BadModel(f"{title} must be a function, not {function!r:.40}. {usage}.") from None
        first, rest = parameters[: len(leading)], parameters[len(leading) :]
        if len(first) < len(leading) or any(p.kind > p.POSITIONAL_OR_KEYWORD for p in first):
            raise BadModel(f"{title} takes too few arguments ({definition(function)}). {usage}.")
        for p in rest:
            if p.default is p.empty and p.name not in offered and p.kind < p.VAR_KEYWORD:
                raise BadModel(
                    f"{title} names {p.name!r}, which it cannot be given ({definition(function)}). "
                    f"{usage}, and then any of: {', '.join(offered)}."
                )
        takes_all = any(p.kind is p.VAR_KEYWORD for p in rest)
        named = {p.name for p in rest} | (set(offered) if takes_all else set())
        self.names = [name for name in offered if name in named - {p.name for p in first}]

    def bound(self, values: Mapping[str, Any]) -> Callable[..., Any]:
        """With those of the values that it names."""
        keywords = {name: values[name] for name in self.names if name in values}
        return partial(self.function, **keywords) if keywords else self.function

    def broke(self, error: BaseException, on: str) -> BadModel:
        cause = located(error)
        where = (
            f" ({line})" if cause == describe(error) and (line := definition(self.function)) else ""
        )
        return BadModel(f"{self.title} failed {on}: {cause}{where}.")

    def gave(self, value: object, on: str, wanted: str) -> BadModel:
        where = f" ({line})" if (line := definition(self.function)) else ""
        text = "NaN" if isinstance(value, float) and value != value else f"{value!r:.40}"
        return BadModel(f"{self.title} gave {text} {on}{where}. {wanted}")
