"""What a person reads: numbers, names of options, likely causes, and lies on a given profile."""

import math
from fractions import Fraction as F

import numpy as np
import pytest

import misreport
from misreport.errors import BadInput
from misreport.experiments.options import Options
from misreport.judge.shrinking.lies import shrink_lies
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.profiles import Deviation, Profile
from misreport.numeric.numerals import Approximate, in_full, short
from misreport.usercode.calling.failures import Failed
from misreport.usercode.code import find_code
from misreport.usercode.loading import load
from misreport.wording import respelled

TYPED = ["-122.1770818", "2.35", "25.5", "0.2", "0.001", "1e-6", "1/3", "5/2", "1/1024", "7"]


@pytest.mark.parametrize("text", TYPED)
def test_an_exact_number_is_shown_as_typed(text):
    assert in_full(F(text)) == short(F(text)) == text


def test_only_a_rounded_number_is_marked():
    assert short(F(10**12 + 1, 3 * 10**12)) == "≈0.333333"
    assert short(Approximate(-122.1770818)) == "≈-122.1770818"
    assert short(F(10**30)) == "1e+30"
    assert in_full(F("1.2345678901234567890123456789")) == "1.2345678901234567890123456789"


def test_typed_numbers_reach_tables_commands_exports_and_errors():
    at = "-122.1770818,2.35,139.7"
    verdict = misreport.audit("mean", at=at, budget=500, jobs=1)
    evaluation = misreport.evaluate("median", at)
    with pytest.raises(BadInput) as outside:
        misreport.evaluate("median", at, space="half-line")
    texts = (verdict, verdict.command, verdict.to_pytest(), verdict.to_latex(), evaluation)
    for text in map(str, (*texts, outside.value)):
        assert "-122.1770818" in text
        assert "/5000000" not in text
    assert verdict.to_json()["witness"]["truth"][1] == "47/20"


@pytest.mark.parametrize(
    ("message", "keyword", "key"),
    [
        ("Add --skip-missing.", "Add skip_missing=.", "Add `skip_missing`."),
        ("the rule's k; --k sets it", "the rule's k; k= sets it", "the rule's k; `k` sets it"),
        ("add --param w=VALUE.", 'add param="w=VALUE".', 'add `param = "w=VALUE"`.'),
        ("(--call-seconds 30)", "(call_seconds=30)", "(`call_seconds = 30`)"),
    ],
)
def test_flags_are_respelled(message, keyword, key):
    assert (respelled(message), respelled(message, as_keys=True)) == (keyword, key)


@pytest.mark.parametrize(
    "message",
    [
        "No file 'my --k data.csv'.",
        "The cost --k.py:f falls.",
        "Run `misreport audit mean --k 2`.",
        "it raised Oops: give --seed",
        "it returned NaN (a.py, line 2, in f: return x --k)",
    ],
)
def test_users_text_and_commands_are_kept(message):
    assert respelled(message) == message


def test_each_interface_names_options_its_own_way(cli, tmp_path):
    with pytest.raises(BadInput, match=r"^column= chooses a column of the profile= file"):
        misreport.audit("median", column="x")
    assert "--column chooses" in cli("audit", "median", "--column", "x").err
    (tmp_path / "c.toml").write_text('[[audit]]\nmechanism = "median"\ncolumn = "x"\n')
    assert "`column` chooses" in cli("run", "c.toml").err


def test_a_warning_names_the_keyword_in_python_and_is_stored_with_its_flag(cli):
    cells = misreport.compare("median", n=3, samples=2, budget=20, jobs=1)
    assert "Raise budget=" in str(cells)
    assert "Raise --budget" in str(cells.to_json())
    ran = cli("compare", "median", "--n", 3, "--samples", 2, "--budget", 20, "--jobs", 1)
    assert "Raise --budget" in ran.out


def test_built_in_names_match_in_any_case():
    def asked(spell):
        given = {"cost": "power:1/2", "space": "interval:0,9", "property": "gsp"}
        options = {key: spell(x) for key, x in (given | {"attack": "lattice"}).items()}
        verdict = misreport.audit(spell("median"), n=2, budget=50, jobs=1, **options)
        return verdict.problem, verdict.command, verdict.evaluations

    assert asked(str.upper) == asked(str.lower)
    names = {"objective": "Max", "claim": "Equal-Costs", "distribution": "Uniform"}
    options = Options.check({"mechanism": "mean"} | names, ["mechanism", *names])
    assert [getattr(options, key) for key in names] == ["max", "equal-costs", "uniform"]


