"""The benchmark's models: each known witness is real, and the sound rules run unaccused."""

import ast
import contextlib
import runpy
import tomllib
from collections import Counter
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.fields import situated
from misreport.model.locations import from_json
from misreport.model.profiles import Deviation, Profile
from misreport.model.properties import Property
from misreport.search.search import Search, Stop
from misreport.spaces.product.geometry import named_loosely

FOLDER = Path(__file__).parents[1] / "mechanisms" / "flawed" / "models"
FLAWS = tomllib.loads((FOLDER / "flaws.toml").read_text(encoding="utf-8"))["flaw"]
CLAIMS = [
    claim | {"mechanism": name}
    for claim in tomllib.loads((FOLDER / "claims.toml").read_text(encoding="utf-8"))["claim"]
    for name in claim["mechanisms"]
]


def judge_of(entry, n):
    sites = [Fraction(site) for site in entry.get("sites", "").split(",") if site]
    spec = MechanismSpec.of(entry["mechanism"], model=entry["model"], sites=sites, folder=FOLDER)
    mechanism = spec.build()
    if entry["mechanism"].startswith("units") or ":sampled" in entry["mechanism"]:
        # Trial calls find the scale of the costs, and that a function draws.
        mechanism = mechanism.probed(range(n, n + 1))[0]
    return Judge(mechanism, Scope(Property(entry["property"]), range(n, n + 1)))


def known(flaw):
    judge = judge_of(flaw, flaw["n"])
    given = {name: from_json(value) for name, value in flaw.get("given", {}).items()}
    rows = (situated(map(from_json, flaw[key]), given) for key in ("truth", "reports"))
    return judge, *([named_loosely(judge.model.space, at) for at in row] for row in rows)


def confirmed(judge, truth, reports):
    return judge.confirm(Deviation(tuple(truth), tuple(reports), (1,) * len(truth)))


def each(entries):
    return pytest.mark.parametrize("entry", entries, ids=lambda entry: entry["mechanism"])


def test_each_function_is_listed_once():
    written = [
        f"{file.name}:{node.name}"
        for file in FOLDER.glob("*.py")
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef) and node.name[0] != "_"
    ]
    assert Counter(entry["mechanism"] for entry in FLAWS + CLAIMS) == Counter(written)


@each(FLAWS)
def test_the_judge_confirms_the_witness_and_its_gain_is_substantial(entry):
    witness = confirmed(*known(entry))
    assert witness and not witness.is_tiny


@each([flaw for flaw in FLAWS if flaw["family"] == "coalitions"])
def test_a_coalition_needs_all_of_its_liars(entry):
    judge, truth, reports = known(entry)
    liars = [agent for agent in range(len(truth)) if truth[agent] != reports[agent]]
    assert len(liars) >= 2
    for size in range(1, len(liars)):
        for some in combinations(liars, size):
            lies = [reports[agent] if agent in some else at for agent, at in enumerate(truth)]
            assert confirmed(judge, truth, lies) is None


@each([claim for claim in CLAIMS if ":sampled" not in claim["mechanism"]])
def test_a_sound_rule_answers_and_is_not_accused(entry):
    """experiments/soundness.py is the long version, with the search and with the sampler."""
    entry = {key: v[0] if isinstance(v, list) else v for key, v in entry.items()}
    n = entry["n"] if isinstance(entry["n"], int) else 3
    judge, rng = judge_of(entry, n), np.random.default_rng(0)
    space = judge.model.space
    for _ in range(4):
        lie, *truth = space.meant(space.project(np.round(space.sample(rng, (n + 1,)) * 20) / 20))
        if judge.model.exists(Profile.of(truth)):
            assert judge.mechanism.lottery(Profile.of(truth)).outcomes
            assert confirmed(judge, truth, space.as_lies(truth, [lie, *truth[1:]])) is None


@pytest.mark.parametrize("baseline", ["uniform", "tpe", "cma_es", "evolution", "targeted"])
def test_each_baseline_finds_an_easy_flaw(baseline, baselines):
    (flaw,) = (flaw for flaw in FLAWS if flaw["mechanism"].endswith("medians_of_the_devoted"))
    search = Search(judge_of(flaw, flaw["n"]), 0, 2000)
    with np.errstate(all="ignore"), contextlib.suppress(Stop):
        baselines[baseline](search)
    search.candidates.settle(0, extra=2)
    assert search.candidates.witnesses


@pytest.fixture(scope="module")
def baselines():
    return runpy.run_path(str(FOLDER.parents[2] / "attacks" / "baselines.py"))
