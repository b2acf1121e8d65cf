"""Naming the constants that are of a tiny gain's size."""

import functools
import linecache
import runpy
from fractions import Fraction
from pathlib import Path

import pytest

from misreport.experiments.options import NOBODY, Options
from misreport.experiments.refutation.constants import fitting
from misreport.judge.witness import Evidence, Witness


def named(mechanism, gain=1e-9, **given):
    options = Options(mechanism=mechanism, property="sp", **given)
    problem = options.problem(options.subject(Path()), NOBODY)
    one, gains = (Fraction(1),), (Fraction(gain),)
    witness = Witness(one, (Fraction(0),), (1,), (0,), gains, one, one, Evidence.EXACT)
    return [str(constant) for constant in fitting(options, problem, [witness])]


def cell(source, names):
    """Run code as a notebook does: it has no file, and only `linecache` knows its text."""
    file = f"<ipython-input-{len(names)}-{abs(hash(source))}>"
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    exec(compile(source, file, "exec"), names)


HEAD = "import math, numpy as np; from fractions import Fraction\n"
RULE = "def rule(xs):\n    return "


@pytest.mark.parametrize("as_object", [False, True])
@pytest.mark.parametrize(
    ("source", "text", "line"),
    [
        (RULE + "xs[0] + 1e-9 + 0.3", "1e-9", 3),
        (RULE + "xs[0] - 10**-9", "10**-9", 3),
        (RULE + "1 / 4 - Fraction(1, 10**9)", "Fraction(1, 10**9)", 3),
        (RULE + "xs[0] / 2**30", "the division by 2**30", 3),
        (RULE + "xs[0] * 1.000000001", "1.000000001", 3),
        (RULE + "round(xs[0], 9)", "round(xs[0], 9)", 3),
        (RULE + "math.isclose(*xs)", "the default rel_tol=1e-09 of math.isclose", 3),
        (RULE + "np.allclose(xs, 0)", "the default atol=1e-08 of np.allclose", 3),
        (RULE + "solve(xs, tol=2e-9)", "2e-9", 3),
        ("EPS = 1e-9\nOTHER = 2e-9\n" + RULE + "EPS", "EPS = 1e-9", 2),
        ("def rule(xs, tol=1e-9):\n    return tol", "tol = 1e-9", 2),
        ("def near(x):\n    return x < 1e-9\n" + RULE + "near(xs[0])", "1e-9", 3),
        ("def unused(x):\n    return x < 1e-9\n" + RULE + "xs[0]", None, 0),
        (RULE + "math.isclose(*xs, rel_tol=1e-14) + 9**9**9**9 + 1e-3", None, 0),
    ],
)
def test_a_constant_is_named_with_its_line(tmp_path, source, text, line, as_object):
    file = tmp_path / "rules.py"
    file.write_text(HEAD + source + "\n")
    rule = runpy.run_path(str(file))["rule"] if as_object else f"{file}:rule"
    assert named(rule) == ([f"{text} (rules.py, line {line})"] if text else [])


@pytest.mark.parametrize("as_object", [False, True])
def test_local_modules_are_followed(tmp_path, monkeypatch, as_object):
    module = f"margins_{as_object}"
    (tmp_path / f"{module}.py").write_text(
        "WIDE = 3e-9\nSPARE = 1e-9\ndef near(x):\n    return x < 2e-9\n"
    )
    file = tmp_path / "rules.py"
    file.write_text(f"import {module} as m\nfrom {module} import near as n\n{RULE}n(m.WIDE)\n")
    monkeypatch.syspath_prepend(tmp_path)
    rule = runpy.run_path(str(file))["rule"] if as_object else f"{file}:rule"
    assert named(rule) == [f"2e-9 ({module}.py, line 4)", f"WIDE = 3e-9 ({module}.py, line 1)"]


def test_an_ordinary_number_is_no_tolerance():
    assert named(lambda reports: sum(reports) / 2 + 0.25, gain=0.5) == []


def test_a_notebook_has_its_cells_and_its_present_values():
    names = {"__name__": "__main__"}
    cell("EPS = 1e-3\n" + RULE + "EPS + 4e-9\n", names)
    cell("EPS = 1e-9\n", names)
    assert named(names["rule"]) == [
        "EPS = 1e-09 (its notebook cell, line 3)",
        "4e-9 (its notebook cell, line 3)",
    ]


def test_a_given_value_replaces_a_default_even_without_source():
    names = {}
    exec("def rule(xs, tol=2e-9): return tol", names)
    rule = names["rule"]
    assert named(rule) == ["tol = 2e-09"]
    assert named(rule, param="tol=1e-9") == ["the parameter tol = 1e-09"]
    assert named(functools.partial(rule, tol=3e-9)) == ["tol = 3e-09"]
    assert named(rule, param={"tol": 0}) == []


def test_an_object_and_its_class_are_read():
    class Rule:
        def __init__(self):
            self.slack = 10**-3 / 10**6

        def __call__(self, reports):
            return reports[0] + self.slack

    assert any("slack = 1e-09" in text for text in named(Rule()))