def test_a_users_module_keeps_its_case(tmp_path):
    (tmp_path / "Median.py").write_text("def Rule(xs):\n    return xs[0]\n")
    assert MechanismSpec.of("Median:Rule", folder=tmp_path).mechanism == "Median:Rule"


def failure_of(function, at, k=None):
    subject = MechanismSpec.of(function, k=k)
    with pytest.raises(Failed) as failed:
        subject.build(lambda _: function).read(Profile.of(map(F, at)))
    return failed.value.failure.message


@pytest.mark.parametrize(
    ("function", "k", "hint"),
    [
        (lambda xs: [(xs[0], 0.25), (xs[-1], 0.75)], 1, "reversed"),
        (lambda xs: [([xs[0]], F(1, 3)), ([xs[1]], F(2, 3))], 1, "reversed"),
        (lambda xs: [(xs[:2], 0.5), (xs[1:3], 0.5)], 2, "reversed"),
        (lambda xs: (xs[:2], 1), 2, "reversed"),
        (lambda table: table[:, 0], 1, "batch = True"),
        (lambda table: [max(row) for row in table], 1, "batch = True"),
        (lambda table: np.sort(table, axis=1)[:, [0, -1]], 2, "batch = True"),
        (lambda xs: [(0.4, xs[0]), (0.4, xs[1])], 1, None),
        (lambda xs: xs, 1, None),
        (lambda xs: xs.nothing, 1, None),
        (lambda xs: 1 / xs[0], 1, None),
    ],
)
def test_a_likely_cause_is_named_only_on_evidence(function, k, hint):
    message = failure_of(function, [0, 2, 5], k)
    assert [x for x in ("reversed", "batch = True") if x in message] == [hint] * bool(hint)


@pytest.mark.parametrize(
    ("script", "hinted"),
    [
        (
            "import argparse\nargparse.ArgumentParser().parse_args(['-x'])",
            True,
        ),
        ("import sys\nwords = sys.argv[99:]\nn = words[0]", True),
        ("def main():\n    return input()\nmain()", True),
        ("import sys\nsys.exit()", True),
        ("n = [][0]", False),
        ("import no_such_module", False),
    ],
)
def test_a_script_without_a_guard_is_recognised(tmp_path, script, hinted):
    (tmp_path / "unguarded.py").write_text(f"def rule(xs):\n    return xs[0]\n{script}\n")
    with pytest.raises(BadInput) as refused:
        load(find_code("unguarded.py:rule", tmp_path))
    assert ("__main__" in str(refused.value)) == hinted


@pytest.mark.parametrize(
    ("origin", "lies", "holds", "simplest"),
    [
        (0, [1038247564], lambda xs: xs[0] > 420, [500]),
        (0, [-math.pi * 1e30], lambda xs: xs[0] < -150, [-200]),
        (10**6, [987654321], lambda xs: xs[0] > 10**6 + 150, [10**6 + 200]),
        (0, [31.41592], lambda xs: 31410 < 1000 * xs[0] < 31420, ["31.416"]),
        (0, [98765432] * 2, lambda xs: xs[0] == xs[1] > 420, [500, 500]),
        (0, [98765432, -7654321], lambda xs: xs[0] > 420 and xs[1] < -150, [500, -200]),
    ],
)
def test_lies_on_a_given_profile_become_round_and_near(origin, lies, holds, simplest):
    truth = tuple(origin + F(x) for x in ("13.4", "49.5", "94.5"))
    found = Deviation.of(truth, (*map(F, lies), *truth[len(lies) :]))
    shrunk = shrink_lies(found, lambda d: holds(d.reports), 60, 400)
    assert shrunk.reports[: len(lies)] == tuple(map(F, simplest))


def test_audits_and_comparisons_show_round_lies():
    at = [1.3, 4.7, 22.1, 48.6, 51.9, 77.2, 80.3, 93.8]
    verdict = misreport.audit("optimal-social", k=2, at=at, budget=4000, jobs=1)
    (cell,) = misreport.compare("optimal-social", k=2, n=8, profile=at, samples=1, jobs=1)
    for witness in (verdict.witness, verdict.most_profitable, cell.witness):
        lies = [witness.reports[i] for i in witness.deviation.liars]
        assert all(abs(x) <= 1000 and len(in_full(x)) <= 5 for x in lies), lies
