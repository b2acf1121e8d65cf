"""The verbs that audit. They import the engine only once a worker has begun to do the same."""

from dataclasses import replace
from typing import Any

import misreport
from misreport.errors import BadInput
from misreport.options.signatures import verb
from misreport.options.table import Items, Named, keys_of


@verb
def audit(mechanism: Named, **options: Any) -> "misreport.Verdict":
    """The verdict of a search for a profitable lie, with the witness if there is one.

    The mechanism, a cost, a property or an attacker may be the function itself, and a space or a
    model the class. Nothing is written unless `out` names a folder. Raises BadInput; a broken
    mechanism gives an inconclusive verdict. A finite space that fits the budget is enumerated, and
    the verdict is then "proved".

    >>> verdict = misreport.audit("mean", n=2, budget=500, jobs=1)
    >>> verdict.verdict, len(verdict.witness.coalition)
    ('refuted', 1)
    """
    from misreport.execution import slots

    slots.expect(mechanism, options)
    from misreport.experiments.audit.job import Audit
    from misreport.experiments.launch import Launch
    from misreport.experiments.options import Options

    return Launch.of(options).job(Audit(Options.of("audit", options | {"mechanism": mechanism})))


def assert_strategyproof(
    mechanism: Named,
    *,
    property: str = "sp",
    truth: Items = None,
    reports: Items = None,
    counts: Items | int = None,
    **options: Any,
) -> "misreport.Verdict":
    """The verdict of `audit` if it is "survived" or "proved". Any other fails the test.

    Args:
        mechanism: A name, "file.py:function" or a function.
        property: sp, gsp, or any other that `audit` takes.
        truth, reports: Where the agents are, and what they say. Only this one lie is then judged.
        counts: How many agents each location stands for.
        options: Those of `audit`.

    >>> misreport.assert_strategyproof("median", n=3, budget=500, jobs=1).verdict
    'survived'
    """
    __tracebackhide__ = True
    options |= {"property": property}
    if truth is None and reports is None:
        verdict = audit(mechanism, counts=counts, **options)
    elif truth is None or reports is None:
        raise BadInput("Give both truth and reports, or neither.")
    else:
        from misreport.experiments.launch import Launch
        from misreport.experiments.options import Options
        from misreport.experiments.refutation.constants import fitting
        from misreport.experiments.replay import Retrial
        from misreport.results.tiny_gain import TinyGain

        checked = Options.check(options | {"mechanism": mechanism}, keys_of("retrial"))
        verdict = Launch(jobs=1).job(Retrial.typed(checked, truth, reports, counts))
        if verdict.witness and verdict.witness.is_tiny:
            constants = fitting(checked, verdict.problem, [verdict.witness])
            verdict = replace(verdict, tiny_gain=TinyGain(constants=constants))
    if verdict.verdict not in ("survived", "proved"):
        raise AssertionError(f"\n{verdict}")
    return verdict
