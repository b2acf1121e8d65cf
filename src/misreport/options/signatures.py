"""How verbs are offered: with their options as visible keywords, and errors that name these."""

import functools
import inspect
import traceback
from collections.abc import Callable, Iterable
from inspect import Parameter, Signature
from typing import Any, ParamSpec, TypeVar

from misreport import faults
from misreport.errors import BadInput, MechanismFailed
from misreport.options.table import options_of
from misreport.wording import for_reader, respelled

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def with_options(function: Callable[..., Any], options: Iterable[Parameter]) -> Signature:
    """The function's signature, with `options` for its `**` and before its own keywords."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    added = [each for each in options if each.name not in (*signature.parameters, "mechanism")]
    first = [each for each in own if each.kind != each.KEYWORD_ONLY]
    return signature.replace(parameters=[*first, *added, *own[len(first) :]])


def verb(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Its `**options` become those of the verb of its name, and it is always passed all of them.

    They are also listed in its docstring, before the example.
    """
    options = options_of(function.__name__)
    keywords = [
        Parameter(key, Parameter.KEYWORD_ONLY, default=each.default, annotation=each.annotation)
        for key, each in options.items()
    ]
    signature = with_options(function, keywords)

    @functools.wraps(function)
    def offered(*arguments: _Arguments.args, **given: _Arguments.kwargs) -> _Result:
        try:
            bound = signature.bind(*arguments, **given)
        except TypeError as error:
            raise TypeError(f"{function.__name__}() {error}") from None
        bound.apply_defaults()
        return function(*bound.args, **bound.kwargs)

    listed = "".join(
        f"    {key}: {respelled((each.help or each.metavar) + each.default_note)}\n"
        for key, each in options.items()
        if key in signature.parameters
    )
    text, prompt, example = inspect.cleandoc(function.__doc__ or "").partition(">>>")
    offered.__doc__ = f"{text}Args:\n{listed}\n{prompt}{example}"
    vars(offered)["__signature__"] = signature
    return offered


def public(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """The function as `misreport.NAME` offers it: a fault leaves it as an InternalError."""

    def expected(error: Exception) -> bool:
        code = [frame.f_code for frame, _ in traceback.walk_tb(error.__traceback__)][-1]
        if isinstance(error, AssertionError):
            # A failed test is raised by the verb itself. An assertion further in is a fault.
            return code is function.__code__
        # The caller gave arguments that the verb does not take, or something else for a path.
        wrong_call = code.co_filename == __file__ or "pathlib" in code.co_filename
        return isinstance(error, TypeError) and wrong_call

    @functools.wraps(function)
    def offered(*arguments: Any, **options: Any) -> Any:
        __tracebackhide__ = True
        try:
            with faults.reported(expected):
                return function(*arguments, **options)
        except (BadInput, MechanismFailed, AssertionError) as error:
            error.args = tuple(for_reader(x) if isinstance(x, str) else x for x in error.args)
            raise

    # Pickle finds a function by these.
    offered.__module__, offered.__qualname__ = "misreport", name
    return offered
