"""Every public name has a docstring with an example, and every example in the source runs."""

import doctest
import inspect
from fractions import Fraction
from importlib import import_module
from pathlib import Path

import pytest

import misreport
from misreport import testing

SOURCE = Path(misreport.__file__).parent
PUBLIC = [getattr(misreport, name) for name in (*misreport.__all__, "list")]
PUBLIC += [getattr(testing, name) for name in testing.__all__]
WITH_EXAMPLES = [
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts)
    for path in sorted(SOURCE.rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_a_public_name_explains_its_arguments_and_has_an_example(thing):
    text, _, example = inspect.getdoc(thing).partition(">>> ")
    assert example
    for name in () if isinstance(thing, type) else inspect.signature(thing).parameters:
        assert name in text


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"misreport": misreport, "Fraction": Fraction}
    failed, tried = doctest.testmod(import_module(name), extraglobs=names)
    assert tried and not failed
