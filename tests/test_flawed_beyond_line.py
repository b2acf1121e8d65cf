"""The benchmark beyond the line: each known witness is real, and the sound rules run unaccused."""

import ast
import contextlib
import runpy
import tomllib
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.profiles import Deviation, Profile
from misreport.model.properties import Property
from misreport.search.search import Search, Stop

FOLDER = Path(__file__).parents[1] / "mechanisms" / "flawed" / "beyond_line"
FLAWS = tomllib.loads((FOLDER / "flaws.toml").read_text(encoding="utf-8"))["flaw"]
CLAIMS = [
    claim | {"mechanism": name}
    for claim in tomllib.loads((FOLDER / "claims.toml").read_text(encoding="utf-8"))["claim"]
    for name in claim["mechanisms"]
]


def judge_of(entry, n):
    setting = {key: entry[key] for key in ("k", "cost", "space", "norm") if key in entry}
    mechanism = MechanismSpec.of(entry["mechanism"], folder=FOLDER, **setting).build()
    return Judge(mechanism, Scope(Property(entry.get("property", "sp")), range(n, n + 1)))


def known(flaw):
    judge = judge_of(flaw, flaw["n"])
    read = judge.model.space.from_json
    return judge, [read(at) for at in flaw["truth"]], [read(at) for at in flaw["reports"]]


def confirmed(judge, truth, reports):
    return judge.confirm(Deviation(tuple(truth), tuple(reports), (1,) * len(truth)))


def each(entries):
    return pytest.mark.parametrize("entry", entries, ids=lambda entry: entry["mechanism"])


def test_each_function_is_listed_once():
    written = [
        f"{file.name}:{node.name}"
        for file in FOLDER.glob("*.py")
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef) and node.name[0] != "_" and "steps" not in file.name
    ]
    assert Counter(entry["mechanism"] for entry in FLAWS + CLAIMS) == Counter(written)


@each(FLAWS)
def test_the_judge_confirms_the_witness_and_its_gain_is_substantial(entry):
    judge, truth, reports = known(entry)
    witness = confirmed(judge, truth, reports)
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
    """experiments/soundness.py is the long version, with the search and with the samplers."""
    judge = judge_of({key: v[0] if isinstance(v, list) else v for key, v in entry.items()}, 3)
    space, rng = judge.model.space, np.random.default_rng(0)
    for _ in range(6):
        lie, *truth = space.meant(space.project(np.round(space.sample(rng, (4,)) * 8) / 8))
        assert judge.mechanism.lottery(Profile.of(truth)).outcomes
        assert confirmed(judge, truth, [lie, *truth[1:]]) is None


@pytest.mark.parametrize("baseline", ["uniform", "tpe", "cma_es", "evolution", "targeted"])
@pytest.mark.parametrize(
    "name", ["lookalikes.py:normalised_median", "roads.py:cycle_optimum", "roads.py:squared_arcs"]
)
def test_each_baseline_finds_an_easy_flaw(name, baseline, baselines):
    (flaw,) = (flaw for flaw in FLAWS if flaw["mechanism"] == name)
    search = Search(judge_of(flaw, flaw["n"]), 0, 2000)
    with np.errstate(all="ignore"), contextlib.suppress(Stop):
        baselines[baseline](search)
    search.candidates.settle(0, extra=2)
    assert search.candidates.witnesses


@pytest.fixture(scope="module")
def baselines():
    return runpy.run_path(str(FOLDER.parents[2] / "attacks" / "baselines.py"))
