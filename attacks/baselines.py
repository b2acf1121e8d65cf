"""The searches that a careful person would write first, for the benchmark to measure against.

Each is an ordinary attacker: `misreport audit RULE --attack attacks/baselines.py:tpe`. They get the
same judge, and the optimisers get misreport's margin as their objective, which is kinder to them
than raw gain. A point of the unit cube encodes the truth, the lies, and who tells them.
"""

import contextlib
import warnings

import hypothesis
import numpy as np
import optuna
from hypothesis import strategies as st
from scipy.optimize import differential_evolution

from misreport.numeric.compiled import Floats
from misreport.search.search import Search, Stop

_WIDTH = 100.0

# Hypothesis sets itself up on first use. That is start-up, so it happens as this file loads.
hypothesis.find(
    st.lists(st.floats() | st.integers()), bool, settings=hypothesis.settings(database=None)
)


def _ends(search: Search, width: float = _WIDTH) -> tuple[float, float]:
    low, high = search.space.limits
    return (low, high) if high < np.inf else (max(low, -width), width)


def _score(search: Search, points: Floats) -> Floats:
    """A row has n true locations, n reports, n priorities for lying, and the coalition's size."""
    n, (low, high) = points.shape[1] // 3, _ends(search)
    truth, lies = (search.space.project(low + (high - low) * points[:, i : i + n]) for i in (0, n))
    ranks = points[:, 2 * n : 3 * n].argsort(axis=1).argsort(axis=1)
    liars = np.maximum(1, np.ceil(points[:, -1:] * search.largest(n)))
    return search.score(truth, np.where(ranks < liars, lies, truth))


def uniform(search: Search) -> None:
    while True:
        n = search.size()
        _score(search, search.rng.random((min(256, search.rows(n)), 3 * n + 1)))


def _one_trial_each(search: Search, sampler: optuna.samplers.BaseSampler) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study, n = optuna.create_study(direction="maximize", sampler=sampler), search.size()
    while True:
        trial = study.ask()
        point = [trial.suggest_float(f"u{i}", 0, 1) for i in range(3 * n + 1)]
        study.tell(trial, float(_score(search, np.array([point]))[0]))


def tpe(search: Search) -> None:
    _one_trial_each(search, optuna.samplers.TPESampler(seed=int(search.rng.integers(2**31))))


def cma_es(search: Search) -> None:
    _one_trial_each(search, optuna.samplers.CmaEsSampler(seed=int(search.rng.integers(2**31))))


def evolution(search: Search) -> None:
    """SciPy's differential evolution, a whole population at a time, restarted when it converges."""
    while True:
        differential_evolution(
            lambda points: -_score(search, points.T),
            [(0, 1)] * (3 * search.size() + 1),
            popsize=5,
            rng=search.rng,
            vectorized=True,
            updating="deferred",
            polish=False,
        )


def targeted(search: Search) -> None:
    """Hypothesis with `target`, over whole numbers and floats."""
    n, (low, high) = search.size(), _ends(search, 1e9)
    near = st.integers(int(max(low, -_WIDTH)), int(min(high, _WIDTH))).map(float)
    places = near | st.floats(*_ends(search)) | st.floats(low, high)
    lies = st.dictionaries(st.integers(0, n - 1), places, min_size=1, max_size=search.largest(n))

    @hypothesis.seed(int(search.rng.integers(2**31)))
    @hypothesis.settings(
        max_examples=max(10, search.budget // 2),
        phases=[hypothesis.Phase.generate, hypothesis.Phase.target],
        suppress_health_check=list(hypothesis.HealthCheck),
        database=None,
        deadline=None,
    )
    @hypothesis.given(st.lists(places, min_size=n, max_size=n), lies)
    def attempt(truth: list[float], told: dict[int, float]) -> None:
        reports = [told.get(agent, at) for agent, at in enumerate(truth)]
        rows = search.space.project(np.array([truth, reports]))
        hypothesis.target(float(search.score(rows[:1], rows[1:])[0]))

    with warnings.catch_warnings(action="ignore"), contextlib.suppress(Stop):
        attempt()
