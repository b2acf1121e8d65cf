"""Attack facility-location mechanisms: search for profitable lies, and log checkable witnesses.

The names in `__all__` are the public interface. They load on first use, so importing is quick.
"""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from misreport import faults, wording
from misreport.errors import BadInput, InternalError, MechanismFailed

__version__ = "0.1.0"

_HOMES = {
    "audit": "experiments.api:audit",
    "assert_strategyproof": "experiments.api:assert_strategyproof",
    "evaluate": "experiments.api:evaluate",
    "prove": "experiments.api:prove",
    "ratio": "experiments.api:ratio",
    "replay": "experiments.api:replay",
    "run": "experiments.api:run",
    "compare": "experiments.comparing:compare",
    "report": "results.report:report",
    "list": "results.listing:listing",
    "load": "results.tables:load",
    "Lottery": "model.lotteries:Lottery",
    "Verdict": "results.verdict:Verdict",
    "Witness": "judge.witness:Witness",
}

# `list` is left out, so that a star import does not hide Python's own.
__all__ = [
    "BadInput",
    "InternalError",
    "Lottery",
    "MechanismFailed",
    "Verdict",
    "Witness",
    "assert_strategyproof",
    "audit",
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
    from misreport.experiments.api import (
        assert_strategyproof,
        audit,
        evaluate,
        prove,
        ratio,
        replay,
        run,
    )
    from misreport.experiments.comparing import compare
    from misreport.judge.witness import Witness
    from misreport.model.lotteries import Lottery
    from misreport.results.report import report
    from misreport.results.tables import load
    from misreport.results.verdict import Verdict


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'misreport' has no attribute {name!r}")
    return _public(name)


@cache
def _public(name: str) -> Any:
    module, attribute = _HOMES[name].split(":")
    with faults.reported():
        found = getattr(import_module(f"misreport.{module}"), attribute)
    return found if isinstance(found, type) else wording.with_keywords(faults.verb(found, name))


def __dir__() -> list[str]:
    return [*__all__, "list", "__version__"]
