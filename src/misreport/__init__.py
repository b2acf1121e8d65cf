"""Attack facility-location mechanisms: search for profitable lies, and log checkable witnesses.

The names in `__all__` are the public interface. They load on first use, so importing is quick.
"""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from misreport import bytecode, faults, moved  # noqa: F401 - two of them add to the import system
from misreport.errors import BadInput, InternalError, MechanismFailed

__version__ = "0.1.0"

_VERBS = ("bound", "compare", "evaluate", "prove", "ratio", "replay", "run")
_HOMES = {name: f"api.verbs:{name}" for name in _VERBS} | {
    "assert_strategyproof": "api.audits:assert_strategyproof",
    "audit": "api.audits:audit",
    "report": "results.report:report",
    "list": "results.listing:listing",
    "load": "results.storage.tables:load",
    "Lottery": "model.lotteries:Lottery",
    "Preferences": "model.preferences:Preferences",
    "Space": "model.space:Space",
    "Verdict": "results.verdict:Verdict",
    "Witness": "judge.witness:Witness",
}

# `list` is left out, so that a star import does not hide Python's own.
__all__ = [
    "BadInput",
    "InternalError",
    "Lottery",
    "MechanismFailed",
    "Preferences",
    "Space",
    "Verdict",
    "Witness",
    "assert_strategyproof",
    "audit",
    "bound",
    "compare",
    "evaluate",
    "load",
    "prove",
    "ratio",
    "replay",
    "report",
    "run",
]

if TYPE_CHECKING:
    from misreport.api.audits import assert_strategyproof, audit
    from misreport.api.verbs import bound, compare, evaluate, prove, ratio, replay, run
    from misreport.judge.witness import Witness
    from misreport.model.lotteries import Lottery
    from misreport.model.preferences import Preferences
    from misreport.model.space import Space
    from misreport.results.report import report
    from misreport.results.storage.tables import load
    from misreport.results.verdict import Verdict


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'misreport' has no attribute {name!r}")
    return _public(name)


@cache
def _public(name: str) -> Any:
    from misreport.options.signatures import public

    module, attribute = _HOMES[name].split(":")
    with faults.reported():
        found = getattr(import_module(f"misreport.{module}"), attribute)
    return found if isinstance(found, type) else public(found, name)


def __dir__() -> list[str]:
    return [*__all__, "list", "__version__"]
