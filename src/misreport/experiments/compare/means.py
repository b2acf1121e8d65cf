"""From what was learnt about each profile of a sample to the figures of its cell."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

from misreport.execution.tasks import Result
from misreport.judge.witness import Evidence


def awaits_dynamics(case: Result) -> bool:
    """Dynamics start only from a confirmed lie by one agent, never from a gain seen in floats."""
    return case.get("liars") == 1 and "ending" not in case


def lies_and_dynamics(cases: list[Result]) -> dict[str, Any]:
    sizes = [case["liars"] for case in cases if "liars" in case]
    gains = [case["gain"] for case in cases if "gain" in case]
    evidence = {Evidence(name) for case in cases for name in case.get("evidence", ())}
    endings = Counter(
        "unsettled" if awaits_dynamics(case) else case.get("ending", "converged") for case in cases
    )
    return {
        "profiles": len(cases),
        "lied_on": tuple(
            sum(size <= most for size in sizes) for most in range(1, max(sizes, default=1) + 1)
        ),
        "mean_gain": _mean(gains),
        "largest_gain": rounded(max(gains, default=None)),
        "gini": _mean(case["gini"] for case in cases),
        "evidence": max(evidence, key=list(Evidence).index).value if evidence else None,
    } | {ending: endings[ending] for ending in ("converged", "cycled", "unsettled")}


def mean_ratios(cases: list[Result], place: int, *, needs_all: bool) -> dict[str, float | None]:
    """Those of one objective. With `needs_all`, a profile without a ratio leaves no mean."""
    stages = {"ratio": "truthful", "ratio_after_lie": "after_lie"}
    # Without the very profiles on which agents move, a mean would flatter the mechanism.
    if not any(map(awaits_dynamics, cases)):
        stages["ratio_after_dynamics"] = "after_dynamics"
    columns = {
        key: [(case.get(stage) or case["truthful"])[place] for case in cases]
        for key, stage in stages.items()
    }
    return {key: None if needs_all and None in x else _mean(x) for key, x in columns.items()}


def incentives(cases: list[Result]) -> dict[str, float | None]:
    """It is 1 on a profile where no single agent was found to gain."""
    factors = [case.get("factor", 1.0) for case in cases]
    return {} if None in factors else {"ratio": _mean(factors), "worst": rounded(max(factors))}


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return rounded(math.fsum(known) / len(known)) if known else None


def rounded(value: float | None) -> float | None:
    """Digits beyond these are rounding, and would differ between machines."""
    return None if value is None else float(f"{value:.6g}")
