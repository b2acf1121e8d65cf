"""The benchmark beyond the line and under models: witnesses are real, sound rules unaccused."""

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

ROOT = Path(__file__).parents[1]
BEYOND, MODELS = FOLDERS = [ROOT / "mechanisms" / "flawed" / x for x in ("beyond_line", "models")]
EASY = [
    (BEYOND, "lookalikes.py:normalised_median"),
    (BEYOND, "roads.py:cycle_optimum"),
    (BEYOND, "roads.py:squared_arcs"),
    (MODELS, "approvals.py:medians_of_the_devoted"),
]


def listed(kind):
    return [
        entry | {"folder": folder}
        for folder in FOLDERS
        for entry in tomllib.loads((folder / f"{kind}s.toml").read_text(encoding="utf-8"))[kind]
    ]


FLAWS = listed("flaw")
CLAIMS = [claim | {"mechanism": name} for claim in listed("claim") for name in claim["mechanisms"]]


def judge_of(entry, n):
    sites = [Fraction(site) for site in entry.get("sites", "").split(",") if site]
    setting = {key: entry[key] for key in ("k", "cost", "space", "norm", "model") if key in entry}
    name, folder = entry["mechanism"], entry["folder"]
    mechanism = MechanismSpec.of(name, sites=sites, folder=folder, **setting).build()
    if folder == MODELS and (name.startswith("units") or ":sampled" in name):
        # Trial calls find the scale of the costs, and that a function draws.
        mechanism = mechanism.probed(range(n, n + 1))[0]
    return Judge(mechanism, Scope(Property(entry.get("property", "sp")), range(n, n + 1)))


def known(flaw):
    judge = judge_of(flaw, flaw["n"])
    if flaw["folder"] == BEYOND:
        read = judge.model.space.from_json
        return judge, *(list(map(read, flaw[key])) for key in ("truth", "reports"))
    given = {name: from_json(value) for name, value in flaw.get("given", {}).items()}
    rows = (situated(map(from_json, flaw[key]), given) for key in ("truth", "reports"))
    return judge, *([named_loosely(judge.model.space, at) for at in row] for row in rows)


def confirmed(judge, truth, reports):
    return judge.confirm(Deviation(tuple(truth), tuple(reports), (1,) * len(truth)))


def each(entries):
    ids = [f"{entry['folder'].name}/{entry['mechanism']}" for entry in entries]
    return pytest.mark.parametrize("entry", entries, ids=ids)


def sound(folder):
    """experiments/soundness.py is the long version, with the search and with the samplers."""
    return [
        {key: v[0] if isinstance(v, list) else v for key, v in claim.items()}
        for claim in CLAIMS
        if claim["folder"] == folder and ":sampled" not in claim["mechanism"]
    ]


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_each_function_is_listed_once(folder):
    written = [
        f"{file.name}:{node.name}"
        for file in folder.glob("*.py")
        if folder == MODELS or "steps" not in file.name
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef) and node.name[0] != "_"
    ]
    names = [entry["mechanism"] for entry in FLAWS + CLAIMS if entry["folder"] == folder]
    assert Counter(names) == Counter(written)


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


@each(sound(BEYOND))
def test_a_sound_rule_answers_and_is_not_accused(entry):
    judge = judge_of(entry, 3)
    space, rng = judge.model.space, np.random.default_rng(0)
    for _ in range(6):
        lie, *truth = space.meant(space.project(np.round(space.sample(rng, (4,)) * 8) / 8))
        assert judge.mechanism.lottery(Profile.of(truth)).outcomes
        assert confirmed(judge, truth, [lie, *truth[1:]]) is None


@each(sound(MODELS))
def test_a_sound_rule_under_a_model_answers_and_is_not_accused(entry):
    n = entry["n"] if isinstance(entry["n"], int) else 3
    judge, rng = judge_of(entry, n), np.random.default_rng(0)
    space = judge.model.space
    for _ in range(4):
        lie, *truth = space.meant(space.project(np.round(space.sample(rng, (n + 1,)) * 20) / 20))
        if judge.model.exists(Profile.of(truth)):
            assert judge.mechanism.lottery(Profile.of(truth)).outcomes
            assert confirmed(judge, truth, space.as_lies(truth, [lie, *truth[1:]])) is None


@pytest.mark.parametrize("baseline", ["uniform", "tpe", "cma_es", "evolution", "targeted"])
@pytest.mark.parametrize("easy", EASY, ids=lambda easy: easy[1])
def test_each_baseline_finds_an_easy_flaw(easy, baseline, baselines):
    (flaw,) = (flaw for flaw in FLAWS if (flaw["folder"], flaw["mechanism"]) == easy)
    search = Search(judge_of(flaw, flaw["n"]), 0, 2000)
    with np.errstate(all="ignore"), contextlib.suppress(Stop):
        baselines[baseline](search)
    search.candidates.settle(0, extra=2)
    assert search.candidates.witnesses


@pytest.fixture(scope="module")
def baselines():
    return runpy.run_path(str(ROOT / "attacks" / "baselines.py"))
