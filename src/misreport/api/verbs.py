"""The verbs other than audits. Each imports its own job, and so waits for no other to load."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from misreport.experiments.launch import Launch
from misreport.experiments.options import Options
from misreport.options.signatures import verb
from misreport.options.table import Items, Named
from misreport.results.bound import Bound
from misreport.results.campaign import CampaignResult
from misreport.results.comparison_table import Comparisons
from misreport.results.evaluation import Evaluation
from misreport.results.ratio import Ratio
from misreport.results.replay import Replay
from misreport.results.verdict import Verdict


@verb
def prove(mechanism: Named, **options: Any) -> Verdict:
    """The verdict on all real profiles of n agents: "proved", "refuted" or "inconclusive".

    The last has its reason in `proof["reason"]`. Needs the `prove` extra. Nothing is written
    unless `out` names a folder.

    >>> misreport.prove("median", n=2, jobs=1).verdict
    'proved'
    """
    from misreport.experiments.prove.job import Proof

    return Launch.of(options).job(Proof(Options.of("prove", options | {"mechanism": mechanism})))


@verb
def ratio(mechanism: Named, **options: Any) -> Ratio:
    """The worst approximation ratio that a search finds, and the profile that attains it.

    Nothing is written unless `out` names a folder.

    >>> float(misreport.ratio("median", objective="max", n=3, budget=500, jobs=1).ratio)
    2.0
    """
    from misreport.experiments.ratio.job import RatioSearch

    asked = Options.of("ratio", options | {"mechanism": mechanism})
    return Launch.of(options).job(RatioSearch(asked))


@verb
def bound(**options: Any) -> Bound:
    """A lower bound on the ratio of every strategyproof mechanism, with the argument for it.

    Its certificate is written only if `out` names a folder. Raises BadInput where not every
    outcome can be accounted for.

    >>> misreport.bound(n=2, objective="max", points=range(5), jobs=1).lower_bound
    Fraction(3, 2)
    """
    from misreport.experiments.bound.job import BoundSearch

    return Launch.of(options).job(BoundSearch(Options.of("bound", options)))


@verb
def evaluate(mechanism: Named, at: Items = None, **options: Any) -> Evaluation:
    """The lottery, each agent's cost, and the objectives, on one profile.

    Raises MechanismFailed if the mechanism breaks.

    >>> misreport.evaluate("median", "0,1,5/2").expected_costs == (1, 0, Fraction(3, 2))
    True
    """
    from misreport.experiments.evaluate import Evaluate

    asked = Options.of("evaluate", options | {"mechanism": mechanism, "at": at})
    return Launch(jobs=1).job(Evaluate(asked, asked.reports))


@verb
def compare(*mechanisms: Named | Iterable[Named], **options: Any) -> Comparisons:
    """A cell for each mechanism and setting: its costs on the same profiles, with and without lies.

    Each mechanism is a name, "file.py:function" or a function. A list or range in an option makes
    a grid. `budget` and `seconds` are for each cell. Nothing is written unless `out` names a
    folder. Raises BadInput; a mechanism that breaks or does not apply says so in its cell.

    >>> cells = misreport.compare("median", "mean", n=3, samples=2, budget=500, jobs=1)
    >>> [cell.verdict for cell in cells]
    ['survived', 'refuted']
    """
    from misreport.experiments.comparison_launch import run_comparison

    return run_comparison(options | {"mechanisms": mechanisms}, Launch.of(options))


@verb
def run(campaign: str | Path, **options: Any) -> CampaignResult:
    """The findings of the campaign file, which is run into `out`, or else results/NAME.

    Running it again continues. Options that are given replace the file's values.

    >>> with open("two.toml", "w") as file:
    ...     print("[[audit]]", "mechanism = ['median', 'mean']", "n = 3", sep="\\n", file=file)
    >>> [finding.verdict for finding in misreport.run("two.toml", budget=500, jobs=1)]
    ['survived', 'refuted']
    """
    from misreport.experiments.campaign.plan import Campaign

    return Launch.of(options).campaign(Campaign(Path(campaign), options))


def replay(path: str | Path) -> Replay:
    """Whether each stored witness or certificate still holds. This runs the code that they name.

    Args:
        path: A witness file, a certificate or a run folder.

    >>> _ = misreport.audit("mean", n=2, budget=500, jobs=1, out="mean")
    >>> misreport.replay("mean").holds
    True
    """
    return Launch().replay(Path(path))
